"""The inverse Weibull (Fréchet) family."""

import numpy as np
from scipy.special import gammaln

from lifezoo.models.numerics.arrays import Array, Ops, Tensor
from lifezoo.models.tree import Family, Values


class _InverseWeibull(Family):
    """F(x) = exp(−(x/scale)^−shape), with rate = scale^shape.

    Also called the Fréchet family: the law of the largest of many values. Its hazard rises and then falls.

    Parameters
    ----------
    shape : float
        The index of the right tail. The mean is infinite if it is at most 1.
    scale : float
        Sets the unit of time. `rate` may be given in its place.

    Notes
    -----
    SciPy: `invweibull(shape, scale=scale)`.

    Papers with F = exp(−λ·x^−α) have α = shape and λ = rate.

    Examples
    --------
    >>> print(f"{lz.InverseWeibull(shape=3, rate=8).cdf(2):.4f}")
    0.3679
    """

    law_latex = r"F(x) = \exp[-(x/<scale>)^{-<shape>}]"
    alias_latex = "<scale>^{<shape>}"
    parameters: tuple[str, ...] = ("shape", "scale")
    alias: str | None = "rate"
    multiplier = "rate"
    reversed = True
    single_peaked = True

    def alias_power(self, p: Values) -> Tensor:
        return p.shape

    def log_rate(self, p: Values) -> Tensor:
        return p.log_rate

    def log_cumrev(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        return self.log_rate(p) - p.shape * log_x

    def log_revhaz(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        return p.log_shape - log_x + self.log_cumrev(xp, log_x, p)

    def invert_cumrev(self, xp: Ops, v: Tensor, p: Values) -> Tensor:
        return (self.log_rate(p) - v) / p.shape

    def log_mean(self, p: Values) -> Array:
        return np.where(p.shape > 1, self.log_rate(p) / p.shape + gammaln(1 - 1 / p.shape), np.inf)


InverseWeibull = _InverseWeibull()
