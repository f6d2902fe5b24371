"""Lindley's and Tierney and Kadane's approximations to Bayes estimates, in the parameters that carry the priors."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, TypeAlias

import numpy as np
from scipy.linalg import block_diag

from lifezoo.inference.classical.mle import mle
from lifezoo.inference.decisions.estimate import Estimate, announced
from lifezoo.inference.decisions.losses import (
    Balanced,
    Entropy,
    Linex,
    Loss,
    MeanLoss,
    SquaredError,
    SquaredLog,
    WeightedSquared,
    as_loss,
)
from lifezoo.inference.quantities import Quantity, QuantityLike, Signed, as_quantity
from lifezoo.models.basics import validation
from lifezoo.models.basics.display import Described
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.geometry.fences import log_prior_of
from lifezoo.models.geometry.location import density_of, locate
from lifezoo.models.likelihood.folded import fold, log_likelihood
from lifezoo.models.model import Model, as_model
from lifezoo.models.numerics.arrays import NUMPY, Array, quiet
from lifezoo.models.numerics.optimise import Peak, climb, derivatives
from lifezoo.models.priors.base import Continuous
from lifezoo.models.tree import Role, Values

OfParameters: TypeAlias = Callable[[Values], Array]


@dataclass(frozen=True, repr=False)
class _Log(Signed):
    quantity: Quantity

    def link(self, p: Values) -> Array:
        return self.quantity.log_size(self.quantity.link(p))


class Approximation(Described):
    """What `lz.approximate` returns. It has point estimates only."""

    name = ""

    def __init__(self, model: Model) -> None:
        self.model = model

    def _log_mean(self, log_function: OfParameters) -> float:
        """log E exp(log_function); NaN if the approximation of that mean is not positive."""
        raise NotImplementedError

    def _moments(self, quantity: Quantity) -> tuple[float, float]:
        """The mean and the variance."""
        raise NotImplementedError

    def _mixed(self, item: Quantity, loss: MeanLoss, weight: float, point: Array) -> float:
        """log E φ, for the mixture with a point of this weight."""
        log_mean = self._log_mean(lambda p: loss.log_term(item.value(p), item.log_size(item.link(p))))
        return np.logaddexp(np.log(weight) + loss.log_term(point, np.log(point)), np.log1p(-weight) + log_mean)

    @cached_property
    def _best(self) -> Values:
        return mle(self.model).core.maximum.p

    @quiet
    def estimate(self, quantity: QuantityLike, loss: Loss | None = None) -> Estimate:
        """Under a squared-error, LINEX, entropy or balanced loss. An impossible result is marked unreliable."""
        item, loss = as_quantity(quantity, self.model.family), as_loss(loss)
        inner, weight = (loss.loss, loss.weight) if isinstance(loss, Balanced) else (loss, 0.0)
        if not isinstance(inner, MeanLoss | WeightedSquared):
            raise LifezooError(
                f"{self.name} approximates means, so it cannot give the median or other estimate that {loss!r} needs. "
                "Use lz.fit."
            )
        value, variance = self._moments(item)
        point = item.value(self._best)[0] if weight else np.ones(())
        if isinstance(inner, SquaredError):
            value = float(weight * point + (1 - weight) * value)
        elif inner.needs_positive and item.bounds[0] < 0 and not value > 4 * np.sqrt(abs(variance)):
            raise LifezooError(f"{loss!r} needs a positive quantity, but {item!r} can be negative. Use Linex.")
        elif isinstance(inner, SquaredLog):
            value = float(np.exp(weight * np.log(point) + (1 - weight) * self._moments(_Log(item))[0]))
        elif isinstance(inner, WeightedSquared):
            powers = (inner.power + 1, inner.power)
            top, bottom = (self._mixed(item, Entropy(-power), weight, point) if power else 0.0 for power in powers)
            value = float(np.exp(top - bottom))
        else:
            value = inner.estimate(self._mixed(item, inner, weight, point))[0]
        fault = ""
        if not np.isfinite(value):
            fault = (
                "the mean behind it comes out negative"
                if isinstance(inner, Linex | Entropy) and self.name == "Lindley"
                else "it has no finite value"
            )
        elif not item.bounds[0] <= value <= item.bounds[1]:
            fault = f"{value:.4g} lies outside its possible values"
        elif variance < -1e-6 * value**2:
            fault = "it implies a negative posterior variance"
        note = f"The {self.name} approximation fails for {item!r} under {loss!r}: {fault}. Use lz.fit."
        return announced(Estimate(value, note=note if fault else ""))

    def describe(self) -> tuple[str, list[tuple[str, str]]]:
        return f"{self.name} approximation: {self.model.family!r}", [
            (f"mean of {name}", repr(self.estimate(name))) for name in self.model.free
        ]


class _Lindley(Approximation):
    """In linear coordinates in which the information is the identity, E u ≈ u + Δu/2 + ∇u·∇(ρ + ΔL/2).

    L is the log likelihood and ρ the log prior, and all is taken at the MLE.
    """

    name = "Lindley"

    @quiet
    def __init__(self, model: Model) -> None:
        super().__init__(model)
        if model.mapping.effects or model.mapping.with_role(Role.HYPER):
            raise LifezooError(
                "Lindley's approximation expands the likelihood around its maximum, which does not suit "
                'hyperparameters or random effects. Use "tierney-kadane", or lz.fit.'
            )
        best, mapping, terms = mle(model), model.mapping, fold(model.sample, model.mapping)
        if best.core.maximum.geometry is None:
            raise LifezooError("Lindley's approximation needs a smooth maximum, but this one lies on an edge.")
        self._best = best.core.maximum.p
        self._centre, self._root = np.array([best.parameters[name] for name in model.free]), best.covariance_root
        positive = [not mapping.is_real(name) for name in model.free]
        self._step = 5e-3 / np.max(np.linalg.norm(self._root, axis=1) / self._centre, where=positive, initial=1.0)

        def laplacians(points: Array) -> Array:
            return np.array(
                [np.trace(self._slopes(lambda p: log_likelihood(mapping, terms, p, 1), x)[2]) for x in points]
            )

        self._drift = (
            self._slopes(self._log_prior)[1] + derivatives(laplacians, self._centre, self._root, self._step)[1] / 2
        )
        if not np.isfinite(self._drift).all():
            raise LifezooError("Lindley's approximation expands around the MLE, but the prior rules that value out.")

    def _slopes(self, function: OfParameters, at: Array | None = None) -> tuple[float, Array, Array]:
        def of_points(points: Array) -> Array:
            known = {name: np.full(len(points), value) for name, value in self.model.known.items()}
            values = known | dict(zip(self.model.free, points.T, strict=True))
            return function(self.model.mapping.derived(Values.from_values(self.model.family, values)))

        return derivatives(of_points, self._centre if at is None else at, self._root, self._step)

    def _log_prior(self, p: Values) -> Array:
        total = np.zeros(p.owner.value_shape(p))
        for name, prior in self.model.priors.items():
            if isinstance(prior, Continuous):
                real = p.owner.is_real(name)
                total += log_prior_of(NUMPY, prior, p.log(name), prior.numbers(real, self.model.known), p, real) - (
                    0 if real else p.log(name)
                )
        return total

    def _shift(self, gradient: Array, hessian: Array) -> float:
        return float(np.trace(hessian) / 2 + gradient @ self._drift)

    def _log_mean(self, log_function: OfParameters) -> float:
        value, gradient, hessian = self._slopes(log_function)
        return value + np.log1p(self._shift(gradient, hessian) + gradient @ gradient / 2)

    def _moments(self, quantity: Quantity) -> tuple[float, float]:
        value, gradient, hessian = self._slopes(quantity.value)
        shift = self._shift(gradient, hessian)
        return value + shift, gradient @ gradient - shift**2


class _TierneyKadane(Approximation):
    """The ratio of two Laplace integrals. Each is found in the engines' coordinates, with their Jacobian."""

    name = "Tierney-Kadane"

    @quiet
    def __init__(self, model: Model) -> None:
        super().__init__(model)
        geometry = locate(density_of(model.mapping, model.sample, model.priors), model.sample)
        self.density = geometry.density
        self.log_total, self.mode = self._laplace(lambda p: np.zeros(1), geometry.peak)
        if not np.isfinite(self.log_total):
            raise LifezooError(
                "The Tierney-Kadane approximation needs a mode of the posterior density inside the range of "
                f"{', '.join(model.free)}, and there is none. Use lz.fit."
            )

    def log_volume(self, points: Array) -> Array:
        return self.density.parts(NUMPY, points.T, self.density.numbers).log_volume + np.zeros(len(points))

    def _laplace(self, log_function: OfParameters, start: Peak) -> tuple[float, Peak]:
        def integrand(points: Array) -> Array:
            values = self.density(points.T) - self.log_volume(points) + log_function(self.density.values_at(points))
            return np.where(values < np.inf, values, -np.inf)

        peak = start
        for _ in range(2):  # the second pass takes the curvature at the peak itself
            peak = climb(integrand, peak.point, 1e-5, peak.factor)
            if not peak.found:
                return np.nan, peak
        return peak.value + np.log(np.diag(peak.factor)).sum() + self.log_volume(peak.point[None])[0], peak

    def _log_mean(self, log_function: OfParameters) -> float:
        return self._laplace(log_function, self.mode)[0] - self.log_total

    def _moments(self, quantity: Quantity) -> tuple[float, float]:
        value, gradient, _ = derivatives(
            lambda points: quantity.value(self.density.values_at(points)), self.mode.point, self.mode.factor, 1e-3
        )
        if not (spread := float(np.linalg.norm(gradient))):
            return value, 0.0
        if quantity.bounds[0] >= 0 or value > 4 * spread:
            first, second = (np.exp(self._log_mean(lambda p, k=k: k * np.log(quantity.value(p)))) for k in (1, 2))  # type: ignore[misc]
            return first, second - first**2
        # A quantity of either sign: slopes of the cumulant generating function (Tierney, Kass and Kadane 1989).
        up, down = (self._log_mean(lambda p, s=s: s * (quantity.value(p) - value) / spread) for s in (0.03, -0.03))  # type: ignore[misc]
        return value + spread * (up - down) / 0.06, spread**2 * (up + down) / 0.03**2


class Together(Approximation):
    """The same for a function of several independent posteriors. Its quantities take links in place of values."""

    def __init__(self, parts: Sequence[Approximation], links: Callable[[Sequence[Values]], Array]) -> None:
        super().__init__(parts[0].model)
        self.name, self._parts, self._links = parts[0].name, parts, links
        self._best = links([part._best for part in parts])  # type: ignore[assignment]  # noqa: SLF001

    def _log_mean(self, log_function: OfParameters) -> float:
        function: Callable[[Any], Array] = log_function
        laplace = [part for part in self._parts if isinstance(part, _TierneyKadane)]
        return self._by_laplace(laplace, function) if laplace else self._by_lindley(function)

    def _by_lindley(self, log_function: Callable[[Array], Array]) -> float:
        """Each posterior adds its own terms of the expansion."""
        centre, best = log_function(self._best)[0], [part._best for part in self._parts]  # type: ignore[arg-type]  # noqa: SLF001

        def along(moved: int, p: Values) -> Array:
            still = np.zeros(p.owner.value_shape(p), int)
            return log_function(self._links([p if i == moved else each.take(still) for i, each in enumerate(best)]))

        means = (part._log_mean(partial(along, i)) for i, part in enumerate(self._parts))  # noqa: SLF001
        return centre + np.log1p(sum(np.expm1(mean - centre) for mean in means))

    def _by_laplace(self, parts: Sequence[_TierneyKadane], log_function: Callable[[Array], Array]) -> float:
        cuts = np.cumsum([part.density.size for part in parts])[:-1]

        def integrand(points: Array) -> Array:
            each = list(zip(parts, np.split(points, cuts, axis=1), strict=True))
            total = log_function(self._links([part.density.values_at(z) for part, z in each]))
            total = total + sum(part.density(z.T) - part.log_volume(z) for part, z in each)
            return np.where(total < np.inf, total, -np.inf)

        point, factor = (
            np.concatenate([part.mode.point for part in parts]),
            block_diag(*(part.mode.factor for part in parts)),
        )
        peak = climb(integrand, point, 1e-5, factor)
        peak = climb(integrand, peak.point, 1e-5, peak.factor)
        rests = (
            part.log_volume(z[None])[0] - part.log_total
            for part, z in zip(parts, np.split(peak.point, cuts), strict=True)
        )
        return peak.value + np.log(np.diag(peak.factor)).sum() + sum(rests) if peak.found else np.nan

    def _moments(self, quantity: Quantity) -> tuple[float, float]:
        if isinstance(quantity, _Log):  # the log of a probability is negative
            return -float(np.exp(self._log_mean(lambda p: np.log(-quantity.link(p))))), 0.0
        return float(np.exp(self._log_mean(lambda p: np.log(quantity.value(p))))), 0.0


METHODS: dict[str, type[Approximation]] = {"lindley": _Lindley, "tierney-kadane": _TierneyKadane}


def approximate(model: Model, method: str = "lindley") -> Approximation:
    """Bayes estimates by the "lindley" or the "tierney-kadane" approximation, to set beside a paper's.

    The exact values, from `lz.fit`, are as quick.

    Parameters
    ----------
    model : Model
        The family, the sample and the priors.
    method : {"lindley", "tierney-kadane"}
        The approximation.

    Returns
    -------
    Approximation
        Its `estimate(quantity, loss)` takes squared-error, LINEX, entropy and balanced losses. An impossible result is
        marked unreliable.

    Examples
    --------
    >>> model = lz.Model(lz.Weibull, lz.datasets.load("fluid-34kv"))
    >>> round(lz.approximate(model, "tierney-kadane").estimate("shape", lz.Linex(1)), 2)
    0.75
    """
    kind = METHODS[validation.choice("method", method, METHODS)]
    for name in as_model(model).free:
        if not isinstance(model.priors[name], Continuous):
            raise LifezooError(
                f"An approximation needs smooth priors, but that of {name} is discrete or a mixture. Use lz.fit."
            )
    if not model.free:
        raise LifezooError("All parameters are known, so there is nothing to approximate.")
    return kind(model)
