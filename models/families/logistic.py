"""The logistic family."""

from lifezoo.models.families.location_scale import LocationScale
from lifezoo.models.numerics.arrays import Array, Ops, Tensor
from lifezoo.models.tree import Values


class _Logistic(LocationScale):
    """F(x) = 1/(1 + e^−y) for y = (x − location)/scale, on the whole line.

    Like the normal, with longer tails. It is the law of the log of a log-logistic life.

    Parameters
    ----------
    location : float
        The mean and the median.
    scale : float
        The standard deviation is π/√3 times as large.

    Notes
    -----
    SciPy: `logistic(location, scale)`.

    Examples
    --------
    >>> print(f"{lz.Logistic(location=10, scale=2).ppf(0.1):.4f}")
    5.6056
    """

    law_latex = r"F(x) = 1/\{1 + \exp[-(x - <location>)/<scale>]\}"

    def log_cumhaz(self, xp: Ops, x: Tensor, p: Values) -> Tensor:
        return xp.log_softplus(self.standard(xp, x, p))

    def log_cumrev(self, xp: Ops, x: Tensor, p: Values) -> Tensor:
        return xp.log_softplus(-self.standard(xp, x, p))

    def log_hazard(self, xp: Ops, x: Tensor, p: Values) -> Tensor:
        return -xp.softplus(-self.standard(xp, x, p)) - p.log_scale

    def log_revhaz(self, xp: Ops, x: Tensor, p: Values) -> Tensor:
        return -xp.softplus(self.standard(xp, x, p)) - p.log_scale

    def invert_cumhaz(self, xp: Ops, u: Tensor, p: Values) -> Tensor:
        return p.location + p.scale * xp.log_expm1(u)

    def invert_cumrev(self, xp: Ops, v: Tensor, p: Values) -> Tensor:
        return p.location - p.scale * xp.log_expm1(v)

    def signed_mean(self, p: Values) -> Array:
        return p.location + 0 * p.log_scale


Logistic = _Logistic()
