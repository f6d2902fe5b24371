"""A posterior from importance sampling. Its points come in independent scramblings, whose scatter is the error."""

from functools import cached_property

import numpy as np

from lifezoo.inference.posterior.weighted import Posterior, Random, Referee, View
from lifezoo.inference.quantities import ParameterValue, Quantity
from lifezoo.models.geometry.cloud import BLOCK
from lifezoo.models.numerics.arrays import NUMPY, Array, quiet
from lifezoo.models.tree import Values


class Scrambled(Random):
    def __init__(self, p: Values, log_weights: Array, numbers: Array, referee: Referee | None = None) -> None:
        """`numbers` gives each point's place among all that were made, of which each `BLOCK` is one scrambling."""
        total = NUMPY.logsumexp(log_weights, axis=0)
        super().__init__(p, log_weights if abs(total) < 1e-12 else log_weights - total, referee)
        self.numbers = numbers
        self._starts = np.flatnonzero(np.diff(numbers // BLOCK, prepend=-1))
        self._last: tuple[Quantity, Array, Array, Array] | None = None
        self._linked: tuple[Quantity, Array] | None = None

    def __reduce__(self) -> tuple[object, ...]:
        return Scrambled, (self.p, self.log_weights, self.numbers, self._referee)  # a quantity may be a lambda

    def link(self, quantity: Quantity) -> Array:
        """The last one is remembered, since a quantity that is an integral is costly at so many points."""
        if self._linked is None or self._linked[0] != quantity:
            self._linked = quantity, quantity.link(self.p)
        return self._linked[1]

    def viewed(self, view: View) -> "Scrambled":
        return Scrambled(view(self.p), self.log_weights, self.numbers, self._referee_through(view))

    @quiet
    def error(self, terms: Array) -> float:
        terms = np.atleast_2d(terms)
        parts = np.add.reduceat((terms - self.average(terms)[:, None]) * self.weights, self._starts, axis=1)
        return float(np.sqrt((parts**2).sum(axis=1).max() * len(self._starts) / max(len(self._starts) - 1, 1)))

    def _first(self, count: int) -> "Scrambled":
        """The start of each scrambling is a Sobol' sequence too."""
        kept = np.flatnonzero(self.numbers % BLOCK < count)
        return Scrambled(self.p.take(kept), self.log_weights[kept], self.numbers[kept], self._referee)

    @cached_property
    def _quarter(self) -> "Scrambled":
        return self._first(BLOCK // 4)

    @cached_property
    def _sixteenth(self) -> "Scrambled":
        return self._first(BLOCK // 16)

    def thinned(self) -> Posterior:
        return self._quarter

    def preview(self) -> Posterior:
        return self._sixteenth

    @quiet
    def quantiles(self, quantity: Quantity, probs: Array) -> tuple[Array, float]:
        if self._last is None or self._last[0] is not quantity:
            known = isinstance(quantity, ParameterValue)  # its exact values, which a log would blur
            values = self.defined(
                quantity, quantity.value(self.p) if known else quantity.from_link(self.link(quantity))
            )
            order = np.argsort(values)[: np.count_nonzero(~np.isnan(values))]
            self._last = quantity, values, order, np.cumsum(self.weights[order])
        _, values, order, below = self._last

        def at(levels: Array) -> Array:
            return values[order[np.minimum(np.searchsorted(below, levels - 1e-12), len(order) - 1)]]

        found = at(probs)
        if len(probs) > 1:
            return found, np.nan  # only a point estimate reports its error
        # The error in probability is too small a step to show the slope of the quantile function.
        step = min(0.01, probs[0] / 2, (1 - probs[0]) / 2)
        slope = np.diff(at(probs + np.array([-step, step])))[0] / (2 * step)
        return found, float(np.nan_to_num(slope * self.error((values <= found[0]).astype(float)), nan=np.inf))

    def resampled(self, size: int, rng: np.random.Generator) -> Array:
        """The positions of equally weighted draws, in random order. Each point is taken as seldom as can be."""
        order = rng.permutation(len(self.weights))
        chosen = np.searchsorted(np.cumsum(self.weights[order])[:-1], (np.arange(size) + rng.random()) / size)
        return rng.permutation(order[chosen])
