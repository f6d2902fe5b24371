import numpy as np
import pytest
from cases import FLUID, GAMMA_PRIORS, P, exact
from scipy import special, stats

import lifezoo as lz
from lifezoo.models.joint_priors.draws import draw_prior
from lifezoo.models.regression.parameter_map import as_map

FLOOD = lz.LowerRecords().extract(lz.datasets.info("flood").columns["level"])
EIW = lz.ExponentiatedInverseWeibull
GRID = {"shape": [2.6, 2.7, 2.8, 2.9, 3.0, 3.1, 3.2], "inv_scale": [0.8, 0.9, 1.0, 1.1, 1.2]}


def shape_prior(prior):
    return lz.Model(lz.Weibull, FLUID, {"shape": prior}).priors["shape"]


def test_scipy_and_preliz_priors(pz):
    assert shape_prior(stats.gamma(2, scale=0.5)) == shape_prior(pz.Gamma(2, 2)) == P.Gamma(2, 2)
    assert shape_prior(stats.uniform(1, 2)) == shape_prior(pz.Uniform(1, 3)) == P.Uniform(1, 3)
    assert shape_prior(stats.lognorm(0.5)) == P.LogNormal(0, 0.5)
    for theirs, same in (
        (stats.erlang(3, scale=0.5), P.Gamma(3, 2)),
        (pz.HalfNormal(2), stats.halfnorm(scale=2)),
        (pz.Beta(2, 3), stats.beta(2, 3)),
    ):
        one, other = (exact(lz.Weibull, FLUID, {"shape": prior}).interval("shape") for prior in (theirs, same))
        assert one == pytest.approx(other, rel=1e-5)


def test_slips_are_pointed_out():
    with pytest.warns(lz.LifezooWarning, match="3 is a location"):
        shape_prior(stats.gamma(2, 3))
    with pytest.warns(lz.LifezooWarning, match="cut at zero, which removes 15.9%"):
        shape_prior(stats.norm(1, 1))


@pytest.mark.parametrize("kind", ["gamma", "lognormal", "normal", "uniform"])
def test_between(kind):
    prior = P.between(1, 3, 0.9, kind)
    law = {
        "gamma": lambda: stats.gamma(prior.shape, scale=1 / prior.rate),
        "lognormal": lambda: stats.lognorm(prior.sigma, scale=np.exp(prior.mu)),
        "normal": lambda: stats.norm(prior.mu, prior.sigma),
        "uniform": lambda: stats.uniform(prior.low, prior.high - prior.low),
    }[kind]()
    assert law.interval(0.9) == pytest.approx((1, 3))


def test_with_priors_keeps_the_rest():
    model = lz.Model(lz.Weibull, FLUID, GAMMA_PRIORS)
    assert model.with_priors({"scale": 2}).priors == {"shape": P.Gamma(2, 1), "scale": 2}
    assert model.priors == GAMMA_PRIORS
    assert lz.Model(lz.LogNormal, FLUID, P.reference()).priors == {"sigma": P.LogFlat(), "scale": P.LogFlat()}


def test_a_real_parameter_against_students_t():
    x = np.log(lz.datasets.load("flood").times)
    fit = exact(lz.LogNormal, lz.datasets.load("flood"), {"mu": P.Flat(), "sigma": P.LogFlat()})
    assert fit.estimate("mu") == pytest.approx(x.mean())
    assert fit.interval("mu", kind="hdi") == pytest.approx(stats.t(19, x.mean(), stats.sem(x)).interval(0.95), rel=1e-5)


@pytest.mark.parametrize(
    "priors",
    [
        P.al_hussaini_jaheen(3, 6, 4, 3),
        {"rate": P.Gamma(3, 6), "shape": P.Uniform(0.5, P.Param("rate", times=2, power=-0.2))},
        {"shape": P.Discrete([1, 2, 3], [1, 2, 1]), "scale": P.LogNormal(P.Param("shape", 0.5), 0.5)},
        {"shape": stats.triang(0.3, loc=0.5, scale=3), "rate": P.Discrete([0.1, 0.2, 0.5])},
    ],
    ids=range(4),
)
def test_the_posterior_is_the_prior_weighted_by_the_likelihood(priors):
    fit = exact(lz.Weibull, FLUID, priors)
    p = draw_prior(fit.model.mapping, fit.model.priors, 200_000, np.random.default_rng(1))
    with np.errstate(all="ignore"):
        logs = stats.weibull_min.logpdf(FLUID.times[:, None], p.shape, scale=p.scale).sum(axis=0)
        weights = np.nan_to_num(np.exp(logs + 3 * stats.weibull_min.logsf(1.3706, p.shape, scale=p.scale)))
    assert abs(np.exp(fit.core.posterior.log_evidence) - weights.mean()) < 4 * stats.sem(weights)
    residuals = weights * (p.shape - fit.estimate("shape"))
    assert abs(residuals.mean()) < 4 * stats.sem(residuals)


def test_discrete_priors_are_exact():
    shapes, x = np.array([1.0, 1.5, 2.0, 3.0]), FLUID.times
    totals = 1 + (x[:, None] ** shapes).sum(axis=0) + 3 * 1.3706**shapes
    weights = special.softmax(8 * np.log(shapes) + shapes * np.log(x).sum() - 9 * np.log(totals))
    fit = exact(lz.Weibull, FLUID, {"shape": P.Discrete(shapes), "rate": P.Gamma(1, 1)})
    assert fit.estimate("shape") == pytest.approx(weights @ shapes)
    assert fit.interval("shape", 0.9) == tuple(shapes[np.searchsorted(np.cumsum(weights), [0.05, 0.95])])
    assert weights @ stats.gamma.cdf(fit.estimate("rate", lz.AbsoluteError()), 9, scale=1 / totals) == pytest.approx(
        0.5, abs=1e-6
    )
    assert set(np.unique(fit.idata.posterior["shape"])) == set(shapes)


@pytest.mark.parametrize("method", ["quadrature", "nuts"])
def test_only_discrete_parameters(method):
    fit = lz.fit(
        lz.Model(lz.Exponential, lz.Complete().observe([1, 2]), {"rate": P.Discrete([0.5, 2])}), method, seed=1
    )
    odds = 16 * np.exp(-4.5)
    estimate = fit.estimate("rate")
    assert estimate == pytest.approx((0.5 + 2 * odds) / (1 + odds), abs=1e-12 + 4 * estimate.mcse)


def test_soland_on_the_flood_records():
    with pytest.warns(lz.LifezooWarning, match="prior alone separates"):
        fit = exact(EIW, FLOOD, P.soland(EIW, GRID, {0.613: 0.25, 0.269: 0.75}))
    found = [fit.estimate(q) for q in ("power", "shape", "inv_scale", lz.Reliability(0.5))]
    assert found == pytest.approx([0.12847205, 2.899803, 1, 0.56662832], rel=1e-6)
    with pytest.warns(lz.LifezooWarning, match="depends on the data"):
        from_data = lz.Model(EIW, FLOOD, P.soland(EIW, GRID))
    assert from_data.priors["power"].shapes == pytest.approx(fit.model.priors["power"].shapes)


@pytest.mark.parametrize(
    ("family", "grid"),
    [(lz.Weibull, {"shape": [2, 3]}), (lz.InverseWeibull, {"shape": P.Discrete([2, 3], [1, 4])}), (lz.Exponential, {})],
)
@pytest.mark.filterwarnings("ignore:The data are explained far better")
def test_soland_holds_its_beliefs(family, grid):
    beliefs = {1: 0.7, 3: 0.4}
    priors = lz.Model(family, FLUID, P.soland(family, grid, beliefs)).priors
    p = draw_prior(as_map(family), priors, 100_000, np.random.default_rng(1))
    for time, wanted in beliefs.items():
        values = lz.Reliability(time).value(p)
        assert abs(values.mean() - wanted) < 4 * stats.sem(values)
    assert exact(family, FLUID, priors).diagnostics.ok


def test_beliefs_without_a_solution():
    with pytest.raises(ValueError, match=r"grid point \(shape=1\); 1 of 2 .* between 0\.81 and 0\.9"):
        P.soland(lz.Weibull, {"shape": [1, 4]}, {1: 0.9, 2: 0.5})
