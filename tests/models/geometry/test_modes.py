"""Every mode is found, and a prior that overrules the data is pointed out."""

import re

import numpy as np
import pytest
from cases import FLUID, P, exact, ideal
from scipy import optimize, stats

import lifezoo as lz
from lifezoo.inference.posterior.diagnostics import against_integral, check_draws
from lifezoo.inference.posterior.weighted import Draws
from lifezoo.models.basics.errors import held_back

TIGHT = lz.Complete().observe([95, 97, 98, 99, 100, 100.5, 101, 102, 103, 104])


@pytest.mark.parametrize(("method", "seed"), [("quadrature", 1), ("nuts", 1), ("nuts", 6), ("metropolis", 1)])
def test_each_mode_gets_its_share(method, seed):
    """By brute force, the median is 101.825, and 78% of the mass lies below 200."""
    model = lz.Model(lz.Weibull, TIGHT, {"scale": P.LogNormal(np.log(1000), 0.28)})
    with held_back() as said:
        fit = lz.fit(model, method, seed=seed, progressbar=False)
    assert fit.diagnostics.ok and any("has 2 modes" in message for message in said)
    assert fit.estimate("scale", lz.AbsoluteError()) == pytest.approx(101.825, 1e-4 if method == "quadrature" else 3e-3)
    assert fit.interval("scale", 0.74, kind="upper")[1] < 200 < fit.interval("scale", 0.82, kind="upper")[1]


def test_chains_that_agree_only_with_each_other_are_caught(fluid):
    other = exact(lz.Weibull, FLUID, {"shape": P.Gamma(8, 2), "rate": P.Gamma(1, 1)})
    for source, ok in ((fluid, True), (other, False)):
        draws = Draws(source.core.posterior.sample(4000, np.random.default_rng(1)), (4, 1000))
        alone = check_draws(fluid.model, draws, None, "")
        assert alone.ok and against_integral(fluid.model, draws, alone).ok == ok


@pytest.mark.parametrize("seed", range(6))
def test_the_burr_mle_is_the_highest_of_its_peaks(seed):
    rng = np.random.default_rng(seed)
    times = np.r_[rng.weibull(8, 8), 12 * rng.weibull(3, 12)]

    def cost(logs):
        return -stats.burr12.logpdf(times, *np.exp(logs[:2]), scale=np.exp(logs[2])).sum()

    with np.errstate(all="ignore"):
        best = -optimize.differential_evolution(cost, [(-3, 4), (-5, 5), (-3, 8)], rng=1, tol=1e-6).fun
    try:
        assert lz.mle(lz.Model(lz.BurrXII, lz.Complete().observe(times))).loglik > best - 1e-6
    except lz.NoMLEError:  # then a limit of the family, a Pareto or a Weibull law, must be higher still
        logs = np.log(times / times.min())
        pareto = stats.pareto.logpdf(times, 1 / logs.mean(), scale=times.min()).sum()
        assert max(pareto, -stats.weibull_min.nnlf(stats.weibull_min.fit(times, floc=0), times)) > best - 1e-4


@pytest.mark.parametrize("spread", [1.5, 0.3])
def test_a_maximum_that_is_far_away(spread):
    """Where the times agree closely, the generalized exponential is a Gumbel law, with a power like 1e30."""
    sample = ideal(stats.norm(100, spread), 20)
    wanted = -stats.gumbel_r.nnlf(stats.gumbel_r.fit(sample.times), sample.times)
    assert lz.mle(lz.Model(lz.GeneralizedExponential, sample)).loglik == pytest.approx(wanted, 1e-7)


def test_the_default_prior_allows_the_powers_of_strength_data():
    low, high = exact(lz.GeneralizedExponential, ideal(stats.exponweib(1000, 1, scale=10), 30)).interval("power")
    assert low < 1000 < high


@pytest.mark.parametrize(
    ("shape", "priors", "message"),
    [
        (80, None, "upper tail of the default prior of shape"),
        (5, {"shape": P.Gamma(20, 20)}, "upper tail of the prior of shape"),
        (2, {"scale": P.LogNormal(7, 0.5)}, "lower tail of the prior of scale"),
        (5, {"shape": P.Uniform(0.5, 2)}, "rules out"),
        (5, {"shape": P.Discrete([1, 2])}, "rules out"),
        (5, {"shape": stats.halfnorm(scale=0.7)}, "upper tail of the prior of shape"),
    ],
)
def test_data_in_the_tail_of_a_prior(shape, priors, message):
    with held_back() as said:
        fit = exact(lz.Weibull, ideal(stats.weibull_min(shape, scale=10), 30), priors)
    assert list(fit.notes) == said and message in said[0] and "prior" in said[0]


@pytest.mark.filterwarnings("ignore:The data lie in the lower tail")
def test_the_prior_that_an_error_suggests_works():
    sample = lz.life_data([12, 15, 21, 30], [25, 33], entry=10)
    with pytest.raises(lz.ImproperPosteriorError, match="No unit was watched from new") as refusal:
        exact(lz.LogLogistic, sample)
    suggested = re.search(r"priors\.LogNormal\(([-\d.]+), ([\d.]+)\)", str(refusal.value))
    assert exact(lz.LogLogistic, sample, {"scale": P.LogNormal(*map(float, suggested.groups()))}).diagnostics.ok


@pytest.mark.parametrize("law", [stats.halfnorm(2), stats.expon(2), stats.halfcauchy(1), stats.rayleigh(1)])
def test_a_location_taken_for_a_scale(law):
    with pytest.warns(lz.LifezooWarning, match="is a location"):
        lz.Model(lz.Weibull, FLUID, {"shape": law})
