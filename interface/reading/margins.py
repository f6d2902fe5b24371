"""The rows around the data: units under the header, and totals at the foot."""

import re
from dataclasses import replace

import numpy as np

from lifezoo.models.basics.errors import LifezooError
from lifezoo.reading.numbers import is_numeric, parse
from lifezoo.reading.sources import Cell, Row
from lifezoo.reading.table import Table, is_units_row

_TOTAL = (
    r"(grand |sub)?(totals?|sum|summe|gesamt|insgesamt|totale|totaal|totaux|som|suma|soma|somme|итого|合计|合計|总计|σ)"
)
_SUMMARY = r"mean|average|avg|median|min|max|minimum|maximum|sd|stdev|std\.? ?dev|mittelwert|moyenne"


def is_total(cell: Cell) -> bool:
    return bool(re.fullmatch(rf"{_TOTAL}( \w+)? ?:?", str(cell).lower()))


def trimmed(table: Table) -> Table:
    """The table without a row of units or of totals."""
    rows = table.rows
    if table.header and len(rows) > 1 and is_units_row(rows[0], rows[1]):
        table.remarks.append(f"units in row {rows[0].number}")
        table = _part(replace(table, stated_units=dict(enumerate(map(str, rows[0].cells)))), slice(1, None))
    last = table.rows[-1]
    at, label = next((i, cell) for i, cell in enumerate(last.cells) if cell != "")
    summary = re.fullmatch(rf"({_SUMMARY}):?", str(label).lower())
    if len(table.rows) < 2 or not (summary or is_total(label)) or not any(map(is_numeric, last.cells)):
        return table
    body = _part(table, slice(-1))
    if label in body.cells(at):
        return table  # an ordinary value of its column
    if summary:
        raise LifezooError(f"row {last.number} is a summary ({label}), not a unit. Remove it.")
    require_sums(body, last)
    table.remarks.append(f"total in row {last.number} adds up and is passed over")
    return body


def _part(table: Table, rows: slice) -> Table:
    return replace(table, rows=table.rows[rows], index={name: cells[rows] for name, cells in table.index.items()})


def require_sums(body: Table, totals: Row) -> None:
    """Each number in the row of totals is the sum of its column, or the number of rows."""
    for i, cell in enumerate(totals.cells):
        sums = {}
        for mark in ".,":
            if (total := parse(cell, mark)) is not None:
                sums[total] = sum(parse(value, mark) or 0 for value in body.cells(i))
                decimals = len(str(cell).removesuffix(".0").partition(mark)[2])
                if np.isclose(total, sums[total], 1e-12, 0.501 * 10.0**-decimals) or total == len(body.rows):
                    break
        else:
            for total, found in sums.items():
                raise LifezooError(
                    f"row {totals.number} gives the total of {body.name(i)} as {total:g}, but the rows above add up "
                    f"to {found:g}. Is a row missing? Correct the total, or remove it."
                )
