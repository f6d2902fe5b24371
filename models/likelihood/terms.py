"""The likelihood as a textbook writes it: a term for each kind of row, which is a product of factors.

    Π f(x_i) · Π S(t_j)^a_j · Π F(u_j)^b_j · Π (F(high_j) − F(low_j))^c_j · Π P(cause_j | time_j)

A truncated unit is divided by the probability of being listed: S(entry), or F(cutoff) − F(entry).
This is its only definition. `log_terms` evaluates it row by row, and `folded` gathers equal factors into a short sum.
Factors that depend on the scheme alone, such as n!/(n − r)!, are left out.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.numerics.arrays import Array, Ops, Tensor, quiet
from lifezoo.models.regression.parameter_map import ParameterMap
from lifezoo.models.samples.sample import Sample
from lifezoo.models.tree import Family, Values
from lifezoo.models.tree.axis import Axis


class Function(NamedTuple):
    """One of a family's formulas, as a factor of the likelihood uses it."""

    name: str
    times: int = 1
    """The number of times that it takes."""
    cause: str = ""
    work: int = 1
    """About how many evaluations of the law it takes."""
    part: str = ""
    """The child of the family whose formula it is, if it is not that of the whole."""

    def __call__(self, log_times: Sequence[Tensor], p: Values) -> Tensor:
        return self.of_own_law(log_times, p.family.child_values(self.part, p) if self.part else p)

    def of_own_law(self, log_times: Sequence[Tensor], p: Values) -> Tensor:
        formula = getattr(p.family, self.name)
        return formula(self.cause, p.xp, *log_times, p) if self.cause else formula(p.xp, *log_times, p)


PDF, HAZARD, REVHAZ, SF, CDF = map(Function, ("log_pdf", "log_hazard", "log_revhaz", "log_sf", "log_cdf"))
BETWEEN = Function("log_between", times=2)
TAIL_OF = {HAZARD: SF, REVHAZ: CDF}
"""The density is either rate times its tail."""


@dataclass(frozen=True)
class Kind:
    name: str
    """It names the data in `to_pymc`."""
    function: Function
    latex: str
    """# stands for the exponent of a row with a count."""
    power: float = 1.0


_STEP = r"\prod_{\text{steps}} \frac{f(x_i)}{S(x_i)} \left[\frac{S(x_i)}{S(x_{i-1})}\right]^{\gamma_i}"
FAILURE = Kind("failure", PDF, r"\prod_{\text{failed}} f(x_i)#")
SUSPENSION = Kind("suspension", SF, r"\prod_{\text{running}} S(t_i)#")
LEFT_CENSORED = Kind("left_censored", CDF, r"\prod_{\text{failed before}} F(t_i)#")
INTERVAL = Kind("interval", BETWEEN, r"\prod_{\text{intervals}} [F(b_i) - F(a_i)]#")
ENTRY = Kind("entry", SF, r"\prod_{\text{entered late}} [1/S(e_i)]#", power=-1.0)
CUTOFF = Kind("cutoff", CDF, r"\prod_{\text{truncated}} [1/F(u_i)]#", power=-1.0)
WINDOW = Kind("window", BETWEEN, r"\prod_{\text{truncated on both sides}} [1/(F(u_i) - F(e_i))]#", power=-1.0)
STEP, DUAL_STEP = Kind("sequence", HAZARD, _STEP), Kind("sequence", REVHAZ, _STEP.replace("S(", "F("))
SHARE = Function("log_share")
CAUSE = Kind("cause", SHARE, r"\prod_{\text{cause known}} [h_{c_i}(x_i)/h(x_i)]#")
INTERVAL_CAUSE = Kind(
    "interval_cause", Function("log_share_between", 2, work=30), r"\prod_{\text{cause known}} P(c_i \mid a_i, b_i)#"
)


class Factor(NamedTuple):
    function: Function
    log_times: list[Tensor]
    power: Tensor


class Term(NamedTuple):
    """The rows of one kind. A row may be in several terms, as a failure that entered late and has a cause is."""

    kind: Kind
    rows: Array
    """Positions in `sample.rows`."""
    weights: Array
    """The number of units in each."""
    columns: Mapping[str, Array]
    """"times"; or "starts" and "ends"; or, for a sequence, "times" and "gammas"."""
    axis: Axis
    cause: str = ""

    def factors(self, xp: Ops, columns: Mapping[str, Tensor]) -> list[Factor]:
        """Those of one unit of each row. `columns` holds the term's own as arrays or tensors, rows first."""
        function = self.kind.function._replace(cause=self.cause) if self.cause else self.kind.function
        if "gammas" not in columns:
            return [Factor(function, [self.axis.position(times, xp) for times in columns.values()], self.kind.power)]
        log_x, gammas = self.axis.position(columns["times"], xp), columns["gammas"]
        previous = xp.concatenate([log_x[:1], log_x[:-1]])
        carried = xp.concatenate([0 * gammas[:1], gammas[1:]])  # the first step has no step before it
        tail = TAIL_OF[function]
        return [Factor(function, [log_x], 1.0), Factor(tail, [log_x], gammas), Factor(tail, [previous], -carried)]


def terms(sample: Sample, family: Family | None) -> Iterator[Term]:
    """Causes count only under a family that has them."""
    sample = sample.on(family.axis) if family else sample
    rows, count, axis = sample.rows, len(sample.units.low), sample.axis

    def term(kind: Kind, mask: Array, cause: str = "", **columns: Array) -> Iterator[Term]:
        if len(chosen := np.flatnonzero(mask)):
            yield Term(
                kind, chosen, rows.count[chosen], {n: values[chosen] for n, values in columns.items()}, axis, cause
            )

    kinds = sample.units.kinds
    yield from term(FAILURE, kinds["failure"], times=rows.low)
    yield from term(SUSPENSION, kinds["right"], times=rows.low)
    yield from term(LEFT_CENSORED, kinds["left"], times=rows.high)
    yield from term(INTERVAL, kinds["interval"], starts=rows.low, ends=rows.high)
    late, cut = sample.units.late, sample.units.cutoff < np.inf
    yield from term(ENTRY, late & ~cut, times=rows.entry)
    yield from term(CUTOFF, cut & ~late, times=rows.cutoff)
    yield from term(WINDOW, cut & late, starts=rows.entry, ends=rows.cutoff)
    for steps in sample.steps:
        own = np.arange(count, count := count + len(steps.times))
        yield Term(
            DUAL_STEP if steps.dual else STEP,
            own,
            rows.count[own],
            {"times": steps.times, "gammas": steps.gammas},
            axis,
        )
    if family is None or sample.causes is None:
        return
    if not family.cause_names and any(node.family.cause_names for node in family.walk()) and any(sample.causes):
        raise LifezooError(
            f"{family!r} cannot explain the causes of the failures, since its parts do not all have the same causes. "
            "Give each part those causes, or leave them out of the sample."
        )
    for cause in family.cause_names:
        known, exact = sample.causes == cause, rows.kinds["failure"]
        yield from term(CAUSE, known & exact, cause, times=rows.low)
        yield from term(
            INTERVAL_CAUSE,
            known & ~exact,
            cause,
            starts=np.maximum(rows.low, axis.value(axis.nearly_lowest)),
            ends=rows.high,
        )


def log_terms(term: Term, columns: Mapping[str, Tensor], law: Values) -> Tensor:
    """What one unit of each row of a term adds to the log likelihood, under the law of those rows."""
    return sum(power * function(log_times, law) for function, log_times, power in term.factors(law.xp, columns))


@quiet
def pointwise(sample: Sample, mapping: ParameterMap, p: Values) -> Array:
    """The log likelihood of one unit of each of `sample.endings`: an array (rows, parameter values).

    It is conditional on any random effects, which `p` must hold.
    """
    total, features = np.zeros((len(sample.rows.low), *p.owner.value_shape(p))), mapping.features(sample)
    effects = mapping.effects_in(p, mapping.group_numbers(sample))
    for term in terms(sample, mapping.family):
        own = {label: each[term.rows] for label, each in effects.items()}
        columns = {name: values[:, None] for name, values in term.columns.items()}
        total[term.rows] += log_terms(term, columns, mapping.at_features(features[:, term.rows, None], p, own))
    return sample.rows.by_unit(total)
