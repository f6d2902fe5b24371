"""The speed of the bootstrap, profiles, plans and the ranking. Part of `make bench`."""

import contextlib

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


def ranking():
    from reliability.Fitters import Fit_Everything

    lives = 1000 * np.random.default_rng(1).weibull(2, 50)
    failed, running = lives[lives < 1200], np.full((lives >= 1200).sum(), 1200.0)
    plots = ("histogram_plot", "PP_plot", "probability_plot", "best_distribution_probability_plot")
    silent = {"print_results": False, **{f"show_{plot}": False for plot in plots}}
    with contextlib.redirect_stdout(None):  # it prints warnings
        ours, theirs = in_turns(
            lambda: lz.rank(lz.life_data(failed, running)), lambda: Fit_Everything(failed, running, **silent), rounds=3
        )
    report(
        "lz.rank of 50 units, against reliability's Fit_Everything",
        seconds(ours),
        seconds(theirs),
        ours / theirs,
        "<=",
        1,
    )


def main(one_fit):
    ranking()
    bootstrap()
    best = lz.mle(MODEL)
    ours, once = in_turns(lambda: best.interval(lz.Percentile(10), method="profile"), lambda: lz.mle(MODEL), rounds=9)
    report("Profile interval of a percentile, against one MLE", seconds(ours), seconds(once), ours / once, "<=", 20)
    took = in_turns(lambda: lz.plans(lz.Weibull, {"shape": 1, "scale": 1}, 20, 5), rounds=3)[0]
    report("All 3,876 plans, against one baseline fit", seconds(took), seconds(one_fit), took / one_fit, "<=", 1)
