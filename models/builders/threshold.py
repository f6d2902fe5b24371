"""A time before which no unit fails."""

import numpy as np

from lifezoo.models.builders.base import Built, with_cause
from lifezoo.models.numerics.arrays import Array, Ops, Tensor
from lifezoo.models.priors.base import FromData
from lifezoo.models.tree import FamilyLike, Values
from lifezoo.models.tree.parameter import SHIFT, Parameter, Role


class Threshold(Built):
    """F(x) = F₀(x − threshold). `Threshold(lz.Weibull)` is the three-parameter Weibull.

    By default the threshold is uniform from 0 to the first failure. It can be negative only if its prior allows that.

    Parameters
    ----------
    family : Family or str
        The family to build on, whose functions are F₀ and S₀.
    parameter : str, optional
        Another name for the added parameter, in case its usual one is taken.

    Examples
    --------
    >>> print(f"{lz.Threshold(lz.Weibull)(shape=2, scale=10, threshold=100).ppf(0.1):.2f}")
    103.25
    """

    law_latex = r"F(x) = F_0(x - <new>)"
    on_paper_of_child = True
    adds = Parameter("threshold", SHIFT, default=FromData(), time_power=1.0, role=Role.START)

    def __init__(self, family: FamilyLike, parameter: str | None = None) -> None:
        super().__init__(family, parameter)
        self.earliest_time, self.multiplier, self.reversed = self.parameter, self.base.multiplier, self.base.reversed

    def _excess(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        """x − threshold. The density may be infinite at 0, so the gap below the first failure is kept whole."""
        if self.parameter in p.exact_gaps:
            log_first, log_gap = p.exact_gaps[self.parameter]
            return xp.exp(log_first) * xp.expm1(xp.minimum(log_x - log_first, 700.0)) + xp.exp(log_gap)
        return xp.exp(xp.minimum(log_x, 700.0)) - p[self.parameter]

    def _shifted(self, formula: str, xp: Ops, log_x: Tensor, p: Values, before: float) -> Tensor:
        excess = self._excess(xp, log_x, p)
        inside = getattr(self.base, formula)(xp, xp.log(xp.where(excess > 0, excess, 1.0)), self.inner(p))
        return xp.where(excess > 0, inside, before)

    def log_cumhaz(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        return self._shifted("log_cumhaz", xp, log_x, p, -np.inf)

    def log_cumrev(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        return self._shifted("log_cumrev", xp, log_x, p, np.inf)

    def log_sf(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        return self._shifted("log_sf", xp, log_x, p, 0.0)

    def log_cdf(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        return self._shifted("log_cdf", xp, log_x, p, -np.inf)

    def log_pdf(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        return self._shifted("log_pdf", xp, log_x, p, -np.inf)

    def log_hazard(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        return self._shifted("log_hazard", xp, log_x, p, -np.inf)

    def log_revhaz(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        return self._shifted("log_revhaz", xp, log_x, p, -np.inf)

    def child_time(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        return xp.log(xp.maximum(self._excess(xp, log_x, p), 1e-300))

    def one_cause(self, cause: str, p: Values) -> Values:
        """Every cause waits for the threshold, so they stay independent."""
        own = with_cause(self.base, cause)[0].one_cause(cause, self.inner(p))
        shifted, label = Threshold(own.family, self.parameter), self.parameter
        shift = p.handed_to(shifted, {label: label})
        return Values(shifted, own.logs | shift.logs, own.exact | shift.exact, p.xp, own.exact_gaps | shift.exact_gaps)

    def child_anchor(self, xp: Ops, log_x: Tensor, u: Tensor, p: Values) -> tuple[Tensor, Tensor]:
        """log |x − threshold|, rounded off where the two meet."""
        return log_x + xp.log((1 - p[self.parameter] * xp.exp(-log_x)) ** 2 + 1e-6) / 2, u

    def _later(self, log_excess: Array, p: Values) -> Array:
        """Under a negative threshold, a time below zero counts as zero."""
        return np.log(np.maximum(np.exp(log_excess) + p[self.parameter], 0))

    def invert_cumhaz(self, xp: Ops, u: Tensor, p: Values) -> Tensor:
        return self._later(self.base.invert_cumhaz(xp, u, self.inner(p)), p)

    def invert_cumrev(self, xp: Ops, v: Tensor, p: Values) -> Tensor:
        return self._later(self.base.invert_cumrev(xp, v, self.inner(p)), p)

    def log_mean(self, p: Values) -> Array:
        return self._later(self.base.log_mean(self.inner(p)), p)
