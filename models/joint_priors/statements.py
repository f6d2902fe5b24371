"""From priors as people state them to one entry for each parameter, and to the parameters that they bring.

A list of parts is joined, a nested prior becomes a hyperparameter, and a quantity becomes a stand-in.
"""

from collections.abc import Iterator, Mapping
from dataclasses import fields, replace
from typing import Any

from lifezoo.models.basics import validation
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.joint_priors.recipes import Recipe
from lifezoo.models.priors import Flat, Normal, Param, Uniform
from lifezoo.models.priors.base import Continuous, Prior
from lifezoo.models.priors.continuous import Gaussian
from lifezoo.models.priors.foreign import is_foreign
from lifezoo.models.priors.joint import JointDensity, Order
from lifezoo.models.regression.parameter_map import ParameterMap
from lifezoo.models.regression.stand_ins import GroupValue, Key, Pinned, StandIn, group_values
from lifezoo.models.samples.sample import Sample
from lifezoo.models.tree.parameter import POSITIVE, REAL, Parameter, Role


def stated(
    mapping: ParameterMap, sample: Sample | None, priors: object, old: Mapping[str, object] = {}
) -> dict[str, object]:
    """What a `priors=` argument says, with any recipe worked out. It may refer to the `old` priors that it amends."""
    if isinstance(priors, str | list | tuple) and "~" in str(priors):
        raise LifezooError(f"A formula stands in the place of the priors. Pass it by name: formula={priors!r:.200}.")
    parts = [] if priors is None else list(priors) if isinstance(priors, list | tuple) else [priors]
    if not all(isinstance(part, Mapping | JointDensity | Order) for part in parts):
        raise LifezooError(f'priors must be a dict such as {{"shape": P.Gamma(2, 1)}}, not {validation.shown(priors)}.')
    given: dict[str, object] = {}
    for part in (part for part in parts if isinstance(part, Mapping)):
        for name, prior in (part.resolve(mapping.bare.owner, sample) if isinstance(part, Recipe) else part).items():
            if (key := _key(name)) in given:
                raise LifezooError(f"The priors name {key} twice.")
            given |= _unnested(key, prior)
    for density in (part for part in parts if isinstance(part, JointDensity)):
        given |= _members(mapping, density, given)
    for order in (part for part in parts if isinstance(part, Order)):
        given = _in_order(widened(mapping, given), order.names, given, old)
    hyperparameters = [name for name in old if name in mapping.with_role(Role.HYPER)]
    widened(mapping, given).check_names(name for name in given if name not in hyperparameters)
    return given


def _key(name: Any) -> str:
    if isinstance(name, str):
        return name
    if (belief := getattr(name, "belief", None)) is None:
        raise LifezooError(
            f"A prior cannot be stated on {validation.shown(name)}. Name a parameter, or use lz.Percentile(p), "
            "lz.Reliability(t) or lz.ReturnLevel(period)."
        )
    return Key.of(repr(name), belief=belief)


def _unnested(name: str, prior: object) -> dict[str, object]:
    """A prior in the place of a number of another gets a parameter of its own, such as rate_shape."""
    found: dict[str, object] = {}
    if isinstance(prior, Continuous):
        for field in fields(prior):
            if isinstance(inner := getattr(prior, field.name), Prior) or is_foreign(inner):
                signed = isinstance(prior, Uniform) or (isinstance(prior, Gaussian) and field.name == "mu")
                real = signed and (isinstance(inner, Normal) or is_foreign(inner) or _reaches_below_zero(inner))
                label = f"{name}_{field.name}"
                prior, found = replace(prior, **{field.name: Param(label, real=real)}), found | _unnested(label, inner)
    return {name: prior} | found


def _reaches_below_zero(prior: Any) -> bool:
    ends = [getattr(prior, "low", 0), *getattr(prior, "values", ())]
    return isinstance(prior, Flat) or any(isinstance(end, float) and end < 0 for end in ends)


def _members(mapping: ParameterMap, density: JointDensity, given: Mapping[str, object]) -> dict[str, object]:
    names, whole = density.tree.names, widened(mapping, given)
    whole.check_names(names)
    if not (members := tuple(name for name in names if name not in given)):
        raise LifezooError(f"Every parameter in {density!r} has another prior. Leave one of them to it.")
    density = replace(density, members=members, real=tuple(filter(whole.is_real, names)))
    return {name: replace(density, carries=name == members[-1]) for name in members}


def _in_order(
    mapping: ParameterMap, names: tuple[str, ...], given: dict[str, object], old: Mapping[str, object]
) -> dict[str, object]:
    mapping.check_names(names)
    if len(set(map(mapping.is_real, names))) > 1:
        raise LifezooError(f"{', '.join(names)} cannot be put in order: only some of them can be negative.")
    found = given | {n: old.get(n, mapping.parameter_table[n].default) for n in names if n not in given}
    below = dict(zip(names[1:], names, strict=False))
    return {Key.of(n, above=(*getattr(n, "above", ()), below[n])) if n in below else n: p for n, p in found.items()}


def hyperparameters(mapping: ParameterMap, priors: Mapping[str, object]) -> Iterator[Parameter]:
    """Those that a prior refers to, that have a prior of their own, and that are not the model's."""
    for prior in (prior for prior in priors.values() if isinstance(prior, Continuous)):
        for value in (getattr(prior, field.name) for field in fields(prior)):
            if isinstance(value, Param) and value.name in priors and value.name not in mapping.bare.names:
                yield Parameter(value.name, REAL if value.real else POSITIVE, role=Role.HYPER)


def widened(mapping: ParameterMap, priors: Mapping[str, object]) -> ParameterMap:
    """The map with the parameters that these priors bring."""
    bare, stand_ins = mapping.bare, list[StandIn]()
    foreign = [name for name in priors if name not in bare.names]
    own_values = group_values(bare) if foreign else {}
    for name in foreign:
        if belief := getattr(name, "belief", None):
            stand_ins.append(Pinned(bare, str(name), belief))
        elif name in own_values:
            stand_ins.append(GroupValue(bare, str(name)))
    taken = {each.record.label for each in stand_ins}
    return bare.widened(
        stand_ins, [each for each in dict.fromkeys(hyperparameters(bare, priors)) if each.label not in taken]
    )


def amended(mapping: ParameterMap, old: Mapping[str, object], new: Mapping[str, object]) -> dict[str, object]:
    """The new priors, and the old for the rest. A prior replaces any other that sets the same parameter."""
    before, after = widened(mapping, old), widened(mapping, new)

    def sets(whole: ParameterMap, name: str) -> set[str | None]:
        own = whole.stand_ins[name].replaced if name in whole.stand_ins else name
        return {own, whole.partner(own) or own}

    taken = set().union(*(sets(after, name) for name in new))
    # A joint density goes as a whole.
    taken |= {member for name in new for member in getattr(old.get(name), "members", ())}
    kept = {name: prior for name, prior in old.items() if name in new or not sets(before, name) & taken}
    keys = {
        name: Key.of(name, **vars(given)) for name in kept for given in new if given == name and isinstance(given, Key)
    }
    joint = {keys.get(name, name): prior for name, prior in kept.items()} | dict(new)
    for _ in old:  # a hyperparameter goes with the last prior that needs it
        needed = {each.label for each in hyperparameters(mapping, joint)}
        joint = {n: prior for n, prior in joint.items() if n in needed or n not in before.with_role(Role.HYPER)}
    return joint
