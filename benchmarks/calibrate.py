"""Coverage of 90% intervals with the truth drawn from the prior, where it must be exact: `make calibrate`.

Every family meets every scheme, with a percentile and each kind of target that the scheme has.
Usage: calibrate.py [replications for each pair]
"""

import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import lifezoo as lz

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from cases import FAMILIES, SCHEMES, own_targets, priors_near

PROB = 0.9


def cell(family, scheme, reps, seed):
    truth = FAMILIES[family][0]
    # A third free parameter makes each fit twenty times dearer, so it is freed under one scheme only.
    fixed = dict(list(truth.items())[1:2]) if len(truth) == 3 and not isinstance(scheme, lz.TypeII) else {}
    table = lz.study(
        family,
        "prior",
        {"scheme": scheme},
        {"prior": priors_near(truth) | fixed},
        [lz.Percentile(30)],
        lz.AbsoluteError(),
        [lz.Future(scheme, 2), *own_targets(scheme)],
        reps,
        seed,
        prob=PROB,
        progressbar=False,
    ).table
    table = table[table["estimator"] != "MLE"]
    scored = reps - table["failed"]
    return pd.DataFrame(
        {
            "family": repr(family),
            "scheme": type(scheme).__name__,
            "target": table["quantity"].str.extract(r"(\w+)")[0],
            "scored": scored,
            "failed": table["failed"],
            "covered": (table["coverage"].fillna(0) * scored).round(),
        }
    )


def main(reps=40):
    warnings.simplefilter("ignore", lz.LifezooWarning)
    pairs = [(family, scheme) for family in FAMILIES for scheme in SCHEMES]
    rows = pd.concat(cell(*pair, reps, seed) for seed, pair in enumerate(pairs))
    worst = 0.0
    for key in ("family", "scheme", "target"):
        table = rows.groupby(key, sort=False)[["scored", "failed", "covered"]].sum()
        table["coverage"] = table.pop("covered") / table["scored"]
        # Intervals from one sample are not independent, so errors count samples, which overstates them a little.
        samples = (
            rows.groupby(list({key, "family", "scheme"}), sort=False)["scored"].max().groupby(key, sort=False).sum()
        )
        table["se"] = np.sqrt(PROB * (1 - PROB) / samples)
        table["z"] = (table["coverage"] - PROB) / table["se"]
        worst = max(worst, table["z"].abs().max())
        print(table.to_string(float_format="{:.3f}".format), end="\n\n")
    used = rows[rows["scored"] > 0]
    smallest = min(stats.binomtest(int(row.covered), int(row.scored), PROB).pvalue for row in used.itertuples())
    print(
        f"Overall {rows['covered'].sum() / rows['scored'].sum():.4f} of {rows['scored'].sum():,} intervals. "
        f"Largest |z| {worst:.2f}."
    )
    print(f"Smallest p-value of {len(used)} single cells: {smallest:.2g}.")
    return int(worst > 4 or smallest * len(used) < 0.01)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
