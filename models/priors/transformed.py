"""Priors that are a simple function of gamma variables: the half-normal, the inverse gamma and the beta."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy import special

from lifezoo.models.numerics.arrays import LOG_2, LOG_SQRT_2PI, NUMPY, Array, Ops, Tensor
from lifezoo.models.priors.base import Given, Param, Size, hyper, packed, unpacked
from lifezoo.models.priors.continuous import Positive, gamma_cdf, log_gamma_draws


@dataclass(frozen=True, repr=False)
class HalfNormal(Positive):
    """θ is the size of a normal variable with mean 0 and standard deviation `sigma`.

    Parameters
    ----------
    sigma : float
        95% of the prior lies below 1.96·sigma.

    Examples
    --------
    >>> P.HalfNormal(2)
    HalfNormal(2)
    """

    sigma: float | Param

    def __post_init__(self) -> None:
        self._set(sigma=hyper("HalfNormal's sigma", self.sigma, above=0))

    def numbers(self, real: bool, grid: Mapping[str, Tensor]) -> Array:
        return np.array(packed(self.sigma))

    def log_density(self, xp: Ops, w: Tensor, h: Tensor, p: Given, real: bool) -> Tensor:
        log_ratio = w - xp.log(unpacked(xp, h, p, self.sigma)[0])
        return LOG_2 - LOG_SQRT_2PI + log_ratio - xp.exp(2 * xp.minimum(log_ratio, 300.0)) / 2

    def guess(self, real: bool) -> tuple[float | None, float]:
        return None if isinstance(self.sigma, Param) else float(np.log(self.sigma)), 1.1

    def draw(self, rng: np.random.Generator, size: Size, p: Given, real: bool) -> Array:
        return np.log(np.abs(rng.normal(0, unpacked(NUMPY, self.numbers(real, {}), p, self.sigma)[0], size)))

    def cdf(self, log_value: Array, p: Given, real: bool) -> Array:
        return special.erf(np.exp(log_value) / unpacked(NUMPY, self.numbers(real, {}), p, self.sigma)[0] / 2**0.5)


@dataclass(frozen=True, repr=False)
class InverseGamma(Positive):
    """1/θ is Gamma(shape, rate=scale). The density is ∝ θ^(−shape − 1)·exp(−scale/θ).

    Parameters
    ----------
    shape, scale : float
        If the shape is above 1, the mean is scale/(shape − 1).

    Examples
    --------
    >>> P.InverseGamma(3, 200)
    InverseGamma(3, 200)
    """

    shape: float | Param
    scale: float | Param

    def __post_init__(self) -> None:
        self._set(
            **{name: hyper(f"InverseGamma's {name}", getattr(self, name), above=0) for name in ("shape", "scale")}
        )

    def numbers(self, real: bool, grid: Mapping[str, Tensor]) -> Array:
        return np.array(packed(self.shape, self.scale))

    def log_density(self, xp: Ops, w: Tensor, h: Tensor, p: Given, real: bool) -> Tensor:
        a, b = unpacked(xp, h, p, self.shape, self.scale)
        return a * (xp.log(b) - w) - b * xp.exp(xp.minimum(-w, 700.0)) - xp.gammaln(a)

    def guess(self, real: bool) -> tuple[float | None, float]:
        if isinstance(self.shape, Param) or isinstance(self.scale, Param):
            return None, 1.0
        return float(np.log(self.scale / self.shape)), float(special.polygamma(1, self.shape) ** 0.5)

    def draw(self, rng: np.random.Generator, size: Size, p: Given, real: bool) -> Array:
        a, b = unpacked(NUMPY, self.numbers(real, {}), p, self.shape, self.scale)
        return -log_gamma_draws(rng, a, b, size)

    def cdf(self, log_value: Array, p: Given, real: bool) -> Array:
        a, b = unpacked(NUMPY, self.numbers(real, {}), p, self.shape, self.scale)
        return 1 - gamma_cdf(a, np.log(b) - log_value)


@dataclass(frozen=True, repr=False)
class Beta(Positive):
    """Density ∝ θ^(alpha − 1)·(1 − θ)^(beta − 1) from 0 to 1, for a fraction or a weight.

    Parameters
    ----------
    alpha, beta : float
        The mean is alpha/(alpha + beta).

    Examples
    --------
    >>> P.Beta(1, 9)
    Beta(1, 9)
    """

    alpha: float | Param
    beta: float | Param

    bounded: ClassVar[bool] = True

    def __post_init__(self) -> None:
        self._set(**{name: hyper(f"Beta's {name}", getattr(self, name), above=0) for name in ("alpha", "beta")})

    def numbers(self, real: bool, grid: Mapping[str, Tensor]) -> Array:
        return np.array(packed(self.alpha, self.beta))

    def place(self, xp: Ops, w: Tensor, h: Tensor, p: Given, real: bool) -> tuple[Tensor, Tensor]:
        return -xp.softplus(-w), -xp.softplus(-w) - xp.softplus(w)

    def coordinate(self, xp: Ops, value: Tensor, h: Tensor, p: Given, real: bool) -> Tensor:
        return xp.log(value) - xp.log1p(-value)

    def support(self, real: bool) -> tuple[float, float]:
        return 0.0, 1.0

    def log_density(self, xp: Ops, w: Tensor, h: Tensor, p: Given, real: bool) -> Tensor:
        a, b = unpacked(xp, h, p, self.alpha, self.beta)
        return xp.gammaln(a + b) - xp.gammaln(a) - xp.gammaln(b) - a * xp.softplus(-w) - b * xp.softplus(w)

    def guess(self, real: bool) -> tuple[float | None, float]:
        if isinstance(self.alpha, Param) or isinstance(self.beta, Param):
            return None, 1.0
        return float(np.log(self.alpha / self.beta)), float(special.polygamma(1, [self.alpha, self.beta]).sum() ** 0.5)

    def draw(self, rng: np.random.Generator, size: Size, p: Given, real: bool) -> Array:
        shapes = unpacked(NUMPY, self.numbers(real, {}), p, self.alpha, self.beta)
        taken, left = (log_gamma_draws(rng, shape, 1.0, size) for shape in shapes)
        return -NUMPY.softplus(left - taken)

    def cdf(self, log_value: Array, p: Given, real: bool) -> Array:
        a, b = unpacked(NUMPY, self.numbers(real, {}), p, self.alpha, self.beta)
        return special.betainc(a, b, np.exp(np.minimum(log_value, 0)))
