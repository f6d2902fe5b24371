"""A power of the distribution function."""

import numpy as np

from lifezoo.models.builders.base import Built
from lifezoo.models.numerics.arrays import Ops, Tensor
from lifezoo.models.priors import LogNormal
from lifezoo.models.tree import FamilyLike, Parameter, Values


class Exponentiated(Built):
    """F(x) = F₀(x)^power: the last of `power` failures.

    Parameters
    ----------
    family : Family or str
        The family to build on, whose functions are F₀ and S₀.
    parameter : str, optional
        Another name for the added parameter, in case its usual one is taken.

    Examples
    --------
    >>> print(f"{lz.Exponentiated(lz.Exponential)(scale=1, power=2).mean():.2f}")
    1.50
    """

    law_latex = r"F(x) = F_0(x)^{<new>}"
    adds = Parameter("power", default=LogNormal(0, 1.5))
    reversed = True

    def __init__(self, family: FamilyLike, parameter: str | None = None) -> None:
        super().__init__(family, parameter)
        self.multiplier = self.parameter

    def log_cumrev(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        return p.log(self.parameter) + self.base.log_cumrev(xp, log_x, self.inner(p))

    def log_revhaz(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        return p.log(self.parameter) + self.base.log_revhaz(xp, log_x, self.inner(p))

    def log_hazard(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        inner = self.inner(p)
        v = self.base.log_cumrev(xp, log_x, inner)
        # Two forms, each free of cancellation in its own tail.
        upper = self.base.log_hazard(xp, log_x, inner) + xp.log_exprel(xp.minimum(v, 1.0))
        lower = self.base.log_revhaz(xp, log_x, inner) - xp.maximum(v, -1.0)
        return xp.where(v < np.inf, xp.where(v < 0, upper, lower) - xp.log_exprel(v + p.log(self.parameter)), -np.inf)

    def base_level(self, xp: Ops, u: Tensor, p: Values) -> Tensor:
        return xp.flip(xp.flip(u) - p.log(self.parameter))

    def invert_cumrev(self, xp: Ops, v: Tensor, p: Values) -> Tensor:
        return self.base.invert_cumrev(xp, v - p.log(self.parameter), self.inner(p))
