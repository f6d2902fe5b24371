"""Whether a unit failed or was suspended, from the words and codes in a column."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.basics.validation import choice
from lifezoo.models.numerics.arrays import Array
from lifezoo.reading.headers import MEANS_CENSORED, MEANS_FAILED, plain
from lifezoo.reading.numbers import parse
from lifezoo.reading.sources import Cell, cell as as_cell

FAILED, SUSPENDED, LEFT, INTERVAL = range(4)
_MEANINGS = {"failed": FAILED, "suspended": SUSPENDED, "left": LEFT, "interval": INTERVAL}
_WORDS = {
    word: state
    for state, words in {
        FAILED: "f|failed|failure|fail|event|dead|died|death|exact|uncensored|broken|broke|fracture|fractured|rupture"
        "|ausfall|ausgefallen|défaillance|falla|fallo|falha|guasto|отказ|故障|失效",
        SUSPENDED: "s|c|suspended|suspension|susp|censored|cens|right censored|right|survived|alive|running|rc|runout"
        "|run out|pass|passed|survivor|unfailed|not failed|no failure|still running|in service|zensiert|censuré"
        "|censurado|censurato|打ち切り|删失",
        LEFT: "left|left censored|lc",
        INTERVAL: "interval|interval censored|ic",
    }.items()
    for word in words.split("|")
}
SURVIVAL = r"cens[ou]r|suspen|surviv|run.?out|still|(no|not|never|without) (yet )?fail|unfailed|removed from|withdrawn"
"""What hints, in free text, that a unit did not fail."""
_TRUTH = {"true": True, "yes": True, "y": True, "t": True, "false": False, "no": False, "n": False, "f": False}


def state_word(cell: Cell) -> int | None:
    return _WORDS.get(" ".join(re.findall(r"[^\W_]+", str(cell).lower())))


def truth_word(cell: Cell) -> bool | None:
    return _TRUTH.get(str(cell).lower())


def code_of(cell: object) -> Cell:
    """A code without its spelling: 1, "1" and "1.0" are one code, and so are "Wear" and "wear"."""
    text = str(as_cell(cell)).lower()
    return next((value for mark in ".," if (value := parse(text, mark)) is not None), text)


def stated_meanings(stated: object) -> dict[Cell, int]:
    """The `states=` argument, checked."""
    if not isinstance(stated, Mapping) or not stated:
        raise LifezooError('states must be a dict from each code to its meaning, as in {0: "failed", 1: "suspended"}.')
    meanings = {code_of(code): _MEANINGS[choice("state", meaning, _MEANINGS)] for code, meaning in stated.items()}
    # In a dict, True and 1 are one key, so either stands for both.
    pairs: list[tuple[Cell, Cell]] = [(1.0, "true"), (0.0, "false"), ("true", 1.0), ("false", 0.0)]
    return {twin: meanings[code] for code, twin in pairs if code in meanings} | meanings


def states(
    name: str, cells: Sequence[Cell], rows: Sequence[int], failure_code: object, stated: object, doubts: list[str]
) -> Array:
    """FAILED, SUSPENDED, LEFT or INTERVAL for each cell. What deserves a warning is added to `doubts`."""
    first = dict(zip(reversed(cells), reversed(rows), strict=True))
    distinct = sorted(first, key=first.__getitem__)
    if stated is not None:
        meanings = stated_meanings(stated)
        if unlisted := [cell for cell in distinct if code_of(cell) not in meanings]:
            raise LifezooError(
                f"row {first[unlisted[0]]}: {name} is {shown(unlisted[0])}, which states= does not list."
            )
        meaning = {cell: meanings[code_of(cell)] for cell in distinct}
    elif "" in first:
        raise LifezooError(
            f"row {first['']}: {name} is empty. Say whether the unit failed or was suspended, or what an empty cell "
            'means: states={"": "suspended", …}.'
        )
    elif failure_code is not None:
        meaning = _by_code(name, distinct, first, failure_code)
        doubts += [
            f"{name} holds {shown(cell)} (row {first[cell]}), which is read as a suspension, but is also a code for "
            'left or interval censoring. Say which with states=: each code is "failed", "suspended" or "left".'
            for cell in distinct
            if meaning[cell] == SUSPENDED and _may_be_left(code_of(cell))
        ]
    else:
        # A lone F is a failure, but beside T, or under the header "censored", it is false.
        truths = {str(cell).lower() for cell in distinct}
        logical = "t" in truths or (truths == {"f"} and plain(name) in MEANS_CENSORED.split("|"))
        meaning = {cell: _by_word(name, cell, first[cell], logical) for cell in distinct}
    return np.array([meaning[cell] for cell in cells])


def shown(cell: Cell) -> str:
    return f"{cell!r:.40}" if isinstance(cell, str) else f"{cell:g}"


def _may_be_left(code: Cell) -> bool:
    if not isinstance(code, str):
        return code not in (0, 1)
    return code in ("l", "i") or bool(
        re.search("left|before|earl|below|interv|links|gauche|izq|esquerd|sinistr|<", code)
    )


def _by_code(name: str, distinct: list[Cell], first: dict[Cell, int], failure_code: object) -> dict[Cell, int]:
    codes = {
        code_of(code) for code in (failure_code if isinstance(failure_code, list | tuple | set) else [failure_code])
    }
    others = list({code_of(cell): cell for cell in reversed(distinct) if code_of(cell) not in codes}.values())
    # These words keep their meaning: such a unit did fail, though not at its stated time.
    inexact = {cell: word for cell in distinct if (word := state_word(cell)) and word in (LEFT, INTERVAL)}
    others = [cell for cell in others if cell not in inexact]
    if len(others) > 1 and any(state_word(cell) != SUSPENDED for cell in others):
        found = " and ".join(f"{cell!r} (row {first[cell]})" for cell in sorted(others, key=first.__getitem__)[:4])
        raise LifezooError(
            f"{name} holds {found} besides the failure code. One code means suspended: "
            "list all others in failure_code=, or give the meaning of each in states=."
        )
    for cell in others:
        if (state_word(cell) == FAILED and truth_word(cell) is None) or (
            len(distinct) == 1 and state_word(cell) == FAILED
        ):
            raise LifezooError(
                f"row {first[cell]}: {name} is {cell!r}, which contradicts failure_code={failure_code!r}."
            )
    return {cell: FAILED if code_of(cell) in codes else SUSPENDED for cell in distinct} | inexact


def _by_word(name: str, cell: Cell, row: int, logical: bool) -> int:
    word, truth, code = state_word(cell), truth_word(cell), code_of(cell)
    if word is not None and not (logical and truth is not None):
        return word
    header = plain(name)
    if truth is None:
        if isinstance(code, str):
            raise LifezooError(
                f"row {row}: {name} is {cell!r:.40}, which is not a known state. Use F and S, "
                "or say what the codes mean with failure_code= or states=."
            )
        if (
            code not in (0, 1)
            or header not in f"{MEANS_FAILED}|{MEANS_CENSORED}".split("|")
            or re.search(r"[(\[].*\d", name)
        ):
            raise LifezooError(
                f"row {row}: {name} holds the numeric code {code:g}, and tools disagree on what such codes mean. "
                "Say which one is a failure (failure_code=1 or failure_code=0), or give each its meaning in states=."
            )
        truth = code == 1
    return FAILED if truth != bool(re.search("cens|susp|surviv|alive|running", header)) else SUSPENDED
