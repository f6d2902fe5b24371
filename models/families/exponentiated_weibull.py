"""The exponentiated Weibull family and its special cases."""

from collections.abc import Mapping

from lifezoo.models.families.base import Family, Parameters
from lifezoo.models.numerics.arrays import Ops, Tensor
from lifezoo.models.priors import LogNormal


class _ExponentiatedWeibull(Family):
    """F(x) = (1 − exp(−(x/scale)^shape))^power."""

    law_latex = r"F(x) = \{1 - \exp[-(x/<scale>)^{<shape>}]\}^{<power>}"
    parameters: tuple[str, ...] = ("shape", "power", "scale")
    multiplier = "power"
    reversed = True

    def log_cumrev(self, xp: Ops, log_x: Tensor, p: Parameters) -> Tensor:
        return p.log_power + xp.flip(p.shape * (log_x - p.log_scale))

    def log_revhaz(self, xp: Ops, log_x: Tensor, p: Parameters) -> Tensor:
        return p.log_power + p.log_shape - log_x - xp.log_exprel(p.shape * (log_x - p.log_scale))

    def log_hazard(self, xp: Ops, log_x: Tensor, p: Parameters) -> Tensor:
        u = p.shape * (log_x - p.log_scale)
        v = xp.flip(u)
        # Two forms of log|dv/du|, each free of cancellation in its own tail.
        slope = xp.where(u < 0, -xp.log_exprel(xp.minimum(u, 1.0)) - v, u + xp.log_exprel(v))
        return p.log_shape - log_x + slope - xp.log_exprel(p.log_power + v)

    def invert_cumrev(self, xp: Ops, v: Tensor, p: Parameters) -> Tensor:
        return p.log_scale + xp.flip(v - p.log_power) / p.shape

    def spread(self, xp: Ops, p: Parameters) -> tuple[Tensor, Tensor]:
        width = xp.softplus(-p.log_power) - xp.log1p(xp.softplus(p.log_power)) - p.log_shape
        return -xp.flip(-0.37 - p.log_power) / p.shape, width


class _GeneralizedExponential(_ExponentiatedWeibull):
    """F(x) = (1 − exp(−x/scale))^power, with rate = 1/scale: an exponentiated Weibull of shape 1."""

    law_latex = r"F(x) = [1 - \exp(-x/<scale>)]^{<power>}"
    alias_latex = "1/<scale>"
    parameters = ("power", "scale")
    alias = "rate"
    scales: Mapping[str, float] = {"scale": 1.0, "rate": -1.0}
    fixed: Mapping[str, float] = {"shape": 1.0}
    # The power is the number of parts that must all fail: a thousand is usual for strength data.
    defaults: Mapping[str, object] = {"power": LogNormal(3.5, 4.5)}
    former_defaults: Mapping[str, object] = {"power": LogNormal(0, 1.5)}


class _BurrX(_GeneralizedExponential):
    """F(x) = (1 − exp(−(x/scale)²))^power, with rate = 1/scale: an exponentiated Weibull of shape 2."""

    law_latex = r"F(x) = \{1 - \exp[-(x/<scale>)^2]\}^{<power>}"
    fixed: Mapping[str, float] = {"shape": 2.0}


ExponentiatedWeibull = _ExponentiatedWeibull()
GeneralizedExponential, BurrX = _GeneralizedExponential(), _BurrX()
