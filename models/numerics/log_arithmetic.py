"""Works out an expression so that no digit is lost where it comes near 0 or 1.

Each part is held as its sign, the log of its size, and the log of the size of that log. The second is exact near 0,
and the third near 1: 1 − v, for one, only exchanges log(−log v) for log(−log(1 − v)).
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from lifezoo.models.numerics.arrays import Ops, Tensor
from lifezoo.models.numerics.expressions import ONE, PLAIN, Node, negative


class Value:
    def __init__(self, node: Node, xp: Ops, log_of: Callable[[str], Tensor]) -> None:
        """`log_of` gives the log of a positive name, or a real one itself."""
        self.node, self.kind, self.xp, self.log_of = node, node.kind, xp, log_of
        low, high = node.bounds
        self.positive, self.signed = low >= 0, low < 0 < high
        self.below_one, self.above_one = low >= 0 and high <= 1, low >= 1

    def _of(self, node: Node) -> "Value":
        return Value(node, self.xp, self.log_of)

    @cached_property
    def parts(self) -> list["Value"]:
        return [self._of(node) for node in self.node.arguments]

    @cached_property
    def _beside_one(self) -> tuple[float, "Value"] | None:
        """(s, v) if this is the sum s·(1 + v), for s = ±1."""
        for a, b in (self.node.arguments, self.node.arguments[::-1]) if self.kind == "add" else ():
            if a in (ONE, negative(ONE)):
                return float(a.label), self._of(b if a == ONE else negative(b))
        return None

    @cached_property
    def value(self) -> Tensor:
        xp, parts = self.xp, self.parts
        if self.kind == "number":
            return np.float64(self.node.label)
        if self.kind == "real":
            return self.log_of(str(self.node.label))
        if self.kind == "neg":
            return -parts[0].value
        if self.kind == "log":
            return parts[0].log_of_positive_part
        if self.kind in PLAIN:
            return getattr(xp, self.kind)(parts[0].value)
        if self._beside_one and (other := self._beside_one[1]).node.bounds[1] <= 0:
            return -self._beside_one[0] * xp.expm1(other.log)
        if self.kind == "add":
            return parts[0].value + parts[1].value
        if self.kind == "mul" and self.signed:
            return parts[0].value * parts[1].value
        return xp.exp(self.log) if self.positive else self.sign * xp.exp(self.log)

    @cached_property
    def sign(self) -> Tensor:
        if not self.signed:
            return 1.0 if self.positive else -1.0
        if self.kind == "mul":
            return self.parts[0].sign * self.parts[1].sign
        if self.kind == "inverse" or self.kind == "pow":  # then its exponent is a whole number
            odd = self.kind == "inverse" or self.node.arguments[1].bounds[0] % 2
            return self.parts[0].sign if odd else 1.0
        return self.xp.where(self.value < 0, -1.0, 1.0)

    @cached_property
    def log_if_positive(self) -> Tensor:
        return self.log if self.positive else self.xp.where(self.sign > 0, self.log, np.nan)

    @cached_property
    def log_of_positive_part(self) -> Tensor:
        """A textbook writes (1 + ξy)₊ under a power or a log, where a negative number lies beyond the support."""
        return self.log if self.positive else self.xp.where(self.sign > 0, self.log, -np.inf)

    @cached_property
    def log(self) -> Tensor:
        """log |v|."""
        xp, parts = self.xp, self.parts
        match self.kind:
            case "name":
                return self.log_of(str(self.node.label))
            case "neg":
                return parts[0].log
            case "inverse":
                return -parts[0].log
            case "mul":
                return parts[0].log + parts[1].log
            case "pow":
                low, high = self.node.arguments[1].bounds
                return parts[1].value * (parts[0].log if low == high and not low % 1 else parts[0].log_of_positive_part)
            case "exp":
                return parts[0].value
            case "log" if parts[0].positive:
                return parts[0].log_log
            case "gamma":
                return xp.gammaln(parts[0].value)
            case "Phi" | "gammainc":
                return -xp.exp(self.log_log)
            case "add":
                return self._log_of_sum()
        return xp.log(xp.abs(self.value))

    def _log_of_sum(self) -> Tensor:
        xp, (a, b) = self.xp, self.parts
        if self._beside_one:
            other = self._beside_one[1]
            if other.positive:
                return xp.softplus(other.log)
            if other.signed:
                return xp.where(other.value > -0.5, xp.log1p(xp.maximum(other.value, -0.6)), xp.log(xp.abs(self.value)))
            size = self._of(negative(other.node))
            if size.below_one or size.above_one:
                return (xp.log_complement if size.below_one else xp.log_expm1)(size.log_log)
            return _log_gap(xp, size.log)
        if a.signed or b.signed:
            return xp.log(xp.abs(self.value))
        return xp.log_sum(a.log, b.log) if a.positive == b.positive else a.log + _log_gap(xp, b.log - a.log)

    @cached_property
    def log_log(self) -> Tensor:
        """log |log |v||."""
        xp, parts = self.xp, self.parts
        match self.kind:
            case "neg" | "inverse":
                return parts[0].log_log
            case "exp":
                return parts[0].log
            case "pow" if parts[0].positive:
                return parts[1].log + parts[0].log_log
            case "mul" if all(part.below_one for part in parts) or all(part.above_one for part in parts):
                return xp.log_sum(parts[0].log_log, parts[1].log_log)
            case "Phi":
                return xp.normal_level(-parts[0].value)
            case "gammainc":
                a, log_y = parts[0].value, parts[1].log_of_positive_part
                y = xp.exp(xp.minimum(log_y, 700.0))
                tail = xp.log(
                    -xp.minimum(xp.log_gamma_kernel(a, xp.minimum(log_y, 700.0)) + xp.gamma_tail(a, log_y), -1e-17)
                )
                return xp.where(y > a + 1, xp.flip(tail), tail)
            case "add" if self._beside_one:
                if (other := self._beside_one[1]).positive:
                    return xp.log_softplus(other.log)
                if (size := self._of(negative(other.node))).below_one:
                    return xp.flip(size.log_log)
        return xp.log(xp.abs(self.log))


def _log_gap(xp: Ops, log_v: Tensor) -> Tensor:
    """log |1 − v|."""
    return xp.maximum(log_v, 0.0) + xp.log1mexp(-xp.abs(log_v))
