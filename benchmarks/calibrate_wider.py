"""Coverage of 90% intervals for the trials of records and for random effects, with the truth drawn from the prior.

Part of `make calibrate`. Usage: calibrate_wider.py [replications]
"""

import sys

import numpy as np
from joblib import Parallel, delayed
from scipy import stats

import lifezoo as lz
from lifezoo.models.basics.errors import held_back

P = lz.priors
PROB = 0.9


def covers(unknown, value, rng):
    """For a count, the place of the value within its step is drawn, so that the chance is exact."""
    if hasattr(unknown, "pmf"):
        return abs(unknown.cdf(value) - rng.random() * unknown.pmf(value) - 0.5) < PROB / 2
    low, high = unknown.interval(PROB)
    return low < value < high


def records(family, lower, rng):
    """A series from SciPy, of which the first 40 trials are seen."""
    location, scale, shape = rng.normal(0, 1), rng.lognormal(0, 0.3), rng.normal(0, 0.15)
    priors = {"location": P.Normal(0, 1), "scale": P.LogNormal(0, 0.3), "shape": P.Normal(0, 0.15)}
    law = {
        lz.Normal: stats.norm(location, scale),
        lz.Logistic: stats.logistic(location, scale),
        lz.Gumbel: stats.gumbel_r(location, scale),
        lz.SmallestExtreme: stats.gumbel_l(location, scale),
        lz.GEV: stats.genextreme(-shape, location, scale),
        lz.GeneralizedPareto: stats.genpareto(shape, 0, scale),
    }[family]
    series, scheme = law.rvs(70, random_state=rng), lz.LowerRecords() if lower else lz.UpperRecords()
    model = lz.Model(
        family, scheme.extract(series[:40], trials=True), {name: priors[name] for name in family.parameters}
    )
    fit, last = lz.fit(model, "auto", seed=rng), model.sample.times[-1]
    later = len(scheme.extract(series, trials=True).times) - len(model.sample.times)
    beats = law.cdf(last) if lower else law.sf(last)
    share = rng.random() * beats
    low, high = fit.interval(lz.ReturnLevel(50, lower), PROB)
    return {
        "ReturnLevel": low < (law.ppf(0.02) if lower else law.isf(0.02)) < high,
        "Next": covers(fit.predict(lz.Next(1)), law.ppf(share) if lower else law.isf(share), rng),
        "TrialsToRecord": covers(fit.predict(lz.TrialsToRecord()), rng.geometric(beats), rng),
        "RecordsIn": covers(fit.predict(lz.RecordsIn(30)), later, rng),
    }


def effects(groups, size, rng):
    """Weibull lots that are censored at one time. The last lot is the new one."""
    shape, level, spread = rng.lognormal(0.5, 0.3), rng.normal(0, 0.5), abs(rng.normal(0, 0.7))
    scales, lot = np.exp(level + spread * rng.normal(size=groups + 1)), np.repeat(np.arange(groups), size)
    lives = scales[lot] * rng.weibull(shape, len(lot))
    sample = lz.read({"time": np.minimum(lives, 2), "failed": 1 * (lives < 2), "lot": lot}, covariates=["lot"])
    priors = {"shape": P.LogNormal(0.5, 0.3), "scale_Intercept": P.Normal(0, 0.5), "scale_sd(lot)": P.HalfNormal(0.7)}
    fit = lz.fit(lz.Model(lz.Weibull, sample, priors, "scale ~ (1 | lot)"), "auto", seed=rng, progressbar=False)
    (low, high), (least, most) = fit.interval("scale_sd(lot)", PROB), fit.at(lot=0).interval("scale", PROB)
    new = fit.at(lot=lz.NewGroup()).predict(lz.Future(lz.Complete(5), 2))
    return {
        "spread": low < spread < high,
        "a lot's scale": least < scales[0] < most,
        "a new lot": covers(new, np.sort(scales[-1] * rng.weibull(shape, 5))[1], rng),
    }


def replication(case, arguments, seed):
    with held_back():
        return case(*arguments, np.random.default_rng(seed))


CASES = {
    **{
        f"{family!r}, upper records": (records, (family, False))
        for family in (lz.Normal, lz.Gumbel, lz.GEV, lz.GeneralizedPareto)
    },
    **{f"{family!r}, lower records": (records, (family, True)) for family in (lz.Logistic, lz.SmallestExtreme)},
    "6 lots of 5": (effects, (6, 5)),
    "30 lots of 2": (effects, (30, 2)),
}


def main(reps=200):
    worst = 0.0
    for number, (name, case) in enumerate(CASES.items()):
        found = Parallel(-1)(delayed(replication)(*case, [number, seed]) for seed in range(reps))
        shares = {key: np.mean([each[key] for each in found]) for key in found[0]}
        worst = max(worst, *(abs(share - PROB) / np.sqrt(PROB * (1 - PROB) / reps) for share in shares.values()))
        print(f"{name:<36}", *(f"{key} {share:.3f} " for key, share in shares.items()), flush=True)
    print(f"Largest |z| {worst:.2f}.")
    return int(worst > 3.5)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
