import re
from itertools import pairwise

import pytest
from cases import ACCELERATED, ARRHENIUS, FLUID, P, exact
from scipy import stats

import lifezoo as lz
from lifezoo.results import STARRED


@pytest.fixture
def explorer(fluid_model):
    return lz.explore(fluid_model, targets=[lz.Removed(5, 1)], quantities=[lz.Reliability(2)])


def test_a_move_changes_the_model_picture_table_and_code(explorer):
    picture = explorer.image.value
    assert "1.7164" in explorer.table.value and "conflicts" not in explorer.priors["shape"].summary.value
    explorer.priors["shape"].sliders["shape"].value = 20
    assert explorer.model.priors["shape"] == P.Gamma(20, 1) and explorer.image.value != picture
    with pytest.warns(lz.LifezooWarning, match="lower tail of the prior"):
        assert f"{exact(lz.Weibull, FLUID, explorer.model.priors).estimate('shape'):.5g}" in explorer.table.value
    assert "lower tail of the prior" in explorer.message.value
    assert "conflicts" in explorer.priors["shape"].summary.value
    explorer.loss.kind.value, explorer.loss.asymmetry.value = "Linex", 2
    assert f"{explorer.fit.estimate('shape', lz.Linex(2)):.5g}" in explorer.table.value


@pytest.mark.parametrize("kind", ["LogNormal", "Uniform", "LogFlat", "known", "belief"])
def test_every_kind_of_prior_and_its_code(explorer, kind):
    explorer.pin()
    explorer.priors["rate"].name.value = "scale"
    explorer.priors["shape"].kind.value = kind
    assert (
        "last good" not in explorer.message.value
        and "pinned" in explorer.table.value
        and "1.7164" in explorer.table.value
    )
    assert ("shape" in explorer.model.known) == (kind == "known") and "scale" in explorer.model.priors
    names = {"P": P}
    exec(explorer.code, names)
    assert lz.Model(lz.Weibull, FLUID, names["priors"]) == explorer.model
    explorer.priors["shape"].kind.value = "Gamma"
    explorer.unpin()
    assert "shape" in explorer.model.free and "pinned" not in explorer.table.value


def test_a_bad_choice_keeps_the_last_good_picture():
    explorer = lz.explore(lz.Model(lz.Weibull, lz.life_data([5])))
    before = explorer.model, explorer.image.value, explorer.table.value
    explorer.priors["shape"].kind.value = "LogFlat"
    assert "improper" in explorer.message.value
    assert (explorer.model, explorer.image.value, explorer.table.value) == before
    explorer.priors["shape"].kind.value = "Uniform"
    assert "improper" not in explorer.message.value
    sliders = explorer.priors["shape"].sliders
    sliders["high"].value = sliders["high"].value / 900
    sliders["low"].value = 1
    assert "low must be below high" in explorer.message.value


@pytest.mark.parametrize(
    "priors",
    [P.al_hussaini_jaheen(2, 1.5, 4, 1.07), P.soland(lz.Weibull, {"shape": [2, 3]}, {1: 0.8, 3: 0.3})],
    ids=["conditional", "soland"],
)
def test_priors_without_sliders_are_kept(priors):
    explorer, names = lz.explore(lz.Model(lz.Weibull, FLUID, priors)), {"P": P, "lz": lz}
    explorer.pin()
    exec(explorer.code, names)
    assert lz.Model(lz.Weibull, FLUID, names["priors"]) == explorer.model == lz.Model(lz.Weibull, FLUID, priors)


def test_nuts_on_the_current_prior(explorer):
    assert explorer.run_nuts(seed=1).diagnostics.ok and "R-hat" in explorer._diagnostics.value
    explorer.priors["rate"].sliders["rate"].value = 3
    assert explorer.nuts is None and explorer._diagnostics.value == ""


def test_dragged_values_are_rounded_as_shown_and_others_are_kept(fluid_model):
    explorer = lz.explore(fluid_model.with_priors({"shape": P.Gamma(2, 1 / 3), "rate": P.Gamma(1, 1)}))
    explorer.priors["shape"].sliders["shape"].value = 2 * 10**0.8
    explorer.priors["rate"].sliders["rate"].value = 1.234567
    assert dict(explorer.model.priors) == {"shape": P.Gamma(12.62, 1 / 3), "rate": P.Gamma(1, 1.234567)}


@pytest.mark.parametrize("value", [4, 3.9912345678912, 1e-7, 5e4])
def test_a_typed_value_is_kept_exactly(explorer, value):
    control = explorer.priors["rate"]
    control.boxes["rate"].value = value
    assert explorer.model.priors["rate"] == P.Gamma(1, value) and control.sliders["rate"].value == value


def test_a_slider_reports_nothing_while_it_moves_to_a_typed_value(explorer):
    control, reporting = explorer.priors["shape"], []
    slider = control.sliders["shape"]
    slider.observe(lambda _: reporting.append(slider.continuous_update), ["min", "max", "value"])
    control.boxes["shape"].value = 12345.678
    assert reporting and not any(reporting) and slider.continuous_update


def test_an_impossible_typed_value_is_refused_and_not_clamped(explorer):
    box = explorer.priors["shape"].boxes["shape"]
    box.value = -2
    assert box.value == -2 and "last good" in explorer.message.value
    assert explorer.model.priors["shape"] == P.Gamma(2, 1)


def test_a_belief_and_the_summary_beside_a_prior(explorer):
    control = explorer.priors["shape"]
    assert (
        "median {:.3g}, 90%: {:.3g} to {:.3g}".format(*stats.gamma(2).ppf([0.5, 0.05, 0.95])) in control.summary.value
    )
    control.kind.value = "belief"
    control.boxes["low"].value, control.boxes["high"].value = 1, 3
    assert explorer.model.priors["shape"] == P.between(1, 3, 0.9) and "90%: 1 to 3" in control.summary.value


def test_switching_the_family_and_back(fluid_model):
    explorer = lz.explore(fluid_model, [lz.Removed(5, 1)], [lz.Percentile(10), lambda shape: 1 / shape])
    explorer.priors["shape"].boxes["shape"].value = 3
    explorer.pin()
    for family in (lz.LogNormal, lz.ExponentiatedWeibull):
        explorer.family.value = repr(family)
        assert explorer.model == lz.Model(family, FLUID) and list(explorer.priors) == list(family.parameters)
        assert f"family = lz.{family!r}" in explorer.code and "B10 life" in explorer.table.value
    explorer.family.value = "Kumaraswamy"
    assert explorer.family.value == "ExponentiatedWeibull" and "still shown" in explorer.message.value
    explorer.family.value = "Weibull"
    assert explorer.model.priors["shape"] == P.Gamma(3, 1) and "function(shape)" in explorer.table.value


def test_a_mean_that_does_not_exist_is_marked():
    explorer = lz.explore(lz.Model(lz.Weibull, lz.life_data([16, 34, 53, 75, 93, 120])), [lz.Remaining(10)])
    assert "none*" in explorer.table.value and "Use the median" in explorer.table.value
    assert not re.search(r"\binf\b", explorer.table.value)


def test_a_posterior_that_cannot_be_drawn_still_gets_its_numbers():
    priors = {"shape": P.Gamma(2, 1), "rate": P.Gamma(1, 1)}
    view = lz.explore(lz.Model(lz.Weibull, lz.datasets.load("fluid-30kv-progressive"), priors))
    view.priors["shape"].boxes["shape"].value = 12345.678
    assert view.model.priors["shape"] == P.Gamma(12345.678, 1)
    with pytest.raises(lz.LifezooError, match="rate lies below 1e-299"):
        lz.plots.prior_posterior(view.fit, "rate")


def test_the_condition_is_shown_and_can_be_changed():
    explorer = lz.explore(lz.Model(lz.Weibull, ACCELERATED, formula=ARRHENIUS))
    assert f"At celsius = {explorer.at['celsius']:g}" in explorer.table.value and "B10 life" in explorer.table.value
    assert "the data hold" in explorer.condition.remark.value
    explorer.pin()
    explorer.condition.inputs["celsius"].value = 10
    assert explorer.at == {"celsius": 10} and "extrapolation" in explorer.condition.remark.value
    median = explorer.fit.at(celsius=10).estimate(lz.Percentile(10), lz.AbsoluteError())
    assert explorer.table.value.count(f"{median:,.0f}") == 2  # the pinned result follows the condition
    explorer.condition.inputs["celsius"].value = -300
    assert explorer.at == {"celsius": 10} and explorer.condition.inputs["celsius"].layout.border


def test_only_the_bad_box_is_marked_until_it_is_mended(explorer):
    bad, good = explorer.priors["shape"].boxes["rate"], explorer.priors["rate"].boxes["rate"]
    bad.value, good.value = -1, 2
    assert bad.layout.border and not good.layout.border
    bad.value = 1
    assert not bad.layout.border and explorer.model.priors["rate"] == P.Gamma(1, 2)


def test_a_quantity_can_be_added_and_records_show_the_next_one(explorer, rainfall):
    explorer.adder.kind.value, explorer.adder.number.value = "life by which % fail", 5
    explorer.adder.button.click()
    assert "B5 life" in explorer.table.value
    explorer.adder.number.value = 150
    explorer.adder.button.click()
    assert "below 100" in explorer.message.value and explorer.adder.number.layout.border
    assert "Next record" in lz.explore(rainfall.model).table.value


def test_a_belief_about_the_b10_life_takes_the_place_of_the_scale():
    explorer = lz.explore(lz.Model(lz.Weibull, FLUID))
    explorer.pin()
    control = explorer.priors["scale"]
    control.name.label = "B10 life"
    control.boxes["low"].value, control.boxes["high"].value = 0.3, 1.5
    assert explorer.model == lz.Model(lz.Weibull, FLUID, {lz.Percentile(10): P.between(0.3, 1.5)})
    assert "lz.Percentile(10): P.between(0.3, 1.5, 0.9)" in explorer.code and "LogFlat" in explorer._pinned_priors.value
    control.name.value = "scale"
    assert list(explorer.model.priors) == ["shape", "scale"]


@pytest.mark.parametrize("belief", [(3, 4.5, 0.9, "gamma"), (0.5, 20, 0.95, "lognormal"), (1.8, 2, 0.8, "normal")])
def test_a_belief_comes_back_as_a_belief(belief):
    explorer = lz.explore(lz.Model(lz.Weibull, FLUID, {"shape": P.between(*belief)}))
    explorer.family.value = "Gamma"
    explorer.family.value = "Weibull"
    assert [box.value for box in explorer.priors["shape"].boxes.values()] == [100 * belief[2], *belief[:2]]
    assert "P.between({}, {}, {}".format(*belief) in explorer.code


def test_axes_hold_both_results_and_their_labels_keep_apart():
    sample = lz.life_data([230, 334, 423, 990, 1009, 1510], [300] * 800 + [900] * 700 + [1600] * 200)
    explorer = lz.explore(lz.Model(lz.Weibull, sample))
    explorer.pin()
    explorer.priors["shape"].kind.value = "belief"
    explorer.priors["shape"].boxes["low"].value, explorer.priors["shape"].boxes["high"].value = 2, 3
    _, scale, survival = explorer._pictures[3].axes
    assert scale.get_xscale() == "log"
    assert survival.get_xlim()[1] > explorer.pinned.estimate(lz.Percentile(50), lz.AbsoluteError())
    for ax in (scale, survival):
        boxes = [label.get_window_extent() for label in ax.get_xticklabels()]
        assert len(boxes) > 1 and not any(one.overlaps(other) for one, other in pairwise(boxes))


def test_any_loss_can_be_the_first(fluid_model):
    explorer = lz.explore(fluid_model, loss=lz.Pinball(0.2))
    explorer.priors["shape"].boxes["shape"].value = 3
    assert f"{explorer.fit.estimate('shape', lz.Pinball(0.2)):.5g}" in explorer.table.value


def test_a_star_in_the_pinned_columns_has_its_footnote():
    explorer = lz.explore(lz.Model(lz.Weibull, lz.TypeII(200).observe([3, 8, 9])))
    explorer.pin()
    explorer.priors["shape"].kind.value = "known"
    assert explorer.table.value.count("none*") and STARRED in explorer.table.value
    explorer.unpin()
    assert STARRED not in explorer.table.value


def test_a_redrawn_picture_keeps_nothing_of_the_one_before():
    """Its labels are drawn only when they change, and the pinned curves are kept."""
    model = lz.Model(lz.Weibull, lz.datasets.load("fluid-34kv"))
    moved, fresh = lz.explore(model), lz.explore(model)
    for explorer in (moved, fresh):
        explorer.pin()
    for name in ("LogNormal", "Gamma"):
        moved.family.value = name
    fresh._pictures.clear()
    fresh.family.value = "Gamma"
    assert moved.image.value == fresh.image.value
