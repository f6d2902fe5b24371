"""Speed against a hand-written PyMC model and against surpyval, as ratios within one run: `make bench`.

Each pair is timed in turns, so that a machine whose speed drifts slows both alike. Medians are reported.
"""

import itertools
import os
import platform
import subprocess
import sys
import warnings
from importlib.metadata import version

import baseline
import numpy as np
import speed_classical
import speed_large
import speed_structured
import speed_wider
from timing import in_turns, misses, peak_memory, report, seconds, timed

import lifezoo as lz
from lifezoo.inference.posterior import compat
from lifezoo.models.numerics import exponential_sums

P = lz.priors
TARGETS = {"rainfall-records": lz.Next(1), "fluid-30kv-progressive": lz.Removed(5, 1)}


def model(name, a=2.0):
    return lz.Model(lz.Weibull, lz.datasets.load(name), {"shape": P.Gamma(a, 1), "rate": P.Gamma(1, 1)})


def effective_rate(action):
    took, idata = timed(action)
    return min(compat.ess(idata.posterior[name].values, "bulk") for name in ("shape", "rate")) / took, took


def refits(name):
    """Returns the time of one hand-written fit. Both sides have met each hyperparameter before."""
    rows = []
    for seed, a in enumerate([2.0, 3.0] * 3):
        theirs, took = effective_rate(lambda a=a, seed=seed: baseline.fit(name, a, seed))
        ours = effective_rate(lambda a=a, seed=seed: lz.fit(model(name, a), seed=seed, progressbar=False).idata)[0]

        def quadrature(a=a):
            fit = lz.fit(model(name, a), "quadrature")
            return fit.summary(), fit.predict(TARGETS[name]).interval(0.95)

        rows.append((ours, theirs, took, in_turns(quadrature, rounds=5)[0]))
    ours, theirs, took, exact = np.median(rows[2:], axis=0)
    report(f"NUTS refit, effective draws/s: {name}", f"{ours:,.0f}", f"{theirs:,.0f}", ours / theirs, ">=", 50)
    report(f"Quadrature, summary, interval: {name}", seconds(exact), seconds(took), took / exact, ">=", 50)
    return took


def first_fit():
    script = (
        "import lifezoo as lz; P = lz.priors; sample = lz.datasets.load('rainfall-records');"
        "lz.fit(lz.Model(lz.Weibull, sample, {'shape': P.Gamma(2, 1), 'rate': P.Gamma(1, 1)}), seed=1).idata"
    )
    commands = [sys.executable, "-c", script], [sys.executable, baseline.__file__]
    ours, theirs = in_turns(
        *(lambda c=c: subprocess.run(c, check=True, capture_output=True) for c in commands), rounds=3
    )
    report("First NUTS fit in a new process", seconds(ours), seconds(theirs), ours / theirs, "<=", 1.25)


def against_surpyval():
    import surpyval

    x, weights = baseline.DATA["fluid-30kv-progressive"]
    data = {"x": np.append(x, x[4]), "c": [0] * 8 + [1], "n": [1] * 8 + [int(weights[4]) - 1]}
    ours, theirs = in_turns(
        lambda: lz.fit(model("fluid-30kv-progressive"), "quadrature").summary(),
        lambda: surpyval.Weibull.fit_bayes(**data).summary(),
        rounds=9,
    )
    report("Quadrature and summary, against surpyval", seconds(ours), seconds(theirs), theirs / ours, ">=", 5)


def large_samples():
    def fit(size):
        rng = np.random.default_rng(1)
        lives, limits = rng.weibull(2, size), rng.uniform(0, 2, size)
        sample = lz.life_data(lives[lives < limits], limits[lives >= limits])
        return lz.fit(lz.Model(lz.Weibull, sample), "quadrature").summary()

    large, small = in_turns(lambda: fit(100_000), lambda: fit(10_000), rounds=5)
    report("100,000 distinct times, against 10,000", seconds(large), seconds(small), large / small, "<=", 12)
    peak = peak_memory(lambda: fit(100_000))
    report("  its peak memory, in GB", f"{peak:.0f} MB", "", peak / 1000, "<=", 1)


def far_predictions():
    for name, (label, scheme, k) in itertools.product(
        TARGETS,
        [("900th of 1,000", lz.Complete(1000), 900), ("50th of 90, progressive", lz.Progressive([1, 0] * 30), 50)],
    ):
        rows = []
        for _ in range(25):  # a new fit and a new law each time, so that nothing is remembered
            exponential_sums._remembered.cache_clear()
            fits = {rank: lz.fit(model(name), "quadrature") for rank in (k, 1)}
            rows.append(
                [timed(lambda f=f, r=r, s=scheme: f.predict(lz.Future(s, r)).interval())[0] for r, f in fits.items()]
            )
        far, first = np.median(rows, axis=0)
        report(f"{label}, against the first: {name.split('-')[0]}", seconds(far), seconds(first), far / first, "<=", 10)


def study(one_fit):
    def run(reps, n_jobs=-1):
        return lz.study(
            lz.Weibull,
            {"shape": 2, "rate": 1},
            {"early": lz.Progressive([5] * 4 + [0] * 6)},
            {"gamma": model("rainfall-records").priors},
            targets=[lz.Future(lz.Complete(10), 1)],
            reps=reps,
            seed=1,
            n_jobs=n_jobs,
            progressbar=False,
        )

    took = timed(lambda: run(1000))[0]
    report(
        "Study of 1,000, against ten hand-written fits",
        seconds(took),
        seconds(10 * one_fit),
        took / (10 * one_fit),
        "<=",
        1,
    )
    few, many = (peak_memory(lambda reps=reps: run(reps, 1)) for reps in (40, 200))
    report(
        "  its peak memory at 200 replications, against 40", f"{many:.1f} MB", f"{few:.1f} MB", many / few, "<=", 1.5
    )


def explorer():
    for name, target in TARGETS.items():
        view = lz.explore(model(name), targets=[target])
        view.pin()
        slider, values = view.priors["shape"].sliders["shape"], itertools.cycle(np.linspace(2.2, 8, 10))
        took = in_turns(lambda s=slider, v=values: setattr(s, "value", next(v)), rounds=15)[0]
        report(f"Explorer move with a pin, drawn, in s: {name.split('-')[0]}", seconds(took), "", took, "<=", 0.3)


def main():
    warnings.simplefilter("ignore")
    packages = ", ".join(f"{name} {version(name)}" for name in ("pymc", "nutpie", "numpy", "surpyval"))
    print(f"Python {platform.python_version()}, {packages}; {os.cpu_count()} cores, {platform.machine()}\n")
    print(f"{'':<62}{'lifezoo':>12}{'against':>12}{'ratio':>9} target")
    one_fit = min(refits(name) for name in TARGETS)
    study(one_fit)
    for part in (first_fit, against_surpyval, large_samples, far_predictions, explorer):
        part()
    speed_structured.main(one_fit)
    speed_large.main(one_fit)
    speed_wider.main()
    speed_classical.main(one_fit)
    return int(bool(misses))


if __name__ == "__main__":
    sys.exit(main())
