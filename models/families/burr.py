"""The Burr XII family, and the log-logistic and Lomax families that it contains."""

from collections.abc import Mapping

import numpy as np
from scipy.special import betaln

from lifezoo.models.numerics.arrays import Array, Ops, Tensor
from lifezoo.models.tree import Family, Values


class _BurrXII(Family):
    """S(x) = (1 + (x/scale)^shape)^−power.

    Weibull lives whose rates differ by a gamma law. It tends to the Weibull as the power grows.

    Parameters
    ----------
    shape : float
        The hazard has a hump if it is above 1, and falls otherwise.
    power : float
        The index of the right tail is shape·power.
    scale : float
        Sets the unit of time: doubling it doubles every life.

    Notes
    -----
    SciPy: `burr12(shape, power, scale=scale)`.

    Papers with S = (1 + x^c)^−k have c = shape, k = power and a known scale of 1.

    Examples
    --------
    >>> print(f"{lz.BurrXII(shape=2, power=3, scale=1).sf(1):.3f}")
    0.125
    """

    law_latex = r"S(x) = [1 + (x/<scale>)^{<shape>}]^{-<power>}"
    parameters: tuple[str, ...] = ("shape", "power", "scale")
    multiplier: str | None = "power"

    def exponents(self, p: Values) -> tuple[Tensor, Tensor, Tensor]:
        """The inner exponent, its log, and the log of the outer exponent."""
        return p.shape, p.log_shape, p.log_power

    def log_cumhaz(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        inner, _, log_outer = self.exponents(p)
        return log_outer + xp.log_softplus(inner * (log_x - p.log_scale))

    def log_hazard(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        inner, log_inner, log_outer = self.exponents(p)
        return log_outer + log_inner - log_x - xp.softplus(-inner * (log_x - p.log_scale))

    def invert_cumhaz(self, xp: Ops, u: Tensor, p: Values) -> Tensor:
        inner, _, log_outer = self.exponents(p)
        return p.log_scale + xp.log_expm1(u - log_outer) / inner

    def log_mean(self, p: Values) -> Array:
        inner, _, log_outer = self.exponents(p)
        excess = np.exp(log_outer) - 1 / inner
        return np.where(excess > 0, p.log_scale + log_outer + betaln(excess, 1 + 1 / inner), np.inf)

    def spread(self, xp: Ops, p: Values) -> tuple[Tensor, Tensor]:
        inner, log_inner, log_outer = self.exponents(p)
        return (log_outer - xp.exp(-log_outer) / 2) / inner, xp.softplus(-log_outer) - log_inner


class _LogLogistic(_BurrXII):
    """S(x) = 1/(1 + (x/scale)^shape): a Burr XII of power 1.

    Like the lognormal, with heavier tails. The log odds of failure are linear in log time.

    Parameters
    ----------
    shape : float
        The slope of that line. The mean is infinite if it is at most 1.
    scale : float
        The median.

    Notes
    -----
    SciPy: `fisk(shape, scale=scale)`.

    Where log life is logistic with location μ and scale σ, shape = 1/σ and scale = e^μ.

    Examples
    --------
    >>> print(f"{lz.LogLogistic(shape=2, scale=10).sf(20):.3f}")
    0.200
    """

    law_latex = r"S(x) = 1/[1 + (x/<scale>)^{<shape>}]"
    parameters = ("shape", "scale")
    multiplier = None
    single_peaked = True
    fixed: Mapping[str, float] = {"power": 1.0}


class _Lomax(_BurrXII):
    """S(x) = (1 + x/scale)^−shape: a Burr XII whose inner exponent is 1.

    Exponential lives whose rates differ by a gamma law, so the hazard falls. Also called Pareto Type II.

    Parameters
    ----------
    shape : float
        The index of the right tail.
    scale : float
        Sets the unit of time: doubling it doubles every life.

    Notes
    -----
    SciPy: `lomax(shape, scale=scale)`.

    Papers with S = (1 + λ·x)^−α have α = shape and λ = 1/scale.

    Examples
    --------
    >>> print(f"{lz.Lomax(shape=3, scale=10).mean():.1f}")
    5.0
    """

    law_latex = r"S(x) = (1 + x/<scale>)^{-<shape>}"
    parameters = ("shape", "scale")
    multiplier = "shape"

    def exponents(self, p: Values) -> tuple[Tensor, Tensor, Tensor]:
        return 1.0, 0.0, p.log_shape


BurrXII, LogLogistic, Lomax = _BurrXII(), _LogLogistic(), _Lomax()
