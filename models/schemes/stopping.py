"""The one rule by which Type-I, hybrid and progressive hybrid tests end."""

from dataclasses import dataclass

import numpy as np

from lifezoo.models.basics import validation
from lifezoo.models.basics.display import plural
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.numerics.arrays import Array
from lifezoo.models.schemes.base import climb, cumulative_hazard, times_at
from lifezoo.models.tree import Values


@dataclass(frozen=True, kw_only=True)
class Rule:
    """The test ends at max(X_k, min(max(X_r, early), late)), where X_i is failure i and X_0 = −∞."""

    r: int
    k: int = 0
    early: float = -np.inf
    late: float = np.inf

    @property
    def clocks(self) -> list[float]:
        return sorted({self.early, self.late} - {-np.inf, np.inf})

    @property
    def awaited(self) -> int:
        """The failure that the test waits for whatever the clock says, or 0."""
        return self.r if self.late == np.inf else self.k

    def end(self, times: Array) -> tuple[float, str]:
        """When a test with these failures ended, and the case in words. It refuses what the rule cannot produce."""
        x, least = np.r_[-np.inf, np.sort(times)], self.awaited
        if len(times) < least:
            raise LifezooError(
                f"The test runs at least until failure {least}, but there {'is' if len(times) == 1 else 'are'} only "
                f"{plural(len(times), 'time')}."
            )
        aim = x[self.r] if len(times) >= self.r else np.inf
        if x[self.k] > self.late:
            end, last, case = x[self.k], self.k, f"it was the least that had to be seen, and came after {self.late:g}"
        elif aim > self.late or self.early == self.late:
            end, last, case = self.late, 0, f"failure {self.r} had not come" if self.early < self.late else ""
        elif aim <= self.early:
            end, last, case = self.early, 0, f"failure {self.r} had come before"
        else:
            clocks = {"after": self.early, "before": self.late}
            end, last = aim, self.r
            case = " and ".join(f"{side} {time:g}" for side, time in clocks.items() if np.isfinite(time))
        if last and len(times) > last:
            raise LifezooError(
                f"With these times the test ends at failure {last} ({end:g}), but there are {len(times)} times. "
                "Give only the failures up to the end; units that survived are counted for you."
            )
        cure = f"It is after the stop at {end:g}. Give only the failures; units that survived are counted for you."
        validation.require("times", times, times <= end, cure)
        when = f"at failure {last} ({end:g})" if last else f"by the clock, at {end:g}"
        return float(end), f"{when}: {case}" if case else when

    def run(self, at_risk: Array, before: int, p: Values, rng: np.random.Generator) -> Array:
        """The failures that the test sees after the time `early`, by which `before` units had failed."""
        hazards = (cumulative_hazard(p, self.early) if self.early > -np.inf else 0) + climb(at_risk, rng)
        in_time = hazards <= (cumulative_hazard(p, self.late) if self.late < np.inf else np.inf)
        seen = in_time | (before + np.arange(len(hazards)) < self.k)
        return np.minimum(times_at(p, hazards[seen]), np.where(in_time[seen], self.late, np.inf))


def in_order(**values: float) -> None:
    (first, low), (second, high) = values.items()
    if low >= high:
        raise LifezooError(f"{first} must be below {second}, but {first}={low:g} and {second}={high:g}.")
