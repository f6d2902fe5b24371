"""Models and other plain data as JSON. Decoding makes only the classes listed here, and runs no code.

Saved fits and checkpoints hold this form, so the names of these classes and their fields are fixed.
"""

import dataclasses
import math
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np

from lifezoo.models import priors, schemes
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.basics.plain import Plain
from lifezoo.models.families import FAMILIES, as_family
from lifezoo.models.families.base import Family, FamilyLike
from lifezoo.models.joint_priors.soland import GridGamma
from lifezoo.models.model import Model
from lifezoo.models.priors.tabulated import Tabulated
from lifezoo.models.samples.sample import Sample
from lifezoo.models.schemes.unplanned import Combined, LifeData

Json: TypeAlias = Any

_PUBLIC = [getattr(module, name) for module in (priors, schemes) for name in module.__all__]
_CLASSES = {
    kind.__name__: kind
    for kind in (*_PUBLIC, GridGamma, Tabulated, Combined, LifeData)
    if isinstance(kind, type) and dataclasses.is_dataclass(kind)
}


def encode(value: object) -> Json:
    if isinstance(value, Model):
        return {"family": encode(value.family), "sample": encode(value.sample), "priors": encode(value.priors)}
    if isinstance(value, Family):
        names = {family: name for name, family in FAMILIES.items()}
        return names.get(value) or encode(value.identity())
    if isinstance(value, Sample):
        about = {"label": value.label, "unit": value.unit, "notes": list(value.notes)}
        return {"type": "Sample", "scheme": encode(value.scheme), "data": encode(value.data)} | about
    if isinstance(value, Plain):
        fields = {field.name: encode(getattr(value, field.name)) for field in dataclasses.fields(value)}
        return {"type": type(value).__name__} | fields
    if isinstance(value, Mapping):
        return {str(key): encode(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist() if np.isfinite(value).all() else encode(value.tolist())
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
            scheme, data = fields.pop("scheme"), fields.pop("data")
            return dataclasses.replace(scheme.observe(**data), **fields)
        case name if name in _CLASSES:
            return _CLASSES[name](**fields)
    raise LifezooError(f"It holds a {value['type']!r}, which this version of lifezoo does not know.")


def agrees(saved: Json, now: Json) -> bool:
    """Whether two encoded values are the same. A user's family is compared on all that both record of it."""
    if isinstance(saved, list) and isinstance(now, list):
        return len(saved) == len(now) and all(map(agrees, saved, now))
    if not (isinstance(saved, dict) and isinstance(now, dict) and "custom" in saved and "custom" in now):
        return bool(saved == now)
    named = all(saved[key] == now[key] for key in ("custom", "parameters"))
    constants = all(now["constants"].get(name, value) == value for name, value in saved.get("constants", {}).items())
    values = (now | saved)["values"]
    return named and constants and np.allclose(values, now["values"], 1e-9, 1e-9)


def decode_model(value: Mapping[str, Json], family: FamilyLike | None = None) -> Model:
    """`family` supplies one that was defined outside lifezoo."""
    saved = value["family"]
    if family is None and not isinstance(saved, str):
        raise LifezooError(f"Its family, {saved['custom']}, is not part of lifezoo. Pass it as family=.")
    family = as_family(saved if family is None else family)
    if not agrees(saved, encode(family)):
        name = saved if isinstance(saved, str) else saved["custom"]
        other = ": the formulas or the constants differ" * (name == repr(family))
        raise LifezooError(f"It holds a fit of the family {name}, not of this {family!r}{other}.")
    return Model(family, decode(value["sample"]), decode(value["priors"]))
