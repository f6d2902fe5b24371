"""Units of time, as headers and people spell them."""

import re

from lifezoo.models.basics.errors import LifezooError

SECONDS = {"seconds": 1, "minutes": 60, "hours": 3600, "days": 86400, "weeks": 7 * 86400}
SECONDS |= {"months": 2_629_800, "years": 31_557_600}  # a twelfth of a year of 365.25 days

_SPELLINGS = {
    "seconds": "s sec secs second sekunden secondes segundos",
    "minutes": "min mins minute minuten minutos",
    "hours": "h hr hrs hour std stunden heures horas ore uren",
    "days": "d day tage jours dias días giorni dagen",
    "weeks": "wk wks week wochen semaines semanas",
    "months": "mo month monate mois meses",
    "years": "y yr yrs year jahre années años",
    "cycles": "cycle cyc zyklen lastwechsel ciclos",
    "km": "kilometres kilometers",
    "miles": "mi",
}
_UNIT = {word: unit for unit, words in _SPELLINGS.items() for word in (unit, *words.split())}


def known_unit(text: str) -> str | None:
    return _UNIT.get(text.strip().lower().rstrip("."))


def unit_of(header: str) -> str:
    """The unit that a header states, or "": "Time (h)", "time_hrs" and "Hours run" are all in hours."""
    if bracketed := re.search(r"[(\[]\s*(?:in )?([^)\]]{1,12}?)\s*[)\]]", header):
        return known_unit(bracketed[1]) or (bracketed[1] if re.search(r"[^\W\d]", bracketed[1]) else "")
    words = re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header))
    if re.search(r"\d{3}|/|\b(log|ln|k|per|thousands?|millions?)\b", " ".join(words).lower()):
        return ""  # "log hours" and "1000 cycles" are not hours and cycles
    return next((unit for i, word in enumerate(words) if (i or len(word) > 1) and (unit := known_unit(word))), "")


def factor(source: str, target: str) -> float:
    """What turns a time in one unit into the same time in another."""
    if not source or not target or source == target:
        return 1.0
    if source in SECONDS and target in SECONDS:
        return SECONDS[source] / SECONDS[target]
    raise LifezooError(f"Times in {source} cannot be turned into {target}. Units of time are: {', '.join(SECONDS)}.")
