"""The report, and the other first looks at a fit."""

import re

import pytest
from cases import P, exact
from scipy import stats

import lifezoo as lz
from lifezoo.cli import main
from lifezoo.results import rounded

SIX = [16, 34, 53, 75, 93, 120]


def text_of(fit, folder, **options):
    lz.report(fit, folder / "report.html", **options)
    return re.sub(r"<style>.*?</style>|<[^>]*>", " ", (folder / "report.html").read_text(encoding="utf-8"), flags=re.S)


def test_the_answer_comes_first_in_the_unit_of_the_data(tmp_path):
    fit = exact(lz.Weibull, lz.read("hours\n" + "\n".join(map(str, SIX))), None)
    text = text_of(fit, tmp_path, quantities=["shape", lz.Reliability(50)])
    headings = ["The answer", "How far to trust it", "Maximum likelihood", "Other families", "Posterior mean"]
    assert sorted(headings, key=text.index) == headings and not re.search(r"\binf\b|SquaredError", text)
    median, low, high = fit.life_table().loc["B10 life"]
    assert f"is {median:.2g} hours (95% interval {low:.2g} to {high:.2g})" in text and "Reliability at 50 hours" in text


def test_records_are_called_records(rainfall, tmp_path):
    text = text_of(rainfall, tmp_path)
    assert "8 records" in text and "Next record" in text and not re.search("failure|B10|suspension", text)


@pytest.mark.parametrize(
    ("middle", "interval", "expected"),
    [
        (2.035, (0.9712, 3.58), ("2.04", "0.97 to 3.58")),
        (100.2345, (100.2101, 100.2599), ("100.234", "100.210 to 100.260")),
        (0.99987, (0.9991, 0.999992), ("0.9998700", "0.9991000 to 0.9999920")),
        (0.02, (-0.013, 0.56), ("0.020", "-0.013 to 0.560")),
        (3.3, (0.0123, 456), ("3.3", "0.012 to 460")),
        (16234, (4512, float("inf")), ("16,000", "4500 to no limit")),
    ],
)
def test_as_many_digits_as_the_interval_supports(middle, interval, expected):
    assert rounded(middle, interval) == expected


def test_the_commands_text_leads_with_medians(tmp_path, capsys):
    (tmp_path / "six.txt").write_text("\n".join(map(str, SIX)))
    assert main(["fit", str(tmp_path / "six.txt"), "--predict", "remaining:40"]) == 0
    out = capsys.readouterr().out
    assert re.search(r"Median +95% interval +Posterior mean", out) and "B10 life" in out and "none*" in out
    assert not re.search(r"\binf\b|Warnings", out)


@pytest.mark.parametrize("failed", [[], [250.0]])
def test_the_advice_for_too_few_failures_gives_the_weibayes_bound(failed):
    sample = lz.life_data(failed, [100, 200, 300])
    if failed:
        advice = repr(exact(lz.Weibull, sample, None))
    else:
        with pytest.raises(lz.NoMLEError, match="Weibayes"):
            lz.mle(lz.Model(lz.Weibull, sample))
        with pytest.raises(lz.ImproperPosteriorError) as refusal:
            exact(lz.Weibull, sample, None)
        advice = str(refusal.value)
    assert 'priors={"shape": 2, "rate": lz.priors.Gamma(1, 0)}' in advice
    fit = exact(lz.Weibull, sample, {"shape": 2, "rate": P.Gamma(1, 0)})
    scale = (2 * sum(t**2 for t in [*failed, 100, 200, 300]) / stats.chi2(2 * len(failed) + 2).ppf(0.95)) ** 0.5
    bound = stats.weibull_min(2, scale=scale).ppf(0.1)
    assert fit.interval(lz.Percentile(10), kind="lower")[0] == pytest.approx(bound, rel=1e-5) and not fit.advice


SHOCKS = [62, 95, 118, 135, 147, 171, 198, 212, 231, 260, 278]


def test_a_prior_that_spoils_the_fit_is_said_beside_the_answer(tmp_path, capsys):
    rows = [*(f"{time},F" for time in SHOCKS), *(f"{time},S" for time in range(70, 281, 8))]
    (tmp_path / "shocks.csv").write_text("\n".join(["time,state", *rows]))
    arguments = ["fit", str(tmp_path / "shocks.csv"), "--report", str(tmp_path / "r.html"), "--predict", "future:5:1"]
    assert main(arguments) == 0 and "no sign of misfit" in capsys.readouterr().out
    assert main([*arguments, "--prior", "shape=gamma(200,20)"]) == 0
    assert "The data speak against this model and its priors" in capsys.readouterr().out
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    answer = page[: page.index("<figure")]
    assert "speak against" in answer and "lower tail of the prior" in answer and "Failure 1 of a new" in answer
    assert "no sign of misfit" not in page and "lz.mle" not in page and "without the priors behind the answer" in page


def test_a_report_speaks_of_each_cause(tmp_path):
    sample = lz.Complete().observe([1, 2, 3, 4, 5, 6]).with_causes(["seal", "seal", "wear"] * 2)
    fit = exact(lz.Competing({"seal": lz.Exponential, "wear": lz.Exponential}), sample, None)
    text = text_of(fit, tmp_path)
    assert "Fit of the 2 causes seal and wear" in text and "The cause wear has 2 failures" in text
    alone = stats.invgamma(4, scale=21).median() * stats.expon.ppf(0.1)
    assert f"the B10 life would be {alone:.2f}" in text
