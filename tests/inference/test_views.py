"""One condition of a fit, and all that follows for fits with covariates and causes."""

import pickle

import numpy as np
import pytest
from cases import (
    ACCELERATED,
    ARRHENIUS,
    ARRHENIUS_TRUTH,
    CAUSES_TRUTH,
    FIXTURES,
    FLUID,
    TWO_CAUSES,
    WITH_CAUSES,
    P,
    assert_agrees,
    at_three_temperatures,
    exact,
)
from scipy import stats

import lifezoo as lz

A, B = lz.TypeII(6).observe([1, 2, 4]), lz.Complete().observe([3, 5, 9, 12])
LINES = lz.Model(
    lz.Exponential, lz.combine(A.at(line="A"), B.at(line="B")), {"scale_line[B]": P.Flat()}, "scale ~ line"
)


@pytest.fixture(scope="module")
def accelerated():
    return lz.fit(lz.Model(lz.Weibull, ACCELERATED, formula=ARRHENIUS), "auto", seed=1)


@pytest.mark.parametrize("method", ["quadrature", "importance", "separate"])
def test_two_exponential_lines_have_an_f_ratio(method):
    """Each rate is gamma, with the shape 3 or 4 and the rate 19 or 29."""
    if method == "separate":
        first, second = exact(lz.Exponential, A), exact(lz.Exponential, B)
    else:
        first, second = ((fit := lz.fit(LINES, method, seed=1)).at(line="A"), fit.at(line="B"))
    ratio, law = lz.contrast(first, second, lz.Percentile(10)), stats.f(8, 6, scale=19 / 3 / (29 / 4))
    tolerance = 1e-4 if method == "quadrature" else 4e-3
    assert ratio.interval(0.9) == pytest.approx(law.interval(0.9), tolerance)
    assert ratio.probability(above=1) == pytest.approx(law.sf(1), tolerance) and "P(ratio > 1)" in repr(ratio)
    assert ratio.estimate(lz.AbsoluteError()) == pytest.approx(law.median(), tolerance)
    assert lz.stress_strength(first, second).estimate() == pytest.approx(law.expect(lambda r: 1 / (1 + r)), tolerance)
    assert first.predict(lz.Next(1)).sf(5) == pytest.approx((19 / 22) ** 3, tolerance)
    assert first.predict(lz.FailuresBy(5)).pmf(0) == pytest.approx((19 / 22) ** 3, tolerance)


def test_a_contrast_of_mles():
    best = lz.mle(LINES)
    wanted = 19 / 3 / (29 / 4) * np.exp(stats.norm.interval(0.95, scale=(1 / 3 + 1 / 4) ** 0.5))
    separate = [lz.mle(lz.Model(lz.Exponential, sample)) for sample in (A, B)]
    for pair in ([best.at(line="A"), best.at(line="B")], separate):
        assert lz.contrast(*pair, "scale").interval(kind="log") == pytest.approx(wanted, 1e-4)


def test_the_acceleration_factor_is_a_function_of_the_slope_alone(accelerated):
    factor = lz.contrast(accelerated.at(celsius=10), accelerated.at(celsius=80), lz.Percentile(1))
    gap = 11604.518 * (1 / 283.15 - 1 / 353.15)
    assert factor.interval() == pytest.approx(np.exp(gap * np.array(accelerated.interval("scale_arrhenius(celsius)"))))


def test_a_view_is_an_ordinary_fit(accelerated):
    use, tested = accelerated.at(celsius=10), accelerated.at(celsius=60)
    assert "lies 30 below the values with failures, 40 to 80" in repr(use) and "extrapolation" not in repr(tested)
    assert tested.model.sample == lz.TypeII(14).observe(ACCELERATED.parts[1].times)
    assert list(use.summary().index) == ["shape", "scale"] and use.idata.posterior["scale"].shape == (4, 1000)
    assert repr(pickle.loads(pickle.dumps(use))) == repr(use) and lz.goodness_of_fit(tested).p_value > 0.01
    for plot in (
        lz.plots.survival,
        lz.plots.hazard,
        lz.plots.probability_paper,
        lz.plots.prior_posterior,
        lz.plots.contour,
    ):
        assert plot(use).figure.axes and plot(tested).figure.axes
    assert lz.plots.fan(tested).lines and lz.plots.predictive_check(tested).lines


def test_what_needs_a_condition(accelerated, fluid, tmp_path):
    for action, message in (
        (lambda: accelerated.estimate(lz.Reliability(5)), r"depends on celsius.*fit.at\(celsius="),
        (lambda: accelerated.predict(lz.Next(1)), "depends on celsius"),
        (lambda: accelerated.estimate("scale"), "scale depends on the covariates"),
        (lambda: accelerated.at(kelvin=300), "Unknown covariate 'kelvin'"),
        (lambda: accelerated.at(celsius=-300), "absolute zero"),
        (lambda: accelerated.at(celsius=10).predict(lz.Next(1)), "No unit was tested"),
        (lambda: lz.mle(LINES).at(line="C"), "Unknown level of line 'C'. Choose from: A, B"),
        (lambda: lz.save(accelerated.at(celsius=10), tmp_path / "fit.nc"), "Save that fit"),
        (lambda: lz.compare({"view": accelerated.at(celsius=60)}), "whole fits"),
        (lambda: fluid.at(celsius=10), "one population"),
        (lambda: fluid.cause("a"), "one cause"),
    ):
        with pytest.raises(lz.LifezooError, match=message):
            action()


@pytest.mark.parametrize(
    ("model", "narrow"),
    [
        (lz.Model(lz.Weibull, ACCELERATED, formula=ARRHENIUS), lambda fit: fit.at(celsius=10)),
        pytest.param(lz.Model(TWO_CAUSES, WITH_CAUSES), lambda fit: fit.cause("late"), marks=pytest.mark.slow),
    ],
    ids=["stress", "causes"],
)
def test_nuts_agrees_with_importance_sampling(model, narrow):
    fits = [narrow(lz.fit(model, method, seed=1, progressbar=False)) for method in ("nuts", "importance")]
    assert_agrees(*fits, ["shape", lz.Percentile(10), lz.Future(lz.Complete(5), 1)])
    assert fits[0].estimate(lz.Reliability(2), lz.Linex(-3)).reliable


def test_checks_see_the_wrong_law_of_stress():
    """Life falls and then rises again, which no Arrhenius line can follow."""
    parts = [lz.Complete(20).simulate(lz.Weibull, {"shape": 3, "scale": scale}, seed=scale) for scale in (30, 10, 21)]
    sample = lz.combine(*(part.at(celsius=celsius) for part, celsius in zip(parts, (40, 60, 80), strict=True)))
    formulas = {
        "line": ARRHENIUS,
        "groups": "scale ~ C(celsius)",
        "shapes": ["scale ~ C(celsius)", "shape ~ C(celsius)"],
    }
    fits = {name: lz.fit(lz.Model(lz.Weibull, sample, formula=f), "auto", seed=1) for name, f in formulas.items()}
    assert lz.goodness_of_fit(fits["line"]).p_value < 0.01 < lz.goodness_of_fit(fits["groups"]).p_value
    table = lz.compare(fits)
    assert table["elpd_loo"]["groups"] > table["elpd_loo"]["line"] + 10 and table["bic"].idxmin() == "groups"


def test_replicates_keep_conditions_and_causes():
    rows = lz.life_data([1, 2, 3, 5, 8, 9], [9, 9], covariates={"x": [1, 1, 1, 2, 2, 2, 1, 2]})
    for model in (lz.Model(lz.Weibull, rows, formula="scale ~ x"), lz.Model(TWO_CAUSES, WITH_CAUSES)):
        idata = lz.fit(model, "auto", seed=1, draws=10).to_arviz(posterior_predictive=True)
        assert idata.posterior_predictive["time"].shape == (4, 10, model.sample.size)


def structured():
    """Conditions of every kind, and causes that split a row."""
    grouped = (
        lz.ProgressiveInterval([1, 3], n=6).observe([2, 3]).with_causes(["a", "b", "b", None, "a"]).at(volts=2, lot="x")
    )
    rows = lz.life_data([1, 2, 4, 3], [5], covariates={"volts": [1, 3, 1, 2, 3], "lot": "y"}).with_causes(
        ["a", "b", "a", "b"]
    )
    steps = FLUID.with_causes(list("abababba")).at(volts=lz.StepStress([1, 3], [2]), lot="x")
    family = lz.Competing({"a": lz.Weibull, "b": lz.Weibull}, shared=["shape"])
    return lz.Model(family, lz.combine(grouped, rows, steps), formula=["a_scale ~ I(1 / volts)", "b_scale ~ lot"])


def test_saving(tmp_path):
    fit = lz.fit(structured(), "auto", seed=1)
    lz.save(fit, tmp_path / "fit.nc")
    loaded = lz.load(tmp_path / "fit.nc")
    assert loaded.model == fit.model and repr(loaded) == repr(fit)
    assert loaded.at(volts=1, lot="y").interval(lz.Reliability(2)) == fit.at(volts=1, lot="y").interval(
        lz.Reliability(2)
    )


def test_a_version_2_file_opens_for_good():
    fit = lz.load(FIXTURES / "fit-v2.nc")
    assert fit.model.sample == structured().sample and fit.method == "importance"
    again = lz.fit(fit.model, "auto", seed=2)
    for each in (lambda f: f.estimate("shape"), lambda f: f.at(volts=1, lot="y").estimate(lz.Reliability(2))):
        assert abs(each(fit) - each(again)) < 5 * each(fit).mcse < 0.02 * each(again)


def test_a_saved_formula_is_checked_again(tmp_path):
    import h5py

    lz.save(lz.fit(LINES, "auto"), tmp_path / "fit.nc")
    with h5py.File(tmp_path / "fit.nc", "r+") as file:
        del file.attrs["lifezoo_checksum"]  # format 2 has none, so an edit gets as far as the formula
        file.attrs["lifezoo_format"] = 2
        text = file.attrs["lifezoo_model"]
        file.attrs["lifezoo_model"] = (text if isinstance(text, str) else text.decode()).replace(
            "~ line", "~ open(line)"
        )
    with pytest.raises(lz.LifezooError, match="not allowed in a formula"):
        lz.load(tmp_path / "fit.nc")


@pytest.mark.filterwarnings("ignore:In some rows")
def test_studies(tmp_path):
    options = {"losses": lz.AbsoluteError(), "reps": 6, "seed": 1, "n_jobs": 1, "progressbar": False}
    plan, questions = (
        {"three": at_three_temperatures(lz.TypeII(40, 30))},
        ["scale_arrhenius(celsius)", lz.Percentile(10)],
    )
    options |= {"formula": ARRHENIUS, "quantities": questions, "targets": [lz.Next(1)]}
    table = lz.study(lz.Weibull, ARRHENIUS_TRUTH, plan, at={"celsius": 40}, checkpoint=tmp_path, **options).table
    assert not table["failed"].any() and (table["bias"].abs() < 5 * table["bias_se"]).all()
    with pytest.raises(lz.LifezooError, match="other at"):
        lz.study(lz.Weibull, ARRHENIUS_TRUTH, plan, at={"celsius": 60}, checkpoint=tmp_path, **options)
    with pytest.raises(lz.LifezooError, match="Give a condition"):
        lz.study(lz.Weibull, ARRHENIUS_TRUTH, plan, **options)
    options |= {"formula": None, "quantities": ["late_scale"], "targets": None}
    table = lz.study(TWO_CAUSES, CAUSES_TRUTH, {"all": lz.Complete(100)}, **options).table
    assert table["mean"].tolist() == pytest.approx([2.5, 2.5], 0.05)


def test_the_explorer_and_sensitivity(accelerated):
    explorer = lz.explore(accelerated.model, quantities=[lz.Percentile(10)], at={"celsius": 10})
    explorer.pin()
    explorer.priors["scale_arrhenius(celsius)"].kind.value = "known"
    assert "last good" not in explorer.message.value and explorer.fit.method == "quadrature"
    assert f"{explorer.fit.at(celsius=10).estimate(lz.Percentile(10)):,.0f}" in explorer.table.value
    result = lz.sensitivity(accelerated.model, {"default": None}, [lz.Reliability(2e4)], at={"celsius": 10}, seed=1)
    assert result.table["SquaredError()"].iloc[0] == accelerated.at(celsius=10).estimate(lz.Reliability(2e4))
