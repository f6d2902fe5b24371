import numpy as np
import pytest
from cases import FLUID, P, exact, known
from scipy import integrate, stats

import lifezoo as lz

RECORDS = [[1.2, 0.7, 0.41, 0.2], [1.9, 1.1, 0.93, 0.7, 0.62], [2.2, 1.6, 1.31]]
MODELS = [
    lz.Model(lz.ExponentiatedWeibull, lz.LowerRecords().observe(x), {"shape": 2, "scale": 1, "power": P.Gamma(2, 0.5)})
    for x in RECORDS
]


@pytest.mark.parametrize("method", ["quadrature", "gibbs"])
def test_against_the_beta_closed_form(method):
    fits = [lz.fit(model, method, seed=1) for model in MODELS]
    (a, b), (c, d) = ((2 + len(x), 0.5 - np.log(-np.expm1(-(x[-1] ** 2)))) for x in RECORDS[:2])
    share, result = stats.beta(c, a), lz.stress_strength(*fits[:2])

    def value(u):
        return u / d / (u / d + (1 - u) / b)

    point = lz.stress_strength(*map(lz.mle, MODELS[:2])).estimate()
    wanted = {
        lz.SquaredError(): share.expect(value),
        lz.AbsoluteError(): value(share.median()),
        lz.Entropy(1): 1 / share.expect(lambda u: 1 / value(u)),
        lz.Balanced(lz.Linex(2), 0.4): -np.log(
            0.4 * np.exp(-2 * point) + 0.6 * share.expect(lambda u: np.exp(-2 * value(u)))
        )
        / 2,
    }
    for loss, true in wanted.items():
        estimate = result.estimate(loss)
        assert estimate == pytest.approx(true, abs=2e-4 if method == "quadrature" else 5 * estimate.mcse)
    assert result.interval() == pytest.approx(
        value(np.array(share.interval(0.95))), abs=5e-4 if method == "quadrature" else 0.025
    )
    assert lz.stress_strength(*fits).estimate() == pytest.approx(0.37885, abs=8e-4 if method == "quadrature" else 0.01)


def test_two_fits_with_one_seed_are_independent():
    first, second = (lz.fit(MODELS[0], "gibbs", seed=1) for _ in range(2))
    assert lz.stress_strength(first, second).interval() == pytest.approx(stats.beta(6, 6).interval(0.95), abs=0.02)


@pytest.mark.parametrize(
    "laws",
    [
        [(lz.Weibull, {"shape": 40, "scale": 1}), (lz.LogNormal, {"mu": 1, "sigma": 1.5})],
        [
            (lz.Gamma, {"shape": 2, "scale": 1}),
            (lz.InverseWeibull, {"shape": 3, "scale": 3}),
            (lz.Lomax, {"shape": 2, "scale": 9}),
        ],
        [(lz.Weibull, {"shape": 2, "scale": s}) for s in (1, 2, 5)],
        [(lz.InverseWeibull, {"shape": 2, "scale": s}) for s in (1, 2, 5)],
    ],
    ids=range(4),
)
def test_any_families_against_adaptive_integration(laws):
    stress, strength, *upper = (family(**parameters) for family, parameters in laws)

    def inside(u):
        y = strength.ppf(u)
        return stress.cdf(y) * np.prod([law.sf(y) for law in upper])

    wanted = integrate.quad(inside, 0, 1, points=strength.cdf(stress.ppf([0.01, 0.99])), epsabs=1e-11)[0]
    assert lz.stress_strength(*(known(f, FLUID, p) for f, p in laws)).estimate() == pytest.approx(wanted, rel=1e-6)


def test_free_shapes_against_predictive_draws():
    fits = exact(lz.Weibull, FLUID), exact(lz.LogNormal, lz.datasets.load("carbon-fibre"))
    x, y = (fit.predict(lz.Future(lz.Complete(1))).rvs(200_000, seed=i) for i, fit in enumerate(fits))
    assert abs(lz.stress_strength(*fits).estimate() - (x < y).mean()) < 4 * stats.sem(x < y)


def test_wald_interval_of_two_exponentials():
    result = lz.stress_strength(
        *(lz.mle(lz.Model(lz.Exponential, lz.Complete().observe(x))) for x in ([1, 2, 3] * 4, [5, 7] * 5))
    )
    half = stats.norm.ppf(0.975) * 0.75 * 0.25 * np.sqrt(1 / 12 + 1 / 10)
    assert (result.estimate(), *result.interval()) == pytest.approx((0.75, 0.75 - half, 0.75 + half), rel=1e-5)
    with pytest.raises(ValueError, match="all Bayesian fits or all MLEs"):
        lz.stress_strength(exact(lz.Weibull, FLUID), lz.mle(lz.Model(lz.Weibull, FLUID)))
