"""Estimates and profile intervals that lie at the end of a support, or at another limit of the model."""

import numpy as np
import pytest
from scipy import optimize, stats

import lifezoo as lz

A, B = np.array([13, 15, 18, 19, 24, 30.0]), np.array([5, 6, 6.5, 8, 11, 17])
GROUPS = lz.combine(lz.life_data(A).at(g="A", b=0), lz.life_data(B).at(g="B", b=1))


def mle(family, sample, formula=None, priors=None):
    return lz.mle(lz.Model(family, sample, priors, formula))


@pytest.mark.parametrize("unit", [1e-7, 1, 1e7])
@pytest.mark.parametrize("terms", ["g", "0 + g", "b", "C(b)"])
def test_each_group_of_a_pareto_starts_at_its_first_failure(terms, unit):
    sample = lz.combine(lz.life_data(A * unit).at(g="A", b=0), lz.life_data(B * unit).at(g="B", b=1))
    best = mle(lz.Pareto, sample, f"scale ~ {terms}")
    assert best.estimate("shape") == pytest.approx(12 / np.log(np.r_[A / 13, B / 5]).sum())
    assert best.at(g="B", b=1).estimate("scale") == pytest.approx(5 * unit)


def test_a_trend_in_the_pareto_scale_is_a_linear_programme():
    rng = np.random.default_rng(3)
    x = rng.uniform(-1, 2, 25)
    log_times = 1 + 0.5 * x + rng.exponential(0.4, 25)
    columns = np.column_stack([np.ones(25), x])
    wanted = optimize.linprog(-columns.sum(axis=0), columns, log_times, bounds=(None, None)).x
    best = mle(lz.Pareto, lz.life_data(np.exp(log_times), covariates={"x": x}), "scale ~ x").parameters
    assert [best["scale_Intercept"], best["scale_x"]] == pytest.approx(wanted, rel=1e-6)
    assert best["shape"] == pytest.approx(25 / (log_times - columns @ wanted).sum(), rel=1e-5)


def test_pareto_inside_builders_and_causes():
    shape = 6 / np.log(A / 13).sum()
    assert mle(lz.Inverted(lz.Pareto), lz.life_data(1 / A)).parameters == pytest.approx({"shape": shape, "scale": 13})
    tilted = mle(lz.MarshallOlkin(lz.Pareto), lz.life_data(A), priors={"tilt": 1})
    assert tilted.estimate("shape") == pytest.approx(shape)
    sample = lz.life_data([*A, *B]).with_causes(["a", "a", "a", "a", "a", "a", "b", "b", "b", "b", "b", "b"])
    best = mle(lz.Competing({"a": lz.Pareto, "b": lz.Exponential}), sample).parameters
    exposure = np.log(np.r_[A, 17] / 13).sum()
    assert best == pytest.approx({"a_shape": 6 / exposure, "a_scale": 13, "b_scale": (A.sum() + B.sum()) / 6})


def test_the_two_parameter_exponential():
    best = mle(lz.Threshold(lz.Exponential), lz.life_data([112, 131, 160, 205, 290], [300, 300]))
    assert best.parameters == pytest.approx({"scale": 714 / 5, "threshold": 112})
    # The deviance at a gap d below the first failure is 2·5·log(1 + 7·d/714), and has two degrees of freedom.
    gap = 714 / 7 * np.expm1(stats.chi2.ppf(0.95, 2) / 10)
    assert best.interval("threshold", method="profile") == pytest.approx((112 - gap, 112), rel=1e-4)
    grouped = mle(lz.Threshold(lz.Exponential), GROUPS, "threshold ~ g")
    assert grouped.estimate("scale") == pytest.approx(np.r_[A - 13, B - 5].mean())


def test_a_fraction_of_one_is_an_estimate_and_an_upper_end():
    best, plain = mle(lz.Limited(lz.Weibull), lz.life_data(A)), mle(lz.Weibull, lz.life_data(A))
    assert best.parameters == pytest.approx(plain.parameters | {"fraction": 1}, rel=1e-5)
    assert best.interval("fraction", method="profile")[1] == pytest.approx(1)
    fit = lz.fit(best.model, "auto", seed=1)
    assert fit.interval("fraction", kind="lower")[1] == 1


def test_a_profile_stops_at_a_threshold_of_zero_and_is_not_called_open():
    times = 200 + 100 * stats.weibull_min.ppf((np.arange(24) + 0.5) / 24, 4.5)
    best = mle(lz.Threshold(lz.Weibull), lz.life_data(times))
    at_zero = mle(lz.Weibull, lz.life_data(times)).loglik
    assert 2 * (best.loglik - at_zero) < stats.chi2.ppf(0.95, 1)
    low, high = best.interval("threshold", method="profile")
    assert low == pytest.approx(0, abs=1e-3)
    fall = best.loglik - mle(lz.Weibull, lz.life_data(times - high)).loglik
    assert 2 * fall == pytest.approx(stats.chi2.ppf(0.95, 1), rel=1e-3)


@pytest.mark.parametrize("terms", ["g", "0 + g", "b", "I(1 - b)"])
def test_a_group_without_failures_has_no_mle_in_any_coding_unless_it_shares_a_parameter(terms):
    sample = lz.combine(lz.life_data(A).at(g="A", b=0), lz.life_data(right=B).at(g="B", b=1))
    with pytest.raises(lz.NoMLEError):
        mle(lz.Exponential, sample, f"scale ~ {terms}")
    # With a third level, the slope rests on the two that have failures.
    sample = lz.combine(sample, lz.life_data(B).at(g="C", b=2))
    assert np.isfinite(mle(lz.Exponential, sample, "scale ~ b").standard_error("scale_b"))


def test_a_peak_beside_a_plateau_is_found():
    """With late entry, a log-logistic likelihood levels off at a Pareto law as the scale goes to 0."""
    for seed in range(12):
        rng = np.random.default_rng(seed)
        entry, group = rng.uniform(26, 75, 150), np.arange(150) % 9 == 0
        law = stats.fisk(8, scale=50)
        life = law.isf(law.sf(entry) * rng.random(150))
        failed, time = life < entry + 8, np.minimum(life, entry + 8)
        frame = {"entry": entry, "time": time, "event": failed.astype(int), "z": np.where(group, "m", "f")}

        def minus_loglik(x, entry=entry, group=group, failed=failed, time=time):
            each = stats.fisk(np.exp(x[0]), scale=np.exp(x[1] + x[2] * group))
            return -(np.where(failed, each.logpdf(time), each.logsf(time)) - each.logsf(entry)).sum()

        wanted = optimize.minimize(minus_loglik, [np.log(8), np.log(50), 0])
        if wanted.x[2] > -0.5:
            best = mle(lz.LogLogistic, lz.read(frame, covariates="z"), "scale ~ z")
            assert best.loglik == pytest.approx(-wanted.fun, abs=1e-5)


def test_a_posterior_whose_support_moves_with_a_formula():
    priors = {"scale": 5, "threshold_Intercept": lz.priors.Normal(2, 1), "threshold_g[B]": lz.priors.Normal(0, 1)}
    fit = lz.fit(lz.Model(lz.Threshold(lz.Exponential), GROUPS, priors, "threshold ~ g"), "auto", seed=1)
    # A midpoint rule over the log threshold of each group
    a, b = np.meshgrid(*(np.log(first) - (np.arange(2000) + 0.5) / 500 for first in (13, 5)))
    weights = stats.norm.pdf(a, 2) * stats.norm.pdf(b - a) * np.exp(6 * (np.exp(a) + np.exp(b)) / 5)
    assert fit.at(g="B").estimate("threshold") == pytest.approx(np.average(np.exp(b), weights=weights), rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("case", ["support", "causes"])
def test_nuts_agrees_with_quadrature_where_limits_and_jumps_move(case):
    if case == "support":
        priors = {"scale": 5, "threshold_Intercept": lz.priors.Normal(2, 1), "threshold_g[B]": lz.priors.Normal(0, 1)}
        model = lz.Model(lz.Threshold(lz.Exponential), GROUPS, priors, "threshold ~ g")
    else:
        sample = lz.life_data(intervals=[(0, 10), (0, 10), (10, 20), (10, 20)], interval_counts=[2, 4, 20, 4])
        sample = sample.with_causes(list("abab")).at(v=lz.StepStress([0, 1], [15]))
        model = lz.Model(lz.Competing(dict.fromkeys("ab", lz.Exponential)), sample, {"a_scale_v": -1}, "a_scale ~ v")
    exact, sampled = lz.fit(model, "quadrature"), lz.fit(model, "nuts", seed=1)
    for name in model.free:
        estimate = sampled.estimate(name)
        assert abs(estimate - exact.estimate(name)) < 4 * estimate.mcse


def test_a_profile_ends_where_a_cause_vanishes_and_is_not_called_open():
    """The failures may all be from the known cause, which then sets the longest life that the model can give."""
    family = lz.Competing({"known": lz.Exponential, "other": lz.Exponential})
    best = mle(family, lz.life_data(B), priors={"known_scale": 12})
    assert best.interval(lz.Percentile(50), method="profile")[1] == pytest.approx(12 * np.log(2), rel=1e-4)


@pytest.mark.parametrize("unit", [1e-4, 1e4])
@pytest.mark.parametrize("terms", ["lot", "0 + lot"])
def test_each_of_many_lots_of_a_pareto_starts_at_its_first_failure(terms, unit):
    lots = np.repeat(np.arange(7), 5)
    times = unit * (1 + lots) * (1 + np.random.default_rng(1).pareto(2, len(lots)))
    best = mle(lz.Pareto, lz.life_data(times, covariates={"lot": [f"L{n}" for n in lots]}), f"scale ~ {terms}")
    firsts = times.reshape(7, 5).min(axis=1)
    assert best.estimate("shape") == pytest.approx(len(times) / np.log(times / firsts[lots]).sum(), rel=1e-4)
