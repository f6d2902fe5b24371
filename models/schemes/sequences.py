"""Generalized order statistics that are not a set of independent units: records and their relatives."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from lifezoo.models.basics import validation
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.numerics.arrays import Array
from lifezoo.models.samples.position import Position
from lifezoo.models.samples.sample import Sample
from lifezoo.models.samples.units import Steps, frozen
from lifezoo.models.schemes.base import Scheme, climb, ordered, simulated, times_at
from lifezoo.models.tree import Values


class Sequence(Scheme):
    """A subclass gives its `length` and `rates`. Fewer times than the length may be observed."""

    dual: bool = False

    @property
    def length(self) -> int | None:
        raise NotImplementedError

    def rates(self, start: int, stop: int) -> Array:
        """γ for the steps from `start` up to `stop`, counted from 0."""
        raise NotImplementedError

    @property
    def fewest_at_risk(self) -> float:
        """A falling sequence starts at its largest value, whose tail is that of one unit."""
        return 1.0 if self.dual else float(self.rates(0, self.length or 1).min())

    def _sample(self, times: Array) -> Sample:
        steps = Steps(frozen(times), frozen(self.rates(0, len(times))), self.dual)
        return Sample(self, {"times": steps.times}, steps=(steps,))

    def observe(self, times: ArrayLike) -> Sample:
        times = ordered(times, decreasing=self.dual, strict=self.noun == "record")
        return self._sample(self._counted(times, 1, self.length or 1, "Give one time for each step seen."))

    def run(self, p: Values, rng: np.random.Generator) -> Sample:
        return self._first(self.length or self._size("n", "to simulate"), p, rng)

    def rerun(self, sample: Sample, p: Values, rng: np.random.Generator) -> Sample:
        return self._first(len(sample.times), p, rng)

    def _first(self, count: int, p: Values, rng: np.random.Generator) -> Sample:
        return self.observe(times_at(p, climb(self.rates(0, simulated(count)), rng), dual=self.dual))

    def future(self, k: int) -> Position:
        return Position(self.rates(0, self._within(k, self.length)), dual=self.dual)

    def steps_left(self, sample: Sample) -> int | None:
        return None if self.length is None else self.length - len(sample.times)

    def next_value(self, sample: Sample, k: int) -> Position:
        seen, left = len(sample.times), self.steps_left(sample)
        if left is not None and k > left:
            raise LifezooError(
                f"There is no Next({k}): {self!r} has {self.length} steps, and {seen} were observed. "
                "List the later steps in the scheme, or predict a new sample with lz.Future."
            )
        gammas, last = self.rates(seen, seen + k), sample.times[-1]
        return Position(gammas, high=last, dual=True) if self.dual else Position(gammas, low=last)

    def missing_rank(self, sample: Sample, rank: int) -> Position:
        if self.noun == "record" or self.dual or rank <= len(sample.times):
            return super().missing_rank(sample, rank)
        return self.next_value(sample, rank - len(sample.times))


class _Listed(Sequence):
    """A sequence with a finite list of γs."""

    def all_rates(self) -> Array:
        raise NotImplementedError

    @property
    def length(self) -> int:
        return len(self.all_rates())

    def rates(self, start: int, stop: int) -> Array:
        return self.all_rates()[start:stop]


@dataclass(frozen=True, repr=False)
class Sequential(_Listed):
    """A system of len(loads) components whose hazard is multiplied by `loads[i]` after i failures.

    Parameters
    ----------
    loads : list of float
        The factor on each survivor's hazard before each failure. Ones give ordinary order statistics.

    Examples
    --------
    >>> lz.Sequential([1, 1.5, 2, 3]).observe([3.1, 4.5, 7.2]).tally
    '3 failures, 0 suspensions'
    """

    loads: tuple[float, ...]

    def __post_init__(self) -> None:
        self._set(loads=validation.positives("loads", self.loads))

    def all_rates(self) -> Array:
        return np.arange(len(self.loads), 0, -1) * np.array(self.loads)


@dataclass(frozen=True, repr=False)
class Pfeifer(_Listed):
    """Upper records of a series whose hazard is multiplied by `weights[i]` after i records.

    Parameters
    ----------
    weights : list of float
        The factor on the hazard before each record. Ones give ordinary records.

    Examples
    --------
    >>> lz.Pfeifer([1, 1.5, 2, 3]).observe([3.1, 4.5, 7.2]).tally
    '3 records'
    """

    weights: tuple[float, ...]
    noun: ClassVar[str] = "record"

    def __post_init__(self) -> None:
        self._set(weights=validation.positives("weights", self.weights))

    def all_rates(self) -> Array:
        return np.array(self.weights)


@dataclass(frozen=True, repr=False)
class Generalized(_Listed):
    """Generalized order statistics with the given γs; if `dual`, decreasing ones.

    They hold order statistics, progressive samples and records as special cases.

    Parameters
    ----------
    gammas : list of float
        The γ of each step, which acts as the number of units at risk.
    dual : bool
        Whether F takes the place of S, as it does for lower records.

    Examples
    --------
    >>> lz.Generalized([6, 4, 2.5, 1]).observe([3.1, 4.5, 7.2]).tally
    '3 failures, 0 suspensions'
    """

    gammas: tuple[float, ...]
    dual: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.dual, bool | np.bool_):
            raise LifezooError(f"dual must be True or False, not {validation.shown(self.dual)}.")
        self._set(gammas=validation.positives("gammas", self.gammas), dual=bool(self.dual))

    @classmethod
    def from_kamps(cls, n: int, m: ArrayLike, k: float, dual: bool = False) -> "Generalized":
        """Generalized order statistics in Kamps's parameters, with γ_i = k + n − i + Σ_{j≥i} m_j.

        Parameters
        ----------
        n : int
            The number of steps.
        m : float or list of float
            One value for all steps, or n − 1 of them.
        k : float
            The last γ.
        dual : bool
            Whether the values decrease.

        Returns
        -------
        Generalized
            The scheme.

        Examples
        --------
        >>> lz.Generalized.from_kamps(4, m=0, k=1)  # ordinary order statistics
        Generalized([4, 3, 2, 1])
        """
        n = validation.whole("n", n, most=validation.MAX_VALUES)
        ms = np.full(n - 1, validation.number("m", m)) if validation.is_number(m) else validation.vector("m", m)
        if len(ms) != n - 1:
            raise LifezooError(f"m must be one number or n − 1 = {n - 1} numbers, but has {len(ms)}.")
        gammas = validation.number("k", k, above=0) + np.append(np.cumsum(ms[::-1] + 1)[::-1], 0)
        return cls(tuple(gammas), dual)

    def all_rates(self) -> Array:
        return np.array(self.gammas)
