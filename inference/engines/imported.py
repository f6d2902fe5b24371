"""Draws from a PyMC model that someone wrote themselves."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from scipy.special import chdtri

from lifezoo.inference.fit import Fit
from lifezoo.inference.posterior import compat
from lifezoo.inference.posterior.compat import InferenceData
from lifezoo.inference.posterior.diagnostics import check_draws
from lifezoo.inference.posterior.maximum import maximise
from lifezoo.inference.posterior.weighted import Draws
from lifezoo.models.basics import validation
from lifezoo.models.basics.display import variable_name
from lifezoo.models.basics.errors import ConvergenceWarning, LifezooError, warn
from lifezoo.models.builders.stick_mixture import StickMixture, mixed
from lifezoo.models.likelihood.folded import fold, log_likelihood
from lifezoo.models.model import Model
from lifezoo.models.numerics.arrays import Array, quiet
from lifezoo.models.priors import Flat, LogFlat, LogNormal, Normal, StickBreaking
from lifezoo.models.regression.parameter_map import ParameterMap, as_map
from lifezoo.models.samples.sample import Sample
from lifezoo.models.schemes.base import as_sample
from lifezoo.models.tree import FamilyLike, Values

if TYPE_CHECKING:
    from xarray import Dataset

Sources: TypeAlias = Mapping[str, str | float]
"""For each parameter, the name of its variable in the posterior, or its known value."""


def from_draws(
    family: FamilyLike | Model,
    sample: Sample | InferenceData = None,
    idata: InferenceData = None,
    *,
    name: str = "likelihood",
    formula: str | Sequence[str] | None = None,
    **parameters: str | float,
) -> Fit:
    """A fit, with all its estimates and predictions, from the draws of your own model.

    For draws from `model.to_pymc()`, changed or not, `lz.from_draws(model, idata)` needs nothing more.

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
    written = family if isinstance(family, Model) else None
    if written and (formula is not None or (sample is None) == (idata is None)):
        raise LifezooError("A model has its own sample and formula: lz.from_draws(model, idata).")
    idata, sample = (sample if idata is None else idata, written.sample) if written else (idata, as_sample(sample))
    mapping = written.mapping.bare if written else as_map(family, formula, sample.groups).bare
    mapping.check_names(parameters)
    posterior = compat.group(idata, "posterior")
    if posterior is None:
        raise LifezooError("idata has no posterior group. Pass what pm.sample returned.")
    if not {"chain", "draw"} <= set(posterior.dims):
        raise LifezooError(
            "The posterior needs the dimensions chain and draw. Pass what pm.sample returned; to keep one chain, "
            "select it in a list: idata.sel(chain=[0])."
        )
    posterior, name = _unprefixed(posterior, name, mapping.names, parameters)
    parameters = (_held_fixed(idata, posterior, written) if written else {}) | parameters
    sources = _sources(mapping, posterior, name, parameters)
    values = {label: _flat_draws(mapping, posterior, label, source) for label, source in sources.items()}
    p = Values.from_values(mapping.owner, values)
    for label in values.keys() - parameters.keys():
        if sources[label] == label:
            _check_partner(posterior, p, label)

    priors = _stand_in_priors(mapping, values, sources)
    p, sticks = _with_atoms(posterior, p, sources)
    model = Model(mapping, sample, priors | sticks)
    p.logs |= _effects(mapping, posterior)
    notes = () if written or sticks else _doubts(model, p)
    for note in notes:
        warn(note)
    kept = _others(posterior, model) if written else {}
    draws = Draws(p, (posterior.sizes["chain"], posterior.sizes["draw"]))
    stats, diverging = _sampler_statistics(idata, posterior)
    diagnostics = check_draws(model, draws, diverging, "Raise target_accept, or use priors that say more.")
    if not diagnostics.ok:
        warn(" ".join(diagnostics.problems), ConvergenceWarning)
    return Fit(model, "draws", None, draws, diagnostics, (draws, {"sample_stats": stats, "posterior": kept}), notes)


def _held_fixed(idata: InferenceData, posterior: "Dataset", model: Model) -> dict[str, str | float]:
    """The parameters that `pm.do` took out of the posterior, and left among the constants."""
    constants = compat.group(idata, "constant_data") or {}
    held = {name: variable_name(name) for name in model.priors if name in model.mapping.bare.names}
    return {name: float(constants[v]) for name, v in held.items() if v not in posterior and v in constants}


def _effects(mapping: ParameterMap, posterior: "Dataset") -> dict[str, Array]:
    found: dict[str, Array] = {}
    for effect in mapping.effects:
        if (name := variable_name(effect.label)) in posterior:
            rows = posterior[name].transpose(..., "chain", "draw").values.reshape(len(effect.groups), -1)
            found |= {effect.key(number): row for number, row in enumerate(rows)}
        elif len(mapping.effects) > 1:
            raise LifezooError(f"The posterior does not hold the effects {name}, which model.to_pymc() records.")
    return found


def _others(posterior: "Dataset", model: Model) -> dict[str, Array]:
    """The variables that lifezoo does not work out itself, flat. Several further axes become one."""
    own = {variable_name(name) for name in (*model.family.names, *(effect.label for effect in model.mapping.effects))}
    names = (
        str(name) for name in posterior.data_vars if name not in own and {"chain", "draw"} <= set(posterior[name].dims)
    )
    arrays = {name: posterior[name].transpose("chain", "draw", ...).values for name in names}
    return {name: v.reshape(v.shape[0] * v.shape[1], *[-1][: v.ndim - 2]) for name, v in arrays.items()}


@quiet
def _doubts(model: Model, p: Values) -> tuple[str, ...]:
    """Draws of the right family explain the data nearly as well as its MLE does, unless the priors are at odds."""
    if not model.free or len(model.mapping.effects) > 1:
        return ()
    try:
        best = maximise(model).loglik
    except LifezooError:
        return ()
    some = p.take(slice(None, None, 1 + p.owner.value_shape(p)[0] // 100))
    usual = np.median(np.fmax(log_likelihood(model.mapping, fold(model.sample, model.mapping), some, 1), -np.inf))
    if best - usual < chdtri(len(model.free), 1e-4) / 2:
        return ()
    return (
        f"As parameters of {model.family!r}, these draws explain the data badly: their log likelihood is about "
        f"{usual:.4g}, where {best:.4g} is possible. Are they of another family or sample, or is a prior at odds with "
        "the data? For draws from to_pymc, use lz.from_draws(model, idata).",
    )


def _sources(mapping: ParameterMap, posterior: "Dataset", name: str, given: Sources) -> Sources:
    """Where each parameter is: as the user says; or else in the first place, of those below, that has it."""
    places = [(label, label) for label in mapping.names if f"{label}_atoms" in posterior]  # a stick-breaking prior's
    places += [(label, variable_name(f"{name}_{label}")) for label in mapping.names]  # as `lz.likelihood` records it
    if name == "likelihood":
        places += [(label, variable_name(label)) for label in mapping.names]
    sources = dict(given)
    for label, variable in places:
        if variable in posterior and label not in sources and mapping.partner(label) not in sources:
            sources[label] = variable
    try:
        mapping.check_names(sources, complete=True)
    except LifezooError as error:
        if not mapping.formulas and any(f"{label}_Intercept" in posterior for label in mapping.names):
            raise LifezooError(
                f"{error} The posterior holds coefficients. Pass the formula=, or use lz.from_draws(model, idata)."
            ) from None
        raise LifezooError(
            f"{error} The posterior holds: {', '.join(map(str, posterior.data_vars))}. "
            'Name the variable or give the known value, as in shape="a" or shape=2.'
        ) from None
    return sources


def _flat_draws(mapping: ParameterMap, posterior: "Dataset", label: str, source: str | float) -> Array:
    """The draws of one parameter, chain after chain. A known value is repeated."""
    if not isinstance(source, str):
        return np.full(posterior.sizes["chain"] * posterior.sizes["draw"], mapping.check_value(label, source))
    variable = posterior[validation.choice("variable", source, map(str, posterior.data_vars))]
    if variable.ndim != 2:
        raise LifezooError(f"{source} has the dimensions {variable.dims}. Select one value for each draw.")
    draws = variable.transpose("chain", "draw").values.astype(float).ravel()
    good = np.isfinite(draws) & ((draws > 0) | mapping.is_real(label))
    return validation.require(f"The draws of {source}", draws, good, f"{label} must be positive and finite.")


def _check_partner(posterior: "Dataset", p: Values, label: str) -> None:
    """A model that has both a scale and a rate may mean something else by one of them than the family does."""
    other = p.owner.partner(label)
    if other is None or other not in posterior or posterior[other].ndim != 2:
        return
    if f"{other}_atoms" in posterior or f"{label}_atoms" in posterior:  # means over atoms need not agree
        return
    if not np.allclose(posterior[other].values.ravel(), p[other], rtol=1e-6, atol=1e-300):
        raise LifezooError(f'The posterior holds {label} and {other}, which disagree. Name one: {other}="{other}".')


def _stand_in_priors(mapping: ParameterMap, values: Mapping[str, Array], sources: Sources) -> dict[str, object]:
    """The user's priors are not seen. A fit needs to know only which parameters are known, and these say so."""
    stuck = not any(np.ptp(draws) for draws in values.values())
    priors: dict[str, object] = {}
    for label, draws in values.items():
        # Constant draws are a known value, unless nothing at all moves and the chains may be stuck.
        if np.ptp(draws) or (stuck and sources[label] == label):
            priors[label] = Flat() if mapping.is_real(label) else LogFlat()
        else:
            priors[label] = float(draws[0])
    return priors


def _sampler_statistics(idata: InferenceData, posterior: "Dataset") -> tuple[dict[str, Array], Array | None]:
    """The statistics that are one number for each draw of the posterior, and every step's flag of divergence.

    The posterior may have been cut or thinned by itself. A divergence between its draws still counts.
    """
    group = compat.group(idata, "sample_stats")
    if group is None or not {"chain", "draw"} <= set(group.dims):
        return {}, None
    group = group.transpose("chain", "draw", ...)
    if "diverging" in group:  # with several NUTS steps, each has a flag of its own
        flags = group["diverging"].fillna(0).astype(bool)
        group = group.assign(diverging=flags.any([dim for dim in flags.dims if dim not in ("chain", "draw")]))
    kept = {dim: posterior[dim].values for dim in ("chain", "draw")}
    labelled = all(dim in group.coords and dim in posterior.coords for dim in kept)
    matching = labelled and all(np.isin(labels, group[dim].values).all() for dim, labels in kept.items())
    if matching:
        group = group.sel(chain=kept["chain"], draw=group["draw"] >= kept["draw"].min())
    diverging = group["diverging"].values if "diverging" in group else None
    if matching:
        group = group.sel(draw=kept["draw"])
    if any(group.sizes[dim] != posterior.sizes[dim] for dim in kept):
        return {}, diverging  # nothing tells which step belongs to which draw
    if (np.diff(kept["draw"]) != 1).any():
        group = group.drop_vars("energy", errors="ignore")  # BFMI needs successive steps
    numeric = (key for key in group if group[key].dims == ("chain", "draw") and group[key].dtype.kind in "biuf")
    return {str(key): group[key].values.ravel() for key in numeric}, diverging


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


def _with_atoms(posterior: "Dataset", p: Values, sources: Sources) -> tuple[Values, dict[str, StickBreaking]]:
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
