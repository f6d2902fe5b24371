"""Each row of a regression on the scale of its own law, at the fit's central values."""

import numpy as np

from lifezoo.inference.answers import Answers
from lifezoo.inference.posterior.effects import with_effects
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.numerics.arrays import Array, quiet
from lifezoo.models.samples.nonparametric import as_units
from lifezoo.models.samples.sample import Sample
from lifezoo.models.samples.units import Steps, Units
from lifezoo.models.schemes.base import cumulative_hazard
from lifezoo.models.schemes.unplanned import LifeData


@quiet
def own_hazards(fit: Answers, times: Array) -> Array:
    """The cumulative hazard at a time for each row, under the row's condition. Open ends become 0 and ∞."""
    model, mapping, sample = fit.model, fit.model.mapping, fit.model.sample
    p = with_effects(model, None, fit.core.posterior.centre).take(0)
    laws = mapping.at_features(mapping.features(sample), p, mapping.effects_in(p, mapping.group_numbers(sample)))
    inside = (times > sample.axis.lowest) & (times < np.inf)
    return np.where(inside, np.clip(cumulative_hazard(laws, times), 1e-100, 1e100), np.where(times < np.inf, 0, np.inf))


def residuals(fit: Answers) -> Sample:
    """Cox and Snell's, censored and truncated as the data are. They are standard exponential if the model is right."""
    sample, rows, count = fit.model.sample, fit.model.sample.rows, len(fit.model.sample.units.low)
    if sample.of_repairs:
        raise LifezooError("Repairs are not lives, and have no survival curve. Use lz.plots.repairs.")
    if any(steps.dual for steps in sample.steps):
        raise LifezooError("Lower records have no common scale with other rows. Choose one condition with fit.at(…).")
    entry, low, high, cutoff = (own_hazards(fit, times) for times in (rows.entry, rows.low, rows.high, rows.cutoff))
    entry = np.minimum(entry, np.where(low > 0, low, high) * (1 - 1e-9))
    open_low, open_entry = (np.where(each > 0, each, -np.inf)[:count] for each in (low, entry))
    parts = [Units.of(open_low, high[:count], rows.count[:count], open_entry, cutoff[:count])]
    for steps in sample.steps:
        parts.append(as_units(Steps(low[count : (count := count + len(steps.times))], steps.gammas, False)))
    return LifeData().observe(**Units.join(*parts).arguments)
