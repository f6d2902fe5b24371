"""Loss functions. Most lead to an estimate of the form φ⁻¹(E φ(θ)), and the others say how theirs is found."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from lifezoo.models.basics import validation
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.basics.plain import Plain
from lifezoo.models.numerics.arrays import NUMPY, Array, quiet
from lifezoo.models.numerics.expressions import Node, parse
from lifezoo.models.numerics.log_arithmetic import Value


class Solution(NamedTuple):
    value: float
    error: float
    trouble: str = ""


class Uncertain(Protocol):
    """What a loss may ask of a posterior or a predictive distribution."""

    def expectation(self, loss: "MeanLoss", weight: float, point: float) -> Solution:
        """log E φ and its error, for the mixture with a point of this weight."""

    def quantile(self, level: float) -> Solution: ...

    def discretised(self) -> tuple[Array, Array]:
        """Values and their weights."""


class Loss(Plain):
    """What an error costs. Call one as `loss(estimate, truth)`. `Loss.from_formula` makes any that has no name.

    Examples
    --------
    >>> float(lz.SquaredError()(3, 1))
    4.0
    """

    needs_positive: ClassVar[bool] = False

    def __call__(self, estimate: ArrayLike, truth: ArrayLike) -> Array:
        """What it costs to say `estimate` when the value is `truth`."""
        raise NotImplementedError

    def solve(self, unknown: Uncertain, weight: float, point: float) -> Solution:
        """The Bayes estimate, for the mixture of the unknown's law with a point of this weight."""
        raise NotImplementedError

    @staticmethod
    def from_formula(text: str) -> "Loss":
        """A loss typed in the estimate `d` and the true value `theta`. Its expectation is minimised numerically.

        Parameters
        ----------
        text : str
            A formula as for `Family.from_formula`, which may use `abs` too. It is parsed, never run.

        Returns
        -------
        Loss

        Examples
        --------
        >>> fit = lz.fit(lz.Model(lz.Exponential, lz.Complete().observe([1, 2, 3]), {"rate": P.Gamma(2, 1)}), "auto")
        >>> print(f"{fit.estimate('rate', lz.Loss.from_formula('(d - theta)^2 / theta')):.3f}")
        0.571
        """
        return TypedLoss(text)


class MeanLoss(Loss):
    uses_value: ClassVar[bool] = False
    """Whether `log_term` reads θ itself, and not only its log."""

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

    def solve(self, unknown: Uncertain, weight: float, point: float) -> Solution:
        return Pinball(0.5).solve(unknown, weight, point)


@dataclass(frozen=True, repr=False)
class Pinball(Loss):
    """Falling short costs p for each unit, and overshooting 1 − p. The Bayes estimate is the p-quantile.

    Parameters
    ----------
    p : float
        Between 0 and 1.

    Examples
    --------
    >>> lz.Pinball(0.75)([1, 5], 3).tolist()
    [1.5, 0.5]
    """

    p: float

    def __post_init__(self) -> None:
        self._set(p=validation.probability("Pinball's p", self.p))

    def __call__(self, estimate: ArrayLike, truth: ArrayLike) -> Array:
        gap = np.subtract(truth, estimate)
        return np.maximum(self.p * gap, (self.p - 1) * gap)

    def solve(self, unknown: Uncertain, weight: float, point: float) -> Solution:
        """The quantile of the mixture is the point, unless that lies outside two quantiles of the law."""
        levels = (self.p - weight) / (1 - weight), self.p / (1 - weight)
        ends = {level: unknown.quantile(level) for level in levels if 0 < level < 1}
        low, high = (
            ends.get(level, Solution(side, 0.0)) for level, side in zip(levels, (-np.inf, np.inf), strict=True)
        )
        return low if point <= low.value else high if point >= high.value else Solution(point, 0.0)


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
    uses_value: ClassVar[bool] = True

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


class _LikeEntropy(MeanLoss):
    """A loss whose Bayes estimate is that of `Entropy(q)`."""

    q: ClassVar[float]
    needs_positive: ClassVar[bool] = True
    log_term, estimate, gain, can_diverge = Entropy.log_term, Entropy.estimate, Entropy.gain, Entropy.can_diverge


@dataclass(frozen=True, repr=False)
class Precautionary(_LikeEntropy):
    """(estimate − θ)²/estimate, which guards against falling short. The Bayes estimate is √(E θ²).

    Examples
    --------
    >>> float(lz.Precautionary()(2, 4))
    2.0
    """

    q: ClassVar[float] = -2.0

    def __call__(self, estimate: ArrayLike, truth: ArrayLike) -> Array:
        return np.subtract(estimate, truth) ** 2 / np.asarray(estimate)


@dataclass(frozen=True, repr=False)
class SquaredLog(_LikeEntropy):
    """(log estimate − log θ)². The Bayes estimate is the geometric mean, exp(E log θ).

    Examples
    --------
    >>> print(f"{lz.SquaredLog()(1, 2):.4f}")
    0.4805
    """

    q: ClassVar[float] = 1e-7
    """The geometric mean is the limit as q vanishes, and this is within a 10⁻⁷ part of the variance of log θ."""

    @quiet
    def __call__(self, estimate: ArrayLike, truth: ArrayLike) -> Array:
        return np.log(np.divide(estimate, truth)) ** 2


@dataclass(frozen=True, repr=False)
class WeightedSquared(Loss):
    """θ^power·(estimate − θ)². The Bayes estimate is E θ^(power + 1)/E θ^power.

    Parameters
    ----------
    power : float
        −1 gives the weighted squared error of most papers, and −2 their quadratic, or minimum expected, loss.

    Examples
    --------
    >>> float(lz.WeightedSquared(-2)(3, 2))
    0.25
    """

    power: float
    needs_positive: ClassVar[bool] = True

    def __post_init__(self) -> None:
        self._set(power=validation.number("WeightedSquared's power", self.power))

    @quiet
    def __call__(self, estimate: ArrayLike, truth: ArrayLike) -> Array:
        return np.power(truth, self.power) * np.subtract(estimate, truth) ** 2

    def solve(self, unknown: Uncertain, weight: float, point: float) -> Solution:
        top, bottom = (
            unknown.expectation(Entropy(-power), weight, point) if power else Solution(0.0, 0.0)
            for power in (self.power + 1, self.power)
        )
        value = np.inf if top.value == np.inf else float(np.exp(top.value - bottom.value))
        troubles = {top.trouble, bottom.trouble}
        error = value * float(np.hypot(top.error, bottom.error)) if "infinite" not in troubles else np.inf
        return Solution(value, error, "infinite" if "infinite" in troubles else max(troubles))


@dataclass(frozen=True, repr=False)
class TypedLoss(Loss):
    text: str

    def __post_init__(self) -> None:
        if set(names := self._tree.names) != {"d", "theta"}:
            raise LifezooError(
                f"A loss is a formula in the estimate d and the value theta, not in: {', '.join(names)}."
            )
        costs = self(np.array([0.2, 0.35, 0.7]), 0.35)
        if not (abs(costs[1]) < 1e-12 and costs[[0, 2]].min() >= 0 and costs.max() > 0):
            raise LifezooError(
                f"{self.text!r} is not a loss: it must be 0 where d equals theta, and no less elsewhere."
            )

    def __repr__(self) -> str:
        return f"Loss.from_formula({self.text!r})"

    @cached_property
    def _tree(self) -> Node:
        return parse(self.text, ("d", "theta"), lambda name: Node("real", label="theta") if name == "θ" else None)

    @quiet
    def __call__(self, estimate: ArrayLike, truth: ArrayLike) -> Array:
        given = {"d": np.asarray(estimate, float), "theta": np.asarray(truth, float)}
        return Value(self._tree, NUMPY, given.__getitem__).value

    def solve(self, unknown: Uncertain, weight: float, point: float) -> Solution:
        values, weights = unknown.discretised()
        best = self._minimiser(
            np.append(values, [point] * bool(weight)), np.append((1 - weight) * weights, [weight] * bool(weight))
        )
        # How far it moves without the outermost ten-thousandth, in proportion to what lies beyond these values.
        inner = np.abs(np.cumsum(weights) - 0.5) < 0.4999
        moved = 0.0 if weight or not inner.any() else abs(self._minimiser(values[inner], weights[inner]) - best)
        spread = weights @ np.abs(values - best)
        trouble = unknown.expectation(Cost(self, best), 0.0, 0.0).trouble.replace("rough", "")
        return Solution(best, unknown.quantile(0.5).error + moved / 30, trouble or "tail" * bool(moved > 0.05 * spread))

    def _minimiser(self, values: Array, weights: Array) -> float:
        from scipy.optimize import minimize_scalar

        def risk(estimate: float) -> float:
            return float(np.nan_to_num(weights @ self(estimate, values), nan=np.inf, posinf=np.inf))

        order = np.argsort(values)
        levels = ndtr(np.linspace(-4.5, 4.5, 31)) * weights.sum()
        trials = np.unique(
            values[order][np.minimum(np.searchsorted(np.cumsum(weights[order]), levels), len(values) - 1)]
        )
        if min(risks := list(map(risk, trials))) == np.inf:
            raise LifezooError(f"{self!r} is not a number for some of the possible values. Does it need positive ones?")
        low, high = trials[max(int(np.argmin(risks)) - 1, 0)], trials[min(int(np.argmin(risks)) + 1, len(trials) - 1)]
        share = minimize_scalar(lambda s: risk(low + s * (high - low)), bounds=(0, 1), options={"xatol": 1e-7}).x
        return float(low + share * (high - low))


@dataclass(frozen=True, repr=False)
class Cost(MeanLoss):
    """φ is the loss of one estimate, so that E φ is its posterior risk."""

    loss: Loss
    at: float
    uses_value: ClassVar[bool] = True

    @quiet
    def log_term(self, value: Array, log_size: Array) -> Array:
        return np.log(np.maximum(self.loss(self.at, np.clip(np.where(value, value, 1e-300), -1e150, 1e150)), 0))

    def can_diverge(self, low: float, high: float) -> bool:
        return True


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
            "lz.Entropy(q), lz.Balanced(loss, weight), another of the named ones, or lz.Loss.from_formula(text)."
        )
    return loss


def several(items: Any) -> list[Any]:
    """A list, from a list or from a single loss, quantity or target."""
    return [items] if isinstance(items, str | Plain) or callable(items) else list(items)
