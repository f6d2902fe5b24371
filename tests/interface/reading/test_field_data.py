"""States, labels, units and dates as people keep them, and the advice about columns that are left over."""

import warnings

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import lifezoo as lz
from lifezoo.cli.messages import in_flags

LIVES = [800, 950, 1400, 300, 420, 510, 90, 130, 170]
STATES = {"exact": "failed", "right": "suspended", "left": "left", "between": "interval"}


def table(name, levels):
    return pd.DataFrame({"hours": LIVES, name: np.repeat(levels, 3)})


def text(name, levels):
    return table(name, levels).to_csv(index=False)


def mle(sample, formula=None):
    return lz.mle(lz.Model(lz.Exponential, sample, formula=formula))


def said(source, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        lz.read(source, **options)
    return [str(warning.message) for warning in caught]


@pytest.mark.parametrize("filler", ["NA", "", "0", "-1", "999"])
def test_a_stated_state_wins_over_a_filler(filler):
    rows = f"a,b,kind\n4,{filler},exact\n6,{filler},right\n5,{filler},left\n3,8,between\n7,7,exact"
    frame = lz.read(rows, start="a", end="b", states=STATES).to_frame()
    assert frame[["low", "high"]].to_numpy().tolist() == [[4, 4], [6, np.inf], [0, 5], [3, 8], [7, 7]]


def test_a_suspension_at_age_zero_has_no_second_time():
    assert lz.read("start,end,state\n0,,S\n2,5,F\n4,,S").tally == "1 failure (1 interval-censored), 1 suspension"


def test_second_times_that_are_no_filler_are_questioned():
    assert (
        "not marked as intervals" in said("a,b,k\n4,6,exact\n5,9,exact\n3,8,between", start=1, end=2, states=STATES)[0]
    )


def test_cutoffs_and_weights():
    wanted = lz.life_data([3, 5], [9], failure_counts=[1.5, 2], right_counts=0.25, cutoff={"failures": [7, np.inf]})
    rows = "time,state,w,limit\n3,F,1.5,7\n5,F,2,\n9,S,0.25,"
    assert lz.read(rows, count="w", cutoff="limit") == wanted
    assert "read as weights" in said(rows.replace("w,limit", "qty,rtrunc"))[0]
    assert "cutoff=" in said("time,Stichtag\n3,7.5\n5,6.5\n2,4.5\n1,3.5")[0]
    with pytest.raises(lz.LifezooError, match=r"row 4 is 12.*cannot fail later, or be suspended"):
        lz.read(rows + "12", count="w", cutoff="limit")


def test_groups_that_are_numbered():
    frame = table("line", [10, 20, 40]).astype({"line": "category"})
    samples = [lz.read(source, covariates="line") for source in (frame, pa.Table.from_pandas(frame))]
    for sample in (*samples, lz.life_data(LIVES, covariates=frame[["line"]])):
        assert mle(sample, "scale ~ line").at(line=20).estimate("scale") == pytest.approx(410)
        assert len(mle(sample, "scale ~ log(line)").parameters) == 2


@pytest.mark.parametrize("levels", [["2.1", "2.10", "3"], ["07", "7", "8"]])
def test_codes_that_are_equal_as_numbers(levels):
    with pytest.warns(lz.LifezooWarning, match="these are two"):
        sample = lz.read(text("version", levels), covariates="version")
    assert mle(sample, "scale ~ version").at(version=levels[1]).estimate("scale") == pytest.approx(410)
    assert set(lz.read(text("volts", ["60", "60.0", "80"]), covariates="volts").covariate("volts")) == {60, 80}


@pytest.mark.parametrize("other", ["JOINT USÉ", "joint  usé", "joint usé."])
def test_labels_that_differ_only_in_spelling(other):
    rows = f"time,mode\n1,joint usé\n2,{other}\n3,joint usé\n4,axe"
    for option in ("cause", "covariates"):
        with pytest.warns(lz.LifezooWarning, match="all read as 'joint usé'"):
            frame = lz.read(rows, **{option: "mode"}).to_frame()
        assert set(frame.iloc[:, -1]) == {"joint usé", "axe"}
    with pytest.warns(lz.LifezooWarning, match="write them alike"):
        mle(lz.life_data([1, 2, 3], covariates={"mode": ["joint usé", other, "axe"]}), "scale ~ mode")


def test_an_accent_is_one_letter_in_either_unicode_form():
    assert set(lz.read("time,mode\n1,usé\n2,use\u0301", cause="mode").causes) == {"usé"}


def test_suspensions_among_the_causes():
    assert lz.read("time,why\n1,rust\n2,Censor\n3,right-censoring\n4,wear", cause="why").suspensions == 2
    assert "read as a cause" in said("time,why\n1,rust\n2,OK\n4,wear", cause="why")[0]
    for options in ({"failure_code": [3, 7]}, {"state": "code", "states": {0: "suspended", 3: "failed", 7: "failed"}}):
        assert list(lz.read("time,code\n1,3\n2,0\n4,7", cause="code", **options).causes) == ["3", None, "7"]


@pytest.mark.parametrize("term", ["C(kind, 'old')", 'C(kind, reference="old")', "C(kind, Treatment('old'))"])
def test_the_reference_level(term):
    best = mle(lz.read(table("kind", ["new", "old", "mid"]), covariates="kind"), f"scale ~ {term}")
    wanted = {"scale_Intercept": 410, "scale_C(kind)[mid]": 130 / 410, "scale_C(kind)[new]": 1050 / 410}
    assert {name: np.exp(value) for name, value in best.parameters.items()} == pytest.approx(wanted)
    assert lz.Model(lz.Exponential, best.model.sample, formula=best.model.formula) == best.model


@pytest.mark.parametrize(
    ("name", "levels", "scale"),
    [
        ("Temp (°F)", [100, 150, 200], "Fahrenheit"),
        ("temp", ["100 °F", "150 °F", "200 °F"], "Fahrenheit"),
        ("temp", [122, 158, 185], "Fahrenheit"),
        ("TEMP [K]", [100, 150, 200], "kelvin"),
        ("temp", [323, 348, 373], "kelvin"),
    ],
)
def test_only_celsius_passes_as_celsius(name, levels, scale):
    sample = lz.read(text(name, levels), covariates=["temp"])
    with pytest.warns(lz.LifezooWarning, match=scale):
        mle(sample, "scale ~ arrhenius(temp)")
    mle(sample, "scale ~ arrhenius((temp - 32) / 1.8)")


def test_a_unit_in_the_cells():
    sample = lz.read(text("temp", ["260 C", "280°C", "300 degC"]), covariates="temp")
    assert sorted(set(sample.covariate("temp"))) == [260, 280, 300]
    assert mle(sample, "scale ~ arrhenius(temp)").estimate("scale_arrhenius(temp)") > 0
    with pytest.raises(lz.LifezooError, match="one unit"):
        lz.read(text("temp", ["60 C", "80 C", "212 F"]), covariates="temp")
    assert len(set(lz.read(text("size", ["<5", "5-9", "10+"]), covariates="size").covariate("size"))) == 3


def test_a_formula_may_call_a_column_as_it_was_asked_for_or_as_it_is_headed():
    sample = lz.read(text("Load (kN)", [1, 2, 3]), covariates=["load"])
    assert mle(sample, "scale ~ load").loglik == mle(sample, "scale ~ `Load (kN)`").loglik


def test_months_and_dates_that_mean_never():
    options = {"since": "in", "until": "out"}
    sample = lz.read("in,out\n201912,202003\n202001,999912", as_of=202101, unit="months", **options)
    assert (sample.marks.round(), sample.suspensions) == (pytest.approx([3, 12]), 1)
    for never in ("9999-12-31", "31.12.9999", "12/31/2099", "99991231"):
        rows = f"in,out\n2020-01-01,2020-01-31\n2020-01-01,{never}"
        assert lz.read(rows, as_of="2020-03-01", **options).tally == "1 failure, 1 suspension"
        with pytest.raises(lz.LifezooError, match="still running"):
            lz.read(rows, **options)
    assert "filler" in said("in,out\n1900-01-01,2020-01-31\n2019-01-01,2020-01-31\n2019-03-01,2020-01-31", **options)[0]


@pytest.mark.parametrize(
    ("rows", "options", "advice"),
    [
        ("age,followup,event\n50,3,1\n61,9,0\n47,14,1\n70,2,1\n66,21,0", {}, 'time="followup"'),
        ("time,state,Count per batch\n5,F,1\n8,S,40\n9,F,2\n12,S,25", {}, 'count="Count per batch"'),
        ("serial,n,time\nA,2,5\nB,1,8\nC,4,9", {}, 'count="n"'),
        ("days,tested,broken\n10,30,1\n20,25,4\n35,40,9", {"time": "days", "count": "broken"}, "units inspected"),
        ("shown,value,censored\n<2,2,1\n7,7,0\n9,9,0", {"time": "value"}, "left-censored"),
    ],
)
def test_the_first_advice_is_the_right_one(rows, options, advice):
    assert advice in said(rows, **options)[0]


def test_an_identifier_is_never_offered_as_a_count():
    assert not any("count=" in text for text in said("patient,time,event\n1,5,1\n1,8,0\n2,9,1\n2,4,1\n3,7,1"))


def test_row_names_draw_no_warning():
    assert lz.read('"","weeks to relapse","event"\n"3",5,1\n"9",8,0\n"10",2,1\n"31",7,1').failures == 3


def test_the_command_quotes_a_cell_as_it_stands():
    assert in_flags("the unit's time is 'stop=3'. Pass n=5") == "the unit's time is 'stop=3'. Pass --n 5"
