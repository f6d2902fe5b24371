import numpy as np
import pytest
from cases import FLUID, GAMMA_PRIORS, RAINFALL, SCHEMES, P, exact, ideal, name_of
from scipy import special, stats

import lifezoo as lz
from lifezoo.inference.checks.goodness import spacings
from lifezoo.models.samples.nonparametric import survival_curve

TRUTH = {"shape": 1.7, "scale": 2.0}


@pytest.mark.parametrize(
    "scheme", [*SCHEMES, lz.combine(lz.LowerRecords(3), lz.TypeII(9, 5), lz.Complete(4))], ids=name_of
)
def test_spacings_are_standard_exponential(scheme):
    rng, p = np.random.default_rng(1), lz.Weibull.at(TRUTH)
    with np.errstate(all="ignore"):
        early = [spacings(scheme.run(p, rng), lambda _: p, rng)[2][:4] for _ in range(500)]
    assert stats.kstest(np.concatenate(early), "expon").pvalue > 1e-4


def p_values(scheme, true_family, truth, family, count):
    samples = (scheme.simulate(true_family, truth, seed=seed) for seed in range(count))
    return np.array([lz.goodness_of_fit(exact(family, sample)).p_value for sample in samples])


@pytest.mark.parametrize(
    ("scheme", "other", "truth"),
    [
        (lz.Complete(80), lz.InverseWeibull, TRUTH),
        (lz.Progressive([1, 0] * 45), lz.InverseWeibull, TRUTH),
        (lz.UpperRecords(120), lz.LogLogistic, {"shape": 20, "scale": 1}),
    ],
    ids=["complete", "progressive", "records"],
)
def test_a_wrong_family_is_caught_and_the_right_one_is_not(scheme, other, truth):
    right = p_values(scheme, lz.Weibull, TRUTH, lz.Weibull, 20)
    assert (right < 0.05).sum() <= 4 and 0.3 < right.mean() < 0.7
    assert np.median(p_values(scheme, other, truth, lz.Weibull, 5)) < 0.02


def test_kolmogorov_smirnov_is_for_complete_samples(fluid):
    best = lz.mle(lz.Model(lz.Weibull, lz.datasets.load("carbon-fibre")))
    theirs = stats.kstest(best.model.sample.times, lz.Weibull(**best.parameters).cdf)
    ours = lz.goodness_of_fit(best)
    assert (ours.ks_statistic, ours.ks_p_value) == pytest.approx((theirs.statistic, theirs.pvalue))
    assert lz.goodness_of_fit(fluid).ks_statistic is None
    with pytest.raises(ValueError, match="needs from 4"):
        lz.goodness_of_fit(exact(lz.Weibull, lz.life_data([1, 2])))


def test_compare_against_closed_forms():
    x = lz.datasets.load("carbon-fibre").times
    sample = lz.life_data(x, [4], right_counts=[9])
    fits = {"exponential": exact(lz.Exponential, sample, {"rate": P.Gamma(2, 3)}), "Weibull": exact(lz.Weibull, sample)}
    table, total = lz.compare(fits), x.sum() + 36

    def evidence(failures, exposure):
        return 2 * np.log(3) + special.gammaln(2 + failures) - (2 + failures) * np.log(3 + exposure)

    row, whole = table.loc["exponential"], evidence(100, total)
    assert row["log_marginal"] == pytest.approx(whole, abs=1e-7)
    assert row["elpd_loo"] == pytest.approx(
        (whole - evidence(99, total - x)).sum() + 9 * (whole - evidence(100, total - 4)), abs=0.05
    )
    assert row["aic"] == pytest.approx(2 - 200 * (np.log(100 / total) - 1)) and row["bic"] == pytest.approx(
        row["aic"] - 2 + np.log(109)
    )
    assert table.loc["Weibull", "elpd_loo"] > row["elpd_loo"] + 20
    assert np.isnan(table.loc["Weibull", "log_marginal"]) and "scale is improper" in table.loc["Weibull", "note"]


def test_compare_says_what_does_not_apply(rainfall, fluid):
    table = lz.compare({"Bayes": rainfall, "MLE": lz.mle(rainfall.model)})
    assert table["elpd_loo"].isna().all() and table["aic"].nunique() == 1
    assert "not exchangeable" in table.loc["Bayes", "note"] and "needs a Bayesian fit" in table.loc["MLE", "note"]
    for other in (fluid, exact(lz.Weibull, lz.Complete().observe(RAINFALL.times))):
        with pytest.raises(ValueError, match="different data"):
            lz.compare({"one": rainfall, "other": other})


def test_nonparametric_estimates():
    failures, running = [1, 2, 2, 5, 7], [2, 3, 8]
    curve = survival_curve(lz.life_data(failures, running))
    np.testing.assert_allclose(
        curve.after, stats.ecdf(stats.CensoredData(failures, right=running)).sf.evaluate(curve.times)
    )
    np.testing.assert_allclose(survival_curve(RAINFALL).after, np.exp(-np.arange(1, 9)))
    np.testing.assert_allclose(survival_curve(lz.LowerRecords().observe([3, 2, 1])).before, 1 - np.exp([-3, -2, -1]))
    grouped = lz.ProgressiveInterval([1, 2], removed=[2, 3]).observe([2, 3])
    np.testing.assert_allclose(survival_curve(grouped).after, [0.8, 0.4], atol=1e-7)


def test_sensitivity(fluid):
    priors = {"<gamma>": GAMMA_PRIORS, "reference": P.reference(), "default": None, "$known$": {"shape": 2}}
    result = lz.sensitivity(fluid.model, priors, ["shape"], targets=[lz.Removed(5)])
    assert result.table.loc[("shape", "<gamma>"), "SquaredError()"] == fluid.estimate("shape")
    assert (
        result.table.loc[("Removed(stage=5, k=1)", "default"), "upper"]
        == exact(lz.Weibull, FLUID).predict(lz.Removed(5)).interval()[1]
    )
    html = result._repr_html_()
    assert "<gamma>" not in html and "&lt;gamma&gt;" in html and "data:image/png" in html


@pytest.mark.parametrize(
    ("family", "law", "priors"),
    [
        (lz.Weibull, stats.weibull_min(2, scale=10), {"shape": 2, "scale": 20}),
        (lz.Weibull, stats.weibull_min(2, scale=10), {"scale": 14}),
        (lz.Weibull, stats.weibull_min(2, scale=10), {"shape": 1}),
        (lz.Gompertz, stats.lognorm(1.5), None),
    ],
    ids=["both known", "known scale", "known shape", "at a boundary"],
)
@pytest.mark.filterwarnings("ignore:The data lie in the upper tail")
def test_the_test_of_fit_sees_what_no_free_parameter_can_absorb(family, law, priors):
    assert lz.goodness_of_fit(exact(family, ideal(law, 150), priors)).p_value < 0.01


def test_the_test_of_fit_sees_two_humps():
    humps = [ideal(stats.weibull_min(6, scale=scale), 25) for scale in (10, 25)]
    assert lz.goodness_of_fit(exact(lz.Weibull, lz.combine(*humps))).p_value < 0.01
