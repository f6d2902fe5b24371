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


TABULATED = {
    "log_mills": lambda z: mp.log(mp.ncdf(-z) / mp.npdf(z)),
    "normal_level": lambda z: mp.log(-mp.log(mp.ncdf(-z)) if z > 0 else -mp.log1p(-mp.ncdf(z))),
    "softplus": lambda x: mp.log1p(mp.exp(x)),
    "log_softplus": lambda u: mp.log(mp.log1p(mp.exp(u))),
}


@pytest.mark.parametrize("name", TABULATED)
def test_the_other_tables(name):
    points = np.random.default_rng(0).laplace(0, 10, 1000)
    with mp.workdps(40):
        exact = [float(TABULATED[name](mp.mpf(x))) for x in points]
    assert getattr(NUMPY, name)(points) == pytest.approx(exact, rel=1e-12, abs=0 if name == "softplus" else 1e-13)


@pytest.mark.parametrize("name", ["flip", "log_exprel", *TABULATED])
def test_a_table_keeps_infinities_and_nan(name):
    special, function = np.array([np.nan, -np.inf, np.inf]), getattr(NUMPY, name)
    np.testing.assert_array_equal(function(np.r_[special, np.zeros(1000)])[:3], function(special))


@pytest.mark.parametrize("size", [50, 1500], ids=["formula", "table"])
def test_the_slope_of_the_flip(size):
    """With x = e^u and F = 1 − e^−x, the slope of log(−log F) has the size x·(1 − F)/(F·(−log F))."""
    points = np.random.default_rng(0).uniform(-45, 6, size)
    with mp.workdps(400):
        logs = [(u, mp.exp(u), mp.log(-mp.expm1(-mp.exp(u)))) for u in map(mp.mpf, points)]
        exact = [float(u - x - log_cdf - mp.log(-log_cdf)) for u, x, log_cdf in logs]
    assert NUMPY.log_flip_slope(points, NUMPY.flip(points)) == pytest.approx(exact, rel=1e-12, abs=1e-12)
    assert NUMPY.flip_slope(points, NUMPY.flip(points)) == pytest.approx(-np.exp(exact), rel=1e-12)


@pytest.mark.parametrize(
    ("data", "coefficients"),
    [
        ([(4, 1)] * 3, [(4,)] * 3),
        ([(4, 1), (1, 1), (4, 1)], [(), (1, 6), (6,)]),
        ([(4, 1, 1)] * 3, [(2, 1), (1, 2, 5), (5,)]),
        ([(4, 1)] * 3, [(4, 6), (6,), ()]),
        ([(4, 1), (4, 1, 1), (4, 1)], [(6,)] * 3),
        ([(4, 6)] * 3, [(6,)] * 3),
        ([(4, 1)] * 3, [()] * 3),
    ],
    ids=str,
)
def test_a_sum_of_products_broadcasts_as_its_terms_do(data, coefficients):
    rng = np.random.default_rng(0)
    data, coefficients = ([rng.normal(size=shape) for shape in shapes] for shapes in (data, coefficients))
    wanted = sum(x * coefficient for x, coefficient in zip(data, coefficients, strict=True))
    np.testing.assert_allclose(NUMPY.sum_of_products(data, coefficients), wanted, atol=1e-14, strict=True)
