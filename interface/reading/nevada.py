"""Warranty returns as a Nevada chart: the units shipped in each period, and their returns in each later one."""

import re
from dataclasses import replace

import numpy as np

from lifezoo.models.basics import validation
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.numerics.arrays import Array
from lifezoo.models.samples.sample import Sample
from lifezoo.models.schemes.unplanned import LifeData
from lifezoo.reading import numbers
from lifezoo.reading.columns import position
from lifezoo.reading.lots import Chart, Lots, dated, require_rows
from lifezoo.reading.margins import is_total, trimmed
from lifezoo.reading.periods import LENGTHS, periods, usual_kind
from lifezoo.reading.sources import Cell, Row
from lifezoo.reading.table import Table, limit_columns
from lifezoo.reading.time_units import SECONDS
from lifezoo.reading.values import Spelling

AGES = ("intervals", "whole")
_SHIPPED = r"ship|sold|sales|units|qty|quantity|volume|produc|deliver|in.service|menge|verkauf|geliefert|vend|stück"
_EXAMPLE = (
    "A Nevada chart has a label for each period, the units shipped in it, then a column of returns for each period."
)


def chart(rows: list[Row], delimiter: str | None) -> Table:
    """Headers here may be dates or numbers, so the header is the first row that is as wide as the chart."""
    widths = [max(i + 1 for i, cell in enumerate(row.cells) if cell != "") for row in rows]
    limit_columns(width := max(widths, default=0))
    full = (i for i, row in enumerate(rows) if widths[i] == width and "" not in row.cells[2:width])
    head = next(full, len(rows))
    if head >= len(rows) - 1 or width < 2 or all(map(numbers.is_numeric, rows[head].cells[:2])):
        raise LifezooError(f"No header with rows under it was found. {_EXAMPLE}")
    header = list(map(validation.label, rows[head].cells[:width]))
    return trimmed(Table(header, rows[head + 1 :], delimiter, tuple(row.number for row in rows[:head])))


def nevada(
    table: Table, count: str | int | None, ignored: set[int], spelling: Spelling
) -> tuple[Sample, dict[str, int]]:
    """The sample, and the column of units shipped."""
    used = [i for i in range(len(table.header or ())) if i not in ignored]
    named = dict(zip(used, periods([table.name(i) for i in used], spelling.day_first), strict=True))
    shipped_at = _shipped_column(table, used) if count is None else position(table, "count", count)
    later = [i for i in used if i != shipped_at]
    if usual_kind([named[i] for i in later]) not in LENGTHS:  # only a calendar's periods are known wherever they stand
        later = [i for i in used if i > shipped_at] or used[1:-1]
    kind = usual_kind([named[i] for i in later if not is_total(table.name(i))])
    if kind:
        columns = [i for i in later if (period := named[i]) and period.kind == kind]
    else:
        columns = [i for i in later if i != later[0] or shipped_at != used[0] or _holds_counts(table, i)]
    if not columns:
        raise LifezooError(f"It has no column of returns. {_EXAMPLE}")
    cells = [cell for i in (shipped_at, *columns) for cell in table.cells(i)]
    mark = spelling.decimal or numbers.decimal_mark(cells, table.numbers * (len(columns) + 1), table.delimiter)
    shipped = _counts(table, shipped_at, mark, blanks=False)
    returns = {i: _counts(table, i, mark, blanks=True) for i in columns}
    leading = [i for i in used if i < columns[0] and i != shipped_at]
    others = [i for i in later if i > columns[0] and i not in returns]
    _set_aside_summaries(table, returns, others, shipped, mark, by_value=not kind)
    labels = _labels(table, leading, others, spelling.day_first)
    found = Chart(table, labels, [table.name(i) for i in returns], np.column_stack(list(returns.values())))
    return _sample(table, dated(found, spelling.day_first), shipped, spelling), {"units shipped": shipped_at}


def _holds_counts(table: Table, index: int) -> bool:
    return all(numbers.is_numeric(cell) or numbers.is_missing(cell) for cell in table.cells(index))


def _shipped_column(table: Table, used: list[int]) -> int:
    """The last of the first three whose name suits it, or else the second."""
    if len(used) < 2:
        raise LifezooError(f"It has no column of returns. {_EXAMPLE}")
    named = [
        i for i in used if re.search(_SHIPPED, table.name(i).lower()) and all(map(numbers.is_numeric, table.cells(i)))
    ]
    return ([i for i in named if i in used[:3]] or named[:1] or [used[1]])[-1]


def _labels(table: Table, leading: list[int], others: list[int], day_first: bool | None) -> list[Cell]:
    """Those of the shipments: from the column that names periods of the calendar, or else the first."""
    for i in (*leading, *others):
        if usual_kind(periods(table.cells(i), day_first)) in ("day", "week", "month", "quarter"):
            return table.cells(i)
    return table.cells(leading[0]) if leading else [""] * len(table.rows)


def _counts(table: Table, index: int, mark: str, blanks: bool) -> Array:
    values = numbers.column(table.name(index), table.cells(index), table.numbers, mark, np.inf if blanks else None)
    good = (values >= 0) & (values == np.floor(values)) & ((values <= validation.MAX_COUNT) | (values == np.inf))
    require_rows(table, good, f"{table.name(index)} is not a whole number of units")
    return np.where(values == np.inf, np.nan, values)


def _set_aside_summaries(
    table: Table, returns: dict[int, Array], others: list[int], shipped: Array, mark: str, by_value: bool
) -> None:
    """Account for the columns that are no period. If the headers do not show which, the last ones are tried."""
    if by_value:
        for width in (2, 1):
            last, rest = list(returns)[-width:], list(returns.values())[:-width]
            total = np.nansum(rest, axis=0) if rest else None
            sure = len(rest) > 1 and len(shipped) > 1
            if rest and all(is_total(table.name(i)) or (sure and _summary(returns[i], total, shipped)) for i in last):
                others = last
                break
        for i in others:
            del returns[i]
    total = np.nansum(list(returns.values()), axis=0)
    for i in others:
        name = table.name(i)
        values = np.array([numbers.parse(cell, mark) if cell != "" else 0 for cell in table.cells(i)], dtype=float)
        if meaning := _summary(values, total, shipped):
            table.remarks.append(f"the column of {meaning}, {name}, adds up and is passed over")
        elif is_total(name):
            require_rows(table, values == total, "its returns do not add up to its total")
        elif np.all(values % 1 == 0) and values.any():
            table.doubts.append(
                f"The column {name!r} names no period, so its numbers are not read as returns. If it is a period, "
                f'label it as the others are. If it does not matter, pass ignore=["{name}"].'
            )


def _summary(values: Array, total: Array | None, shipped: Array) -> str | None:
    if total is not None and np.array_equal(np.nan_to_num(values), total):
        return "totals"
    return "survivors" if total is not None and np.array_equal(values, shipped - total) else None


def _sample(table: Table, lots: Lots, shipped: Array, spelling: Spelling) -> Sample:
    unit = spelling.unit
    returns, starts, ends, present = np.nan_to_num(lots.returns), lots.starts, lots.ends, lots.present
    early = "it has returns before the period of shipment. If the periods start again each year, give their years"
    require_rows(table, (returns * (ends < 0)).sum(axis=1) == 0, early)
    running = shipped - returns.sum(axis=1)
    require_rows(table, running >= 0, "more units came back than were shipped")
    at_once = np.asarray(((ends == 0) & (returns > 0)).any(axis=1))
    if spelling.whole_ages:
        problem = 'it has returns in the period of shipment, to which ages="whole" gives the age 0. Leave that out'
        require_rows(table, ~at_once, problem)
        starts = ends
    elif at_once.any():
        table.remarks.append("shipped in mid-period, since there are returns in the period of shipment")
        half = lots.step / 2
        starts, ends, present = np.maximum(starts + half, 0), ends + half, present + half
    if new := int(running[present <= 0].sum()):
        table.remarks.append(f"{new:,} just shipped, and passed over")
    # Without a unit of time to convert to, ages on a calendar are counted in the chart's own periods.
    size = (
        lots.seconds / SECONDS[unit] if lots.seconds and unit in SECONDS else 1 / lots.step if lots.on_calendar else 1
    )
    low, high = size * np.r_[starts.ravel(), present], size * np.r_[ends.ravel(), np.full(len(present), np.inf)]
    counts = np.r_[returns.ravel(), np.where(present > 0, running, 0)]
    own = next((name for name, length in SECONDS.items() if length == lots.seconds), "")
    return replace(LifeData().observe(low, high, counts), unit=unit or ("periods" if size * lots.step == 1 else own))
