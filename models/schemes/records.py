"""Records of a series of independent trials, with or without the trials at which they were set."""

import heapq
from collections.abc import Mapping, Sequence as Several
from dataclasses import dataclass, field, replace
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from lifezoo.models.basics import validation
from lifezoo.models.basics.errors import LifezooError, warn
from lifezoo.models.basics.plain import LEFT_OUT_BY_DEFAULT
from lifezoo.models.numerics.arrays import NUMPY, Array, quiet
from lifezoo.models.samples.sample import Sample
from lifezoo.models.samples.units import Units, frozen
from lifezoo.models.schemes.base import climb, ordered, simulated, times_at
from lifezoo.models.schemes.record_ranks import expected_records, trend_note
from lifezoo.models.schemes.sequences import Sequence
from lifezoo.models.tree import FamilyLike, Values


@dataclass(frozen=True, repr=False)
class Records(Sequence):
    """What upper and lower records share."""

    n: int | None = None
    k: int = 1
    trials: bool = field(default=False, kw_only=True, metadata=LEFT_OUT_BY_DEFAULT)
    until: int | None = field(default=None, kw_only=True, metadata=LEFT_OUT_BY_DEFAULT)
    noun: ClassVar[str] = "record"

    def __post_init__(self) -> None:
        self._set(k=validation.whole("k", self.k))
        if self.n is not None:
            self._set(n=validation.whole("n", self.n, most=validation.MAX_VALUES))
        if not isinstance(self.trials, bool | np.bool_):
            raise LifezooError("trials is True or False here. Give the trial of each record to observe(…, trials=).")
        if self.until is not None:
            if self.n is not None:
                raise LifezooError("A series ends at record n, or after `until` trials. Give only one of the two.")
            self._set(until=validation.whole("until", self.until, least=self.k), trials=True)

    @property
    def length(self) -> int | None:
        return self.n

    def rates(self, start: int, stop: int) -> Array:
        return np.full(validation.whole("k", stop - start, most=validation.MAX_VALUES), float(self.k))

    def steps_left(self, sample: Sample) -> None:
        return None

    def observe(
        self, times: ArrayLike, trials: ArrayLike | None = None, until: float | None = None, first: float | None = None
    ) -> Sample:
        """The sample of these records.

        Parameters
        ----------
        times : array_like
            The record values, in order.
        trials : array_like, optional
            The trial at which each was set, counted from 1. The first k-th record is set at trial k.
        until : int, optional
            The number of trials in all. By default the series ended with the last record.
        first : float, optional
            What trial 1 is called in pictures, such as its year.

        Returns
        -------
        Sample
            With trials, every trial that set no record counts as a value that fell short of the one that stood.

        Examples
        --------
        >>> lz.UpperRecords().observe([40.2, 41.0, 42.6], trials=[1, 15, 28], until=70).tally
        '3 records in 70 trials'
        """
        sample = self._observed(times, trials, until, first)
        return sample if trials is None else self._checked_for_trend(sample, sample.size)

    def _observed(
        self, times: ArrayLike, trials: ArrayLike | None, until: float | None, first: float | None = None
    ) -> Sample:
        cure = "To find the records in a raw series, use .extract(series)."
        times = ordered(times, decreasing=self.dual, strict=True, cure=cure)
        count = self.n or len(times) or 1
        self._counted(times, count, count, "Give each record once.")
        if trials is None:
            if self.trials or until is not None:
                raise LifezooError(
                    "These records need the trial at which each was set: observe(values, trials=[1, …])."
                )
            return replace(self, n=count)._sample(times)  # noqa: SLF001
        trials, until = self._checked_trials(trials, count), self.until if until is None else until
        if until is not None and validation.whole("until", until) < trials[-1]:
            raise LifezooError(
                f"until is {until:g}, but the last record was set at trial {trials[-1]:g}. "
                "It is the number of trials in all."
            )
        misses = np.diff(trials, append=(trials[-1] if until is None else until) + 1) - 1
        # The k − 1 values that beat the last k-th record are known only to do so.
        if self.dual:
            censored = Units.of(times, np.inf, misses), Units.of(-np.inf, times[-1], self.k - 1)
        else:
            censored = Units.of(-np.inf, times, misses), Units.of(times[-1], np.inf, self.k - 1)
        units = Units.join(Units.of(times, times), *censored)
        data = {"times": frozen(times), "trials": frozen(trials)} | ({} if first is None else {"first": float(first)})
        scheme = replace(self, n=count if until is None else None, trials=True, until=until)  # type: ignore[arg-type]
        return Sample(scheme, data, units)

    def _checked_trials(self, given: ArrayLike, count: int) -> Array:
        if isinstance(given, bool):
            raise LifezooError(
                "observe takes the trial of each record. To find them in a series, use .extract(series, trials=True)."
            )
        trials = validation.observed("trials", given)
        if len(trials) != count:
            raise LifezooError(f"trials has {len(trials)} values, but needs one for each of the {count} records.")
        validation.require("trials", trials, trials % 1 == 0, "It must be a whole number.")
        if trials[0] != self.k:
            raise LifezooError(
                f"The first record is set at trial {self.k}, but trials starts at {trials[0]:g}. Count the trials "
                "from the start of the series: for years, take year − first year + 1."
            )
        cure = "Trials must rise, since each sets at most one record."
        return validation.require("trials", trials, np.diff(trials, prepend=0) > 0, cure)

    def _checked_for_trend(self, sample: Sample, trials: float) -> Sample:
        if not (note := trend_note(len(sample.times), trials, self.k)):
            return sample
        warn(note)
        return replace(sample, trend=note)

    def simulate(
        self,
        family: FamilyLike,
        parameters: Mapping[str, float],
        seed: validation.Seed = None,
        formula: str | Several[str] | None = None,
        *,
        trials: bool = False,
        until: int | None = None,
    ) -> Sample:
        """Run the series on a known population. `trials` and `until` are as in the scheme itself."""
        scheme = replace(self, trials=trials or self.trials, until=self.until if until is None else until)
        return Sequence.simulate(scheme, family, parameters, seed, formula)

    def require_size(self) -> None:
        if self.until is None:
            super().require_size()

    def rerun(self, sample: Sample, p: Values, rng: np.random.Generator) -> Sample:
        return self.run(p, rng)

    @quiet
    def run(self, p: Values, rng: np.random.Generator) -> Sample:
        if not self.trials:
            return super().run(p, rng)
        # Far more records than any run of `until` trials will set.
        count = (
            self._size("n", "to simulate") if self.until is None else int(3 * expected_records(self.until, self.k)) + 40
        )
        levels = climb(self.rates(0, simulated(count)), rng)
        waits = np.floor(rng.standard_exponential(count - 1) / -NUMPY.log1mexp(-levels[:-1])) + 1
        trials = np.cumsum(np.append(self.k, waits))
        kept = trials <= (self.until or 2**53)
        if self.until is None and not kept.all():
            raise LifezooError(f"{self!r} takes more than 10^15 trials, too many to count. Simulate fewer records.")
        return self._observed(times_at(p, levels[kept], dual=self.dual), trials[kept], None)

    def extract(self, series: ArrayLike, trials: bool | ArrayLike = False) -> Sample:
        """Find the records in a series. A value that only equals the record sets none, and counts as falling short.

        Parameters
        ----------
        series : array_like
            All values, in the order in which they came.
        trials : bool or array_like
            True keeps when each record was set, and how long the series is. That is most of what the series says of
            the next record. It may also be the year, or other number, of each value. The values are then taken in
            that order, and a year without a value is no trial.

        Returns
        -------
        Sample
            The records; the first n, if the scheme has an n.

        Examples
        --------
        >>> lz.UpperRecords().extract([3, 1, 4, 1, 5, 9, 2]).times.tolist()
        [3.0, 4.0, 5.0, 9.0]
        """
        sign, (given, first) = -1 if self.dual else 1, _in_order(validation.observed("series", series), trials)
        values = (sign * given).tolist()
        if len(values) < self.k:
            raise LifezooError(f"The series has {len(values)} values, but {self!r} needs at least {self.k}.")
        if self.until not in (None, len(values)):
            raise LifezooError(f"The series has {len(values)} values, not until={self.until}. Leave until out.")
        best = sorted(values[: self.k])
        records, set_at = [best[0]], [self.k]
        for trial, value in enumerate(values[self.k :], self.k + 1):
            if value > best[0]:
                heapq.heapreplace(best, value)
                if best[0] > records[-1]:
                    records.append(best[0])
                    set_at.append(trial)
        if self.n is not None and len(records) < self.n:
            raise LifezooError(f"The series holds {len(records)} records, not n={self.n}. Leave n out.")
        kept, until = sign * np.array(records[: self.n]), len(values) if self.n is None else None
        if self.trials or np.ndim(trials) or trials:
            return self.observe(kept, set_at[: self.n], until, first)
        sample = replace(self.observe(kept), left_out=len(values) - len(kept))
        return self._checked_for_trend(sample, until or set_at[len(kept) - 1])


def _in_order(series: Array, trials: bool | ArrayLike) -> tuple[Array, float | None]:
    """The series in the order of its years; and the first year, if they follow each other without a gap."""
    if not np.ndim(trials):
        return series, None
    if len(years := validation.observed("trials", trials)) != len(series):
        raise LifezooError(
            f"trials has {len(years)} values, but needs one for each of the {len(series)} of the series."
        )
    order = np.argsort(years)
    if (steps := np.diff(years[order])).size and not steps.all():
        raise LifezooError(f"trials must rise, but {years[order][np.argmin(steps)]:g} appears twice.")
    return series[order], float(years.min()) if len(years) and (steps == 1).all() else None


class UpperRecords(Records):
    """The successive highs of a series; with k > 1, the successive values of its k-th highest.

    Parameters
    ----------
    n : int, optional
        The number of records. Only a simulation needs it.
    k : int
        The rank that is followed; 1 gives ordinary records.
    trials : bool
        Whether a simulated sample says at which trial each record was set.
    until : int, optional
        In place of n: a simulated series has so many trials, and carries them.

    Examples
    --------
    >>> lz.UpperRecords().observe([12.5, 16.9, 21.7, 22.4, 32.8]).tally
    '5 records'
    """


class LowerRecords(Records):
    """The successive lows of a series; with k > 1, the successive values of its k-th lowest.

    Parameters
    ----------
    n : int, optional
        The number of records. Only a simulation needs it.
    k : int
        The rank that is followed; 1 gives ordinary records.
    trials : bool
        Whether a simulated sample says at which trial each record was set.
    until : int, optional
        In place of n: a simulated series has so many trials, and carries them.

    Examples
    --------
    >>> lz.LowerRecords().observe([3.7, 2.7, 1.5, 1.4, 0.8]).tally
    '5 records'
    """

    dual = True
