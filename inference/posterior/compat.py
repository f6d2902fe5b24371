"""Every difference between ArviZ 0.23 (with PyMC 5) and ArviZ 1 (with PyMC 6)."""

import math
from collections.abc import Mapping
from functools import cache
from types import ModuleType
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from lifezoo.models.basics.host import silenced
from lifezoo.models.numerics.arrays import Array

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from xarray import Dataset

InferenceData: TypeAlias = Any
"""ArviZ 0.23's class of this name, or the `xarray.DataTree` of ArviZ 1."""


@cache
def arviz() -> ModuleType:
    with silenced(category=FutureWarning):  # 0.23 announces version 1 on import
        import arviz as az
    return az


def modern() -> bool:
    return not arviz().__version__.startswith("0.")


def container(groups: Mapping[str, "Dataset"]) -> InferenceData:
    """xarray Datasets by group, as the installed ArviZ wants them."""
    import xarray as xr

    return xr.DataTree.from_dict(dict(groups)) if modern() else arviz().InferenceData(**groups)


def group(idata: InferenceData, name: str) -> "Dataset | None":
    """One group as a Dataset, or None."""
    found = getattr(idata, name, None)
    return found.to_dataset() if hasattr(found, "children") and found is not None else found


def _statistics() -> Any:
    from arviz_stats.base import array_stats

    return array_stats


def ess(draws: Array, method: str) -> float:
    """The effective size ("bulk", "tail" or "mean") of a (chain, draw) array."""
    if draws.shape[1] < 4:
        return np.nan
    options = {"prob": (0.05, 0.95)} if method == "tail" else {}
    with np.errstate(all="ignore"):
        return float((_statistics() if modern() else arviz()).ess(draws, method=method, **options))


def rhat(draws: Array) -> float:
    if draws.shape[0] < 2 or draws.shape[1] < 4:
        return np.nan
    with np.errstate(all="ignore"):
        return float((_statistics() if modern() else arviz()).rhat(draws))


def pointwise_loo(idata: InferenceData) -> tuple[Array, Array]:
    """Each observation's leave-one-out log predictive density, and its Pareto k."""
    options = {} if modern() else {"scale": "log"}  # whatever rcParams["stats.ic_scale"] says
    with silenced():  # the caller reports high k in its own words
        loo = arviz().loo(idata, pointwise=True, **options)
    return np.asarray(loo.elpd_i if modern() else loo.loo_i), np.asarray(loo.pareto_k)


def plot(kind: str, idata: InferenceData, names: list[str]) -> "Figure":
    """ArviZ's "trace", "rank", "pair" or "energy" plot, as a matplotlib figure."""
    with (
        silenced(category=FutureWarning, module="arviz"),
        silenced(category=DeprecationWarning, module="arviz"),
        arviz().rc_context({"plot.max_subplots": None}),  # the caller has a limit of its own
    ):
        return _plot(kind, idata, names)


def _pair_size(names: list[str]) -> tuple[float, float]:
    return max(8, 1.7 * len(names)), max(6.5, 1.5 * len(names))


def _plot(kind: str, idata: InferenceData, names: list[str]) -> "Figure":
    az = arviz()
    options: dict[str, object] = {} if kind == "energy" else {"var_names": names}
    if modern():
        draw = getattr(az, "plot_trace_dist" if kind == "trace" else f"plot_{kind}")
        heights = {"trace": 2.2 * len(names) + 0.5, "rank": 0.5 + 3 * math.ceil(len(names) / 4)}
        size = _pair_size(names) if kind == "pair" else (9, heights.get(kind, 3.5))
        return (
            draw(idata, backend="matplotlib", figure_kwargs={"figsize": size, "layout": "constrained"}, **options)
            .viz["figure"]
            .item()
        )
    if kind == "pair":
        options |= {"divergences": "diverging" in (group(idata, "sample_stats") or ()), "marginals": True}
        options |= {"figsize": _pair_size(names), "textsize": 10}
    elif kind == "trace":
        options["compact"] = False
    axes = [ax for ax in np.ravel(getattr(az, f"plot_{kind}")(idata, **options)) if ax is not None]
    if kind == "trace":
        axes[-1].set_xlabel("Draw")
    axes[0].figure.set_layout_engine("tight" if kind != "pair" else "constrained")
    return axes[0].figure
