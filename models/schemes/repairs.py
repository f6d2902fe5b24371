"""A repairable system: a Poisson process whose mean count of repairs is the family's cumulative hazard."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from lifezoo.models.basics import validation
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.samples.position import Position
from lifezoo.models.samples.sample import Sample
from lifezoo.models.samples.units import Units, frozen
from lifezoo.models.schemes.base import Scheme, climb, cumulative_hazard, simulated, times_at
from lifezoo.models.tree import Values


@dataclass(frozen=True, repr=False)
class Repairs(Scheme):
    """One system that is repaired at each failure, and is then as it was just before. Observe its ages at repair.

    With the Weibull this is the power law process of Crow and AMSAA. For a fleet, use `lz.combine` or
    `lz.read(…, system=)`.

    Parameters
    ----------
    stop : float, optional
        The age until which it was watched. Without one, watching ended at the last repair.
    n : int, optional
        In place of `stop`, for a simulation: the number of repairs.

    Examples
    --------
    >>> lz.Repairs(200).observe([4.3, 4.4, 10.2, 23.5, 74.0, 190.8]).tally
    '6 repairs of 1 system'
    """

    stop: float | None = None
    n: int | None = None
    noun: ClassVar[str] = "repair"

    def __post_init__(self) -> None:
        if self.stop is not None and self.n is not None:
            raise LifezooError("Watching ends at the age stop, or at repair n. Give only one of the two.")
        self._set(stop=None if self.stop is None else validation.number("stop", self.stop, above=0))
        self._set(n=None if self.n is None else validation.whole("n", self.n))

    def observe(self, times: ArrayLike) -> Sample:
        """The ages at repair, counted from new. Two may be equal."""
        ages = validation.times("ages", times)
        if self.stop is not None:
            validation.require("ages", ages, ages <= self.stop, f"That repair is after the end, at {self.stop:g}.")
        elif (np.diff(ages) < 0).any():
            raise LifezooError("The ages must not fall. If they are the times between repairs, give their running sum.")
        else:
            self._counted(ages, self.n or 1, self.n or len(ages) or 1, "A system with no repair needs its stop=.")
        scheme, ages = replace(self, n=len(ages)) if self.stop is None else self, np.sort(given := ages)
        # A repair enters as it fails, and so gives the factor h(t). The system runs to its end, and gives S there.
        units = Units.join(Units.of(ages, ages, entry=ages), Units.of(self.stop or ages[-1], np.inf))
        return Sample(scheme, {"times": frozen(ages)}, units, given=given)

    def require_size(self) -> None:
        if self.stop is None:
            self._size("n", "or stop= to simulate")

    @property
    def fewest_at_risk(self) -> float:
        return 1.0 if self.stop is None else np.inf

    def run(self, p: Values, rng: np.random.Generator) -> Sample:
        if self.stop is None:
            return self.observe(times_at(p, climb(np.ones(simulated(self._size("n", "or stop= to simulate"))), rng)))
        mean = float(cumulative_hazard(p, self.stop))
        count = simulated(int(rng.poisson(min(mean, 1e15))))
        return self.observe(np.minimum(times_at(p, mean * (1 - rng.random(count))), self.stop))

    def future(self, k: int) -> Position:
        return Position(np.ones(self._within(k, self.n)))

    def next_value(self, sample: Sample, k: int) -> Position:
        return Position(np.ones(k), low=sample.marks[-1])
