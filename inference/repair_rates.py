"""The quantities of a repairable system."""

from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from lifezoo.inference.quantities import AtTime, OfLife
from lifezoo.models.basics import validation
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.numerics.arrays import NUMPY, Array
from lifezoo.models.samples.sample import Sample
from lifezoo.models.tree import Values


class CumulativeHazard(AtTime):
    """H(t) = −log S(t). For a repairable system it is the mean number of repairs by the age t.

    Parameters
    ----------
    t : float
        The age.

    Examples
    --------
    >>> best = lz.mle(lz.Model(lz.Weibull, lz.Repairs(200).observe([4.3, 4.4, 10.2, 23.5, 74.0, 190.8])))
    >>> print(f"{best.estimate(lz.CumulativeHazard(200)):.2f}")
    6.00
    """

    def _link(self, p: Values) -> Array:
        return p.family.log_cumhaz(NUMPY, p.family.axis.position(self.t), p)


@dataclass(frozen=True, repr=False)
class MTBF(OfLife):
    """The mean time between failures of a repairable system at an age: one over its rate of repairs then.

    Parameters
    ----------
    age : float, optional
        By default the present one, which is the greatest that was seen.

    Examples
    --------
    >>> best = lz.mle(lz.Model(lz.Exponential, lz.Repairs(200).observe([4.3, 23.5, 74.0, 190.8])))
    >>> print(f"{best.estimate(lz.MTBF()):.1f}")
    50.0
    """

    age: float | None = None
    of_one_life: ClassVar[bool] = False

    def __post_init__(self) -> None:
        self._set(age=None if self.age is None else validation.number("The age of MTBF", self.age, above=0))

    def given(self, sample: Sample) -> Self:
        if not sample.of_repairs:
            raise LifezooError("MTBF is for repairable systems. For lives, ask for lz.MeanLife() or lz.Hazard(t).")
        return self if self.age else replace(self, age=float(sample.marks[-1]))

    def _link(self, p: Values) -> Array:
        if self.age is None:
            raise LifezooError("Here MTBF needs its age: lz.MTBF(age).")
        return -p.family.log_hazard(NUMPY, np.log(self.age), p)
