"""Life tables, the warnings about priors, and the slips of a new user."""

import numpy as np
import pytest
from scipy import stats

import lifezoo as lz

FLUID = lz.datasets.load("fluid-34kv")
RARE = lz.life_data([4, 9, 13, 25, 38, 70], right=[400], right_counts=[54])


def test_a_life_table_starts_at_zero_and_lists_each_group():
    sample = lz.combine(lz.life_data([3, 5, 9]).at(lot="A"), lz.life_data([12, 20, 31]).at(lot="B"))
    best = lz.mle(lz.Model(lz.Exponential, sample, formula="scale ~ lot"))
    table = best.life_table(times=[0, 10], percentiles=[])
    assert table.loc["B"].equals(best.at(lot="B").life_table(times=[0, 10], percentiles=[]))
    assert table["MLE"].tolist() == pytest.approx([1, np.exp(-30 / 17), 1, np.exp(-10 / 21)])


def test_an_infinite_life_has_a_lower_limit_if_so_many_may_fail():
    best = lz.mle(lz.Model(lz.Limited(lz.Exponential), RARE))
    table = best.life_table(percentiles=[15, 50])
    estimate, lower, upper = table.loc["B15 life"]
    assert estimate == upper == np.inf and np.isinf(table.loc["Median life"]).all()
    assert best.interval(lz.Reliability(lower), method="profile")[0] == pytest.approx(0.85, abs=1e-4)


@pytest.mark.parametrize("seed", range(3))
def test_the_density_of_a_life_that_may_never_end_is_drawn(seed):
    fit = lz.fit(lz.Model(lz.Limited(lz.Weibull), RARE), "auto", seed=seed)
    assert np.isfinite(lz.plots.predictive(fit, lz.Future(lz.Complete(1), 1)).lines[0].get_xydata()).all()


@pytest.mark.parametrize("term", ["volts", "log(volts)", "I(-volts)"])
def test_a_slope_that_only_the_prior_decides(term):
    def model(volts):
        sample = lz.life_data([5, 8, 12], [20, 20], covariates={"volts": [3, 3, 3, *volts]})
        return lz.Model(lz.Exponential, sample, formula=f"scale ~ {term}")

    with pytest.warns(lz.LifezooWarning, match="the prior decides"):
        lz.fit(model([1, 2]), "auto", seed=1)
    with pytest.raises(lz.NoMLEError, match="too few conditions"):
        lz.mle(model([1, 2]))
    assert not lz.fit(model([2, 4]), "auto", seed=1).notes  # suspensions on both sides bound the slope


def test_a_life_for_each_step():
    sample = lz.TypeI(6, 30).observe([4, 9, 12, 15]).at(volts=lz.StepStress([1, 2], [10]))
    model = lz.Model(lz.Exponential, sample, formula="scale ~ C(volts)")
    assert [lz.mle(model).at(volts=v).estimate("scale") for v in (1, 2)] == pytest.approx([53 / 2, 47 / 2])
    assert not lz.fit(model, "auto", seed=1).notes


def test_a_firm_prior_is_questioned_only_far_from_the_data():
    with pytest.warns(lz.LifezooWarning, match="so firm"):
        lz.fit(lz.Model(lz.Weibull, FLUID, {"shape": lz.priors.between(1.3, 1.32)}), "auto")
    assert not lz.fit(lz.Model(lz.Weibull, FLUID, {"shape": lz.priors.between(0.95, 0.96)}), "auto").notes


def test_a_wald_interval_that_passes_the_first_failure():
    best = lz.mle(lz.Model(lz.Threshold(lz.Exponential), lz.life_data([112, 131, 160, 205, 290])))
    with pytest.warns(lz.LifezooWarning, match="allows at most 112"):
        best.interval("threshold")


def test_a_family_takes_arrays():
    shapes, scales = np.array([[0.5], [2]]), [1, 3, 9]
    ours, theirs = lz.Weibull(shape=shapes, scale=scales), stats.weibull_min(shapes, scale=scales)
    assert ours.sf(2) == pytest.approx(theirs.sf(2)) and ours.mean() == pytest.approx(theirs.mean())
    assert len(np.unique(ours.rvs(seed=1) / ours.ppf(0.5))) == 6
    with pytest.raises(lz.LifezooError, match="above 0"):
        lz.Weibull(shape=[1, -1], scale=1)


@pytest.mark.parametrize(
    ("slip", "cure"),
    [
        (lambda: lz.Model(lz.Weibull, FLUID, "scale ~ volts"), "formula='scale ~ volts'"),
        (lambda: lz.Model(FLUID, lz.Weibull), "family comes first"),
        (lambda: lz.Model(lz.Weibull(shape=2, scale=1), FLUID), "known values as priors"),
        (lambda: lz.Weibull(2, 10), r"Weibull\(shape=…, scale=…\)"),
        (lambda: lz.fit(lz.Weibull, FLUID), r"lz.Model\("),
    ],
)
def test_a_slip_is_answered_with_the_right_call(slip, cure):
    with pytest.raises(lz.LifezooError, match=cure):
        slip()
