"""The peak of a smooth function of a few variables, with its curvature.

Each Newton step takes two vectorised calls, where SciPy's optimisers make dozens of scalar ones.
Differences are taken in units of the peak's own width, so accuracy does not depend on scale. A
function without a peak is recognised, and is not mistaken for a flat-topped one.
"""

import math
from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np

from lifezoo.models.numerics.arrays import Array, quiet
from lifezoo.models.numerics.stencils import stencil

Batch: TypeAlias = Callable[[Array], Array]
"""A function of each row of an array of points."""

_T = TypeVar("_T")
Asking: TypeAlias = Generator[Array, Array, _T]
"""A task that yields rows of points, and is sent a function's values there."""

_SCAN = np.sinh(np.linspace(-4, 4, 41))
_REACH, _STEPS = 40, 200
"""How far a climb may go, and in how many steps, unless its caller says otherwise."""
_PACE = 8
"""The steps over which the pace of a climb is taken."""
_STRIDES = np.array([1, 4, 2, 0.5, 0.25, 0.1, 0.03, 0.01, 1e-3, 1e-4, 1e-6])


class Peak(NamedTuple):
    point: Array
    value: float
    factor: Array
    """A lower-triangular square root of the inverse of minus the Hessian."""
    found: bool


@dataclass(frozen=True)
class Smooth:
    """A function that has a quicker way to its derivatives than differences over all its arguments."""

    values: Batch
    slopes: Callable[[Array], tuple[float, Array, Array] | None]
    """The value, the gradient and the Hessian at a point; None where that way fails."""
    scanned: tuple[int, ...]
    """The axes along which a start may be far off. On the others Newton's method needs no help."""

    def __call__(self, points: Array) -> Array:
        return self.values(points)


def section(function: Batch, axis: int, level: float) -> Batch:
    """The function of the other coordinates, with one held at a level."""

    def values(others: Array) -> Array:
        return function(np.insert(others, axis, level, axis=1))

    def slopes(others: Array) -> tuple[float, Array, Array] | None:
        assert isinstance(function, Smooth)
        if (found := function.slopes(np.insert(others, axis, level))) is None:
            return None
        return found[0], np.delete(found[1], axis), np.delete(np.delete(found[2], axis, 0), axis, 1)

    if not isinstance(function, Smooth):
        return values
    return Smooth(values, slopes, tuple(i - (i > axis) for i in function.scanned if i != axis))


def derivatives(function: Batch, point: Array, basis: Array, step: float) -> tuple[float, Array, Array]:
    """The value, gradient and Hessian along the columns of `basis`."""
    return run_together(function, [_derivatives(function, point, basis, step)])[0]


def _derivatives(function: Batch | None, point: Array, basis: Array, step: float) -> Asking[tuple[float, Array, Array]]:
    if isinstance(function, Smooth) and (found := function.slopes(point)):
        return found[0], found[1] @ basis, basis.T @ found[2] @ basis
    around = stencil(len(point))
    values = yield point + step * around.offsets @ basis.T
    return values[0], around.gradient(values) / step, around.hessian_of_one(values) / step**2


def _side_by_side(answer: Callable[[dict[int, Array]], Array], tasks: Sequence[Asking[_T]]) -> list[_T]:
    """Run the tasks, with one call for the points that they all ask for next. It gets those by the task's number."""
    results: dict[int, _T] = {}
    answers: dict[int, Any] = dict.fromkeys(range(len(tasks)))
    while True:
        asked = {}
        for number, values in answers.items():
            try:
                asked[number] = tasks[number].send(values)
            except StopIteration as end:
                results[number] = end.value
        if not asked:
            return [results[number] for number in range(len(tasks))]
        values, answers, start = answer(asked), {}, 0
        for number, points in asked.items():
            answers[number], start = values[start : start + len(points)], start + len(points)


def difference_step(value: float) -> float:
    """In widths of the peak. A large value has large rounding errors, and needs a longer step."""
    return min(max(2e-3, 10 * (2e-16 * abs(value)) ** 0.25), 0.5)


@quiet
def scan(function: Batch, point: Array) -> Array:
    """A better start, from a wide look along the last axis and a shorter one along each other."""
    axes = function.scanned if isinstance(function, Smooth) else range(len(point))
    for axis in sorted(axes, key=lambda axis: axis < len(point) - 1):
        trials = point + np.outer(_SCAN if axis == len(point) - 1 else _SCAN / 4, np.eye(len(point))[axis])
        values = function(trials) - 0.1 * np.abs(_SCAN)  # on a plateau, stay near
        point = trials[np.argmax(values)] if np.isfinite(values).any() else point
    return point


@quiet
def climb(
    function: Batch,
    point: Array,
    tolerance: float,
    basis: Array | None = None,
    reach: float = _REACH,
    steps: int = _STEPS,
    floor: float = -np.inf,
) -> Peak:
    """Newton's method, until the peak is within `tolerance` of its own width, or is beyond `reach`.

    It gives up if, at the pace of its latest steps, those that are left would not bring it up to the `floor`.
    """
    return run_together(function, [_climbing(function, point, tolerance, basis, reach, steps, floor)])[0]


@quiet
def climb_each(
    function: Batch,
    starts: Sequence[Array],
    tolerance: float,
    reach: float = _REACH,
    steps: int = _STEPS,
    floor: float = -np.inf,
    known: Peak | None = None,
) -> list[Peak]:
    """The same from several starts at once. A call of the function costs about as much for many points as for few.

    A climb that reaches the top of a `known` peak ends there, and gives that peak.
    """
    tasks = [_climbing(function, each, tolerance, None, reach, steps, floor, known) for each in starts]
    return run_together(function, tasks)


def run_together(function: Batch, tasks: Sequence[Asking[_T]]) -> list[_T]:
    """The results of tasks that all ask for values of one function."""
    return _side_by_side(lambda asked: function(np.concatenate(list(asked.values()))), tasks)


def climbing_across(
    function: Batch, axis: int, start: Array, tolerance: float, basis: Array | None, floor: float
) -> Asking[Peak]:
    """A task that climbs in the other coordinates, with one held where it starts. Its peak is in those others."""
    level, others = start[axis], np.arange(len(start)) != axis
    task = _climbing(section(function, axis, level), start[others], tolerance, basis, _REACH, _STEPS, floor)
    try:
        asked = next(task)
        while True:
            points = np.full((len(asked), len(start)), level)
            points[:, others] = asked
            asked = task.send((yield points))
    except StopIteration as end:
        return end.value


@quiet
def climb_own(function: Callable[[Array, Array], Array], starts: Array, basis: Array, reach: float) -> list[Peak]:
    """The same where each start has a function of its own. `function` takes points, and the number of each one's."""

    def answer(asked: dict[int, Array]) -> Array:
        owners = np.repeat(list(asked), [len(points) for points in asked.values()])
        return function(np.concatenate(list(asked.values())), owners)

    return _side_by_side(answer, [_climbing(None, start, 1e-4, basis, reach, _STEPS) for start in starts])


def _climbing(
    function: Batch | None,
    point: Array,
    tolerance: float,
    basis: Array | None,
    reach: float,
    steps: int,
    floor: float = -np.inf,
    known: Peak | None = None,
) -> Asking[Peak]:
    origin, value, last = point, 0.0, -np.inf
    basis = 0.3 * np.eye(len(point)) if basis is None else basis
    reached: list[float] = []
    for step in range(steps):
        value, gradient, hessian = yield from _derivatives(function, point, basis, difference_step(value))
        reached.append(value)
        if known is not None and _is_on_top_of(known, point, value):
            return known
        if step >= _PACE and value + (value - reached[step - _PACE]) * (steps - step) / _PACE < floor:
            break
        travelled = _largest((point - origin)[:-1])
        if not math.isfinite(value) or _largest(basis) > 1e3 + travelled or travelled > reach:
            break
        if not _largest(hessian) < np.inf:
            basis = basis / 30
            continue
        curvature, axes = np.linalg.eigh(-hessian)
        widths = np.minimum(np.maximum(np.abs(curvature), 1e-2), 1e8) ** -0.5
        distance = axes.T @ gradient * widths
        basis = basis @ axes * widths
        move = basis @ distance
        remaining, length = _largest(distance), _largest(move)
        # On the way to a plateau, steps stay long while they shrink in widths of the peak.
        settled = 0.2 < curvature[0] <= curvature[-1] < 5 and length < max(0.15, (travelled - 40) / 100)
        noise = 1e-15 * abs(value) / difference_step(value)
        if settled and remaining < tolerance + noise:
            return Peak(point + move, value + distance @ distance / 2, _triangular(basis), True)
        if curvature[0] > 0 and remaining < 1 and length < 0.5 and value > last:
            point, last = point + move, value  # near enough to trust, for as long as it gains
            continue
        trials = point + _STRIDES[:, None] * (move * min(1, max(3, travelled / 10) / (_largest(move[:-1]) + 1e-300)))
        values = yield trials
        if values[best := values.argmax()] > value:
            point = trials[best]
        # Far from the peak, a straight stretch must not pass for an endless plateau.
        if remaining > 1:
            basis = basis / np.maximum(1, np.abs(basis).max(axis=0) / max(10, travelled / 4))
    return Peak(point, value, basis, False)


def _is_on_top_of(peak: Peak, point: Array, value: float) -> bool:
    """Whether a point is within half a width of a peak, and as far below it as the peak's parabola says."""
    offset, fall = point - peak.point, peak.value - value
    if not (peak.found and 0 <= fall < 0.125 and _largest(offset) < 1):
        return False
    expected = np.square(np.linalg.solve(peak.factor, offset)).sum() / 2
    return bool(expected < 0.125 and expected / 2 <= fall <= 2 * expected)


def _largest(values: Array) -> float:
    """In size; 0 if there are none, and NaN if one is."""
    return float(np.maximum.reduce(np.abs(values), None, initial=0.0))


def _triangular(basis: Array) -> Array:
    lower = np.linalg.qr(basis.T)[1].T
    return lower * np.sign(np.diag(lower))
