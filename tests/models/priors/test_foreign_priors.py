"""Any distribution of PyMC, SciPy or PreliZ is taken as a prior and prints its own law, or is refused in our words."""

import numpy as np
import pymc as pm
import pytest
from cases import FLUID
from scipy import stats
from scipy.stats._distr_params import distcont

import lifezoo as lz
from lifezoo.models.numerics.arrays import NUMPY
from lifezoo.models.priors.base import NOTHING
from lifezoo.models.priors.from_pymc import evaluated

pytestmark = pytest.mark.filterwarnings("ignore:.*(is cut at zero|is a location)")

PYMC = [
    "SkewNormal.dist(mu=1, sigma=0.8, alpha=2)",
    "AsymmetricLaplace.dist(kappa=1.2, mu=3, b=2)",
    "Triangular.dist(lower=1, c=2, upper=5)",
    "TruncatedNormal.dist(2, 1, lower=1)",
    "Truncated.dist(pm.Gamma.dist(2, 3), lower=1)",
    "Truncated.dist(pm.LogNormal.dist(2, 3), lower=1, upper=9)",
    "Gamma.dist(2, 3)",
    "Wald.dist(2, 3)",
]
MORE_PYMC = [
    *(f"{name}.dist(2, 3)" for name in ("Beta", "Cauchy", "Gumbel", "InverseGamma", "Kumaraswamy", "Laplace")),
    *(f"{name}.dist(2, 3)" for name in ("LogNormal", "Logistic", "Moyal", "Pareto", "Weibull", "HalfStudentT")),
    *(f"{name}.dist(3)" for name in ("ChiSquared", "Exponential", "HalfCauchy", "HalfNormal")),
    "Rice.dist(2, 3)",
    "ExGaussian.dist(2, 1, nu=3)",
    "StudentT.dist(4, mu=2, sigma=3)",
    "SkewStudentT.dist(2, 3, mu=4, sigma=2)",
    "Truncated.dist(pm.Weibull.dist(2, 3), lower=1, upper=4)",
]


def taken(law, real):
    family, name = (lz.LogNormal, "mu") if real else (lz.Weibull, "shape")
    return lz.Model(family, FLUID, {name: law}).priors[name]


def log_density(prior, x, real):
    with np.errstate(all="ignore"):
        return prior.log_pdf(NUMPY, x, prior.numbers(real, {}), NOTHING, real)


@pytest.mark.parametrize("call", [*PYMC, *(pytest.param(call, marks=pytest.mark.slow) for call in MORE_PYMC)])
def test_a_pymc_prior_keeps_its_density_and_prints_a_call_that_makes_it(call):
    law = eval(f"pm.{call}")
    x = np.quantile(pm.draw(law, 50, random_seed=1, mode="FAST_COMPILE"), [0.5, 0.7, 0.9])
    wanted, prior = evaluated(pm.logp(law, x)), taken(law, real=True)
    assert log_density(prior, x, True) == pytest.approx(wanted, abs=1e-4)
    assert evaluated(pm.logp(eval(repr(prior)), x)) == pytest.approx(wanted, abs=1e-6)
    assert np.ptp(log_density(taken(law, real=False), x, False) - wanted) < 1e-4


def test_the_part_below_zero_is_measured_without_a_cdf():
    share = stats.skewnorm(2, 0.2, 1).cdf(0)
    with pytest.warns(lz.LifezooWarning, match=f"removes {share:.1%}"):
        taken(pm.SkewNormal.dist(mu=0.2, sigma=1, alpha=2), real=False)


def test_a_tiny_lower_bound_is_kept():
    law, x = stats.loguniform(1e-20, 1e-2), np.array([1e-19, 1e-12, 1e-3])
    assert log_density(taken(law, real=False), x, False) == pytest.approx(law.logpdf(x), abs=1e-4)


def test_wrapped_laws_print_what_is_inside(pz):
    assert "Weibull" in repr(taken(pz.Truncated(pz.Weibull(2, 3), 1, 5), real=False))
    mixture = pz.Mixture([pz.Weibull(2, 3), pz.Gamma(9, 1)], [0.5, 0.5])
    if np.isclose(mixture.logpdf(3.0), np.log(mixture.pdf(3.0))):
        assert "Weibull" in repr(taken(mixture, real=False))
    else:  # PreliZ 0.24 averages the parts' log densities, which gives no density
        with pytest.raises(lz.LifezooError, match="Weibull"):
            taken(mixture, real=False)
    assert "Normal(mu=2.0" in repr(taken(stats.truncate(stats.Normal(mu=2, sigma=1), 1, 3), real=False))


@pytest.mark.parametrize(
    "call",
    [
        "pm.CustomDist.dist(logp=lambda x: -x**2)",
        "pm.CustomDist.dist(random=lambda rng, size: rng.normal(size=size))",
        "pm.Weibull.dist(-2, 3)",
        "pm.VonMises.dist(1, 3)",
        "pm.HalfFlat.dist()",
        "pm.Censored.dist(pm.Gamma.dist(2, 1), lower=1, upper=3)",
        "pm.NormalMixture.dist([0.5, 0.5], [1, 2], [1, 1])",
        "stats.multivariate_normal([1, 2])",
        "stats.gaussian_kde([1, 2, 4])",
        "stats.Normal(mu=[1, 2], sigma=1)",
    ],
)
def test_what_cannot_serve_is_refused_in_our_words(call):
    with pytest.raises(lz.LifezooError, match="mu"):
        taken(eval(call), real=True)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::RuntimeWarning", "ignore::scipy.integrate.IntegrationWarning")
@pytest.mark.parametrize("real", [False, True])
def test_every_law_of_scipy_is_kept_or_refused(real):
    refused = set()
    for name, shapes in distcont:
        if name in ("levy_stable", "studentized_range", "kstwo", "ksone"):  # SciPy takes minutes over their densities
            continue
        law = getattr(stats, name)(*shapes)
        try:
            prior = taken(law, real)
        except lz.LifezooError:
            refused.add(name)
            continue
        x = law.ppf(1 - (1 if real else law.sf(0)) * np.array([0.3, 0.55, 0.7]))
        assert np.ptp(log_density(prior, x, real) - law.logpdf(x)) < 2e-3, name
    assert len(refused) < 12, refused
