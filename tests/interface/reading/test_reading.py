"""Files as people save them give the same sample as clean ones, or an error that names the row."""

import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from cases import assert_same

import lifezoo as lz

CLEAN = "time,state,count\n12.5,F,1\n980,S,3\n1500.25,F,2\n2000,S,1200\n"
WANTED = lz.life_data([12.5, 1500.25], [980, 2000], failure_counts=[1, 2], right_counts=[3, 1200])


@pytest.fixture
def read(tmp_path):
    def from_content(content, **options):
        path = tmp_path / "data.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return lz.read(path, **options)

    return from_content


def workbook(*rows):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(buffer)
    return buffer.getvalue()


ACCENTED = "Essai de durée, été 2024\n" + CLEAN.replace("time", "Time (µs)")
SAVED = {
    "clean": CLEAN,
    **{
        encoding: ACCENTED.encode(encoding)
        for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252", "mac_roman")
    },
    "cyrillic": ("Испытания насосов\n" + CLEAN).encode("cp1251"),
    "semicolons": CLEAN.replace(",", ";").replace(".", ","),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   ").replace("time", "Time (h)"),
    "stray spaces": CLEAN.replace(",", " , ").replace("\n", " \n "),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "empty rows": "\n" + CLEAN.replace("\n", "\n,,\n\n"),
    "title": "Pump test 7,,\nOperator: A. N. Other\n\n" + CLEAN,
    "title that is a column name": "Lifetimes\n" + CLEAN,
    "no header": CLEAN.partition("\n")[2],
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "thousands": 'time,state,count\n12.5,F,1\n980,S,3\n"1,500.25",F,2\n"2,000",S,"1,200"\n',
    "european thousands": "time;state;count\n12,5;F;1\n980;S;3\n1.500,25;F;2\n2.000;S;1.200\n",
    "spaced thousands": "time;state;count\n12,5;F;1\n980;S;3\n1\u00a0500,25;F;2\n2 000;S;1'200\n".encode("cp1252"),
    "other columns": 'ID,Qty,Notes,STATUS,Time_Hours\n1,1,"a, b",Failed,12.5\n'
    '2,3,"two\nlines",suspended,980\n3,2,,failure,1500.25\n4,1200,x,Censored,2000\n',
    "event": CLEAN.replace("state", "event").replace("F", "1").replace("S", "0"),
    "censored": CLEAN.replace("state", "Censored").replace("F", "0").replace("S", "1"),
    "censored true": CLEAN.replace("state", "censored").replace(",F", ",FALSE").replace(",S,", ",TRUE,"),
    "true": CLEAN.replace(",F", ",true").replace(",S", ",false"),
    "R's T and F": CLEAN.replace(",F", ",T").replace(",S", ",F"),
    "two counts": "time,failures,suspensions\n12.5,1,0\n980,0,3\n1500.25,2,0\n2000,0,1200\n",
    "intervals": "start,end,count\n12.5,12.5,1\n980,,3\n1500.25,1500.25,2\n2000,,1200\n",
    "workbook": workbook(
        ["Pump test"],
        [],
        ["Time (h)", "State", "Count"],
        [12.5, "F", 1],
        ["980", "S", 3],
        [1500.25, "F", 2],
        [2000, "S", 1200],
    ),
}


@pytest.mark.parametrize("name", SAVED)
def test_saved_forms(read, name):
    sample = read(SAVED[name])
    assert_same(sample, WANTED)
    assert "3 failures, 1,203 suspensions" in repr(sample)


@pytest.mark.parametrize(
    "text",
    [
        "1.5\n2.25\n30\n400\n7",
        "strength\n1,5\n2,25\n30\n400\n7\n",
        "1,5\n2,25\n30\n400\n7\n",
        "1.5, 2.25, 30, 400, 7",
        "1.5,2.25,30,\n400,7",
        "1.5 2.25 30\n400 7\n",
        "1,5 2,25 30 400 7",
        "1,5; 2,25; 30; 400; 7",
        "Failure times\n1.5 2.25 30\n400 7\n",
        "[1.5, 2.25, 30,\n 400, 7]",
        "1.5e0\t2.25\t30\n4E2\t7\n",
    ],
)
def test_lists(read, text):
    assert read(text).times.tolist() == lz.read(text).times.tolist() == [1.5, 2.25, 7, 30, 400]


def test_layouts(read):
    assert (
        read("time,removed\n1,2\n3,0\n")
        == read("1,2\n3,0\n", time=1, removed=2)
        == lz.Progressive([2, 0]).observe([1, 3])
    )
    assert read("rank,time\n2,1\n5,3\n", n=7) == lz.Multiply(7, [2, 5]).observe([1, 3])
    assert read("x\n3\n2\n", scheme="lower-records") == lz.LowerRecords().observe([3, 2])
    assert read("x\n3\n2\n4\n", scheme="upper-records-of-series").times.tolist() == [3, 4]
    assert (
        read("x\n3\n2\n", scheme="type-ii", n=5)
        == read("x\n3\n2\n", scheme=lz.TypeII(5))
        == lz.TypeII(5).observe([2, 3])
    )
    assert read("x\n3\n2\n", scheme="type-i", n=5, stop=4) == lz.TypeI(5, 4).observe([2, 3])
    assert read("time,groups_removed,group_size\n1,2,3\n2,0,3\n") == lz.ProgressiveFirstFailure([2, 0], 3).observe(
        [1, 2]
    )
    assert read("start,end,failures,removed\n0,1,4,1\n1,2,3,2\n") == lz.ProgressiveInterval([1, 2], [1, 2]).observe(
        [4, 3]
    )
    for header in ("From,To,N\n", ""):
        assert_same(
            read(header + ",2,3\n2,5,1\n5,,4\n"),
            lz.life_data(left=[2], intervals=[(2, 5)], right=[5], left_counts=3, right_counts=4),
        )
    assert_same(read("entry,time,status\n1,2,F\n,3,S\n"), lz.life_data([2], [3], entry=[1, 0]))
    assert_same(read("a,b\n2,0\n3,1\n", time="a", state="b", failure_code=0), lz.life_data([2], [3]))
    assert read("time\n1,234\n", decimal=".").times[0] == 1000 * read("time\n1,234\n", decimal=",").times[0] == 1234
    assert read("1 2\n3 4\n", layout="list").size == 4
    assert read("time,count\n1,1000000000\n2,5\n").failures == 10**9 + 5


def test_data_frames():
    frame = pd.DataFrame(
        {"Time": [12.5, 980, 1500.25, 2000], "failed": [True, False, True, False], "count": [1, 3, 2, 1200]}
    )
    assert_same(lz.read(frame), WANTED)
    assert_same(lz.read(frame.astype({"failed": int})), WANTED)
    assert lz.read(frame["Time"]).failures == 4
    assert (
        lz.read(pd.DataFrame({"start": [np.nan, 2], "end": [1, np.nan]})).tally
        == "1 failure (1 left-censored), 1 suspension"
    )
    with pytest.raises(ValueError, match="row 2 is missing"):
        lz.read(pd.Series([1, np.nan, 3]))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("time,status\n1,1\n2,0\n", "row 2.*failure_code="),
        ("time,censor\n1,1\n2,0\n", "failure_code="),
        ("time,event\n1,1\n2,2\n", "row 3.*failure_code="),
        ("time,state\n1,F\n2,maybe\n", "row 3: state is 'maybe'"),
        ("time,state\n1,F\n2,\n", "row 3: state is empty"),
        ("time,state\n1,F\n,S\n", "row 3: time is empty"),
        ("time\n1,234\n2,345\n", "row 2 has '1,234', which is ambiguous"),
        ("time;state\n1.234;F\n2.345;F\n", "row 2.*ambiguous"),
        ("1,234\n2,345\n", "row 1.*ambiguous"),
        ("time;state\n1,5;F\n2.5;F\n", "row 2.*row 3.*decimal marks differ"),
        ("time,state\n1,5,F\n", "row 2 has 3 cells"),
        ("time\n\n1\n\n2x\n", "row 5: time is '2x'"),
        ("12.5x\n2\n3\n", "row 1"),
        ("N/A\n2\n3\n", "row 1"),
        ("strength\nabout 1.9\n2\n3\n", "row 2"),
        ("strength\nmaybe 2\n2\n3\n", "row 2"),
        ("roughly 1.9\n2\n3\n", "row 1"),
        ("oops,F\n2,F\n3,S\n", "row 1"),
        ("time\n1\nnan\n", "row 3"),
        ("time\n1\n1_0\n", "row 3"),
        ("Title\ntime\n1\n0\n", "row 4 is 0"),
        ("time\n1\n2\nTotal\n", "row 4"),
        ("1\n2\ntime\n3\n", "row 3|row 1"),
        ("time,removed\n1,2.5\n", "row 2 is 2.5"),
        ("time,removed\n\n2,0\n1,3\n", r"row 4 \(1\) follows row 3"),
        ("start,end\n1,2\n5,3\n", "row 3 is 3"),
        ("start,stop,event\n1,2,1\n1,3,0\n", "entry="),
        ("1,2\n3,4\n", "ambiguous"),
        ("a,b\n1,2\n", "Choose with time="),
        ("hours,age\n1,2\n", "could each be the time"),
        ("time,rank\n1,2\n", "give n="),
        ("time,state\n1,\n2,\n", "row 2: state is empty"),
        ("Time, h\n1,5\n2,5\n", "ambiguous"),
        ("number,time\n1,5\n2,6\n3,7\n4,8\n", "ambiguous"),
        ("1.5,2.5\n3,\n", "ambiguous"),
        ('time,note\n1,"open\n2,x\n3,y\n', "row 2.*quotation"),
        ("time\n", "no rows of data"),
        ("", "no rows of data"),
        (bytes(range(256)) * 4, "not a text file"),
        (b"PK\x03\x04broken", "not a readable .xlsx"),
        (workbook(["time"], [1], ["=A2*2"]), "row 3 has a formula with no result"),
    ],
    ids=lambda value: value if isinstance(value, str) else "bytes",
)
def test_refusals(read, content, message):
    with pytest.raises(lz.LifezooError, match=message):
        read(content)


def test_a_column_that_may_be_the_state_is_pointed_out(read):
    with pytest.warns(lz.LifezooWarning, match="'d' is ignored"):
        assert "ignored d" in repr(read("time,d\n1,1\n2,0\n"))


def test_large_files_are_refused(read, tmp_path):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(201_000_000)
    with pytest.raises(ValueError, match="200 MB"):
        lz.read(tmp_path / "big.csv")
    with zipfile.ZipFile(tmp_path / "big.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", bytes(201_000_000))
    with pytest.raises(ValueError, match="200 MB"):
        lz.read(tmp_path / "big.xlsx")
    with pytest.raises(ValueError, match="5 million rows"):
        read("1\n" * 5_000_200)


@pytest.mark.parametrize("name", lz.datasets.names())
def test_data_sets(name):
    dataset = lz.datasets.info(name)
    assert dataset.credit in repr(dataset) and dataset.sample == lz.datasets.load(name)
    assert dataset.sample.failures == len(next(iter(dataset.columns.values())))
