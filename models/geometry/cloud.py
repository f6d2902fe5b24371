"""A posterior covered by weighted quasi-random points, for models with too many parameters for a mesh."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from lifezoo.models.geometry.modes import log_mass
from lifezoo.models.geometry.peaks import Geometry
from lifezoo.models.numerics.arrays import NUMPY, Array, quiet
from lifezoo.models.numerics.learning import Pool
from lifezoo.models.numerics.proposals import Proposal
from lifezoo.models.numerics.sobol import BLOCK, uniforms
from lifezoo.models.tree import Values


class Round(NamedTuple):
    """One of learning a proposal. The longer that takes, the less is asked, and the wider the proposal is made."""

    points: int
    efficiency: float
    thin: float
    """It is the last round if the proposal has this efficiency, and is thin on less than this share of the mass."""
    laws: int
    power: float
    """Otherwise the proposal is fitted with so many normal laws, to this power of the posterior."""


_ROUNDS = (
    Round(2048, 0.7, 1e-5, 3, 0.95),
    Round(2048, 0.6, 1e-4, 6, 0.8),
    Round(4096, 0.45, 3e-4, 10, 0.7),
    Round(4096, 0.35, 5e-4, 14, 0.7),
    Round(8192, 0.25, 1e-3, 18, 0.7),
    Round(8192, 0.2, 2e-3, 22, 0.7),
    Round(8192, 0.15, 2e-3, 26, 0.7),
)
_AFTER_A_MISS = Round(8192, 1.0, 0.0, 30, 0.7)
_LAWS_TIMES_SIZE = 1000
"""A bound on the number of laws times the square of the dimension: a few thousand points can place no more."""


@dataclass(frozen=True, eq=False)
class Cloud:
    geometry: Geometry
    z: Array
    cell: Array
    log_weights: Array
    """The density over the proposal's, whose mean is the marginal likelihood."""

    @classmethod
    def joined(cls, clouds: Sequence["Cloud"]) -> "Cloud":
        if len(clouds) == 1:
            return clouds[0]
        z, cell, log_weights = (
            np.hstack(parts) for parts in zip(*((c.z, c.cell, c.log_weights) for c in clouds), strict=True)
        )
        return cls(clouds[0].geometry, z, cell, log_weights)

    def take(self, index: Array) -> "Cloud":
        return Cloud(self.geometry, self.z[:, index], self.cell[index], self.log_weights[index])

    def summary(self) -> tuple[Values, Array]:
        """The parameter values and weights of the points that hold nearly all the mass."""
        weights = np.exp(self.log_weights - self.log_weights.max())
        kept = np.flatnonzero(weights > 1e-6)
        return self.geometry.density.parameters(self.z[:, kept], self.cell[kept]), weights[kept] / weights[kept].sum()


@dataclass(frozen=True, eq=False)
class Sampler:
    """A proposal for a posterior, with the points from which it was learnt."""

    geometry: Geometry
    proposal: Proposal
    pool: Pool | None = None

    @property
    def was_hard(self) -> bool:
        """Whether the posterior took many rounds to learn, so that the proposal may still miss a thin part of it."""
        return self.pool is not None and len(self.pool.sources) > 3

    @quiet
    def cloud(self, seed: Sequence[int], versions: range, start: int, stop: int) -> Cloud:
        """From these points of these versions of the Sobol' sequence."""
        density = self.geometry.density
        uniform = uniforms(density.size + 2, seed, versions, start, stop)
        z = self.proposal.points(uniform[:-1])
        if density.cells > 1:
            each = density.by_cell(z.T)
            heights = NUMPY.logsumexp(each, axis=1)
            cell = (np.cumsum(np.exp(each - heights[:, None]), axis=1)[:, :-1] < uniform[-1][:, None]).sum(axis=1)
        else:
            heights, cell = density(z), np.zeros(z.shape[1], int)
        log_weights = np.where(self._sane(z, heights), heights - self.proposal.log_density(z), -np.inf)
        return Cloud(self.geometry, z, cell, log_weights)

    def _sane(self, z: Array, heights: Array) -> Array:
        """At shapes like e^40, rounding can make a density look large that is nil."""
        reach = 30 + 12 * np.linalg.norm(self.proposal.factor, axis=1)
        sane = (np.abs(z - self.proposal.centre[:, None]) < reach[:, None])[:-1].all(axis=0)
        # Such a point towers over the mode, and unlike a true one it has quite another height a hair's breadth away.
        if len(high := np.flatnonzero(heights > self.geometry.peak.value + 3)):
            sane[high] &= np.abs(self.geometry.density.summed(z[:, high].T + 1e-7) - heights[high]) < 0.5
        return sane

    def _pooled(self, source: Proposal, cloud: Cloud) -> Pool:
        more = Pool.of(source, cloud.z, cloud.log_weights + source.log_density(cloud.z))
        return self.pool.joined(more) if self.pool else more

    def _explored(self, count: int) -> Pool:
        """With so many further points from a wider proposal. They are fixed, and do not depend on a fit's seed."""
        wider, number = self.proposal.widened(), len(self.pool.sources) if self.pool else 0
        versions = range(number, number + max(count // BLOCK, 1))
        return self._pooled(wider, replace(self, proposal=wider).cloud([0, number], versions, 0, min(count, BLOCK)))

    @quiet
    def learnt(self, rounds: Sequence[Round]) -> "Sampler":
        """After as many of these rounds as it needs."""
        sampler, size = self, self.proposal.size
        for each in rounds:
            pool = sampler._explored(each.points * 2 ** (size // 12))
            efficiency, thin = pool.judged(sampler.proposal)
            if efficiency > each.efficiency and thin < each.thin:
                return replace(sampler, pool=pool)
            laws = min(each.laws, 1 + _LAWS_TIMES_SIZE // size**2)
            sampler = replace(
                sampler, proposal=pool.refitted(sampler.proposal, laws, each.power ** min(1, 5 / size)), pool=pool
            )
        return sampler

    @quiet
    def taught(self, cloud: Cloud) -> "Sampler":
        """Fitted again, after a cloud of its own has shown a place that it misses."""
        return replace(self, pool=self._pooled(self.proposal, cloud)).learnt([_AFTER_A_MISS] * 2)


@quiet
def adapted(geometry: Geometry) -> Sampler:
    """The best proposal that a few rounds find, starting from the modes."""
    peaks, size = (geometry.peak, *geometry.rivals), geometry.density.size
    shares = np.exp([(log_mass(peak) - log_mass(peaks[0])) / 2 for peak in peaks])
    covariances = np.array([(1 + 0.2 / size) * peak.factor @ peak.factor.T for peak in peaks])
    proposal = Proposal(shares / shares.sum(), np.array([peak.point for peak in peaks]), covariances)
    return Sampler(geometry, proposal).learnt(_ROUNDS)
