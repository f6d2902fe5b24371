"""SciPy, PreliZ and PyMC distributions as priors. Some are translated, and the rest tabulated."""

import re
from dataclasses import astuple
from typing import Any

import numpy as np

from lifezoo.models.basics.errors import LifezooError, warn
from lifezoo.models.basics.plain import literal
from lifezoo.models.priors.base import Prior
from lifezoo.models.priors.continuous import Exponential, Gamma, LogNormal, Normal, Positive, Uniform
from lifezoo.models.priors.from_pymc import from_pymc
from lifezoo.models.priors.tabulated import Origin, tabulate
from lifezoo.models.priors.transformed import Beta, HalfNormal, InverseGamma


def is_foreign(prior: object) -> bool:
    return type(prior).__module__.split(".")[0] in ("scipy", "preliz", "pytensor") or hasattr(prior, "logpdf")


def from_foreign(prior: Any, name: str, real: bool) -> Prior:
    try:
        return _translated(prior, name, real)
    except (LifezooError, Warning):
        raise
    except Exception as error:  # each library has errors of its own, for a missing method or a bad hyperparameter
        reason = str(error).strip().partition("\n")[0][:200]
        raise LifezooError(
            f"The prior of {name} cannot be used, since its library fails to evaluate it ({type(error).__name__}: "
            f"{reason}). Check its hyperparameters, or use one from lz.priors."
        ) from error


def _translated(prior: Any, name: str, real: bool) -> Prior:
    if type(prior).__module__.split(".")[0] == "pytensor":
        return from_pymc(prior, name, real)
    if (callable(prior) and hasattr(prior, "freeze")) or isinstance(prior, type):
        raise LifezooError(f"The prior of {name} has no hyperparameters. Freeze it: stats.gamma(2, scale=3).")
    if getattr(prior, "kind", "") == "discrete" or hasattr(getattr(prior, "dist", None), "pmf"):
        raise LifezooError(f"The prior of {name} is discrete. Use P.Discrete(values, weights).")
    if not getattr(prior, "is_frozen", True) or not hasattr(prior, "logpdf") or not hasattr(prior, "support"):
        raise LifezooError(f"The prior of {name} must be a distribution of one variable, with its numbers set.")
    named, label, origin = _scipy(prior, name) if hasattr(prior, "kwds") else _preliz(prior)
    if named is not None and (not real or isinstance(named, Normal | Uniform)):
        return named.adapted(name, real)
    return tabulate(prior, label, origin, name, real)


def _scipy(frozen: Any, name: str) -> tuple[Prior | None, str, Origin]:
    kind = frozen.dist.name
    shapes = (frozen.dist.shapes or "").replace(",", " ").split()
    given = dict(zip([*shapes, "loc", "scale"], frozen.args, strict=False)) | frozen.kwds
    if not all(np.ndim(value) == 0 for value in given.values()):
        raise LifezooError(f"The prior of {name} must be one distribution, not an array of them.")
    given = {key: float(value) for key, value in given.items()}
    label = f"scipy.stats.{kind}({', '.join(f'{key}={literal(value)}' for key, value in given.items())})"
    loc, scale = given.get("loc", 0.0), given.get("scale", 1.0)
    if np.isnan(frozen.support()).any():
        raise LifezooError(f"The prior of {name}, {label}, has invalid hyperparameters.")
    low, high = frozen.support()
    # On the whole line a location is natural; so it is between two bounds, or cut, if the scale comes with it.
    natural = low == -np.inf or ("scale" in given and (high < np.inf or kind.startswith("trunc")))
    if loc and not natural and "loc" not in frozen.kwds:
        warn(
            f"In {label}, {loc:g} is a location, not a rate or a scale: the prior of {name} starts at {low:g}. "
            f"Write scale={loc:g} for a scale, or use P.Gamma(shape, rate). Write loc={loc:g} if the shift is meant."
        )
    own: Prior | None = None
    if kind == "norm":
        own = Normal(loc, scale)
    elif kind == "uniform":
        own = Uniform(loc, loc + scale)
    elif loc == 0 and kind in ("gamma", "expon"):
        own = Gamma(given.get("a", 1.0), 1 / scale)
    elif loc == 0 and kind == "lognorm":
        own = LogNormal(float(np.log(scale)), given["s"])
    return own, label, Origin("scipy", kind, named=given)


def _preliz(prior: Any) -> tuple[Prior | None, str, Origin]:
    kind = type(prior).__name__
    if not hasattr(prior, "params_dict") or kind in ("Truncated", "Censored", "Mixture"):
        # SciPy's newer classes, and PreliZ's wrappers, whose own text names the law inside. Some colour it.
        return None, " ".join(re.sub(r"\x1b\[\d+m", "", str(prior)).split()), Origin("", kind)
    given = ", ".join(f"{key}={literal(np.asarray(value).tolist())}" for key, value in prior.params_dict.items())
    named: dict[str, tuple[Any, str, str]] = {
        "Gamma": (Gamma, "alpha", "beta"),
        "LogNormal": (LogNormal, "mu", "sigma"),
        "Normal": (Normal, "mu", "sigma"),
        "Uniform": (Uniform, "lower", "upper"),
    }
    make, *fields = named.get(kind, [None])
    own = make(*(float(getattr(prior, str(field))) for field in fields)) if make else None
    return own, f"preliz.{kind}({given})", Origin("preliz", kind, named=dict(prior.params_dict))


def above_zero(prior: Positive, name: str) -> Prior:
    """A prior on positive values, for a coefficient or a threshold that could be negative but is believed not to be."""
    from scipy import stats

    if prior.parents or not prior.proper:
        raise LifezooError(f"{name} can be negative, so {prior!r} does not suit it. Use P.Flat().")
    laws = {
        Gamma: lambda shape, rate: stats.gamma(shape, scale=1 / rate),
        Exponential: lambda rate: stats.expon(scale=1 / rate),
        LogNormal: lambda mu, sigma: stats.lognorm(sigma, scale=np.exp(mu)),
        HalfNormal: lambda sigma: stats.halfnorm(scale=sigma),
        InverseGamma: lambda shape, scale: stats.invgamma(shape, scale=scale),
        Beta: stats.beta,
    }
    origin = Origin("lifezoo", type(prior).__name__, astuple(prior))
    return tabulate(laws[type(prior)](*origin.given), repr(prior), origin, name, real=True)
