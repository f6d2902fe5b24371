"""Progressive censoring that a clock can end."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from lifezoo.models.basics import validation
from lifezoo.models.samples.sample import Sample
from lifezoo.models.schemes.adaptive import AdaptiveProgressive
from lifezoo.models.schemes.base import cumulative_hazard, ordered, times_at
from lifezoo.models.schemes.progressive import Progressive
from lifezoo.models.schemes.stopping import Rule, in_order
from lifezoo.models.tree import Values


class _Stopped(Progressive):
    stop: float
    fixed_removals = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set(stop=validation.number("stop", self.stop))

    @property
    def rule(self) -> Rule:
        return Rule(r=len(self.removed), late=self.stop)

    @property
    def fewest_at_risk(self) -> float:
        return self.gammas()[self.rule.awaited - 1] if self.rule.awaited else np.inf

    def observe(self, times: ArrayLike) -> Sample:
        """The failures in order. The scheme works out how the test ended, and who was withdrawn."""
        times = self._counted(ordered(times), 0, len(self.removed), "The list removed has a count for each failure.")
        end, case = self.rule.end(times)
        at = times if len(times) == len(self.removed) or end > self.stop else np.append(times, end)
        withdrawn = self.withdrawals(np.pad(times, (0, len(self.removed) - len(times)), constant_values=-np.inf))[
            : len(at) - 1
        ]
        sample = self._right_censored(times, at, [*withdrawn, self.n - len(times) - withdrawn.sum()])
        return replace(sample, ending=case)

    def run(self, p: Values, rng: np.random.Generator) -> Sample:
        return self.observe(self.rule.run(self.gammas(), 0, p, rng))


@dataclass(frozen=True, repr=False)
class ProgressiveHybrid(_Stopped):
    """Progressive censoring that ends at the time `stop` if the last failure has not come by then.

    Parameters
    ----------
    removed : list of int
        The number of survivors to withdraw at each failure, in order.
    stop : float
        The time limit.

    Examples
    --------
    >>> lz.ProgressiveHybrid([2, 0, 1, 3], stop=8).observe([3.1, 4.5, 7.2]).tally
    '3 failures, 7 suspensions'
    """

    stop: float


@dataclass(frozen=True, repr=False)
class GeneralizedProgressiveHybrid(_Stopped):
    """Progressive censoring until the last failure or the time `stop`, but at least until failure k.

    Parameters
    ----------
    removed : list of int
        The number of survivors to withdraw at each failure, in order.
    k : int
        The least number of failures, whatever the clock says.
    stop : float
        The time limit.

    Examples
    --------
    >>> lz.GeneralizedProgressiveHybrid([2, 0, 1, 3], k=3, stop=6).observe([3.1, 4.5, 7.2]).tally
    '3 failures, 7 suspensions'
    """

    k: int
    stop: float

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set(k=validation.whole("k", self.k))
        in_order(**{"k": self.k, "len(removed)": len(self.removed)})

    @property
    def rule(self) -> Rule:
        return replace(super().rule, k=self.k)


@dataclass(frozen=True, repr=False)
class ImprovedAdaptiveProgressive(_Stopped, AdaptiveProgressive):
    """Adaptive progressive censoring that ends at the time `stop` at the latest.

    Parameters
    ----------
    removed : list of int
        The number of survivors to withdraw at each failure, in order.
    threshold : float
        The time after which withdrawals are put off.
    stop : float
        The time limit.

    Examples
    --------
    >>> lz.ImprovedAdaptiveProgressive([2, 0, 1, 3], threshold=5, stop=8).observe([3.1, 4.5, 7.2]).tally
    '3 failures, 7 suspensions'
    """

    stop: float

    def __post_init__(self) -> None:
        super().__post_init__()
        in_order(threshold=self.threshold, stop=self.stop)

    def run(self, p: Values, rng: np.random.Generator) -> Sample:
        hazards = self._hazards(p, rng)
        return self.observe(np.minimum(times_at(p, hazards[hazards <= cumulative_hazard(p, self.stop)]), self.stop))
