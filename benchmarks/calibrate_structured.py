"""Coverage of 90% intervals for models with covariates or causes, with the truth drawn from the prior.

Part of `make calibrate`. Usage: calibrate_structured.py [replications]
"""

import sys
import warnings

import numpy as np

import lifezoo as lz

P = lz.priors
SHAPE, SCALE = P.LogNormal(0.5, 0.4), P.LogNormal(1, 0.5)
LINE = {"shape": SHAPE, "scale_Intercept": P.Normal(1, 0.5)}
TWO = lz.Competing({"a": lz.Weibull, "b": lz.Weibull})
STEPS = lz.StepStress([1, 2, 3], [0.7, 1.2])
# The family, the scheme, the priors, and further arguments of the study.
CASES = {
    "a stress, progressive": (
        lz.Weibull,
        lz.combine(*(lz.Progressive([2, 0, 0, 0, 2]).at(volts=volts) for volts in (2, 4, 8))),
        LINE | {"scale_log(volts)": P.Normal(-1, 0.5)},
        {"formula": "scale ~ log(volts)", "at": {"volts": 1}},
    ),
    "two groups of records, two shapes": (
        lz.Weibull,
        lz.combine(*(lz.UpperRecords(6).at(site=site) for site in "AB")),
        {"shape_Intercept": P.Normal(0.5, 0.4), "scale_Intercept": P.Normal(1, 0.5)}
        | {"shape_site[B]": P.Normal(0, 0.3), "scale_site[B]": P.Normal(0, 0.5)},
        {"formula": ["scale ~ site", "shape ~ site"], "at": {"site": "B"}},
    ),
    "step stress": (
        lz.Weibull,
        lz.Complete(20).at(volts=STEPS),
        LINE | {"scale_log(volts)": P.Normal(-1, 0.4)},
        {"formula": "scale ~ log(volts)", "at": {"volts": STEPS}},
    ),
    "two causes, Type-II": (
        TWO,
        lz.TypeII(25, 18),
        {f"{c}_{n}": p for c in "ab" for n, p in (("shape", SHAPE), ("scale", SCALE))},
        {},
    ),
}


def main(reps=200):
    warnings.simplefilter("ignore", lz.LifezooWarning)
    worst = 0.0
    for seed, (name, (family, scheme, priors, options)) in enumerate(CASES.items()):
        questions = [lz.Percentile(10) if options else lz.Reliability(1), next(iter(priors))]
        options |= {"reps": reps, "seed": seed, "prob": 0.9, "progressbar": False}
        table = lz.study(
            family,
            "prior",
            [scheme],
            {"prior": priors},
            questions,
            lz.AbsoluteError(),
            [lz.Future(lz.Complete(5), 2)],
            **options,
        ).table
        table = table[table["estimator"] != "MLE"]
        worst = max(worst, ((table["coverage"] - 0.9).abs() / np.sqrt(0.09 / (reps - table["failed"]))).max())
        print(
            f"{name:<36}",
            *(f"{value:.3f}" for value in table["coverage"]),
            f"failed {table['failed'].max()}",
            flush=True,
        )
    print(f"Largest |z| {worst:.2f}.")
    return int(worst > 3.5)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
