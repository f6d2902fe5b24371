"""Progressive Type-II censoring: surviving units are withdrawn at failures."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from lifezoo.models.basics import validation
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.numerics.arrays import Array
from lifezoo.models.samples.position import Position, Staged, falling
from lifezoo.models.samples.sample import Sample
from lifezoo.models.schemes.base import Scheme, climb, ordered, times_at
from lifezoo.models.tree import Values


@dataclass(frozen=True, repr=False)
class Progressive(Scheme):
    """At failure i, `removed[i]` of the surviving units are withdrawn at random.

    The number of units is that of the failures and withdrawals together. Give `observe` the times in order.

    Parameters
    ----------
    removed : list of int
        The number of survivors to withdraw at each failure, in order.

    Examples
    --------
    >>> lz.Progressive([2, 0, 1, 3]).observe([3.1, 4.5, 7.2, 9.0]).tally
    '4 failures, 6 suspensions'
    """

    removed: tuple[int, ...]

    def __post_init__(self) -> None:
        removed = validation.counts("removed", self.removed)
        if not len(removed):
            raise LifezooError("removed is empty. Give one count for each failure, such as [0, 2, 0, 3].")
        self._set(removed=tuple(map(int, removed)))

    @property
    def n(self) -> int:
        """The number of units at the start."""
        return int(self.gammas()[0])

    def gammas(self) -> Array:
        """The number at risk at each failure."""
        return np.cumsum(np.array(self.removed[::-1], dtype=float) + 1)[::-1]

    @property
    def fixed_removals(self) -> tuple[int, ...] | None:
        return self.removed

    @property
    def fewest_at_risk(self) -> float:
        return float(self.gammas()[-1])

    def withdrawals(self, times: Array) -> Array:
        """The number of units that left at each of these failures."""
        return np.array(self.removed, dtype=float)

    def observe(self, times: ArrayLike) -> Sample:
        size = len(self.removed)
        times = self._counted(ordered(times), size, size, "The list removed needs one count for each failure.")
        return self._right_censored(times, times, self.withdrawals(times))

    def run(self, p: Values, rng: np.random.Generator) -> Sample:
        return self.observe(times_at(p, climb(self.gammas(), rng)))

    def future(self, k: int) -> Position | Staged:
        return Position(self.gammas()[: self._within(k, len(self.removed))])


@dataclass(frozen=True, repr=False)
class ProgressiveFirstFailure(Progressive):
    """Groups of `group_size` units. At a first failure, its group and `removed[i]` others are withdrawn.

    Parameters
    ----------
    removed : list of int
        The number of other groups to withdraw at each first failure.
    group_size : int
        The number of units in a group.

    Examples
    --------
    >>> lz.ProgressiveFirstFailure([1, 0, 1], group_size=2).observe([3.1, 4.5, 7.2]).tally
    '3 failures, 7 suspensions'
    """

    group_size: int
    fixed_removals = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set(group_size=validation.whole("group_size", self.group_size))

    def gammas(self) -> Array:
        return self.group_size * super().gammas()

    def withdrawals(self, times: Array) -> Array:
        return self.group_size * (super().withdrawals(times) + 1) - 1

    def next_value(self, sample: Sample, k: int) -> Position:
        """First failure k among the whole groups that still ran at the end."""
        if k > self.removed[-1]:
            raise LifezooError(
                f"There is no Next({k}): {self.removed[-1]} whole groups still ran when the experiment ended. "
                "Single withdrawn units are lz.Removed(stage, k)."
            )
        return Position(self.group_size * falling(self.removed[-1], k), low=sample.times[-1])
