"""An infinite value keeps its probability."""

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import lifezoo as lz

pytestmark = pytest.mark.filterwarnings("ignore::lifezoo.UnreliableEstimateWarning")
SAMPLE = lz.TypeI(20, 12).observe([2, 3.5, 4, 6, 7.5, 9])
LIMITED = lz.Model(lz.Limited(lz.Weibull), SAMPLE, {"shape": 2, "scale": 6, "fraction": lz.priors.Beta(2, 2)})
LIFE = stats.weibull_min(2, scale=6)


def fraction_below(value):
    """The posterior probability."""

    def density(fraction):
        return fraction**7 * (1 - fraction) * (1 - fraction * LIFE.cdf(12)) ** 14

    return integrate.quad(density, 0, value)[0] / integrate.quad(density, 0, 1)[0]


@pytest.mark.parametrize("method", ["quadrature", "importance"])
def test_in_a_contrast(method):
    limited, known = lz.fit(LIMITED, method, seed=1), lz.fit(lz.Model(lz.Exponential, SAMPLE, {"scale": 20}), "auto")
    wanted = fraction_below(0.3 / LIFE.cdf(stats.expon(scale=20).ppf(0.3)))
    assert lz.contrast(limited, known, lz.Percentile(30)).probability(above=1) == pytest.approx(wanted, abs=1e-3)
    assert lz.contrast(known, limited, lz.Percentile(30)).probability(below=1) == pytest.approx(wanted, abs=1e-3)
    with pytest.raises(lz.LifezooError, match="both are infinite"):
        lz.contrast(limited, limited, lz.Percentile(30)).probability(above=1)


def test_in_a_contrast_within_one_fit():
    sample = lz.combine(SAMPLE.at(g="A"), lz.life_data([5]).at(g="B"))
    priors = {"shape": 2, "scale": 6, "fraction_g[A]": lz.priors.Normal(0, 1), "fraction_g[B]": 2.0}
    fit = lz.fit(lz.Model(lz.Limited(lz.Weibull), sample, priors, "fraction ~ 0 + g"), "quadrature")
    assert lz.contrast(fit.at(g="A"), fit.at(g="B"), lz.Percentile(30)).probability(above=1) == pytest.approx(1)


@pytest.mark.parametrize("method", ["quadrature", "importance"])
def test_in_the_shortest_interval(method):
    fraction = optimize.brentq(lambda value: fraction_below(value) - 0.95, 0.3, 1)
    found = lz.fit(LIMITED, method, seed=1).interval(lz.Percentile(30), kind="hdi")
    assert found == pytest.approx((LIFE.ppf(0.3 / fraction), np.inf), rel=2e-3)


def test_in_the_life_table_of_an_mle():
    table = lz.mle(LIMITED).life_table(percentiles=[10, 50])
    assert np.isfinite(table.loc["B10 life"]).all() and table.loc["Median life", "MLE"] == np.inf


@pytest.mark.parametrize(
    ("scheme", "endless"),
    [
        (lz.Complete(2), True),
        (lz.TypeII(3, 2), False),
        (lz.TypeIIHybrid(2, 2, 1), True),
        (lz.TypeIIHybrid(3, 2, 1), False),
        (lz.TypeIHybrid(2, 2, 1), False),
        (lz.AdaptiveProgressive([2, 0], 1), True),
        (lz.GeneralizedProgressiveHybrid([2, 0, 0], 2, 1), False),
        (lz.Doubly(4, 2, 4), True),
        (lz.UpperRecords(2), True),
        (lz.combine(lz.TypeI(5, 1), lz.Complete(1)), True),
    ],
    ids=repr,
)
@pytest.mark.slow
def test_in_the_duration_of_a_plan(scheme, endless):
    """The first of k Lomax lives with the shape 0.9 has a mean only if k > 1."""
    table = lz.plans(lz.Lomax, {"scale": 1, "shape": 0.9}, schemes=[scheme], criterion="duration")
    assert (table["duration"].iloc[0] == np.inf) == endless
