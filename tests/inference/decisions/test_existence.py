"""Estimates that do not exist are flagged, by every engine; those that do are not."""

import numpy as np
import pytest
from cases import FAMILIES, FLUID, GAMMA_PRIORS, RAINFALL, P, exact
from scipy import special, stats

import lifezoo as lz

FLUID_34 = lz.datasets.load("fluid-34kv")
engines = pytest.mark.parametrize("method", ["quadrature", "gibbs"])


@engines
def test_the_mean_of_a_new_inverse_weibull_life(method):
    fit = lz.fit(lz.Model(lz.InverseWeibull, FLUID_34), method, seed=1)
    new = fit.predict(lz.Future(lz.Complete(1), 1))
    for estimate in (
        new.estimate,
        lambda: fit.estimate(lz.MeanLife()),
        lz.mle(fit.model).predict(lz.Future(lz.Complete(1), 1)).estimate,
    ):
        with pytest.warns(lz.UnreliableEstimateWarning, match="AbsoluteError"):
            found = estimate()
        assert found == np.inf and not found.reliable
    assert new.estimate(lz.AbsoluteError()).reliable and new.estimate(lz.Entropy(1)).reliable
    with pytest.warns(lz.UnreliableEstimateWarning):
        assert fit.summary(["shape", lz.MeanLife()])["reliable"].tolist() == [True, False]


@engines
@pytest.mark.parametrize("loss", [lz.Linex(-1.02 * 80), lz.Linex(-3 * 80), lz.Entropy(20), lz.Entropy(20.5)], ids=repr)
def test_losses_beyond_a_gamma_tail(method, loss):
    sample = lz.Complete().observe(FLUID_34.times * 79 / FLUID_34.times.sum())  # rate ~ Gamma(20, 80)
    fit = lz.fit(lz.Model(lz.Exponential, sample, {"rate": P.Gamma(1, 1)}), method, seed=1)
    with pytest.warns(lz.UnreliableEstimateWarning, match="does not exist"):
        assert not fit.estimate("rate", loss).reliable
    assert fit.estimate("rate", lz.Linex(-10)).reliable and fit.estimate("rate", lz.Entropy(3)).reliable


def test_draws_cannot_see_what_quadrature_can():
    model = lz.Model(lz.Exponential, lz.Complete().observe([1, 2, 3, 3]), {"rate": P.Gamma(1, 1)})
    assert lz.fit(model, "quadrature").estimate("rate", lz.Linex(-8)) == pytest.approx(5 * np.log(5) / 8, rel=1e-5)
    with pytest.warns(lz.UnreliableEstimateWarning, match="few extreme draws"):
        assert not lz.fit(model, "gibbs", seed=1).estimate("rate", lz.Linex(-8)).reliable


@engines
@pytest.mark.parametrize("priors", [GAMMA_PRIORS, P.reference(), None])
def test_weibull_means_diverge_only_where_the_posterior_is_negligible(method, priors):
    for sample, target in ((RAINFALL, lz.Next(1)), (FLUID, lz.Removed(5, 1))):
        model = lz.Model(lz.Weibull, sample, priors)
        law = lz.fit(model, method, seed=1).predict(target)
        draws = lz.fit(model, "quadrature").predict(target).rvs(200_000, seed=1)
        assert law.estimate() == pytest.approx(np.minimum(draws, 1e3).mean(), rel=5e-3)


@pytest.mark.parametrize("seed", range(8))
def test_a_sharp_but_finite_linex_is_not_flagged(seed):
    model = lz.Model(lz.ExponentiatedWeibull, lz.datasets.load("carbon-fibre-records"), P.nassar_eissa(2, 0.5, 4))
    assert lz.fit(model, "gibbs", seed=seed).estimate("power", lz.Balanced(lz.Linex(2), 0.5)).reliable


def test_a_bounded_loss_is_never_called_infinite():
    fit = exact(lz.Weibull, lz.Complete().observe(1e4 * lz.datasets.load("carbon-fibre").times))
    with pytest.warns(lz.UnreliableEstimateWarning, match="extreme tail"):
        assert np.isfinite(fit.estimate("scale", lz.Linex(2)))


@pytest.mark.filterwarnings("ignore::lifezoo.LifezooWarning")
@pytest.mark.parametrize(
    "family",
    [
        pytest.param(family, marks=[] if family in (lz.Weibull, lz.LogNormal) else pytest.mark.slow)
        for family in FAMILIES
        if "scale" in family.names
        and len(family.parameters) < 3
        and family != lz.GeneralizedInvertedExponential  # its F falls exponentially in the scale, so no power tail
    ],
    ids=repr,
)
def test_linex_follows_the_tails(family):
    """Under the prior 1/scale, a time has a power tail, so E exp(c·time) is infinite. A probability is bounded."""
    fit = exact(family, lz.TypeII(19).observe(FLUID_34.times[:6]))
    for quantity in ("scale", lz.Percentile(50), lz.Percentile(90)):
        median = fit.estimate(quantity, lz.AbsoluteError())
        for size in (3, 30, 1e4):
            assert not fit.estimate(quantity, lz.Linex(-size / median)).reliable, (quantity, size)
        cautious = fit.estimate(quantity, lz.Linex(1 / median))
        assert cautious.reliable and 0 < cautious < fit.interval(quantity)[1]
    for c in (-5, -0.5, 0.5, 5):
        bounded = fit.estimate(lz.Reliability(2), lz.Linex(c))
        assert bounded.reliable and 0 < bounded < 1


@engines
def test_overflow_does_not_pass_for_convergence(method):
    with pytest.warns(lz.UnreliableEstimateWarning, match="does not exist"):
        assert lz.fit(lz.Model(lz.Weibull, FLUID_34), method, seed=1).estimate("scale", lz.Linex(-0.5)) == np.inf


@pytest.mark.parametrize("count", [2, 3, 4])
def test_a_moment_on_the_very_border_does_not_exist(count):
    """Under the reference prior, a normal's σ has moments below the order n − 1. At that order they grow like a log."""
    values = np.array([1.0, 2, 4, 8])[:count]
    fit, order = lz.fit(lz.Model(lz.Normal, lz.Complete().observe(values)), "quadrature"), count - 1
    with pytest.warns(lz.UnreliableEstimateWarning, match="does not exist"):
        assert fit.estimate("scale", lz.Entropy(-order)) == np.inf
    squares, lower = count * values.var(), order - 0.2
    wanted = (squares / 2) ** 0.5 * (special.gamma(0.1) / special.gamma(order / 2)) ** (1 / lower)
    assert fit.estimate("scale", lz.Entropy(-lower)) == pytest.approx(wanted, rel=1e-3)


@pytest.mark.parametrize("method", ["quadrature", "importance"])
@pytest.mark.parametrize("probability", [0.3, 1e-2, 5e-5, 1e-6])
def test_the_probability_of_an_event_exists_and_is_not_cut_away_when_rare(method, probability):
    model = lz.Model(lz.Weibull, FLUID_34, {"shape": 0.8, "rate": P.Gamma(1, 1)})
    limit = stats.gamma(1 + len(FLUID_34.times), scale=1 / (1 + np.sum(FLUID_34.times**0.8))).isf(probability)
    found = lz.fit(model, method, seed=1).estimate(lambda rate: rate > limit)
    assert found.reliable
    assert found == pytest.approx(probability, abs=4 * found.mcse + 1e-3 * probability)
    assert found.mcse < probability / 10
