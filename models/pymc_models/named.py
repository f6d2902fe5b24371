"""The PyMC model that a person would write: a named variable for each prior, named data, and one Potential."""

from collections import Counter
from typing import TYPE_CHECKING

import numpy as np

from lifezoo.models.basics.host import double_precision
from lifezoo.models.families.base import Family, Parameters
from lifezoo.models.families.stick_mixture import StickMixture, log_weights, mixed
from lifezoo.models.joint_priors.completion import Priors, in_order
from lifezoo.models.likelihood.by_row import blocks, log_terms
from lifezoo.models.numerics.arrays import Tensor
from lifezoo.models.priors import Discrete, StickBreaking
from lifezoo.models.priors.base import Continuous
from lifezoo.models.samples.sample import Sample

if TYPE_CHECKING:
    import pymc as pm


def write(family: Family, sample: Sample, priors: Priors) -> "pm.Model":
    import pymc as pm

    with double_precision(), pm.Model(model=None) as model:
        pm.Potential("likelihood", _log_likelihood(sample, _parameters(family, sample, priors)))
    return model


def _parameters(family: Family, sample: Sample, priors: Priors) -> Parameters:
    import pymc as pm

    from lifezoo.models.numerics.symbolic import SYMBOLIC as xp
    from lifezoo.models.pymc_models.variables import variable

    values: dict[str, Tensor] = {}
    sticks = {}
    for name in in_order(priors):
        prior, real = priors[name], name in family.real
        start = float(np.exp(family.scales.get(name, 0) * np.log(sample.marks).mean()))
        if isinstance(prior, Continuous):
            values[name] = variable(name, prior, real, values, start)
        elif isinstance(prior, Discrete):
            points, chances = prior.points()
            values[name] = pm.Deterministic(name, xp.as_tensor(points)[pm.Categorical(f"{name}_index", chances)])
        elif isinstance(prior, StickBreaking):
            values[name] = variable(f"{name}_atoms", prior.base, real, values, start, shape=prior.atoms)
            breaks = pm.Beta(f"{name}_sticks", *prior.sticks())
            weights = pm.Deterministic(f"{name}_weights", xp.exp(log_weights(xp, xp.log1p(-breaks))))
            sticks[name] = xp.log(weights)
            pm.Deterministic(name, (weights * values[name]).sum())
        else:  # as a Deterministic it appears among the draws, where `from_draws` looks for it
            values[name] = pm.Deterministic(name, pm.Data(f"known_{name}", np.array(prior, float)).copy())
    p = Parameters.from_values(family, values, xp)
    return mixed(StickMixture(family), Parameters(family, p.logs, xp=xp), sticks) if sticks else p


def _log_likelihood(sample: Sample, p: Parameters) -> Tensor:
    import pymc as pm

    total, seen = 0.0, Counter[str]()
    for kind, rows, columns in blocks(sample):
        label = "sequence" if kind.endswith("step") else kind
        seen[label] += 1
        label += f"_{seen[label]}" * (seen[label] > 1)
        terms = log_terms(kind, {name: pm.Data(f"{label}_{name}", np.array(v)) for name, v in columns.items()}, p)
        if (sample.rows.count[rows] != 1).any():
            terms = pm.Data(f"{label}_counts", sample.rows.count[rows]) * terms
        total = total + terms.sum()
    return total
