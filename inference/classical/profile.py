"""Profile-likelihood intervals for any quantity.

Maximising the log likelihood less a penalty that pulls the quantity towards a goal gives a point that lies exactly on
the profile, whatever the goal. So an end of the interval is a root in the goal, and no constrained search is needed.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtri

from lifezoo.inference.core import Core
from lifezoo.inference.posterior import intervals
from lifezoo.inference.quantities import Quantity
from lifezoo.models.basics.errors import LifezooError, warn
from lifezoo.models.geometry.peaks import Geometry
from lifezoo.models.numerics.arrays import Array, quiet
from lifezoo.models.numerics.optimise import climb, derivatives

_PULL = 30.0
_FARTHEST = 300.0
"""On the log scale. An end that lies beyond is open."""


class _Point(NamedTuple):
    root: float
    """The root of twice the fall in the log likelihood."""
    link: float
    place: Array
    basis: Array


@quiet
def profile_interval(core: Core, quantity: Quantity, prob: float, kind: str) -> tuple[float, float]:
    levels, geometry = intervals.levels(prob, kind), core.whole.maximum.geometry
    if geometry is None:
        raise LifezooError(
            'The maximum lies on an edge of the support, where a profile is not valid. Use method="bootstrap-p".'
        )

    def link(points: Array) -> Array:
        return quantity.link(core.from_whole(geometry.density.parameters(points.T, np.zeros(len(points), int))))

    ends = list(quantity.bounds)
    for side, level in enumerate(levels):
        if 0 < level < 1:
            found, closed = _end(geometry, link, float(ndtri(level)), quantity)
            ends[side] = float(quantity.from_link(np.array(found)))
            if not closed:
                warn(
                    f"The profile likelihood of {quantity!r} never falls far enough on the {('lower', 'upper')[side]} "
                    f"side, so that end is open: the data do not rule out any value up to {ends[side]:.4g}."
                )
    return ends[0], ends[1]


def _end(geometry: Geometry, link: Callable[[Array], Array], wanted: float, quantity: Quantity) -> tuple[float, bool]:
    """The link at which the signed root of the deviance is `wanted`, and whether the profile gets there."""
    peak, density = geometry.peak, geometry.density
    centre, slope, _ = (
        derivatives(link, peak.point, peak.factor, 1e-4)
        if len(peak.point)
        else (link(np.zeros((1, 0)))[0], np.zeros(0), 0)
    )
    error = float(np.sign(wanted) * np.linalg.norm(slope))
    if not np.isfinite(centre + error):
        raise LifezooError(f"{quantity!r} is not finite at or beside the MLE, so it has no profile interval.")
    if not error:
        return centre, True
    seen = {0.0: _Point(0.0, centre, peak.point, peak.factor)}

    @cache
    def excess(goal: float) -> float:
        # The pull weakens with distance, so that it stays in proportion to a profile that flattens.
        pull = _PULL / max(1.0, goal / 3) ** 2
        start = seen[min(seen, key=lambda other: abs(other - goal))]

        def penalised(points: Array) -> Array:
            values = density(points.T, prior=False) - pull / 2 * ((link(points) - centre) / error - goal) ** 2
            return np.where(np.isnan(values), -np.inf, values)

        best = climb(penalised, start.place, 1e-3, start.basis, reach=15)
        place = best.point[None]
        fall = peak.value - density(place.T, prior=False)[0]
        seen[goal] = _Point(
            np.sqrt(2 * max(fall, 0)), link(place)[0], best.point, best.factor if best.found else peak.factor
        )
        return seen[goal].root - abs(wanted)

    low, high = 0.0, abs(wanted)
    while excess(high) < 0:
        if (seen[high].link - centre) / error < high / 3 and low > 0:  # it no longer follows the pull
            held = density.fences and abs(seen[high].link - centre) < 10 * max(abs(error), 1)
            return seen[high].link if held else np.sign(wanted) * np.inf, False
        if high * abs(error) > _FARTHEST and high > 1e3:
            return np.sign(wanted) * np.inf, False
        low, high = (
            high,
            high * float(np.clip(1.1 * abs(wanted) / max(seen[high].root, 1e-9), 1.1, 2) if len(seen) < 4 else 2),
        )
    goal = brentq(lambda g: excess(g) if g else -abs(wanted), low, high, xtol=1e-6, rtol=1e-6)
    if not abs(excess(goal)) < 1e-2:
        raise LifezooError(
            f'The profile likelihood of {quantity!r} jumps between separate maxima. Use method="bootstrap-p".'
        )
    return seen[goal].link, True
