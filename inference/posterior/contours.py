"""The distribution of a smooth function over a lattice, to far better than the spacing of the nodes.

Along one axis, the function and the weights are interpolated by polynomials of degree seven. Where the
function crosses a level, the weight on either side is integrated exactly. The sum over these lines is
smooth in the other axes, where the trapezoid rule keeps its accuracy.
"""

from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from lifezoo.models.numerics.arrays import Array, quiet
from lifezoo.models.numerics.roots import solve_increasing

_POWERS = np.arange(8)
_TO_COEFFICIENTS = np.linalg.inv(np.vander(np.arange(-3.0, 5), increasing=True)).T
_CELL_RULE = _TO_COEFFICIENTS @ (1 / (_POWERS + 1))
_HUGE = 1e150


@quiet
def steepest_axis(values: Array, weights: Array, steps: Array) -> int | None:
    """The axis along which `values` change most, or None if they are constant nearly everywhere."""
    if not len(steps):
        return None
    main = np.flatnonzero(weights > 1e-3 * weights.max())
    main = main[:: len(main) // 400 * 2 + 1]
    flat, weight = values.ravel(), weights.ravel()[main]
    strides = np.cumprod([1, *values.shape[:1:-1]])[::-1, None]
    slopes = np.abs(flat[np.minimum(main + strides, flat.size - 1)] - flat[main]) / steps[:, None]
    slopes[~(slopes < np.inf)] = 0
    moving = slopes.max(axis=0) > 1e-12 * np.abs(flat[main])
    if weight[moving].sum() < 0.02 * weight.sum() or len(np.unique(flat[main])) <= 2:
        return None
    slopes[-1] *= 2.5  # quantities tend to be monotone along the last axis
    return int(np.argmax(np.log(slopes[:, moving] / slopes[:, moving].max(axis=0) + 1e-3) @ weight[moving]))


def _roughness(coefficients: Array) -> Array:
    """About the error of each interpolating polynomial, from its two highest terms."""
    return 6 * np.abs(coefficients[:, 7]) + 0.75 * np.abs(coefficients[:, 6])


class Contours:
    def __init__(self, values: Array, weights: Array, axis: int) -> None:
        self.axis, self.size = axis, values.ndim - 1
        if axis < self.size - 1:
            # Each row has its own centre and width, so the weights can be rough from row to row. Their sums are not.
            highest, lowest = np.fmax.reduce(values, axis=-1), np.fmin.reduce(values, axis=-1)
            if not np.any(highest - lowest > 1e-12 * np.abs(highest)):
                values, weights = highest[..., None], weights.sum(axis=-1, keepdims=True)
        values = np.moveaxis(np.fmax(np.minimum(values, _HUGE), -_HUGE), axis + 1, -1)
        weights = np.moveaxis(weights, axis + 1, -1)
        used = weights.sum(axis=-1) > 1e-15
        others = [a for a in range(self.size) if a != axis]
        self.signs = dict(zip(others, 1.0 - 2 * (np.array(np.nonzero(used))[1:] % 2), strict=True))
        self.values, self.weights = values[used], weights[used]
        padded = np.zeros((2, len(self.values), self.values.shape[1] + 6))
        padded[0, :, 3:-3], padded[1, :, 3:-3] = self.values, self.weights
        padded[0, :, :3], padded[0, :, -3:] = self.values[:, :1], self.values[:, -1:]
        self.windows = sliding_window_view(padded, 8, axis=2)
        if values.shape[-2:-1] == (1,):
            self.signs.pop(self.size - 1, None)
        self.below = np.zeros_like(self.values)
        np.cumsum(np.einsum("lck,k->lc", self.windows[1], _CELL_RULE), axis=1, out=self.below[:, 1:])

    @cached_property
    def _ordered(self) -> tuple[Array, Array]:
        """The values in order, with the weight up to each: a first guess at the quantiles."""
        values, weights = (part[self.weights > 1e-13] for part in (self.values, self.weights))
        order = np.argsort(values)
        return values[order], np.cumsum(weights[order])

    @quiet
    def at(self, levels: Array) -> tuple[Array, Array, Array]:
        """For each level: the weight at or below it on each line, the density, and the interpolation error."""
        under = self.values <= levels[:, None, None]
        which, line, cell = np.nonzero(under[..., 1:] != under[..., :-1])
        values, weights = self.windows[:, line, cell]
        values = values - levels[which, None]
        curve, mass = values @ _TO_COEFFICIENTS, weights @ _TO_COEFFICIENTS
        chord = values[:, 4] - values[:, 3]
        root = straight = -values[:, 3] / chord
        rates = curve[:, 1:] * _POWERS[1:]
        for _ in range(2):
            powers = np.vander(root, 8, increasing=True)
            slope = (rates * powers[:, :-1]).sum(axis=1)
            root = root - (curve * powers).sum(axis=1) / slope
        doubt = _roughness(curve) / np.abs(chord)
        wild = ~((np.abs(root - 0.5) <= 0.5 + 1e-9) & (doubt < 0.1) & (slope * chord > 0))
        root, slope = np.where(wild, straight, root), np.where(wild, chord, slope)
        powers = np.vander(root, 8, increasing=True)
        height = (mass * powers).sum(axis=1)
        reached = self.below[line, cell] + root * (mass * powers / (_POWERS + 1)).sum(axis=1)
        lines = under[..., -1] * self.below[:, -1]
        np.add.at(lines, (which, line), np.sign(chord) * reached)
        density = np.bincount(which, height / np.abs(slope), len(levels))
        return (
            lines,
            density,
            np.bincount(which, np.abs(height) * np.where(wild, 0.2, 4 * doubt) + 4 * _roughness(mass), len(levels)),
        )

    @quiet
    def quantiles(self, probs: Array) -> tuple[Array, Array, float]:
        """The quantiles, their errors by axis, and the interquartile range."""
        ordered, below = self._ordered
        at = np.minimum(np.searchsorted(below, np.append(probs, (0.25, 0.75))), len(ordered) - 1)
        start, (low, high) = ordered[at[:-2]], ordered[at[-2:]]
        spread = high - low
        if not 0 < spread < _HUGE / 10:
            spread = max(float(np.median(np.abs(np.diff(self.values[np.abs(self.values) < _HUGE])))), 1e-300)
        solved = np.flatnonzero((np.abs(start) < _HUGE) & (probs > 0) & (probs < 1))
        errors = np.zeros((self.size, len(probs)))

        def gap(x: Array, rows: Array) -> tuple[Array, Array]:
            rows = solved[rows]
            lines, density, errors[self.axis, rows] = self.at(start[rows] + spread * x)
            for axis, signs in self.signs.items():
                errors[axis, rows] = np.abs(lines @ signs - probs[rows] * (self.below[:, -1] @ signs))
            errors[:, rows] /= np.maximum(
                density, 1e-3 * np.minimum(probs, 1 - probs)[rows] / (spread + np.abs(start[rows]))
            )
            return lines.sum(axis=1) - probs[rows], density * spread

        if len(solved):
            start[solved] += spread * solve_increasing(gap, np.zeros(len(solved)), reach=1.0, tolerance=1e-3)
        # Far out in a heavy tail, an error is judged against the distance from the middle.
        errors /= np.maximum(1, np.abs(start - (low + high) / 2) / spread) if high - low < _HUGE / 10 else 1
        return np.where(np.abs(start) < _HUGE, start, np.sign(start) * np.inf), errors, spread
