"""Lindley's and Tierney and Kadane's approximations against their closed forms."""

import numpy as np
import pytest
from cases import GAMMA_PRIORS, exact, ideal
from scipy import stats

import lifezoo as lz

SAMPLE = ideal(stats.expon(scale=100), 12)
TOTAL = SAMPLE.times.sum()
MODEL = lz.Model(lz.Exponential, SAMPLE, {"rate": lz.priors.Gamma(2, 100)})


def laplace(a, b):
    """Of the integral of rate^a·exp(−b·rate), less a constant factor."""
    return (a / b) ** a * np.exp(-a) * np.sqrt(a) / b


def test_closed_forms_for_an_exponential_rate():
    rate, b = 12 / TOTAL, TOTAL + 100
    shift = rate**2 / 12 * (1 / rate - 100) + rate / 12
    lindley, kadane = lz.approximate(MODEL, "lindley"), lz.approximate(MODEL, "tierney-kadane")
    assert lindley.estimate("rate") == pytest.approx(rate + shift, rel=1e-5)
    assert lindley.estimate("rate", lz.Linex(50)) == pytest.approx(
        rate - np.log1p(-50 * shift + 1250 * rate**2 / 12) / 50, rel=1e-5
    )
    assert kadane.estimate("rate") == pytest.approx(laplace(14, b) / laplace(13, b), rel=1e-5)
    assert kadane.estimate("rate", lz.Entropy(1)) == pytest.approx(laplace(13, b) / laplace(12, b), rel=1e-5)
    assert lindley.estimate("rate", lz.Balanced(lz.SquaredError(), 0.25)) == pytest.approx(
        rate + 0.75 * shift, rel=1e-5
    )


@pytest.mark.parametrize("method", ["lindley", "tierney-kadane"])
def test_the_error_is_of_second_order(method):
    fit = exact(lz.Weibull, ideal(stats.weibull_min(1.5, scale=2), 150), GAMMA_PRIORS)
    best, close = lz.mle(fit.model), lz.approximate(fit.model, method)
    for quantity in ("shape", "rate", lz.Percentile(1), lambda shape: shape - 1.5):
        assert abs(close.estimate(quantity) - fit.estimate(quantity)) < 0.01 * best.standard_error(quantity)


def test_an_impossible_result_is_flagged():
    model = MODEL.with_priors({"rate": lz.priors.Gamma(2, 5000)})
    with pytest.warns(lz.UnreliableEstimateWarning, match="outside its possible values"):
        assert not lz.approximate(model).estimate(lz.Reliability(20)).reliable


def test_what_cannot_be_approximated():
    with pytest.raises(lz.LifezooError, match="rate is discrete"):
        lz.approximate(MODEL.with_priors({"rate": lz.priors.Discrete([0.01, 0.02])}))
    with pytest.raises(lz.LifezooError, match="cannot give the median"):
        lz.approximate(MODEL).estimate("rate", lz.AbsoluteError())
