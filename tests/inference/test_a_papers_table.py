"""Further losses, predictors, estimators and columns, against closed forms and SciPy."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from cases import P
from scipy import optimize, special, stats

import lifezoo as lz

TIMES = np.array([16.0, 34, 53, 75, 93, 120])
COMPLETE = lz.Model(lz.Weibull, lz.Complete().observe(TIMES))
CONJUGATE = lz.Model(lz.Exponential, lz.TypeII(6).observe([1, 2, 3]), {"rate": P.Gamma(2, 1)})
RATE = stats.gamma(5, scale=1 / 16)
LOSSES = [
    lz.SquaredError(),
    lz.AbsoluteError(),
    lz.Linex(3),
    lz.Entropy(1),
    lz.Precautionary(),
    lz.SquaredLog(),
    lz.WeightedSquared(-2),
    lz.Pinball(0.8),
    lz.Loss.from_formula("(d/theta - 1)^2"),
    lz.Loss.from_formula("abs(d - theta)^1.5"),
]
PAIR = [
    lz.Model(lz.Exponential, lz.Complete().observe(t), {"rate": P.Gamma(2, 1)}) for t in ([1, 2, 3] * 4, [4, 8, 12] * 4)
]


@pytest.mark.parametrize("loss", LOSSES, ids=repr)
@pytest.mark.parametrize("item, law", [("rate", RATE), (lz.Next(1), stats.lomax(5, 3, 16 / 3))], ids=["rate", "next"])
def test_the_estimate_minimises_the_risk(loss, item, law):
    found = lz.fit(CONJUGATE, "quadrature").core.unknown(item).estimate(loss)

    def risk(d):
        return sum(law.expect(lambda x: loss(d, x), lb=low, ub=high) for low, high in ((law.ppf(0), d), (d, np.inf)))

    assert found.risk == pytest.approx(risk(found), rel=1e-3)
    assert risk(found) < min(risk(found * 1.004), risk(found / 1.004))


def test_balanced_forms_and_estimates_that_do_not_exist():
    fit = lz.fit(CONJUGATE, "quadrature")
    wanted = (0.3 + 0.7) / (0.3 / 0.2 + 0.7 * 4)
    for loss in (lz.WeightedSquared(-1), lz.Loss.from_formula("(d - theta)^2 / theta")):
        assert fit.estimate("rate", lz.Balanced(loss, 0.3)) == pytest.approx(wanted, rel=3e-4)
    for loss in (lz.WeightedSquared(5), lz.Loss.from_formula("(d - theta)^6")):
        with pytest.warns(lz.UnreliableEstimateWarning):
            assert fit.estimate("scale", loss).error == np.inf
    with pytest.raises(lz.LifezooError, match="not a loss"):
        lz.Loss.from_formula("d - theta")


def test_the_maximum_likelihood_predictor_of_the_exponential():
    best = lz.mle(CONJUGATE)  # Kaminsky and Rhodin: x_r + T/(r + 1)·log((n − r)/(n − s + 1))
    assert best.predict(lz.Next(2)).most_likely() == pytest.approx(3 + 15 / 4 * np.log(3 / 2), rel=1e-5)
    assert best.predict(lz.Next(1)).most_likely() == 3
    assert best.predict(lz.FailuresBy(9)).most_likely() in (2, 3)


def test_rank_regression_is_a_straight_line():
    x, y = np.log(TIMES), np.log(-np.log1p(-(np.arange(1, 7) - 0.3) / 6.4))
    assert lz.least_squares(COMPLETE, "rank-y").estimate("shape") == pytest.approx(stats.linregress(x, y).slope)
    assert lz.least_squares(COMPLETE, "rank-x").estimate("shape") == pytest.approx(1 / stats.linregress(y, x).slope)
    assert "RRX" in lz.plots.probability_paper(lz.mle(COMPLETE), rank_regression="rank-x").lines[-1].get_label()
    assert lz.least_squares(COMPLETE).life_table().shape == (3, 3) and lz.least_squares(COMPLETE).plot()
    plt.close("all")


@pytest.mark.parametrize("kind", ["rank-x", "cdf"])
def test_the_standard_error_of_least_squares_is_its_scatter(kind):
    runs = [lz.TypeII(200, 150).simulate(lz.Weibull, {"shape": 2, "scale": 1}, seed) for seed in range(80)]
    lines = [lz.least_squares(lz.Model(lz.Weibull, run), kind) for run in runs]
    scatter = np.std([line.estimate("shape") for line in lines])
    assert np.mean([line.standard_error("shape") for line in lines]) == pytest.approx(scatter, rel=0.25)


def test_criteria():
    best = lz.mle(COMPLETE)
    law = lz.Weibull(**best.parameters)
    assert best.criteria["ks"] == pytest.approx(stats.kstest(TIMES, law.cdf).statistic)
    assert best.criteria["cvm"] == pytest.approx(stats.cramervonmises(TIMES, law.cdf).statistic)
    u = lz.Exponential(rate=0.2).cdf([1, 2, 3])  # Pettitt and Stephens's form under Type-II censoring
    wanted = ((u - np.array([1, 3, 5]) / 12) ** 2).sum() + 3 / (12 * 36) + 2 * (u[-1] - 0.5) ** 3
    assert lz.mle(CONJUGATE).criteria["cvm"] == pytest.approx(wanted)
    records = lz.mle(lz.Model(lz.Weibull, lz.UpperRecords().observe(TIMES))).criteria
    assert np.isnan(records["ad"]) and "records" in records.attrs["note"]
    assert 0.05 < lz.rank(COMPLETE.sample, ["weibull"], reps=100)["ad_p"].iloc[0] <= 1


@pytest.mark.parametrize(
    "family, values, law",
    [
        (lz.Weibull, {"shape": 0.7, "scale": 300}, stats.weibull_min(0.7, scale=300)),
        (lz.Gamma, {"shape": 40, "scale": 1e-3}, stats.gamma(40, scale=1e-3)),
        (lz.Gumbel, {"location": -5, "scale": 2}, stats.gumbel_r(-5, 2)),
    ],
)
def test_entropy_and_spread(family, values, law):
    known = lz.mle(lz.Model(family, COMPLETE.sample, values))
    assert known.estimate(lz.ShannonEntropy()) == pytest.approx(law.entropy(), rel=1e-6)
    assert known.estimate(lz.StandardDeviation()) == pytest.approx(law.std(), rel=1e-6)
    assert known.estimate(lz.PerformanceIndex(0.01)) == pytest.approx((law.mean() - 0.01) / law.std(), rel=1e-6)


def test_a_ranked_set():
    ranks, law = np.array([1, 2, 3] * 2), stats.expon(scale=50)
    wanted = (law.logpdf(TIMES) + (ranks - 1) * law.logcdf(TIMES) + (3 - ranks) * law.logsf(TIMES)).sum()
    assert lz.mle(lz.Model(lz.Exponential, lz.RankedSet(3).observe(TIMES), {"scale": 50})).loglik == pytest.approx(
        wanted
    )
    run = lz.RankedSet(3, 3000).simulate(lz.Exponential, {"scale": 1}, 1).data["times"].reshape(-1, 3)
    assert run.mean(axis=0) == pytest.approx(np.cumsum([1 / 3, 1 / 2, 1]), rel=0.06)


def test_a_table_with_errors_priors_and_predictors():
    priors = {"own": {}, "firm": {"rate": P.Gamma(20, 85)}}
    options = {"priors": priors, "errors": True, "reps": 100, "seed": 1}
    with pytest.warns(lz.LifezooWarning, match="beyond its possible values"):
        table = lz.table(
            CONJUGATE, ["scale", lz.Next(2)], None, ["mle", "mlp", "bup", "cmp", "bayes"], ["wald", "equal"], **options
        )
    rows = table.table.set_index(["quantity", "method", "prior"])
    assert rows.loc[("scale", "MLE", ""), "se"] == pytest.approx(5 / 3**0.5, rel=1e-4)  # by differences
    assert rows.loc[("scale", "Bayes", "firm"), "risk"] == pytest.approx(stats.invgamma(23, scale=100).var(), rel=1e-4)
    assert rows.loc[("Next(2)", "BUP", ""), "estimate"] == pytest.approx(3 + 5 / 3 + 5 / 2, rel=1e-4)
    assert "95% plug-in" in str(table) and "[firm]" in table.to_latex()


def test_every_interval_of_a_stress_strength_mle():
    both = lz.stress_strength(*map(lz.mle, PAIR))

    def deviance(ratio):
        return 24 * np.log((1 + ratio / 4) ** 2 / ratio) - stats.chi2.ppf(0.95, 1)

    ends = [optimize.brentq(deviance, *span) for span in ((0.1, 4), (4, 100))]
    assert both.interval(method="profile") == pytest.approx(special.expit(np.log(ends)), rel=1e-4)
    exact = special.expit(np.log(4 * np.array(stats.f(24, 24).interval(0.95))))
    for method in ("bootstrap-p", "bootstrap-t"):
        assert both.interval(method=method, seed=1) == pytest.approx(exact, abs=0.015)
    assert np.mean(both.interval(method="bootstrap-normal", seed=1)) == pytest.approx(0.8)


def test_approximations_and_a_known_law():
    exact = lz.stress_strength(*(lz.fit(model, "auto") for model in PAIR)).estimate()
    for method, within in (("lindley", 0.01), ("tierney-kadane", 1e-3)):
        assert lz.stress_strength(*(lz.approximate(m, method) for m in PAIR)).estimate() == pytest.approx(
            exact, abs=within
        )
    wanted = RATE.expect(lambda rate: 0.5 / (0.5 + rate))
    for law in (stats.expon(scale=2), lz.Exponential(scale=2)):
        assert lz.stress_strength(law, lz.fit(CONJUGATE, "auto")).estimate() == pytest.approx(wanted, rel=1e-4)
        assert lz.stress_strength(lz.mle(CONJUGATE), law).interval(method="profile")[0] < 2 / 7


def test_studies_of_several_truths_and_of_systems(tmp_path):
    options = {"reps": 4, "seed": 1, "n_jobs": 1, "progressbar": False}
    truths, plan = [{"scale": 1}, {"scale": 2}], [lz.TypeII(10, 7)]
    found = lz.study(
        lz.Exponential, truths, plan, targets=[lz.Next(2)], methods=["mle", "mlp"], checkpoint=tmp_path, **options
    )
    means = found.table.set_index(["truth", "quantity", "estimator"])["mean"]
    assert means["scale=2"].to_numpy() == pytest.approx(2 * means["scale=1"].to_numpy()) and len(means) == 6
    assert "scale=2" in found.to_latex() and found.plot()
    pair = dict(zip(("stress", "strength"), truths, strict=True))
    table = lz.study(
        lz.Exponential, pair, plan, system=(1, 2), methods=["mle", "lindley"], intervals=["profile"], **options
    ).table
    assert (table["mean"] - table["bias"])[:2].tolist() == pytest.approx([5 / 6] * 2) and not table["failed"].any()
    plt.close("all")
