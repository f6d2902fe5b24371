"""The proposal from which a posterior's clouds are made, and how it is learnt."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from lifezoo.models.geometry.blocks import blocks_of
from lifezoo.models.geometry.cloud import Cloud
from lifezoo.models.geometry.conditionals import Conditionals
from lifezoo.models.geometry.modes import log_mass
from lifezoo.models.geometry.peaks import Geometry
from lifezoo.models.geometry.shortcuts import TOLERANCE, Shortcut, shortcuts
from lifezoo.models.numerics.arrays import NUMPY, Array, quiet
from lifezoo.models.numerics.learning import Pool
from lifezoo.models.numerics.proposals import Proposal
from lifezoo.models.numerics.sobol import BLOCK, uniforms


class Round(NamedTuple):
    """One of learning a proposal. The longer that takes, the less is asked, and the wider the proposal is made."""

    points: int
    efficiency: float
    thin: float
    """It is the last round if the proposal has this efficiency, and is thin on less than this share of the mass."""
    laws: int
    power: float
    """Otherwise the proposal is fitted with so many normal laws, to this power of the posterior."""
    thin_ratio: float = 15.0
    """Of the posterior's density to the proposal's. It is raised in many dimensions, where all weights vary more."""


_ROUNDS = (
    Round(2048, 0.7, 1e-5, 4, 0.8, thin_ratio=5),  # a short round costs less than the points that dilute a heavy one
    Round(2048, 0.6, 1e-4, 6, 0.8, thin_ratio=5),
    Round(4096, 0.45, 3e-4, 10, 0.7),
    Round(4096, 0.35, 5e-4, 14, 0.7),
    Round(8192, 0.25, 1e-3, 18, 0.7),
    Round(8192, 0.2, 2e-3, 22, 0.7),
    Round(8192, 0.15, 2e-3, 26, 0.7),
)
_HASTY_ROUNDS = (Round(512, 0.6, 3e-3, 2, 0.95), Round(512, 0.45, 5e-3, 5, 0.8))
_AFTER_A_MISS = Round(8192, 1.0, 0.0, 30, 0.7)
_CHECKED = 128
"""The draws at which a shortcut is compared with the exact density."""
_MOST_FOR_A_MIXTURE = 20
"""With up to so many coordinates, a mixture for them all takes over if the conditionals fail."""
_LAWS_TIMES_SIZE = 1000
"""A bound on the number of laws times the square of the dimension: a few thousand points can place no more."""


@dataclass(frozen=True, eq=False)
class Sampler:
    """A proposal for a posterior, with the points from which it was learnt."""

    geometry: Geometry
    proposal: Proposal | None
    """For all the coordinates; or for the shared ones, if there are conditionals and anything is shared."""
    conditionals: Conditionals | None = None
    shortcut: Shortcut | None = None
    pool: Pool | None = None

    @property
    def was_hard(self) -> bool:
        """Whether the posterior took many rounds to learn, so that the proposal may still miss a thin part of it."""
        return self.pool is not None and len(self.pool.sources) > 3

    @property
    def can_learn(self) -> bool:
        """Many blocks that share nothing have only their conditionals, which are as good as they get."""
        return self.proposal is not None or self.geometry.density.size <= _MOST_FOR_A_MIXTURE

    @quiet
    def cloud(self, seed: Sequence[int], versions: range, start: int, stop: int) -> Cloud:
        """From these points of these versions of the Sobol' sequence."""
        density, proposal, conditionals = self.geometry.density, self.proposal, self.conditionals
        first = proposal.size + 1 if proposal else 0
        uniform = uniforms(first + (conditionals.uniforms_needed if conditionals else 1), seed, versions, start, stop)
        x = proposal.points(uniform[:first]) if proposal else uniform[:0]
        z, log_density = conditionals.points(x, uniform[first:]) if conditionals else (x, 0.0)
        if density.cells > 1:
            each = density.by_cell(z.T)
            heights = NUMPY.logsumexp(each, axis=1)
            cell = (np.cumsum(np.exp(each - heights[:, None]), axis=1)[:, :-1] < uniform[-1][:, None]).sum(axis=1)
        else:
            heights, cell = (self.shortcut or density)(z), np.zeros(z.shape[1], int)
        log_weights = heights - log_density - (proposal.log_density(x) if proposal else 0.0)
        usable = self._sane(z, heights) & (log_weights < np.inf)
        return Cloud(self.geometry, z, cell, np.where(usable, log_weights, -np.inf), x)

    def _sane(self, z: Array, heights: Array) -> Array:
        """At shapes like e^40, rounding can make a density look large that is nil."""
        peak = self.geometry.peak
        whole = self.proposal if self.proposal and not self.conditionals else None
        centre, factor = (whole.centre, whole.factor) if whole else (peak.point, peak.factor)
        reach = 30 + 12 * np.linalg.norm(factor, axis=1)
        sane = ((z > (centre - reach)[:, None]) & (z < (centre + reach)[:, None]))[:-1].all(axis=0)
        # Such a point towers over the mode, and unlike a true one it has quite another height a hair's breadth away.
        if len(high := np.flatnonzero(heights > peak.value + 3)):
            sane[high] &= np.abs(self.geometry.density.summed(z[:, high].T + 1e-7) - heights[high]) < 0.5
        return sane

    def _pooled(self, source: Proposal, cloud: Cloud) -> Pool:
        more = Pool.of(source, cloud.proposed, cloud.log_weights)
        return self.pool.joined(more) if self.pool else more

    @quiet
    def learnt(self, rounds: Sequence[Round]) -> "Sampler":
        """After as many of these rounds as it needs. Their points are fixed, and do not depend on a fit's seed."""
        sampler = self
        for each in rounds:
            if (proposal := sampler.proposal) is None:
                break
            wider, number = proposal.widened(), len(sampler.pool.sources) if sampler.pool else 0
            count = each.points * 2 ** min(proposal.size // 12, 3)
            versions = range(number, number + max(count // BLOCK, 1))
            cloud = replace(sampler, proposal=wider).cloud([0, number], versions, 0, min(count, BLOCK))
            pool = sampler._pooled(wider, cloud)
            efficiency, thin = pool.judged(proposal, max(each.thin_ratio, min(1.7 * proposal.size, 15)))
            if efficiency > each.efficiency and thin < each.thin:
                return replace(sampler, pool=pool)
            sampler = replace(sampler, proposal=_refitted(proposal, pool, each.laws, each.power), pool=pool)
        return sampler

    @quiet
    def taught(self, cloud: Cloud) -> "Sampler":
        """Fitted again, after a cloud of its own has shown a place that it misses."""
        if self.conditionals and self.geometry.density.size <= _MOST_FOR_A_MIXTURE:
            return _around_the_modes(self.geometry, self.shortcut).learnt(_ROUNDS)
        assert self.proposal is not None
        return replace(self, pool=self._pooled(self.proposal, cloud)).learnt([_AFTER_A_MISS] * 2)

    @quiet
    def checked(self, cloud: Cloud) -> "Sampler":
        """Itself if its shortcut holds on draws from this cloud; or else one with the next that does, or with none."""
        if self.shortcut is None:
            return self
        z = cloud.resampled(_CHECKED, np.random.default_rng(0)).z
        exact = self.geometry.density(z)
        if self.shortcut.error(z, exact) < TOLERANCE:
            return self
        sound = (each for each in shortcuts(self.geometry) if each.error(z, exact) < TOLERANCE)
        return replace(self, shortcut=next(sound, None))


def _refitted(proposal: Proposal, pool: Pool, laws: int, power: float) -> Proposal:
    laws = min(laws, 5 * proposal.size, 1 + _LAWS_TIMES_SIZE // proposal.size**2)
    return pool.refitted(proposal, laws, power ** min(1, 5 / proposal.size))  # widening costs more in more dimensions


def _around_the_modes(geometry: Geometry, shortcut: Shortcut | None) -> Sampler:
    peaks, size = (geometry.peak, *geometry.rivals), geometry.density.size
    shares = np.exp([(log_mass(peak) - log_mass(peaks[0])) / 2 for peak in peaks])
    covariances = np.array([(1 + 0.2 / size) * peak.factor @ peak.factor.T for peak in peaks])
    proposal = Proposal(shares / shares.sum(), np.array([peak.point for peak in peaks]), covariances)
    if shortcut and shortcut.nearly_normal:  # few points need then go to the tails, where each is costly
        proposal = replace(proposal, heavy=0.03, wide=0.06)
    return Sampler(geometry, proposal, None, shortcut)


def _for_the_tails(sampler: Sampler) -> Sampler:
    """Even points gain less for an end of an interval than for a median. A wider proposal evens that out."""
    if (proposal := sampler.proposal) is None or (pool := sampler.pool) is None:
        return sampler
    widening = 1.6
    if len(pool.sources) > 2:  # it was not easy, and the last round has seen more of the tails than all those before
        proposal, widening = _refitted(proposal, pool, len(proposal.shares) + 2, 0.7), 0.8
    if sampler.was_hard:  # then it is wide already
        return replace(sampler, proposal=proposal)
    covariances = (1 + widening / proposal.size) * proposal.covariances
    return replace(sampler, proposal=replace(proposal, covariances=covariances, wide=0.04))


@quiet
def adapted(geometry: Geometry, hasty: bool = False) -> Sampler:
    """The best proposal that a few rounds find: block by block if the posterior has blocks, or else from its modes.

    A `hasty` one, for a rough answer, begins with shorter rounds.
    """
    rounds: Sequence[Round] = (*_HASTY_ROUNDS, *_ROUNDS[2:]) if hasty else _ROUNDS
    if geometry.density.marginal and not hasty:
        # The posterior widens like a funnel as a random effect's spread grows, which the first rounds may not show.
        rounds = (*(each._replace(efficiency=1.0) for each in rounds[:2]), *rounds[2:])
    shortcut = next(shortcuts(geometry), None)
    if geometry.rivals or (blocks := blocks_of((shortcut or geometry).density)) is None:
        return _for_the_tails(_around_the_modes(geometry, shortcut).learnt(rounds))
    conditionals, proposal = Conditionals(blocks, geometry.peak), None
    if len(blocks.shared):
        covariance = (1 + 0.2 / len(blocks.shared)) * conditionals.factor @ conditionals.factor.T
        proposal = Proposal(np.ones(1), conditionals.centre[None], covariance[None])
    return Sampler(geometry, proposal, conditionals, shortcut).learnt(rounds)
