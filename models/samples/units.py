"""The two forms that every scheme reduces to: independent units, and the steps of a sequence."""

from __future__ import annotations

from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from lifezoo.models.numerics.arrays import Array

KINDS = ("failure", "right", "left", "interval")


def frozen(values: ArrayLike) -> Array:
    array = np.array(values, dtype=float)
    array.flags.writeable = False
    return array


@dataclass(frozen=True, eq=False)
class Units:
    """Independent units: `count` of them, watched from age `entry`, failed between `low` and `high`.

    A suspension has high = ∞, and a left-censored unit has low = 0, but only `kind` is asked what a row is.
    """

    low: Array
    high: Array
    count: Array
    entry: Array
    kind: Array
    """The position in `KINDS` of each row's kind."""

    @classmethod
    def of(cls, low: ArrayLike, high: ArrayLike, count: ArrayLike = 1.0, entry: ArrayLike = 0.0) -> Units:
        """Rows of times, which start at 0, so that their ends show their kinds. A count of zero is left out."""
        columns = np.broadcast_arrays(np.atleast_1d(low), high, count, entry)
        low, high, count, entry = (frozen(column[columns[2] != 0]) for column in columns)
        return cls(low, high, count, entry, np.where(low == high, 0, np.where(high == np.inf, 1, np.where(low, 3, 2))))

    @classmethod
    def join(cls, *parts: Units) -> Units:
        return cls(*(frozen(np.concatenate([getattr(part, f.name) for part in parts])) for f in fields(cls)))

    @cached_property
    def kinds(self) -> dict[str, Array]:
        """A mask of the rows for each kind."""
        return {name: self.kind == number for number, name in enumerate(KINDS)}

    @property
    def shown(self) -> Array:
        """One time for each row: the start of its interval, or the end for a left-censored unit."""
        return np.where(self.kinds["left"], self.high, self.low)

    def total(self, kind: str) -> int:
        return int(self.count[self.kinds[kind]].sum())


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
    """`size` unobserved order statistics from rank `first` on, known to lie between two times."""

    first: int
    size: int
    low: float
    high: float
