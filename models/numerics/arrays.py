"""The array module that formulas receive as `xp`, and the tail-safe functions built on it.

A formula is written once and runs on NumPy arrays (`NUMPY`) and on PyTensor graphs
(`symbolic.SYMBOLIC`). Each branch of a `where` clamps its own input, since a NaN in the branch that
is not taken would still reach the gradient.
"""

import operator
from collections.abc import Callable, Sequence
from functools import reduce
from types import ModuleType
from typing import Any, ParamSpec, Protocol, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy import special

from lifezoo.models.numerics.cubic_tables import CubicTable, is_short

Array: TypeAlias = NDArray[Any]
Tensor: TypeAlias = Any
"""A number, a NumPy array or a PyTensor variable."""
Index: TypeAlias = int | slice | Array

_P = ParamSpec("_P")
_T = TypeVar("_T")
LOG_2 = float(np.log(2))
LOG_SQRT_2PI = float(np.log(2 * np.pi) / 2)

# glibc hands freed memory back to the system once it is twice the largest array yet freed. In a young process, each
# temporary array then has its pages mapped afresh. Freeing 16 MB once, which are never touched, ends that.
np.empty(2**21)


def quiet(function: Callable[_P, _T]) -> Callable[_P, _T]:
    """Let overflow run to infinity unannounced: far tails are expected, and results are checked."""
    return np.errstate(all="ignore")(function)


_Unary: TypeAlias = Callable[[Tensor], Tensor]


class Ops(Protocol):
    """The array module: what NumPy and PyTensor both have, and the functions that are built on that."""

    abs: _Unary
    arange: _Unary
    arcsinh: _Unary
    cos: _Unary
    cosh: _Unary
    sin: _Unary
    sinh: _Unary
    erfc: _Unary
    erfcx: _Unary
    exp: _Unary
    expm1: _Unary
    floor: _Unary
    gammaln: _Unary
    log: _Unary
    log1p: _Unary
    sqrt: _Unary
    zeros_like: _Unary
    maximum: Callable[[Tensor, Tensor], Tensor]
    minimum: Callable[[Tensor, Tensor], Tensor]
    clip: Callable[[Tensor, Tensor, Tensor], Tensor]
    where: Callable[[Tensor, Tensor, Tensor], Tensor]
    concatenate: Callable[..., Tensor]
    cumsum: Callable[..., Tensor]
    broadcast_arrays: Callable[..., Tensor]
    sort: Callable[..., Tensor]
    stack: Callable[..., Tensor]

    def softplus(self, x: Tensor) -> Tensor:
        """log(1 + e^x)."""
        return self.maximum(x, 0.0) + self.log1p(self.exp(-self.abs(x)))

    def log_if_positive(self, x: Tensor) -> Tensor:
        """log x, and −∞ at or below zero."""
        return self.where(x > 0, self.log(self.maximum(x, 1e-308)), -np.inf)

    def log_sum(self, a: Tensor, b: Tensor) -> Tensor:
        """log(e^a + e^b). A term of −∞ is taken as a very small one, so that it spoils no gradient."""
        a, b = self.maximum(a, -1e300), self.maximum(b, -1e300)
        return self.where(a > b, a, b) + self.softplus(self.where(a > b, b - a, a - b))

    def log_total(self, logs: Sequence[Tensor]) -> Tensor:
        """The same for any number of terms."""
        return reduce(self.log_sum, logs)

    def log1mexp(self, x: Tensor) -> Tensor:
        """log(1 − e^x) for x ≤ 0."""
        near = self.log(-self.expm1(self.maximum(x, -1.0)))
        return self.where(x > -LOG_2, near, self.log1p(-self.exp(self.minimum(x, -0.5))))

    def logsumexp(self, x: Tensor, axis: int | tuple[int, ...]) -> Tensor:
        top = np.max(x, axis=axis, keepdims=True)
        top = np.where(np.isfinite(top), top, 0.0)
        return np.log(np.sum(np.exp(x - top), axis=axis)) + np.squeeze(top, axis)

    def as_tensor(self, x: Tensor) -> Tensor:
        return np.asarray(x)

    def last_axis(self, x: Tensor) -> Tensor:
        """`x` with a new axis of length one at the end."""
        return np.asarray(x)[..., None]

    def take(self, table: Tensor, index: Tensor) -> Tensor:
        """The entries of `table` at whole-number positions held as floats."""
        return table[np.nan_to_num(index).astype(np.int64)]

    def weighted_sum(self, weights: Tensor, x: Tensor) -> Tensor:
        """Σ weights[i]·x[i] over the first axis."""
        return np.einsum("i,i...->...", weights, x)

    def sum_of_products(self, data: Sequence[Tensor], coefficients: Sequence[Tensor]) -> Tensor:
        """Σ data[i]·coefficients[i], over two lists."""
        return reduce(operator.add, map(operator.mul, data, coefficients))

    def log_complement(self, u: Tensor) -> Tensor:
        """log(1 − exp(−e^u)): log F from the log cumulative hazard."""
        return self.where(u < -36.0, u, self.log1mexp(-self.exp(self.clip(u, -37.0, 7.0))))

    def flip(self, u: Tensor) -> Tensor:
        """log(−log F) from log(−log S). The function is its own inverse."""
        return self.where(u > 3.6, -self.exp(u), self.log(-self.log_complement(self.minimum(u, 3.7))))

    def log_flip_slope(self, u: Tensor, v: Tensor) -> Tensor:
        """log|dv/du| at v = flip(u), in two forms, each free of cancellation in its own tail."""
        excess = self.log_exprel(self.where(u < 0, u, v))
        return self.where(u < 0, -excess - v, u + excess)

    def flip_slope(self, u: Tensor, v: Tensor) -> Tensor:
        """dv/du itself."""
        return -self.exp(self.log_flip_slope(u, v))

    def log_exprel(self, u: Tensor) -> Tensor:
        """log((e^x − 1)/x) at x = e^u."""
        x = self.exp(self.clip(u, -700.0, 4.0))
        small = self.where(u < -12.0, x / 2, self.log(self.expm1(x + 1e-30) / (x + 1e-30)))
        return self.where(u > 3.6, self.exp(u) - u, small)

    def log_expm1(self, u: Tensor) -> Tensor:
        """log(e^x − 1) at x = e^u."""
        return u + self.log_exprel(u)

    def log_softplus(self, u: Tensor) -> Tensor:
        """log(log(1 + e^u)), the inverse of `log_expm1`."""
        return self.where(u < -36.0, u, self.log(self.softplus(self.maximum(u, -37.0))))

    def link(self, log_cdf: Tensor, log_sf: Tensor) -> Tensor:
        """log(−log S), from whichever of log F and log S is the smaller and so the more exact."""
        from_cdf = self.flip(self.log(-self.minimum(log_cdf, -0.5)))
        return self.where(log_cdf < log_sf, from_cdf, self.log(-self.minimum(log_sf, -0.5)))

    def log_mills(self, z: Tensor) -> Tensor:
        """log(Φ(−z)/φ(z)), for the standard normal distribution."""
        upper, lower = self.maximum(z, -2.0), self.minimum(z, 0.0)
        return LOG_SQRT_2PI + self.where(
            z > -1.0,
            self.log(self.erfcx(upper / 2**0.5) / 2),
            self.log1p(-self.erfc(-lower / 2**0.5) / 2) + lower**2 / 2,
        )

    def normal_level(self, z: Tensor) -> Tensor:
        """log(−log Φ(−z)): the log cumulative hazard of the standard normal distribution."""
        size = self.where(z < 0, -z, z)
        smaller_tail = self.log(size**2 / 2 + LOG_SQRT_2PI - self.log_mills(size))
        return self.where(z < 0, self.flip(smaller_tail), smaller_tail)

    def log_gamma_kernel(self, a: Tensor, log_x: Tensor) -> Tensor:
        """log(x^a·e^−x/Γ(a)). For a large a the three terms cancel, so Stirling's series is used (Loader 2000)."""
        gap = log_x - self.log(a)
        large = a * (gap - self.expm1(gap)) + self.log(a) / 2 - LOG_SQRT_2PI - 1 / (12 * a)
        return self.where(a > _LARGE_SHAPE, large, a * log_x - self.exp(log_x) - self.gammaln(a))

    def gamma_tail(self, a: Tensor, log_x: Tensor) -> Tensor:
        """log(T/(x·f(x))) for a gamma(a) law, where T is S(x) if x > a + 1 and F(x) otherwise.

        With t = x·e^±s the ratio is ∫ exp(±a·s − x·(e^±s − 1)) ds, which a fixed double-exponential
        rule integrates to about 1e-11. Unlike the library functions it never underflows, and it has
        a gradient in a. The lower tail steps once, from a to a + 1, so that its integrand has one scale.
        """
        x = self.exp(self.minimum(log_x, 700.0))
        upper = x > a + 1
        sign, order = self.where(upper, 1.0, -1.0), self.where(upper, a, a + 1)
        width = 1 / (sign * (x - order) + self.sqrt(x + 1e-300))
        s = self.last_axis(sign * width) * _GAMMA_NODES
        exponent = self.last_axis(order) * s - self.last_axis(x) * self.expm1(s)
        integral = width * (self.exp(exponent) * _GAMMA_WEIGHTS).sum(axis=-1)
        return self.where(upper, self.log(integral), self.log1p(x * integral) - self.log(a))


class Wrapped(Ops):
    """Takes what it lacks from other modules, so a user's formula can call any of their functions."""

    def __init__(self, *modules: ModuleType) -> None:
        self._modules = modules

    def __getattr__(self, name: str) -> Callable[..., Tensor]:
        for module in () if name.startswith("_") else self._modules:
            if hasattr(module, name):
                setattr(self, name, getattr(module, name))
                return getattr(module, name)
        raise AttributeError(f"The array module has no function {name!r}")


def _flip(u: Array) -> Array:
    return np.log(np.log1p(1 / np.expm1(np.exp(u))))


def _log_exprel(u: Array) -> Array:
    x = np.exp(u)
    return np.where(u < -7.0, x * (0.5 + x / 24), np.log(np.expm1(x) / x))


def _log_mills(z: Array) -> Array:
    z = np.asarray(z, float)
    found = np.asarray(LOG_SQRT_2PI + np.log(special.erfcx(z / 2**0.5) / 2))
    if (lower := z <= -1.0).any():
        found[lower] = LOG_SQRT_2PI + np.log1p(-special.erfc(-z[lower] / 2**0.5) / 2) + z[lower] ** 2 / 2
    return found


# Beyond the ends of its table, a function with tails equals these limiting forms to the last digit.
_FLIP = CubicTable(_flip, -36.0, 3.6, (lambda u: np.log(-u), lambda u: -np.exp(u)))
_LOG_EXPREL = CubicTable(_log_exprel, -36.0, 3.6, (lambda u: np.exp(u) / 2, lambda u: np.exp(u) - u))
_LOG_FLIP_SLOPE = CubicTable(
    lambda u: Ops.log_flip_slope(NUMPY, u, _flip(u)), -36.0, 3.6, (lambda u: -np.log(-u), lambda u: u)
)
_FLIP_SLOPE = CubicTable(
    lambda u: -np.exp(Ops.log_flip_slope(NUMPY, u, _flip(u))), -36.0, 3.6, (lambda u: 1 / u, lambda u: -np.exp(u))
)
_LOG_MILLS = CubicTable(_log_mills, -20.0, 20.0)
_NORMAL_LEVEL = CubicTable(lambda z: Ops.normal_level(NUMPY, z), -20.0, 20.0)
_SOFTPLUS = CubicTable(lambda x: Ops.softplus(NUMPY, x), -36.0, 36.0, (np.exp, lambda x: x))
_LOG_SOFTPLUS = CubicTable(lambda u: Ops.log_softplus(NUMPY, u), -36.0, 36.0, (lambda u: u, np.log))


class _NumpyOps(Wrapped):
    """Quicker forms. They may overflow in a branch that is not taken, which would spoil only a gradient."""

    def log_sum(self, a: Tensor, b: Tensor) -> Tensor:
        return np.maximum(a, b) + np.log1p(np.exp(np.fmin(-np.abs(a - b), 0)))

    @quiet
    def log_total(self, logs: Sequence[Tensor]) -> Tensor:
        top = reduce(np.maximum, logs)
        shift = np.where(np.isfinite(top), top, 0.0)
        return shift + np.log(sum(np.exp(term - shift) for term in logs))

    def sum_of_products(self, data: Sequence[Tensor], coefficients: Sequence[Tensor]) -> Tensor:
        """Where the data vary by row alone, and the coefficients by point alone, it is one product of matrices."""
        if len(data) > 2 and all(isinstance(x, np.ndarray) and x.ndim > 1 and x.size == len(x) for x in data):
            shape = np.broadcast_shapes((1,) * max(x.ndim for x in data), *set(map(np.shape, coefficients)))
            if shape[0] == 1 and all(x.ndim == len(shape) for x in data):
                rows, points = np.empty((len(data), max(map(len, data)))), np.empty((len(data), *shape))
                for i, (x, coefficient) in enumerate(zip(data, coefficients, strict=True)):
                    rows[i], points[i] = x.ravel(), coefficient
                return (rows.T @ points.reshape(len(data), -1)).reshape(rows.shape[1], *shape[1:])
        return super().sum_of_products(data, coefficients)

    @quiet
    def log_complement(self, u: Tensor) -> Tensor:
        return np.where(u < -36.0, u, -np.log1p(1 / np.expm1(np.exp(u))))

    @quiet
    def flip(self, u: Tensor) -> Tensor:
        return _FLIP(u)

    @quiet
    def log_flip_slope(self, u: Tensor, v: Tensor) -> Tensor:
        return super().log_flip_slope(u, v) if is_short(u) else _LOG_FLIP_SLOPE(u)

    @quiet
    def flip_slope(self, u: Tensor, v: Tensor) -> Tensor:
        return super().flip_slope(u, v) if is_short(u) else _FLIP_SLOPE(u)

    @quiet
    def log_exprel(self, u: Tensor) -> Tensor:
        return _LOG_EXPREL(u)

    @quiet
    def log_mills(self, z: Tensor) -> Tensor:
        return _LOG_MILLS(z)

    @quiet
    def normal_level(self, z: Tensor) -> Tensor:
        return _NORMAL_LEVEL(z)

    @quiet
    def softplus(self, x: Tensor) -> Tensor:
        return np.logaddexp(x, 0.0) if is_short(x) else _SOFTPLUS(x)

    @quiet
    def log_softplus(self, u: Tensor) -> Tensor:
        return _LOG_SOFTPLUS(u)

    def log_gamma_kernel(self, a: Tensor, log_x: Tensor) -> Tensor:
        if np.any(a > _LARGE_SHAPE):
            return super().log_gamma_kernel(a, log_x)
        return a * log_x - np.exp(log_x) - special.gammaln(a)

    def gamma_tail(self, a: Tensor, log_x: Tensor) -> Tensor:
        """SciPy's incomplete gamma functions are quicker, wherever they do not underflow."""
        a, log_x = np.broadcast_arrays(np.asarray(a, float), log_x)
        x = np.exp(log_x)
        upper, tail = x > a + 1, np.empty(a.shape)
        tail[upper] = special.gammaincc(a[upper], x[upper])
        tail[~upper] = special.gammainc(a[~upper], x[~upper])
        ratio = np.array(np.log(tail) - self.log_gamma_kernel(a, log_x))
        far = (tail < 1e-280) | (x < 1e-280)
        if far.any():
            ratio[far] = super().gamma_tail(a[far], log_x[far])
        return ratio


_LARGE_SHAPE = 1e6
_STEPS = np.arange(-3.3, 3.9, 0.125)
_GAMMA_NODES = np.exp(_STEPS - np.exp(-_STEPS))
_GAMMA_WEIGHTS = 0.125 * _GAMMA_NODES * (1 + np.exp(-_STEPS))

NUMPY: Ops = _NumpyOps(np, special)  # type: ignore[abstract]  # the functions come from __getattr__


def distinct_columns(matrix: Array) -> tuple[Array, Array]:
    """The distinct columns, and the position among them of each one. It is far quicker than `np.unique`."""
    hashes = np.zeros(matrix.shape[1], np.uint64)
    for row in matrix:  # equal columns come together in the order of a hash of their bits
        bits = np.asarray(row + 0.0, np.float64).view(np.uint64)
        hashes = (hashes ^ bits ^ (bits >> np.uint64(32))) * np.uint64(0x9E3779B97F4A7C15)
        hashes ^= hashes >> np.uint64(29)
    order = np.argsort(hashes)
    first, tied = np.ones(len(order), bool), np.flatnonzero(np.diff(hashes[order]) == 0)
    first[tied + 1] = (matrix[:, order[tied]] != matrix[:, order[tied + 1]]).any(axis=0)
    index = np.empty(len(order), int)
    index[order] = np.cumsum(first) - 1
    return matrix.take(order[first], axis=1), index
