"""`life_data`: lists of times, as people give them, checked and made into a sample."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lifezoo.models.basics import validation
from lifezoo.models.basics.errors import LifezooError, warn
from lifezoo.models.numerics.arrays import Array
from lifezoo.models.samples.conditions import Condition, Conditions, column, condition, of_rows
from lifezoo.models.samples.sample import Sample
from lifezoo.models.schemes.unplanned import LifeData

_KINDS = ("failures", "right", "left", "intervals")
_COUNTS = ("failure_counts", "right_counts", "left_counts", "interval_counts")
CUTOFF_CURE = "A unit with a cutoff is listed because it failed by then. So it cannot fail later, or be suspended."


def life_data(
    failures: ArrayLike = (),
    right: ArrayLike = (),
    left: ArrayLike = (),
    intervals: Iterable[tuple[float | None, float | None]] = (),
    *,
    failure_counts: ArrayLike | None = None,
    right_counts: ArrayLike | None = None,
    left_counts: ArrayLike | None = None,
    interval_counts: ArrayLike | None = None,
    entry: ArrayLike | Mapping[str, ArrayLike] = 0,
    cutoff: ArrayLike | Mapping[str, ArrayLike] | None = None,
    covariates: Mapping[str, object] | None = None,
) -> Sample:
    """A sample from plain censored data, such as field data, which follow no planned scheme.

    Parameters
    ----------
    failures : array_like
        Exact times of failure.
    right : array_like
        Times at which a unit had not yet failed (suspensions).
    left : array_like
        Times by which a unit had failed.
    intervals : list of pairs
        (start, end) within which a unit failed. None is an open end.
    failure_counts, right_counts, left_counts, interval_counts : array_like, optional
        The number of units in each row, or a weight, which may be a fraction.
    entry : float, dict or array_like
        The age from which a unit was watched (left truncation): one number for all, a dict such as {"failures": [...],
        "right": [...]}, or one list for all rows in the order of the arguments.
    cutoff : float, dict or array_like, optional
        Right truncation: a unit is listed only because it failed by this age. It is given as `entry` is, with `inf`
        for a row that has none.
    covariates : dict, optional
        The values of each covariate by name, in any of the same three ways.

    Returns
    -------
    Sample
        The data, ready for a model.

    Examples
    --------
    >>> lz.life_data(failures=[3, 5], right=[6], right_counts=[10]).tally
    '2 failures, 10 suspensions'
    """
    failures, right = (list(times) if isinstance(times, Iterator) else times for times in (failures, right))
    if right_counts is None:
        _notice_codes(failures, right)
    failures, right, left = (
        validation.observed(name, () if values is None else values)
        for name, values in zip(_KINDS, (failures, right, left), strict=False)
    )
    starts, ends = _intervals(() if intervals is None else intervals)
    lows = (failures, right, np.full(len(left), -np.inf), starts)
    highs = (failures, np.full(len(right), np.inf), left, ends)
    given = dict(zip(_COUNTS, (failure_counts, right_counts, left_counts, interval_counts), strict=True))
    entry = -np.inf if entry is None or (validation.is_number(entry) and entry == 0) else entry
    entries, cutoffs = _by_kind("entry", entry, -np.inf, lows), _by_kind("cutoff", cutoff, np.inf, lows)
    columns = []
    for kind, name, low, high, ages, limits in zip(_KINDS, _COUNTS, lows, highs, entries, cutoffs, strict=True):
        counts = _each(name, validation.weights(name, 1 if given[name] is None else given[name]), given[name], low)
        good = (ages < high) & ((ages <= low) | np.isin(low, (0, -np.inf)) & (high < np.inf))
        validation.require(f"entry for {kind}", ages, good, "It must be before the unit's time.")
        validation.require(f"cutoff for {kind}", limits, limits >= high, CUTOFF_CURE)
        columns.append((np.maximum(low, ages), high, counts, ages, limits))
    low, high, counts, ages, limits = map(np.concatenate, zip(*columns, strict=True))
    if covariates is not None and not hasattr(covariates, "items"):
        raise LifezooError('covariates must be a dict or a DataFrame, such as {"celsius": [40, 40, 80]}.')
    conditions = {} if covariates is None else {str(n): _covariate(str(n), v, lows) for n, v in covariates.items()}
    return with_conditions(conditions, low, high, counts, ages, limits, 0 * low.clip(0), (low == 0) + 2 * (ages == 0))


def with_conditions(covariates: Conditions, low: Array, high: Array, counts: Array, *more: Array) -> Sample:
    """From the columns of `LifeData.observe`. Rows with a count of zero are left out."""
    return replace(LifeData().observe(low, high, counts, *more), covariates=of_rows(covariates, counts != 0))


def _covariate(name: str, values: object, rows: tuple[Array, ...]) -> Condition | Array:
    if isinstance(values, Mapping):
        for kind in values:
            validation.choice(f"key of {name}", kind, _KINDS)
        parts = [
            column(
                f"{name} for {kind}", [v] * len(r) if np.ndim(v := values.get(kind, "")) == 0 else v, len(r)
            ).tolist()
            for kind, r in zip(_KINDS, rows, strict=True)
            if len(r)
        ]
        values = [value for part in parts for value in part]
    return condition(name, values) if np.ndim(values) == 0 else column(name, values, sum(map(len, rows)))  # type: ignore[arg-type]


def _notice_codes(failures: ArrayLike, right: ArrayLike) -> None:
    """`life_data(df.time, df.status)` would take each code for the time of one more unit."""
    try:
        times, codes = np.asarray(failures, dtype=float), np.asarray(right, dtype=object)
    except (TypeError, ValueError, OverflowError):
        return  # refused later, with the row
    if times.ndim != 1 or times.shape != codes.shape or len(times) < 3:
        return
    distinct = set(map(str, codes))
    problem = (
        f"right holds only {', '.join(sorted(distinct)):.60}, one for each failure time, so it looks like the codes "
        "of a state. It takes the times of the suspended units. For a time and a state column, use "
        'lz.read({"time": times, "state": codes}, failure_code=…).'
    )
    if len(distinct) > 3:
        return
    try:
        values = validation.times("right", right)
    except LifezooError:
        if all(len(code) < 4 or code[0].isalpha() for code in distinct - {"nan"}) and "nan" not in distinct:
            raise LifezooError(problem) from None
        return
    if np.isin(values, (1, 2, 3)).all() and times.max() > values.min():
        warn(f"{problem} If these are times, pass right_counts=1.")


def _each(name: str, values: Array, given: object, rows: Array) -> Array:
    """One value for each row, from one number or a list."""
    if given is not None and not validation.is_number(given) and len(values) != len(rows):
        raise LifezooError(f"{name} has {len(values)} values, but needs one for each of {len(rows)} rows.")
    return np.broadcast_to(values, len(rows))


def _by_kind(name: str, given: object, absent: float, rows: tuple[Array, ...]) -> list[Array]:
    """An age for each row of each kind, from one number, a dict by kind, or one list."""
    if isinstance(given, Mapping):
        for kind in given:
            validation.choice(f"key of {name}", kind, _KINDS)
        ages = [given.get(kind, absent) for kind in _KINDS]
        return [_each(name, validation.vector(name, a), a, r) for a, r in zip(ages, rows, strict=True)]
    given = absent if given is None else given
    flat = _each(name, validation.vector(name, given), given, np.concatenate(rows))
    return np.split(flat, np.cumsum([len(part) for part in rows])[:-1])


def _intervals(intervals: Any) -> tuple[Array, Array]:
    try:
        rows = intervals.to_numpy() if hasattr(intervals, "to_numpy") else intervals
        pairs = [(-np.inf if start is None else start, np.inf if end is None else end) for start, end in rows]
    except (TypeError, ValueError):
        raise LifezooError("intervals must be a list of (start, end) pairs, such as [(1, 10)].") from None
    starts, ends = (validation.vector("intervals", [pair[side] for pair in pairs]) for side in (0, 1))
    good = (starts < np.inf) & (ends >= starts) & (ends > -np.inf) & ((starts > -np.inf) | (ends < np.inf))
    if not good.all():
        row = int(np.argmin(good))
        raise LifezooError(
            f"intervals: row {row + 1} is ({starts[row]:g}, {ends[row]:g}). An interval needs start ≤ end, "
            "with at most one end open (None)."
        )
    return starts, ends
