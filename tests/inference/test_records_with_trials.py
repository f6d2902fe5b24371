"""Records with their trials: the likelihood, the wait, the count, the check for a trend, and their pictures."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy import stats

import lifezoo as lz
from lifezoo.cli import main

TRUTH, LAW = {"location": 0.0, "scale": 1.0}, stats.norm()
SERIES = LAW.rvs(80, random_state=4)
HEAT = lz.UpperRecords().observe([40.2, 41.0, 42.6, 43.1, 44.5], trials=[1, 15, 28, 59, 65], until=70)


def test_the_likelihood():
    sample = lz.LowerRecords().observe([0.3, -0.5, -1.0], trials=[1, 4, 9], until=12)
    wanted = LAW.logpdf(sample.times).sum() + LAW.logsf(sample.times) @ [2, 4, 3]
    assert lz.mle(lz.Model(lz.Normal, sample, TRUTH)).loglik == pytest.approx(wanted)


@pytest.mark.parametrize("scheme", [lz.UpperRecords(), lz.LowerRecords(k=3)], ids=repr)
def test_the_wait_and_the_count_against_series_that_go_on(scheme):
    sample, rng, sign = scheme.extract(SERIES, trials=True), np.random.default_rng(1), -1 if scheme.dual else 1
    known, last = lz.mle(lz.Model(lz.Normal, sample, TRUTH)), sign * sample.times[-1]
    top = np.column_stack([np.full(40_000, last), LAW.isf(LAW.sf(last) * rng.random((40_000, scheme.k - 1)))])
    counts = np.zeros(40_000)
    for new in rng.standard_normal((60, 40_000)):
        counts += new > top.min(axis=1)
        top = np.sort(np.column_stack([top, new]))[:, 1:]
    count, wait = known.predict(lz.RecordsIn(60)), known.predict(lz.TrialsToRecord())
    assert count.cdf([0, 1, 3]) == pytest.approx([(counts <= k).mean() for k in (0, 1, 3)], abs=0.01)
    assert count.mean() == pytest.approx(counts.mean(), rel=0.02)
    geometric = stats.geom(LAW.sf(last))
    assert wait.sf(60) == pytest.approx(count.cdf(0)) and wait.ppf([0.1, 0.9]) == pytest.approx(
        geometric.ppf([0.1, 0.9])
    )
    assert wait.mean() == pytest.approx(geometric.mean())
    trials = np.arange(1.0, 10**5)
    assert wait.estimate(lz.Entropy(1)) == pytest.approx(1 / (geometric.pmf(trials) @ (1 / trials)), rel=1e-4)


def test_the_mean_wait_of_a_posterior_can_be_infinite():
    fit = lz.fit(lz.Model(lz.Exponential, lz.UpperRecords().observe([1, 3, 4])), "auto")
    with pytest.warns(lz.UnreliableEstimateWarning):
        assert not fit.predict(lz.TrialsToRecord()).mean().reliable


def test_simulated_trials_follow_the_ranks():
    runs = [lz.UpperRecords(until=50).simulate(lz.Gumbel, TRUTH, seed) for seed in range(600)]
    assert np.mean([len(run.times) for run in runs]) == pytest.approx((1 / np.arange(1, 51)).sum(), abs=0.25)
    assert {run.size for run in runs} == {50}


def test_series_files_and_ties(tmp_path):
    table = {"year": np.arange(1990, 1996), "metres": [3, 1, 3, 4, 2, 1]}
    wanted = lz.UpperRecords().observe([3, 4], trials=[1, 4], until=6, first=1990)
    assert lz.read(table, "upper-records-of-series", time="metres", trials="year") == wanted
    assert lz.read({"year": [1990, 1993], "x": [3, 4]}, "upper-records", time="x", trials="year", until=1995) == wanted
    assert "4 values of the series" in repr(lz.UpperRecords().extract(table["metres"]))
    fit = lz.fit(lz.Model(lz.Gumbel, HEAT), "auto")
    lz.save(fit, tmp_path / "fit.nc")
    assert lz.load(tmp_path / "fit.nc").model == fit.model


def test_a_trend_is_noticed():
    with pytest.warns(lz.LifezooWarning, match="records in 80 trials, where independent trials would give 5.0"):
        lz.UpperRecords().extract(SERIES + np.arange(80) / 8, trials=True)


@pytest.mark.parametrize(
    "options, words",
    [
        ({"trials": [1, 5, 5]}, "must rise"),
        ({"trials": [2, 5, 6]}, "trial 1"),
        ({"trials": [1, 5, 9], "until": 8}, "until is 8"),
    ],
)
def test_bad_trials(options, words):
    with pytest.raises(lz.LifezooError, match=words):
        lz.UpperRecords().observe([1, 2, 3], **options)


def test_the_fan_is_the_law_of_the_maximum():
    known = lz.mle(lz.Model(lz.Normal, lz.UpperRecords().extract(SERIES, trials=True), TRUTH))
    median = lz.plots.records(known, SERIES, ahead=4000).lines[-1].get_ydata()
    assert median[[0, -1]] == pytest.approx([SERIES.max(), LAW.ppf(0.5 ** (1 / 4000))], rel=1e-3)
    periods, levels = lz.plots.return_level(known).lines[0].get_data()
    assert levels == pytest.approx(LAW.isf(1 / periods), abs=0.01)
    plt.close("all")


def test_the_command_and_its_report(tmp_path, capsys):
    (path := tmp_path / "cold.csv").write_text(
        "year,celsius\n" + "".join(f"{1900 + i},{x}\n" for i, x in enumerate(SERIES))
    )
    flags = "--time celsius --trials year --scheme lower-records-of-series --family normal --predict records-in:20"
    assert main(["fit", str(path), *flags.split(), "--report", str(tmp_path / "r.html")]) == 0
    page = (tmp_path / "r.html").read_text()
    assert "Records in 20 more trials" in capsys.readouterr().out
    assert "The next record will be" in page and "B10 life" not in page and "is not shown" not in page
