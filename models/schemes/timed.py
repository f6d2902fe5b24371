"""Schemes in which a clock can end the test: Type-I and the hybrids.

A future value k is failure k of the plan, whether or not the clock would have stopped the test first.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from lifezoo.models.basics import validation
from lifezoo.models.families.base import Parameters
from lifezoo.models.numerics.arrays import Array
from lifezoo.models.samples.position import Position, falling
from lifezoo.models.samples.sample import Sample
from lifezoo.models.schemes.base import Scheme, climb, cumulative_hazard, ordered, simulated, times_at
from lifezoo.models.schemes.order_statistics import failure_number
from lifezoo.models.schemes.progressive import Progressive


class _Timed(Scheme):
    n: int
    stop: float

    def __post_init__(self) -> None:
        self._set(n=validation.whole("n", self.n), stop=validation.number("stop", self.stop, above=0))

    def _ended(self, times: Array, end: float) -> Sample:
        self._counted(times, 0, self.n, "There cannot be more failures than units.")
        return self._right_censored(np.sort(times), [end], [self.n - len(times)], times)

    def _by_stop(self, p: Parameters, rng: np.random.Generator) -> Array:
        """The failures up to the stop, however large n is."""
        share = -np.expm1(-cumulative_hazard(p, self.stop))
        count = simulated(int(rng.binomial(self.n, share)))
        return np.minimum(times_at(p, np.sort(-np.log1p(-share * rng.random(count)))), self.stop)

    def future(self, k: int) -> Position:
        return Position(falling(self.n, self._within(k, self.n)))


def _not_after(times: Array, stop: float) -> Array:
    cure = f"It is after the stop at {stop:g}. Give only the failures; units that survived are counted for you."
    return validation.require("times", times, times <= stop, cure)


@dataclass(frozen=True, repr=False)
class TypeI(_Timed):
    """n units are run until the time `stop`. Observe the failures alone, in any order; there may be none."""

    n: int
    stop: float

    def observe(self, times: ArrayLike) -> Sample:
        return self._ended(_not_after(validation.times("times", times), self.stop), self.stop)

    def run(self, p: Parameters, rng: np.random.Generator) -> Sample:
        return self.observe(self._by_stop(p, rng))


@dataclass(frozen=True, repr=False)
class _Hybrid(_Timed):
    n: int
    r: int
    stop: float

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set(r=failure_number(self.r, self.n))


class TypeIHybrid(_Hybrid):
    """n units are run until failure r or the time `stop`, whichever comes first."""

    def observe(self, times: ArrayLike) -> Sample:
        times = _not_after(validation.times("times", times), self.stop)
        self._counted(times, 0, self.r, "The test ends at failure r.")
        return self._ended(times, times.max() if len(times) == self.r else self.stop)

    def run(self, p: Parameters, rng: np.random.Generator) -> Sample:
        return self.observe(_until(self.stop, falling(self.n, simulated(self.r)), p, rng))

    def future(self, k: int) -> Position:
        return super().future(self._within(k, self.r))


class TypeIIHybrid(_Hybrid):
    """n units are run until failure r or the time `stop`, whichever comes last."""

    def observe(self, times: ArrayLike) -> Sample:
        times = validation.times("times", times)
        self._counted(times, self.r, self.n, "The test runs at least until failure r.")
        if len(times) > self.r:
            _not_after(times, self.stop)
        return self._ended(times, max(times.max(), self.stop))

    def run(self, p: Parameters, rng: np.random.Generator) -> Sample:
        times = self._by_stop(p, rng)
        if len(times) < self.r:
            later = climb(falling(self.n - len(times), simulated(self.r - len(times))), rng)
            times = np.append(times, times_at(p, cumulative_hazard(p, self.stop) + later))
        return self.observe(times)


@dataclass(frozen=True, repr=False)
class ProgressiveHybrid(Progressive):
    """Progressive censoring that ends at the time `stop` if the last failure has not come by then."""

    stop: float

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set(stop=validation.number("stop", self.stop, above=0))

    def observe(self, times: ArrayLike) -> Sample:
        times = _not_after(ordered(times), self.stop)
        seen = len(self._counted(times, 0, len(self.removed), "The list removed has a count for each failure."))
        if seen == len(self.removed):
            return super().observe(times)
        return self._right_censored(times, [*times, self.stop], [*self.removed[:seen], self.gammas()[seen]])

    def run(self, p: Parameters, rng: np.random.Generator) -> Sample:
        return self.observe(_until(self.stop, self.gammas(), p, rng))


def _until(stop: float, gammas: Array, p: Parameters, rng: np.random.Generator) -> Array:
    hazards = climb(gammas, rng)
    return np.minimum(times_at(p, hazards[hazards <= cumulative_hazard(p, stop)]), stop)
