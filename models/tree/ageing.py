"""The further life of a unit that has survived to an age, and expectations over it. A new unit has the age 0.

Far out in the tail, or over a very short time, the difference of two cumulative hazards loses its digits.
There the hazard is nearly constant, and its value in the middle of the span stands in.

A further life is a positive length on either axis, and is held as its log. At the age 0 it is the value itself, and
is held as its position on the family's axis.
"""

from collections.abc import Callable, Sequence
from functools import reduce
from itertools import pairwise

import numpy as np

from lifezoo.models.basics import validation
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.numerics.arrays import NUMPY, Array, quiet
from lifezoo.models.numerics.integrals import cut_points, log_integral, onto_interval
from lifezoo.models.tree.axis import LOG_TIME
from lifezoo.models.tree.values import Values

FOREVER = np.array(LOG_TIME.far)
_SHORT = 1e-5
"""A span below this share of the age is short."""
_LAST_LEVEL = 15.0
"""The log cumulative hazard at which integrals end. It suffices for any tail whose index is above `_JUST_OVER_ONE`."""
_JUST_OVER_ONE = 1 + 1e-5


def checked_age(age: object) -> float:
    if (checked := validation.number("age", age)) < 0:
        raise LifezooError(f"age must be zero or more, not {checked:g}.")
    return checked


def _level_at_age(age: float, p: Values) -> tuple[float, Array]:
    """The position of the age and the log cumulative hazard there, which is infinite where a support has ended."""
    axis, end = p.family.axis, p.family.support_ends(NUMPY, p)[1]
    if end is not None and np.all(axis.position(age) >= end):
        last = axis.value(np.max(end))
        raise LifezooError(f"No unit reaches the age {age:g}: under {p.family!r} all fail by {last:g}.")
    return axis.position(age), p.family.log_cumhaz(NUMPY, axis.position(age), p)


def position_after(age: float, log_t: Array, p: Values) -> Array:
    """That of age + t."""
    if p.family.axis.signed:
        return age + np.exp(np.minimum(log_t, 690))
    return np.logaddexp(np.log(age), log_t)


def _short(p: Values) -> Array | float:
    """The length on the axis below which a span is short."""
    return _SHORT * p.family.frame(NUMPY, p)[1] if p.family.axis.signed else _SHORT


@quiet
def log_cumhaz_after(age: float, log_t: Array, p: Values) -> Array:
    """log(H(age + t) − H(age))."""
    if not age:
        return p.family.log_cumhaz(NUMPY, log_t, p)
    at_age, start = _level_at_age(age, p)
    at_end = position_after(age, log_t, p)
    end = p.family.log_cumhaz(NUMPY, at_end, p)
    whole = np.where(np.isinf(end), end, end + np.log(-np.expm1(np.minimum(start - end, 0))))
    if not np.any(short := (at_end - at_age < _short(p)) & np.isfinite(start)):
        return whole
    return np.where(short, p.family.log_hazard(NUMPY, (at_age + at_end) / 2, p) + log_t, whole)


@quiet
def log_time_after(age: float, u: Array, p: Values) -> Array:
    """The log t at which log(H(age + t) − H(age)) = u."""
    if not age:
        return p.family.invert_cumhaz(NUMPY, u, p)
    (at_age, start), short = _level_at_age(age, p), _short(p)
    span = np.maximum(p.family.invert_cumhaz(NUMPY, np.logaddexp(start, u), p) - at_age, 0)
    steady = u - p.family.log_hazard(NUMPY, at_age + np.minimum(span, short) / 2, p)
    log_t = np.log(np.minimum(span, 1e300)) if p.family.axis.signed else at_age + span + np.log(-np.expm1(-span))
    return np.where((span < short) & np.isfinite(start), steady, log_t)


@quiet
def log_time_until(age: float, position: Array, p: Values) -> Array:
    """log(x − age), or −∞ for a time that has passed."""
    if not age:
        return position
    if p.family.axis.signed:
        return np.log(np.maximum(position - age, 0))
    return position + NUMPY.log1mexp(np.minimum(np.log(age) - position, 0))


@quiet
def tail_index(p: Values, lower: bool = False) -> Array:
    """The a for which S falls like x^−a far out. On the whole line, `lower` asks the same of F."""
    if p.family.axis.signed:
        centre, width = p.family.frame(NUMPY, p)
        tail, sign = (p.family.log_cdf, -1) if lower else (p.family.log_sf, 1)
        near, far = (tail(NUMPY, centre + sign * width * np.exp(log_distance), p) for log_distance in (100, 300))
        return np.where(near > -500, (near - far) / 200, np.inf)  # a lighter tail may have been clipped
    near, far = (p.family.log_cumhaz(NUMPY, log_x, p) for log_x in (np.array(690.0), FOREVER))
    # A formula that overflows, or that is clipped, is judged where it still holds.
    return np.where((far > near) & (far < np.inf), np.exp(far) / FOREVER, np.exp(near) / 690)


def has_no_mean(p: Values, at_risk: Array | float = 1.0) -> Array:
    """Whether the first failure among `at_risk` units has an infinite mean: S^at_risk falls no faster than 1/x."""
    return at_risk * tail_index(p) < _JUST_OVER_ONE


@quiet
def log_expectation(
    p: Values,
    log_function: Callable[[Array, Array], Array],
    jumps: Sequence[Array],
    age: float = 0.0,
    log_end: Array | float | None = None,
) -> Array:
    """log E[g(T); T ≤ end] for the further life T, at each of the values in a flat `p`.

    `log_function(log_t, rows)` gives log g for the values numbered `rows`. The integral ∫ g·e^−H dH runs over the
    cumulative hazard H, piece by piece between the log times at which g or the hazard `jumps`.
    """
    count = p.family.value_shape(p)[0]
    log_end = p.family.axis.far if log_end is None else log_end
    end = np.fmin(log_cumhaz_after(age, np.full(count, log_end), p), _LAST_LEVEL)
    levels = [np.fmax(log_cumhaz_after(age, log_time_until(age, jump, p), p), -np.inf) for jump in jumps]
    cuts = cut_points(NUMPY, -np.inf, end, levels).T

    def integrand(s: Array, rows: Array) -> Array:
        total, here = np.full((len(s), len(rows)), -np.inf), p.take(rows)
        for start, stop in pairwise(cuts[:, rows]):
            u, log_slope = onto_interval(s, start, stop, 0.0)
            total = np.logaddexp(
                total, np.fmax(log_function(log_time_after(age, u, here), rows) - np.exp(u) + log_slope, -np.inf)
            )
        return total

    return log_integral(integrand, count)


def where_finite(p: Values, log_mean: Callable[[Values], Array]) -> Array:
    """A log mean that is worked out, on flat values, only where it is finite."""
    flat = p.family.flatten(p)
    found = np.full(p.family.value_shape(flat), np.inf)
    if len(rows := np.flatnonzero(~has_no_mean(flat))):
        found[rows] = log_mean(flat.take(rows))
    return found.reshape(p.family.value_shape(p))


@quiet
def _log_area(age: float, p: Values) -> Array:
    """The log area under the survival curve of the further life, for flat values. It needs only two inverses.

    NaN where the tail is so heavy that the last e^−25 of the units matter.
    """
    middle, last = (log_time_after(age, np.log(hazard), p) for hazard in (0.7, 25.0))
    start = p.family.support_ends(NUMPY, p)[0]
    jumps = [*p.family.hazard_jumps(NUMPY, p), *([] if start is None else [start])]
    cuts = cut_points(NUMPY, -np.inf, last, [log_time_until(age, jump, p) for jump in jumps]).T

    def integrand(s: Array, rows: Array) -> Array:
        pieces = (onto_interval(s, low, high, middle[rows]) for low, high in pairwise(cuts[:, rows]))
        here = p.take(rows)
        each = (log_slope - np.exp(log_cumhaz_after(age, log_t, here)) for log_t, log_slope in pieces)
        return reduce(np.logaddexp, (np.fmax(logs, -np.inf) for logs in each))

    area = log_integral(integrand, len(last))
    return np.where((last - 25 < area - 16) & (middle > -np.inf), area, np.nan)


def log_mean_after(age: float, p: Values) -> Array:
    """log E(X − age | X > age), which is infinite whenever the mean life is."""

    def finite_mean(flat: Values) -> Array:
        found = np.full(p.family.value_shape(flat), np.nan) if p.family.has_closed_inverse else _log_area(age, flat)
        if len(rows := np.flatnonzero(np.isnan(found))):
            rest = flat.take(rows)
            found[rows] = log_expectation(rest, lambda log_t, _: log_t, p.family.hazard_jumps(NUMPY, rest), age)
        return found

    return where_finite(p, finite_mean)
