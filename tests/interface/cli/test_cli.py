import json
import re
import subprocess
import sys

import pytest

import lifezoo as lz
from lifezoo.cli import main

FLUID = ["fit", "--dataset", "fluid-30kv-progressive"]


@pytest.fixture
def run(capsys):
    def command(*arguments):
        try:
            status = main(list(map(str, arguments)))
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return command


def test_json_has_the_librarys_numbers(run, fluid, tmp_path):
    status, out, err = run(
        *FLUID,
        "--prior",
        "shape=gamma(2,1)",
        "--prior",
        "rate = Gamma(1, rate=1)",
        "--loss",
        "linex:2",
        "--loss",
        "balanced:0.5:entropy:1",
        "--predict",
        "removed:5:2",
        "--predict",
        "failures-by:3",
        "--at",
        2,
        "--json",
        "--save",
        tmp_path / "fit.nc",
    )
    document = json.loads(out)
    assert (status, err) == (0, "") and document["sample"]["suspensions"] == 3
    assert document["estimates"]["Reliability(2)"]["estimates"]["Linex(2)"]["value"] == fluid.estimate(
        lz.Reliability(2), lz.Linex(2)
    )
    assert (
        tuple(document["predictions"]["Removed(stage=5, k=2)"]["interval"])
        == fluid.predict(lz.Removed(5, 2)).interval()
    )
    assert lz.load(tmp_path / "fit.nc").model == fluid.model


def test_json_stays_valid_with_an_infinite_estimate(run):
    out = run("fit", "--dataset", "fluid-34kv", "--family", "InverseWeibull", "--predict", "future:1:1", "--json")[1]
    document = json.loads(out, parse_constant=pytest.fail)
    mean = document["predictions"]["Future(Complete(1), k=1)"]["estimates"]["SquaredError()"]
    assert mean["value"] is None and not mean["reliable"] and document["warnings"]


def test_a_file_alone_and_its_report(run, tmp_path):
    path = tmp_path / "<img src=x onerror=alert(1)>.csv"
    path.write_text("Time (h),state,<script>\n" + "".join(f"{t},F,a\n" for t in range(3, 15)) + "15,S,b\n")
    status, out, _ = run("fit", path, "--report", tmp_path / "out.html", "--seed", 7)
    assert status == 0 and "12 failures, 1 suspension" in out and "Weibull" in out
    page = (tmp_path / "out.html").read_text(encoding="utf-8")
    assert "<script" not in page and "<img src=x" not in page and "&lt;img src=x" in page and "Seed 7" in page
    assert all(source.startswith("data:image/png") for source in re.findall(r'(?:src|href)="([^"]*)', page))
    assert page.count("<figure") == 7 and "Next(1)" in page


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "COMMAND"),
        (["fit"], "FILE"),
        (["fit", "nowhere.csv"], "nowhere.csv: No such file"),
        (["fit", "."], "directory"),
        (["fit", "--dataset", "nope"], "rainfall-records"),
        ([*FLUID, "--family", "cauchy"], "Choose from: weibull"),
        ([*FLUID, "--method", "magic"], "quadrature"),
        ([*FLUID, "--seed", "-1"], "seed"),
        ([*FLUID, "--at", "soon"], "--at"),
        ([*FLUID, "--at", "nan"], "finite"),
        ([*FLUID, "--loss", "linex"], "linex:C"),
        ([*FLUID, "--loss", "linex:0"], "cannot be 0"),
        ([*FLUID, "--predict", "removed:5:4"], "3 units"),
        ([*FLUID, "--predict", "next:1e99"], "too large"),
        ([*FLUID, "--predict", "tomorrow"], "next:K"),
        ([*FLUID, "--prior", "alpha=2"], "shape, scale, rate"),
        ([*FLUID, "--prior", "gamma(2,1)"], "name it"),
        ([*FLUID, "--prior", "shape=gamma(2)"], "Cannot read"),
        ([*FLUID, "--prior", "shape=9**9**9"], "Cannot read"),
        ([*FLUID, "--prior", "shape=__import__('os').getcwd()"], "Cannot read"),
        ([*FLUID, "--prior", "rate=1", "--prior", "scale=2"], "twice"),
        ([*FLUID, "--report", "no/such/folder.html"], "does not exist"),
        ([*FLUID, "--report", "same", "--save", "same"], "different files"),
        (["fit", "--dataset", "flood", "--scheme", "upper-records"], "strictly increasing"),
    ],
)
def test_a_mistake_is_one_line_and_status_2(run, arguments, message):
    status, out, err = run(*arguments)
    assert (status, out, err.count("\n")) == (2, "", 1) and message in err


def test_messages_name_flags(run, tmp_path):
    (tmp_path / "a.csv").write_text("time,status\n1,1\n2,0\n4,1\n")
    assert "--failure-code 1" in run("fit", tmp_path / "a.csv")[2]
    assert "2 failures, 1 suspension" in run("fit", tmp_path / "a.csv", "--failure-code", 1)[1]


def test_list_version_and_demo(run):
    assert all(word in run("list")[1] for word in ("burr-xii", "upper-records", "Dumonceaux"))
    assert run("--version")[1] == f"lifezoo {lz.__version__}\n"
    status, out, _ = run("demo")
    assert status == 0 and "Diagnostics: ok" in out and "Removed(stage=5, k=3)" in out and "Warnings" not in out


def test_help_loads_no_numerical_library():
    command = [sys.executable, "-X", "importtime", "-m", "lifezoo", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "examples:" in done.stdout and "numpy" not in done.stderr


def test_every_public_name_loads():
    assert all(getattr(lz, name) is not None for name in lz.__all__)


def test_reading_flags_and_warnings(run, tmp_path):
    path, page = tmp_path / "field.csv", tmp_path / "report.html"
    rows = ["01/02/2024,05/03/2024,-1,A", "01/02/2024,09/04/2024,0,A", "03/01/2024,,1,B", "01/02/2024,02/05/2024,0,B"]
    path.write_text("\n".join(["in,out,code,test lot", *rows]))
    flags = ["fit", str(path), "--since", "in", "--until", "out", "--as-of", "2024-06-30", "--unit", "weeks"]
    flags += ["--states", "-1=left,0=failed", "--states", "1=suspended", "--family", "exponential", "--json"]
    assert "Say --day-first or --month-first" in run(*flags)[2]
    status, out, err = run(*flags, "--day-first", "--report", str(page))
    document = json.loads(out)
    assert status == 0 and err.startswith("lifezoo: warning: The column 'test lot'") and '--ignore "test lot"' in err
    assert "'test lot'" in document["warnings"][0] and "looks like a group" in page.read_text()
    assert [document["sample"][key] for key in ("failures", "suspensions", "unit")] == [3, 1, "weeks"]
    assert run(*flags, "--day-first", "--ignore", "test lot")[2] == ""
