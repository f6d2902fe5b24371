"""The inverse Weibull (Fréchet) family."""

import numpy as np
from scipy.special import gammaln

from lifezoo.models.families.base import Family, Parameters
from lifezoo.models.numerics.arrays import Array, Ops, Tensor


class _InverseWeibull(Family):
    """F(x) = exp(−(x/scale)^−shape), with rate = scale^shape."""

    law_latex = r"F(x) = \exp[-(x/<scale>)^{-<shape>}]"
    alias_latex = "<scale>^{<shape>}"
    parameters: tuple[str, ...] = ("shape", "scale")
    alias: str | None = "rate"
    multiplier = "rate"
    reversed = True
    single_peaked = True

    def alias_power(self, p: Parameters) -> Tensor:
        return p.shape

    def log_rate(self, p: Parameters) -> Tensor:
        return p.log_rate

    def log_cumrev(self, xp: Ops, log_x: Tensor, p: Parameters) -> Tensor:
        return self.log_rate(p) - p.shape * log_x

    def log_revhaz(self, xp: Ops, log_x: Tensor, p: Parameters) -> Tensor:
        return p.log_shape - log_x + self.log_cumrev(xp, log_x, p)

    def invert_cumrev(self, xp: Ops, v: Tensor, p: Parameters) -> Tensor:
        return (self.log_rate(p) - v) / p.shape

    def log_mean(self, p: Parameters) -> Array:
        return np.where(p.shape > 1, self.log_rate(p) / p.shape + gammaln(1 - 1 / p.shape), np.inf)


InverseWeibull = _InverseWeibull()
