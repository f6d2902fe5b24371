"""Nevada charts: each return lies within its period, which its header names."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import lifezoo as lz

BODY = ["400,3,5,8", "500,,2,6", "450,,,4"]
RETURNS = {(0, 1): 9, (1, 2): 11, (2, 3): 8}
RUNNING = {3: 384, 2: 492, 1: 446}


def read(text, **options):
    return lz.read(text, layout="nevada", **options)


def chart(labels, headers, body=BODY):
    return "\n".join([f"lot,shipped,{headers}", *map(",".join, zip(labels.split(","), body, strict=True))])


def assert_holds(sample, returns, running, unit=1):
    frame = sample.to_frame()
    found = frame.groupby([(frame["low"] / unit).round(9), (frame["high"] / unit).round(9)])["count"].sum()
    assert found.to_dict() == returns | {(age, np.inf): count for age, count in running.items()}


@pytest.mark.parametrize(
    ("labels", "headers"),
    [
        ("November,December,January", "Dec,Jan,Feb"),
        ("Okt 23,Nov 23,Dez 23", "November 2023,Dezember 2023,Januar 2024"),
        ("janv.,févr.,mars", "février,mars,avril"),
        ("202311,202312,202401", "12/2023,01/2024,02/2024"),
        ("2023年11月,2023年12月,2024年1月", "2023M12,2024M01,2024M02"),
        ("2024-01-15,2024-02-09,2024-03-20", "2024-02,2024-03,2024-04"),
        ("01/01/2024,01/02/2024,01/03/2024", "01/02/2024,01/03/2024,01/04/2024"),
        ("2024-01-31,2024-02-29,2024-03-31", "2024-02-29,2024-03-31,2024-04-30"),
        ("2024-01-01,2024-01-08,2024-01-15", "2024-01-08,2024-01-15,2024-01-22"),
        ("2020-W52,2020-W53,2021-W01", "2020-W53,2021-W01,2021-W02"),
        ("Q3 2023,Q4 2023,Q1 2024", "2023Q4,2024Q1,2024Q2"),
        ("Jan,Apr,Jul", "Apr,Jul,Oct"),
        ("2019,2020,2021", "2020,2021,2022"),
        ("7,8,9", "8,9,10"),
        ("x,y,z", "first,second,third"),
    ],
)
def test_periods_in_any_spelling(labels, headers):
    assert_holds(read(chart(labels, headers)), RETURNS, RUNNING)


def test_the_newest_lot_may_come_first():
    assert_holds(read(chart("Mar,Feb,Jan", "Feb,Mar,Apr", BODY[::-1])), RETURNS, RUNNING)


def test_the_columns_may_stand_in_any_order():
    text = "2024-04,shipped,2024-02,lot,2024-03\n8,400,3,2024-01,5\n6,500,,2024-02,2\n4,450,,2024-03,"
    assert_holds(read(text), RETURNS, RUNNING)


def test_periods_are_converted_to_the_unit():
    assert_holds(read(chart("Q1,Q2,Q3", "Q2,Q3,Q4"), unit="months"), RETURNS, RUNNING, 3)
    assert_holds(read(chart("Jan,Feb,Mar", "Feb,Mar,Apr"), unit="days"), RETURNS, RUNNING, 365.25 / 12)


def test_a_period_without_a_column_had_no_returns():
    returns = {(0, 1): 3, (2, 3): 5 + 6, (3, 4): 8, (1, 2): 2 + 4}
    assert_holds(read(chart("Jan,Feb,Mar", "Feb,Apr,May")), returns, {4: 384, 3: 492, 2: 446})


@pytest.mark.parametrize(("headers", "unit"), [("1,2,3", 1), ("6 MIS,12 MIS,18 MIS", 6), ("0-4,5-8,9-12", 4)])
def test_columns_of_ages(headers, unit):
    sample = read(chart("A,B,C", headers, ["400,3,5,8", "500,2,6,", "450,4,,"]))
    assert_holds(sample, RETURNS, RUNNING, unit)


def test_uneven_ages_reach_back_to_the_column_before():
    sample = read(chart("A,B", "1,3,6,12", ["100,1,2,3,4", "50,5,6,,"]))
    assert_holds(sample, {(0, 1): 6, (1, 3): 8, (3, 6): 3, (6, 12): 4}, {12: 90, 3: 39})


def test_the_shape_of_a_chart_shows_that_a_lot_was_still_watched():
    sample = read(chart("Jan,Feb,Mar", "1,2,3", ["400,3,5,8", "500,2,,", "450,4,,"]))
    assert_holds(sample, RETURNS | {(1, 2): 5}, RUNNING | {2: 498})


@pytest.mark.parametrize("headers", ["Feb,Mar,Apr", "a,b,c"])
@pytest.mark.parametrize("more", [("Back", 16, 8, 4), ("Noch im Feld", 384, 492, 446)])
def test_a_column_of_totals_or_survivors_is_no_period(headers, more):
    body = [f"{row},{extra}" for row, extra in zip(BODY, more[1:], strict=True)]
    assert_holds(read(chart("Jan,Feb,Mar", f"{headers},{more[0]}", body)), RETURNS, RUNNING)


def test_months_that_have_not_come_are_passed_over():
    assert_holds(read(chart("Jan,Feb,Mar", "Feb,Mar,Apr,May", [f"{row}," for row in BODY])), RETURNS, RUNNING)


def test_returns_in_the_month_of_shipment():
    text = chart("Feb,Mar,Apr", "Feb,Mar,Apr")
    assert_holds(read(text), {(0, 0.5): 9, (0.5, 1.5): 11, (1.5, 2.5): 8}, {2.5: 384, 1.5: 492, 0.5: 446})


def expected_chart(law, lots, limit, beyond=np.nan):
    months = pd.period_range("2021-03", periods=lots + 1, freq="M")
    ages = np.arange(1, lots + 1) - np.arange(lots)[:, None]
    cells = np.where(
        ages < 1, np.nan, np.where(ages > limit, beyond, (1e6 * (law.cdf(ages) - law.cdf(ages - 1))).round())
    )
    return pd.DataFrame(cells, months[:-1].astype(str), months[1:]).assign(sold=1e6).iloc[:, [lots, *range(lots)]]


@pytest.mark.parametrize("limit", [99, 12])
def test_counts_without_noise_give_back_their_law(limit):
    sample = read(expected_chart(stats.weibull_min(0.8, scale=300), 20, limit), unit="months")
    assert sample.marks[-1] == min(limit, 20)
    assert lz.mle(lz.Model(lz.Weibull, sample)).parameters == pytest.approx({"shape": 0.8, "scale": 300}, rel=2e-3)


def test_zeros_past_the_warranty_are_questioned():
    with pytest.warns(lz.LifezooWarning, match="after 12 periods"):
        read(expected_chart(stats.expon(scale=300), 20, 12, beyond=0))


def test_the_empty_cells_of_a_sparse_chart_are_zeros():
    body = ["90,1,,,,", "90,,,1,,", "90,,,,,", "90,,,,1,1", "90,,,,,"]
    assert read(chart("Jan,Feb,Mar,Apr,May", "Feb,Mar,Apr,May,Jun", body)).marks[-1] == 5


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (chart("2024-03,2024-04,2024-05", "2024-02,2024-03,2024-04"), {}, "before the period"),
        (chart("Jan,Feb,soon", "Feb,Mar,Apr"), {}, "row 4: its label names no period"),
        (chart("Jan,Feb,Mar", "Feb,Mar,March"), {}, "same period"),
        (chart("Jan,Feb,Mar", "Feb,Mar,Apr"), {"ages": "exact"}, "Unknown ages"),
    ],
)
def test_refusals(text, options, message):
    with pytest.raises(lz.LifezooError, match=message):
        read(text, **options)
