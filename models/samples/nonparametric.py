"""Estimates of survival that assume no family, each valid for its kind of sample."""

from dataclasses import dataclass

import numpy as np

from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.numerics.arrays import Array
from lifezoo.models.samples.sample import Sample
from lifezoo.models.samples.units import Steps, Units


@dataclass(frozen=True, eq=False)
class Curve:
    """A step function: survival is `before[i]` just before `times[i]`, and `after[i]` from it on."""

    name: str
    times: Array
    before: Array
    after: Array
    middle: Array
    """Plotting positions: 1 − (i − ½)/n for a complete sample, and e^−(i − ½) for upper records."""


def first_entry(sample: Sample) -> float:
    """The earliest age at which a unit was watched. The estimates here are conditional on survival to it."""
    return float(sample.rows.entry.min()) if sample.size else 0.0


def survival_curve(sample: Sample) -> Curve:
    """Kaplan-Meier for right censoring, Turnbull for intervals, Nelson-Aalen for records and the like."""
    units = sample.units
    grouped = sample.grouped
    duals = {steps.dual for steps in sample.steps}
    if not sample.steps:
        if grouped and units.entry.any():
            raise LifezooError("There is no standard estimate for interval-censored, truncated data.")
        times, after = _turnbull(units) if grouped else product_limit(units)
        before = np.append(1, after)[:-1]
        # Grouped data say how many had failed by an inspection, and nothing of the moment before it.
        middle = np.where(np.isin(times, sample.times), (before + after) / 2, after)
        return Curve("Turnbull" if grouped else "Kaplan-Meier", times, before, after, middle)
    if grouped or (True in duals and (len(duals) > 1 or len(units.count))):
        raise LifezooError("These samples have no common nonparametric estimate. Look at each one alone.")
    if duals == {True}:
        mirrored = [as_units(Steps(1 / steps.times, steps.gammas, False)) for steps in sample.steps]
        times, hazards = _hazard_steps(Units.join(*mirrored))
        before = -np.expm1(-np.cumsum(hazards))[::-1]
        middle = -np.expm1(hazards / 2 - np.cumsum(hazards))[::-1]
        return Curve("Nelson-Aalen (reversed)", 1 / times[::-1], before, np.append(before[1:], 0), middle)
    times, hazards = _hazard_steps(Units.join(units, *map(as_units, sample.steps)))
    after = np.exp(-np.cumsum(hazards))
    return Curve("Nelson-Aalen", times, np.append(1, after)[:-1], after, after * np.exp(hazards / 2))


def as_units(steps: Steps) -> Units:
    """Step i is one failure among γ_i units that entered at the step before."""
    times, entry = steps.times, np.append(0, steps.times[:-1])
    entry = np.minimum(entry, np.nextafter(times, 0))
    low, high = np.tile(times, 2), np.append(times, np.full(len(times), np.inf))
    return Units.of(low, high, np.append(np.ones(len(times)), steps.gammas - 1), np.tile(entry, 2))


def _hazard_steps(units: Units) -> tuple[Array, Array]:
    """The distinct failure times, and the share of those at risk that failed at each."""
    failed = units.kinds["failure"]
    times, index = np.unique(units.low[failed], return_inverse=True)

    def passed(marks: Array) -> Array:
        order = np.argsort(marks)
        return np.append(0, np.cumsum(units.count[order]))[np.searchsorted(marks[order], times)]

    return times, np.bincount(index, units.count[failed], len(times)) / (passed(units.entry) - passed(units.low))


def product_limit(units: Units) -> tuple[Array, Array]:
    """Kaplan-Meier, with counts and late entry: the failure times, and survival after each."""
    times, hazards = _hazard_steps(units)
    return times, np.cumprod(1 - hazards)


def _turnbull(units: Units) -> tuple[Array, Array]:
    """Self-consistent masses, each placed at the upper end of the span that may hold it."""
    ends = np.unique(units.high)
    first = np.where(units.kinds["failure"], *(np.searchsorted(ends, units.low, s) for s in ("left", "right")))
    stop = np.searchsorted(ends, units.high) + 1
    mass = np.full(len(ends), 1 / len(ends))
    for _ in range(5000):
        below = np.append(0, np.cumsum(mass))
        share = units.count / (below[stop] - below[first]) / units.count.sum()
        pull = np.cumsum(np.bincount(first, share, len(ends) + 1) - np.bincount(stop, share, len(ends) + 1))
        mass, previous = mass * pull[:-1], mass
        if np.abs(mass - previous).max() < 1e-9:
            break
    keep = (ends < np.inf) & (mass > 1e-6)
    return ends[keep], np.maximum(1 - np.cumsum(mass), 0)[keep]


def incidence_curve(sample: Sample, cause: str) -> tuple[Array, Array] | None:
    """Aalen and Johansen's estimate at each failure time; None unless each failure has an exact time and a cause."""
    units, failed = sample.units, sample.units.kinds["failure"]
    if (
        sample.causes is None
        or sample.steps
        or sample.grouped
        or not failed.any()
        or None in set(sample.causes[failed])
    ):
        return None
    times, after = product_limit(units)
    index = np.searchsorted(times, units.low[failed])
    share = np.bincount(index, units.count[failed] * (sample.causes[failed] == cause)) / np.bincount(
        index, units.count[failed]
    )
    return times, np.cumsum(share * -np.diff(after, prepend=1))
