"""The inverse of a family that has none in closed form, by Newton's method."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from lifezoo.models.numerics.arrays import NUMPY, Array, quiet
from lifezoo.models.numerics.roots import solve_increasing
from lifezoo.models.tree.axis import Ruler
from lifezoo.models.tree.values import Values

if TYPE_CHECKING:
    from lifezoo.models.tree.family import Family


@quiet
def numerical_inverse(family: Family, u: Array, p: Values) -> Array:
    """The position at which the log cumulative hazard is u."""
    sizes = family.value_shape(p)
    shape = np.broadcast_shapes(np.shape(u), sizes)
    target = np.broadcast_to(u, shape).ravel()
    finite = np.flatnonzero(np.isfinite(target))
    owner = np.broadcast_to(np.arange(int(np.prod(sizes))).reshape(sizes), shape).ravel()[finite]
    flat = family.flatten(p)

    start = np.broadcast_to(family.first_guess(u, p), shape).ravel()[finite]
    found = target.astype(float)
    if not family.all_fail:
        never = family.log_cumhaz(NUMPY, np.full(len(finite), family.axis.far), flat.take(owner)) < target[finite]
        found[finite[never]], finite, owner, start = np.inf, finite[~never], owner[~never], start[~never]
    ruler = Ruler.for_search(family.axis, start, lambda: family.frame(NUMPY, flat.take(owner))[1])

    def gap(some: Array, steps: Array, rows: Array) -> tuple[Array, Array]:
        rows = some[rows]
        here, (position, log_stretch) = flat.take(owner[rows]), ruler.position(steps, rows)
        level, log_hazard = family.log_cumhaz_and_hazard(NUMPY, position, here)
        slope = np.exp(log_hazard + family.axis.log_slope(position) + log_stretch - level)
        # Where a formula overflows, or its support ends, the level is far out on that side.
        side = np.where(steps < ruler.starts[rows], -1.0, 1.0)
        return np.where(np.isnan(level), side, level - target[finite[rows]]), slope

    # Newton's error is the square of its last step only where the hazard is smooth.
    rough = family.hazard_jumps(NUMPY, flat) or any(end is not None for end in family.support_ends(NUMPY, flat))
    tolerance = 1e-8 if rough else 1e-6
    for some in np.array_split(np.arange(len(finite)), 1 + len(finite) // 20_000):  # so many stay in the cache
        steps = solve_increasing(partial(gap, some), ruler.starts[some], tolerance=tolerance)
        found[finite[some]] = ruler.position(steps, some)[0]
    return found.reshape(shape)
