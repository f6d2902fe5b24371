"""One prior for each parameter of a family: checked, completed with defaults, and put in order."""

from collections.abc import Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from typing import TypeAlias

import numpy as np

from lifezoo.models.basics import validation
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.basics.plain import literal
from lifezoo.models.joint_priors.constraints import Constraint, check_support, constraints
from lifezoo.models.joint_priors.statements import stated, widened
from lifezoo.models.numerics.arrays import NUMPY, quiet
from lifezoo.models.priors import HalfNormal, Uniform
from lifezoo.models.priors.base import Continuous, FromData, Prior
from lifezoo.models.priors.continuous import Flat, LogFlat, LogNormal, Mirrored, Normal, Positive
from lifezoo.models.priors.discrete import Discrete, StickBreaking
from lifezoo.models.priors.foreign import above_zero, from_foreign, is_foreign
from lifezoo.models.regression.parameter_map import ParameterMap
from lifezoo.models.samples.sample import Sample
from lifezoo.models.tree import Family, Parameterized, Role, Values
from lifezoo.models.tree.distribution import Distribution
from lifezoo.models.tree.parameter import PROPORTION, SHIFT

Priors: TypeAlias = Mapping[str, Prior | float]


def default_prior(mapping: Parameterized, name: str) -> Prior | float:
    """Weakly informative for a shape, and flat on the log of a scale."""
    default = mapping.parameter_table[name].default
    return Flat() if default is None else _checked(mapping, name, default)  # what a prior brings has none


def known_in(priors: Priors) -> dict[str, float]:
    return {str(name): prior for name, prior in priors.items() if isinstance(prior, float)}


def completed(mapping: ParameterMap, sample: Sample | None, priors: object) -> dict[str, Prior | float]:
    given = stated(mapping, sample, priors)
    mapping, keys = widened(mapping, given), {name: name for name in given}
    for label, each in mapping.stand_ins.items():
        if twice := {each.replaced, mapping.partner(each.replaced)} & set(given):
            raise LifezooError(f"The prior on {label} takes the place of that on {twice.pop()}. Give only one of them.")
    joint: dict[str, Prior | float] = {}
    for name in mapping.parameters:
        used = str(mapping.partner(name)) if mapping.partner(name) in given else name
        joint[keys.get(used, used)] = (
            _checked(mapping, used, given[used]) if used in given else default_prior(mapping, name)
        )
    if sample is not None and sample.size:
        joint = _placed(mapping, sample, joint)
    mixed = [name for name, prior in joint.items() if isinstance(prior, StickBreaking)]
    if len(mixed) > 2:
        raise LifezooError("At most two parameters can have a StickBreaking prior.")
    if mixed and any(isinstance(prior, Discrete) for prior in joint.values()):
        raise LifezooError("Discrete and StickBreaking priors cannot be used in one model. Choose one.")
    if mixed and not _can_be_mixed(mapping):
        raise LifezooError(
            f"A StickBreaking prior needs a lifetime family with no parts, covariates or bounds, not {mapping!r}."
        )
    for name, prior in joint.items():
        for parent in parents(prior):
            assert isinstance(prior, Prior)
            mapping.check_names([parent])
            if parent not in joint:
                raise LifezooError(
                    f"The prior of {name} depends on {parent}, which has no prior of its own. "
                    f"Put a prior on {parent} in place of {mapping.partner(parent)}."
                )
            if parent in mixed or (mapping.is_real(parent) and not prior.takes_real(parent)):
                raise LifezooError(f"The prior of {name} cannot depend on {parent}: it is not one positive value.")
    in_order(joint)
    return joint


def _can_be_mixed(mapping: ParameterMap) -> bool:
    unbounded = all(
        each.role == Role.ORDINARY and each.domain != PROPORTION and not each.domain.is_narrowed
        for each in mapping.parameter_table.values()
    )
    return (
        unbounded
        and not mapping.family.axis.signed
        and all(len(node.family.children) < 2 for node in mapping.family.walk())
    )


def _placed(mapping: ParameterMap, sample: Sample, joint: Priors) -> dict[str, Prior | float]:
    """With the defaults that depend on the times filled in, and all checked against what the data allow."""
    check_support(mapping, sample)
    for constraint in constraints(mapping, sample, joint):
        if constraint.upper and not constraint.needs and constraint.label not in mapping.coefficients:
            _check_below(mapping, constraint, joint[constraint.label])
    return {n: around_the_data(mapping, sample, n) if isinstance(p, FromData) else p for n, p in joint.items()}


@quiet
def _check_below(mapping: ParameterMap, constraint: Constraint, prior: Prior | float) -> None:
    domain = mapping.parameter_table[constraint.label].domain
    limit, lowest = constraint.limit(Values(mapping.owner, {})), domain.stored(NUMPY, _lowest(prior, domain.real))
    # A value may lie on the limit, but a range must reach below it, and so must a threshold.
    if lowest > limit or ((domain.real or isinstance(prior, Continuous)) and np.isclose(lowest, limit, 1e-15, 0)):
        where = "the first failure, at " if constraint.from_data else ""
        raise LifezooError(
            f"{constraint.label} must lie below {where}{domain.value(NUMPY, limit):g}, "
            f"but it is given as {literal(prior)}."
        )


def _lowest(prior: Prior | float, real: bool) -> float:
    if isinstance(prior, Continuous):
        return prior.support(real)[0]
    if isinstance(prior, Discrete):
        return min(prior.values)
    return 0.0 if isinstance(prior, Prior) else prior


def around_the_data(mapping: ParameterMap, sample: Sample, name: str) -> Prior | float:
    """A threshold is uniform up to the first failure. A scale is lognormal, and much wider than the times."""
    if predictor := mapping.coefficients.get(name):
        usual = around_the_data(ParameterMap(mapping.family), sample, predictor.parameter.label)
        return _checked(mapping, name, predictor.default_prior(name, usual, mapping.spans))
    (low, high), power = sample.axis.position(sample.marks[[0, -1]]), mapping.parameter_table[name].time_power
    if mapping.parameter_table[name].in_units:
        unit = sample.unit_of_spread
        if mapping.parameter_table[name].role == Role.SPREAD:
            return HalfNormal(unit)
        return Normal((low + high) / 2, unit + (high - low) / 2) if power else LogNormal(float(np.log(unit / 2)), 1.5)
    if mapping.parameter_table[name].domain == SHIFT:
        starts = (
            c for c in constraints(mapping, sample, mapping.parameters) if c.label == name and c.upper and not c.needs
        )
        if firsts := [c.log_first(Values(mapping.owner, {})) for c in starts]:
            return Uniform(0, float(f"{np.exp(min(firsts)):.15g}"))
        first = sample.rows.high.min() if sample.failures else sample.marks[-1]
        return Uniform(0, float(first if power > 0 else 1 / sample.marks[-1]))
    centre, spread = round(float(power * (low + high) / 2), 3), round(float(abs(power) * (1 + (high - low) / 2)), 3)
    return Normal(centre, spread) if mapping.is_real(name) else LogNormal(centre, spread)


def _checked(mapping: Parameterized, name: str, prior: object) -> Prior | float:
    if validation.is_number(prior):
        return mapping.check_value(name, prior)
    record = mapping.parameter_table[name]
    signed = mapping.is_real(name) and not record.is_alias and (record.in_units or not mapping.is_plain)
    if signed and isinstance(prior, Positive) and not isinstance(prior, Flat):
        prior = above_zero(prior, name)
    if isinstance(prior, Prior):
        return prior.adapted(name, mapping.is_real(name))
    if isinstance(prior, Distribution | Family):
        raise LifezooError(f"{prior!r} is a lifetime family, not a prior. Priors are in lz.priors.")
    if is_foreign(prior):
        return from_foreign(prior, name, mapping.is_real(name))
    raise LifezooError(
        f"The prior of {name} is {validation.shown(prior)}. Give a number, a prior such as P.Gamma(2, 1) or "
        "P.Discrete([1, 2]), a frozen SciPy or PreliZ distribution, or one like pm.Gamma.dist(2, 1)."
    )


def parents(prior: Prior | float) -> tuple[str, ...]:
    return prior.parents if isinstance(prior, Prior) else ()


def in_order(priors: Priors) -> list[str]:
    """The parameters, each after those that its prior depends on."""
    return ordered({name: parents(prior) for name, prior in priors.items()})


def ordered(needs: Mapping[str, Sequence[str]]) -> list[str]:
    """The keys, each after those that it needs."""
    try:
        return [name for name in TopologicalSorter(needs).static_order() if name in needs]
    except CycleError as error:
        circle = " → ".join(error.args[1])
        raise LifezooError(f"The priors depend on each other in a circle ({circle}). Break it.") from None


def improper(priors: Priors) -> list[str]:
    return [name for name, prior in priors.items() if isinstance(prior, Prior) and not prior.proper]


def flattened(mapping: ParameterMap, priors: Priors, unit: float) -> tuple[Priors, list[Constraint]]:
    """What maximum likelihood works under: the known values, and the sign of a threshold unless its prior frees it."""
    free = {name: prior for name, prior in priors.items() if isinstance(prior, Prior)}
    thresholds = [name for name in free if mapping.parameter_table[name].domain == SHIFT]
    signs = [Constraint(name, False, attainable=False) for name in thresholds if _lowest(free[name], True) >= 0]
    flat: dict[str, Prior | float] = {name: Flat() if mapping.is_real(name) else LogFlat() for name in free}
    for record in (mapping.parameter_table[name] for name in free):
        if record.role == Role.SPREAD:
            flat[record.label] = Mirrored(unit if record.in_units else 1.0)
        elif record.role == Role.HYPER:
            flat[record.label] = 1.0
    return {**priors, **flat}, signs


def collapsed(priors: Priors) -> Priors:
    """The priors of the same model with a single component."""
    return {name: prior.base if isinstance(prior, StickBreaking) else prior for name, prior in priors.items()}
