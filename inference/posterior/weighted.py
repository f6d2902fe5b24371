"""A posterior as weighted parameter values. Everything after an engine sees only this."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any, TypeAlias, TypeVar

import numpy as np

from lifezoo.inference.posterior import compat
from lifezoo.inference.posterior.effects import stratified
from lifezoo.inference.posterior.intervals import narrowest
from lifezoo.inference.quantities import Quantity
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.numerics.arrays import Array, quiet
from lifezoo.models.numerics.ranking import WeightedValues
from lifezoo.models.tree import Values

_T = TypeVar("_T")
View: TypeAlias = Callable[[Values], Values]


class Posterior:
    """The base class is exact for what it holds. With one value, it is the MLE's plug-in."""

    sampled = False
    """Whether `error` is a Monte Carlo error, as opposed to a bound on an integration error."""
    can_refine = False
    """Whether `finer` may ever give a more exact version."""

    def __init__(self, p: Values, log_weights: Array) -> None:
        self.p, self.log_weights, self.weights = p, log_weights, np.exp(log_weights)

    @property
    def centre(self) -> Values:
        """One typical set of values."""
        return self.p.take([int(np.argmax(self.weights))])

    def average(self, terms: Array) -> Array:
        return np.einsum("...i,i->...", terms, self.weights)

    def link(self, quantity: Quantity) -> Array:
        return quantity.link(self.p)

    def error(self, terms: Array) -> float:
        """The largest error in the average of any row of `terms`."""
        return 0.0

    def finer(self, terms: Array, tolerance: float) -> "Posterior | None":
        """A more exact version, if there is one and `terms` need it."""
        return None

    def settle(
        self, compute: Callable[["Posterior"], tuple[_T, Array]], tolerance: float
    ) -> tuple[_T, Array, "Posterior"]:
        """Repeat `compute`, which gives a result and the terms it averaged, until they are resolved."""
        posterior = self
        while True:
            result, terms = compute(posterior)
            if (finer := posterior.finer(terms, tolerance)) is None:
                return result, terms, posterior
            posterior = finer

    def thinned(self) -> "Posterior":
        """Fewer values, where each is costly and little is lost."""
        return self

    def denser(self, count: int) -> "Posterior":
        """At least so many values, if more can be had, for work that cannot interpolate between them."""
        return self

    def preview(self) -> "Posterior":
        """Far fewer values, for a picture or a first guess."""
        return self

    def without_the_lightest(self) -> "Posterior":
        """For a picture. Most nodes of a lattice have next to no weight."""
        kept = np.flatnonzero(self.weights > 1e-6 * self.weights.max())
        return Posterior(self.p.take(kept), self.log_weights[kept] - np.log(self.weights[kept].sum()))

    def viewed(self, view: View) -> "Posterior":
        """The same weights on other parameters, which `view` works out from these."""
        return Posterior(view(self.p), self.log_weights)

    def scattered(self) -> "Posterior":
        """Values that lie on no grid, so that a hash of each is as good as a random number. See `effects`."""
        return self

    def with_strata(self) -> "Posterior":
        """Each value several times over, with scores for an effect that was integrated out. See `effects`."""
        count = 2000 if len(self.weights) == 1 else 16
        return Posterior(stratified(count, self.p), np.repeat(self.log_weights, count) - np.log(count))

    def defined(self, quantity: Quantity, values: Array) -> Array:
        """`values`, unless the quantity is undefined somewhere that matters."""
        share = self.weights[np.isnan(values)].sum()
        if share > 1e-7:
            raise LifezooError(f"{quantity!r} is not a number on {share:.2g} of the posterior. {quantity.if_undefined}")
        return values

    @quiet
    def quantiles(self, quantity: Quantity, probs: Array) -> tuple[Array, float]:
        """Quantiles, and the largest error among them."""
        return step_quantiles(self.defined(quantity, quantity.value(self.p)), self.weights, probs), 0.0

    def sample(self, size: int, rng: np.random.Generator) -> Values:
        """Parameter values drawn at random."""
        return self.p.take(rng.choice(len(self.weights), size, p=self.weights / self.weights.sum()))

    def shortest(self, quantity: Quantity, prob: float) -> tuple[float, float]:
        return step_shortest(self.defined(quantity, quantity.value(self.p)), self.weights, prob)


def step_quantiles(values: Array, weights: Array, probs: Array) -> Array:
    return WeightedValues(values, weights).quantiles(probs)


@quiet
def step_shortest(values: Array, weights: Array, prob: float) -> tuple[float, float]:
    order = np.argsort(values)
    values, below = values[order], np.cumsum(weights[order])
    ends = np.searchsorted(below, below - weights[order] + prob - 1e-12)
    ends = ends[ends < len(values)]
    start = narrowest(values[: len(ends)], values[ends])
    return float(values[start]), float(values[ends[start]])


Referee: TypeAlias = Callable[[], Posterior | None]


class Random(Posterior):
    """Values that were drawn at random, so that an average has a Monte Carlo error."""

    sampled = True

    def __init__(self, p: Values, log_weights: Array, referee: Referee | None) -> None:
        super().__init__(p, log_weights)
        self._referee = referee

    @cached_property
    def referee(self) -> Posterior | None:
        """A better integral of the same posterior, if one can be had: it sees the tails that these values miss."""
        return self._referee() if self._referee else None

    def _referee_through(self, view: View) -> Referee:
        return partial(_viewed_referee, self, view)

    @cached_property
    def centre(self) -> Values:
        usual = np.flatnonzero(self.weights > 0.2 / len(self.weights))[:4000]
        logs = np.hstack([np.reshape(v, (len(self.weights), -1))[usual, :1] for v in self.p.logs.values()])
        offsets = np.abs(logs - np.median(logs, axis=0))
        return self.p.take(usual[[int(np.argmin((offsets / (np.median(offsets, axis=0) + 1e-300)).sum(axis=1)))]])


def _viewed_referee(posterior: Random, view: View) -> Posterior | None:
    return posterior.referee and posterior.referee.viewed(view)


class Draws(Random):
    """Equally weighted draws, chain after chain."""

    def __init__(self, p: Any, shape: tuple[int, int], referee: Referee | None = None) -> None:
        size = shape[0] * shape[1]
        super().__init__(p, np.full(size, -np.log(size)), referee)
        self.shape = shape

    def viewed(self, view: View) -> "Draws":
        return Draws(view(self.p), self.shape, self._referee_through(view))

    def with_strata(self) -> Posterior:
        return self

    def effective_size(self, row: Array) -> float:
        size = compat.ess(row.reshape(self.shape), "mean")
        return size if size > 0 else 1.0

    @quiet
    def error(self, terms: Array) -> float:
        rows = [(row, np.std(row)) for row in np.atleast_2d(terms)]
        return max(float(sd / self.effective_size(row / sd) ** 0.5) if sd > 0 else 0.0 for row, sd in rows)

    @cached_property
    def _thinned(self) -> "Draws":
        chains, draws = self.shape
        keep = np.arange(chains * draws).reshape(self.shape)[:, :: max(1, chains * draws // 1000)]
        return Draws(self.p.take(keep.ravel()), keep.shape)

    def thinned(self) -> Posterior:
        """Only under a stick-breaking prior, where each draw holds many atoms."""
        return self._thinned if any(np.ndim(logs) > 1 for logs in self.p.logs.values()) else self

    @quiet
    def quantiles(self, quantity: Quantity, probs: Array) -> tuple[Array, float]:
        values = self.defined(quantity, quantity.value(self.p))
        smooth = np.isfinite(values).all() and len(np.unique(values)) > len(values) / 20

        def at(levels: Array) -> Array:
            return np.quantile(values, np.clip(levels, 0, 1), method="linear" if smooth else "inverted_cdf")

        found = at(probs)
        if len(probs) > 1:
            return found, np.nan  # only a point estimate reports its error
        shift = self.error((values <= found[0]).astype(float))
        return found, float(np.nan_to_num(np.diff(at(probs + np.array([-shift, shift])))[0] / 2, nan=np.inf))
