"""A density laid out on a lattice that covers it.

Along each axis the nodes stand at x = 3·sinh(t/3) standard deviations for evenly spaced t, so a few
dozen reach heavy tails, and the trapezoid rule in t converges exponentially. The last axis is centred
and scaled anew on each row, which follows curved ridges and funnels.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from lifezoo.models.basics.errors import IntegrationError
from lifezoo.models.geometry.peaks import Geometry, reanchor
from lifezoo.models.numerics.arrays import NUMPY, Array, quiet
from lifezoo.models.numerics.optimise import climb
from lifezoo.models.samples.sample import Sample
from lifezoo.models.tree import Values

DEPTH = 30.0
"""The lattice reaches out until the log density has fallen by this much."""
MAX_NODES = 4_000_000
_FARTHEST = 150.0  # the most that an outer coordinate, a log, may lie from its mode


def stretch(t: Array) -> tuple[Array, Array]:
    """x and log(dx/dt)."""
    return 3 * np.sinh(t / 3), np.log(np.cosh(t / 3))


@dataclass(frozen=True, eq=False)
class Mesh:
    geometry: Geometry
    ranges: Array
    """The lowest and highest t of each axis."""
    steps: Array
    axes: list[Array]
    z: list[Array]
    cell: Array
    log_weights: Array
    """Density times volume at each node: an array (discrete combinations, *axes)."""

    def parameters(self, nodes: Array) -> Values:
        """The parameter values at these positions of the flattened mesh."""
        cell, *z = (column.flat[nodes] for column in np.broadcast_arrays(self.cell, *self.z))
        return self.geometry.density.parameters(z, cell)

    def summary(self) -> tuple[Values, Array]:
        """The parameter values and weights of the nodes that hold nearly all the mass."""
        weights = np.exp(self.log_weights.ravel() - self.log_weights.max())
        nodes = np.flatnonzero(weights > 1e-4)
        return self.parameters(nodes), weights[nodes] / weights[nodes].sum()

    def cropped(self, ranges: Array) -> "Mesh":
        """The part of this mesh within `ranges`."""
        cuts = [
            slice(*np.searchsorted(t, ends + np.array([-1e-9, 1e-9])))
            for t, ends in zip(self.axes, ranges, strict=True)
        ]
        inside = (slice(None), *cuts)
        rows = np.arange(len(self.cell)).reshape(self.log_weights.shape[:-1])[inside[:-1]].ravel()
        z = [*(column[rows] for column in self.z[:-1]), self.z[-1][rows, cuts[-1]]]
        axes = [t[cut] for t, cut in zip(self.axes, cuts, strict=True)]
        return Mesh(self.geometry, ranges, self.steps, axes, z, self.cell[rows], self.log_weights[inside])

    def profile(self, axis: int) -> Array:
        """The highest log density at each position of an axis, from the top of the whole."""
        others = tuple(i for i in range(self.log_weights.ndim) if i != axis + 1)
        heights = self.log_weights.max(axis=others)
        return heights - heights.max()


@quiet
def place(geometry: Geometry, t: Array, cell: Array, depth: float = DEPTH) -> tuple[Array, Array, Array, Array, Array]:
    """For rows at the outer positions `t`: coordinates, centre, width, log mass and log volume."""
    x, log_slopes = stretch(t)
    outer = geometry.outer(x)
    centre, width, mass = geometry.conditional(outer, cell, depth)
    log_volume = log_slopes.sum(axis=0) + np.log(np.diag(geometry.peak.factor)[:-1]).sum()
    mass = np.where(mass < np.inf, mass + log_volume, -np.inf)
    return outer, centre, width, mass, log_volume + np.log(width)


@quiet
def lay(geometry: Geometry, ranges: Array, steps: Array, depth: float) -> Mesh:
    density = geometry.density
    axes = [h * np.arange(np.floor(lo / h), np.ceil(hi / h) + 1) for (lo, hi), h in zip(ranges, steps, strict=True)]
    shape = (density.cells, *map(len, axes))
    if math.prod(shape) > MAX_NODES:
        raise IntegrationError(
            f"Quadrature would need more than {MAX_NODES:,} nodes for this posterior. "
            'Use method="nuts", or priors that say more.'
        )
    cell, *t = (grid.ravel() for grid in np.meshgrid(np.arange(density.cells), *axes[:-1], indexing="ij"))
    if not axes:
        values = density.by_cell(np.zeros((1, 0)))[0]
        return Mesh(geometry, ranges, steps, axes, [], cell, values)
    outer, centre, width, mass, log_volume = place(geometry, np.reshape(t, (len(t), len(cell))), cell, depth)
    x, log_slope = stretch(axes[-1])
    z = [*outer[:, :, None], centre[:, None] + width[:, None] * x]
    values = np.full(z[-1].shape, -np.inf)
    rows = np.flatnonzero(mass > mass.max() - depth - 8)
    values[rows] = density([column[rows] for column in z], cell[rows, None])
    log_weights = values + np.where(log_volume < np.inf, log_volume, 0)[:, None] + log_slope + np.log(steps).sum()
    return Mesh(geometry, ranges, steps, axes, z, cell[:, None], log_weights.reshape(shape))


def limits(geometry: Geometry) -> Array:
    """The farthest t of each axis."""
    farthest = _FARTHEST / np.diag(geometry.peak.factor)
    farthest[-1:] = 1e6
    return np.maximum(np.ceil(3 * np.arcsinh(farthest / 3)), 4)


def cover(geometry: Geometry, ranges: ArrayLike, steps: Array, depth: float) -> Mesh:
    """Lay a mesh, and extend it until its borders are `depth` below the top or can go no further."""
    most = limits(geometry)[:, None]
    ranges = np.clip(np.reshape(ranges, (-1, 2)).astype(float), -most, most)
    while True:
        mesh = lay(geometry, ranges, steps, depth)
        borders = np.reshape([mesh.profile(axis)[[0, -1]] for axis in range(len(steps))], (-1, 2))
        wider = np.clip(ranges + (borders > 3 - depth) * np.array([-3, 3]), -most, most)
        if np.array_equal(wider, ranges):
            return mesh
        ranges = wider


def first_steps(geometry: Geometry) -> Array:
    """Steps at which a typical posterior is already resolved."""
    size = geometry.density.size
    return np.minimum({1: [0.125], 2: [0.225, 0.3]}.get(size, [0.4] * size), _room_for_rivals(geometry)[1])


@quiet
def _room_for_rivals(geometry: Geometry) -> tuple[Array, Array]:
    """The ranges that take in every mode, and the longest steps that cannot pass over one."""
    peak, size = geometry.peak, geometry.density.size
    ranges, steps = np.tile([-9.0, 9.0], (size, 1)), np.ones(size)
    for rival in geometry.rivals:
        cell = np.argmax(geometry.density.by_cell(rival.point[None]), axis=1)
        (centre,), (width,), _ = geometry.conditional(rival.point[:-1, None], cell)
        standard = np.linalg.inv(peak.factor[:-1, :-1])
        x = np.append(standard @ (rival.point - peak.point)[:-1], (rival.point[-1] - centre) / width)
        widths = np.append(np.diag(standard @ rival.factor[:-1, :-1]), rival.factor[-1, -1] / width)
        low, high = (3 * np.arcsinh((x + side * widths) / 3) for side in (-6, 6))
        ranges = np.column_stack([np.minimum(ranges[:, 0], low), np.maximum(ranges[:, 1], high)])
        steps = np.minimum(steps, np.maximum(widths / np.hypot(1, x / 3), 0.005))
    return ranges, steps


def survey(geometry: Geometry) -> Mesh:
    """A mesh that shows how far the density reaches: coarse, unless a fine one costs little more."""
    size = geometry.density.size
    ranges, steps = _room_for_rivals(geometry)
    return cover(geometry, ranges, first_steps(geometry) if size < 3 and geometry.density.cells < 4 else steps, DEPTH)


def extent(mesh: Mesh, depth: float) -> Array:
    """The range of t on each axis outside which the density is `depth` below the top."""
    ranges = []
    for axis, t in enumerate(mesh.axes):
        inside = np.flatnonzero(mesh.profile(axis) > -depth)
        ranges.append((t[max(inside[0] - 1, 0)], t[min(inside[-1] + 1, len(t) - 1)]))
    return np.reshape(ranges, (-1, 2))


@quiet
def for_samplers(mesh: Mesh, sample: Sample) -> Geometry:
    """The geometry with an anchor that suits the tails too. A sampler cannot centre each row, as a mesh does."""
    geometry = mesh.geometry
    if not geometry.density.pivot or geometry.density.size < 2 or geometry.rivals:
        return geometry
    log_weights = mesh.log_weights.reshape(mesh.z[-1].shape)
    mass = NUMPY.logsumexp(log_weights, axis=1)
    rows = np.flatnonzero(mass > mass.max() - 12)
    rows = rows[:: 1 + len(rows) // 300]
    centre = (np.exp(log_weights[rows] - mass[rows, None]) * mesh.z[-1][rows]).sum(axis=1)
    weights = np.exp((mass[rows] - mass.max()) / 4)  # the posterior, twice as wide
    points = np.column_stack([*(column[rows, 0] for column in mesh.z[:-1]), centre])
    density, peak = reanchor(geometry, sample, (points, mesh.cell[rows, 0], weights / weights.sum()))
    peak = climb(density.summed, peak.point, 0.3, peak.factor)
    return Geometry(density, peak) if peak.found else geometry
