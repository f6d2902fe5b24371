"""What the GEV and the generalized Pareto share: the power (1 + ξy)^(−1/ξ), which is e^−y at ξ = 0."""

import numpy as np

from lifezoo.models.numerics.arrays import NUMPY, Ops, Tensor
from lifezoo.models.priors import Normal

DEFAULT_SHAPE = Normal(0, 0.25)
"""Nearly all shapes that have been met in nature lie between −½ and ½. A flat prior would give no posterior."""
NO_MAXIMUM = (
    "the likelihood has no peak with a shape above −1. At ξ ≤ −1 it rises without bound as the upper end of the "
    "support nears the largest value, and with very few values it does so at a large shape too"
)
_SMALL = 1e-5


def reduced(xp: Ops, y: Tensor, shape: Tensor) -> Tensor:
    """log(1 + ξy)/ξ. It is −∞ below the support, and ∞ above it."""
    t = shape * y
    if (
        xp is NUMPY and np.all(np.abs(shape) > 1e-100) and t.min(initial=0) > -1
    ):  # the series is for ξ = 0, and gradients
        return np.log1p(t) / shape
    small = xp.abs(t) < _SMALL
    near = xp.where(small, t, 0.0)
    far = xp.log1p(xp.maximum(t, -1 + 1e-16)) / xp.where(small, 1.0, shape)
    found = xp.where(small, y * (1 - near / 2 + near**2 / 3), far)
    return xp.where(t > -1, found, xp.where(y > 0, np.inf, -np.inf))


def restored(z: Tensor, shape: Tensor) -> Tensor:
    """The y at which `reduced` is z."""
    return np.where(shape == 0, z, np.expm1(shape * z) / np.where(shape == 0, 1, shape))


def log_rate(xp: Ops, z: Tensor, power: Tensor) -> Tensor:
    """−power·z inside the support, and −∞ outside it."""
    inside = xp.abs(z) < np.inf
    return xp.where(inside, -power * xp.where(inside, z, 0.0), -np.inf)


def end_distance(xp: Ops, shape: Tensor) -> Tensor:
    """1/ξ for ξ > 0: how many scales away the support ends. Otherwise it is as good as infinite."""
    return 1 / xp.maximum(shape, 1e-100)


def largest_shape(xp: Ops, y: Tensor) -> Tensor:
    """The size of ξ at which the support ends y scales away. If y is not positive, it is one that no fit reaches."""
    return 1 / xp.maximum(y, 1e-3)
