"""Coverage of each 95% interval for a Weibull at 8 and at 30 failures. Part of `make calibrate`.

Usage: interval_coverage.py [replications]
"""

import sys

import lifezoo as lz

if __name__ == "__main__":
    table = lz.study(
        lz.Weibull,
        {"shape": 1.5, "scale": 1},
        {"8 of 16": lz.TypeII(16, 8), "30 of 60": lz.TypeII(60, 30)},
        quantities=["shape", lz.Percentile(10)],
        methods=[],
        intervals=["wald", "log", "profile", "bootstrap-p", "bootstrap-t", "equal", "hdi"],
        bootstrap_reps=199,
        reps=int(sys.argv[1]) if sys.argv[1:] else 400,
        seed=1,
    ).table
    print(table.pivot_table("coverage", "estimator", ["scheme", "quantity"], sort=False).round(3).to_string())
    print(f"At most {table['failed'].max()} replications of a row failed.")
