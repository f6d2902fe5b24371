"""Dates and durations, as seconds."""

import re
from bisect import bisect
from collections.abc import Mapping
from datetime import date, datetime, timedelta, tzinfo
from typing import NamedTuple

from lifezoo.models.basics.errors import LifezooError
from lifezoo.reading import zones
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


def instants(
    dates: Mapping[str, str], day_first: bool | None, as_of: tuple[str, bool | None] | None = None
) -> dict[str | None, float]:
    """The seconds since 1970 of each date. `dates` gives the place of each, for an error.

    `as_of` is one more date, with its own order of day and month. Its seconds come under the key None.
    A date that states no time zone is in that of the nearest one that does.
    """
    read: dict[str | None, _Moment] = {text: _read(text, place, day_first) for text, place in dates.items()}
    timed = {bool(moment.zone_text): moment.text for moment in read.values() if ":" in moment.text}
    if len(timed) == 2:
        raise LifezooError(f"{timed[True]!r} has a time zone, but {timed[False]!r} has none. Give all one, or none.")
    if as_of:
        read[None] = _read(as_of[0], "as_of", as_of[1])
    zoned = sorted((moment for moment in read.values() if moment.zone_text), key=lambda moment: moment.local)
    if len({moment.zone_text for moment in zoned}) > 1 and (unknown := [m.text for m in zoned if m.zone is None]):
        raise LifezooError(
            f"{unknown[0]!r} has a time zone whose offset is not certain, and other dates are in another. Write "
            "offsets such as -06:00, or names such as America/Chicago."
        )
    locals_ = [moment.local for moment in zoned]

    def seconds(moment: _Moment) -> float:
        zone = moment.zone
        if zoned and not moment.zone_text:
            after = bisect(locals_, moment.local)
            zone = min(zoned[max(after - 1, 0) : after + 1], key=lambda other: abs(other.local - moment.local)).zone
        offset = moment.local.replace(tzinfo=zone).utcoffset() or timedelta(0)
        return (moment.local - _EPOCH - offset).total_seconds()

    return {key: seconds(moment) for key, moment in read.items()}


def day(text: str, place: str, day_first: bool | None) -> date:
    """The day that a date names, in its own time zone."""
    return _read(text, place, day_first).local.date()


class _Moment(NamedTuple):
    text: str
    local: datetime
    zone_text: str
    zone: tzinfo | None


def _read(text: str, place: str, day_first: bool | None) -> _Moment:
    """dateutil is not given the zone: it reverses the sign of UTC+2, and passes over names."""
    clock, zone_text = zones.split(text)
    try:
        moment = _moment(clock, bool(day_first))
        zone = zones.zone(zone_text) if zone_text else moment.tzinfo  # as in the compact 20240630T1200Z
    except (ValueError, OverflowError):
        example = "2024-06-30 14:00 +02:00" if zone_text else "2024-06-30"
        raise LifezooError(f"{place} is {text!r:.60}, which is not a date. Write it as {example}.") from None
    return _Moment(text, moment.replace(tzinfo=None), zone_text or moment.tzname() or "", zone)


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
