"""The lognormal family."""

from collections.abc import Mapping

import numpy as np
from scipy.special import ndtri_exp

from lifezoo.models.numerics.arrays import LOG_SQRT_2PI, NUMPY, Array, Ops, Tensor
from lifezoo.models.tree import Family, Values


def normal_score(u: Array) -> Array:
    """The inverse of `xp.normal_level`."""
    return np.where(u < 0, ndtri_exp(NUMPY.log_complement(u)), -ndtri_exp(-np.exp(u)))


class _LogNormal(Family):
    """F(x) = Φ((log x − mu)/sigma), with scale = e^mu.

    Damage that grows by random factors, as in fatigue and corrosion. Its hazard rises and then falls.

    Parameters
    ----------
    sigma : float
        The standard deviation of log life.
    scale : float
        The median. `mu`, the mean of log life, may be given in its place.

    Notes
    -----
    SciPy: `lognorm(sigma, scale=scale)`.

    R's `sdlog` is sigma, and its `meanlog` is mu. Logs are natural, not to the base 10.

    Examples
    --------
    >>> print(f"{lz.LogNormal(sigma=0.5, scale=100).ppf(0.1):.2f}")
    52.69
    """

    law_latex = r"F(x) = \Phi[\log(x/<scale>)/<sigma>]"
    alias_latex = r"\log <scale>"
    parameters = ("sigma", "scale")
    alias = "mu"
    real = ("mu",)
    single_peaked = True
    scales: Mapping[str, float] = {"scale": 1.0, "mu": 1.0}

    def log_cumhaz(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        return xp.normal_level((log_x - p.log_scale) / p.sigma)

    def log_pdf(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        return -(((log_x - p.log_scale) / p.sigma) ** 2) / 2 - LOG_SQRT_2PI - p.log_sigma - log_x

    def log_hazard(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        return -xp.log_mills((log_x - p.log_scale) / p.sigma) - p.log_sigma - log_x

    def log_revhaz(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        return -xp.log_mills((p.log_scale - log_x) / p.sigma) - p.log_sigma - log_x

    def invert_cumhaz(self, xp: Ops, u: Tensor, p: Values) -> Tensor:
        return p.log_scale + p.sigma * normal_score(u)

    def log_mean(self, p: Values) -> Array:
        return p.log_scale + p.sigma**2 / 2

    def spread(self, xp: Ops, p: Values) -> tuple[Tensor, Tensor]:
        return 0.0, p.log_sigma


LogNormal = _LogNormal()
