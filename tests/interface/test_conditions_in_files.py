"""Covariates and causes, from a file to the command's output and the pictures."""

import json

import numpy as np
import pandas as pd
import pytest
from cases import ACCELERATED, ARRHENIUS, TWO_CAUSES, WITH_CAUSES, exact

import lifezoo as lz
from lifezoo.cli import main


def written(sample, path):
    sample.to_frame().drop(columns=["low", "high", "entry"]).to_csv(path, index=False)
    return str(path)


def test_covariates_in_each_row():
    text = "time;state;count;Temp (C);lot\n5;F;1;20,5;a\n7;S;3;40;b\n0;S;1;9;c\n9;F;2;40;a"
    frame = lz.read(text, covariates=["Temp (C)", 5]).to_frame()
    assert frame[["time", "count", "Temp (C)", "lot"]].values.tolist() == [
        [5, 1, 20.5, "a"],
        [7, 3, 40, "b"],
        [9, 2, 40, "a"],
    ]


def test_each_condition_is_one_experiment_under_a_scheme():
    table = pd.DataFrame({"time": [1, 5, 2, 7, 4], "site": list("ababa")})
    wanted = [lz.UpperRecords().observe(times).at(site=site) for site, times in (("a", [1, 2, 4]), ("b", [5, 7]))]
    assert lz.read(table, "upper-records", covariates="site") == lz.combine(wanted)
    sample = lz.read(table.assign(removed=[1, 0, 0, 2, 3], mode=list("xyyx?")), covariates="site", cause="mode")
    assert sample.parts[0] == lz.Progressive([1, 0, 3]).observe([1, 2, 4]).with_causes(["x", "y", None]).at(site="a")
    with pytest.raises(lz.LifezooError, match=r"At site = b: .*row 5"):
        lz.read(table.assign(time=[1, 5, 2, 3, 4]).to_csv(index=False), "upper-records", covariates="site")


def test_causes_with_and_without_a_state():
    wanted = lz.life_data([1, 2, 4], [5]).with_causes(["1", None, "2"])
    assert lz.read("time,state,mode\n1,F,1\n2,F,\n4,F,2\n5,S,", cause="mode") == wanted
    assert lz.read("time,mode\n1,1\n2,unknown\n4,2\n5,censored", cause="mode") == wanted
    with pytest.raises(lz.LifezooError, match=r"row 3: mode is '0'|row 3: mode is 0"):
        lz.read("time,mode\n1,1\n2,0\n4,2", cause="mode")


@pytest.mark.parametrize(
    ("cells", "message"),
    [("40,,80", "row 3: the covariate celsius has no value"), ("40,hot,80", "row 3: celsius is 'hot'")],
)
def test_a_bad_covariate_is_named_with_its_row(cells, message):
    text = "time,celsius\n" + "\n".join(f"{7 * i + 3},{cell}" for i, cell in enumerate(cells.split(",")))
    with pytest.raises(lz.LifezooError, match=message):
        lz.read(text, covariates=["celsius"])


def test_the_command_with_a_formula(tmp_path, capsys):
    words = ["fit", written(ACCELERATED, tmp_path / "test.csv"), "--formula", ARRHENIUS, "--seed", "1", "--at", "9000"]
    words += ["--prior", "scale_arrhenius(celsius)=normal(0.7,0.1)"]
    assert main([*words, "--use", "celsius=10", "--json", "--report", str(tmp_path / "out.html")]) == 0
    found = json.loads(capsys.readouterr().out)
    model = lz.Model(lz.Weibull, ACCELERATED, {"scale_arrhenius(celsius)": lz.priors.Normal(0.7, 0.1)}, ARRHENIUS)
    wanted = lz.fit(model, "auto", seed=1).at(celsius=10).interval(lz.Reliability(9000))
    assert found["estimates"]["Reliability(9000)"]["interval"] == pytest.approx(wanted, 1e-3)
    assert found["use"] == {"celsius": 10} and "30 below" in found["extrapolation"][0]
    page = (tmp_path / "out.html").read_text(encoding="utf-8")
    assert "Life against celsius" in page and "is not shown" not in page
    assert main(words) == 2 and "--use celsius=" in capsys.readouterr().err
    assert main([*words[:2], "--formula", "scale ~ exec(celsius)"]) == 2 and "not allowed" in capsys.readouterr().err


def test_the_command_with_causes(tmp_path, capsys):
    path = written(WITH_CAUSES, tmp_path / "returns.csv")
    assert main(["fit", path, "--cause", "cause", "--at", "2", "--report", str(tmp_path / "out.html")]) == 0
    assert "Share failed from late by 2" in capsys.readouterr().out
    page = (tmp_path / "out.html").read_text(encoding="utf-8")
    assert "Cumulative incidence" in page and "is not shown" not in page


def test_pictures_of_stresses():
    best = lz.mle(lz.Model(lz.Weibull, ACCELERATED, formula=ARRHENIUS))
    paper = lz.plots.probability_paper(best, at={"celsius": 10})
    lines = [line for line in paper.lines if line.get_label().startswith("celsius")]
    slopes = [np.polyfit(np.log(line.get_xdata()), line.get_ydata(), 1)[0] for line in lines]
    assert slopes == pytest.approx([1] * 4, 1e-3)  # parallel, on paper ruled for their own shape
    stresses, lives = lz.plots.life_stress(best, at={"celsius": 10}).lines[0].get_data()
    assert (stresses[0], stresses[-1]) == (10, 80)
    assert lives[0] == pytest.approx(best.at(celsius=10).estimate(lz.Percentile(10)))


def test_pictures_of_causes():
    best = lz.mle(lz.Model(TWO_CAUSES, WITH_CAUSES))
    assert [text.get_text() for text in lz.plots.probability_paper(best).get_legend().texts] == [
        "early",
        "late",
        "any cause",
    ]
    curve, steps = lz.plots.incidence(best).lines[:2]
    assert curve.get_ydata()[-1] == pytest.approx(best.estimate(lz.Incidence("early", curve.get_xdata()[-1])))
    assert steps.get_ydata()[-1] == pytest.approx((WITH_CAUSES.to_frame()["cause"] == "early").sum() / 40)


def test_two_fits_share_one_ruling():
    samples = [lz.Complete().observe(factor * np.array([1, 2, 3, 5.0])) for factor in (1, 10)]
    ax = lz.plots.probability_paper(exact(lz.Weibull, samples[0]), label="old")
    lz.plots.probability_paper(exact(lz.Weibull, samples[1]), ax=ax, label="new")
    old, new = (line for line in ax.lines if line.get_linestyle() == "None")
    np.testing.assert_allclose(old.get_ydata(), new.get_ydata())
    assert old.get_color() != new.get_color() and "new: shape" in ax.get_legend().texts[-1].get_text()
