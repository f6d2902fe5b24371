"""Models and other plain data as JSON. Decoding makes only the classes listed here, and runs no code.

Saved fits and checkpoints hold this form, so the names of these classes and their fields are fixed.
"""

import dataclasses
import math
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np

from lifezoo.models import priors, schemes
from lifezoo.models.basics import validation
from lifezoo.models.basics.errors import LifezooError, held_back
from lifezoo.models.basics.plain import LEFT_OUT_BY_DEFAULT, Plain
from lifezoo.models.builders.catalogue import BUILDERS
from lifezoo.models.families.catalogue import FAMILIES, as_family
from lifezoo.models.families.typed import read_formula
from lifezoo.models.joint_priors.soland import GridGamma
from lifezoo.models.model import Model
from lifezoo.models.priors.base import FromData
from lifezoo.models.priors.continuous import Centred
from lifezoo.models.priors.joint import JointDensity
from lifezoo.models.priors.tabulated import Tabulated
from lifezoo.models.regression.formula import as_saved
from lifezoo.models.regression.parameter_map import ParameterMap, as_map
from lifezoo.models.regression.stand_ins import Belief, Key
from lifezoo.models.samples.conditions import StepStress, column, condition
from lifezoo.models.samples.sample import Sample
from lifezoo.models.schemes.base import AtConditions
from lifezoo.models.schemes.unplanned import Combined, LifeData
from lifezoo.models.tree import Family, FamilyLike

Json: TypeAlias = Any

_PUBLIC = [getattr(module, name) for module in (priors, schemes) for name in module.__all__]
_CLASSES = {
    kind.__name__: kind
    for kind in (
        *_PUBLIC,
        GridGamma,
        Tabulated,
        Centred,
        FromData,
        Combined,
        LifeData,
        StepStress,
        AtConditions,
        Belief,
        JointDensity,
    )
    if isinstance(kind, type) and dataclasses.is_dataclass(kind)
}


def encode(value: object) -> Json:
    if isinstance(value, Model):
        model = {"family": encode(value.mapping), "sample": encode(value.sample), "priors": encode(value.priors)}
        said = {str(name): encode(vars(name)) for name in value.priors if isinstance(name, Key)}
        return model | ({"keys": said} if said else {})
    if isinstance(value, ParameterMap):
        family = encode(value.family)
        return {"base": family, "formula": list(map(str, value.formulas))} if value.formulas else family
    if isinstance(value, Family):
        names = {family: name for name, family in FAMILIES.items()}
        return names.get(value) or encode(value.saved_form())
    if isinstance(value, Sample):
        about: dict[str, Json] = {"label": value.label, "unit": value.unit, "notes": list(value.notes)}
        about |= {"covariates": list(map(encode, value.covariates.items()))} if value.covariates else {}
        about |= {"covariate_units": list(value.covariate_units.items())} if value.covariate_units else {}
        about |= {name: getattr(value, name) for name in ("left_out", "trend") if getattr(value, name)}
        about |= {"causes": [list(value.own_causes), encode(value.rows.count)]} if value.own_causes else {}
        return {"type": "Sample", "scheme": encode(value.scheme), "data": encode(value.data)} | about
    if isinstance(value, Plain):
        fields = {
            field.name: encode(getattr(value, field.name))
            for field in dataclasses.fields(value)
            if field.compare and (field.metadata != LEFT_OUT_BY_DEFAULT or getattr(value, field.name) != field.default)
        }
        return {"type": type(value).__name__} | fields
    if isinstance(value, Mapping):
        return {str(key): encode(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist() if value.dtype.kind == "U" or np.isfinite(value).all() else encode(value.tolist())
    if isinstance(value, tuple | list):
        return [encode(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return {"type": "float", "value": repr(value)}
    return value


def decode(value: Json) -> Any:
    if isinstance(value, list):
        return tuple(map(decode, value))
    if not isinstance(value, dict):
        return value
    fields = {key: decode(item) for key, item in value.items() if key != "type"}
    match value.get("type"):
        case None:
            return fields
        case "float":
            return float(fields["value"])
        case "Sample":
            return _sample(**fields)
        case name if name in _CLASSES:
            return _CLASSES[name](**fields)
    raise LifezooError(f"It holds a {value['type']!r}, which this version of lifezoo does not know.")


def _sample(scheme: Json, data: Json, covariates: Json = (), causes: Json = None, **about: Json) -> Sample:
    with held_back():  # what was said of these data is among their notes
        sample: Sample = scheme.observe(**data)
    if causes:  # rows that were split by cause are split again, in the same order
        names, counts = causes
        rows = np.searchsorted(np.cumsum(sample.rows.count), np.cumsum(counts)).tolist()
        sample = sample.split_by_cause({(row, name): n for row, name, n in zip(rows, names, counts, strict=True)})
    size = len(sample.rows.low)
    conditions = {n: column(n, v, size) if isinstance(v, tuple) else condition(n, v) for n, v in covariates}
    about["covariate_units"] = dict(about.get("covariate_units", ()))
    return dataclasses.replace(sample, covariates=conditions, **about)


def agrees(saved: Json, now: Json) -> bool:
    """Whether two encoded values are the same. A user's family is compared on all that both record of it."""
    if isinstance(saved, list) and isinstance(now, list):
        return len(saved) == len(now) and all(map(agrees, saved, now))
    if not (isinstance(saved, dict) and isinstance(now, dict)):
        return bool(saved == now)
    if saved.get("type") == now.get("type") == Tabulated.__name__:  # its table is the prior, however it is printed
        saved = saved | {"label": now["label"]}
    if not ("custom" in saved and "custom" in now):
        return saved.keys() == now.keys() and all(agrees(saved[key], now[key]) for key in saved)
    named = all(saved[key] == now[key] for key in ("custom", "parameters"))
    constants = all(now["constants"].get(name, value) == value for name, value in saved.get("constants", {}).items())
    values = (now | saved)["values"]
    return named and constants and np.allclose(values, now["values"], 1e-9, 1e-9)


def _family(saved: Json) -> Family:
    if isinstance(saved, str):
        return as_family(saved)
    if "custom" in saved:
        raise LifezooError(f"Its family, {saved['custom']}, is not part of lifezoo. Pass it as family=.")
    if "typed" in saved:
        stated = decode({key: saved[key] for key in ("ranges", "support", "where") if key in saved})
        ranges, where = (dict(stated.get(key, ())) for key in ("ranges", "where"))
        return read_formula(
            saved["kind"], saved["typed"], saved["name"], saved["real"], ranges, stated.get("support"), where
        )
    builder = BUILDERS[validation.choice("kind of family", saved["builder"], BUILDERS)]
    if "family" in saved:
        options = {"parameter": saved["parameter"]} if saved["parameter"] else {}
        return builder(_family(saved["family"]), **options)
    return builder({label: _family(part) for label, part in saved["parts"]}, saved["shared"])


def decode_model(value: Mapping[str, Json], family: FamilyLike | None = None) -> Model:
    """`family` supplies one that was defined outside lifezoo."""
    saved, formula = value["family"], None
    if isinstance(saved, dict) and "formula" in saved:
        saved, formula = saved["base"], list(map(as_saved, saved["formula"]))
    family = _family(saved) if family is None else as_map(family).family
    if not agrees(saved, encode(family)):
        name = saved if isinstance(saved, str) else saved.get("custom") or saved.get("builder") or saved["name"]
        other = ": the formulas or the constants differ" if name in (repr(family), type(family).__name__) else ""
        raise LifezooError(f"It holds a fit of the family {name}, not of this {family!r}{other}.")
    priors = {name: decode(prior) for name, prior in value["priors"].items()}
    priors = {Key.of(n, **decode(value["keys"][n])) if n in value.get("keys", ()) else n: p for n, p in priors.items()}
    return Model(family, decode(value["sample"]), priors, formula)
