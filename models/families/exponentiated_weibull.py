"""The exponentiated Weibull family and its special cases."""

from collections.abc import Mapping

from lifezoo.models.numerics.arrays import Ops, Tensor
from lifezoo.models.priors import LogNormal
from lifezoo.models.tree import Family, Values


class _ExponentiatedWeibull(Family):
    """F(x) = (1 − exp(−(x/scale)^shape))^power.

    A Weibull with a second shape, which adds bathtub and humped hazards.

    Parameters
    ----------
    shape : float
        That of the underlying Weibull.
    power : float
        The exponent of its distribution function. The hazard starts high if shape·power is below 1.
    scale : float
        Sets the unit of time: doubling it doubles every life.

    Notes
    -----
    SciPy: `exponweib(power, shape, scale=scale)`.

    Papers with F = (1 − exp(−x^α))^θ have α = shape, θ = power and a known scale of 1.

    Examples
    --------
    >>> print(f"{lz.ExponentiatedWeibull(shape=2, power=3, scale=1).cdf(1):.4f}")
    0.2526
    """

    law_latex = r"F(x) = \{1 - \exp[-(x/<scale>)^{<shape>}]\}^{<power>}"
    parameters: tuple[str, ...] = ("shape", "power", "scale")
    multiplier = "power"
    reversed = True

    def log_cumrev(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        return p.log_power + xp.flip(p.shape * (log_x - p.log_scale))

    def log_revhaz(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        return p.log_power + p.log_shape - log_x - xp.log_exprel(p.shape * (log_x - p.log_scale))

    def log_hazard(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        u = p.shape * (log_x - p.log_scale)
        v = xp.flip(u)
        return p.log_shape - log_x + xp.log_flip_slope(u, v) - xp.log_exprel(p.log_power + v)

    def invert_cumrev(self, xp: Ops, v: Tensor, p: Values) -> Tensor:
        return p.log_scale + xp.flip(v - p.log_power) / p.shape

    def spread(self, xp: Ops, p: Values) -> tuple[Tensor, Tensor]:
        width = xp.softplus(-p.log_power) - xp.log1p(xp.softplus(p.log_power)) - p.log_shape
        return -xp.flip(-0.37 - p.log_power) / p.shape, width


class _GeneralizedExponential(_ExponentiatedWeibull):
    """F(x) = (1 − exp(−x/scale))^power, with rate = 1/scale: an exponentiated Weibull of shape 1.

    Close to the gamma family, but with a closed distribution function. The hazard levels off at the rate.

    Parameters
    ----------
    power : float
        The hazard falls if it is below 1, and rises if it is above.
    scale : float
        Sets the unit of time. `rate` may be given in its place.

    Notes
    -----
    SciPy: `exponweib(power, 1, scale=scale)`.

    Papers with F = (1 − exp(−λ·x))^α have α = power and λ = rate.

    Examples
    --------
    >>> print(f"{lz.GeneralizedExponential(power=2, rate=1).mean():.3f}")
    1.500
    """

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
    """F(x) = (1 − exp(−(x/scale)²))^power, with rate = 1/scale: an exponentiated Weibull of shape 2.

    Also called the generalized Rayleigh family.

    Parameters
    ----------
    power : float
        The hazard is a bathtub if it is below 1/2, and rises otherwise.
    scale : float
        Sets the unit of time. `rate` may be given in its place.

    Notes
    -----
    SciPy: `exponweib(power, 2, scale=scale)`.

    Papers with F = (1 − exp(−(λ·x)²))^α have α = power and λ = rate.

    Examples
    --------
    >>> print(f"{lz.BurrX(power=2, scale=1).cdf(1):.4f}")
    0.3996
    """

    law_latex = r"F(x) = \{1 - \exp[-(x/<scale>)^2]\}^{<power>}"
    fixed: Mapping[str, float] = {"shape": 2.0}


ExponentiatedWeibull = _ExponentiatedWeibull()
GeneralizedExponential, BurrX = _GeneralizedExponential(), _BurrX()
