"""Several lines on one test."""

import numpy as np
import pytest
from cases import JOINT_SCHEMES, exact, name_of
from scipy import stats

import lifezoo as lz

PLAN = lz.JointProgressive({"A": 4, "B": 5}, [2, 0, 1, 2])
TIMES, GROUPS = [1, 2, 3, 5], list("ABAB")
SAMPLE = PLAN.observe(TIMES, GROUPS, [{"A": 1, "B": 1}, {}, {"B": 1}, {}])
TRUTH = {"shape": 1.7, "scale_Intercept": 0.0, "scale_group[B]": np.log(2)}


def by_hand(scheme, rng):
    running = [
        (scale * rng.weibull(1.7), line)
        for (line, size), scale in zip(scheme.sizes, (1, 2), strict=True)
        for _ in range(size)
    ]
    failures, early = [], 0
    for count in scheme.removals()[:-1]:
        failures.append(running.pop(running.index(min(running))))
        early += sum(running.pop(rng.integers(len(running)))[1] == "A" for _ in range(count))
    failures.append(min(running))
    return failures[-1][0], sum(line == "A" for _, line in failures), early


@pytest.mark.parametrize("scheme", JOINT_SCHEMES, ids=name_of)
def test_simulator_against_the_real_experiment(scheme):
    rng = np.random.default_rng(1)
    real = [by_hand(scheme, rng) for _ in range(500)]
    runs = [scheme.simulate(lz.Weibull, TRUTH, rng, "scale ~ group").data for _ in range(500)]
    ours = [(run["times"][-1], (run["groups"] == "A").sum(), run["withdrawn"][:-1, 0].sum()) for run in runs]
    for one, other in zip(np.transpose(real), np.transpose(ours), strict=True):
        assert stats.ks_2samp(one, other, method="asymp").pvalue > 1e-3


def test_each_line_has_its_own_time_on_test():
    best = lz.mle(lz.Model(lz.Exponential, SAMPLE, formula="scale ~ group"))
    assert best.at(group="A").estimate("scale") == pytest.approx((1 + 3 + 1 + 5) / 2, rel=1e-6)
    assert best.at(group="B").estimate("scale") == pytest.approx((2 + 5 + 1 + 3 + 5) / 2, rel=1e-6)
    # Stages keep their numbers, although line A has lost no unit at the second or the third.
    assert best.at(group="B").predict(lz.Removed(3)).estimate() == pytest.approx(3 + 8, rel=1e-4)
    assert best.at(group="A").predict(lz.Next(1)).estimate() == pytest.approx(5 + 5, rel=1e-4)
    with pytest.raises(lz.LifezooError, match="0 units withdrawn at stage 3"):
        best.at(group="A").predict(lz.Removed(3))


def test_other_ways_to_give_the_same_sample():
    assert PLAN.observe(TIMES, GROUPS, {"A": [1, 0, 0, 1], "B": [1, 0, 1, 1]}) == SAMPLE
    rows = SAMPLE.to_frame()[["time", "state", "count", "group"]]
    assert lz.read(rows, scheme=PLAN) == SAMPLE
    plan = lz.JointTypeII({"A": 4, "B": 5}, 4)
    assert lz.read({"hours": TIMES, "line": GROUPS}, scheme=plan, covariates="line") == plan.observe(
        TIMES[::-1], GROUPS[::-1]
    )


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: PLAN.observe(TIMES, GROUPS), "which lines the withdrawn units"),
        (lambda: PLAN.observe(TIMES, list("ABAC"), SAMPLE.data["withdrawn"]), "'C'"),
        (lambda: PLAN.observe(TIMES, GROUPS, [{"A": 1}, {}, {"B": 1}, {}]), "At failure 1 the plan withdraws 2"),
        (lambda: PLAN.observe(TIMES, GROUPS, [{"A": 2}, {}, {"A": 1}, {}]), "Line A has 4 units, but 5"),
        (lambda: PLAN.observe(TIMES, GROUPS, [{"A": 1, "B": 1}, {}, {"B": 1}, {"B": 2}]), "1 of A, 1 of B"),
        (lambda: lz.JointProgressive({"A": 4, "B": 5}, [1, 1]), "accounts for 4 units"),
        (lambda: lz.JointTypeII([4, 5], 3), "sizes must name two or more lines"),
    ],
)
def test_bad_input(make, words):
    with pytest.raises(lz.LifezooError, match=words):
        make()


def test_the_whole_test_is_run_again_for_checks_and_studies():
    scheme = JOINT_SCHEMES[1]
    sample = scheme.simulate(lz.Weibull, TRUTH, 1, "scale ~ group")
    fit = lz.fit(lz.Model(lz.Weibull, sample, formula="scale ~ group"), "auto", seed=1)
    assert lz.goodness_of_fit(fit, seed=1).p_value > 0.01
    study = lz.study(
        lz.Weibull, TRUTH, [scheme], quantities=["shape"], reps=4, seed=1, formula="scale ~ group", progressbar=False
    )
    assert study.table["failed"].max() == 0
    with pytest.warns(lz.LifezooWarning, match="group"):
        exact(lz.Weibull, sample)
