"""Profile-likelihood intervals for any quantity.

Maximising the log likelihood less a penalty that pulls the quantity towards a goal gives a point that lies exactly on
the profile, whatever the goal. So an end of the interval is a root in the goal, and no constrained search is needed.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtri

from lifezoo.inference.core import Core
from lifezoo.inference.posterior import intervals
from lifezoo.inference.posterior.maximum import STEP
from lifezoo.inference.posterior.region import Region
from lifezoo.inference.quantities import Quantity
from lifezoo.models.basics.errors import LifezooError, warn
from lifezoo.models.geometry.slopes import objective
from lifezoo.models.numerics.arrays import Array, quiet
from lifezoo.models.numerics.optimise import Batch, Smooth, climb
from lifezoo.models.numerics.stencils import Stencil
from lifezoo.models.tree import Values

_MANY = 12
_PULL = 30.0
_FARTHEST = 300.0
"""On the log scale. An end that lies beyond is open."""


class _Point(NamedTuple):
    """One on the profile."""

    distance: float
    """Of the quantity from its estimate, in standard errors."""
    root: float
    """The root of twice the fall in the log likelihood."""
    place: Array
    basis: Array | None
    found: bool = True
    singular: bool = False
    """Whether the search left the profile for a support's end at which the likelihood has no bound."""


@quiet
def profile_interval(core: Core, quantity: Quantity, prob: float, kind: str) -> tuple[float, float]:
    maximum = core.whole.maximum
    centre = quantity.link(core.maximum.p)[0]
    up, down = np.split(quantity.link(core.maximum.around), 2)
    slopes = (up - down) / (2 * STEP)
    if not np.isfinite(centre + (error := float(np.linalg.norm(slopes)))):
        raise LifezooError(f"{quantity!r} is not finite at or beside the MLE, so it has no profile interval.")
    # If only an end of the support moves the quantity, its error is exponential and the deviance has two degrees.
    irregular = np.linalg.norm(slopes[: len(slopes) - maximum.support_ends]) < 1e-3 * error
    ends = list(quantity.bounds)
    for side, level in enumerate(intervals.levels(prob, kind)):
        if not 0 < level < 1:
            continue
        wanted = (2 * side - 1) * np.sqrt(-2 * np.log1p(-prob)) if irregular else float(ndtri(level))
        unit = np.sign(wanted) * error
        distance = _Profile(core, quantity, centre, unit).distance_at(abs(wanted)) if unit else 0.0
        ends[side] = float(quantity.from_link(np.array(centre + distance * unit)))
        if distance == np.inf:
            warn(
                f"The profile likelihood of {quantity!r} never falls far enough on the {('lower', 'upper')[side]} "
                f"side, so that end is open: the data do not rule out any value {('down', 'up')[side]} to "
                f"{ends[side]:.4g}."
            )
    return ends[0], ends[1]


class _Profile:
    """One side of a profile. `unit` is a standard error on the link scale, with the sign of that side."""

    def __init__(self, core: Core, quantity: Quantity, centre: float, unit: float) -> None:
        self.core, self.quantity, self.centre, self.unit = core, quantity, centre, unit
        self.maximum = maximum = core.whole.maximum
        assert maximum.density is not None
        self.region = Region(maximum.density, core.whole.model.sample)
        self._likelihood = objective(maximum.density, likelihood_only=True)
        if maximum.geometry and not self.region.limits:
            self.inner = _Point(0.0, 0.0, maximum.geometry.peak.point, maximum.geometry.peak.factor)
        else:
            self.inner = _Point(0.0, 0.0, self.region.point_of(maximum.p), None)
        """The farthest point so far that lies within the interval."""
        self._seen = {0.0: self.inner}

    def _evaluated(self, points: Array) -> tuple[Array, Array]:
        """The log likelihood, and the distance of the quantity from its estimate."""
        p = self.region.values(points)
        return self.region.log_likelihood_of(p), self._distances(p)

    def _distances(self, p: Values) -> Array:
        return (self.quantity.link(self.core.from_whole(p)) - self.centre) / self.unit

    def _with_slopes(self, penalised: Batch, pull: float, goal: float) -> Batch:
        """With very many coefficients, the likelihood is differentiated by row, and the quantity is taken as linear."""
        likelihood = self._likelihood
        if not isinstance(likelihood, Smooth) or len(self.inner.place) < _MANY:
            return penalised
        around = Stencil(len(self.inner.place), ())

        def slopes(point: Array) -> tuple[float, Array, Array] | None:
            if (found := likelihood.slopes(point)) is None:
                return None
            distances = self._distances(self.region.values(point + STEP * around.offsets))
            excess, direction = distances[0] - goal, around.gradient(distances) / STEP
            value, gradient = found[0] - pull / 2 * excess**2, found[1] - pull * excess * direction
            return value, gradient, found[2] - pull * np.outer(direction, direction)

        return Smooth(penalised, slopes, likelihood.scanned)

    def _pulled(self, goal: float) -> _Point:
        # The pull weakens with distance, so that it stays in proportion to a profile that flattens.
        region, pull = self.region, _PULL / max(1.0, self.inner.distance / 2) ** 2
        start = self._seen[min(self._seen, key=lambda other: abs(other - goal))]

        def penalised(points: Array) -> Array:
            loglik, distance = self._evaluated(points)
            return np.fmax(loglik - pull / 2 * (distance - goal) ** 2, -np.inf)

        if region.limits:
            chart, peak = region.climb(penalised, start.place, 1e-4, reach=15)
            place, basis = chart.points(peak.point[None]), None
        else:
            peak = climb(self._with_slopes(penalised, pull, goal), start.place, 1e-3, start.basis, reach=15)
            place, basis = peak.point[None], peak.factor if peak.found else self._seen[0.0].basis
        (loglik,), (distance,) = self._evaluated(place)
        fall = self.maximum.loglik - loglik
        singular = bool(region.limits) and region.is_singular(place[0])
        point = _Point(distance, np.sqrt(2 * max(fall, 0)), place[0], basis, peak.found, singular)
        if not singular:
            self._seen[goal] = point
        return point

    def distance_at(self, root: float) -> float:
        """Where the root of the deviance has this value, or where the model ends. Infinite if the side is open."""
        low, high, ceiling, lost = 0.0, root, np.inf, 0
        for attempt in range(100):
            point = self._pulled(high)
            gained = abs(point.distance - self.inner.distance) / (1 + point.distance)
            # A search that finds no peak, far short of its goal, is on its way to infinity in some parameter.
            adrift = bool(low) and not point.found and point.distance < high / 3
            lost += adrift
            if point.singular:  # the end, if there is one, lies at a weaker pull
                ceiling = high
                if high - low < 0.02 * high:
                    return point.distance if point.distance < 0.9 * high else np.inf
            elif point.root >= root:
                return self._solved(root, high)
            elif (point.found and low and gained < 1e-7) or (adrift and gained < 1e-5):
                return point.distance  # twice the pull moves it no farther, so it is at a limit
            elif lost > 3 or self._beyond_all(point.distance):
                return np.inf
            else:
                low, self.inner = high, point
            growth = np.clip(1.1 * root / max(self.inner.root, 1e-9), 1.1, 2) if attempt < 2 else 2
            high = min(growth * high, (low + ceiling) / 2)
        return np.inf

    def _beyond_all(self, distance: float) -> bool:
        return distance > 1e3 and distance * abs(self.unit) > _FARTHEST

    def _solved(self, root: float, high: float) -> float:
        at = cache(self._pulled)
        low = max(self.inner.distance, 0)
        # A search from another start can land on another maximum, and then the ends no longer bracket the root.
        low = low if not low or at(low).root < root else 0.0
        goal = high
        if at(high).root >= root:
            goal = brentq(lambda g: at(g).root - root if g else -root, low, high, xtol=1e-6, rtol=1e-6)
        if not abs(at(goal).root - root) < 1e-2:
            raise LifezooError(
                f"The profile likelihood of {self.quantity!r} jumps between separate maxima. "
                'Use the posterior, lz.fit(model, "auto").'
            )
        return at(goal).distance
