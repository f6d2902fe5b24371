"""Maximum likelihood: estimates, observed information, Wald intervals and plug-in prediction."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import ndtri

from lifezoo.inference.answers import Answers
from lifezoo.inference.decisions.estimate import Estimate
from lifezoo.inference.decisions.losses import Loss
from lifezoo.inference.posterior import intervals
from lifezoo.inference.posterior.weighted import Posterior
from lifezoo.inference.quantities import Quantity
from lifezoo.models.basics.errors import LifezooError, NoMLEError, warn
from lifezoo.models.families.parameters import Parameters
from lifezoo.models.geometry.location import locate
from lifezoo.models.geometry.peaks import Geometry, objective
from lifezoo.models.geometry.propriety import runaway
from lifezoo.models.joint_priors.completion import flattened
from lifezoo.models.model import Model, as_model
from lifezoo.models.numerics.arrays import Array, quiet
from lifezoo.models.numerics.optimise import derivatives, difference_step

if TYPE_CHECKING:
    import pandas as pd

_STEP = 1e-4


class MLE(Answers):
    """The maximum of the likelihood. It has the same `estimate`, `interval` and `predict` as a fit."""

    method = "mle"

    def __init__(self, model: Model, geometry: Geometry) -> None:
        peak, density = geometry.peak, geometry.density
        super().__init__(model, Posterior(density.parameters(peak.point[:, None], np.zeros(1, int)), np.zeros(1)))
        self.loglik = float(peak.value)
        """The log likelihood, without the factors that depend on the scheme alone."""
        points = peak.point + _STEP * np.vstack([peak.factor.T, -peak.factor.T])
        self._around: Parameters = density.parameters(points.T, np.zeros(len(points), int))

    @property
    def _mle(self) -> "MLE":
        return self

    @property
    def parameters(self) -> dict[str, float]:
        return {name: float(self._quantity(name).value(self._posterior.p)[0]) for name in self.model.priors}

    @property
    def aic(self) -> float:
        return 2 * len(self.model.free) - 2 * self.loglik

    @property
    def bic(self) -> float:
        """With the number of units, censored ones included, as the sample size."""
        return float(len(self.model.free) * np.log(self.model.sample.size) - 2 * self.loglik)

    def _estimate(self, quantity: Any, loss: Loss) -> Estimate:
        quantity = self._quantity(quantity)
        value = self._posterior.defined(quantity, quantity.value(self._posterior.p))[0]
        note = f"{quantity!r} is infinite at the MLE, or too large for floating point. Use a percentile in its place."
        return Estimate(value, note="" if np.isfinite(value) else note)

    def standard_error(self, quantity: Any) -> float:
        """From the observed information, by the delta method."""
        return spread_of(slopes(self._quantity(quantity).value(self._around)))

    def interval(self, quantity: Any, prob: float = 0.95, kind: str = "equal") -> tuple[float, float]:
        """The Wald interval, estimate ± z·(standard error).

        kind="log" makes it on the log scale (log-log for a reliability), which keeps it within range.
        """
        quantity = self._quantity(quantity)
        return wald(quantity, self._posterior.p, self._around, prob, kind)

    @cached_property
    def _root(self) -> Array:
        """A square root of the covariance."""
        rows = [slopes(self._quantity(name).value(self._around)) for name in self.model.free]
        return np.reshape(rows, (len(rows), len(rows)))

    def _frame(self, matrix: Array) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(matrix, index=self.model.free, columns=self.model.free)

    @property
    def covariance(self) -> "pd.DataFrame":
        """The inverse of the observed information, for the free parameters as the priors name them."""
        return self._frame(self._root @ self._root.T)

    @property
    def information(self) -> "pd.DataFrame":
        """Minus the Hessian of the log likelihood."""
        inverse = np.linalg.inv(self._root)
        return self._frame(inverse.T @ inverse)

    def _row(self, item: Any, losses: list[Loss], prob: float, kind: str) -> tuple[str, dict[str, Any]]:
        estimate, (low, high) = self.estimate(item), self.interval(item, prob, kind)
        row = {"MLE": float(estimate), "se": self.standard_error(item), "lower": low, "upper": high}
        return repr(self._quantity(item)), row | {"reliable": estimate.reliable}

    def describe(self) -> tuple[str, list[tuple[str, str]]]:
        rows = [
            (
                name,
                f"{value:.6g} (standard error {self.standard_error(name):.3g})"
                if name in self.model.free
                else f"known, {value:g}",
            )
            for name, value in self.parameters.items()
        ]
        return f"MLE: {self.model.family!r}", [
            ("data", self.model.sample.tally),
            *rows,
            ("log likelihood", f"{self.loglik:.6g}"),
        ]


@quiet
def slopes(values: Array) -> Array:
    """The change in a quantity per standard error along each direction, from its values around the MLE."""
    up, down = np.split(np.asarray(values, dtype=float), 2)
    return (up - down) / (2 * _STEP)


def spread_of(changes: Array) -> float:
    return float(np.hypot.reduce(np.append(changes, 0)))


@quiet
def wald(quantity: Quantity, at: Any, around: Any, prob: float, kind: str) -> tuple[float, float]:
    """The Wald interval, from the parameters `at` the MLE and one small step `around` it each way."""
    levels = intervals.levels(prob, "equal" if kind == "log" else kind)
    scale = quantity.link if kind == "log" else quantity.value
    centre, error = scale(at)[0], spread_of(slopes(scale(around)))
    if not np.isfinite(centre + error):
        raise LifezooError(f"{quantity!r} is not finite at or beside the MLE, so it has no Wald interval.")
    ends = centre + ndtri(levels) * error
    ends = np.where((levels > 0) & (levels < 1), quantity.from_link(ends) if kind == "log" else ends, quantity.bounds)
    if ends[0] < quantity.bounds[0] or ends[1] > quantity.bounds[1]:
        warn(
            f"The Wald interval of {quantity!r}, {ends[0]:.4g} to {ends[1]:.4g}, goes beyond its possible values: "
            'the sample is too small for this approximation. kind="log" stays within them.'
        )
    return float(ends[0]), float(ends[1])


@quiet
def mle(model: Model) -> MLE:
    """The maximum likelihood estimate. Known parameters stay fixed; all other priors are ignored."""
    family, sample = as_model(model).family, model.sample
    if family.confounded and all(name in model.free for name in family.confounded):
        first, second = family.confounded
        raise NoMLEError(
            f"No single MLE exists: {first} and {second} of {family!r} are not identifiable, since the data "
            f'determine only a product of them. Fix one: priors={{"{second}": 1}}.'
        )
    geometry = locate(family, sample, flattened(family, model.priors), likelihood_only=True)
    if geometry.peak.value == -np.inf:
        raise NoMLEError(
            "No MLE exists: the likelihood is zero at the known values. Check them against the unit of time."
        )
    if not geometry.peak.found or (polished := _polished(geometry)) is None:
        name = runaway(geometry, sample)
        raise NoMLEError(
            f"No MLE exists for {family!r} with these data ({sample.tally}): the likelihood keeps rising, or stays "
            f"level, as {name} goes to a limit, so {name} is not identifiable. Fix a parameter, as in "
            f'priors={{"{name}": value}}, or make a Bayesian fit with a proper prior on it.'
        )
    return MLE(model, polished)


def _polished(geometry: Geometry) -> Geometry | None:
    """Look again, closer and farther. None on a plateau, or on a level but bent ridge."""
    peak = geometry.peak
    if not len(peak.point):
        return geometry
    function = objective(geometry.density, likelihood_only=True)
    _, gradient, hessian = derivatives(function, peak.point, peak.factor, difference_step(peak.value) / 3)
    beside = function(peak.point + np.vstack([peak.factor.T, -peak.factor.T]))
    if not (np.abs(hessian + np.eye(len(hessian))).max() < 0.3 and beside.max() < peak.value - 0.01):
        return None
    # The gradient was zero at the longer step, so Richardson's extrapolation removes the bias of both.
    return Geometry(geometry.density, peak._replace(point=peak.point + peak.factor @ gradient * 9 / 8))
