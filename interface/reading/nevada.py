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
from lifezoo.reading.margins import is_total, trimmed
from lifezoo.reading.sources import Row
from lifezoo.reading.table import Table, limit_columns

_SHIPPED = r"ship|sold|sales|units|qty|quantity|volume|produc|deliver|in.service"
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
    header = [cell if isinstance(cell, str) else f"{cell:g}" for cell in rows[head].cells[:width]]
    return trimmed(Table(header, rows[head + 1 :], delimiter, tuple(row.number for row in rows[:head])))


def nevada(
    table: Table, count: str | int | None, ignored: set[int], decimal: str | None
) -> tuple[Sample, dict[str, int]]:
    """The sample, with ages in periods, and the column of units shipped."""
    used = [i for i in range(len(table.header or ())) if i not in ignored]
    if count is None:
        named = [i for i in used[:3] if re.search(_SHIPPED, table.name(i).lower())]
        shipped_at = next((i for i in reversed(named) if all(map(numbers.is_numeric, table.cells(i)))), used[1])
    else:
        shipped_at = position(table, "count", count)
    periods = [i for i in used if i > shipped_at]
    if not periods:
        raise LifezooError(f"It has no column of returns. {_EXAMPLE}")
    cells = [cell for i in (shipped_at, *periods) for cell in table.cells(i)]
    mark = decimal or numbers.decimal_mark(cells, table.numbers * (len(periods) + 1), table.delimiter)
    shipped, *columns = (_counts(table, i, mark, blanks=i != shipped_at) for i in (shipped_at, *periods))
    returns = np.column_stack(columns)
    if is_total(table.name(periods[-1])):
        totals, returns, periods = np.nan_to_num(returns[:, -1]), returns[:, :-1], periods[:-1]
        _require(table, totals == np.nansum(returns, axis=1), "its returns do not add up to its total")
        table.remarks.append("the column of totals adds up and is passed over")
    labels = table.cells(used[0]) if used[0] < shipped_at else [""] * len(shipped)
    names = [cell.casefold() if isinstance(cell, str) else f"{cell:g}" for cell in labels]
    ages, present = _ages(table, names, [table.name(i).casefold() for i in periods], returns)
    returns = np.nan_to_num(returns)
    early = "it has returns in or before the period of shipment, at no known age. The first possible age is one period"
    _require(table, ~((ages < 1) & (returns > 0)).any(axis=1), early)
    running = shipped - returns.sum(axis=1)
    _require(table, running >= 0, "more units came back than were shipped")
    if new := int(running[present == 0].sum()):
        table.remarks.append(f"{new:,} just shipped, and passed over")
    low, counts = np.r_[ages.ravel(), present], np.r_[returns.ravel(), running * (present > 0)]
    sample = LifeData().observe(low, np.r_[ages.ravel(), np.full(len(present), np.inf)], counts, 0)
    return replace(sample, unit="periods"), {"units shipped": shipped_at}


def _counts(table: Table, index: int, mark: str, blanks: bool) -> Array:
    values = numbers.column(table.name(index), table.cells(index), table.numbers, mark, np.inf if blanks else None)
    good = (values >= 0) & (values == np.floor(values)) & ((values <= validation.MAX_COUNT) | (values == np.inf))
    _require(table, good, f"{table.name(index)} is not a whole number of units")
    return np.where(values == np.inf, np.nan, values)


def _require(table: Table, good: Array, problem: str) -> None:
    if not np.all(good):
        raise LifezooError(f"row {table.numbers[int(np.argmin(good))]}: {problem}.")


def _ages(table: Table, labels: list[str], periods: list[str], returns: Array) -> tuple[Array, Array]:
    """The age that each cell stands for, and the present age of each shipment."""
    blank, width = np.isnan(returns), len(periods)
    columns, rows = np.arange(width), np.arange(len(labels))
    if blank[-1, -1] and not blank[-1, 0] and not blank[0].any():  # the columns are ages, so later rows end sooner
        present = width - np.argmin(blank[:, ::-1], axis=1)
        _require(table, np.diff(present, prepend=width) <= 0, "it is longer than the row above. Write 0 for no returns")
        return np.broadcast_to(columns + 1.0, returns.shape), present
    # The column of each shipment's own period; −1 stands for the period before the first column.
    if len(set(periods)) == width and any(label in periods for label in labels):
        shipped_in = np.array([periods.index(label) if label in periods else -1 for label in labels])
        if labels[0] in periods[1:] and len(labels) > 1 and periods.index(labels[0]) > shipped_in[1]:
            shipped_in[0] = -1  # "Jan" above the January of the next year
        known = (shipped_in >= 0) | (np.array(labels) == labels[0])
        _require(table, known, "its period is not among the columns, so its returns cannot be dated")
    else:
        shipped_in = rows - 1
        _require(table, shipped_in < width, "it lies after the last period of returns")
        late = (np.argmin(blank, axis=1) > rows) & ~blank.all(axis=1)
        _require(table, ~late, "its first period is empty. Write 0 for no returns, and give each period a row")
    return (columns - shipped_in[:, None]).astype(float), width - 1 - shipped_in
