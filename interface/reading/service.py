"""Ages from the dates (or meter readings) at which units entered and left service."""

import re
import time
from collections.abc import Sequence

import numpy as np

from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.numerics.arrays import Array
from lifezoo.reading import clock, numbers
from lifezoo.reading.sources import Cell, cell
from lifezoo.reading.table import Table
from lifezoo.reading.time_units import SECONDS


def ages(
    table: Table, roles: dict[str, int], as_of: object, day_first: bool | None, decimal: str, unit: str
) -> tuple[Array, Array, bool]:
    """Each row's age, whether it is still in service, and whether the ages are seconds between dates."""
    rows = table.numbers
    names = [table.name(roles["since"]), table.name(roles["until"]) if "until" in roles else "until"]
    blank: list[Cell] = [""] * len(rows)
    columns = [table.cells(roles["since"]), table.cells(roles["until"]) if "until" in roles else blank]
    open_ends = {value for value in set(columns[1]) if numbers.is_missing(value) or _means_never(value)}
    running = np.array([value in open_ends for value in columns[1]])
    if as_of is None and running.any():
        first = int(np.argmax(running))
        raise LifezooError(
            f"row {rows[first]}: {names[1]} is {_digits(columns[1][first]) or 'empty'}, so the unit is still running. "
            'Say when the data were taken, as in as_of="2024-06-30".'
        )
    columns[1] = ["" if still else value for still, value in zip(running.tolist(), columns[1], strict=True)]
    if "" in columns[0]:
        raise LifezooError(f"row {rows[columns[0].index('')]}: {names[0]} is empty. Fill it in, or remove the row.")
    if table.unit(roles["since"]) in ("", *SECONDS) and all(map(is_compact_month, {*columns[0], *columns[1]} - {""})):
        table.remarks.append(f"{_digits(columns[0][0])} and the like are months")
        columns = [[value and _digits(value) + "01" for value in column] for column in columns]
        as_of = _digits(cell(as_of)) + "01" if is_compact_month(cell(as_of)) else as_of
    dated = not all(numbers.is_numeric(value) and not _compact_date(value) for value in columns[0][:50])
    if dated:
        since, until, now = _seconds(names, columns, rows, as_of, day_first)
    else:
        since, until = (numbers.column(n, c, rows, decimal, np.inf) for n, c in zip(names, columns, strict=True))
        if (now := np.inf if as_of is None else numbers.parse(cell(as_of), ".")) is None:  # type: ignore[assignment]
            raise LifezooError(f"{names[0]} holds numbers, but as_of is {as_of!r}. Use dates for both, or numbers.")
    until = np.where(running, now, until)
    if dated:
        _question_dates(table, names, since, np.where(running, np.nan, until))
    elif unit in SECONDS and unit != "days" and not table.unit(roles["since"]) and _could_be_days(since, until):
        table.doubts.append(
            f"{names[0]} and {names[1]} are read as meter readings in {unit}, but could be a spreadsheet's dates, "
            'which count days. If they are dates, say unit="days". If they are not, put the unit in the header, '
            f'as in "{names[0]} ({unit})".'
        )
    for wrong, problem in (
        (since > now, f"{names[0]} is after as_of"),
        (until > now, f"{names[1]} is after as_of"),
        (~(until >= since), f"{names[1]} is before {names[0]}"),
    ):
        if wrong.any():
            raise LifezooError(f"row {rows[int(np.argmax(wrong))]}: {problem}. Correct the date, or remove the row.")
    return until - since, running, dated


def _digits(value: Cell) -> str:
    return str(value).removesuffix(".0")


def is_compact_month(value: Cell) -> bool:
    """202406."""
    return bool(re.fullmatch(r"(19|20)\d\d(0[1-9]|1[0-2])", _digits(value)))


def _means_never(value: Cell) -> bool:
    """A date such as 9999-12-31 or 0000-00-00, which databases put for an end that has not come."""
    text = _digits(value)
    if re.fullmatch(r"9999(1231|9999|12|99)|(2099|2999)1231|0000-00-00.*", text):
        return True
    return clock.is_date(text) and any(
        int(year) >= 2099 for year in re.findall(r"(?<![\d.:+])\d{4}(?!\d)|(?<=\d\.\d\d\.)\d{4}", text)
    )


def _could_be_days(since: Array, until: Array) -> bool:
    """Whether all the numbers are dates from 1990 to today, counted in days from 1900 as spreadsheets do."""
    start_of_1970, start_of_1990 = 25569, 32874
    tomorrow = start_of_1970 + time.time() / SECONDS["days"] + 1
    return bool(np.all((since >= start_of_1990) & (until <= tomorrow)))


def _question_dates(table: Table, names: list[str], since: Array, until: Array) -> None:
    """The first day of a calendar often stands for a date that is not known."""
    origins = np.isin(since / SECONDS["days"], (-25569, -25568, -25567, 0)) | (since < -150 * SECONDS["years"])
    for wrong, problem in (
        (origins & (np.median(since) - since > 10 * SECONDS["years"]), f"{names[0]} looks like a filler for no date"),
        (until > time.time() + 2 * SECONDS["days"], f"{names[1]} lies in the future, but is read as an end of service"),
    ):
        if wrong.any():
            table.doubts.append(
                f"row {table.numbers[int(np.argmax(wrong))]}: {problem}. Correct it, if it is not meant."
            )


def _compact_date(value: Cell) -> str | None:
    """20240630, which a workbook holds as a number."""
    text = _digits(value)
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
    last = None
    if as_of is not None:
        text = str(cell(str(as_of)))
        last = text, clock.day_comes_first({text: "as_of"}, order)
    seconds = clock.instants(places, order, last)
    now = seconds.get(None, np.inf)
    since, until = (np.array([seconds[texts[value]] if value != "" else np.nan for value in c]) for c in columns)
    if as_of is not None and ":" not in str(as_of):  # the whole of that day has been seen
        latest = np.nanmax([since, until])
        now = latest if now < latest < now + 86400 else now
    return since, until, now
