"""The populations within a fit that a plot draws one by one, and their bands."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from lifezoo.inference.answers import Answers
from lifezoo.inference.classical.least_squares import LeastSquares
from lifezoo.inference.classical.mle import MLE, slopes, spread_of
from lifezoo.inference.posterior.curves import band, link_quantiles
from lifezoo.inference.posterior.effects import stratified
from lifezoo.inference.quantities import Quantity, Reliability
from lifezoo.inference.views import at_conditions
from lifezoo.models.basics import validation
from lifezoo.models.basics.display import shortened
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.numerics.arrays import NUMPY, Array, quiet
from lifezoo.models.samples.conditions import Condition, StepStress, shown
from lifezoo.models.samples.nonparametric import Curve, first_entry, last_cutoff, survival_curve
from lifezoo.models.samples.sample import Sample
from lifezoo.models.schemes.subsets import tested_conditions
from lifezoo.models.tree import Values

MOST_CONDITIONS = 12


class Population(NamedTuple):
    name: str
    fit: Answers
    in_use: bool = False
    """Whether it is the condition that was asked for, as opposed to a tested one."""


def by_condition(fit: Answers, at: Mapping[str, Condition] | None) -> list[Population]:
    """Each tested condition of a regression, unless there are many, and then `at`. Any other fit is one population."""
    asked = [] if at is None else [Population(_name(at), fit.at(**at), True)]
    if not fit.model.formula:
        return [Population("", fit)]
    tested = tested_conditions(fit.model.sample, fit.model.mapping.covariates)
    if len(tested) > MOST_CONDITIONS:
        if not asked:
            raise LifezooError(f"There are {len(tested):,} conditions, too many to draw. Choose one, as in fit.at(…).")
        return asked
    return [Population(_name(given), fit.at(**given)) for given in tested if given != at] + asked


def left_out(fit: Answers, populations: list[Population]) -> str:
    """What a picture must say if it shows only one of many conditions."""
    if not fit.model.formula or len(populations) > 1:
        return ""
    count = len(tested_conditions(fit.model.sample, fit.model.mapping.covariates))
    if count <= MOST_CONDITIONS:
        return ""
    return f"The line is for {populations[0].name}, and for no other of {count:,} tested conditions."


def _name(conditions: Mapping[str, Condition]) -> str:
    steps = {
        n: f"{v.levels[0]:g} to {v.levels[-1]:g} in steps" for n, v in conditions.items() if isinstance(v, StepStress)
    }
    return shortened(shown({**conditions, **steps}))


@quiet
def limits(fit: Answers, quantity: Quantity, prob: float) -> Array:
    """The lower limit, the median or the MLE, and the upper limit. An MLE's are Wald's, on the log or log-log scale."""
    probs, quantity = np.array([1 - validation.probability("prob", prob), 1, 1 + prob]) / 2, fit.core.quantity(quantity)
    if not isinstance(fit, MLE):
        return quantity.from_link(link_quantiles(fit.core.posterior, quantity, probs))
    best = fit.core.maximum
    return quantity.from_link(
        quantity.link(best.p)[0] + ndtri(probs) * np.nan_to_num(spread_of(slopes(quantity.link(best.around))))
    )


def limits_under(fit: Answers, conditions: Mapping[str, Condition], quantity: Quantity, prob: float) -> Array:
    """The same under one condition. A picture needs far fewer values of a random effect than `fit.at` works out."""
    if isinstance(fit, MLE) or not fit.model.mapping.effects:
        return limits(fit.at(**conditions), quantity, prob)
    posterior = fit.core.posterior
    p = stratified(16, posterior.sample(600, np.random.default_rng(0)))
    values = quantity.on(fit.model.sample.axis).value(at_conditions(fit.model, posterior.centre, conditions).view(p))
    return np.quantile(values, np.array([1 - prob, 1, 1 + prob]) / 2)


def curves(fit: Answers, quantity_at: Callable[[float], Quantity], times: Array, prob: float) -> Array:
    """`limits` over time: an array (3, len(times))."""
    if isinstance(fit, MLE):
        return np.array([limits(fit, quantity_at(time), prob) for time in times]).T
    return band(fit.core.posterior, quantity_at, times, validation.probability("prob", prob))


@dataclass(frozen=True, repr=False)
class _Beyond(Reliability):
    """S(t)/S(entry), on the whole line."""

    entry: float = -np.inf

    def _link(self, p: Values) -> Array:
        start, end = (p.family.log_cumhaz(NUMPY, np.array(x), p) for x in (self.entry, self.t))
        return -end - NUMPY.log1mexp(np.fmin(start - end, 0))


def survival_from(entry: float, sample: Sample) -> tuple[float, Callable[[float], Quantity]]:
    """An origin, and the survival from `entry` until any time that is counted from that origin."""
    if entry <= sample.axis.lowest:
        return 0.0, Reliability
    return (0.0, partial(_Beyond, entry=entry)) if sample.axis.signed else (entry, partial(Reliability, age=entry))


def observed_curve(fit: Answers, entry: float = -np.inf) -> Curve:
    """The nonparametric estimate of survival from the age `entry` on.

    Truncated data show only what fails between their first entry and their last cutoff. The fit supplies the rest.
    """
    if isinstance(fit, LeastSquares):
        return fit.positions
    sample = fit.model.sample
    (origin, surviving), start = survival_from(entry, sample), max(entry, sample.axis.lowest)
    top, bottom = (
        limits(fit, surviving(age - origin), 0.5)[1] if start < age < np.inf else float(age < np.inf)
        for age in (first_entry(sample), last_cutoff(sample))
    )
    return survival_curve(sample).between(top, bottom)


def band_name(fit: Answers) -> str:
    return "Wald bounds" if isinstance(fit, MLE) else "band"
