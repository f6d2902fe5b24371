"""Draws from a PyMC model that someone wrote themselves."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from lifezoo.inference.fit import Fit
from lifezoo.inference.posterior import compat
from lifezoo.inference.posterior.compat import InferenceData
from lifezoo.inference.posterior.diagnostics import check_draws
from lifezoo.inference.posterior.weighted import Draws
from lifezoo.models.basics import validation
from lifezoo.models.basics.display import variable_name
from lifezoo.models.basics.errors import ConvergenceWarning, LifezooError, warn
from lifezoo.models.builders.stick_mixture import StickMixture, mixed
from lifezoo.models.families.catalogue import as_family
from lifezoo.models.model import Model
from lifezoo.models.priors import Flat, LogFlat, LogNormal, Normal, StickBreaking
from lifezoo.models.regression.family import with_formula
from lifezoo.models.samples.sample import Sample
from lifezoo.models.schemes.base import as_sample
from lifezoo.models.tree import FamilyLike, Values

if TYPE_CHECKING:
    from xarray import Dataset


def from_draws(
    family: FamilyLike,
    sample: Sample,
    idata: InferenceData,
    *,
    name: str = "likelihood",
    formula: str | Sequence[str] | None = None,
    **parameters: str | float,
) -> Fit:
    """A fit, with all its estimates and predictions, from the draws of your own model.

    Parameters
    ----------
    family : Family or str
        A family, such as `lz.Weibull`, or its name.
    sample : Sample
        The observed data.
    idata : InferenceData or DataTree
        What `pm.sample` returned.
    name : str
        The name that you gave to `lz.likelihood`, if any.
    formula : str or list of str, optional
        That of a regression.
    **parameters : str or float
        Where a parameter is, or its known value: `shape="a", scale=1`. Otherwise it is found under its own name, or as
        `lz.likelihood` recorded it.

    Returns
    -------
    Fit
        An ordinary fit.

    Examples
    --------
    >>> import pymc as pm
    >>> sample = lz.datasets.load("fluid-34kv")
    >>> with lz.Model(lz.Exponential, sample, {"rate": P.Gamma(1, 10)}).to_pymc():
    ...     idata = pm.sample(chains=4, cores=1, random_seed=1, progressbar=False)
    >>> round(lz.from_draws(lz.Exponential, sample, idata).estimate("rate"), 2)
    0.07
    """
    family, sample = as_family(family), as_sample(sample)
    family = with_formula(family, formula, [(part.covariates, len(part.rows.low)) for part in sample.parts])
    family.check_names(parameters)
    posterior = compat.group(idata, "posterior")
    if posterior is None:
        raise LifezooError("idata has no posterior group. Pass what pm.sample returned.")
    posterior, name = _unprefixed(posterior, name, family.names, parameters)
    sources = dict(parameters)
    for key in family.names:  # a mixture is found under the name that its atoms have
        if f"{key}_atoms" in posterior and key in posterior and not {key, family.partner(key)} & set(sources):
            sources[key] = key
    for prefix in (f"{name}_", "") if name == "likelihood" else (f"{name}_",):
        for key in family.names:
            if variable_name(prefix + key) in posterior and not {key, family.partner(key)} & set(sources):
                sources[key] = variable_name(prefix + key)
    try:
        family.check_names(sources, complete=True)
    except LifezooError as error:
        raise LifezooError(
            f"{error} The posterior holds: {', '.join(map(str, posterior.data_vars))}. "
            'Name the variable or give the known value, as in shape="a" or shape=2.'
        ) from None
    shape = posterior.sizes["chain"], posterior.sizes["draw"]
    values = {}
    for key, source in sources.items():
        if not isinstance(source, str):
            values[key] = np.full(shape[0] * shape[1], family.check_value(key, source))
        else:
            variable = posterior[validation.choice("variable", source, map(str, posterior.data_vars))]
            if variable.ndim != 2:
                raise LifezooError(f"{source} has the dimensions {variable.dims}. Select one value for each draw.")
            values[key] = drawn = variable.transpose("chain", "draw").values.astype(float).ravel()
            good = np.isfinite(drawn) & ((drawn > 0) | (family.is_real(key)))
            validation.require(f"The draws of {source}", drawn, good, f"{key} must be positive and finite.")
    p = Values.from_values(family, values)
    for key in set(values) - set(parameters):
        other = family.partner(key)
        both = sources[key] == key and f"{other}_atoms" not in posterior and f"{key}_atoms" not in posterior
        both = both and other in posterior and posterior[other].ndim == 2
        if both and not np.allclose(posterior[other].values.ravel(), p[str(other)], rtol=1e-6, atol=1e-300):
            raise LifezooError(f'The posterior holds {key} and {other}, which disagree. Name one: {other}="{other}".')
    # A constant is a known value, unless nothing at all moves: those are stuck chains.
    moving = any(np.ptp(column) for column in values.values())
    known = {k: float(v[0]) for k, v in values.items() if not np.ptp(v) and (moving or sources[k] != k)}
    # These stand in for the unseen priors: only whether a parameter is known is ever read from them.
    priors: dict[str, object] = {key: known.get(key, Flat() if family.is_real(key) else LogFlat()) for key in values}
    p, sticks = _with_atoms(posterior, p, sources)
    model, draws = Model(family, sample, priors | sticks), Draws(p, shape)
    given = compat.group(idata, "sample_stats") or {}
    stats = {str(key): given[key].values.ravel() for key in given if given[key].dims == ("chain", "draw")}
    stats = {key: column for key, column in stats.items() if column.dtype.kind in "biuf"}
    diagnostics = check_draws(model, draws, stats)
    if not diagnostics.ok:
        warn(" ".join(diagnostics.problems), ConvergenceWarning)
    return Fit(model, "draws", None, draws, diagnostics, (draws, {"sample_stats": stats}))


def _unprefixed(posterior: "Dataset", name: str, names: tuple[str, ...], given: Iterable[str]) -> tuple["Dataset", str]:
    """Inside `pm.Model("pump")` the variable shape is called "pump::shape". Add it under its short name too."""
    model, _, name = name.rpartition("::")
    holders: dict[str, list[str]] = {}
    for full in map(str, posterior.data_vars):
        if "::" in full and (not model or full.startswith(f"{model}::")):
            holders.setdefault(full.rpartition("::")[2], []).append(full)
    wanted = {spelled for key in names if key not in given for spelled in (key, f"{name}_{key}")}
    short = {}
    for key, found in holders.items():
        if len(found) == 1 and (model or key not in posterior):
            short[key] = posterior[found[0]]
        elif key not in posterior and key in wanted:
            example = f"{found[0].rpartition('::')[0]}::{name}"
            raise LifezooError(
                f'The posterior holds {" and ".join(found)}. Say which model is meant: name="{example}".'
            )
    return posterior.assign(short), name


def _with_atoms(
    posterior: "Dataset", p: Values, sources: Mapping[str, str | float]
) -> tuple[Values, dict[str, StickBreaking]]:
    """If a parameter is only the mean of a mixture's atoms, the mixture itself, and stand-ins for its priors."""
    sticks, priors = {}, {}
    for key, source in sources.items():
        if f"{source}_atoms" in posterior and f"{source}_weights" in posterior:
            atoms, weights = (
                posterior[f"{source}_{part}"].transpose(..., "chain", "draw").values.reshape(-1, len(p[key]))
                for part in ("atoms", "weights")
            )
            real = p.owner.is_real(key)
            p, sticks[key] = p.with_log(key, atoms if real else np.log(atoms)), np.log(np.maximum(weights, 1e-300))
            priors[key] = StickBreaking((Normal if real else LogNormal)(0, 1), 1, atoms=len(atoms))
    return mixed(StickMixture(p.family), p, sticks) if sticks else p, priors
