"""Loss functions. All but the absolute error lead to an estimate of the form φ⁻¹(E φ(θ))."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from lifezoo.models.basics import validation
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.basics.plain import Plain
from lifezoo.models.numerics.arrays import Array, quiet


class Loss(Plain):
    def __call__(self, estimate: ArrayLike, truth: ArrayLike) -> Array:
        """What it costs to say `estimate` when the value is `truth`."""
        raise NotImplementedError


class MeanLoss(Loss):
    needs_positive: ClassVar[bool] = False

    def log_term(self, value: Array, log_size: Array) -> Array:
        """log |φ(θ)|, from θ and log |θ|."""
        raise NotImplementedError

    def estimate(self, log_mean: float) -> tuple[float, float]:
        """The estimate from log E φ(θ), and the size of its slope in that."""
        raise NotImplementedError

    def gain(self, log_terms: Array, weights: Array) -> float:
        """How much a relative error in E φ(θ) is magnified in the estimate; at least 1."""
        return 1.0

    def can_diverge(self, low: float, high: float) -> bool:
        """Whether φ is unbounded between these limits of θ."""
        raise NotImplementedError


@dataclass(frozen=True, repr=False)
class SquaredError(MeanLoss):
    """(estimate − θ)². The Bayes estimate is the mean E θ.

    Examples
    --------
    >>> fit = lz.fit(lz.Model(lz.Weibull, lz.datasets.load("fluid-34kv")), "auto")
    >>> round(fit.estimate("shape", lz.SquaredError()), 2)
    0.76
    """

    def __call__(self, estimate: ArrayLike, truth: ArrayLike) -> Array:
        return np.subtract(estimate, truth) ** 2

    def log_term(self, value: Array, log_size: Array) -> Array:
        return log_size

    def estimate(self, log_mean: float) -> tuple[float, float]:
        return np.exp(log_mean), np.exp(log_mean)

    def can_diverge(self, low: float, high: float) -> bool:
        return high - low == np.inf


@dataclass(frozen=True, repr=False)
class AbsoluteError(Loss):
    """The size of the error, abs(estimate − θ). The Bayes estimate is the median, which always exists.

    Examples
    --------
    >>> fit = lz.fit(lz.Model(lz.Weibull, lz.datasets.load("fluid-34kv")), "auto")
    >>> round(fit.estimate("scale", lz.AbsoluteError()), 1)
    12.6
    """

    def __call__(self, estimate: ArrayLike, truth: ArrayLike) -> Array:
        return np.abs(np.subtract(estimate, truth))


def _nonzero(name: str, value: object, limit: str) -> float:
    if validation.number(name, value) == 0:
        raise LifezooError(f"{name} cannot be 0. {limit}")
    return validation.number(name, value)


@dataclass(frozen=True, repr=False)
class Linex(MeanLoss):
    """e^(cΔ) − cΔ − 1 for Δ = estimate − θ. The Bayes estimate is −log(E e^(−cθ))/c.

    Parameters
    ----------
    c : float
        Above zero, overestimates cost more; below, underestimates. It has the unit of 1/θ.

    Examples
    --------
    >>> fit = lz.fit(lz.Model(lz.Weibull, lz.datasets.load("fluid-34kv")), "auto")
    >>> [round(fit.estimate("shape", lz.Linex(c)), 2) for c in (-3, 3)]
    [0.79, 0.73]
    """

    c: float

    def __post_init__(self) -> None:
        self._set(c=_nonzero("Linex's c", self.c, "Its limit there is SquaredError()."))

    @quiet
    def __call__(self, estimate: ArrayLike, truth: ArrayLike) -> Array:
        gap = self.c * np.subtract(estimate, truth)
        return np.expm1(gap) - gap

    def log_term(self, value: Array, log_size: Array) -> Array:
        return -self.c * value

    def estimate(self, log_mean: float) -> tuple[float, float]:
        return -log_mean / self.c, 1 / abs(self.c)

    def gain(self, log_terms: Array, weights: Array) -> float:
        return 1 / max(float((weights * np.fmin(np.abs(log_terms), 1)).sum()), 1e-300)

    def can_diverge(self, low: float, high: float) -> bool:
        return low == -np.inf if self.c > 0 else high == np.inf


@dataclass(frozen=True, repr=False)
class Entropy(MeanLoss):
    """r^q − q·log r − 1 for r = estimate/θ. The Bayes estimate is (E θ^−q)^(−1/q).

    θ must be positive.

    Parameters
    ----------
    q : float
        Above zero, overestimates cost more. It has no unit, and −1 gives the mean.

    Examples
    --------
    >>> fit = lz.fit(lz.Model(lz.Weibull, lz.datasets.load("fluid-34kv")), "auto")
    >>> round(fit.estimate("scale", lz.Entropy(1)), 1)
    11.8
    """

    q: float
    needs_positive: ClassVar[bool] = True

    def __post_init__(self) -> None:
        self._set(q=_nonzero("Entropy's q", self.q, "A small q such as 0.001 gives the geometric mean."))

    @quiet
    def __call__(self, estimate: ArrayLike, truth: ArrayLike) -> Array:
        gap = self.q * np.log(np.divide(estimate, truth))
        return np.expm1(gap) - gap

    def log_term(self, value: Array, log_size: Array) -> Array:
        return -self.q * log_size

    def estimate(self, log_mean: float) -> tuple[float, float]:
        value = np.exp(-log_mean / self.q)
        return value, value / abs(self.q)

    def gain(self, log_terms: Array, weights: Array) -> float:
        return max(1 / abs(self.q), 1.0)

    def can_diverge(self, low: float, high: float) -> bool:
        return low <= 0 if self.q > 0 else high == np.inf


@dataclass(frozen=True, repr=False)
class Balanced(Loss):
    """weight·loss(estimate, MLE) + (1 − weight)·loss(estimate, θ).

    The Bayes estimate is that of `loss` for the mixture weight·(point at the MLE) + (1 − weight)·posterior.
    For a prediction, the point is the plug-in predictive mean.

    Parameters
    ----------
    loss : loss
        The loss to balance.
    weight : float
        From 0, for the Bayes estimate, towards 1, for the MLE.

    Examples
    --------
    >>> fit = lz.fit(lz.Model(lz.Weibull, lz.datasets.load("fluid-34kv")), "auto")
    >>> round(fit.estimate("shape", lz.Balanced(lz.Linex(2), 0.5)), 2)
    0.76
    """

    loss: Loss
    weight: float

    def __post_init__(self) -> None:
        self._set(loss=as_loss(self.loss), weight=validation.number("Balanced's weight", self.weight, least=0))
        if self.weight > 1:
            raise LifezooError(f"Balanced's weight must be from 0 to 1, not {self.weight:g}.")
        if isinstance(self.loss, Balanced):
            raise LifezooError("A balanced loss cannot hold another. Use one, with a larger weight.")

    def __call__(self, estimate: ArrayLike, truth: ArrayLike, mle: ArrayLike | None = None) -> Array:
        if mle is None:
            raise LifezooError("A balanced loss also needs the MLE: loss(estimate, truth, mle).")
        return self.weight * self.loss(estimate, mle) + (1 - self.weight) * self.loss(estimate, truth)


def as_loss(loss: object) -> Loss:
    if loss is None:
        return SquaredError()
    if not isinstance(loss, Loss):
        raise LifezooError(
            f"{validation.shown(loss)} is not a loss. Use lz.SquaredError(), lz.AbsoluteError(), lz.Linex(c), "
            "lz.Entropy(q) or lz.Balanced(loss, weight)."
        )
    return loss


def several(items: Any) -> list[Any]:
    """A list, from a list or from a single loss, quantity or target."""
    return [items] if isinstance(items, str | Plain) or callable(items) else list(items)
