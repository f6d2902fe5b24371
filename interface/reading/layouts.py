"""From columns with roles to a sample."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np

from ..models import schemes, validation
from ..models.errors import LifezooError
from ..models.ops import Array
from ..models.sample import Sample
from ..models.schemes.unplanned import LifeData
from .states import FAILED, LEFT, SUSPENDED, states
from .values import Columns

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
}


def build(columns: Columns, scheme: Any, n: int | None, stop: float | None, failure_code: Any) -> Sample:
    roles = set(columns.roles)
    if failure_code is not None and "state" not in roles:
        raise LifezooError("failure_code= is given, but no column holds the state. Name it with state=.")
    if not isinstance(scheme, schemes.Scheme | None):
        spelled = re.sub(r"[\s_]", "-", str(scheme).lower()).replace("type2", "type-ii").replace("type1", "type-i")
        scheme = validation.choice("scheme", spelled, SCHEMES)
    if stop is not None and scheme != "type-i":
        raise LifezooError('stop= belongs to scheme="type-i".')
    if roles & {"start", "end"}:
        layout, sample = "intervals", _intervals(columns, failure_code)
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
        layout, sample = "states", _states(columns, failure_code)
    if scheme not in (None, layout) and not _agrees(scheme, sample):
        others = ", ".join(columns.table.name(i) for name, i in columns.roles.items() if name != "time")
        raise LifezooError(
            f"scheme={scheme!r} reads one column of times, but the columns {others} describe another scheme."
        )
    if n is not None and n != sample.size:
        raise LifezooError(
            f"n={n}, but the columns account for {sample.size:,} units. Leave n out, or correct one of them."
        )
    return sample


def _agrees(scheme: Any, sample: Sample) -> bool:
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
    observe: Callable[[Any], Sample]
    if isinstance(scheme, schemes.Scheme):
        if n is not None:
            raise LifezooError("n= is given beside a scheme object. Put the size in the scheme.")
        observe = scheme.observe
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


def _state(columns: Columns, failure_code: Any) -> Array:
    index = columns.roles["state"]
    return states(columns.table.name(index), columns.table.cells(index), columns.rows, failure_code)


def _weights(columns: Columns) -> tuple[Array, Array]:
    """How many units each row stands for, and how many more left at its end."""
    if {"count", "failures"} <= set(columns.roles) or {"removed", "suspensions"} <= set(columns.roles):
        raise LifezooError("Two columns count the same units. Remove or rename one of them.")
    if "group_size" in columns.roles:
        raise LifezooError("A group size goes only with a time and a removed column.")
    counted = "failures" if "failures" in columns.roles else "count"
    return columns.get(counted, 1), columns.get("removed", 0) + columns.get("suspensions", 0)


def _life_data(columns: Columns, low: Array, high: Array, count: Array, leaving: Array) -> Sample:
    entry = columns.get("entry", 0)
    columns.require("entry", entry, (entry < high) & ((entry <= low) | (low == 0)), "It must come before the time.")
    last = np.where(high < np.inf, high, low)
    return LifeData().observe(
        np.r_[np.maximum(low, entry), last],
        np.r_[high, np.full(len(last), np.inf)],
        np.r_[count, leaving],
        np.r_[entry, entry],
    )


def _states(columns: Columns, failure_code: Any) -> Sample:
    times, (count, leaving) = columns["time"], _weights(columns)
    state = _state(columns, failure_code) if "state" in columns.roles else np.full(len(times), FAILED)
    if "failures" in columns.roles and not {"removed", "suspensions"} & set(columns.roles):
        cure = "Are these counts, or states? Name the column with count=, or with state= and failure_code=1."
        columns.require(columns.table.name(columns.roles["failures"]), count, count > 0, cure)
    return _life_data(
        columns, np.where(state == LEFT, 0, times), np.where(state == SUSPENDED, np.inf, times), count, leaving
    )


def _intervals(columns: Columns, failure_code: Any) -> Sample:
    if not {"start", "end"} <= set(columns.roles):
        raise LifezooError("Intervals need both a start and an end column. Name them with start= and end=.")
    low, high, (count, leaving) = columns["start"], columns["end"], _weights(columns)
    columns.require("end", high, (high >= low) & (high > 0), "It must be positive, and not before the start.")
    columns.require(
        "start", low, (low > 0) & (low < np.inf) | (high < np.inf), "An interval cannot be open at both ends."
    )
    if "state" in columns.roles:
        cure = "The state disagrees: a suspension has an empty end. If start is an age at entry, pass entry= and time=."
        columns.require("end", high, (_state(columns, failure_code) == SUSPENDED) == (high == np.inf), cure)
    inspected = np.array_equal(low, np.append(0, high[:-1])) and high[-1] < np.inf and (high > low).all()
    if "removed" in columns.roles and inspected and "entry" not in columns.roles:
        return schemes.ProgressiveInterval(tuple(high), tuple(leaving)).observe(count)
    return _life_data(columns, low, high, count, leaving)
