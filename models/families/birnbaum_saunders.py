"""The Birnbaum-Saunders family, of fatigue lives."""

from collections.abc import Mapping

import numpy as np

from lifezoo.models.families.lognormal import normal_score
from lifezoo.models.numerics.arrays import LOG_SQRT_2PI, Array, Ops, Tensor
from lifezoo.models.priors import LogNormal
from lifezoo.models.tree import Family, Values


class _BirnbaumSaunders(Family):
    """F(x) = Φ((√(x/scale) − √(scale/x))/shape). The scale is the median.

    The fatigue life of a crack that grows a little in each cycle.

    Parameters
    ----------
    shape : float
        The spread. When it is small, it is about the standard deviation of log life.
    scale : float
        The median.

    Notes
    -----
    SciPy: `fatiguelife(shape, scale=scale)`.

    In the usual (α, β), α = shape and β = scale.

    Examples
    --------
    >>> print(f"{lz.BirnbaumSaunders(shape=0.5, scale=100).mean():.1f}")
    112.5
    """

    law_latex = r"F(x) = \Phi\left[(\sqrt{x/<scale>} - \sqrt{<scale>/x})/<shape>\right]"

    parameters = ("shape", "scale")
    defaults: Mapping[str, object] = {"shape": LogNormal(-0.5, 1)}

    def _score(self, xp: Ops, log_x: Tensor, p: Values) -> tuple[Tensor, Tensor]:
        """The normal score z, and log(dz/dx)."""
        half = xp.clip((log_x - p.log_scale) / 2, -330.0, 330.0)
        return 2 * xp.sinh(half) / p.shape, xp.log(xp.cosh(half)) - p.log_shape - log_x

    def log_cumhaz(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        return xp.normal_level(self._score(xp, log_x, p)[0])

    def log_pdf(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        z, log_slope = self._score(xp, log_x, p)
        return log_slope - z**2 / 2 - LOG_SQRT_2PI

    def log_hazard(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        z, log_slope = self._score(xp, log_x, p)
        return log_slope - xp.log_mills(z)

    def log_revhaz(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        z, log_slope = self._score(xp, log_x, p)
        return log_slope - xp.log_mills(-z)

    def invert_cumhaz(self, xp: Ops, u: Tensor, p: Values) -> Tensor:
        return p.log_scale + 2 * np.arcsinh(p.shape * normal_score(u) / 2)

    def log_mean(self, p: Values) -> Array:
        return p.log_scale + np.log1p(p.shape**2 / 2)

    def spread(self, xp: Ops, p: Values) -> tuple[Tensor, Tensor]:
        return 0.0, -xp.softplus(-2 * p.log_shape) / 2


BirnbaumSaunders = _BirnbaumSaunders()
