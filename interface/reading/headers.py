"""The usual names of columns."""

import re

from lifezoo.reading.sources import Cell

MEANS_FAILED = "event|events|failed|failure|fail|observed|event observed|dead|death|died|is failed|is failure"
MEANS_CENSORED = "censored|suspended|is censored|is suspended|right censored|suspension"
_NAMES = {
    "time": "time|times|t|age|life|lifetime|lifetimes|duration|hours|hrs|minutes|days|months|years|cycles|miles|km"
    "|mileage|distance|ttf|failure time|failure times|time to failure|survival time|state end time|time to f or s"
    "|event time|weeks|zeit|lebensdauer|laufzeit|temps|durée|tiempo|tempo",
    "state": f"state|status|{MEANS_FAILED}|{MEANS_CENSORED}|censor|cens|censoring|delta|f s|f c|f or s|state f or s"
    "|censoring indicator|indicator|outcome|zustand|état|estado|stato",
    "count": "count|counts|n|number|quantity|qty|frequency|freq|number in state|number in group|number in subset"
    "|units|number of units"
    "|number of events|number of items|number of observations|no of units|anzahl|cantidad|quantité|quantidade",
    "failures": "failures|deaths|number failed|number of failures|n failed",
    "removed": "removed|removals|removal|withdrawn|withdrawals|r|groups removed|number removed|units removed",
    "suspensions": "suspensions|survivors|number suspended|number censored|n censored",
    "group_size": "group size",
    "rank": "rank|ranks|order statistic",
    "start": "start|from|lower|low|left|begin|start time|time start|interval start|lower bound|time1",
    "inspected": "last inspected|last inspection|last inspection time|last checked|last seen working|previous "
    "inspection",
    "end": "end|to|upper|high|right|stop|end time|time end|interval end|upper bound|stop time|time2",
    "entry": "entry|entry time|entry age|truncation|truncation time|left truncation|ltrunc",
    "cutoff": "rtrunc|right trunc|right truncation|right truncation time|right truncated at",
}
_ROLE = {name: role for role, names in _NAMES.items() for name in names.split("|")}
_UNITS = "h|hr|hrs|hours|s|sec|seconds|min|minutes|d|days|weeks|months|y|years|cycles|km|mi|miles"


def plain(name: Cell) -> str:
    """A name without letter case, punctuation or a unit: "Time (h)" and "time_hours" are "time"."""
    words = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", re.sub(r"\(.*?\)|\[.*?\]", " ", str(name)))
    words = " ".join(re.findall(r"[^\W_]+", words.lower()))
    letters = words.replace(" ", "")
    return words if words in _ROLE else letters if letters in _ROLE else re.sub(rf" (in )?({_UNITS})$", "", words)


def role(name: Cell) -> str | None:
    return _ROLE.get(plain(name)) if isinstance(name, str) else None


def is_time(name: Cell) -> bool:
    """Whether a header speaks of a length of life."""
    words = plain(name).split()
    return not words or any(role(text) == "time" for text in (str(name), *words)) or listed_kind(name) is not None


def is_unit(name: str) -> bool:
    return bool(re.fullmatch(_UNITS, name.strip().lower()))


def listed_kind(name: Cell) -> str | None:
    """Whether a header can stand over a list of "failures", "suspensions" or "left"-censored times."""
    text = plain(name) if isinstance(name, str) else ""
    if re.search(r"\b(number|count|qty|n|no of|indicator|interval|mode|code|date)\b", text):
        return None
    if re.match("left cens", text):
        return "left"
    if re.search(r"cens|zensi|susp|survivor|survived|run ?out|unfailed|(not|non|no) fail|running", text):
        return "suspensions"
    return "failures" if re.search("fail|fracture|ausf[aä]ll|fall[ao]s|défaill", text) else None


def is_identifier(name: str) -> bool:
    """Whether a header speaks of a serial number."""
    words = "id|unit|serial|sn|s n|index|no|nr|num|specimen|sample|item|part|row|obs|observation|case|subject|patient"
    text = plain(name)
    return name == "#" or bool(re.fullmatch(rf"({words})( ({words}|number))?|.* id|serial.*|serien.*|unnamed 0", text))


def is_comment(name: str) -> bool:
    return bool(
        re.search(r"\b(comm?ent|komm?ent|not[ea]s?\b|notiz|remar|bemerk|opmerk|observa[cç]|descri)", plain(name))
    )
