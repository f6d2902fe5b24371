"""A posterior covered by weighted quasi-random points, for models with too many parameters for a mesh."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from lifezoo.models.geometry.modes import log_mass
from lifezoo.models.geometry.peaks import Geometry
from lifezoo.models.numerics.arrays import NUMPY, Array, quiet
from lifezoo.models.numerics.proposals import Proposal, effective_size
from lifezoo.models.tree import Values

BLOCK = 4096
"""The points in one scrambling of the Sobol' sequence."""


@dataclass(frozen=True, eq=False)
class Cloud:
    geometry: Geometry
    proposal: Proposal
    z: Array
    cell: Array
    log_weights: Array
    """The density over the proposal's, whose mean is the marginal likelihood."""

    @property
    def efficiency(self) -> float:
        return effective_size(self.log_weights) / len(self.log_weights)

    def summary(self) -> tuple[Values, Array]:
        """The parameter values and weights of the points that hold nearly all the mass."""
        weights = np.exp(self.log_weights - self.log_weights.max())
        kept = np.flatnonzero(weights > 1e-6)
        return self.geometry.density.parameters(self.z[:, kept], self.cell[kept]), weights[kept] / weights[kept].sum()


def scrambled(size: int, rng: np.random.Generator) -> Array:
    """One block of uniform numbers for a density of `size` coordinates: an array (size + 2, BLOCK)."""
    from scipy.stats import qmc

    return qmc.Sobol(size + 2, rng=rng).random(BLOCK).T + 2.0**-31  # the middle of each point's cell is never 0


@cache
def _pilot(size: int, attempt: int) -> list[Array]:
    """The proposal is learnt from fixed points, so that it does not depend on the seed."""
    return [scrambled(size, np.random.default_rng([attempt, block])) for block in range(1 + size // 6)]


@quiet
def scatter(geometry: Geometry, proposal: Proposal, blocks: Sequence[Array]) -> Cloud:
    density, uniform = geometry.density, np.hstack(blocks)
    z = proposal.points(uniform[:-1])
    if density.cells > 1:
        each = density.by_cell(z.T)
        heights = NUMPY.logsumexp(each, axis=1)
        cell = (np.cumsum(np.exp(each - heights[:, None]), axis=1)[:, :-1] < uniform[-1][:, None]).sum(axis=1)
    else:
        heights, cell = density(z), np.zeros(z.shape[1], int)
    # At shapes like e^40, rounding can make a density look large that is nil.
    reach = 30 + 12 * np.linalg.norm(proposal.factors[-1], axis=1)
    sane = (np.abs(z - proposal.centres[-1][:, None]) < reach[:, None])[:-1].all(axis=0)
    # Such a point towers over the mode, and unlike a true one it has quite another height a hair's breadth away.
    if len(high := np.flatnonzero(heights > geometry.peak.value + 3)):
        sane[high] &= np.abs(density.summed(z[:, high].T + 1e-7) - heights[high]) < 0.5
    return Cloud(geometry, proposal, z, cell, np.where(sane, heights - proposal.log_density(z), -np.inf))


@quiet
def adapted(geometry: Geometry) -> Cloud:
    """A small cloud from the best proposal that a few rounds find, starting from the modes."""
    peaks, size = (geometry.peak, *geometry.rivals), geometry.density.size
    shares = np.exp([(log_mass(peak) - log_mass(peaks[0])) / 2 for peak in peaks])
    covariances = np.array([(1 + 0.2 / size) * peak.factor @ peak.factor.T for peak in peaks])
    proposal = Proposal.of(shares, np.array([peak.point for peak in peaks]), covariances, heavy=0.2)
    best = cloud = scatter(geometry, proposal, _pilot(size, 0))
    for attempt in range(1, 9):
        # The rougher the fit, the more is to be gained from another round, and from more parts.
        if best.efficiency > 0.85 - 0.08 * attempt:
            break
        parts = 1 if attempt == 1 and size > 5 else min(1 + 2 * attempt, 8)
        proposal = cloud.proposal.split(parts).refitted(cloud.z, cloud.log_weights, 2 if parts == 1 else 6)
        cloud = scatter(geometry, proposal, _pilot(size, attempt))
        best = max(best, cloud, key=lambda each: each.efficiency)
    return best
