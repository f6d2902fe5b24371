"""The PyMC model that a person would write: a named variable for each prior, named data, and one Potential."""

from collections import Counter
from typing import TYPE_CHECKING

import numpy as np

from lifezoo.models.basics.display import variable_name
from lifezoo.models.basics.host import double_precision
from lifezoo.models.builders.stick_mixture import StickMixture, log_weights, mixed
from lifezoo.models.joint_priors.bounds import bounds, within
from lifezoo.models.joint_priors.completion import Priors, in_order
from lifezoo.models.likelihood.by_row import blocks, log_terms
from lifezoo.models.numerics.arrays import Tensor
from lifezoo.models.priors import Discrete, StickBreaking
from lifezoo.models.priors.base import Continuous, Prior
from lifezoo.models.regression.family import Regression
from lifezoo.models.samples.sample import Sample
from lifezoo.models.tree import Family, Role, Values

if TYPE_CHECKING:
    import pymc as pm


def write(family: Family, sample: Sample, priors: Priors) -> "pm.Model":
    import pymc as pm

    with double_precision(), pm.Model(model=None) as model:
        p = _parameters(family, sample, priors)
        total = _log_likelihood(sample, p)
        if limits := bounds(family, None, priors, [name for name, prior in priors.items() if isinstance(prior, Prior)]):
            total = p.xp.where(within(limits, p), total, -np.inf)
        pm.Potential("likelihood", total)
    return model


def _parameters(family: Family, sample: Sample, priors: Priors) -> Values:
    import pymc as pm

    from lifezoo.models.numerics.symbolic import SYMBOLIC as xp
    from lifezoo.models.pymc_models.variables import variable

    values: dict[str, Tensor] = {}
    sticks = {}
    for name in in_order(priors):
        prior, real, held = priors[name], family.is_real(name), variable_name(name)
        start = float(np.exp(family.parameter_table[name].time_power * np.log(sample.marks).mean()))
        start = float(sample.marks[0] / 2) if name in family.with_role(Role.START) else start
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
    p = Values.from_values(family, values, xp)
    return mixed(StickMixture(family), Values(family, p.logs, xp=xp), sticks) if sticks else p


def _log_likelihood(sample: Sample, p: Values) -> Tensor:
    import pymc as pm

    family, total, seen = p.family, 0.0, Counter[str]()
    features = pm.Data("design", family.features(sample).T.copy()) if isinstance(family, Regression) else None
    for block in blocks(sample, family):
        label = "sequence" if block.kind.endswith("step") else variable_name(f"{block.kind}_{block.cause}").rstrip("_")
        seen[label] += 1
        label += f"_{seen[label]}" * (seen[label] > 1)
        here, counts = p, sample.rows.count[block.rows]
        if isinstance(family, Regression) and features is not None:
            here = family.at_features([features[block.rows, i] for i in range(features.get_value().shape[1])], p)
        terms = log_terms(block, {n: pm.Data(f"{label}_{n}", np.array(v)) for n, v in block.columns.items()}, here)
        total = total + (pm.Data(f"{label}_counts", counts) * terms if (counts != 1).any() else terms).sum()
    return total
