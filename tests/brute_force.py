"""A Weibull posterior by brute force, on a dense grid. It shares no formula with lifezoo."""

import numpy as np
from scipy import special
from scipy.integrate import cumulative_simpson
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq


class WeibullGrid:
    """Under the prior 1/scale, and for the log shape N(0.5, 1) or else flat.

    The axes are the log shape, and u = shape·log(anchor/scale), the log cumulative hazard at the anchor.
    """

    def __init__(self, sample, flat=False, size=(700, 2400)):
        units = sample.units
        self.anchor = np.log(sample.marks).mean()

        def log_density(log_shape, u):
            shape, total = np.exp(log_shape), -log_shape - (not flat) * (log_shape - 0.5) ** 2 / 2
            for low, high, count in zip(units.low, units.high, units.count, strict=True):
                start, end = (u + shape * (np.log(t) - self.anchor) for t in (low, high))
                if low == high:
                    term = log_shape + start - np.exp(start)
                else:
                    term = -np.exp(start) + np.log(-np.expm1(np.exp(start) - np.exp(end)))
                total = total + count * term
            return np.nan_to_num(total, nan=-np.inf, neginf=-np.inf)

        with np.errstate(all="ignore"):
            rough, wide = np.linspace(-14, 8, 221)[:, None], np.sinh(np.linspace(-8, 8, 1601))
            heights = log_density(rough, wide).max(axis=1)
            inside = rough[heights > heights.max() - 22]
            self.log_shape = np.linspace(inside.min() - 0.1, inside.max() + 0.1, size[0])[:, None]
            heights = log_density(self.log_shape, wide)
            inside = heights > heights.max(axis=1, keepdims=True) - 25
            low, high = (
                wide[np.maximum(inside.argmax(axis=1) - 1, 0)],
                wide[-np.maximum(inside[:, ::-1].argmax(axis=1), 1)],
            )
            self.u = np.linspace(low, high, size[1], axis=1)
            self.weights = np.exp(log_density(self.log_shape, self.u) - heights.max()) * (high - low)[:, None]
        self.weights /= self.weights.sum()
        self.shape = np.exp(self.log_shape)

    def shape_quantile(self, prob):
        below = cumulative_simpson(self.weights.sum(axis=1), initial=0)
        return np.exp(CubicSpline(self.log_shape[:, 0], below / below[-1] - prob).roots(extrapolate=False)[0])

    def percentile_quantile(self, percent, prob):
        below = cumulative_simpson(self.weights, axis=1, initial=0)

        def gap(log_t):
            edges = np.log(-np.log1p(-percent / 100)) - self.shape[:, 0] * (log_t - self.anchor)
            return 1 - prob - sum(map(np.interp, edges, self.u, below))

        return np.exp(brentq(gap, -300, 300, xtol=1e-9))

    def order_statistic_quantile(self, n, k, prob):
        kept = self.weights > 1e-14
        u, shape = self.u[kept], np.broadcast_to(self.shape, kept.shape)[kept]
        grid = np.linspace(-45, 5, 50_001)
        table = special.betainc(k, n - k + 1, -np.expm1(-np.exp(grid)))

        def gap(log_t):
            return self.weights[kept] @ np.interp(u + shape * (log_t - self.anchor), grid, table) - prob

        return np.exp(brentq(gap, -300, 300, xtol=1e-8))
