"""Quantities that are integrals over the whole law: its standard deviation, its entropy and a performance index."""

from dataclasses import dataclass

import numpy as np

from lifezoo.inference.quantities import OfLife, Signed
from lifezoo.models.basics import validation
from lifezoo.models.numerics.arrays import NUMPY, Array, quiet
from lifezoo.models.tree import Values
from lifezoo.models.tree.ageing import log_expectation, tail_index
from lifezoo.models.tree.line_moments import line_moment


@quiet
def _log_deviation(p: Values) -> Array:
    family, flat = p.family, p.family.flatten(p)
    mean = family.mean_position(flat)
    if family.axis.signed:
        found = np.log(line_moment(flat, 2, np.nan_to_num(mean))) / 2
    else:

        def log_square(log_x: Array, rows: Array) -> Array:
            return 2 * (np.maximum(log_x, mean[rows]) + NUMPY.log1mexp(-np.abs(log_x - mean[rows])))

        found = log_expectation(flat, log_square, family.hazard_jumps(NUMPY, flat)) / 2
    return np.where(np.isfinite(mean) & (tail_index(flat) > 2.00002), found, np.inf).reshape(family.value_shape(p))


@dataclass(frozen=True, repr=False)
class StandardDeviation(OfLife):
    """The standard deviation of life. It is infinite under a heavy tail.

    Examples
    --------
    >>> best = lz.mle(lz.Model(lz.Exponential, lz.Complete().observe([1, 2, 3])))
    >>> print(f"{best.estimate(lz.StandardDeviation()):.4f}")
    2.0000
    """

    def _link(self, p: Values) -> Array:
        return _log_deviation(p)


@dataclass(frozen=True, repr=False)
class ShannonEntropy(OfLife, Signed):
    """−E log f(X), in nats. It depends on the unit of time. The loss of a similar name is `lz.Entropy`.

    Examples
    --------
    >>> best = lz.mle(lz.Model(lz.Exponential, lz.Complete().observe([1, 2, 3])))
    >>> print(f"{best.estimate(lz.ShannonEntropy()):.4f}")
    1.6931
    """

    if_undefined = "A population in which some units never fail has no density."

    @quiet
    def _link(self, p: Values) -> Array:
        """It is 1 − E log h(X). Each sign of that log is integrated apart, as a smooth positive function."""
        family, flat = p.family, p.family.flatten(p)
        usual = family.log_hazard(NUMPY, family.invert_cumhaz(NUMPY, np.zeros(family.value_shape(flat)), flat), flat)

        def part(sign: int) -> Array:
            def log_function(position: Array, rows: Array) -> Array:
                log_hazard = family.log_hazard(NUMPY, position, flat.take(rows))
                return np.where(np.isfinite(log_hazard), NUMPY.log_softplus(sign * (log_hazard - usual[rows])), -np.inf)

            return np.exp(log_expectation(flat, log_function, family.hazard_jumps(NUMPY, flat)))

        defective = family.log_sf(NUMPY, np.array(family.axis.far), flat) > -25
        return np.where(defective, np.nan, 1 - usual - part(1) + part(-1)).reshape(family.value_shape(p))


@dataclass(frozen=True, repr=False)
class PerformanceIndex(OfLife, Signed):
    """The lifetime performance index, (mean − lower)/standard deviation.

    Parameters
    ----------
    lower : float
        The lower specification limit.

    Examples
    --------
    >>> best = lz.mle(lz.Model(lz.Exponential, lz.Complete().observe([1, 2, 3])))
    >>> print(f"{best.estimate(lz.PerformanceIndex(1)):.4f}")
    0.5000
    """

    lower: float
    if_undefined = "There the mean life is infinite. Use a reliability in its place."

    def __post_init__(self) -> None:
        self._set(lower=validation.number("The lower limit", self.lower))

    @quiet
    def _link(self, p: Values) -> Array:
        axis, log_deviation, mean = p.family.axis, _log_deviation(p), p.family.mean_position(p)
        ratio = mean / np.exp(log_deviation) if axis.signed else np.exp(mean - log_deviation)
        return ratio - self.lower * np.exp(-log_deviation)
