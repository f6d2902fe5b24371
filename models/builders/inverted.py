"""The law of the reciprocal."""

from collections.abc import Iterable
from dataclasses import replace

from lifezoo.models.builders.base import Built, require_lifetimes
from lifezoo.models.numerics.arrays import Ops, Tensor
from lifezoo.models.tree import Ends, FamilyLike, Parameter, Sightings, Values


class Inverted(Built):
    """The law of 1/X, so F(x) = S₀(1/x). The parameters are those of X.

    Parameters
    ----------
    family : Family or str
        The family to build on, whose functions are F₀ and S₀.

    Examples
    --------
    >>> print(f"{lz.Inverted(lz.Exponential)(rate=2).cdf(1):.4f}")
    0.1353
    """

    law_latex = r"F(x) = S_0(1/x)"

    def __init__(self, family: FamilyLike) -> None:
        super().__init__(family)
        require_lifetimes(self.base, "The law of 1/X", "For minima, change the sign of the values.")
        self.multiplier, self.reversed = self.base.multiplier, not self.base.reversed
        self.single_peaked = self.base.single_peaked

    def _declare(self, records: Iterable[Parameter]) -> None:
        super()._declare(replace(record, time_power=0 - record.time_power) for record in records)

    def log_cumhaz(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        return self.base.log_cumrev(xp, -log_x, self.inner(p))

    def log_cumrev(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        return self.base.log_cumhaz(xp, -log_x, self.inner(p))

    def log_sf(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        return self.base.log_cdf(xp, -log_x, self.inner(p))

    def log_cdf(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        return self.base.log_sf(xp, -log_x, self.inner(p))

    def log_pdf(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        return self.base.log_pdf(xp, -log_x, self.inner(p)) - 2 * log_x

    def log_hazard(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        return self.base.log_revhaz(xp, -log_x, self.inner(p)) - 2 * log_x

    def log_revhaz(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        return self.base.log_hazard(xp, -log_x, self.inner(p)) - 2 * log_x

    def child_time(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        return -log_x

    def own_time(self, xp: Ops, log_t: Tensor, p: Values) -> Tensor:
        return -log_t

    def support_ends(self, xp: Ops, p: Values) -> Ends:
        return super().support_ends(xp, p)[::-1]

    def hazard_jumps(self, xp: Ops, p: Values) -> list[Tensor]:
        """If some units of the base never fail, that share fails here at once."""
        return super().hazard_jumps(xp, p) + ([-700.0] if self.base.proportions else [])

    def child_sightings(self, key: str, seen: Sightings) -> Sightings:
        return Sightings(seen.alive_at, seen.failed_by, seen.causes)

    def child_anchor(self, xp: Ops, log_x: Tensor, u: Tensor, p: Values) -> tuple[Tensor, Tensor]:
        return -log_x, xp.flip(u)

    def invert_cumhaz(self, xp: Ops, u: Tensor, p: Values) -> Tensor:
        return -self.base.invert_cumrev(xp, u, self.inner(p))

    def invert_cumrev(self, xp: Ops, v: Tensor, p: Values) -> Tensor:
        return -self.base.invert_cumhaz(xp, v, self.inner(p))
