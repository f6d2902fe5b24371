"""The likelihood, for PyMC models that people write themselves."""

import numpy as np

from lifezoo.models.basics import validation
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.basics.host import double_precision
from lifezoo.models.families import as_family
from lifezoo.models.families.base import FamilyLike, Parameters
from lifezoo.models.likelihood import fold, log_likelihood
from lifezoo.models.numerics.arrays import Tensor
from lifezoo.models.samples.sample import Sample
from lifezoo.models.schemes.base import as_sample


@double_precision()
def likelihood(family: FamilyLike, sample: Sample, *, name: str = "likelihood", **parameters: Tensor) -> Tensor:
    """Add the sample's log likelihood to the enclosing `pm.Model`, as a Potential called `name`.

    Each parameter is a scalar PyMC variable or a number: `lz.likelihood(lz.Weibull, sample, shape=a,
    scale=b)`. One that is not a variable of its own name is recorded as "<name>_<parameter>", where
    `from_draws` finds it.
    """
    import pymc as pm

    from lifezoo.models.numerics.symbolic import SYMBOLIC

    family, sample = as_family(family), as_sample(sample)
    family.check_names(parameters, complete=True)
    if (model := pm.Model.get_context(error_if_none=False)) is None:
        raise LifezooError("lz.likelihood adds to a PyMC model: call it inside `with pm.Model():`.")
    values = {}
    for key, value in parameters.items():
        value = np.float64(family.check_value(key, value)) if validation.is_number(value) else value
        values[key] = SYMBOLIC.as_tensor(value).astype("float64")
        if values[key].ndim:
            raise LifezooError(f"{key} must be a scalar. For several groups, call lz.likelihood for each, with name=.")
    for key, value in parameters.items():
        if name != "likelihood" or not (getattr(value, "name", None) == key and value in model.unobserved_RVs):
            pm.Deterministic(f"{name}_{key}", values[key].copy())
    p = Parameters.from_values(family, values, SYMBOLIC)
    terms = {kind: SYMBOLIC.as_tensor(rows) for kind, rows in fold(sample, family.native_density).items()}
    return pm.Potential(name, log_likelihood(SYMBOLIC, family, terms, p, 0).sum())
