"""The values of x on which a typed formula holds. Either end may be infinite, or move with the parameters."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.families.typed.statement import Statement
from lifezoo.models.numerics.arrays import NUMPY, Ops, Tensor, quiet
from lifezoo.models.numerics.expressions import Node, solved
from lifezoo.models.numerics.log_arithmetic import Value
from lifezoo.models.tree import Values
from lifezoo.models.tree.axis import LINE, LOG_TIME
from lifezoo.models.tree.family import EndLimit, Ends

_SIGNED_X = Node("real", label="x")


class Support:
    def __init__(self, statement: Statement, stated: tuple[float | str, float | str]) -> None:
        start, end = (
            statement.expression(each, _SIGNED_X) if isinstance(each, str) else Node("number", label=each)
            for each in stated
        )
        if "x" in (*start.names, *end.names):
            raise LifezooError("An end of the support is a formula in the parameters, and cannot use x.")
        low, high = start.bounds[0], end.bounds[1]
        self.axis = LINE if low < 0 else LOG_TIME
        self.x = Node("real" if low < 0 else "name", label="x", ends=(low, high))
        self.nodes = (None if start.bounds[1] == self.axis.lowest else start, None if end.bounds[0] == np.inf else end)
        self.names = tuple(dict.fromkeys([*start.names, *end.names]))

    @property
    def is_bounded(self) -> bool:
        return any(self.nodes)

    def ends(self, xp: Ops, p: Values) -> Ends:
        start, end = (node and Value(node, xp, p.log) for node in self.nodes)
        start, end = (each and (each.value if self.axis.signed else each.log_of_positive_part) for each in (start, end))
        return start, end

    def spread_over(self, xp: Ops, t: Tensor, p: Values) -> tuple[Tensor, Tensor]:
        """The position for any real t, and the log of its slope. A density in t falls away on both sides."""
        (start, end), (centre, width) = self.ends(xp, p), p.family.frame(xp, p)
        if start is not None and end is not None:
            below, above = xp.exp(-xp.softplus(-t)), xp.exp(-xp.softplus(t))
            position = xp.where(t < 0, start + (end - start) * below, end - (end - start) * above)
            return position, xp.log(end - start) - xp.softplus(t) - xp.softplus(-t)
        if start is None and end is None:
            return (centre + width * xp.sinh(t), xp.log(width * xp.cosh(t))) if self.axis.signed else (t, 0.0)
        origin, sign = (start, 1) if end is None else (end, -1)
        if self.axis.signed:
            return origin + sign * width * xp.exp(sign * t), xp.log(width) + sign * t
        return origin + sign * xp.softplus(sign * t), -xp.softplus(-sign * t)

    def gathered(self, xp: Ops, position: Tensor, p: Values) -> Tensor:
        """The inverse of `spread_over`."""
        (start, end), (centre, width) = self.ends(xp, p), p.family.frame(xp, p)
        if start is not None and end is not None:
            return xp.log(position - start) - xp.log(end - position)
        if start is None and end is None:
            return xp.arcsinh((position - centre) / width) if self.axis.signed else position
        origin, sign = (start, 1) if end is None else (end, -1)
        log_distance = xp.log(sign * (position - origin))
        return sign * (log_distance - xp.log(width) if self.axis.signed else xp.log_expm1(log_distance))

    def sides(self, xp: Ops, position: Tensor, p: Values) -> tuple[Tensor, Tensor, Tensor]:
        """Whether a position lies inside, whether it lies below, and one that may stand in for it in the formula."""
        start, end = self.ends(xp, p)
        below = position <= (-np.inf if start is None else start)
        inside = (position > (-np.inf if start is None else start)) & (position < (np.inf if end is None else end))
        return inside, below, xp.where(inside, position, self.spread_over(xp, np.float64(0.1), p)[0])

    def nudged(self, xp: Ops, position: Tensor, p: Values) -> Tensor:
        """A position on an end, moved just inside. The density there is its limit."""
        width = p.family.frame(xp, p)[1]
        for end, sign in zip(self.ends(xp, p), (1, -1), strict=True):
            if end is not None:
                margin = 1e-13 * (width + xp.abs(end))
                position = xp.where(xp.abs(position - end) < margin, end + sign * margin, position)
        return position

    @quiet
    def limits(self, trials: list[Values]) -> Iterator[EndLimit]:
        """For each end, the limit on the last parameter for which it can be solved, and which moves it one way."""
        for side, node in enumerate(self.nodes):
            for name in reversed(node.names) if node else ():
                assert node is not None
                formula = solved(node, name, self.x) if node.count(name) == 1 else None
                moves = {
                    np.sign(
                        Value(node, NUMPY, p.with_log(name, p.log(name) + 1e-6).log).value
                        - Value(node, NUMPY, p.log).value
                    )
                    for p in trials
                }
                if formula and moves in ({1}, {-1}):
                    reads = tuple(other for other in node.names if other != name)
                    yield EndLimit(name, not side, (moves == {1}) != side, partial(_limit, formula, name), reads)
                    break


def _limit(formula: Node, name: str, xp: Ops, position: Tensor, p: Values) -> Tensor:
    value = Value(formula, xp, lambda other: position if other == "x" else p.log(other))
    return value.value if p.owner.is_real(name) else xp.maximum(value.log_of_positive_part, -30.0)
