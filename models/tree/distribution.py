"""One member of a family, with SciPy's method names."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lifezoo.models.basics import validation
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.numerics.arrays import Array, quiet
from lifezoo.models.tree.axis import Axis


class Distribution:
    """One distribution, which calling a family gives.

    As in SciPy it has `pdf`, `cdf`, `sf`, `logpdf`, `logcdf`, `logsf`, `ppf`, `isf`, `mean` and `rvs`, and also
    `hazard`. All take arrays, and stay accurate far into both tails.

    Examples
    --------
    >>> print(f"{lz.Gamma(shape=2, rate=1).logsf(1000):.3f}")
    -993.091
    """

    def __init__(
        self,
        label: str,
        formula: Callable[[str, Array], Array],
        mean: Callable[[], Array],
        shape: tuple[int, ...],
        axis: Axis,
    ) -> None:
        """`formula` evaluates one of the family's formulas, by name, at this member's parameters."""
        self._label, self._formula, self._mean, self._shape, self._axis = label, formula, mean, shape, axis

    def __repr__(self) -> str:
        return self._label

    @quiet
    def _at(self, formula: str, x: ArrayLike, at_zero: float, at_infinity: float) -> Array:
        x = points(x)
        inside = self._formula(formula, self._axis.position(x))
        return np.where(x <= self._axis.lowest, at_zero, np.where(x == np.inf, at_infinity, inside))[()]

    def logpdf(self, x: ArrayLike) -> Array:
        return self._at("log_pdf", x, -np.inf, -np.inf)

    def logcdf(self, x: ArrayLike) -> Array:
        return self._at("log_cdf", x, -np.inf, 0.0)

    def logsf(self, x: ArrayLike) -> Array:
        return self._at("log_sf", x, 0.0, -np.inf)

    def pdf(self, x: ArrayLike) -> Array:
        return np.exp(self.logpdf(x))

    def cdf(self, x: ArrayLike) -> Array:
        return np.exp(self.logcdf(x))

    def sf(self, x: ArrayLike) -> Array:
        return np.exp(self.logsf(x))

    def hazard(self, x: ArrayLike) -> Array:
        if np.any(points(x) == np.inf):
            raise LifezooError("The hazard needs a finite time, not inf.")
        return np.exp(self._at("log_hazard", x, -np.inf, np.inf))

    @quiet
    def ppf(self, q: ArrayLike) -> Array:
        return self._axis.value(self._formula("inverse_log_cdf", np.log(levels(q))))[()]

    @quiet
    def isf(self, q: ArrayLike) -> Array:
        return self._axis.value(self._formula("inverse_log_sf", np.log(levels(q))))[()]

    @quiet
    def mean(self) -> Any:
        """A float, or an array if the parameters are arrays."""
        mean = self._axis.value(self._mean())
        return mean if self._shape else float(mean)

    def rvs(self, size: int | tuple[int, ...] | None = None, seed: validation.Seed = None) -> Array:
        return self.isf(1 - validation.generator(seed).random((self._shape or None) if size is None else size))


def points(x: ArrayLike) -> Array:
    array = np.asarray(x, dtype=float)
    if np.isnan(array).any():
        raise LifezooError("A distribution cannot be evaluated at NaN. Give numbers.")
    return array


def levels(q: ArrayLike) -> Array:
    array = np.asarray(q, dtype=float)
    bad = array[~((array >= 0) & (array <= 1))]
    if bad.size:
        raise LifezooError(f"A probability must lie between 0 and 1, not {bad[0]:g}.")
    return array
