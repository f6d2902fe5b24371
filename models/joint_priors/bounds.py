"""Limits that a family and the data set to a parameter, whatever its prior says.

A threshold lies before the first failure, a proportion below 1, and the parts of a mixture are in order.
"""

from collections.abc import Callable, Container, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np

from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.builders.base import Built
from lifezoo.models.builders.competing import Competing
from lifezoo.models.builders.composite import Composite
from lifezoo.models.builders.inverted import Inverted
from lifezoo.models.builders.mixture import Mixture
from lifezoo.models.builders.threshold import Threshold
from lifezoo.models.numerics.arrays import Tensor, quiet
from lifezoo.models.regression.parameter_map import ParameterMap
from lifezoo.models.samples.sample import Sample
from lifezoo.models.tree import Family, Values


@dataclass(frozen=True)
class Bound:
    log_high: float = np.inf
    """A fixed upper limit."""
    at_data: bool = False
    """Whether that is the first failure."""
    follows: Callable[[Values], Tensor] | None = None
    """A limit that other parameters set: its log, or itself for a real parameter."""
    upper: bool = True
    """The side of that limit."""


@dataclass(frozen=True)
class _Place:
    """A family inside the model."""

    family: Family
    names: Mapping[str, str]
    log_first: float
    """Its share of the units has had a failure by this log time."""
    log_last: float
    """A unit of it has lived until this one."""

    def parameters(self, p: Values) -> Values:
        return Values(self.family, {name: p.logs[own] for name, own in self.names.items() if own in p.logs}, xp=p.xp)


def _places(place: _Place, by_cause: Mapping[str, float]) -> Iterator[_Place]:
    yield place
    family, first, last = place.family, place.log_first, place.log_last
    if isinstance(family, Built):
        if isinstance(family, Inverted):
            first, last = -last, -first
        elif isinstance(family, Threshold):
            first, last = np.inf, -np.inf
        last = -np.inf if family.proportions != family.base.proportions else last  # some of its units never fail
        yield from _places(_Place(family.base, place.names, first, last), {})
    elif isinstance(family, Composite):
        for label, own in family.child_labels.items():
            names = {name: place.names[outer] for name, outer in own.items() if outer in place.names}
            ends = (by_cause.get(label, np.inf), last) if isinstance(family, Competing) else (np.inf, -np.inf)
            yield from _places(_Place(family.parts[label], names, *ends), {})


@quiet
def _all_places(family: ParameterMap, sample: Sample | None) -> Iterator[_Place]:
    first, last, by_cause = np.inf, -np.inf, {}
    if sample is not None and sample.size:
        rows = sample.rows
        first, last = float(np.log(rows.high.min())), float(np.log(rows.low.max()))
        if sample.causes is not None:
            by_cause = {c: float(np.log(rows.high[sample.causes == c].min())) for c in set(sample.causes) - {None}}
    return _places(_Place(family.family, {name: name for name in family.family.names}, first, last), by_cause)


def bounds(
    family: ParameterMap, sample: Sample | None, present: Container[str], free: Container[str]
) -> dict[str, Bound]:
    """For the parameters that have a prior or a value (are `present`), of which those `free` can move."""
    if family.is_plain and not family.family.earliest_time:
        return {}
    found: dict[str, Bound] = {}
    for place in _all_places(family, sample):
        inner, names = place.family, place.names
        found |= {names[name]: Bound(0.0) for name in inner.proportions if name in names and names[name] not in found}
        if inner.earliest_time and inner.earliest_time in names and place.log_first < np.inf:
            own = names[inner.earliest_time]
            found[own] = Bound(min(place.log_first, found.get(own, Bound()).log_high), at_data=True)
        if isinstance(inner, Mixture):
            found |= _mixture_bounds(place, inner, present, free)
    return {name: bound for name, bound in found.items() if name in present}


def _mixture_bounds(place: _Place, family: Mixture, present: Container[str], free: Container[str]) -> dict[str, Bound]:
    weights = [place.names[name] for name in family.weights if place.names.get(name) in present]
    found, taken = {}, [name for name in weights if name not in free]
    for name in (name for name in weights if name in free):
        found[name] = Bound(0.0, follows=partial(_left_over, tuple(taken)) if taken else None)
        taken.append(name)
    for kind in dict.fromkeys(family.parts.values()):
        scale = next((name for name in kind.parameters if name in kind.scales and name != kind.earliest_time), None)
        alike = [label for label, part in family.parts.items() if part == kind]
        if scale is None or {scale, kind.partner(scale)} & set(family.shared):
            continue
        parts = [
            _Place(kind, {n: place.names[o] for n, o in family.child_labels[label].items() if o in place.names}, 0, 0)
            for label in alike
        ]
        for low, high in pairwise(parts):
            used = [
                next((n for n in (scale, kind.partner(scale)) if n and part.names.get(n) in present), "")
                for part in (low, high)
            ]
            if not all(used):
                continue  # a formula sets it, so its order may change with the covariates
            (moved, other), name = ((high, low), used[1]) if high.names[used[1]] in free else ((low, high), used[0])
            if moved.names[name] in free and moved.names[name] not in found:
                ones = Values(kind, dict.fromkeys(kind.parameters, 0.3))
                rising = (ones.with_log(scale, 1.0).log(name) - ones.log(name)) * kind.scales[scale] > 0
                found[moved.names[name]] = Bound(
                    follows=partial(_at_scale_of, other, moved, scale, name), upper=rising == (moved is low)
                )
    return found


def _left_over(taken: tuple[str, ...], p: Values) -> Tensor:
    return p.xp.log1p(-sum(p[name] for name in taken))


def _at_scale_of(other: _Place, moved: _Place, scale: str, name: str, p: Values) -> Tensor:
    """What the parameter `name` of one part would be, if that part had the scale of another."""
    return moved.parameters(p).with_log(scale, other.parameters(p).log(scale)).log(name)


def within(limits: Mapping[str, Bound], p: Values) -> Tensor:
    """Whether each set of values keeps to all these bounds."""
    good: Tensor = True
    for name, bound in limits.items():
        good = good & (p[name] <= np.exp(bound.log_high) * (1 + 1e-15))
        if bound.follows:
            good = good & ((p.log(name) <= bound.follows(p)) if bound.upper else (p.log(name) >= bound.follows(p)))
    return good


def check_support(family: ParameterMap, sample: Sample) -> None:
    """Refuse data that the family cannot give at any value of its parameters."""
    for place in _all_places(family, sample) if not family.is_plain or family.family.latest_time < np.inf else ():
        if place.log_last >= np.log(place.family.latest_time):
            raise LifezooError(
                f"{place.family!r} allows only values below {place.family.latest_time:g}, but the data reach "
                f"{np.exp(place.log_last):g}. Divide them by their upper limit, or choose another family."
            )
