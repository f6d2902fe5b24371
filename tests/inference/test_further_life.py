"""Questions about a unit that has already run for a while."""

import mpmath
import numpy as np
import pytest
from cases import FLUID, P, exact
from scipy import integrate, stats

import lifezoo as lz
from lifezoo.models.encoding import encode

LAWS = [
    (lz.Weibull, {"shape": 0.6, "scale": 2}, stats.weibull_min(0.6, scale=2)),
    (lz.LogNormal, {"mu": 0.5, "sigma": 1.2}, stats.lognorm(1.2, scale=np.exp(0.5))),
    (lz.Gamma, {"shape": 3, "scale": 0.7}, stats.gamma(3, scale=0.7)),
    (lz.Threshold(lz.Weibull), {"shape": 2, "scale": 3, "threshold": 0.5}, stats.weibull_min(2, 0.5, 3)),
]


def known(family, values):
    return exact(family, lz.life_data([1.0, 2.0]), values)


@pytest.mark.parametrize("age", [0.2, 4.0])
@pytest.mark.parametrize(("family", "values", "law"), LAWS)
def test_against_scipy(family, values, law, age):
    fit, times = known(family, values), np.array([0.4, 1.0, 5.0])
    assert fit.estimate(lz.Reliability(1.5, age=age)) == pytest.approx(law.sf(age + 1.5) / law.sf(age), rel=1e-9)
    mean = integrate.quad(law.sf, age, np.inf)[0] / law.sf(age)
    remaining = fit.predict(lz.Remaining(age))
    assert [fit.estimate(lz.MeanLife(age=age)), remaining.mean()] == pytest.approx([mean, mean], rel=1e-5)
    assert remaining.sf(times) == pytest.approx(law.sf(age + times) / law.sf(age), rel=1e-8)
    assert remaining.pdf(times) == pytest.approx(law.pdf(age + times) / law.sf(age), rel=1e-8)
    assert remaining.ppf(0.3) == pytest.approx(law.isf(0.7 * law.sf(age)) - age, rel=1e-6)


@pytest.mark.parametrize("age", [30, 1e3, 1e6])
def test_far_beyond_every_failure(age):
    fit = known(lz.Weibull, {"shape": 3, "scale": 1})
    with mpmath.workdps(60):
        cube = mpmath.mpf(age) ** 3
        median, mean = mpmath.cbrt(cube + mpmath.log(2)) - age, mpmath.exp(cube) * mpmath.gammainc("1/3", cube) / 3
    assert fit.predict(lz.Remaining(age)).median() == pytest.approx(float(median), rel=1e-6, abs=0)
    assert fit.estimate(lz.MeanLife(age=age)) == pytest.approx(float(mean), rel=1e-6, abs=0)
    assert fit.estimate(lz.Reliability(float(median), age=age)) == pytest.approx(0.5, rel=1e-6)


@pytest.mark.parametrize("shape", [1.002, 1.1, 4])
def test_a_heavy_tail(shape):
    mean = known(lz.Lomax, {"shape": shape, "scale": 2}).estimate(lz.MeanLife(age=5))
    assert mean == pytest.approx(7 / (shape - 1), rel=1e-5)


def test_the_posterior_of_an_exponential_life_has_no_memory():
    fit = exact(lz.Exponential, FLUID, {"rate": P.Gamma(2, 1)})
    law = stats.lomax(2 + FLUID.failures, scale=1 + FLUID.rows.low @ FLUID.rows.count)
    assert fit.predict(lz.Remaining(50)).interval(0.9) == pytest.approx(law.interval(0.9), rel=1e-4)
    assert fit.estimate(lz.MeanLife(age=50)) == pytest.approx(law.mean(), rel=1e-5)
    assert fit.estimate(lz.Reliability(2, age=50)) == pytest.approx(law.sf(2), rel=1e-5)


def test_age_zero_changes_nothing_that_is_printed_or_saved():
    assert encode(lz.Reliability(2, age=0)) == {"type": "Reliability", "t": 2} and len(encode(lz.MeanLife())) == 1
    assert [repr(lz.Reliability(2, age=3)), repr(lz.MeanLife(3))] == ["Reliability(2, age=3)", "MeanLife(age=3)"]


def test_impossible_ages():
    for make in (lz.Remaining, lz.MeanLife, lambda age: lz.Reliability(1, age)):
        with pytest.raises(lz.LifezooError, match="zero or more"):
            make(-1)
    with pytest.raises(lz.LifezooError, match="No unit reaches the age 2"):
        exact(lz.Kumaraswamy, lz.life_data([0.2, 0.4, 0.5, 0.7]), None).estimate(lz.MeanLife(age=2))


def test_a_life_table(fluid):
    table, best = fluid.life_table(times=2, percentiles=[10, 50], prob=0.9), lz.mle(fluid.model)
    assert list(table.index) == ["B10 life", "Median life", "Reliability at 2"]
    b10 = lz.Percentile(10)
    assert tuple(table.iloc[0]) == (fluid.estimate(b10, lz.AbsoluteError()), *fluid.interval(b10, 0.9))
    assert tuple(best.life_table().loc["B10 life"]) == (best.estimate(b10), *best.interval(b10, method="profile"))


def test_hpd_is_hdi(fluid):
    assert fluid.interval("shape", kind="hpd") == fluid.interval("shape", kind="hdi") != fluid.interval("shape")
    for target in (lz.Remaining(1), lz.FailuresBy(3)):
        assert fluid.predict(target).interval(kind="hpd") == fluid.predict(target).interval(kind="hdi")
