"""What every scheme shares."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from lifezoo.models.basics import validation
from lifezoo.models.basics.display import plural
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.basics.plain import Plain, literal
from lifezoo.models.numerics.arrays import NUMPY, Array, quiet
from lifezoo.models.regression.parameter_map import as_map
from lifezoo.models.samples.conditions import Condition, Conditions, condition
from lifezoo.models.samples.position import Position, Staged, falling
from lifezoo.models.samples.sample import Sample
from lifezoo.models.samples.units import Gap, Units, frozen
from lifezoo.models.schemes.causes import with_drawn_causes
from lifezoo.models.tree import Family, FamilyLike, Values


class Scheme(Plain):
    """The plan of an experiment. Its `observe` turns the data into a `Sample`, and `simulate` runs it.

    `observe` takes the observed values alone, since the scheme knows what became of the other units.

    Examples
    --------
    >>> lz.TypeII(20).observe([3.1, 4.5, 7.2]).tally
    '3 failures, 17 suspensions'
    """

    noun: ClassVar[str] = "failure"

    def observe(self, times: ArrayLike) -> Sample:
        """The sample in which this experiment gave these times."""
        raise NotImplementedError

    def simulate(
        self,
        family: FamilyLike,
        parameters: Mapping[str, float],
        seed: validation.Seed = None,
        formula: str | Sequence[str] | None = None,
    ) -> Sample:
        """Run the experiment on a known population.

        Parameters
        ----------
        family : Family or str
            A family, such as `lz.Weibull`, or its name.
        parameters : dict
            A value for each parameter, or with a formula for each coefficient.
        seed : int, optional
            The same seed gives the same result.
        formula : str or list of str, optional
            How parameters depend on the conditions, which the scheme gets from `at`.

        Returns
        -------
        Sample
            What the experiment would show.

        Examples
        --------
        >>> lz.TypeII(20, 5).simulate(lz.Weibull, {"shape": 2, "scale": 100}, seed=1).tally
        '5 failures, 15 suspensions'
        """
        p = as_map(family, formula, [(given, 1) for given in self.planned()], parameters).at(parameters)
        rng = validation.generator(seed)
        return self.trial(as_map(p.owner).with_new_effects(p, rng), rng)

    def at(self, /, **conditions: Condition) -> "Scheme":
        """The same experiment under stated conditions, to simulate.

        Parameters
        ----------
        **conditions
            The value of each covariate: a number, a word or a `StepStress`.

        Returns
        -------
        Scheme
            Join several with `lz.combine`.

        Examples
        --------
        >>> lz.TypeII(20, 10).at(celsius=80)
        TypeII(20, r=10).at(celsius=80)
        """
        return AtConditions(self, tuple(conditions.items()))

    def planned(self) -> list[Conditions]:
        """The conditions of each part of the experiment."""
        return [{}]

    @property
    def fixed_removals(self) -> tuple[int, ...] | None:
        """The units withdrawn at each failure, if that is all there is to the plan."""
        return None

    @property
    def fewest_at_risk(self) -> float:
        """The fewest units among which it may wait for a failure with no clock to end it. Infinite if it never does."""
        return self.fixed_removals[-1] + 1 if self.fixed_removals else np.inf

    def trial(self, p: Values, rng: np.random.Generator) -> Sample:
        """One run, with the cause of each failure if the population has several."""
        return with_drawn_causes(on_axis_of(as_map(p.owner).family, self.run(p, rng)), p, rng)

    def run(self, p: Values, rng: np.random.Generator) -> Sample:
        """One run of the experiment on the population `p`."""
        raise NotImplementedError

    def run_under(self, p: Values, conditions: Conditions, rng: np.random.Generator) -> Sample:
        """One run on a population that depends on conditions."""
        return self.run(p.under(conditions), rng)

    def require_size(self) -> None:
        """Refuse a scheme that leaves out a size, and so cannot be run."""
        for name in ("n", "r"):
            if hasattr(self, name):
                self._size(name, "to simulate")

    def rerun(self, sample: Sample, p: Values, rng: np.random.Generator) -> Sample:
        """Another run of the experiment that gave `sample`."""
        return self.run(p, rng)

    def future(self, k: int) -> Position | Staged:
        """Value k of a new run."""
        raise NotImplementedError

    def next_value(self, sample: Sample, k: int) -> Position:
        """Failure k among the units that were still running when the experiment ended."""
        sample.units.require_whole("lz.Next")
        at, counts = sample.stages
        running = int(counts[-1]) if len(counts) else 0
        if k > running:
            earlier = " Units withdrawn earlier are lz.Removed(stage, k)." if np.any(counts[:-1]) else ""
            raise LifezooError(
                f"There is no Next({k}): {plural(running, 'unit')} still ran when the experiment ended."
                f"{earlier} A new sample is lz.Future(scheme, k)."
            )
        return Position(falling(running, k), low=at[-1])

    def withdrawn_unit(self, sample: Sample, stage: int, k: int) -> Position:
        if sample.of_repairs:
            raise LifezooError(
                "A repaired system stays in service, so no unit is removed. Use lz.Next or lz.FailuresBy."
            )
        sample.units.require_whole("lz.Removed")
        at, counts = sample.stages
        there = int(counts[stage - 1]) if stage <= len(counts) else 0
        if k > there:
            valid = [f"{i + 1} ({plural(counts[i], 'unit')})" for i in np.flatnonzero(counts)[:12]]
            raise LifezooError(
                f"There is no failure k={k} among the {plural(there, 'unit')} withdrawn at stage {stage}. "
                + (f"Stages with withdrawals: {', '.join(valid)}." if valid else "No unit was withdrawn.")
            )
        return Position(falling(there, k), low=at[stage - 1])

    def missing_rank(self, sample: Sample, rank: int) -> Position:
        gap = next((g for g in sample.gaps if g.first <= rank < g.first + g.size), None)
        if gap is None:
            spans = ", ".join(f"{g.first} to {g.first + g.size - 1}" for g in sample.gaps[:12])
            cure = f"The unobserved ranks are {spans}." if spans else "Use lz.Next, lz.Removed or lz.Future."
            raise LifezooError(f"Rank {rank} is not a missing order statistic of this sample. {cure}")
        if gap.low == gap.high:
            raise LifezooError(f"Rank {rank} lies between two equal times, so it is known to be {gap.low:g}.")
        k = rank - gap.first + 1
        if gap.low == -np.inf:
            return Position(falling(gap.size, gap.size - k + 1), high=gap.high, dual=True)
        return Position(falling(gap.size, k), gap.low, gap.high)

    def _size(self, name: str, purpose: str) -> int:
        if (size := getattr(self, name)) is None:
            raise LifezooError(f"{self!r} needs {name}= {purpose}.")
        return int(size)

    def _within(self, k: int, size: int | None) -> int:
        if size is not None and k > size:
            raise LifezooError(f"{self!r} has {plural(size, 'value')}, so there is no value k={k}.")
        return k

    def _counted(self, times: Array, least: int, most: int, cure: str) -> Array:
        if not least <= len(times) <= most:
            wanted = plural(most, "time") if least == most else f"{least} to {plural(most, 'time')}"
            raise LifezooError(f"{self!r} expects {wanted}, but got {len(times)}. {cure}")
        return times

    def _right_censored(self, times: Array, at: ArrayLike, withdrawn: ArrayLike, given: Array | None = None) -> Sample:
        """Failures, with `withdrawn` units leaving at the stage times `at`. `given` is `times` before sorting."""
        at, withdrawn = frozen(at), frozen(withdrawn)
        units = Units.join(Units.of(times, times), Units.of(at, np.inf, withdrawn))
        # Ranks keep their meaning only if every unit stayed to the end.
        ranked = withdrawn[-1] and not withdrawn[:-1].any()
        gaps = (Gap(len(times) + 1, int(withdrawn[-1]), at[-1], np.inf),) if ranked else ()
        return Sample(self, {"times": frozen(times)}, units, stages=(at, withdrawn), gaps=gaps, given=given)


@dataclass(frozen=True, repr=False)
class AtConditions(Scheme):
    """What `Scheme.at` gives."""

    scheme: Scheme
    conditions: tuple[tuple[str, Condition], ...]

    def __post_init__(self) -> None:
        self._set(conditions=tuple((name, condition(name, value)) for name, value in self.conditions))

    def __repr__(self) -> str:
        return f"{self.scheme!r}.at({', '.join(f'{name}={literal(value)}' for name, value in self.conditions)})"

    def planned(self) -> list[Conditions]:
        return [{**inner, **dict(self.conditions)} for inner in self.scheme.planned()]

    @property
    def fewest_at_risk(self) -> float:
        return self.scheme.fewest_at_risk

    def require_size(self) -> None:
        self.scheme.require_size()

    def observe(self, times: ArrayLike, *more: Any, **named: Any) -> Sample:
        return self.scheme.observe(times, *more, **named).at(**dict(self.conditions))

    def at(self, /, **conditions: Condition) -> Scheme:
        return AtConditions(self.scheme, (*self.conditions, *conditions.items()))

    def run(self, p: Values, rng: np.random.Generator) -> Sample:
        return self.scheme.run_under(p, dict(self.conditions), rng).at(**dict(self.conditions))

    def future(self, k: int) -> Position | Staged:
        raise LifezooError(
            f"Give the conditions to the fit, not to the future scheme: fit.at(…).predict(lz.Future({self.scheme!r}, "
            "k))."
        )


def ordered(values: ArrayLike, *, decreasing: bool = False, strict: bool = False, cure: str = "") -> Array:
    """Checked times whose order carries meaning."""
    times = validation.observed("times", values)
    rise = -np.diff(times) if decreasing else np.diff(times)
    if (wrong := rise <= 0 if strict else rise < 0).any():
        row = int(np.argmax(wrong)) + 1
        order = ("strictly " if strict else "in ") + ("decreasing" if decreasing else "increasing")
        raise LifezooError(
            f"times must be {order}{'' if strict else ' order'}, but row {row + 1} ({times[row]:g}) follows "
            f"row {row} ({times[row - 1]:g}). {cure or 'Sort them, together with whatever belongs to each.'}"
        )
    return times


@quiet
def times_at(p: Values, cumulative: Array, *, dual: bool = False, endless: bool = False) -> Array:
    """The times at which −log S (−log F if dual) takes these values. Only if `endless` may one be infinite."""
    invert = p.family.invert_cumrev if dual else p.family.invert_cumhaz
    times = p.family.axis.value(invert(NUMPY, np.log(cumulative), p))
    if (times == np.inf).any() and not endless and not p.family.is_plain:
        raise LifezooError(
            "This experiment waits for a failure that never comes, since some units cannot fail. Simulate one that "
            "a clock ends, such as lz.TypeI(n, stop)."
        )
    if not np.all((times > p.family.axis.lowest) & ((times < np.inf) | endless)):
        raise LifezooError("These parameters give times too small or too large for floating-point numbers.")
    return times


@quiet
def cumulative_hazard(p: Values, time: ArrayLike) -> Array:
    return np.exp(p.family.log_cumhaz(NUMPY, p.family.axis.position(time), p))


def climb(gammas: Array, rng: np.random.Generator) -> Array:
    """The cumulative hazard at each step: running sums of E_i/γ_i."""
    return np.cumsum(rng.standard_exponential(len(gammas)) / gammas)


def simulated(size: int) -> int:
    return validation.whole("The number of values to simulate", size, least=0, most=validation.MAX_VALUES)


def on_axis_of(family: Family, sample: Sample) -> Sample:
    """The sample as this family reads it."""
    if family.axis.signed and sample.of_repairs:
        raise LifezooError(f"Repairs are counted from the age 0, so they need a lifetime family, not {family!r}.")
    if not family.axis.signed and (value := sample.rows.first_signed) is not None:
        rows = sample.rows.take(sample.order)
        row = int(np.argmax((rows.shown == value) | (rows.entry == value))) + 1
        raise LifezooError(
            f"In the sample, row {row} is {value:g}, but {family!r} is a law of positive times. If that is a "
            "slip, correct or remove it. For values that can be zero or negative, use a family on the whole "
            "line: lz.Normal, lz.Logistic, lz.Gumbel, lz.SmallestExtreme or lz.GEV."
        )
    return sample.on(family.axis)


def as_sample(sample: object) -> Sample:
    if isinstance(sample, Sample):
        return sample
    if isinstance(sample, Scheme):
        raise LifezooError(f"{sample!r} is a scheme, not a sample. Add the times: .observe(times).")
    shown = validation.shown(sample.tolist() if isinstance(sample, np.ndarray) else sample)
    raise LifezooError(
        f"{shown} is not a sample. Say how the times were observed: lz.Complete().observe(times), "
        "lz.life_data(failures=, right=) or lz.read(file)."
    )
