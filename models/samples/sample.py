"""What an experiment produced, in the two forms that every scheme reduces to."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from lifezoo.models.basics.display import Described, listed, plural
from lifezoo.models.families.base import Parameters
from lifezoo.models.numerics.arrays import Array
from lifezoo.models.samples.position import Position

if TYPE_CHECKING:
    import pandas as pd


def frozen(values: ArrayLike) -> Array:
    array = np.array(values, dtype=float)
    array.flags.writeable = False
    return array


@dataclass(frozen=True, eq=False)
class Units:
    """Independent units: `count` of them, watched from age `entry`, failed between `low` and `high`.

    A failure has low = high, a suspension has high = ∞, and a left-censored unit has low = 0.
    """

    low: Array
    high: Array
    count: Array
    entry: Array

    @classmethod
    def of(cls, low: ArrayLike, high: ArrayLike, count: ArrayLike = 1.0, entry: ArrayLike = 0.0) -> Units:
        columns = np.broadcast_arrays(np.atleast_1d(low), high, count, entry)
        return cls(*(frozen(column[columns[2] != 0]) for column in columns))

    @classmethod
    def join(cls, *parts: Units) -> Units:
        return cls.of(*(np.concatenate([getattr(part, f.name) for part in parts]) for f in fields(cls)))

    @cached_property
    def kinds(self) -> dict[str, Array]:
        """A mask of the rows for each of "failure", "right", "left" and "interval"."""
        failure, right, left = self.low == self.high, self.high == np.inf, self.low == 0
        return {"failure": failure, "right": right, "left": left, "interval": ~(failure | right | left)}

    @property
    def shown(self) -> Array:
        """One time for each row: the start of its interval, or the end for a left-censored unit."""
        return np.where(self.low > 0, self.low, self.high)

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


class Experiment(Protocol):
    """What a sample knows of its scheme. `schemes.base.Scheme` explains each method."""

    @property
    def noun(self) -> str: ...
    def observe(self, times: ArrayLike) -> Sample: ...
    def run(self, p: Parameters, rng: np.random.Generator) -> Sample: ...
    def rerun(self, sample: Sample, p: Parameters, rng: np.random.Generator) -> Sample: ...
    def next_value(self, sample: Sample, k: int) -> Position: ...
    def withdrawn_unit(self, sample: Sample, stage: int, k: int) -> Position: ...
    def missing_rank(self, sample: Sample, rank: int) -> Position: ...


@dataclass(frozen=True, eq=False, repr=False)
class Sample(Described):
    """Observed data with the scheme that produced them. Made by a scheme, `life_data` or `read`."""

    scheme: Experiment
    data: Mapping[str, Any]
    """The arguments of `scheme.observe` that make this sample."""
    units: Units = NO_UNITS
    steps: tuple[Steps, ...] = ()
    stages: tuple[Array, Array] = (np.zeros(0), np.zeros(0))
    """The time of each stage, and the number of units withdrawn at it."""
    gaps: tuple[Gap, ...] = ()
    label: str = ""
    """Where the data came from, such as a file name."""
    unit: str = ""
    """The unit of time, such as "hours", if it is known."""
    notes: tuple[str, ...] = ()
    """The warnings that were given when the data were read."""
    given: Array | None = None
    """The times in the order in which they were given, if the scheme sorted them."""

    @property
    def parts(self) -> tuple[Sample, ...]:
        """The samples that were combined into this one, or itself."""
        return tuple(leaf for part in self.data.get("samples", ()) for leaf in part.parts) or (self,)

    @cached_property
    def rows(self) -> Units:
        """`units`, and then each step of each sequence as one failure."""
        return Units.join(self.units, *(Units.of(steps.times, steps.times) for steps in self.steps))

    @cached_property
    def order(self) -> Array:
        """The position in `rows` of each row as the user gave it."""
        found, first_unit, first_step = [], 0, len(self.units.low)
        for part in self.parts:
            units, steps = len(part.units.low), len(part.rows.low) - len(part.units.low)
            own = np.arange(units)
            if part.given is not None:
                own[: len(part.given)] = np.argsort(np.argsort(part.given, kind="stable"))
            found += [first_unit + own, first_step + np.arange(steps)]
            first_unit, first_step = first_unit + units, first_step + steps
        return np.concatenate(found)

    def to_frame(self) -> pd.DataFrame:
        """The rows of the sample, in the order in which `lz.likelihood` takes one parameter value for each.

        Times come as they were given, and then any units that the scheme withdrew or left unobserved.
        """
        import pandas as pd

        rows = self.rows
        states = np.select(list(rows.kinds.values()), ["failed", "suspended", "left", "interval"], "")
        columns = {"time": rows.shown, "state": states, "count": rows.count.astype(int)}
        columns |= {"low": rows.low, "high": rows.high, "entry": rows.entry}
        return pd.DataFrame({name: values[self.order] for name, values in columns.items()})

    @cached_property
    def times(self) -> Array:
        """The exactly observed values, without repeating those that have a count."""
        failures = self.units.low[self.units.kinds["failure"]]
        return frozen(np.concatenate([failures, *(steps.times for steps in self.steps)]))

    @property
    def failures(self) -> int:
        """The number of records, and of units known to have failed, at an exact time or not."""
        return self.size - self.suspensions

    @property
    def grouped(self) -> int:
        """The number of failures whose time is known only to lie in an interval."""
        return self.units.total("left") + self.units.total("interval")

    @property
    def suspensions(self) -> int:
        """The number of units that had not failed when last seen."""
        return self.units.total("right")

    @property
    def size(self) -> int:
        """The number of units, censored ones included, plus the number of steps of a sequence."""
        return int(self.units.count.sum()) + sum(len(steps.times) for steps in self.steps)

    @cached_property
    def marks(self) -> Array:
        """Every distinct time at which anything was observed, in order."""
        ends = np.unique(np.concatenate([self.units.low, self.units.high, self.times]))
        return ends[(ends > 0) & (ends < np.inf)]

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Sample) or self.scheme != other.scheme:
            return False
        mine, theirs = self.data, other.data
        return mine.keys() == theirs.keys() and all(np.array_equal(mine[k], theirs[k]) for k in mine)

    def __hash__(self) -> int:
        return hash((self.scheme, self.size))

    @property
    def tally(self) -> str:
        """For example "8 failures, 3 suspensions"."""
        parts = [plural(self.failures, "failure"), plural(self.suspensions, "suspension")]
        among = [f"{self.units.total(k):,} {k}-censored" for k in ("left", "interval") if self.units.total(k)]
        among += [plural(len(s.times), self.scheme.noun) for s in self.steps if self.scheme.noun != "failure"]
        parts[0] += f" ({', '.join(among)})" if among else ""
        if late := self.units.count[self.units.entry > 0].sum():
            parts.append(f"{int(late):,} left-truncated")
        return ", ".join(parts)

    def describe(self) -> tuple[str, list[tuple[str, str]]]:
        rows = [("source", self.label)] if self.label else []
        rows.append(("scheme", repr(self.scheme)))
        if self.unit:
            rows.append(("unit", self.unit))
        if len(self.times):
            rows.append(("times", listed(self.times)))
        if self.suspensions:
            rows.append(("suspended at", listed(np.unique(self.units.low[self.units.kinds["right"]]))))
        return f"Sample: {self.tally}", rows + [("warning", note) for note in self.notes]
