"""The sampling engines, the PyMC model, and ArviZ."""

import os
import subprocess
import sys

import numpy as np
import pytest
from cases import FLUID, GAMMA_PRIORS, RAINFALL, P, assert_agrees, exact
from scipy import stats

import lifezoo as lz
from lifezoo.inference.posterior import compat

ITEMS = ["shape", "rate", lz.Reliability(2), lz.Removed(5, 2)]


def test_nuts_agrees_with_quadrature(fluid_nuts, fluid):
    assert_agrees(fluid_nuts, fluid, ITEMS)
    assert fluid_nuts.diagnostics.ok and fluid_nuts.diagnostics.divergences == 0 and fluid_nuts.diagnostics.ess > 2000
    assert fluid_nuts.interval("shape") == pytest.approx(
        np.quantile(fluid_nuts.idata.posterior["shape"], [0.025, 0.975])
    )
    assert fluid_nuts.interval("shape", kind="hdi") == pytest.approx(fluid.interval("shape", kind="hdi"), abs=0.15)


def test_seeds_reproduce(fluid_model, fluid_nuts):
    unseeded = lz.fit(fluid_model, progressbar=False)
    assert lz.fit(fluid_model, seed=1).estimate("shape") == fluid_nuts.estimate("shape") != unseeded.estimate("shape")
    assert lz.fit(fluid_model, seed=unseeded.seed).estimate("shape") == unseeded.estimate("shape")


@pytest.mark.slow
def test_a_seed_gives_the_same_draws_with_an_empty_and_a_filled_compiler_cache(tmp_path):
    script = """
import lifezoo as lz
sample = lz.TypeII(20, 12).simulate(lz.Weibull, {"shape": 2.5, "scale": 100}, seed=1)
for family in (lz.LogNormal, lz.Gamma):
    print(float(lz.fit(lz.Model(family, sample), seed=1, progressbar=False).estimate(lz.Percentile(10))))
"""
    env = os.environ | {"PYTENSOR_FLAGS": f"base_compiledir={tmp_path}"}
    cold, warm = (subprocess.check_output([sys.executable, "-c", script], env=env).split() for _ in range(2))
    assert len(cold) == 2 and cold == warm


def test_the_monte_carlo_error_is_the_scatter_between_seeds(fluid_model, fluid):
    fits = [lz.fit(fluid_model, seed=seed, progressbar=False) for seed in range(30)]
    for item, loss in (
        ("shape", lz.SquaredError()),
        ("rate", lz.Linex(3)),
        ("shape", lz.AbsoluteError()),
        (lz.Removed(5), lz.AbsoluteError()),
    ):
        estimates, true = (
            [fit.core.unknown(item).estimate(loss) for fit in fits],
            fluid.core.unknown(item).estimate(loss),
        )
        assert 1e-4 < stats.chi2(30).cdf(sum(((e - true) / e.mcse) ** 2 for e in estimates)) < 1 - 1e-4


def test_refits_do_not_compile(fluid_nuts, monkeypatch):
    import nutpie
    import pytensor

    for module, name in ((nutpie, "compile_pymc_model"), (pytensor, "function")):
        monkeypatch.setattr(module, name, lambda *_, **__: pytest.fail("compiled again"))
    for sample in (RAINFALL, lz.datasets.load("carbon-fibre"), lz.TypeI(30, 4).observe(FLUID.times)):
        for priors in ({"shape": P.Gamma(5, 2), "rate": P.Gamma(2, 7)}, {"shape": P.LogFlat(), "rate": P.LogFlat()}):
            fit = lz.fit(lz.Model(lz.Weibull, sample, priors), seed=1, progressbar=False)
            assert_agrees(fit, exact(lz.Weibull, sample, priors), ["shape", lz.Percentile(50)])
    assert fluid_nuts.diagnostics.ok


@pytest.mark.parametrize("seed", range(3))
def test_hard_cases_for_nuts_mix_well(seed):
    lone_failure = lz.Model(lz.Weibull, lz.life_data([13760], [13467, 12011, 7798, 7928]))
    one_parameter = lz.Model(lz.Weibull, FLUID, {"shape": 2, "rate": P.Gamma(1, 1)})
    for model in (lone_failure, one_parameter):
        fit = lz.fit(model, seed=seed, progressbar=False)
        assert fit.diagnostics.divergences == 0 and fit.diagnostics.ess > 2000
        assert fit.idata.posterior["rate"].shape == fit.idata.sample_stats["diverging"].shape == (4, 1000)
        assert_agrees(fit, lz.fit(model, "quadrature"), [lz.Percentile(50)])


def test_too_few_draws_are_called_out(fluid_model):
    with pytest.warns(lz.ConvergenceWarning, match="effective draws of"):
        assert not lz.fit(fluid_model, draws=30, seed=1, progressbar=False).diagnostics.ok
    with pytest.warns(lz.ConvergenceWarning, match="R-hat of .* cannot be computed"):
        lz.fit(fluid_model, chains=1, seed=1, progressbar=False)
    with pytest.warns(lz.ConvergenceWarning, match="diverged"):
        lz.fit(fluid_model, target_accept=0.02, seed=1, progressbar=False)


def test_idata_in_arviz(fluid_nuts):
    az, idata = compat.arviz(), fluid_nuts.idata
    assert {"shape", "rate", "scale"} == set(az.summary(idata).index)
    assert idata.log_likelihood["time"].shape == (4, 1000, 11) and idata.observed_data["time"].size == 11
    assert -20 < compat.pointwise_loo(idata)[0].sum() < -13
    assert az.plot_trace(idata) is not None
    draws = idata.posterior
    wanted = stats.gamma.logpdf(draws["shape"], 2) + stats.expon.logpdf(draws["rate"])
    np.testing.assert_allclose(idata.log_prior["joint"], wanted, atol=1e-9)


@pytest.mark.filterwarnings("ignore:The data determine only")
@pytest.mark.slow
def test_discrete_priors_are_summed_out_and_recovered():
    family, sample = (lz.ExponentiatedInverseWeibull, lz.LowerRecords().observe([0.654, 0.613, 0.315, 0.297, 0.269]))
    model = lz.Model(
        family, sample, P.soland(family, {"shape": [2, 3, 6], "inv_scale": [0.8, 1.2]}, {0.613: 0.25, 0.269: 0.75})
    )
    true = lz.fit(model, "quadrature")
    for method in ("nuts", "gibbs"):
        fit = lz.fit(model, method, seed=1, progressbar=False)
        assert set(np.unique(fit.idata.posterior["shape"])) == {2, 3, 6}
        for name in model.free:
            assert abs(fit.estimate(name) - true.estimate(name)) < 5 * fit.estimate(name).mcse


@pytest.mark.parametrize(
    "shape", [P.Gamma(2, 1), pytest.param(P.Discrete([1, 2, 3]), marks=pytest.mark.slow)], ids=["gamma", "discrete"]
)
def test_the_pymc_model_samples_by_itself(shape):
    import pymc as pm

    model = lz.Model(lz.Weibull, FLUID, GAMMA_PRIORS | {"shape": shape})
    assert isinstance(model.pymc, pm.Model) and {p.name for p in model.pymc.potentials} == {"likelihood", "prior"}
    idata = pm.sample(model=model.pymc, chains=2, cores=1, random_seed=1, progressbar=False, target_accept=0.9)
    fit, true = lz.from_draws(lz.Weibull, FLUID, idata), lz.fit(model, "quadrature")
    for name in ("shape", "rate"):
        assert abs(fit.estimate(name) - true.estimate(name)) < 5 * fit.estimate(name).mcse


def test_your_own_pymc_model():
    import pymc as pm

    with pm.Model():
        a, b = pm.Gamma("a", 8, 4), pm.LogNormal("b", 1, 0.5)
        assert lz.likelihood(lz.Weibull, FLUID, shape=a, scale=b).name == "likelihood"
        idata = pm.sample(chains=2, cores=1, random_seed=1, progressbar=False, target_accept=0.9)
    true = exact(lz.Weibull, FLUID, {"shape": P.Gamma(8, 4), "scale": P.LogNormal(1, 0.5)})
    assert_agrees(lz.from_draws(lz.Weibull, FLUID, idata), true, ITEMS)
    assert lz.from_draws(lz.Weibull, FLUID, idata, shape=2, scale="b").model.known == {"shape": 2}
    with pytest.raises(ValueError, match="also needs a value for power"):
        lz.from_draws(lz.ExponentiatedWeibull, FLUID, idata)


def test_draws_that_disagree_are_refused(fluid):
    posterior = compat.group(fluid.idata, "posterior")
    idata = compat.container({"posterior": posterior.assign(scale=posterior["shape"])})
    with pytest.raises(ValueError, match="scale and rate, which disagree"):
        lz.from_draws(lz.Weibull, FLUID, idata)
    assert lz.from_draws(lz.Weibull, FLUID, idata, rate="rate").estimate("rate") == pytest.approx(
        posterior["rate"].mean()
    )


def test_metropolis(fluid_model, fluid):
    fit = lz.fit(fluid_model, "metropolis", seed=1, progressbar=False)
    assert_agrees(fit, fluid, ITEMS)
    assert 0.1 < fit.idata.sample_stats["accepted"].mean() < 0.7


@pytest.mark.parametrize(
    ("family", "sample", "priors"),
    [
        (lz.Weibull, RAINFALL, GAMMA_PRIORS),
        (lz.Weibull, FLUID, None),
        (lz.Weibull, lz.UpperRecords().observe([2, 3, 7]), P.reference()),
        (lz.Weibull, FLUID, {"shape": 2, "rate": P.Gamma(1, 1)}),
        (lz.InverseWeibull, lz.datasets.load("inverse-weibull-records"), P.al_hussaini_jaheen(2, 1.5, 4, 1.07)),
        (lz.ExponentiatedWeibull, lz.datasets.load("carbon-fibre-records"), P.nassar_eissa(2, 0.5, 4)),
        (lz.BurrXII, FLUID, {"shape": P.Gamma(8, 4), "power": P.Gamma(4, 4), "scale": P.Gamma(8, 4)}),
    ],
    ids=range(7),
)
def test_gibbs(family, sample, priors):
    model = lz.Model(family, sample, priors)
    assert_agrees(lz.fit(model, "gibbs", seed=1), lz.fit(model, "quadrature"), [*model.free, lz.Percentile(50)])


@pytest.mark.parametrize(
    ("family", "priors", "reason"),
    [
        (lz.LogNormal, None, "no parameter with a conjugate"),
        (lz.InverseWeibull, GAMMA_PRIORS, "conjugate only for exact times"),
        (lz.Weibull, {"rate": P.LogNormal(0, 1)}, "needs a Gamma or LogFlat prior on rate"),
        (lz.Weibull, {"scale": P.Gamma(1, 1)}, "needs a Gamma or LogFlat prior on rate"),
        (lz.Weibull, {"rate": P.Gamma(1, 1), "shape": P.Gamma(2, P.Param("rate", power=-1))}, "not conjugate"),
    ],
)
def test_gibbs_refuses_what_is_not_conjugate(family, priors, reason):
    with pytest.raises(ValueError, match=reason):
        lz.fit(lz.Model(family, FLUID, priors), "gibbs")
