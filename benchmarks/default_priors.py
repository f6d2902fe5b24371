"""Do the default priors overrule the data? Part of `make calibrate`.

At fixed true values over each family's practical range, a 95% interval must cover the truth, or the fit
must warn, in at least 88% of samples. At ordinary values, under 5% of fits may warn.
Usage: default_priors.py [replications] [family]
"""

import sys

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from tqdm import tqdm

import lifezoo as lz
from lifezoo.models.basics.errors import held_back

SCHEMES = {"30 of 30": lz.Complete(30), "5 of 30": lz.TypeII(30, 5)}
# The parameter that has a proper default prior, its ordinary values, and its extreme ones.
RANGES = {
    "weibull": ("shape", [0.5, 1.5, 4], [0.3, 10, 20, 40]),
    "inverse-weibull": ("shape", [0.7, 3], [0.3, 10, 40]),
    "log-logistic": ("shape", [1, 4], [0.3, 10, 40]),
    "lognormal": ("sigma", [0.3, 1.5], [0.02, 0.1, 4]),
    "gamma": ("shape", [0.5, 10], [0.1, 100, 2000]),
    "gompertz": ("shape", [0.001, 0.5], [1e-7, 1e-5, 3]),
    "generalized-exponential": ("power", [0.5, 10], [0.1, 1000, 1e5]),
    "burr-x": ("power", [0.5, 10], [0.1, 1000]),
    "generalized-inverted-exponential": ("power", [0.5, 10], [0.1, 1000]),
    "lomax": ("shape", [1, 3], [0.3, 10]),
    "chen": ("shape", [0.3, 1], [0.1, 3]),
    "burr-xii": ("power", [1], [0.1, 10]),
    "exponentiated-weibull": ("power", [1], [0.1, 10]),
}


def cell(family, name, value, ordinary, scheme, reps):
    truth = {key: 2.0 for key in lz.Model(family, lz.life_data([1])).priors} | {name: value}
    rows = []
    for seed in range(reps // 4 if len(truth) > 2 else reps):
        with held_back():
            fit = lz.fit(lz.Model(family, SCHEMES[scheme].simulate(family, truth, seed)), "quadrature")
            low, high = fit.interval(name)
        rows.append((low < value < high, bool(fit.notes)))
    covered, warned = np.array(rows).T
    either = (covered | warned).mean()
    # A miss is a figure more than two standard errors on the wrong side of its target.
    missed = either < 0.88 - 2 * np.sqrt(0.88 * 0.12 / len(rows))
    missed |= ordinary and warned.mean() > 0.05 + 2 * np.sqrt(0.05 * 0.95 / len(rows))
    return family, f"{name} {value:g}", scheme, ordinary, covered.mean(), warned.mean(), either, missed


def main(reps=200, only=None):
    cells = [
        (family, name, value, value in usual, scheme, int(reps))
        for family, (name, usual, extreme) in RANGES.items()
        for value in sorted(usual + extreme)
        for scheme in SCHEMES
        if only in (None, family)
    ]
    columns = ["family", "truth", "failures", "ordinary", "covered", "warned", "either", "missed"]
    rows = Parallel(-1, return_as="generator")(delayed(cell)(*each) for each in cells)
    table = pd.DataFrame(tqdm(rows, total=len(cells), disable=None), columns=columns)
    print(table.to_string(index=False, float_format="{:.3f}".format))
    return int(table["missed"].any())


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
