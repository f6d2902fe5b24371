"""The highest point of a function within constraints, which may lie on some of them.

The nearest constraints become coordinates, in which each one's slack is t². A maximum on a constraint is then an
ordinary peak at t = 0, and Newton's method finds it (squared slack variables: Bertsekas, Nonlinear Programming). If
the search runs into another constraint, that one is taken in, as in an active-set method.
"""

import numpy as np

from lifezoo.models.numerics.arrays import Array, quiet
from lifezoo.models.numerics.optimise import Batch, Peak, climb

_MARGIN = 1e-12
"""The least slack, so that rounding puts no point outside."""


class Chart:
    """Coordinates around a point: first those along the nearest constraints, and then a t for each of them."""

    def __init__(self, slacks: Batch, origin: Array) -> None:
        """`slacks` gives a row for each point, with the distance inside each constraint in units of about 1."""
        self._slacks, self._origin, size = slacks, origin, len(origin)
        here, up, down = np.split(
            slacks(origin + 1e-6 * np.vstack([0 * origin, np.eye(size), -np.eye(size)])), [1, 1 + size]
        )
        gradients = np.nan_to_num((up - down).T / 2e-6)
        self.chosen: list[int] = []
        for number in np.argsort(here[0])[: min(np.count_nonzero(here < 1), 20 * size)]:
            if np.linalg.matrix_rank(gradients[[*self.chosen, number]], tol=1e-6) > len(self.chosen):
                self.chosen.append(int(number))
        self._across = np.linalg.pinv(gradients[self.chosen])
        self._along = np.linalg.svd(gradients[self.chosen])[2][len(self.chosen) :] if self.chosen else np.eye(size)
        # A search could not leave t = 0, where the slope is always zero.
        self.start = np.append(np.zeros(len(self._along)), np.sqrt(np.maximum(here[0, self.chosen], 1e-6)))

    def points(self, coordinates: Array, extra_slack: Array | float = 0.0) -> Array:
        """The point for each row of coordinates; NaN where a curved constraint cannot be followed so far."""
        along, t = np.split(coordinates, [len(self._along)], axis=1)
        points, wanted = self._origin + along @ self._along, t**2 + _MARGIN + extra_slack
        for _ in range(30):  # the chord method, which is exact at once for straight constraints
            errors = wanted - self._slacks(points)[:, self.chosen]
            points = points + errors @ self._across.T
            if not (np.abs(errors) > 1e-13 * (1 + np.abs(wanted))).any():
                break
        return np.where((np.abs(errors) < 1e-9).all(axis=1, keepdims=True), points, np.nan)


@quiet
def climb_within(
    function: Batch, slacks: Batch, point: Array, tolerance: float, reach: float = 40
) -> tuple[Chart, Peak]:
    """The peak is in the coordinates of the chart. The search starts from a point inside."""

    def charted(coordinates: Array) -> Array:
        points = chart.points(coordinates)
        return np.where((slacks(points) >= 0).all(axis=1), function(points), -np.inf)

    origin, height = point, -np.inf
    for _ in range(10 + 4 * len(point)):
        chart = Chart(slacks, point)
        peak = climb(charted, chart.start, tolerance, reach=reach, steps=40)
        point = chart.points(peak.point[None])[0]
        if peak.found or not (peak.value > height + 1e-7 and np.abs(point - origin).max() < reach):
            break
        height = peak.value
    return chart, peak
