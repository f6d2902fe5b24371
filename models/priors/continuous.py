"""The named continuous priors."""

from collections.abc import Mapping
from dataclasses import astuple, dataclass
from typing import ClassVar

import numpy as np
from scipy import special

from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.numerics.arrays import LOG_SQRT_2PI, NUMPY, Array, Ops, Tensor
from lifezoo.models.priors.base import (
    Continuous,
    Given,
    Param,
    Prior,
    Size,
    between,
    hyper,
    packed,
    unpacked,
    unsqueezed,
)
from lifezoo.models.priors.tabulated import Origin, tabulate


class Positive(Continuous):
    """A prior on values above zero."""

    def adapted(self, name: str, real: bool) -> Prior:
        if real:
            raise LifezooError(f"{name} can be negative, so {self!r} does not suit it. Use Normal or Uniform.")
        return self


class GammaForm(Positive):
    """A density ∝ θ^(a − 1)·e^(−bθ). All such priors share one compiled model."""

    @property
    def hyperparameters(self) -> tuple[float | Param, float | Param]:
        raise NotImplementedError

    @property
    def proper(self) -> bool:
        return 0 not in self.hyperparameters

    @property
    def bare_power(self) -> float:
        shape, rate = self.hyperparameters
        return shape - 1 if rate == 0 and not isinstance(shape, Param) else 0.0

    @property
    def structure(self) -> tuple[object, ...]:
        return "Gamma", *(value.name if isinstance(value, Param) else None for value in self.hyperparameters)

    def numbers(self, real: bool, grid: Mapping[str, Tensor]) -> Array:
        a, b = self.hyperparameters
        constant = 0.0
        if not isinstance(a, Param) and not isinstance(b, Param) and self.proper:
            constant = a * np.log(b) - special.gammaln(a)
        return np.array([*packed(a, b), constant])

    def log_density(self, xp: Ops, w: Tensor, h: Tensor, p: Given, real: bool) -> Tensor:
        a, b = unpacked(xp, h, p, *self.hyperparameters)
        density = a * w - b * xp.exp(xp.minimum(w, 700.0)) + h[4]
        if any(isinstance(value, Param) for value in self.hyperparameters):
            safe_a, safe_b = xp.where(h[0] > 0, a, 1.0), xp.where(h[2] > 0, b, 1.0)
            density = density + a * xp.log(safe_b) - xp.gammaln(safe_a)
        return density

    def guess(self, real: bool) -> tuple[float | None, float]:
        a, b = self.hyperparameters
        if not self.proper or isinstance(a, Param):
            return None, np.inf
        return None if isinstance(b, Param) else float(np.log(a / b)), float(special.polygamma(1, a) ** 0.5)

    def draw(self, rng: np.random.Generator, size: Size, p: Given, real: bool) -> Array:
        a, b = unpacked(NUMPY, self.numbers(real, {}), p, *self.hyperparameters)
        return log_gamma_draws(rng, a, b, size)

    def cdf(self, log_value: Array, p: Given, real: bool) -> Array:
        a, b = unpacked(NUMPY, self.numbers(real, {}), p, *self.hyperparameters)
        return gamma_cdf(a, np.log(b) + log_value)


def gamma_cdf(shape: Tensor, log_x: Array) -> Array:
    """Of a gamma law of rate 1. Under a tiny shape, much of the mass lies where x underflows."""
    return np.where(
        log_x < -600, np.exp(shape * log_x - special.gammaln(shape + 1)), special.gammainc(shape, np.exp(log_x))
    )


def log_gamma_draws(rng: np.random.Generator, shape: Tensor, rate: Tensor, size: Size) -> Array:
    """Logs of gamma draws, which do not underflow at tiny shapes."""
    return np.log(rng.gamma(shape + 1, size=size)) - rng.standard_exponential(size) / shape - np.log(rate)


@dataclass(frozen=True, repr=False)
class Gamma(GammaForm):
    """Density ∝ θ^(shape − 1)·exp(−rate·θ), with mean shape/rate. A zero makes it improper.

    Parameters
    ----------
    shape : float or Param
        The standard deviation is the mean over √shape.
    rate : float or Param
        A rate, as in PyMC, and not a scale.

    Examples
    --------
    >>> print(lz.Model(lz.Weibull, lz.datasets.load("flood"), {"shape": P.Gamma(2, 1)}).priors["shape"])
    Gamma(2, 1)
    """

    shape: float | Param
    rate: float | Param

    def __post_init__(self) -> None:
        self._set(shape=hyper("Gamma's shape", self.shape, least=0), rate=hyper("Gamma's rate", self.rate, least=0))

    @property
    def hyperparameters(self) -> tuple[float | Param, float | Param]:
        return self.shape, self.rate


@dataclass(frozen=True, repr=False)
class Exponential(GammaForm):
    """Density ∝ exp(−rate·θ), with mean 1/rate.

    Parameters
    ----------
    rate : float
        The reciprocal of the mean.

    Examples
    --------
    >>> P.Exponential(0.1)
    Exponential(0.1)
    """

    rate: float | Param

    def __post_init__(self) -> None:
        self._set(rate=hyper("Exponential's rate", self.rate, above=0))

    @property
    def hyperparameters(self) -> tuple[float, float | Param]:
        return 1.0, self.rate


@dataclass(frozen=True, repr=False)
class LogFlat(GammaForm):
    """The improper density 1/θ: flat on log θ.

    It favours no order of magnitude, and is the default for a scale.

    Examples
    --------
    >>> lz.Model(lz.Weibull, lz.datasets.load("flood")).priors["scale"] == P.LogFlat()
    True
    """

    @property
    def hyperparameters(self) -> tuple[float, float]:
        return 0.0, 0.0


@dataclass(frozen=True, repr=False)
class Flat(GammaForm):
    """The improper constant density, for a parameter that can be negative such as the lognormal's mu.

    Examples
    --------
    >>> lz.Model(lz.LogNormal, lz.datasets.load("flood"), {"mu": P.Flat()}).priors["mu"]
    Flat()
    """

    @property
    def hyperparameters(self) -> tuple[float, float]:
        return 0.0, 0.0

    @property
    def bare_power(self) -> float:
        return 0.0

    def adapted(self, name: str, real: bool) -> Prior:
        return self if real else Gamma(1, 0)


@dataclass(frozen=True, repr=False)
class Mirrored(LogFlat):
    """What an MLE takes for a spread. The likelihood is even in w = ±spread/unit, so a maximum at 0 is regular."""

    unit: float = 1.0

    def place(self, xp: Ops, w: Tensor, h: Tensor, p: Given, real: bool) -> tuple[Tensor, Tensor]:
        return xp.log(self.unit * xp.abs(w) + 1e-300), 0.0

    def guess(self, real: bool) -> tuple[float | None, float]:
        return 0.5, 1.0


@dataclass(frozen=True, repr=False)
class Gaussian(Continuous):
    mu: float | Param
    sigma: float | Param

    def __post_init__(self) -> None:
        kind = type(self).__name__
        self._set(mu=hyper(f"{kind}'s mu", self.mu), sigma=hyper(f"{kind}'s sigma", self.sigma, above=0))

    def numbers(self, real: bool, grid: Mapping[str, Tensor]) -> Array:
        return np.array(packed(self.mu, self.sigma))

    def log_density(self, xp: Ops, w: Tensor, h: Tensor, p: Given, real: bool) -> Tensor:
        mu, sigma = unpacked(xp, h, p, self.mu, self.sigma)
        return -(((w - mu) / sigma) ** 2) / 2 - xp.log(sigma) - LOG_SQRT_2PI

    def guess(self, real: bool) -> tuple[float | None, float]:
        centre = None if isinstance(self.mu, Param) else self.mu
        return centre, 1.0 if isinstance(self.sigma, Param) else self.sigma

    def draw(self, rng: np.random.Generator, size: Size, p: Given, real: bool) -> Array:
        mu, sigma = unpacked(NUMPY, self.numbers(real, {}), p, self.mu, self.sigma)
        return rng.normal(mu, sigma, size)

    def cdf(self, log_value: Array, p: Given, real: bool) -> Array:
        mu, sigma = unpacked(NUMPY, self.numbers(real, {}), p, self.mu, self.sigma)
        return special.ndtr((log_value - mu) / sigma)


class LogNormal(Gaussian, Positive):
    """log θ is normal with mean `mu` and standard deviation `sigma`.

    Parameters
    ----------
    mu : float or Param
        The log of the median.
    sigma : float or Param
        The spread: 95% lies within a factor of exp(1.96·sigma) of the median.

    Examples
    --------
    >>> P.LogNormal(0.5, 1)
    LogNormal(0.5, 1)
    """


class Normal(Gaussian):
    """θ is normal with mean `mu` and standard deviation `sigma`; cut at zero if θ must be positive.

    Parameters
    ----------
    mu, sigma : float or Param
        The mean and the standard deviation, before any cut.

    Examples
    --------
    >>> P.Normal(0.7, 0.1)  # an activation energy, in eV
    Normal(0.7, 0.1)
    """

    def adapted(self, name: str, real: bool) -> Prior:
        if real:
            return self
        if self.parents:
            raise LifezooError(f"{name} must be positive, so a conditional {self!r} does not suit it.")
        from scipy import stats

        return tabulate(
            stats.norm(self.mu, self.sigma), repr(self), Origin("lifezoo", "Normal", astuple(self)), name, real
        )


@dataclass(frozen=True, repr=False)
class Uniform(Continuous):
    """Constant density from `low` to `high`.

    Parameters
    ----------
    low, high : float
        The ends. No data can move the posterior beyond them.

    Examples
    --------
    >>> P.Uniform(1, 4)
    Uniform(1, 4)
    """

    low: float | Param
    high: float | Param
    bounded: ClassVar[bool] = True

    def __post_init__(self) -> None:
        self._set(low=hyper("Uniform's low", self.low), high=hyper("Uniform's high", self.high))
        if isinstance(self.low, float) and isinstance(self.high, float) and self.low >= self.high:
            raise LifezooError(f"{self!r} is empty: low must be below high.")

    def adapted(self, name: str, real: bool) -> Prior:
        for bound in (self.low, self.high):
            if not real and not isinstance(bound, Param) and bound < 0:
                raise LifezooError(f"{name} must be positive, but {self!r} reaches {bound:g}. Start it at 0.")
        return self

    def numbers(self, real: bool, grid: Mapping[str, Tensor]) -> Array:
        return np.array(packed(self.low, self.high))

    def place(self, xp: Ops, w: Tensor, h: Tensor, p: Given, real: bool) -> tuple[Tensor, Tensor]:
        low, high = unpacked(xp, h, p, self.low, self.high)
        value, density = between(xp, w, low, high, real)
        return value, density + xp.log(high - low)

    def coordinate(self, xp: Ops, value: Tensor, h: Tensor, p: Given, real: bool) -> Tensor:
        low, high = unpacked(xp, h, p, self.low, self.high)
        return unsqueezed(xp, value, low, high, real)

    def support(self, real: bool) -> tuple[float, float]:
        low, high = super().support(real)
        return low if isinstance(self.low, Param) else self.low, high if isinstance(self.high, Param) else self.high

    def log_pdf(self, xp: Ops, value: Tensor, h: Tensor, p: Given, real: bool) -> Tensor:
        low, high = unpacked(xp, h, p, self.low, self.high)
        return xp.where((value >= low) & (value <= high + 1e-14 * xp.abs(high)), -xp.log(high - low), -np.inf)

    def log_density(self, xp: Ops, w: Tensor, h: Tensor, p: Given, real: bool) -> Tensor:
        low, high = unpacked(xp, h, p, self.low, self.high)
        return xp.where(low < high, between(xp, w, low, high, real)[1], -np.inf)

    def guess(self, real: bool) -> tuple[float | None, float]:
        if isinstance(self.low, Param) or isinstance(self.high, Param):
            return None, 1.0
        middle, width = (self.low + self.high) / 2, self.high - self.low
        return (middle, width / 2) if real else (float(np.log(middle)), width / middle)

    def draw(self, rng: np.random.Generator, size: Size, p: Given, real: bool) -> Array:
        low, high = unpacked(NUMPY, self.numbers(real, {}), p, self.low, self.high)
        if np.any(low >= high):
            raise LifezooError(f"{self!r} is empty for some values of {', '.join(self.parents)}.")
        values = high - (high - low) * rng.random(size)
        return values if real else np.log(values)

    def cdf(self, log_value: Array, p: Given, real: bool) -> Array:
        low, high = unpacked(NUMPY, self.numbers(real, {}), p, self.low, self.high)
        return np.clip(((log_value if real else np.exp(log_value)) - low) / (high - low), 0, 1)


@dataclass(frozen=True, repr=False)
class Centred(Continuous):
    """For an intercept: the linear predictor at the mean covariates is normal, with `mu` and `sigma`."""

    mu: float
    sigma: float
    slopes: tuple[str, ...]
    means: tuple[float, ...]

    def __repr__(self) -> str:
        return f"{Normal(self.mu, self.sigma)!r} at the mean covariates"

    @property
    def parents(self) -> tuple[str, ...]:
        return self.slopes

    @property
    def structure(self) -> tuple[object, ...]:
        return "Centred", *self.slopes

    def numbers(self, real: bool, grid: Mapping[str, Tensor]) -> Array:
        return np.array([self.mu, self.sigma, *self.means])

    def mean(self, h: Tensor, p: Given | Mapping[str, Tensor]) -> Tensor:
        return h[0] - sum(h[2 + i] * p[name] for i, name in enumerate(self.slopes))

    def log_density(self, xp: Ops, w: Tensor, h: Tensor, p: Given, real: bool) -> Tensor:
        return -(((w - self.mean(h, p)) / h[1]) ** 2) / 2 - xp.log(h[1]) - LOG_SQRT_2PI

    def guess(self, real: bool) -> tuple[float | None, float]:
        return self.mu, self.sigma

    def draw(self, rng: np.random.Generator, size: Size, p: Given, real: bool) -> Array:
        return rng.normal(self.mean(self.numbers(real, {}), p), self.sigma, size)

    def cdf(self, log_value: Array, p: Given, real: bool) -> Array:
        return special.ndtr((log_value - self.mean(self.numbers(real, {}), p)) / self.sigma)
