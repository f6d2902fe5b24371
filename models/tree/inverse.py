"""The inverse of a family that has none in closed form, by Newton's method."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from lifezoo.models.numerics.arrays import NUMPY, Array, quiet
from lifezoo.models.numerics.roots import solve_increasing
from lifezoo.models.tree.axis import Ruler
from lifezoo.models.tree.values import Values

if TYPE_CHECKING:
    from lifezoo.models.tree.family import Family

_AT_ONCE = 20_000
"""So many stay in the processor's cache. A large tree of families takes fewer."""
_PILOT = 200


@quiet
def numerical_inverse(family: Family, u: Array, p: Values) -> Array:
    """The position at which the log cumulative hazard is u."""
    sizes = family.value_shape(p)
    shape = np.broadcast_shapes(np.shape(u), sizes)
    found = np.broadcast_to(u, shape).ravel().astype(float)
    finite = np.flatnonzero(np.isfinite(found))
    owner = np.broadcast_to(np.arange(int(np.prod(sizes))).reshape(sizes), shape).ravel()[finite]
    flat, levels = family.flatten(p), found[finite]
    starts = np.broadcast_to(family.first_guess(u, p), shape).ravel()[finite]
    if len(finite) > 20 * _PILOT:
        few = np.s_[:: len(finite) // _PILOT]
        starts = _corrected(starts, starts[few], _solved(family, levels[few], flat.take(owner[few]), starts[few]))
    at_once = int(_AT_ONCE / max(len(list(family.walk())) / 4, 1) ** 0.5)
    for some in (slice(start, start + at_once) for start in range(0, len(finite), at_once)):
        found[finite[some]] = _solved(family, levels[some], flat.take(owner[some]), starts[some])
    return found.reshape(shape)


def _corrected(guesses: Array, tried: Array, roots: Array) -> Array:
    """By the straight line that leads from a few guesses to their roots, if that at least halves their errors."""
    if not np.isfinite(tried - roots).all():
        return guesses
    centre, middle = tried.mean(), roots.mean()
    slope = np.nan_to_num((tried - centre) @ (roots - middle) / ((tried - centre) @ (tried - centre)))
    gains = np.median(np.abs(middle + slope * (tried - centre) - roots)) < np.median(np.abs(tried - roots)) / 2
    return middle + slope * (guesses - centre) if gains else guesses


def _solved(family: Family, levels: Array, p: Values, starts: Array) -> Array:
    """For flat arrays of one length. It is +∞ where too many units never fail."""
    if not family.all_fail:
        never = family.log_cumhaz(NUMPY, np.full(len(levels), family.axis.far), p) < levels
        if never.any():
            found = np.full(len(levels), np.inf)
            found[~never] = _newton(family, levels[~never], p.take(~never), starts[~never])
            return found
    return _newton(family, levels, p, starts)


def _newton(family: Family, levels: Array, p: Values, starts: Array) -> Array:
    ruler = Ruler.for_search(family.axis, starts, lambda: family.frame(NUMPY, p)[1])

    def gap(steps: Array, rows: Array) -> tuple[Array, Array]:
        position, log_stretch = ruler.position(steps, rows)
        level, log_hazard = family.log_cumhaz_and_hazard(
            NUMPY, position, p if len(rows) == len(levels) else p.take(rows)
        )
        slope = np.exp(log_hazard + family.axis.log_slope(position) + log_stretch - level)
        # Where a formula overflows, or its support ends, the level is far out on that side.
        side = np.where(steps < ruler.starts[rows], -1.0, 1.0)
        return np.where(np.isnan(level), side, level - levels[rows]), slope

    # Newton's error is the square of its last step only where the hazard is smooth.
    rough = family.hazard_jumps(NUMPY, p) or any(end is not None for end in family.support_ends(NUMPY, p))
    steps = solve_increasing(gap, ruler.starts, tolerance=1e-8 if rough else 1e-6)
    return ruler.position(steps, np.arange(len(levels)))[0]
