"""Stick-breaking priors."""

import numpy as np
import pytest
from cases import FLUID, SCHEMES, P, exact, name_of
from scipy import stats

import lifezoo as lz
from lifezoo.models.joint_priors.draws import draw_prior
from lifezoo.models.likelihood.folded import log_likelihood
from lifezoo.models.numerics.arrays import NUMPY

BASE, SHAPE = P.LogNormal(1, 1.2), P.Gamma(4, 1.5)
# A mixture's posterior has many modes and funnels. These tests judge the answers themselves.
pytestmark = pytest.mark.filterwarnings("ignore::lifezoo.ConvergenceWarning")


def mixture(sample, concentration, discount=0.0):
    priors = {"shape": SHAPE, "scale": P.StickBreaking(BASE, concentration, discount, atoms=6)}
    return lz.fit(lz.Model(lz.Weibull, sample, priors), seed=1, progressbar=False)


@pytest.mark.slow
def test_it_approaches_the_parametric_fit():
    fit, single = mixture(FLUID, 1e-4), exact(lz.Weibull, FLUID, {"shape": SHAPE, "scale": BASE})
    assert fit.diagnostics.ok
    for item in ("shape", "scale", lz.Reliability(2), lz.Removed(5, 2)):
        for loss in (lz.AbsoluteError(), lz.Linex(0.5), lz.Entropy(1), lz.Balanced(lz.Linex(0.5), 0.3)):
            estimate = fit.core.unknown(item).estimate(loss)
            assert abs(estimate - single.core.unknown(item).estimate(loss)) < 5 * estimate.mcse


@pytest.mark.slow
def test_it_recovers_two_components(tmp_path):
    rng = np.random.default_rng(1)
    sample = lz.Complete().observe(np.r_[rng.weibull(4, 30), 10 * rng.weibull(4, 30)])
    fit, single = mixture(sample, 0.5), exact(lz.Weibull, sample, {"shape": SHAPE, "scale": BASE})
    times = np.array([0.5, 1, 2, 5, 10])
    true = (stats.weibull_min.sf(times, 4) + stats.weibull_min.sf(times, 4, scale=10)) / 2
    errors = [np.abs([each.estimate(lz.Reliability(t)) for t in times] - true).max() for each in (fit, single)]
    assert errors[0] < 0.08 and errors[1] > 0.15
    assert fit.interval("shape")[0] < 4 < fit.interval("shape")[1] and single.interval("shape")[1] < 2
    assert {"shape", "scale"} < set(fit.diagnostics.by_name) and not any(
        "atom" in name for name in fit.diagnostics.by_name
    )
    draws = fit.idata.posterior
    np.testing.assert_allclose((draws["scale_atoms"] * draws["scale_weights"]).sum("scale_atom"), draws["scale"])
    assert lz.goodness_of_fit(fit).p_value > 0.05 > lz.goodness_of_fit(single).p_value
    lz.save(fit, tmp_path / "fit.nc")
    items = ["scale", lz.Future(lz.Complete(5), 2)]
    assert (
        lz.load(tmp_path / "fit.nc").summary(items, lz.AbsoluteError()).equals(fit.summary(items, lz.AbsoluteError()))
    )
    for plot in (lz.plots.survival, lz.plots.probability_paper, lz.plots.prior_posterior, lz.plots.predictive_check):
        assert plot(fit).figure.axes


@pytest.mark.slow
def test_pitman_yor_against_weighted_prior_draws():
    with pytest.warns(lz.LifezooWarning, match="last atom of scale carries"):
        fit = mixture(FLUID, 2, discount=0.4)
    p = draw_prior(fit.model.mapping, fit.model.priors, 200_000, np.random.default_rng(1))
    assert np.exp(p.log_weight[:, 0]).mean() == pytest.approx(0.6 / 3, abs=0.002)

    def mixed(formula, x):
        return (np.exp(p.log_weight) * formula(x, p.shape, scale=p.scale)).sum(axis=1)

    weights = (
        np.prod([mixed(stats.weibull_min.pdf, x) for x in FLUID.times], axis=0)
        * mixed(stats.weibull_min.sf, 1.3706) ** 3
    )
    values, estimate = mixed(stats.weibull_min.sf, 2), fit.estimate(lz.Reliability(2))
    wanted = np.average(values, weights=weights)
    assert abs(estimate - wanted) < 5 * np.hypot(estimate.mcse, stats.sem(weights * (values - wanted)) / weights.mean())


@pytest.mark.parametrize("scheme", SCHEMES, ids=name_of)
def test_equal_atoms_give_the_plain_likelihood_under_every_scheme(scheme):
    truth = {"shape": 1.7, "scale": 2.0}
    sample = scheme.simulate(lz.Weibull, truth, seed=1)
    model = lz.Model(lz.Weibull, sample, {name: P.StickBreaking(BASE, 1, atoms=3) for name in truth})
    joint, origin, _ = model.survey.coordinates
    z = origin + np.random.default_rng(1).normal(size=len(origin))
    for name, value in truth.items():
        z[joint.slots[name]] = np.log(value)
    with np.errstate(all="ignore"):
        value = log_likelihood(joint.mapping, joint.folded, joint.parts(NUMPY, z, joint.numbers).p, 0)
    assert value == pytest.approx(lz.mle(lz.Model(lz.Weibull, sample, truth)).loglik)


@pytest.mark.slow
def test_two_mixed_parameters_on_the_flood_records():
    sample = lz.LowerRecords().extract(lz.datasets.info("flood").columns["level"])
    priors = {
        "power": P.Gamma(2, 15),
        "inv_scale": P.StickBreaking(P.Gamma(50, 50), 0.5, atoms=5),
        "shape": P.StickBreaking(P.Gamma(60, 20), 0.5, atoms=5),
    }
    with pytest.warns(lz.LifezooWarning, match="prior alone separates"):
        fit = lz.fit(lz.Model(lz.ExponentiatedInverseWeibull, sample, priors), seed=1, progressbar=False)
    assert fit.diagnostics.ok
    low, high = fit.interval("shape")
    assert 2 < low < 2.91453 < high < 4  # Seo & Kim's estimate
    law = fit.predict(lz.Next(1))
    low, high = law.interval()
    assert 0 < low < law.estimate(lz.Linex(20)) < law.estimate() < high < 0.265


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_a_mixture_mends_its_own_divergences(seed):
    model = lz.Model(lz.Weibull, lz.datasets.load("carbon-fibre"), {"scale": P.StickBreaking(P.LogNormal(1, 1), 0.5)})
    assert lz.fit(model, seed=seed, progressbar=False).diagnostics.problems == ()
