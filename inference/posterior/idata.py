"""Draws as the xarray groups that ArviZ reads."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from lifezoo.inference.posterior.effects import with_effects
from lifezoo.inference.posterior.weighted import Draws
from lifezoo.inference.quantities import as_quantity
from lifezoo.models.basics.display import variable_name
from lifezoo.models.basics.errors import LifezooError, warn
from lifezoo.models.joint_priors.completion import improper, in_order, parents
from lifezoo.models.joint_priors.draws import draw_prior
from lifezoo.models.likelihood.terms import pointwise
from lifezoo.models.model import Model
from lifezoo.models.numerics.arrays import Array, quiet
from lifezoo.models.priors.base import Prior
from lifezoo.models.samples.sample import Sample
from lifezoo.models.schemes.subsets import replicate

if TYPE_CHECKING:
    from xarray import Dataset

MAX_POINTWISE = 50_000_000
Extras: TypeAlias = Mapping[str, Mapping[str, Array]]
"""Flat draws of what is not a parameter, by ArviZ group."""


def dataset(shape: tuple[int, int], variables: Mapping[str, Array], axes: Mapping[str, str] = {}) -> "Dataset":
    """Flat draws as a Dataset. `axes` names the further axis of a variable, if it is not that of the units."""
    import xarray as xr

    def dims(name: str, values: Array) -> tuple[str, ...]:
        return ("chain", "draw", axes.get(name, "unit"))[: values.ndim + 1]

    data = {
        variable_name(name): (dims(name, v), np.reshape(v, (*shape, *v.shape[1:]))) for name, v in variables.items()
    }
    result = xr.Dataset(data, attrs={"inference_library": "lifezoo"})
    return result.assign_coords({dim: np.arange(size) for dim, size in result.sizes.items()})


@quiet
def groups(model: Model, draws: Draws, extras: Extras) -> dict[str, "Dataset"]:
    """`extras` holds flat draws by group: the sampler's statistics, the log prior, a mixture's atoms."""
    import xarray as xr

    values = {name: as_quantity(name, model.family).value(draws.p) for name in model.family.names}
    varying = {name: v for name, v in values.items() if name in model.free or np.ptp(v) != 0}
    p = with_effects(model, None, draws.p) if model.mapping.effects else draws.p
    effects = {e.label: np.array([p.logs[e.key(i)] for i in range(len(e.groups))]).T for e in model.mapping.effects}
    posterior = {"posterior": (varying or values) | effects | dict(extras.get("posterior", {}))}
    axes = {f"{name}_{part}": f"{name}_atom" for name in model.priors for part in ("atoms", "weights")}
    axes = {name: f"{name}_dim_0" for name in extras.get("posterior", ())} | axes
    axes |= {effect.label: variable_name(effect.grouping) for effect in model.mapping.effects}
    result = {name: dataset(draws.shape, part, axes) for name, part in (dict(extras) | posterior).items() if part}
    result["posterior"] = result["posterior"].assign_coords(
        {axes[e.label]: list(e.groups) for e in model.mapping.effects}
    )
    sample, units = model.sample, model.sample.endings
    times, low, high, counts = units.shown, units.low, units.high, units.count
    if not sample.size:
        return result
    if (sample.size if units.is_whole else len(counts)) * len(draws.weights) <= MAX_POINTWISE:
        rows = np.arange(len(counts))
        if units.is_whole:  # each unit stands alone; a row with a fractional weight stays one observation
            rows, counts = np.repeat(rows, counts.astype(int)), np.ones(int(sample.size))
        times, low, high = times[rows], low[rows], high[rows]
        each = counts * pointwise(sample, model.mapping, p)[rows].T
        result["log_likelihood"] = dataset(draws.shape, {"time": each})
        if sample.is_sequence:
            result["log_likelihood"] = _closed_to_loo(result["log_likelihood"])
    else:
        warn(f"idata has no log_likelihood group: {sample.size:,} units by {len(draws.weights):,} draws is too large.")
    columns = {"time": times, "low": low, "high": high, "count": counts}
    result["observed_data"] = xr.Dataset(
        {k: ("unit", np.array(v)) for k, v in columns.items()}, {"unit": np.arange(len(low))}
    )
    return result


def _closed_to_loo(group: "Dataset") -> "Dataset":
    """The terms of a sequence serve `az.psense`, which sums them, but none of them can be left out.

    `az.loo` refuses a group with two variables, and lists their names. So a second one, of zeros, gives the reason.
    """
    reason = "(records and other sequences are not exchangeable, so LOO does not apply)"
    return group.assign({reason: (("chain", "draw"), np.zeros(group["time"].shape[:2]))}).assign_attrs(note=reason)


@quiet
def prior_group(model: Model, names: Iterable[str], size: int, rng: np.random.Generator) -> "Dataset":
    """Draws of those of `names` that have a proper prior, and depend on no improper one."""
    usable: dict[str, Prior | float] = {}
    for name in in_order(model.priors):
        if name not in improper(model.priors) and set(parents(model.priors[name])) <= set(usable):
            usable[name] = model.priors[name]
    whole = len(usable) == len(model.priors)
    wanted = [name for name in names if name in (model.family.names if whole else usable)]
    p = draw_prior(model.mapping, usable if wanted else model.priors, size, rng)
    if not whole:
        warn(
            f"The prior on {' and '.join(improper(model.priors))} is improper, so the group prior holds only "
            f"{', '.join(wanted)}. Pass var_names={wanted} to ArviZ's plots."
        )
    return dataset((1, size), {name: as_quantity(name, model.family).value(p) for name in wanted})


def replicates(sample: Sample, draws: Draws, rng: np.random.Generator) -> "Dataset":
    """The scheme run again at each draw: for each unit, the time at which it failed or was last seen."""
    if sample.size * len(draws.weights) > MAX_POINTWISE:
        raise LifezooError(f"{sample.size:,} units by {len(draws.weights):,} draws are too many replicates to hold.")
    times = []
    for i in range(len(draws.weights)):
        rows = replicate(sample, draws.p.take(i), rng).endings
        times.append(np.repeat(rows.shown, rows.count.astype(int)))
        if len(times[-1]) != len(times[0]):
            raise LifezooError(
                f"Each run of this experiment has another number of {sample.scheme.noun}s, so the replicates make no "
                "array for ArviZ. Check the fit with lz.goodness_of_fit and fit.plot()."
            )
    return dataset(draws.shape, {"time": np.array(times)})
