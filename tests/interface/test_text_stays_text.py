"""What users call their causes, groups and units is never read as mathematics, markup or a spreadsheet's formula."""

import csv
import io
import re

import numpy as np
import pytest
from matplotlib import cbook
from matplotlib.text import Text

import lifezoo as lz
from lifezoo.plots.style import png

pytestmark = pytest.mark.filterwarnings("ignore::lifezoo.LifezooWarning", "ignore:More than 20 figures")
PRICE, SUM = "zq $5-$10", "=zq<1>%"
TIMES = np.random.default_rng(0).weibull(2, 20)


@pytest.fixture(scope="module")
def causes():
    sample = lz.read({"time": TIMES, "mode": [PRICE, SUM] * 10}, cause="mode", unit=PRICE)
    return lz.fit(lz.Model(lz.Competing(dict.fromkeys([PRICE, SUM], lz.Exponential)), sample), "auto", seed=1, draws=50)


@pytest.fixture(scope="module")
def groups():
    sample = lz.life_data(TIMES, covariates={PRICE: [PRICE, SUM] * 10})
    return lz.fit(lz.Model(lz.Exponential, sample, formula=f"scale ~ `{PRICE}`"), "auto", seed=1, draws=50)


@pytest.fixture(scope="module")
def study():
    options = {"reps": 4, "seed": 1, "n_jobs": 1, "progressbar": False}
    return lz.study(lz.Exponential, {"rate": 1}, {PRICE: lz.Complete(9)}, {SUM: {}, f"{PRICE}!": {}}, **options)


def test_no_label_of_any_plot_is_mathtext(causes, groups, study):
    future, joint = lz.Future(lz.Complete(3), 1), lz.JointTypeII({PRICE: 4, "B": 5}, 3)
    plots = [getattr(lz.plots, name) for name in ("trace", "rank", "pair", "prior_posterior", "contour", "scheme")]
    drawn = [plot(fit) for fit in (causes, groups) for plot in (*plots, lz.plots.survival, lz.plots.probability_paper)]
    drawn += [plot(causes, label=PRICE) for plot in (lz.plots.hazard, lz.plots.pp, lz.plots.survival)]
    drawn += [plot(causes, future, label=PRICE) for plot in (lz.plots.predictive, lz.plots.fan)]
    drawn += [lz.plots.incidence(causes), lz.plots.life_stress(groups), lz.plots.predictive_check(causes)]
    drawn += [lz.plots.loss_asymmetry(causes, causes.model.free[0]), study.plot()]
    drawn += [lz.plots.scheme(joint.observe([1, 2, 3], [PRICE, "B", "B"]))]
    drawn += [lz.sensitivity(causes.model, {PRICE: {}}).plot()]
    for each in drawn:
        labels = [text.get_text() for text in each.figure.findobj(Text) if "zq" in text.get_text()]
        assert not [label for label in labels if cbook.is_math_text(label)]


def test_tables_keep_mathjax_and_spreadsheets_off(causes, groups, study):
    best, table = lz.mle(causes.model), lz.table(causes, intervals=["wald"])
    sensitivity = lz.sensitivity(causes.model, {PRICE: {}, SUM: {}})
    frames = [causes.summary(), groups.life_table(), best.covariance, lz.compare({PRICE: best, SUM: best})]
    frames += [causes.model.sample.to_frame(), study.table, table.table, sensitivity.table]
    for shown in (*frames, table, study, sensitivity, causes):
        assert "tex2jax_ignore" in shown._repr_html_()
        assert "<1>" not in shown._repr_html_()
    for written in (*frames, table, study):
        cells = [cell for row in csv.reader(io.StringIO(written.to_csv())) for cell in row]
        assert any(cell.startswith("'=") for cell in cells)
        assert not any(re.match(r"[=+@]|'-\d", cell) for cell in cells)


def test_latex_keeps_every_sign_of_a_name_and_acts_on_none(causes, groups):
    for fit in (causes, groups):
        latex = fit.model._repr_latex_()[2:-2]
        assert r"zq\ \$5-\$10" in latex
        assert not re.search(r"(?<!\\)[%$]", latex)
    assert r"=zq{<}1{>}\%" in causes.model._repr_latex_()


def test_a_letter_that_the_font_lacks_comes_from_another_or_is_reported():
    def picture(name):
        return png(lz.plots.scheme(lz.read({"time": TIMES}, unit=name)).figure)

    with pytest.warns(lz.LifezooWarning, match="No installed font"):
        picture("\U00012400")  # cuneiform
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("lifezoo.plots.style.warn", pytest.fail)
        assert picture("\u2a0c\U0001d49c")  # in matplotlib's STIX, but not in its DejaVu Sans
