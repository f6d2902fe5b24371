"""The level and the power of `goodness_of_fit`, at 5%. Part of `make calibrate`.

Usage: goodness.py [replications]
"""

import sys

import numpy as np
from joblib import Parallel, delayed
from scipy import stats

import lifezoo as lz
from lifezoo.models.basics.errors import held_back

TRUTH = {"shape": 2, "scale": 10}


def right(scheme, family="weibull", truth=TRUTH):
    return lambda rng: scheme.simulate(family, truth, rng)


def two_humps(rng):
    return lz.Complete().observe(np.where(rng.random(50) < 0.5, 10, 25) * rng.weibull(6, 50))


# The samples, the family that is fitted, and its known values.
LEVEL = {
    "Weibull, 10 complete": (right(lz.Complete(10)), "weibull", {}),
    "Weibull, 50 complete": (right(lz.Complete(50)), "weibull", {}),
    "Weibull, 20 of 60, progressive": (right(lz.Progressive([2] * 20)), "weibull", {}),
    "Weibull, 15 records": (right(lz.UpperRecords(15)), "weibull", {}),
    "Weibull, 50, both parameters known": (right(lz.Complete(50)), "weibull", TRUTH),
    "lognormal, 25 of 40": (right(lz.TypeII(40, 25), "lognormal", {"sigma": 0.7, "scale": 3}), "lognormal", {}),
    "Gompertz, 50 complete": (right(lz.Complete(50), "gompertz", {"shape": 0.3, "scale": 3}), "gompertz", {}),
}
POWER = {
    "two humps as a Weibull, 50": (two_humps, "weibull", {}),
    "lognormal as a Weibull, 50": (right(lz.Complete(50), "lognormal", {"sigma": 1, "scale": 3}), "weibull", {}),
    "lognormal as a Gompertz, 50": (right(lz.Complete(50), "lognormal", {"sigma": 1.5, "scale": 3}), "gompertz", {}),
    "a known scale that is 20% off, 50": (right(lz.Complete(50)), "weibull", {"shape": 2, "scale": 12}),
}


def rejects(make, family, known, seed):
    with held_back():
        fit = lz.fit(lz.Model(family, make(np.random.default_rng(seed)), known), "quadrature")
        return lz.goodness_of_fit(fit).p_value < 0.05


def anderson_darling(make, seed):
    """Stephens's test of a Weibull with both parameters fitted, at 5%."""
    logs = np.sort(np.log(make(np.random.default_rng(seed)).times))
    law, size = stats.gumbel_l(*stats.gumbel_l.fit(logs)), len(logs)
    statistic = -size - (2 * np.arange(size) + 1) @ (law.logcdf(logs) + law.logsf(logs[::-1])) / size
    return statistic * (1 + 0.2 / np.sqrt(size)) > 0.757


def main(reps=400):
    worst = 0.0
    for name, case in (LEVEL | POWER).items():
        share = np.mean(Parallel(-1)(delayed(rejects)(*case, seed) for seed in range(reps)))
        worst = max(worst, share * (name in LEVEL))
        line = f"{'level' if name in LEVEL else 'power'}  {name:<38}{share:.3f}"
        if name in POWER and case[1:] == ("weibull", {}):
            line += f"  (Anderson-Darling {np.mean([anderson_darling(case[0], seed) for seed in range(reps)]):.3f})"
        print(line, flush=True)
    return int(worst > 0.05 + 3 * np.sqrt(0.05 * 0.95 / reps))


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
