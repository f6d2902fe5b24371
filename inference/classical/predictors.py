"""The maximum likelihood predictor (Kaminsky and Rhodin 1985)."""

from functools import cache

import numpy as np

from lifezoo.inference.core import Core
from lifezoo.inference.predictive.conditional import conditional
from lifezoo.inference.predictive.targets import Target
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.numerics.arrays import Array, quiet
from lifezoo.models.numerics.optimise import climb
from lifezoo.models.tree import Values


@quiet
def most_likely(core: Core, target: Target) -> float:
    """For each value of the target the parameters are at their best, and the best of those values is taken."""
    from scipy.optimize import minimize_scalar

    core = core.asked_for(target)
    maximum, sample, plug_in = core.whole.maximum, core.model.sample, core.predict(target)
    if core.latent or (density := maximum.density) is None:
        raise LifezooError(
            "A system, or one group of a random effect, has no maximum likelihood predictor. Use lz.fit."
        )
    start, basis = (
        (maximum.geometry.peak.point, maximum.geometry.peak.factor) if maximum.geometry else (density.start(), None)
    )
    law = None if target.is_count else conditional(target.position(sample), sample.axis)

    def log_chance(value: float, p: Values) -> Array:
        if law is None:
            return np.log(np.diff(target.count_law(sample, p).cdf(np.array([value - 1, value])), axis=0)[0])
        return np.log(law.tails(position := law.axis.position(np.array(value)), p)[2]) - law.axis.log_slope(position)

    @cache
    def height(value: float) -> float:
        def joint(points: Array) -> Array:
            found = density(points.T, prior=False) + log_chance(value, core.from_whole(density.values_at(points)))
            return np.fmax(found, -np.inf)

        return climb(joint, start, 1e-4, basis, steps=40).value if density.size else joint(np.zeros((1, 0)))[0]

    levels = np.array([1e-7, 1e-3, 0.03, 0.15, 0.4, 0.65, 0.9, 0.99, 1 - 1e-7]) * (1 - getattr(plug_in, "never", 0))
    values = np.unique(plug_in.ppf(levels))
    best = int(np.argmax(list(map(height, values))))
    low, high = values[max(best - 1, 0)], values[min(best + 1, len(values) - 1)]
    if law is None:
        while high > low:  # the heights of counts rise to one peak
            middle = (low + high) // 2
            low, high = (middle + 1, high) if height(middle + 1) > height(middle) else (low, middle)
        return float(low)
    share = minimize_scalar(lambda s: -height(low + s * (high - low)), bounds=(0, 1), options={"xatol": 1e-6}).x
    if (best == 0 and share < 1e-4) or (best == len(values) - 1 and share > 1 - 1e-4):  # as the very next failure does
        end = plug_in.bounds[best > 0]
        return float(end if np.isfinite(end) else values[best])
    return float(low + share * (high - low))
