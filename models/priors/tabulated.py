"""Any smooth prior as a spline of its log density, which PyTensor can differentiate and a file can hold."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np

from lifezoo.models.basics.errors import LifezooError, warn
from lifezoo.models.numerics.arrays import NUMPY, Array, Ops, Tensor, quiet
from lifezoo.models.priors.base import NOTHING, Continuous, Given, Prior, Size, between, unsqueezed

_STEP = 0.01


class Origin(NamedTuple):
    """The distribution that a table was made from, so that a PyMC model can name it."""

    library: str
    kind: str
    given: tuple[Any, ...] = ()
    named: Mapping[str, Any] = {}


@dataclass(frozen=True, repr=False)
class Tabulated(Continuous):
    """Log densities of w at centre + spread·sinh(first + 0.01·i), continued by straight lines."""

    label: str
    real: bool
    low: float
    high: float
    centre: float = 0.0
    spread: float = 1.0
    first: float = 0.0
    values: tuple[float, ...] = ()
    origin: Origin | None = field(default=None, compare=False)
    bounded: ClassVar[bool] = True

    def __repr__(self) -> str:
        return self.label

    def adapted(self, name: str, real: bool) -> Prior:
        if real != self.real:
            raise LifezooError(f"{self!r} was made for another kind of parameter than {name}. Make it anew.")
        return self

    @property
    def structure(self) -> tuple[object, ...]:
        return "Tabulated", self.low > -np.inf, self.high < np.inf

    @cached_property
    def _knots(self) -> Array:
        return self.centre + self.spread * np.sinh(self.first + _STEP * np.arange(len(self.values)))

    @cached_property
    def _numbers(self) -> Array:
        """Six settings, then the origin and the four coefficients of each piece."""
        from scipy.interpolate import CubicSpline

        knots, spline = self._knots, CubicSpline(self._knots, self.values)
        ends = [[knots[i], 0, 0, spline(knots[i], 1), self.values[i]] for i in (0, -1)]
        pieces = np.vstack([ends[0], np.column_stack([knots[:-1], spline.c.T]), ends[1]])
        bounds = np.nan_to_num([self.low, self.high], posinf=0, neginf=0)
        return np.r_[bounds, self.centre, self.spread, self.first, len(knots), pieces.ravel()]

    def numbers(self, real: bool, grid: Mapping[str, Tensor]) -> Array:
        return self._numbers

    def place(self, xp: Ops, w: Tensor, h: Tensor, p: Given, real: bool) -> tuple[Tensor, Tensor]:
        low, high = h[0], h[1]
        if self.low > -np.inf and self.high < np.inf:
            value, density = between(xp, w, low, high, real)
            return value, density + xp.log(high - low)
        if not real:
            return w + xp.where(low > 0, xp.softplus(xp.log(low + 1e-320) - w), 0.0), w
        if self.low > -np.inf:
            return low + xp.softplus(w - low), -xp.softplus(low - w)
        if self.high < np.inf:
            return high - xp.softplus(high - w), -xp.softplus(w - high)
        return w, 0.0

    def coordinate(self, xp: Ops, value: Tensor, h: Tensor, p: Given, real: bool) -> Tensor:
        low, high = h[0], h[1]
        if self.low > -np.inf and self.high < np.inf:
            return unsqueezed(xp, value, low, high, real)
        if not real:
            return xp.log(value - low)
        if self.low > -np.inf:
            return low + xp.log_expm1(xp.log(value - low))
        return high - xp.log_expm1(xp.log(high - value)) if self.high < np.inf else value

    def support(self, real: bool) -> tuple[float, float]:
        return self.low, self.high

    def log_density(self, xp: Ops, w: Tensor, h: Tensor, p: Given, real: bool) -> Tensor:
        piece = xp.clip(xp.floor((xp.arcsinh((w - h[2]) / h[3]) - h[4]) / _STEP) + 1, 0, h[5])
        origin, a, b, c, d = (xp.take(h, 6 + 5 * piece + i) for i in range(5))
        return ((a * (w - origin) + b) * (w - origin) + c) * (w - origin) + d

    def guess(self, real: bool) -> tuple[float | None, float]:
        return self.centre, self.spread

    @cached_property
    def _below(self) -> Array:
        """The probability below each knot."""
        density = np.exp(self.values)
        below = np.append(0, np.cumsum(np.diff(self._knots) * (density[1:] + density[:-1])))
        return below / below[-1]

    @quiet
    def draw(self, rng: np.random.Generator, size: Size, p: Given, real: bool) -> Array:
        return self.place(NUMPY, np.interp(rng.random(size), self._below, self._knots), self._numbers, p, real)[0]

    def cdf(self, log_value: Array, p: Given, real: bool) -> Array:
        return np.interp(log_value, self.place(NUMPY, self._knots, self._numbers, p, real)[0], self._below)


@quiet
def tabulate(distribution: Any, label: str, origin: Origin, name: str, real: bool) -> Tabulated:
    support = distribution.support() if callable(distribution.support) else distribution.support
    low, high = (float(end) for end in support)
    lost = 0.0
    if not real and (low <= 0 or low == np.finfo(float).eps):  # PreliZ starts open supports at the machine epsilon
        low, lost = 0.0, float(distribution.cdf(0.0))
        if lost > 0.999:
            raise LifezooError(f"{name} must be positive, but its prior {label} is almost all below zero.")
        if lost > 1e-3:
            warn(f"{name} must be positive, so its prior {label} is cut at zero, which removes {lost:.1%} of it.")
    blank = Tabulated(label, real, low, high, origin=origin)

    def place(w: Array) -> tuple[Array, Array]:
        value, slope = blank.place(NUMPY, w, np.array([low, high]), NOTHING, real)
        return value if real else np.exp(value), slope

    inverse = distribution.ppf if hasattr(distribution, "ppf") else distribution.icdf
    wanted = inverse(lost + (1 - lost) * np.array([0.16, 0.5, 0.84]))
    lower, upper = np.full(3, -1e6), np.full(3, 1e6)
    for _ in range(70):
        middle = (lower + upper) / 2
        short = place(middle)[0] < wanted
        lower, upper = np.where(short, middle, lower), np.where(short, upper, middle)
    centre, spread = float(lower[1]), float(lower[2] - lower[0]) / 2
    steps = _STEP * np.arange(-800, 801)
    value, slope = place(centre + spread * np.sinh(steps))
    # Beside a bound, a rounded value no longer tells the density of its own w.
    usable = (value > low + 1e-9 * abs(low) + 1e-250 if low > -np.inf else True) & (np.abs(value) < 1e150)
    usable &= value < high - 1e-9 * abs(high) if high < np.inf else True
    values = np.full(len(steps), -np.inf)
    values[usable] = distribution.logpdf(value[usable])
    usable &= values > -600
    values += slope - np.log1p(-lost)
    # Far out, rounding can stop a library's density from falling. Then the table ends where it first is negligible.
    for kept in (usable, usable & (values > values[800] - 30)):
        start = 801 - int(np.argmin(np.append(kept[800::-1], False)))
        stop = 800 + int(np.argmin(np.append(kept[800:], False)))
        if stop - start > 20:
            heights = tuple(values[start:stop].tolist())
            table = replace(blank, centre=centre, spread=spread, first=steps[start], values=heights)
            if abs(_mass(table) - 1) < 1e-3:
                return table
    raise LifezooError(f"The prior of {name}, {label}, has gaps or jumps in its density. Use a smooth one.")


def _mass(table: Tabulated) -> float:
    t = np.linspace(-14, 14, 5601)
    w, numbers = table.centre + table.spread * np.sinh(t), table.numbers(table.real, {})
    density = np.exp(table.log_density(NUMPY, w, numbers, NOTHING, table.real))
    return float(np.trapezoid(density * table.spread * np.cosh(t), t))
