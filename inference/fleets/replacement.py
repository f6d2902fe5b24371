"""The age at which to replace a unit that has not failed (Barlow and Proschan 1965)."""

from importlib import import_module
from typing import TYPE_CHECKING

import numpy as np
from scipy.interpolate import CubicSpline

from lifezoo.inference.core import Core
from lifezoo.inference.posterior.maximum import STEP
from lifezoo.inference.posterior.weighted import step_quantiles
from lifezoo.models.basics import validation
from lifezoo.models.basics.display import Described, figure
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.numerics.arrays import NUMPY, Array, quiet
from lifezoo.models.tree import Values

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(3)
_LEAST_SAVING = 5e-4
"""A smaller share of the cost is no reason to replace."""


class Replacement(Described):
    """What `fit.replacement` returns."""

    age: float
    """The best age. It is infinite if the unit should run to failure."""
    cost_rate: float
    """The mean cost for each unit of time at that age."""
    run_to_failure: float
    """The same with no planned replacement."""

    @quiet
    def __init__(self, core: Core, planned: float, unplanned: float) -> None:
        self.planned = validation.number("The planned cost", planned, above=0)
        self.unplanned = validation.number("The unplanned cost", unplanned, above=0)
        if self.unplanned < self.planned:
            raise LifezooError(
                f"The unplanned cost, {unplanned:g}, is below the planned one, {planned:g}. It is the whole cost of a "
                "replacement at a failure, the part included. Are the two exchanged?"
            )
        if core.whole.model.sample.of_repairs or core.model.sample.axis.signed:
            raise LifezooError(
                "The best age is for lives that end at the first failure. For repairs, ask for lz.MTBF() or forecast."
            )
        self._core, posterior, self.unit = core, core.posterior.thinned(), core.model.sample.unit
        self.ages = self._ages(posterior.centre)
        """Those at which the cost was worked out."""
        costs = posterior.average(self.costs(posterior.p))
        self.run_to_failure = float(
            posterior.average(self.unplanned * np.exp(-posterior.p.family.log_mean(posterior.p)))
        )
        best, logs = int(np.nanargmin(costs)), np.log(self.ages)
        near = slice(max(best - 4, 0), best + 5)
        fine = np.linspace(logs[max(best - 1, 0)], logs[min(best + 1, len(logs) - 1)], 2001)
        curve = CubicSpline(logs[near], costs[near])(fine)
        self.age, self.cost_rate = float(np.exp(fine[np.argmin(curve)])), float(curve.min())
        if not self.cost_rate < (1 - _LEAST_SAVING) * self.run_to_failure:
            self.age, self.cost_rate = np.inf, self.run_to_failure

    def _ages(self, typical: Values) -> Array:
        """Closest where a typical population fails, and reaching far to both sides for the others."""
        first = np.log(self.planned / self.unplanned) - 8
        logs = typical.family.invert_cumhaz(NUMPY, np.linspace(first, 3, 130), typical)
        logs = logs[np.isfinite(logs)]
        steps = np.geomspace(0.02, 1, 14).cumsum()
        return np.exp(np.unique(np.r_[logs[0] - 3 * steps, logs, logs[-1] + steps].round(9)))

    @quiet
    def costs(self, p: Values) -> Array:
        """(planned·S + unplanned·F)/∫S at each of the `ages`: an array (ages, values)."""
        area, found, size = np.zeros(p.owner.value_shape(p)), [], p.owner.value_shape(p)
        for start, end in zip(np.append(0, self.ages[:-1]), self.ages, strict=True):
            times = np.append(start + (end - start) * (_NODES + 1) / 2, end)
            survivals = np.broadcast_to(np.exp(p.family.log_sf(NUMPY, np.log(times)[:, None], p)), (4, *size))
            area = area + (end - start) / 2 * _WEIGHTS @ survivals[:-1]
            found.append((self.unplanned - (self.unplanned - self.planned) * survivals[-1]) / np.maximum(area, 1e-300))
        return np.array(found)

    @property
    def saving(self) -> float:
        """The share of the cost that is saved, against running to failure."""
        return 1 - self.cost_rate / self.run_to_failure if self.age < np.inf else 0.0

    @quiet
    def band(self, prob: float = 0.95) -> Array:
        """The lower limit, the mean and the upper limit of the cost rate at the `ages`. An MLE's limits are Wald's."""
        from scipy.special import ndtri

        levels, posterior = (
            np.array([1 - validation.probability("prob", prob), 1 + prob]) / 2,
            self._core.posterior.preview(),
        )
        costs = self.costs(posterior.p)
        if len(self._core.whole.posterior.weights) > 1:
            low, high = np.array([step_quantiles(row, posterior.weights, levels) for row in costs]).T
        else:
            up, down = np.split(np.log(self.costs(self._core.maximum.around)), 2, axis=1)
            errors = np.linalg.norm(up - down, axis=1) / (2 * STEP)
            low, high = posterior.average(costs) * np.exp(ndtri(levels)[:, None] * errors)
        return np.array([low, posterior.average(costs), high])

    def plot(self, prob: float = 0.95, ax: "Axes | None" = None) -> "Axes":
        """The cost rate against the age of replacement, with its band."""
        return import_module("lifezoo.plots.fleets").replacement(self, prob, ax)

    def describe(self) -> tuple[str, list[tuple[str, str]]]:
        rows = [*self._core.rows, ("costs", f"{self.planned:g} planned, {self.unplanned:g} unplanned")]
        rows.append(("cost rate", f"{self.cost_rate:.4g} for each unit of time"))
        if self.age == np.inf:
            return "Run to failure: no age of replacement saves anything", rows
        rows.append(("saving", f"{self.saving:.1%} against running to failure, at {self.run_to_failure:.4g}"))
        return f"Replace at the age {figure(self.age, 4)} {self.unit}".strip(), rows
