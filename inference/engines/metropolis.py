"""PyMC's own random-walk Metropolis step, in the model's standardised coordinates."""

import numpy as np

from lifezoo.inference.engines.run import Run, Settings
from lifezoo.models.basics.host import compiling
from lifezoo.models.model import Model
from lifezoo.models.pymc_models import compiled


def sample(model: Model, settings: Settings) -> Run:
    """The step is driven from here, because `pm.sample` answers Ctrl-C by going on to the next chain."""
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
