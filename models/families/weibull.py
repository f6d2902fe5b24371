"""The Weibull family and its special cases."""

from collections.abc import Mapping

from scipy.special import gammaln

from lifezoo.models.numerics.arrays import Array, Ops, Tensor
from lifezoo.models.tree import Family, Values


class _Weibull(Family):
    """F(x) = 1 − exp(−(x/scale)^shape), with rate = scale^−shape.

    The usual first choice: the life of the weakest link. Its hazard falls, stays level or rises as the shape is
    below, at or above 1.

    Parameters
    ----------
    shape : float
        The slope on Weibull paper.
    scale : float
        The characteristic life, by which 63.2% have failed. `rate` may be given in its place.

    Notes
    -----
    SciPy: `weibull_min(shape, scale=scale)`.

    Papers with S = exp(−λ·x^α) have α = shape and λ = rate. Engineers write β for the shape and η for the scale. PyMC's
    `alpha` is the shape, and its `beta` the scale.

    Examples
    --------
    >>> print(f"{lz.Weibull(shape=2, scale=10).ppf(0.1):.3f}")  # the B10 life
    3.246
    """

    law_latex = r"S(x) = \exp[-(x/<scale>)^{<shape>}]"
    alias_latex = "<scale>^{-<shape>}"
    parameters: tuple[str, ...] = ("shape", "scale")
    alias = multiplier = "rate"
    single_peaked = True

    def alias_power(self, p: Values) -> Tensor:
        return -p.shape

    def log_cumhaz(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        return p.log_rate + p.shape * log_x

    def log_hazard(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        return self.log_cumhaz_and_hazard(xp, log_x, p)[1]

    def log_cumhaz_and_hazard(self, xp: Ops, log_x: Tensor, p: Values) -> tuple[Tensor, Tensor]:
        level = self.log_cumhaz(xp, log_x, p)
        return level, p.log_shape - log_x + level

    def invert_cumhaz(self, xp: Ops, u: Tensor, p: Values) -> Tensor:
        return p.log_scale + u / p.shape

    def log_mean(self, p: Values) -> Array:
        return p.log_scale + gammaln(1 + 1 / p.shape)


class _Exponential(_Weibull):
    """F(x) = 1 − exp(−x/scale), with rate = 1/scale: a Weibull of shape 1.

    Units that do not age: the hazard is constant.

    Parameters
    ----------
    scale : float
        The mean life. `rate` may be given in its place.

    Notes
    -----
    SciPy: `expon(scale=scale)`.

    Papers with S = exp(−λ·x) have λ = rate, and those with S = exp(−x/θ) have θ = scale.

    Examples
    --------
    >>> print(f"{lz.Exponential(rate=0.1).mean():.1f}")
    10.0
    """

    law_latex = r"S(x) = \exp(-x/<scale>)"
    alias_latex = "1/<scale>"
    parameters = ("scale",)
    fixed: Mapping[str, float] = {"shape": 1.0}


class _Rayleigh(_Weibull):
    """F(x) = 1 − exp(−(x/scale)²), with rate = 1/scale²: a Weibull of shape 2.

    Wear whose hazard rises in proportion to age.

    Parameters
    ----------
    scale : float
        Sets the unit of time. `rate` may be given in its place.

    Notes
    -----
    SciPy: `rayleigh(scale=scale / sqrt(2))`.

    Papers with S = exp(−x²/(2σ²)) have σ = scale/√2.

    Examples
    --------
    >>> print(f"{lz.Rayleigh(scale=10).hazard(5):.3f}")
    0.100
    """

    law_latex = r"S(x) = \exp[-(x/<scale>)^2]"
    alias_latex = "1/<scale>^2"
    parameters = ("scale",)
    fixed: Mapping[str, float] = {"shape": 2.0}


Weibull, Exponential, Rayleigh = _Weibull(), _Exponential(), _Rayleigh()
