"""The mean of a law on the whole line, and its moments about a point, by integration over its quantiles."""

import numpy as np

from lifezoo.models.numerics.arrays import NUMPY, Array, quiet
from lifezoo.models.tree.ageing import log_expectation, tail_index
from lifezoo.models.tree.values import Values


@quiet
def line_moment(p: Values, power: int = 1, about: Array | float = 0.0) -> Array:
    """E X, or E (X − about)². A tail that is too heavy makes it infinite, and two such tails make a mean NaN."""
    family, shape = p.family, p.family.value_shape(p)
    flat = family.flatten(p)
    count = family.value_shape(flat)[0]
    median = np.clip(family.invert_cumhaz(NUMPY, np.full(count, np.log(np.log(2))), flat), -1e300, 1e300)
    centre = median if power == 1 else np.broadcast_to(about, shape).ravel()

    def side(sign: int) -> Array:
        def log_distance(x: Array, rows: Array) -> Array:
            return power * np.log(np.clip(sign * (x - centre[rows]), 0, 1e300))

        part = np.exp(log_expectation(flat, log_distance, [centre, *family.hazard_jumps(NUMPY, flat)]))
        return np.where(tail_index(flat, lower=sign < 0) < power * (1 + 1e-5), np.inf, part)

    return (centre + side(1) - side(-1) if power == 1 else side(1) + side(-1)).reshape(shape)
