"""Quantiles of weighted values. Of many, only those near the quantile are sorted."""

from functools import cached_property

import numpy as np

from lifezoo.models.numerics.arrays import Array, quiet

_BINS = 256
_MANY_VALUES = 6000
_FEW_QUANTILES = 8


class WeightedValues:
    """Their weights sum to one. Values that are not a number are left out."""

    def __init__(self, values: Array, weights: Array) -> None:
        self.values, self.weights = values, weights

    def quantiles(self, probs: Array) -> Array:
        """For each probability, the least value at which the weight up to and including it is as large."""
        wanted = np.asarray(probs) - 1e-12
        if len(self.values) < _MANY_VALUES or wanted.size > _FEW_QUANTILES or self._binned is None:
            return _reaching(*self._sorted, wanted)
        bins, below = self._binned
        found = np.empty(wanted.shape)
        for index, weight in np.ndenumerate(wanted):
            if not 0 < weight < below[-1]:
                return _reaching(*self._sorted, wanted)
            number = int(np.searchsorted(below, weight)) - 1
            inside = np.flatnonzero(bins == number)
            found[index] = _reaching(*_in_order(self.values[inside], self.weights[inside]), weight - below[number])
        return found

    @cached_property
    def _sorted(self) -> tuple[Array, Array]:
        return _in_order(self.values, self.weights)

    @cached_property
    @quiet
    def _binned(self) -> tuple[Array, Array] | None:
        """The bin of each value, and the weight below each bin and in all. The outer bins are open."""
        few = np.sort(self.values[:: len(self.values) // 100])
        low, high = few[2], few[-3]
        if not 0 < (scale := (_BINS - 2) / (high - low)) < np.inf:
            return None
        places = np.fmin(np.clip((self.values - low) * scale + 1, 0, _BINS - 1), _BINS)  # NaN goes beyond the last
        bins = places.astype(np.intp)
        return bins.astype(np.int16), np.append(0, np.cumsum(np.bincount(bins, self.weights, _BINS)[:_BINS]))


def _in_order(values: Array, weights: Array) -> tuple[Array, Array]:
    """The values, and the weight up to and including each."""
    order = np.argsort(values)[: np.count_nonzero(~np.isnan(values))]
    return values[order], np.cumsum(weights[order])


def _reaching(ascending: Array, cumulative: Array, weight: Array) -> Array:
    return ascending[np.minimum(np.searchsorted(cumulative, weight), len(ascending) - 1)]
