"""Progressive Type-I interval censoring: failures are only counted, at fixed inspections."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betaln, xlogy

from lifezoo.models.basics import validation
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.numerics.arrays import Array
from lifezoo.models.samples.position import Position, Staged, falling
from lifezoo.models.samples.sample import Sample
from lifezoo.models.samples.units import Gap, Units, frozen
from lifezoo.models.schemes.base import Scheme, cumulative_hazard
from lifezoo.models.tree import Values

_MAX_STATES = 2000


@dataclass(frozen=True, repr=False)
class ProgressiveInterval(Scheme):
    """n units are inspected at fixed times, and at each inspection some survivors are withdrawn.

    `observe` takes the number of failures found at each inspection. All survivors leave at the last.

    Parameters
    ----------
    inspections : list of float
        The times of the inspections.
    removed : list of int, optional
        The number to withdraw at each. Fewer leave if fewer survive.
    n : int, optional
        The number of units. `observe` infers it from `removed` if it is left out.
    fractions : list of float, optional
        In place of `removed`, the share of the survivors to withdraw at each, rounded down.

    Examples
    --------
    >>> lz.ProgressiveInterval([3, 6, 9], removed=[1, 1, 2]).observe([2, 3, 1]).tally
    '6 failures (2 left-censored, 4 interval-censored), 4 suspensions'
    """

    inspections: tuple[float, ...]
    removed: tuple[int, ...] | None = None
    n: int | None = None
    fractions: tuple[float, ...] | None = None

    def __post_init__(self) -> None:
        if not len(times := validation.observed("inspections", self.inspections)):
            raise LifezooError("inspections is empty. Give at least one value.")
        validation.require("inspections", times, np.diff(times, prepend=-np.inf) > 0, "They must increase strictly.")
        self._set(inspections=tuple(times.tolist()), n=None if self.n is None else validation.whole("n", self.n))
        if self.removed is not None and self.fractions is not None:
            raise LifezooError("Give the withdrawals as removed= or as fractions=, not both.")
        if self.removed is not None:
            self._set(removed=tuple(map(int, self._each("removed", validation.counts("removed", self.removed)))))
        if self.fractions is not None:
            shares = self._each("fractions", validation.vector("fractions", self.fractions))
            validation.require("fractions", shares, (shares >= 0) & (shares <= 1), "It must be from 0 to 1.")
            self._set(fractions=tuple(shares.tolist()))

    def _each(self, name: str, values: Array) -> Array:
        if len(values) != len(self.inspections):
            raise LifezooError(
                f"{name} has {len(values)} values, but needs one for each of {len(self.inspections)} inspections."
            )
        return values

    def _leaving(self, stage: int, survivors: int) -> int:
        if stage == len(self.inspections) - 1:
            return survivors
        if self.fractions is not None:
            return int(self.fractions[stage] * survivors + 1e-9)
        return min(self.removed[stage], survivors) if self.removed else 0

    def observe(self, failures: ArrayLike) -> Sample:
        failures = self._each("failures", validation.counts("failures", failures))
        if self.n is None and self.removed is not None:
            return replace(self, n=int(failures.sum()) + sum(self.removed)).observe(failures)
        running, withdrawn = self._size("n", "unless removed= gives every withdrawal"), []
        for stage, count in enumerate(map(int, failures)):
            if count > running:
                raise LifezooError(f"failures: row {stage + 1} is {count}, but only {running} units still ran.")
            withdrawn.append(self._leaving(stage, running - count))
            running -= count + withdrawn[-1]
        high = np.array(self.inspections)
        low = np.append(-np.inf, high[:-1])
        # Ranks keep their meaning up to the first withdrawal.
        ranked = int(np.argmax(np.append(withdrawn[:-1], 1) > 0)) + 1
        firsts = (np.append(0, np.cumsum(failures)) + 1).astype(int).tolist()
        gaps = [Gap(firsts[i], int(failures[i]), low[i], high[i]) for i in range(ranked)]
        if ranked == len(high):
            gaps.append(Gap(firsts[-1], withdrawn[-1], high[-1], np.inf))
        return Sample(
            self,
            {"failures": frozen(failures)},
            Units.join(Units.of(low, high, failures), Units.of(high, np.inf, np.array(withdrawn))),
            stages=(frozen(high), frozen(withdrawn)),
            gaps=tuple(gap for gap in gaps if gap.size),
        )

    def run(self, p: Values, rng: np.random.Generator) -> Sample:
        running, failures = self._size("n", "to simulate"), []
        hazards = np.minimum(cumulative_hazard(p, np.array(self.inspections)), 1e300)
        for stage, hazard in enumerate(np.diff(hazards, prepend=0)):
            failures.append(int(rng.binomial(running, -np.expm1(-hazard))))
            running -= failures[-1] + self._leaving(stage, running - failures[-1])
        return self.observe(failures)

    def future(self, k: int) -> Staged:
        """The time of failure k, with the units of the last interval left to run on."""
        n, starts = self._size("n", "to be a future sample"), (-np.inf, *self.inspections[:-1])
        self._within(k, n)
        states = [[(0, n)]]  # (failed, running) at the start of each interval, before failure k
        for stage in range(len(starts) - 1):
            states.append(sorted({new for state in states[-1] for _, new in self._moves(stage, state, k)}))
            if sum(map(len, states)) > _MAX_STATES:
                raise LifezooError(f"k={k} is too large for {self!r}. Predict an earlier failure.")
        if any(failed + running < k for failed, running in states[-1]):
            raise LifezooError(f"The withdrawals of {self!r} can leave fewer than k={k} failures. Lower k.")
        legs = tuple(
            Position(falling(running, k - failed), low, high)
            for low, high, group in zip(starts, (*starts[1:], np.inf), states, strict=True)
            for failed, running in group
        )

        def chances(hazard: Callable[[float], Array]) -> list[Array]:
            levels = [np.minimum(hazard(start), 1e300) for start in starts]
            odds: list[dict[tuple[int, int], Array]] = [{(0, n): np.ones_like(levels[0])}]
            for stage, step in enumerate(np.diff(levels, axis=0)):
                odds.append(defaultdict(lambda: np.zeros(())))
                for state, chance in odds[-2].items():
                    for count, new in self._moves(stage, state, k):
                        ways = -betaln(count + 1, state[1] - count + 1) - np.log(state[1] + 1)
                        binomial = ways + xlogy(count, -np.expm1(-step)) - (state[1] - count) * step
                        odds[-1][new] = odds[-1][new] + chance * np.exp(binomial)
            return [chance[state] for chance, group in zip(odds, states, strict=True) for state in group]

        return Staged(legs, chances)

    def _moves(self, stage: int, state: tuple[int, int], k: int) -> list[tuple[int, tuple[int, int]]]:
        """Each number of failures in an interval that stays short of k, with the state it leads to."""
        failed, running = state
        counts = range(min(k - failed, running + 1, _MAX_STATES + 1))
        return [(c, (failed + c, running - c - self._leaving(stage, running - c))) for c in counts]
