"""Lindley's family."""

import numpy as np

from lifezoo.models.numerics.arrays import Array, Ops, Tensor
from lifezoo.models.tree import Family, Values


class _Lindley(Family):
    """S(x) = (1 + rate·x/(1 + rate))·exp(−rate·x). It has no scale, so the fit depends on the unit of time.

    A mixture of an exponential and a gamma law of shape 2.

    Parameters
    ----------
    rate : float
        The level to which the hazard rises.

    Notes
    -----
    Papers with f = θ²·(1 + x)·exp(−θ·x)/(1 + θ) have θ = rate.

    Examples
    --------
    >>> print(f"{lz.Lindley(rate=1).mean():.2f}")
    1.50
    """

    law_latex = r"S(x) = \left(1 + \frac{<rate>\,x}{1 + <rate>}\right) \exp(-<rate>\,x)"

    parameters = ("rate",)
    single_peaked = True

    def log_cumhaz(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        # With z = rate·x/(1 + rate), the cumulative hazard is z·(rate + 1 − log(1 + z)/z).
        log_z = log_x - xp.softplus(-p.log_rate)
        z = xp.exp(xp.minimum(log_z, -8.0))
        excess = xp.where(log_z < -9, z / 2 - z**2 / 3 + z**3 / 4, -xp.expm1(xp.log_softplus(log_z) - log_z))
        return log_z + xp.log(p.rate + excess)

    def log_hazard(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        log_rise = p.log_rate + xp.softplus(log_x)
        return p.log_rate - xp.softplus(-log_rise)

    def first_guess(self, u: Array, p: Values) -> Array:
        return u - p.log_rate

    def log_mean(self, p: Values) -> Array:
        return np.log1p(1 / (1 + p.rate)) - p.log_rate


Lindley = _Lindley()
