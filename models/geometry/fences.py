"""Coordinates for a parameter that has constraints, so that no engine meets a wall.

The whole line is laid over the allowed range of the parameter as it is stored: its log, or itself if it is real.
"""

from collections.abc import Hashable, Mapping, Sequence
from functools import reduce

import numpy as np

from lifezoo.models.joint_priors.constraints import Constraint
from lifezoo.models.numerics.arrays import NUMPY, Array, Ops, Tensor, quiet
from lifezoo.models.priors.base import Continuous
from lifezoo.models.tree import Parameter, Role, Values

_STEEPNESS = 12.0
"""A loose limit begins to bend the coordinate within about one over this of it."""


class Fence:
    @quiet
    def __init__(
        self, parameter: Parameter, limits: Sequence[Constraint], prior: Continuous, known: Values, unit: float = 1.0
    ) -> None:
        """`unit` is that of the distance from a single limit. A location needs one that suits the data."""
        self.label, self.domain, self._unit = parameter.label, parameter.domain, unit
        self.moving = [limit for limit in limits if limit.needs]
        """The constraints that depend on other unknowns. The rest, and the prior's range, make `low` and `high`."""
        fixed = [limit for limit in limits if not limit.needs]
        own_low, own_high = self.domain.stored(NUMPY, np.array(prior.support(self.domain.real)))
        floor = max((limit.limit(known) for limit in fixed if not limit.upper), default=-np.inf)
        ceiling = min((limit.limit(known) for limit in fixed if limit.upper), default=np.inf)
        self.from_data = any(limit.from_data for limit in limits)
        # A density may be infinite at the first failure, so a prior that ends there needs the fence too.
        reached = own_high >= ceiling - 1e-14 * abs(ceiling) if self.from_data else own_high > ceiling
        self.needed = bool(self.moving or reached or own_low < floor)
        self.low, self.high = max(own_low, floor), ceiling if reached else own_high
        self.loose = any(limit.loose for limit in limits)
        self._is_time = self.domain.real and parameter.role == Role.START
        self.log_first = min((limit.log_first(known) for limit in limits if limit.upper), default=np.inf)
        self._has_gap = self._is_time and not self.moving and self.high == np.exp(self.log_first) < np.inf

    @property
    def structure(self) -> tuple[object, ...]:
        return (
            self.low > -np.inf,
            self.high < np.inf,
            self._has_gap,
            self.loose,
            *((type(c), c.upper, c.needs) for c in self.moving),
        )

    @property
    def numbers(self) -> dict[Hashable, Array]:
        rows: dict[Hashable, Array] = {
            ("rows", self.label, i): limit.data for i, limit in enumerate(self.moving) if limit.from_data
        }
        own = np.nan_to_num([self.low, self.high, self.log_first, self._unit], posinf=0, neginf=0)
        return {("fence", self.label): own, **rows}

    def place(self, xp: Ops, z: Tensor, numbers: Mapping[Hashable, Tensor], p: Values) -> tuple[Values, Tensor]:
        """`p` with the parameter at the coordinate z, and the log of the slope of its stored value in z."""
        own = numbers["fence", self.label]
        lows, highs = ([own[i]] if np.isfinite(end) else [] for i, end in enumerate((self.low, self.high)))
        for i, constraint in enumerate(self.moving):
            (highs if constraint.upper else lows).append(constraint.limit(p, numbers.get(("rows", self.label, i))))
        if self.loose:
            stored, log_slope = _softly_within(xp, z, reduce(xp.maximum, lows, -1e3), reduce(xp.minimum, highs, 1e3))
            return p.with_log(self.label, stored), log_slope
        if not highs:
            stored = reduce(xp.maximum, lows) + own[3] * xp.softplus(z)
            return p.with_log(self.label, stored), xp.log(own[3]) - xp.softplus(-z)
        high = reduce(xp.minimum, highs)
        if lows:  # a logistic curve, worked out from the nearer end
            low = reduce(xp.maximum, lows)
            log_gap = xp.log(high - low) - xp.softplus(z)
            stored = xp.where(z < 0, low + (high - low) * xp.exp(-xp.softplus(-z)), high - xp.exp(log_gap))
            log_slope = log_gap - xp.softplus(-z)
        elif self._is_time:  # in units of the first failure time
            log_gap = log_slope = own[2] - z
            stored = high - xp.exp(log_gap)
        else:
            stored, log_slope = high - own[3] * xp.softplus(-z), xp.log(own[3]) - xp.softplus(z)
        placed = p.with_log(self.label, stored)
        if self._has_gap:
            placed.exact_gaps[self.label] = own[2], log_gap
        return placed, log_slope


def _softly_within(xp: Ops, z: Tensor, low: Tensor, high: Tensor) -> tuple[Tensor, Tensor]:
    """z itself while it is far from both limits, and the log of the slope."""
    under, over = _STEEPNESS * (low - z), _STEEPNESS * (z - high)
    from_low = low + (xp.softplus(-under) - xp.softplus(over)) / _STEEPNESS
    from_high = high - (xp.softplus(-over) - xp.softplus(under)) / _STEEPNESS
    log_slope = xp.log1mexp(under + over) - xp.softplus(under) - xp.softplus(over)
    return xp.where(under > over, from_low, from_high), log_slope


def log_prior_of(xp: Ops, prior: Continuous, stored: Tensor, h: Tensor, p: Values, real: bool) -> Tensor:
    """The prior's log density of a parameter as it is stored. `h` holds the prior's numbers."""
    if not prior.bounded:
        return prior.log_density(xp, stored, h, p, real)
    return prior.log_pdf(xp, stored, h, p, True) if real else prior.log_pdf(xp, xp.exp(stored), h, p, False) + stored
