"""The readable PyMC model, PyMC's distributions as priors, and the groups for ArviZ."""

import numpy as np
import pymc as pm
import pytest
from cases import (
    ACCELERATED,
    ARRHENIUS,
    FAMILIES,
    FLUID,
    GAMMA_PRIORS,
    RAINFALL,
    SCHEMES,
    TWO_CAUSES,
    WITH_CAUSES,
    P,
    assert_agrees,
    exact,
    name_of,
    priors_near,
)
from pytensor.compile.mode import Mode
from scipy import stats

import lifezoo as lz
from lifezoo.inference.posterior import compat
from lifezoo.models.likelihood.folded import log_likelihood
from lifezoo.models.numerics.arrays import NUMPY
from lifezoo.models.priors.base import NOTHING

pytestmark = pytest.mark.filterwarnings("ignore:The data lie in the")
PLAIN = Mode("py", "fast_compile")  # no compiler: these graphs are evaluated only a few times


def log_density(written, values):
    """At values of the random variables themselves, so without the Jacobians of PyMC's transforms."""
    plain = pm.model.transform.conditioning.remove_value_transforms(written)
    return float(plain.logp().eval({plain.rvs_to_values[v]: values[v.name] for v in plain.free_RVs}, mode=PLAIN))


def assert_same_density(model):
    """At a few points, against what the engines integrate."""
    joint, origin, factor = model.survey.coordinates
    written, rng, gaps = model.to_pymc(), np.random.default_rng(1), []
    for cell in rng.integers(joint.cells, size=3):
        z = origin + factor @ rng.normal(size=len(origin))
        with np.errstate(all="ignore"):
            parts = joint.parts(NUMPY, z, joint.numbers, cell)
            engine = log_likelihood(joint.mapping, joint.folded, parts.p, 0) + parts.log_prior - parts.log_volume
            atoms, sticks = joint.atoms(NUMPY, z, joint.numbers) if model.is_mixture else (parts, {})
        values = {name.replace("/", "÷"): atoms.p[name] for name in model.priors}
        for name, prior in model.priors.items():
            if isinstance(prior, P.Discrete):
                values[f"{name}_index"] = prior.values.index(values[name])
            elif name in sticks:
                weights = np.exp(sticks[name])
                values |= {
                    f"{name}_atoms": values[name],
                    f"{name}_sticks": (weights / np.cumsum(weights[::-1])[::-1])[:-1],
                }
        gaps.append(log_density(written, values) - engine)
    assert np.ptp(gaps) < 1e-5, gaps
    assert [each.name for each in written.potentials] == ["likelihood"]
    return written


@pytest.mark.parametrize(("scheme", "family"), list(zip(SCHEMES, [*FAMILIES, *FAMILIES], strict=False)), ids=name_of)
def test_every_family_and_scheme(scheme, family):
    truth = FAMILIES[family][0]
    written = assert_same_density(lz.Model(family, scheme.simulate(family, truth, seed=1), priors_near(truth)))
    assert {each.name for each in written.free_RVs} == set(truth)


def test_covariates_steps_and_causes():
    rows = lz.life_data([1, 2, 4], [5], [3], covariates={"volts": [1, 3, 1, 2, 3]}).with_causes(
        ["early", "late", None, "late"]
    )
    sample = lz.combine(rows, WITH_CAUSES.at(volts=lz.StepStress([1, 3], [2])))
    model = lz.Model(TWO_CAUSES, sample, formula="late_scale ~ I(1 / volts)")
    assert "design" in assert_same_density(model).named_vars and r"S_{\mathrm{late}}(x)" in model._repr_latex_()
    assert_same_density(lz.Model(lz.Weibull, ACCELERATED, formula=[ARRHENIUS, "shape ~ celsius"]))


def test_draws_of_a_regression():
    fit = lz.fit(lz.Model(lz.Weibull, ACCELERATED, formula=ARRHENIUS), "auto", seed=1)
    again = lz.from_draws(lz.Weibull, ACCELERATED, fit.idata, formula=ARRHENIUS)
    assert_agrees(again.at(celsius=10), fit.at(celsius=10), [lz.Percentile(10)])


def test_every_kind_of_row_has_named_data():
    sample = lz.combine(lz.life_data([1, 2], [3], [2], [(1, 4)], right_counts=4, entry=[0, 0.5, 0, 0, 0]), RAINFALL)
    written = assert_same_density(lz.Model(lz.Weibull, sample))
    assert {each.name for each in written.data_vars} == {
        *(f"{kind}_times" for kind in ("failure", "suspension", "left_censored", "entry", "sequence")),
        *("suspension_counts", "interval_starts", "interval_ends", "sequence_gammas"),
    }


@pytest.mark.parametrize(
    ("priors", "kinds"),
    [
        (GAMMA_PRIORS, "Gamma Gamma"),
        (P.reference(), "Improper Improper"),
        (P.al_hussaini_jaheen(2, 4, 4, 8), "Gamma Gamma"),
        (P.soland(lz.Weibull, {"shape": P.Discrete([2, 3], [1, 2])}, {1: 0.8, 3: 0.3}), "Categorical Gamma"),
        ({"shape": P.Uniform(1, 3), "scale": P.Normal(3, 0.5)}, "Uniform Truncated"),
        ({"shape": P.HalfNormal(3), "rate": P.Beta(2, 3)}, "HalfNormal Beta"),
        ({"shape": P.Exponential(0.5), "scale": P.InverseGamma(3, 8)}, "Exponential InvGamma"),
        ({"shape": 2, "scale": stats.halfcauchy(scale=3)}, "HalfCauchy"),
        ({"shape": stats.beta(2, 3, loc=0.5, scale=4), "scale": stats.fisk(3, scale=3)}, "Tabulated Tabulated"),
        ({"scale": pm.Weibull.dist(2, 3), "shape": P.Flat()}, "Weibull Improper"),
        ({"shape": P.Gamma(4, 2), "scale": P.StickBreaking(P.LogNormal(1, 1), 0.5, 0.2, 4)}, "Gamma LogNormal Beta"),
        (
            {name: P.StickBreaking(stats.halfnorm(scale=3), 1, atoms=3) for name in ("shape", "scale")},
            "HalfNormal Beta " * 2,
        ),
    ],
    ids=range(12),
)
def test_every_kind_of_prior(priors, kinds):
    written = assert_same_density(lz.Model(lz.Weibull, FLUID, priors))
    found = [type(each.owner.op).__name__ for each in written.free_RVs]
    assert len(found) == len(kinds.split()) and all(any(kind in name for name in found) for kind in kinds.split()), (
        found
    )
    assert "likelihood" in pm.model_to_graphviz(written).source
    if "Improper" not in kinds:
        with pytest.warns(UserWarning, match="Potentials"):
            drawn = pm.sample_prior_predictive(5, model=written, random_seed=1, compile_kwargs={"mode": PLAIN})
        assert (drawn.prior["shape"] > 0).all()


def test_a_flat_prior_can_be_drawn_as_a_graph():
    written = assert_same_density(lz.Model(lz.LogNormal, FLUID, {"mu": P.Flat()}))
    assert isinstance(written["mu"].owner.op, pm.Flat) and "Flat" in pm.model_to_graphviz(written).source


@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.slow
def test_do_and_find_map(fluid_model):
    fixed = pm.do(fluid_model.to_pymc(), {"shape": 2.0})
    found = pm.find_MAP(model=fixed, progressbar=False)
    assert found["rate"] == pytest.approx(8 / (1 + (FLUID.times**2).sum() + 3 * 1.3706**2), 1e-3)


@pytest.mark.parametrize(
    "priors",
    [None, pytest.param({"shape": 2, "rate": P.Gamma(1, 1)}, marks=pytest.mark.slow)],
    ids=["default", "known"],
)
def test_its_draws_make_a_fit(priors):
    model = lz.Model(lz.Weibull, FLUID, priors)
    idata = pm.sample(model=model.to_pymc(), chains=2, cores=1, random_seed=1, progressbar=False, target_accept=0.9)
    fit = lz.from_draws(lz.Weibull, FLUID, idata)
    assert_agrees(fit, lz.fit(model, "quadrature"), [*model.free, lz.Removed(5, 2)])
    assert fit.model.known == model.known and -20 < compat.pointwise_loo(fit.idata)[0].sum() < -13


@pytest.mark.filterwarnings("ignore::lifezoo.ConvergenceWarning", "ignore:The effect of Potentials")
def test_draws_of_a_mixture_stay_a_mixture():
    model = lz.Model(lz.Weibull, FLUID, {"shape": 3, "scale": P.StickBreaking(P.LogNormal(1, 1), 2, atoms=4)})
    drawn = pm.sample_prior_predictive(50, model=model.to_pymc(), random_seed=1, compile_kwargs={"mode": PLAIN})
    drawn = compat.group(drawn, "prior")
    fit = lz.from_draws(lz.Weibull, FLUID, compat.container({"posterior": drawn}))
    wanted = (drawn["scale_weights"].values * np.exp(-((2 / drawn["scale_atoms"].values) ** 3))).sum(axis=-1).mean()
    assert fit.estimate(lz.Reliability(2)) == pytest.approx(wanted)


@pytest.mark.parametrize(
    ("given", "wanted"),
    [
        (pm.Gamma.dist(2, 3), P.Gamma(2, 3)),
        (pm.Gamma.dist(mu=2, sigma=1), P.Gamma(4, 2)),
        (pm.LogNormal.dist(0.3, 0.7), P.LogNormal(0.3, 0.7)),
        (pm.HalfNormal.dist(2), P.HalfNormal(2)),
        (pm.Exponential.dist(3), P.Exponential(3)),
        (pm.Beta.dist(2, 3), P.Beta(2, 3)),
        (pm.InverseGamma.dist(2, 3), P.InverseGamma(2, 3)),
        (pm.Uniform.dist(1, 3), P.Uniform(1, 3)),
        (pm.HalfFlat.dist(), P.Gamma(1, 0)),
    ],
    ids=range(9),
)
def test_pymc_distributions_that_are_translated(given, wanted):
    assert lz.Model(lz.Weibull, FLUID, {"shape": given}).priors["shape"] == wanted


@pytest.mark.parametrize(
    ("prior", "law"),
    [
        (pm.HalfCauchy.dist(2), stats.halfcauchy(scale=2)),
        (pm.TruncatedNormal.dist(2, 1, lower=1, upper=4), stats.truncnorm(-1, 2, 2, 1)),
        (pm.Truncated.dist(pm.Gamma.dist(1, 1), lower=1), stats.expon(loc=1)),
        (pm.Logistic.dist(2, 0.1), stats.logistic(2, 0.1)),
        (P.HalfNormal(2), stats.halfnorm(scale=2)),
        (P.Exponential(2), stats.expon(scale=0.5)),
        (P.InverseGamma(3, 2), stats.invgamma(3, scale=2)),
        (P.Beta(2, 3), stats.beta(2, 3)),
    ],
    ids=range(8),
)
def test_priors_against_scipy(prior, law):
    ours, x = lz.Model(lz.Weibull, FLUID, {"shape": prior}).priors["shape"], law.ppf([0.01, 0.3, 0.8, 0.99])
    np.testing.assert_allclose(
        ours.log_pdf(NUMPY, x, ours.numbers(False, {}), NOTHING, False), law.logpdf(x), atol=1e-6
    )
    np.testing.assert_allclose(ours.cdf(np.log(x), NOTHING, False), law.cdf(x), atol=1e-4)
    assert stats.kstest(np.exp(ours.draw(np.random.default_rng(1), 2000, NOTHING, False)), law.cdf).pvalue > 1e-3


@pytest.mark.parametrize(
    ("prior", "message"),
    [
        (pm.Poisson.dist(2), "discrete"),
        (pm.Gamma.dist([1, 2], 1), "array"),
        (2 * pm.Gamma.dist(2, 1), "expression"),
        (pm.Gamma.dist(pm.Exponential.dist(1), 1), "other PyMC distributions"),
    ],
    ids=range(4),
)
def test_pymc_objects_that_are_no_prior(prior, message):
    with pytest.raises(lz.LifezooError, match=message):
        lz.Model(lz.Weibull, FLUID, {"shape": prior})


def test_one_value_for_each_row_in_the_order_given():
    sample = lz.combine(lz.UpperRecords().observe([2, 4]), lz.TypeII(5).observe([7, 1, 3]), lz.life_data([6], left=[5]))
    assert sample.to_frame()["time"].tolist() == [2, 4, 7, 1, 3, 7, 6, 5]
    scales = np.array([3, 3, 4, 5, 6, 7, 8, 9.0])
    with pm.Model():
        found = lz.likelihood(lz.Weibull, sample, shape=2, scale=scales).eval(mode=PLAIN)
        with pytest.raises(lz.LifezooError, match="each of the sample's 8 rows"):
            lz.likelihood(lz.Weibull, sample, shape=2, scale=pm.HalfNormal("b", shape=2)[[0, 1, 1]], name="short")
    law = stats.weibull_min(2, scale=scales)
    times = sample.to_frame()["time"]
    wanted = law.logpdf(times)[[0, 1, 2, 3, 4, 6]].sum() - law.logsf(times)[0] + 2 * law.logsf(times)[5]
    assert found == pytest.approx(wanted + law.logcdf(times)[7])


def test_the_groups_for_arviz(fluid_model):
    fit, az = lz.fit(fluid_model, "quadrature", seed=1, draws=100), compat.arviz()
    idata = fit.to_arviz(prior=True, posterior_predictive=True)
    assert compat.group(fit.idata, "prior") is None
    assert stats.kstest(idata.prior["shape"].values.ravel(), stats.gamma(2).cdf).pvalue > 1e-3
    times = idata.posterior_predictive["time"].values
    assert times.shape == (4, 100, 11) and (times[..., 8:] == times[..., 4:5]).all()  # three leave at failure 5
    plots = ("plot_prior_posterior", "plot_ppc_dist") if compat.modern() else ("plot_dist_comparison", "plot_ppc")
    assert all(getattr(az, name)(idata) is not None for name in plots)
    with pytest.warns(lz.LifezooWarning, match="holds only shape"):
        assert list(compat.group(exact(lz.Weibull, FLUID).to_arviz(prior=True), "prior")) == ["shape"]
    with pytest.raises(lz.LifezooError, match="improper"):
        exact(lz.Weibull, FLUID, P.reference()).to_arviz(prior=True)


@pytest.mark.parametrize("family", FAMILIES, ids=repr)
def test_a_model_shows_its_law(family):
    text = lz.Model(family, FLUID)._repr_latex_()
    law = text.split("\n")[1]
    assert "(x) &=" in law and all(name.replace("_", r"\_") in law for name in family.parameters)
    assert r"f(x_i) \; \prod_{\text{running}} S(t_i)^{n_i}" in text and text.count("{") == text.count("}")


def test_a_model_shows_its_priors():
    html = lz.Model(lz.Weibull, RAINFALL, P.al_hussaini_jaheen(2, 1e-7, 4, 1.07))._repr_html_()
    assert r"\mathrm{Gamma}(4, 1.07\,\mathrm{rate})" in html and r"1 \cdot 10^{-7}" in html and r"\gamma_i" in html
