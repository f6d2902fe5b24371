"""What a user says of a typed family, checked; and the expressions that it stands for."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from lifezoo.models.basics import validation
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.numerics.expressions import Node, parse

KINDS = ("cdf", "sf", "cumhaz", "pdf")
_LARGEST = 3000
"""Operations in a formula, with its abbreviations written out."""


@dataclass(frozen=True)
class Statement:
    kind: str
    text: str
    name: str
    real: tuple[str, ...]
    ranges: tuple[tuple[str, tuple[float, float]], ...]
    support: tuple[float | str, float | str] | None
    where: tuple[tuple[str, str], ...]

    @classmethod
    def of(
        cls, kind: str, text: str, name: str, real: Iterable[str] | str, ranges: Any, support: Any, where: Any
    ) -> "Statement":
        limits = {str(key): _ends(f"The range of {key}", ends) for key, ends in _items("ranges", ranges, '"p": (0, 1)')}
        for key in (key for key, ends in limits.items() if any(isinstance(end, str) for end in ends)):
            raise LifezooError(f"The range of {key} must be two numbers. Only support= takes formulas.")
        return cls(
            validation.choice("kind", kind, KINDS),
            text,
            str(name),
            (real,) if isinstance(real, str) else tuple(real),
            tuple(limits.items()),
            None if support is None else _ends("support", support),
            tuple((str(key), meaning) for key, meaning in _items("where", where, '"G": "1 - exp(-x/s)"')),
        )

    def saved_form(self) -> Mapping[str, object]:
        stated = {"ranges": self.ranges, "support": self.support, "where": self.where}
        form = {"typed": self.text, "kind": self.kind, "name": self.name, "real": self.real}
        return form | {key: value for key, value in stated.items() if value}

    def expression(self, text: object, x: Node, within: tuple[str, ...] = ()) -> Node:
        """With the abbreviations written out. `within` names those that are being written out already."""
        ranges, where, seen = dict(self.ranges), dict(self.where), dict[str, Node]()

        def meaning(name: str) -> Node | None:
            if name in within:
                raise LifezooError(f"In where=, {name} is defined in terms of itself.")
            if name in where and name not in seen:
                seen[name] = self.expression(where[name], x, (*within, name))
            if name in ranges:
                return Node("real" if ranges[name][0] < 0 else "name", label=name, ends=ranges[name])
            return x if name == "x" else seen.get(name)

        if (tree := parse(text, self.real, meaning)).size > _LARGEST:
            raise LifezooError(f"With its abbreviations written out, the formula has over {_LARGEST:,} operations.")
        return tree


def _items(name: str, given: Any, example: str) -> Iterable[tuple[Any, Any]]:
    if given is not None and not isinstance(given, Mapping):
        raise LifezooError(f"{name} is a dict such as {{{example}}}, not {validation.shown(given)}.")
    if "x" in (given or ()):
        raise LifezooError(f"{name} cannot name x. The values of x are given by support=.")
    if name == "where" and len(given or ()) > 12:
        raise LifezooError("where can hold at most 12 abbreviations.")
    return (given or {}).items()


def _ends(name: str, given: Any) -> tuple[Any, Any]:
    """Two numbers in order, or formulas. None is an infinite end."""
    if not isinstance(given, tuple | list) or len(given) != 2:
        raise LifezooError(f"{name} must be a pair (low, high), not {validation.shown(given)}.")
    ends: list[Any] = []
    for end, endless in zip(given, (-np.inf, np.inf), strict=True):
        end = endless if end is None else end
        end = float(end) if isinstance(end, str) and end.strip().lstrip("+-") == "inf" else end
        if not isinstance(end, str) and not (validation.is_number(end) and not np.isnan(end)):
            raise LifezooError(f"{name} has the end {validation.shown(end)}, which is not a number.")
        ends.append(end if isinstance(end, str) else float(end))
    if not any(isinstance(end, str) for end in ends) and ends[0] >= ends[1]:
        raise LifezooError(f"{name} is empty: {ends[0]:g} is not below {ends[1]:g}.")
    return ends[0], ends[1]
