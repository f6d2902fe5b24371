"""The peak of a smooth function of a few variables, with its curvature.

Each Newton step takes two vectorised calls, where SciPy's optimisers make dozens of scalar ones.
Differences are taken in units of the peak's own width, so accuracy does not depend on scale. A
function without a peak is recognised, and is not mistaken for a flat-topped one.
"""

import itertools
from collections.abc import Callable
from functools import cache
from typing import NamedTuple, TypeAlias

import numpy as np

from lifezoo.models.numerics.arrays import Array, quiet

Batch: TypeAlias = Callable[[Array], Array]
"""A function of each row of an array of points."""

_SCAN = np.sinh(np.linspace(-4, 4, 41))
_STRIDES = np.array([1, 4, 2, 0.5, 0.25, 0.1, 0.03, 0.01, 1e-3, 1e-4, 1e-6])


class Peak(NamedTuple):
    point: Array
    value: float
    factor: Array
    """A lower-triangular square root of the inverse of minus the Hessian."""
    found: bool


@cache
def stencil(size: int) -> tuple[Array, Array, Array]:
    """Offsets, and the weights that turn values at them into a gradient and a Hessian."""
    eye = np.eye(size)
    pairs = list(itertools.combinations(range(size), 2))
    signs = [(1, 1), (-1, -1)]
    if size <= 3:  # with more coordinates, half the corners must do
        signs += [(1, -1), (-1, 1)]
    offsets = np.array([np.zeros(size), *eye, *-eye, *(a * eye[i] + b * eye[j] for i, j in pairs for a, b in signs)])
    moved = np.count_nonzero(offsets, axis=1)
    along = offsets.T**2 * (moved == 1) - 2.0 * (moved == 0)
    hessian = np.einsum("ni,nj->ijn", offsets, offsets) * (moved == 2) / len(signs)
    if size > 3:
        hessian -= (along[:, None] + along[None]) / 2 + (moved == 0)
    hessian[range(size), range(size)] = along
    return offsets, offsets.T * (moved == 1) / 2, hessian


def derivatives(function: Batch, point: Array, basis: Array, step: float) -> tuple[float, Array, Array]:
    """The value, gradient and Hessian along the columns of `basis`."""
    offsets, gradient, hessian = stencil(len(point))
    values = function(point + step * offsets @ basis.T)
    return values[0], gradient @ (values - values[0]) / step, hessian @ (values - values[0]) / step**2


def difference_step(value: float) -> float:
    """In widths of the peak. A large value has large rounding errors, and needs a longer step."""
    return min(max(2e-3, 10 * (2e-16 * abs(value)) ** 0.25), 0.5)


@quiet
def scan(function: Batch, point: Array) -> Array:
    """A better start, from a wide look along the last axis and a shorter one along each other."""
    for axis in (len(point) - 1, *range(len(point) - 1)):
        trials = point + np.outer(_SCAN if axis == len(point) - 1 else _SCAN / 4, np.eye(len(point))[axis])
        values = function(trials) - 0.1 * np.abs(_SCAN)  # on a plateau, stay near
        point = trials[np.argmax(values)] if np.isfinite(values).any() else point
    return point


@quiet
def climb(
    function: Batch, point: Array, tolerance: float, basis: Array | None = None, reach: float = 40, steps: int = 200
) -> Peak:
    """Newton's method, until the peak is within `tolerance` of its own width, or is beyond `reach`."""
    origin, value, last = point, 0.0, -np.inf
    basis = 0.3 * np.eye(len(point)) if basis is None else basis
    for _ in range(steps):
        value, gradient, hessian = derivatives(function, point, basis, difference_step(value))
        travelled = np.abs(point - origin)[:-1].max(initial=0)
        if not np.isfinite(value) or np.abs(basis).max() > 1e3 + travelled or travelled > reach:
            break
        if not np.isfinite(hessian).all():
            basis = basis / 30
            continue
        curvature, axes = np.linalg.eigh(-hessian)
        widths = np.clip(np.abs(curvature), 1e-2, 1e8) ** -0.5
        distance = axes.T @ gradient * widths
        basis = basis @ axes * widths
        move = basis @ distance
        # On the way to a plateau, steps stay long while they shrink in widths of the peak.
        settled = np.all((curvature > 0.2) & (curvature < 5)) and np.abs(move).max() < max(0.15, (travelled - 40) / 100)
        noise = 1e-15 * abs(value) / difference_step(value)
        if settled and np.abs(distance).max() < tolerance + noise:
            return Peak(point + move, value + distance @ distance / 2, _triangular(basis), True)
        if curvature.min() > 0 and np.abs(distance).max() < 1 and np.abs(move).max() < 0.5 and value > last:
            point, last = point + move, value  # near enough to trust, for as long as it gains
            continue
        trials = point + np.outer(
            _STRIDES, move * min(1, max(3, travelled / 10) / np.abs(move[:-1]).max(initial=1e-300))
        )
        values = function(trials)
        if values.max() > value:
            point = trials[np.argmax(values)]
        # Far from the peak, a straight stretch must not pass for an endless plateau.
        if np.abs(distance).max() > 1:
            basis = basis / np.maximum(1, np.abs(basis).max(axis=0) / max(10, travelled / 4))
    return Peak(point, value, basis, False)


def _triangular(basis: Array) -> Array:
    lower = np.linalg.qr(basis.T)[1].T
    return lower * np.sign(np.diag(lower))
