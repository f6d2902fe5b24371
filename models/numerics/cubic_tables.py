"""A smooth function of one variable as a table of cubics, for long arrays.

Without AVX-512, NumPy's `expm1` and `log1p` each take longer than a whole look-up here, and the tail-safe functions
chain up to four such calls. Each cubic meets the function at the Chebyshev points of its cell, so its error is 8e-14
times the fourth derivative.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

_Floats: TypeAlias = NDArray[Any]
_Function: TypeAlias = Callable[[_Floats], _Floats]
_CELLS_IN_A_UNIT = 256
_ROUNDER = 1.5 * 2**52 / _CELLS_IN_A_UNIT
"""Floats of this size lie one cell apart. So adding it rounds to the middle of a cell, and the bits count cells."""
_FEWEST = 400
"""For fewer values, the number of NumPy's calls decides the time, and the formula needs fewer."""


def is_short(x: _Floats | float) -> bool:
    return getattr(x, "size", 1) < _FEWEST


class CubicTable:
    def __init__(self, formula: _Function, low: float, high: float, tails: tuple[_Function, _Function] | None = None):
        """The table runs from `low` to `high`. Beyond them the formula holds too, unless `tails` gives others."""
        self._formula, self._low, self._high, self._tails = formula, low, high, tails
        self._middles = np.arange(round(low * _CELLS_IN_A_UNIT), round(high * _CELLS_IN_A_UNIT) + 1) / _CELLS_IN_A_UNIT
        self._bits_of_first_cell = (self._middles[0] + _ROUNDER).view(np.int64)

    @cached_property
    def _coefficients(self) -> _Floats:
        """An array (cells, 4), for falling powers of the argument's offset from the middle of its cell."""
        shares = np.polynomial.chebyshev.chebpts1(4) / 2
        values = self._formula(self._middles + shares[:, None] / _CELLS_IN_A_UNIT)
        in_shares = np.linalg.solve(np.vander(shares), values).T
        return np.ascontiguousarray(in_shares * _CELLS_IN_A_UNIT ** np.arange(3, -1, -1))

    def __call__(self, x: _Floats) -> _Floats:
        """Each form sees only its own range, since NumPy is ten times as slow where it overflows."""
        within = self._formula if is_short(x) else self._looked_up
        if within is self._formula and self._tails is None:
            return self._formula(x)
        has_low = np.fmin.reduce(x, None, initial=0) < self._low
        has_high = np.fmax.reduce(x, None, initial=0) > self._high
        if not (has_low or has_high):
            return within(x)
        x = np.asarray(x)
        found = np.asarray(within(np.minimum(np.maximum(x, self._low), self._high) if is_short(x) else x))
        lower_tail, upper_tail = self._tails or (self._formula, self._formula)
        if has_low:
            below = x < self._low
            found[below] = lower_tail(x[below])
        if has_high:
            above = x > self._high
            found[above] = upper_tail(x[above])
        return found

    def _looked_up(self, x: _Floats) -> _Floats:
        rounded = np.add(x, _ROUNDER, dtype=np.float64)
        cell = rounded.view(np.int64) - self._bits_of_first_cell
        cubics = self._coefficients.take(cell, axis=0, mode="clip")  # any cell will do for NaN, or beyond the ends
        rounded -= _ROUNDER
        offset = np.subtract(x, rounded, out=rounded)
        found = cubics[..., 0] * offset
        for power in (1, 2):
            found += cubics[..., power]
            found *= offset
        found += cubics[..., 3]
        return found
