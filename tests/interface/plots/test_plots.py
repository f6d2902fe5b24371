"""Every plot, for every scheme and engine: it is drawn with labelled axes, or says why not."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from cases import FLUID, GAMMA_PRIORS, SCHEMES, P, exact, mostly_slow, name_of
from scipy import stats

import lifezoo as lz

NEW = lz.Future(lz.Complete(5), 2)
SINGLE = {
    "survival": {},
    "hazard": {},
    "probability_paper": {},
    "pp": {},
    "scheme": {},
    "predictive_check": {"draws": 4},
    "predictive": {"target": NEW},
    "fan": {"target": NEW, "steps": 2},
    "prior_predictive": {},
    "prior_posterior": {"name": "shape"},
    "contour": {},
    "loss_asymmetry": {"values": [-1, 1]},
}
OTHERS = [
    lz.life_data([1, 2, 4], [3, 5], entry=[0, 1, 1, 0, 2]),
    lz.combine(lz.UpperRecords().observe([1, 2]), lz.TypeII(5).observe([1, 3])),
]
SPECIAL = ("records", "return_level", "groups", "repairs")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def draw_all(fit, names=SINGLE):
    figure, axes = plt.subplots(3, 4, dpi=30)
    for name, ax in zip(names, axes.ravel(), strict=False):
        assert getattr(lz.plots, name)(fit, ax=ax, **SINGLE[name]) is ax
        assert ax.get_xlabel() and ax.get_ylabel() and ax.has_data(), name
        assert np.isfinite(ax.axis()).all(), name
    figure.canvas.draw()


def test_the_list_is_whole():
    assert set(lz.plots.__all__) == {*SINGLE, "trace", "rank", "pair", "energy", "incidence", "life_stress", *SPECIAL}


@pytest.mark.parametrize(
    "sample",
    [*mostly_slow(s.simulate(lz.Weibull, {"shape": 1.7, "scale": 2}, 1) for s in SCHEMES), *OTHERS],
    ids=lambda s: name_of(s.scheme),
)
def test_every_scheme(sample):
    draw_all(exact(lz.Weibull, sample, GAMMA_PRIORS), [name for name in SINGLE if name != "contour"])


@pytest.mark.parametrize("method", ["nuts", "quadrature", "gibbs", "metropolis"])
def test_every_engine(fluid_model, method):
    fit = lz.fit(fluid_model, method, seed=1, progressbar=False)
    draw_all(fit)
    for plot in (lz.plots.trace, lz.plots.rank, lz.plots.pair, lz.plots.prior_posterior):
        assert len(plot(fit).axes) >= 2
    if method == "nuts":
        assert lz.plots.energy(fit).axes
    else:
        with pytest.raises(ValueError, match="Only NUTS has an energy"):
            lz.plots.energy(fit)


@pytest.mark.parametrize(
    "priors",
    [
        P.al_hussaini_jaheen(2, 1.5, 4, 1.07),
        P.soland(lz.Weibull, {"shape": [2, 3]}, {1: 0.8, 3: 0.3}),
        {"shape": P.Uniform(1, 2), "scale": P.Normal(3, 0.5)},
    ],
    ids=["conditional", "soland", "bounded"],
)
@pytest.mark.filterwarnings("ignore:The data lie in the lower tail")
def test_every_kind_of_prior(priors):
    fit = exact(lz.Weibull, FLUID, priors)
    draw_all(fit)
    assert all(len(ax.get_legend().texts) == 2 for ax in lz.plots.prior_posterior(fit).axes)


def test_the_curves_show_the_fit(fluid):
    posterior, prior = lz.plots.prior_posterior(fluid, "shape").lines
    assert np.trapezoid(posterior.get_ydata(), posterior.get_xdata()) == pytest.approx(1, abs=2e-3)
    np.testing.assert_allclose(prior.get_ydata(), prior.get_xdata() * np.exp(-prior.get_xdata()), rtol=1e-6)
    times, median = lz.plots.survival(fluid).lines[0].get_data()
    assert median[77] == pytest.approx(fluid.estimate(lz.Reliability(times[77]), lz.AbsoluteError()), rel=1e-3)


def test_plots_that_do_not_apply_say_why(rainfall):
    best = lz.mle(rainfall.model)
    draw_all(best, list(SINGLE)[:8])
    grouped = exact(lz.Weibull, lz.life_data([1, 2], intervals=[(2, 4)]))
    for action, reason in [
        (lambda: lz.plots.contour(best), "lz.fit"),
        (lambda: lz.plots.prior_predictive(rainfall), "improper"),
        (lambda: lz.plots.pair(exact(lz.Exponential, FLUID)), "2 or more"),
        (lambda: lz.plots.fan(exact(lz.Weibull, FLUID)), "no Next"),
        (lambda: lz.plots.predictive_check(grouped), "cannot be simulated again"),
    ]:
        with pytest.raises(ValueError, match=reason):
            action()
    assert "Nelson-Aalen" in [text.get_text() for text in lz.plots.survival(rainfall).get_legend().texts]


def test_text_and_html_forms(fluid, tmp_path):
    path = tmp_path / "<b onclick=x>.csv"
    path.write_text("time,state\n1,F\n2,F\n3,S\n")
    sample = lz.read(path)
    assert "2 failures, 1 suspension" in repr(sample)
    for thing in (sample, lz.Model(lz.Weibull, sample)):
        assert "<b " not in thing._repr_html_() and "&lt;b onclick" in thing._repr_html_()
    for thing, text in [
        (fluid, "median 1.688, 95% interval 0.9529 to 2.643"),
        (fluid.predict(lz.Removed(5)), "1.3873 to 3.5539"),
        (fluid.predict(lz.FailuresBy(3)), "0 to 3"),
        (lz.mle(fluid.model), "1.87618"),
        (lz.stress_strength(fluid, fluid), "0.5"),
        (fluid.diagnostics, "integration error"),
    ]:
        assert text in repr(thing) and text in thing._repr_html_()


@pytest.mark.parametrize(
    "plot",
    ["survival", "hazard", "pp", "probability_paper", "fan", "contour", "loss_asymmetry", "predictive_check"],
)
def test_two_results_are_told_apart_by_label_and_color(fluid, rainfall, plot):
    draw = getattr(lz.plots, plot)
    fit = rainfall if plot == "fan" else fluid
    ax = draw(fit, ax=draw(fit, label="$first"), label="second", color="#123456")
    legend = " ".join(text.get_text() for text in ax.get_legend().get_texts())
    assert r"\$first" in legend and "second" in legend and "#123456" in [line.get_color() for line in ax.lines]


def test_two_fits_on_one_paper_share_its_ruling(fluid):
    ax = lz.mle(lz.Model(lz.LogNormal, fluid.model.sample)).plot(ax=lz.mle(fluid.model).plot(label="W"), label="L")
    bends = {}
    for line in ax.lines:
        if line.get_label()[:2] in ("W:", "L:"):
            bends[line.get_label()[0]] = np.abs(np.diff(line.get_ydata(), 2)).max()
    assert bends["W"] < 1e-9 and bends["L"] > 1e-4


def test_under_truncation_the_fit_is_conditioned_as_the_data_are():
    lives = stats.weibull_min(2, scale=10).isf(np.exp(-1) * (np.arange(200) + 0.5) / 200)
    best = lz.mle(lz.Model(lz.Weibull, lz.life_data(lives, entry=np.full(200, 10.0))))
    ax = lz.plots.survival(best)
    times, fitted = ax.lines[0].get_data()
    assert fitted == pytest.approx(np.exp(1 - (times / 10) ** 2), abs=0.01) and "survival to 10" in ax.get_ylabel()
    assert np.abs(np.subtract(*lz.plots.pp(best).lines[1].get_data())).max() < 0.01


def test_the_hazard_has_steps_only_in_a_large_sample(fluid):
    large = lz.mle(lz.Model(lz.Weibull, lz.datasets.load("carbon-fibre")))
    assert not lz.plots.hazard(fluid).patches and lz.plots.hazard(large).patches


def two_stresses(levels):
    """Exponential lives whose mean is halved by each step of either stress."""
    parts = (
        lz.Complete(30).simulate(lz.Exponential, {"scale": 2.0 ** -(a + b)}, 10 * a + b).at(a=a, b=b)
        for a in range(levels)
        for b in range(4)
    )
    return lz.mle(lz.Model(lz.Exponential, lz.combine(*parts), formula="scale ~ a + b"))


@pytest.mark.parametrize("draw", [lz.plots.probability_paper, lz.plots.survival])
def test_the_keys_of_many_conditions_differ_and_keep_off_the_lines(draw):
    ax = draw(two_stresses(3))
    keys = [
        (key.get_color(), key.get_linestyle()) for key in ax.get_legend().legend_handles if hasattr(key, "get_marker")
    ]
    ax.figure.canvas.draw()
    assert len(set(keys)) == 12 and ax.get_legend().get_window_extent().x0 >= ax.get_window_extent().x1


def test_one_of_many_conditions_is_never_drawn_in_silence():
    fit = two_stresses(4)
    for ax in (fit.plot(), lz.plots.survival(fit, at={"a": 0, "b": 1})):
        assert "of 16 tested conditions" in ax.get_title()


def test_life_against_one_of_two_stresses_shows_every_unit():
    fit = two_stresses(2)
    ax, sample = lz.plots.life_stress(fit, "a", at={"a": 0, "b": -1}), fit.model.sample
    (points,) = (line for line in ax.lines if line.get_label() == "failed")
    moved = sample.rows.low * np.exp(fit.estimate("scale_b") * (-1 - sample.covariate("b").astype(float)))
    assert points.get_ydata() == pytest.approx(moved) and "moved" in ax.get_title()


def test_a_regression_has_one_plot_of_its_residuals():
    fit = two_stresses(2)
    sample = fit.model.sample
    scales = np.exp(
        fit.estimate("scale_Intercept")
        + sum(fit.estimate(f"scale_{n}") * sample.covariate(n) for n in "ab").astype(float)
    )
    assert lz.plots.pp(fit).lines[1].get_ydata() == pytest.approx(np.sort(-np.expm1(-sample.rows.low / scales)))
