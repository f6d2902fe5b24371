"""The likelihood with a random effect integrated out, group by group.

Given the other parameters, the groups are independent, and each is an integral over its standardised effect z. The
rule is Gauss and Hermite's, moved to the peak of each integrand and scaled by its width (Liu and Pierce 1994).
Of several effects only the first is integrated, and the others are held at zero. That serves as a sampler's start.
"""

from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.special import ndtr, roots_hermitenorm

from lifezoo.models.likelihood.terms import Function
from lifezoo.models.numerics.arrays import LOG_SQRT_2PI, Array, quiet
from lifezoo.models.regression.parameter_map import ParameterMap
from lifezoo.models.tree import Values

_ELEMENTS = 50_000
_FEW = 200
"""So few values are those of a search, whose differences need a smooth and exact result."""
_ORDERS = (5, 7, 11, 17, 31, 61)
_TOLERANCE = 4e-3
"""For the error of the log likelihood, as it varies over the posterior."""
_IRRELEVANT = 25.0
"""So far below the mode, a rough value will do."""
_STENCIL = np.array([0.0, -1, 1])[:, None]
_TABLE = 2.5 * np.sinh(np.linspace(-2.05, 2.05, 49))[:, None]


@lru_cache
def _rule(order: int) -> tuple[Array, Array]:
    nodes, weights = roots_hermitenorm(order)
    return nodes[:, None], (np.log(weights) + nodes**2 / 2 - LOG_SQRT_2PI)[:, None]


class _Forecast(NamedTuple):
    """Each group's likelihood as a normal curve in its effect, whose peak and log precision are linear in the rest."""

    names: list[str]
    origin: Array
    coefficients: Array
    """(2, groups, 1 + names)"""
    top: float
    """The log likelihood near the mode."""

    def peaks(self, p: Values, spread: Array, size: int) -> tuple[Array, Array]:
        offsets = np.array([np.broadcast_to(p.logs[name], size) for name in self.names]) - self.origin
        best, log_precision = self.coefficients[..., :1] + self.coefficients[..., 1:] @ offsets
        information = spread * np.exp(np.clip(log_precision, -40, 40))
        precision = 1 + spread * information
        return (information * best / precision)[:, None], precision[:, None] ** -0.5


class Marginal:
    def __init__(self, mapping: ParameterMap, folded: Mapping[Function, Array], only: int | None = None) -> None:
        """With `only`, it is that of the one group with this number."""
        self.mapping, self.effect, self._parts = mapping, mapping.effects[0], []
        self.count = len(self.effect.groups) if only is None else 1
        for function, columns in folded.items():
            place = function.times + mapping.feature_count
            if (columns := columns if only is None else columns[:, columns[place] == only]).size:
                groups = columns[place].astype(int) * (only is None)
                sums = csr_array((columns[-1], (groups, np.arange(len(groups)))), (self.count, len(groups)))
                self._parts.append((function, columns[:place, :, None, None], groups, sums))
        self._rows = max(sum(len(groups) * function.work for function, _, groups, _ in self._parts), 1)
        self.order = 17
        self._forecast: _Forecast | None = None

    def _heights(self, p: Values, z: Array) -> Array:
        """The log integrand at z, an array (groups, nodes, values), for flat values."""
        total, shifts = -z * z / 2, z * p[self.effect.spread]
        for function, data, groups, sums in self._parts:
            law = self.mapping.at_features(data[function.times :], p, {self.effect.label: shifts[groups]})
            factors = np.broadcast_to(function(list(data[: function.times]), law), (len(groups), *shifts.shape[1:]))
            total = total + (sums @ factors.reshape(len(groups), -1)).reshape(shifts.shape)
        return np.where(total < np.inf, total, -np.inf)

    def _peaks(self, p: Values, size: int, tolerance: float) -> tuple[Array, Array]:
        """The mode and the width of each integrand, by Newton's method: arrays (groups, 1, values)."""
        centre, width = np.zeros((self.count, 1, size)), np.full((self.count, 1, size), 0.5)
        going = np.arange(size)
        for _ in range(30):
            c, w = centre[..., going], width[..., going]
            middle, left, right = np.split(self._heights(p.take(going), c + w * _STENCIL), 3, axis=1)
            drop = 2 * middle - left - right
            sound = np.isfinite(drop)
            new_width = np.where(sound, w / np.sqrt(np.maximum(drop, w * w / 2)), w)
            move = np.clip((right - left) / 2 * (new_width / w) ** 2, -3, 3)
            # Up an exponential wall, or beside the end of a support, a parabola says little but the way to go.
            steep = ~sound | (drop > 30)
            move = np.where(
                steep, np.where(np.maximum(left, right) > middle, np.where(right > left, 1.0, -1.0), 0), move
            )
            lost = np.maximum(np.maximum(left, right), middle) == -np.inf
            new_width = np.where(steep, w * np.where(lost, 2.0, np.where(move == 0, 0.25, 1.3)), new_width)
            centre[..., going], width[..., going] = c + w * move, np.minimum(new_width, 8)
            off = steep | (np.abs(move) * w > tolerance * new_width) | (np.abs(np.log(new_width / w)) > tolerance)
            unsettled = off.any(axis=(0, 1))
            if not unsettled.any():
                break
            going = going[unsettled]
        return centre, width

    def _shares(self, p: Values, shape: tuple[int, ...], nodes: int) -> Iterator[tuple[slice, Values, int]]:
        flat, size = p.map(lambda values: np.broadcast_to(values, shape).ravel()), int(np.prod(shape))
        length = max(1, _ELEMENTS // (self._rows * nodes))
        for start in range(0, size, length):
            yield (share := slice(start, start + length)), flat.take(share), min(length, size - start)

    @quiet
    def total(self, p: Values, shape: tuple[int, ...], order: int | None = None) -> Array:
        """The log likelihood at parameter arrays that broadcast to this shape."""
        found = np.zeros(int(np.prod(shape)))
        forecast = self._forecast if len(found) > _FEW or order else None
        order = order or (self.order if forecast else max(self.order, 17))
        missed = np.zeros(len(found), bool)
        for share, values, size in self._shares(p, shape, order):
            spread = values[self.effect.spread]
            peaks = forecast.peaks(values, spread, size) if forecast else self._peaks(values, size, 0.05)
            found[share], missed[share] = self._integrals(values, *peaks, order)
        if forecast and len(again := np.flatnonzero(missed & ~(found < forecast.top - _IRRELEVANT))):
            rest = p.map(lambda values: np.broadcast_to(values, shape).ravel()[again])
            for share, values, size in self._shares(rest, again.shape, order):
                found[again[share]] = self._integrals(values, *self._peaks(values, size, 0.5), order)[0]
        return found.reshape(shape)

    def _integrals(self, p: Values, centre: Array, width: Array, order: int) -> tuple[Array, Array]:
        """The sum of their logs, and whether the rule lies so far off that an outermost node matters."""
        nodes, log_weights = _rule(order)
        heights = self._heights(p, centre + width * nodes) + log_weights
        top = np.maximum(heights.max(axis=1), -1e300)
        shares = np.exp(np.maximum(heights - top[:, None], -60))
        sums = shares.sum(axis=1)
        missed = (shares[:, 0] + shares[:, -1] > (0.2 if order < 7 else 0.03) * sums).any(axis=0)
        total = (top + np.log(sums * width[:, 0])).sum(axis=0)
        return np.where(total > -1e299, total, -np.inf), missed

    @quiet
    def tune(self, p: Values) -> None:
        """Learn where the peaks lie from flat values around the first, and take the shortest rule that suits them."""
        (size,), spread = p.owner.value_shape(p), p[self.effect.spread]
        centre, width = (each[:, 0] for each in self._peaks(p, size, 1e-3))
        shrinkage = np.maximum(1 - width**2, 1e-4)
        seen = np.array([spread * centre / shrinkage, np.log(shrinkage / (width * spread) ** 2)])
        names = [name for name in p.logs if name != self.effect.spread]
        values = np.array([p.logs[name] for name in names])
        offsets = values - values[:, :1]
        sizes = np.abs(offsets).max(axis=1, keepdims=True) + 1e-300
        slopes = (seen - seen[..., :1]) @ np.linalg.pinv(offsets / sizes) / sizes.T
        best = self.total(p, (size,), 2 * _ORDERS[-1])
        self._forecast = _Forecast(names, values[:, :1], np.concatenate([seen[..., :1], slopes], axis=2), best[0])
        errors = (np.nanstd(self.total(p, (size,), order) - best) for order in _ORDERS)
        self.order = next((n for n, error in zip(_ORDERS, errors, strict=True) if error < _TOLERANCE), _ORDERS[-1])

    @quiet
    def quantiles(self, p: Values, scores: Array, which: Array) -> Array:
        """Each group's effect given the data, at normal `scores` (groups, n) and the flat values `which`."""
        found, shape = np.zeros(scores.shape), p.owner.value_shape(p)
        order = np.argsort(which, kind="stable")
        ordered, groups = which[order], np.arange(self.count)[:, None]
        for share, values, size in self._shares(p, shape, 6):
            centre, width = self._peaks(values, size, 0.05)
            z = centre + width * _TABLE
            logs = self._heights(values, z)
            logs = np.fmax(logs - logs.max(axis=1, keepdims=True), -700)
            # Between two nodes the log density is taken as straight, and the mass is corrected for its bend.
            rises, steps = np.diff(logs, axis=1) + 1e-9, np.diff(z, axis=1)
            masses = np.exp(logs[:, :-1] + np.diff(_TABLE, axis=0) ** 2 / 12) * steps * np.expm1(rises) / rises
            below = np.cumsum(masses, axis=1)
            own = order[np.searchsorted(ordered, share.start) : np.searchsorted(ordered, share.stop)]
            columns = which[own] - share.start
            wanted = ndtr(scores[:, own]) * below[:, -1, columns]
            cell = (below[:, :-1, columns] < wanted[:, None]).sum(axis=1)
            mass, rise = masses[groups, cell, columns], rises[groups, cell, columns]
            inside = np.clip(1 - (below[groups, cell, columns] - wanted) / mass, 0, 1)
            at = z[groups, cell, columns] + steps[groups, cell, columns] * np.log1p(inside * np.expm1(rise)) / rise
            found[:, own] = at * np.broadcast_to(values[self.effect.spread], size)[columns]
        return found
