"""Schemes that observe some of the order statistics of n units."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from lifezoo.models.basics import validation
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.numerics.arrays import Array
from lifezoo.models.samples.position import Position, falling
from lifezoo.models.samples.sample import Sample
from lifezoo.models.samples.units import Gap, Units, frozen
from lifezoo.models.schemes.base import Scheme, climb, ordered, simulated, times_at
from lifezoo.models.tree import Values


@dataclass(frozen=True, repr=False)
class Complete(Scheme):
    """All n units are run to failure. The times may come in any order.

    Parameters
    ----------
    n : int, optional
        The number of units. Only a simulation or a future sample needs it.

    Examples
    --------
    >>> lz.Complete().observe([7.2, 3.1, 4.5]).tally
    '3 failures, 0 suspensions'
    """

    n: int | None = None

    def __post_init__(self) -> None:
        if self.n is not None:
            self._set(n=validation.whole("n", self.n))

    def observe(self, times: ArrayLike) -> Sample:
        times = np.sort(given := validation.observed("times", times))
        if self.n is None and len(times):
            return replace(self, n=len(times)).observe(given)
        self._counted(times, self.n or 1, self.n or 1, "If the test stopped early, use lz.TypeII(n).")
        return self._right_censored(times, times, np.zeros(len(times)), given)

    @property
    def fixed_removals(self) -> tuple[int, ...] | None:
        return (0,) * simulated(self._size("n", "to plan"))

    def run(self, p: Values, rng: np.random.Generator) -> Sample:
        return self.observe(times_at(p, rng.standard_exponential(simulated(self._size("n", "to simulate")))))

    def future(self, k: int) -> Position:
        return Position(falling(self._size("n", "to be a future sample"), self._within(k, self.n)))


@dataclass(frozen=True, repr=False)
class TypeII(Scheme):
    """n units are run until failure r. The times may come in any order.

    Parameters
    ----------
    n : int
        The number of units on test.
    r : int, optional
        The number of failures. `observe` counts them if it is left out.

    Examples
    --------
    >>> lz.TypeII(10, 4).observe([3.1, 4.5, 7.2, 9.0]).tally
    '4 failures, 6 suspensions'
    """

    n: int
    r: int | None = None

    def __post_init__(self) -> None:
        self._set(n=validation.whole("n", self.n))
        if self.r is not None:
            self._set(r=failure_number(self.r, self.n))

    def observe(self, times: ArrayLike) -> Sample:
        times = np.sort(given := validation.observed("times", times))
        self._counted(times, self.r or 1, self.r or self.n, "Give the time of each observed failure.")
        if self.r is None:
            return replace(self, r=len(times)).observe(given)
        withdrawn = np.append(np.zeros(len(times) - 1), self.n - len(times))
        return self._right_censored(times, times, withdrawn, given)

    @property
    def fixed_removals(self) -> tuple[int, ...] | None:
        r = simulated(self._size("r", "to plan"))
        return (0,) * (r - 1) + (self.n - r,)

    def run(self, p: Values, rng: np.random.Generator) -> Sample:
        return self.observe(times_at(p, climb(falling(self.n, simulated(self._size("r", "to simulate"))), rng)))

    def future(self, k: int) -> Position:
        return Position(falling(self.n, self._within(k, self.r or self.n)))


def failure_number(r: object, n: int) -> int:
    if validation.whole("r", r) > n:
        raise LifezooError(f"r={r} failures cannot come from n={n} units. Give n first, then r.")
    return validation.whole("r", r)


class _Ranked(Scheme):
    """Order statistics with gaps: the ranks in `observed` are seen, and only the ranks of the rest."""

    n: int

    def observed(self) -> Array:
        raise NotImplementedError

    def observe(self, times: ArrayLike) -> Sample:
        ranks = self.observed()
        times = self._counted(ordered(times), len(ranks), len(ranks), "Give one time for each observed rank.")
        low, high = np.append(-np.inf, times), np.append(times, np.inf)
        before = np.append(0, ranks)
        sizes = np.append(ranks, self.n + 1) - before - 1
        gaps = tuple(Gap(int(before[i]) + 1, int(sizes[i]), low[i], high[i]) for i in np.flatnonzero(sizes))
        units = Units.join(Units.of(times, times), Units.of(low, high, sizes))
        stages = frozen(times), frozen(np.append(np.zeros(len(times) - 1), sizes[-1]))
        return Sample(self, {"times": frozen(times)}, units, stages=stages, gaps=gaps)

    @property
    def fewest_at_risk(self) -> float:
        return self.n - int(self.observed()[-1]) + 1

    def run(self, p: Values, rng: np.random.Generator) -> Sample:
        ranks = self.observed()
        before = np.append(0, ranks[:-1])
        # From one observed rank to the next, the share of survival that is lost is a beta variable.
        odds = rng.gamma(ranks - before) / rng.gamma(self.n - ranks + 1)
        return self.observe(times_at(p, np.cumsum(np.log1p(odds))))

    def future(self, k: int) -> Position:
        ranks = self.observed()
        return Position(falling(self.n, int(ranks[self._within(k, len(ranks)) - 1])))


@dataclass(frozen=True, repr=False)
class Multiply(_Ranked):
    """Of n units, the order statistics with these `ranks` (counted from 1) are observed.

    Parameters
    ----------
    n : int
        The number of units on test.
    ranks : list of int
        The ranks that were seen, in rising order.

    Examples
    --------
    >>> lz.Multiply(8, ranks=[2, 3, 6]).observe([3.1, 4.5, 7.2]).tally
    '6 failures (1 left-censored, 2 interval-censored), 2 suspensions'
    """

    n: int
    ranks: tuple[int, ...]

    def __post_init__(self) -> None:
        n, ranks = validation.whole("n", self.n), validation.counts("ranks", self.ranks, least=1)
        if not len(ranks):
            raise LifezooError("ranks is empty. Give the rank of each observed time.")
        validation.require("ranks", ranks, ranks <= n, f"A rank cannot exceed n={n}.")
        validation.require("ranks", ranks, np.diff(ranks, prepend=0) > 0, "Ranks must increase strictly.")
        self._set(n=n, ranks=tuple(map(int, ranks)))

    def observed(self) -> Array:
        return np.array(self.ranks)


@dataclass(frozen=True, repr=False)
class Mid(_Ranked):
    """Of n units, the `first` failures are observed, the next `missing` are not, and the rest are.

    Parameters
    ----------
    n : int
        The number of units on test.
    first : int
        The number of failures seen before the gap.
    missing : int
        The number of failures in the gap.

    Examples
    --------
    >>> lz.Mid(7, first=2, missing=3).observe([3.1, 4.5, 7.2, 9.0]).tally
    '7 failures (3 interval-censored), 0 suspensions'
    """

    n: int
    first: int
    missing: int

    def __post_init__(self) -> None:
        self._set(
            n=validation.whole("n", self.n),
            first=validation.whole("first", self.first, least=0),
            missing=validation.whole("missing", self.missing, least=0),
        )
        if self.first + self.missing > self.n or self.missing == self.n:
            raise LifezooError(f"{self!r}: first + missing cannot exceed n, and something must be observed.")
        validation.whole("n − missing", self.n - self.missing, most=validation.MAX_VALUES)

    def observed(self) -> Array:
        return np.r_[1 : self.first + 1, self.first + self.missing + 1 : self.n + 1]


@dataclass(frozen=True, repr=False)
class Doubly(_Ranked):
    """Of n units, the ranks from `first` to `last` are observed, both included.

    Parameters
    ----------
    n : int
        The number of units on test.
    first, last : int
        The lowest and the highest rank that was seen, counted from 1.

    Examples
    --------
    >>> lz.Doubly(8, first=3, last=6).observe([3.1, 4.5, 7.2, 9.0]).tally
    '6 failures (2 left-censored), 2 suspensions'
    """

    n: int
    first: int
    last: int

    def __post_init__(self) -> None:
        self._set(**{name: validation.whole(name, getattr(self, name)) for name in ("n", "first", "last")})
        if not self.first <= self.last <= self.n:
            raise LifezooError(f"{self!r}: first and last are ranks, so first ≤ last ≤ n must hold.")
        validation.whole("last − first", self.last - self.first, least=0, most=validation.MAX_VALUES)

    def observed(self) -> Array:
        return np.arange(self.first, self.last + 1)
