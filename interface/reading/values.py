"""The checked numbers in the columns that have a role."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np

from ..models import validation
from ..models.errors import LifezooError
from ..models.ops import Array
from . import numbers
from .table import Table

_COUNTS = ("count", "failures", "removed", "suspensions", "rank", "group_size")


class Columns:
    """The checked numbers of each role."""

    def __init__(self, table: Table, roles: dict[str, int], decimal: str | None) -> None:
        self.table, self.roles, self.rows = table, roles, table.numbers
        used = [table.cells(i) for name, i in roles.items() if name != "state"]
        cells = [cell for column in used for cell in column]
        self.decimal = decimal or numbers.decimal_mark(cells, self.rows * len(used), table.delimiter)

    def __getitem__(self, name: str) -> Array:
        index = self.roles[name]
        label, cells = self.table.name(index), self.table.cells(index)
        values = numbers.column(
            label, cells, self.rows, self.decimal, {"start": 0, "end": np.inf, "entry": 0}.get(name)
        )
        if name in _COUNTS or name == "time":
            check: Callable[..., Array] = validation.counts if name in _COUNTS else validation.times
            return self.checked(check, label, values)
        return self.require(label, values, values >= 0, "It cannot be negative.")

    def get(self, name: str, default: float) -> Array:
        return self[name] if name in self.roles else np.full(len(self.rows), default)

    def require(self, label: str, values: Array, good: Array, cure: str) -> Array:
        return self.checked(validation.require, label, values, good, cure)

    def checked(self, action: Callable[..., Any], *arguments: Any) -> Any:
        """Run a check of one value for each row, so that its errors name the rows of the file."""
        try:
            return action(*arguments)
        except LifezooError as error:
            raise LifezooError(
                re.sub(r"\brow (\d+)", lambda m: f"row {self.rows[int(m[1]) - 1]}", str(error))
            ) from None
