"""Right values for models inside models. `tests/test_identities.py` tries many more of them."""

import numpy as np
import pytest
from scipy import integrate, stats

import lifezoo as lz

TIMES = [12, 33, 45, 90, 130, 260, 333, 410, 520, 560, 610, 700]
CAUSES = lz.Competing({"a": lz.Exponential, "b": lz.Exponential})
SAMPLE = lz.TypeI(30, 2500).observe(TIMES).with_causes(list("aaaaaaaaaabb"))


@pytest.mark.parametrize(
    ("builder", "neutral"),
    [(lz.Limited, {"fraction": 1}), (lz.Threshold, {"threshold": 0}), (lz.Exponentiated, {"power": 1})],
)
def test_a_builder_keeps_the_causes(builder, neutral):
    exposure = sum(TIMES) + 18 * 2500
    best = lz.mle(lz.Model(builder(CAUSES), SAMPLE, neutral))
    assert best.parameters == pytest.approx({"a_scale": exposure / 10, "b_scale": exposure / 2} | neutral)


def test_one_cause_alone_needs_independent_causes():
    with pytest.raises(lz.LifezooError, match="not independent"):
        lz.mle(lz.Model(lz.Limited(CAUSES), SAMPLE, {"fraction": 0.5})).cause("a")


def test_rank_refuses_likelihoods_with_and_without_the_causes():
    with pytest.raises(lz.LifezooError, match="different data"):
        lz.rank(SAMPLE, [lz.Weibull, CAUSES])
    assert lz.rank(SAMPLE, [CAUSES, lz.Limited(CAUSES)])["aic"].notna().all()


def test_a_plan_counts_the_information_in_the_causes():
    """For n complete units, the information on a cause's log scale is n·shape²·P(cause)."""
    share = integrate.quad(lambda x: np.exp(-x - x**2), 0, np.inf)[0]
    table = lz.plans(lz.Competing({"a": lz.Exponential, "b": lz.Rayleigh}), {"a_scale": 1, "b_scale": 1}, n=6, m=6)
    assert table["criterion"].iloc[0] == pytest.approx(6 * share * 24 * (1 - share), rel=1e-5)
    with pytest.raises(lz.LifezooError, match="no expected information"):
        lz.plans(lz.Exponentiated(lz.Threshold(lz.Exponential)), {"scale": 1, "threshold": 1, "power": 1}, n=6, m=6)


def test_the_cause_of_a_failure_in_an_interval_that_holds_a_step():
    sample = lz.life_data(intervals=[(10, 20)]).with_causes(["a"]).at(v=lz.StepStress([0, 1], [15]))
    values = {"a_scale_Intercept": np.log(50), "a_scale_v": -np.log(10), "b_scale": 25}
    before, after = 1 / 50 + 1 / 25, 1 / 5 + 1 / 25
    wanted = np.exp(-10 * before) * -np.expm1(-5 * before) / 50 / before
    wanted += np.exp(-15 * before) * -np.expm1(-5 * after) / 5 / after
    assert lz.mle(lz.Model(CAUSES, sample, values, "a_scale ~ v")).loglik == pytest.approx(np.log(wanted), rel=1e-9)


def test_further_life_across_a_step():
    steps, values = lz.StepStress([1, 0], [50]), {"scale_Intercept": np.log(200), "scale_v": -np.log(10)}
    sample = lz.TypeI(5, 60).observe([20, 51, 55]).at(v=steps)
    view = lz.mle(lz.Model(lz.Exponential, sample, values, "scale ~ v")).at(v=steps)
    wanted = 20 * -np.expm1(-1.5) + 200 * np.exp(-1.5)
    assert view.estimate(lz.MeanLife(age=20)) == pytest.approx(wanted, rel=1e-6)
    assert view.predict(lz.Remaining(20)).estimate() == pytest.approx(wanted, rel=1e-5)


@pytest.mark.parametrize(("a", "b"), [(1.2, 0.05), (0.6, 0.45), (0.5, 0.45)])
def test_the_mean_of_causes_with_heavy_tails(a, b):
    found = lz.Competing({"a": lz.Lomax, "b": lz.Lomax})(a_shape=a, a_scale=2, b_shape=b, b_scale=2).mean()
    assert found == pytest.approx(stats.lomax(a + b, scale=2).mean(), rel=1e-5)


def test_a_builder_keeps_the_end_of_the_support():
    model = lz.Model(lz.MarshallOlkin(lz.Kumaraswamy), lz.life_data([0.2, 0.5, 0.7, 0.9]), {"tilt": 1})
    with pytest.raises(lz.LifezooError, match="all fail by 1"):
        lz.mle(model).estimate(lz.MeanLife(age=1.5))


def test_the_gamma_density_at_a_huge_shape_is_normal():
    shape = 1e16
    x = shape + np.array([-2e8, 0, 1e8])
    assert lz.Gamma(shape=shape, scale=1).pdf(x) == pytest.approx(stats.norm(shape, 1e8).pdf(x), rel=1e-5)


@pytest.mark.parametrize("seeds", [range(12, 20), pytest.param(range(100), marks=pytest.mark.slow)])
def test_the_generalized_gamma_fits_alike_under_any_seed(seeds):
    sample = lz.TypeII(19).observe([0.19, 0.78, 0.96, 1.31, 2.78, 3.16, 4.15, 4.67, 4.85, 6.50])
    model = lz.Model(lz.GeneralizedGamma, sample)
    found = [lz.fit(model, "importance", seed=seed).estimate(lz.Reliability(2)) for seed in seeds]
    assert np.ptp(found) < 1e-3
