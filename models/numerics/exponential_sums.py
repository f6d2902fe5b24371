"""The law of T = Σ E_i/γ_i, the cumulative hazard that passes until an ordered value is reached.

It is a gamma law for equal γs, a beta law for evenly spaced γs, and otherwise a phase-type law,
computed by uniformization: every sum has positive terms, so nothing cancels. All methods work on
x = log T.
"""

from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from scipy import special

from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.numerics.arrays import NUMPY, Array, quiet

_MAX_WORK = 3e9


class Waiting:
    def __init__(self, gammas: Array) -> None:
        self.gammas = np.sort(gammas)
        means = 1 / self.gammas
        self.mean, self.sd = float(means.sum()), float(np.sqrt((means**2).sum()))
        self.spread = self.sd / self.mean
        self.centre = float(np.log(self.mean) - self.spread**2 / 4)
        self._nodes: dict[int, tuple[Array, Array]] = {}

    @quiet
    def link(self, x: Array) -> tuple[Array, Array]:
        """log(−log P(log T > x)) and its slope. The curve is nearly straight in both tails."""
        if len(self.gammas) == 1:
            return x + np.log(self.gammas[0]), np.ones(1)
        spline, first, last, top, gain = self._table
        inner = np.clip(x, first, last)
        level, slope = spline(inner), spline(inner, 1)
        level = np.where(x < first, level + slope * (x - first), level)
        if np.any(beyond := x > last):  # the hazard of T is constant from there on
            growth = np.logaddexp(0, np.log(gain) + np.log(np.expm1(np.minimum(x - last, 700))))
            level = np.where(beyond, top + growth + np.maximum(x - last - 700, 0), level)
            slope = np.where(beyond, gain * np.exp(np.minimum(x - last, 700) - growth), slope)
        return level, slope

    @quiet
    def log_pdf(self, x: Array) -> Array:
        """The log density of log T."""
        level, slope = self.link(x)
        return np.where(level < np.inf, level - np.exp(level) + np.log(slope), -np.inf)

    def draw(self, size: int, rng: np.random.Generator) -> Array:
        step = self._even_step
        if step == 0:
            return np.log(rng.gamma(len(self.gammas), 1 / self.gammas[0], size))
        if step is not None:
            odds = rng.gamma(len(self.gammas), size=size) / rng.gamma(self.gammas[0] / step, size=size)
            return np.log(np.log1p(odds) / step)
        return np.log(sum(rng.exponential(1 / gamma, size) for gamma in self.gammas))

    @quiet
    def nodes(self, level: int) -> tuple[Array, Array]:
        """Points x and log weights for ∫ dx, reaching densities of e^−640. Each level halves the step."""
        if level not in self._nodes:
            step = 0.5 / 2**level
            t = np.arange(-19, 19 + step, step) / 3
            # Densest a little above the middle, where the density falls off fastest.
            x = self.centre + self.spread * (self.spread + 2.4 * np.sinh(t))
            log_step = np.log(0.8 * self.spread * step * np.cosh(t))
            keep = self.log_pdf(x) > -640
            self._nodes[level] = x[keep], log_step[keep]
        return self._nodes[level]

    @cached_property
    def _even_step(self) -> float | None:
        steps = np.diff(self.gammas)
        if not len(steps) or np.ptp(self.gammas) <= 1e-13 * self.gammas[0]:
            return 0.0
        return float(steps.mean()) if np.ptp(steps) <= 1e-14 * self.gammas[-1] else None

    @cached_property
    @quiet
    def _table(self) -> tuple[Any, float, float, float, float]:
        from scipy.interpolate import CubicSpline

        x = self.centre + 2 * self.spread * np.sinh(np.linspace(-3.75, 3.75, 301))
        cdf, sf = self._tails(np.exp(x))
        known = np.minimum(cdf, sf) > 1e-280
        x, level = x[known], NUMPY.link(np.log(cdf[known]), np.log(sf[known]))
        spline = CubicSpline(x, level)
        return spline, x[0], x[-1], level[-1], float(spline(x[-1], 1))

    def _tails(self, t: Array) -> tuple[Array, Array]:
        count, least, step = len(self.gammas), self.gammas[0], self._even_step
        if step == 0:
            return special.gammainc(count, least * t), special.gammaincc(count, least * t)
        if step is None:
            return self._uniformized(t)
        spent, left = -np.expm1(-step * t), np.exp(-step * t)
        small = spent < 0.5
        a, b = np.where(small, count, least / step), np.where(small, least / step, count)
        z = np.where(small, spent, left)
        below = t < self.mean  # only the smaller tail is computed, and the other follows from it
        tail = np.empty_like(t)
        direct = small == below
        tail[direct] = special.betainc(a[direct], b[direct], z[direct])
        tail[~direct] = special.betaincc(a[~direct], b[~direct], z[~direct])
        return np.where(below, tail, 1 - tail), np.where(below, 1 - tail, tail)

    def _uniformized(self, t: Array) -> tuple[Array, Array]:
        """T is the time of event N of a Poisson process of the top rate, N a sum of geometric counts."""
        from scipy.signal import lfilter

        rate = self.gammas[-1]
        horizon = self.mean + 12 * self.sd + 40 / self.gammas[0]
        length = int(min(rate * horizon + 12 * np.sqrt(rate * horizon) + 60, 1e12))
        if length > 2e7 or length * len(self.gammas) > _MAX_WORK:
            raise LifezooError(
                f"The target lies {len(self.gammas):,} steps on, with unevenly spaced numbers at risk from "
                f"{self.gammas[0]:g} to {rate:g}. That is too large to compute: predict an earlier value."
            )
        pmf = np.zeros(length + 1)
        pmf[0] = 1.0
        for chance in self.gammas / rate:
            pmf = lfilter([0, chance], [1, chance - 1], pmf)
            pmf[pmf < 1e-300] = 0  # subnormal numbers are slow
        reached, ahead = np.cumsum(pmf), np.append(np.cumsum(pmf[:0:-1])[::-1], 0)
        events = np.arange(length + 1)
        log_factorials = special.gammaln(events + 1)
        cdf, sf = np.zeros_like(t), np.zeros_like(t)
        # In the upper tail, counts beyond `length` would matter: stop well short of the horizon.
        usable = np.flatnonzero(t < horizon - 4 * self.sd - 20 / self.gammas[0])
        for block in np.array_split(usable, len(usable) if length > 3000 else 4):
            mean = rate * t[block, None]
            reach = 40 * np.sqrt(mean[-1, 0]) + len(self.gammas) + 40
            window = slice(int(max(mean[0, 0] - reach, 0)), int(mean[-1, 0] + reach))
            poisson = np.exp(events[window] * np.log(mean) - mean - log_factorials[window])
            cdf[block], sf[block] = (poisson * reached[window]).sum(1), (poisson * ahead[window]).sum(1)
        return cdf, sf


def waiting(gammas: Array) -> Waiting:
    """The law for these γs. Short ones are remembered, as studies ask for the same law many times."""
    return _remembered(tuple(gammas)) if len(gammas) <= 2000 else Waiting(gammas)


@lru_cache(maxsize=256)
def _remembered(gammas: tuple[float, ...]) -> Waiting:
    return Waiting(np.array(gammas))
