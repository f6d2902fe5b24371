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
from lifezoo.models.regression.parameter_map import ParameterMap
from lifezoo.models.samples.sample import Sample
from lifezoo.models.tree import Role, Values

if TYPE_CHECKING:
    import pymc as pm


def write(mapping: ParameterMap, sample: Sample, priors: Priors) -> "pm.Model":
    import pymc as pm

    with double_precision(), pm.Model(model=None) as model:
        p = _parameters(mapping, sample, priors)
        total = _log_likelihood(mapping, sample, p)
        if limits := constraints(mapping, None, priors, known_in(priors)):
            total = p.xp.where(within(limits, p), total, -np.inf)
        pm.Potential("likelihood", total)
    return model


def _parameters(mapping: ParameterMap, sample: Sample, priors: Priors) -> Values:
    import pymc as pm

    from lifezoo.models.numerics.symbolic import SYMBOLIC as xp
    from lifezoo.models.pymc_models.variables import variable

    values: dict[str, Tensor] = {}
    sticks = {}
    for name in in_order(priors):
        prior, real, held = priors[name], mapping.is_real(name), variable_name(name)
        record, usual = mapping.parameter_table[name], sample.axis.position(sample.marks).mean()
        start = float(record.domain.value(NUMPY, record.time_power * usual))
        start = sample.unit_of_spread if record.in_units and not real else start
        start = float(sample.marks[0] / 2) if name in mapping.with_role(Role.START) else start
        if isinstance(prior, Continuous):
            values[name] = variable(held, prior, real, values, start)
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
    p = Values.from_values(mapping.owner, values, xp)
    return mixed(StickMixture(mapping.family), Values(mapping.family, p.logs, xp=xp), sticks) if sticks else p


def _log_likelihood(mapping: ParameterMap, sample: Sample, p: Values) -> Tensor:
    import pymc as pm

    total, seen, design = 0.0, Counter[str](), None
    if mapping.formulas:
        design = pm.Data("design", mapping.features(sample).T.copy())
    for term in terms(sample, mapping.family):
        name = variable_name(f"{term.kind.name}_{term.cause}" if term.cause else term.kind.name)
        seen[name] += 1
        if seen[name] > 1:
            name += f"_{seen[name]}"
        features = [] if design is None else [design[term.rows, i] for i in range(mapping.feature_count)]
        columns = {key: pm.Data(f"{name}_{key}", np.array(values)) for key, values in term.columns.items()}
        each = log_terms(term, columns, mapping.at_features(features, p))
        total = total + (pm.Data(f"{name}_counts", term.weights) * each if (term.weights != 1).any() else each).sum()
    return total
