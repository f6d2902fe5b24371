"""Estimates of survival that assume no family, each valid for its kind of sample."""

from dataclasses import dataclass, replace

import numpy as np

from lifezoo.models.basics import validation
from lifezoo.models.basics.errors import LifezooError, warn
from lifezoo.models.numerics.arrays import Array
from lifezoo.models.samples.sample import Sample
from lifezoo.models.samples.units import Steps, Units

MOST_ITERATIONS = 5000


@dataclass(frozen=True, eq=False)
class Curve:
    """A step function: survival is `before[i]` just before `times[i]`, and `after[i]` from it on."""

    name: str
    times: Array
    before: Array
    after: Array
    middle: Array
    """Plotting positions: 1 − (i − ½)/n for a complete sample, and e^−(i − ½) for upper records."""
    caveat: str = ""
    """What a picture of it must say."""

    def between(self, top: float, bottom: float) -> "Curve":
        """The curve for a population whose survival is `top` at the first entry, and `bottom` at the last cutoff."""
        parts = {name: bottom + (top - bottom) * getattr(self, name) for name in ("before", "after", "middle")}
        return replace(self, **parts)


def first_entry(sample: Sample) -> float:
    """The earliest age at which a unit was watched. The estimates here are conditional on survival to it."""
    return float(sample.rows.entry.min()) if len(sample.rows.low) else sample.axis.lowest


def last_cutoff(sample: Sample) -> float:
    """The greatest age at which a failure could be listed. The estimates here are conditional on failure by then."""
    return float(sample.rows.cutoff.max()) if len(sample.rows.low) else np.inf


def survival_curve(sample: Sample) -> Curve:
    """Kaplan-Meier for right censoring, Turnbull for intervals and cutoffs, Nelson-Aalen for records and the like."""
    units = sample.units
    if sample.of_repairs:
        raise LifezooError("Repairs are not lives, and have no survival curve. Use lz.plots.repairs.")
    grouped = bool(sample.grouped) or units.is_truncated
    duals = {steps.dual for steps in sample.steps}
    if (units.cutoff < units.high).any():
        raise LifezooError("Under right truncation, one cause has no nonparametric estimate. Look at the whole fit.")
    if not sample.steps:
        name, times, hazards, caveat = _turnbull(units) if grouped else ("Kaplan-Meier", *_hazard_steps(units), "")
        after = np.cumprod(1 - hazards)
        if caveat:
            warn(caveat)
        if len(early := np.flatnonzero(hazards[:-1] > 0.999)) and units.late.any():
            # The product would stay at 0, and hide every later failure.
            name, after = "Nelson-Aalen", np.exp(-np.cumsum(hazards))
            caveat += f" Every unit at risk failed by {times[early[0]]:g}, so the later points are uncertain."
        elif gap := _unwatched(units):
            caveat += f" No unit was at risk from {gap[0]:g} to {gap[1]:g}, so the later points miss what failed there."
        before = np.append(1, after)[:-1]
        # Grouped data say how many had failed by an inspection, and nothing of the moment before it.
        middle = np.where(np.isin(times, sample.times), (before + after) / 2, after)
        return Curve(name, times, before, after, middle, caveat.strip())
    if grouped or (True in duals and (len(duals) > 1 or len(units.count))):
        raise LifezooError("These samples have no common nonparametric estimate. Look at each one alone.")
    if duals == {True}:
        mirrored = [as_units(Steps(-steps.times, steps.gammas, False)) for steps in sample.steps]
        times, hazards = _hazard_steps(Units.join(*mirrored))
        before = -np.expm1(-np.cumsum(hazards))[::-1]
        middle = -np.expm1(hazards / 2 - np.cumsum(hazards))[::-1]
        return Curve("Nelson-Aalen (reversed)", -times[::-1], before, np.append(before[1:], 0), middle)
    times, hazards = _hazard_steps(Units.join(units, *map(as_units, sample.steps)))
    after = np.exp(-np.cumsum(hazards))
    return Curve("Nelson-Aalen", times, np.append(1, after)[:-1], after, after * np.exp(hazards / 2))


def as_units(steps: Steps) -> Units:
    """Step i is one failure among γ_i units that entered at the step before."""
    times, entry = steps.times, np.append(-np.inf, steps.times[:-1])
    entry = np.minimum(entry, np.nextafter(times, -np.inf))
    low, high = np.tile(times, 2), np.append(times, np.full(len(times), np.inf))
    return Units.of(low, high, np.append(np.ones(len(times)), steps.gammas - 1), np.tile(entry, 2))


def _hazard_steps(units: Units) -> tuple[Array, Array]:
    """The distinct failure times, and the share of those at risk that failed at each."""
    failed = units.kinds["failure"]
    times, index = np.unique(units.low[failed], return_inverse=True)

    def passed(marks: Array) -> Array:
        order = np.argsort(marks)
        return np.append(0, np.cumsum(units.count[order]))[np.searchsorted(marks[order], times)]

    at_risk = passed(units.entry) - passed(units.low)
    return times, np.minimum(np.bincount(index, units.count[failed], len(times)) / at_risk, 1)


def product_limit(units: Units) -> tuple[Array, Array]:
    """Kaplan-Meier, with counts and late entry: the failure times, and survival after each."""
    times, hazards = _hazard_steps(units)
    return times, np.cumprod(1 - hazards)


def _unwatched(units: Units) -> tuple[float, float] | None:
    """The first span of ages before a failure in which no unit was at risk."""
    order = np.argsort(units.entry)
    reached = np.maximum.accumulate(np.where(units.kinds["right"], units.low, units.high)[order])[:-1]
    entries = units.entry[order][1:]
    gaps = np.flatnonzero((entries > reached) & (entries < units.high[~units.kinds["right"]].max(initial=0)))
    return (float(reached[gaps[0]]), float(entries[gaps[0]])) if len(gaps) else None


def _turnbull(units: Units) -> tuple[str, Array, Array, str]:
    """The times and hazards of Turnbull's (1976) estimate, and a caveat if its iteration has not converged.

    Each mass stands at the upper end of the span that may hold it. Late entries end spans too (Frydman 1994).
    """
    ends = np.unique(np.append(units.high, units.entry[units.entry > units.entry.min()]))
    first = np.where(units.kinds["failure"], *(np.searchsorted(ends, units.low, s) for s in ("left", "right")))
    failing = first, np.searchsorted(ends, units.high, "right")
    listed = np.searchsorted(ends, units.entry, "right"), np.searchsorted(ends, units.cutoff, "right")

    def pull(tails: Array, start: Array, stop: Array) -> Array:
        """For each mass, the sum over the rows whose span holds it of their count over the mass of that span."""
        share = units.count / np.maximum(tails[start] - tails[stop], 1e-100)
        return np.cumsum(np.bincount(start, share, len(tails)) - np.bincount(stop, share, len(tails)))[:-1]

    truncated = units.late.any() or units.is_truncated
    mass, halfway = np.full(len(ends), 1 / len(ends)), np.zeros(len(ends) + 1)
    for step in range(MOST_ITERATIONS):
        tails = np.append(np.cumsum(mass[::-1])[::-1], 0)
        halfway = tails if step <= MOST_ITERATIONS // 2 else halfway
        # The masses are at their maximum where the pull of the failures equals that of the truncation.
        ratio = np.maximum(pull(tails, *failing), 0) / (np.maximum(pull(tails, *listed), 1e-100) if truncated else 1)
        mass, previous = mass * ratio / (mass @ ratio), mass
        if np.abs(mass - previous).max() < 1e-9 or (truncated and tails[listed[0]].min() < 1e-9):
            halfway = tails
            break
    moved = np.abs(tails - halfway).max()
    caveat = f"Turnbull's iteration has not converged: the curve may be off by {moved:.1g}." if moved > 2e-3 else ""
    hazards = mass / np.maximum(np.cumsum(mass[::-1])[::-1], 1e-300)
    # After a late entry, a mass can be next to nothing and still explain failures.
    keep = (ends < np.inf) & ((mass > 1e-6) | (truncated & (previous * pull(tails, *failing) > 1e-2)))
    return "Turnbull", ends[keep], hazards[keep], caveat


def incidence_curve(sample: Sample, cause: str) -> tuple[Array, Array] | None:
    """Aalen and Johansen's estimate at each failure time; None unless each failure has an exact time and a cause."""
    units, failed = sample.units, sample.units.kinds["failure"]
    if sample.causes is None or sample.steps or sample.grouped or units.is_truncated:
        return None
    if not failed.any() or None in set(sample.causes[failed]):
        return None
    times, after = product_limit(units)
    index = np.searchsorted(times, units.low[failed])
    share = np.bincount(index, units.count[failed] * (sample.causes[failed] == cause)) / np.bincount(
        index, units.count[failed]
    )
    return times, np.cumsum(share * -np.diff(after, prepend=1))


def adjusted_ranks(sample: Sample) -> tuple[Array, Array, Array]:
    """Each failure's time, its rank among all the units by Johnson's rule, and the number at risk then.

    A suspension at the time of a failure comes after it.
    """
    units = sample.units
    if sample.is_sequence or sample.grouped or units.late.any() or units.is_truncated:
        raise LifezooError(
            "Ranks need exact failures and suspensions, with no intervals, truncation or records. Use lz.mle."
        )
    units.require_whole("A rank")
    validation.whole("The number of failures to rank", sample.failures, least=0, most=validation.MAX_VALUES)
    failed, right = units.take(units.kinds["failure"]), units.take(units.kinds["right"])
    times, order = np.sort(np.repeat(failed.low, failed.count.astype(int))), np.argsort(right.low)
    gone = np.append(0, np.cumsum(right.count[order]))[np.searchsorted(right.low[order], times)]
    at_risk = sample.size - np.arange(len(times)) - gone
    return times, (sample.size + 1) * -np.expm1(np.cumsum(np.log1p(-1 / (at_risk + 1)))), at_risk


def mean_cumulative_count(sample: Sample) -> tuple[Array, Array]:
    """Nelson's estimate for repairs: their distinct ages, and the mean number for a system by each."""
    ages, counts = np.unique(sample.times, return_counts=True)
    ends = np.sort(sample.units.low[sample.units.running])
    return ages, np.cumsum(counts / (len(ends) - np.searchsorted(ends, ages)))
