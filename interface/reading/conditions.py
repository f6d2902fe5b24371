"""The columns that hold covariates, and the cause of failure."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np

from lifezoo.models.basics import validation
from lifezoo.models.basics.display import joined
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.numerics.arrays import Array
from lifezoo.models.samples.conditions import alike, bare_label
from lifezoo.reading import numbers
from lifezoo.reading.sources import Cell
from lifezoo.reading.states import SURVIVAL, SUSPENDED, state_word
from lifezoo.reading.table import Table

_UNKNOWN = ("?", "unknown", "masked", "undetermined", "notdetermined", "unbekannt", "inconnu", "desconocido")
_SOUND = r"ok|good|fine|working|operating|intact|unbroken|active|end ?of ?(test|study)|event.?free|no ?event"
_WITH_UNIT = re.compile(
    r"(.*\d) ?((?:[°º] ?|deg\.? ?)?[CFK]|[℃℉%]|[kmM]?(?:V|W|Hz|Pa|Nm)"
    r"|[kM]N|[mk]A|(?<= )[ANg]|rpm|[km]g|bar|[kp]si|[mµ]m)"
)


@dataclass(frozen=True)
class RowFacts:
    """What is known of each row of a table besides its time."""

    covariates: Mapping[str, Array] = field(default_factory=dict)
    causes: Array | None = None
    units: Array | None = None
    """The number of each row's unit, if some unit has several rows."""

    def __bool__(self) -> bool:
        return bool(self.covariates) or self.causes is not None or self.units is not None

    def of_rows(self, kept: Array) -> "RowFacts":
        covariates = {name: values[kept] for name, values in self.covariates.items()}
        return RowFacts(covariates, None if self.causes is None else self.causes[kept])


def covariate(table: Table, index: int, decimal: str | None) -> tuple[Array, str]:
    """Numbers, if most of the cells are, and otherwise labels; and the unit that stands in the cells or above them."""
    name, cells, rows = table.name(index), table.cells(index), table.numbers
    if name not in table.categorical and numbers.all_floats(cells) and np.isfinite(values := np.array(cells)).all():
        return values, table.stated_units.get(index, "")
    distinct = list(dict.fromkeys(cells))
    if blank := {cell for cell in distinct if numbers.is_missing(cell) and str(cell).lower() != "none"}:
        row = next(row for row, cell in zip(rows, cells, strict=True) if cell in blank)
        raise LifezooError(f"row {row}: the covariate {name} has no value. Give one, or remove the row.")
    bare, unit = _without_unit(name, distinct)
    unit = unit or table.stated_units.get(index, "")
    numeric = [
        cell for cell in distinct if numbers.is_numeric(each := bare.get(cell, cell)) and not numbers.unmarked(each)[1]
    ]
    if name in table.categorical or 2 * len(numeric) < len(distinct) or _spelled_apart(table, name, distinct):
        labels = _merged(table, name, {cell: validation.label(cell) for cell in distinct}, cells)
        return np.array([labels[cell] for cell in cells]), unit
    cells = [bare.get(cell, cell) for cell in cells] if bare else cells
    values = numbers.column(name, cells, rows, decimal or numbers.decimal_mark(cells, rows, table.delimiter))
    if not np.isfinite(values).all():
        raise LifezooError(f"row {rows[int(np.argmin(np.isfinite(values)))]}: the covariate {name} is not finite.")
    return values, unit


def _without_unit(name: str, distinct: list[Cell]) -> tuple[dict[Cell, Cell], str]:
    """The number in each cell such as "60 °C", and their one unit; nothing unless all cells are numbers."""
    found = {cell: _WITH_UNIT.fullmatch(cell) for cell in distinct if isinstance(cell, str) and not cell[-1].isdigit()}
    if not found or not all(match and numbers.is_numeric(match[1]) for match in found.values()):
        return {}, ""
    matches = {cell: match for cell, match in found.items() if match}
    units = {re.sub(r"^([°º]|deg\.?) ?", "", bare_label(match[2])): cell for cell, match in matches.items()}
    if len(units) > 1 and any(re.search("[ °º]", cell) for cell in matches):
        raise LifezooError(f"{name} holds {joined([repr(cell) for cell in units.values()])}. Give all rows one unit.")
    if len(units) > 1:
        return {}, ""  # labels such as 1K and 2V
    return {cell: match[1] for cell, match in matches.items()}, next(iter(matches.values()))[2]


def _spelled_apart(table: Table, name: str, distinct: Iterable[Cell]) -> bool:
    """Whether two cells such as 1.1 and 1.10, or 01 and 1, are equal as numbers only. 60 and 60.0 are one."""
    seen: dict[float, str] = {}
    for cell in distinct:
        # Only a cell with a needless zero can be the second spelling of a number.
        if isinstance(cell, str) and re.fullmatch(r"\d+[.,]\d*[1-9]0+|0+[1-9]\d*", cell):
            seen[numbers.value_of(cell.replace(",", ".")) or 0] = cell
    for cell in distinct if seen else ():
        if isinstance(cell, str) and (other := seen.get(numbers.value_of(cell.replace(",", ".")) or 0, cell)) != cell:
            table.doubts.append(
                f"{name} holds {cell} and {other}, so it is read as labels, and these are two. If they are one number, "
                "write them alike."
            )
            return True
    return False


def _merged(table: Table, name: str, labels: Mapping[Cell, str], cells: list[Cell]) -> dict[Cell, str]:
    """Labels that differ only in their spelling get the commonest one. In a code of two letters, case may matter."""
    chosen: dict[str, str] = {}
    for spellings in alike(labels.values()):
        shown = joined([repr(spelling) for spelling in spellings])
        if len(bare_label(spellings[0])) <= 2 and len({spelling.casefold() for spelling in spellings}) == 1:
            table.doubts.append(f"{name} holds {shown}, which are kept apart. If they are one, write them alike.")
            continue
        tally = Counter(labels[cell] for cell in cells if labels.get(cell) in spellings)
        chosen |= dict.fromkeys(spellings, usual := tally.most_common(1)[0][0])
        table.doubts.append(f"{name} holds {shown}, which are all read as {usual!r}. If they differ, rename one.")
    return {cell: chosen.get(label, label) for cell, label in labels.items()}


def causes(table: Table, index: int) -> Array:
    """A label for each row, or None where the cell is empty or says that the cause is not known."""
    name, cells = table.name(index), table.cells(index)
    known = [
        cell for cell in dict.fromkeys(cells) if not numbers.is_missing(cell) and bare_label(str(cell)) not in _UNKNOWN
    ]
    as_written = _spelled_apart(table, name, known)
    labels = {
        cell: validation.label(cell if as_written or (value := numbers.value_of(cell)) is None else value)
        for cell in known
    }
    labels |= _merged(table, name, {c: label for c, label in labels.items() if not _is_suspension(c)}, cells)
    return np.array([labels.get(cell) for cell in cells], dtype=object)


def _is_suspension(cell: Cell) -> bool:
    return state_word(cell) == SUSPENDED or bool(
        re.fullmatch(r"(right.?)?(cens[ou]r|zensur)\w*", bare_label(str(cell)))
    )


def states_from_causes(table: Table, index: int) -> list[Cell]:
    """Without a column of states, a word such as "censored" among the causes marks a suspension."""
    name, cells = table.name(index), table.cells(index)
    found = {}
    for cell in dict.fromkeys(cells):
        if numbers.is_missing(cell) or numbers.value_of(cell) == 0 or (_is_suspension(cell) and len(str(cell)) == 1):
            raise LifezooError(
                f"row {table.numbers[cells.index(cell)]}: {name} is {cell!r}, and no column holds the state, so the "
                'unit may be suspended or have failed. Add a state column, write "suspended" or "unknown" there, or '
                "list the causes in failure_code=."
            )
        found[cell] = "suspended" if _is_suspension(cell) else "failed"
        if found[cell] == "failed" and re.search(rf"{SURVIVAL}|^({_SOUND})$", str(cell).lower()):
            table.doubts.append(
                f"{name} holds {cell!r:.40}, which is read as a cause of failure. If such a unit did not fail, list "
                "the true causes in failure_code=."
            )
    return [found[cell] for cell in cells]
