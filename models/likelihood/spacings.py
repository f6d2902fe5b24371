"""The product of spacings, written as the likelihood of intervals.

Π(F(x_i) − F(x_(i−1))) from F = 0 to F = 1, times the sample's own factors of S or F. A tie takes the density.
"""

from dataclasses import replace

import numpy as np

from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.likelihood.folded import Folded, fold
from lifezoo.models.regression.parameter_map import ParameterMap
from lifezoo.models.samples.sample import Sample
from lifezoo.models.samples.units import Units


def spacing_terms(sample: Sample, mapping: ParameterMap) -> Folded:
    """Each part of a combined sample, and each condition of a regression, has its own spacings."""
    if mapping.effects:
        raise LifezooError("The product of spacings does not allow for random effects. Use lz.mle.")
    if sample.causes is not None or not len(sample.times):
        lack = "does not use the causes of failure" if sample.causes is not None else "needs an exact failure time"
        raise LifezooError(f"The product of spacings {lack}. A fit by the likelihood has no such limit.")
    parts = [spaced for part in sample.parts for spaced in _of_part(part, mapping)]
    return fold(Sample(sample.scheme, {"samples": parts}, Units.join(*(part.units for part in parts))), mapping)


def _of_part(part: Sample, mapping: ParameterMap) -> list[Sample]:
    rows, names = part.rows, mapping.covariates
    if rows.late.any() or rows.is_truncated:
        raise LifezooError(
            "The product of spacings is not defined for left-truncated or right-truncated data. "
            "A fit by the likelihood has no such limit."
        )
    rows.require_whole("The product of spacings")
    tails = []
    for steps in part.steps:
        weights = steps.gammas - 1 - np.append(steps.gammas[1:], 0)
        tails.append(Units.of(-np.inf, steps.times, weights) if steps.dual else Units.of(steps.times, np.inf, weights))
    keys = list(zip(*(part.covariate(name) for name in names), strict=True)) if names else [()] * len(rows.low)
    numbers = {key: number for number, key in enumerate(dict.fromkeys(keys))}
    index, found = np.array([numbers[key] for key in keys]), []
    for key, number in numbers.items():
        exact, other = ((index == number) & (rows.kinds["failure"] == wanted) for wanted in (True, False))
        times, which = np.unique(rows.low[exact], return_inverse=True)
        ties = Units.of(times, times, np.bincount(which, rows.count[exact], len(times)) - 1)
        gaps = Units.of(np.r_[-np.inf, times], np.r_[times, np.inf], float(len(times) > 0))
        units = Units.join(gaps, ties, rows.take(other), *tails)
        found.append(replace(part, data={}, units=units, steps=(), covariates=dict(zip(names, key, strict=True))))
    return found
