"""Tests that demonstrate a reliability: so many units must run so long, with so few failures."""

import numpy as np
from scipy import special

from lifezoo.models.basics import validation
from lifezoo.models.basics.errors import LifezooError


def demonstration(
    reliability: float,
    confidence: float,
    length: float | None = None,
    shape: float | None = None,
    failures: int = 0,
    *,
    units: int | None = None,
) -> float:
    """The number of units, or the length of test, that demonstrates a reliability.

    Parameters
    ----------
    reliability : float
        The share that must survive the required life.
    confidence : float
        The confidence with which a passed test is to show that.
    length : float, optional
        The length of the test in required lives, 1 by default.
    shape : float, optional
        The known Weibull shape, which any other length needs.
    failures : int
        The most failures with which the test is passed.
    units : int, optional
        The number of units, to ask for the length.

    Returns
    -------
    int or float
        The number of units; or, if `units` is given, the length.

    Examples
    --------
    >>> lz.demonstration(reliability=0.9, confidence=0.9)
    22
    """
    log_reliability = np.log(validation.probability("reliability", reliability))
    risk, failures = (
        1 - validation.probability("confidence", confidence),
        validation.whole("failures", failures, least=0),
    )
    if units is not None and length is not None:
        raise LifezooError("Give units= to get the length, or length= to get the units, but not both.")
    length = 1.0 if length is None else validation.number("length", length, above=0)
    if shape is None and (units is not None or length != 1):
        raise LifezooError("A test of another length than the required life needs the Weibull shape=.")
    shape = 1.0 if shape is None else validation.number("shape", shape, above=0)
    if units is not None:
        survivors = validation.whole("units", units, least=failures + 1) - failures
        return float((np.log1p(-special.betainccinv(failures + 1, survivors, risk)) / log_reliability) ** (1 / shape))
    with np.errstate(over="ignore"):
        share = -np.expm1(log_reliability * np.power(length, shape))
    low, high = failures, validation.MAX_COUNT
    if special.betaincc(failures + 1, high - failures, share) > risk:
        raise LifezooError(f"This test would need more than {high:,} units. Make it longer.")
    while high - low > 1:
        middle = (low + high) // 2
        passes = special.betaincc(failures + 1, middle - failures, share)
        low, high = (low, middle) if passes <= risk * (1 + 1e-12) else (middle, high)
    return int(high)
