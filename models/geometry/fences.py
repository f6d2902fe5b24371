"""Coordinates for a parameter that a bound holds, so that no engine meets a wall.

They are laid over t, the log of a positive parameter or a real one itself.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lifezoo.models.joint_priors.bounds import Bound
from lifezoo.models.numerics.arrays import Array, Ops, Tensor
from lifezoo.models.priors.base import Continuous
from lifezoo.models.tree import Values


class Placed(NamedTuple):
    t: Tensor
    log_slope: Tensor
    log_gap: Tensor
    """The log of the distance of t from its upper limit, which may be far below its rounding error."""


@dataclass(frozen=True)
class Fence:
    bound: Bound
    real: bool
    low: float
    high: float
    """The limits of t that the prior and the bound set together."""

    @classmethod
    def of(cls, bound: Bound, prior: Continuous, real: bool) -> "Fence | None":
        """None if the prior keeps to the bound by itself."""
        with np.errstate(divide="ignore"):
            low, high = prior.support(real) if real else np.log(prior.support(real))
        cap = float(np.exp(bound.log_high)) if real else bound.log_high
        reached = high >= cap - 1e-14 * abs(cap) if bound.at_data else high > cap
        return cls(bound, real, low, cap if reached else high) if reached or bound.follows else None

    @property
    def structure(self) -> tuple[object, ...]:
        return self.low > -np.inf, self.high < np.inf, self.bound.at_data, self.bound.follows and self.bound.upper

    @property
    def numbers(self) -> Array:
        return np.nan_to_num([self.low, self.high, self.bound.log_high], posinf=0, neginf=0)

    def place(self, xp: Ops, z: Tensor, numbers: Tensor, p: Values) -> Placed:
        low, high = (numbers[i] if np.isfinite(end) else None for i, end in enumerate((self.low, self.high)))
        if self.bound.follows and self.bound.upper:
            high = self.bound.follows(p) if high is None else xp.minimum(high, self.bound.follows(p))
        elif self.bound.follows:
            low = self.bound.follows(p) if low is None else xp.maximum(low, self.bound.follows(p))
        if high is None:
            return Placed(low + xp.softplus(z), -xp.softplus(-z), 0.0)
        if low is not None:
            log_gap = xp.log(high - low) - xp.softplus(z)
            return Placed(
                xp.where(z < 0, low + (high - low) * xp.exp(-xp.softplus(-z)), high - xp.exp(log_gap)),
                log_gap - xp.softplus(-z),
                log_gap,
            )
        if self.bound.at_data and self.real:  # in units of the first failure time
            return Placed(high - xp.exp(numbers[2] - z), numbers[2] - z, numbers[2] - z)
        return Placed(high - xp.softplus(-z), -xp.softplus(z), xp.log_softplus(-z))


def log_prior_of(xp: Ops, prior: Continuous, t: Tensor, h: Tensor, p: Values, real: bool) -> Tensor:
    """The prior's log density of t. `h` holds its numbers."""
    if not prior.bounded:
        return prior.log_density(xp, t, h, p, real)
    return prior.log_pdf(xp, t, h, p, True) if real else prior.log_pdf(xp, xp.exp(t), h, p, False) + t
