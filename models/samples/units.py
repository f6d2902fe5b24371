"""The two forms that every scheme reduces to: independent units, and the steps of a sequence."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.numerics.arrays import Array
from lifezoo.models.tree.axis import LINE, LOG_TIME, Axis

KINDS = ("failure", "right", "left", "interval")
_COLUMNS = ("low", "high", "count", "entry", "kind", "cutoff", "continued", "zeros")


def frozen(values: ArrayLike) -> Array:
    array = np.array(values, dtype=float)
    array.flags.writeable = False
    return array


@dataclass(frozen=True, eq=False)
class Units:
    """Independent units: `count` of them, watched from age `entry`, failed between `low` and `high`.

    A count may be a fraction, as a weight. A suspension has high = ∞. An open lower end, and the entry of a unit that
    was always watched, are the lowest value of the `axis`: 0 for times, and −∞ on the whole line.
    """

    low: Array
    high: Array
    count: Array
    entry: Array
    kind: Array
    """The position in `KINDS` of each row's kind."""
    cutoff: Array
    """Right truncation: the row is in the sample only because it failed by this age. Otherwise ∞."""
    continued: Array
    """1 if the next row is a later part of the same unit's life, as in start-stop data. Otherwise 0."""
    zeros: Array
    """1 if `low` was given as 0, plus 2 if `entry` was. For times that is an open end, but on the line it is not."""
    axis: Axis = LOG_TIME

    @classmethod
    def of(
        cls,
        low: ArrayLike,
        high: ArrayLike,
        count: ArrayLike = 1.0,
        entry: ArrayLike = -np.inf,
        cutoff: ArrayLike = np.inf,
        continued: ArrayLike = 0.0,
    ) -> Units:
        """Rows whose open ends are infinite. They are times, unless a value says otherwise.

        A count of zero is left out.
        """
        columns = np.broadcast_arrays(np.atleast_1d(low), high, count, entry, cutoff, continued)
        kept = columns[2] != 0
        low, high, count, entry, cutoff, continued = (frozen(column[kept]) for column in columns)
        kind = np.where(low == high, 0, np.where(high == np.inf, 1, np.where(low > -np.inf, 3, 2)))
        units = cls(low, high, count, entry, kind, cutoff, continued, (low == 0) + 2 * (entry == 0), LINE)
        return units if units.first_signed is not None else units.on(LOG_TIME)

    @cached_property
    def first_signed(self) -> float | None:
        """The first value that cannot be a time, if there is one."""
        starts = np.append(self.low, self.entry)
        found = np.append(self.shown[(self.shown <= 0) & ~self.kinds["interval"]], starts[starts < 0])
        return next(iter(found[found > -np.inf].tolist()), None)

    def on(self, axis: Axis) -> Units:
        """The same rows, with their open ends as this axis has them."""
        if axis is self.axis:
            return self
        from_zero, entered_at_zero = self.zeros % 2 == 1, self.zeros >= 2
        low = np.where(self.kinds["left"] & ~from_zero, axis.lowest, self.low)
        entry = np.where(self.late | entered_at_zero, self.entry, axis.lowest)
        kind = np.where(from_zero & (self.kind >= 2), 3 if axis.signed else 2, self.kind)
        return replace(self, low=frozen(low), entry=frozen(entry), kind=kind, axis=axis)

    @classmethod
    def join(cls, *parts: Units) -> Units:
        axis = LINE if any(part.axis.signed for part in parts) else LOG_TIME
        columns = {name: frozen(np.concatenate([getattr(part.on(axis), name) for part in parts])) for name in _COLUMNS}
        return cls(**columns, axis=axis)

    @cached_property
    def late(self) -> Array:
        """A mask of the rows that are truncated on the left."""
        return self.entry > self.axis.lowest

    @property
    def ends(self) -> tuple[Array, Array, Array]:
        """`low`, `high` and `entry`, as `of` takes them."""
        line = self.on(LINE)
        return line.low, line.high, line.entry

    @cached_property
    def kinds(self) -> dict[str, Array]:
        """A mask of the rows for each kind."""
        return {name: self.kind == number for number, name in enumerate(KINDS)}

    @property
    def shown(self) -> Array:
        """One time for each row: the start of its interval, or the end for a left-censored unit."""
        return np.where(self.kinds["left"], self.high, self.low)

    def take(self, rows: Array) -> Units:
        return replace(self, **{name: frozen(getattr(self, name)[rows]) for name in _COLUMNS})  # type: ignore[arg-type]

    @property
    def arguments(self) -> dict[str, Array]:
        """Those of `LifeData.observe` that make these rows, without the last three where they say nothing."""
        found = {"low": self.low, "high": self.high, "count": self.count, "entry": self.entry}
        if self.is_truncated:
            found["cutoff"] = self.cutoff
        if self.continued.any():
            found["continued"] = self.continued
        if self.zeros.any():
            found["zeros"] = self.zeros
        return found

    @property
    def is_truncated(self) -> bool:
        """On the right."""
        return bool((self.cutoff < np.inf).any())

    @cached_property
    def is_whole(self) -> bool:
        return not (self.count % 1).any()

    def require_whole(self, what: str) -> None:
        if not self.is_whole:
            weight = self.count[np.argmax(self.count % 1 > 0)]
            raise LifezooError(f"{what} needs whole units, but this sample has fractional weights, such as {weight:g}.")

    @cached_property
    def last(self) -> Array:
        """A mask of the last row of each unit, which tells how it ended."""
        return self.continued == 0

    @property
    def first(self) -> Array:
        return np.append(True, self.last)[:-1]

    @property
    def running(self) -> Array:
        """A mask of the rows whose units had not failed when they were last seen."""
        return self.kinds["right"] & self.last

    def by_unit(self, values: Array) -> Array:
        """The sum over the rows of each unit, along the first axis. The result matches `take(last)`."""
        if self.last.all():
            return values
        return np.add.reduceat(values, np.flatnonzero(self.first))[: self.last.sum()]

    def total(self, rows: Array) -> float:
        """The number of units that end in these rows: an int, unless weights make it a fraction."""
        total = float(self.count[rows & self.last].sum())
        return int(total) if total.is_integer() else total


NO_UNITS = Units.of([], [])


@dataclass(frozen=True, eq=False)
class Steps:
    """Generalized order statistics: step i has the density γ_i·f(x_i)·S(x_i)^(γ_i − 1)/S(x_(i−1))^γ_i.

    If `dual`, F stands in place of S and the values decrease.
    """

    times: Array
    gammas: Array
    dual: bool


@dataclass(frozen=True)
class Gap:
    """`size` unobserved order statistics from rank `first` on, known to lie between two values."""

    first: int
    size: int
    low: float
    high: float
