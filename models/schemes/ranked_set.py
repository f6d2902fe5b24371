"""Ranked set sampling: small sets are put in order by eye, and one unit of each is measured."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from lifezoo.models.basics import validation
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.samples.position import Position, falling
from lifezoo.models.samples.sample import Sample
from lifezoo.models.samples.units import Units, frozen
from lifezoo.models.schemes.base import Scheme, simulated, times_at
from lifezoo.models.tree import Values


@dataclass(frozen=True, repr=False)
class RankedSet(Scheme):
    """From each set of `size` units one is measured: the smallest of the first, the second of the next, and so on.

    The ranking is taken to be perfect. The other units of a set count as censored at the measured one.

    Parameters
    ----------
    size : int
        The units in a set, and the sets in a cycle.
    cycles : int, optional
        Only a simulation needs it.

    Examples
    --------
    >>> lz.RankedSet(3).observe([0.4, 1.1, 2.7]).tally
    '6 failures (3 left-censored), 3 suspensions'
    """

    size: int
    cycles: int | None = None

    def __post_init__(self) -> None:
        self._set(size=validation.whole("size", self.size, most=validation.MAX_VALUES))
        self._set(cycles=None if self.cycles is None else validation.whole("cycles", self.cycles))

    def observe(self, times: ArrayLike) -> Sample:
        """The ranks of the values run from 1 to `size`, cycle after cycle."""
        values = validation.observed("times", times)
        cycles, spare = divmod(len(values), self.size)
        if spare or not cycles or self.cycles not in (None, cycles):
            raise LifezooError(f"{self!r} expects whole cycles of {self.size} values, but got {len(values)}.")
        below = np.arange(len(values)) % self.size
        others = Units.of(-np.inf, values, below), Units.of(values, np.inf, self.size - 1 - below)
        return Sample(
            replace(self, cycles=cycles), {"times": frozen(values)}, Units.join(Units.of(values, values), *others)
        )

    def require_size(self) -> None:
        self._size("cycles", "to simulate")

    @property
    def fewest_at_risk(self) -> float:
        return 1.0

    def run(self, p: Values, rng: np.random.Generator) -> Sample:
        below = np.arange(simulated(self.size * self._size("cycles", "to simulate"))) % self.size
        return self.observe(times_at(p, np.log1p(rng.gamma(below + 1) / rng.gamma(self.size - below))))

    def future(self, k: int) -> Position:
        return Position(
            falling(self.size, (self._within(k, self.cycles and self.size * self.cycles) - 1) % self.size + 1)
        )
