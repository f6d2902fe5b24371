"""NUTS, by nutpie. Each structure of model is compiled once; all numbers go in as data."""

from typing import Any

import numpy as np

from ...models import graph
from ...models.model import Model
from .. import compat
from .run import Run, Settings

_COMPILED: dict[Any, Any] = {}
_STATS = {
    "diverging": "diverging",
    "energy": "energy",
    "logp": "lp",
    "depth": "tree_depth",
    "n_steps": "n_steps",
    "step_size": "step_size",
    "mean_tree_accept": "acceptance_rate",
}


def compiled(chart: graph.Chart) -> Any:
    import nutpie

    data = graph.inputs(chart)
    key = chart[0].structure, tuple(data)
    if key not in _COMPILED:
        with compat.quiet_compiler():
            _COMPILED[key] = nutpie.compile_pymc_model(graph.build(chart, bare=True), freeze_model=False)
    return _COMPILED[key].with_data(**{graph.NUMBERS: graph.packed(data)})


def sample(model: Model, settings: Settings) -> Run:
    """Without a stated `target_accept`, a run that diverges is made once more with shorter steps."""
    if settings.target_accept is not None or model.is_mixture:
        return _sample(model, settings, settings.target_accept or 0.95)
    run = _sample(model, settings, 0.85)
    return _sample(model, settings, 0.99) if run.stats["diverging"].any() else run


def _sample(model: Model, settings: Settings, target_accept: float) -> Run:
    import nutpie
    import pyarrow

    _, origin, factor = model._chart
    # The coordinates start out standardised, so there is little to learn.
    tune = settings.tune or (1000 if model.is_mixture else 300)
    sampler = nutpie.sample(
        compiled(model._chart),
        draws=settings.draws,
        tune=tune,
        chains=settings.chains,
        seed=int(settings.rng().integers(2**63)),
        target_accept=target_accept,
        progress_bar=settings.progressbar,
        return_raw_trace=True,
        blocking=False,
    )
    try:
        # A blocking call would answer an interrupt with chains of unequal length.
        draws, stats = ([pyarrow.record_batch(c) for c in part] for part in sampler.wait().get_arrow_trace())
    except BaseException:
        sampler.cancel()
        raise
    x = np.vstack(
        [np.asarray(chain.column(graph.COORDINATES).flatten()).reshape(-1, len(origin))[tune:] for chain in draws]
    )
    kept = {
        name: np.concatenate([chain.column(column).to_numpy(zero_copy_only=False)[tune:] for chain in stats])
        for column, name in _STATS.items()
    }
    return Run(origin[:, None] + factor @ x.T, kept)
