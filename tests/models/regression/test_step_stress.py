"""Cumulative exposure, against the formula written out with SciPy, and against simulation."""

import numpy as np
import pytest
from cases import FAMILIES, SCHEMES, P, name_of
from scipy import integrate, stats

import lifezoo as lz

STEPS = lz.StepStress([1, 2, 0.5], changes=[0.8, 1.5])
FORMULA = "scale ~ log(volts)"
TRUTH = {"shape": 1.7, "scale_Intercept": np.log(2.0), "scale_log(volts)": -1.5}


def exposure(t):
    """In units of time at one volt."""
    return np.minimum(t, 0.8) + 2**1.5 * np.clip(t - 0.8, 0, 0.7) + 0.5**1.5 * np.maximum(t - 1.5, 0)


def speed(t):
    return np.select([t <= 0.8, t <= 1.5], [1, 2**1.5], 0.5**1.5)


def view(family, values):
    return lz.mle(lz.Model(family, lz.life_data([0.5, 1, 2]).at(volts=STEPS), values, FORMULA)).at(volts=STEPS)


@pytest.mark.parametrize("family", [f for f in FAMILIES if "scale" in FAMILIES[f][0] and FAMILIES[f][1]], ids=repr)
def test_the_law_under_steps(family):
    truth, law, _ = FAMILIES[family]
    values = {name: value for name, value in truth.items() if name != "scale"}
    use = view(family, values | {"scale_Intercept": np.log(truth["scale"]), "scale_log(volts)": -1.5})
    for t in (0.3, 0.8, 1.2, 6.0):
        assert use.estimate(lz.Reliability(t)) == pytest.approx(law.sf(exposure(t)))
        assert use.estimate(lz.Hazard(t)) == pytest.approx(law.pdf(exposure(t)) / law.sf(exposure(t)) * speed(t))
        assert use.estimate(lz.Percentile(100 * law.cdf(exposure(t)))) == pytest.approx(t)
    pieces = ((0, 0.8), (0.8, 1.5), (1.5, np.inf))
    mean = sum(integrate.quad(lambda t: law.sf(exposure(t)), *piece)[0] for piece in pieces)
    assert use.estimate(lz.MeanLife()) == pytest.approx(mean, 1e-4)


@pytest.mark.parametrize("scheme", SCHEMES, ids=name_of)
def test_the_likelihood_under_every_scheme(scheme):
    """It is the plain likelihood of the exposures, times the speed at each failure."""
    sample = scheme.at(volts=STEPS).simulate(lz.Weibull, TRUTH, 1, FORMULA)
    law, units, wanted = stats.weibull_min(1.7, scale=2), sample.units, np.log(speed(sample.times)).sum()
    for low, high, count in zip(exposure(units.low), exposure(units.high), units.count, strict=True):
        wanted += count * (law.logpdf(low) if low == high else np.log(law.sf(low) - law.sf(high)))
    for steps in sample.steps:
        tail = (law.logcdf if steps.dual else law.logsf)(exposure(steps.times))
        wanted += (law.logpdf(exposure(steps.times)) - tail + steps.gammas * np.diff(tail, prepend=0)).sum()
    assert lz.mle(lz.Model(lz.Weibull, sample, TRUTH, FORMULA)).loglik == pytest.approx(wanted)


def test_simulated_units_have_the_exposure_of_the_plain_law():
    times = lz.Complete(4000).at(volts=STEPS).simulate(lz.Weibull, TRUTH, 1, FORMULA).times
    assert stats.kstest(exposure(times), stats.weibull_min(1.7, scale=2).cdf).pvalue > 1e-3


def test_the_exponential_has_a_closed_form():
    """Each level's mean life is its time on test over its failures. Constant and stepped units can be mixed."""
    steps = lz.TypeI(10, 9).observe([1, 4, 5.5, 6, 8]).at(load=lz.StepStress([1, 2], [5]))
    model = lz.Model(lz.Exponential, lz.combine(steps, lz.life_data([2], [3]).at(load=2)), formula="scale ~ load")
    best = lz.mle(model)
    assert [best.at(load=load).estimate("scale") for load in (1, 2)] == pytest.approx([45 / 2, (24.5 + 5) / 4], 1e-5)
    fit = lz.fit(model.with_priors({"scale_load": P.Flat()}), "auto")
    assert fit.at(load=2).estimate("rate") == pytest.approx(4 / 29.5, 1e-4)
    later = fit.at(load=lz.StepStress([1, 2], [5])).predict(lz.Next(1))
    assert later.sf(10) == pytest.approx((29.5 / (29.5 + 5)) ** 4, 1e-4)


def test_causes_under_steps():
    family = lz.Competing({"a": lz.Exponential, "b": lz.Exponential})
    sample = lz.TypeI(10, 9).observe([1, 4, 5.5, 6, 8]).with_causes(list("abaab")).at(load=lz.StepStress([1, 2], [5]))
    best = lz.mle(lz.Model(family, sample, formula=["a_scale ~ load", "b_scale ~ load"]))
    assert best.at(load=2).cause("a").estimate("scale") == pytest.approx(24.5 / 2, 1e-5)
    use = best.at(load=lz.StepStress([1, 2], [5]))
    assert use.estimate(lz.Reliability(6)) == pytest.approx(np.exp(-5 * 2 / 45 - 3 / 24.5), 1e-5)


def test_what_has_no_meaning():
    sample = lz.life_data([0.5, 1, 2]).at(volts=STEPS)
    for family, formula, message in (
        (lz.Weibull, "shape ~ volts", "only on a scale of time"),
        (lz.Chen, "rate ~ volts", "only on a scale of time"),
    ):
        with pytest.raises(lz.LifezooError, match=message):
            lz.Model(family, sample, formula=formula)
    with pytest.raises(lz.LifezooError, match="never varies"):
        lz.Model(lz.Weibull, lz.life_data([0.1, 0.2]).at(volts=STEPS), formula=FORMULA)
    with pytest.raises(lz.LifezooError, match="3 levels and 3 changes"):
        lz.StepStress([1, 2, 3], [1, 2, 3])


def test_many_steps_at_many_parameter_values():
    volts, changes = np.linspace(1, 3, 12), np.linspace(0, 2, 13)[1:-1]
    sample = lz.TypeI(40, 2).at(volts=lz.StepStress(volts, changes)).simulate(lz.Weibull, TRUTH, 1, FORMULA)
    density = lz.Model(lz.Weibull, sample, formula=FORMULA).survey.geometry.density
    z = density.start()[:, None] + np.random.default_rng(0).normal(0, 0.3, (3, 7000))
    p, units = density.parameters(z), sample.units
    speeds = np.exp(-p["scale_Intercept"] - p["scale_log(volts)"] * np.log(volts)[:, None])
    spent = np.diff(np.minimum(units.low[:, None], [0, *changes, np.inf]))
    law, current = stats.weibull_min(p["shape"]), speeds[np.searchsorted(changes, units.low)]
    failed = (units.low == units.high)[:, None]
    terms = np.where(failed, law.logpdf(spent @ speeds) + np.log(current), law.logsf(spent @ speeds))
    np.testing.assert_allclose(density(z, prior=False), units.count @ terms, rtol=1e-10)
