"""The columns that hold covariates, and the cause of failure."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from lifezoo.models.basics import validation
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.numerics.arrays import Array
from lifezoo.reading import numbers
from lifezoo.reading.sources import Cell
from lifezoo.reading.states import SUSPENDED, state_word
from lifezoo.reading.table import Table

_UNKNOWN = ("?", "unknown", "masked", "undetermined", "not determined")


@dataclass(frozen=True)
class RowFacts:
    """What is known of each row of a table besides its time."""

    covariates: Mapping[str, Array] = field(default_factory=dict)
    causes: Array | None = None

    def __bool__(self) -> bool:
        return bool(self.covariates) or self.causes is not None


def covariate(table: Table, index: int, decimal: str | None) -> Array:
    """Numbers, if most of the cells are; otherwise labels."""
    name, cells, rows = table.name(index), table.cells(index), table.numbers
    distinct = set(cells)
    if blank := {cell for cell in distinct if numbers.is_missing(cell) and str(cell).lower() != "none"}:
        row = next(row for row, cell in zip(rows, cells, strict=True) if cell in blank)
        raise LifezooError(f"row {row}: the covariate {name} has no value. Give one, or remove the row.")
    if 2 * sum(numbers.value_of(cell) is not None for cell in distinct) < len(distinct):
        return np.array([validation.label(cell) for cell in cells])
    values = numbers.column(name, cells, rows, decimal or numbers.decimal_mark(cells, rows, table.delimiter))
    if not np.isfinite(values).all():
        raise LifezooError(f"row {rows[int(np.argmin(np.isfinite(values)))]}: the covariate {name} is not finite.")
    return values


def causes(table: Table, index: int) -> Array:
    """A label for each row, or None where the cell is empty or says that the cause is not known."""
    cells = table.cells(index)
    labels = {cell: _cause(cell) for cell in set(cells)}
    return np.array([labels[cell] for cell in cells], dtype=object)


def _cause(cell: Cell) -> str | None:
    if numbers.is_missing(cell) or str(cell).lower() in _UNKNOWN:
        return None
    return validation.label(cell if (value := numbers.value_of(cell)) is None else value)


def states_from_causes(table: Table, index: int) -> list[Cell]:
    """Without a column of states, a word such as "censored" among the causes marks a suspension."""
    name, cells = table.name(index), table.cells(index)
    for row, cell in zip(table.numbers, cells, strict=True):
        if (
            numbers.is_missing(cell)
            or numbers.value_of(cell) == 0
            or (state_word(cell) == SUSPENDED and len(str(cell)) == 1)
        ):
            raise LifezooError(
                f"row {row}: {name} is {cell!r}, and no column holds the state, so the unit may be suspended or have "
                'failed. Add a state column, or write "suspended" or "unknown" there.'
            )
    return ["suspended" if state_word(cell) == SUSPENDED else "failed" for cell in cells]
