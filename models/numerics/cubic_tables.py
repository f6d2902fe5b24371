"""A smooth function of one variable as a table of cubics, for long arrays.

Without AVX-512, NumPy's `expm1` and `log1p` each take longer than a whole look-up here, and the tail-safe functions
chain up to four such calls. Each cubic meets the function at the Chebyshev points of its cell, so its error is 8e-14
times the fourth derivative.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]
_CELLS_IN_A_UNIT = 256
_FEWEST = 400
"""For fewer values, the number of NumPy's calls decides the time, and the formula needs fewer."""


class CubicTable:
    def __init__(self, formula: Callable[[_Floats], _Floats], low: float, high: float) -> None:
        """It is called with values from `low` to `high`, or NaN."""
        self._formula, self._first_cell = formula, int(np.floor(low * _CELLS_IN_A_UNIT))
        self._cells = np.arange(self._first_cell, np.floor(high * _CELLS_IN_A_UNIT) + 1)

    @cached_property
    def _coefficients(self) -> _Floats:
        """An array (4, cells), for falling powers of the share of a cell that lies below the argument."""
        shares = (1 + np.polynomial.chebyshev.chebpts1(4)) / 2
        values = self._formula((self._cells + shares[:, None]) / _CELLS_IN_A_UNIT)
        return np.linalg.solve(np.vander(shares), values)

    def __call__(self, x: _Floats) -> _Floats:
        if np.size(x) < _FEWEST:
            return self._formula(x)
        share = np.multiply(x, _CELLS_IN_A_UNIT, dtype=np.float64)
        cell = np.floor(share)
        share -= cell
        cell -= self._first_cell
        index = cell.astype(np.intp)
        found = self._coefficients[0].take(index, mode="clip")  # NaN takes any cell, and stays NaN
        for coefficients in self._coefficients[1:]:
            found *= share
            found += coefficients.take(index, mode="clip", out=cell)
        return found
