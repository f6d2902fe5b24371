"""Dates and durations, as seconds."""

import re
from collections.abc import Mapping
from datetime import UTC, datetime

from lifezoo.models.basics.errors import LifezooError
from lifezoo.reading.sources import Cell
from lifezoo.reading.time_units import SECONDS, known_unit

_CLOCK = re.compile(r"(?:(\d+) days?,? )?(\d+):([0-5]\d):([0-5]\d(?:[.,]\d+)?)")
_WITH_UNIT = re.compile(r"(\d+(?:\.\d{1,2}|\.\d{4,})?) ?([^\W\d]+)")
_HOUR = r"(?:[ T,]+\d{1,2}:\d\d.*)?"
_YEAR_FIRST = re.compile(rf"(\d{{4}})[-/.年] ?(\d\d?)[-/.月] ?(\d\d?)日?({_HOUR})")
_YEAR_LAST = re.compile(rf"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{{4}}|\d\d){_HOUR}")
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}\.?"
_DAY = r"\d\d?(?:st|nd|rd|th|\.)?"
_WORDED = re.compile(
    rf"(?:[a-z]{{3,9}},? )?(?:(?:{_DAY}[- /]?{_MONTH}|{_MONTH} {_DAY}),?[- /]?(?:\d{{4}}|\d\d)|{_MONTH}[- "
    rf"]\d{{4}}){_HOUR}",
    re.IGNORECASE,
)
_EPOCH = datetime(1970, 1, 1)


def duration(cell: Cell) -> float | None:
    """The seconds in "1:52:00", "3 days 04:00:00" or "112 h"."""
    if not isinstance(cell, str):
        return None
    if found := _CLOCK.fullmatch(cell):
        days, hours, minutes, seconds = (float(part.replace(",", ".")) for part in found.groups("0"))
        return ((days * 24 + hours) * 60 + minutes) * 60 + seconds
    if (found := _WITH_UNIT.fullmatch(cell)) and (unit := known_unit(found[2])) in SECONDS:
        return float(found[1]) * SECONDS[unit]
    return None


def written_unit(cell: Cell) -> str | None:
    """The unit in a cell such as "112 h"."""
    return known_unit(found[2]) if (found := _WITH_UNIT.fullmatch(str(cell))) else None


def is_date(cell: Cell) -> bool:
    return isinstance(cell, str) and any(form.fullmatch(cell) for form in (_YEAR_FIRST, _YEAR_LAST, _WORDED))


def day_comes_first(dates: Mapping[str, str], stated: bool | None) -> bool | None:
    """The order of day and month that fits all `dates` (each with its place). None if no date shows it."""
    shown: dict[bool, str] = {}
    doubtful = None
    for text, place in dates.items():
        if found := _YEAR_LAST.fullmatch(text):
            first, second = int(found[1]), int(found[3])
            if (first > 12) != (second > 12):
                shown.setdefault(first > 12, f"{place} is {text!r}")
            elif first != second:
                doubtful = doubtful or f"{place} is {text!r}"
    if len(shown) == 2:
        raise LifezooError(f"{shown[True]}, but {shown[False]}: day and month change places. Use one order.")
    if stated is not None and shown and stated not in shown:
        raise LifezooError(f"{shown[not stated]}, which contradicts day_first={stated}.")
    if stated is None and not shown and doubtful:
        raise LifezooError(
            f"{doubtful}, in which day and month could be swapped. Say day_first=True or day_first=False."
        )
    return next(iter(shown), stated)


def instants(dates: Mapping[str, str], day_first: bool | None) -> dict[str, float]:
    """The seconds since 1970 of each date. `dates` gives the place of each, for an error."""
    moments = {}
    for text, place in dates.items():
        try:
            moments[text] = _moment(text, bool(day_first))
        except (ValueError, OverflowError):
            raise LifezooError(f"{place} is {text!r:.60}, which is not a date. Write it as 2024-06-30.") from None
    zoned = {moment.tzinfo is not None: text for text, moment in moments.items() if ":" in text}
    if len(zoned) == 2:
        raise LifezooError(f"{zoned[True]!r} has a time zone, but {zoned[False]!r} has none. Give all one, or none.")
    return {text: (m - _EPOCH.replace(tzinfo=m.tzinfo and UTC)).total_seconds() for text, m in moments.items()}


def _moment(text: str, day_first: bool) -> datetime:
    from dateutil.parser import parse

    if found := _YEAR_FIRST.fullmatch(text):
        text = f"{found[1]}-{found[2]:0>2}-{found[3]:0>2}{found[4]}"
    elif re.fullmatch(r"\d{4}-\d\d", text):
        text += "-01"
    try:
        return datetime.fromisoformat(text)
    except ValueError:
        if not is_date(text) or (found and int(found[2]) > 12):
            raise
    moment: datetime = parse(text, dayfirst=day_first and bool(_YEAR_LAST.fullmatch(text)), default=_EPOCH)
    return moment
