"""One member of a family, with SciPy's method names."""

from typing import Any

import numpy as np

from lifezoo.models.basics import validation
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.basics.plain import literal
from lifezoo.models.families.parameters import Parameters
from lifezoo.models.numerics.arrays import NUMPY, Array, quiet


class Distribution:
    """What calling a family gives: `lz.Weibull(shape=2, scale=10).ppf(0.5)`."""

    def __init__(self, p: Parameters) -> None:
        self._family, self._p = p.family, p

    def __repr__(self) -> str:
        return f"{self._family!r}({', '.join(f'{k}={literal(v)}' for k, v in self._p.exact.items())})"

    @quiet
    def _at(self, formula: str, x: Any, at_zero: float, at_infinity: float) -> Array:
        x = points(x)
        inside = getattr(self._family, formula)(NUMPY, np.log(x), self._p)
        return np.where(x <= 0, at_zero, np.where(x == np.inf, at_infinity, inside))[()]

    def logpdf(self, x: Any) -> Array:
        return self._at("log_pdf", x, -np.inf, -np.inf)

    def logcdf(self, x: Any) -> Array:
        return self._at("log_cdf", x, -np.inf, 0.0)

    def logsf(self, x: Any) -> Array:
        return self._at("log_sf", x, 0.0, -np.inf)

    def pdf(self, x: Any) -> Array:
        return np.exp(self.logpdf(x))

    def cdf(self, x: Any) -> Array:
        return np.exp(self.logcdf(x))

    def sf(self, x: Any) -> Array:
        return np.exp(self.logsf(x))

    def hazard(self, x: Any) -> Array:
        if np.any(points(x) == np.inf):
            raise LifezooError("The hazard needs a finite time, not inf.")
        return np.exp(self._at("log_hazard", x, -np.inf, np.inf))

    @quiet
    def ppf(self, q: Any) -> Array:
        return np.exp(self._family.inverse_log_cdf(NUMPY, np.log(levels(q)), self._p))[()]

    @quiet
    def isf(self, q: Any) -> Array:
        return np.exp(self._family.inverse_log_sf(NUMPY, np.log(levels(q)), self._p))[()]

    @quiet
    def mean(self) -> float:
        return float(np.exp(self._family.log_mean(self._p)))

    def rvs(self, size: int | tuple[int, ...] | None = None, seed: validation.Seed = None) -> Array:
        return self.isf(1 - validation.generator(seed).random(size))


def points(x: Any) -> Array:
    array = np.asarray(x, dtype=float)
    if np.isnan(array).any():
        raise LifezooError("A distribution cannot be evaluated at NaN. Give numbers.")
    return array


def levels(q: Any) -> Array:
    array = np.asarray(q, dtype=float)
    bad = array[~((array >= 0) & (array <= 1))]
    if bad.size:
        raise LifezooError(f"A probability must lie between 0 and 1, not {bad[0]:g}.")
    return array
