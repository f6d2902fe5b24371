"""Exact derivatives of a formula, by running it on numbers that carry their own slope.

`DualOps` wraps NumPy or PyTensor, so one formula gives its derivative on both.
"""

from collections.abc import Callable, Hashable
from functools import cache
from typing import Self, cast

import numpy as np

from lifezoo.models.numerics.arrays import LOG_SQRT_2PI, Ops, Tensor, Wrapped


class Dual:
    __array_ufunc__ = None  # so that `array * dual` comes here

    def __init__(self, value: Tensor, slope: Tensor, xp: Ops) -> None:
        self.value, self.slope, self.xp = value, slope, xp

    def _new(self, value: Tensor, slope: Tensor) -> Self:
        return type(self)(value, slope, self.xp)

    def __neg__(self) -> Self:
        return self._new(-self.value, -self.slope)

    def __add__(self, other: Tensor) -> Self:
        if isinstance(other, Dual):
            return self._new(self.value + other.value, self.slope + other.slope)
        return self._new(self.value + other, self.slope)

    def __mul__(self, other: Tensor) -> Self:
        if isinstance(other, Dual):
            return self._new(self.value * other.value, self.slope * other.value + self.value * other.slope)
        return self._new(self.value * other, self.slope * other)

    __radd__, __rmul__ = __add__, __mul__

    def __sub__(self, other: Tensor) -> Self:
        return self + -other

    def __rsub__(self, other: Tensor) -> Self:
        return -self + other

    def __truediv__(self, other: Tensor) -> Self:
        return self * (1 / other)

    def __rtruediv__(self, other: Tensor) -> Self:
        return self._new(other / self.value, -other / self.value * (self.slope / self.value))

    def __pow__(self, other: Tensor) -> Self:
        if not isinstance(other, Dual):
            return self._new(self.value**other, other * self.value ** (other - 1) * self.slope)
        power = self.value**other.value
        return self._new(power, power * (other.slope * self.xp.log(self.value) + other.value * self.slope / self.value))

    def __rpow__(self, other: Tensor) -> Self:
        return self._new(power := other**self.value, power * self.xp.log(other) * self.slope)

    def __lt__(self, other: Tensor) -> Tensor:
        return self.value < plain(other)

    def __le__(self, other: Tensor) -> Tensor:
        return self.value <= plain(other)

    def __gt__(self, other: Tensor) -> Tensor:
        return self.value > plain(other)

    def __ge__(self, other: Tensor) -> Tensor:
        return self.value >= plain(other)


def plain(x: Tensor) -> Tensor:
    return x.value if isinstance(x, Dual) else x


def _slope(x: Tensor) -> Tensor:
    return x.slope if isinstance(x, Dual) else 0.0


# The derivative of each function, from the array module, the argument x and the value y.
_SLOPES: dict[str, Callable[[Ops, Tensor, Tensor], Tensor]] = {
    "exp": lambda xp, x, y: y,
    "expm1": lambda xp, x, y: xp.exp(x),
    "log": lambda xp, x, y: 1 / x,
    "log1p": lambda xp, x, y: 1 / (1 + x),
    "sqrt": lambda xp, x, y: 0.5 / y,
    "abs": lambda xp, x, y: xp.where(x < 0, -1.0, 1.0),
    "sin": lambda xp, x, y: xp.cos(x),
    "cos": lambda xp, x, y: -xp.sin(x),
    "tan": lambda xp, x, y: 1 + y**2,
    "arctan": lambda xp, x, y: 1 / (1 + x**2),
    "sinh": lambda xp, x, y: xp.cosh(x),
    "cosh": lambda xp, x, y: xp.sinh(x),
    "tanh": lambda xp, x, y: xp.cosh(xp.clip(x, -300.0, 300.0)) ** -2,
    "arcsinh": lambda xp, x, y: (1 + x**2) ** -0.5,
    "erf": lambda xp, x, y: 2 / np.pi**0.5 * xp.exp(-(x**2)),
    "erfc": lambda xp, x, y: -2 / np.pi**0.5 * xp.exp(-(x**2)),
    "erfcx": lambda xp, x, y: 2 * x * y - 2 / np.pi**0.5,
    "ndtr": lambda xp, x, y: xp.exp(-(x**2) / 2 - LOG_SQRT_2PI),
    "log_ndtr": lambda xp, x, y: xp.exp(-xp.log_mills(-x)),
    "softplus": lambda xp, x, y: xp.exp(x - y),
    "log_softplus": lambda xp, x, y: xp.exp(-xp.softplus(-x) - y),
    "log1mexp": lambda xp, x, y: -xp.exp(x - y),
    "log_complement": lambda xp, x, y: xp.exp(-xp.log_exprel(x)),
    "log_expm1": lambda xp, x, y: xp.exp(x - xp.log_complement(x)),
    "flip": lambda xp, x, y: xp.flip_slope(x, y),
    "log_mills": lambda xp, x, y: xp.where(x > 1e4, -1 / xp.maximum(x, 1.0), x - xp.exp(-y)),
}


class DualOps(Wrapped):
    def __init__(self, inner: Ops) -> None:
        self._inner = inner
        for name in _SLOPES:  # also in place of the tail-safe functions, whose own slopes are quicker and safer
            setattr(self, name, self._unary(name))

    def __getattr__(self, name: str) -> Callable[..., Tensor]:
        if name.startswith("_"):
            raise AttributeError(name)

        def of_parameters(*arguments: Tensor) -> Tensor:
            if any(isinstance(x, Dual) for x in arguments):
                raise TypeError(f"the derivative of xp.{name} is not known")
            return getattr(self._inner, name)(*arguments)

        return of_parameters

    def _unary(self, name: str) -> Callable[[Tensor], Tensor]:
        def function(x: Tensor) -> Tensor:
            y = getattr(self._inner, name)(plain(x))
            return Dual(y, _SLOPES[name](self._inner, x.value, y) * x.slope, x.xp) if isinstance(x, Dual) else y

        return function

    def where(self, condition: Tensor, a: Tensor, b: Tensor) -> Tensor:
        value = self._inner.where(condition, plain(a), plain(b))
        if not (isinstance(a, Dual) or isinstance(b, Dual)):
            return value
        return Dual(value, self._inner.where(condition, _slope(a), _slope(b)), self._inner)

    def maximum(self, a: Tensor, b: Tensor) -> Tensor:
        return self.where(plain(a) < plain(b), b, a)

    def minimum(self, a: Tensor, b: Tensor) -> Tensor:
        return self.where(plain(a) > plain(b), b, a)

    def clip(self, x: Tensor, low: Tensor, high: Tensor) -> Tensor:
        return self.minimum(self.maximum(x, low), high)

    def power(self, a: Tensor, b: Tensor) -> Tensor:
        return a**b

    def logaddexp(self, a: Tensor, b: Tensor) -> Tensor:
        return self.log_sum(a, b)

    def gamma_tail(self, a: Tensor, log_x: Tensor) -> Tensor:
        xp = self._inner
        ratio = xp.gamma_tail(a, plain(log_x))
        if not isinstance(log_x, Dual):
            return ratio
        x = xp.exp(xp.minimum(log_x.value, 700.0))
        slope = xp.where(x > a + 1, -1.0, 1.0) * xp.exp(-ratio) - a + x
        return Dual(ratio, xp.where(x > 1e8 * (a + 1), -1.0, slope) * log_x.slope, xp)


@cache
def _over(xp: Hashable) -> DualOps:
    return DualOps(cast(Ops, xp))  # type: ignore[abstract]  # the functions come from __getattr__


def with_slope(formula: Callable[[Ops, Tensor], Tensor], xp: Ops, x: Tensor) -> tuple[Tensor, Tensor]:
    """The value of `formula(xp, x)`, and its derivative in x."""
    found = formula(_over(cast(Hashable, xp)), Dual(x, 1.0, xp))
    return plain(found), _slope(found)
