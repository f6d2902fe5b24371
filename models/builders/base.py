"""What every builder shares: children, whose parameters it lists beside its own."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import ClassVar

import numpy as np

from lifezoo.models.basics import validation
from lifezoo.models.basics.display import marked
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.families.catalogue import as_family
from lifezoo.models.numerics.arrays import NUMPY, Array, Ops, Tensor
from lifezoo.models.numerics.integrals import cut_points
from lifezoo.models.tree import Ends, Family, FamilyLike, Parameter, Role, Values
from lifezoo.models.tree.ageing import log_expectation

BASE = "base"
"""The key of an only child."""

# A tanh-sinh rule on (0, 1) (Takahasi and Mori 1974), for the share of a cause within an interval.
_STEPS = np.linspace(-3.2, 3.2, 61)
_LOG_NODES = -np.logaddexp(0, -np.pi * np.sinh(_STEPS))
_LOG_WEIGHTS = _LOG_NODES + _LOG_NODES[::-1] + np.log(np.cosh(_STEPS))
# Gauss and Legendre's rule, which needs far fewer nodes where the hazards are smooth.
_FEW_NODES, _FEW_WEIGHTS = np.polynomial.legendre.leggauss(8)


class Assembled(Family):
    checked_when_made = True

    def _adopt(
        self, children: Mapping[str, Family], labels: Mapping[str, Mapping[str, str]], own: Iterable[Parameter] = ()
    ) -> None:
        """`labels` gives each child's parameters their labels here. One that children share is listed once."""
        self.children, self.child_labels = children, labels
        first_child, *others = children.values()
        self.axis = first_child.axis
        for other in (other for other in others if other.axis is not self.axis):
            line, life = (first_child, other) if self.axis.signed else (other, first_child)
            raise LifezooError(
                f"{line!r} is a law on the whole line, and {life!r} one of positive times. "
                f"The parts of a {type(self).__name__} family must be of one kind."
            )
        inherited: dict[tuple[str, str], Parameter] = {}
        for key, child in children.items():
            # A scale and its alias come together. If one of them is shared, it stands alone in their place.
            names = (n for name in child.parameters for n in (name, child.partner(name)) if n and n in labels[key])
            for name in names:
                record, label = child.parameter_table[name], labels[key][name]
                partner = labels[key].get(record.partner) if record.partner else None
                moved = replace(record, label=label, path=(key, *record.path), partner=partner)
                moved = replace(moved, is_alias=record.is_alias and partner is not None)
                # One that is shared belongs to no child in particular.
                first = inherited.get((label, name))
                inherited[label, name] = moved if first is None else replace(first, path=())
        self._declare([*inherited.values(), *own])
        # Programs may read of any family what a law declares.
        table = self.parameter_table
        self.real = tuple(filter(self.is_real, table))
        self.proportions = tuple(label for label, record in table.items() if record.domain.high == 1)
        self.earliest_time = next(iter(self.with_role(Role.START)), None)
        self.scales = {label: record.time_power for label, record in table.items() if record.time_power}

    def log_from_partner(self, name: str, p: Values) -> Tensor:
        key, inner = next((key, n) for key, labels in self.child_labels.items() for n in labels if labels[n] == name)
        return self.child_values(key, p).log(inner)

    def log_cause_hazard(self, cause: str, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        """The log of the density of failing at x from one of `cause_names`, over S(x)."""
        raise NotImplementedError

    def log_share(self, cause: str, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        """The log probability that a failure at x had this cause."""
        own = self.log_cause_hazard(cause, xp, log_x, p)
        return xp.where(own > -np.inf, own - self.log_hazard(xp, log_x, p), -np.inf)

    def log_share_between(self, cause: str, xp: Ops, log_low: Tensor, log_high: Tensor, p: Values) -> Tensor:
        """The same for a failure between two times: the integral of the cause's density over that of the whole one."""
        cuts = cut_points(xp, log_low, log_high, density_jumps(xp, p))
        low, high = xp.last_axis(cuts[..., :-1]), xp.last_axis(cuts[..., 1:])
        p = p.map(lambda values: xp.last_axis(xp.last_axis(values)))
        log_x, log_length = _nodes_on_line(xp, low, high, p) if self.axis.signed else _nodes_in_time(xp, low, high)
        return self._log_share_at(cause, xp, log_x, _LOG_WEIGHTS + log_length, p)

    def log_share_within(self, cause: str, start: float, end: float, p: Values) -> Array:
        """The same between two values, for NumPy. It is quicker for a short span that keeps away from the age zero."""
        if self.axis.signed or not end <= 2 * start or density_jumps(NUMPY, p):
            low, high = self.axis.finite(self.axis.position(np.array([[start], [end]])))
            return self.log_share_between(cause, NUMPY, low, high, p)
        log_x = np.log(start + (end - start) * (_FEW_NODES + 1) / 2)
        return self._log_share_at(cause, NUMPY, log_x, np.log(_FEW_WEIGHTS), p.map(lambda v: v[..., None, None]))

    def _log_share_at(self, cause: str, xp: Ops, log_x: Tensor, log_weights: Tensor, p: Values) -> Tensor:
        """By a rule whose pieces and nodes lie along the last two axes."""
        alive = xp.maximum(self.log_sf(xp, log_x, p), -1e30) + log_weights
        own, whole = (
            xp.logsumexp(xp.where(hazard < np.inf, hazard + alive, -np.inf), axis=(-2, -1))  # not beyond the support
            for hazard in (self.log_cause_hazard(cause, xp, log_x, p), self.log_hazard(xp, log_x, p))
        )
        return own - whole

    def log_incidence(self, cause: str, log_t: float, p: Values) -> Array:
        """log P(fails by t, from this cause)."""
        flat = self.flatten(p)

        def log_share(log_x: Array, rows: Array) -> Array:
            return self.log_share(cause, NUMPY, log_x, flat.take(rows))

        found = log_expectation(flat, log_share, self.hazard_jumps(NUMPY, flat), log_end=log_t)
        return found.reshape(self.value_shape(p))

    def one_cause(self, cause: str, p: Values) -> Values:
        """The population if only this cause acted."""
        raise LifezooError(
            f"The causes within {self!r} are not independent, so there is no life under one of them alone. "
            f'Ask for lz.Incidence("{cause}", t), or build on each cause inside lz.Competing.'
        )


def _nodes_in_time(xp: Ops, low: Tensor, high: Tensor) -> tuple[Tensor, Tensor]:
    """The positions of the rule's nodes between two others, and the log slope of x in the rule's own variable."""
    log_length = high + xp.log1mexp(xp.minimum(low - high, -1e-300))
    return xp.log_sum(low, log_length + _LOG_NODES), log_length


def _nodes_on_line(xp: Ops, low: Tensor, high: Tensor, p: Values) -> tuple[Tensor, Tensor]:
    """The same on the whole line. They crowd towards the upper end if the lower one is far off, or open."""
    centre, width = p.family.frame(xp, p)
    length, reach = xp.clip(high - low, 1e-100 * width, 1e100 * width), 2 * width + xp.maximum(high - centre, 0.0)
    nodes, rests = np.exp(_LOG_NODES), np.exp(_LOG_NODES[::-1])
    divisor = 1 + nodes * length / reach
    return high - length * rests / divisor, xp.log(length) + xp.log1p(length / reach) - 2 * xp.log(divisor)


def require_lifetimes(family: Family, builder: str, instead: str) -> None:
    if family.axis.signed:
        raise LifezooError(
            f"{builder} needs a family of positive times, and {family!r} is on the whole line. {instead}"
        )


def density_jumps(xp: Ops, p: Values) -> list[Tensor]:
    """The log times at which the hazard jumps, and those at which the support ends."""
    return p.family.hazard_jumps(xp, p) + [end for end in p.family.support_ends(xp, p) if end is not None]


def with_cause(family: Family, cause: object) -> tuple[Assembled, str]:
    """The family and the name of the cause, if it has that cause."""
    if not (family.cause_names and isinstance(family, Assembled)):
        raise LifezooError(f"{family!r} has one cause. A family with several causes comes from lz.Competing.")
    if (name := validation.label(cause)) not in family.cause_names:
        raise LifezooError(
            f"There is no cause {name!r} in the family. Its causes are: {', '.join(family.cause_names)}."
        )
    return family, name


class Wrapper(Assembled):
    """A family with one child, its base, whose parameters keep their labels."""

    def __init__(self, base: Family, own: Iterable[Parameter] = ()) -> None:
        self.base, self.cause_names = base, base.cause_names
        self._adopt({BASE: base}, {BASE: {name: name for name in base.names}}, own)

    def inner(self, p: Values) -> Values:
        """The values of the base family."""
        return self.child_values(BASE, p)

    def base_level(self, xp: Ops, u: Tensor, p: Values) -> Tensor:
        """The level of the base family at which this one has the level u."""
        return u

    def own_time(self, xp: Ops, log_t: Tensor, p: Values) -> Tensor:
        """The inverse of `child_time`."""
        return log_t

    def support_ends(self, xp: Ops, p: Values) -> Ends:
        start, end = (None if t is None else self.own_time(xp, t, p) for t in self.base.support_ends(xp, self.inner(p)))
        return start, end

    def hazard_jumps(self, xp: Ops, p: Values) -> list[Tensor]:
        return [self.own_time(xp, jump, p) for jump in self.base.hazard_jumps(xp, self.inner(p))]

    def child_anchor(self, xp: Ops, log_x: Tensor, u: Tensor, p: Values) -> tuple[Tensor, Tensor]:
        return log_x, self.base_level(xp, u, p)

    def invert_cumhaz(self, xp: Ops, u: Tensor, p: Values) -> Tensor:
        return self.own_time(xp, self.base.invert_cumhaz(xp, self.base_level(xp, u, p), self.inner(p)), p)

    def log_cause_hazard(self, cause: str, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        """A builder changes when units fail. Given the time, the cause is as likely as in the base."""
        log_t = xp.maximum(self.child_time(xp, log_x, p), self.axis.nearly_lowest)
        share = with_cause(self.base, cause)[0].log_share(cause, xp, log_t, self.inner(p))
        return self.log_hazard(xp, log_x, p) + share


class Built(Wrapper):
    """What `lz.Threshold(family)` and its like make: the base family, and at most one parameter more."""

    adds: ClassVar[Parameter | None] = None
    """The new parameter, under its usual label."""

    def __init__(self, family: FamilyLike, parameter: str | None = None) -> None:
        self.base = base = as_family(family)
        self._usual = self.adds.label if self.adds else ""
        self.parameter = self._usual if parameter is None else parameter
        if self.adds and not (isinstance(self.parameter, str) and self.parameter.isidentifier()):
            raise LifezooError(f"parameter= must be a name such as {self._usual}2, not {validation.shown(parameter)}.")
        if self.parameter in base.names:
            raise LifezooError(
                f"{base!r} has a parameter {self.parameter} already. Give the new one another name: "
                f'lz.{type(self).__name__}(…, parameter="{self.parameter}2").'
            )
        super().__init__(base, [replace(self.adds, label=self.parameter)] if self.adds else [])

    def __repr__(self) -> str:
        renamed = "" if self.parameter == self._usual else f', parameter="{self.parameter}"'
        return f"{type(self).__name__}({self.base!r}{renamed})"

    @property
    def key(self) -> tuple[object, ...]:
        return type(self), self.parameter, self.base.key

    def saved_form(self) -> Mapping[str, object]:
        return {"builder": type(self).__name__, "family": self.base, "parameter": self.parameter}

    def law_lines(self, used: Iterable[str]) -> list[str]:
        """The base family's functions get the subscript 0, and those of any deeper one a number more."""
        lines = [self.law_latex.replace(" = ", " &= ", 1).replace("<new>", marked(self.parameter))]
        for line in self.base.law_lines(used):
            deeper = re.sub(r"\b([SFfH])_(\d)", lambda m: f"{m[1]}_{int(m[2]) + 1}", line)
            lines.append(re.sub(r"\b([SFfH])\(", r"\1_0(", deeper))
        return lines
