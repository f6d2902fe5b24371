"""A parameter as a record: where it stands in a model, what it is called, and which values it can take."""

from dataclasses import dataclass
from enum import Enum

import numpy as np

from lifezoo.models.basics import validation
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.numerics.arrays import NUMPY, Ops, Tensor


@dataclass(frozen=True)
class Domain:
    """The values that a parameter can take. A positive one is stored as its log, and a real one as it is."""

    real: bool
    link: str
    """The function of the parameter in which a formula is linear: "log", "logit", or "" for the parameter itself."""
    high: float = np.inf
    low: float = -np.inf
    """A lower limit, other than the zero of a positive parameter."""
    squeezed: bool = False
    """Whether the link is laid over what lies between these limits."""

    @classmethod
    def between(cls, low: float, high: float) -> "Domain":
        link = ("", "log", "logit")[(low > -np.inf) + (high < np.inf)]
        return cls(low < 0, link, high, low or -np.inf, squeezed=True)

    @property
    def ends(self) -> tuple[float, float]:
        return self.low if self.real else max(self.low, 0.0), self.high

    @property
    def is_narrowed(self) -> bool:
        """Whether it has limits of its own, unlike a positive number, a real one or a proportion."""
        return self.ends not in ((0, np.inf), (-np.inf, np.inf), (0, 1))

    def stored(self, xp: Ops, value: Tensor) -> Tensor:
        return value if self.real else xp.log(value)

    def value(self, xp: Ops, stored: Tensor) -> Tensor:
        return stored if self.real else xp.exp(stored)

    def log_jacobian(self, stored: Tensor) -> Tensor:
        """log(d value/d stored)."""
        return 0.0 if self.real else stored

    def from_link(self, xp: Ops, linear: Tensor) -> Tensor:
        """The stored form of the parameter at this value of a linear predictor."""
        if self.squeezed and self.is_narrowed:
            low, high = self.ends
            if self.link == "logit":
                return self.stored(xp, low + (high - low) * xp.exp(-xp.softplus(-linear)))
            return self.stored(xp, low + xp.exp(linear) if low > -np.inf else high - xp.exp(-linear))
        if self.link == "logit":
            return -xp.softplus(-linear)
        return xp.exp(linear) if self.link and self.real else linear

    def to_link(self, xp: Ops, stored: Tensor) -> Tensor:
        if self.squeezed and self.is_narrowed:
            (low, high), value = self.ends, self.value(xp, stored)
            return (xp.log(value - low) if low > -np.inf else 0.0) - (xp.log(high - value) if high < np.inf else 0.0)
        if self.link == "logit":
            return stored - xp.log1mexp(stored)
        return xp.log_if_positive(stored) if self.link and self.real else stored

    def inside(self, linear: Tensor) -> Tensor:
        """The value of the parameter at this value of its link."""
        return self.value(NUMPY, self.from_link(NUMPY, linear))

    def checked(self, label: str, value: object) -> float:
        number = validation.number(label, value, above=None if self.real else 0)
        if number > self.high:
            raise LifezooError(f"{label} must be at most {self.high:g}, not {number:g}.")
        if number < self.low:
            raise LifezooError(f"{label} must be at least {self.low:g}, not {number:g}.")
        return number


POSITIVE = Domain(real=False, link="log")
PROPORTION = Domain(real=False, link="logit", high=1.0)
REAL = Domain(real=True, link="")
SHIFT = Domain(real=True, link="log")
"""A threshold's. It is negative only if a prior says so, and never under a formula."""


class Role(Enum):
    ORDINARY = "none of the below"
    START = "it moves the support along the axis of time, one for one"
    WEIGHT = "the share of a part of a mixture"
    CHANGE = "the time at which a step stress changes"
    SPEED = "how fast life is used up at one level of a step stress"
    COEFFICIENT = "it multiplies a column of a formula"
    SPREAD = "the standard deviation of random effects"
    HYPER = "only a prior depends on it"


@dataclass(frozen=True)
class Parameter:
    label: str
    """What people call it. No two parameters of a model have the same, and no code looks inside it."""
    domain: Domain = POSITIVE
    default: object = None
    """Its default prior."""
    time_power: float = 0.0
    """The power of time that it is, whatever the other parameters are: 1 for a scale, and 0 for a shape.

    On either axis, it is how far the stored value moves when all positions move by one. So a location has 1.
    """
    role: Role = Role.ORDINARY
    path: tuple[str, ...] = ()
    """The children that lead from the whole family to the one that brings it."""
    partner: str | None = None
    """The label of a scale's alias, or of an alias's scale. A prior or a value is given for one of the two."""
    is_alias: bool = False
    in_units: bool = False
    """On the whole line: whether it is measured in the unit of the values, as a location and a scale are."""
