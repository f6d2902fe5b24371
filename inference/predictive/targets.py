"""What can be predicted. All counts start from 1."""

from dataclasses import dataclass
from typing import TypeAlias

from lifezoo.inference.quantities import QuantityLike
from lifezoo.models.basics import validation
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.basics.plain import Plain
from lifezoo.models.families.ageing import checked_age
from lifezoo.models.samples.position import Position, Staged, falling
from lifezoo.models.samples.sample import Sample
from lifezoo.models.schemes import Scheme


class Target(Plain):
    def position(self, sample: Sample) -> Position | Staged:
        raise NotImplementedError

    def _whole(self, *names: str) -> None:
        most = {"k": validation.MAX_VALUES}
        for name in names:
            label = f"{name} of {type(self).__name__}"
            self._set(**{name: validation.whole(label, getattr(self, name), most=most.get(name, validation.MAX_COUNT))})


Question: TypeAlias = QuantityLike | Target
"""Whatever a fit can estimate or predict."""


@dataclass(frozen=True, repr=False)
class Next(Target):
    """k steps on in the same sequence: a later failure or record, or a smaller value of a dual sequence."""

    k: int = 1

    def __post_init__(self) -> None:
        self._whole("k")

    def __repr__(self) -> str:
        return f"Next({self.k})"

    def position(self, sample: Sample) -> Position:
        return sample.scheme.next_value(sample, self.k)


@dataclass(frozen=True, repr=False)
class Removed(Target):
    """Failure k among the units that were withdrawn at this stage."""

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
    """An unobserved order statistic: before, between or after the observed ones."""

    rank: int

    def __post_init__(self) -> None:
        self._whole("rank")

    def position(self, sample: Sample) -> Position:
        return sample.scheme.missing_rank(sample, self.rank)


@dataclass(frozen=True, repr=False)
class Future(Target):
    """Value k of an independent sample from the same population, under any scheme."""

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
    """The further life of one unit that is still running at this age."""

    age: float

    def __post_init__(self) -> None:
        self._set(age=checked_age(self.age))

    def position(self, sample: Sample) -> Position:
        return Position(falling(1, 1), age=self.age)


@dataclass(frozen=True, repr=False)
class FailuresBy(Target):
    """How many of the units that had not failed when last seen fail by the age t.

    With `further=True`, t is a further period of service, counted from each unit's own age.
    """

    t: float
    further: bool = False

    def __post_init__(self) -> None:
        self._set(t=validation.number("The time of FailuresBy", self.t, above=0), further=bool(self.further))


def as_target(target: object) -> Target:
    if not isinstance(target, Target):
        raise LifezooError(
            f"{validation.shown(target)} is not a target. Use lz.Next(k), lz.Removed(stage, k), lz.Missing(rank), "
            "lz.Future(scheme, k), lz.Remaining(age) or lz.FailuresBy(t). Quantities go to estimate."
        )
    return target
