"""The speed of models with covariates or three parameters. Part of `make bench`."""

import warnings

import baseline
import numpy as np
import pandas as pd
from timing import in_turns, peak_memory, report, seconds, timed

import lifezoo as lz
from lifezoo.inference.posterior import compat

P = lz.priors
FORMULA, SLOPE = "scale ~ arrhenius(celsius)", "scale_arrhenius(celsius)"
PLAN = lz.combine(*(lz.TypeI(n, 5000).at(celsius=celsius) for n, celsius in ((100, 40), (20, 60), (15, 80))))
SAMPLE = PLAN.simulate(lz.LogNormal, {"sigma": 1, "scale_Intercept": -13.5, SLOPE: 0.63}, 1, FORMULA)
THREE_PRIORS = {"shape": P.Gamma(2, 1), "power": P.Gamma(2, 1), "scale": P.LogNormal(2, 2)}


def arrhenius(prior_mean):
    return lz.Model(lz.LogNormal, SAMPLE, {SLOPE: P.Normal(prior_mean, 0.5), "sigma": P.LogNormal(0, 1)}, FORMULA)


def accelerated_test():
    rows, frame = [], SAMPLE.to_frame()
    for seed, mean in enumerate([0.7, 0.8] * 3):
        took, theirs = timed(lambda mean=mean, seed=seed: baseline.fit_arrhenius(frame, mean, seed))
        chains, ours = timed(lambda m=mean, seed=seed: lz.fit(arrhenius(m), seed=seed, progressbar=False).idata)
        quick = in_turns(
            lambda m=mean: lz.fit(arrhenius(m), "auto").at(celsius=10).interval(lz.Percentile(1)), rounds=3
        )
        worth = [
            min(compat.ess(i.posterior[n].values, "bulk") for n in (b, "sigma"))
            for i, b in ((ours, SLOPE), (theirs, "slope"))
        ]
        rows.append((took, quick[0], worth[0] / chains, worth[1] / took))
    took, quick, ours, theirs = np.median(rows[2:], axis=0)
    report(
        f"Arrhenius fit by auto and B1 at use, {len(frame)} rows", seconds(quick), seconds(took), took / quick, ">=", 15
    )
    report("Arrhenius NUTS refit, effective draws/s", f"{ours:,.0f}", f"{theirs:,.0f}", ours / theirs, ">=", 30)
    return took


def three_parameters(one_fit):
    for family in (lz.ExponentiatedWeibull, lz.BurrXII, lz.ExponentiatedInverseWeibull):

        def answer(name, family=family):
            fit = lz.fit(lz.Model(family, lz.datasets.load(name)), "auto")
            return fit.summary(), fit.predict(lz.Future(lz.Complete(5), 1)).interval()

        took = max(in_turns(*(lambda name=name: answer(name) for name in baseline.DATA), rounds=5))
        report(f"{family!r} by auto, summary, interval", seconds(took), seconds(one_fit), one_fit / took, ">=", 8)


def explorer(arrhenius_fit):
    three = lz.Model(lz.ExponentiatedWeibull, lz.datasets.load("fluid-34kv"), THREE_PRIORS)
    by_hand = in_turns(lambda: baseline.fit_exponentiated_weibull(three.sample.times), rounds=3)[0]
    for label, view, name, field, theirs in (
        ("three parameters", lz.explore(three), "shape", "shape", by_hand),
        ("Arrhenius", lz.explore(arrhenius(0.7), at={"celsius": 10}), SLOPE, "mu", arrhenius_fit),
    ):
        box = view.priors[name].boxes[field]
        took = in_turns(lambda box=box: setattr(box, "value", box.value + 0.02), rounds=7)[0]
        report(f"Explorer move, drawn: {label}", seconds(took), seconds(theirs), theirs / took, ">=", 5)
        report("  the same, in s", seconds(took), "", took, "<=", 0.3)


def large_regression():
    from lifelines import WeibullAFTFitter

    def table(size):
        rng = np.random.default_rng(1)
        x = rng.normal(size=(size, 5))
        lives, limits = np.exp(x @ [0.5, -0.3, 0.2, 0, 0.1]) * rng.weibull(2, size), rng.uniform(0, 3, size)
        return pd.DataFrame(x, columns=list("abcde")).assign(time=np.minimum(lives, limits), failed=lives < limits)

    def ours(frame):
        frame = frame.sort_values("failed", ascending=False)
        failed = frame["failed"]
        sample = lz.life_data(frame["time"][failed], frame["time"][~failed], covariates=frame[list("abcde")])
        return lz.mle(lz.Model(lz.Weibull, sample, formula="scale ~ a + b + c + d + e")).summary()

    large, small = table(100_000), table(10_000)
    mine, theirs, tenth = in_turns(
        lambda: ours(large),
        lambda: WeibullAFTFitter().fit(large, "time", "failed").summary,
        lambda: ours(small),
        rounds=3,
    )
    report(
        "MLE, 100,000 rows and 5 covariates, against lifelines",
        seconds(mine),
        seconds(theirs),
        mine / theirs,
        "<=",
        0.5,
    )
    report("  against 10,000 rows", seconds(mine), seconds(tenth), mine / tenth, "<=", 12)
    peak = peak_memory(lambda: ours(large))
    report("  its peak memory, in GB", f"{peak:.0f} MB", "", peak / 1000, "<=", 1)


def main(one_fit):
    explorer(accelerated_test())
    three_parameters(one_fit)
    large_regression()


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    main(in_turns(lambda: baseline.fit("rainfall-records"), rounds=3)[0])
