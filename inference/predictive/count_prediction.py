"""The predictive distribution of a count: of failures, of records, or of trials."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from lifezoo.inference.decisions.estimate import Unknown
from lifezoo.inference.decisions.existence import Average, expect, log_average
from lifezoo.inference.decisions.losses import Linex, Loss, MeanLoss, SquaredError, as_loss
from lifezoo.inference.posterior.weighted import Posterior, step_shortest
from lifezoo.inference.predictive.counts import LISTED, CountLaw
from lifezoo.inference.predictive.prediction import TAIL_TOLERANCE, Predictive
from lifezoo.inference.predictive.targets import Target
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.numerics.arrays import Array, quiet
from lifezoo.models.samples.sample import Sample
from lifezoo.models.tree import Values
from lifezoo.models.tree.distribution import points

_LARGEST = 2.0**53


class CountPrediction(Predictive):
    """The predictive distribution of a count, as `fit.predict(lz.FailuresBy(t))` returns it.

    It is like a `Prediction`, with `pmf` in place of `pdf`.

    Examples
    --------
    >>> fit = lz.fit(lz.Model(lz.Weibull, lz.TypeII(10).observe([31, 45, 72, 90, 104])), "auto")
    >>> print(f"{fit.predict(lz.FailuresBy(150)).pmf(0):.2f}")  # the probability of no failure
    0.14
    """

    def __init__(self, posterior: Posterior, sample: Sample, target: Target, plug_in: Callable[[], Predictive]) -> None:
        self._sample, self._target = sample, target
        self._laws: dict[Posterior, CountLaw] = {}
        law = self._law(posterior.thinned())
        super().__init__(posterior, repr(target), (float(law.least), float(law.most)), plug_in)
        self._fine: Posterior | None = None

    @quiet
    def _law(self, posterior: Posterior) -> CountLaw:
        if posterior not in self._laws:
            self._laws[posterior] = self._target.count_law(self._sample, posterior.p)
        return self._laws[posterior]

    def _drawn(self, p: Values, rng: np.random.Generator) -> Array:
        return self._target.count_law(self._sample, p).draw(rng)

    def resolved(self) -> Posterior:
        if self._fine is None:
            probs = np.array([0.025, 0.5, 0.975])

            def compute(posterior: Posterior) -> tuple[None, Array]:
                terms = self._law(posterior).cdf(self._search(posterior, probs))
                return None, terms * (len(posterior.weights) < 30_000) / np.minimum(probs, 1 - probs)[:, None]

            self._fine = self.posterior.thinned().settle(compute, TAIL_TOLERANCE)[2]
        return self._fine

    def _below(self, posterior: Posterior, k: Array) -> Array:
        blocks = np.array_split(k, len(k) * len(posterior.weights) // 400_000 + 1)
        return np.concatenate([posterior.average(self._law(posterior).cdf(block)) for block in blocks])

    def cdf(self, k: ArrayLike) -> Array:
        k = np.clip(np.floor(points(k)), -1, self.bounds[1])
        below = np.minimum(self._below(self.resolved(), k.ravel()).reshape(k.shape), 1)
        return np.where(k == self.bounds[1], 1.0, below)[()]

    def sf(self, k: ArrayLike) -> Array:
        return 1 - self.cdf(k)

    def pmf(self, k: ArrayLike) -> Array:
        k = points(k)
        return (np.maximum(self.cdf(k) - self.cdf(k - 1), 0) * (k == np.floor(k)))[()]

    def _search(self, posterior: Posterior, probs: Array) -> Array:
        low, high = np.full(len(probs), -1.0), np.full(len(probs), min(self.bounds[1], _LARGEST))
        while np.any(high - low > 1):
            middle = np.ceil(np.where(high > 9 * (low + 2), np.sqrt((low + 2) * high), low / 2 + high / 2))
            enough = self._below(posterior, middle) >= probs - 1e-12
            low, high = np.where(enough | (middle == high), low, middle), np.where(enough, middle, high)
            low = np.where(~enough & (middle == high), high - 1, low)
        return np.where(high < _LARGEST, high + 0.0, np.inf)  # rounding up from below zero gives −0

    def _quantiles(self, probs: Array) -> tuple[Array, float]:
        posterior = self.resolved()
        found = self._search(posterior, probs)
        if not posterior.sampled or len(probs) > 1:
            return found, 0.0
        shift = posterior.error(self._law(posterior).cdf(found))
        return found, float(
            np.diff(self._search(posterior, np.clip(probs[0] + np.array([-shift, shift]), 0, 1)))[0] / 2
        )

    def _shortest(self, prob: float) -> tuple[float, float]:
        low, high = self._ppf(np.array([1e-9, 1 - 1e-3 * (1 - prob)]))
        if high - low > LISTED:
            return super()._shortest(prob)
        counts = np.arange(low, high + 1)
        return step_shortest(counts, self.pmf(counts), prob)

    def discretised(self) -> tuple[Array, Array]:
        low, high = self._ppf(np.array([1e-7, 1 - 1e-7]))
        if high - low > LISTED:
            return super().discretised()
        return (counts := np.arange(low, high + 1)), self.pmf(counts)

    def _interval(self, prob: float, kind: str, loss: Loss | None) -> tuple[float, float]:
        """Whole numbers (low, high), both included, with probability at least `prob`."""
        if not isinstance(as_loss(loss), SquaredError):
            raise LifezooError("Bounds under a loss are defined for times, not for counts. Leave loss= out.")
        return Unknown.interval(self, prob, kind)

    @quiet
    def _average(self, loss: MeanLoss) -> Average:
        if loss.needs_positive and loss.can_diverge(0, 1) and not self.bounds[0]:
            return Average(np.inf, 1.0, np.inf, "infinite")  # the count can be 0

        def terms(posterior: Posterior) -> tuple[Array, None]:
            law = self._law(posterior)
            if isinstance(loss, SquaredError | Linex):
                return law.log_mgf(-loss.c) if isinstance(loss, Linex) else law.log_mean(), None
            counts, log_chances = law.nodes()
            return log_average(loss.log_term(counts, np.log(counts)), log_chances), None

        return expect(self.posterior, terms, loss, loss.can_diverge(*self.bounds) and self.bounds[1] == np.inf)
