"""The generalized Pareto family, for excesses over a threshold."""

from collections.abc import Mapping

import numpy as np

from lifezoo.models.families.extreme_shape import (
    DEFAULT_SHAPE,
    NO_MAXIMUM,
    end_distance,
    largest_shape,
    log_rate,
    reduced,
    restored,
)
from lifezoo.models.numerics.arrays import Array, Ops, Tensor, quiet
from lifezoo.models.tree import Family, Values
from lifezoo.models.tree.axis import LINE
from lifezoo.models.tree.family import EndLimit, Ends


class _GeneralizedPareto(Family):
    """S(x) = (1 + shape·x/scale)^(−1/shape) for x ≥ 0.

    How far values pass a high threshold. Subtract the threshold first; an excess of exactly 0 is allowed. With
    shape 0 it is the exponential.

    Parameters
    ----------
    scale : float
        The mean excess is scale/(1 − shape).
    shape : float
        ξ, of either sign. Above 0 the upper tail is heavy, and from 1 on the mean is infinite. Below 0 the values
        have an upper limit, −scale/shape. Its default prior is Normal(0, 0.25).

    Notes
    -----
    SciPy: `genpareto(shape, scale=scale)`.

    Examples
    --------
    >>> print(f"{lz.GeneralizedPareto(scale=2, shape=0.5).sf(4):.4f}")
    0.2500
    """

    law_latex = r"S(x) = (1 + <shape>\,x/<scale>)^{-1/<shape>}, \quad x \ge 0"
    axis = LINE
    of_extremes = "maxima"
    parameters = ("scale", "shape")
    real = ("shape",)
    in_units = ("scale",)
    scales: Mapping[str, float] = {}
    defaults: Mapping[str, object] = {"shape": DEFAULT_SHAPE}
    no_maximum = NO_MAXIMUM
    end_limits = (
        EndLimit("shape", False, False, lambda xp, x, p: -largest_shape(xp, x / p.scale), ("scale",), loose=True),
    )

    def _cumulative(self, xp: Ops, x: Tensor, p: Values) -> Tensor:
        return reduced(xp, xp.clip(x / p.scale, 0.0, 1e150), p.shape)

    def log_cumhaz(self, xp: Ops, x: Tensor, p: Values) -> Tensor:
        return xp.log_if_positive(self._cumulative(xp, x, p))

    def log_sf(self, xp: Ops, x: Tensor, p: Values) -> Tensor:
        return -self._cumulative(xp, x, p)

    def log_hazard(self, xp: Ops, x: Tensor, p: Values) -> Tensor:
        return xp.where(x >= 0, log_rate(xp, self._cumulative(xp, x, p), p.shape) - p.log_scale, -np.inf)

    def invert_cumhaz(self, xp: Ops, u: Tensor, p: Values) -> Tensor:
        return p.scale * restored(xp.exp(u), p.shape)

    def frame(self, xp: Ops, p: Values) -> tuple[Tensor, Tensor]:
        return p.scale, p.scale

    def support_ends(self, xp: Ops, p: Values) -> Ends:
        return 0.0, p.scale * end_distance(xp, -p.shape)

    @quiet
    def signed_mean(self, p: Values) -> Array:
        return np.where(p.shape < 1, p.scale / (1 - p.shape), np.inf)


GeneralizedPareto = _GeneralizedPareto()
