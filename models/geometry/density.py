"""The joint density of a model, in coordinates in which it is nearly round.

In (log shape, log rate) a lifetime posterior is a narrow curved ridge. So one parameter, the pivot,
is replaced by the level of the distribution at an anchor time inside the data: for the Weibull, the
log cumulative hazard there. The pivot's coordinate comes last. Every engine, the PyMC model and the
MLE evaluate this one class.

With several causes, each has such a parameter. In a regression it is the intercept, taken at the mean
covariates of the failures, and the slopes are scaled by the spread of their columns.
"""

import itertools
import math
from collections.abc import Hashable, Iterable, Mapping
from copy import copy
from typing import NamedTuple

import numpy as np

from lifezoo.models.basics import validation
from lifezoo.models.geometry.components import MEDIAN_LEVEL, Component, Middle, components
from lifezoo.models.geometry.fences import Fence, log_prior_of
from lifezoo.models.joint_priors.completion import Priors, in_order
from lifezoo.models.likelihood.folded import PIECE, Folded, log_likelihood
from lifezoo.models.likelihood.terms import BETWEEN, HAZARD, PDF, REVHAZ
from lifezoo.models.numerics.arrays import NUMPY, Array, Index, Ops, Tensor, quiet
from lifezoo.models.priors.base import NO_FLOOR, Continuous
from lifezoo.models.priors.continuous import Centred
from lifezoo.models.priors.discrete import Discrete
from lifezoo.models.regression.parameter_map import ParameterMap
from lifezoo.models.tree import Values
from lifezoo.models.tree.parameter import SHIFT

_BLOCK = 60_000  # array elements per step: small enough to stay in the processor's cache


class PriorOf(NamedTuple):
    """The key of a prior's hyperparameters among the numbers of a model."""

    label: str


class Parts(NamedTuple):
    p: Values
    log_prior: Tensor
    """The prior density of the coordinates."""
    log_volume: Tensor
    """The log Jacobian from the coordinates to the parameters."""


class Joint:
    """What the PyMC model and the samplers need: a structure, and the numbers that go into it."""

    mapping: ParameterMap
    folded: Folded
    size: int
    """The number of coordinates."""
    cells: int = 1
    """The number of combinations of discrete parameters."""

    def __init__(self, priors: Priors) -> None:
        self.priors = priors
        self.known = {name: value for name, value in priors.items() if isinstance(value, float)}
        self.continuous = {name: prior for name, prior in priors.items() if isinstance(prior, Continuous)}
        self.numbers: dict[Hashable, Array] = (
            {"known_values": np.array(list(self.known.values()))} if self.known else {}
        )

    @property
    def structure(self) -> tuple[object, ...]:
        """Equal for two models exactly when one compiled model serves both."""
        kinds = tuple((name, getattr(prior, "structure", type(prior))) for name, prior in self.priors.items())
        return self.mapping.key, kinds, tuple((name, np.ndim(values)) for name, values in self.numbers.items())

    def parts(self, xp: Ops, z: Tensor, numbers: Mapping[Hashable, Tensor], cell: Index = 0) -> Parts:
        """Everything at the coordinates z[0], z[1], …, and at the discrete combinations `cell`."""
        raise NotImplementedError

    def _given(self, xp: Ops, numbers: Mapping[Hashable, Tensor]) -> Values:
        values = {name: numbers["known_values"][i] for i, name in enumerate(self.known)}
        return Values.from_values(self.mapping.owner, values, xp)


class Density(Joint):
    def __init__(
        self, mapping: ParameterMap, terms: Folded, priors: Priors, middle: Middle, pivot: str | None = None
    ) -> None:
        super().__init__(priors)
        self.mapping, self.folded = mapping, terms
        discrete = {name: prior.points() for name, prior in priors.items() if isinstance(prior, Discrete)}
        self.cells = validation.whole(
            "The number of grid points", int(np.prod([len(v) for v, _ in discrete.values()])), most=10_000
        )
        values, weights = (np.array(list(itertools.product(*(d[i] for d in discrete.values())))) for i in (0, 1))
        self.discrete = list(discrete)
        if discrete:
            self.numbers["grid_values"] = np.vstack([values.T, np.log(weights).sum(axis=1)])
        grid = self.known | dict(zip(discrete, values.T, strict=True))
        for name, prior in self.continuous.items():
            self.numbers[PriorOf(name)] = prior.numbers(mapping.is_real(name), grid)
        self.fences = {
            name: fence
            for name, bound in middle.bounds.items()
            if name in self.continuous and (fence := Fence.of(bound, self.continuous[name], mapping.is_real(name)))
        }
        self.numbers |= {f"{name}_fence": fence.numbers for name, fence in self.fences.items()}
        self._log_first = middle.log_first
        self._lines = self._choose_lines(pivot)
        self.pivot = next(reversed(self._lines), None)
        self.names = sorted(self.continuous, key=lambda name: name == self.pivot)
        self.size = len(self.names)
        # Only bounds tie the order in which values are worked out. Slopes come before their intercepts.
        bounded = {name: prior if getattr(prior, "bounded", False) else 1.0 for name, prior in priors.items()}
        self._columns = {n: (each, each.columns[n]) for n, each in mapping.coefficients.items()}
        self._order = sorted((n for n in in_order(bounded) if n in self.continuous), key=self._turn)
        self.log_anchor = middle.log_time
        for name, (component, _) in self._lines.items():
            time = middle.by_cause.get(next(filter(None, component.path), ""), middle.log_time)
            self.numbers[self._anchor(name)] = np.array([time, self._log_stiffness(name)])
        if mapping.formulas:
            self.numbers["column_means"] = middle.columns
            self.numbers["column_sds"] = np.array(
                [1.0 if c.indicator else mapping.spans[n].sd for n, (_, c) in self._columns.items()]
            )

    @property
    def structure(self) -> tuple[object, ...]:
        return *super().structure, *self._lines, *((name, fence.structure) for name, fence in self.fences.items())

    def _choose_lines(self, pivot: str | None) -> dict[str, tuple[Component, str]]:
        """For each component, the parameter that is replaced by a level, with its name in that component."""
        needed = {name for prior in self.continuous.values() if prior.bounded for name in prior.parents}
        lines: dict[str, tuple[Component, str]] = {}
        found = (
            [Component(self.mapping.family, (), {name: name for name in self.mapping.names})]
            if pivot
            else components(self.mapping)
        )
        for component in found:
            own = {
                component.names[name]: name
                for name in (*component.family.scales, component.family.multiplier or "")
                if name in component.names and sum(component.names[name] in c.names.values() for c in found) == 1
            }
            able = [name for name in own if name in self.continuous and name not in needed and name not in self.fences]
            if chosen := pivot or min(able, key=lambda name: self.continuous[name].proper, default=None):
                lines[chosen] = component, own[chosen]
        return lines

    def _turn(self, name: str) -> tuple[bool, ...]:
        coefficient = name in self._columns
        late = name in self.fences and self.fences[name].bound.follows is not None
        return (
            late,
            name == self.pivot,
            name in self._lines,
            coefficient,
            coefficient and not self._columns[name][1].factors,
        )

    def _anchor(self, name: str) -> str:
        return "anchor" if name == self.pivot else f"{name}_anchor"

    @property
    def pivot_power(self) -> float | None:
        """The power of time that the pivot is, unless it multiplies the cumulative hazard."""
        component, name = self._lines[str(self.pivot)]
        return None if name == component.family.multiplier else component.family.scales[name]

    def _log_stiffness(self, pivot: str) -> float:
        """The log of the prior's precision on the pivot over that of the data at unit spread."""
        spread = self.continuous[pivot].guess(self.mapping.is_real(pivot))[1]
        events = sum(rows[-1].sum() for name, rows in self.folded.items() if name in (PDF, HAZARD, REVHAZ, BETWEEN))
        return NO_FLOOR if spread == np.inf else float(-2 * np.log(spread) - np.log(max(events, 1)))

    def anchored(self, log_anchor: float) -> "Density":
        moved = copy(self)
        moved.log_anchor = log_anchor
        moved.numbers = self.numbers | {"anchor": np.array([log_anchor, self.numbers["anchor"][1]])}
        return moved

    def on_every(self, step: int) -> "Density":
        """A rough copy, from a random share of one in `step` of the rows of each long term."""
        rough, terms, rng = copy(self), dict(self.folded), np.random.default_rng(0)
        for name, rows in self.folded.items():
            if rows.shape[1] > 100 * step:
                kept = rows[:, rng.random(rows.shape[1]) * step < 1]
                terms[name] = np.vstack([kept[:-1], kept[-1] * rows.shape[1] / kept.shape[1]])
        rough.folded = terms
        return rough

    def line(self, xp: Ops, name: str, p: Values, numbers: Mapping[Hashable, Tensor]) -> tuple[Tensor, Tensor, Tensor]:
        """(a, b, log|b|) such that this parameter's prior has the coordinate a + b·z, given those before it."""
        a, b, log_b = 0.0, 1.0, 0.0
        if name in self._lines:
            component, inner = self._lines[name]
            typical = p
            if self.mapping.formulas:
                typical = self.mapping.at_features([numbers["column_means"][i] for i in range(len(self._columns))], p)
            anchor = numbers[self._anchor(name)]
            a, b, log_b = _level_line(xp, inner, *component.at(xp, typical, anchor[0]), anchor[1])
        if name in self._columns:
            (predictor, column), place = self._columns[name], list(self._columns).index
            if column.factors:
                return 0.0, 1 / numbers["column_sds"][place(name)], -xp.log(numbers["column_sds"][place(name)])
            a = a - sum(p.log(slope) * numbers["column_means"][place(slope)] for slope in list(predictor.columns)[1:])
        return a, b, log_b

    def pivot_line(self, p: Values, log_anchor: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """The pivot's line, if the anchor were another."""
        return self.line(NUMPY, str(self.pivot), p, self.numbers | {"anchor": (log_anchor, self.numbers["anchor"][1])})

    def point_at(self, wanted: Mapping[str, float], otherwise: Array) -> Array:
        """The point at which the priors of these parameters have these coordinates."""
        point = otherwise.copy()
        for name in (name for name in self._order if name in wanted and name not in self.fences):
            a, b, _ = self.line(NUMPY, name, self.parts(NUMPY, point, self.numbers).p, self.numbers)
            point[self.names.index(name)] = (wanted[name] - a) / b
        return point

    def parts(self, xp: Ops, z: Tensor, numbers: Mapping[Hashable, Tensor], cell: Index = 0) -> Parts:
        p, real = self._given(xp, numbers), set(filter(self.mapping.is_real, self.mapping.names))
        log_prior = log_volume = 0.0
        if self.discrete:
            grid = numbers["grid_values"][:, cell]
            values = {name: grid[i] for i, name in enumerate(self.discrete)}
            p = Values.from_values(self.mapping.owner, p.exact | values, xp)
            log_prior = grid[-1]
        placed = []
        for name in self._order:
            w, h = z[self.names.index(name)], numbers[PriorOf(name)]
            h = h[:, cell] if h.ndim == 2 else h
            if fence := self.fences.get(name):
                t, log_slope, log_gap = fence.place(xp, w, numbers[f"{name}_fence"], p)
                p, log_prior = p.with_log(name, t), log_prior + log_slope
                log_volume = log_volume + log_slope + (0.0 if fence.real else t)
                if fence.real and fence.bound.at_data:
                    p.exact_gaps[name] = numbers[f"{name}_fence"][2], log_gap
                placed.append((name, t, h))
                continue
            if name in self._lines or name in self._columns:
                a, b, log_b = self.line(xp, name, p, numbers)
                w, log_prior, log_volume = a + b * w, log_prior + log_b, log_volume + log_b
            value, slope = self.continuous[name].place(xp, w, h, p, name in real)
            p, log_volume = p.with_log(name, value), log_volume + slope
            placed.append((name, w, h))
        for name, w, h in placed:
            prior, fence = self.continuous[name], self.fences.get(name)
            log_prior = log_prior + (
                log_prior_of(xp, prior, w, h, p, fence.real) if fence else prior.log_density(xp, w, h, p, name in real)
            )
        return Parts(p, log_prior, log_volume)

    def start(self) -> Array:
        """A point from which to look for the mode."""
        point = np.zeros(self.size)
        for i, name in enumerate(self.names):
            guess, spread = self.continuous[name].guess(self.mapping.is_real(name))
            if name in self._lines or name in self.fences:
                continue
            if name in self._columns:
                predictor, column = self._columns[name]
                power = predictor.parameter.time_power
                if predictor.parameter.domain == SHIFT:
                    point[i] = (self._log_first - 0.7) * (
                        not column.factors or (column.indicator and not predictor.intercept)
                    )
                elif not predictor.intercept and column.indicator:
                    point[i] = power * self.log_anchor
                elif guess is not None and (column.factors or isinstance(self.continuous[name], Centred)):
                    point[i] = guess * self.numbers["column_sds"][list(self._columns).index(name)]
            elif self.mapping.parameter_table[name].domain == SHIFT:
                point[i] = np.exp(self._log_first) / 2 if guess is None or spread > 1e100 else guess
            elif guess is not None and spread < 3:
                point[i] = guess
            else:
                point[i] = self.mapping.parameter_table[name].time_power * self.log_anchor
        return point

    @quiet
    def __call__(self, z: Iterable[Tensor], cell: Array | int = 0, *, prior: bool = True) -> Array:
        """Log likelihood plus log prior at coordinate arrays that broadcast together; −∞ for NaN."""
        shape = np.broadcast(cell, *z).shape
        points = sum(min(rows.shape[1], PIECE) * name.work for name, rows in self.folded.items())
        rows = max(1, _BLOCK // (points * math.prod(shape[1:])))
        if shape and shape[0] > rows:
            blocks = (slice(i, i + rows) for i in range(0, shape[0], rows))
            return np.concatenate([self([_cut(x, b) for x in z], _cut(cell, b), prior=prior) for b in blocks])
        parts = self.parts(NUMPY, z, self.numbers, cell)
        total = log_likelihood(self.mapping, self.folded, parts.p, len(shape)) + np.zeros(shape)
        total = total + parts.log_prior if prior else total
        return np.where(total < np.inf, total, -np.inf)

    @quiet
    def summed(self, points: Array) -> Array:
        """The log density at the rows of `points`, with the discrete parameters summed out."""
        if not self.discrete:
            return self(points.T)
        return NUMPY.logsumexp(self.by_cell(points), axis=1)

    def by_cell(self, points: Array) -> Array:
        return np.broadcast_to(self(points.T[:, :, None], np.arange(self.cells)[None]), (len(points), self.cells))

    @quiet
    def parameters(self, z: Iterable[Tensor], cell: Array | int = 0) -> Values:
        """The parameter values at these coordinates, each as a flat array."""
        shape = np.broadcast(cell, *z).shape
        return self.parts(NUMPY, z, self.numbers, cell).p.map(lambda v: np.broadcast_to(v, shape).ravel())


def _level_line(
    xp: Ops, name: str, p: Values, log_anchor: Tensor, level: Tensor, log_stiffness: Tensor
) -> tuple[Tensor, Tensor, Tensor]:
    """The line that replaces a scale or a multiplier by the level at the anchor, within one plain family.

    `level` is the one that this family has where the whole population has its median.
    """
    mapping = p.family
    if name == mapping.multiplier:
        own = mapping.log_cumrev if mapping.reversed else mapping.log_cumhaz
        shift = 0.0 if level is MEDIAN_LEVEL else xp.flip(level) if mapping.reversed else level
        return shift - own(xp, log_anchor, p.with_log(name, 0.0)), 1.0, 0.0
    offset, log_width = mapping.spread(xp, p)
    offset = offset if level is MEDIAN_LEVEL else offset - xp.exp(log_width) * (level - MEDIAN_LEVEL)
    # Where the data say little (small shapes), a proper prior sets the width instead: no funnel.
    damping = -xp.softplus(log_stiffness + 2 * log_width)
    log_width = log_width + damping / 2
    power = mapping.scales[name]
    centre = log_anchor + xp.exp(damping) * offset
    return power * centre, -power * xp.exp(log_width), log_width + float(np.log(abs(power)))


def _cut(values: Tensor, block: slice) -> Tensor:
    return values[block] if np.ndim(values) and len(values) > 1 else values
