"""What can be predicted. All counts start from 1."""

from dataclasses import dataclass, field
from typing import ClassVar, TypeAlias

import numpy as np

from lifezoo.inference.predictive.conditional import conditional
from lifezoo.inference.predictive.counts import CountLaw
from lifezoo.inference.predictive.failure_counts import Horizon, failure_law
from lifezoo.inference.predictive.record_counts import MOST_TRIALS, Geometric, RecordCount, standing_record
from lifezoo.inference.quantities import QuantityLike
from lifezoo.models.basics import validation
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.basics.plain import LEFT_OUT_BY_DEFAULT, Plain
from lifezoo.models.numerics.arrays import Array, quiet
from lifezoo.models.samples.position import Position, Staged, falling
from lifezoo.models.samples.sample import Sample
from lifezoo.models.schemes import Scheme
from lifezoo.models.tree import Values
from lifezoo.models.tree.ageing import checked_age


class Target(Plain):
    is_count: ClassVar[bool] = False
    """Whether it is a whole number with a `count_law`. Otherwise it is a value with a `position`."""
    adds_up: ClassVar[bool] = False
    """Whether it is a sum over the units of a sample, so that each may have a condition of its own."""

    def position(self, sample: Sample) -> Position | Staged:
        raise NotImplementedError

    def count_law(self, sample: Sample, p: Values) -> CountLaw:
        raise NotImplementedError

    @quiet
    def draw(self, sample: Sample, p: Values, rng: np.random.Generator) -> Array:
        """One value for each of the flat parameter values, given the sample."""
        if self.is_count:
            return self.count_law(sample, p).draw(rng)
        law = conditional(self.position(sample), sample.axis)
        return law.axis.value(law.draw(p, rng))

    def _whole(self, *names: str) -> None:
        most = {"k": validation.MAX_VALUES}
        for name in names:
            label = f"{name} of {type(self).__name__}"
            self._set(**{name: validation.whole(label, getattr(self, name), most=most.get(name, validation.MAX_COUNT))})


Question: TypeAlias = QuantityLike | Target
"""Whatever a fit can estimate or predict."""


@dataclass(frozen=True, repr=False)
class Next(Target):
    """k steps on in the same sequence: a later failure or record, or a smaller value of a dual sequence.

    Parameters
    ----------
    k : int
        How many steps on, from 1.

    Examples
    --------
    >>> fit = lz.fit(lz.Model(lz.Weibull, lz.datasets.load("rainfall-records")), "auto")
    >>> round(fit.predict(lz.Next(2)).median(), 1)  # the record after next
    42.5
    """

    k: int = 1

    def __post_init__(self) -> None:
        self._whole("k")

    def __repr__(self) -> str:
        return f"Next({self.k})"

    def position(self, sample: Sample) -> Position:
        return sample.scheme.next_value(sample, self.k)


@dataclass(frozen=True, repr=False)
class Removed(Target):
    """Failure k among the units that were withdrawn at this stage.

    Parameters
    ----------
    stage : int
        The number of the failure or the inspection at which they left, from 1.
    k : int
        Which of their failures, from 1.

    Examples
    --------
    >>> fit = lz.fit(lz.Model(lz.Weibull, lz.Progressive([2, 0, 0, 3]).observe([31, 45, 72, 90])), "auto")
    >>> round(fit.predict(lz.Removed(stage=1, k=2)).median())
    129
    """

    stage: int
    k: int = 1

    def __post_init__(self) -> None:
        self._whole("stage", "k")

    def __repr__(self) -> str:
        return f"Removed(stage={self.stage}, k={self.k})"

    def position(self, sample: Sample) -> Position:
        return sample.scheme.withdrawn_unit(sample, self.stage, self.k)


@dataclass(frozen=True, repr=False)
class Missing(Target):
    """An unobserved order statistic: before, between or after the observed ones.

    Parameters
    ----------
    rank : int
        Its rank among all units, from 1.

    Examples
    --------
    >>> fit = lz.fit(lz.Model(lz.Weibull, lz.Mid(6, first=2, missing=2).observe([31, 45, 90, 104])), "auto")
    >>> round(fit.predict(lz.Missing(3)).median())
    58
    """

    rank: int

    def __post_init__(self) -> None:
        self._whole("rank")

    def position(self, sample: Sample) -> Position:
        return sample.scheme.missing_rank(sample, self.rank)


@dataclass(frozen=True, repr=False)
class Future(Target):
    """Value k of an independent sample from the same population, under any scheme.

    Parameters
    ----------
    scheme : scheme
        The future experiment, with its size. One new unit is `lz.Complete(1)`.
    k : int
        Which of its values, from 1.

    Examples
    --------
    >>> fit = lz.fit(lz.Model(lz.Weibull, lz.TypeII(10).observe([31, 45, 72, 90, 104])), "auto")
    >>> round(fit.predict(lz.Future(lz.Complete(20), k=1)).median())  # the first failure among 20 new units
    20
    """

    scheme: Scheme
    k: int = 1

    def __post_init__(self) -> None:
        if not isinstance(self.scheme, Scheme):
            raise LifezooError(f"Future takes a scheme such as lz.Complete(10), not {validation.shown(self.scheme)}.")
        self._whole("k")

    def __repr__(self) -> str:
        return f"Future({self.scheme!r}, k={self.k})"

    def position(self, sample: Sample) -> Position | Staged:
        return self.scheme.future(self.k)


@dataclass(frozen=True, repr=False)
class Remaining(Target):
    """The further life of one unit that is still running at this age.

    Parameters
    ----------
    age : float
        How long it has run so far.

    Examples
    --------
    >>> fit = lz.fit(lz.Model(lz.Weibull, lz.TypeII(10).observe([31, 45, 72, 90, 104])), "auto")
    >>> round(fit.predict(lz.Remaining(100)).median())
    57
    """

    age: float

    def __post_init__(self) -> None:
        self._set(age=checked_age(self.age))

    def position(self, sample: Sample) -> Position:
        return Position(falling(1, 1), age=self.age)


@dataclass(frozen=True, repr=False)
class FailuresBy(Target):
    """How many of the units that had not failed when last seen fail by the age t.

    For the whole fit of a regression, each unit has the law of its own condition.

    Parameters
    ----------
    t : float
        The age.
    further : bool
        If true, t is a further period of service, counted from each unit's own age.
    limit : float, optional
        An age, such as the end of a warranty, past which a failure does not count.

    Examples
    --------
    >>> fit = lz.fit(lz.Model(lz.Weibull, lz.TypeII(10).observe([31, 45, 72, 90, 104])), "auto")
    >>> round(fit.predict(lz.FailuresBy(150)).estimate(), 1)
    2.2
    """

    t: float
    further: bool = False
    limit: float | None = field(default=None, metadata=LEFT_OUT_BY_DEFAULT)
    is_count: ClassVar[bool] = True
    adds_up: ClassVar[bool] = True

    def __post_init__(self) -> None:
        self._set(t=validation.number("The time of FailuresBy", self.t), further=bool(self.further))
        self._set(limit=None if self.limit is None else validation.number("limit", self.limit, above=0))
        if self.further:
            validation.number("The time of FailuresBy", self.t, above=0)

    def count_law(self, sample: Sample, p: Values) -> CountLaw:
        return failure_law(sample, Horizon(self.t, self.further, np.inf if self.limit is None else self.limit), p)


@dataclass(frozen=True, repr=False)
class TrialsToRecord(Target):
    """How many further trials it takes to beat the standing record, the one that does so included.

    Its mean is often infinite, so ask for its median, or for `cdf`.

    Examples
    --------
    >>> sample = lz.UpperRecords().observe([40.2, 41.0, 42.6], trials=[1, 15, 28], until=70)
    >>> wait = lz.mle(lz.Model(lz.Gumbel, sample)).predict(lz.TrialsToRecord())
    >>> print(f"{wait.cdf(10):.2f}")
    0.05
    """

    is_count: ClassVar[bool] = True

    def count_law(self, sample: Sample, p: Values) -> CountLaw:
        return Geometric(*standing_record(sample, p)[1:])


@dataclass(frozen=True, repr=False)
class RecordsIn(Target):
    """How many new records so many further trials set.

    Parameters
    ----------
    trials : int
        At most 100,000.

    Examples
    --------
    >>> sample = lz.UpperRecords().observe([40.2, 41.0, 42.6], trials=[1, 15, 28], until=70)
    >>> print(f"{lz.mle(lz.Model(lz.Gumbel, sample)).predict(lz.RecordsIn(30)).mean():.2f}")
    0.15
    """

    trials: int
    is_count: ClassVar[bool] = True

    def __post_init__(self) -> None:
        self._set(trials=validation.whole("The trials of RecordsIn", self.trials, most=MOST_TRIALS))

    def count_law(self, sample: Sample, p: Values) -> CountLaw:
        scheme, *chances = standing_record(sample, p)
        return RecordCount(self.trials, scheme.k, *chances)


def as_target(target: object) -> Target:
    if not isinstance(target, Target):
        raise LifezooError(
            f"{validation.shown(target)} is not a target. Use lz.Next(k), lz.Removed(stage, k), lz.Missing(rank), "
            "lz.Future(scheme, k), lz.Remaining(age), lz.FailuresBy(t), lz.TrialsToRecord() or lz.RecordsIn(trials). "
            "Quantities go to estimate."
        )
    return target
