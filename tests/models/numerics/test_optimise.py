"""Climbs from several starts, when one peak is known already."""

import numpy as np
import pytest
from scipy.optimize import minimize

from lifezoo.models.numerics.optimise import climb, climb_each


def two_hills(points):
    x, y = np.moveaxis(points, -1, 0)
    return np.logaddexp(-np.cosh(x) - np.cosh(y - x), 0.5 - np.cosh(x - 3) - np.cosh(y + 1))


def test_a_climb_to_a_known_peak_ends_sooner():
    calls = []

    def counted(points):
        calls.append(len(points))
        return two_hills(points)

    known, start = climb(two_hills, np.zeros(2), 1e-6), np.array([-3.0, -1.0])
    (alone,) = climb_each(counted, [start], 1e-6)
    calls_alone = len(calls)
    (guided,) = climb_each(counted, [start], 1e-6, known=known)
    assert guided.point == pytest.approx(alone.point, abs=1e-5)
    assert len(calls) - calls_alone < calls_alone


def test_a_known_peak_does_not_hide_its_neighbour():
    known, start = climb(two_hills, np.zeros(2), 1e-6), np.array([2.0, -1.0])
    (other,) = climb_each(two_hills, [start], 1e-6, known=known)
    assert other.value > known.value + 0.4
    assert other.point == pytest.approx(minimize(lambda z: -two_hills(z), start, tol=1e-10).x, abs=1e-5)
