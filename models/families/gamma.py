"""The gamma family."""

from collections.abc import Mapping

import numpy as np
from scipy.special import gammaln

from lifezoo.models.numerics.arrays import Array, Ops, Tensor
from lifezoo.models.priors import LogNormal
from lifezoo.models.tree import Family, Values


class _Gamma(Family):
    """f(x) = x^(shape − 1)·exp(−x/scale)/(Γ(shape)·scale^shape), with rate = 1/scale.

    The time until several shocks have added up. This is the family; the prior is `lz.priors.Gamma`.

    Parameters
    ----------
    shape : float
        The hazard falls if it is below 1, and rises if it is above.
    scale : float
        Sets the unit of time. `rate` may be given in its place.

    Notes
    -----
    SciPy: `gamma(shape, scale=scale)`.

    PyMC's `alpha` is the shape, and its `beta` the rate.

    Examples
    --------
    >>> print(f"{lz.Gamma(shape=2, rate=0.5).mean():.1f}")
    4.0
    """

    law_latex = r"f(x) = \frac{(x/<scale>)^{<shape>} \exp(-x/<scale>)}{x\,\Gamma(<shape>)}"
    alias_latex = "1/<scale>"
    parameters = ("shape", "scale")
    alias = "rate"
    scales: Mapping[str, float] = {"scale": 1.0, "rate": -1.0}
    defaults: Mapping[str, object] = {"shape": LogNormal(1.5, 2.5)}
    former_defaults: Mapping[str, object] = {"shape": LogNormal(0.5, 1.5)}

    def log_pdf(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        return xp.log_gamma_kernel(p.shape, log_x - p.log_scale) - log_x

    def _outer_tail(self, xp: Ops, log_x: Tensor, p: Values) -> tuple[Tensor, Tensor, Tensor]:
        """Whether the tail on x's side is S (else F), its log, and the log of f over it."""
        log_y = log_x - p.log_scale
        ratio = xp.gamma_tail(p.shape, log_y) + log_x
        tail = xp.minimum(self.log_pdf(xp, log_x, p) + ratio, -1e-17)
        return xp.exp(xp.minimum(log_y, 700.0)) > p.shape + 1, tail, -ratio

    def log_cumhaz(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        upper, tail, _ = self._outer_tail(xp, log_x, p)
        return xp.where(upper, xp.log(-tail), xp.flip(xp.log(-tail)))

    def log_hazard(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        upper, tail, ratio = self._outer_tail(xp, log_x, p)
        return xp.where(upper, ratio, ratio + tail - xp.log1mexp(tail))

    def log_revhaz(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        upper, tail, ratio = self._outer_tail(xp, log_x, p)
        return xp.where(upper, ratio + tail - xp.log1mexp(tail), ratio)

    def first_guess(self, u: Array, p: Values) -> Array:
        lower = (np.minimum(u, 0) + gammaln(p.shape + 1)) / p.shape
        return p.log_scale + np.where(u < 0, lower, np.logaddexp(u, p.log_shape))

    def log_mean(self, p: Values) -> Array:
        return p.log_shape + p.log_scale

    def spread(self, xp: Ops, p: Values) -> tuple[Tensor, Tensor]:
        log1p_shape = xp.softplus(p.log_shape)
        return -log1p_shape, log1p_shape / 2 - p.log_shape


Gamma = _Gamma()
