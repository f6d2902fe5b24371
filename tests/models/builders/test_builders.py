"""Built families in use. Their formulas are checked in test_families.py."""

import warnings

import numpy as np
import pytest
from cases import BASE, FLUID, MORE_FAMILIES, TWO_KINDS, assert_agrees, exact, ideal
from scipy import integrate, stats

import lifezoo as lz

P = lz.priors
SHIFTED, LIMITED = lz.Threshold(lz.Weibull), lz.Limited(lz.Weibull)


@pytest.mark.parametrize("builder", [lz.Exponentiated, lz.MarshallOlkin, lz.AlphaPower, lz.Limited])
@pytest.mark.parametrize("value", [1, 1 - 1e-13])
def test_the_neutral_value_gives_the_base_family(builder, value):
    family, x = builder(lz.Weibull), np.array([1e-9, 0.5, 2, 5])
    law, base = family(**BASE, **{family.parameter: value}), lz.Weibull(**BASE)
    for method in ("pdf", "cdf", "sf"):
        np.testing.assert_allclose(getattr(law, method)(x), getattr(base, method)(x), rtol=1e-9)
    assert law.ppf(0.3) == pytest.approx(base.ppf(0.3), rel=1e-9)


@pytest.mark.parametrize("family", MORE_FAMILIES, ids=repr)
def test_from_sample_to_saved_fit_with_default_priors(family, tmp_path):
    truth = MORE_FAMILIES[family][0]
    law = family(**truth)
    scheme = lz.TypeI(60, float(law.ppf(0.74 if family == LIMITED else 0.95)))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", lz.LifezooWarning)
        fit = lz.fit(lz.Model(family, scheme.simulate(family, truth, seed=1)), "auto", seed=1)
        low, high = fit.interval(lz.Percentile(30), 0.999)
        assert low < law.ppf(0.3) < high
        ends = fit.predict(lz.Future(lz.Complete(10), 2)).interval(0.9)
        assert ends[0] < law.ppf(0.15) < ends[1]
        lz.save(fit, tmp_path / "fit.nc")
        again = lz.load(tmp_path / "fit.nc")
        assert again.model.family == family
        assert again.interval(lz.Percentile(30), 0.999) == pytest.approx((low, high), rel=1e-3)
        assert lz.plots.probability_paper(fit).lines and lz.plots.hazard(fit).lines


def test_a_threshold_under_an_infinite_density():
    times = np.array([3.0, 3.2, 4.5, 7.0, 15.0])
    fit = exact(SHIFTED, lz.Complete().observe(times), {"shape": 0.3, "scale": 2})

    def moment(power):
        def rest(t):  # the likelihood without its singular factor (3 − t)^−0.7
            return t**power * np.exp(-(((times - t) / 2) ** 0.3).sum()) * np.prod((times[1:] - t) ** -0.7)

        return integrate.quad(rest, 0, 3, weight="alg", wvar=(0, -0.7))[0]

    assert fit.estimate("threshold") == pytest.approx(moment(1) / moment(0), rel=2e-4)


def test_the_mle_of_a_threshold_is_the_local_maximum_inside():
    sample = ideal(stats.weibull_min(2.5, 10, 5), 30)
    shape, threshold, scale = stats.weibull_min.fit(sample.times, 2.5, loc=10, scale=5)
    wanted = {"shape": shape, "scale": scale, "threshold": threshold}
    assert lz.mle(lz.Model(SHIFTED, sample)).parameters == pytest.approx(wanted, rel=1e-3)
    with pytest.raises(lz.NoMLEError, match=r"no local maximum.*posterior"):
        lz.mle(lz.Model(SHIFTED, ideal(stats.weibull_min(0.6, 10, 5), 30)))


def test_a_threshold_is_negative_only_if_its_prior_says_so():
    sample = ideal(stats.weibull_min(8, -5, 15), 40)
    with pytest.raises(lz.NoMLEError, match="allow a negative"):
        lz.mle(lz.Model(SHIFTED, sample))
    assert lz.mle(lz.Model(SHIFTED, sample, {"threshold": P.Uniform(-50, 50)})).parameters["threshold"] < 0


def test_units_that_never_fail():
    sample = lz.TypeI(10, 3).observe([0.5, 1, 2])
    fit = exact(LIMITED, sample, BASE | {"fraction": 0.4})
    survives = 0.6 / (0.6 + 0.4 * stats.weibull_min.sf(3, 1.7, scale=2))
    prediction = fit.predict(lz.Next(1))
    assert prediction.never == pytest.approx(survives**7, rel=1e-6)
    assert "never comes" in repr(prediction) and prediction.interval(0.9)[1] == np.inf
    law = LIMITED(**BASE, fraction=0.4)
    assert law.mean() == law.ppf(0.5) == np.inf


def test_parts_of_a_mixture_keep_their_order():
    truth = MORE_FAMILIES[TWO_KINDS][0]
    sample = lz.Complete(120).simulate(TWO_KINDS, truth, seed=2)
    best = lz.mle(lz.Model(TWO_KINDS, sample)).parameters
    assert best["weak_scale"] < best["strong_scale"] == pytest.approx(8, rel=0.1)
    fit = lz.fit(lz.Model(TWO_KINDS, sample), "importance", seed=1)
    assert fit.interval(lambda weak_scale, strong_scale: weak_scale / strong_scale, 0.999)[1] <= 1


def test_bounded_support():
    with pytest.raises(lz.LifezooError, match="only values below 1"):
        lz.Model(lz.Kumaraswamy, FLUID)
    times = np.array([2.0, 3, 5, 9])
    best = lz.mle(lz.Model(lz.Pareto, lz.Complete().observe(times)))
    assert best.parameters == pytest.approx({"shape": 4 / np.log(times / 2).sum(), "scale": 2}, rel=1e-6)
    with pytest.raises(lz.LifezooError):
        exact(lz.Pareto, lz.Complete().observe(times), {"scale": 2.5})


def test_a_name_that_is_taken():
    with pytest.raises(lz.LifezooError, match='parameter="power2"'):
        lz.Exponentiated(lz.BurrXII)
    assert lz.Exponentiated(lz.BurrXII, parameter="outer").parameters[-1] == "outer"


def test_a_formula_on_a_built_family():
    truth = {"shape": 2.0, "threshold": 1.0, "scale_Intercept": 0.0, "scale_line[B]": 1.0}
    scheme = lz.combine(*(lz.Complete(150).at(line=line) for line in "AB"))
    model = lz.Model(SHIFTED, scheme.simulate(SHIFTED, truth, 1, "scale ~ line"), formula="scale ~ line")
    fit = lz.fit(model, "auto", seed=1)
    for name, value in truth.items():
        low, high = fit.interval(name, 0.999)
        assert low < value < high


@pytest.mark.slow
def test_nuts_agrees_at_a_threshold():
    model = lz.Model(SHIFTED, ideal(stats.weibull_min(1.5, 10, 5), 25))
    assert_agrees(lz.fit(model, seed=1), lz.fit(model, "quadrature"), ["threshold", "shape"])
