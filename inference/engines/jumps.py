"""Moves between the modes of a posterior, which a sampler's short steps cannot make."""

import numpy as np

from lifezoo.models.geometry.modes import log_mass
from lifezoo.models.geometry.peaks import Geometry
from lifezoo.models.numerics.arrays import NUMPY, Array, quiet

_STEPS = 60
_DEGREES = 4


@quiet
def jump(geometry: Geometry, z: Array, rng: np.random.Generator) -> Array:
    """Independence Metropolis-Hastings steps from every draw, with a Student t proposal around each mode.

    They leave the posterior as it is, and give each mode its right share wherever the chains began.
    """
    peaks = [geometry.peak, *geometry.rivals]
    shares = np.exp([(log_mass(peak) - log_mass(peaks[0])) / 2 for peak in peaks])
    centres, factors = np.array([peak.point for peak in peaks]), 1.3 * np.array([peak.factor for peak in peaks])
    log_scales = np.log(shares) - np.linalg.slogdet(factors)[1]
    size, count = z.shape

    def log_ratio(points: Array) -> Array:
        standard = np.linalg.solve(factors, points - centres[:, :, None])
        each = log_scales[:, None] - (_DEGREES + size) / 2 * np.log1p((standard**2).sum(axis=1) / _DEGREES)
        return geometry.density.summed(points.T) - NUMPY.logsumexp(each, axis=0)

    here = log_ratio(z)
    for _ in range(_STEPS):
        mode = rng.choice(len(peaks), count, p=shares / shares.sum())
        x = rng.standard_normal((count, size)) / np.sqrt(rng.chisquare(_DEGREES, (count, 1)) / _DEGREES)
        proposed = centres[mode].T + np.einsum("nij,nj->in", factors[mode], x)
        there = log_ratio(proposed)
        accepted = there + rng.standard_exponential(count) > here
        z, here = np.where(accepted, proposed, z), np.where(accepted, there, here)
    return z
