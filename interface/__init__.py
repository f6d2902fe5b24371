"""Bayesian estimation and prediction from censored, ordered and record lifetime data.

>>> import lifezoo as lz
>>> sample = lz.UpperRecords().observe([12.54, 16.93, 21.66, 22.41, 23.43, 32.76, 33.44, 37.96])
>>> fit = lz.fit(lz.Model(lz.Weibull, sample, lz.priors.reference()), method="quadrature")
>>> [round(end, 2) for end in fit.predict(lz.Next(1)).interval(0.95)]
[38.02, 52.59]
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ._version import __version__

if TYPE_CHECKING:
    from . import datasets, plots, priors
    from .explorer import explore
    from .inference.checks.comparison import compare
    from .inference.checks.goodness import goodness_of_fit
    from .inference.engines import fit
    from .inference.engines.imported import from_draws
    from .inference.estimate import Estimate
    from .inference.fit import Fit
    from .inference.losses import AbsoluteError, Balanced, Entropy, Linex, SquaredError
    from .inference.mle import MLE, mle
    from .inference.predictive.targets import FailuresBy, Future, Missing, Next, Removed
    from .inference.quantities import Hazard, MeanLife, Percentile, Reliability
    from .inference.stress_strength import stress_strength
    from .models.errors import (
        ConvergenceWarning,
        ImproperPosteriorError,
        IntegrationError,
        LifezooError,
        LifezooWarning,
        NoMLEError,
        UnreliableEstimateWarning,
    )
    from .models.families import (
        BurrX,
        BurrXII,
        Chen,
        Exponential,
        ExponentiatedInverseWeibull,
        ExponentiatedWeibull,
        Gamma,
        GeneralizedExponential,
        GeneralizedInvertedExponential,
        Gompertz,
        InverseWeibull,
        LogLogistic,
        LogNormal,
        Lomax,
        Rayleigh,
        Weibull,
    )
    from .models.family import Family
    from .models.graph import likelihood
    from .models.model import Model
    from .models.sample import Sample
    from .models.schemes import (
        AdaptiveProgressive,
        Complete,
        Doubly,
        Generalized,
        LowerRecords,
        Mid,
        Multiply,
        Pfeifer,
        Progressive,
        ProgressiveFirstFailure,
        ProgressiveHybrid,
        ProgressiveInterval,
        Sequential,
        TypeI,
        TypeIHybrid,
        TypeII,
        TypeIIHybrid,
        UpperRecords,
        combine,
        life_data,
    )
    from .reading import read
    from .reports import report
    from .sensitivities import sensitivity
    from .storage import load, save
    from .studies import study

# Names load on first use, so that `lifezoo --help` need not wait for SciPy.
_HOMES = {
    ".explorer": ["explore"],
    ".inference.checks.comparison": ["compare"],
    ".inference.checks.goodness": ["goodness_of_fit"],
    ".inference.engines": ["fit"],
    ".inference.engines.imported": ["from_draws"],
    ".inference.estimate": ["Estimate"],
    ".inference.fit": ["Fit"],
    ".inference.losses": ["AbsoluteError", "Balanced", "Entropy", "Linex", "SquaredError"],
    ".inference.mle": ["MLE", "mle"],
    ".inference.predictive.targets": ["FailuresBy", "Future", "Missing", "Next", "Removed"],
    ".inference.quantities": ["Hazard", "MeanLife", "Percentile", "Reliability"],
    ".inference.stress_strength": ["stress_strength"],
    ".models.errors": [
        "ConvergenceWarning",
        "ImproperPosteriorError",
        "IntegrationError",
        "LifezooError",
        "LifezooWarning",
        "NoMLEError",
        "UnreliableEstimateWarning",
    ],
    ".models.families": [
        "BurrX",
        "BurrXII",
        "Chen",
        "Exponential",
        "ExponentiatedInverseWeibull",
        "ExponentiatedWeibull",
        "Gamma",
        "GeneralizedExponential",
        "GeneralizedInvertedExponential",
        "Gompertz",
        "InverseWeibull",
        "LogLogistic",
        "LogNormal",
        "Lomax",
        "Rayleigh",
        "Weibull",
    ],
    ".models.family": ["Family"],
    ".models.graph": ["likelihood"],
    ".models.model": ["Model"],
    ".models.sample": ["Sample"],
    ".models.schemes": [
        "AdaptiveProgressive",
        "Complete",
        "Doubly",
        "Generalized",
        "LowerRecords",
        "Mid",
        "Multiply",
        "Pfeifer",
        "Progressive",
        "ProgressiveFirstFailure",
        "ProgressiveHybrid",
        "ProgressiveInterval",
        "Sequential",
        "TypeI",
        "TypeIHybrid",
        "TypeII",
        "TypeIIHybrid",
        "UpperRecords",
        "combine",
        "life_data",
    ],
    ".reading": ["read"],
    ".reports": ["report"],
    ".sensitivities": ["sensitivity"],
    ".storage": ["load", "save"],
    ".studies": ["study"],
}
_MODULES = ("datasets", "plots", "priors")

__all__ = [
    "MLE",
    "AbsoluteError",
    "AdaptiveProgressive",
    "Balanced",
    "BurrX",
    "BurrXII",
    "Chen",
    "Complete",
    "ConvergenceWarning",
    "Doubly",
    "Entropy",
    "Estimate",
    "Exponential",
    "ExponentiatedInverseWeibull",
    "ExponentiatedWeibull",
    "FailuresBy",
    "Family",
    "Fit",
    "Future",
    "Gamma",
    "Generalized",
    "GeneralizedExponential",
    "GeneralizedInvertedExponential",
    "Gompertz",
    "Hazard",
    "ImproperPosteriorError",
    "IntegrationError",
    "InverseWeibull",
    "LifezooError",
    "LifezooWarning",
    "Linex",
    "LogLogistic",
    "LogNormal",
    "Lomax",
    "LowerRecords",
    "MeanLife",
    "Mid",
    "Missing",
    "Model",
    "Multiply",
    "Next",
    "NoMLEError",
    "Percentile",
    "Pfeifer",
    "Progressive",
    "ProgressiveFirstFailure",
    "ProgressiveHybrid",
    "ProgressiveInterval",
    "Rayleigh",
    "Reliability",
    "Removed",
    "Sample",
    "Sequential",
    "SquaredError",
    "TypeI",
    "TypeIHybrid",
    "TypeII",
    "TypeIIHybrid",
    "UnreliableEstimateWarning",
    "UpperRecords",
    "Weibull",
    "__version__",
    "combine",
    "compare",
    "datasets",
    "explore",
    "fit",
    "from_draws",
    "goodness_of_fit",
    "life_data",
    "likelihood",
    "load",
    "mle",
    "plots",
    "priors",
    "read",
    "report",
    "save",
    "sensitivity",
    "stress_strength",
    "study",
]


def __dir__() -> list[str]:
    return list(__all__)


def _load(name: str) -> Any:
    if name in _MODULES:
        return import_module(f".{name}", __name__)
    for home, names in _HOMES.items():
        if name in names:
            globals()[name] = getattr(import_module(home, __name__), name)
            return globals()[name]
    raise AttributeError(f"module 'lifezoo' has no attribute {name!r}")


if not TYPE_CHECKING:
    __getattr__ = _load
