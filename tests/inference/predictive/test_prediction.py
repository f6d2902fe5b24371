"""Predictive laws against closed forms, exact arithmetic and simulation."""

from itertools import pairwise

import mpmath as mp
import numpy as np
import pytest
from cases import FLUID, GAMMA_PRIORS, RAINFALL, P, exact, known
from scipy import integrate, optimize, special, stats

import lifezoo as lz
from lifezoo.models.numerics.exponential_sums import Waiting

X = np.array([0.4, 0.9, 1.1, 2.5])
A, B = 6, 1 + X.sum() + 6 * 2.5
RATE = stats.gamma(A, scale=1 / B)


@pytest.fixture(scope="module")
def exponential():
    return exact(lz.Exponential, lz.TypeII(10).observe(X), {"rate": P.Gamma(2, 1)})


def test_the_next_failure_is_lomax(exponential):
    ours, law = exponential.predict(lz.Next(1)), stats.lomax(A, loc=2.5, scale=B / 6)
    y, q = np.array([[0, 2.5], [2.6, 9], [60, np.inf]]), np.array([0, 1e-6, 0.2, 0.999, 1])
    for method in ("cdf", "sf", "pdf"):
        np.testing.assert_allclose(getattr(ours, method)(y), getattr(law, method)(y), rtol=1e-5)
    np.testing.assert_allclose(ours.ppf(q), law.ppf(q), rtol=1e-7)
    assert ours.interval(0.9, "hdi") == ours.interval(0.9, "upper") == pytest.approx((2.5, law.ppf(0.9)))
    assert ours.interval(0.9, "lower") == pytest.approx((law.ppf(0.1), np.inf))
    assert stats.kstest(ours.rvs(5000, seed=1), law.cdf).pvalue > 1e-3
    assert ours.rvs((2, 3), seed=1).shape == (2, 3) and np.ndim(ours.rvs()) == 0
    assert ours.estimate() == pytest.approx(law.mean(), rel=1e-6)
    assert ours.estimate(lz.Entropy(2)) == pytest.approx(law.expect(lambda y: y**-2) ** -0.5, rel=1e-6)
    for c in (0.5, 300):
        wanted = integrate.quad(lambda t, c=c: np.exp(-t) * law.pdf(2.5 + t / c) / c, 0, np.inf)[0]
        assert ours.estimate(lz.Linex(c)) == pytest.approx(2.5 - np.log(wanted) / c, rel=1e-6)
    plug_in = 2.5 + (B - 1) / 4 / 6
    assert ours.estimate(lz.Balanced(lz.SquaredError(), 0.3)) == pytest.approx(
        0.3 * plug_in + 0.7 * law.mean(), rel=1e-6
    )
    with pytest.warns(lz.UnreliableEstimateWarning):
        assert not ours.estimate(lz.Linex(-3)).reliable


@pytest.mark.parametrize(("n", "k"), [(60, 30), (1000, 900), (100_000, 50_000), (10**9, 2)])
def test_far_order_statistics(exponential, n, k):
    ends = exponential.predict(lz.Future(lz.Complete(n), k)).interval()
    hazards = -np.log1p(-stats.beta(k, n - k + 1).ppf((np.arange(200_000) + 0.5) / 200_000))
    assert [RATE.sf(hazards / y).mean() for y in ends] == pytest.approx([0.025, 0.975], abs=2e-6)


@pytest.mark.parametrize(
    "gammas",
    [lz.Progressive([1, 0] * 30).gammas()[:50], [1000, 1, 0.5], [7, 3], np.arange(60.0, 30, -1), [2, 2 + 1e-7, 5]],
    ids=range(5),
)
def test_waiting_times_against_exact_alternating_sums(gammas):
    law, rates = Waiting(np.array(gammas, dtype=float)), [mp.mpf(float(g)) for g in gammas]
    for x in law.centre + law.spread * np.array([-7, -2.3, 0.1, 1.4, 2.9]):
        with mp.workdps(150):
            terms = [mp.fprod(h / (h - g) for h in rates if h != g) * mp.exp(-g * mp.exp(x)) for g in rates]
            level, density = mp.log(-mp.log(mp.fsum(terms))), mp.exp(x) * mp.fdot(terms, rates)
        assert law.link(np.array(x))[0] == pytest.approx(float(level), abs=2e-6)
        assert law.log_pdf(np.array(x)) == pytest.approx(float(mp.log(density)), abs=2e-4)


def test_repeated_gammas():
    law, x = Waiting(np.array([2.0, 2.0, 5.0])), 0.3
    sf = integrate.quad(
        lambda t: stats.gamma(2, scale=0.5).sf(np.exp(x) - t) * 5 * np.exp(-5 * t), 0, 30, points=[np.exp(x)]
    )[0]
    assert np.exp(-np.exp(law.link(np.array(x))[0])) == pytest.approx(sf, rel=1e-6)


TARGETS = [
    (FLUID, lz.Removed(5, 2)),
    (lz.Mid(12, 3, 4).observe(FLUID.times), lz.Missing(5)),
    (lz.Doubly(12, 4, 11).observe(FLUID.times), lz.Missing(2)),
    (lz.LowerRecords().observe(FLUID.times[::-1]), lz.Next(2)),
    (FLUID, lz.Future(lz.AdaptiveProgressive([2, 2, 2, 0], 0.8), 3)),
]


@pytest.mark.parametrize(("sample", "target"), TARGETS, ids=[repr(t)[:20] for _, t in TARGETS])
def test_density_quantiles_and_means_agree(sample, target):
    law = exact(lz.Weibull, sample, {"shape": P.Gamma(20, 10), "rate": P.Gamma(1, 1)}).predict(target)
    low, high = law.interval(0.9)
    t, weights = special.roots_legendre(200)
    edges = np.unique(np.clip([low, 0.8, high], low, high))
    area = sum((b - a) / 2 * weights @ law.pdf(a + (b - a) * (t + 1) / 2) for a, b in pairwise(edges))
    assert area == pytest.approx(0.9, abs=1e-5)
    assert law.cdf([low, high]) + law.sf([low, high]) == pytest.approx(1)
    values = law.ppf((t + 1) / 2)
    assert law.estimate(lz.Linex(1)) == pytest.approx(-np.log(weights @ np.exp(-values) / 2), rel=1e-4)
    start, end = law.interval(0.9, "hdi")
    assert law.cdf(end) - law.cdf(start) == pytest.approx(0.9, abs=1e-5) and end - start <= high - low


def test_values_by_direct_integration(fluid):
    assert fluid.predict(lz.Removed(5, 3)).interval() == pytest.approx((1.9283753, 8.9457787), rel=2e-5)
    assert fluid.predict(lz.Future(lz.Progressive([1, 0] * 30), 50)).interval() == pytest.approx(
        (1.6541304, 4.4399446), rel=2e-5
    )
    plug_in = lz.mle(lz.Model(lz.Weibull, RAINFALL, GAMMA_PRIORS)).predict(lz.Next(1))
    assert (*plug_in.interval(), plug_in.estimate()) == pytest.approx((38.016412, 45.365152, 40.064172), rel=1e-6)


def test_bounds_under_a_loss(exponential):
    """Here P(Y > y | rate) = exp(−rate·t) with t = 6(y − 2.5), so each Bayes estimate has a closed form."""
    law, levels = exponential.predict(lz.Next(1)), np.array([0.975, 0.025])
    assert law.interval(0.95, loss=lz.SquaredError()) == law.interval(0.95)
    assert law.interval(0.95, loss=lz.AbsoluteError()) == pytest.approx(
        2.5 - np.log(levels) / RATE.median() / 6, rel=1e-6
    )
    assert law.interval(0.95, loss=lz.Entropy(0.5)) == pytest.approx(
        2.5 + 2 * B * (1 - levels ** (0.5 / A)) / 6, rel=1e-5
    )
    linex = [
        -np.log(RATE.expect(lambda r, y=y: np.exp(-2 * np.exp(-r * 6 * (y - 2.5))))) / 2
        for y in law.interval(0.95, loss=lz.Linex(2))
    ]
    assert linex == pytest.approx(levels, rel=1e-5)


def test_failures_by_is_a_beta_binomial_like_mixture(exponential):
    law = exponential.predict(lz.FailuresBy(4))
    wanted = np.array([RATE.expect(lambda r, k=k: stats.binom.pmf(k, 6, -np.expm1(-1.5 * r))) for k in range(7)])
    np.testing.assert_allclose(law.pmf(range(7)), wanted, rtol=1e-6)
    assert law.estimate() == pytest.approx(wanted @ np.arange(7))
    assert law.estimate(lz.Linex(1)) == pytest.approx(-np.log(wanted @ np.exp(-np.arange(7))))
    assert law.estimate(lz.Entropy(-2)) == pytest.approx((wanted @ np.arange(7) ** 2) ** 0.5)
    assert law.interval(0.9) == tuple(np.searchsorted(np.cumsum(wanted), [0.05, 0.95]))
    low, high = law.interval(0.9, "hdi")
    assert wanted[int(low) : int(high) + 1].sum() >= 0.9 > np.sort(wanted)[::-1][: int(high - low)].sum()
    assert law.cdf([-1, 6, 99]).tolist() == [0, 1, 1] and law.pmf(1.5) == 0
    assert law.pmf(2) == pytest.approx(exponential.predict(lz.FailuresBy(1.5, further=True)).pmf(2))


@pytest.mark.parametrize("counts", [[3, 40, 7], [300, 900, 500], [4000, 9000, 3000]])
def test_units_of_different_ages(counts):
    ages, life = np.array([1.0, 2.0, 4.0]), stats.weibull_min(2, scale=4)
    law = known(lz.Weibull, lz.life_data([1], ages, right_counts=counts), {"shape": 2, "scale": 4}).predict(
        lz.FailuresBy(1, further=True)
    )
    pmf = np.ones(1)
    for count, chance in zip(counts, 1 - life.sf(ages + 1) / life.sf(ages), strict=True):
        pmf = np.convolve(pmf, stats.binom.pmf(np.arange(count + 1), count, chance))
    k = np.unique(np.searchsorted(np.cumsum(pmf), np.linspace(0.001, 0.999, 25)))
    np.testing.assert_allclose(law.cdf(k), np.cumsum(pmf)[k], atol=1e-6)
    draws = law.rvs(4000, seed=1)
    assert abs(draws.mean() - law.estimate()) < 4 * stats.sem(draws)


@pytest.mark.filterwarnings("ignore:The data lie in the lower tail")
def test_a_billion_running_units():
    fit = exact(lz.Exponential, lz.life_data([1, 2, 3], [4, 5], right_counts=10**9), {"rate": P.Gamma(1, 1)})
    law, share = fit.predict(lz.FailuresBy(9, further=True)), 18e9 / (7 + 9e9 + 18e9)
    np.testing.assert_allclose(law.pmf(range(20)), stats.nbinom.pmf(range(20), 4, 1 - share), rtol=1e-5)


def test_failures_of_a_load_sharing_system():
    fit = known(lz.Exponential, lz.Sequential([1, 2, 4]).observe([1]), {"rate": 0.5})
    assert fit.predict(lz.FailuresBy(2)).pmf([0, 1]) == pytest.approx(stats.poisson.pmf([0, 1], 2))


def test_mle_against_scipy():
    x = lz.datasets.load("carbon-fibre").times
    best = lz.mle(lz.Model(lz.ExponentiatedWeibull, lz.Complete().observe(x), {"scale": 1}))
    point = np.array([best.estimate("shape"), best.estimate("power")])
    assert point == pytest.approx([1.0264645, 7.8249428], rel=1e-6)

    def loglik(shape, power):
        return mp.fsum(
            mp.log(shape * power * v ** (shape - 1)) - v**shape + (power - 1) * mp.log(-mp.expm1(-(v**shape)))
            for v in map(mp.mpf, x)
        )

    hessian = np.array(
        [[mp.diff(loglik, tuple(point), order) for order in row] for row in (((2, 0), (1, 1)), ((1, 1), (0, 2)))],
        dtype=float,
    )
    np.testing.assert_allclose(best.information, -hessian, rtol=1e-5)
    np.testing.assert_allclose(best.covariance, np.linalg.inv(-hessian), rtol=1e-5)
    assert best.loglik == pytest.approx(float(loglik(*point)))
    assert best.interval("power") == pytest.approx((6.1132, 9.5366), abs=2e-4)
    slope = optimize.approx_fprime(point, lambda v: stats.exponweib.sf(2, v[1], v[0]))
    half = stats.norm.ppf(0.975) * np.sqrt(slope @ np.linalg.inv(-hessian) @ slope)
    assert best.interval(lz.Reliability(2)) == pytest.approx(
        stats.exponweib.sf(2, *point[::-1]) + np.array([-half, half]), rel=1e-5
    )


def test_a_wald_interval_out_of_range_says_so():
    best = lz.mle(lz.Model(lz.Weibull, RAINFALL))
    with pytest.warns(lz.LifezooWarning, match='kind="log"'):
        assert best.interval("rate")[0] < 0
    low, high = best.interval("shape", kind="log")
    assert np.log(high / low) == pytest.approx(2 * stats.norm.ppf(0.975) / np.sqrt(8), rel=1e-5)


def test_running_units_beside_records():
    both = lz.combine(lz.UpperRecords().observe([12.5, 16.9, 21.7]), lz.TypeII(10).observe([3.1, 7.7, 12.9]))
    law = known(lz.Weibull, both, {"shape": 2, "scale": 20}).predict(lz.FailuresBy(20))
    np.testing.assert_allclose(law.pmf(range(8)), stats.binom.pmf(range(8), 7, 1 - np.exp((12.9 / 20) ** 2 - 1)))
