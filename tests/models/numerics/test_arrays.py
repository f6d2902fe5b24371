"""NumPy's quick forms of the tail functions agree with mpmath, as do the forms that PyTensor differentiates."""

import mpmath as mp
import numpy as np
import pytest

from lifezoo.models.numerics.arrays import NUMPY, Wrapped

POINTS = np.r_[-600, np.linspace(-40, 6.5, 187)]
EXACT = {
    "log_complement": lambda x: mp.log(-mp.expm1(-x)),
    "log_exprel": lambda x: mp.log(mp.expm1(x) / x),
    "flip": lambda x: mp.log(-mp.log(-mp.expm1(-x))),
}


@pytest.mark.parametrize("xp", [NUMPY, Wrapped(np)], ids=["quick", "differentiable"])
@pytest.mark.parametrize("name", EXACT)
def test_against_mpmath(name, xp):
    with mp.workdps(400):
        exact = [float(EXACT[name](mp.exp(u))) for u in POINTS]
    # log_exprel is only ever added to other logs, and its series drops x²/24 below x = e^−12.
    dropped = np.exp(-24) / 24 if name == "log_exprel" else 0
    assert getattr(xp, name)(POINTS) == pytest.approx(exact, rel=1e-12, abs=dropped)


@pytest.mark.parametrize("name", ["flip", "log_exprel"])
def test_long_arrays_which_are_looked_up_in_a_table(name):
    points = np.r_[-36, 3.6, np.random.default_rng(0).uniform(-40, 6.5, 1500)]
    with mp.workdps(400):
        exact = [float(EXACT[name](mp.exp(u))) for u in points]
    assert getattr(NUMPY, name)(points) == pytest.approx(exact, rel=1e-12, abs=1e-13)
    short = np.array([np.nan, -np.inf, np.inf])
    np.testing.assert_array_equal(getattr(NUMPY, name)(np.r_[short, points])[:3], getattr(NUMPY, name)(short))
