"""Gumbel's family, for maxima."""

import numpy as np

from lifezoo.models.families.location_scale import LocationScale
from lifezoo.models.numerics.arrays import Array, Ops, Tensor
from lifezoo.models.tree import Values


class _Gumbel(LocationScale):
    """F(x) = exp(−e^−y) for y = (x − location)/scale, on the whole line.

    The largest of many values with a light tail, such as the hottest day of a year. It is the GEV with shape 0.

    Parameters
    ----------
    location : float
        The mode.
    scale : float
        The standard deviation is π/√6 times as large.

    Notes
    -----
    SciPy: `gumbel_r(location, scale)`.

    Examples
    --------
    >>> print(f"{lz.Gumbel(location=10, scale=2).ppf(0.99):.4f}")
    19.2003
    """

    law_latex = r"F(x) = \exp\{-\exp[-(x - <location>)/<scale>]\}"
    reversed = True
    of_extremes = "maxima"

    def log_cumrev(self, xp: Ops, x: Tensor, p: Values) -> Tensor:
        return -self.standard(xp, x, p)

    def log_revhaz(self, xp: Ops, x: Tensor, p: Values) -> Tensor:
        return -self.standard(xp, x, p) - p.log_scale

    def invert_cumrev(self, xp: Ops, v: Tensor, p: Values) -> Tensor:
        return p.location - p.scale * v

    def signed_mean(self, p: Values) -> Array:
        return p.location + np.euler_gamma * p.scale


Gumbel = _Gumbel()
