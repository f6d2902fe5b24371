"""The one picture behind `fit.plot()`."""

from typing import Any

from matplotlib.axes import Axes

from lifezoo.inference.answers import Answers
from lifezoo.inference.views import usual_condition
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.samples.nonparametric import survival_curve
from lifezoo.models.schemes.subsets import tested_conditions
from lifezoo.plots.extremes import records
from lifezoo.plots.fleets import repairs
from lifezoo.plots.lifetime import survival
from lifezoo.plots.paper import probability_paper
from lifezoo.plots.populations import MOST_CONDITIONS
from lifezoo.plots.stresses import life_stress


def first_look(fit: Answers, **options: Any) -> Axes:
    """Probability paper, or the survival curve where the data give no points to put on paper.

    If nearly each unit has a condition of its own, it is the data and the fit against a covariate.
    """
    mapping, sample = fit.model.mapping, fit.model.sample
    if fit.core.whole.model.sample.of_repairs:
        return repairs(fit, **options)
    if mapping.formulas:
        if options.get("at") is None and len(tested_conditions(sample, mapping.covariates)) > MOST_CONDITIONS:
            if (covariate := _continuous_covariate(fit)) and options.keys() <= {"ax", "prob", "at"}:
                return life_stress(fit, covariate, percentiles=(10, 50, 90), **options)
            options["at"] = usual_condition(fit.model)
        return probability_paper(fit, **options)
    if "trials" in sample.data and not options.keys() - {"ax", "label", "color"}:
        return records(fit, **options)
    try:
        has_points = len(survival_curve(sample).times) > 0
    except LifezooError:
        has_points = False
    return probability_paper(fit, **options) if has_points and not fit.model.is_mixture else survival(fit, **options)


def _continuous_covariate(fit: Answers) -> str | None:
    """The number with the most distinct values, if it has too many for a line each."""
    mapping, sample = fit.model.mapping, fit.model.sample
    numbers = [name for name in mapping.fixed_covariates if not mapping.is_factor(name) and mapping.levels == 1]
    counts = {name: len(set(sample.covariate(name))) for name in numbers}
    return max(counts, key=lambda name: counts[name]) if max(counts.values(), default=0) > MOST_CONDITIONS else None
