"""From rows to a table: any title, and the header."""

import re
from dataclasses import dataclass
from functools import cached_property

from ..models.errors import LifezooError
from .headers import role
from .numbers import is_numeric, resembles_value
from .sources import MAX_ROWS, Cell, Row, limit
from .states import state_word, truth_word


@dataclass
class Table:
    header: list[str] | None
    rows: list[Row]
    delimiter: str | None = None
    skipped: tuple[int, ...] = ()
    """The rows above the header or the data that were taken as a title."""

    @cached_property
    def numbers(self) -> list[int]:
        return [row.number for row in self.rows]

    @cached_property
    def width(self) -> int:
        return max(len(self.header or ()), *(len(row.cells) for row in self.rows))

    def name(self, index: int) -> str:
        named = self.header and index < len(self.header) and self.header[index]
        return named or f"column {index + 1}"

    def cells(self, index: int) -> list[Cell]:
        return [row.cells[index] if index < len(row.cells) else "" for row in self.rows]


def _is_data(cells: list[Cell]) -> bool:
    """Whether a row holds values, as opposed to a title or a header."""
    return any(resembles_value(cell) for cell in cells if cell != "")


def from_rows(rows: list[Row], named: set[str], delimiter: str | None = None) -> Table:
    if rows and rows[0].number == 0:
        return _checked(Table([str(cell) for cell in rows[0].cells], rows[1:]))
    head = _known_header(rows, named)
    if head is not None:
        for row in rows[:head]:
            filled = [cell for cell in row.cells if cell != ""]
            if all(is_numeric(cell) or state_word(cell) is not None for cell in filled) and _is_data(filled):
                raise LifezooError(
                    f"row {row.number} holds values above the header in row {rows[head].number}. Move it."
                )
        first = head + 1
    else:
        first = next((i for i, row in enumerate(rows) if _is_data(row.cells) and not _is_title(row)), len(rows))
        if 0 < first < len(rows):
            above, below = (sum(cell != "" for cell in rows[i].cells) for i in (first - 1, first))
            spoiled = any(state_word(cell) is not None for cell in rows[first - 1].cells) and above > 1
            # "run 7" between a plain header and the numbers is a spoiled value, not a second header.
            digits = [bool(re.search(r"\b\d", str(row.cells))) for row in rows[max(first - 2, 0) : first]]
            if spoiled or (
                digits == [False, True] and above == below == 1 and rows[first - 2].number + 1 == rows[first - 1].number
            ):
                first -= 1
                head = first - 1 if first else None
            elif above >= below and not _is_title(rows[first - 1]):
                head = first - 1
    if head is not None and delimiter is None and first < len(rows):
        words, values = rows[head].cells, rows[first].cells
        if 1 < len(words) < len(values) and role(" ".join(map(str, words))) == "time":
            head = None  # "Failure times" above a list, split at its space
    header = None if head is None else [str(cell) for cell in rows[head].cells]
    skipped = tuple(row.number for row in rows[: first if head is None else head])
    return _checked(Table(header, rows[first:], delimiter, skipped))


def _is_title(row: Row) -> bool:
    """Running text that happens to hold a number, such as "Pump test, 2024"."""
    words = " ".join(map(str, row.cells)).split()
    text = [word for word in words if word.isalpha() and state_word(word) is None and truth_word(word) is None]
    return _is_data(row.cells) and len(text) > len(words) / 2 and not resembles_value(row.cells[0])


def _known_header(rows: list[Row], named: set[str]) -> int | None:
    """The last row, before the values begin, that names a column."""
    found = None
    for i, row in enumerate(rows[:100]):
        if _is_data(row.cells):
            if found is not None:
                return found
        elif any(role(cell) in ("time", "start", "end") or str(cell).lower() in named for cell in row.cells):
            found = i
        elif found is not None and sum(c != "" for c in row.cells) > sum(c != "" for c in rows[found].cells):
            found = None  # a title such as "Lifetimes" stood above the real header
    return found


def _checked(table: Table) -> Table:
    if not table.rows:
        raise LifezooError("It holds no rows of data.")
    limit(len(table.rows), MAX_ROWS, "rows")
    if table.header and len(table.header) > 1:
        for row in table.rows:
            if any(cell != "" for cell in row.cells[len(table.header) :]):
                raise LifezooError(
                    f"row {row.number} has {len(row.cells)} cells, but the header has {len(table.header)}. "
                    "Is there a comma inside a number? Put such numbers in quotes, or use semicolons."
                )
    return table
