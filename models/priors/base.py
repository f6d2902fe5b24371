"""What the engines need of a prior."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar, Protocol, TypeAlias

import numpy as np

from lifezoo.models.basics import validation
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.basics.plain import LEFT_OUT_BY_DEFAULT, Plain
from lifezoo.models.numerics.arrays import Array, Ops, Tensor


@dataclass(frozen=True, repr=False)
class Param(Plain):
    """A hyperparameter that is times·(another parameter)^power, which makes one prior conditional on another.

    Parameters
    ----------
    name : str
        The other parameter.
    times, power : float
        Its factor and its exponent.
    real : bool
        Whether the other parameter may be negative. The power is then 1.

    Examples
    --------
    >>> priors = {"rate": P.Gamma(2, 1.5), "shape": P.Gamma(4, P.Param("rate", times=1.07))}
    >>> lz.Model(lz.InverseWeibull, lz.datasets.load("fluid-34kv"), priors).priors["shape"]
    Gamma(4, Param('rate', times=1.07))
    """

    name: str
    times: float = 1.0
    power: float = 1.0
    real: bool = dataclasses.field(default=False, kw_only=True, metadata=LEFT_OUT_BY_DEFAULT)

    def __post_init__(self) -> None:
        if not isinstance(self.name, str):
            raise LifezooError(f"Param takes a parameter's name, not {validation.shown(self.name)}.")
        self._set(times=validation.number("times", self.times, above=0))
        self._set(power=validation.number("power", self.power))


Size: TypeAlias = int | tuple[int, ...]


class Given(Protocol):
    """The values of the other parameters, on which a prior may depend."""

    def log(self, name: str) -> Tensor: ...
    def __getitem__(self, name: str) -> Tensor: ...


class _Nothing:
    def log(self, name: str) -> Tensor:
        raise KeyError(name)

    __getitem__ = log


NOTHING: Given = _Nothing()
"""For a prior that depends on no other parameter."""


class Prior(Plain):
    """Base of all priors."""

    @property
    def proper(self) -> bool:
        return True

    @property
    def parents(self) -> tuple[str, ...]:
        """The parameters that this prior is conditional on."""
        values = (getattr(self, field.name) for field in dataclasses.fields(self))
        return tuple(value.name for value in values if isinstance(value, Param))

    def takes_real(self, parent: str) -> bool:
        """Whether that parameter may be negative."""
        values = (getattr(self, field.name) for field in dataclasses.fields(self))
        return all(value.real for value in values if isinstance(value, Param) and value.name == parent)

    def adapted(self, name: str, real: bool) -> "Prior":
        """This prior as it applies to a positive or a real parameter, or an error if it cannot."""
        return self


class Continuous(Prior):
    """A prior with a density, written on an unbounded coordinate w.

    Far from any bound, w is the log of a positive parameter, or a real parameter itself. Methods get
    the hyperparameters as `h`, a slice of `numbers`, so that a compiled model can take new ones.
    """

    bounded: ClassVar[bool] = False

    @property
    def structure(self) -> tuple[object, ...]:
        """Whatever changes the formulas, as opposed to the numbers in them."""
        values = (getattr(self, field.name) for field in dataclasses.fields(self))
        return type(self).__name__, *(value.name if isinstance(value, Param) else None for value in values)

    @property
    def bare_power(self) -> float:
        """The exponent of a density that is only a power of the parameter, such as 1/θ. Otherwise 0."""
        return 0.0

    def numbers(self, real: bool, grid: Mapping[str, Tensor]) -> Array:
        """A vector, or a matrix with a column for each point of the `grid` of discrete parameters."""
        raise NotImplementedError

    def place(self, xp: Ops, w: Tensor, h: Tensor, p: Given, real: bool) -> tuple[Tensor, Tensor]:
        """The log of the parameter (itself if real) at w, and the log of d(parameter)/dw."""
        return w, 0.0 if real else w

    def coordinate(self, xp: Ops, value: Tensor, h: Tensor, p: Given, real: bool) -> Tensor:
        """The w at which the parameter has this value: the inverse of `place`."""
        return value if real else xp.log(value)

    def support(self, real: bool) -> tuple[float, float]:
        return -np.inf if real else 0.0, np.inf

    def log_pdf(self, xp: Ops, value: Tensor, h: Tensor, p: Given, real: bool) -> Tensor:
        """The log density of the parameter itself, inside its support."""
        w = self.coordinate(xp, value, h, p, real)
        return self.log_density(xp, w, h, p, real) - self.place(xp, w, h, p, real)[1]

    def log_density(self, xp: Ops, w: Tensor, h: Tensor, p: Given, real: bool) -> Tensor:
        """The log density of w, given the other parameters `p`."""
        raise NotImplementedError

    def cdf(self, log_value: Array, p: Given, real: bool) -> Array:
        """The probability below the parameter with this log (or this value, if real), given the others."""
        raise NotImplementedError

    def guess(self, real: bool) -> tuple[float | None, float]:
        """A typical w, if there is one, and its spread."""
        return None, np.inf

    def draw(self, rng: np.random.Generator, size: Size, p: Given, real: bool) -> Array:
        """Draws of the log of the parameter (itself if real)."""
        raise NotImplementedError


def hyper(name: str, value: object, **limits: float) -> float | Param:
    if isinstance(value, Param | Prior) or callable(getattr(value, "ppf", None)):
        return value  # type: ignore[return-value]  # a model turns a prior into a Param
    return validation.number(name, value, **limits)


def packed(*values: float | Param) -> list[float]:
    """Two numbers for each hyperparameter: its value, or a Param's factor and power."""
    return [x for v in values for x in ((v.times, v.power) if isinstance(v, Param) else (v, 0.0))]


def unpacked(xp: Ops, h: Tensor, p: Given, *values: float | Param) -> list[Tensor]:
    """The hyperparameters that `packed` stored in `h`."""

    def factor(i: int, value: Param) -> Tensor:
        return p.log(value.name) if value.real else xp.exp(h[2 * i + 1] * p.log(value.name))

    return [h[2 * i] * factor(i, value) if isinstance(value, Param) else h[2 * i] for i, value in enumerate(values)]


NO_FLOOR = -1e30
"""Stands for log 0, since an infinity would spoil the gradient."""


def between(xp: Ops, w: Tensor, low: Tensor, high: Tensor, real: bool) -> tuple[Tensor, Tensor]:
    """Squeeze w into (low, high), leaving it unchanged near the middle.

    Returns the log of the value (itself if real), and the log density of w if the value is uniform.
    """
    if real:
        slope = 4 / (high - low)
        logit = slope * (w - (low + high) / 2)
        value = low + (high - low) * xp.exp(-xp.softplus(-logit))
    else:
        root = xp.sqrt(low / high + 1e-300)
        slope = (1 + root) / (1 - root)
        logit = slope * (w - xp.log(high * root)) + xp.log(root)
        floor = xp.where(low > 0, xp.log(low + 1e-320), NO_FLOOR)
        above = xp.log(high - low) - xp.softplus(-logit)
        value = above + xp.softplus(floor - above)
    return value, xp.log(slope) - xp.softplus(logit) - xp.softplus(-logit)


def unsqueezed(xp: Ops, value: Tensor, low: Tensor, high: Tensor, real: bool) -> Tensor:
    """The w that `between` takes to this value."""
    logit = xp.log(value - low) - xp.log(high - value)
    if real:
        return (low + high) / 2 + logit * (high - low) / 4
    root = xp.sqrt(low / high + 1e-300)
    return xp.log(high * root) + (logit - xp.log(root)) * (1 - root) / (1 + root)


@dataclass(frozen=True, repr=False)
class FromData(Prior):
    """Stands for a default prior that is placed by the observed times, until there is a sample."""
