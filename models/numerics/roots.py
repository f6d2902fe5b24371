"""Many one-dimensional equations solved at once.

SciPy's elementwise solver needs a bracket and costs about a millisecond a call, which is the budget
of a whole prediction interval. Slopes are free here, so this is Newton's method with safeguards.
"""

from collections.abc import Callable

import numpy as np

from lifezoo.models.numerics.arrays import Array, quiet


@quiet
def solve_increasing(
    function: Callable[[Array, Array], tuple[Array, Array]],
    start: Array,
    *,
    reach: float = 2.0,
    tolerance: float = 1e-9,
) -> Array:
    """The root of each of several increasing functions.

    `function(x, rows)` gives the values and slopes at `x` of the functions numbered `rows`. A step
    is at most `reach`, which grows until the root is bracketed. A Newton step below `tolerance` is
    taken and ends the search, so the error is of the order of its square.
    """
    x = np.array(start, dtype=float)
    rows, allowed = np.arange(x.size), reach
    while True:  # from a good start, plain Newton steps need no bookkeeping
        value, slope = function(x[rows], rows)
        step = value / slope
        size = np.abs(step)
        if not (size.max(initial=0) <= allowed and 0 < slope.min(initial=1) <= slope.max(initial=1) < np.inf):
            break
        x[rows] -= step
        rows, allowed = rows[size > tolerance], size.max(initial=0) / 1.5
        if not len(rows):
            return x
    low, high = np.full(len(rows), -np.inf), np.full(len(rows), np.inf)
    radius, last = np.full(len(rows), reach), np.full(len(rows), np.inf)
    for attempt in range(300):
        here = x[rows]
        if attempt:
            value, slope = function(here, rows)
        low, high = np.where(value < 0, here, low), np.where(value > 0, here, high)
        step = np.where(value == 0, 0.0, -value / slope)
        newton = (np.abs(step) <= radius) & (slope > 0) & (slope < np.inf) | (value == 0)
        closed = newton & (np.abs(step) <= tolerance + 1e-15 * np.abs(here))
        bracketed = high - low < np.inf
        # Newton steps that do not shrink are crawling down an exponential wall.
        newton &= closed | (np.abs(step) < 0.75 * last) | ~bracketed & (np.abs(step) < 0.3 * reach)
        new = here + np.where(newton, step, -np.sign(value) * radius)
        radius = np.where(newton, radius, 3 * radius)
        bisect = bracketed & ~closed & ~(newton & (new > low) & (new < high))
        x[rows] = new = np.where(bisect, (low + high) / 2, new)
        last = np.where(newton | bisect, np.abs(new - here), last)
        going = ~closed & (np.abs(new - here) > 1e-4 * tolerance + 1e-15 * np.abs(here))
        if not going.any():
            break
        rows, low, high, radius, last = rows[going], low[going], high[going], radius[going], last[going]
    return x
