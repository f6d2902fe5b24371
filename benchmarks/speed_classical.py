"""The speed of the bootstrap, profiles and plans. Part of `make bench`."""

import numpy as np
from scipy import stats
from timing import in_turns, report, seconds

import lifezoo as lz

SCHEME = lz.Progressive([0, 0, 3, 0, 3, 0, 0, 5])
MODEL = lz.Model(lz.Weibull, SCHEME.observe([0.19, 0.78, 0.96, 1.31, 2.78, 4.85, 6.5, 7.35]))


def bootstrap():
    samples = [SCHEME.simulate(lz.Weibull, lz.mle(MODEL).parameters, seed).times for seed in range(50)]

    def scipy_fits():
        for times in samples:
            stats.weibull_min.fit(stats.CensoredData(times, right=np.repeat(times, SCHEME.removed)), floc=0)

    ours, theirs = in_turns(lambda: lz.mle(MODEL).interval("shape", method="bootstrap-p"), scipy_fits, rounds=2)
    theirs *= 2000 / len(samples)
    report("2,000 bootstrap replicates, against SciPy's fits", seconds(ours), seconds(theirs), theirs / ours, ">=", 10)


def main(one_fit):
    bootstrap()
    best = lz.mle(MODEL)
    ours, once = in_turns(lambda: best.interval(lz.Percentile(10), method="profile"), lambda: lz.mle(MODEL), rounds=9)
    report("Profile interval of a percentile, against one MLE", seconds(ours), seconds(once), ours / once, "<=", 20)
    took = in_turns(lambda: lz.plans(lz.Weibull, {"shape": 1, "scale": 1}, 20, 5), rounds=3)[0]
    report("All 3,876 plans, against one baseline fit", seconds(took), seconds(one_fit), took / one_fit, "<=", 1)
