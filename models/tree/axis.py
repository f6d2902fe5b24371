"""The axis on which a family works: the log of time, or the whole line.

A family's formulas take a position on its axis, and its inverses give one. For a lifetime family that is log x, which
is why the argument is called `log_x`. For a family on the whole line it is x itself.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lifezoo.models.numerics.arrays import NUMPY, Array, Ops, Tensor, quiet


class Axis:
    signed: bool
    """Whether zero and negative numbers are values."""
    lowest: float
    """The value below all others. It stands for an open lower end."""
    nearly_lowest: float
    """A finite position that stands in for that one."""
    far: float
    """A position by which every unit that can fail has done so."""
    noun: str

    def position(self, x: Tensor, xp: Ops = NUMPY) -> Tensor:
        raise NotImplementedError

    def value(self, position: Tensor, xp: Ops = NUMPY) -> Tensor:
        raise NotImplementedError

    def log_slope(self, position: Tensor) -> Tensor:
        """log(d value/d position)."""
        raise NotImplementedError

    def log_size(self, position: Tensor) -> Tensor:
        """log |value|."""
        raise NotImplementedError

    def evenly(self, low: float, high: float, count: int) -> Array:
        """Values from `low` to `high`, whose positions are evenly spaced."""
        return self.value(np.linspace(self.position(low), self.position(high), count))

    def finite(self, position: Tensor) -> Tensor:
        """A position, drawn in from either end of the axis."""
        return np.clip(position, self.nearly_lowest, -self.nearly_lowest)

    def __reduce__(self) -> str:
        return repr(self)


class _LogTime(Axis):
    signed, lowest, nearly_lowest, far, noun = False, 0.0, -700.0, 1e9, "time"

    def __repr__(self) -> str:
        return "LOG_TIME"

    @quiet
    def position(self, x: Tensor, xp: Ops = NUMPY) -> Tensor:
        return np.log(np.maximum(x, 0.0)) if xp is NUMPY else xp.log(x)

    def value(self, position: Tensor, xp: Ops = NUMPY) -> Tensor:
        return xp.exp(position)

    def log_slope(self, position: Tensor) -> Tensor:
        return position

    def log_size(self, position: Tensor) -> Tensor:
        return position


class _Line(Axis):
    signed, lowest, nearly_lowest, far, noun = True, -np.inf, -1e300, 1e300, "value"

    def __repr__(self) -> str:
        return "LINE"

    def position(self, x: Tensor, xp: Ops = NUMPY) -> Tensor:
        return np.add(x, 0.0) if xp is NUMPY else x

    def value(self, position: Tensor, xp: Ops = NUMPY) -> Tensor:
        return position

    def log_slope(self, position: Tensor) -> Tensor:
        return 0.0

    @quiet
    def log_size(self, position: Tensor) -> Tensor:
        return np.log(np.abs(position))


LOG_TIME: Axis = _LogTime()
LINE: Axis = _Line()


@quiet
def carried(position: Tensor, source: Axis, target: Axis) -> Tensor:
    """The position on one axis of the value that has this position on another."""
    return position if source is target else target.finite(target.position(source.value(position)))


class Ruler(NamedTuple):
    """Steps for a search along an axis, for each of several laws, that do not depend on the origin or the unit.

    On the log of time they are the positions. On the line a position is centre + width·sinh(step).
    """

    starts: Array
    centres: Array | None = None
    widths: Array | None = None

    @classmethod
    def for_search(cls, axis: Axis, guesses: Array, widths: Callable[[], Tensor]) -> "Ruler":
        if not axis.signed:
            return cls(guesses)
        return cls(np.zeros(len(guesses)), guesses, np.broadcast_to(widths(), len(guesses)))

    def position(self, steps: Array, rows: Array) -> tuple[Array, Tensor]:
        """Also the log of its slope in the step."""
        if self.centres is None or self.widths is None:
            return steps, 0.0
        return self.centres[rows] + self.widths[rows] * np.sinh(steps), np.log(self.widths[rows] * np.cosh(steps))
