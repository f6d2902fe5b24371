"""The exponentiated inverse Weibull family."""

from collections.abc import Mapping

from lifezoo.models.families.base import Parameters
from lifezoo.models.families.inverse_weibull import _InverseWeibull
from lifezoo.models.numerics.arrays import Ops, Tensor


class _ExponentiatedInverseWeibull(_InverseWeibull):
    """F(x) = exp(−power·(inv_scale·x)^−shape): an inverse Weibull of rate power·inv_scale^−shape."""

    law_latex = r"F(x) = \exp[-<power>\,(<inv_scale>\,x)^{-<shape>}]"
    parameters = ("power", "inv_scale", "shape")
    alias = None
    multiplier = "power"
    scales: Mapping[str, float] = {"inv_scale": -1.0}
    confounded = ("power", "inv_scale")

    def log_rate(self, p: Parameters) -> Tensor:
        return p.log_power - p.shape * p.log_inv_scale

    def spread(self, xp: Ops, p: Parameters) -> tuple[Tensor, Tensor]:
        return -p.log_power / p.shape, -p.log_shape


ExponentiatedInverseWeibull = _ExponentiatedInverseWeibull()
