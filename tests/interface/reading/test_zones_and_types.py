"""Time zones, workbook durations, code pages and the types of other libraries keep their meaning."""

import io
from datetime import datetime

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import lifezoo as lz


def ages(source, **options):
    return lz.read(source, **options).to_frame()["low"].tolist()


def hours(since, until, **options):
    return ages(f"since;until\n{since};{until}\n", since="since", until="until", unit="hours", **options)[0]


@pytest.mark.parametrize(
    ("zone", "ahead"),
    [
        *((zone, 2) for zone in ("UTC+2", "GMT+02:00", "+0200", "+02", "GMT+0200 (EET)", "EET", "Europe/Athens")),
        *((zone, -5) for zone in ("UTC-5", "-05:00", "EST", "est", "America/New_York")),
        ("UTC+5:30", 5.5),
        ("Z", 0),
    ],
)
@pytest.mark.parametrize("clock", ["2024-01-01 13:00", "1 Jan 2024 1:00 PM", "2024/01/01 13:00:00.0"])
def test_a_zone_counts_with_its_sign(clock, zone, ahead):
    assert hours(f"{clock} {zone}", "2024-01-02 13:00 UTC") == 24 + ahead


def test_summer_time_and_zones_that_are_not_certain():
    assert hours("2024-03-30 12:00 Europe/Berlin", "2024-03-31 12:00 Europe/Berlin") == 23
    assert hours("2024-01-01 00:00 CST", "2024-01-02 00:00 CST") == 24
    with pytest.raises(lz.LifezooError, match="not certain"):
        hours("2024-01-01 00:00 CST", "2024-01-02 00:00 UTC")
    for junk in ("+99:00", "Mars/Olympus", "../../etc", "soon"):
        with pytest.raises(lz.LifezooError, match="not a date"):
            hours(f"2024-01-01 00:00 {junk}", f"2024-01-02 00:00 {junk}")


def test_a_date_without_a_zone_is_in_that_of_the_others():
    assert hours("2024-01-01 06:00 PST", "", as_of="2024-01-02 06:00") == 24
    assert hours("2024-01-01 06:00 +09:00", "2024-01-02") == 18


@pytest.mark.parametrize("mac", [False, True])
@pytest.mark.parametrize("style", ["h:mm:ss", "[h]:mm:ss", "hh:mm", "d h:mm"])
def test_workbook_durations_keep_their_length(style, mac):
    days, book = [0.5, 1.5, 59.5, 60, 60.5, 61.5, 70.5, 4000.25], openpyxl.Workbook()
    book.epoch = openpyxl.utils.datetime.CALENDAR_MAC_1904 if mac else book.epoch
    book.active.append(["time"])
    for row, value in enumerate(days, 2):
        book.active.cell(row, 1, value).number_format = style
    book.save(file := io.BytesIO())
    assert ages(io.BytesIO(file.getvalue()), unit="days") == days


def test_old_dates_in_a_workbook_stay_dates():
    book = openpyxl.Workbook()
    for row in (["since", "until"], [datetime(1925, 1, 1), datetime(1925, 1, 31)]):
        book.active.append(row)
    book.save(file := io.BytesIO())
    assert ages(io.BytesIO(file.getvalue()), since="since", until="until") == [30]


def with_causes(names, encoding):
    return io.BytesIO(("time,mode\n" + "".join(f"{10 + i * i},{names[i % 2]}\n" for i in range(12))).encode(encoding))


@pytest.mark.parametrize(
    ("names", "encoding"),
    [
        (["轴承", "密封"], "gbk"),
        (["軸受", "摩耗"], "cp932"),
        (["износ", "течь"], "cp1251"),
        (["těsnění", "hřídel"], "cp1250"),
    ],
)
def test_a_guessed_code_page_points_to_encoding(names, encoding):
    with pytest.warns(lz.LifezooWarning, match="encoding="):
        lz.read(with_causes(names, encoding), cause="mode")
    assert set(lz.read(with_causes(names, encoding), cause="mode", encoding=encoding).causes) == set(names)


def test_western_labels_need_no_warning_and_odd_encodings_are_refused():
    names = ["Verschleiß", "défaut"]
    assert set(lz.read(with_causes(names, "cp1252"), cause="mode").causes) == set(names)
    for encoding in ("hex", "rot13", "undefined", "a\0", 5):
        with pytest.raises(lz.LifezooError, match="encoding"):
            lz.read(with_causes(names, "cp1252"), encoding=encoding)


LIBRARIES = [pd.DataFrame, pa.table, pl.DataFrame]


@pytest.mark.parametrize("library", LIBRARIES)
def test_nanoseconds_are_kept(library):
    table = library({"time": np.array([1500, 2501, 10**9 + 7], "timedelta64[ns]")})
    assert ages(table, unit="seconds") == pytest.approx([1.5e-6, 2.501e-6, 1.000000007], rel=1e-12)


@pytest.mark.parametrize("library", [*LIBRARIES, None])
def test_single_precision_levels_keep_their_names(library):
    times, volts = np.arange(1.0, 7), np.float32([0.1, 0.2] * 3)
    if library:
        sample = lz.read(library({"time": times, "v": volts}), covariates=["v"])
    else:
        sample = lz.life_data(times, covariates={"v": volts})
    best = lz.mle(lz.Model(lz.Exponential, sample, formula="scale ~ C(v)"))
    assert best.at(v=0.1).estimate("scale") == best.at(v=volts[0]).estimate("scale") == pytest.approx(3)


def test_two_arrow_columns_of_one_name_are_refused():
    with pytest.raises(lz.LifezooError, match="Two columns"):
        lz.read(pa.table([[1.0, 2], [30.0, 40]], names=["time", "time"]))
