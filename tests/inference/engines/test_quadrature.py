"""Quadrature against closed forms and SciPy's adaptive integration."""

import subprocess
import sys

import numpy as np
import pytest
from cases import FAMILIES, FLUID, GAMMA_PRIORS, RAINFALL, P, exact
from scipy import integrate, optimize, special, stats

import lifezoo as lz

TYPE_II = lz.TypeII(19).observe(lz.datasets.load("fluid-34kv").times[:12])
A, B = 13, 1 + (TYPE_II.times**0.8).sum() + 7 * 8.01**0.8
RATE = stats.gamma(A, scale=1 / B)


@pytest.fixture(scope="module")
def conjugate():
    return exact(lz.Weibull, TYPE_II, {"shape": 0.8, "rate": P.Gamma(1, 1)})


@pytest.mark.parametrize(
    ("loss", "wanted"),
    [
        (lz.SquaredError(), A / B),
        (lz.AbsoluteError(), RATE.median()),
        *((lz.Linex(c), A * np.log1p(c / B) / c) for c in (3, -3, 1e-12, 500, -0.5 * B, -0.85 * B)),
        *((lz.Entropy(q), special.poch(A, -q) ** (-1 / q) / B) for q in (1, -2, 1e-6, 10)),
    ],
    ids=repr,
)
def test_losses_on_a_gamma_posterior(conjugate, loss, wanted):
    estimate = conjugate.estimate("rate", loss)
    assert estimate == pytest.approx(wanted, rel=1e-5)
    assert estimate.reliable and estimate.mcse == 0


@pytest.mark.parametrize("weight", [0, 0.1, 0.3, 0.6, 1])
def test_balanced_losses_minimise_their_expected_cost(conjugate, weight):
    point, values = 12 / (B - 1), RATE.ppf((np.arange(400_000) + 0.5) / 400_000)
    for inner in (lz.SquaredError(), lz.AbsoluteError(), lz.Linex(9), lz.Entropy(2)):
        loss = lz.Balanced(inner, weight)
        best = optimize.minimize_scalar(
            lambda d, loss=loss: loss(d, values, point).mean(), bounds=(0.1, 0.3), options={"xatol": 1e-8}
        )
        assert conjugate.estimate("rate", loss) == pytest.approx(best.x, rel=2e-5)


def test_intervals_on_a_gamma_posterior(conjugate):
    assert conjugate.interval("rate", 0.9) == pytest.approx(RATE.interval(0.9), rel=1e-6)
    assert conjugate.interval("rate", 0.9, "lower") == pytest.approx((RATE.ppf(0.1), np.inf), rel=1e-6)
    assert conjugate.interval("rate", 0.9, "upper") == pytest.approx((0, RATE.ppf(0.9)), rel=1e-6)
    low, high = conjugate.interval("rate", 0.9, "hdi")
    assert RATE.cdf(high) - RATE.cdf(low) == pytest.approx(0.9, abs=1e-6)
    assert RATE.pdf(low) == pytest.approx(RATE.pdf(high), rel=1e-3)
    assert conjugate.estimate("shape") == 0.8 and conjugate.interval("shape") == (0.8, 0.8)


def test_quantities_and_callables(conjugate):
    import math

    assert conjugate.estimate(lz.Reliability(5)) == pytest.approx((1 + 5**0.8 / B) ** -A, rel=1e-7)
    assert conjugate.estimate(lz.Hazard(5)) == pytest.approx(0.8 * 5**-0.2 * A / B, rel=1e-7)
    scale = special.poch(A, -1.25) * B**1.25
    assert conjugate.estimate(lz.MeanLife()) == pytest.approx(scale * special.gamma(2.25), rel=1e-6)
    assert conjugate.estimate(lz.Percentile(10)) == pytest.approx(scale * (-np.log(0.9)) ** 1.25, rel=1e-6)
    for function in (
        lambda rate: np.log(rate),
        lambda p: np.log(p["rate"]),
        lambda p: math.log(p.rate),
        lambda **p: np.log(p["rate"]),
    ):
        assert conjugate.estimate(function) == pytest.approx(special.digamma(A) - np.log(B), rel=1e-7)
        assert conjugate.interval(function) == pytest.approx(np.log(RATE.interval(0.95)), rel=1e-6)
    assert conjugate.estimate(lambda rate: rate > 0.2) == pytest.approx(RATE.sf(0.2), rel=2e-4)


@pytest.mark.parametrize("records", [2, 3, 8])
@pytest.mark.parametrize("unit", [1, 1e-9, 1e9])
def test_heavy_tails_against_the_closed_form(records, unit):
    """Under the reference prior, shape·Σ log(x_n/x_i) is Gamma(n − 1), and H(x_n) is Gamma(n)."""
    x = RAINFALL.times[:records] * unit
    fit, total = exact(lz.Weibull, lz.UpperRecords().observe(x), P.reference()), np.log(x[-1] / x).sum()
    shape = stats.gamma(records - 1, scale=1 / total)
    assert fit.estimate("shape") == pytest.approx(shape.mean(), rel=1e-6)
    assert fit.interval("shape") == pytest.approx(shape.interval(0.95), rel=2e-5)
    assert fit.interval(lz.Reliability(x[-1])) == pytest.approx(
        np.exp(-stats.gamma(records).isf([0.025, 0.975])), rel=2e-5
    )

    def scale_cdf(log_ratio):
        return shape.expect(lambda k: stats.gamma(records).sf(np.exp(min(-k * log_ratio, 600))), epsabs=1e-11)

    assert [scale_cdf(np.log(end / x[-1])) for end in fit.interval("scale")] == pytest.approx([0.025, 0.975], abs=2e-6)
    later = [shape.expect(lambda k, y=y: (x[-1] / y) ** (k * records)) for y in fit.predict(lz.Next(1)).interval()]
    assert later == pytest.approx([0.975, 0.025], abs=1e-6)


@pytest.mark.parametrize(
    ("prior", "density", "ends"),
    [
        (P.Uniform(0, 2), lambda s: 1, (0, 2)),
        (P.Uniform(3.5, 4), lambda s: 1, (3.5, 4)),
        (P.LogNormal(0, 0.2), stats.lognorm(0.2).pdf, (0.2, 5)),
        (stats.beta(0.8, 3, loc=1, scale=4), stats.beta(0.8, 3, loc=1, scale=4).pdf, (1, 5)),
        (stats.halfcauchy(scale=2), stats.halfcauchy(scale=2).pdf, (0, np.inf)),
        (stats.gamma(3, loc=2), stats.gamma(3, loc=2).pdf, (2, 60)),
        (P.Normal(3, 0.5), stats.norm(3, 0.5).pdf, (0, 8)),
    ],
    ids=range(7),
)
def test_priors_on_the_scale_against_direct_integration(prior, density, ends):
    x = np.array([1.2, 2.0, 3.1])
    k, weights = special.roots_legendre(300)
    k = (k + 1) * 12

    def moment(power, top=ends[1]):
        def inner(s):
            with np.errstate(all="ignore"):
                logs = (np.log(k / s) + (k - 1) * np.log(x[:, None] / s) - (x[:, None] / s) ** k).sum(axis=0)
            return density(s) * (weights * k ** (1 + power) * np.exp(logs - k)).sum()

        return integrate.quad(inner, ends[0], top, epsabs=0, epsrel=1e-9, limit=200)[0]

    fit = exact(lz.Weibull, lz.Complete().observe(x), {"shape": P.Gamma(2, 1), "scale": prior})
    assert fit.estimate("shape") == pytest.approx(moment(1) / moment(0), rel=2e-5)
    assert moment(0, fit.estimate("scale", lz.AbsoluteError())) / moment(0) == pytest.approx(0.5, abs=2e-5)


def test_three_parameters_against_a_dense_grid():
    x = lz.datasets.load("flood").times[::2]
    priors = {"shape": P.Gamma(4, 2), "power": P.Gamma(4, 2), "scale": P.Gamma(4, 10)}
    k, a, s = np.meshgrid(*(np.geomspace(*ends, 110) for ends in ((0.3, 12), (0.05, 25), (0.03, 1.3))), sparse=True)
    logs = 4 * np.log(k * a * s) - 2 * k - 2 * a - 10 * s
    with np.errstate(all="ignore"):
        weights = np.exp(logs + sum(stats.exponweib.logpdf(value, a, k, scale=s) for value in x))
    fit = exact(lz.ExponentiatedWeibull, lz.Complete().observe(x), priors)
    for name, values in {"shape": k, "power": a, "scale": s}.items():
        assert fit.estimate(name) == pytest.approx((weights * values).sum() / weights.sum(), rel=2e-5)
    low, high = fit.interval("power")
    assert (weights * (a < low)).sum() / weights.sum() == pytest.approx(0.025, abs=0.005)
    assert (weights * (a > high)).sum() / weights.sum() == pytest.approx(0.025, abs=0.005)


@pytest.mark.parametrize(
    ("family", "sample", "priors", "wanted"),
    [
        (lz.Weibull, FLUID, GAMMA_PRIORS, {"shape": 1.7163925, "rate": 0.25843862}),
        (lz.Weibull, RAINFALL, GAMMA_PRIORS, {"shape": 1.2610449, "rate": 0.17327438}),
        (
            lz.InverseWeibull,
            lz.datasets.load("fluid-34kv"),
            P.al_hussaini_jaheen(2, 1.5, 4, 1.07),
            {"shape": 0.68131234, "rate": 2.0603271},
        ),
        (
            lz.ExponentiatedWeibull,
            lz.datasets.load("carbon-fibre-records"),
            P.nassar_eissa(2, 0.5, 4),
            {"shape": 0.92726389, "power": 6.4050537},
        ),
    ],
)
def test_the_source_works_by_direct_integration(family, sample, priors, wanted):
    table = exact(family, sample, priors).summary()
    assert table["SquaredError()"].to_dict() == pytest.approx(wanted, rel=2e-5)
    assert table["reliable"].all()


@pytest.mark.filterwarnings("ignore:The data determine only")
@pytest.mark.parametrize("family", [f for f in FAMILIES if f != lz.Chen], ids=repr)
def test_the_default_prior_does_not_depend_on_the_unit(family):
    def answers(unit):
        fit = exact(family, FLUID.scheme.observe(FLUID.times * unit))
        times = [*fit.interval(lz.Percentile(50)), *fit.predict(lz.Removed(5, 2)).interval()]
        return [fit.estimate(lz.Reliability(2 * unit)), *(np.array(times) / unit)]

    usual = answers(1)
    for unit in (1e-9, 1e9):
        assert answers(unit) == pytest.approx(usual, rel=1e-4)


def test_one_failure_returns_the_default_shape_prior():
    fit = exact(lz.Weibull, lz.Complete().observe([5]))
    assert fit.interval("shape") == pytest.approx(stats.lognorm(1, scale=np.exp(0.5)).interval(0.95), rel=1e-5)


def test_draws_are_independent_and_exact(rainfall):
    fit = lz.fit(rainfall.model, "quadrature", seed=2, draws=10_000)
    shape, scale = (fit.idata.posterior[name].values.ravel() for name in ("shape", "scale"))
    assert stats.kstest(shape, stats.gamma(7, scale=1 / np.log(37.96 / RAINFALL.times).sum()).cdf).pvalue > 1e-3
    assert stats.kstest((37.96 / scale) ** shape, stats.gamma(8).cdf).pvalue > 1e-3
    assert abs(np.corrcoef(shape[1:], shape[:-1])[0, 1]) < 4 / 200
    assert fit.diagnostics.ok and fit.diagnostics.error < 1e-4


def test_many_distinct_times_and_huge_counts():
    rng = np.random.default_rng(1)
    lives, limits = rng.weibull(2, 30_000), rng.uniform(0, 2, 30_000)
    failures, running = lives[lives < limits], limits[lives >= limits]
    times = np.r_[failures, running]
    root = optimize.brentq(
        lambda k: 1 / k + np.log(failures).mean() - np.average(np.log(times), weights=times**k), 1, 3, xtol=1e-13
    )
    for count in (1, 10**6):
        model = lz.Model(lz.Weibull, lz.life_data(failures, running, failure_counts=count, right_counts=count))
        best = lz.mle(model)
        assert best.estimate("shape") == pytest.approx(root, rel=1e-7)
        assert lz.fit(model, "quadrature").interval("shape") == pytest.approx(
            best.interval("shape"), abs=0.02 * best.standard_error("shape")
        )


def test_more_than_three_parameters_are_refused():
    class Four(type(lz.BurrXII)):
        parameters = ("shape", "power", "scale", "spare")

    with pytest.raises(lz.IntegrationError, match=r'has 4. Use method="auto"'):
        exact(Four, FLUID)


def test_quadrature_and_the_mle_import_neither_pymc_nor_arviz():
    script = """
import sys, lifezoo as lz
model = lz.Model(lz.Weibull, lz.datasets.load("rainfall-records"))
for fit in lz.fit(model, "quadrature"), lz.mle(model):
    fit.summary(["shape"]), fit.predict(lz.Next(2)).interval(), repr(fit)
print(sorted({"pymc", "pytensor", "arviz", "arviz_stats", "nutpie", "numba", "matplotlib"} & set(sys.modules)))
"""
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout == "[]\n"
