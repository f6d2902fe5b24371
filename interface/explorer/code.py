"""The Python that makes a family and priors, with `lz` for lifezoo and `P` for its priors."""

import dataclasses
import json
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from lifezoo import priors as P
from lifezoo.inference.posterior.curves import own_quantiles
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.basics.plain import literal
from lifezoo.models.families.catalogue import FAMILIES
from lifezoo.models.joint_priors.completion import around_the_data
from lifezoo.models.joint_priors.soland import GridGamma
from lifezoo.models.model import Model
from lifezoo.models.priors.base import Prior
from lifezoo.models.priors.continuous import Centred
from lifezoo.models.priors.joint import JointDensity
from lifezoo.models.priors.tabulated import Tabulated
from lifezoo.models.tree import Family

_IMPORTS = {"scipy": "import scipy.stats", "preliz": "import preliz", "pymc": "import pymc as pm"}
_PERCENTS = np.r_[90, 95, 50:100, 97.5, 99.5, 99.9]


class Between(NamedTuple):
    """The arguments of `P.between`."""

    low: float
    high: float
    prob: float
    kind: str

    def __str__(self) -> str:
        kind = "" if self.kind == "gamma" else f", {_quoted(self.kind)}"
        return f"P.between({', '.join(map(literal, self[:3]))}{kind})"


def as_typed(prior: Prior | float) -> Prior | float:
    """One of our priors that a model has tabulated, to cut it at zero or to put it on a coefficient, as it was."""
    if isinstance(prior, Tabulated) and prior.origin and prior.origin.library == "lifezoo":
        return getattr(P, prior.origin.kind)(*prior.origin.given)
    return prior


def belief_behind(prior: Prior | float) -> Between | None:
    """The round range from which `P.between` makes this prior, unless the prior's own numbers are round."""
    if not isinstance(prior, P.Gamma | P.LogNormal | P.Normal) or prior.parents or not prior.proper:
        return None
    if all(_short(number) == number for number in dataclasses.astuple(prior)):
        return None
    ends = own_quantiles(prior, np.r_[100 - _PERCENTS, 100 + _PERCENTS] / 200, isinstance(prior, P.Normal))
    for percent, low, high in zip(_PERCENTS, *ends.reshape(2, -1), strict=True):
        belief = Between(_short(low), _short(high), float(percent) / 100, type(prior).__name__.lower())
        if np.allclose((low, high), belief[:2], 1e-9, 1e-10) and _makes(belief, prior):
            return belief
    return None


def _makes(belief: Between, prior: Prior) -> bool:
    try:
        return P.between(*belief) == prior
    except LifezooError:
        return False


def _short(number: float) -> float:
    return float(f"{number:.7g}")


def model_code(model: Model, beliefs: Mapping[str, Between], with_family: bool) -> str:
    """Statements that set `priors`, and also `family` and `formula` if they are asked for."""
    libraries = (
        prior.origin.library for prior in model.priors.values() if isinstance(prior, Tabulated) and prior.origin
    )
    statements = list(dict.fromkeys(_IMPORTS[library] for library in libraries if library in _IMPORTS))
    if with_family:
        statements.append(f"family = {_family(model.mapping.family)}")
    if with_family and model.formula:
        statements.append(f"formula = {_quoted(model.formula)}")
    return "; ".join([*statements, f"priors = {priors_code(model, beliefs)}"])


def priors_code(model: Model, beliefs: Mapping[str, Between]) -> str:
    entries, parts = [], []
    for name, prior in model.priors.items():
        parts += [f"P.ordered({_quoted(lower)}, {_quoted(name)})" for lower in getattr(name, "above", ())]
        if isinstance(prior, GridGamma):
            return _soland(model, prior)
        if isinstance(prior, JointDensity):
            parts += [f"P.joint({_quoted(prior.text)})"] * prior.carries
        elif not (isinstance(prior, Centred) and prior == around_the_data(model.mapping, model.sample, name)):
            key = f"lz.{name}" if getattr(name, "belief", None) else _quoted(name)
            entries.append(f"{key}: {beliefs.get(name) or _prior(name, prior)}")
    single = "{" + ", ".join(entries) + "}"
    return f"[{', '.join([single, *parts])}]" if parts else single


def _soland(model: Model, prior: GridGamma) -> str:
    grid = ", ".join(f"{_quoted(name)}: {_prior(name, model.priors[name])}" for name in prior.names)
    beliefs = "" if prior.from_data else f", {dict(prior.beliefs)}"
    return f"P.soland({_family(model.mapping.family)}, {{{grid}}}{beliefs})"


def _prior(name: str, given: Prior | float) -> str:
    """A prior that no call of a library makes is taken from the model that the explorer was given."""
    prior = as_typed(given)
    if belief := belief_behind(prior):
        return str(belief)
    if isinstance(prior, float) or type(prior).__name__ in P.__all__:
        return _value(prior)
    if isinstance(prior, Tabulated) and prior.origin and _has_a_call(prior.origin.library, prior.origin.kind):
        return prior.label
    return f"model.priors[{_quoted(name)}]"


def _has_a_call(library: str, kind: str) -> bool:
    from scipy import stats

    return library in _IMPORTS and (library != "scipy" or hasattr(stats, kind))


def _value(value: Any) -> str:
    if isinstance(value, tuple):
        return f"[{', '.join(map(_value, value))}]"
    if not dataclasses.is_dataclass(value):
        return _quoted(value) if isinstance(value, str) else literal(value)
    arguments = (
        f"{field.name}=" * (field.default is not dataclasses.MISSING) + _value(getattr(value, field.name))
        for field in dataclasses.fields(value)
        if getattr(value, field.name) != field.default
    )
    return f"P.{type(value).__name__}({', '.join(arguments)})"


def _family(family: Family) -> str:
    if family in FAMILIES.values():
        return f"lz.{family!r}"
    saved: Any = family.saved_form()
    if "parts" in saved:
        parts = ", ".join(f"{_quoted(label)}: {_family(part)}" for label, part in family.children.items())
        shared = f", shared={_quoted(saved['shared'])}" if saved["shared"] else ""
        return f"lz.{saved['builder']}({{{parts}}}{shared})"
    return "model.family"


def _quoted(text: object) -> str:
    return json.dumps(text, ensure_ascii=False)
