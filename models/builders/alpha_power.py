"""Mahdavi and Kundu's alpha power transformation."""

from lifezoo.models.builders.base import Built
from lifezoo.models.numerics.arrays import Ops, Tensor
from lifezoo.models.priors import LogNormal
from lifezoo.models.tree import Parameter, Values


def _log_growth(xp: Ops, x: Tensor) -> Tensor:
    """log((e^x − 1)/x), for x of either sign, and at 0."""
    size = xp.maximum(xp.abs(x), 1e-3)
    return xp.where(xp.abs(x) < 2e-3, x / 2 + x**2 / 24, xp.maximum(x, 0.0) + xp.log(-xp.expm1(-size) / size))


def _log_inverse(xp: Ops, log_tail: Tensor, a: Tensor) -> Tensor:
    """log F₀ from log F, for a = log(alpha). It is exact for F up to one half."""
    y = xp.exp(xp.minimum(log_tail, -0.5)) * xp.expm1(xp.minimum(a, 600.0))
    safe = xp.where(xp.abs(y) < 1e-8, 1.0, y)
    return log_tail + _log_growth(xp, a) + xp.where(xp.abs(y) < 1e-8, -y / 2, xp.log(xp.log1p(safe) / safe))


class AlphaPower(Built):
    """F(x) = (alpha^F₀(x) − 1)/(alpha − 1), which is F₀ at alpha = 1.

    Parameters
    ----------
    family : Family or str
        The family to build on, whose functions are F₀ and S₀.
    parameter : str, optional
        Another name for the added parameter, in case its usual one is taken.

    Examples
    --------
    >>> print(f"{lz.AlphaPower(lz.LogNormal)(sigma=1, scale=10, alpha=4).cdf(10):.4f}")
    0.3333
    """

    law_latex = r"F(x) = \frac{<new>^{F_0(x)} - 1}{<new> - 1}"
    adds = Parameter("alpha", default=LogNormal(0, 2))

    def _tails(self, xp: Ops, log_x: Tensor, p: Values) -> tuple[Tensor, Tensor]:
        """log F₀ and log S₀."""
        u = xp.minimum(self.base.log_cumhaz(xp, log_x, self.inner(p)), 700.0)
        return xp.log_complement(u), -xp.exp(u)

    def log_cumhaz(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        a, (log_cdf, log_sf) = p.log(self.parameter), self._tails(xp, log_x, p)
        return xp.link(
            log_cdf + _log_growth(xp, a * xp.exp(log_cdf)) - _log_growth(xp, a),
            log_sf + _log_growth(xp, -a * xp.exp(log_sf)) - _log_growth(xp, -a),
        )

    def log_pdf(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        a, inner = p.log(self.parameter), self.inner(p)
        return self.base.log_pdf(xp, log_x, inner) + a * xp.exp(self._tails(xp, log_x, p)[0]) - _log_growth(xp, a)

    def log_hazard(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        survival = xp.exp(self._tails(xp, log_x, p)[1])
        return self.base.log_hazard(xp, log_x, self.inner(p)) - _log_growth(xp, p.log(self.parameter) * survival)

    def log_revhaz(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        failed = xp.exp(self._tails(xp, log_x, p)[0])
        return self.base.log_revhaz(xp, log_x, self.inner(p)) - _log_growth(xp, -p.log(self.parameter) * failed)

    def base_level(self, xp: Ops, u: Tensor, p: Values) -> Tensor:
        a = p.log(self.parameter)
        lower = xp.flip(xp.log(-xp.minimum(_log_inverse(xp, xp.log_complement(u), a), -1e-300)))
        return xp.where(u < -0.3665, lower, xp.log(-xp.minimum(_log_inverse(xp, -xp.exp(u), -a), -1e-300)))
