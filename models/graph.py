"""The PyMC form of a model, and the likelihood for models that people write themselves."""

from typing import Any, TypeAlias

import numpy as np

from . import validation
from .density import Joint
from .errors import LifezooError
from .families import as_family
from .likelihood import fold, log_likelihood
from .mixture import MixtureDensity
from .model import as_sample
from .ops import Array, Tensor
from .parameters import Parameters
from .sample import Sample

Chart: TypeAlias = tuple[Joint, Array, Array]

COORDINATES = "coordinates"


def inputs(chart: Chart) -> dict[str, Array]:
    """Every number in a model, by the name of its `pm.Data`."""
    joint, origin, factor = chart
    terms = dict(joint.terms)
    # Always present, so that a sample with suspensions and one without share a compiled model.
    terms.setdefault("log_sf", np.zeros((2, 0)))
    standard = {"origin_and_factor": np.vstack([origin, factor.T])} if joint.size else {}
    return {f"{name}_terms": terms[name] for name in sorted(terms)} | joint.numbers | standard


def build(chart: Chart, *, bare: bool = False) -> Any:
    """The `pm.Model`. A `bare` one leaves out the Deterministics, and compiles faster."""
    import pymc as pm

    from .symbolic import SYMBOLIC

    joint = chart[0]
    summed = "grid_values" in joint.numbers
    with pm.Model(model=None) as model:
        data = {name: pm.Data(name, values) for name, values in inputs(chart).items()}
        z = None
        if joint.size:
            x, standard = pm.Flat(COORDINATES, shape=joint.size), data["origin_and_factor"]
            if isinstance(joint, MixtureDensity):
                z = standard[0] + standard[1:].sum(axis=0) * x
            else:
                z = [
                    standard[0, i] + sum(standard[1 + j, i] * x[j] for j in range(i + 1))
                    for i in range(joint.size)
                ]
        parts = joint.parts(SYMBOLIC, z, data, slice(None) if summed else 0)
        terms = {name.removesuffix("_terms"): rows for name, rows in data.items() if name.endswith("_terms")}
        fit = log_likelihood(SYMBOLIC, joint.family, terms, parts.p, int(summed))
        prior, both = SYMBOLIC.as_tensor(parts.log_prior), fit + parts.log_prior
        if summed:
            prior = SYMBOLIC.logsumexp(prior, axis=0)
            fit = SYMBOLIC.logsumexp(both, axis=0) - prior
        pm.Potential("likelihood", fit.sum())
        pm.Potential("prior", prior.sum())
        if not bare:
            _report(joint, parts.p, z, data, both if summed else None)
    return model


def _report(joint: Joint, p: Parameters, z: Tensor, data: dict[str, Tensor], by_cell: Tensor) -> None:
    """Add the natural parameters as Deterministics."""
    import pymc as pm

    xp = p.xp
    if by_cell is not None:
        # The likelihood sums the grid out. This uniform variable then picks a grid point for each draw.
        below = xp.cumsum(xp.exp(by_cell - xp.logsumexp(by_cell, axis=0)))
        cell = (below[:-1] < pm.Uniform("grid_pick")).sum()
        p = p.map(lambda values: values[cell] if values.ndim else values)
    for name in joint.family.names:
        value = xp.as_tensor(p[name])
        pm.Deterministic(name, (xp.exp(p.log_weight) * value).sum() if value.ndim else value.copy())
    if isinstance(joint, MixtureDensity):
        parts, sticks = joint.atoms(xp, z, data)
        for name, log_weights in sticks.items():
            pm.Deterministic(f"{name}_atoms", parts.p[name])
            pm.Deterministic(f"{name}_weights", xp.exp(log_weights))


def likelihood(family: Any, sample: Sample, *, name: str = "likelihood", **parameters: Any) -> Any:
    """Add the sample's log likelihood to the enclosing `pm.Model`, as a Potential called `name`.

    Each parameter is a scalar PyMC variable or a number: `lz.likelihood(lz.Weibull, sample, shape=a,
    scale=b)`. One that is not a variable of its own name is recorded as "<name>_<parameter>", where
    `from_draws` finds it.
    """
    import pymc as pm

    from .symbolic import SYMBOLIC

    family, sample = as_family(family), as_sample(sample)
    family.check_names(parameters, complete=True)
    if (model := pm.Model.get_context(error_if_none=False)) is None:
        raise LifezooError("lz.likelihood adds to a PyMC model: call it inside `with pm.Model():`.")
    values = {}
    for key, value in parameters.items():
        value = np.float64(family.check_value(key, value)) if validation.is_number(value) else value
        values[key] = SYMBOLIC.as_tensor(value).astype("float64")
        if values[key].ndim:
            raise LifezooError(
                f"{key} must be a scalar. For several groups, call lz.likelihood for each, with name=."
            )
    for key, value in parameters.items():
        if name != "likelihood" or not (
            getattr(value, "name", None) == key and value in model.unobserved_RVs
        ):
            pm.Deterministic(f"{name}_{key}", values[key].copy())
    p = Parameters.from_values(family, values, SYMBOLIC)
    terms = {kind: SYMBOLIC.as_tensor(rows) for kind, rows in fold(sample, family.native_density).items()}
    return pm.Potential(name, log_likelihood(SYMBOLIC, family, terms, p, 0).sum())
