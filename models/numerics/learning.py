"""Fitting a proposal to its target, from the target's values at points that earlier proposals gave.

An importance sampler goes wrong where its proposal q is thin beside the target p. So q is fitted by EM to a power of p,
which is wider, and each step counts a point more where p/q is large. All points are kept, under the mixture of the
proposals that gave them (Cornuet and others 2012), so that no place is forgotten.
"""

from dataclasses import dataclass, replace

import numpy as np

from lifezoo.models.numerics.arrays import NUMPY, Array
from lifezoo.models.numerics.proposals import Proposal, pairs, products
from lifezoo.models.numerics.weights import effective_size

_STEPS = 3
"""Of EM. With more, the laws close in on the points at hand and leave gaps between them."""
_EMPHASIS = 0.5
_MOST_POINTS = 5000


@dataclass(frozen=True, eq=False)
class Pool:
    points: Array
    heights: Array
    """The log of the target's density, up to a constant."""
    log_intensities: Array
    """Of all the proposals together, each times the number of its points."""
    log_counts: Array
    """How many points each stands for, since those that matter little are thinned."""
    sources: tuple[tuple[Proposal, int], ...]

    @classmethod
    def of(cls, proposal: Proposal, points: Array, log_weights: Array) -> "Pool":
        count, log_counts = len(log_weights), np.zeros(len(log_weights))
        if count > 2 * _MOST_POINTS:
            kept, log_counts = _thinned(log_weights - NUMPY.logsumexp(log_weights, axis=0))
            points, log_weights = points.take(kept, axis=1), log_weights[kept]
        log_density = proposal.log_density(points)
        return cls(points, log_weights + log_density, np.log(count) + log_density, log_counts, ((proposal, count),))

    def joined(self, other: "Pool") -> "Pool":
        def with_those_of(pool: Pool, sources: tuple[tuple[Proposal, int], ...]) -> Array:
            more = (np.log(count) + proposal.log_density(pool.points) for proposal, count in sources)
            return NUMPY.logsumexp(np.array([pool.log_intensities, *more]), axis=0)

        return Pool(
            np.hstack([self.points, other.points]),
            np.append(self.heights, other.heights),
            np.append(with_those_of(self, other.sources), with_those_of(other, self.sources)),
            np.append(self.log_counts, other.log_counts),
            self.sources + other.sources,
        )

    def _weighty(self, power: float, proposal: Proposal) -> tuple[Array, Array, Array]:
        """Points for this power of the target, their log weights, and the normalised log density there.

        Of many, those that matter little to the proposal are thinned at random, and the rest of them weigh more.
        """
        log_weights = power * self.heights - self.log_intensities + self.log_counts
        log_total = NUMPY.logsumexp(log_weights, axis=0)
        log_weights, log_densities = log_weights - log_total, power * self.heights - log_total
        kept = np.flatnonzero(log_weights >= min(-18, _nth_largest(log_weights, 50 * (proposal.size + 2))))
        kept = kept[np.isfinite(log_weights[kept])]
        if len(kept) > _MOST_POINTS:
            log_ratios = log_densities[kept] - proposal.log_density(self.points.take(kept, axis=1))
            fewer, log_counts = _thinned(log_weights[kept] + np.maximum(log_ratios, 0))
            kept = kept[fewer]
            log_weights[kept] += log_counts
        return self.points.take(kept, axis=1), log_weights[kept], log_densities[kept]

    def judged(self, proposal: Proposal, thin_ratio: float) -> tuple[float, float]:
        """The efficiency that a proposal would have, and the share of the target that lies where it is thin.

        It is thin where the target's density is more than `thin_ratio` times its own.
        """
        log_weights = self.heights - self.log_intensities + self.log_counts
        log_total = NUMPY.logsumexp(log_weights, axis=0)
        kept = np.flatnonzero(log_weights > log_total - 18)
        weights = np.exp(log_weights[kept] - log_total)
        ratios = np.exp(self.heights[kept] - log_total - proposal.log_density(self.points.take(kept, axis=1)))
        return float(1 / (weights @ ratios)), float(weights[ratios > thin_ratio].sum())

    def refitted(self, proposal: Proposal, laws: int, power: float) -> Proposal:
        """The proposal with up to so many normal laws, fitted to this power of the target."""
        points, log_weights, log_densities = self._weighty(power, proposal)
        proposal = _patched(proposal, laws, points, log_weights + log_densities - proposal.log_density(points))
        for _ in range(_STEPS):
            parts, log_unit = proposal.parts(points)
            owned, normal = parts[:-1], parts[:-1].sum(axis=0)
            log_ratios = log_densities - np.log(normal + parts[-1]) - log_unit
            owned *= _as_counts(log_weights + _EMPHASIS * log_ratios, 20 * (proposal.size + 2)) / normal
            proposal = _maximised(proposal, points, owned)
        return proposal


def _nth_largest(values: Array, n: int) -> float:
    """Or the smallest, if there are fewer."""
    place = max(len(values) - n, 0)
    return float(np.partition(values, place)[place])


def _thinned(log_shares: Array) -> tuple[Array, Array]:
    """About `_MOST_POINTS` positions, with chances in proportion to their shares, and the log of 1/chance."""
    log_chances = np.minimum(log_shares + np.log(_MOST_POINTS), 0)
    kept = np.flatnonzero(np.log(np.random.default_rng(0).random(len(log_shares))) < log_chances)
    return kept, -log_chances[kept]


def _patched(proposal: Proposal, laws: int, points: Array, harm: Array) -> Proposal:
    """With further laws at the points that add most to the error, no two of them close together."""
    worst = points[:, np.argsort(-harm)[:200]]
    standard, chosen = np.linalg.solve(proposal.factor, worst), list[int]()
    free = np.ones(worst.shape[1], bool)
    while len(proposal.shares) + len(chosen) < laws and free.any():
        chosen.append(int(np.argmax(free)))
        free &= ((standard - standard[:, chosen[-1:]]) ** 2).sum(axis=0) > proposal.size
    return proposal.with_laws_at(worst[:, chosen].T) if chosen else proposal


def _as_counts(log_weights: Array, fewest: int) -> Array:
    """Weights that sum to their effective number. Those too uneven to learn from are flattened first."""
    power, log_weights = 1.0, np.minimum(log_weights, _nth_largest(log_weights, 30))
    while (size := effective_size(power * log_weights)) < fewest and power > 0.01:
        power *= 0.75
    weights = np.exp(power * (log_weights - log_weights.max()))
    return weights * (size / weights.sum())


def _maximised(proposal: Proposal, points: Array, owned: Array) -> Proposal:
    """The M step, from the count that each law owns of each point.

    Each law keeps some of its old place and shape, as if from so many further points as their estimates need.
    """
    size, counts = proposal.size, owned.sum(axis=1)
    for_centre, for_shape = size + 2.0, max(size + 2.0, size**2 - 30.0)
    centres = (owned @ points.T + for_centre * proposal.centres) / (counts + for_centre)[:, None]
    scatters = _scatters(points, owned, centres)
    traces = np.einsum("kii->k", np.linalg.solve(proposal.covariances, scatters))
    rescaled = proposal.covariances * ((traces / size + for_centre) / (counts + for_centre))[:, None, None]
    covariances = (scatters + for_shape * rescaled) / (counts + for_shape)[:, None, None]
    shares = (counts + for_centre) / (counts + for_centre).sum()
    return replace(proposal, shares=shares, centres=centres, covariances=covariances)


def _scatters(points: Array, owned: Array, centres: Array) -> Array:
    """For each law, the sum of count times (point − centre)(point − centre)ᵀ."""
    if len(centres) <= len(points):
        return np.array([(own * (gaps := points - c[:, None])) @ gaps.T for own, c in zip(owned, centres, strict=True)])
    # With many laws, the products of the coordinates serve them all.
    (laws, size), middle = centres.shape, centres[0]
    moments, (first, second) = np.empty((laws, size + 1, size + 1)), pairs(size)
    moments[:, first, second] = moments[:, second, first] = owned @ products(points - middle[:, None]).T
    to_gaps = np.empty((laws, size, size + 1))
    to_gaps[:, :, 0], to_gaps[:, :, 1:] = middle - centres, np.eye(size)
    return to_gaps @ moments @ to_gaps.transpose(0, 2, 1)
