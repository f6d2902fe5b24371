import json

import numpy as np
import pytest
from cases import FLUID, exact
from scipy import stats

import lifezoo as lz
from lifezoo.cli import main

TIMES = np.random.default_rng(1).lognormal(3, 1, 600)


def test_differences_and_their_errors_against_scipy():
    table = lz.rank(lz.life_data(TIMES), ["weibull", lz.LogNormal])
    best, other = (law(*law.fit(TIMES, floc=0)) for law in (stats.lognorm, stats.weibull_min))
    gaps = 2 * (best.logpdf(TIMES) - other.logpdf(TIMES))
    expected = [gaps.sum(), gaps.std() * len(TIMES) ** 0.5, other.ppf(0.1)]
    assert list(table.loc["Weibull", ["delta_aic", "delta_se", "b10"]]) == pytest.approx(expected, rel=1e-4)
    assert table.verdict == "LogNormal fits best, and the next, Weibull, is worse."
    assert "fails the test of fit" in table["note"]["Weibull"] and table.verdict in table._repr_html_()

    listings = {"Weibull": TIMES, "LogNormal": TIMES[::-1]}
    compared = lz.compare({name: lz.mle(lz.Model(name, lz.life_data(times))) for name, times in listings.items()})
    assert list(compared.loc["Weibull", ["delta_aic", "delta_aic_se"]]) == pytest.approx(expected[:2], rel=1e-4)


def test_a_small_sample_cannot_choose_and_a_failure_is_a_row():
    table = lz.rank(FLUID)
    assert "cannot tell it apart" in repr(table) and table["aic"].dropna().is_monotonic_increasing
    assert np.isnan(table["aic"]["Lomax"]) and table["note"]["Lomax"].startswith("No MLE exists")


def test_the_order_does_not_depend_on_the_unit():
    hours, seconds = (lz.rank(lz.life_data(TIMES[:25] * unit))["delta_aic"].sort_index() for unit in (1, 3600))
    assert list(hours) == pytest.approx(list(seconds), abs=1e-4, nan_ok=True)


def test_with_no_failure_there_is_advice():
    assert "Weibayes" in lz.rank(lz.life_data([], [5, 8])).verdict


def test_bad_arguments():
    for options, message in (
        ({"families": []}, "empty"),
        ({"families": "cauchy"}, "cauchy"),
        ({"formula": "scale ~ x"}, "x"),
    ):
        with pytest.raises(lz.LifezooError, match=message):
            lz.rank(FLUID, **options)


def test_compare_gives_differences_in_loo():
    sample = lz.life_data(TIMES[:150])
    table = lz.compare({name: exact(name, sample, None) for name in ("weibull", "lognormal")})
    gap, error, in_aic = table.loc["weibull", ["elpd_diff", "diff_se", "delta_aic_se"]]
    assert gap == np.ptp(table["elpd_loo"]) and error == pytest.approx(in_aic / 2, rel=0.3)


def test_the_command(capsys):
    words = ["rank", "--dataset", "fluid-34kv", "--family", "weibull", "--family", "kumaraswamy"]
    assert main(words) == 0 and "B10 life" in capsys.readouterr().out
    assert main([*words, "--json"]) == 0
    weibull, bounded = json.loads(capsys.readouterr().out)["families"]
    assert weibull["aic"] == lz.mle(lz.Model(lz.Weibull, lz.datasets.load("fluid-34kv"))).aic and bounded["aic"] is None
