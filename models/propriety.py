"""Refuses a posterior that is not a distribution, before any engine runs on it.

The test is numerical, so that it holds for every family, scheme and prior: the density must have a
mode, and must fall away from it in every direction, also far beyond where its mass lies.
"""

from typing import NoReturn

import numpy as np

from .density import Density
from .errors import ImproperPosteriorError
from .geometry import LOOK, Geometry
from .mesh import Mesh, survey
from .ops import quiet
from .priors import LogNormal
from .priors.joint import improper
from .sample import Sample


def surveyed(geometry: Geometry, sample: Sample) -> Mesh:
    """A coarse mesh over a proper posterior."""
    density, peak = geometry.density, geometry.peak
    if peak.value == -np.inf:
        raise ImproperPosteriorError(
            "The data have probability zero, to floating-point precision, wherever the priors allow. "
            "Check the known values and the bounds against the unit of the times."
        )
    if not peak.found:
        _refuse(density, sample, runaway(geometry))
    mesh = survey(geometry)
    for axis, name in enumerate(density.names):
        if mesh.profile(axis)[[0, -1]].max() > -14 or (
            improper(density.priors) and _levels_off(geometry, axis)
        ):
            _refuse(density, sample, name)
    return mesh


def runaway(geometry: Geometry) -> str:
    """The parameter along which a failed search for the peak got lost."""
    density, peak = geometry.density, geometry.peak
    drift = np.abs(peak.point - density.start()) + np.minimum(np.abs(peak.factor).max(axis=1), 40)
    return density.names[int(np.argmax(drift[:-1])) if drift[:-1].max(initial=0) > 12 else -1]


@quiet
def _levels_off(geometry: Geometry, axis: int) -> bool:
    """Whether the density stops falling, far out on one axis."""
    density, peak = geometry.density, geometry.peak
    if isinstance(density.continuous[density.names[axis]], LogNormal):
        return False  # it falls faster than a likelihood can rise
    if axis == density.size - 1:
        points = peak.point + np.outer([-30, -40, 30, 40], np.eye(density.size)[axis])
        heights = density.summed(points)
    else:
        across = np.linspace(-12, 12, 49) if density.size > 2 else np.zeros(1)
        far, side, cell = np.meshgrid([-15, -20, 15, 20], across, np.arange(density.cells), indexing="ij")
        outer = peak.point[:-1, None] + np.where(
            np.arange(density.size - 1)[:, None] == axis, far.ravel(), side.ravel()
        )
        last = peak.point[-1] + peak.factor[-1, -1] * LOOK[None]
        glance = density([*outer[:, :, None], last], cell.reshape(-1, 1)).reshape(4, -1).max(axis=1)
        if density.pivot and np.all(glance[1::2] <= glance[::2] - 3):
            return False  # the pivot keeps its width, so the height alone decides
        heights = geometry.conditional(outer, cell.ravel(), 700)[2].reshape(4, -1).max(axis=1)
    near, far = heights[::2], heights[1::2]
    return bool(np.any((far > near - 0.01) & (far > peak.value - 700)))


def _refuse(density: Density, sample: Sample, name: str) -> NoReturn:
    flat = improper(density.priors)
    if not flat:
        raise ImproperPosteriorError(
            f"The posterior is improper, or too diffuse to compute: the data ({sample.tally}) and the prior "
            f"{density.priors[name]!r} leave {name} spread over dozens of orders of magnitude. "
            f"Give {name} a prior that says more, such as P.LogNormal(mu, sigma), or a known value."
        )
    culprit = name if name in flat else flat[0]
    raise ImproperPosteriorError(
        f"The posterior is improper: {name} is not identifiable from these data ({sample.tally}) under the "
        f"improper prior on {' and '.join(flat)}. Give {culprit} a proper prior, such as "
        "P.LogNormal(mu, sigma), or a known value."
    )
