"""A population in which only some units can fail."""

import numpy as np

from lifezoo.models.builders.base import Built
from lifezoo.models.numerics.arrays import Array, Ops, Tensor
from lifezoo.models.priors import Beta
from lifezoo.models.tree import Ends, Sightings, Values
from lifezoo.models.tree.parameter import PROPORTION, Parameter


class Limited(Built):
    """F(x) = fraction·F₀(x): the other units never fail.

    Its mean is infinite, and so is a percentile beyond the fraction.

    Parameters
    ----------
    family : Family or str
        The family to build on, whose functions are F₀ and S₀.
    parameter : str, optional
        Another name for the added parameter, in case its usual one is taken.

    Examples
    --------
    >>> print(f"{lz.Limited(lz.Weibull)(shape=2, scale=10, fraction=0.3).cdf(1000):.2f}")
    0.30
    """

    law_latex = r"F(x) = <new> \cdot F_0(x)"
    on_paper_of_child = True
    adds = Parameter("fraction", PROPORTION, default=Beta(0.5, 0.5))

    def log_cdf(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        return p.log(self.parameter) + self.base.log_cdf(xp, log_x, self.inner(p))

    def log_sf(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        log_fraction, log_cdf = p.log(self.parameter), self.log_cdf(xp, log_x, p)
        immune = xp.where(log_fraction < 0, xp.log1mexp(xp.minimum(log_fraction, -1e-300)), -np.inf)
        both = xp.log_sum(immune, log_fraction + self.base.log_sf(xp, log_x, self.inner(p)))
        return xp.where(log_cdf < -1, xp.log1mexp(xp.minimum(log_cdf, -0.5)), both)

    def log_pdf(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        return p.log(self.parameter) + self.base.log_pdf(xp, log_x, self.inner(p))

    def log_revhaz(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        return self.base.log_revhaz(xp, log_x, self.inner(p)) + 0 * p.log(self.parameter)

    def log_hazard(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        return self.log_pdf(xp, log_x, p) - self.log_sf(xp, log_x, p)

    def invert_cumhaz(self, xp: Ops, u: Tensor, p: Values) -> Tensor:
        log_cdf = xp.log_complement(u) - p.log(self.parameter)
        inside = self.base.inverse_log_cdf(xp, np.minimum(log_cdf, -1e-300), self.inner(p))
        return np.where(log_cdf < 0, inside, np.inf)

    def support_ends(self, xp: Ops, p: Values) -> Ends:
        return super().support_ends(xp, p)[0], None

    def child_sightings(self, key: str, seen: Sightings) -> Sightings:
        """A unit that has not failed may be one that cannot."""
        return seen._replace(alive_at=np.where(np.isnan(seen.failed_by), np.nan, seen.alive_at))

    def hazard_jumps(self, xp: Ops, p: Values) -> list[Tensor]:
        end = super().support_ends(xp, p)[1]
        return super().hazard_jumps(xp, p) + ([] if end is None else [end])

    def log_mean(self, p: Values) -> Array:
        return np.where(p.log(self.parameter) < 0, np.inf, self.base.log_mean(self.inner(p)))
