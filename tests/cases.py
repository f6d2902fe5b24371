"""One row for each family and each scheme. Every shared test runs over these."""

from pathlib import Path

import mpmath as mp
import numpy as np
import pytest
from scipy import stats

import lifezoo as lz
from lifezoo.models.likelihood.folded import fold

P = lz.priors
FIXTURES = Path(__file__).with_name("fixtures")


def _weibull_tails(u):
    return -mp.expm1(-u), mp.exp(-u)


def _power_of_tail(u, power):
    """(1 − e^−u)^power, and its complement."""
    log = power * (mp.log(-mp.expm1(-u)) if u < 1 else mp.log1p(-mp.exp(-u)))
    return mp.exp(log), -mp.expm1(log)


def _gamma_tails(a, y):
    return mp.gammainc(a, 0, y, regularized=True), mp.gammainc(a, y, mp.inf, regularized=True)


# family: (parameters, the same law in SciPy or None, (F, S) in mpmath)
FAMILIES = {
    lz.Weibull: (
        {"shape": 1.7, "scale": 2.0},
        stats.weibull_min(1.7, scale=2),
        lambda x: _weibull_tails((x / 2) ** 1.7),
    ),
    lz.InverseWeibull: (
        {"shape": 3.0, "rate": 8.0},
        stats.invweibull(3, scale=2),
        lambda x: _weibull_tails(8 / x**3)[::-1],
    ),
    lz.ExponentiatedWeibull: (
        {"shape": 1.5, "power": 2.5, "scale": 2.0},
        stats.exponweib(2.5, 1.5, scale=2),
        lambda x: _power_of_tail((x / 2) ** 1.5, 2.5),
    ),
    lz.ExponentiatedInverseWeibull: (
        {"power": 8.0, "inv_scale": 0.5, "shape": 3.0},
        stats.invweibull(3, scale=4),
        lambda x: _weibull_tails(8 / (x / 2) ** 3)[::-1],
    ),
    lz.Exponential: ({"rate": 0.5}, stats.expon(scale=2), lambda x: _weibull_tails(x / 2)),
    lz.Rayleigh: ({"scale": 2.0}, stats.rayleigh(scale=2**0.5), lambda x: _weibull_tails((x / 2) ** 2)),
    lz.GeneralizedExponential: (
        {"power": 2.5, "rate": 0.5},
        stats.exponweib(2.5, 1, scale=2),
        lambda x: _power_of_tail(x / 2, 2.5),
    ),
    lz.BurrX: (
        {"power": 0.75, "scale": 2.0},
        stats.exponweib(0.75, 2, scale=2),
        lambda x: _power_of_tail((x / 2) ** 2, 0.75),
    ),
    lz.LogNormal: (
        {"mu": 0.5, "sigma": 0.75},
        stats.lognorm(0.75, scale=np.exp(0.5)),
        lambda x: (mp.ncdf((mp.log(x) - 0.5) / 0.75), mp.ncdf((0.5 - mp.log(x)) / 0.75)),
    ),
    lz.LogLogistic: (
        {"shape": 3.0, "scale": 2.0},
        stats.fisk(3, scale=2),
        lambda x: (1 / (1 + (2 / x) ** 3), 1 / (1 + (x / 2) ** 3)),
    ),
    lz.Gamma: ({"shape": 2.5, "rate": 2.0}, stats.gamma(2.5, scale=0.5), lambda x: _gamma_tails(2.5, 2 * x)),
    lz.Gompertz: (
        {"shape": 0.25, "scale": 2.0},
        stats.gompertz(0.25, scale=2),
        lambda x: _weibull_tails(mp.expm1(x / 2) / 4),
    ),
    lz.Lomax: (
        {"shape": 2.5, "scale": 4.0},
        stats.lomax(2.5, scale=4),
        lambda x: _weibull_tails(2.5 * mp.log1p(x / 4)),
    ),
    lz.BurrXII: (
        {"shape": 3.0, "power": 1.5, "scale": 2.0},
        stats.burr12(3, 1.5, scale=2),
        lambda x: _weibull_tails(1.5 * mp.log1p((x / 2) ** 3)),
    ),
    lz.Chen: ({"shape": 0.75, "rate": 0.25}, None, lambda x: _weibull_tails(mp.expm1(x**0.75) / 4)),
    lz.GeneralizedInvertedExponential: ({"power": 2.5, "scale": 2.0}, None, lambda x: _power_of_tail(2 / x, 2.5)[::-1]),
}


def _base(x):
    """F and S of the Weibull that the builders start from."""
    return _weibull_tails((x / 2) ** 1.7)


def _inverse_gaussian_tails(x):
    a, b = mp.sqrt(6 / x) * (x / 2 - 1), mp.sqrt(6 / x) * (x / 2 + 1)
    return mp.ncdf(a) + mp.exp(6) * mp.ncdf(-b), mp.ncdf(-a) - mp.exp(6) * mp.ncdf(-b)


def _tilted(cdf, sf, tilt):
    return cdf / (cdf + tilt * sf), tilt * sf / (cdf + tilt * sf)


def _alpha_power(cdf, sf, alpha):
    return mp.expm1(cdf * mp.log(alpha)) / (alpha - 1), -alpha * mp.expm1(-sf * mp.log(alpha)) / (alpha - 1)


BASE = {"shape": 1.7, "scale": 2.0}
TWO_KINDS = lz.Mixture({"weak": lz.Weibull, "strong": lz.Weibull})
# The rows have the same form. These have an edge, no scale, or are built or typed, so fewer tests apply to all.
MORE_FAMILIES = {
    lz.Lindley: ({"rate": 0.5}, None, lambda x: _weibull_tails(x / 2 - mp.log1p(x / 3))),
    lz.InverseGaussian: ({"shape": 3.0, "scale": 2.0}, stats.invgauss(1 / 3, scale=6), _inverse_gaussian_tails),
    lz.BirnbaumSaunders: (
        {"shape": 0.5, "scale": 2.0},
        stats.fatiguelife(0.5, scale=2),
        lambda x: tuple(mp.ncdf(sign * 2 * (mp.sqrt(x / 2) - mp.sqrt(2 / x))) for sign in (1, -1)),
    ),
    lz.Pareto: (
        {"shape": 2.5, "scale": 0.25},
        stats.pareto(2.5, scale=0.25),
        lambda x: _weibull_tails(2.5 * mp.log(4 * x)),
    ),
    lz.NadarajahHaghighi: (
        {"shape": 0.75, "scale": 2.0},
        None,
        lambda x: _weibull_tails(mp.expm1(0.75 * mp.log1p(x / 2))),
    ),
    lz.Kumaraswamy: ({"shape": 1.5, "power": 2.5}, None, lambda x: _weibull_tails(-2.5 * mp.log1p(-(x**1.5)))),
    lz.GeneralizedGamma: (
        {"shape": 1.5, "power": 2.5, "scale": 2.0},
        stats.gengamma(2.5, 1.5, scale=2),
        lambda x: _gamma_tails(2.5, (x / 2) ** 1.5),
    ),
    lz.Threshold(lz.Weibull): (BASE | {"threshold": 0.25}, stats.weibull_min(1.7, 0.25, 2), lambda x: _base(x - 0.25)),
    lz.Limited(lz.Weibull): (
        BASE | {"fraction": 0.75},
        None,
        lambda x: (0.75 * _base(x)[0], 0.25 + 0.75 * _base(x)[1]),
    ),
    lz.Exponentiated(lz.Weibull): (
        BASE | {"power": 2.5},
        stats.exponweib(2.5, 1.7, scale=2),
        lambda x: _power_of_tail((x / 2) ** 1.7, 2.5),
    ),
    lz.MarshallOlkin(lz.Weibull): (BASE | {"tilt": 3.0}, None, lambda x: _tilted(*_base(x), 3)),
    lz.AlphaPower(lz.Weibull): (BASE | {"alpha": 0.25}, None, lambda x: _alpha_power(*_base(x), mp.mpf(0.25))),
    lz.Inverted(lz.Weibull): (BASE, stats.invweibull(1.7, scale=0.5), lambda x: _base(1 / x)[::-1]),
    lz.AlphaPower(lz.Inverted(lz.MarshallOlkin(lz.Exponential))): (
        {"rate": 0.5, "tilt": 0.25, "alpha": 3.0},
        None,
        lambda x: _alpha_power(*_tilted(*_weibull_tails(0.5 / x), 0.25)[::-1], mp.mpf(3)),
    ),
    TWO_KINDS: (
        {"weak_shape": 1.7, "weak_scale": 2.0, "strong_shape": 4.0, "strong_scale": 8.0, "weak_weight": 0.25},
        None,
        lambda x: tuple(0.25 * a + 0.75 * b for a, b in zip(_base(x), _weibull_tails((x / 8) ** 4), strict=True)),
    ),
    lz.Family.from_formula(cdf="(1 - exp(-(x/scale)^shape))^power", name="TypedPower"): (
        BASE | {"power": 2.5},
        stats.exponweib(2.5, 1.7, scale=2),
        lambda x: _power_of_tail((x / 2) ** 1.7, 2.5),
    ),
}

_PLACED = {"location": -1.5, "scale": 2.0}
# The laws on the whole line, in the same form.
SIGNED_FAMILIES = {
    lz.Normal: (_PLACED, stats.norm(-1.5, 2), lambda x: (mp.ncdf((x + 1.5) / 2), mp.ncdf(-(x + 1.5) / 2))),
    lz.Logistic: (_PLACED, stats.logistic(-1.5, 2), lambda x: tuple(mp.sigmoid(s * (x + 1.5) / 2) for s in (1, -1))),
    lz.Gumbel: (_PLACED, stats.gumbel_r(-1.5, 2), lambda x: _weibull_tails(mp.exp(-(x + 1.5) / 2))[::-1]),
    lz.SmallestExtreme: (_PLACED, stats.gumbel_l(-1.5, 2), lambda x: _weibull_tails(mp.exp((x + 1.5) / 2))),
    lz.GEV: (
        _PLACED | {"shape": 0.125},
        stats.genextreme(-0.125, -1.5, 2),
        lambda x: _weibull_tails((1 + (x + 1.5) / 16) ** -8)[::-1],
    ),
    lz.GeneralizedPareto: (
        {"scale": 2.0, "shape": 0.125},
        stats.genpareto(0.125, scale=2),
        lambda x: _weibull_tails(8 * mp.log1p(x / 16)),
    ),
}

SCHEMES = [
    lz.Complete(10),
    lz.TypeII(14, 9),
    lz.Progressive([2, 0, 0, 1, 0, 0, 0, 3]),
    lz.UpperRecords(7),
    lz.LowerRecords(7),
    lz.UpperRecords(8, k=3),
    lz.Sequential([1, 1.2, 1.2, 1.5, 1.5, 2, 2, 3]),
    lz.Pfeifer([3, 1, 2, 2, 4, 1, 2]),
    lz.Generalized([9, 7, 7.5, 4, 3, 3, 1.5], dual=True),
    lz.Multiply(14, [2, 3, 5, 6, 9, 10, 11, 13]),
    lz.Mid(12, first=3, missing=4),
    lz.Doubly(13, 3, 11),
    lz.TypeI(16, 2.5),
    lz.TypeIHybrid(16, 9, 2.5),
    lz.TypeIIHybrid(16, 8, 2.0),
    lz.ProgressiveHybrid([2, 0, 0, 1, 0, 0, 0, 0, 3], 3.0),
    lz.AdaptiveProgressive([1, 1, 0, 2, 1, 1, 0, 2], 1.2),
    lz.ProgressiveFirstFailure([2, 0, 0, 1, 0, 0, 0, 2], 2),
    lz.ProgressiveInterval([1, 2, 3, 5], removed=[1, 2, 0, 0], n=24),
]
# Each of their cases comes up often under a Weibull with the parameters BASE.
MORE_SCHEMES = [
    lz.GeneralizedTypeIHybrid(16, 7, 10, 1.7),
    lz.GeneralizedTypeIIHybrid(16, 9, 1.5, 2.0),
    lz.UnifiedHybrid(16, 8, 10, 1.5, 1.9),
    lz.GeneralizedProgressiveHybrid([2, 0, 0, 1, 0, 1, 0, 3], 6, 1.6),
    lz.ImprovedAdaptiveProgressive([1, 1, 0, 2, 1, 1, 0, 2], 0.9, 1.8),
]
REPAIRS = lz.Repairs(4.0)
FURTHER_SCHEMES = [lz.RankedSet(3, 4), lz.UpperRecords(5, trials=True), lz.LowerRecords(k=2, until=60)]
JOINT_SCHEMES = [
    lz.JointTypeII({"A": 8, "B": 10}, 12),
    lz.JointProgressive({"A": 8, "B": 10}, [2, 0, 0, 1, 0, 0, 2, 0, 0, 3]),
]


def priors_near(truth, spread=0.4):
    """Proper priors around these values."""
    return {
        name: P.Normal(value, spread) if name == "mu" else P.LogNormal(np.log(value), spread)
        for name, value in truth.items()
    }


def own_targets(scheme):
    """One target of each kind that samples of this scheme have."""
    if isinstance(scheme, lz.Multiply | lz.Mid | lz.Doubly):
        return [lz.Missing(1 if isinstance(scheme, lz.Doubly) else 7)]
    if isinstance(scheme, lz.Progressive | lz.ProgressiveInterval):
        return [lz.Removed(1, 1)]
    return [] if isinstance(scheme, lz.Complete | lz.Sequential | lz.Pfeifer | lz.Generalized) else [lz.Next(1)]


def name_of(value):
    return repr(value)[:40]


FLUID = lz.datasets.load("fluid-30kv-progressive")
RAINFALL = lz.datasets.load("rainfall-records")
GAMMA_PRIORS = {"shape": P.Gamma(2, 1), "rate": P.Gamma(1, 1)}


def exact(family, sample, priors=None):
    return lz.fit(lz.Model(family, sample, priors), "quadrature", seed=1)


def known(family, sample, parameters):
    """A fit with nothing unknown, whose predictions are the conditional laws."""
    return exact(family, sample, parameters)


def assert_agrees(sampled, reference, items):
    """Medians within five Monte Carlo errors, which must themselves be small."""
    for item in items:
        drawn, true = sampled.core.unknown(item), reference.core.unknown(item)
        estimate, (low, high) = drawn.estimate(lz.AbsoluteError()), true.interval(0.68)
        assert abs(estimate - true.estimate(lz.AbsoluteError())) < 5 * estimate.mcse, item
        assert estimate.mcse < 0.05 * (high - low), item


def assert_same(sample, wanted):
    ours, theirs = fold(sample), fold(wanted)
    assert {k: v.tolist() for k, v in ours.items()} == {k: v.tolist() for k, v in theirs.items()}


def ideal(law, size):
    """A complete sample that stands at a SciPy law's evenly spaced quantiles."""
    return lz.Complete().observe([float(f"{x:.5g}") for x in law.ppf((np.arange(size) + 0.5) / size)])


def at_three_temperatures(scheme):
    return lz.combine(*(scheme.at(celsius=celsius) for celsius in (40, 60, 80)))


ARRHENIUS = "scale ~ arrhenius(celsius)"
ARRHENIUS_TRUTH = {"shape": 2.0, "scale_Intercept": -13.0, "scale_arrhenius(celsius)": 0.6}
ACCELERATED = at_three_temperatures(lz.TypeII(14, 10)).simulate(lz.Weibull, ARRHENIUS_TRUTH, 1, ARRHENIUS)
TWO_CAUSES = lz.Competing({"early": lz.Weibull, "late": lz.Weibull})
CAUSES_TRUTH = {"early_shape": 0.8, "early_scale": 6.0, "late_shape": 4.0, "late_scale": 2.5}
WITH_CAUSES = lz.TypeII(40, 30).simulate(TWO_CAUSES, CAUSES_TRUTH, seed=1)


def mostly_slow(cases, quick=3):
    """Every so many of the cases run in `make test`, and the others in `make test-slow`."""
    return [case if i % quick == 0 else pytest.param(case, marks=pytest.mark.slow) for i, case in enumerate(cases)]
