"""Whether a unit failed or was suspended, from the words and codes in a column."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..models.errors import LifezooError
from ..models.ops import Array
from .headers import MEANS_CENSORED, MEANS_FAILED, plain
from .numbers import parse
from .sources import Cell

FAILED, SUSPENDED, LEFT = 0, 1, 2
_WORDS = {
    word: state
    for state, words in {
        FAILED: "f|failed|failure|fail|event|dead|died|death|exact|uncensored|broken",
        SUSPENDED: "s|c|suspended|suspension|susp|censored|cens|right censored|right|survived|alive|running",
        LEFT: "left|left censored",
    }.items()
    for word in words.split("|")
}
_TRUTH = {"true": True, "yes": True, "y": True, "t": True, "false": False, "no": False, "n": False, "f": False}


def state_word(cell: Cell) -> int | None:
    return _WORDS.get(" ".join(re.findall(r"[^\W_]+", str(cell).lower())))


def truth_word(cell: Cell) -> bool | None:
    return _TRUTH.get(str(cell).lower())


def _code(cell: Any) -> Cell:
    text = str(cell).strip().lower()
    return next((value for mark in ".," if (value := parse(text, mark)) is not None), text)


def states(name: str, cells: Sequence[Cell], rows: Sequence[int], failure_code: Any) -> Array:
    """FAILED, SUSPENDED or LEFT for each cell."""
    first = dict(zip(reversed(cells), reversed(rows), strict=True))
    distinct = sorted(first, key=first.__getitem__)
    if "" in first:
        raise LifezooError(f"row {first['']}: {name} is empty. Say whether the unit failed or was suspended.")
    if failure_code is not None:
        meaning = _by_code(name, distinct, first, failure_code)
    else:
        # A lone F is a failure, but beside T, or under the header "censored", it is false.
        truths = {str(cell).lower() for cell in distinct}
        logical = "t" in truths or (truths == {"f"} and plain(name) in MEANS_CENSORED.split("|"))
        meaning = {cell: _by_word(name, cell, first[cell], logical) for cell in distinct}
    return np.array([meaning[cell] for cell in cells])


def _by_code(name: str, distinct: list[Cell], first: dict[Cell, int], failure_code: Any) -> dict[Cell, int]:
    codes = {_code(code) for code in (failure_code if isinstance(failure_code, list | tuple | set) else [failure_code])}
    others = list({_code(cell): cell for cell in reversed(distinct) if _code(cell) not in codes}.values())
    if len(others) > 1 and any(state_word(cell) != SUSPENDED for cell in others):
        found = " and ".join(f"{cell!r} (row {first[cell]})" for cell in sorted(others, key=first.__getitem__)[:4])
        raise LifezooError(
            f"{name} holds {found} besides the failure code. One code means suspended: "
            "list all others in failure_code=."
        )
    for cell in others:
        if (state_word(cell) == FAILED and truth_word(cell) is None) or (
            len(distinct) == 1 and state_word(cell) == FAILED
        ):
            raise LifezooError(
                f"row {first[cell]}: {name} is {cell!r}, which contradicts failure_code={failure_code!r}."
            )
    return {cell: FAILED if _code(cell) in codes else SUSPENDED for cell in distinct}


def _by_word(name: str, cell: Cell, row: int, logical: bool) -> int:
    word, truth, code = state_word(cell), truth_word(cell), _code(cell)
    if word is not None and not (logical and truth is not None):
        return word
    header = plain(name)
    if truth is None:
        if isinstance(code, str):
            raise LifezooError(
                f"row {row}: {name} is {cell!r:.40}, which is not a known state. Use F and S, or failure_code=."
            )
        if (
            code not in (0, 1)
            or header not in f"{MEANS_FAILED}|{MEANS_CENSORED}".split("|")
            or re.search(r"[(\[].*\d", name)
        ):
            raise LifezooError(
                f"row {row}: {name} holds the numeric code {code:g}, and tools disagree on what such codes mean. "
                "Say which one is a failure: failure_code=1 or failure_code=0."
            )
        truth = code == 1
    return FAILED if truth != bool(re.search("cens|susp|surviv|alive|running", header)) else SUSPENDED
