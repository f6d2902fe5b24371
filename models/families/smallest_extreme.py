"""The smallest extreme value family, for minima."""

import numpy as np

from lifezoo.models.families.location_scale import LocationScale
from lifezoo.models.numerics.arrays import Array, Ops, Tensor
from lifezoo.models.tree import Values


class _SmallestExtreme(LocationScale):
    """S(x) = exp(−e^y) for y = (x − location)/scale, on the whole line.

    The least of many values, such as the coldest night of a year. It is the law of the log of a Weibull life.

    Parameters
    ----------
    location : float
        The mode, below which 63.2% of the values lie.
    scale : float
        The standard deviation is π/√6 times as large.

    Notes
    -----
    SciPy: `gumbel_l(location, scale)`.

    Examples
    --------
    >>> print(f"{lz.SmallestExtreme(location=10, scale=2).ppf(0.01):.4f}")
    0.7997
    """

    law_latex = r"S(x) = \exp\{-\exp[(x - <location>)/<scale>]\}"
    of_extremes = "minima"

    def log_cumhaz(self, xp: Ops, x: Tensor, p: Values) -> Tensor:
        return self.standard(xp, x, p)

    def log_hazard(self, xp: Ops, x: Tensor, p: Values) -> Tensor:
        return self.standard(xp, x, p) - p.log_scale

    def invert_cumhaz(self, xp: Ops, u: Tensor, p: Values) -> Tensor:
        return p.location + p.scale * u

    def signed_mean(self, p: Values) -> Array:
        return p.location - np.euler_gamma * p.scale


SmallestExtreme = _SmallestExtreme()
