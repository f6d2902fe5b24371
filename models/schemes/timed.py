"""Schemes in which a clock can end the test: Type-I and the hybrids. Each states its `Rule`.

A future value k is failure k of the plan, whether or not the clock would have stopped the test first.
"""

from dataclasses import dataclass, fields, replace

import numpy as np
from numpy.typing import ArrayLike

from lifezoo.models.basics import validation
from lifezoo.models.samples.position import Position, falling
from lifezoo.models.samples.sample import Sample
from lifezoo.models.schemes.base import Scheme, cumulative_hazard, simulated, times_at
from lifezoo.models.schemes.order_statistics import failure_number
from lifezoo.models.schemes.stopping import Rule, in_order
from lifezoo.models.tree import Values


@dataclass(frozen=True, repr=False)
class _Timed(Scheme):
    n: int

    @property
    def rule(self) -> Rule:
        raise NotImplementedError

    @property
    def fewest_at_risk(self) -> float:
        return self.n - self.rule.awaited + 1 if self.rule.awaited else np.inf

    def __post_init__(self) -> None:
        self._set(n=validation.whole("n", self.n))
        for name in (field.name for field in fields(self)[1:]):
            value = getattr(self, name)
            if name == "r":
                self._set(r=failure_number(value, self.n))
            else:
                self._set(**{name: validation.whole(name, value) if name == "k" else validation.number(name, value)})
        for pair in (("k", "r"), ("early", "late")):
            if hasattr(self, pair[0]):
                in_order(**{name: getattr(self, name) for name in pair})

    def observe(self, times: ArrayLike) -> Sample:
        """The failures alone, in any order. The scheme works out how the test ended, and who was still running."""
        times = self._counted(
            validation.observed("times", times), 0, self.n, "There cannot be more failures than units."
        )
        end, case = self.rule.end(times)
        sample = self._right_censored(np.sort(times), [end], [self.n - len(times)], times)
        return replace(sample, ending=case if len(times) < self.n else "when the last unit failed")

    def run(self, p: Values, rng: np.random.Generator) -> Sample:
        rule, times = self.rule, np.zeros(0)
        if rule.early > -np.inf:  # these failures are drawn at once, however large n is
            share = -np.expm1(-cumulative_hazard(p, rule.early))
            count = simulated(int(rng.binomial(self.n, share)))
            times = np.minimum(times_at(p, np.sort(-np.log1p(-share * rng.random(count)))), rule.early)
        if len(times) < rule.r and rule.early < rule.late:
            at_risk = falling(self.n - len(times), simulated(rule.r - len(times)))
            times = np.append(times, rule.run(at_risk, len(times), p, rng))
        return self.observe(times)

    def future(self, k: int) -> Position:
        return Position(falling(self.n, self._within(k, self.n if self.rule.early > -np.inf else self.rule.r)))


@dataclass(frozen=True, repr=False)
class TypeI(_Timed):
    """n units are run until the time `stop`. Observe the failures alone, in any order; there may be none.

    Parameters
    ----------
    n : int
        The number of units on test.
    stop : float
        The time limit.

    Examples
    --------
    >>> lz.TypeI(10, stop=8).observe([3.1, 4.5, 7.2]).tally
    '3 failures, 7 suspensions'
    """

    stop: float

    @property
    def rule(self) -> Rule:
        return Rule(r=self.n, early=self.stop, late=self.stop)


@dataclass(frozen=True, repr=False)
class TypeIHybrid(_Timed):
    """n units are run until failure r or the time `stop`, whichever comes first.

    Parameters
    ----------
    n : int
        The number of units on test.
    r : int
        The failure at which the test is planned to end.
    stop : float
        The time limit.

    Examples
    --------
    >>> lz.TypeIHybrid(10, r=5, stop=8).observe([3.1, 4.5, 7.2]).tally
    '3 failures, 7 suspensions'
    """

    r: int
    stop: float

    @property
    def rule(self) -> Rule:
        return Rule(r=self.r, late=self.stop)


@dataclass(frozen=True, repr=False)
class TypeIIHybrid(_Timed):
    """n units are run until failure r or the time `stop`, whichever comes last.

    Parameters
    ----------
    n : int
        The number of units on test.
    r : int
        The failure at which the test is planned to end.
    stop : float
        The test runs at least until this time.

    Examples
    --------
    >>> lz.TypeIIHybrid(10, r=4, stop=8).observe([3.1, 4.5, 7.2, 9.0]).tally
    '4 failures, 6 suspensions'
    """

    r: int
    stop: float

    @property
    def rule(self) -> Rule:
        return Rule(r=self.r, early=self.stop)


@dataclass(frozen=True, repr=False)
class GeneralizedTypeIHybrid(_Timed):
    """Until failure r or the time `stop`, whichever comes first, but at least until failure k.

    Parameters
    ----------
    n : int
        The number of units on test.
    k : int
        The least number of failures, whatever the clock says.
    r : int
        The failure at which the test is planned to end.
    stop : float
        The time limit.

    Examples
    --------
    >>> lz.GeneralizedTypeIHybrid(10, k=4, r=6, stop=8).observe([3.1, 4.5, 7.2, 9.0]).tally
    '4 failures, 6 suspensions'
    """

    k: int
    r: int
    stop: float

    @property
    def rule(self) -> Rule:
        return Rule(k=self.k, r=self.r, late=self.stop)


@dataclass(frozen=True, repr=False)
class GeneralizedTypeIIHybrid(_Timed):
    """Until failure r, but at least until the time `early`, and at most until the time `late`.

    Parameters
    ----------
    n : int
        The number of units on test.
    r : int
        The failure at which the test is planned to end.
    early : float
        The test runs at least until this time.
    late : float
        The test ends by this time.

    Examples
    --------
    >>> lz.GeneralizedTypeIIHybrid(10, r=6, early=5, late=12).observe([3.1, 4.5, 7.2, 9.0]).tally
    '4 failures, 6 suspensions'
    """

    r: int
    early: float
    late: float

    @property
    def rule(self) -> Rule:
        return Rule(r=self.r, early=self.early, late=self.late)


@dataclass(frozen=True, repr=False)
class UnifiedHybrid(_Timed):
    """Until failure r, kept between the times `early` and `late`, but at least until failure k.

    Parameters
    ----------
    n : int
        The number of units on test.
    k : int
        The least number of failures, whatever the clock says.
    r : int
        The failure at which the test is planned to end.
    early : float
        The test runs at least until this time.
    late : float
        The test ends by this time.

    Examples
    --------
    >>> lz.UnifiedHybrid(10, k=2, r=3, early=10, late=15).observe([3.1, 4.5, 7.2, 9.0]).tally
    '4 failures, 6 suspensions'
    """

    k: int
    r: int
    early: float
    late: float

    @property
    def rule(self) -> Rule:
        return Rule(k=self.k, r=self.r, early=self.early, late=self.late)
