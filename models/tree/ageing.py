"""The further life of a unit that has survived to an age.

Far out in the tail, or over a very short time, the difference of two cumulative hazards loses its digits.
There the hazard is nearly constant, and its value in the middle of the span stands in.
"""

import numpy as np
from scipy.special import log_expit

from lifezoo.models.basics import validation
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.numerics.arrays import NUMPY, Array, quiet
from lifezoo.models.tree.family import MEAN_LOG_WEIGHTS, MEAN_NODES, Family
from lifezoo.models.tree.values import Values

_SHORT = 1e-5
"""A span below this share of the age is short."""


def checked_age(age: object) -> float:
    if (checked := validation.number("age", age)) < 0:
        raise LifezooError(f"age must be zero or more, not {checked:g}.")
    return checked


def _log_age(age: float, family: Family) -> float:
    if age >= family.latest_time:
        raise LifezooError(f"No unit reaches the age {age:g}: under {family!r} all fail by {family.latest_time:g}.")
    return float(np.log(age))


@quiet
def log_cumhaz_after(age: float, log_t: Array, p: Values) -> Array:
    """log(H(age + t) − H(age))."""
    log_age, family = _log_age(age, p.family), p.family
    log_end = np.logaddexp(log_age, log_t)
    start, end = (family.log_cumhaz(NUMPY, log_x, p) for log_x in (log_age, log_end))
    whole = np.where(end == -np.inf, end, end + np.log(-np.expm1(np.minimum(start - end, 0))))
    if not np.any(short := (log_end - log_age < _SHORT) & (start > -np.inf)):
        return whole
    return np.where(short, family.log_hazard(NUMPY, (log_age + log_end) / 2, p) + log_t, whole)


@quiet
def log_time_after(age: float, u: Array, p: Values) -> Array:
    """The log t at which log(H(age + t) − H(age)) = u."""
    log_age, family = _log_age(age, p.family), p.family
    start = family.log_cumhaz(NUMPY, log_age, p)
    span = np.maximum(family.invert_cumhaz(NUMPY, np.logaddexp(start, u), p) - log_age, 0)
    steady = u - family.log_hazard(NUMPY, log_age + np.minimum(span, _SHORT) / 2, p)
    return np.where((span < _SHORT) & (start > -np.inf), steady, log_age + span + np.log(-np.expm1(-span)))


@quiet
def log_mean_after(age: float, p: Values) -> Array:
    """log E(X − age | X > age), which is infinite whenever the mean life is."""
    column = (-1, *[1] * len(p.family.value_shape(p)))
    terms = log_time_after(age, MEAN_NODES.reshape(column), p) + MEAN_LOG_WEIGHTS.reshape(column)
    total, log_mean = NUMPY.logsumexp(terms, axis=0), p.family.log_mean(p)
    if np.any(unfinished := (terms[-1] > total - 12) & (log_mean < np.inf)):
        # The tail is so heavy that most of the mean lies in it: take away ∫ S over (0, age).
        logits = np.arange(-30, 30, 0.25).reshape(column)
        log_x = np.log(age) + log_expit(logits)
        used = NUMPY.logsumexp(p.family.log_sf(NUMPY, log_x, p) + log_x + log_expit(-logits), axis=0) + np.log(0.25)
        rest = log_mean + NUMPY.log1mexp(used - log_mean) - p.family.log_sf(NUMPY, np.log(age), p)
        total = np.where(unfinished, rest, total)
    return np.where(log_mean < np.inf, total, np.inf)
