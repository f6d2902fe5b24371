"""Competing causes of failure."""

from collections.abc import Iterable, Mapping
from functools import reduce

import numpy as np

from lifezoo.models.basics.display import marked
from lifezoo.models.builders.base import density_jumps
from lifezoo.models.builders.composite import Composite
from lifezoo.models.numerics.arrays import NUMPY, Array, Ops, Tensor, quiet
from lifezoo.models.tree import Ends, FamilyLike, Sightings, Values
from lifezoo.models.tree.ageing import FOREVER, log_expectation, where_finite


class Competing(Composite):
    """A unit fails at the first of several independent causes, so S is the product of theirs.

    Parameters
    ----------
    parts : dict
        The family of each cause, by name. A cause's parameters carry its name.
    shared : list of str
        Parameters that have one value for all causes.

    Examples
    --------
    >>> lz.Competing({"surge": lz.Weibull, "wearout": lz.Weibull}, shared=["shape"]).parameters
    ('shape', 'surge_scale', 'wearout_scale')
    """

    noun = "cause"
    independent_causes = True

    def __init__(self, parts: Mapping[str, FamilyLike], shared: Iterable[str] | str = ()) -> None:
        super().__init__(parts, shared)
        self.cause_names = tuple(self.parts)
        self.single_peaked = all(part.single_peaked for part in self.parts.values())

    def log_cumhaz(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        return xp.log_total([q.family.log_cumhaz(xp, log_x, q) for q in self.split(p)])

    def log_sf(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        return sum(q.family.log_sf(xp, log_x, q) for q in self.split(p))

    def log_hazard(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        return xp.log_total([q.family.log_hazard(xp, log_x, q) for q in self.split(p)])

    def log_cumhaz_and_hazard(self, xp: Ops, log_x: Tensor, p: Values) -> tuple[Tensor, Tensor]:
        levels, hazards = zip(*(q.family.log_cumhaz_and_hazard(xp, log_x, q) for q in self.split(p)), strict=True)
        return xp.log_total(levels), xp.log_total(hazards)

    @property
    def all_fail(self) -> bool:
        return any(part.all_fail for part in self.parts.values())

    def first_guess(self, u: Array, p: Values) -> Array:
        """The first time at which one cause has its share of the cumulative hazard, which a few have most of."""
        if self.axis.signed:
            return self.frame(NUMPY, p)[0]
        own = u - np.log(len(self.parts)) / 2
        return self.axis.finite(reduce(np.fmin, (q.family.invert_cumhaz(NUMPY, own, q) for q in self.split(p))))

    def log_cause_hazard(self, cause: str, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        return self.parts[cause].log_hazard(xp, log_x, self.child_values(cause, p))

    def cause_of(self, path: tuple[str, ...]) -> str | None:
        return path[0] if path else None

    def child_sightings(self, key: str, seen: Sightings) -> Sightings:
        """A unit that is alive has survived every cause, but a failure speaks only of its own."""
        own = self._starts_together or (seen.causes is not None and seen.causes == key)
        return Sightings(np.where(own, seen.failed_by, np.nan), seen.alive_at, None)

    def one_cause(self, cause: str, p: Values) -> Values:
        return self.child_values(cause, p)

    def support_ends(self, xp: Ops, p: Values) -> Ends:
        ends = [end for part in self.split(p) if (end := part.family.support_ends(xp, part)[1]) is not None]
        return self._outer_end(xp, p, 0, xp.minimum), reduce(xp.minimum, ends) if ends else None

    def _from_cause(self, cause: str, p: Values, log_end: Array, power: int) -> Array:
        """log E[X^power; the unit fails from this cause by the end].

        It averages the others' survival over this cause's own time, whose inverse is far cheaper than the whole one's.
        """
        others = [self.child_values(key, p) for key in self.parts if key != cause]

        def log_function(log_x: Array, rows: Array) -> Tensor:
            alive = sum(part.family.log_sf(NUMPY, log_x, part.take(rows)) for part in others)
            return alive + log_x if power else alive

        jumps = [jump for part in others for jump in density_jumps(NUMPY, part)]
        own = self.child_values(cause, p)
        return log_expectation(own, log_function, jumps + own.family.hazard_jumps(NUMPY, own), log_end=log_end)

    def _nearly_all_failed(self, p: Values) -> Array:
        """A log time at which at most e^−40 are alive."""
        return reduce(
            np.fmin, (q.family.invert_cumhaz(NUMPY, np.log(40.0), q) for q in self.split(p)), np.array(self.axis.far)
        )

    @quiet
    def log_incidence(self, cause: str, log_t: float, p: Values) -> Array:
        flat = self.flatten(p)
        log_end = np.minimum(self._nearly_all_failed(flat), log_t)
        return self._from_cause(cause, flat, log_end, 0).reshape(self.value_shape(p))

    @quiet
    def log_mean(self, p: Values) -> Array:
        def over_causes(flat: Values) -> Array:
            log_end, typical = self._nearly_all_failed(flat), self.first_guess(np.zeros(()), flat)
            heavy = log_end + self.log_sf(NUMPY, log_end, flat) > typical - 25  # then those few make up much of it
            log_end = np.where(heavy, FOREVER, log_end)
            return reduce(np.logaddexp, (self._from_cause(cause, flat, log_end, 1) for cause in self.parts))

        return where_finite(p, over_causes)

    def law_lines(self, used: Iterable[str]) -> list[str]:
        product = r"\,".join(f"S_{{{marked(label)}}}(x)" for label in self.parts)
        return [f"S(x) &= {product}", *self.part_laws(used)]
