"""From columns with roles to a sample."""

import re
from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lifezoo.models import schemes
from lifezoo.models.basics import validation
from lifezoo.models.basics.display import plural
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.numerics.arrays import Array
from lifezoo.models.samples.conditions import shown
from lifezoo.models.samples.sample import Sample
from lifezoo.models.schemes.field import CUTOFF_CURE, with_conditions
from lifezoo.models.schemes.joint import Joint
from lifezoo.models.schemes.unplanned import LifeData
from lifezoo.reading import start_stop
from lifezoo.reading.conditions import RowFacts
from lifezoo.reading.numbers import is_missing, value_of
from lifezoo.reading.states import FAILED, INTERVAL, LEFT, SUSPENDED
from lifezoo.reading.values import Columns

SCHEMES = {
    "complete": "every unit failed",
    "type-i": "stopped at a fixed time: give n and stop",
    "type-ii": "stopped at a failure: give n",
    "progressive": "a column of the units removed at each failure",
    "multiply": "a column of ranks: give n",
    "upper-records": "successive highs, in order",
    "lower-records": "successive lows, in order",
    "upper-records-of-series": "the highs found in a series in time order",
    "lower-records-of-series": "the lows found in a series in time order",
    "repairs": "the ages at which one system was repaired: give stop, unless the last ended the watch",
}


def scheme_name(scheme: object) -> str:
    spelled = re.sub(r"[\s_]", "-", str(scheme).lower()).replace("type2", "type-ii").replace("type1", "type-i")
    return validation.choice("scheme", spelled, SCHEMES)


def build(columns: Columns, scheme: object, n: int | None, stop: float | None) -> Sample:
    roles = set(columns.roles) | ({"state"} if columns.marked else set())
    if not isinstance(scheme, schemes.Scheme | None):
        scheme = scheme_name(scheme)
    if stop is not None and scheme not in ("type-i", "repairs"):
        raise LifezooError('stop= belongs to scheme="type-i" or "repairs".')
    if roles & {"start", "end"}:
        layout, sample = "intervals", _intervals(columns)
    elif roles <= {"time", "removed", "group_size"} and "removed" in roles:
        layout, sample = "progressive", _progressive(columns)
    elif roles == {"time", "rank"} and (n is not None or scheme in (None, "multiply")):
        if n is None:
            raise LifezooError("It has a column of ranks, so the number of units on test is needed: give n=.")
        plan = columns.checked(schemes.Multiply, n, columns["rank"])
        layout, sample = "multiply", columns.checked(plan.observe, columns["time"])
    elif roles <= {"time", "rank"}:
        return _planned(columns, scheme, n, stop)
    else:
        layout, sample = "states", _states(columns)
    if isinstance(scheme, schemes.Scheme) and layout == "states" and hasattr(scheme, "rule") and not sample.grouped:
        sample.units.require_whole(f"{scheme!r}")
        exact = sample.units.kinds["failure"]
        failures = np.repeat(sample.units.low[exact], sample.units.count[exact].astype(int))
        sample = _as_planned(sample, scheme.observe(failures))
    elif scheme not in (None, layout) and not _agrees(scheme, sample):
        others = ", ".join(columns.table.name(i) for name, i in columns.roles.items() if name != "time")
        others = others or "of marked times"
        raise LifezooError(
            f"scheme={scheme!r} reads one column of times, but the columns {others} describe another scheme."
        )
    if n is not None and n != sample.size and n != sum(_weights(columns)).sum():  # type: ignore[union-attr]
        raise LifezooError(
            f"n={n}, but the columns account for {sample.size:,} units. Leave n out, or correct one of them."
        )
    return sample


def build_with(facts: RowFacts, columns: Columns, scheme: object, n: int | None, stop: float | None) -> Sample:
    """With covariates or causes. Under a scheme, each distinct condition is one experiment, and `n` is its size."""
    if facts.units is not None and not (scheme is None and n is None and stop is None):
        raise LifezooError("Start-stop rows follow no scheme. Leave out scheme=, n= and stop=.")
    if isinstance(scheme, Joint) and n is None and stop is None:
        return _joint(facts, columns, scheme)
    roles = set(columns.roles)
    planned = roles <= {"time", "removed", "group_size", "rank"} and roles != {"time"} and not columns.marked
    if (facts.units is not None or not planned) and scheme is None and n is None and stop is None:
        return (_intervals if roles & {"start", "end"} else _states)(columns, facts)
    if "series" in str(scheme) and facts.causes is not None:
        raise LifezooError("The records of a series have no cause=. Give the records themselves, each with its cause.")
    groups: dict[tuple[float | str, ...], list[int]] = {}
    for i, key in enumerate(
        zip(*(v.tolist() for v in facts.covariates.values()), strict=True)
        if facts.covariates
        else [()] * len(columns.rows)
    ):
        groups.setdefault(key, []).append(i)
    parts = []
    for key, rows in groups.items():
        own, conditions = columns.of_rows(np.array(rows)), dict(zip(facts.covariates, key, strict=True))
        try:
            part = build(own, scheme, n, stop)
            if facts.causes is not None and isinstance(part.scheme, LifeData | schemes.ProgressiveInterval):
                part = (_intervals if roles & {"start", "end"} else _states)(own, RowFacts({}, facts.causes[rows]))
            elif facts.causes is not None:
                part = _with_causes(part, facts.causes[rows])
        except LifezooError as error:
            raise LifezooError(f"At {shown(conditions)}: {error}" if conditions else str(error)) from None
        parts.append(part.at(**conditions))
    return parts[0] if len(parts) == 1 else schemes.combine(*parts)


def _with_causes(sample: Sample, causes: Array) -> Sample:
    """The file has a row for each observed time. Failures that the scheme did not see are masked."""
    unseen = int((sample.rows.kinds["left"] | sample.rows.kinds["interval"]).sum())
    return sample.with_causes([*causes, *[None] * unseen])


def _as_planned(listed: Sample, planned: Sample) -> Sample:
    """The file may list the suspended units too. They must then be those that the scheme implies."""
    found, implied = (Counter[float]() for _ in range(2))
    for tally, sample in ((found, listed), (implied, planned)):
        for time, count in zip(*sample.stages, strict=True):
            tally[time] += int(count)
    if listed.units.late.any():
        raise LifezooError(f"{planned.scheme!r} starts all units at age 0, but the file has later entries.")
    if listed.units.is_truncated:
        raise LifezooError(f"{planned.scheme!r} lists all its units, but the file has cutoffs.")
    for time in sorted({*found, *implied}) if listed.suspensions else ():
        if found[time] != implied[time]:
            raise LifezooError(
                f"{planned.scheme!r} leaves {implied[time]:,} units suspended at {time:g}, but the file has "
                f"{found[time]:,}."
            )
    return planned


def _joint(facts: RowFacts, columns: Columns, scheme: Joint) -> Sample:
    """A row for each failure, with its line. Withdrawn units are suspensions at the time of their stage."""
    if len(facts.covariates) != 1 or set(columns.roles) - {"time", "state", "count"}:
        raise LifezooError(
            "A joint scheme reads the columns time and group, and state and count for withdrawn units. Name the "
            "column of the lines, and no other, with covariates=."
        )
    listed = _states(columns, RowFacts({"group": next(iter(facts.covariates.values()))}, facts.causes))
    rows, lines = listed.units, [validation.label(line) for line in listed.covariate("group")]
    failed = np.repeat(np.arange(len(lines)), np.where(rows.kinds["right"], 0, rows.count).astype(int))
    failed = failed[np.argsort(rows.low[failed], kind="stable")]
    rows.require_whole("A joint scheme")
    if listed.grouped:
        raise LifezooError("A joint scheme needs the exact time of each failure.")
    times, stages = rows.low[failed], [Counter[str]() for _ in failed]
    for row in np.flatnonzero(rows.kinds["right"]):
        # Of tied failures, the first whose plan has room takes the unit.
        tied = [i for i in np.flatnonzero(times == rows.low[row]) if i < len(scheme.removals())]
        if not tied:
            raise LifezooError(f"Units are suspended at {rows.low[row]:g}, but this scheme withdraws only at failures.")
        for _ in range(int(min(rows.count[row], scheme.n + 1))):
            stages[next((i for i in tied if stages[i].total() < scheme.removals()[i]), tied[-1])][lines[row]] += 1
    sample = scheme.observe(times, [lines[row] for row in failed], stages if listed.suspensions else None)
    return sample if listed.causes is None else sample.with_causes(listed.causes[failed])


def _agrees(scheme: object, sample: Sample) -> bool:
    """Whether states and counts already show the scheme that was named."""
    at, last = sample.stages[0][sample.stages[1] > 0], sample.marks[-1]
    if sample.grouped or not isinstance(scheme, str):
        return False
    single = len(at) == 1 and at[0] == last
    return {"complete": not len(at), "type-i": single, "type-ii": single and last in sample.times}.get(scheme, False)


def _planned(columns: Columns, scheme: Any, n: int | None, stop: float | None) -> Sample:
    if scheme in ("progressive", "multiply"):
        wanted = "removed" if scheme == "progressive" else "rank"
        raise LifezooError(f"scheme={scheme!r} needs a column {wanted!r}, and none was found. Name it with {wanted}=.")
    if (scheme in ("type-i", "type-ii") and n is None) or (scheme == "type-i" and stop is None):
        raise LifezooError(
            f"scheme={scheme!r} is {SCHEMES[scheme].replace('give n', 'give n=').replace('and stop', 'and stop=')}."
        )
    observe: Callable[[ArrayLike], Sample]
    if isinstance(scheme, schemes.Scheme):
        if n is not None:
            raise LifezooError("n= is given beside a scheme object. Put the size in the scheme.")
        observe = scheme.observe
    elif scheme == "repairs":
        observe = schemes.Repairs(stop, n).observe
    elif "records" in (scheme or ""):
        records = (schemes.UpperRecords if scheme.startswith("upper") else schemes.LowerRecords)(n)
        observe = records.extract if scheme.endswith("series") else records.observe
    elif n is None or scheme == "complete":
        observe = schemes.Complete(n).observe
    elif scheme is None and n != len(columns.rows):
        raise LifezooError(
            f'n={n} units, but {len(columns.rows)} times. Say how the test ended: scheme="type-ii" or "type-i".'
        )
    else:
        observe = (schemes.TypeII(n) if stop is None else schemes.TypeI(n, stop)).observe
    sample: Sample = columns.checked(observe, columns["time"])
    return sample


def _progressive(columns: Columns) -> Sample:
    removed, sizes = tuple(columns["removed"]), columns.get("group_size", 1)
    columns.require("group size", sizes, sizes == sizes[0], "All groups must have one size.")
    plan = schemes.Progressive(removed) if sizes[0] == 1 else schemes.ProgressiveFirstFailure(removed, sizes[0])
    sample: Sample = columns.checked(plan.observe, columns["time"])
    return sample


def _weights(columns: Columns) -> tuple[Array, Array]:
    """How many units each row stands for, and how many more left at its end."""
    if {"count", "failures"} <= set(columns.roles) or {"removed", "suspensions"} <= set(columns.roles):
        raise LifezooError("Two columns count the same units. Remove or rename one of them.")
    if "group_size" in columns.roles:
        raise LifezooError("A group size goes only with a time and a removed column.")
    counted = "failures" if "failures" in columns.roles else "count"
    return columns.get(counted, 1), columns.get("removed", 0) + columns.get("suspensions", 0)


def _life_data(
    columns: Columns, low: Array, high: Array, count: Array, leaving: Array, facts: RowFacts | None
) -> Sample:
    entry = columns.get("entry", columns.lowest)
    cure = "It must come before the time. If units are listed only because they failed by that age, pass cutoff=."
    columns.require("entry", entry, (entry < high) & ((entry <= low) | (low == columns.lowest)), cure)
    cutoff, facts = columns.get("cutoff", np.inf), facts or RowFacts()
    columns.require("cutoff", cutoff, (cutoff >= high) & ((cutoff == np.inf) | (leaving == 0)), CUTOFF_CURE)
    rows = {"low": np.maximum(low, entry), "high": high, "count": count, "entry": entry, "cutoff": cutoff}
    rows["continued"] = np.zeros(len(low))
    if facts.units is not None:
        columns.require("removed", leaving, leaving == 0, "Start-stop rows take a state, not a number of survivors.")
        kept, starts, continued = start_stop.joined(columns, facts.units, rows, facts.covariates)
        rows = {name: values[kept] for name, values in rows.items()} | {"entry": starts, "continued": continued}
        facts, leaving = facts.of_rows(kept), leaving[kept]
    low, high, count = rows["low"], rows["high"], rows["count"]
    left = rows | {"low": np.where(high < np.inf, high, low), "high": np.full(len(low), np.inf), "count": leaving}
    rows = {name: np.r_[rows[name], left[name][leaving > 0]] for name in rows}
    new = (rows["low"] == columns.lowest) & (rows["high"] == np.inf)
    if unused := rows["count"][new].sum():  # such units add nothing to a likelihood
        columns.table.remarks.append(f"{plural(unused, 'suspension')} at age 0 passed over")
    rows["count"] = np.where(new, 0, rows["count"])
    if columns.signed:
        rows["zeros"] = (rows["low"] == 0) + 2 * (rows["entry"] == 0)
    sample = with_conditions({name: np.r_[v, v[leaving > 0]] for name, v in facts.covariates.items()}, *rows.values())
    if facts.causes is None:
        return sample
    failed = (high < np.inf) & (count > 0)
    running = ~failed & (count > 0) & (rows["continued"][: len(count)] == 0)
    if stray := set(facts.causes[running]) & set(facts.causes[failed]) - {None}:
        columns.table.doubts.append(
            f"Some suspended units have the cause {min(stray)!r}, which is passed over. Check their state."
        )
    return sample.with_causes(facts.causes[failed])


def _states(columns: Columns, facts: RowFacts | None = None) -> Sample:
    times, (count, leaving) = columns["time"], _weights(columns)
    state = columns.state
    if "failures" in columns.roles and not {"removed", "suspensions"} & set(columns.roles):
        cure = "Are these counts, or states? Name the column with count=, or with state= and failure_code=1."
        columns.require(columns.table.name(columns.roles["failures"]), count, count > 0, cure)
    if "inspected" in columns.roles:
        index, seen = columns.roles["inspected"], columns["inspected"]
        label, blank = columns.table.name(index), np.array([is_missing(cell) for cell in columns.table.cells(index)])
        columns.require(label, seen, seen <= times, "It cannot be after the time.")
        low = np.where(blank & (state == FAILED), times, seen)  # with no inspection, the failure was seen as it came
    else:
        cure = "Its state is an interval, but no column gives the start. Name that with start=."
        low = columns.require("time", times, state != INTERVAL, cure)
    low = np.select([state == SUSPENDED, state == LEFT], [times, columns.lowest], low)
    return _life_data(columns, low, np.where(state == SUSPENDED, np.inf, times), count, leaving, facts)


def _intervals(columns: Columns, facts: RowFacts | None = None) -> Sample:
    if not {"start", "end"} <= set(columns.roles):
        raise LifezooError("Intervals need both a start and an end column. Name them with start= and end=.")
    low, high, (count, leaving) = columns["start"], columns["end"], _weights(columns)
    if "state" in columns.roles:
        low, high = _under_states(columns, low, high)
    columns.require(
        "end", high, (high >= low) & (high > columns.lowest), "It must be positive, and not before the start."
    )
    if (open_ended := (high == np.inf) & ((low == columns.lowest) | (low == np.inf))).any():
        new = np.array([value_of(cell) == 0 for cell in columns.table.cells(columns.roles["start"])])
        columns.require("start", low, new | ~open_ended, "An interval cannot be open at both ends.")
    inspected = np.array_equal(low, np.append(columns.lowest, high[:-1])) and high[-1] < np.inf and (high > low).all()
    if "removed" in columns.roles and inspected and "entry" not in columns.roles and not facts:
        return schemes.ProgressiveInterval(tuple(high), tuple(leaving)).observe(count)
    return _life_data(columns, low, high, count, leaving, facts)


def _under_states(columns: Columns, start: Array, end: Array) -> tuple[Array, Array]:
    """A stated state wins. A row that has one time may give it twice, or in either column, beside a filler."""
    state, time = columns.state, np.where((start > columns.lowest) | (end == np.inf), start, end)
    single = (start == end) | (end == np.inf) | (end == columns.lowest)
    if columns.intervals_are_marked:
        passed = (state != INTERVAL) & ~single & (start > columns.lowest)
        if len(np.unique(end[passed])) > 1:
            columns.table.doubts.append(
                f"row {columns.rows[int(np.argmax(passed))]} and others are not marked as intervals, so their start is "
                "read as their exact time, and their end is passed over. If they are intervals, correct their state."
            )
        single = state != INTERVAL
    else:  # but a failure with two times lies between them, and one with only an end came before it
        single = single & (state != INTERVAL)
    low = np.where(single, np.where(state == LEFT, columns.lowest, time), start)
    high = np.where(single, np.where(state == SUSPENDED, np.inf, time), end)
    cure = (
        "The state disagrees: a suspension has an empty end, and only it has. If start is an age at entry, "
        "pass entry= and time=, and id= if a unit has several rows."
    )
    columns.require("end", high, (state == SUSPENDED) == (high == np.inf), cure)
    return low, high
