"""The laws on the whole line, against SciPy and mpmath, and what they take as data."""

import matplotlib.pyplot as plt
import mpmath as mp
import numpy as np
import pytest
from cases import MORE_SCHEMES, SCHEMES, SIGNED_FAMILIES, P, assert_agrees
from scipy import integrate, stats

import lifezoo as lz

LEVELS = np.array([1e-9, 0.01, 0.3, 0.5, 0.9, 1 - 1e-6])
MAXIMA = stats.genextreme(0.1, 4, 0.2).ppf((np.arange(40) + 0.5) / 40)


@pytest.mark.parametrize("family", SIGNED_FAMILIES, ids=repr)
def test_against_scipy_and_in_both_tails(family):
    values, theirs, tails = SIGNED_FAMILIES[family]
    law, x = family(**values), theirs.ppf(LEVELS)
    assert law.ppf(LEVELS) == pytest.approx(x, rel=1e-9)
    assert law.pdf(x) == pytest.approx(theirs.pdf(x), rel=1e-9)
    assert law.hazard(x) == pytest.approx(theirs.pdf(x) / theirs.sf(x), rel=1e-8)
    assert law.mean() == pytest.approx(theirs.mean(), rel=1e-12)
    with mp.workdps(40):
        for side, far in enumerate((law.ppf(1e-200), law.isf(1e-200))):
            assert float(mp.log(tails(mp.mpf(far))[side])) == pytest.approx(np.log(1e-200), rel=1e-9)
            assert (law.logcdf, law.logsf)[side](far) == pytest.approx(np.log(1e-200), rel=1e-9)


@pytest.mark.parametrize("shape", [0, 1e-12, -1e-7, 3e-5, -0.4, 1.5])
def test_the_shape_of_either_sign_and_at_zero(shape):
    x = np.array([-30, -2, 0, 0.7, 4, 60])
    for ours, theirs in (
        (lz.GEV(location=0.5, scale=2, shape=shape), stats.genextreme(-shape, 0.5, 2)),
        (lz.GeneralizedPareto(scale=2, shape=shape), stats.genpareto(shape, scale=2)),
    ):
        for name in ("cdf", "sf", "pdf"):
            assert getattr(ours, name)(x) == pytest.approx(getattr(theirs, name)(x), rel=1e-9, abs=1e-300)
        assert ours.ppf(LEVELS[1:]) == pytest.approx(theirs.ppf(LEVELS[1:]), rel=1e-9)


def test_zero_is_a_number_and_an_open_end_is_not():
    sample = lz.life_data([1, 2], [3], [1.5], [(0, 1), (None, 2)], entry={"failures": [0, 0.5]})
    law = stats.norm(1, 2)
    wanted = law.pdf([1, 2]).prod() * law.sf(3) * law.cdf([1.5, 2]).prod() * (law.cdf(1) - law.cdf(0))
    found = lz.mle(lz.Model(lz.Normal, sample, {"location": 1, "scale": 2})).loglik
    assert found == pytest.approx(np.log(wanted / law.sf([0, 0.5]).prod()))


def test_a_normal_prediction_is_students():
    x = np.array([-3.4, -1.0, 0.0, 0.6, 2.2, -0.5])
    fit = lz.fit(lz.Model(lz.Normal, lz.Complete().observe(x)), "auto")
    new, wanted = fit.predict(lz.Future(lz.Complete(1), 1)), stats.t(5, x.mean(), x.std(ddof=1) * (7 / 6) ** 0.5)
    assert new.interval() == pytest.approx(wanted.interval(0.95), rel=2e-4)
    assert new.mean() == pytest.approx(x.mean(), rel=2e-4)
    with pytest.raises(lz.LifezooError, match="negative with the probability"):
        new.estimate(lz.Entropy(1))


@pytest.mark.parametrize("scheme", [*SCHEMES, *MORE_SCHEMES], ids=lambda scheme: type(scheme).__name__)
def test_the_smallest_extreme_is_the_log_of_a_weibull(scheme):
    frame = (sample := scheme.simulate(lz.Weibull, {"shape": 1.7, "scale": 2.0}, seed=3)).to_frame()
    with np.errstate(divide="ignore"):
        logs = lz.life_data(intervals=np.log(frame[["low", "high"]]), interval_counts=frame["count"])
    logs = scheme.observe(np.log(sample.times)) if sample.steps else logs
    ours, theirs = lz.mle(lz.Model(lz.SmallestExtreme, logs)), lz.mle(lz.Model(lz.Weibull, sample))
    assert np.exp(ours.interval(lz.Percentile(10), method="profile")) == pytest.approx(
        theirs.interval(lz.Percentile(10), method="profile"), rel=1e-4
    )


def test_the_gev_by_every_engine_and_saved(tmp_path):
    model = lz.Model(lz.GEV, lz.Complete().observe(MAXIMA))
    c, location, scale = stats.genextreme.fit(MAXIMA, 0.1, loc=4, scale=0.2)
    assert list(lz.mle(model).parameters.values()) == pytest.approx([location, scale, -c], rel=2e-3)
    fit, items = lz.fit(model, "auto", seed=1), ["shape", lz.ReturnLevel(100)]
    assert_agrees(lz.fit(model, "metropolis", seed=1), fit, items)
    lz.save(fit, tmp_path / "fit.nc")
    assert lz.load(tmp_path / "fit.nc").interval(items[1]) == fit.interval(items[1])


@pytest.mark.slow
def test_nuts_meets_no_wall():
    model = lz.Model(lz.GEV, lz.Complete().observe(stats.genextreme(0.4).ppf((np.arange(30) + 0.5) / 30)))
    assert_agrees(lz.fit(model, "nuts", seed=1), lz.fit(model, "auto", seed=1), ["shape", lz.ReturnLevel(50)])


def test_excesses_against_a_grid():
    x = np.append(0, stats.genpareto(-0.2, scale=3).ppf((np.arange(25) + 0.5) / 25))
    log_scale, shape = np.linspace(-0.5, 2.7, 500)[:, None], np.linspace(-0.99, 1, 900)
    density = np.exp(sum(stats.genpareto.logpdf(each, shape, scale=np.exp(log_scale)) for each in x) - 8 * shape**2)
    fit = lz.fit(lz.Model(lz.GeneralizedPareto, lz.Complete().observe(x)), "auto", seed=1)
    assert fit.estimate("shape") == pytest.approx((density * shape).sum() / density.sum(), abs=1e-3)


def test_a_trend_is_least_squares():
    year = np.arange(1950.0, 1980)
    level = 1e-5 * (year + 9 * np.sin(year))
    fit = lz.fit(
        lz.Model(lz.Normal, lz.life_data(level, covariates={"year": year}), None, "location ~ year"), "auto", seed=1
    )
    line = stats.linregress(year, level)
    assert fit.interval("location_year") == pytest.approx(stats.t(28, line.slope, line.stderr).interval(0.95), rel=1e-2)


@pytest.mark.parametrize("prior", [P.Uniform(-1000, 50), P.between(3, 5), P.Normal(4, 1)], ids=repr)
def test_priors_on_a_location(prior):
    fit = lz.fit(lz.Model(lz.Gumbel, lz.Complete().observe(MAXIMA), {"location": prior}), "quadrature")
    assert fit.estimate("location") == pytest.approx(stats.gumbel_r.fit(MAXIMA)[0], abs=3e-3)


def test_a_strength_in_time_against_a_stress_on_the_line():
    sample = lz.Complete().observe([1.0, 2.0])
    stress = lz.mle(lz.Model(lz.Normal, sample, {"location": 0.5, "scale": 1}))
    strength = lz.mle(lz.Model(lz.Exponential, sample, {"scale": 2}))
    wanted = integrate.quad(lambda y: stats.norm(0.5).cdf(y) * stats.expon(0, 2).pdf(y), 0, np.inf)[0]
    assert lz.stress_strength(stress, strength).estimate() == pytest.approx(wanted, rel=1e-5)
    assert lz.stress_strength(strength, stress).estimate() == pytest.approx(1 - wanted, rel=1e-4)


def test_reading_and_ranking():
    sample = lz.read({"celsius": [-3.4, 0, 1.2, -0.5, 2.0, -1.1]}, time="celsius")
    assert sample.tally == "6 values" and "Logistic" in lz.rank(sample).index
    with pytest.raises(lz.LifezooError, match="signed=True"):
        lz.read({"hours": [3, -1]})
    assert lz.read({"start": [-1, 0], "end": [0, 1]}, signed=True).to_frame()["low"].tolist() == [-1, 0]


@pytest.mark.parametrize(
    "work, words",
    [
        (lambda: lz.Model(lz.Weibull, lz.Complete().observe([1, -2])), "lz.Normal"),
        (lambda: lz.Model(lz.GeneralizedPareto, lz.Complete().observe([1, -2])), "only values from 0"),
        (lambda: lz.mle(lz.Model(lz.GEV, lz.Complete().observe([1, 4, 4.8, 4.95, 4.99, 5]))), "ξ ≤ −1"),
        (lambda: lz.mle(lz.Model(lz.Weibull, lz.Complete().observe([1, 2]))).estimate(lz.Reliability(-1)), "above 0"),
        (lambda: lz.Mixture({"a": lz.Normal, "b": lz.Weibull}), "of one kind"),
        (lambda: lz.TypeI(5, -1).simulate(lz.Weibull, {"shape": 1, "scale": 1}), "positive times"),
    ],
)
def test_refusals(work, words):
    with pytest.raises(lz.LifezooError, match=words):
        work()


def test_each_bootstrap_replicate_of_a_gev_is_its_own_mle():
    found = lz.mle(lz.Model(lz.GEV, lz.Complete().observe(MAXIMA))).replicates(20, 1, 1)
    for sample, shape in zip(found.samples[:6], found.p["shape"][:, 0], strict=False):
        assert shape == pytest.approx(-stats.genextreme.fit(sample.times, 0.1, loc=4, scale=0.2)[0], abs=1e-3)


def test_the_first_look_at_a_trend_shows_every_year():
    sample = lz.life_data(np.random.default_rng(1).permutation(MAXIMA), covariates={"year": np.arange(1980, 2020)})
    ax = lz.mle(lz.Model(lz.Gumbel, sample, formula="location ~ year")).plot()
    plt.close("all")
    assert len(next(line for line in ax.lines if line.get_label() == "observed").get_xdata()) == 40


@pytest.mark.parametrize("unit", [1e-6, 1e7])
def test_ordered_locations_do_not_depend_on_the_unit(unit):
    def median(unit):
        family, known = (
            lz.Mixture({"a": lz.Normal, "b": lz.Normal}),
            {"a_scale": unit, "b_scale": unit, "a_weight": 0.5},
        )
        sample = lz.Complete().observe(unit * np.array([-0.8, 0.1, 0.9, 3.2, 4.1, 4.4]))
        fit = lz.fit(lz.Model(family, sample, known | {"b_location": 4 * unit}), "quadrature")
        return fit.estimate("a_location", lz.AbsoluteError()) / unit

    assert median(unit) == pytest.approx(median(1.0), abs=1e-4)
