"""Bayes estimates of anything uncertain, under any loss."""

from collections.abc import Callable
from functools import cached_property, partial

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import Akima1DInterpolator
from scipy.special import ndtr

from lifezoo.inference.decisions.existence import Average, expect, log_average
from lifezoo.inference.decisions.losses import Balanced, Cost, Loss, MeanLoss, Solution, SquaredError, as_loss
from lifezoo.inference.posterior import intervals
from lifezoo.inference.posterior.lattice import Lattice
from lifezoo.inference.posterior.weighted import Posterior
from lifezoo.inference.quantities import ParameterValue, Quantity
from lifezoo.models.basics.errors import LifezooError, UnreliableEstimateWarning, held_back, warn
from lifezoo.models.numerics.arrays import Array, quiet
from lifezoo.models.tree.distribution import levels as checked_levels


class Estimate(float):
    """A float that knows how far it can be trusted. Estimates are returned as these; you need not make one.

    Attributes
    ----------
    mcse : float
        Its Monte Carlo standard error: 0 for quadrature and the MLE.
    error : float
        That, or the bound on its integration error.
    reliable : bool
        False if the estimate does not exist, or could not be confirmed.
    note : str
        Why it is not reliable.

    Examples
    --------
    >>> fit = lz.fit(lz.Model(lz.Weibull, lz.datasets.load("fluid-34kv")), "auto")
    >>> estimate = fit.estimate("shape")
    >>> round(estimate, 2), estimate.reliable
    (0.76, True)
    """

    mcse: float
    error: float
    note: str
    exists: bool = True
    """False if the expectation behind it is infinite."""

    def __new__(cls, value: float, mcse: float = 0.0, error: float = 0.0, note: str = "") -> "Estimate":
        self = super().__new__(cls, value)
        self.mcse, self.error, self.note = float(mcse), float(error), note
        return self

    def with_risk(self, risk: Callable[[], float]) -> "Estimate":
        self._risk = risk
        return self

    @cached_property
    def risk(self) -> float:
        """The posterior expected loss of this estimate. It is infinite if that does not exist, and NaN for an MLE."""
        return float(vars(self).pop("_risk", lambda: np.nan)())

    def __getstate__(self) -> dict[str, object]:
        """Without the posterior behind a risk that has not been asked for."""
        return {name: value for name, value in vars(self).items() if name != "_risk"}

    @property
    def value(self) -> float:
        return float(self)

    @property
    def reliable(self) -> bool:
        return not self.note

    def __repr__(self) -> str:
        text = f"{self:.6g}" + (f" (MCSE {self.mcse:.2g})" if 0 < self.mcse < np.inf else "")
        return text if self.reliable else f"{text} [unreliable]"


def announced(estimate: Estimate) -> Estimate:
    if estimate.note:
        warn(estimate.note, UnreliableEstimateWarning)
    return estimate


def unannounced(unknown: "Unknown", loss: Loss) -> Estimate:
    """An estimate whose caller looks at `reliable` itself, so that no warning is due."""
    with held_back():
        return unknown.estimate(loss)


_TROUBLES = {
    "infinite": "does not exist: the expectation behind it is infinite, or beyond any number that can be computed",
    "tail": "is ruled by the extreme tail of the posterior, beyond the reach of the integration",
    "draws": "is ruled by a few extreme draws",
    "draws only": 'is ruled by a few extreme draws (method="quadrature" can compute it)',
    "rough": "could not be integrated to four digits",
}


class Unknown:
    """Something with a posterior distribution: a quantity, or a value yet to be observed."""

    def __init__(self, posterior: Posterior, label: str, bounds: tuple[float, float], point: Callable[[], float]):
        self.posterior, self.label, self.bounds = posterior, label, bounds
        self._point = point  # where a balanced loss puts its weight

    def _average(self, loss: MeanLoss) -> Average:
        raise NotImplementedError

    def _quantiles(self, probs: Array) -> tuple[Array, float]:
        """Quantiles at probabilities strictly between 0 and 1, and their largest error."""
        raise NotImplementedError

    def _shortest(self, prob: float) -> tuple[float, float]:
        return intervals.shortest(self._ppf, prob)

    def _ppf(self, probs: Array) -> Array:
        values = np.where(probs <= 0, *self.bounds).astype(float)
        if (inside := (probs > 0) & (probs < 1)).any():
            values[inside] = self._quantiles(probs[inside])[0]
        return values

    def ppf(self, q: ArrayLike) -> Array:
        q = checked_levels(q)
        return self._ppf(q.ravel()).reshape(q.shape)[()]

    def interval(self, prob: float = 0.95, kind: str = "equal") -> tuple[float, float]:
        """(low, high) with probability `prob`: "equal" tails, the shortest ("hdi"), or one-sided.

        "lower" gives a lower bound and the top of the range; "upper", the bottom and an upper bound.
        """
        levels = intervals.levels(prob, kind)
        low, high = self._shortest(prob) if kind in intervals.SHORTEST else self._ppf(levels)
        return float(low), float(high)

    def estimate(self, loss: Loss | None = None) -> Estimate:
        """The Bayes estimate under `loss`, by default squared error."""
        return announced(self._estimate(as_loss(loss)))

    @quiet
    def _estimate(self, loss: Loss) -> Estimate:
        inner, weight = (loss.loss, loss.weight) if isinstance(loss, Balanced) else (loss, 0.0)
        point, trouble = self._point() if weight else 0.0, ""
        if weight == 1:
            value, error = point, 0.0
        elif isinstance(inner, MeanLoss):
            average = self._average(inner)
            (value, error), trouble = _from_average(average, inner, weight, point), average.trouble
        else:
            value, error, trouble = inner.solve(self, weight, point)
        note = ""
        if trouble:
            note = (
                f"The estimate of {self.label} under {loss!r} {_TROUBLES[trouble]}. "
                "Use AbsoluteError(), the median, which always exists."
            )
        elif not np.isfinite(value):
            note = f"The estimate of {self.label} under {loss!r} is infinite. Use a percentile in its place."
        stated = np.inf if trouble else error  # what the integration did not reach may be anything
        found = Estimate(value, stated if self.posterior.sampled else 0.0, stated, note)
        found.exists = bool(np.isfinite(value) and np.isfinite(error))
        return found.with_risk(partial(self._risk, inner, weight, point, float(value) if found.exists else np.inf))

    @quiet
    def _risk(self, loss: Loss, weight: float, point: float, value: float) -> float:
        return float(np.exp(self.expectation(Cost(loss, value), weight, point).value)) if value < np.inf else np.inf

    def expectation(self, loss: MeanLoss, weight: float, point: float) -> Solution:
        average = self._average(loss)
        at_point = np.log(weight) + loss.log_term(np.array(point), np.log(point)) if weight else -np.inf
        return Solution(np.logaddexp(np.log1p(-weight) + average.log_size, at_point), average.error, average.trouble)

    def quantile(self, level: float) -> Solution:
        values, error = self._quantiles(np.array([level]))
        return Solution(float(values[0]), error)

    def discretised(self) -> tuple[Array, Array]:
        """From a curve through the quantiles."""
        scores, fine = np.linspace(-4.8, 4.8, 41), np.linspace(-4.8, 4.8, 8001)
        if not np.isfinite(values := self._ppf(ndtr(scores))).all():
            raise LifezooError(f"{self.label} can be infinite, so a typed loss has no minimum. Use AbsoluteError().")
        logs = values.min() > 0
        curve = Akima1DInterpolator(scores, np.log(values) if logs else values, method="makima")(fine)
        weights = np.exp(-(fine**2) / 2)
        return np.exp(curve) if logs else curve, weights / weights.sum()


def _from_average(average: Average, loss: MeanLoss, weight: float, point: float) -> tuple[float, float]:
    if isinstance(loss, SquaredError):
        mean = np.exp(average.log_size)
        return weight * point + (1 - weight) * average.sign * mean, (1 - weight) * mean * average.error
    log_mean, share = average.log_size, 1.0
    if weight and log_mean < np.inf:
        logs = np.array([loss.log_term(np.array(point, float), np.log(point)), log_mean])
        log_mean = float(log_average(logs, np.log([weight, 1 - weight])))
        share = (1 - weight) * np.exp(average.log_size - log_mean)
    value, slope = loss.estimate(log_mean)
    return value, slope * share * average.error if average.error < np.inf else np.inf


class QuantityLaw(Unknown):
    """The posterior distribution of a function of the parameters."""

    def __init__(self, posterior: Posterior, quantity: Quantity, point: Callable[[], float]) -> None:
        super().__init__(posterior, repr(quantity), quantity.bounds, point)
        self._quantity = quantity

    def _quantiles(self, probs: Array) -> tuple[Array, float]:
        return self.posterior.quantiles(self._quantity, probs)

    def _shortest(self, prob: float) -> tuple[float, float]:
        return self.posterior.shortest(self._quantity, prob)

    def discretised(self) -> tuple[Array, Array]:
        posterior = self.posterior
        if isinstance(posterior, Lattice) and posterior.contours(self._quantity):
            return super().discretised()
        values = posterior.defined(self._quantity, self._quantity.value(posterior.p))
        order = np.argsort(values)[: np.count_nonzero(~np.isnan(values))]
        return values[order], posterior.weights[order]

    def _average(self, loss: MeanLoss) -> Average:
        quantity = self._quantity

        def terms(posterior: Posterior) -> tuple[Array, Array | None]:
            link = posterior.defined(quantity, posterior.link(quantity))
            value = quantity.from_link(link)
            if loss.needs_positive and posterior.weights[value < 0].sum() > 1e-9:
                raise LifezooError(f"{loss!r} needs a positive quantity, but {quantity!r} can be negative. Use Linex.")
            signed = isinstance(loss, SquaredError) and (value < 0).any()
            return loss.log_term(value, quantity.log_size(link)), np.sign(np.nan_to_num(value)) if signed else None

        low, high = self.bounds
        if low < 0 and not (quantity.value(self.posterior.p) < 0).any():
            low = 0.0
        return expect(self.posterior, terms, loss, loss.can_diverge(low, high))

    def _estimate(self, loss: Loss) -> Estimate:
        exact = getattr(self.posterior.p, "exact", {}).get(self.label)
        if isinstance(self._quantity, ParameterValue) and exact is not None and np.ptp(exact) == 0:
            return Estimate(exact.flat[0]).with_risk(float)  # a known parameter comes back to the last digit
        return super()._estimate(loss)
