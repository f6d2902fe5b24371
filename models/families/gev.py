"""The generalized extreme value family."""

from collections.abc import Mapping

import numpy as np
from scipy.special import gammaln

from lifezoo.models.families.extreme_shape import (
    DEFAULT_SHAPE,
    NO_MAXIMUM,
    end_distance,
    largest_shape,
    log_rate,
    reduced,
    restored,
)
from lifezoo.models.families.location_scale import LocationScale
from lifezoo.models.numerics.arrays import Array, Ops, Tensor, quiet
from lifezoo.models.tree import Values
from lifezoo.models.tree.family import EndLimit, Ends


class _GEV(LocationScale):
    """F(x) = exp(−(1 + shape·y)^(−1/shape)) for y = (x − location)/scale, on the whole line.

    The largest of many values, such as the highest sea level of a year. With shape 0 it is `Gumbel`.

    Parameters
    ----------
    location : float
        The value below which 36.8% lie.
    scale : float
        The spread.
    shape : float
        ξ, of either sign. Above 0 the upper tail is heavy, and from 1 on the mean is infinite. Below 0 the values
        have an upper limit, location − scale/shape. Its default prior is Normal(0, 0.25).

    Notes
    -----
    SciPy: `genextreme(-shape, location, scale)`. Its `c` has the other sign.

    Examples
    --------
    >>> print(f"{lz.GEV(location=3.87, scale=0.2, shape=0.1).ppf(0.99):.4f}")
    5.0382
    """

    law_latex = r"F(x) = \exp\{-[1 + <shape>\,(x - <location>)/<scale>]^{-1/<shape>}\}"
    parameters = ("location", "scale", "shape")
    real = ("location", "shape")
    defaults: Mapping[str, object] = {"shape": DEFAULT_SHAPE}
    reversed = True
    of_extremes = "maxima"
    single_peaked = False
    no_maximum = NO_MAXIMUM
    end_limits = (
        EndLimit(
            "shape",
            True,
            True,
            lambda xp, x, p: largest_shape(xp, (p.location - x) / p.scale),
            ("location", "scale"),
            loose=True,
        ),
        EndLimit(
            "shape",
            False,
            False,
            lambda xp, x, p: -largest_shape(xp, (x - p.location) / p.scale),
            ("location", "scale"),
            loose=True,
        ),
    )

    def log_cumrev(self, xp: Ops, x: Tensor, p: Values) -> Tensor:
        return -reduced(xp, self.standard(xp, x, p), p.shape)

    def log_revhaz(self, xp: Ops, x: Tensor, p: Values) -> Tensor:
        return log_rate(xp, reduced(xp, self.standard(xp, x, p), p.shape), 1 + p.shape) - p.log_scale

    def log_pdf(self, xp: Ops, x: Tensor, p: Values) -> Tensor:
        z = reduced(xp, self.standard(xp, x, p), p.shape)
        return log_rate(xp, z, 1 + p.shape) - xp.exp(-z) - p.log_scale

    def log_hazard(self, xp: Ops, x: Tensor, p: Values) -> Tensor:
        z = reduced(xp, self.standard(xp, x, p), p.shape)
        return log_rate(xp, z, p.shape) - xp.log_exprel(xp.clip(-z, -800.0, 700.0)) - p.log_scale

    def invert_cumrev(self, xp: Ops, v: Tensor, p: Values) -> Tensor:
        return p.location + p.scale * restored(-v, p.shape)

    def support_ends(self, xp: Ops, p: Values) -> Ends:
        return p.location - p.scale * end_distance(xp, p.shape), p.location + p.scale * end_distance(xp, -p.shape)

    @quiet
    def signed_mean(self, p: Values) -> Array:
        near_zero = np.euler_gamma + (np.euler_gamma**2 + np.pi**2 / 6) / 2 * p.shape
        standard = np.where(np.abs(p.shape) < 1e-6, near_zero, np.expm1(gammaln(1 - p.shape)) / p.shape)
        return np.where(p.shape < 1, p.location + p.scale * standard, np.inf)


GEV = _GEV()
