"""Draws as the xarray groups that ArviZ reads."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from lifezoo.inference.posterior.weighted import Draws
from lifezoo.inference.quantities import as_quantity
from lifezoo.models.basics.errors import warn
from lifezoo.models.likelihood import pointwise
from lifezoo.models.model import Model
from lifezoo.models.numerics.arrays import Array, quiet

if TYPE_CHECKING:
    from xarray import Dataset

MAX_POINTWISE = 50_000_000
Extras: TypeAlias = Mapping[str, Mapping[str, Array]]
"""Flat draws of what is not a parameter, by ArviZ group."""


def dataset(shape: tuple[int, int], variables: Mapping[str, Array], last: str | None = None) -> "Dataset":
    """Flat draws as a Dataset. A further axis is called `last`, or after the variable's first word."""
    import xarray as xr

    def dims(name: str, values: Array) -> tuple[str, ...]:
        return ("chain", "draw", last or name.rsplit("_", 1)[0] + "_atom")[: values.ndim + 1]

    data = {name: (dims(name, v), np.reshape(v, (*shape, *v.shape[1:]))) for name, v in variables.items()}
    result = xr.Dataset(data, attrs={"inference_library": "lifezoo"})
    return result.assign_coords({dim: np.arange(size) for dim, size in result.sizes.items()})


@quiet
def groups(model: Model, draws: Draws, extras: Extras) -> dict[str, "Dataset"]:
    """`extras` holds flat draws by group: the sampler's statistics, the log prior, a mixture's atoms."""
    import xarray as xr

    values = {name: as_quantity(name, model.family).value(draws.p) for name in model.family.names}
    varying = {name: v for name, v in values.items() if name in model.free or np.ptp(v) != 0}
    posterior = {"posterior": (varying or values) | dict(extras.get("posterior", {}))}
    result = {name: dataset(draws.shape, part) for name, part in (dict(extras) | posterior).items() if part}
    sample, units = model.sample, model.sample.units
    steps = [steps.times for steps in sample.steps]
    low, high = (np.concatenate([ends, *steps]) for ends in (units.low, units.high))
    counts = np.concatenate([units.count, *map(np.ones_like, steps)])
    if sample.size * len(draws.weights) <= MAX_POINTWISE:
        rows = np.repeat(np.arange(len(counts)), counts.astype(int))
        low, high, counts = low[rows], high[rows], np.ones(len(rows))
        each = pointwise(model.population, sample, draws.p)[rows].T
        result["log_likelihood"] = dataset(draws.shape, {"time": each}, "unit")
    else:
        warn(f"idata has no log_likelihood group: {sample.size:,} units by {len(draws.weights):,} draws is too large.")
    columns = {"time": np.where(low > 0, low, high), "low": low, "high": high, "count": counts}
    result["observed_data"] = xr.Dataset({k: ("unit", v) for k, v in columns.items()}, {"unit": np.arange(len(low))})
    return result
