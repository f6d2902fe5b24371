"""The Weibull family and its special cases."""

from collections.abc import Mapping

from scipy.special import gammaln

from lifezoo.models.families.base import Family, Parameters
from lifezoo.models.numerics.arrays import Array, Ops, Tensor


class _Weibull(Family):
    """F(x) = 1 − exp(−(x/scale)^shape), with rate = scale^−shape."""

    law_latex = r"S(x) = \exp[-(x/<scale>)^{<shape>}]"
    alias_latex = "<scale>^{-<shape>}"
    parameters: tuple[str, ...] = ("shape", "scale")
    alias = multiplier = "rate"
    single_peaked = True

    def alias_power(self, p: Parameters) -> Tensor:
        return -p.shape

    def log_cumhaz(self, xp: Ops, log_x: Tensor, p: Parameters) -> Tensor:
        return p.log_rate + p.shape * log_x

    def log_hazard(self, xp: Ops, log_x: Tensor, p: Parameters) -> Tensor:
        return p.log_shape - log_x + self.log_cumhaz(xp, log_x, p)

    def invert_cumhaz(self, xp: Ops, u: Tensor, p: Parameters) -> Tensor:
        return p.log_scale + u / p.shape

    def log_mean(self, p: Parameters) -> Array:
        return p.log_scale + gammaln(1 + 1 / p.shape)


class _Exponential(_Weibull):
    """F(x) = 1 − exp(−x/scale), with rate = 1/scale: a Weibull of shape 1."""

    law_latex = r"S(x) = \exp(-x/<scale>)"
    alias_latex = "1/<scale>"
    parameters = ("scale",)
    fixed: Mapping[str, float] = {"shape": 1.0}


class _Rayleigh(_Weibull):
    """F(x) = 1 − exp(−(x/scale)²), with rate = 1/scale²: a Weibull of shape 2."""

    law_latex = r"S(x) = \exp[-(x/<scale>)^2]"
    alias_latex = "1/<scale>^2"
    parameters = ("scale",)
    fixed: Mapping[str, float] = {"shape": 2.0}


Weibull, Exponential, Rayleigh = _Weibull(), _Exponential(), _Rayleigh()
