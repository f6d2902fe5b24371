"""The checked numbers in the columns that have a role."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from lifezoo.models.basics import validation
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.numerics.arrays import Array
from lifezoo.reading import clock, numbers, service
from lifezoo.reading.headers import is_time
from lifezoo.reading.sources import Cell, Row
from lifezoo.reading.states import FAILED, INTERVAL, LEFT, SUSPENDED, stated_meanings, states
from lifezoo.reading.table import Table
from lifezoo.reading.time_units import SECONDS, factor

_COUNTS = ("count", "failures", "removed", "suspensions", "rank", "group_size")
_OPEN_ENDS = {"start": 0.0, "inspected": 0.0, "end": np.inf, "entry": 0.0, "cutoff": np.inf}
_TIME_CURE = "Times must be positive and finite: correct or remove it, or enter it as a censored time."


@dataclass(frozen=True)
class Spelling:
    """What the user said about how the cells are written."""

    decimal: str | None = None
    unit: str | None = None
    failure_code: object = None
    states: object = None
    as_of: object = None
    day_first: bool | None = None
    whole_ages: bool = False
    signed: bool | None = None
    of_records: bool = False


class Columns:
    """`columns["count"]` gives the numbers of a role. Times of any kind come in one `unit`."""

    def __init__(self, table: Table, roles: dict[str, int], spelling: Spelling) -> None:
        self.table, self.roles, self.rows, self._spelling = table, roles, table.numbers, spelling
        self._cells = {name: table.cells(i) for name, i in roles.items()}
        used = [column for name, column in self._cells.items() if name != "state"]
        cells = [cell for column in used for cell in column]
        self.decimal = spelling.decimal or numbers.decimal_mark(cells, self.rows * len(used), table.delimiter)
        stated = (table.unit(i) for name, i in roles.items() if name in ("time", "until", "since", *_OPEN_ENDS))
        self.unit = spelling.unit or next(filter(None, stated), "")
        self._values: dict[str, Array] = {}

    def __getitem__(self, name: str) -> Array:
        if name not in self._values:
            self._values[name] = self._checked_values(name)
        return self._values[name]

    @cached_property
    def signed(self) -> bool:
        """Whether zero and negative numbers are values. Among times they are slips, or stand for open ends."""
        if self._spelling.signed is not None or "time" not in self.roles:
            return bool(self._spelling.signed)
        header = self.table.header[self.roles["time"]] if self.table.header else ""
        measured = not is_time(header) and self.unit not in SECONDS if header else self._spelling.of_records
        return measured and bool((self._marked_times[0] <= 0)[self.state != SUSPENDED].any())

    @property
    def lowest(self) -> float:
        """What an open lower end is."""
        return -np.inf if self.signed else 0.0

    def of_rows(self, kept: Array) -> "Columns":
        """Some of the rows, read as all of them were."""
        table = replace(self.table, rows=[self.table.rows[i] for i in kept])
        return Columns(table, self.roles, replace(self._spelling, decimal=self.decimal, signed=self.signed))

    def with_states(self, words: list[Cell]) -> "Columns":
        """With one more column, of states, unless every unit failed."""
        if set(words) == {"failed"}:
            return self
        width = self.table.width
        rows = [
            Row(row.number, [*row.cells, *[""] * (width - len(row.cells)), word])
            for row, word in zip(self.table.rows, words, strict=True)
        ]
        return Columns(replace(self.table, rows=rows), self.roles | {"state": width}, self._spelling)

    def _checked_values(self, name: str) -> Array:
        if name == "time":
            label = self.table.name(self.roles["time"]) if "time" in self.roles else "the age"
            values = self._marked_times[0]
            if self.signed:
                return self.checked(validation.observed, label, values)
            self.require(label, values, np.isfinite(values), _TIME_CURE)
            good = (values > 0) | (values == 0) & (self.state == SUSPENDED)
            return self.require(label, values, good, f"{_TIME_CURE} For values of either sign, pass signed=True.")
        label, cells = self.table.name(self.roles[name]), self._cells[name]
        if name in _COUNTS:
            check = validation.weights if name == "count" else validation.counts
            return self.checked(check, label, numbers.column(label, cells, self.rows, self.decimal))
        values = self._times(name, cells)
        if self.signed:
            return np.where([numbers.is_missing(cell) for cell in cells], _OPEN_ENDS[name] or -np.inf, values)
        if name != "entry":
            values = np.where((values == -1) | (values == -np.inf), _OPEN_ENDS[name], values)
        return self.require(label, values, values >= 0, "It cannot be negative.")

    def _times(self, name: str, cells: list[Cell]) -> Array:
        """A column of times, in the sample's unit."""
        label, source = self.table.name(self.roles[name]), self.table.unit(self.roles[name])
        first = next((cell for cell in cells if not numbers.is_missing(cell)), "")
        if clock.is_date(first):
            raise LifezooError(
                f"{label} holds dates. Name the columns in which service began and ended: since= and until=, with "
                "as_of= for units that still run. If another column holds the ages, name it with time=."
            )
        if re.fullmatch(r"\d+:\d\d", str(first)):
            raise LifezooError(f"{label} holds {first!r}, which could be h:mm or m:ss. Write durations as h:mm:ss.")
        if clock.duration(first) is None:
            values = numbers.column(label, cells, self.rows, self.decimal, _OPEN_ENDS.get(name))
            return np.where((values > 0) | bool(self._spelling.signed), values * factor(source, self.unit), values)
        seconds = [clock.duration(cell) for cell in cells]
        for row, cell, value in zip(self.rows, cells, seconds, strict=True):
            if value is None and not (name in _OPEN_ENDS and (numbers.is_missing(cell) or cell in (0, "0"))):
                raise LifezooError(f"row {row}: {label} is {cell!r:.60}, which is not a duration such as {first!r}.")
        self.unit = self.unit or clock.written_unit(first) or ""
        if self.unit not in SECONDS:
            raise LifezooError(f'{label} holds durations. Say in which unit you want them, as in unit="hours".')
        return np.array([_OPEN_ENDS[name] if value is None else value for value in seconds]) / SECONDS[self.unit]

    @cached_property
    def _marked_times(self) -> tuple[Array, Array]:
        """The times, and for each the side on which the life lies: 1 for "150+", −1 for "<90", 0 if unmarked."""
        if "since" in self.roles:
            said = self._spelling
            ages, running, dated = service.ages(
                self.table, self.roles, said.as_of, said.day_first, self.decimal, self.unit
            )
            self.unit = (said.unit or "days") if dated else self.unit
            source = "seconds" if dated else self.table.unit(self.roles["since"])
            return ages / factor(self.unit, source), running.astype(int)
        cells = self._cells["time"]
        if not re.search(r"(?m)[<>≥≤⩾⩽≧≦*]|\+$", "\n".join(map(str, cells))):
            return self._times("time", cells), np.zeros(len(cells), dtype=int)
        bare, sides = zip(*map(numbers.unmarked, cells), strict=True)
        self.table.remarks.append("censoring from the marks on the times")
        return self._times("time", list(bare)), np.array(sides)

    @property
    def marked(self) -> bool:
        """Whether the times themselves show which units are censored."""
        return "since" in self.roles or ("time" in self.roles and bool(self._marked_times[1].any()))

    @cached_property
    def state(self) -> Array:
        """The state of each row, from its column or from the marks on the times."""
        sides = self._marked_times[1] if self.marked else np.zeros(len(self.rows), dtype=int)
        marks = np.array([FAILED, SUSPENDED, LEFT])[sides]
        if "state" not in self.roles:
            return marks
        label, said = self.table.name(self.roles["state"]), self._spelling
        found = states(label, self._cells["state"], self.rows, said.failure_code, said.states, self.table.doubts)
        if (wrong := (sides != 0) & (found != marks) & ((sides > 0) | (found != FAILED))).any():
            shown = "its empty end of service" if "since" in self.roles else "the mark on its time"
            raise LifezooError(f"row {self.rows[int(np.argmax(wrong))]}: {label} contradicts {shown}. Correct one.")
        return np.where(sides != 0, marks, found)

    @property
    def intervals_are_marked(self) -> bool:
        """Whether "interval" is a state of its own, so that a row in any other state has one time."""
        stated = () if self._spelling.states is None else stated_meanings(self._spelling.states).values()
        return INTERVAL in stated or bool(np.any(self.state == INTERVAL))

    def with_roles(self, roles: dict[str, int]) -> "Columns":
        return Columns(self.table, roles, self._spelling)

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
