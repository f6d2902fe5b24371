"""Forecasts, repairs, replacement, systems and accelerated plans, against closed forms and simulation."""

import json
import pickle

import matplotlib.pyplot as plt
import numpy as np
import pytest
from cases import CAUSES_TRUTH, TWO_CAUSES, P
from scipy import integrate, optimize, stats

import lifezoo as lz
from lifezoo.cli import main

AGES, UNITS = np.array([6.0, 12, 18, 22, 30]), np.array([150, 140, 120, 90, 60])
FIELD = lz.life_data([2.5, 4, 7, 9, 11, 14, 16, 21], AGES, right_counts=UNITS)
LOG = {"engine": list("AAABBBBC"), "days": [5, 9, 20, 3, 3, 14, 16, 10], "repair": [1, 1, 0, 1, 1, 1, 0, 0]}
PLANNING = {"formula": "scale ~ arrhenius(celsius)", "at": {"celsius": 10}, "criterion": lz.Percentile(10)}
TRUTH = {"shape": 2, "scale_Intercept": -13, "scale_arrhenius(celsius)": 0.63}


def known(family, sample=FIELD, **values):
    return lz.mle(lz.Model(family, sample, values))


def test_every_row_of_a_forecast_against_simulated_fleets():
    fit, rng = lz.fit(lz.Model(lz.Weibull, FIELD), "auto"), np.random.default_rng(1)
    plan, p = (
        fit.forecast(6, step=2, limit=24, shipments=[100, 0, 400], cost=10),
        fit.core.posterior.sample(40_000, rng),
    )
    law, counts = stats.weibull_min(p.shape, scale=p.scale), np.zeros((6, 40_000))
    for age, alive in zip([*AGES, 0, -4], [*UNITS, 100, 400], strict=True):
        for period in range(6):
            start, end = np.clip(age + 2 * np.array([period, period + 1]), 0, 24)
            failed = rng.binomial(alive, -np.expm1(law.logsf(end) - law.logsf(start)))
            counts[period], alive = counts[period] + failed, alive - failed
    for prefix, drawn in (("", counts), ("cumulative_", counts.cumsum(axis=0))):
        assert plan.table[f"{prefix}mean"].to_numpy() == pytest.approx(drawn.mean(axis=1), rel=0.02)
        for name, level in (("lower", 0.025), ("upper", 0.975)):
            ends = plan.table[prefix + name].to_numpy()[:, None]
            assert ((drawn < ends).mean(axis=1) < level + 0.004).all() and (
                (drawn <= ends).mean(axis=1) > level - 0.004
            ).all()
    assert plan.table["cost_cumulative_mean"].iloc[-1] == pytest.approx(10 * plan.total.mean(), rel=1e-4)
    assert plan.plot().has_data() and "cost" in repr(plan)
    plt.close("all")


def test_a_count_of_lots_with_small_and_large_chances():
    ages, units = np.array([1.0, 5, 30, 60, 80]), np.array([900, 300, 20, 1, 4])
    law, wanted = stats.weibull_min(3, scale=50), np.ones(1)
    for age, count in zip(ages, units, strict=True):
        chance = 1 - law.sf(age + 12) / law.sf(age)
        wanted = np.convolve(wanted, stats.binom(count, chance).pmf(np.arange(count + 1)))
    best = known(lz.Weibull, lz.life_data(right=ages, right_counts=units), shape=3, scale=50)
    found = best.predict(lz.FailuresBy(12, further=True)).cdf(np.arange(100))
    assert found == pytest.approx(np.cumsum(wanted)[:100], abs=1e-10)


def test_all_the_groups_of_a_regression_share_their_doubt():
    young = lz.life_data([1, 2, 4, 4.5, 9], [3, 10], right_counts=[200, 60])
    sample = lz.combine(FIELD.at(plant="A"), young.at(plant="B"))
    fit, rng = lz.fit(lz.Model(lz.Weibull, sample, formula="scale ~ plant"), "auto", seed=1), np.random.default_rng(1)
    p, counts = fit.core.posterior.sample(100_000, rng), 0
    for in_b, age, alive in zip([0] * 5 + [1] * 2, [*AGES, 3, 10], [*UNITS, 200, 60], strict=True):
        law = stats.weibull_min(p.shape, scale=np.exp(p["scale_Intercept"] + in_b * p["scale_plant[B]"]))
        counts = counts + rng.binomial(alive, -np.expm1(law.logsf(age + 20) - law.logsf(age)))
    plan, limits = fit.forecast(4, step=5), np.array([8, 15, 30, 50])
    for total in (plan.total, fit.predict(lz.FailuresBy(20, further=True))):
        assert total.cdf(limits) == pytest.approx((counts <= limits[:, None]).mean(axis=1), abs=0.006)
    assert plan.table["mean"].sum() == pytest.approx(counts.mean(), rel=0.01)
    best = lz.mle(fit.model)
    apart = sum(best.at(plant=plant).forecast(4).table["mean"] for plant in "AB")
    assert best.forecast(4).table["mean"].to_numpy() == pytest.approx(apart.to_numpy())
    with pytest.raises(lz.LifezooError, match=r"fit.at\(plant="):
        fit.forecast(4, shipments=[100])


def test_the_repairs_of_a_fleet_whose_systems_differ():
    plan = lz.combine(*(lz.Repairs(10 + engine).at(engine=engine) for engine in range(6)))
    formula, truth = "scale ~ (1 | engine)", {"scale_Intercept": 0.5, "scale_sd(engine)": 0.7}
    model = lz.Model(lz.Exponential, plan.simulate(lz.Exponential, truth, 1, formula), formula=formula)
    fit = lz.fit(model, "auto", seed=1)
    rates = sum(fit.at(engine=engine).estimate("rate") for engine in range(6))
    assert fit.forecast(2).total.mean() == pytest.approx(2 * rates, rel=0.005)
    with pytest.raises(lz.LifezooError, match="doubt about each"):
        lz.mle(model).forecast(2)


def test_a_study_of_the_present_time_between_failures():
    study = lz.study(
        lz.Exponential, {"rate": 2}, [lz.Repairs(50)], None, [lz.MTBF(), "scale"], reps=3, seed=1, n_jobs=1
    )
    assert study.table["bias"][:2].to_numpy() == pytest.approx(study.table["bias"][2:].to_numpy(), rel=1e-4)


def test_a_limit_and_a_cause():
    best = known(lz.Exponential, rate=0.01)
    wanted = UNITS @ -np.expm1(-0.01 * np.clip(24 - AGES, 0, 12))
    assert best.predict(lz.FailuresBy(12, further=True, limit=24)).mean() == pytest.approx(wanted)
    assert best.predict(lz.FailuresBy(12, further=True, limit=1)).interval() == (0, 0)
    both = known(TWO_CAUSES, lz.life_data(right=[1.0], right_counts=1000), **CAUSES_TRUTH)
    share = (both.estimate(lz.Incidence("late", 3)) - both.estimate(lz.Incidence("late", 1))) / both.estimate(
        lz.Reliability(1)
    )
    for plan in (both.forecast(2, cause="late"), both.forecast(8, step=0.25, cause="late")):
        assert [plan.total.mean(), plan.table["mean"].sum()] == pytest.approx([1000 * share] * 2, rel=1e-5)


@pytest.mark.filterwarnings("ignore::lifezoo.LifezooWarning")
def test_the_bounds_of_a_forecast_cover():
    rng, priors, covered = np.random.default_rng(0), {"shape": P.LogNormal(0.4, 0.2), "scale": P.LogNormal(4, 0.3)}, []
    for _ in range(120):
        ages = np.repeat([4.0, 8, 12], 300)
        lives = np.exp(rng.normal(4, 0.3)) * rng.weibull(np.exp(rng.normal(0.4, 0.2)), 900)
        sample = lz.life_data(lives[lives <= ages], ages[lives > ages])
        row = lz.fit(lz.Model(lz.Weibull, sample, priors), "auto").forecast(9, limit=15, prob=0.8).table.loc[6]
        count = ((lives > ages) & (lives <= np.minimum(ages + 6, 15))).sum()
        covered.append(row["cumulative_lower"] <= count <= row["cumulative_upper"])
    assert 0.7 < np.mean(covered) < 0.93


def test_the_power_law_has_its_closed_form(tmp_path):
    ages = np.array([2.7, 10.3, 12.5, 30.6, 57.0, 57.0, 80.0])
    model = lz.Model(lz.Weibull, lz.Repairs(100).observe(ages))
    best, shape = lz.mle(model), 7 / np.log(100 / ages).sum()
    assert [best.estimate("shape"), best.estimate(lz.MTBF())] == pytest.approx([shape, 100 / 7 / shape], rel=1e-5)
    more = stats.poisson(7 * (1.5**shape - 1))
    assert best.predict(lz.FailuresBy(50, further=True)).cdf([0, 2]) == pytest.approx(more.cdf([0, 2]), rel=1e-5)
    assert best.predict(lz.Next(3)).sf(150) == pytest.approx(more.cdf(2), rel=1e-5)
    assert best.forecast(5, step=10).table["mean"].sum() == pytest.approx(more.mean(), rel=1e-5)
    lz.save(fit := lz.fit(model, "auto"), tmp_path / "fit.nc")
    assert lz.load(tmp_path / "fit.nc").model == model and lz.goodness_of_fit(fit).p_value > 0.05
    for work in (lambda: fit.estimate(lz.MeanLife()), fit.life_table, lambda: fit.replacement(1, 5)):
        with pytest.raises(lz.LifezooError, match="MTBF"):
            work()


def test_a_fleet_from_a_log(tmp_path):
    sample = lz.read(LOG, state="repair", failure_code=1, system="engine")
    best = lz.mle(lz.Model(lz.Exponential, sample))
    assert sample.tally == "5 repairs of 3 systems" and best.estimate("rate") == pytest.approx(5 / 46)
    assert best.at(engine="B").predict(lz.Next(1)).mean() == pytest.approx(16 + 46 / 5, rel=1e-5)
    assert best.plot().lines[-1].get_ydata()[-1] == pytest.approx(4 / 3 + 1 / 2)
    assert lz.rank(sample, ["weibull", "exponential"])["b10"]["Exponential"] == pytest.approx(46 / 5)
    lz.report(lz.fit(lz.Model(lz.Weibull, sample), "auto"), tmp_path / "r.html")
    assert "between failures" in (page := (tmp_path / "r.html").read_text()) and "is not shown" not in page
    for options in ({}, {"state": "repair", "failure_code": 1}):
        with pytest.raises(lz.LifezooError, match='system="engine"'):
            lz.read(LOG, **options)
    with pytest.raises(lz.LifezooError, match="after its end"):
        lz.read(LOG | {"days": [5, 29, 20, 3, 3, 14, 16, 10]}, state="repair", failure_code=1, system="engine")
    with pytest.warns(lz.LifezooWarning, match="no row for the end"):
        lz.read(LOG | {"repair": [1, 1, 1, 1, 1, 1, 0, 0]}, state="repair", failure_code=1, system="engine")
    plt.close("all")


def test_simulated_repairs_and_a_misfit():
    runs = [lz.Repairs(3).simulate(lz.Weibull, {"shape": 2, "scale": 1}, seed).failures for seed in range(500)]
    assert [np.mean(runs), np.var(runs)] == pytest.approx([9, 9], rel=0.15)
    worn = lz.Repairs(n=60).simulate(lz.Weibull, {"shape": 3, "scale": 1}, 1)
    assert lz.goodness_of_fit(lz.mle(lz.Model(lz.Exponential, worn))).p_value < 0.01


@pytest.mark.parametrize(
    "family, law", [(lz.Weibull, stats.weibull_min(2.5, scale=1000)), (lz.Gamma, stats.gamma(2.5, scale=1000))]
)
def test_the_best_age(family, law):
    def cost(age):
        return (law.sf(age) + 9 * law.cdf(age)) / integrate.quad(law.sf, 0, age)[0]

    wanted, found = (
        optimize.minimize_scalar(cost, bounds=(10, 5000)),
        known(family, shape=2.5, scale=1000).replacement(1, 9),
    )
    assert [found.age, found.cost_rate, found.saving] == pytest.approx(
        [wanted.x, wanted.fun, 1 - wanted.fun * law.mean() / 9], rel=1e-4
    )
    assert found.plot().has_data()
    worn_in = known(family, shape=0.9, scale=1000).replacement(1, 9)
    assert worn_in.age == np.inf and "Run to failure" in repr(worn_in)
    plt.close("all")


def test_systems_of_known_parts():
    a, b = stats.weibull_min(2, scale=10), stats.expon(scale=20)
    pump, t = known(lz.Weibull, shape=2, scale=10), 7.0
    two = lz.system([pump, pump, b], k=2)
    assert two.estimate(lz.Reliability(t)) == pytest.approx(a.sf(t) ** 2 + 2 * a.sf(t) * a.cdf(t) * b.sf(t))
    assert two.importance(t)["birnbaum"]["part2"] == pytest.approx(2 * a.sf(t) * a.cdf(t))
    nested = lz.system({"pumps": lz.system([pump] * 9, k=3), "valve": b})
    assert nested.estimate(lz.MeanLife()) == pytest.approx(
        integrate.quad(lambda x: stats.binom.sf(2, 9, a.sf(x)) * b.sf(x), 0, 99)[0], rel=1e-5
    )
    first = lz.system([b, b]).predict(lz.Future(lz.Complete(50), 1))
    assert first.interval() == pytest.approx(stats.expon(scale=0.2).interval(0.95), rel=1e-5)


def test_systems_of_uncertain_parts():
    models = [
        lz.Model(lz.Exponential, lz.Complete().observe(t), {"rate": P.Gamma(2, 1)}) for t in ([1, 2, 3], [0.5, 2.5, 3])
    ]
    one, other = (lz.fit(model, "auto") for model in models)
    assert lz.system([one, one]).estimate(lz.Reliability(1)) == pytest.approx((7 / 9) ** 5, rel=1e-4)
    both = lz.system([one, other])
    assert both.interval(lz.Hazard(1)) == pytest.approx(stats.gamma(10, scale=1 / 7).interval(0.95), rel=1e-2)
    assert (
        "matters most" in repr(both)
        and both.plot().has_data()
        and pickle.loads(pickle.dumps(both)).life_table().shape == (3, 3)
    )
    classical = lz.system(list(map(lz.mle, models)))
    assert classical.standard_error(lz.Hazard(1)) == pytest.approx((2 * 0.25 / 3) ** 0.5, rel=1e-4) and "B10" in repr(
        classical
    )
    plt.close("all")


def test_accelerated_plans_against_the_information_of_simulated_tests():
    best = lz.accelerated_plans(lz.Weibull, TRUTH, **PLANNING, highest={"celsius": 80}, n=200, stop=5000)
    assert best["plan"].tolist() == ["two levels", "three levels"] and "factor of" in best["precision"][0]
    runs = (best["scheme"][0].simulate(lz.Weibull, TRUTH, seed, PLANNING["formula"]) for seed in range(30))
    fits = [lz.mle(lz.Model(lz.Weibull, run, formula=PLANNING["formula"])).at(celsius=10) for run in runs]
    variances = [(fit.standard_error(lz.Percentile(10)) / fit.estimate(lz.Percentile(10))) ** 2 for fit in fits]
    assert np.mean(variances) == pytest.approx(best["criterion"][0], rel=0.15)
    hot, even = (
        lz.combine(lz.TypeI(100, 5000).at(celsius=low), lz.TypeI(100, 5000).at(celsius=80)) for low in (80, 40)
    )
    others = lz.plans(lz.Weibull, TRUTH, schemes=[hot, even], **PLANNING)
    assert best["criterion"][0] < others["criterion"][0] and "cannot estimate" in others["precision"][1]
    vague = TRUTH | {"shape": P.between(1.5, 3)}
    assert len(lz.accelerated_plans(lz.Weibull, vague, **PLANNING, highest={"celsius": 80}, n=50, stop=5000)) == 2


def test_the_command(tmp_path, capsys):
    FIELD.to_frame()[["time", "state", "count"]].to_csv(path := tmp_path / "field.csv", index=False)
    flags = [str(path), "--periods", "3", "--limit", "24", "--shipments", "100,100", "--cost", "150"]
    assert main(["forecast", *flags, "--json"]) == 0
    wanted = lz.fit(lz.Model(lz.Weibull, FIELD), "auto").forecast(3, limit=24, shipments=[100, 100]).table["mean"]
    assert [row["mean"] for row in json.loads(capsys.readouterr().out)["periods"]] == pytest.approx(wanted.tolist())
    assert main(["forecast", *flags, "--plot", str(tmp_path / "f.png")]) == 0 and (tmp_path / "f.png").exists()


@pytest.mark.parametrize(
    "work, words",
    [
        (lambda fit: fit.forecast(3, shipments=[-5]), "shipments: row 1"),
        (lambda fit: fit.forecast(3, shipments=["100", "x"]), "row 2 is 'x'"),
        (lambda fit: fit.forecast(3, cost=-1), "cost must be at least 0"),
        (lambda fit: fit.replacement(planned=5, unplanned=1), "below the planned"),
        (lambda fit: lz.system([fit, fit], k=3), "k=3"),
        (
            lambda _: lz.system([known(lz.Exponential, lz.read({unit: [1, 2]})) for unit in ("hours", "days")]),
            "different units",
        ),
        (lambda _: lz.Repairs(10).observe([3, 12]), "after the end"),
    ],
)
def test_refusals(work, words):
    with pytest.raises(lz.LifezooError, match=words):
        work(known(lz.Weibull))


def test_a_column_called_repair_says_which_rows_are_ends():
    assert lz.read("engine,days,repair\nA,5,1\nA,9,0\nB,7,0", system="engine").tally == "1 repair of 2 systems"
    one = "hours,repair\n5,1\n40,1\n43,1\n150,0"
    assert lz.read(one, scheme="repairs").scheme == lz.Repairs(150)
    with pytest.warns(lz.LifezooWarning, match='scheme="repairs"'):
        lz.read(one, state="repair", failure_code=1)
    with pytest.raises(lz.LifezooError, match="the system is repaired at 200, after its end"):
        lz.read(one + "\n200,1", scheme="repairs")


def test_replicates_of_unequal_length_are_refused():
    fit = lz.fit(lz.Model(lz.Exponential, lz.Repairs(100).observe([5, 21, 40, 44, 71, 93])), "auto", draws=50, seed=1)
    with pytest.raises(lz.LifezooError, match="another number of repairs"):
        fit.to_arviz(posterior_predictive=True)
