"""NUTS, by nutpie. Each structure of model is compiled once; all numbers go in as data."""

import math
import sys
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from lifezoo.inference.engines.run import Run, Settings
from lifezoo.inference.posterior.diagnostics import Diagnostics
from lifezoo.models.basics.host import compiling
from lifezoo.models.geometry.survey import Coordinates
from lifezoo.models.model import Model
from lifezoo.models.numerics.arrays import Array
from lifezoo.models.pymc_models import compiled

if TYPE_CHECKING:
    from nutpie.sample import CompiledModel

_COMPILED: dict[object, "CompiledModel"] = {}
_STATS = {
    "diverging": "diverging",
    "energy": "energy",
    "logp": "lp",
    "depth": "tree_depth",
    "n_steps": "n_steps",
    "step_size": "step_size",
    "mean_tree_accept": "acceptance_rate",
}


def _program(coordinates: Coordinates, announce: bool) -> "CompiledModel":
    import nutpie

    from lifezoo.inference.engines.wrappers import WrapperCompiler

    data = compiled.inputs(coordinates)
    key = coordinates.joint.structure, tuple(data)
    if key not in _COMPILED:
        if announce:
            print(
                "Compiling the model. This takes some seconds, once for each kind of model.",
                file=sys.stderr,
                flush=True,
            )
        with compiling():
            model = compiled.build(coordinates, bare=True)
            _COMPILED[key] = nutpie.compile_pymc_model(model, freeze_model=False, pipeline_class=WrapperCompiler)
    return _COMPILED[key].with_data(**{compiled.NUMBERS: compiled.packed(data)})


def remedy(model: Model, settings: Settings, found: Diagnostics) -> Settings | None:
    """Settings for another run, if this one diverged or mixed slowly and the user left the steps to us.

    With one parameter NUTS has little room to turn, and gives only about 40% effective draws.
    """
    if settings.target_accept is not None:
        return None
    if found.divergences and settings.caution + 1 < len(_acceptance_rates(model)):
        return replace(settings, caution=settings.caution + 1)
    wanted = 0.6 * min(settings.size, 4000)
    if settings.thin == 1 and not model.is_mixture and found.ess is not None and found.ess < wanted:
        return replace(settings, thin=min(math.ceil(1.2 * settings.size / found.ess), 6))
    return None


def _acceptance_rates(model: Model) -> tuple[float, ...]:
    """Of the first run, and of each further one after a divergence."""
    return (0.95, 0.99, 0.998) if model.is_mixture else (0.85, 0.99)


def sample(model: Model, settings: Settings) -> Run:
    import nutpie
    import pyarrow

    _, origin, factor = model.survey.coordinates
    # The coordinates start out standardised, so there is little to learn.
    tune = settings.tune or (1000 if model.is_mixture or model.mapping.effects else 300)
    target_accept = settings.target_accept or _acceptance_rates(model)[settings.caution]
    sampler = nutpie.sample(
        _program(model.survey.coordinates, settings.progressbar),
        draws=settings.draws * settings.thin,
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

    def variable(name: str) -> Array:
        chains = (np.asarray(chain.column(name).flatten()).reshape(len(chain), -1)[tune:] for chain in draws)
        return np.vstack(list(chains))[:: settings.thin].T

    kept = {
        name: np.concatenate([chain.column(column).to_numpy(zero_copy_only=False)[tune:] for chain in stats])
        for column, name in _STATS.items()
    }
    diverging = kept["diverging"].reshape(-1, settings.thin).any(axis=1)  # also in the steps that are left out
    # BFMI is a ratio of changes between successive steps, which thinning would raise.
    energy = kept["energy"].reshape(settings.chains, -1)[:, : settings.draws].ravel()
    kept = {name: values[:: settings.thin] for name, values in kept.items()}
    kept |= {"diverging": np.asarray(diverging), "energy": energy}
    scores = variable(compiled.EFFECTS) if len(model.mapping.effects) > 1 else None
    return Run(origin[:, None] + factor @ variable(compiled.COORDINATES), kept, scores=scores)
