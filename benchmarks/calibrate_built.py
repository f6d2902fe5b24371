"""Coverage of 90% intervals for built and edged families, and hybrid and joint schemes, under the prior.

Part of `make calibrate`. Usage: calibrate_built.py [replications]
"""

import sys
import warnings
from pathlib import Path

import numpy as np

import lifezoo as lz

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from cases import BASE, JOINT_SCHEMES, MORE_FAMILIES, MORE_SCHEMES, priors_near


def cases():
    """The name, family, scheme, priors and further arguments of each study."""
    for family, (truth, *_) in MORE_FAMILIES.items():
        priors = priors_near(truth) | dict.fromkeys(family.proportions, lz.priors.Beta(12, 4))
        known = {name: truth[name] for name in list(truth)[: max(len(truth) - 2, 0)]}  # two are free
        scheme = lz.TypeI(20, 3) if "fraction" in truth else lz.Progressive([2, 0, 0, 1, 0, 0, 0, 3])
        yield repr(family), family, scheme, priors | known, {}
    for scheme in MORE_SCHEMES:
        yield type(scheme).__name__, lz.Weibull, scheme, priors_near(BASE), {}
    lines = {"shape": 1.7, "scale_Intercept": lz.priors.Normal(1, 0.5), "scale_group[B]": lz.priors.Normal(0, 0.5)}
    for scheme in JOINT_SCHEMES:
        yield type(scheme).__name__, lz.Weibull, scheme, lines, {"formula": "scale ~ group", "at": {"group": "B"}}


def main(reps=100):
    warnings.simplefilter("ignore", lz.LifezooWarning)
    rows = []
    for seed, (name, family, scheme, priors, options) in enumerate(cases()):
        options |= {"reps": reps, "seed": seed, "prob": 0.9, "progressbar": False}
        questions = [lz.Percentile(20)], lz.AbsoluteError(), [lz.Future(lz.Complete(12), 2)]
        table = lz.study(family, "prior", [scheme], {"prior": priors}, *questions, **options).table
        table = table[table["estimator"] != "MLE"]
        rows.append(table["coverage"].to_numpy())
        print(f"{name:<52}", *(f"{value:.3f}" for value in rows[-1]), f"failed {table['failed'].max()}", flush=True)
    worst = np.abs(np.array(rows) - 0.9).max() / np.sqrt(0.09 / reps)
    print(f"Percentiles {np.mean(rows, 0)[0]:.3f}, future values {np.mean(rows, 0)[1]:.3f}. Largest |z| {worst:.2f}.")
    return int(not worst <= 4)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
