"""Adaptive progressive Type-II censoring."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lifezoo.models.basics import validation
from lifezoo.models.numerics.arrays import Array
from lifezoo.models.numerics.exponential_sums import waiting
from lifezoo.models.samples.position import Position, Staged, falling
from lifezoo.models.samples.sample import Sample
from lifezoo.models.schemes.base import climb, cumulative_hazard, times_at
from lifezoo.models.schemes.progressive import Progressive
from lifezoo.models.tree import Values


@dataclass(frozen=True, repr=False)
class AdaptiveProgressive(Progressive):
    """Progressive censoring in which, after the time `threshold`, no unit leaves until the last failure.

    Parameters
    ----------
    removed : list of int
        The number of survivors to withdraw at each failure, in order.
    threshold : float
        The time after which withdrawals are put off.

    Examples
    --------
    >>> lz.AdaptiveProgressive([2, 0, 1, 3], threshold=5).observe([3.1, 4.5, 7.2, 9.0]).tally
    '4 failures, 6 suspensions'
    """

    threshold: float
    fixed_removals = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set(threshold=validation.number("threshold", self.threshold))

    def withdrawals(self, times: Array) -> Array:
        withdrawn = np.where(times <= self.threshold, self.removed, 0.0)
        withdrawn[-1] += sum(self.removed) - withdrawn.sum()
        return withdrawn

    def run(self, p: Values, rng: np.random.Generator) -> Sample:
        return self.observe(times_at(p, self._hazards(p, rng)))

    def _hazards(self, p: Values, rng: np.random.Generator) -> Array:
        """The cumulative hazard at each failure of one run."""
        gammas, limit = self.gammas(), cumulative_hazard(p, self.threshold)
        hazards = climb(gammas, rng)
        early = int((hazards <= limit).sum())
        if early < len(gammas):
            hazards[early:] = limit + climb(falling(gammas[early], len(gammas) - early), rng)
        return hazards

    def future(self, k: int) -> Staged:
        planned = self.gammas()[: self._within(validation.whole("k", k, most=500), len(self.removed))]
        late = [Position(falling(planned[early], k - early), low=self.threshold) for early in range(k)]

        def chances(hazard: Callable[[float], Array]) -> list[Array]:
            # Exactly j failures by the threshold: the density of failure j + 1 there, over its rate.
            x = np.log(hazard(self.threshold))
            states = [np.exp(waiting(planned[: j + 1]).log_pdf(x) - x) / planned[j] for j in range(k)]
            return [np.ones_like(x), *map(np.nan_to_num, states)]

        return Staged((Position(planned, high=self.threshold), *late), chances)
