"""A posterior from importance sampling: weighted points of a Sobol' sequence.

Quasi-random points are more even than random ones, so the usual formula for a Monte Carlo error would overstate theirs.
The sequence is therefore scrambled at random several times over. Each scrambling, a block of `BLOCK` points, gives an
independent estimate, and the scatter between those estimates is the error (randomised quasi-Monte Carlo, Owen 1995).
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from lifezoo.inference.posterior.weighted import Posterior, Random, Referee, View
from lifezoo.inference.quantities import Quantity
from lifezoo.models.geometry.cloud import BLOCK
from lifezoo.models.numerics.arrays import NUMPY, Array, quiet
from lifezoo.models.tree import Values


class _Distribution(NamedTuple):
    """The weighted empirical distribution of one quantity."""

    values: Array
    """At each point."""
    ascending: Array
    """The same values in order, without those that are not a number."""
    cdf: Array
    """The weight up to and including each of those."""

    def quantiles(self, probs: Array) -> Array:
        return self.ascending[np.minimum(np.searchsorted(self.cdf, probs - 1e-12), len(self.cdf) - 1)]


class Scrambled(Random):
    def __init__(self, p: Values, log_weights: Array, numbers: Array, referee: Referee | None = None) -> None:
        """Points without weight have been dropped, so `numbers` gives each point's place among all that were made."""
        log_total = NUMPY.logsumexp(log_weights, axis=0)
        if abs(log_total) >= 1e-12:  # weights that sum to 1 already, as saved ones do, keep every digit
            log_weights = log_weights - log_total
        super().__init__(p, log_weights, referee)
        self.numbers = numbers
        self._block_starts = np.flatnonzero(np.diff(numbers // BLOCK, prepend=-1))
        # A quantity such as a mean life is an integral at each point, so the latest results are kept.
        self._latest_link: tuple[Quantity, Array] | None = None
        self._latest_distribution: tuple[Quantity, _Distribution] | None = None

    def __reduce__(self) -> tuple[object, ...]:
        """Without the latest results, whose quantity may be a lambda."""
        return Scrambled, (self.p, self.log_weights, self.numbers, self._referee)

    def link(self, quantity: Quantity) -> Array:
        if self._latest_link is None or self._latest_link[0] != quantity:
            self._latest_link = quantity, quantity.link(self.p)
        return self._latest_link[1]

    def viewed(self, view: View) -> "Scrambled":
        return Scrambled(view(self.p), self.log_weights, self.numbers, self._referee_through(view))

    @quiet
    def error(self, terms: Array) -> float:
        """The standard error of a weighted average, from each block's share of the deviations from it."""
        terms, blocks = np.atleast_2d(terms), len(self._block_starts)
        deviations = (terms - self.average(terms)[:, None]) * self.weights
        by_block = np.add.reduceat(deviations, self._block_starts, axis=1)
        variances = (by_block**2).sum(axis=1) * blocks / max(blocks - 1, 1)
        return float(np.sqrt(variances.max()))

    def _start_of_each_block(self, count: int) -> "Scrambled":
        """The first 2^k points of a Sobol' sequence are as even as the whole."""
        kept = np.flatnonzero(self.numbers % BLOCK < count)
        return Scrambled(self.p.take(kept), self.log_weights[kept], self.numbers[kept], self._referee)

    @cached_property
    def _quarter(self) -> "Scrambled":
        return self._start_of_each_block(BLOCK // 4)

    @cached_property
    def _sixteenth(self) -> "Scrambled":
        return self._start_of_each_block(BLOCK // 16)

    def thinned(self) -> Posterior:
        return self._quarter

    def preview(self) -> Posterior:
        return self._sixteenth

    def _distribution(self, quantity: Quantity) -> _Distribution:
        if self._latest_distribution is None or self._latest_distribution[0] is not quantity:
            values = self.defined(quantity, quantity.value_given(self.link(quantity), self.p))
            order = np.argsort(values)[: np.count_nonzero(~np.isnan(values))]
            self._latest_distribution = quantity, _Distribution(values, values[order], np.cumsum(self.weights[order]))
        return self._latest_distribution[1]

    @quiet
    def quantiles(self, quantity: Quantity, probs: Array) -> tuple[Array, float]:
        """The error of a quantile is that of the probability below it, times the slope of the quantile function."""
        distribution = self._distribution(quantity)
        found = distribution.quantiles(probs)
        if len(probs) > 1:
            return found, np.nan  # only a point estimate reports its error
        step = min(0.01, probs[0] / 2, (1 - probs[0]) / 2)
        lower, upper = distribution.quantiles(probs + np.array([-step, step]))
        error_in_probability = self.error((distribution.values <= found[0]).astype(float))
        return found, float(np.nan_to_num((upper - lower) / (2 * step) * error_in_probability, nan=np.inf))

    def resampled(self, size: int, rng: np.random.Generator) -> Array:
        """The positions of equally weighted draws by systematic resampling (Kitagawa 1996).

        The points come in random order, but the repeats of each stay together, as in a chain that is stuck. So
        ArviZ's effective size and R-hat see how little a few heavy points are worth.
        """
        order = rng.permutation(len(self.weights))
        evenly_spaced = (np.arange(size) + rng.random()) / size
        chosen = np.searchsorted(np.cumsum(self.weights[order])[:-1], evenly_spaced)
        return order[chosen]
