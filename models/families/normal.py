"""The normal family."""

from lifezoo.models.families.location_scale import LocationScale
from lifezoo.models.families.lognormal import normal_score
from lifezoo.models.numerics.arrays import LOG_SQRT_2PI, Array, Ops, Tensor
from lifezoo.models.tree import Values


class _Normal(LocationScale):
    """F(x) = Φ((x − location)/scale), on the whole line.

    Measurements such as a strength or a mean temperature. The prior of the same name is `lz.priors.Normal`.

    Parameters
    ----------
    location : float
        The mean.
    scale : float
        The standard deviation.

    Notes
    -----
    SciPy: `norm(location, scale)`.

    Examples
    --------
    >>> print(f"{lz.Normal(location=10, scale=2).ppf(0.1):.4f}")
    7.4369
    """

    law_latex = r"F(x) = \Phi[(x - <location>)/<scale>]"

    def log_cumhaz(self, xp: Ops, x: Tensor, p: Values) -> Tensor:
        return xp.normal_level(self.standard(xp, x, p))

    def log_cumrev(self, xp: Ops, x: Tensor, p: Values) -> Tensor:
        return xp.normal_level(-self.standard(xp, x, p))

    def log_pdf(self, xp: Ops, x: Tensor, p: Values) -> Tensor:
        return -(self.standard(xp, x, p) ** 2) / 2 - LOG_SQRT_2PI - p.log_scale

    def log_hazard(self, xp: Ops, x: Tensor, p: Values) -> Tensor:
        return -xp.log_mills(self.standard(xp, x, p)) - p.log_scale

    def log_revhaz(self, xp: Ops, x: Tensor, p: Values) -> Tensor:
        return -xp.log_mills(-self.standard(xp, x, p)) - p.log_scale

    def invert_cumhaz(self, xp: Ops, u: Tensor, p: Values) -> Tensor:
        return p.location + p.scale * normal_score(u)

    def invert_cumrev(self, xp: Ops, v: Tensor, p: Values) -> Tensor:
        return p.location - p.scale * normal_score(v)

    def signed_mean(self, p: Values) -> Array:
        return p.location + 0 * p.log_scale


Normal = _Normal()
