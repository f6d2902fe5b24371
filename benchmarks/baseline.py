"""What a competent user writes by hand: gamma priors on shape and rate, a Potential, and pm.sample.

Run as a script, it is the baseline's first fit in a new process.
"""

import logging
import warnings

import numpy as np

RAINFALL = np.array([12.54, 16.93, 21.66, 22.41, 23.43, 32.76, 33.44, 37.96])
FLUID = np.array([0.2964, 1.0861, 1.2684, 1.2954, 1.3706, 3.2206, 3.4198, 3.5224])
# The times, and the weight of each in the total cumulative hazard.
DATA = {
    "rainfall-records": (RAINFALL, np.array([0, 0, 0, 0, 0, 0, 0, 1.0])),
    "fluid-30kv-progressive": (FLUID, np.array([1, 1, 1, 1, 4, 1, 1, 1.0])),
}


def fit(name, a=2.0, seed=1):
    import pymc as pm

    logging.getLogger("pymc").setLevel(logging.CRITICAL)
    x, weights = DATA[name]
    with warnings.catch_warnings(), pm.Model():
        warnings.simplefilter("ignore")
        shape, rate = pm.Gamma("shape", a, 1), pm.Gamma("rate", 1, 1)
        hazards = pm.math.log(shape * rate) + (shape - 1) * np.log(x)
        pm.Potential("likelihood", (hazards - weights * rate * x**shape).sum())
        return pm.sample(1000, chains=4, random_seed=seed, progressbar=False)


def fit_arrhenius(frame, prior_mean=0.7, seed=1):
    """A lognormal life with an Arrhenius median, on a centred stress."""
    import pymc as pm

    logging.getLogger("pymc").setLevel(logging.CRITICAL)
    x, log_t = 11604.518 / (frame["celsius"].to_numpy() + 273.15), np.log(frame["time"].to_numpy())
    failed, counts = (frame["state"] == "failed").to_numpy(), frame["count"].to_numpy()
    with warnings.catch_warnings(), pm.Model():
        warnings.simplefilter("ignore")
        middle, slope = pm.Normal("middle", log_t.mean(), 10), pm.Normal("slope", prior_mean, 0.5)
        sigma, mu = pm.LogNormal("sigma", 0, 1), middle + slope * (x - x[failed].mean())
        pm.Normal("failures", mu[failed], sigma, observed=log_t[failed])
        running = pm.logcdf(pm.Normal.dist(), (mu[~failed] - log_t[~failed]) / sigma)
        pm.Potential("running", (counts[~failed] * running).sum())
        return pm.sample(1000, chains=4, random_seed=seed, progressbar=False)


def fit_exponentiated_weibull(x, seed=1):
    """Three parameters, from a complete sample."""
    import pymc as pm

    logging.getLogger("pymc").setLevel(logging.CRITICAL)
    with warnings.catch_warnings(), pm.Model():
        warnings.simplefilter("ignore")
        shape, power, scale = pm.Gamma("shape", 2, 1), pm.Gamma("power", 2, 1), pm.LogNormal("scale", 2, 2)
        weibull = pm.Weibull.dist(shape, scale)
        terms = pm.math.log(power) + pm.logp(weibull, x) + (power - 1) * pm.logcdf(weibull, x)
        pm.Potential("likelihood", terms.sum())
        return pm.sample(1000, chains=4, random_seed=seed, progressbar=False)


if __name__ == "__main__":
    fit("rainfall-records")
