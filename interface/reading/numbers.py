"""Numbers as people write them: decimal points or commas, with or without thousands separators."""

import re
from collections.abc import Sequence

import numpy as np

from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.numerics.arrays import Array
from lifezoo.reading.sources import Cell

_GAPS = " \u00a0\u202f\u2009'’"


def _style(decimal: str, thousands: str) -> re.Pattern[str]:
    mark = re.escape(decimal)
    western = rf"[1-9]\d{{0,2}}(?:[{thousands}{_GAPS}]\d{{3}})+"
    grouped = western + rf"|[1-9]\d?(?:[{thousands}]\d\d)+[{thousands}]\d{{3}}"  # and Indian lakhs
    return re.compile(rf"[-+−]?(?:(?:{grouped}|\d+)(?:{mark}\d*)?|{mark}\d+)(?:[eE][-+−]?\d+)?", re.ASCII)


_STYLES = {".": _style(".", ","), ",": _style(",", ".")}
_CLEAN = {".": str.maketrans("−", "-", "," + _GAPS), ",": str.maketrans("−,", "-.", "." + _GAPS)}
_PLAIN = re.compile(r"[0-9.eE+\-\n]*")
_MISSING = {"nan", "na", "n/a", "#n/a", "null", "none", "inf", "-inf", "infinity", "?", "-", "--", ".", "missing"}
_SIDES = dict.fromkeys(">≥⩾≧", 1) | dict.fromkeys("<≤⩽≦", -1)
_OPEN = _MISSING - {"inf", "-inf", "infinity", "?"} | {"", "*", "–", "—"}
_ENDLESS = {0: {"-inf", "-infinity", "-∞", "−∞", "−inf"}, np.inf: {"inf", "+inf", "infinity", "∞", "+∞"}}


def parse(cell: Cell, decimal: str) -> float | None:
    if not isinstance(cell, str):
        return cell
    return float(cell.translate(_CLEAN[decimal])) if _STYLES[decimal].fullmatch(cell) else None


def unmarked(cell: Cell) -> tuple[Cell, int]:
    """The cell without its censoring mark, and the side on which the time lies: 1 for "150+", −1 for "<90"."""
    if not isinstance(cell, str) or len(cell) < 2:
        return cell, 0
    if cell[0] in _SIDES:
        return cell[1:].removeprefix("=").lstrip(), _SIDES[cell[0]]
    return (cell[:-1].rstrip(), 1) if cell[-1] in "+*" else (cell, 0)


def value_of(cell: Cell) -> float | None:
    """The number in a cell, with either decimal mark: good enough to judge what a column is."""
    bare = unmarked(cell)[0]
    return parse(bare, ",") if (value := parse(bare, ".")) is None else value


def is_numeric(cell: Cell) -> bool:
    return value_of(cell) is not None


def is_missing(cell: Cell) -> bool:
    return cell == "" or str(cell).lower() in _MISSING


def consecutive(values: Sequence[float | None] | Array) -> bool:
    """Whether these are 101, 102, 103, … in some order."""
    ordered = np.sort(np.array(values, dtype=float))
    return len(ordered) > 2 and ordered[0] % 1 == 0 and bool(np.all(np.diff(ordered) == 1))


def resembles_value(cell: Cell) -> bool:
    """A number, or something that stands in a number's place: "12.5x", ">100", "N/A", "#DIV/0!"."""
    pattern = r"[-+<>~=≥≤(]*\s*[.,]?\d\S*( \w{1,7})?|#[A-Z/0]+[!?]?|[OlI][\d.,]+"
    pattern += r"|\S+ \d+[.,]\d+|(?i:about|approx\.?|ca?\.|circa|over|under|after|before) \d.*"
    return is_numeric(cell) or str(cell).lower() in _MISSING or bool(re.fullmatch(pattern, str(cell)))


def decimal_mark(cells: Sequence[Cell], rows: Sequence[int], delimiter: str | None) -> str:
    """The one decimal mark that fits all these cells."""
    if delimiter != ";" and not any(isinstance(cell, str) and "," in cell for cell in cells):
        return "."
    needs: dict[str, tuple[int, Cell]] = {}
    doubtful, whole = None, False
    for row, cell in zip(rows, cells, strict=True):
        bare = unmarked(cell)[0]
        point, comma = parse(bare, "."), parse(bare, ",")
        if (point is None) != (comma is None):
            needs.setdefault("," if point is None else ".", (row, cell))
        elif point != comma:
            doubtful = doubtful or (row, cell, point, comma)
        else:
            whole = whole or bool(point)
    if len(needs) == 2:
        (first, one), (second, other) = sorted(needs.values())
        raise LifezooError(
            f"row {first} has {one!r} but row {second} has {other!r}: the decimal marks differ. Use one."
        )
    if needs or doubtful is None:
        return next(iter(needs), ".")
    if delimiter == "," and whole:
        return "."  # "950" beside "1,009", in a file whose columns are split by commas
    row, cell, point, comma = doubtful
    raise LifezooError(
        f'row {row} has {cell!r}, which is ambiguous: it is {point:g} with decimal="." and {comma:g} with '
        'decimal=",". Say which.'
    )


def all_floats(cells: Sequence[Cell]) -> bool:
    """Whether a workbook or a DataFrame held every cell as a number, so that there is nothing to parse."""
    return set(map(type, cells)) == {float}


def plain_numbers(cells: Sequence[Cell]) -> Array | None:
    """The quick way, for a column that holds nothing but numbers with a decimal point."""
    if all_floats(cells) and np.isfinite(values := np.array(cells, dtype=float)).all():
        return values
    if "" in cells or not _PLAIN.fullmatch("\n".join(map(str, cells))):
        return None
    try:
        return np.array(cells, dtype=float)
    except ValueError:
        return None


def column(name: str, cells: Sequence[Cell], rows: Sequence[int], decimal: str, empty: float | None = None) -> Array:
    """The cells as numbers. An empty one is an error, unless it stands for the value `empty`."""
    if decimal == "." and (quick := plain_numbers(cells)) is not None:
        return quick
    values = np.empty(len(cells))
    for i, cell in enumerate(cells):
        open_end = empty is not None and ((text := str(cell).lower()) in _OPEN or text in _ENDLESS[empty])
        if (value := empty if open_end else parse(cell, decimal)) is None:
            problem = "is empty" if cell == "" else f"is {cell!r:.60}, which is not a number"
            raise LifezooError(f"row {rows[i]}: {name} {problem}. Correct the cell, or remove the row.")
        values[i] = value
    return values
