"""The exponentiated inverse Weibull family."""

from collections.abc import Mapping

from lifezoo.models.families.inverse_weibull import _InverseWeibull
from lifezoo.models.numerics.arrays import Ops, Tensor
from lifezoo.models.tree import Values


class _ExponentiatedInverseWeibull(_InverseWeibull):
    """F(x) = exp(−power·(inv_scale·x)^−shape): an inverse Weibull of rate power·inv_scale^−shape.

    Data cannot separate `power` from `inv_scale`. Fix one of them, or let the prior do it.

    Parameters
    ----------
    power : float
        The exponent of the distribution function.
    inv_scale : float
        The reciprocal of a scale.
    shape : float
        The index of the right tail.

    Notes
    -----
    SciPy: `invweibull(shape, scale=power ** (1 / shape) / inv_scale)`.

    Seo & Kim (2014) have α = power, β = inv_scale and γ = shape.

    Examples
    --------
    >>> print(f"{lz.ExponentiatedInverseWeibull(power=2, inv_scale=1, shape=3).cdf(2):.4f}")
    0.7788
    """

    law_latex = r"F(x) = \exp[-<power>\,(<inv_scale>\,x)^{-<shape>}]"
    parameters = ("power", "inv_scale", "shape")
    alias = None
    multiplier = "power"
    scales: Mapping[str, float] = {"inv_scale": -1.0}
    confounded = ("power", "inv_scale")

    def log_rate(self, p: Values) -> Tensor:
        return p.log_power - p.shape * p.log_inv_scale

    def spread(self, xp: Ops, p: Values) -> tuple[Tensor, Tensor]:
        return -p.log_power / p.shape, -p.log_shape


ExponentiatedInverseWeibull = _ExponentiatedInverseWeibull()
