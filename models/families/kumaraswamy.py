"""Kumaraswamy's family, for values between 0 and 1."""

from collections.abc import Mapping

import numpy as np
from scipy.special import betaln

from lifezoo.models.numerics.arrays import Array, Ops, Tensor
from lifezoo.models.priors import LogNormal
from lifezoo.models.tree import Family, Values


class _Kumaraswamy(Family):
    """S(x) = (1 − x^shape)^power for 0 < x < 1.

    For proportions: like the beta family, but with a closed distribution function.

    Parameters
    ----------
    shape : float
        Rules the density near 0.
    power : float
        Rules the density near 1.

    Notes
    -----
    In the usual (a, b), which PyMC has too, a = shape and b = power.

    Examples
    --------
    >>> print(f"{lz.Kumaraswamy(shape=2, power=3).sf(0.5):.4f}")
    0.4219
    """

    law_latex = r"S(x) = (1 - x^{<shape>})^{<power>}, \quad x \le 1"

    parameters = ("shape", "power")
    multiplier = "power"
    latest_time = 1.0
    defaults: Mapping[str, object] = {"power": LogNormal(2, 3)}

    def log_cumhaz(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        return xp.where(log_x < 0, p.log_power + xp.flip(p.log_shape + xp.log(xp.maximum(-log_x, 1e-300))), np.inf)

    def log_hazard(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        log_odds = p.shape * log_x - xp.log1mexp(xp.minimum(p.shape * log_x, -1e-300))
        return xp.where(log_x < 0, p.log_power + p.log_shape - log_x + log_odds, -np.inf)

    def invert_cumhaz(self, xp: Ops, u: Tensor, p: Values) -> Tensor:
        return xp.log_complement(u - p.log_power) / p.shape

    def log_mean(self, p: Values) -> Array:
        return p.log_power + betaln(1 + 1 / p.shape, p.power)


Kumaraswamy = _Kumaraswamy()
