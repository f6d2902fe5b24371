"""The likelihoods of many samples of one experiment, in one pass."""

from collections.abc import Sequence

import numpy as np

from lifezoo.models.likelihood.folded import fold, term_values
from lifezoo.models.numerics.arrays import NUMPY, Array, quiet
from lifezoo.models.regression.parameter_map import ParameterMap
from lifezoo.models.samples.sample import Sample
from lifezoo.models.tree import Values


class Stacked:
    def __init__(self, mapping: ParameterMap, samples: Sequence[Sample]) -> None:
        each = [fold(sample, mapping) for sample in samples]
        self.mapping = mapping
        self.terms: dict[str, Array] = {}
        """As `fold` gives them, with the samples on a last axis. Short ones are filled up with weights of zero."""
        for name in dict.fromkeys(name for terms in each for name in terms):
            own = {i: terms[name] for i, terms in enumerate(each) if name in terms}
            longest = max(own.values(), key=lambda rows: rows.shape[1])
            stack = np.repeat(longest[:, :, None], len(each), axis=2)
            stack[-1] = 0
            for i, rows in own.items():
                stack[:, : rows.shape[1], i] = rows
            self.terms[name] = stack

    @quiet
    def log_likelihood(self, p: Values, chosen: Array) -> Array:
        """For the `chosen` samples. The parameters broadcast to the shape (samples, points), which the result has."""
        total = np.zeros((len(chosen), 1))
        for name, stack in self.terms.items():
            *columns, weights = stack[:, :, chosen, None]
            values = term_values(NUMPY, self.mapping, name, columns, p)
            total = total + np.where(weights == 0, 0, weights * values).sum(axis=0)
        return total
