"""Where a density lies: its mode, its widths, and the centre of its last coordinate given the others."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from lifezoo.models.geometry.density import Density
from lifezoo.models.numerics.arrays import Array, quiet
from lifezoo.models.numerics.optimise import Peak
from lifezoo.models.samples.sample import Sample
from lifezoo.models.tree import Values

LOOK = np.array([0, -1, 1, -3, 3, -10, 10, -40, 40, -200, 200, -1500, 1500])
"""The places at which a row is looked at, in its own widths from its centre."""
_CLOSE_LOOK = LOOK[:5]
_MANY_ROWS = 30
"""For fewer, a wide look costs no more than a close one."""

Marks: TypeAlias = tuple[Array, Array, Array]
"""Points (rows of coordinates), their discrete combinations, and their weights."""


@dataclass(frozen=True, eq=False)
class Geometry:
    density: Density
    peak: Peak
    rivals: tuple[Peak, ...] = ()
    """Other modes that hold a share of the mass, the largest first."""
    likeliest: Values | None = None
    """Values that explain the data far better than the mode does, if the priors keep it from them."""
    regular: tuple["Geometry", ...] = ()
    """Of a likelihood: the distinct peaks that the search met, the highest first."""

    def outer(self, x: Array) -> Array:
        """All coordinates but the last, (size − 1, rows), at `x` standard deviations from the mode."""
        return self.peak.point[:-1, None] + self.peak.factor[:-1, :-1] @ x

    @quiet
    def conditional(
        self, outer: Array, cell: Array, depth: float = 1e3, rough: bool = False
    ) -> tuple[Array, Array, Array]:
        """For each row: the centre and width of the last coordinate, and about the log of its integral.

        They solve f(c − s) = f(c + s) = f(c) − ½, which holds for a normal density at its mean and
        standard deviation, and which varies smoothly from row to row. Rows that lie more than `depth`
        below the mode are left rough, and so are all that a few steps do not settle if `rough` is set.
        """
        usual = self.peak.factor[-1, -1]
        centre, width = np.full(len(cell), self.peak.point[-1]), np.full(len(cell), usual)
        height, floor = np.full(len(cell), -np.inf), self.peak.value - depth - 25
        shelf, beyond = np.zeros((2, len(cell)), bool)

        def step(rows: Array, offsets: Array) -> Array:
            c, s = centre[rows], width[rows]
            # NumPy is quickest with the long axis last.
            values = self.density([*outer[:, None, rows], c + s * offsets[:, None]], cell[None, rows]).T
            best, top = values.argmax(axis=1), values.max(axis=1)
            middle, left, right = values[:, :3].T
            drop = middle - (left + right) / 2
            shift = (right - left) / (4 * drop)
            near = (drop > 0) & (np.abs(shift) < 1.5) & ((best == 0) | (best < 5) & (drop < 4))
            stretch = np.maximum(np.where(near, np.minimum((0.5 / drop) ** 0.5, 5), np.abs(offsets[best]) / 2.5), 0.2)
            flat = top - values.min(axis=1) < 1e-6
            height[rows], width[rows] = top, s * np.where(flat, 30, stretch)
            centre[rows] = c + s * np.where(near, np.where(drop < 4, shift, shift / 4), offsets[best])
            if len(offsets) == 3:
                return near
            settled = near & (np.abs(shift) < 0.4) & (stretch > 0.7) & (stretch < 1.4)
            # The shoulder of a plateau can pass for a parabola, but three widths on it has hardly fallen.
            shelf[rows] = near & (drop > 0.2) & (top - values[:, 3:5].max(axis=1) < 0.5)
            beyond[rows] = best >= len(offsets) - 2
            may_matter = (top + np.log(s / usual) > floor) | flat | (_ceiling(values, best, offsets) > floor)
            return ~settled & ~shelf[rows] & may_matter

        rows, look = np.arange(len(cell)), LOOK
        for _ in range(5 if rough else 30):
            if not len(rows := rows[step(rows, look)]):
                break
            look = _CLOSE_LOOK if len(rows) > _MANY_ROWS and beyond[rows].mean() < 0.2 else LOOK
        if rough:
            return centre, width, height + np.log(width)
        shelf[rows] = True
        unsettled = np.flatnonzero(shelf & (height > floor))
        if len(rows := np.setdiff1d(np.flatnonzero(height + np.log(width / usual) > floor), unsettled, True)):
            step(rows, LOOK[:3])
        if len(rows := unsettled):
            centre[rows], width[rows] = self._plateau(outer[:, rows], cell[rows], centre[rows], width[rows])
        return centre, width, height + np.log(width)

    def _plateau(self, outer: Array, cell: Array, centre: Array, width: Array) -> tuple[Array, Array]:
        """The middle and half the width of the stretch within ½ of the top, for rows that no parabola fits."""
        rows, reach = np.arange(len(cell)), np.sinh(np.linspace(-7, 7, 57))
        for offsets in (reach, np.linspace(-1.5, 1.5, 61)):
            z = centre[:, None] + width[:, None] * offsets
            values = self.density([*outer[:, :, None], z], cell[:, None])
            high = values >= values.max(axis=1, keepdims=True) - 0.5
            first, last = high.argmax(axis=1), len(offsets) - 1 - high[:, ::-1].argmax(axis=1)
            low, top = z[rows, np.maximum(first - 1, 0)], z[rows, np.minimum(last + 1, len(offsets) - 1)]
            centre, width = (low + top) / 2, (top - low) / 2
        return centre, width


def _ceiling(values: Array, best: Array, offsets: Array) -> Array:
    """How high each row can rise beside its best point, if it is concave: its chords, continued."""
    order = offsets.argsort()
    ordered, at = values[:, order], order.argsort()[best]
    x, rows = offsets[order], np.arange(len(best))
    below, above = np.maximum(at - 1, 0), np.minimum(at + 1, len(x) - 1)
    left, right = x[at] - x[below], x[above] - x[at]
    top = ordered[rows, at]
    # The gentler side tells the slope. On the other there may be a wall, which bounds nothing.
    slope = np.fmin((top - ordered[rows, below]) / left, (top - ordered[rows, above]) / right)
    return np.where(left * right == 0, top + 1e300, top + 2 * slope * np.maximum(left, right))


def reanchor(geometry: Geometry, sample: Sample, more: Marks | None) -> tuple[Density, Peak]:
    """Move the anchor to the time at which the last coordinate varies least, near the mode and over `more`."""
    density, peak, log_marks = geometry.density, geometry.peak, sample.axis.position(sample.marks)
    points = peak.point + np.vstack([0 * peak.point, peak.factor.T, -peak.factor.T]) / 2
    home = np.argmax(density.by_cell(peak.point[None])) if density.cells > 1 else 0
    cells, weights = np.full(len(points), home), np.ones(len(points))
    if more is not None:
        pairs = zip((points, cells, weights), more, strict=True)
        points, cells, weights = (np.concatenate([near, far[more[2] > 1e-9]]) for near, far in pairs)
    p = density.parameters(points.T, cells)
    a, b, _ = density.line(str(density.pivot), p)
    w = a + b * points[:, -1]
    anchors = np.linspace(log_marks[0], log_marks[-1], 129)
    if (power := density.pivot_power) and density.continuous[str(density.pivot)].proper:
        anchors = np.append(anchors, np.linspace(anchors[-1], w[0] / power, 33))
    a, b, _ = density.anchored(anchors[:, None]).line(str(density.pivot), p)
    last = np.broadcast_to((w - a) / b, (len(anchors), len(points)))
    best = int(np.argmin(np.nan_to_num((last - last[:, :1]) ** 2 @ weights, nan=np.inf)))
    factor = peak.factor.copy()
    factor[-1] = last[best, 1 : density.size + 1] - last[best, density.size + 1 : 2 * density.size + 1]
    moved = peak._replace(point=np.append(peak.point[:-1], last[best, 0]), factor=factor)
    return density.anchored(float(anchors[best])), moved
