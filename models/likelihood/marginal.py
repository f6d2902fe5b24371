"""The likelihood with a random effect integrated out, group by group.

Given the other parameters, the groups are independent, and each is an integral over its standardised effect z. The
rule is Gauss and Hermite's, moved to the peak of each integrand and scaled by its width (Liu and Pierce 1994).
Of several effects only the first is integrated, and the others are held at zero. That serves as a sampler's start.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from lifezoo.models.likelihood.integrands import groups_of
from lifezoo.models.likelihood.terms import Function
from lifezoo.models.numerics.arrays import Array, quiet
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
_TABLE = 2.5 * np.sinh(np.linspace(-2.05, 2.05, 49))[:, None]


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
        self.groups, self.effect = groups_of(mapping, folded, only), mapping.effects[0]
        self.order = 17
        self._forecast: _Forecast | None = None

    def _shares(self, p: Values, shape: tuple[int, ...], nodes: int) -> Iterator[tuple[slice, Values, int]]:
        flat, size = p.map(lambda values: np.broadcast_to(values, shape).ravel()), int(np.prod(shape))
        length = max(1, _ELEMENTS // self.groups.work(nodes))
        for start in range(0, size, length):
            yield (share := slice(start, start + length)), flat.take(share), min(length, size - start)

    @quiet
    def total(self, p: Values, shape: tuple[int, ...], order: int | None = None) -> Array:
        """The log likelihood at parameter arrays that broadcast to this shape."""
        found = np.zeros(int(np.prod(shape)))
        in_bulk = len(found) > _FEW or order
        forecast = self._forecast if in_bulk else None
        order = order or (self.order if in_bulk else max(self.order, 17))
        missed = np.zeros(len(found), bool)
        for share, values, size in self._shares(p, shape, order):
            integrand, spread = self.groups.at(values, size), values[self.effect.spread]
            peaks = forecast.peaks(values, spread, size) if forecast else integrand.peaks(0.05)
            found[share], missed[share] = integrand.integrals(*peaks, order)
        if forecast and len(again := np.flatnonzero(missed & ~(found < forecast.top - _IRRELEVANT))):
            rest = p.map(lambda values: np.broadcast_to(values, shape).ravel()[again])
            for share, values, size in self._shares(rest, again.shape, order):
                integrand = self.groups.at(values, size)
                found[again[share]] = integrand.integrals(*integrand.peaks(0.5), order)[0]
        return found.reshape(shape)

    @quiet
    def tune(self, p: Values) -> None:
        """Learn where the peaks lie from flat values around the first, and take the shortest rule that suits them."""
        (size,) = p.owner.value_shape(p)
        best = self.total(p, (size,), 2 * _ORDERS[-1])
        if not self.groups.has_closed_peaks:
            self._forecast = self._learnt(p, size, best[0])
        errors = (np.nanstd(self.total(p, (size,), order) - best) for order in _ORDERS)
        self.order = next((n for n, error in zip(_ORDERS, errors, strict=True) if error < _TOLERANCE), _ORDERS[-1])

    def _learnt(self, p: Values, size: int, top: float) -> _Forecast:
        spread = p[self.effect.spread]
        centre, width = (each[:, 0] for each in self.groups.at(p, size).peaks(1e-3))
        shrinkage = np.maximum(1 - width**2, 1e-4)
        seen = np.array([spread * centre / shrinkage, np.log(shrinkage / (width * spread) ** 2)])
        names = [name for name in p.logs if name != self.effect.spread]
        values = np.array([p.logs[name] for name in names])
        offsets = values - values[:, :1]
        sizes = np.abs(offsets).max(axis=1, keepdims=True) + 1e-300
        slopes = (seen - seen[..., :1]) @ np.linalg.pinv(offsets / sizes) / sizes.T
        return _Forecast(names, values[:, :1], np.concatenate([seen[..., :1], slopes], axis=2), top)

    @quiet
    def quantiles(self, p: Values, scores: Array, which: Array) -> Array:
        """Each group's effect given the data, at normal `scores` (groups, n) and the flat values `which`."""
        found, shape = np.zeros(scores.shape), p.owner.value_shape(p)
        order = np.argsort(which, kind="stable")
        ordered, groups = which[order], np.arange(self.groups.count)[:, None]
        for share, values, size in self._shares(p, shape, 6):
            integrand = self.groups.at(values, size)
            centre, width = integrand.peaks(0.05)
            z = centre + width * _TABLE
            logs = integrand(z)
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
