"""The likelihood, for PyMC models that people write themselves."""

import numpy as np

from lifezoo.models.basics import validation
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.basics.host import double_precision
from lifezoo.models.likelihood.folded import fold, log_likelihood
from lifezoo.models.likelihood.terms import log_terms, terms
from lifezoo.models.numerics.arrays import Tensor
from lifezoo.models.priors.from_pymc import evaluated
from lifezoo.models.regression.checks import check_sample
from lifezoo.models.regression.parameter_map import as_map
from lifezoo.models.samples.sample import Sample
from lifezoo.models.schemes.base import as_sample, on_axis_of
from lifezoo.models.tree import FamilyLike, Values


@double_precision()
def likelihood(family: FamilyLike, sample: Sample, *, name: str = "likelihood", **parameters: Tensor) -> Tensor:
    """Add the sample's log likelihood to the enclosing `pm.Model`, as a Potential called `name`.

    A scalar that is not a variable of its own name is recorded as "<name>_<parameter>", where `from_draws` finds it.

    Parameters
    ----------
    family : Family or str
        A family, such as `lz.Weibull`, or its name.
    sample : Sample
        The observed data.
    name : str
        The name of the Potential. Give each sample its own.
    **parameters : PyMC variable or float
        The value of each parameter. For a regression or a hierarchy it may have one value for each row, as in
        `scale=b[group]`. The rows are those of `sample.to_frame()`: the times as you gave them, then any units that the
        scheme withdrew.

    Returns
    -------
    TensorVariable
        The Potential.

    Examples
    --------
    >>> import pymc as pm
    >>> with pm.Model() as mine:
    ...     a, b = pm.Gamma("a", 2, 2), pm.LogNormal("b", 2, 1)
    ...     potential = lz.likelihood(lz.Weibull, lz.datasets.load("fluid-34kv"), shape=a, scale=b)
    >>> potential.name
    'likelihood'
    """
    import pymc as pm

    from lifezoo.models.numerics.symbolic import SYMBOLIC

    mapping = as_map(family)
    sample = on_axis_of(mapping.family, as_sample(sample))
    if mapping.effects:
        raise LifezooError("Write the random effects yourself, as a parameter for each row, or use model.to_pymc().")
    mapping.check_names(parameters, complete=True)
    check_sample(mapping, sample, parameters)
    if (model := pm.Model.get_context(error_if_none=False)) is None:
        raise LifezooError("lz.likelihood adds to a PyMC model: call it inside `with pm.Model():`.")
    values = {}
    for key, value in parameters.items():
        value = np.float64(mapping.check_value(key, value)) if validation.is_number(value) else value
        value = value if hasattr(value, "owner") or not np.ndim(value) else validation.vector(key, value)
        values[key] = SYMBOLIC.as_tensor(value).astype("float64")
        if values[key].ndim:
            values[key] = _for_each_row(key, values[key], len(sample.order), positive=not mapping.is_real(key))
    for key, value in parameters.items():
        own = name == "likelihood" and getattr(value, "name", None) == key and value in model.unobserved_RVs
        if not own and not values[key].ndim:
            pm.Deterministic(f"{name}_{key}", values[key].copy())
    p = Values.from_values(mapping.owner, values, SYMBOLIC)
    if not any(value.ndim for value in values.values()):
        folded = {function: SYMBOLIC.as_tensor(rows) for function, rows in fold(sample, mapping).items()}
        return pm.Potential(name, log_likelihood(mapping, folded, p, 0).sum())
    total, given, features = 0.0, np.argsort(sample.order), mapping.features(sample)
    for term in terms(sample, mapping.family):
        own = {key: value[given[term.rows]] if value.ndim else value for key, value in values.items()}
        law = mapping.at_features(features[:, term.rows], Values.from_values(mapping.owner, own, SYMBOLIC))
        columns = {key: SYMBOLIC.as_tensor(numbers) for key, numbers in term.columns.items()}
        total = total + (log_terms(term, columns, law) * term.weights).sum()
    return pm.Potential(name, total)


def _for_each_row(name: str, value: Tensor, rows: int, positive: bool) -> Tensor:
    import pytensor.tensor as pt

    shape = tuple(map(int, evaluated(value.shape)))
    if shape != (rows,):
        raise LifezooError(
            f"{name} has the shape {shape}, but needs one value, or one for each of the sample's {rows:,} rows. "
            "sample.to_frame() lists them."
        )
    if isinstance(value, pt.TensorConstant):
        good = np.isfinite(value.data) & ((value.data > 0) | (not positive))
        validation.require(
            name, value.data, good, "It must be positive and finite." if positive else "It must be finite."
        )
    return pt.specify_shape(value, shape)  # compiled code does not check its indices
