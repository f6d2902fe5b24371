"""Marshall and Olkin's tilt of the odds."""

from lifezoo.models.builders.base import Built
from lifezoo.models.numerics.arrays import Ops, Tensor
from lifezoo.models.priors import LogNormal
from lifezoo.models.tree import Parameter, Values


class MarshallOlkin(Built):
    """S(x) = tilt·S₀/(1 − (1 − tilt)·S₀): the odds of survival are `tilt` times those of the base family.

    Parameters
    ----------
    family : Family or str
        The family to build on, whose functions are F₀ and S₀.
    parameter : str, optional
        Another name for the added parameter, in case its usual one is taken.

    Examples
    --------
    >>> print(f"{lz.MarshallOlkin(lz.LogNormal)(sigma=1, scale=10, tilt=3).sf(10):.2f}")
    0.75
    """

    law_latex = r"S(x) = \frac{<new>\,S_0(x)}{1 - (1 - <new>)\,S_0(x)}"
    adds = Parameter("tilt", default=LogNormal(0, 1.5))

    def log_cumhaz(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        u = self.base.log_cumhaz(xp, log_x, self.inner(p))
        return xp.where(u > 600, u, xp.log_softplus(xp.log_expm1(xp.minimum(u, 601.0)) - p.log(self.parameter)))

    def _log_denominator(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        u = xp.minimum(self.base.log_cumhaz(xp, log_x, self.inner(p)), 600.0)
        return xp.log_sum(xp.log_complement(u), p.log(self.parameter) - xp.exp(u))

    def log_hazard(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        return self.base.log_hazard(xp, log_x, self.inner(p)) - self._log_denominator(xp, log_x, p)

    def log_revhaz(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        return (
            self.base.log_revhaz(xp, log_x, self.inner(p)) + p.log(self.parameter) - self._log_denominator(xp, log_x, p)
        )

    def log_pdf(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        return (
            self.base.log_pdf(xp, log_x, self.inner(p))
            + p.log(self.parameter)
            - 2 * self._log_denominator(xp, log_x, p)
        )

    def base_level(self, xp: Ops, u: Tensor, p: Values) -> Tensor:
        return xp.log_softplus(xp.log_expm1(u) + p.log(self.parameter))
