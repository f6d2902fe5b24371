import numpy as np
import pytest
from scipy import stats

import lifezoo as lz
from lifezoo.inference.planning import plans as planning

UNIT = {"shape": 1, "scale": 1}


@pytest.mark.parametrize(("n", "best_stage"), [(10, 3), (15, 4), (20, 4)])
def test_the_best_weibull_plans(n, best_stage):
    for criterion, stage in (("D", 2), (lz.Percentile(10), best_stage)):
        assert lz.plans(lz.Weibull, UNIT, n, 5, criterion)["scheme"][0].removed[stage - 1] == n - 5


def test_exponential_plans_have_closed_forms():
    table = lz.plans(lz.Exponential, {"scale": 2}, n=9, m=4, criterion="A")
    assert len(table) == 56 and table["criterion"].to_numpy() == pytest.approx(2**2 / 4, rel=1e-6)
    assert table["duration"].to_numpy() == pytest.approx(
        [2 * (1 / s.gammas()).sum() for s in table["scheme"]], rel=1e-6
    )


def test_simulated_figures_agree_with_exact_ones():
    schemes = [lz.TypeII(20, 10), lz.TypeIHybrid(20, 10, 1e9), lz.TypeI(20, 0.2)]
    table = lz.plans(lz.Weibull, UNIT, schemes=schemes, criterion="shape").set_index("scheme")
    exact, simulated, timed = (table.loc[scheme] for scheme in schemes)
    assert simulated["simulated"] and not exact["simulated"]
    assert [simulated["criterion"], simulated["duration"]] == pytest.approx(
        [exact["criterion"], exact["duration"]], rel=0.04
    )
    assert timed["failures"] == pytest.approx(20 * -np.expm1(-0.2), rel=0.04)


def test_the_search_finds_the_best_plan(monkeypatch):
    best = lz.plans(lz.LogNormal, {"sigma": 1, "scale": 1}, 16, 6, lz.Percentile(5))["scheme"][0]
    monkeypatch.setattr(planning, "ALL_UP_TO", 10)
    assert lz.plans(lz.LogNormal, {"sigma": 1, "scale": 1}, 16, 6, lz.Percentile(5))["scheme"][0] == best


def test_priors_are_averaged_over():
    table = lz.plans(lz.Exponential, {"scale": lz.priors.Gamma(100, 50)}, 3, 3, "duration")
    assert table["duration"][0] == pytest.approx(2 * 11 / 6, rel=0.03)


def test_demonstration():
    assert [lz.demonstration(*case) for case in ((0.8, 0.9), (0.9, 0.9), (0.9, 0.9, 1.5, 2), (0.9, 0.9, 1.5, 3))] == [
        11,
        22,
        10,
        7,
    ]
    units = lz.demonstration(0.95, 0.9, failures=2)
    assert stats.binom.cdf(2, units, 0.05) <= 0.1 < stats.binom.cdf(2, units - 1, 0.05)
    length = lz.demonstration(0.9, 0.95, shape=2, failures=1, units=12)
    assert stats.binom.cdf(1, 12, 1 - 0.9 ** (length**2)) == pytest.approx(0.05)


def test_impossible_requests():
    with pytest.raises(lz.LifezooError, match="m=6 failures cannot be seen among n=5"):
        lz.plans(lz.Weibull, UNIT, 5, 6)
    with pytest.raises(lz.LifezooError, match="needs the Weibull shape"):
        lz.demonstration(0.9, 0.9, length=2)
