"""The PyMC model that a person would write: a named variable for each prior, named data, and one Potential."""

from collections import Counter
from typing import TYPE_CHECKING

import numpy as np

from lifezoo.models.basics.display import variable_name
from lifezoo.models.basics.host import double_precision
from lifezoo.models.builders.stick_mixture import StickMixture, log_weights, mixed
from lifezoo.models.joint_priors.completion import Priors, in_order, known_in
from lifezoo.models.joint_priors.constraints import constraints, within
from lifezoo.models.likelihood.terms import log_terms, terms
from lifezoo.models.numerics.arrays import NUMPY, Tensor
from lifezoo.models.priors import Discrete, StickBreaking
from lifezoo.models.priors.base import Continuous
from lifezoo.models.priors.joint import JointDensity
from lifezoo.models.regression.parameter_map import ParameterMap
from lifezoo.models.samples.sample import Sample
from lifezoo.models.tree import Role, Values

if TYPE_CHECKING:
    import pymc as pm


def write(mapping: ParameterMap, sample: Sample, priors: Priors, prior_data: bool = False) -> "pm.Model":
    import pymc as pm

    with double_precision(), pm.Model(model=None) as model:
        p = _parameters(mapping, sample, priors, prior_data)
        total = _log_likelihood(mapping, sample, p)
        if limits := constraints(mapping, None, priors, known_in(priors)):
            total = p.xp.where(within(limits, p), total, -np.inf)
        pm.Potential("likelihood", total)
    return model


def _parameters(mapping: ParameterMap, sample: Sample, priors: Priors, prior_data: bool) -> Values:
    import pymc as pm

    from lifezoo.models.numerics.symbolic import SYMBOLIC as xp
    from lifezoo.models.pymc_models.variables import variable

    values: dict[str, Tensor] = {}
    sticks = {}
    for name in in_order(priors):
        prior, real, held = priors[name], mapping.is_real(name), variable_name(name)
        start = _typical(mapping, sample, name)
        if isinstance(prior, Continuous):
            values[name] = variable(held, prior, real, values, start, prior_data)
        elif isinstance(prior, Discrete):
            points, chances = prior.points()
            values[name] = pm.Deterministic(held, xp.as_tensor(points)[pm.Categorical(f"{held}_index", chances)])
        elif isinstance(prior, StickBreaking):
            values[name] = variable(f"{name}_atoms", prior.base, real, values, start, shape=prior.atoms)
            breaks = pm.Beta(f"{name}_sticks", *prior.sticks())
            weights = pm.Deterministic(f"{name}_weights", xp.exp(log_weights(xp, xp.log1p(-breaks))))
            sticks[name] = xp.log(weights)
            pm.Deterministic(name, (weights * values[name]).sum())
        else:  # as a Deterministic it appears among the draws, where `from_draws` looks for it
            values[name] = pm.Deterministic(held, pm.Data(f"known_{held}", np.array(prior, float)).copy())
    p = mapping.derived(Values.from_values(mapping.owner, values, xp))
    for each in mapping.stand_ins.values():
        pm.Deterministic(variable_name(each.replaced), xp.as_tensor(p[each.replaced]))
    for name, prior in priors.items():
        if isinstance(prior, JointDensity) and prior.carries:
            pm.Potential(f"joint_prior_{variable_name(name)}", xp.as_tensor(prior.log_of(xp, p)))
    for effect in mapping.effects:
        pm.modelcontext(None).add_coord(axis := variable_name(effect.grouping), effect.groups)
        scores = pm.Normal(variable_name(f"{effect.parameter.label}_z({effect.grouping})"), dims=axis)
        p.logs[effect.label] = pm.Deterministic(variable_name(effect.label), p[effect.spread] * scores, dims=axis)
    return mixed(StickMixture(mapping.family), Values(mapping.family, p.logs, xp=xp), sticks) if sticks else p


def _typical(mapping: ParameterMap, sample: Sample, name: str) -> float:
    """Where a sampler should start a parameter whose prior says nothing."""
    predictor, record = mapping.coefficients.get(name), mapping.parameter_table[name]
    if record.role == Role.START:
        return float(sample.marks[0] / 2)
    own = predictor.parameter if predictor and predictor.is_baseline(name) else record
    stored = own.time_power * sample.axis.position(sample.marks).mean()
    return float(
        record.domain.value(NUMPY, np.log(sample.unit_of_spread) if own.in_units and not own.domain.real else stored)
    )


def _log_likelihood(mapping: ParameterMap, sample: Sample, p: Values) -> Tensor:
    import pymc as pm

    total, seen, design = 0.0, Counter[str](), None
    if mapping.formulas:
        design = pm.Data("design", mapping.features(sample).T.copy())
    groups = {
        e.label: pm.Data(variable_name(f"{e.label}_group"), n)
        for e, n in zip(mapping.effects, mapping.group_numbers(sample), strict=True)
    }
    for term in terms(sample, mapping.family):
        name = variable_name(f"{term.kind.name}_{term.cause}" if term.cause else term.kind.name)
        seen[name] += 1
        if seen[name] > 1:
            name += f"_{seen[name]}"
        features = [] if design is None else [design[term.rows, i] for i in range(mapping.feature_count)]
        columns = {key: pm.Data(f"{name}_{key}", np.array(values)) for key, values in term.columns.items()}
        effects = {label: p.logs[label][numbers[term.rows]] for label, numbers in groups.items()}
        each = log_terms(term, columns, mapping.at_features(features, p, effects))
        total = total + (pm.Data(f"{name}_counts", term.weights) * each if (term.weights != 1).any() else each).sum()
    return total
