"""The inverse Gaussian family: the time at which a Brownian motion with drift first reaches a level."""

from collections.abc import Mapping

import numpy as np

from lifezoo.models.families.lognormal import normal_score
from lifezoo.models.numerics.arrays import LOG_SQRT_2PI, Array, Ops, Tensor
from lifezoo.models.priors import LogNormal
from lifezoo.models.tree import Family, Values


class _InverseGaussian(Family):
    """f(x) = √(shape/(2π·y³))·exp(−shape·(y − 1)²/(2y))/scale for y = x/scale.

    The time at which a drifting Brownian motion, such as wear, first reaches a limit.

    Parameters
    ----------
    shape : float
        The variance is scale²/shape.
    scale : float
        The mean.

    Notes
    -----
    SciPy: `invgauss(1 / shape, scale=shape * scale)`.

    In the usual (μ, λ), which PyMC's `Wald` has too, μ = scale and λ = shape·scale.

    Examples
    --------
    >>> print(f"{lz.InverseGaussian(shape=2, scale=10).mean():.1f}")
    10.0
    """

    law_latex = (
        r"f(x) = \sqrt{\frac{<shape>\,<scale>}{2\pi x^3}} "
        r"\exp\left[-\frac{<shape>\,(x - <scale>)^2}{2\,<scale>\,x}\right]"
    )

    parameters = ("shape", "scale")
    defaults: Mapping[str, object] = {"shape": LogNormal(1, 2)}

    def _parts(self, xp: Ops, log_x: Tensor, p: Values) -> tuple[Tensor, Tensor, Tensor]:
        """The score a = √(shape/y)·(y − 1); the log of the tail on its side, over φ(a); and log(f/φ(a))."""
        log_y = xp.clip(log_x - p.log_scale, -600.0, 600.0)
        middle, half = xp.exp((p.log_shape + log_y) / 2), xp.exp((p.log_shape - log_y) / 2)
        a = middle - half
        near, far = xp.log_mills(xp.where(a < 0, -a, a)), xp.log_mills(middle + half)
        # Far out, the two Mills ratios nearly cancel, and their difference comes from the slope between them.
        slope = xp.where(
            middle > 1e3,
            (1 - 3 / xp.maximum(middle, 1e3) ** 2) / xp.maximum(middle, 1e3) ** 2,
            -xp.expm1(xp.log(middle) + xp.log_mills(xp.minimum(middle, 2e3))),
        )
        upper = xp.where(
            half < 1e-5 * (1 + middle),
            xp.log(2 * half) + xp.log(xp.abs(slope) + 1e-300),
            near + xp.log1mexp(xp.minimum(far - near, -1e-300)),
        )
        return a, xp.where(a < 0, xp.log_sum(near, far), upper), xp.log(half) - log_x

    def log_pdf(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        log_y = xp.clip(log_x - p.log_scale, -600.0, 600.0)
        return (p.log_shape - log_y) / 2 - log_x - 2 * p.shape * xp.sinh(log_y / 2) ** 2 - LOG_SQRT_2PI

    def log_cumhaz(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        a, tail, _ = self._parts(xp, log_x, p)
        level = xp.log(a**2 / 2 + LOG_SQRT_2PI - tail)
        return xp.where(a < 0, xp.flip(level), level)

    def log_hazard(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        a, tail, density = self._parts(xp, log_x, p)
        log_cdf = xp.minimum(tail - a**2 / 2 - LOG_SQRT_2PI, -1e-300)
        return density - tail + xp.where(a < 0, log_cdf - xp.log1mexp(log_cdf), 0.0)

    def log_revhaz(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        a, tail, density = self._parts(xp, log_x, p)
        log_sf = xp.minimum(tail - a**2 / 2 - LOG_SQRT_2PI, -1e-300)
        return density - tail + xp.where(a < 0, 0.0, log_sf - xp.log1mexp(log_sf))

    def first_guess(self, u: Array, p: Values) -> Array:
        return p.log_scale + 2 * np.arcsinh(normal_score(u) / (2 * np.sqrt(p.shape)))

    def log_mean(self, p: Values) -> Array:
        return p.log_scale + 0 * p.log_shape

    def spread(self, xp: Ops, p: Values) -> tuple[Tensor, Tensor]:
        return xp.softplus(-p.log_shape), -xp.softplus(p.log_shape) / 2


InverseGaussian = _InverseGaussian()
