"""A time before which no unit fails."""

import numpy as np

from lifezoo.models.builders.base import Built, require_lifetimes, with_cause
from lifezoo.models.numerics.arrays import NUMPY, Array, Ops, Tensor
from lifezoo.models.priors.base import FromData
from lifezoo.models.tree import Ends, FamilyLike, Values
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
        require_lifetimes(self.base, "A threshold", "Fit its location, or subtract the threshold from the values.")
        self.multiplier, self.reversed = self.base.multiplier, self.base.reversed

    def child_time(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        """log(x − threshold). The density may be infinite at 0, so the gap below the first failure is kept whole."""
        if self.parameter in p.exact_gaps:
            log_first, log_gap = p.exact_gaps[self.parameter]
            excess = xp.exp(log_first) * xp.expm1(xp.minimum(log_x, 600.0) - log_first) + xp.exp(log_gap)
        else:
            excess = xp.exp(xp.minimum(log_x, 600.0)) - p[self.parameter]
        return xp.where(log_x < 600, xp.log_if_positive(excess), log_x)

    def own_time(self, xp: Ops, log_t: Tensor, p: Values) -> Tensor:
        """Under a negative threshold, a time below zero counts as zero."""
        return xp.where(
            xp.as_tensor(log_t) < 600, xp.log_if_positive(xp.exp(xp.minimum(log_t, 600.0)) + p[self.parameter]), log_t
        )

    def support_ends(self, xp: Ops, p: Values) -> Ends:
        start, end = super().support_ends(xp, p)
        return xp.log_if_positive(p[self.parameter]) if start is None else start, end

    def _shifted(self, formula: str, xp: Ops, log_x: Tensor, p: Values, before: float) -> Tensor:
        log_t = self.child_time(xp, log_x, p)
        begun = log_t > -np.inf
        return xp.where(begun, getattr(self.base, formula)(xp, xp.where(begun, log_t, 0.0), self.inner(p)), before)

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

    def one_cause(self, cause: str, p: Values) -> Values:
        """Every cause waits for the threshold, so they stay independent."""
        own = with_cause(self.base, cause)[0].one_cause(cause, self.inner(p))
        shifted, label = Threshold(own.family, self.parameter), self.parameter
        shift = p.handed_to(shifted, {label: label})
        return Values(shifted, own.logs | shift.logs, own.exact | shift.exact, p.xp, own.exact_gaps | shift.exact_gaps)

    def child_anchor(self, xp: Ops, log_x: Tensor, u: Tensor, p: Values) -> tuple[Tensor, Tensor]:
        """log |x − threshold|, rounded off where the two meet."""
        return log_x + xp.log((1 - p[self.parameter] * xp.exp(-log_x)) ** 2 + 1e-6) / 2, u

    def invert_cumrev(self, xp: Ops, v: Tensor, p: Values) -> Tensor:
        return self.own_time(xp, self.base.invert_cumrev(xp, v, self.inner(p)), p)

    def log_mean(self, p: Values) -> Array:
        return self.own_time(NUMPY, self.base.log_mean(self.inner(p)), p)
