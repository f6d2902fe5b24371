"""Several rows of one unit are one unit."""

import numpy as np
import pandas as pd
import pytest

import lifezoo as lz
from lifezoo.models.schemes.subsets import replicate

AGES = [35, 80, 120, 145, 170, 190, 200, 200, 200, 200]
ROWS = pd.DataFrame(
    [
        (f"M{unit}", start, min(start + 50, age), int(age <= start + 50 and age < 200), (start // 50 + unit) % 2)
        for unit, age in enumerate(AGES)
        for start in range(0, age, 50)
    ],
    columns=["Maschine", "start", "stop", "event", "load"],
)
PLAIN = ROWS.drop(columns="load")
ROLES = {"time": "stop", "entry": "start"}
CHANGING = lz.read(ROWS, id="Maschine", covariates="load", **ROLES)


@pytest.mark.parametrize("options", [ROLES | {"id": "Maschine"}, ROLES, {"id": "Maschine"}, {}])
def test_rows_that_meet_become_one(options):
    assert lz.read(PLAIN, **options) == lz.life_data(AGES[:6], AGES[6:])
    assert lz.read(PLAIN.sample(frac=1, random_state=1), **options).tally == "6 failures, 4 suspensions"


def test_rows_without_an_id_are_questioned():
    with pytest.warns(lz.LifezooWarning, match="start-stop rows of the same unit"):
        lz.read(PLAIN.drop(columns="Maschine"), **ROLES)


@pytest.mark.parametrize(
    ("rows", "message"),
    [("1,0,5,1\n1,5,9,1", "row 3: the unit goes on after its failure in row 2"), ("1,0,5,0\n1,4,9,1", "overlaps")],
)
def test_rows_that_cannot_be_one_life(rows, message):
    with pytest.raises(lz.LifezooError, match=message):
        lz.read(f"id,start,stop,event\n{rows}", id="id", **ROLES)


def test_a_covariate_that_changes_is_counted_by_units():
    assert CHANGING.tally == "6 failures, 4 suspensions"
    best = lz.mle(lz.Model(lz.Exponential, CHANGING, formula="scale ~ load"))
    for load, rows in ROWS.groupby("load"):
        assert best.at(load=load).estimate("scale") == pytest.approx((rows.stop - rows.start).sum() / rows.event.sum())
        assert best.at(load=load).predict(lz.FailuresBy(1e5)).interval() == (2, 2)
    assert best.bic == pytest.approx(2 * np.log(10) - 2 * best.loglik)


def test_a_fit_scores_saves_and_draws_units(tmp_path):
    fit = lz.fit(lz.Model(lz.Exponential, CHANGING, formula="scale ~ load"), "auto", seed=1, draws=100)
    assert fit.idata.log_likelihood["time"].sizes["unit"] == 10
    assert fit.to_arviz(posterior_predictive=True).posterior_predictive["time"].sizes["unit"] == 10
    assert lz.goodness_of_fit(fit).p_value > 0.01 and np.isfinite(lz.compare({"one": fit})["elpd_loo"].iloc[0])
    lz.save(fit, tmp_path / "fit.nc")
    assert lz.load(tmp_path / "fit.nc").model == fit.model
    lz.report(fit, tmp_path / "report.html")
    assert "goes on in another row" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_the_bootstrap_draws_one_life_for_each_unit():
    """One unit runs for 10 at the hazard 0.02, and then for 10 at 0.1."""
    sample = lz.read("id,start,stop,event,load\n1,0,10,0,0\n1,10,20,0,1", covariates="load")
    p = lz.Model(lz.Exponential, sample, formula="scale ~ load").mapping.at(
        {"scale_Intercept": np.log(50), "scale_load": -np.log(5)}
    )
    rng = np.random.default_rng(1)
    runs = [replicate(sample, p, rng) for _ in range(1000)]
    assert {run.size for run in runs} == {1}
    assert np.mean([run.failures for run in runs]) == pytest.approx(1 - np.exp(-1.2), abs=0.05)
    assert np.mean([len(run.to_frame()) == 1 for run in runs]) == pytest.approx(1 - np.exp(-0.2), abs=0.04)
