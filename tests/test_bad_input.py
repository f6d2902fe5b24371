"""Each mistake gets an error that names the value and the cure."""

import numpy as np
import pytest
from cases import FLUID, GAMMA_PRIORS, RAINFALL, P, exact
from scipy import stats

import lifezoo as lz


def weibull(priors=None, sample=FLUID):
    return lz.Model(lz.Weibull, sample, priors)


def predict(target, sample=FLUID):
    return exact(lz.Weibull, sample, GAMMA_PRIORS).predict(target)


MISTAKES = [
    (lambda: lz.Complete().observe([1, np.nan]), "row 2 is nan"),
    (lambda: lz.Model(lz.Weibull, lz.Complete().observe([1, 2, 0])), "row 3 is 0"),
    (lambda: lz.Model(lz.Weibull, lz.life_data(failures=[-1, 2])), "row 1 is -1"),
    (lambda: lz.life_data([1], right=[np.inf]), "right: row 1 is inf"),
    (lambda: lz.Complete().observe([1, "x"]), "row 2 is 'x'"),
    (lambda: lz.Complete().observe([[1, 2], [3, 4]]), "flat list"),
    (lambda: lz.Complete().observe(np.ma.array([1, 2], mask=[0, 1])), "row 2 is masked"),
    (lambda: lz.Complete().observe(np.array([1, 2], dtype="m8[h]")), "one unit of time"),
    (lambda: lz.Complete().observe([]), "got 0"),
    (lambda: lz.Complete(5).observe([1, 2]), "TypeII"),
    (lambda: lz.UpperRecords().observe([1, 3, 3]), r"row 3 \(3\) follows row 2.*extract"),
    (lambda: lz.LowerRecords().observe([3, 4]), "strictly decreasing"),
    (lambda: lz.Progressive([0, 1]).observe([1, 2, 3]), "expects 2 times, but got 3"),
    (lambda: lz.Progressive([0, 1]).observe([2, 1]), "increasing order"),
    (lambda: lz.Progressive([0, 1.5]), "row 2 is 1.5"),
    (lambda: lz.TypeII(3, 5), "r=5 failures"),
    (lambda: lz.TypeI(5, 2).observe([1, 3]), "after the stop"),
    (lambda: lz.Multiply(5, [2, 2]), "increase strictly"),
    (lambda: lz.Generalized([3, 0]), "row 2 is 0"),
    (lambda: lz.life_data(intervals=[(1, 2), (5, 3)]), r"row 2 is \(5, 3\)"),
    (lambda: lz.life_data([1, 2], failure_counts=[1]), "one for each of 2 rows"),
    (lambda: lz.life_data([1, 2], entry=[0, 2]), "row 2 is 2"),
    (lambda: lz.life_data(), "no units"),
    (lambda: lz.Complete().simulate(lz.Weibull, {"shape": 1, "rate": 1}), "needs n="),
    (lambda: lz.Complete(3).simulate(lz.Weibull, {"shape": 1}), r"scale \(or rate\)"),
    (lambda: lz.Complete(10**11).simulate(lz.Weibull, {"shape": 1, "rate": 1}), "too large"),
    (lambda: lz.Generalized(range(10**12, 0, -1)), "too large"),
    (lambda: lz.TypeII(10**30), "too large"),
    (lambda: lz.Next(10**12), "too large"),
    (lambda: lz.Next(0), "at least 1"),
    (lambda: lz.Model(lz.Weibull, [1, 2]), "not a sample"),
    (lambda: lz.Model(lz.Weibull, lz.Complete(3)), "observe"),
    (lambda: lz.Model("weibul", FLUID), "Choose from: weibull"),
    (lambda: weibull({"alpha": 2}), "no parameter 'alpha'.*shape, scale, rate"),
    (lambda: weibull({"rate": 1, "scale": 1}), "only one"),
    (lambda: weibull({"shape": -1}), "above 0"),
    (lambda: weibull({"shape": lz.Gamma(shape=2, rate=1)}), "lifetime family, not a prior"),
    (lambda: weibull({"shape": P.Uniform(-1, 2)}), "must be positive"),
    (lambda: weibull({"shape": stats.gamma}), "Freeze"),
    (lambda: weibull({"shape": stats.poisson(2)}), "P.Discrete"),
    (lambda: weibull({"shape": P.Gamma(1, P.Param("rate"))}), "Put a prior on rate"),
    (lambda: weibull({"shape": P.Gamma(1, P.Param("rate")), "rate": P.Gamma(1, P.Param("shape"))}), "circle"),
    (lambda: P.Gamma(-1, 1), "at least 0"),
    (lambda: P.Discrete([1, 2], [1]), "one weight for each"),
    (lambda: P.StickBreaking(P.LogFlat(), 1), "proper"),
    (lambda: lz.Linex(0), "SquaredError"),
    (lambda: lz.Balanced(lz.Linex(1), 2), "from 0 to 1"),
    (lambda: lz.Percentile(100), "below 100"),
    (lambda: lz.fit(weibull(), "hmc"), "Choose from: nuts"),
    (lambda: lz.fit(FLUID), "lz.Model"),
    (lambda: predict(lz.Removed(5, 4)), "k=4 among the 3 units withdrawn at stage 5"),
    (lambda: predict(lz.Removed(2, 1)), r"Stages with withdrawals: 5 \(3 units\)"),
    (lambda: predict(lz.Next(1)), "lz.Removed"),
    (lambda: predict(lz.Missing(2), lz.Mid(5, 2, 1).observe([1, 2, 3, 4])), "ranks are 3 to 3"),
    (lambda: predict(lz.Missing(9), RAINFALL), "not a missing order statistic"),
    (lambda: predict(lz.Future(lz.TypeII(9, 4), 5)), "no value k=5"),
    (lambda: predict(lz.Next(1), lz.life_data([1], [2, 3])), "FailuresBy"),
    (lambda: predict(lz.FailuresBy(1)), "further=True"),
    (lambda: predict(lz.FailuresBy(50), RAINFALL), "records have none"),
    (lambda: predict(lz.Reliability(1)), "not a target"),
    (lambda: predict(lz.Removed(5)).interval(95), "0.95 for 95%"),
    (lambda: predict(lz.Removed(5)).interval(kind="widest"), "equal, hdi.*lower, upper"),
    (lambda: predict(lz.Removed(5)).ppf(1.5), "between 0 and 1"),
    (lambda: predict(lz.Removed(5)).cdf(np.nan), "NaN"),
    (lambda: exact(lz.Weibull, FLUID).estimate("beta"), "shape, scale, rate"),
    (lambda: exact(lz.Weibull, FLUID).estimate(lambda shap: shap), "no parameter 'shap'"),
    (lambda: exact(lz.Weibull, FLUID).estimate(lambda shape: np.log(shape - 1)), "not a number"),
    (lambda: exact(lz.Weibull, FLUID).estimate(lambda shape: shape - 2, lz.Entropy(1)), "can be negative"),
    (lambda: exact(lz.Weibull, FLUID).estimate("shape", "linex"), "not a loss"),
    (lambda: lz.mle(lz.Model(lz.ExponentiatedInverseWeibull, FLUID)), "inv_scale.: 1"),
]


@pytest.mark.parametrize(("action", "message"), MISTAKES, ids=[message for _, message in MISTAKES])
def test_mistake(action, message):
    with pytest.raises(lz.LifezooError, match=message):
        action()


IMPROPER = [
    (lz.Weibull, lz.life_data([5]), P.reference()),
    (lz.Weibull, lz.life_data([2], [7, 9]), P.reference()),
    (lz.Weibull, lz.life_data([10, 10, 10]), {"shape": P.LogFlat(), "rate": P.LogFlat()}),
    (lz.Weibull, lz.life_data(right=[3, 4]), None),
    (lz.Weibull, lz.life_data(right=[3, 4]), {"shape": 2}),
    # These have a sharp mode, and a level tail far below it.
    (
        lz.Weibull,
        lz.life_data(left=[5, 8], right=[5, 8], left_counts=[10, 900], right_counts=[200, 10]),
        {"shape": P.LogFlat(), "rate": P.LogFlat()},
    ),
    (lz.Lomax, lz.datasets.load("fluid-34kv"), P.reference()),
    (
        lz.ExponentiatedWeibull,
        lz.datasets.load("carbon-fibre"),
        dict.fromkeys(("shape", "power", "scale"), P.LogFlat()),
    ),
    (lz.ExponentiatedInverseWeibull, FLUID, {"power": P.LogFlat()}),
    (lz.LogLogistic, lz.life_data([2, 3, 4, 5, 6, 9], entry=0.5), None),
]


@pytest.mark.parametrize(("family", "sample", "priors"), IMPROPER)
@pytest.mark.parametrize("method", ["nuts", "quadrature"])
def test_an_improper_posterior_is_refused_before_sampling(family, sample, priors, method):
    with pytest.raises(lz.ImproperPosteriorError, match="proper prior"):
        lz.fit(lz.Model(family, sample, priors), method)
