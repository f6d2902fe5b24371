"""The likelihood within its constraints, in coordinates that reach the limits. A fence only comes ever closer."""

import numpy as np

from lifezoo.models.geometry.density import Density
from lifezoo.models.likelihood.folded import log_likelihood
from lifezoo.models.numerics.arrays import Array, quiet
from lifezoo.models.numerics.constrained import Chart, climb_within
from lifezoo.models.numerics.optimise import Batch, Peak
from lifezoo.models.samples.sample import Sample
from lifezoo.models.tree import Role, Values


class Region:
    def __init__(self, fenced: Density, sample: Sample) -> None:
        self.limits, mapping = [limit for limit in fenced.limits if not limit.loose], fenced.mapping
        self._density = Density(mapping, sample, fenced.folded, fenced.priors, ()) if self.limits else fenced
        self.owners = [limit for limit in self.limits for _ in limit.data.T]
        """The constraint behind each slack."""
        # A threshold is measured in a unit that suits the data. All else is a log, or has no unit.
        times = (name for name in mapping.with_role(Role.START) if mapping.is_real(name))
        self._units = {name: np.exp(mapping.parameter_table[name].time_power * fenced.log_anchor) for name in times}
        self._scales = np.array([self._units.get(name, 1.0) for name in self._density.names])

    def point_of(self, p: Values) -> Array:
        wanted = {name: float(p.log(name)[0]) for name in self._density.names}
        return self._density.point_at(wanted, np.zeros(self._density.size)) / self._scales

    def values(self, points: Array) -> Values:
        return self._density.values_at(points * self._scales)

    def log_likelihood(self, points: Array) -> Array:
        return self.log_likelihood_of(self.values(points))

    @quiet
    def log_likelihood_of(self, p: Values) -> Array:
        total = log_likelihood(self._density.mapping, self._density.folded, p, 1)
        return np.where(total < np.inf, total, -np.inf)

    @quiet
    def slacks(self, points: Array) -> Array:
        """How far each point lies inside each constraint: an array (points, `owners`)."""
        p = self.values(points)
        return np.vstack([limit.slacks(p) / self._units.get(limit.label, 1.0) for limit in self.limits]).T

    def climb(self, function: Batch, point: Array, tolerance: float, reach: float = 40) -> tuple[Chart, Peak]:
        return climb_within(function, self.slacks, point, tolerance, reach)

    def is_singular(self, point: Array) -> bool:
        """Whether the point is at an end of the support, towards which the likelihood rises without bound."""
        chart = Chart(self.slacks, point)
        slacks = self.slacks(point[None])[0, chart.chosen]
        if not (touching := slacks < 1e-7).any():
            return False
        coordinates = np.append(chart.start[: len(point) - len(slacks)], np.sqrt(np.where(touching, 0, slacks)))
        near, far = self.log_likelihood(chart.points(np.array([coordinates] * 2), np.outer([1e-11, 1e-10], touching)))
        return bool(near > far + 1e-3)
