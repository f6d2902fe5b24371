"""Stacy's generalized gamma family, which holds the Weibull and the gamma."""

from scipy.special import gammaln

from lifezoo.models.families.gamma import Gamma
from lifezoo.models.numerics.arrays import Array, Ops, Tensor
from lifezoo.models.tree import Family, Values


class _GeneralizedGamma(Family):
    """(x/scale)^shape has a gamma law whose shape is `power`. A power of 1 gives the Weibull.

    It holds the gamma family too, at shape 1, and tends to the lognormal as the power grows.

    Parameters
    ----------
    shape : float
        The exponent of time.
    power : float
        The shape of the gamma law.
    scale : float
        Sets the unit of time: doubling it doubles every life.

    Notes
    -----
    SciPy: `gengamma(power, shape, scale=scale)`.

    Papers with f ∝ x^(d − 1)·exp(−(x/a)^p) have p = shape, d = shape·power and a = scale.

    Examples
    --------
    >>> print(f"{lz.GeneralizedGamma(shape=2, power=1, scale=1).sf(1):.4f}")
    0.3679
    """

    law_latex = r"F(x) = \gamma(<power>, (x/<scale>)^{<shape>})/\Gamma(<power>)"

    parameters = ("shape", "power", "scale")

    def _gamma(self, formula: str, xp: Ops, log_x: Tensor, p: Values, rate: bool = True) -> Tensor:
        log_y = p.shape * (log_x - p.log_scale)
        return getattr(Gamma, formula)(xp, log_y, _standard(p)) + (log_y + p.log_shape - log_x if rate else 0.0)

    def log_pdf(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        return self._gamma("log_pdf", xp, log_x, p)

    def log_cumhaz(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        return self._gamma("log_cumhaz", xp, log_x, p, rate=False)

    def log_hazard(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        return self._gamma("log_hazard", xp, log_x, p)

    def log_revhaz(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        return self._gamma("log_revhaz", xp, log_x, p)

    def invert_cumhaz(self, xp: Ops, u: Tensor, p: Values) -> Tensor:
        return p.log_scale + Gamma.invert_cumhaz(xp, u, _standard(p)) / p.shape

    def log_mean(self, p: Values) -> Array:
        return p.log_scale + gammaln(p.power + 1 / p.shape) - gammaln(p.power)

    def spread(self, xp: Ops, p: Values) -> tuple[Tensor, Tensor]:
        log_width = Gamma.spread(xp, _standard(p))[1]
        # About minus the mean of the log of a gamma variable.
        return (xp.exp(-p.log_power) / 2 - xp.softplus(p.log_power)) / p.shape, log_width - p.log_shape


def _standard(p: Values) -> Values:
    return Values(Gamma, {"shape": p.log_power, "scale": 0.0}, xp=p.xp)


GeneralizedGamma = _GeneralizedGamma()
