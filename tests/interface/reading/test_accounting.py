"""Every column has a role, or is harmless, or the user is told, whatever the column is called."""

import numpy as np
import pandas as pd
import pytest
from cases import assert_same

import lifezoo as lz

TIMES = [31, 58, 74, 96, 133, 170, 212, 260, 305, 420]
STATES = list("FFSFFSFFFS")
WANTED = lz.life_data([31, 58, 96, 133, 212, 260, 305], [74, 170, 420])


def by_state(failed, suspended):
    return [failed if state == "F" else suspended for state in STATES]


def text(columns):
    return pd.DataFrame(columns).to_csv(index=False)


@pytest.mark.parametrize("form", [dict, text])
@pytest.mark.parametrize(
    ("stated", "values", "message"),
    [
        (False, by_state("hajosi", "ehjä"), "may be states"),
        (False, by_state(2, 1), "state="),
        (False, by_state("", "käy yhä"), "empty cells"),
        (False, ["", "", "still going strong", *[""] * 7], "every row is read as a failure"),
        (False, by_state("2024-03-05", ""), "only some rows have a date"),
        (False, [77, 140, 390, 500, *[None] * 6], "side-by-side"),
        (True, [3, 1, 12, 2, 7, 5, 1, 4, 9, 22], "count="),
        (True, [60] * 5 + [90] * 5, "pooled"),
        (True, by_state(150, 85), "pooled"),
        (True, list("ABABABCCAB"), "pooled"),
        (True, ["A", "", "", "", "B", "", "", "C", "", ""], "pooled"),
        (True, [20.5, 41, 70, 50, 100, 12, 200, 111, 290, 380], "at or below the time"),
        (True, [40.5, 61, 80, 150, 140, 212, 300, 311, 390, 480], "at or above the time"),
        (True, [800.5, 12, 931, 47, 2204, 65, 18, 702, 77, 1500], "could be the time"),
        (True, [f"{h}:15:00" for h in (5, 90, 31, 2, 77, 4, 8, 41, 19, 3)], "durations"),
    ],
)
def test_a_column_that_may_matter_draws_a_warning(form, stated, values, message):
    columns = {"time": TIMES, "sarake": values} | ({"state": STATES} if stated else {})
    with pytest.warns(lz.LifezooWarning, match=f"'sarake'.*{message}") as caught:
        sample = lz.read(form(columns))
    assert sample.notes == (str(caught[0].message),) and 'ignore=["sarake"]' in sample.notes[0]
    assert sample == lz.read(form(columns), ignore=["sarake"]) and sample.size == 10


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"time": TIMES, "vika": ["wear", "crack", "censored", *["wear"] * 7]}, "'vika'.*very likely the state"),
        ({"time": TIMES, "edellinen": [0, *TIMES[:-1]]}, "'edellinen'.*other end"),
        ({"time": TIMES, "seuraava": [*TIMES[1:], 500]}, "'seuraava'.*other end"),
        ({"laite": range(101, 111), "alku": ["2024-01-05"] * 10}, "'laite' runs 101, 102, 103"),
        ({"kesto": pd.to_timedelta(TIMES, "h"), "kuorma": np.linspace(2, 3, 10)}, "'kesto'.*durations"),
        ({"serial": range(101, 111), "alku": ["2024-01-05"] * 10}, "dates in 'alku'.*since="),
        ({"start": ["2024-01-05"], "end": ["2024-03-05"]}, "holds dates.*since="),
        ({"units": range(201, 211), "time": TIMES}, "'units' runs 201"),
    ],
)
def test_a_column_that_very_likely_matters_is_an_error(columns, message):
    with pytest.raises(lz.LifezooError, match=message):
        lz.read(columns)


@pytest.mark.parametrize(
    "extra",
    [
        {"laite": range(101, 111)},
        {"laite": [f"P-{i}" for i in range(10)]},
        {"laite": [48213, 48977, 48102, 49555, 48731, 49020, 48888, 49301, 48450, 49999]},
        {"serial": [5, 91, 12, 7, 33, 2, 70, 41, 8, 19]},
        {"huomautus": ["", "", "", "tiiviste vaihdettu", "", "", "melua", "", "", ""]},
        {"comment": ["ok", "ok", "leak", "ok", "ok", "leak", "ok", "ok", "ok", "ok"]},
        {"celsius": [80] * 10},
        {"vuorokaudet": np.round(np.array(TIMES) / 24, 2)},
        {"kirjattu": pd.date_range("2024-01-01", periods=10)},
        {"vika": [cause if state == "F" else "" for cause, state in zip("ababababab", STATES, strict=True)]},
        {"rikki": by_state(1, 0)},
    ],
    ids=str,
)
def test_harmless_columns_draw_nothing(extra):
    assert_same(lz.read(text({"time": TIMES, "state": STATES} | extra)), WANTED)


def test_two_dates_beside_a_time():
    columns = {"hours": TIMES, "a": ["2024-01-05"] * 10, "b": pd.date_range("2024-02-01", periods=10)}
    with pytest.warns(lz.LifezooWarning, match="dates in 'a' and 'b'"):
        lz.read(columns)
    assert lz.read(columns, time="hours").failures == 10


def test_a_lone_column_of_serial_numbers_or_with_a_total():
    for content, message in (("x\n101\n102\n103\n", "serial number"), ("x\n5\n8\n20\n33\n", "sum of all others")):
        with pytest.warns(lz.LifezooWarning, match=message):
            assert lz.read(content) == lz.read(content, time="x")
    assert lz.read("week,count\n1,4\n2,7\n3,2\n4,1\n").failures == 14


def test_the_index_is_a_column():
    frame = pd.DataFrame({"time": TIMES, "state": STATES})
    for same in (
        frame.sort_values("state"),
        pd.concat([frame[:4], frame[4:].reset_index(drop=True)]),
        frame.set_index("time"),
    ):
        assert_same(lz.read(same), WANTED)
    counted, wanted = pd.Series([5, 5, 9, 5, 12]).value_counts(), lz.life_data([5, 9, 12], failure_counts=[3, 1, 1])
    assert_same(lz.read(counted.rename_axis("life")), wanted)
    assert_same(lz.read(counted, time="index"), wanted)
    with pytest.raises(lz.LifezooError, match=r"Choose with time=.*index"):
        lz.read(counted)
    with pytest.warns(lz.LifezooWarning, match="The index 'state'"):
        lz.read(frame.set_index("state"))
    assert_same(lz.read(frame.set_index("state"), state="state"), WANTED)
    with pytest.warns(lz.LifezooWarning, match=r"The index 'lot'.*pooled"):
        lz.read(frame.set_index(pd.Index(list("AAAAABBBBB"), name="lot")))
    series = pd.Series([3.0, 2, 7], pd.Index([1990, 1991, 1992], name="t"), name="flow")
    assert lz.read(series, scheme="upper-records-of-series").times.tolist() == [3, 7]


def test_codes():
    wanted = lz.life_data([5, 7], left=[9])
    assert_same(lz.read("y,cens\n5,none\n7,none\n9,left\n", failure_code="none"), wanted)
    for code in ("-1", "2", "before"):
        content = f"t,k\n5,0\n7,0\n9,{code}\n"
        with pytest.warns(lz.LifezooWarning, match=f"{code}.*read as a suspension"):
            lz.read(content, state="k", failure_code=0)
        assert_same(lz.read(content, states={0: "failed", code: "left"}), wanted)
    assert_same(lz.read({"time": TIMES, "x": by_state(None, "Yes")}, states={"": "failed", "yes": "suspended"}), WANTED)
    assert_same(lz.read({"time": TIMES, "x": by_state(True, False)}, states={1: "failed", 0: "suspended"}), WANTED)
    codes = {0: "suspended", 1: "failed", 2: "left", 3: "interval"}
    sample = lz.read("start,end,status\n4,4,0\n5,5,1\n6,,2\n7,9,3\n", states=codes)
    assert_same(sample, lz.life_data([5], [4], [6], [(7, 9)]))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"states": {"F": "failed"}}, "row 3: state is 'S', which states= does not list"),
        ({"states": {"F": "failed", "S": "gone"}}, "Unknown state 'gone'"),
        ({"states": {"F": "failed", "S": "interval"}}, "row 3.*start="),
        ({"states": ["F"]}, "must be a dict"),
        ({"states": {"F": "failed"}, "failure_code": "F"}, "Give one"),
        ({"ignore": ["nothing"]}, "no single column 'nothing'"),
        ({"ignore": "time", "time": "time"}, "two roles"),
        ({"until": "time"}, "need since="),
        ({"unit": 3}, "unit must be"),
        ({"layout": "nevada", "time": 1}, "Leave out"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(lz.LifezooError, match=message):
        lz.read({"time": TIMES, "state": STATES}, **options)


def test_a_state_column_given_as_suspensions():
    with pytest.warns(lz.LifezooWarning, match="right holds only 1, 2"):
        lz.life_data(pd.Series(TIMES), pd.Series(by_state(2, 1)))
    for codes in (by_state(1, 0), by_state(True, False), STATES):
        with pytest.raises(lz.LifezooError, match="codes of a state"):
            lz.life_data(TIMES, codes)
    assert lz.life_data([0.5, 1, 1.5], [2, 2, 2]).size == 6
    assert lz.life_data(TIMES, by_state(2, 1), right_counts=1).size == 20


def test_unit_and_warnings_are_saved_and_reported(tmp_path):
    with pytest.warns(lz.LifezooWarning):
        sample = lz.read({"Time (h)": TIMES, "lot": list("AABBAABBAB"), "state": STATES})
    lz.save(lz.fit(lz.Model(lz.Exponential, sample), "quadrature", draws=10), tmp_path / "fit.nc")
    fit = lz.load(tmp_path / "fit.nc")
    assert (fit.model.sample.unit, fit.model.sample.notes) == ("hours", sample.notes)
    assert lz.plots.survival(fit).get_xlabel() == "time (hours)"
    assert lz.combine(sample, lz.life_data([3])).unit == "hours"
    with pytest.warns(lz.LifezooWarning, match="in hours and days"):
        lz.combine(sample, lz.read("days\n3\n"))
