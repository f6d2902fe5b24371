"""Extreme values, random effects and fleets. Part of `make bench`."""

import warnings

import numpy as np
from scipy import stats
from speed_large import answers, by_hand, weibull
from timing import in_turns, report, seconds

import lifezoo as lz


def extremes(seed):
    levels = stats.genextreme(0.05, 3.9, 0.2).rvs(65, random_state=seed)

    def written(pm):
        location, scale = pm.Flat("location", initval=3.9), pm.LogNormal("scale", -1.5, 1.5)
        shape = pm.Normal("shape", 0, 0.5, initval=0.01)
        logs = pm.math.log(1 + shape * (levels - location) / scale)
        return -pm.math.log(scale) - (1 + 1 / shape) * logs - pm.math.exp(-logs / shape)

    def ours():
        fit = lz.fit(lz.Model(lz.GEV, lz.Complete().observe(levels)), "auto", seed=1)
        return fit.interval(lz.ReturnLevel(100))

    return by_hand(written), ours


def effects(seed, count=38):
    """Two units of each group, with two covariates."""
    rng, group = np.random.default_rng(seed), np.repeat(np.arange(count), 2)
    x = {"age": rng.normal(size=count)[group], "female": rng.integers(2, size=count)[group]}
    lives = np.exp(0.8 * x["female"] + rng.normal(0, 0.6, count)[group]) * rng.weibull(1.2, len(group))
    times, failed = np.minimum(lives, 3), (lives < 3).astype(int)

    def written(pm):
        slopes = sum(pm.Normal(name, 0, 5) * column for name, column in x.items())
        own = pm.HalfNormal("sd", 1) * pm.Normal("scores", shape=count)
        return weibull(pm, pm.Flat("level") + slopes + own[group], times, failed)

    def ours():
        sample = lz.read({"time": times, "failed": failed, "group": group, **x}, covariates=["group", *x])
        return answers(lz.Weibull, sample, "scale ~ age + female + (1 | group)", group=lz.NewGroup(), age=0, female=1)

    return by_hand(written), ours


def warranty():
    """A million units in 60 monthly lots, with their returns by month of age."""
    rng, law, rows = np.random.default_rng(1), stats.weibull_min(1.4, scale=400), []
    for age in range(1, 61):
        counts = rng.multinomial(16_667, np.diff(law.cdf([*range(age + 1), np.inf])))
        rows += zip(range(age + 1), [*range(1, age + 1), np.inf], counts, strict=True)
    start, end, count = np.array([row for row in rows if row[2]]).T
    return lz.fit(lz.Model(lz.Weibull, lz.read({"start": start, "end": end, "count": count})), "auto")


def main():
    for label, case, target in (
        ("GEV of 65 values, and a return level", extremes, 10),
        ("38 random effects", effects, 3),
    ):
        theirs, ours = np.median([in_turns(*case(seed), rounds=1) for seed in range(5)], axis=0)
        report(f"{label}, against by hand", seconds(ours), seconds(theirs), theirs / ours, ">=", target)
    short, long = in_turns(effects(1, 100)[1], effects(1, 1000)[1], rounds=3)
    report("1,000 random effects, against 100", seconds(long), seconds(short), long / short, "<=", 12)
    fleet = warranty()
    one, all_periods = in_turns(
        lambda: fleet.predict(lz.FailuresBy(36, further=True)).interval(), lambda: fleet.forecast(36).table, rounds=5
    )
    report(
        "Forecast of 36 months, against one FailuresBy", seconds(all_periods), seconds(one), all_periods / one, "<=", 5
    )
    part = lz.fit(lz.Model(lz.Weibull, lz.TypeII(30, 12).simulate(lz.Weibull, {"shape": 2, "scale": 9}, 1)), "auto")
    for label, work in (
        ("Forecast of 12 periods", lambda: part.forecast(12).table),
        ("Age for replacement", lambda: part.replacement(1, 8).age),
        ("Life table of two out of three", lambda: lz.system([part] * 3, k=2).life_table()),
    ):
        took = in_turns(work, rounds=3)[0]
        report(f"{label}, in s", seconds(took), "", took, "<=", 1)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    main()
