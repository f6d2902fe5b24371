"""How far one model's log score lies behind another's, on the same rows."""

import numpy as np

from lifezoo.inference.answers import Answers
from lifezoo.inference.posterior.effects import with_effects, with_scores
from lifezoo.models.likelihood.terms import pointwise
from lifezoo.models.numerics.arrays import Array


def scores_at_maximum(fit: Answers) -> Array:
    """The log likelihood of one unit of each of the sample's `endings`, at the MLE and the median effects."""
    p = with_effects(fit.model, None, with_scores(fit.core.maximum.p, np.zeros(1)))
    return pointwise(fit.model.sample, fit.model.mapping, p)[:, 0]


def standard_error(differences: Array, counts: Array) -> float:
    """Of a sum of differences that occur `counts` times each, as in Vuong's test."""
    return float(np.sqrt(counts @ (differences - counts @ differences / counts.sum()) ** 2))
