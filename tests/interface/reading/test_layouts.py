"""The layouts that people have, written from a known sample and read back."""

import io
from datetime import date, datetime, timedelta

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from cases import assert_same
from scipy import stats

import lifezoo as lz

TODAY = date(2024, 6, 30)


def lines(header, rows, mark=","):
    return "\n".join(mark.join(map(str, row)) for row in (header, *rows)) + "\n"


def saved(book):
    buffer = io.BytesIO()
    book.save(buffer)
    buffer.seek(0)
    return buffer


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return book


def worded(failed, suspended, header=("time", "Tulos")):
    return lambda units: (lines(header, [(t, failed if f else suspended) for t, f in units]), {})


def marked(form, mark="\n"):
    return lambda units: (mark.join(str(t) if f else form.format(t) for t, f in units) + "\n", {})


def ends(open_end):
    return lambda units: (lines(("left", "right"), [(t, t if f else open_end) for t, f in units]), {})


def service(units, spell):
    starts = [TODAY - timedelta(t + 3 * i * f) for i, (t, f) in enumerate(units)]
    return [
        (spell(start), spell(start + timedelta(t)) if f else "") for start, (t, f) in zip(starts, units, strict=True)
    ]


def dated(form, **options):
    options |= {"since": "in", "until": "out", "as_of": TODAY}
    return lambda units: (lines(("in", "out"), service(units, lambda day: day.strftime(form)), ";"), options)


def split(units):
    return [t for t, f in units if f], [t for t, f in units if not f]


def beside(header, **options):
    def write(units):
        frame = pd.DataFrame({name: pd.Series(times) for name, times in zip(header, split(units), strict=True)})
        return frame.to_csv(index=False), options

    return write


def stated(units):
    return [(t, "F" if f else "S") for t, f in units]


def in_memory(make):
    return lambda units: (make({"time": [t for t, _ in units], "failed": [f for _, f in units]}), {})


def lasting(units, spell):
    return [("ran", "state"), *((spell(t), state) for t, state in stated(units))]


LAYOUTS = {
    "fracture and runout": worded("Fracture", "Run-out"),
    "pass and fail": worded("FAIL", "pass"),
    "a header that is a state word": worded(1, 0, ("viikko", "event")),
    "side by side": beside(("Failures", "Suspensions")),
    "side by side, with times": beside(("Failure times (h)", "Censored times (h)")),
    "side by side, in other words": beside(("rikki", "ehjä"), layout="side-by-side"),
    **{
        f"marks {form!r}{mark!r}": marked(form, mark) for form in ("{}+", ">{}", "≥ {}", "{}*") for mark in ("\n", ", ")
    },
    **{f"open end {end}": ends(end) for end in ("", -1, "NA", "NaN", "Inf", "∞")},
    "last inspected": lambda u: (lines(("Last inspected", "time", "state"), [(t, t, s) for t, s in stated(u)]), {}),
    **{
        f"dates {form}": dated(form)
        for form in ("%Y-%m-%d", "%Y/%m/%d 00:00", "%d %b %Y", "%B %d, %Y", "%d-%b-%y", "%Y%m%d")
    },
    "dates, day first": dated("%d.%m.%Y", day_first=True),
    "dates, month first": dated("%m/%d/%y", day_first=False),
    "dates in a workbook": lambda u: (
        saved(workbook(data=[("in", "out"), *service(u, lambda day: day)])),
        {"since": 1, "until": 2, "as_of": "2024-06-30"},
    ),
    "clock": lambda u: (lines((), lasting(u, lambda t: f"{t // 60}:{t % 60:02}:00")), {"unit": "min"}),
    "units in the cells": lambda u: (lines((), lasting(u, "{} h".format)), {}),
    "timedelta": lambda u: (
        pd.DataFrame(lasting(u, lambda t: timedelta(hours=t))[1:], columns=["a", "b"]),
        {"unit": "h"},
    ),
    "durations in a workbook": lambda u: (
        saved(workbook(a=lasting(u, lambda t: timedelta(hours=t)))),
        {"unit": "hours"},
    ),
    "units row": lambda u: (lines(("aika", "state"), [("[h]", "[-]"), *stated(u)]), {}),
    "bare units row": lambda u: (lines(("time", "state"), [("hours", "F/S"), *stated(u)]), {"time": "time"}),
    "total row": lambda u: (
        lines(
            ("id", "time", "state"),
            [*((f"u{i}", *row) for i, row in enumerate(stated(u))), ("Total", sum(t for t, _ in u), "")],
        ),
        {},
    ),
    "new units": lambda u: (lines(("time", "state"), [(0, "S"), *stated(u)]), {}),
    "markdown": lambda u: (
        "Results\n\n| **time** | state |\n|--:|:-:|\n" + "".join(f"| {t} | {s} |\n" for t, s in stated(u)),
        {},
    ),
    "full width": lambda u: (
        lines(("time", "state"), stated(u)).translate({c: c + 0xFEE0 for c in range(33, 127)}),
        {},
    ),
    "second sheet": lambda u: (
        saved(workbook(about=[["Pumps"], ["Year", 2024], ["Units", 9]], data=[("x", "y"), *stated(u)])),
        {},
    ),
    "dict": in_memory(dict),
    "arrow": in_memory(pa.table),
    "polars": in_memory(pl.DataFrame),
    "scipy": lambda u: (stats.CensoredData(split(u)[0], right=split(u)[1]), {}),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_random_samples_come_back(layout):
    rng = np.random.default_rng(11)
    for _ in range(15):
        size = int(rng.integers(4, 30))
        failed = rng.permutation([True, False, *(rng.random(size - 2) < 0.6)])
        units = list(zip((3 + 400 * rng.weibull(1.5, size)).astype(int).tolist(), failed.tolist(), strict=True))
        source, options = LAYOUTS[layout](units)
        assert_same(lz.read(source, **options), lz.life_data(*split(units)))


def test_left_and_interval_censoring():
    wanted = lz.life_data([40], [70], [9], [(20, 30)])
    assert_same(lz.read("previous inspection,time,state\n,40,F\n10,70,S\n0,9,F\n20,30,F\n"), wanted)
    assert_same(lz.read("a,b,state\n40,40,F\n70,70,S\n0,9,F\n20,30,F\n", start="a", time="b"), wanted)
    assert_same(lz.read("from,to\n40,40\n70,-1\n-1,9\n20,30\n0,NA\n"), wanted)
    assert_same(lz.read(stats.CensoredData([40], right=[70], left=[9], interval=[[20, 30]])), wanted)
    assert_same(lz.read("time;count\n40;1\n>70,5;2\n<9;1\n"), lz.life_data([40], [70.5, 70.5], [9]))


@pytest.mark.parametrize(
    ("header", "unit"),
    [
        ("Time (h)", "hours"),
        ("age_days", "days"),
        ("Cycles to failure", "cycles"),
        ("t [µs]", "µs"),
        ("log hours", ""),
        ("d", ""),
    ],
)
def test_the_unit_in_a_header(header, unit):
    assert lz.read(f"{header}\n5\n9\n").unit == unit


def test_units_are_converted():
    assert lz.read("Time (h)\n12\n48\n", unit="days").times.tolist() == [0.5, 2]
    sample = lz.read({"a": [datetime(2024, 1, 1, 6)], "b": ["2024-01-02T09:30"]}, since="a", until="b", unit="hours")
    assert (sample.times.tolist(), sample.unit) == ([27.5], "hours")
    assert lz.read("a,b\n01/02/2024,13/02/2024\n", since="a", until="b").times.tolist() == [12]
    assert_same(lz.read("a,b\n100,250\n300,\n", since="a", until="b", as_of=400), lz.life_data([150], [100]))
    removed = lz.read("a,b,state\n2024-01-01,2024-01-11,S\n2024-01-01,2024-01-05,F\n", since="a", until="b")
    assert_same(removed, lz.life_data([4], [10]))


def test_meter_readings_that_could_be_dates_are_questioned():
    with pytest.warns(lz.LifezooWarning, match="could be a spreadsheet's dates"):
        lz.read("a,b\n45292,45357.5\n", since="a", until="b", unit="hours")
    in_days = lz.read("a,b\n45292,45357.5\n", since="a", until="b", unit="days")
    in_hours = lz.read("a (hours),b (hours)\n45292,45357.5\n", since="a (hours)", until="b (hours)", unit="hours")
    assert in_days.times.tolist() == in_hours.times.tolist() == [65.5]


DATES = {"since": "a", "until": "b"}
NEVADA = {"layout": "nevada"}


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("a,b\n01/02/2024,03/04/2024\n", DATES, "row 2.*could be swapped.*day_first"),
        ("a,b\n13/02/2024,03/14/2024\n", DATES, "change places"),
        ("a,b\n13/02/2024,14/02/2024\n", DATES | {"day_first": False}, "contradicts day_first"),
        ("a,b\n2024-02-30,2024-03-04\n", DATES, "row 2: a is '2024-02-30', which is not a date"),
        ("a,b\n2024-13-01,2025-03-04\n", DATES, "not a date"),
        ("a,b\n2024-02-03,\n", DATES, "row 2.*as_of="),
        ("a,b\n2024-02-03,2024-01-01\n", DATES, "row 2: b is before a"),
        ("a,b\n2024-02-03,2024-05-01\n", DATES | {"as_of": "2024-04-01"}, "after as_of"),
        ("a,b,state\n2024-02-03,,F\n", DATES | {"as_of": "2024-04-01"}, "row 2: state contradicts"),
        ("a,b\n2024-02-03,2024-05-01\n", DATES | {"unit": "km"}, "cannot be turned"),
        ("time\n1:52:00\n", {}, "durations.*unit="),
        ("time\n1:52\n", {"unit": "hours"}, "h:mm or m:ss"),
        ("time\n1:52:00\n7\n", {"unit": "hours"}, "row 3.*not a duration"),
        ("time,state\n5+,F\n", {}, "row 2: state contradicts the mark"),
        ("time\n5\n7+\n", {"scheme": "upper-records"}, "another scheme"),
        ("time,state\n0,F\n5,F\n", {}, "row 2 is 0"),
        ("last inspected,time\n9,5\n", {}, "row 2.*after the time"),
        ("time,count\n5,2\n9,3\nTotal,6\n", {}, "row 4.*add up to 5"),
        ("id,time\na,5\nb,9\nMean,7\n", {}, "row 4 is a summary"),
        ("m,shipped,Feb,Mar\nJan,5,4,3\n", NEVADA, "row 2: more units came back"),
        ("m,shipped,Jan,Feb\nJan,50,4,3\n", NEVADA | {"ages": "whole"}, "row 2.*period of shipment"),
        ("m,shipped,Feb,Mar\nJan,50,1.5,3\n", NEVADA, "row 2: Feb is not a whole number"),
        ("m,shipped,a,b,c\nx,50,1,1,1\ny,50,,,1\n", NEVADA, "row 3: its first period is empty"),
        (",".join(f"c{i}" for i in range(200_000)) + "\n" + "1," * 199_999 + "1\n", {}, "limit is 16,384"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_refusals(content, options, message):
    with pytest.raises(lz.LifezooError, match=message):
        lz.read(content, **options)


def test_a_long_list_on_one_line_is_not_a_wide_table():
    assert lz.read("1.5 " * 50_000 + "\n").failures == 50_000


@pytest.mark.parametrize(
    "chart",
    [
        "Month,Shipped,Feb,Mar,Apr\nJan,100,1,2,3\nFeb,80,,0,4\nMar,60,,,5\n",
        "Returns\nMonth,Shipped,Feb,Mar,Apr\nJan,100,1,2,3\nFeb,80,0,,4\nMar,60,0,0,5\nApr,70,,,\n",
        "Month,Shipped,Jan,Feb,Mar,Apr\nJan,100,,1,2,3\nFeb,80,,,0,4\nMar,60,,,,5\n",
        ",Sold,2024-02,2024-03,2024-04,Total\n2024-01,100,1,2,3,6\n2024-02,80,,0,4,4\n2024-03,60,,,5,5\nTotal,240,1,2,12,15\n",
        "Lot,Units,1,2,3\nA,100,1,2,3\nB,80,0,4,\nC,60,5,,\n",
        "Shipped,p2,p3,p4\n100,1,2,3\n80,,0,4\n60,,,5\n",
    ],
)
def test_nevada_charts(chart):
    wanted = lz.life_data([1, 2, 3], [3, 2, 1], failure_counts=[6, 6, 3], right_counts=[94, 76, 55])
    assert_same(lz.read(chart, layout="nevada", ages="whole"), wanted)


def test_a_nevada_chart_with_a_month_without_shipments():
    frame = pd.DataFrame({"Shipped": [100, 60], "Feb": [1, None], "Mar": [2, None], "Apr": [3, 5]}, ["Jan", "Mar"])
    wanted = lz.life_data([1, 2, 3], [3, 1], failure_counts=[6, 2, 3], right_counts=[94, 55])
    assert_same(lz.read(frame, layout="nevada", ages="whole"), wanted)


def test_workbooks():
    book = workbook(
        data=[["Lifetimes"], ["time", "state", "count"], [5, "F", 1], [8, None, 2], [9, "S", 4], [None, "F", 3]]
    )
    for span in ("A1:C1", "B3:B4", "A5:A6"):
        book["data"].merge_cells(span)
    wanted = lz.life_data([5, 8, 9], [9], failure_counts=[1, 2, 3], right_counts=4)
    assert_same(lz.read(saved(book)), wanted)
    book["data"].row_dimensions[4].hidden = True
    with pytest.warns(lz.LifezooWarning, match=r"1 hidden or filtered row \(4\)"):
        assert_same(lz.read(saved(book)), wanted)
    book = workbook(notes=[["About this test"]], cold=[["time"], [5], [8]], hot=[["time"], [2]])
    with pytest.warns(lz.LifezooWarning, match="sheets cold, hot. Only 'cold' is read"):
        assert "sheet cold" in lz.read(saved(book)).label
    assert lz.read(saved(book), sheet="hot").times.tolist() == [2]


def test_what_is_passed_over_is_said():
    sample = lz.read("time,state,count\nh,-,-\n0,S,4\n5,F,2\nTotal,,6\n", n=6)
    assert all(words in sample.label for words in ("units in row 2", "total in row 5", "4 suspensions at age 0"))


def test_a_gap_in_a_list():
    with pytest.warns(lz.LifezooWarning, match="row 3: failures has a gap"):
        lz.read("failures,suspensions\n5,9\nNaN,12\n7,\n")
    assert_same(lz.read("failures,suspensions\n5,\n,12\n7,\n"), lz.life_data([5, 7], [12]))
