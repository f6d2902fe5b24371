"""Prediction intervals whose levels the bootstrap corrects for the error of the estimate (Beran 1990)."""

import numpy as np

from lifezoo.inference.classical.bootstrap import Replicates, quantiles
from lifezoo.inference.core import Core
from lifezoo.inference.predictive.conditional import conditional
from lifezoo.inference.predictive.targets import Target
from lifezoo.models.basics.errors import LifezooError, warn
from lifezoo.models.numerics.arrays import Array, quiet
from lifezoo.models.schemes.subsets import selected

_DRAWS = 16
"""Future values for each replicate."""


@quiet
def calibrated_levels(core: Core, found: Replicates, target: Target, levels: Array, rng: np.random.Generator) -> Array:
    """The levels of the plug-in law whose quantiles lie above the target with these probabilities."""
    core = core.asked_for(target)
    truth, estimates = core.maximum.p.take(np.zeros(_DRAWS, int)), core.from_whole(found.part((slice(None), 0)))
    up_to, below = [], []
    for i, whole in enumerate(found.samples):
        sample = (selected(whole, core.conditions) or core.model.sample) if core.conditions else whole
        estimate = estimates.take(np.array([i]))
        if target.is_count:
            counts, law = target.draw(sample, truth, rng), target.count_law(sample, estimate)
            up_to.append(law.cdf(counts)[:, 0])
            below.append(np.where(counts > 0, law.cdf(np.maximum(counts - 1, 0))[:, 0], 0) + 1e-12)
            continue
        try:
            future = conditional(target.position(sample), sample.axis)
        except LifezooError:
            continue
        up_to.append(future.probabilities(future.axis.finite(future.draw(truth, rng)), estimate)[0])
    if len(up_to) < len(found.samples) / 2:
        raise LifezooError(f"Most bootstrap replicates have no {target!r}, so its interval cannot be calibrated.")
    if lacking := len(found.samples) - len(up_to):
        warn(f"{lacking:,} of {len(found.samples):,} bootstrap replicates have no {target!r}, and are left out.")
    found.report()
    moved = np.r_[quantiles(np.ravel(up_to), levels[:1]), quantiles(np.ravel(below or up_to), levels[1:])]
    return np.where((levels > 0) & (levels < 1), np.clip(moved, 0, 1), levels)
