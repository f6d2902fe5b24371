"""Failure times in one column, and suspension times in another."""

from dataclasses import replace

import numpy as np

from lifezoo.models.basics.errors import LifezooError
from lifezoo.reading.headers import is_comment, is_identifier, listed_kind, plain
from lifezoo.reading.numbers import is_missing, value_of
from lifezoo.reading.sources import Cell, Row
from lifezoo.reading.table import Table

_STATES = {"failures": "failed", "suspensions": "suspended", "left": "left"}


def recognised(table: Table, ignored: set[int]) -> dict[str, int] | None:
    """The column of each kind of time, if the headers show this layout and no other column has a say."""
    names = {i: name for i, name in enumerate(table.header or ()) if i not in ignored}
    kinds = {i: kind for i, name in names.items() if (kind := listed_kind(name))}
    found = {kind: i for i, kind in kinds.items()}
    if len(found) < len(kinds) or not {"failures", "suspensions"} <= set(found):
        return None
    others = [table.name(i) for i in table.filled if i not in kinds and i not in ignored]
    if not all(is_identifier(name) or is_comment(name) for name in others):
        return None
    values = {kind: [value_of(cell) for cell in table.cells(i) if not is_missing(cell)] for kind, i in found.items()}
    full = all(len(column) == len(table.rows) for column in values.values())
    # Beside every failure time, "censored" may hold a word or a code.
    if any(column and not any(column) for column in values.values()) or (
        full and any(set(column) <= {0, 1, 2, None} for column in values.values())
    ):
        return None
    if full and plain(name := table.name(found["suspensions"])).endswith(" time"):
        table.doubts.append(
            f"Every row has both a failure time and a {name!r}, and is read as two units. If that is right, pass "
            'layout="side-by-side". If a row is one unit, give one column of times and one of states.'
        )
    return found


def chosen(table: Table, ignored: set[int]) -> dict[str, int]:
    """The columns under `layout="side-by-side"`: by their headers, or else failures first."""
    if found := recognised(replace(table, doubts=[]), ignored):
        return found
    used = [i for i in table.filled if i not in ignored and not is_identifier(table.name(i))]
    if len(used) != 2:
        raise LifezooError(
            f'layout="side-by-side" takes a column of failures and one of suspensions, but {len(used)} are in use. '
            "Pass over any others with ignore=."
        )
    if listed_kind(table.name(used[0])) == "suspensions" or listed_kind(table.name(used[1])) == "failures":
        used.reverse()
    return dict(zip(_STATES, used, strict=False))


def stacked(table: Table, kinds: dict[str, int]) -> Table:
    """The same units as a column of times and a column of states."""
    if len(units := {table.unit(i) for i in kinds.values()} - {""}) > 1:
        raise LifezooError(f"The columns are in {' and '.join(sorted(units))}. Give them one unit.")
    empty = {i: np.array([_is_gap(cell) for cell in table.cells(i)]) for i in kinds.values()}
    if np.any(sum(~gaps for gaps in empty.values()) > 1):  # else each row is one unit, and gaps are expected
        for i, gaps in empty.items():
            if len(inner := np.flatnonzero(gaps[:-1] & ~gaps[1:])):
                table.doubts.append(f"row {table.numbers[inner[0]]}: {table.name(i)} has a gap. Is a time missing?")
    rows = [
        Row(row.number, [row.cells[i], _STATES[kind]])
        for row in table.rows
        for kind, i in kinds.items()
        if i < len(row.cells) and not _is_gap(row.cells[i])
    ]
    if not rows:
        raise LifezooError("It holds no times.")
    return replace(table, header=["time", "state"], rows=rows, index={}, stated_units=dict(enumerate(units)))


def _is_gap(cell: Cell) -> bool:
    return is_missing(cell) and "inf" not in str(cell).lower()
