"""The age that each cell of a Nevada chart stands for, and the age to which each lot was watched."""

from typing import NamedTuple

import numpy as np

from lifezoo.models.basics import validation
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.numerics.arrays import Array
from lifezoo.reading.periods import LENGTHS, PER_YEAR, Period, periods, usual_kind
from lifezoo.reading.sources import Cell
from lifezoo.reading.table import Table

_MISSED = 5.0
"""Where so many returns are to be expected, cells without any are not chance."""


class Chart(NamedTuple):
    table: Table
    labels: list[Cell]
    """Of the lots."""
    headers: list[str]
    returns: Array
    """(lots, columns), with NaN for an empty cell."""


class Lots(NamedTuple):
    """Ages are in the numbers of the chart's labels, such as months."""

    returns: Array
    starts: Array
    ends: Array
    """The ages between which the returns of each cell came."""
    present: Array
    step: float
    """The length of one period."""
    seconds: float | None
    """The length of an age of 1, if the labels say so."""
    on_calendar: bool


def require_rows(table: Table, good: Array, problem: str) -> None:
    if not np.all(good):
        raise LifezooError(f"row {table.numbers[int(np.argmin(good))]}: {problem}.")


def dated(chart: Chart, day_first: bool | None) -> Lots:
    filled = np.flatnonzero(~np.isnan(chart.returns).all(axis=0))
    if len(filled) and (width := filled[-1] + 1) < len(chart.headers):
        chart.table.remarks.append(f"the empty columns from {chart.headers[width]} on are passed over")
        chart = chart._replace(headers=chart.headers[:width], returns=chart.returns[:, :width])
    found = periods([*chart.labels, *chart.headers], day_first)
    of_lots, of_columns = found[: len(chart.labels)], found[len(chart.labels) :]
    kind = usual_kind(of_columns)
    columns = [period for period in of_columns if period and period.kind == kind]
    if len(columns) < len(of_columns):
        kind, columns = None, [Period("", number) for number in range(1, len(of_columns) + 1)]
    matching = kind is not None and usual_kind(of_lots) == kind
    if kind not in LENGTHS and _holds_ages(chart, columns, matching):
        return _by_age(chart, columns, of_lots)
    if matching:
        problem = "its label names no period like those of the columns, so its returns cannot be dated"
        require_rows(chart.table, np.array([bool(period and period.kind == kind) for period in of_lots]), problem)
        shipped_in, numbers = _on_one_calendar(chart, [period for period in of_lots if period], columns)
    else:
        numbers = _numbers(columns)
        shipped_in = _by_position(chart, numbers)
    return _by_calendar(chart, shipped_in, numbers, columns[0])


def _holds_ages(chart: Chart, columns: list[Period], matching: bool) -> bool:
    """Whether numbered columns are ages, so that later lots end sooner. On a calendar they start later."""
    blank = np.isnan(chart.returns)
    if (blank[-1, -1] and not blank[-1, 0]) or {"age", "mis", "mob"} & set(columns[0].kind.replace("#", " ").split()):
        return True
    below_the_diagonal = bool(np.tril(np.nan_to_num(chart.returns), -1).any())
    return bool(columns[0].kind) and not matching and (below_the_diagonal or len(blank) == 1)


def _numbers(found: list[Period], with_years: bool = True) -> Array:
    """Periods without years are taken to follow each other in order, or else in reverse order."""
    numbers, cycle = np.array([period.number for period in found], dtype=float), PER_YEAR.get(found[0].kind)
    if cycle is None or (with_years and all(period.has_year for period in found)):
        return numbers
    forwards, backwards = np.diff(numbers) % cycle, -np.diff(numbers) % cycle
    steps = forwards if forwards.sum() <= backwards.sum() else -backwards
    return numbers[0] % cycle + np.append(0, np.cumsum(steps))


def _on_one_calendar(chart: Chart, lots: list[Period], columns: list[Period]) -> tuple[Array, Array]:
    if all(period.has_year for period in (*lots, *columns)):
        return _numbers(lots), _numbers(columns)
    shipped_in, numbers, cycle = _numbers(lots, False), _numbers(columns, False), PER_YEAR[columns[0].kind]
    # The first lot was shipped in the year up to the first column; or, if nothing speaks against it, in the next.
    shipped_in += numbers.min() - (numbers.min() - shipped_in.min()) % cycle - shipped_in.min()
    too_early = (numbers < shipped_in[:, None] + cycle) & (chart.returns > 0)
    if not too_early.any() and shipped_in.max() + cycle <= numbers.max() + 1 and shipped_in.min() < numbers.min():
        shipped_in += cycle
    return shipped_in, numbers


def _by_position(chart: Chart, numbers: Array) -> Array:
    """Without periods in the labels, a lot is found among the headers, or else each period has a row."""
    labels = [validation.label(label).casefold() for label in chart.labels]
    headers = [header.casefold() for header in chart.headers]
    step = _step(numbers)
    before = numbers[0] - step
    if len(set(headers)) == len(headers) and any(label in headers for label in labels):
        known = np.array([label in headers or label == labels[0] for label in labels])
        require_rows(chart.table, known, "its period is not among the columns, so its returns cannot be dated")
        return np.array([numbers[headers.index(label)] if label in headers else before for label in labels])
    shipped_in, blank = before + step * np.arange(len(labels)), np.isnan(chart.returns)
    if len(labels) > 1 and not blank[1, 0] and chart.returns[1, 0] > 0:
        problem = "it has returns in the first column, as the lot before it has. Label each lot with its period"
        require_rows(chart.table, np.arange(len(labels)) != 1, problem)
    require_rows(chart.table, shipped_in <= numbers[-1], "it lies after the last period of returns")
    late = (numbers[np.argmin(blank, axis=1)] > shipped_in + step) & ~blank.all(axis=1)
    require_rows(chart.table, ~late, "its first period is empty. Write 0 for no returns, and give each period a row")
    return shipped_in


def _step(numbers: Array) -> float:
    return float(np.gcd.reduce(np.diff(numbers).astype(int)) or 1) if len(numbers) > 1 else 1.0


def _require_distinct(chart: Chart, numbers: Array) -> None:
    for i in (i for i in range(len(numbers)) if numbers[i] in numbers[:i]):
        raise LifezooError(f"The column {chart.headers[i]!r} names the same period as an earlier one. Join the two.")


def _by_calendar(chart: Chart, shipped_in: Array, numbers: Array, first: Period) -> Lots:
    table = chart.table
    _require_distinct(chart, numbers)
    step, ages = _step(np.append(numbers, shipped_in)), numbers - shipped_in[:, None]
    if first.kind == "day" and step < np.diff(np.sort(numbers)).min(initial=np.inf) < np.inf:
        raise LifezooError("The dates of the lots fall between those of the columns. Give each lot its period's date.")
    if missing := int(np.ptp(numbers) / step) + 1 - len(numbers):
        table.remarks.append(f"no returns in the periods that have no column ({missing})")
    if shipped_in.min() + step < numbers.min():
        table.doubts.append(
            f"The first lot was shipped {(numbers.min() - shipped_in.min()) / step:g} periods before the first column, "
            "and is taken to have had no returns until then. If those are not known, remove the older lots; if there "
            "were none, add their columns with zeros."
        )
    present = numbers.max() - shipped_in
    limit = _end_of_warranty(table, chart.returns, ages, step)
    on_calendar = first.kind in LENGTHS
    return Lots(chart.returns, ages - step, ages, np.minimum(present, limit), step, first.seconds, on_calendar)


def _end_of_warranty(table: Table, returns: Array, ages: Array, step: float) -> float:
    """The age beyond which the cells are a band of empty ones; infinite if these just had no returns."""
    blank, counts = np.isnan(returns), np.nan_to_num(returns)

    def expected_beyond(age: float) -> float:
        """At the rate of the last third of the ages up to this one."""
        late = (ages > 2 * age / 3) & (ages <= age)
        return float(counts[late].mean() * (ages > age).sum()) if late.any() else 0.0

    last_filled, last_return = (ages[cells].max(initial=0) for cells in (~blank, counts > 0))
    if last_return < last_filled and (ages > last_return).sum() > 2 and expected_beyond(last_return) > 3 * _MISSED:
        table.doubts.append(
            f"No unit came back after {last_return / step:g} periods, though many would be expected. If the warranty "
            "ends there, leave the later cells empty: a 0 says that the lot was still watched."
        )
    band, watched = ages > last_filled, (ages > 0) & (ages <= last_filled)
    if not band.any() or not watched.any():
        return np.inf
    writes_zeros = not blank[watched].any() and (band.sum() > 2 or (counts[watched] == 0).any())
    if not writes_zeros and expected_beyond(last_filled) < _MISSED:
        return np.inf
    table.remarks.append(f"watched for {last_filled / step:g} periods, since all later cells are empty")
    return float(last_filled)


def _by_age(chart: Chart, columns: list[Period], of_lots: list[Period | None]) -> Lots:
    table, ages, blank = chart.table, _numbers(columns), np.isnan(chart.returns)
    _require_distinct(chart, ages)
    if np.any(np.diff(ages) < 0):
        raise LifezooError(f"The columns are ages, but they do not rise: {', '.join(chart.headers[:12])}. Sort them.")
    step, widths = _step(np.append(0, ages)), np.diff(ages, prepend=0)
    # Among evenly spaced ages, a longer stride is a column left out. Otherwise each column reaches back to the last.
    starts = ages - step if np.mean(widths[ages > 0] == step) > 0.5 else np.where(ages > 0, ages - widths, -step)
    present = np.where(blank, -step, ages).max(axis=1)
    lots = [period for period in of_lots if period and period.kind == usual_kind(of_lots) and period.kind in LENGTHS]
    if len(lots) == len(of_lots):
        shipped_in = _numbers(lots)
        shipped_in = step * shipped_in / _step(shipped_in)
        by_shape = np.minimum((shipped_in + present)[present >= 0].max(initial=-np.inf) - shipped_in, ages[-1])
        if np.mean(by_shape == present) > 0.5 or np.all(widths[ages > 0] == 1):
            present = np.maximum(present, by_shape if len(np.unique(present)) > 1 else present)
    else:
        longer = np.diff(present, prepend=ages[-1]) > 0
        require_rows(table, ~longer, "it is longer than the row above. Write 0 for no returns")
    corner = np.add.outer(np.arange(len(blank)), np.arange(len(ages))) >= max(blank.shape)
    if not blank.any() and corner.sum() > 2 and not chart.returns[corner].any() and chart.returns[~corner].mean() > 1:
        table.doubts.append(
            "The later lots end in zeros, which say that they were watched to the last age. If they are not yet that "
            "old, leave those cells empty."
        )
    spans = (np.broadcast_to(each, blank.shape) for each in (starts, ages))
    return Lots(chart.returns, next(spans), next(spans), present, step, columns[0].seconds, on_calendar=False)
