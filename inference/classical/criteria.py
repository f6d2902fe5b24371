"""The columns of fit that papers print beside an MLE: information criteria, and distances to the data.

The distances compare the fitted F with Kaplan and Meier's estimate G, as far as any unit was watched (Koziol and Green
1976): sup |G − F|, n·∫(G − F)² dF, and n·∫(G − F)²/(F·(1 − F)) dF. For a complete sample these are Kolmogorov's D,
Cramér and von Mises's W², and Anderson and Darling's A². In a regression each unit is taken at its own F.
"""

import numpy as np
from scipy.special import xlogy

from lifezoo.models.model import Model
from lifezoo.models.numerics.arrays import NUMPY, quiet
from lifezoo.models.regression.parameter_map import ParameterMap
from lifezoo.models.samples.nonparametric import product_limit
from lifezoo.models.samples.sample import Sample
from lifezoo.models.samples.units import Units
from lifezoo.models.tree import Values

DISTANCES = ("ks", "ad", "cvm")


@quiet
def information_criteria(loglik: float, parameters: int, size: float) -> dict[str, float]:
    aic, room = 2 * parameters - 2 * loglik, size - parameters - 1
    return {
        "aic": aic,
        "aicc": aic + 2 * parameters * (parameters + 1) / room if room > 0 else np.nan,
        "bic": parameters * np.log(size) - 2 * loglik,
        "caic": parameters * (np.log(size) + 1) - 2 * loglik,
        "hqic": 2 * parameters * np.log(np.log(size)) - 2 * loglik if size > np.e else np.nan,
    }


def why_no_distances(model: Model) -> str:
    sample, units = model.sample, model.sample.units
    reasons = {
        "records, repairs and other sequences": sample.is_sequence,
        "failures within intervals": sample.grouped,
        "truncated data": units.late.any() or units.is_truncated,
        "random effects": model.mapping.effects,
    }
    found = next((what for what, holds in reasons.items() if holds), "")
    return found and f"The distances ks, ad and cvm are not defined for {found}. Use lz.goodness_of_fit."


@quiet
def distances(mapping: ParameterMap, sample: Sample, p: Values) -> dict[str, float]:
    """At one set of values."""
    units, law = sample.units, mapping.at_features(mapping.features(sample), p)
    hazards = np.clip(np.exp(law.family.log_cumhaz(NUMPY, sample.axis.position(units.low), law)), 1e-300, 1e300)
    at, after = product_limit(Units.of(hazards, np.where(units.kinds["right"], np.inf, hazards), units.count))
    # G is level on each stretch of F: from 0 to the first failure, and so on to the end of the watch.
    edges, level = np.r_[0, at, hazards.max() if after[-1] > 0 else np.inf], np.append(0, 1 - after)
    fitted = -np.expm1(-edges)
    gaps = np.array([fitted[:-1], fitted[1:]]) - level
    lower = xlogy(level**2, fitted[1:]) - xlogy(level**2, fitted[:-1])
    upper = np.where(level < 1, (1 - level) ** 2 * np.diff(edges), 0)
    return {
        "ks": float(np.abs(gaps).max()),
        "ad": sample.size * float((lower + upper - np.diff(fitted)).sum()),
        "cvm": sample.size * float((gaps[1] ** 3 - gaps[0] ** 3).sum() / 3),
    }
