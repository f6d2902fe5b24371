"""What every builder shares: a base family, and a parameter more."""

import re
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import ClassVar

from lifezoo.models.basics import validation
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.families.catalogue import as_family
from lifezoo.models.numerics.arrays import Ops, Tensor
from lifezoo.models.tree.family import Family, FamilyLike, Values


class Built(Family):
    """A builder says how its time and its level, log(−log S), lead to those of the base family."""

    assembled = True
    adds: ClassVar[str] = ""
    """The usual name of the new parameter."""
    usual_prior: ClassVar[object] = None

    def __init__(self, family: FamilyLike, parameter: str | None = None) -> None:
        self.base = base = as_family(family)
        self.parameter = self.adds if parameter is None else parameter
        if hasattr(base, "formulas"):
            raise LifezooError("A builder takes a family without a formula. Give the formula to the model.")
        if self.adds and not (isinstance(self.parameter, str) and self.parameter.isidentifier()):
            raise LifezooError(f"parameter= must be a name such as {self.adds}2, not {validation.shown(parameter)}.")
        if self.parameter in base.names:
            raise LifezooError(
                f"{base!r} has a parameter {self.parameter} already. Give the new one another name: "
                f'lz.{type(self).__name__}(…, parameter="{self.parameter}2").'
            )
        self.parameters = (*base.parameters, *[self.parameter] * bool(self.adds))
        self.alias, self.real, self.scales, self.proportions = base.alias, base.real, base.scales, base.proportions
        self.confounded, self.defaults = base.confounded, {self.parameter: self.usual_prior} if self.adds else {}

    def __repr__(self) -> str:
        return (
            f"{type(self).__name__}({self.base!r}"
            + f', parameter="{self.parameter}"' * (self.parameter != self.adds)
            + ")"
        )

    @property
    def built_in(self) -> bool:
        return self.base.built_in

    @property
    def key(self) -> tuple[object, ...]:
        return type(self), self.parameter, self.base.key

    @cached_property
    def other_names(self) -> Mapping[str, str]:
        return self.base.other_names

    def inner(self, p: Values) -> Values:
        """The base family's parameters."""
        return Values(self.base, p.logs, p.exact, p.xp)

    def log_from_partner(self, name: str, p: Values) -> Tensor:
        return self.inner(p).log(name)

    def alias_power(self, p: Values) -> Tensor:
        return self.base.alias_power(self.inner(p))

    def inner_time(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        """About the log time of the base family that stands for this one. It shapes the engines' coordinates."""
        return log_x

    def inner_level(self, xp: Ops, u: Tensor, p: Values) -> Tensor:
        """The level of the base family at which this one has the level u."""
        return u

    def invert_cumhaz(self, xp: Ops, u: Tensor, p: Values) -> Tensor:
        return self.base.invert_cumhaz(xp, self.inner_level(xp, u, p), self.inner(p))

    def law_lines(self, used: Iterable[str]) -> list[str]:
        """The base family's functions get the subscript 0, and those of any deeper one a number more."""
        inner = (
            re.sub(r"\b([SFfH])_(\d)", lambda m: f"{m[1]}_{int(m[2]) + 1}", line) for line in self.base.law_lines(used)
        )
        own = self.law_latex.replace(" = ", " &= ", 1).replace("<new>", f"<{self.parameter}>")
        return [own, *(re.sub(r"\b([SFfH])\(", r"\1_0(", line) for line in inner)]
