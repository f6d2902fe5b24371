"""Parameters that stand in for others, so that a prior can be stated on them: a percentile, or a group's own value.

The model's parameter is then the stand-in, and the one that it replaces is worked out from it. So the prior needs no
Jacobian. What a key of the priors stands for travels with the key, and so survives any copy of them.
"""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.basics.plain import Plain
from lifezoo.models.numerics.arrays import NUMPY, Array, Tensor
from lifezoo.models.samples.conditions import Condition
from lifezoo.models.tree import Values
from lifezoo.models.tree.parameter import POSITIVE, PROPORTION, REAL, Parameter, Role

if TYPE_CHECKING:
    from lifezoo.models.regression.parameter_map import ParameterMap


@dataclass(frozen=True, repr=False)
class Belief(Plain):
    """A point on the distribution function, of which one coordinate is fixed and the other is the parameter."""

    log_cumhaz: float | None = None
    time: float | None = None
    conditions: tuple[tuple[str, Condition], ...] = ()


class Key(str):
    """A parameter's label among the priors, with what more has been said of it."""

    belief: Belief | None = None
    above: tuple[str, ...] = ()
    """The parameters that it is held to exceed."""

    @classmethod
    def of(cls, label: str, **said: Any) -> "Key":
        key = cls(label)
        vars(key).update(getattr(label, "__dict__", {}) | said)
        return key


class StandIn:
    record: Parameter
    replaced: str
    """The label of the model's parameter that follows from it."""

    def stored(self, mapping: "ParameterMap", p: Values) -> Tensor:
        """The value of the replaced parameter, as it is stored. `p` has it at zero."""
        raise NotImplementedError


def group_values(mapping: "ParameterMap") -> dict[str, tuple[str, tuple[str, Array]]]:
    """For a parameter whose formula is one factor: from "rate[A]" to its coefficient, the parameter and its columns."""
    found = {}
    for name, predictor in mapping.linear.items():
        if len(predictor.formula.terms) == len(predictor.levels) == 1 and mapping.levels == 1:
            (levels,) = predictor.levels.values()
            own = {column.factors[0][1]: label for label, column in predictor.columns.items() if column.factors}
            for level in levels:
                carrier = own.get(level, str(predictor.intercept))
                on = np.array([label in (carrier, predictor.intercept) for label in mapping.coefficients], float)
                found[f"{name}[{level}]"] = carrier, (name, on)
    return found


class GroupValue(StandIn):
    def __init__(self, mapping: "ParameterMap", label: str) -> None:
        self.replaced, (name, self._on) = group_values(mapping)[label]
        self.record = replace(mapping.family.parameter_table[name], label=label, partner=None, is_alias=False)
        if self.record.role == Role.START:
            raise LifezooError(f"{name} is bounded by the first failure, so put its prior on {self.replaced}.")

    def stored(self, mapping: "ParameterMap", p: Values) -> Tensor:
        others = sum(p.log(label) for label, on in zip(mapping.coefficients, self._on, strict=True) if on)
        return self.record.domain.to_link(p.xp, p.log(self.record.label)) - others


class Pinned(StandIn):
    """A scale, a location or a multiplier that is set so that the law passes through the point of a belief."""

    def __init__(self, mapping: "ParameterMap", label: str, belief: Belief) -> None:
        family, self.belief = mapping.family, belief
        laws = [node for node in family.walk() if node.family.is_plain]
        law, self._node = laws[0].family, laws[0]
        movers = [name for name in law.time_scales if not law.parameter_table[name].domain.is_narrowed]
        self._name = next(iter([*movers, *law.in_units, *[law.multiplier] * family.is_plain]), None)
        if len(laws) > 1 or self._name is None:
            what = "has several parts, each with its own" if len(laws) > 1 else "has none"
            raise LifezooError(
                f"A prior on {label} takes the place of that on a scale or a location. {family!r} {what}."
            )
        if law.parameter_table[self._name].role == Role.START:
            raise LifezooError(f"{self._name} of {law!r} is bounded by the first failure, so give it its own prior.")
        own = self._node.labels[self._name]
        self._power = law.parameter_table[self._name].time_power
        if (baseline := mapping.baseline(own)) is None:
            raise LifezooError(f"A prior on {label} needs {own} as a parameter, or a formula for it with an intercept.")
        if mapping.fixed_covariates and not belief.conditions:
            example = ", ".join(f"{name}=…" for name in mapping.fixed_covariates)
            raise LifezooError(
                f"{label} depends on the covariates. State it under one condition: {label}.at({example})."
            )
        if belief.conditions and not mapping.formulas:
            raise LifezooError(f"{label} names a condition, but the model has no formula.")
        self.replaced = baseline
        self._features = mapping.features_under(dict(belief.conditions))[:, 0] if mapping.formulas else np.zeros(0)
        signed = family.axis.signed and bool(self._power)
        value = Parameter(label, REAL if signed else POSITIVE, time_power=float(signed or not family.axis.signed))
        self.record = (
            replace(value, in_units=family.axis.signed) if belief.time is None else Parameter(label, PROPORTION)
        )

    def stored(self, mapping: "ParameterMap", p: Values) -> Tensor:
        xp, law, own = p.xp, mapping.at_features(self._features, p), p.log(self.record.label)
        family = law.family
        if self.belief.time is None:
            level = np.float64(self.belief.log_cumhaz)
            position = p[self.record.label] if family.axis.signed else own
        else:
            level, position = xp.log(-own), family.axis.position(self.belief.time)
        if self._name == family.multiplier and not self._power:
            now = (family.log_cumrev if family.reversed else family.log_cumhaz)(xp, position, law)
            return (xp.flip(level) if family.reversed else level) - now
        now = family.invert_cumhaz(NUMPY, level, law) if xp is NUMPY else _symbolic_inverse(level, law)
        wanted, now = (self._node.descend(each, law)[0] for each in (position, now))
        return self._power * (wanted - now) if self._power else xp.log(wanted / now)


def _symbolic_inverse(level: Tensor, law: Values) -> Tensor:
    """By bisection, which needs no closed form. One step of Newton's at the end gives it the right gradient."""
    import pytensor
    from pytensor.gradient import disconnected_grad

    xp, family = law.xp, law.family
    if family.has_closed_inverse:
        try:
            return family.invert_cumhaz(xp, xp.as_tensor(level), law) + xp.zeros_like(xp.as_tensor(level))
        except (TypeError, ValueError, AttributeError, NotImplementedError):  # it is written for NumPy alone
            pass
    centre, width = family.frame(xp, law) if family.axis.signed else (0.0, 1.0)

    def halved(step: Tensor, s: Tensor, level: Tensor, centre: Tensor, width: Tensor, *logs: Tensor) -> Tensor:
        inner = Values(law.owner, dict(zip(law.logs, logs, strict=True)), xp=xp)
        return s + xp.where(family.log_cumhaz(xp, centre + width * xp.sinh(s), inner) < level, step, -step)

    given = [xp.as_tensor(each).astype("float64") for each in (level, centre, width, *law.logs.values())]
    steps, start = xp.as_tensor(3.5 * 0.5 ** np.arange(36)), xp.zeros_like(sum(given))
    s = pytensor.scan(halved, [steps], [start], list(map(disconnected_grad, given)), return_updates=False)[-1]
    position = disconnected_grad(centre + width * xp.sinh(s))
    found = family.log_cumhaz(xp, position, law)
    slope = xp.exp(family.log_hazard(xp, position, law) + family.axis.log_slope(position) - found)
    return position - (found - level) / disconnected_grad(slope)
