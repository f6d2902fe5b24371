"""One population out of a fit with covariates or causes. It shares the fit's posterior, seen through a function."""

from collections import Counter
from collections.abc import Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from lifezoo.inference.posterior.effects import with_effects
from lifezoo.inference.posterior.weighted import View
from lifezoo.models.basics import validation
from lifezoo.models.basics.display import plural
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.builders.base import with_cause
from lifezoo.models.joint_priors.completion import default_prior
from lifezoo.models.model import Model
from lifezoo.models.numerics.arrays import NUMPY, quiet
from lifezoo.models.regression.parameter_map import as_map
from lifezoo.models.samples.conditions import Condition, NewGroup, StepStress, condition, shown
from lifezoo.models.samples.sample import Sample
from lifezoo.models.schemes.subsets import NoUnits, Untested, of_one_cause, selected
from lifezoo.models.tree import Role, Values


class Narrowing(NamedTuple):
    model: Model
    """The population's family and its own units. The priors only tell which parameters are known."""
    view: View
    rows: tuple[tuple[str, str], ...]
    """What is shown about it."""
    conditions: tuple[tuple[str, Condition], ...] = ()
    latent: bool = False
    """Whether the view needs a score for a random effect."""


@quiet
def at_conditions(model: Model, typical: Values, given: Mapping[str, object]) -> Narrowing:
    mapping, sample = model.mapping, model.sample
    if not mapping.formulas and not (sample.of_repairs and given):  # a fleet's systems can be chosen by name
        raise LifezooError(
            'This fit is of one population. For covariates, give the model a formula: "scale ~ log(volts)".'
        )
    conditions = {validation.choice("covariate", n, sample.covariate_names): condition(n, v) for n, v in given.items()}
    view = partial(_under, model, conditions)
    p = view(typical)
    if (own := selected(sample, conditions)) is None:
        span = p.family.invert_cumhaz(NUMPY, np.array([-4.0, 1.1]), p)
        own = NoUnits(Untested(), {"span": sample.axis.value(sample.axis.finite(span))}, unit=sample.unit)
    rows = [("condition", shown(conditions))] if conditions else []
    rows += [
        ("extrapolation", text)
        for name in mapping.fixed_covariates
        if (text := _beyond(sample, name, conditions[name]))
    ]
    steps = {name: float(p[name][0]) for name in p.family.with_role(Role.CHANGE)}
    return Narrowing(
        _model(p, own, model.known | steps), view, tuple(rows), tuple(conditions.items()), bool(mapping.effects)
    )


def _under(model: Model, conditions: Mapping[str, Condition], p: Values) -> Values:
    return model.mapping.under(conditions, with_effects(model, conditions, p) if model.mapping.effects else p)


def _beyond(sample: Sample, name: str, wanted: Condition) -> str:
    """How far a stress lies outside those at which units failed."""
    tested = set(sample.covariate(name)[~sample.rows.kinds["right"]])
    seen = [level for value in tested for level in _levels(value, sample.marks[-1])]
    if not seen or not (asked := _levels(wanted, np.inf)):
        return ""
    low, high = min(seen), max(seen)
    farthest = max(asked, key=lambda level: max(low - level, level - high))
    if (gap := max(low - farthest, farthest - high)) <= 0:
        return ""
    seen_as = "in the data" if sample.axis.signed else "with failures"
    text = f"{name} = {farthest:g} lies {gap:g} {'below' if farthest < low else 'above'} the values {seen_as}"
    span = f", {low:g} to {high:g}: {gap / (high - low):.2g} times their range" if high > low else f", all {low:g}"
    return f"{text}{span}. The answers rest on the formula holding there."


def _levels(value: Condition, until: float) -> list[float]:
    if isinstance(value, StepStress):
        return [level for level, start in zip(value.levels, (0, *value.changes), strict=True) if start < until]
    return [value] if isinstance(value, int | float) else []


def one_cause(model: Model, typical: Values, cause: object) -> Narrowing:
    mapping, sample = model.mapping, model.sample
    family, name = with_cause(mapping.family, cause)
    if mapping.formulas:
        raise LifezooError(f'Choose the condition first: fit.at(…).cause("{name}").')
    view, rows = partial(family.one_cause, name), [("cause", f"{name}, as if no other acted")]
    failed = ~sample.rows.kinds["right"]
    if masked := sample.rows.count[failed & (True if sample.causes is None else ~sample.causes.astype(bool))].sum():
        rows.append(("masked", f"{plural(masked, 'failure')} of unknown cause: in the fit, but plotted as suspensions"))
    known = view(Values.from_values(model.family, model.known)).exact
    return Narrowing(_model(view(typical), of_one_cause(sample, name), known), view, tuple(rows))


def _model(p: Values, sample: Sample, known: Mapping[str, float]) -> Model:
    priors = {name: float(known[name]) if name in known else default_prior(p.family, name) for name in p.logs}
    priors = {name: prior for name, prior in priors.items() if name in as_map(p.family).family.names}
    return Model(as_map(p.family).family, sample, priors)


def usual_condition(model: Model) -> dict[str, Condition] | None:
    """For a regression, the tested condition with the most failures. The group of a random effect is a new one."""
    if not model.mapping.formulas:
        return None
    sample, names = model.sample, model.mapping.fixed_covariates
    tally: Counter[tuple[Condition, ...]] = Counter()
    for count, *row in zip(sample.rows.count * ~sample.rows.kinds["right"], *map(sample.covariate, names), strict=True):
        tally[tuple(row)] += count
    usual = dict(zip(names, tally.most_common(1)[0][0], strict=True))
    return {name: usual.get(name, NewGroup()) for name in model.mapping.covariates}
