"""PyMC's own random-walk Metropolis step, in the model's standardised coordinates."""

import numpy as np

from lifezoo.inference.engines.run import Run, Settings
from lifezoo.models.basics.host import compiling
from lifezoo.models.basics.progress import with_progress
from lifezoo.models.model import Model
from lifezoo.models.pymc_models import compiled


def sample(model: Model, settings: Settings) -> Run:
    """The step is driven from here, because `pm.sample` answers Ctrl-C by going on to the next chain."""
    if model.mapping.effects:
        return _on_the_marginal(model, settings)
    import pymc as pm
    from tqdm.auto import tqdm

    _, origin, factor = model.survey.coordinates
    rng, tune = settings.rng(), settings.tune or 500
    x, accepted = np.empty((settings.chains, settings.draws, len(origin))), np.empty((settings.chains, settings.draws))
    bar = tqdm(total=settings.chains * (tune + settings.draws), unit="step", disable=not settings.progressbar)
    with compiling(), compiled.build(model.survey.coordinates, bare=True), bar:
        step = pm.Metropolis(scaling=2.4, rng=rng)
        for chain in range(settings.chains):
            step.reset_tuning()
            point = {compiled.COORDINATES: rng.uniform(-1, 1, len(origin))}
            for draw in range(-tune, settings.draws):
                step.tune = draw < 0
                point, (stats,) = step.step(point)
                bar.update()
                if draw >= 0:
                    x[chain, draw], accepted[chain, draw] = point[compiled.COORDINATES], np.mean(stats["accepted"])
    return Run(origin[:, None] + factor @ x.reshape(settings.size, -1).T, {"accepted": accepted.ravel()})


def _on_the_marginal(model: Model, settings: Settings) -> Run:
    """A random walk with the random effects integrated out. Among them it would hardly move."""
    geometry, rng, tune = model.survey.geometry, settings.rng(), settings.tune or 100
    peak, size = geometry.peak, geometry.density.size
    here = peak.point + rng.uniform(-1, 1, (settings.chains, size)) @ peak.factor.T
    heights = geometry.density.summed(here)
    z, accepted = np.empty((size, settings.chains, settings.draws)), np.empty((settings.chains, settings.draws))
    for draw in with_progress(range(-tune, settings.draws), "Metropolis", tune + settings.draws, settings.progressbar):
        trials = here + 2.4 / size**0.5 * rng.standard_normal(here.shape) @ peak.factor.T
        new = geometry.density.summed(trials)
        moved = np.log(rng.random(settings.chains)) < new - heights
        here, heights = np.where(moved[:, None], trials, here), np.where(moved, new, heights)
        z[:, :, max(draw, 0)], accepted[:, max(draw, 0)] = here.T, moved
    return Run(z.reshape(size, -1), {"accepted": accepted.ravel()})
