"""Limits that a family and the data set to the parameters, whatever their priors say.

The data lie in the support, a proportion is at most 1, the weights of a mixture leave some for its last part, and
parts that are alike rise in scale. Priors are cut at these limits, coordinates are laid within them, and an MLE may
lie on one. Each limit falls on one parameter, given the others that it `needs`.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import reduce
from typing import Any, ClassVar

import numpy as np

from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.numerics.arrays import NUMPY, Array, Tensor, distinct_columns, quiet
from lifezoo.models.regression.parameter_map import ParameterMap
from lifezoo.models.samples.sample import Sample
from lifezoo.models.tree import Node, Role, Sightings, Values
from lifezoo.models.tree.family import EndLimit, Family
from lifezoo.models.tree.parameter import Domain


@dataclass(frozen=True, eq=False)
class Constraint:
    """A fixed limit. Like all limits here, it is on the scale on which the parameter is stored."""

    label: str
    upper: bool
    _: KW_ONLY
    value: float = 0.0
    needs: tuple[str, ...] = ()
    """The unknown parameters on which the limit depends."""
    data: Array = field(default_factory=lambda: np.zeros((0, 1)))
    """A column for each row that sets a limit: its log time, and its features."""
    attainable: bool = True
    """Whether an MLE may lie on it. It may not on a mere convention."""
    loose: bool = False
    """Whether the density vanishes at it, so that it is usually far from the posterior."""
    from_data: ClassVar[bool] = False
    from_prior: ClassVar[bool] = False

    def _limits(self, p: Values, data: Sequence[Tensor]) -> Tensor:
        return self.value

    def limit(self, p: Values, data: Tensor = None) -> Tensor:
        """The tightest limit. A compiled model passes its own copy of the `data`."""
        if not len(self.data):
            return self._limits(p, ())
        column = (slice(None), *[None] * max(map(np.ndim, p.logs.values()), default=0))
        # NumPy takes a few rows at a time, since each is set against every value of the parameters.
        blocks = np.array_split(self.data, self.data.shape[1] // 50 + 1, axis=1) if p.xp is NUMPY else [data]
        each = (self._limits(p, [rows[i][column] for i in range(len(self.data))]) for rows in blocks)
        tightest = (limits.min(axis=0) if self.upper else limits.max(axis=0) for limits in each)
        return reduce(p.xp.minimum if self.upper else p.xp.maximum, tightest)

    def log_first(self, p: Values) -> float:
        """The log time of the first failure that sets a limit, as the parameter's own law sees it."""
        return np.inf

    def slacks(self, p: Values) -> Tensor:
        """How far the parameter lies inside the limit of each row: an array (rows, values) for a flat `p`."""
        distance = self._limits(p, list(self.data[:, :, None])) - p.log(self.label)
        return distance if self.upper else -distance


@dataclass(frozen=True, eq=False)
class WeightLeft(Constraint):
    taken: tuple[str, ...]

    def _limits(self, p: Values, data: Sequence[Tensor]) -> Tensor:
        return p.xp.log1p(-sum(p[label] for label in self.taken))


@dataclass(frozen=True, eq=False)
class Beside(Constraint):
    """The limit is another parameter, as `P.ordered` says."""

    other: str
    from_prior: ClassVar[bool] = True

    def _limits(self, p: Values, data: Sequence[Tensor]) -> Tensor:
        return p.log(self.other)


@dataclass(frozen=True, eq=False)
class PartOrder(Constraint):
    """The limit is what the parameter would be if its part had the scale of the `other` part."""

    own: Node
    other: Node
    scale: str
    name: str
    """What the part calls the parameter: the scale, or its alias."""

    def _limits(self, p: Values, data: Sequence[Tensor]) -> Tensor:
        own, other = (p.handed_to(node.family, node.labels) for node in (self.own, self.other))
        return own.with_log(self.scale, other.log(self.scale)).log(self.name)


@dataclass(frozen=True, eq=False)
class InSupport(Constraint):
    """A support starts before its failures, and ends after its survivals.

    `start` is the family's parameter that moves it. The limit is on that, or on a coefficient of its formula.
    """

    mapping: ParameterMap
    start: str
    number: int
    """The place of its node among those that bring such a parameter. A step stress changes paths, but not this."""
    counts_base: bool
    """Whether the ends of the node's base are known, and so add to the parameter."""
    from_data: ClassVar[bool] = True

    def _at_node(self, p: Values, data: Sequence[Tensor]) -> tuple[Tensor, Values, Values]:
        """The log times of the rows at the node, its values, and the whole family's, with this parameter at zero."""
        law = self.mapping.at_features(data[1:], _filled(self.mapping, p).with_log(self.label, 0.0))
        node = [node for node in law.family.walk() if node.own(Role.START)][self.number]
        return *node.descend(data[0], law), law

    @quiet
    def log_first(self, p: Values) -> float:
        return float(np.min(self._at_node(p, list(self.data))[0]))

    def _limits(self, p: Values, data: Sequence[Tensor]) -> Tensor:
        xp, domain = p.xp, self.mapping.family.parameter_table[self.start].domain
        log_t, own, law = self._at_node(p, data)
        limit = xp.exp(log_t) if domain.real else log_t
        for key, base in own.family.children.items() if self.counts_base else ():
            if (end := base.support_ends(xp, own.family.child_values(key, own))[0 if self.upper else 1]) is not None:
                limit = limit - xp.exp(end)
        if self.label == self.start:
            return limit
        # A lower limit below zero is none at all on the scale of a formula, where a very low one stands in.
        lowest = log_t - 60 if domain.link else -np.inf
        return xp.maximum(domain.to_link(xp, limit), lowest) - domain.to_link(xp, law.log(self.start))


@dataclass(frozen=True, eq=False)
class WithinEnd(Constraint):
    """The same for an end of the support that several parameters move, as a GEV's. The law says how."""

    mapping: ParameterMap
    number: int
    """The place of its node among those that have such ends."""
    end: EndLimit
    from_data: ClassVar[bool] = True

    def _limits(self, p: Values, data: Sequence[Tensor]) -> Tensor:
        law = self.mapping.at_features(data[1:], _filled(self.mapping, p))
        node = [node for node in law.family.walk() if node.family.end_limits][self.number]
        return self.end.limit(p.xp, *node.descend(data[0], law))


def _filled(mapping: ParameterMap, p: Values) -> Values:
    """With zero for any parameter that has no value yet. No limit depends on those."""
    absent = (name for name in mapping.parameters if not {name, mapping.partner(name)} & set(p.logs))
    return Values(p.owner, dict.fromkeys(absent, 0.0) | p.logs, p.exact, p.xp, p.exact_gaps)


def constraints(
    mapping: ParameterMap, sample: Sample | None, labels: Collection[str], known: Collection[str] = ()
) -> list[Constraint]:
    """Those on the parameters that have these `labels` in a model, but for the `known` ones."""
    free, nodes = [label for label in labels if label not in known], list(mapping.family.walk())
    found = [limit for label in free for limit in _in_range(label, mapping.parameter_table[label].domain)]
    for label in labels:
        for lower in (name for name in getattr(label, "above", ()) if name in labels):
            own, other = (label, lower) if label in free else (lower, label)
            if own in free:
                found.append(Beside(str(own), own == lower, other, needs=(other,) * (other in free), attainable=False))
    for node in nodes:
        weights = [label for label in node.own(Role.WEIGHT) if label in labels]
        taken = [label for label in weights if label in known]
        for label in (label for label in weights if label in free):
            if taken:
                found.append(WeightLeft(label, True, tuple(taken), needs=tuple(taken), attainable=False))
            taken.append(label)
        for keys in node.family.ordered_children:
            low, high = (next(each for each in nodes if each.path == (*node.path, key)) for key in keys)
            found += _in_order(low, high, labels, free)
    if sample is not None and sample.size:
        for number, node in enumerate(node for node in nodes if node.own(Role.START)):
            found += _in_support(mapping, sample, node, number, free)
        for number, node in enumerate(node for node in nodes if node.family.end_limits):
            found += _within_ends(mapping, sample, node, number, free)
    return found


def _in_range(label: str, domain: Domain) -> Iterator[Constraint]:
    for upper, end in ((False, domain.low), (True, domain.high)):
        if np.isfinite(end):
            yield Constraint(label, upper, value=domain.stored(NUMPY, end))


def _within_ends(
    mapping: ParameterMap, sample: Sample, node: Node, number: int, free: Collection[str]
) -> Iterator[Constraint]:
    """A parameter that is known, shared or has a formula takes no limit. The likelihood is then zero beyond the end."""
    seen, features = _sightings(sample, node), mapping.features(sample)
    for end in (
        node.family.end_limits
        if mapping.levels == 1 and mapping.is_explicit and not _starts_above(mapping, node)
        else ()
    ):
        label, positions = node.labels[end.parameter], seen.failed_by if end.of_start else seen.alive_at
        own = label in free and mapping.family.parameter_table[label].path == node.path
        if own and (rows := ~np.isnan(positions)).any():
            others = mapping.feeding(node.labels[name] for name in end.reads)
            needs, data = tuple(name for name in others if name in free), _extremes(positions[rows], features[:, rows])
            options: dict[str, Any] = {"needs": needs, "data": data, "attainable": not end.loose, "loose": end.loose}
            yield WithinEnd(label, end.upper, mapping, number, end, **options)


def _in_order(low: Node, high: Node, labels: Collection[str], free: Collection[str]) -> Iterator[Constraint]:
    family = low.family
    scale = next((name for name in family.time_scales if name not in family.with_role(Role.START)), "")
    used = [
        next((name for name in (scale, family.partner(scale)) if name and node.labels.get(name) in labels), "")
        for node in (low, high)
    ]
    if not all(used) or low.labels[used[0]] == high.labels[used[1]]:
        return  # the scale is shared; or a formula sets it, so that its order may change with the covariates
    own, other, name = (high, low, used[1]) if high.labels[used[1]] in free else (low, high, used[0])
    needs = [other.labels[used[0] if own is high else used[1]]]
    if set(used) != {scale}:  # an alias is worked out with the other parameters
        needs += [node.labels[n] for node in (own, other) for n in family.parameters if n != scale and n in node.labels]
    if own.labels[name] in free and set(needs) <= set(labels):
        ones = Values(family, dict.fromkeys(family.parameters, 0.3))
        rising = (ones.with_log(scale, 1.0).log(name) - ones.log(name)) * family.parameter_table[scale].time_power > 0
        upper = bool(rising) == (own is low)
        yield PartOrder(own.labels[name], upper, own, other, scale, name, needs=tuple(needs), attainable=False)


@quiet
def _sightings(sample: Sample, node: Node) -> Sightings:
    rows = sample.rows
    failed_by, alive_at = (
        np.where(rows.kinds["right"], np.nan, rows.high),
        np.where(rows.kinds["left"], np.nan, rows.low),
    )
    seen = Sightings(sample.axis.position(failed_by), sample.axis.position(alive_at), sample.causes)
    for parent, key in node.route:
        seen = parent.child_sightings(key, seen)
    return seen


def _upper_end(node: Node) -> Tensor | None:
    """At some values of the parameters."""
    return node.family.support_ends(NUMPY, Values(node.family, dict.fromkeys(node.family.parameters, 0.0)))[1]


def _starts_above(mapping: ParameterMap, node: Node) -> list[str]:
    above = (each for each in mapping.family.walk() if each.path == node.path[: len(each.path)] != node.path)
    return [label for each in above for label in each.own(Role.START)]


def _in_support(
    mapping: ParameterMap, sample: Sample, node: Node, number: int, free: Collection[str]
) -> Iterator[Constraint]:
    (start,), seen, features = node.own(Role.START), _sightings(sample, node), mapping.features(sample)
    inner = [node.labels[name] for name in node.family.with_role(Role.START) if node.labels[name] != start]
    counts_base = bool(node.family.children) and not set(mapping.feeding(inner)) & set(free)
    outer, sides = mapping.feeding(_starts_above(mapping, node)), {True: seen.failed_by}
    if counts_base and _upper_end(node) is not None:
        sides[False] = seen.alive_at
    for upper, log_times in sides.items():
        for label, rows, others in _carriers(mapping, features, start, free):
            if (rows := rows & ~np.isnan(log_times)).any():
                needs = tuple(name for name in (*outer, *others) if name in free)
                data = _extremes(log_times[rows], features[:, rows])
                yield InSupport(label, upper, mapping, start, number, counts_base, needs=needs, data=data)


def _carriers(
    mapping: ParameterMap, features: Array, start: str, free: Collection[str]
) -> Iterator[tuple[str, Array, list[str]]]:
    """Which of the model's parameters takes the limit of which rows, and the coefficients that it then needs.

    Under a formula, a row's limit falls on the last free indicator, or intercept, that is on in that row.
    """
    columns = dict(zip(mapping.coefficients, mapping.by_level(features)[0].swapaxes(0, 1), strict=True))
    changing = [label for label, levels in columns.items() if np.ptp(levels, axis=0).any()]
    left = np.ones(features.shape[1], bool)
    if start not in mapping.linear:
        yield from [(start, left, changing)] if start in free else []
        return
    own = mapping.linear[start].columns
    for label in reversed([label for label in own if own[label].indicator and label in free and label not in changing]):
        rows = left & (columns[label][0] == 1)
        left = left & ~rows
        yield label, rows, [*changing, *(other for other in own if other != label and columns[other][:, rows].any())]


def _extremes(log_times: Array, features: Array) -> Array:
    """Under each condition, the earliest and the latest time. One of the two sets the limit."""
    conditions, index = distinct_columns(features)
    first, last = np.full(conditions.shape[1], np.inf), np.full(conditions.shape[1], -np.inf)
    np.minimum.at(first, index, log_times)
    np.maximum.at(last, index, log_times)
    return np.hstack([np.vstack([first, conditions]), np.vstack([last, conditions])[:, last > first]])


def within(limits: Sequence[Constraint], p: Values) -> Tensor:
    """Whether each set of values keeps to all these constraints, of which there is at least one."""
    return reduce(p.xp.minimum, (constraint.slacks(p) for constraint in limits)) >= 0


def check_support(mapping: ParameterMap, sample: Sample) -> None:
    """Refuse data that a law cannot give at any value of the parameters."""
    for node in (node for node in mapping.family.walk() if node.family.is_plain):
        start, end = _fixed_ends(node.family)
        if _starts_above(mapping, node) or (start, end) == (-np.inf, np.inf):
            continue
        seen, law, axis = _sightings(sample, node), node.family, node.family.axis
        failed_by, alive_at = (node.descend(each, Values(mapping.family, {}))[0] for each in seen[:2])
        if (alive_at >= end).any():
            raise LifezooError(
                f"{law!r} allows only values below {axis.value(end):g}, but the data reach "
                f"{axis.value(np.nanmax(alive_at)):g}. Divide them by their upper limit, or choose another family."
            )
        if ((failed_by < start) | (failed_by == start) & ~sample.rows.kinds["failure"]).any():
            raise LifezooError(
                f"{law!r} allows only values from {axis.value(start):g} on, but the data go down to "
                f"{axis.value(np.nanmin(failed_by)):g}. Leave out those below it, or choose another family."
            )


@quiet
def _fixed_ends(law: Family) -> tuple[float, float]:
    """The ends of a support that no parameter moves. Any other is infinite here."""
    one, other = (law.support_ends(NUMPY, Values(law, dict.fromkeys(law.parameters, log))) for log in (-0.3, 0.4))
    start, end = (a if a is not None and a == b else None for a, b in zip(one, other, strict=True))
    return -np.inf if start is None else start, np.inf if end is None else end
