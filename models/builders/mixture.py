"""A population of a few kinds of unit."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial, reduce
from itertools import pairwise

import numpy as np

from lifezoo.models.basics.display import marked
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.builders.base import with_cause
from lifezoo.models.builders.composite import Composite
from lifezoo.models.numerics.arrays import NUMPY, Array, Ops, Tensor, quiet
from lifezoo.models.priors import Uniform
from lifezoo.models.priors.base import FromData
from lifezoo.models.tree import Ends, Family, FamilyLike, Sightings, Values
from lifezoo.models.tree.parameter import PROPORTION, Parameter, Role


class Mixture(Composite):
    """F(x) = Σ weight·F_part(x). `Mixture({"weak": lz.Weibull, "strong": lz.Weibull})` adds `weak_weight`.

    The last part has the weight that is left. In a fit, parts of one family rise in scale in the order given.

    Parameters
    ----------
    parts : dict
        The family of each part of the population, by name. A part's parameters carry its name.
    shared : list of str
        Parameters that have one value for all parts.

    Examples
    --------
    >>> lz.Mixture({"weak": lz.Weibull, "strong": lz.Weibull}, shared=["shape"]).parameters
    ('shape', 'weak_scale', 'strong_scale', 'weak_weight')
    """

    def __init__(self, parts: Mapping[str, FamilyLike], shared: Iterable[str] | str = ()) -> None:
        super().__init__(parts, shared)
        first, *others = (part.cause_names for part in self.parts.values())
        self.cause_names = first if all(set(names) == set(first) for names in others) else ()
        alike = (
            [key for key, part in self.parts.items() if part == kind] for kind in dict.fromkeys(self.parts.values())
        )
        self.ordered_children = tuple(pair for keys in alike for pair in pairwise(keys))

    def _own_parameters(self) -> list[Parameter]:
        self.weights = tuple(f"{key}_weight" for key in self.parts)[:-1]
        return [Parameter(label, PROPORTION, default=Uniform(0, 1), role=Role.WEIGHT) for label in self.weights]

    def _declare(self, records: Iterable[Parameter]) -> None:
        """A part could leave for ever under a flat prior on its scale, so that prior is put around the data."""
        super()._declare(
            replace(record, default=FromData()) if record.time_power or record.in_units else record
            for record in records
        )

    def at(self, values: Mapping[str, float]) -> Values:
        p = super().at(values)
        if sum(p[name] for name in self.weights) > 1:
            raise LifezooError(f"{' + '.join(self.weights)} is above 1, so nothing is left for the last part.")
        return p

    def _log_weights(self, xp: Ops, p: Values) -> list[Tensor]:
        logs = [p.log(name) for name in self.weights]
        taken = reduce(xp.log_sum, logs)
        # Under a formula the weights can pass 1 together, and then they describe no population.
        return [*logs, xp.where(taken < 1e-12, xp.log1mexp(xp.minimum(taken, -1e-300)), np.nan)]

    def _mixed(self, formula: str, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        terms = (
            w + getattr(q.family, formula)(xp, log_x, q)
            for w, q in zip(self._log_weights(xp, p), self.split(p), strict=True)
        )
        return reduce(xp.log_sum, terms)

    def log_cumhaz(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        return xp.link(self._mixed("log_cdf", xp, log_x, p), self._mixed("log_sf", xp, log_x, p))

    def log_pdf(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        return self._mixed("log_pdf", xp, log_x, p)

    def _rate(
        self, rate: Callable[[Family], Callable[..., Tensor]], tail: str, xp: Ops, log_x: Tensor, p: Values
    ) -> Tensor:
        """The parts' rates, weighted by their shares of the tail. Unlike f/S, this holds however small S is."""
        parts = self.split(p)
        tails = [
            w + xp.maximum(getattr(q.family, tail)(xp, log_x, q), -1e290)
            for w, q in zip(self._log_weights(xp, p), parts, strict=True)
        ]
        top = reduce(lambda a, b: xp.where(a > b, a, b), tails)
        shares = [each - top for each in tails]
        rates = (share + rate(q.family)(xp, log_x, q) for share, q in zip(shares, parts, strict=True))
        # A part whose support lies on the other side of x has no share, whatever its rate is there.
        counted = (xp.where(share > -1e289, each, -np.inf) for share, each in zip(shares, rates, strict=True))
        return reduce(xp.log_sum, counted) - reduce(xp.log_sum, shares)

    def log_hazard(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        return self._rate(lambda part: part.log_hazard, "log_sf", xp, log_x, p)

    def log_revhaz(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        return self._rate(lambda part: part.log_revhaz, "log_cdf", xp, log_x, p)

    def log_cause_hazard(self, cause: str, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        return self._rate(
            lambda part: partial(with_cause(part, cause)[0].log_cause_hazard, cause), "log_sf", xp, log_x, p
        )

    def support_ends(self, xp: Ops, p: Values) -> Ends:
        return self._outer_end(xp, p, 0, xp.minimum), self._outer_end(xp, p, 1, xp.maximum)

    def child_sightings(self, key: str, seen: Sightings) -> Sightings:
        """Any unit may be of another part."""
        nothing = np.full_like(seen.failed_by, np.nan)
        return Sightings(seen.failed_by if self._starts_together else nothing, nothing, None)

    def first_guess(self, u: Array, p: Values) -> Array:
        if self.axis.signed:
            return self.frame(NUMPY, p)[0]
        each = (self.axis.finite(q.family.invert_cumhaz(NUMPY, u, q)) for q in self.split(p))
        return sum(
            (np.exp(w) * guess for w, guess in zip(self._log_weights(NUMPY, p), each, strict=True)), np.zeros(())
        )

    @quiet
    def log_mean(self, p: Values) -> Array:
        return reduce(
            np.logaddexp,
            (w + q.family.log_mean(q) for w, q in zip(self._log_weights(NUMPY, p), self.split(p), strict=True)),
        )

    @quiet
    def signed_mean(self, p: Values) -> Array:
        parts = zip(self._log_weights(NUMPY, p), self.split(p), strict=True)
        return sum((np.exp(log_weight) * q.family.signed_mean(q) for log_weight, q in parts), np.zeros(()))

    def law_lines(self, used: Iterable[str]) -> list[str]:
        weights = [*map(marked, self.weights), f"(1 - {' - '.join(map(marked, self.weights))})"]
        terms = (rf"{weight}\,F_{{{marked(label)}}}(x)" for weight, label in zip(weights, self.parts, strict=True))
        return [f"F(x) &= {' + '.join(terms)}", *self.part_laws(used)]
