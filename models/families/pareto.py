"""Pareto's family."""

import numpy as np

from lifezoo.models.numerics.arrays import Array, Ops, Tensor
from lifezoo.models.tree import Family, Values


class _Pareto(Family):
    """S(x) = (scale/x)^shape from x = scale on.

    A power law, for incomes, claims and other heavy tails.

    Parameters
    ----------
    shape : float
        The index of the tail. The mean is infinite if it is at most 1.
    scale : float
        The smallest possible value.

    Notes
    -----
    SciPy: `pareto(shape, scale=scale)`.

    PyMC's `alpha` is the shape, and its `m` the scale.

    Examples
    --------
    >>> print(f"{lz.Pareto(shape=2, scale=1).sf(4):.4f}")
    0.0625
    """

    law_latex = r"S(x) = (<scale>/x)^{<shape>}, \quad x \ge <scale>"

    parameters = ("shape", "scale")
    multiplier = "shape"
    earliest_time = "scale"
    single_peaked = True

    def log_cumhaz(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        return xp.where(log_x > p.log_scale, p.log_shape + xp.log(xp.maximum(log_x - p.log_scale, 1e-300)), -np.inf)

    def log_sf(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        return -p.shape * xp.maximum(log_x - p.log_scale, 0.0)

    def log_hazard(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        return xp.where(log_x >= p.log_scale, p.log_shape - log_x, -np.inf)

    def invert_cumhaz(self, xp: Ops, u: Tensor, p: Values) -> Tensor:
        return p.log_scale + xp.exp(u - p.log_shape)

    def log_mean(self, p: Values) -> Array:
        return np.where(p.shape > 1, p.log_scale - np.log1p(-1 / p.shape), np.inf)


Pareto = _Pareto()
