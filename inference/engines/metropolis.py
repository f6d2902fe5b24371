"""PyMC's own random-walk Metropolis step, in the model's standardised coordinates."""

import logging

from ...models import graph
from ...models.model import Model
from .. import compat
from .run import Run, Settings


def sample(model: Model, settings: Settings) -> Run:
    import pymc as pm

    _, origin, factor = model._chart
    rng, logger = settings.rng(), logging.getLogger("pymc")
    level = logger.level
    logger.setLevel(logging.WARNING)
    try:
        with compat.quiet_compiler(), graph.build(model._chart, bare=True):
            idata = pm.sample(
                draws=settings.draws,
                tune=settings.tune or 500,
                chains=settings.chains,
                cores=1,
                step=pm.Metropolis(scaling=2.4),
                initvals=[{graph.COORDINATES: rng.uniform(-1, 1, len(origin))} for _ in range(settings.chains)],
                random_seed=int(rng.integers(2**32)),
                progressbar=settings.progressbar,
                compute_convergence_checks=False,
            )
    finally:
        logger.setLevel(level)
    x = compat.group(idata, "posterior")[graph.COORDINATES].values
    if x.shape[:2] != (settings.chains, settings.draws):
        raise KeyboardInterrupt  # PyMC catches it, and returns what it has
    accepted = compat.group(idata, "sample_stats")["accepted"].values.reshape(settings.size, -1).mean(axis=1)
    return Run(origin[:, None] + factor @ x.reshape(settings.size, -1).T, {"accepted": accepted})
