"""The time zone at the end of a date: an offset, an abbreviation, or a name such as Europe/Berlin."""

import re
from datetime import timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

# Only abbreviations that mean one thing. CST, IST and BST, among others, each stand for several zones.
_HOURS = {"Z": 0, "UT": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "CET": 1, "CEST": 2, "MEZ": 1, "MESZ": 2}
_HOURS |= {"EET": 2, "EEST": 3, "JST": 9, "KST": 9, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13}
_HOURS |= {"EST": -5, "EDT": -4, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7}
_CLOCK = re.compile(r"(.*?\d:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[ap]\.?m\b\.?)?) *(.*)", re.IGNORECASE)
_OFFSET = re.compile(r"(?:UTC?|GMT)? ?([-+−])(\d\d?)(?::?([0-5]\d)(?::([0-5]\d))?)?(?: ?[(\[]?[A-Z][\w /]*[)\]]?)?")


def split(text: str) -> tuple[str, str]:
    """A date with its time of day, and whatever follows that."""
    found = _CLOCK.fullmatch(text)
    return (found[1], found[2]) if found else (text, "")


def zone(text: str) -> tzinfo | None:
    """None for an abbreviation whose offset is not known. A ValueError for anything that is not a zone."""
    if found := _OFFSET.fullmatch(text):
        offset = timedelta(hours=int(found[2]), minutes=int(found[3] or 0), seconds=int(found[4] or 0))
        return timezone(offset if found[1] == "+" else -offset)
    name = text.strip("[]()")
    if name.upper() in _HOURS:
        return timezone(timedelta(hours=_HOURS[name.upper()]))
    if re.fullmatch(r"[A-Z]{2,5}", name):
        return None
    try:
        return ZoneInfo(name)
    except (KeyError, OSError) as error:
        raise ValueError(name) from error
