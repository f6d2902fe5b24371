"""Importance sampling against quadrature, and the choice of an engine."""

import pickle

import numpy as np
import pytest
from cases import FAMILIES, FLUID, P, exact, priors_near
from honesty import assert_honest
from scipy import stats

import lifezoo as lz
from lifezoo.inference.engines import importance
from lifezoo.models.numerics.optimise import derivatives
from lifezoo.models.numerics.weights import pareto_k

FLUID_34 = lz.datasets.load("fluid-34kv")


@pytest.mark.filterwarnings("ignore:The data determine only")
@pytest.mark.parametrize("family", FAMILIES, ids=repr)
def test_it_agrees_with_quadrature(family):
    truth, scheme = FAMILIES[family][0], lz.TypeII(14, 9)
    model = lz.Model(family, scheme.simulate(family, truth, seed=1), priors_near(truth, 0.8))
    fit, true = lz.fit(model, "importance", seed=1), lz.fit(model, "quadrature")
    assert fit.diagnostics.ess >= 50_000 and fit.diagnostics.pareto_k is not None
    for item, loss in (
        (model.free[0], lz.AbsoluteError()),
        (lz.Reliability(2), None),
        (lz.Next(2), lz.AbsoluteError()),
    ):
        found, wanted = (each.core.unknown(item).estimate(loss) for each in (fit, true))
        assert abs(found - wanted) < 5 * found.mcse + 1e-4 * abs(wanted) and 0 < found.mcse < 4e-3 * abs(wanted)
    evidence = lz.compare({"weighted": fit, "exact": true})["log_marginal"]
    assert evidence["weighted"] == pytest.approx(evidence["exact"], abs=5e-3)


def test_its_error_is_the_scatter_between_seeds(fluid_model, fluid):
    fits = [lz.fit(fluid_model, "importance", seed=seed) for seed in range(25)]
    for item, loss in (("shape", None), ("rate", lz.AbsoluteError()), (lz.Removed(5), lz.AbsoluteError())):
        true = fluid.core.unknown(item).estimate(loss)
        scores = [((e := fit.core.unknown(item).estimate(loss)) - true) / e.mcse for fit in fits]
        assert 0.55 < np.sqrt(np.mean(np.square(scores))) < 1.7
    assert lz.fit(fluid_model, "importance", seed=0).estimate("shape") == fits[0].estimate("shape")


MIXED = [3.54, 6.62, 7.22, 7.9, 9.7, 10.27, 10.41, 10.58, 11.87, 12.23, 15.16, 18.89, 23.64, 38.05, 41.37, 45.39, 49.46]
HARD = {
    "curved": lz.Model(lz.ExponentiatedWeibull, lz.datasets.load("rainfall-records")),
    "thin ridge": lz.Model(lz.Limited(lz.Weibull), lz.TypeI(60, 30).observe(MIXED[:13])),
    "mixture": lz.Model(lz.Mixture({"a": lz.Weibull, "b": lz.Weibull}), lz.Complete().observe(MIXED)),
}


@pytest.mark.filterwarnings("ignore::lifezoo.LifezooWarning")
@pytest.mark.parametrize("name", ["curved", *(pytest.param(name, marks=pytest.mark.slow) for name in list(HARD)[1:])])
def test_the_stated_error_is_honest_and_that_of_50_000_draws(name):
    assert_honest(HARD[name], [HARD[name].free[0], lz.Reliability(12)])


def test_a_question_gets_the_points_that_it_needs_also_after_loading(tmp_path):
    fit = lz.fit(lz.Model(lz.BurrXII, FLUID_34), "importance", seed=1)

    def rough(shape):  # even points are no better than random ones for this
        return np.sin(1e6 * shape)

    before, estimate = fit.interval("shape"), fit.estimate(rough)
    assert fit.diagnostics.nodes < 20_000 and estimate.mcse <= 1.01 * np.sqrt(0.5 / 50_000)
    assert fit.interval("shape") == before
    lz.save(fit, tmp_path / "fit.nc")
    for copy in (lz.load(tmp_path / "fit.nc"), pickle.loads(pickle.dumps(fit))):
        assert copy.estimate(rough) == pytest.approx(estimate, abs=1e-12)


def test_its_draws_follow_the_posterior(fluid_model, fluid):
    draws = lz.fit(fluid_model, "importance", seed=1).idata.posterior["shape"].values
    assert draws.shape == (4, 1000) and len(np.unique(draws)) == 4000
    assert stats.ks_2samp(draws.ravel(), fluid.idata.posterior["shape"].values.ravel()).pvalue > 1e-3


@pytest.mark.filterwarnings("ignore::lifezoo.LifezooWarning")
def test_two_modes_and_a_grid():
    tight = lz.Complete().observe([95, 97, 98, 99, 100, 100.5, 101, 102, 103, 104])
    for model in (
        lz.Model(lz.Weibull, tight, {"scale": P.LogNormal(np.log(1000), 0.28)}),
        lz.Model(lz.Weibull, FLUID, {"shape": P.Discrete([1, 2, 3])}),
    ):
        fit, true = lz.fit(model, "importance", seed=1), lz.fit(model, "quadrature")
        assert fit.diagnostics.ok and fit.estimate("shape") == pytest.approx(true.estimate("shape"), 2e-3)


@pytest.mark.filterwarnings("ignore::lifezoo.UnreliableEstimateWarning")
@pytest.mark.parametrize("family", [lz.Weibull, lz.InverseWeibull, lz.ExponentiatedWeibull], ids=repr)
def test_it_judges_existence_as_quadrature_does(family):
    fit, true = lz.fit(lz.Model(family, FLUID_34), "importance", seed=1), exact(family, FLUID_34)
    median = true.estimate("scale", lz.AbsoluteError())
    for item, loss in (
        ("shape", None),
        ("scale", None),
        ("scale", lz.Linex(-5 / median)),
        ("scale", lz.Linex(0.5 / median)),
        (lz.Percentile(99), lz.Entropy(1)),
        (lz.Reliability(5), lz.Linex(-3)),
    ):
        found, wanted = fit.estimate(item, loss), true.estimate(item, loss)
        assert found.reliable == wanted.reliable and (not found.reliable or found == pytest.approx(wanted, 0.01)), item


def test_auto_takes_the_fastest_engine_that_passes(fluid_model, monkeypatch):
    assert lz.fit(fluid_model, "auto").method == "quadrature"
    assert lz.fit(lz.Model(lz.ExponentiatedWeibull, FLUID), "auto", seed=1).method == "importance"
    monkeypatch.setattr(importance.quadrature, "dimensions", lambda _: 3)
    monkeypatch.setattr(importance, "_MOST_BLOCKS", 1)
    monkeypatch.setattr(importance, "EFFECTIVE", 10**8)
    with pytest.warns(lz.ConvergenceWarning, match="only [\\d,]+ effective draws"):
        assert not lz.fit(fluid_model, "importance", seed=1).diagnostics.ok
    with pytest.warns(lz.LifezooWarning, match="failed its checks .* so NUTS was used"):
        assert lz.fit(fluid_model, "auto", seed=1, progressbar=False).method == "nuts"


@pytest.mark.parametrize("k", [0.2, 0.9])
def test_pareto_k_of_pareto_weights(k):
    assert pareto_k(k * np.random.default_rng(1).standard_exponential(10**6)) == pytest.approx(k, abs=0.1)


@pytest.mark.parametrize("size", [2, 5])
def test_differences_give_the_hessian(size):
    root = np.random.default_rng(1).normal(size=(size, size))
    found = derivatives(lambda x: 7 - ((x @ root) ** 2).sum(axis=1) / 2, np.ones(size), np.eye(size), 0.01)
    np.testing.assert_allclose(found[2], -root @ root.T, atol=1e-8)


@pytest.mark.parametrize("target", [lz.Future(lz.Complete(5), 1), lz.Future(lz.Complete(2000), 1000)], ids=repr)
def test_predictive_quantiles_are_those_of_all_the_points(target):
    """The last step of their search borrows its slope from a few points. It may add a fifth of the sampling error."""
    fit, probs = (
        lz.fit(lz.Model(lz.ExponentiatedWeibull, FLUID), "importance", seed=1),
        np.array([0.002, 0.025, 0.5, 0.975]),
    )
    prediction = fit.predict(target)
    prediction.resolved()
    found = prediction.cdf(prediction.ppf(probs))
    assert np.all(np.abs(found - probs) < np.sqrt(probs * (1 - probs) / 50_000) / 5)
