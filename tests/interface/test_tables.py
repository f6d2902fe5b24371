"""A paper's table, and the same columns in a study."""

import io

import pandas as pd
import pytest
from cases import ACCELERATED, ARRHENIUS, FLUID, GAMMA_PRIORS

import lifezoo as lz
from lifezoo.cli import main

MODEL = lz.Model(lz.Weibull, FLUID, GAMMA_PRIORS)
METHODS = ["mle", "mps", "lindley", "tierney-kadane", "bayes"]


def test_each_cell_is_what_its_own_call_gives():
    table = lz.table(MODEL, ["shape"], [lz.Linex(1)], METHODS, ["profile", "bootstrap-t", "hdi"], reps=200, seed=1)
    fit, best = lz.fit(MODEL, "quadrature"), lz.mle(MODEL)
    each = [best, lz.mps(MODEL), lz.approximate(MODEL), lz.approximate(MODEL, "tierney-kadane"), fit]
    assert table.table["estimate"][:5].tolist() == pytest.approx([one.estimate("shape", lz.Linex(1)) for one in each])
    ends = [best.interval("shape", method=m, reps=200, seed=1) for m in ("profile", "bootstrap-t")] + [
        fit.interval("shape", kind="hdi")
    ]
    assert table.table["upper"][5:].tolist() == pytest.approx([high for _, high in ends])
    assert len(pd.read_csv(io.StringIO(table.to_csv()))) == 8
    assert (
        table.to_latex().count(r"\midrule") == 2
        and r"95\% HDI" in table.to_latex()
        and "Lindley, Linex(1)" in repr(table)
    )


def test_a_cell_without_an_answer_says_why():
    with pytest.warns(lz.LifezooWarning, match="1 of the table's 2 cells"):
        table = lz.table(MODEL, [lz.Future(lz.Complete(3))], methods=["lindley", "bayes"], intervals=[])
    assert "do not predict" in repr(table)


def test_a_regression_under_one_condition():
    model = lz.Model(lz.Weibull, ACCELERATED, formula=ARRHENIUS)
    table = lz.table(model, [lz.Percentile(50)], methods=METHODS, intervals=[], at={"celsius": 60}, seed=1).table
    assert table["estimate"].tolist() == pytest.approx([table["estimate"][0]] * 5, rel=0.05)


def test_the_command(tmp_path, capsys):
    path = tmp_path / "fluid.csv"
    path.write_text("time,removed\n0.19,0\n0.78,0\n0.96,3\n1.31,0\n2.78,3\n4.85,0\n6.5,0\n7.35,5\n")
    assert main(["table", str(path), "--methods", "mps", "--intervals", "log", "--format", "csv"]) == 0
    estimates = pd.read_csv(io.StringIO(capsys.readouterr().out))["estimate"].dropna()
    assert estimates.tolist() == pytest.approx([0.759422, 11.729017], rel=1e-5)


def test_a_study_scores_the_same_columns():
    arguments = lz.Exponential, {"rate": 1}, [lz.TypeII(15, 10)], {"rate": lz.priors.Gamma(2, 2)}
    options = {"reps": 20, "seed": 1, "progressbar": False}
    usual = lz.study(*arguments, **options).table
    study = lz.study(
        *arguments,
        methods=["mle", "mps", "tierney-kadane", "bayes"],
        intervals=["wald", "bootstrap-p"],
        bootstrap_reps=40,
        **options,
    )
    rows = study.table.set_index("estimator")
    pd.testing.assert_frame_equal(study.table[:2], usual)
    assert rows.loc["Wald interval", "length"] == rows.loc["MLE", "length"] and rows["failed"].max() == 0
    assert rows.loc["Tierney-Kadane, SquaredError()", "mean"] == pytest.approx(
        rows.loc["SquaredError()", "mean"], rel=2e-3
    )
    assert "bootstrap-p interval" in study.to_latex() and len(study.plot().axes) == 2
    assert lz.study(*arguments, methods=["mps"], **options).table["estimator"].tolist() == ["MPS"]
