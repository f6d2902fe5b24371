"""A posterior from importance sampling: weighted points of a Sobol' sequence.

Quasi-random points are more even than random ones, so the usual formula for a Monte Carlo error would overstate theirs.
The sequence is therefore scrambled at random several times over. Each scrambling, a block of up to `BLOCK` points,
gives an independent estimate, and their scatter is the error (randomised quasi-Monte Carlo, Owen 1995).
"""

from collections.abc import Callable
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from lifezoo.inference.posterior.effects import stratified
from lifezoo.inference.posterior.weighted import Posterior, Random, Referee, View
from lifezoo.inference.quantities import Quantity
from lifezoo.models.numerics.arrays import NUMPY, Array, quiet
from lifezoo.models.numerics.ranking import WeightedValues
from lifezoo.models.numerics.sobol import BLOCK
from lifezoo.models.tree import Values

_WARY_GAIN = 2.0
"""Where heavy points are feared, evenly spread points are credited with at most this times the worth of random ones."""
_STRATA = 6


class Growth(NamedTuple):
    """How a posterior gets more points."""

    worth: int
    """An answer should have no more error than so many independent draws would give it."""
    more: Callable[[], "Scrambled | None"]
    wary: bool
    """Whether rare heavy points must be feared. The scatter between blocks that happen to have none is too small."""


class Scrambled(Random):
    def __init__(
        self,
        p: Values,
        log_weights: Array,
        numbers: Array,
        referee: Referee | None = None,
        growth: Growth | None = None,
    ) -> None:
        """`numbers` gives each point's place in its block, plus `BLOCK` times the number of that block."""
        log_total = NUMPY.logsumexp(log_weights, axis=0)
        if abs(log_total) >= 1e-12:  # weights that sum to 1 already, as saved ones do, keep every digit
            log_weights = log_weights - log_total
        super().__init__(p, log_weights, referee)
        self.numbers, self.growth, self.can_refine = numbers, growth, growth is not None
        blocks = numbers // BLOCK
        self._run_starts = np.flatnonzero(np.diff(blocks, prepend=-1))
        self._run_blocks = np.unique(blocks[self._run_starts]) == blocks[self._run_starts, None]
        """Which block each run of points belongs to. A block that was lengthened has several runs."""
        # A quantity such as a mean life is an integral at each point, so the latest results are kept.
        self._latest_link: tuple[Quantity, Array] | None = None
        self._latest_distribution: tuple[Quantity, WeightedValues] | None = None

    def __reduce__(self) -> tuple[object, ...]:
        """Without the latest results, whose quantity may be a lambda."""
        return Scrambled, (self.p, self.log_weights, self.numbers, self._referee, self.growth)

    def link(self, quantity: Quantity) -> Array:
        if self._latest_link is None or self._latest_link[0] != quantity:
            self._latest_link = quantity, quantity.link(self.p)
        elif (known := len(self._latest_link[1])) < len(self.weights):  # it came from `remember`
            self._latest_link = quantity, np.append(self._latest_link[1], quantity.link(self.p.take(np.s_[known:])))
        return self._latest_link[1]

    def viewed(self, view: View) -> "Scrambled":
        growth = self.growth and self.growth._replace(more=partial(_viewed_more, self, view))
        return Scrambled(view(self.p), self.log_weights, self.numbers, self._referee_through(view), growth)

    def with_strata(self) -> "Scrambled":
        growth = self.growth and self.growth._replace(more=partial(_more_with_strata, self))
        log_weights, numbers = (np.repeat(each, _STRATA) for each in (self.log_weights, self.numbers))
        return Scrambled(stratified(_STRATA, self.p), log_weights, numbers, None, growth)

    @quiet
    def _variances(self, terms: Array) -> tuple[Array, Array]:
        """For each row: its variance over the posterior, and that of its average, from the scatter between blocks."""
        terms, blocks = np.atleast_2d(terms), self._run_blocks.shape[1]
        deviations = terms - self.average(terms)[:, None]
        weighted = deviations * self.weights
        by_block = np.add.reduceat(weighted, self._run_starts, axis=1) @ self._run_blocks
        spreads = np.einsum("ki,ki->k", weighted, deviations)
        scatters = (by_block**2).sum(axis=1) * blocks / max(blocks - 1, 1)
        if self.growth:  # the variance of Student's t, since the scatter is itself measured, and decides when to stop
            scatters *= (blocks - 1) / max(blocks - 3, 1)
        if self.growth and self.growth.wary:
            scatters = np.maximum(scatters, spreads * (self.weights @ self.weights) / _WARY_GAIN)
        return spreads, scatters

    def error(self, terms: Array) -> float:
        return float(np.sqrt(self._variances(terms)[1].max()))

    @quiet
    def worth(self, terms: Array) -> float:
        """The number of independent draws whose average would have the same error, over the rows on average."""
        spread, squared_error = self._variances(terms)
        constant = spread <= 1e-24 * self.average(np.atleast_2d(terms)) ** 2  # but for rounding
        shares = (squared_error / spread)[~constant & np.isfinite(spread)]
        return float(1 / shares.mean()) if len(shares) else np.inf

    @cached_property
    def _more(self) -> "Scrambled | None":
        return self.growth.more() if self.growth else None

    def _larger(self) -> "Scrambled | None":
        """It is handed the latest link, if it begins with the same points."""
        more, count = self._more, len(self.weights)
        if (
            more
            and self._latest_link
            and all(np.array_equal(v, more.p.logs[n][:count]) for n, v in self.p.logs.items())
        ):
            more.remember(*self._latest_link)
        return more

    def remember(self, quantity: Quantity, links: Array) -> None:
        """Keep a quantity's links at the first points."""
        if self._latest_link is None or self._latest_link[0] != quantity:
            self._latest_link = quantity, links

    def finer(self, terms: Array, tolerance: float) -> "Scrambled | None":
        """The standard is that of the growth, whatever the tolerance, unless that is infinite."""
        if self.growth and tolerance < np.inf and self.worth(terms) < self.growth.worth:
            return self._larger()
        return None

    def denser(self, count: int) -> "Scrambled":
        larger = self._larger() if len(self.weights) < count else None
        return larger.denser(count) if larger else self

    def _start_of_each_block(self, count: int, growth: Growth | None = None) -> "Scrambled | None":
        """The first 2^k points of a Sobol' sequence are as even as the whole. None if there are no others."""
        if len(kept := np.flatnonzero(self.numbers % BLOCK < count)) == len(self.numbers):
            return None
        return Scrambled(self.p.take(kept), self.log_weights[kept], self.numbers[kept], self._referee, growth)

    def thinned(self) -> Posterior:
        return self._thinned or self

    def preview(self) -> Posterior:
        return self._preview or self

    @cached_property
    def _thinned(self) -> "Scrambled | None":
        if self.growth is None:
            return self._start_of_each_block(BLOCK // 4)
        # It leads back to a copy, since a cycle would keep a study's past posteriors in memory.
        back = self.growth._replace(
            more=partial(Scrambled, self.p, self.log_weights, self.numbers, self._referee, self.growth)
        )
        return self._start_of_each_block(BLOCK // 16, back)

    @cached_property
    def _preview(self) -> "Scrambled | None":
        return self._start_of_each_block(BLOCK // 16)

    def _distribution(self, quantity: Quantity) -> WeightedValues:
        if self._latest_distribution is None or self._latest_distribution[0] is not quantity:
            values = self.defined(quantity, quantity.value_given(self.link(quantity), self.p))
            self._latest_distribution = quantity, WeightedValues(values, self.weights)
        return self._latest_distribution[1]

    @quiet
    def quantiles(self, quantity: Quantity, probs: Array) -> tuple[Array, float]:
        """The error of a quantile is that of the probability below it, times the slope of the quantile function."""
        distribution = self._distribution(quantity)
        found = distribution.quantiles(probs)
        checked = found[:: 1 + len(found) // 8]
        if self.growth and (larger := self.finer((distribution.values <= checked[:, None]).astype(float), 0.0)):
            return larger.quantiles(quantity, probs)
        if len(probs) > 1:
            return found, np.nan  # only a point estimate reports its error
        step = min(0.01, probs[0] / 2, (1 - probs[0]) / 2)
        lower, upper = distribution.quantiles(probs + np.array([-step, step]))
        error_in_probability = self.error((distribution.values <= found[0]).astype(float))
        return found, float(np.nan_to_num((upper - lower) / (2 * step) * error_in_probability, nan=np.inf))

    def shortest(self, quantity: Quantity, prob: float) -> tuple[float, float]:
        """The ends of a shortest interval settle slowly, so they get as many points as independent draws would be."""
        return Posterior.shortest(self.denser(self.growth.worth) if self.growth else self, quantity, prob)


def _viewed_more(posterior: Scrambled, view: View) -> Scrambled | None:
    larger = posterior.denser(len(posterior.weights) + 1)
    return None if larger is posterior else larger.viewed(view)


def _more_with_strata(points: Scrambled) -> Scrambled | None:
    return points._more and points._more.with_strata()  # noqa: SLF001
