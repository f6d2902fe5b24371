"""The joint density of a model, in coordinates in which it is nearly round.

There is a coordinate for each continuous parameter, and the main pivot's comes last. A coordinate leads to its
parameter in one of two ways:

- through its `Fence`, if the parameter has constraints;
- or along a `Line` to the argument of its prior, which is about the parameter's log. For most parameters the line is
  the identity. A pivot's straightens the ridge of its law, a slope's scales it by the spread of its column, and an
  intercept's centres it at the mean covariates of the failures.

Either may depend on other parameters, so these are worked out in an order in which each follows those that it needs.
The Jacobian is then triangular, and its log is a sum. Every engine, the PyMC model and the MLE use this one class.
"""

import itertools
import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from copy import copy
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np

from lifezoo.models.basics import validation
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.geometry.fences import Fence, log_prior_of
from lifezoo.models.geometry.pivots import Line, Pivot, candidates
from lifezoo.models.joint_priors.completion import Priors, known_in, ordered
from lifezoo.models.joint_priors.constraints import Constraint
from lifezoo.models.likelihood.folded import Folded
from lifezoo.models.likelihood.marginal import Marginal
from lifezoo.models.likelihood.pieces import Piece, pieces_of, total
from lifezoo.models.numerics.arrays import NUMPY, Array, Index, Ops, Tensor, quiet
from lifezoo.models.priors.base import NO_FLOOR, NOTHING, Continuous
from lifezoo.models.priors.continuous import Centred
from lifezoo.models.priors.discrete import Discrete
from lifezoo.models.regression.parameter_map import ParameterMap
from lifezoo.models.regression.predictors import Linear
from lifezoo.models.samples.sample import Sample
from lifezoo.models.tree import Role, Values

_AT_ONCE = 400_000
"""Coordinates times points. Fresh memory for more takes longer to get than to fill."""
_IDENTITY = Line()
_MOST_CENTRED_LEVELS = 4
"""The columns of a factor with more levels are not centred. Each level then involves only its own coordinate."""

Numbers: TypeAlias = Mapping[Hashable, Tensor]
"""All that differs between two models of one structure. A compiled model gets these as data."""


class PriorOf(NamedTuple):
    """The key of a prior's hyperparameters among the numbers."""

    label: str


class Parts(NamedTuple):
    p: Values
    log_prior: Tensor
    """The prior density of the coordinates."""
    log_slopes: Sequence[Tensor]
    """The terms of `log_volume`, which few callers need."""
    prior_terms: Mapping[str, Tensor] = {}
    """What each continuous parameter adds to `log_prior`."""

    @property
    def log_volume(self) -> Tensor:
        """The log Jacobian from the coordinates to the parameters."""
        return sum(self.log_slopes)


class _Placing(NamedTuple):
    argument: Tensor | None
    """That of the prior; None behind a fence, which leads straight to the stored value."""
    hyperparameters: Tensor
    log_slope: Tensor
    """The log Jacobian from the coordinate to there."""
    log_onward: Tensor
    """That from there to the parameter."""


class Joint:
    """What the PyMC model and the samplers need: a structure, and the numbers that go into it."""

    size: int
    """The number of coordinates."""
    cells: int = 1
    """The number of combinations of discrete parameters."""

    def __init__(self, mapping: ParameterMap, folded: Folded, priors: Priors) -> None:
        self.mapping, self.folded, self.priors, self.known = mapping, folded, priors, known_in(priors)
        self.continuous = {str(name): prior for name, prior in priors.items() if isinstance(prior, Continuous)}
        self.numbers: dict[Hashable, Array] = {"known": np.array(list(self.known.values()))} if self.known else {}

    @property
    def structure(self) -> tuple[object, ...]:
        """Equal for two models exactly when one compiled model serves both."""
        kinds = tuple((name, getattr(prior, "structure", type(prior))) for name, prior in self.priors.items())
        return self.mapping.key, kinds, tuple((name, np.ndim(values)) for name, values in self.numbers.items())

    def parts(self, xp: Ops, z: Tensor, numbers: Numbers, cell: Index = 0) -> Parts:
        """Everything at the coordinates z[0], z[1], …, and at the discrete combinations `cell`."""
        raise NotImplementedError

    def _known_values(self, xp: Ops, numbers: Numbers) -> Values:
        values = {name: numbers["known"][i] for i, name in enumerate(self.known)}
        return Values.from_values(self.mapping.owner, values, xp)


class Density(Joint):
    @quiet
    def __init__(
        self,
        mapping: ParameterMap,
        sample: Sample,
        folded: Folded,
        priors: Priors,
        limits: Sequence[Constraint],
        pivot: str | None = None,
    ) -> None:
        """`pivot` names one that the Gibbs sampler needs, in place of those that would be chosen."""
        super().__init__(mapping, folded, priors)
        self._lay_out(folded)
        self.limits, self.log_anchor = limits, _mean_log_time(sample)
        self._log_first = float(sample.axis.position(min(sample.rows.high.min(), sample.marks[-1])))
        self.unit = sample.unit_of_spread if sample.axis.signed else 1.0
        """Of the parameters that are measured in the unit of the values."""
        grid = self._lay_grid()
        for name, prior in self.continuous.items():
            self.numbers[PriorOf(name)] = prior.numbers(mapping.is_real(name), self.known | grid)
        self._set_fences()
        self._centred = {label for label, each in mapping.coefficients.items() if self._is_centred(label, each)}
        self._set_pivots(pivot)
        self.pivot = next(reversed(self._pivots), None)
        """The main one, whose coordinate comes last."""
        # Without one, a parameter in the unit of the values comes last, since every percentile rises with it.
        last = self.pivot or next((name for name in self.continuous if mapping.parameter_table[name].in_units), None)
        self.names = sorted(self.continuous, key=lambda name: name == last)
        self.size = len(self.names)
        for name, each in self._pivots.items():
            log_anchor = _mean_log_time(sample, mapping.family.cause_of(each.node.path))
            self.numbers["anchor", name] = np.array([log_anchor, self._log_stiffness(name, sample.failures)])
        if mapping.formulas:
            centred = [label in self._centred for label in mapping.coefficients]
            self.numbers["column means"] = _columns_at_failure(mapping, sample) * centred
            sds = (
                1.0 if each.columns[n].indicator else mapping.spans[n].sd for n, each in mapping.coefficients.items()
            )
            self.numbers["column sds"] = np.array(list(sds))
        self._lengths = {name for name in self.continuous if mapping.is_length(name)}
        for name in self._lengths:
            self.numbers["length", name] = np.array([self.log_anchor, self.unit, *self._straightened(name)])
        self._spreads = [
            n for n in mapping.with_role(Role.SPREAD) if n in self.continuous and self.continuous[n].proper
        ]
        for name in self._spreads:
            self.numbers["spread", name] = np.log([(self.unit if mapping.parameter_table[name].in_units else 1) / 4])
        self._axis = {name: i for i, name in enumerate(self.names)}
        self._column_number = {name: i for i, name in enumerate(mapping.coefficients)}

    @property
    def structure(self) -> tuple[object, ...]:
        return *super().structure, *self._pivots, *((name, fence.structure) for name, fence in self.fences.items())

    def _lay_grid(self) -> dict[str, Array]:
        """Number the combinations of the discrete parameters, and give the value of each parameter in each."""
        points = {name: prior.points() for name, prior in self.priors.items() if isinstance(prior, Discrete)}
        self.discrete = list(points)
        if not points:
            return {}
        count = math.prod(len(values) for values, _ in points.values())
        self.cells = validation.whole("The number of grid points", count, most=10_000)
        values, chances = (np.array(list(itertools.product(*axes))) for axes in zip(*points.values(), strict=True))
        self.numbers["grid"] = np.vstack([values.T, np.log(chances).sum(axis=1)])
        return dict(zip(points, values.T, strict=True))

    def _set_fences(self) -> None:
        self.fences: dict[str, Fence] = {}
        for name in dict.fromkeys(limit.label for limit in self.limits if limit.label in self.continuous):
            own, known = (
                [limit for limit in self.limits if limit.label == name],
                self._known_values(NUMPY, self.numbers),
            )
            unit = self.unit if self.mapping.is_length(name) else 1.0
            if (fence := Fence(self.mapping.parameter_table[name], own, self.continuous[name], known, unit)).needed:
                self.fences[name] = fence
                self.numbers |= fence.numbers

    def _straightened(self, name: str) -> tuple[float, float]:
        """Where the data are, the argument of a location's prior is about a + b·location. This is (a, b)."""
        prior = self.continuous[name]
        if not prior.bounded or prior.parents or name in self.mapping.coefficients:
            return 0.0, 1.0
        low, high = prior.support(True)
        margin = min(self.unit, (high - low) / 2)
        near, h = np.clip(self.log_anchor, low + margin, high - margin), self.numbers[PriorOf(name)]
        argument = prior.coordinate(NUMPY, near, h, NOTHING, True)
        slope = np.exp(-prior.place(NUMPY, argument, h, NOTHING, True)[1])
        return float(argument - slope * near), float(slope)

    def _is_centred(self, label: str, predictor: Linear) -> bool:
        """Whether the intercept's coordinate takes in a coefficient. Not one whose fence may need that intercept."""
        if predictor.intercept not in predictor.columns:
            return (
                label not in self.mapping.replaced
            )  # or else a pivot would take the typical value to be 1, whatever the unit of time
        factors = predictor.columns[label].factors
        few = all(len(predictor.levels.get(term, ())) <= _MOST_CENTRED_LEVELS for term, _ in factors)
        return (
            few
            and label not in self.mapping.replaced
            and (label not in self.fences or predictor.intercept in self.fences)
        )

    def _needs(self, name: str) -> list[str]:
        """The parameters that must have their values before this one, unless it is a pivot."""
        if name in self.fences:
            return [label for limit in self.fences[name].moving for label in limit.needs]
        prior, predictor = self.continuous[name], self.mapping.coefficients.get(name)
        slopes = list(predictor.columns)[1:] if predictor and name == predictor.intercept else []
        return [*(slope for slope in slopes if slope in self._centred), *(prior.parents if prior.bounded else ())]

    def _set_pivots(self, forced: str | None) -> None:
        """Give each law the first pivot that leaves the parameters an order. One with an improper prior is best."""
        needs = {name: self._needs(name) for name in self.continuous}
        choices = [[Pivot(forced, forced, next(self.mapping.family.walk()))]] if forced else candidates(self.mapping)
        self._pivots: dict[str, Pivot] = {}
        self._order = ordered(needs)
        for choice in choices:
            usable = (pivot for pivot in choice if pivot.label in self.continuous and pivot.label not in self.fences)
            usable = (pivot for pivot in usable if not self.mapping.replaced & set(pivot.needs(self.mapping)))
            for pivot in sorted(usable, key=lambda pivot: (pivot.is_crude, self.continuous[pivot.label].proper)):
                with_pivot = needs | {pivot.label: needs[pivot.label] + pivot.needs(self.mapping)}
                try:
                    self._order = ordered(with_pivot)
                except LifezooError:
                    continue
                needs, self._pivots[pivot.label] = with_pivot, pivot
                break

    @property
    def pivot_power(self) -> float | None:
        return self._pivots[str(self.pivot)].time_power

    def _log_stiffness(self, pivot: str, failures: float) -> float:
        """The log of the prior's precision on the pivot over that of the data at unit spread."""
        spread = self.continuous[pivot].guess(self.mapping.is_real(pivot))[1]
        return NO_FLOOR if spread == np.inf else float(-2 * np.log(spread) - np.log(max(failures, 1)))

    def anchored(self, log_anchor: Tensor) -> "Density":
        """The same density, with another anchor for the main pivot."""
        moved, key = copy(self), ("anchor", self.pivot)
        moved.log_anchor = log_anchor
        moved.numbers = self.numbers | {key: np.array(np.broadcast_arrays(log_anchor, self.numbers[key][1]))}
        return moved

    def on_every(self, step: int) -> "Density":
        """A rough copy, from a random share of one in `step` of the rows of each long term."""
        folded, rng = dict(self.folded), np.random.default_rng(0)
        for function, rows in self.folded.items():
            if rows.shape[1] > 100 * step:
                kept = rows[:, rng.random(rows.shape[1]) * step < 1]
                folded[function] = np.vstack([kept[:-1], kept[-1] * rows.shape[1] / kept.shape[1]])
        return self.with_terms(folded)

    def with_terms(self, folded: Folded) -> "Density":
        """The same coordinates and priors, with other terms for the likelihood."""
        other = copy(self)
        other._lay_out(folded)  # noqa: SLF001
        return other

    def _lay_out(self, folded: Folded) -> None:
        self.folded = folded
        self.marginal = Marginal(self.mapping, folded) if self.mapping.effects else None
        self.pieces: list[Piece] = [] if self.marginal else pieces_of(self.mapping, folded)

    @property
    def pivots(self) -> list[str]:
        return list(self._pivots)

    @cached_property
    def reads(self) -> dict[str, set[str]]:
        """For each continuous parameter, those whose coordinates move its value, itself included."""
        found: dict[str, set[str]] = {}
        for name in self._order:
            needs = self._needs(name) + (self._pivots[name].needs(self.mapping) if name in self._pivots else [])
            if name not in self.fences and not self.continuous[name].parents:
                needs = [other for other in needs if other in self._centred or other not in self._column_number]
            found[name] = {name}.union(*(found[other] for other in needs if other in found))
        return found

    def prior_reads(self, name: str) -> set[str]:
        """The same for its term of the log prior."""
        return self.reads[name].union(*(self.reads.get(parent, ()) for parent in self.continuous[name].parents))

    def line(self, name: str, p: Values, numbers: Numbers | None = None) -> Line:
        """That of a parameter without a fence, given the values `p` of those before it."""
        numbers, line, columns = numbers or self.numbers, _IDENTITY, self._column_number
        if pivot := self._pivots.get(name):
            means = [numbers["column means"][i] if label in self._centred else None for label, i in columns.items()]
            typical = self.mapping.at_features(means, p)
            line = pivot.line(typical, numbers["anchor", name][0], numbers["anchor", name][1])
        predictor = self.mapping.coefficients.get(name)
        if name in self._lengths:
            centre, unit, a, b = (numbers["length", name][i] for i in range(4))
            if not pivot:
                line = Line(centre if not predictor or predictor.is_baseline(name) else 0.0, unit, p.xp.log(unit))
            line = Line(a + b * line.intercept, b * line.slope, line.log_slope + p.xp.log(b))
        if predictor is None:
            return line
        if name != predictor.intercept:
            spread = numbers["column sds"][columns[name]]
            return Line(line.intercept, line.slope / spread, line.log_slope - p.xp.log(spread))
        slopes = (label for label in list(predictor.columns)[1:] if label in self._centred)
        at_means = sum(p.log(slope) * numbers["column means"][columns[slope]] for slope in slopes)
        return line._replace(intercept=line.intercept - at_means)

    def _placed(self, xp: Ops, z: Tensor, numbers: Numbers, cell: Index) -> tuple[Values, dict[str, _Placing]]:
        """The parameters, and how each continuous one was reached."""
        p, placings = self._known_values(xp, numbers), {}
        if self.discrete:
            grid = numbers["grid"][:, cell]
            p = Values.from_values(p.owner, p.exact | {name: grid[i] for i, name in enumerate(self.discrete)}, xp)
        for name in self._order:
            argument, h, log_slope = z[self._axis[name]], numbers[PriorOf(name)], 0.0
            h, domain = h[:, cell] if h.ndim == 2 else h, self.mapping.parameter_table[name].domain
            if name in self.fences:
                p, log_slope = self.fences[name].place(xp, argument, numbers, p)
                placings[name] = _Placing(None, h, log_slope, domain.log_jacobian(p.log(name)))
                continue
            if name in self._pivots or name in self._column_number or name in self._lengths:
                line = self.line(name, p, numbers)
                argument, log_slope = line.intercept + line.slope * argument, line.log_slope
            elif name in self._spreads:
                # The likelihood levels off as a spread vanishes. This gives the posterior a normal tail there too.
                level = xp.normal_level(argument)
                argument, log_slope = numbers["spread", name][0] + level, -xp.log_mills(argument) - level
            p.logs[name], onward = self.continuous[name].place(xp, argument, h, p, domain.real)
            placings[name] = _Placing(argument, h, log_slope, onward)
        return self.mapping.derived(p), placings

    def parts(self, xp: Ops, z: Tensor, numbers: Numbers, cell: Index = 0) -> Parts:
        (p, placings), terms = self._placed(xp, z, numbers, cell), {}
        # The densities come last, since a prior may be conditional on any other parameter.
        for name, (argument, h, log_slope, _) in placings.items():
            prior, real = self.continuous[name], self.mapping.is_real(name)
            if argument is None:
                terms[name] = log_slope + log_prior_of(xp, prior, p.log(name), h, p, real)
            else:
                terms[name] = log_slope + prior.log_density(xp, argument, h, p, real)
        log_prior = sum(terms.values(), numbers["grid"][:, cell][-1] if self.discrete else 0.0)
        log_slopes = [term for each in placings.values() for term in (each.log_slope, each.log_onward)]
        return Parts(p, log_prior, log_slopes, terms)

    def values(self, z: Tensor, cell: Array | int = 0) -> Values:
        """The parameters alone, as arrays that broadcast together."""
        return self._placed(NUMPY, z, self.numbers, cell)[0]

    @quiet
    def point_at(self, wanted: Mapping[str, float], otherwise: Array) -> Array:
        """The point at which the priors of these parameters have these arguments."""
        point = otherwise.copy()
        for name in (name for name in self._order if name in wanted and name not in self.fences):
            line = self.line(name, self.values(point))
            point[self.names.index(name)] = (wanted[name] - line.intercept) / line.slope
        return point

    def start(self) -> Array:
        """A point from which to look for the mode."""
        return np.array(
            [0.0 if name in self._pivots or name in self.fences else self._start(name) for name in self.names]
        )

    def _start(self, name: str) -> float:
        prior, record = self.continuous[name], self.mapping.parameter_table[name]
        guess, spread = prior.guess(record.domain.real)
        if name in self._lengths or name in self._spreads:
            return 0.0
        if predictor := self.mapping.coefficients.get(name):
            if predictor.parameter.in_units and predictor.is_baseline(name):
                return float(np.log(self.unit))
            if predictor.parameter.role == Role.START and predictor.is_baseline(name):
                return self._log_first - 0.7
            if predictor.is_baseline(name) and name != predictor.intercept:
                return predictor.parameter.time_power * self.log_anchor
            if guess is not None and (name != predictor.intercept or isinstance(prior, Centred)):
                return guess * self.numbers["column sds"][self._column_number[name]]
            return 0.0
        if record.role == Role.START and record.domain.real:
            return np.exp(self._log_first) / 2 if guess is None else guess
        usual = float(np.log(self.unit)) if record.in_units else record.time_power * self.log_anchor
        return guess if guess is not None and spread < 3 else usual

    @quiet
    def __call__(self, z: Iterable[Tensor], cell: Array | int = 0, *, prior: bool = True) -> Array:
        """Log likelihood plus log prior at coordinate arrays that broadcast together; −∞ for NaN."""
        if isinstance(z, np.ndarray) and z.ndim == 2 and z.size > 2 * _AT_ONCE and not np.ndim(cell):
            shares = np.array_split(z, z.size // _AT_ONCE, axis=1)
            return np.concatenate([self(share, cell, prior=prior) for share in shares])
        p, log_prior = self.parts(NUMPY, z, self.numbers, cell)[:2] if prior else (self.values(z, cell), 0.0)
        shape = _shape_of(z, cell)
        found = (self.marginal.total(p, shape) if self.marginal else total(self.pieces, p, shape)) + log_prior
        return np.where(found < np.inf, found, -np.inf)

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
        shape = _shape_of(z, cell)
        return self.values(z, cell).map(lambda v: np.broadcast_to(v, shape).ravel())

    def values_at(self, points: Array) -> Values:
        """The same at the rows of `points`, for a density with no discrete parameter."""
        return self.parameters(np.moveaxis(points, -1, 0), np.zeros(points.shape[:-1], int))


def _mean_log_time(sample: Sample, cause: str | None = None) -> float:
    """Where the failures lie, or those from one cause. That is where a posterior is narrowest."""
    if cause is not None and sample.causes is not None and (own := sample.causes == cause).any():
        return float(sample.axis.position(sample.rows.shown[own]).mean())
    return float(sample.axis.position(sample.times if len(sample.times) else sample.marks).mean())


def _columns_at_failure(mapping: ParameterMap, sample: Sample) -> Array:
    """The mean of each column over the failures, each at the level of stress at which it came."""
    rows = sample.rows
    failed = ~rows.kinds["right"] if sample.failures else np.ones(len(rows.low), bool)
    columns, starts = mapping.by_level(mapping.features(sample)[:, failed])
    level = (starts[1:] < rows.shown[failed]).sum(axis=0)
    return np.average(columns[level, :, np.arange(len(level))], axis=0, weights=rows.count[failed])


def _shape_of(z: Iterable[Tensor], cell: Array | int) -> tuple[int, ...]:
    if isinstance(z, np.ndarray) and not getattr(cell, "ndim", 0):
        return z.shape[1:]
    return np.broadcast_shapes(*{np.shape(values) for values in (cell, *z)})
