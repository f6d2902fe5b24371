"""Ages from the dates (or meter readings) at which units entered and left service."""

import re
from collections.abc import Sequence

import numpy as np

from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.numerics.arrays import Array
from lifezoo.reading import clock, numbers
from lifezoo.reading.sources import Cell, cell
from lifezoo.reading.table import Table


def ages(
    table: Table, roles: dict[str, int], as_of: object, day_first: bool | None, decimal: str
) -> tuple[Array, Array, bool]:
    """Each row's age, whether it is still in service, and whether the ages are seconds between dates."""
    rows = table.numbers
    names = [table.name(roles["since"]), table.name(roles["until"]) if "until" in roles else "until"]
    blank: list[Cell] = [""] * len(rows)
    columns = [table.cells(roles["since"]), table.cells(roles["until"]) if "until" in roles else blank]
    running = np.array([numbers.is_missing(value) for value in columns[1]])
    if as_of is None and running.any():
        raise LifezooError(
            f"row {rows[int(np.argmax(running))]}: {names[1]} is empty, so the unit is still running. "
            'Say when the data were taken, as in as_of="2024-06-30".'
        )
    columns[1] = ["" if still else value for still, value in zip(running.tolist(), columns[1], strict=True)]
    if "" in columns[0]:
        raise LifezooError(f"row {rows[columns[0].index('')]}: {names[0]} is empty. Fill it in, or remove the row.")
    dated = not all(numbers.is_numeric(value) and not _compact_date(value) for value in columns[0][:50])
    if dated:
        since, until, now = _seconds(names, columns, rows, as_of, day_first)
    else:
        since, until = (numbers.column(n, c, rows, decimal, np.inf) for n, c in zip(names, columns, strict=True))
        if (now := np.inf if as_of is None else numbers.parse(cell(as_of), ".")) is None:  # type: ignore[assignment]
            raise LifezooError(f"{names[0]} holds numbers, but as_of is {as_of!r}. Use dates for both, or numbers.")
    until = np.where(running, now, until)
    for wrong, problem in (
        (since > now, f"{names[0]} is after as_of"),
        (until > now, f"{names[1]} is after as_of"),
        (~(until >= since), f"{names[1]} is before {names[0]}"),
    ):
        if wrong.any():
            raise LifezooError(f"row {rows[int(np.argmax(wrong))]}: {problem}. Correct the date, or remove the row.")
    return until - since, running, dated


def _compact_date(value: Cell) -> str | None:
    """20240630, which a workbook holds as a number."""
    text = str(value).removesuffix(".0")
    return text if re.fullmatch(r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d", text) else None


def _seconds(
    names: list[str], columns: list[list[Cell]], rows: Sequence[int], as_of: object, day_first: bool | None
) -> tuple[Array, Array, float]:
    texts, places = {}, {}
    for name, column in zip(names, columns, strict=True):
        for value, row in zip(column, rows, strict=True):
            if value != "" and value not in texts:
                texts[value] = _compact_date(value) or str(value)
                places[texts[value]] = f"row {row}: {name}"
    order = clock.day_comes_first(places, day_first)
    seconds, now = clock.instants(places, order), np.inf
    if as_of is not None:
        place = {str(cell(str(as_of))): "as_of"}
        (now,) = clock.instants(place, clock.day_comes_first(place, order)).values()
    since, until = (np.array([seconds[texts[value]] if value != "" else np.nan for value in c]) for c in columns)
    if as_of is not None and ":" not in str(as_of):  # the whole of that day has been seen
        latest = np.nanmax([since, until])
        now = latest if now < latest < now + 86400 else now
    return since, until, now
