"""Right truncation and fractional weights, through the engines, the checks and the pictures."""

import numpy as np
import pytest
from cases import FIXTURES
from scipy import integrate, optimize, stats

import lifezoo as lz
from lifezoo.models.samples import nonparametric
from lifezoo.models.samples.nonparametric import survival_curve
from lifezoo.models.schemes.subsets import replicate

TIMES, CUTOFFS = np.array([2, 3, 1, 5, 4, 2.5, 1.5, 6]), np.array([9, 8, 4, 12, 6, 7, np.inf, 14])
ENTRIES, WEIGHTS = np.array([0, 1, 0, 2, 0, 0, 1, 0]), np.array([1, 0.5, 2.25, 1, 1, 3, 0.75, 1])
BOTH = lz.life_data(TIMES, failure_counts=WEIGHTS, entry=ENTRIES, cutoff=CUTOFFS)
PRIORS = {"shape": 1.5, "scale": lz.priors.LogNormal(1.5, 0.5)}


def loglik(shape, scale):
    law = stats.weibull_min(shape, scale=scale)
    return WEIGHTS @ (law.logpdf(TIMES) - np.log(law.cdf(CUTOFFS) - law.cdf(ENTRIES)))


def truncated(seed, law, size=60):
    rng = np.random.default_rng(seed)
    cutoffs = rng.uniform(0.5, 3, size) * law.median()
    return lz.life_data(law.ppf(rng.random(size) * law.cdf(cutoffs)), cutoff=cutoffs)


def test_the_mle():
    wanted = optimize.minimize(lambda x: -loglik(*np.exp(x)), [0.5, 1])
    best = lz.mle(lz.Model(lz.Weibull, BOTH))
    assert list(best.parameters.values()) == pytest.approx(np.exp(wanted.x), rel=1e-4)
    assert BOTH.tally == "10.5 failures, 0 suspensions, 2.25 left-truncated, 9.75 right-truncated"


@pytest.mark.parametrize("method", ["quadrature", "importance", pytest.param("nuts", marks=pytest.mark.slow)])
def test_the_posterior(method, tmp_path):
    def moment(power):
        return integrate.quad(
            lambda y: np.exp(power * y + loglik(1.5, np.exp(y)) + 20) * stats.norm.pdf(y, 1.5, 0.5), -1, 6
        )[0]

    fit = lz.fit(lz.Model(lz.Weibull, BOTH, PRIORS), method, seed=1)
    estimate = fit.estimate("scale")
    assert estimate == pytest.approx(moment(1) / moment(0), abs=5e-4 + 4 * estimate.mcse)
    draw = fit.idata.posterior["scale"].values[0, 0]
    assert fit.idata.log_likelihood["time"].values[0, 0].sum() == pytest.approx(loglik(1.5, draw))
    lz.save(fit, tmp_path / "fit.nc")
    assert lz.load(tmp_path / "fit.nc").model == fit.model


def test_a_saved_fit_of_format_3():
    fit = lz.load(FIXTURES / "fit-v3.nc")
    assert fit.model == lz.Model(lz.Weibull, BOTH, PRIORS)
    assert fit.estimate("scale") == lz.fit(fit.model, "quadrature").estimate("scale")


def test_what_needs_whole_units_says_so():
    sample = lz.life_data(TIMES, [9], right_counts=2.5)
    best = lz.mle(lz.Model(lz.Weibull, sample))
    for question in (
        lambda: best.predict(lz.FailuresBy(20)),
        lambda: best.predict(lz.Next(1)),
        lambda: best.interval("shape", method="bootstrap-p"),
        lambda: lz.goodness_of_fit(best),
        lambda: lz.mps(best.model),
    ):
        with pytest.raises(lz.LifezooError, match="needs whole units"):
            question()
    assert lz.rank(sample, [lz.Weibull, lz.Gamma])["delta_se"].notna().all()


def test_a_flat_prior_cannot_rule_out_a_long_life():
    with pytest.raises(lz.ImproperPosteriorError, match="failed by a cutoff"):
        lz.fit(lz.Model(lz.Exponential, lz.life_data(TIMES, cutoff=7)), "auto")


def test_replicates_keep_their_cutoffs():
    sample, law = lz.life_data([1], failure_counts=2000, entry=0.5, cutoff=2), stats.weibull_min(2, scale=3)
    run = replicate(sample, lz.Weibull.at({"shape": 2, "scale": 3}), np.random.default_rng(0))
    shares = (law.cdf(run.times) - law.cdf(0.5)) / (law.cdf(2) - law.cdf(0.5))
    assert stats.kstest(shares, "uniform").pvalue > 0.001 and set(run.units.cutoff) == {2}


def test_the_test_of_fit_allows_for_cutoffs():
    def p_values(law, family):
        models = (lz.Model(family, truncated(seed, law), {"scale": law.kwds["scale"]}) for seed in range(12))
        return np.array([lz.goodness_of_fit(lz.mle(model)).p_value for model in models])

    assert (p_values(stats.weibull_min(2, scale=5), lz.Weibull) < 0.05).sum() <= 2
    assert (p_values(stats.weibull_min(3, scale=5), lz.Exponential) < 0.05).all()


def test_turnbull_is_lynden_bell_for_exact_times():
    sample = truncated(1, stats.weibull_min(2, scale=5), 30)
    curve, times, cutoffs = survival_curve(sample), sample.times, sample.units.cutoff
    at_risk = np.array([((times <= time) & (time <= cutoffs)).sum() for time in curve.times])
    below = np.cumprod((1 - 1 / at_risk)[::-1])[::-1]
    assert 1 - curve.before == pytest.approx(below, abs=1e-6)


def test_turnbull_is_kaplan_meier_for_narrow_intervals_with_late_entry():
    entry, failures = [0, 0, 1.2, 2.2, 0, 3.5, 0], np.array([1, 2, 3, 4, 5.0])
    exact = survival_curve(lz.life_data(failures, [6, 7], entry=entry))
    spans = lz.life_data(
        right=[6, 7], intervals=zip(failures - 0.01, failures, strict=True), entry=entry[5:] + entry[:5]
    )
    assert survival_curve(spans).after == pytest.approx(exact.after, abs=1e-6)


def test_turnbull_says_when_it_has_not_converged(monkeypatch):
    monkeypatch.setattr(nonparametric, "MOST_ITERATIONS", 3)
    with pytest.warns(lz.LifezooWarning, match="has not converged"):
        survival_curve(lz.life_data(intervals=[(0, 3), (1, 5), (2, 6), (4, 9), (5.5, 7), (0, 1.5)]))


@pytest.mark.parametrize("width", [0, 0.5])
def test_the_paper_shows_the_failures_after_an_empty_risk_set(width):
    ends = np.array([3, 11, 14, 17, 21.0])
    sample = lz.life_data(right=[25], intervals=zip(ends - width, ends, strict=True), entry=[7, 0, 6, 6, 8, 9])
    ax = lz.plots.probability_paper(lz.mle(lz.Model(lz.Weibull, sample)))
    assert list(ax.lines[1].get_xdata()) == list(ends) and "at risk" in ax.get_title()


def test_every_picture_of_a_report(tmp_path):
    lz.report(lz.fit(lz.Model(lz.Weibull, BOTH, PRIORS), "auto", seed=1), tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "is not shown" not in page and "cutoff 14" in page and "2.25" in page
