"""The labels of periods, as people write them: "Feb", "février 2024", "02/2024", "Q1", "KW 5" or "3 MIS"."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from datetime import date
from itertools import pairwise
from typing import NamedTuple

from lifezoo.models.basics import validation
from lifezoo.models.basics.errors import LifezooError
from lifezoo.reading import clock
from lifezoo.reading.sources import Cell
from lifezoo.reading.time_units import SECONDS, known_unit

_MONTHS = (
    "january januar janner janvier enero janeiro gennaio januari styczen январь",
    "february februar fevrier febrero fevereiro febbraio februari luty февраль",
    "march marz maerz mrz mars marzo marco maart mrt marzec март",
    "april avril abril aprile kwiecien апрель",
    "may mai mayo maio maggio mei maj маи",
    "june juni juin junio junho giugno czerwiec июнь",
    "july juli juillet julio julho luglio lipiec июль",
    "august aout agosto augustus augusti sierpien август",
    "september septembre septiembre setembro settembre wrzesien сентябрь",
    "october oktober octobre octubre outubro ottobre pazdziernik октябрь",
    "november novembre noviembre novembro listopad ноябрь",
    "december dezember decembre diciembre dezembro dicembre grudzien декабрь",
)
_YEAR = r"(?P<year>(?:19|20)\d\d)"
_SHORT_YEAR = r"(?:fy ?)?'?(?P<year>(?:19|20)?\d\d)"
_GAP = r"[-/., _]*"
_WEEK = r"(?:w|wk|week|kw|cw|semaine|semana) ?"
_FORMS = (
    ("month", rf"{_YEAR}(?:[-/. _]|m|年 ?)(?P<number>\d\d?)月?"),
    ("month", rf"{_YEAR}(?P<number>\d\d)"),
    ("month", rf"(?P<number>\d\d?)[-/. _]{_YEAR}"),
    ("month", r"(?P<number>\d\d?)月"),
    ("month", r"(?P<number>\d\d?)/(?P<year>[1-9]\d)"),
    ("month", rf"(?P<name>[^\W\d]{{3,}}){_GAP}(?:de )?(?:{_SHORT_YEAR})?"),
    ("month", rf"{_SHORT_YEAR}{_GAP}(?P<name>[^\W\d]{{3,}})\.?"),
    ("quarter", rf"(?:q|qtr|quarter) ?(?P<number>[1-4]){_GAP}(?:{_SHORT_YEAR})?"),
    ("quarter", rf"{_SHORT_YEAR}{_GAP}q(?P<number>[1-4])"),
    ("quarter", rf"(?P<number>[1-4])q{_GAP}(?:{_SHORT_YEAR})?"),
    ("week", rf"{_YEAR}{_GAP}{_WEEK}(?P<number>\d\d?)"),
    ("week", rf"{_WEEK}(?P<number>\d\d?){_GAP}{_YEAR}"),
)
PER_YEAR = {"month": 12, "quarter": 4, "week": 52}
LENGTHS = {"day": SECONDS["days"], "week": SECONDS["weeks"], "month": SECONDS["months"], "year": SECONDS["years"]}
LENGTHS["quarter"] = 3 * SECONDS["months"]


class Period(NamedTuple):
    kind: str
    """One of `LENGTHS`; or, for a plain number, the words around it, as in "# mis"."""
    number: int
    """Periods that follow each other have numbers that do."""
    has_year: bool = True
    """If not, the number starts again each year."""

    @property
    def seconds(self) -> float | None:
        """How long it takes the number to rise by one, if the label says so."""
        units = (known_unit(word) for word in self.kind.replace("#", " ").split())
        return LENGTHS.get(self.kind) or next((SECONDS[unit] for unit in units if unit in SECONDS), None)


def _month(name: str) -> int | None:
    """From any start of its name that fits one month alone."""
    found = [i for i, names in enumerate(_MONTHS, 1) if any(each.startswith(name) for each in names.split())]
    return found[0] if len(found) == 1 else None


def _period(text: str) -> Period | None:
    for kind, form in _FORMS:
        if found := re.fullmatch(form, text):
            parts = found.groupdict()
            number = _month(parts["name"]) if "name" in parts else int(parts["number"])
            if number is None or not 1 <= number <= PER_YEAR[kind] + (1 if kind == "week" else 0):
                continue
            if not parts.get("year"):
                return Period(kind, number - 1, has_year=False)
            year = int(parts["year"]) + (2000 if len(parts["year"]) == 2 else 0)
            if kind == "week":  # some years have 53
                return Period(kind, date.fromisocalendar(year, 1, 1).toordinal() // 7 + number)
            return Period(kind, PER_YEAR[kind] * year + number - 1)
    if re.fullmatch(_YEAR, text):
        return Period("year", int(text))
    # A band of ages, such as "4-6", goes by its end.
    if found := re.fullmatch(r"(\D*?) ?(?:\d{1,3} ?(?:-|–|to) ?)?(\d{1,5})(?:st|nd|rd|th|\.)? ?(\D*)", text):
        return Period(f"{found[1].strip().removesuffix('s')}#{found[3].removesuffix('s')}", int(found[2]))
    return None


def _folded(cell: Cell) -> str:
    """In lower case, and without accents."""
    letters = unicodedata.normalize("NFKD", validation.label(cell).casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def periods(cells: Sequence[Cell], day_first: bool | None) -> list[Period | None]:
    """The period that each label names, or None. Whole dates stand for months, unless two are less than one apart."""
    texts = list(map(_folded, cells))
    found = {text: _period(text) for text in texts}
    dates = {text: "a period" for text, period in found.items() if period is None and clock.is_date(text)}
    days = _days(dates, day_first)
    ordered = sorted(set(days.values()))
    monthly = all((later - earlier).days >= 28 for earlier, later in pairwise(ordered))
    monthly = monthly and (len({day.day for day in ordered}) == 1 or all(day.day >= 28 for day in ordered))
    monthly = monthly or any(period and period.kind == "month" for period in found.values())
    for text, day in days.items():
        found[text] = Period("month", 12 * day.year + day.month - 1) if monthly else Period("day", day.toordinal())
    return [found[text] for text in texts]


def _days(dates: dict[str, str], day_first: bool | None) -> dict[str, date]:
    try:
        order = clock.day_comes_first(dates, day_first)
    except LifezooError:
        # In 01/02/2024, 01/03/2024, … the part that is always 1 is the day.
        firsts, seconds = ({int(re.findall(r"\d+", text)[part]) for text in dates} for part in (0, 1))
        if day_first is not None or {1} not in (firsts, seconds):
            raise
        order = firsts == {1}
    return {text: clock.day(text, place, order) for text, place in dates.items()}


def usual_kind(found: Sequence[Period | None]) -> str | None:
    """The kind of at least half of them, if there is one."""
    for kind, count in Counter(period.kind for period in found if period).most_common(1):
        return kind if 2 * count >= len(found) else None
    return None
