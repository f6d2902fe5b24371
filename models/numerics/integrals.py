"""Integrals of functions that may be steep anywhere, singular at both ends, and broken at known points."""

from collections.abc import Callable, Sequence

import numpy as np

from lifezoo.models.numerics.arrays import NUMPY, Array, Ops, Tensor, quiet

_BLOCK = 100_000


@quiet
def log_integral(log_function: Callable[[Array, Array], Array], count: int, most: float = np.inf) -> Array:
    """The log of the integral over the whole line of each of `count` positive functions, none above `most`.

    `log_function(s, rows)` gives the logs of those numbered `rows` at a column of points. The rule is the
    double-exponential one of Takahasi and Mori (1974), whose step is halved wherever the sum still moves in its fourth
    digit. A probability must be as exact in its distance from `most`, down to 1e-11.
    """

    def log_sum(t: Array, rows: Array) -> Array:
        s, log_slope = 2 * np.sinh(t[:, None] / 2), np.log(np.cosh(t[:, None] / 2))
        blocks = filter(len, np.array_split(rows, len(rows) * len(t) // _BLOCK + 1))
        return np.concatenate([NUMPY.logsumexp(np.fmax(log_function(s, b), -np.inf) + log_slope, 0) for b in blocks])

    floor, finest = (1e-11, 2e-4) if most < np.inf else (0.0, 4e-3)
    rows, step = np.arange(count), 0.5
    logs = np.log(step) + log_sum(np.arange(-7, 7.1, step), rows) if count else np.zeros(0)
    while len(rows) and step > finest:
        before = logs[rows]
        logs[rows] = np.logaddexp(before, np.log(step) + log_sum(np.arange(-7 + step / 2, 7, step), rows)) - np.log(2)
        allowed = 1e-4 * np.minimum(1, np.expm1(np.log(most) - logs[rows])) + np.exp(np.log(floor) - logs[rows])
        rows, step = rows[np.abs(np.expm1(before - logs[rows])) > allowed], step / 2
    return np.minimum(logs, np.log(most))


def cut_points(xp: Ops, low: Tensor, high: Tensor, jumps: Sequence[Tensor]) -> Tensor:
    """The ends of the pieces into which the jumps cut an interval, in order along a new last axis."""
    points = xp.stack(xp.broadcast_arrays(low, *(xp.clip(jump, low, high) for jump in jumps), high), axis=-1)
    if not jumps:
        return points
    points = xp.sort(points, axis=-1)
    if xp is NUMPY:  # where the shape may depend on the values, pieces of no length are dropped
        new = points[..., 1:] > points[..., :-1]
        points[..., 1:] = np.sort(np.where(new, points[..., 1:], points[..., -1:]), axis=-1)
        points = points[..., : 1 + new.sum(axis=-1).max(initial=1)]
    return points


def onto_interval(s: Array, log_start: Array, log_end: Array, log_usual: Array | float) -> tuple[Array, Array]:
    """Map the whole line onto an interval of positive T, and give log T and log(dT/ds).

    1/(T − start) = 1/(e^s·size) + 1/(end − start), where the size is the `usual` one, or the length if that is less.
    """
    log_length = np.where(log_end > log_start, log_end + NUMPY.log1mexp(log_start - log_end), -np.inf)
    free = s + np.minimum(log_length, log_usual)
    inside = -np.logaddexp(-free, -log_length)
    return np.logaddexp(log_start, inside), np.fmax(2 * inside - free, -np.inf)
