"""Where an unobserved value stands in an experiment. Schemes say this; prediction turns it into a law."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lifezoo.models.basics import validation
from lifezoo.models.numerics.arrays import Array


@dataclass(frozen=True, eq=False)
class Position:
    """The value reached after one step for each of `gammas`, in the population cut to (low, high).

    Steps go up from `low`, or down from `high` if `dual`.
    """

    gammas: Array
    low: float = -np.inf
    high: float = np.inf
    dual: bool = False
    age: float = 0.0
    """If it is set, the population is that of the further lives of units of this age."""


@dataclass(frozen=True, eq=False)
class Staged:
    """A value of an experiment whose plan changes at fixed times.

    Each leg is a state in which the experiment can be at the time `leg.low`. The value falls in that
    leg if its steps, in the whole population above `leg.low`, end before `leg.high`. `chances` gives
    the probability of each state, from a function that gives the cumulative hazard at a time.
    """

    legs: tuple[Position, ...]
    chances: Callable[[Callable[[float], Array]], list[Array]]


def falling(at_risk: float, steps: int) -> Array:
    """The numbers at risk at the first `steps` failures among `at_risk` units."""
    return at_risk - np.arange(validation.whole("k", steps, most=validation.MAX_VALUES), dtype=float)
