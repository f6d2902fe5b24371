"""What a study does, checked once and held as plain data."""

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import MISSING, dataclass, fields
from types import CodeType, FunctionType
from typing import Any

import numpy as np

from lifezoo.inference.classical.approximations import METHODS as APPROXIMATIONS
from lifezoo.inference.comparisons.stress_strength import checked_system, label_of
from lifezoo.inference.decisions.losses import Loss, SquaredError, as_loss, several
from lifezoo.inference.engines import METHODS
from lifezoo.inference.posterior import intervals
from lifezoo.inference.predictive.targets import Question, Target, as_target
from lifezoo.inference.quantities import Function, ParameterValue, as_quantity
from lifezoo.inference.studies import columns
from lifezoo.inference.studies.columns import Estimator, of_parameters
from lifezoo.models.basics import validation
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.basics.plain import Plain
from lifezoo.models.encoding import Json, encode
from lifezoo.models.joint_priors.completion import Priors, completed, improper
from lifezoo.models.joint_priors.recipes import Recipe
from lifezoo.models.joint_priors.soland import FromSample
from lifezoo.models.joint_priors.statements import stated
from lifezoo.models.priors.base import FromData
from lifezoo.models.regression.parameter_map import ParameterMap, as_map
from lifezoo.models.regression.stand_ins import Key
from lifezoo.models.samples.conditions import Condition, condition
from lifezoo.models.schemes import Scheme
from lifezoo.models.tree import Family, Values

BATCH = 20
"""Replications per task, and so the most that each worker can lose to a kill."""
_ROLES = ("stress", "strength", "upper")


@dataclass(frozen=True)
class Design:
    """Families, truths, schemes and priors hold one entry for each population: one, or two or three."""

    families: tuple[ParameterMap, ...]
    truths: tuple[Mapping[str, float], ...] | None
    schemes: Mapping[str, tuple[Scheme, ...]]
    priors: Mapping[str, tuple[Priors, ...]]
    items: Mapping[str, Any]
    """Quantities and targets by label. None stands for the stress-strength reliability."""
    losses: tuple[Loss, ...]
    reps: int
    seed: int
    method: str
    prob: float
    kind: str
    options: Mapping[str, Any]
    at: Mapping[str, Condition] | None = None
    """The condition under which a regression's quantities and targets are taken."""
    methods: tuple[str, ...] = ("mle", "bayes")
    intervals: tuple[str, ...] = ()
    """Those that are scored in rows of their own."""
    bootstrap_reps: int = 500
    system: tuple[int, int] | None = None

    @property
    def further(self) -> list[Estimator]:
        """The rows beyond those of the Bayes estimates and the MLE."""
        rows = [
            Estimator(name, SquaredError()) for name in self.methods if name in columns.WITHOUT_LOSS and name != "mle"
        ]
        for method in (name for name in self.methods if name not in (*columns.WITHOUT_LOSS, "bayes")):
            rows += [Estimator(method, loss) for loss in self.losses]
        return rows + [Estimator(name, None) for name in self.intervals]

    @property
    def estimators(self) -> list[Estimator]:
        return [*(Estimator("bayes", loss) for loss in self.losses), Estimator("mle", SquaredError()), *self.further]

    @property
    def shown(self) -> list[Estimator]:
        """Those that were asked for. A replication keeps a place for the Bayes estimates and the MLE in any case."""
        return [each for each in self.estimators if each.method in (*self.methods, *self.intervals)]

    @property
    def batches(self) -> list[tuple[int, int]]:
        """(number of the scheme, first replication) of each task."""
        return [(scheme, start) for start in range(0, self.reps, BATCH) for scheme in range(len(self.schemes))]

    def identity(self) -> dict[str, object]:
        """JSON that is equal for two designs only if they give the same table. Unused options are left out."""
        return {
            field.name: _identity(getattr(self, field.name))
            for field in fields(self)
            if field.default is MISSING or getattr(self, field.name) != field.default
        }


def _identity(value: object) -> Json:
    if isinstance(value, Key):
        return [str(value), encode(vars(value))]
    if isinstance(value, Function):
        return _fingerprint(value.function)
    if isinstance(value, ParameterValue):
        return encode(value) | {"type": "Parameter"}  # as format 1 spells it
    if isinstance(value, ParameterMap) and not value.formulas:
        return _identity(value.family)
    if isinstance(value, Family) and not value.built_in and value.is_plain:
        own = (
            item
            for kind in type(value).__mro__
            if kind.__module__.split(".")[0] != "lifezoo"
            for item in vars(kind).values()
        )
        return [encode(value), *(_fingerprint(item) for item in own if isinstance(item, FunctionType))]
    if isinstance(value, Mapping):  # order matters: it is the order of the table
        return [
            type(value).__name__ if isinstance(value, Recipe) else "",
            *([_identity(key), _identity(v)] for key, v in value.items()),
        ]
    return [_identity(item) for item in value] if isinstance(value, tuple | list) else encode(value)


def _fingerprint(function: object, depth: int = 0) -> str:
    """A hash of what a function computes: its code, and the plain values and functions that it reads."""

    def text(value: object) -> str:
        if isinstance(value, CodeType):
            return value.co_code.hex() + repr(value.co_names) + "".join(map(text, value.co_consts))
        if isinstance(value, FunctionType):
            return _fingerprint(value, depth + 1) if depth < 3 else ""
        if isinstance(value, list | tuple | dict):
            return repr([text(item) for item in (value.items() if isinstance(value, dict) else value)])
        plain = isinstance(value, int | float | str | np.ndarray | np.generic | Plain)
        return repr(encode(value)) if plain else type(value).__name__

    if not isinstance(function, FunctionType):  # a partial, or an object that can be called
        parts = [getattr(function, name, None) for name in ("func", "args", "keywords", "__dict__")]
        return text([type(function).__call__, *parts])
    read = [function.__globals__.get(name) for name in function.__code__.co_names]
    held = [cell.cell_contents for cell in function.__closure__ or ()]
    parts = [function.__code__, function.__defaults__, function.__kwdefaults__, read, held]
    return hashlib.sha256(text(parts).encode()).hexdigest()


def _listed(value: object) -> list[Any] | None:
    """The entries of something that is given for each population of a stress-strength study."""
    if isinstance(value, Mapping) and set(value) in (set(_ROLES[:2]), set(_ROLES)):
        return [value[role] for role in _ROLES[: len(value)]]
    return list(value) if isinstance(value, list | tuple) else None


def _each(name: str, value: Any, count: int) -> tuple[Any, ...]:
    listed = _listed(value) or [value] * count
    if len(listed) != count:
        raise LifezooError(f"{name} has {len(listed)} entries, but the study has {count} populations.")
    return tuple(listed)


def _labelled(name: str, items: list[Any]) -> dict[str, Any]:
    labelled: dict[str, Any] = {}
    for item in items:
        label = repr(item)
        if label in labelled and labelled[label] == item:
            raise LifezooError(f"{name} lists {label} twice.")
        labelled[f"{label} #{len(labelled) + 1}" if label in labelled else label] = item
    return labelled


def make_design(
    family: object,
    truth: object,
    schemes: object,
    priors: object,
    quantities: Iterable[Question] | None,
    losses: Iterable[Loss] | None,
    targets: Iterable[Target] | None,
    former: bool = False,
    formula: object = None,
    **settings: Any,
) -> Design:
    """With `former`, the engine and the priors that are not given are the defaults of earlier releases."""
    if isinstance(schemes, Scheme | list):
        schemes = _labelled("schemes", several(schemes))
    priors = {"default": None} if priors is None else priors
    if not isinstance(schemes, Mapping) or not schemes or not isinstance(priors, Mapping) or not priors:
        raise LifezooError('schemes and priors are dicts by name, such as schemes={"early": lz.TypeII(20, 10)}.')
    count = max(len(_listed(value) or [0]) for value in (family, truth, *schemes.values()))
    if count > 3:
        raise LifezooError("A study has one population, or two or three for stress and strength.")
    settings["system"] = checked_system(settings.get("system"), count)
    plans = {str(name): _each(f"schemes[{name!r}]", scheme, count) for name, scheme in schemes.items()}
    for name, plan in plans.items():
        if not all(isinstance(scheme, Scheme) for scheme in plan):
            raise LifezooError(f"schemes[{name!r}] must be a scheme such as lz.TypeII(20, 10), with no times.")
    if count > 1 and (formula is not None or settings["at"] is not None):
        raise LifezooError("A stress-strength study takes no formula= or at=.")
    planned = [(given, 1) for plan in plans.values() for given in plan[0].planned()]
    families = tuple(as_map(each, formula, planned, truth) for each in _each("family", family, count))
    if settings["at"] is not None:
        if not families[0].formulas or not isinstance(settings["at"], Mapping):
            raise LifezooError('at= is a dict of conditions, such as {"celsius": 10}, and needs a formula=.')
        settings["at"] = {name: condition(name, value) for name, value in settings["at"].items()}
    if settings["method"] is None:
        small = all(each.is_plain and (former or len(each.parameters) < 3) for each in families)
        settings["method"] = "quadrature" if small else "auto"
    if not any(isinstance(prior, Mapping | tuple | list | None) for prior in priors.values()):
        priors = {"prior": priors}  # a single prior, without a name
    from_prior = isinstance(truth, str) and validation.choice("truth", truth, ["prior"])
    truths = None
    if not from_prior:
        truths = tuple(dict(f.at(t).exact) for f, t in zip(families, _each("truth", truth, count), strict=True))
    beliefs = {
        str(name): tuple(
            _prior(f, p, bool(from_prior), former)
            for f, p in zip(
                families,
                _each(name, prior, count) if count > 1 or not isinstance(prior, list) else [prior],
                strict=True,
            )
        )
        for name, prior in priors.items()
    }
    if count > 1:
        if quantities is not None or targets:
            raise LifezooError(
                "A stress-strength study estimates its reliability alone: leave out quantities and targets."
            )
        items = {label_of(count, settings["system"]): None}
    else:
        if quantities is None:
            first = next(iter(beliefs.values()))[0]
            names = truths[0] if truths else first
            quantities = [
                name for name in names if name in families[0].names and not validation.is_number(first.get(name))
            ]
        chosen = [as_quantity(quantity, families[0]) for quantity in several(quantities)]
        items = _labelled("quantities or targets", [*chosen, *map(as_target, several(targets or ()))])
        if families[0].formulas and not all(map(of_parameters, items.values())):
            typical = Values(families[0], dict.fromkeys(families[0].parameters, 0.0))
            if set(families[0].covariates) - set(settings["at"] or ()):
                example = ", ".join(f'"{name}": …' for name in families[0].covariates)
                raise LifezooError(
                    f"Quantities and targets depend on the covariates. Give a condition: at={{{example}}}."
                )
            families[0].under(
                settings["at"] or {}, families[0].with_new_effects(typical, np.random.default_rng(0))
            )  # refuses an unknown level before any work
        if not items:
            raise LifezooError("The study has nothing to estimate. Give quantities= or targets=.")
    scored = _labelled("losses", [SquaredError()] if losses is None else list(map(as_loss, several(losses))))
    if not scored:
        raise LifezooError("losses is empty. Leave it out for squared error.")
    intervals.levels(settings["prob"], settings["kind"])
    validation.choice("method", settings["method"], METHODS)
    settings["methods"] = tuple(
        sorted(columns.chosen("method", settings["methods"], columns.METHODS), key=list(columns.METHODS).index)
    )
    settings["intervals"] = columns.chosen("interval", settings["intervals"], columns.INTERVALS)
    settings["bootstrap_reps"] = validation.whole("bootstrap_reps", settings["bootstrap_reps"], least=20)
    if not (settings["methods"] or settings["intervals"]):
        raise LifezooError("methods and intervals are both empty, so there is nothing to score.")
    if count > 1 and (others := set(settings["methods"]) - {"mle", "bayes", *APPROXIMATIONS}):
        raise LifezooError(
            f'A stress-strength study scores "mle", "bayes" and the approximations, not "{min(others)}".'
        )
    settings["reps"] = validation.whole("reps", settings["reps"], most=10**7)
    for option in settings["options"]:
        validation.choice("argument", option, ("draws", "tune", "chains", "target_accept"))
    design = Design(families, truths, plans, beliefs, items, tuple(scored.values()), **settings)
    rows = len(plans) * len(beliefs) * len(items) * len(design.estimators)
    validation.product("reps × rows of the table", design.reps, rows, most=5 * 10**7, cure="Split the study.")
    return design


def _prior(mapping: ParameterMap, prior: object, drawn_from: bool, former: bool) -> Any:
    if isinstance(prior, FromSample) and not drawn_from:
        return prior
    defaults = mapping.family.former_defaults if former and mapping.is_plain else {}
    joint = completed(mapping, None, dict(defaults) | stated(mapping, None, prior))
    if drawn_from and (placed := [name for name, each in joint.items() if isinstance(each, FromData)]):
        raise LifezooError(
            f'truth="prior" needs a prior of your own on {placed[0]}, whose default depends on the data.'
        )
    if drawn_from and (flat := improper(joint)):
        raise LifezooError(f'truth="prior" needs proper priors, but that on {" and ".join(flat)} is improper.')
    return joint
