"""One prior for each parameter of a family: checked, completed with defaults, and put in order."""

from collections.abc import Mapping
from graphlib import CycleError, TopologicalSorter
from typing import TypeAlias

import numpy as np

from lifezoo.models.basics import validation
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.basics.plain import literal
from lifezoo.models.joint_priors.bounds import bounds, check_support
from lifezoo.models.joint_priors.recipes import Recipe
from lifezoo.models.priors import Uniform
from lifezoo.models.priors.base import Continuous, FromData, Prior
from lifezoo.models.priors.continuous import Centred, Flat, LogFlat, LogNormal, Normal, Positive
from lifezoo.models.priors.discrete import Discrete, StickBreaking
from lifezoo.models.priors.foreign import above_zero, from_foreign, is_foreign
from lifezoo.models.regression.parameter_map import ParameterMap
from lifezoo.models.samples.sample import Sample
from lifezoo.models.tree import Family, Parameterized, Role
from lifezoo.models.tree.distribution import Distribution
from lifezoo.models.tree.parameter import PROPORTION, SHIFT

Priors: TypeAlias = Mapping[str, Prior | float]


def default_prior(mapping: Parameterized, name: str) -> Prior | float:
    """Weakly informative for a shape, and flat on the log of a scale."""
    return _checked(mapping, name, mapping.parameter_table[name].default)


def stated(mapping: ParameterMap, sample: Sample | None, priors: object) -> dict[str, object]:
    """What a `priors=` argument says, with any recipe worked out."""
    if priors is None:
        return {}
    if not isinstance(priors, Mapping):
        raise LifezooError(f'priors must be a dict such as {{"shape": P.Gamma(2, 1)}}, not {validation.shown(priors)}.')
    given = priors.resolve(mapping.owner, sample) if isinstance(priors, Recipe) else dict(priors)
    mapping.check_names(given)
    return given


def amended(mapping: ParameterMap, old: Mapping[str, object], new: Mapping[str, object]) -> dict[str, object]:
    """The new priors, and the old for the rest. A prior on an alias replaces one on the scale."""
    return {name: prior for name, prior in old.items() if mapping.partner(name) not in new} | dict(new)


def completed(mapping: ParameterMap, sample: Sample | None, priors: object) -> dict[str, Prior | float]:
    given = stated(mapping, sample, priors)
    joint: dict[str, Prior | float] = {}
    for name in mapping.parameters:
        used = str(mapping.partner(name)) if mapping.partner(name) in given else name
        joint[used] = _checked(mapping, used, given[used]) if used in given else default_prior(mapping, name)
    if sample is not None and sample.size:
        joint = _placed(mapping, sample, joint)
    mixed = [name for name, prior in joint.items() if isinstance(prior, StickBreaking)]
    if len(mixed) > 2:
        raise LifezooError("At most two parameters can have a StickBreaking prior.")
    if mixed and any(isinstance(prior, Discrete) for prior in joint.values()):
        raise LifezooError("Discrete and StickBreaking priors cannot be used in one model. Choose one.")
    if mixed and not _can_be_mixed(mapping):
        raise LifezooError(
            f"A StickBreaking prior needs a family with no parts, covariates or bounds, not {mapping!r}."
        )
    for name, prior in joint.items():
        for parent in parents(prior):
            mapping.check_names([parent])
            if parent not in joint:
                raise LifezooError(
                    f"The prior of {name} depends on {parent}, which has no prior of its own. "
                    f"Put a prior on {parent} in place of {mapping.partner(parent)}."
                )
            if parent in mixed or (mapping.is_real(parent) and not isinstance(prior, Centred)):
                raise LifezooError(f"The prior of {name} cannot depend on {parent}: it is not one positive value.")
    in_order(joint)
    return joint


def _can_be_mixed(mapping: ParameterMap) -> bool:
    unbounded = all(
        each.role == Role.ORDINARY and each.domain != PROPORTION for each in mapping.parameter_table.values()
    )
    return unbounded and all(len(node.family.children) < 2 for node in mapping.family.walk())


def _placed(mapping: ParameterMap, sample: Sample, joint: Priors) -> dict[str, Prior | float]:
    """With the defaults that depend on the times filled in, and all checked against what the data allow."""
    check_support(mapping, sample)
    limits, placed = bounds(mapping, sample, joint, joint), dict(joint)
    for name, prior in joint.items():
        if isinstance(prior, FromData):
            placed[name] = around_the_data(mapping, sample, name)
        elif name in limits and limits[name].log_high < np.inf:
            high, real = float(np.exp(limits[name].log_high)), mapping.is_real(name)
            low = (
                prior
                if isinstance(prior, float)
                else min(prior.values)
                if isinstance(prior, Discrete)
                else prior.support(real)[0]
                if isinstance(prior, Continuous)
                else 0
            )
            if low > high * (1 + 1e-15) or (low >= high * (1 - 1e-15) and (real or isinstance(prior, Continuous))):
                why = f"the first failure, at {high:g}" if limits[name].at_data else f"{high:g}"
                raise LifezooError(f"{name} must lie below {why}, but it is given as {literal(prior)}.")
    return placed


def around_the_data(mapping: ParameterMap, sample: Sample, name: str) -> Prior | float:
    """A threshold is uniform up to the first failure. A scale is lognormal, and much wider than the times."""
    if predictor := mapping.coefficients.get(name):
        usual = around_the_data(ParameterMap(mapping.family), sample, predictor.parameter.label)
        return _checked(mapping, name, predictor.default_prior(name, usual, mapping.spans))
    low, high = np.log(sample.marks[[0, -1]])
    if mapping.parameter_table[name].domain == SHIFT:
        bound = bounds(mapping, sample, [name], [name]).get(name)
        first = sample.rows.high.min() if sample.failures else sample.marks[-1]
        return Uniform(0, float(f"{np.exp(bound.log_high):.15g}") if bound else float(first))
    power = mapping.parameter_table[name].time_power
    centre, spread = round(float(power * (low + high) / 2), 3), round(float(abs(power) * (1 + (high - low) / 2)), 3)
    return Normal(centre, spread) if mapping.is_real(name) else LogNormal(centre, spread)


def _checked(mapping: Parameterized, name: str, prior: object) -> Prior | float:
    if validation.is_number(prior):
        return mapping.check_value(name, prior)
    signed = mapping.is_real(name) and not mapping.is_plain and not mapping.parameter_table[name].is_alias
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
    try:
        return list(TopologicalSorter({name: parents(p) for name, p in priors.items()}).static_order())
    except CycleError as error:
        circle = " → ".join(error.args[1])
        raise LifezooError(f"The priors depend on each other in a circle ({circle}). Break it.") from None


def improper(priors: Priors) -> list[str]:
    return [name for name, prior in priors.items() if isinstance(prior, Prior) and not prior.proper]


def flattened(mapping: ParameterMap, priors: Priors) -> Priors:
    """What maximum likelihood works under: the known values, and no other limit but the sign of a threshold."""

    def flat(name: str, prior: Prior) -> Prior:
        if not mapping.is_real(name):
            return LogFlat()
        lowest = prior.support(True)[0] if isinstance(prior, Continuous) else 0
        return Uniform(0, 1e300) if mapping.parameter_table[name].domain == SHIFT and lowest >= 0 else Flat()

    return {name: prior if isinstance(prior, float) else flat(name, prior) for name, prior in priors.items()}


def collapsed(priors: Priors) -> Priors:
    """The priors of the same model with a single component."""
    return {name: prior.base if isinstance(prior, StickBreaking) else prior for name, prior in priors.items()}
