"""From rows to a table: any title, and the header."""

import re
from dataclasses import dataclass, field, replace
from functools import cached_property

from lifezoo.models.basics.errors import LifezooError
from lifezoo.reading.clock import duration, is_date
from lifezoo.reading.headers import listed_kind, role
from lifezoo.reading.numbers import is_numeric, resembles_value
from lifezoo.reading.sources import MAX_COLUMNS, MAX_ROWS, Cell, Row, limit
from lifezoo.reading.states import state_word, truth_word
from lifezoo.reading.time_units import known_unit, unit_of


@dataclass
class Table:
    header: list[str] | None
    rows: list[Row]
    delimiter: str | None = None
    skipped: tuple[int, ...] = ()
    """The rows above the header or the data that were taken as a title."""
    index: dict[str, list[Cell]] = field(default_factory=dict)
    """The levels of a DataFrame's index, unless it is the row number."""
    remarks: list[str] = field(default_factory=list)
    """What was passed over for a sure reason. It is shown with the sample."""
    doubts: list[str] = field(default_factory=list)
    """What the user is warned of."""
    stated_units: dict[int, str] = field(default_factory=dict)
    """The cells of a row of units under the header, by column."""
    categorical: frozenset[str] = frozenset()
    """The names of the columns that a DataFrame holds as groups."""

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

    @cached_property
    def filled(self) -> list[int]:
        """The columns that hold anything."""
        return [i for i in range(self.width) if any(i < len(row.cells) and row.cells[i] != "" for row in self.rows)]

    def unit(self, index: int) -> str:
        stated = self.stated_units.get(index, "").strip("[]()")
        return unit_of(f"({stated})") or unit_of(self.name(index))

    def with_index(self) -> "Table":
        """The table with its index as further columns, after its own."""
        levels = zip(*self.index.values(), strict=True)
        rows = [Row(row.number, [*row.cells, *more]) for row, more in zip(self.rows, levels, strict=True)]
        return replace(self, header=[*map(self.name, range(self.width)), *self.index], rows=rows, index={})


def limit_columns(count: int) -> None:
    if count > MAX_COLUMNS:
        raise LifezooError(f"It has {count:,} columns: the limit is {MAX_COLUMNS:,}. Give each unit a row of its own.")


def _is_data(cells: list[Cell]) -> bool:
    """Whether a row holds values, as opposed to a title or a header."""
    return any(resembles_value(cell) or is_date(cell) or duration(cell) is not None for cell in cells if cell != "")


def from_rows(rows: list[Row], named: set[str], delimiter: str | None = None) -> Table:
    for row in rows[:100]:  # a list of numbers may be as long as it likes
        if len(row.cells) > MAX_COLUMNS and not all(is_numeric(cell) for cell in row.cells[:50] if cell != ""):
            limit_columns(len(row.cells))
    if rows and rows[0].number == 0:
        return _checked(Table([str(cell) for cell in rows[0].cells], rows[1:]))
    head = known_header(rows, named)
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
            if rows[first - 1].cells[0] == "" and above > 1:  # R and pandas leave the row names without a header
                above += 1
            spoiled = above > 1 and _holds_a_state(rows[first - 1], rows[first : first + 50])
            # "run 7" between a plain header and the numbers is a spoiled value, not a second header.
            digits = [bool(re.search(r"\b\d", str(row.cells))) for row in rows[max(first - 2, 0) : first]]
            if spoiled or (
                digits == [False, True] and above == below == 1 and rows[first - 2].number + 1 == rows[first - 1].number
            ):
                first -= 1
                head = first - 1 if first else None
            elif above >= below and not _is_title(rows[first - 1]):
                head = first - 1
        if head and is_units_row(rows[head], rows[first]) and not any(map(role, rows[head].cells)):
            head, first = head - 1, head
    if head is not None and delimiter is None and first < len(rows):
        words, values = rows[head].cells, rows[first].cells
        if 1 < len(words) < len(values) and role(" ".join(map(str, words))) == "time":
            head = None  # "Failure times" above a list, split at its space
    header = None if head is None else [str(cell) for cell in rows[head].cells]
    skipped = tuple(row.number for row in rows[: first if head is None else head])
    return _checked(Table(header, rows[first:], delimiter, skipped))


def _holds_a_state(row: Row, below: list[Row]) -> bool:
    """Whether a row is a spoiled one, such as "oops,F", and not a header, such as "week,event"."""
    later = {cell for other in below for cell in other.cells}
    return any(state_word(cell) is not None and (not role(cell) or cell in later) for cell in row.cells)


def is_units_row(row: Row, below: Row) -> bool:
    """Whether a row holds units, such as "[h], [-]" or "hours, °C", above a row of values."""
    texts = [str(cell) for cell in row.cells]
    units = [bool(known_unit(text) or re.fullmatch(r"[(\[].*[)\]]|[µμm]s|[kMG]Pa|k?[NV]", text)) for text in texts]
    over_numbers = any(unit and _is_data([cell]) for unit, cell in zip(units, below.cells, strict=False))
    dashes = len(texts) > 1 and set(texts) <= {"", "-"}
    return (over_numbers or dashes or (any(units) and "-" in texts)) and not any(
        re.match(r"[-+<>.]?\d", text) for text in texts
    )


def _is_title(row: Row) -> bool:
    """Running text that happens to hold a number, such as "Pump test, 2024"."""
    words = " ".join(map(str, row.cells)).split()
    text = [word for word in words if word.isalpha() and state_word(word) is None and truth_word(word) is None]
    return _is_data(row.cells) and len(text) > len(words) / 2 and not resembles_value(row.cells[0])


def known_header(rows: list[Row], named: set[str]) -> int | None:
    """The last row, before the values begin, that names a column."""
    found = None
    for i, row in enumerate(rows[:100]):
        if _is_data(row.cells):
            if found is not None:
                return found
        elif found == i - 1 and i + 1 < len(rows) and _under_header(rows[i - 1], row, rows[i + 1]):
            return found
        elif _names_columns(row, named):
            found = i
        elif found is not None and sum(c != "" for c in row.cells) > sum(c != "" for c in rows[found].cells):
            found = None  # a title such as "Lifetimes" stood above the real header
    return found


def _under_header(header: Row, row: Row, below: Row) -> bool:
    return is_units_row(row, below) and sum(c != "" for c in header.cells) >= sum(c != "" for c in row.cells)


def _names_columns(row: Row, named: set[str]) -> bool:
    cells = row.cells[:MAX_COLUMNS]
    if any(role(cell) in ("time", "start", "end", "inspected") or str(cell).lower() in named for cell in cells):
        return True
    return {"failures", "suspensions"} <= set(map(listed_kind, cells))


def _checked(table: Table) -> Table:
    if not table.rows:
        raise LifezooError("It holds no rows of data.")
    limit(len(table.rows), MAX_ROWS, "rows")
    if table.header and len(table.header) > 1:
        limit_columns(len(table.header))
        for row in table.rows:
            if any(cell != "" for cell in row.cells[len(table.header) :]):
                raise LifezooError(
                    f"row {row.number} has {len(row.cells)} cells, but the header has {len(table.header)}. "
                    "Is there a comma inside a number? Put such numbers in quotes, or use semicolons."
                )
    return table
