"""Larger models beside hand-written ones, and how the cost grows with their size. Part of `make bench`."""

import logging
import warnings

import baseline
import numpy as np
import pandas as pd
from scipy.optimize import minimize
from timing import in_turns, peak_memory, report, seconds

import lifezoo as lz

KUMARASWAMY_WEIBULL = "1 - (1 - (1 - exp(-(x/scale)^shape))^a)^b"


def answers(family, sample, formula=None, **condition):
    """From the model to a life table and a prediction."""
    fit = lz.fit(lz.Model(family, sample, formula=formula), "auto", seed=1, progressbar=False)
    assert fit.diagnostics.ok
    population = fit.at(**condition) if condition else fit
    return population.life_table(), population.predict(lz.Future(lz.Complete(10), 1)).interval()


def by_hand(log_likelihood):
    """The work of sampling a PyMC model whose priors and log likelihood this function writes."""

    def work():
        import pymc as pm

        logging.getLogger("pymc").setLevel(logging.CRITICAL)
        with pm.Model():
            pm.Potential("likelihood", log_likelihood(pm).sum())
            pm.sample(1000, chains=4, nuts_sampler="nutpie", random_seed=1, progressbar=False)

    return work


def weibull(pm, log_scale, times, failed, shapes=()):
    shape = pm.LogNormal("shape", 0.5, 1, shape=shapes)
    log_hazards = shape * (np.log(times) - log_scale)
    return failed * (pm.math.log(shape) + log_hazards) - pm.math.exp(log_hazards)


def weibull_logs(pm, times, start):
    """log(x·f) and log F."""
    shape = pm.LogNormal("shape", 0.5, 1)
    log_hazards = shape * (np.log(times) - pm.Flat("log_scale", initval=start))
    hazards = pm.math.exp(log_hazards)
    return pm.math.log(shape) + log_hazards - hazards, pm.math.log1mexp(-hazards)


def larger_of_two(rng):
    """The first 30 of 40 lives from an exponentiated Weibull with the shape 2 and the power 2."""
    return np.sort(rng.weibull(2, (40, 2)).max(axis=1))[:30]


def three_parameters():
    times = larger_of_two(np.random.default_rng(1))

    def written(pm):
        (log_f, log_cdf), power = weibull_logs(pm, times, 0), pm.LogNormal("power", 0, 1.5)
        failures = (pm.math.log(power) + log_f + (power - 1) * log_cdf).sum()
        return failures + 10 * pm.math.log1mexp(power * log_cdf[-1])

    return by_hand(written), lambda: answers(lz.ExponentiatedWeibull, lz.TypeII(40).observe(times))


def skewed_lives():
    return np.random.default_rng(1).lognormal(1.8, 1.05, 128)


def typed():
    times, family = skewed_lives(), lz.Family.from_formula(KUMARASWAMY_WEIBULL)

    def written(pm):
        (log_f, log_cdf), a, b = weibull_logs(pm, times, 2), pm.LogNormal("a", 0, 1.5), pm.LogNormal("b", 0, 1.5)
        return pm.math.log(a * b) + log_f + (a - 1) * log_cdf + (b - 1) * pm.math.log1mexp(a * log_cdf)

    return by_hand(written), lambda: answers(family, lz.Complete().observe(times))


def levels(count=40):
    rng, lot = np.random.default_rng(1), np.repeat(np.arange(count), 10)
    times = rng.lognormal(0, 0.3, count)[lot] * rng.weibull(2, len(lot))
    return (
        by_hand(lambda pm: weibull(pm, pm.Normal("log_scale", 0, 5, shape=count)[lot], times, 1)),
        lambda: answers(lz.Weibull, lz.life_data(times, covariates={"lot": lot}), "scale ~ C(lot)", lot=3),
    )


def rows(count=10_000):
    rng, names = np.random.default_rng(1), list("abcde")
    x = rng.normal(size=(count, 5))
    lives, limits = np.exp(x.sum(axis=1) / 5) * rng.weibull(1.5, count), rng.exponential(3, count)
    times, failed = np.minimum(lives, limits), (lives < limits).astype(int)
    table, formula = pd.DataFrame(x, columns=names).assign(time=times, failed=failed), "scale ~ a + b + c + d + e"
    return (
        by_hand(lambda pm: weibull(pm, pm.Flat("level") + x @ pm.Normal("slopes", 0, 5, shape=5), times, failed)),
        lambda: answers(lz.Weibull, lz.read(table, covariates=names), formula, **dict.fromkeys(names, 0)),
    )


def causes(count=8, size=80):
    lives, names = np.random.default_rng(1).weibull(2, (size, count)), [f"c{i}" for i in range(count)]
    times, first = lives.min(axis=1), lives.argmin(axis=1)
    family = lz.Competing(dict.fromkeys(names, lz.Weibull))
    return (
        by_hand(lambda pm: weibull(pm, pm.Flat("log_scale", shape=count), times[:, None], np.eye(count)[first], count)),
        lambda: answers(family, lz.Complete().observe(times).with_causes([names[i] for i in first])),
    )


def study():
    def one_replication(rng):
        """As papers do it: the mode, and 10,000 steps of a random walk."""
        log_times = np.log(larger_of_two(rng))

        def log_posterior(logs):
            shape, scale, power = logs
            log_hazards = np.exp(shape) * (log_times - scale)
            hazards, times_power = np.exp(log_hazards), np.exp(power)
            log_cdf = np.log(-np.expm1(-hazards))
            failures = 30 * (shape + power) + (log_hazards - hazards + (times_power - 1) * log_cdf).sum()
            prior = -((shape - 0.5) ** 2) / 2 - (power / 1.5) ** 2 / 2
            return failures + 10 * np.log(-np.expm1(times_power * log_cdf[-1])) + prior

        mode = minimize(lambda logs: -log_posterior(logs), np.zeros(3))
        point, height = mode.x, -mode.fun
        steps = rng.multivariate_normal(np.zeros(3), 1.7 * mode.hess_inv, 10_000)
        for step, allowance in zip(steps, rng.standard_exponential(len(steps)), strict=True):
            if (proposed := log_posterior(point + step)) > height - allowance:
                point, height = point + step, proposed

    asked = {"quantities": ["shape", lz.Reliability(1)], "losses": [lz.SquaredError(), lz.Linex(2)]}
    truth, options = {"shape": 2, "scale": 1, "power": 2}, {"reps": 40, "seed": 1, "n_jobs": 1, "progressbar": False}
    return (
        lambda: [one_replication(rng) for rng in np.random.default_rng(1).spawn(40)],
        lambda: lz.study(lz.ExponentiatedWeibull, truth, lz.TypeII(40, 30), **asked, **options),
    )


def steps(count):
    stress, formula = lz.StepStress(np.linspace(1, 3, count), np.linspace(0, 3, count + 1)[1:-1]), "scale ~ log(volts)"
    truth = {"shape": 2, "scale_Intercept": 1.5, "scale_log(volts)": -1.2}
    sample = lz.TypeI(60, 3).at(volts=stress).simulate(lz.Weibull, truth, 1, formula)
    return lambda: answers(lz.Weibull, sample, formula, volts=1)


def ordinary_work():
    """Each with the most baseline fits that it may take: at most a fifth of what release 4984745 took.

    For the MLE it is a twentieth. docs/performance.md has that release's figures.
    """
    rng = np.random.default_rng(1)
    lives = rng.weibull([1.5, 3], (400, 2)) * [80, 60]
    ends = np.ceil(lives.min(axis=1))
    inspected = lz.life_data(intervals=np.column_stack([ends - 1, ends])).with_causes(
        np.array(["a", "b"])[lives.argmin(axis=1)]
    )
    yield (
        "100 inspection intervals, two causes",
        2,
        lambda: answers(lz.Competing(dict.fromkeys("ab", lz.Weibull)), inspected),
    )
    yield "30 steps of stress", 2.8, steps(30)
    five = lz.Family.from_formula(f"({KUMARASWAMY_WEIBULL})^c")
    yield "A typed family of five parameters", 4, lambda: answers(five, lz.Complete().observe(skewed_lives()))
    three = lz.Model(lz.ExponentiatedWeibull, lz.TypeII(40).observe(larger_of_two(rng)))
    intervals = ["wald", "profile", "bootstrap-p", "equal", "hdi"]
    yield "lz.table, three parameters, with a bootstrap", 6, lambda: lz.table(three, intervals=intervals, seed=1)
    entry = rng.uniform(0, 8, 400)
    life, limit = np.sqrt(entry**2 + 100 * rng.standard_exponential(400)), entry + rng.uniform(0, 10, 400)
    late = lz.read({"time": np.minimum(life, limit), "failed": (life < limit).astype(int), "entry": entry})
    yield "lz.rank, 400 rows with late entry", 1.5, lambda: lz.rank(late, seed=1)
    x = {f"x{i}": column for i, column in enumerate(rng.normal(size=(59, 300)))}
    wide = lz.life_data(rng.weibull(1.5, 300), covariates=x)
    yield (
        "MLE, 60 coefficients and 300 rows",
        0.06,
        lambda: lz.mle(lz.Model(lz.Weibull, wide, formula=f"scale ~ {' + '.join(x)}")),
    )


def main(one_fit):
    for label, case, target in (
        ("Three parameters, 30 of 40 failed", three_parameters, 20),
        ("A typed family of four parameters", typed, 4),
        ("40 lots with one shape", levels, 5),
        ("10,000 rows with 5 covariates", rows, 5),
        ("8 Weibull causes", causes, 3),
        ("40 replications, three parameters", study, 2),
    ):
        theirs, ours = in_turns(*case(), rounds=3)
        report(f"{label}, against by hand", seconds(ours), seconds(theirs), theirs / ours, ">=", target)
    for label, small, large in (
        ("200 lots, against 20", levels(20)[1], levels(200)[1]),
        ("40 causes, against 4", causes(4, 400)[1], causes(40, 400)[1]),
        ("30 steps, against 3", steps(3), steps(30)),
        ("100,000 rows, against 10,000", rows()[1], rows(100_000)[1]),
    ):
        short, long = in_turns(small, large, rounds=3)
        report(f"{label}: time", seconds(long), seconds(short), long / short, "<=", 12)
        little, much = map(peak_memory, (small, large))
        report("  peak memory", f"{much:.0f} MB", f"{little:.0f} MB", much / little, "<=", 12)
    for label, most, work in ordinary_work():
        took = in_turns(work, rounds=3)[0]
        report(f"{label}, in baseline fits", seconds(took), seconds(one_fit), took / one_fit, "<=", most)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    main(in_turns(lambda: baseline.fit("rainfall-records"), rounds=3)[0])
