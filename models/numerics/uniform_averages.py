"""Averages over a uniform variable, of functions that may be steep anywhere and singular at both ends."""

from collections.abc import Callable

import numpy as np
from scipy.special import expit

from lifezoo.models.numerics.arrays import Array, quiet

_BLOCK = 100_000


@quiet
def uniform_average(function: Callable[[Array, Array], Array], count: int, most: float = np.inf) -> Array:
    """The mean over 0 < v < 1 of each of `count` positive functions, none of which exceeds `most`.

    `function(logit, rows)` gives those numbered `rows` at a column of values of log(v/(1 − v)). The step of a
    double-exponential rule is halved wherever the sum still moves in its fourth digit.
    """

    def total(t: Array, rows: Array) -> Array:
        logit = 2 * np.sinh(t[:, None] / 2)
        weights = (expit(logit) * expit(-logit) * np.cosh(t[:, None] / 2))[:, 0]
        blocks = np.array_split(rows, len(rows) * len(t) // _BLOCK + 1)
        return np.concatenate([weights @ function(logit, block) for block in blocks if len(block)])

    rows, step = np.arange(count), 0.5
    values = step * total(np.arange(-7, 7.1, step), rows)
    while len(rows) and step > 2e-4:
        change = (step * total(np.arange(-7 + step / 2, 7, step), rows) - values[rows]) / 2
        values[rows] += change
        smaller = np.minimum(values[rows], most - values[rows])
        rows, step = rows[np.abs(change) > 1e-4 * smaller + 1e-11], step / 2
    return np.clip(values, 0, most)
