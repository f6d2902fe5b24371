"""What an experiment produced, in the two forms that every scheme reduces to."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from lifezoo.models.basics import validation
from lifezoo.models.basics.display import Described, amount, listed, plural, shortened
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.basics.plain import literal
from lifezoo.models.numerics.arrays import Array
from lifezoo.models.samples.conditions import (
    Condition,
    Conditions,
    NewGroup,
    condition,
    is_missing,
    of_rows,
)
from lifezoo.models.samples.position import Position
from lifezoo.models.samples.units import NO_UNITS, Gap, Steps, Units, frozen
from lifezoo.models.tree import Values
from lifezoo.models.tree.axis import Axis

if TYPE_CHECKING:
    import pandas as pd


class Experiment(Protocol):
    """What a sample knows of its scheme. `schemes.base.Scheme` explains each method."""

    @property
    def noun(self) -> str: ...
    def observe(self, times: ArrayLike) -> Sample: ...
    def run(self, p: Values, rng: np.random.Generator) -> Sample: ...
    def rerun(self, sample: Sample, p: Values, rng: np.random.Generator) -> Sample: ...
    def next_value(self, sample: Sample, k: int) -> Position: ...
    def withdrawn_unit(self, sample: Sample, stage: int, k: int) -> Position: ...
    def missing_rank(self, sample: Sample, rank: int) -> Position: ...


@dataclass(frozen=True, eq=False, repr=False)
class Sample(Described):
    """Observed data with the scheme that produced them. Made by a scheme, `life_data` or `read`.

    Attributes
    ----------
    scheme
        The experiment.
    times : ndarray
        The exactly observed values.
    size, failures, suspensions : int
        The number of units, of those known to have failed, and of those that had not when last seen. With fractional
        weights these are floats.
    tally : str
        Those numbers in words.
    unit : str
        The unit of time, if it is known.
    notes : tuple of str
        The warnings that reading the file drew.

    Examples
    --------
    >>> sample = lz.TypeII(20).observe([3.1, 4.5, 7.2, 9.0])
    >>> sample.size, sample.failures, sample.suspensions
    (20, 4, 16)
    """

    scheme: Experiment
    data: Mapping[str, Any]
    """The arguments of `scheme.observe` that make this sample."""
    units: Units = NO_UNITS
    steps: tuple[Steps, ...] = ()
    stages: tuple[Array, Array] = (np.zeros(0), np.zeros(0))
    """The time of each stage, and the number of units withdrawn at it."""
    gaps: tuple[Gap, ...] = ()
    label: str = ""
    """Where the data came from, such as a file name."""
    unit: str = ""
    """The unit of time, such as "hours", if it is known."""
    notes: tuple[str, ...] = ()
    """The warnings that were given when the data were read."""
    given: Array | None = None
    """The times in the order in which they were given, if the scheme sorted them."""
    covariates: Conditions = field(default_factory=dict)
    """The conditions of the units. In a combined sample, each part has its own."""
    own_causes: tuple[str | None, ...] | None = None
    """The cause of each of `rows`: None if it is masked, or no failure. In a combined sample, each part has its own."""
    ending: str = ""
    """How the test ended, if its scheme has several cases."""
    covariate_units: Mapping[str, str] = field(default_factory=dict)
    """What a file says of the unit of a covariate, such as "°F", where its name does not."""
    left_out: int = 0
    """The number of values of a series that were dropped when its records were taken without their trials."""
    trend: str = ""
    """The warning, if it has far more records than independent trials would give. A fit repeats it."""

    @property
    def axis(self) -> Axis:
        """That of time, unless a value is zero or less, or a model has put the sample on the whole line."""
        return self.rows.axis

    def on(self, axis: Axis) -> Sample:
        """The same sample, as a family on this axis reads it. The caller has made sure that it can."""
        if all(part.axis is axis for part in self.parts):
            return self
        data = (
            {"samples": tuple(part.on(axis) for part in self.data["samples"])} if "samples" in self.data else self.data
        )
        return replace(self, data=data, units=self.units.on(axis))

    @cached_property
    def unit_of_spread(self) -> float:
        """About how far apart the values lie. On the whole line, searches and wide priors are laid out by it."""
        return float(np.std(self.marks) or abs(self.marks[0]) or 1.0)

    @property
    def is_sequence(self) -> bool:
        """Whether some of the values depend on each other, as records do."""
        return bool(self.steps) or any(part.scheme.noun in ("record", "repair") for part in self.parts)

    def at(self, /, **conditions: Condition) -> Sample:
        """The same sample, known to have run under stated conditions.

        Parameters
        ----------
        **conditions
            The value of each covariate: a number, a word or a `StepStress`.

        Returns
        -------
        Sample
            Join several with `lz.combine`, and give the model a formula.

        Examples
        --------
        >>> print(*lz.TypeII(6).observe([52, 70]).at(celsius=80, design="A").covariate_names)
        celsius design
        """
        if any(isinstance(value, NewGroup) for value in conditions.values()):
            raise LifezooError("lz.NewGroup() is for fit.at. The units of a sample belong to a group with a name.")
        if "samples" in self.data:
            return self._of_parts([part.at(**conditions) for part in self.data["samples"]])
        if again := set(conditions) & set(self.covariates):
            raise LifezooError(f"The sample already has the covariate {min(again)}. To select by it, use fit.at.")
        return replace(self, covariates={**self.covariates, **{n: condition(n, v) for n, v in conditions.items()}})

    def _of_parts(self, parts: list[Sample]) -> Sample:
        about: dict[str, Any] = {name: getattr(self, name) for name in ("label", "unit", "notes", "covariate_units")}
        return replace(self.scheme.observe(parts), **about)  # type: ignore[arg-type]

    def renamed(self, old: str, new: str) -> Sample:
        """The same sample with another name for a covariate."""
        units = {**self.covariate_units, new: self.covariate_units.get(old, old)}
        if "samples" in self.data:
            parts = [part.renamed(old, new) for part in self.data["samples"]]
            return replace(self._of_parts(parts), covariate_units=units)
        covariates = {new if name == old else name: values for name, values in self.covariates.items()}
        return replace(self, covariates=covariates, covariate_units=units)

    def with_causes(self, causes: Iterable[object]) -> Sample:
        """The same sample with the cause of each failure, for `lz.Competing`.

        Parameters
        ----------
        causes : list
            One for each failure, in the order of the times as you gave them. None means that the cause is masked. Where
            a row has a count, give one cause for each row, or for each unit.

        Returns
        -------
        Sample
            A new sample.

        Examples
        --------
        >>> lz.TypeII(6).observe([52, 70, 91]).with_causes(["seal", None, "wear"]).tally
        '3 failures, 3 suspensions'
        """
        if isinstance(causes, str | Mapping) or not isinstance(causes, Iterable):
            raise LifezooError('with_causes takes a list with one cause for each failure, such as ["seal", None].')
        label = lru_cache(None, typed=True)(lambda cause: None if is_missing(cause) else validation.label(cause))
        names = [label(cause if isinstance(cause, Hashable) else str(cause)) for cause in causes]
        failed = self.order[~self.rows.kinds["right"][self.order]]
        if len(names) != len(failed):
            self.rows.require_whole("Unless there is a cause for each row of failures, with_causes")
        if len(names) not in (len(failed), self.failures):
            by_row = f", or for each of their {len(failed):,} rows" if len(failed) != self.failures else ""
            raise LifezooError(
                f"There are {len(names):,} causes. Give one for each of the {self.failures:,} failures{by_row}."
            )
        by_unit = len(names) != len(failed)
        if "samples" in self.data:
            parts = self.data["samples"]
            ends = np.cumsum([0, *(p.failures if by_unit else (~p.rows.kinds["right"]).sum() for p in parts)])
            return self._of_parts(
                [part.with_causes(names[a:b]) for part, a, b in zip(parts, ends, ends[1:], strict=False)]
            )
        if by_unit:
            rows = np.repeat(failed, self.rows.count[failed].astype(int))
            return self.split_by_cause(Counter(zip(rows.tolist(), names, strict=True)))
        own = np.full(len(self.rows.low), None)
        own[failed] = names
        return replace(self, own_causes=tuple(own))

    def split_by_cause(self, tally: Mapping[tuple[int, str | None], float]) -> Sample:
        """From the number of failures by row and cause. A row with several causes becomes several rows."""
        running = {(int(row), None): self.rows.count[row] for row in np.flatnonzero(self.rows.kinds["right"])}
        entries = sorted((running | dict(tally)).items(), key=lambda entry: entry[0][0])
        rows, counts = np.array([row for (row, _), _ in entries]), np.array([count for _, count in entries])
        rows, counts = rows[rows < len(self.units.low)], counts[rows < len(self.units.low)]
        return replace(
            self,
            units=replace(self.units.take(rows), count=frozen(counts)),
            covariates=of_rows(self.covariates, rows),
            own_causes=tuple(cause for (_, cause), _ in entries),
        )

    def by_row(self, values: Callable[[Sample], Array]) -> Array:
        """An array for each part, with its rows on the last axis, joined in the order of `rows`."""
        each = [(values(part), len(part.units.low)) for part in self.parts]
        return np.concatenate([*(v[..., :n] for v, n in each), *(v[..., n:] for v, n in each)], axis=-1)

    @cached_property
    def causes(self) -> Array | None:
        """The cause of each of `rows`, or None if the sample has no causes."""
        if all(part.own_causes is None for part in self.parts):
            return None
        return self.by_row(lambda part: np.array(part.own_causes or [None] * len(part.rows.low), dtype=object))

    @property
    def covariate_names(self) -> list[str]:
        return list(dict.fromkeys(name for part in self.parts for name in part.covariates))

    def covariate(self, name: str) -> Array:
        """One covariate in each of `rows`, as Python objects."""
        return self.by_row(lambda part: np.full(len(part.rows.low), part.covariates.get(name), dtype=object))

    @property
    def parts(self) -> tuple[Sample, ...]:
        """The samples that were combined into this one, or itself."""
        return tuple(leaf for part in self.data.get("samples", ()) for leaf in part.parts) or (self,)

    @property
    def groups(self) -> list[tuple[Conditions, int]]:
        """The conditions and the number of rows of each part."""
        return [(part.covariates, len(part.rows.low)) for part in self.parts]

    @cached_property
    def rows(self) -> Units:
        """`units`, and then each step of each sequence as one failure."""
        if not self.steps:
            return self.units
        return Units.join(self.units, *(Units.of(steps.times, steps.times) for steps in self.steps))

    @property
    def endings(self) -> Units:
        """`rows`, with only the last of a unit that has several."""
        return self.rows if self.rows.last.all() else self.rows.take(self.rows.last)

    @cached_property
    def order(self) -> Array:
        """The position in `rows` of each row as the user gave it."""
        found, first_unit, first_step = [], 0, len(self.units.low)
        for part in self.parts:
            units, steps = len(part.units.low), len(part.rows.low) - len(part.units.low)
            own = np.arange(units)
            if part.given is not None:
                own[: len(part.given)] = np.argsort(np.argsort(part.given, kind="stable"))
            found += [first_unit + own, first_step + np.arange(steps)]
            first_unit, first_step = first_unit + units, first_step + steps
        return np.concatenate(found)

    def to_frame(self) -> pd.DataFrame:
        """The rows of the sample, in the order in which `lz.likelihood` takes one parameter value for each.

        Times come as they were given, and then any units that the scheme withdrew or left unobserved.

        Returns
        -------
        DataFrame
            A row for each time, with its count.

        Examples
        --------
        >>> print(lz.TypeII(6).observe([70, 52]).to_frame())
           time      state  count   low  high  entry
        0  70.0     failed      1  70.0  70.0    0.0
        1  52.0     failed      1  52.0  52.0    0.0
        2  70.0  suspended      4  70.0   inf    0.0
        """
        import pandas as pd

        from lifezoo.models.basics.frames import guarded

        rows = self.rows
        states = np.select(list(rows.kinds.values()), ["failed", "suspended", "left", "interval"], "")
        columns = {
            "time": rows.shown,
            "state": states,
            "count": rows.count.astype(int) if rows.is_whole else rows.count,
        }
        columns |= {"low": rows.low, "high": rows.high, "entry": rows.entry}
        if rows.is_truncated:
            columns["cutoff"] = rows.cutoff
        if rows.continued.any():
            columns |= {"state": np.where(rows.last, states, "continued"), "id": np.cumsum(rows.first)}
        columns |= {name: self.covariate(name) for name in self.covariate_names if name not in columns}
        columns |= {} if self.causes is None else {"cause": self.causes}
        return guarded(pd.DataFrame({name: values[self.order] for name, values in columns.items()}).infer_objects())

    @cached_property
    def times(self) -> Array:
        """The exactly observed values, without repeating those that have a count."""
        failures = self.units.low[self.units.kinds["failure"]]
        return frozen(np.concatenate([failures, *(steps.times for steps in self.steps)]))

    @property
    def failures(self) -> float:
        """The number of records, and of units known to have failed, at an exact time or not."""
        return self.rows.total(~self.rows.kinds["right"])

    @property
    def observed(self) -> float:
        """The length of the sequence so far. Trials that set no record are not part of it."""
        return len(self.times) if self.of_records else self.failures

    @property
    def grouped(self) -> float:
        """The number of failures whose time is known only to lie in an interval."""
        return self.units.total(self.units.kinds["left"] | self.units.kinds["interval"])

    @property
    def suspensions(self) -> float:
        """The number of units that had not failed when last seen."""
        return self.units.total(self.units.running)

    @property
    def size(self) -> float:
        """The number of units, censored ones included, plus the number of steps of a sequence."""
        return self.rows.total(self.rows.last)

    @cached_property
    def marks(self) -> Array:
        """Every distinct time at which anything was observed, in order."""
        ends = np.unique(np.concatenate([self.units.low, self.units.high, self.times]))
        return ends[(ends > self.axis.lowest) & (ends < np.inf)]

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Sample) or self.scheme != other.scheme:
            return False
        ignored = set() if self.axis.signed or other.axis.signed else {"zeros"}  # for times, 0 is an open end anyway
        return self.own_causes == other.own_causes and all(
            mine.keys() - ignored == theirs.keys() - ignored
            and all(np.array_equal(np.asarray(mine[k]), np.asarray(theirs[k])) for k in mine.keys() - ignored)
            for mine, theirs in ((self.data, other.data), (self.covariates, other.covariates))
        )

    def __hash__(self) -> int:
        return hash((self.scheme, self.size))

    @property
    def of_lifetimes(self) -> bool:
        """False if the sample holds only records, or values on the whole line."""
        return not self.of_records and not self.axis.signed

    @property
    def of_records(self) -> bool:
        return all(part.scheme.noun == "record" for part in self.parts)

    @cached_property
    def of_repairs(self) -> bool:
        return any(part.scheme.noun == "repair" for part in self.parts)

    @property
    def noun(self) -> str:
        """What one observation is called."""
        if self.of_repairs:
            return "repair"
        return "value" if self.axis.signed and self.scheme.noun == "failure" else self.scheme.noun

    @property
    def tally(self) -> str:
        """For example "8 failures, 3 suspensions", or "8 records"."""
        if self.of_records:
            records = plural(len(self.times), "record")
            return f"{records} in {plural(self.size, 'trial')}" if len(self.units.low) else records
        if self.of_repairs:
            return f"{plural(self.failures, 'repair')} of {plural(self.suspensions, 'system')}"
        parts = [plural(self.failures, "failure"), plural(self.suspensions, "suspension")]
        if self.axis.signed:
            parts = [
                plural(self.failures, "value"),
                *[f"{amount(self.suspensions)} right-censored"][: self.suspensions > 0],
            ]
        units = self.units
        censored = {kind: units.total(units.kinds[kind]) for kind in ("left", "interval")}
        among = [f"{amount(count)} {kind}-censored" for kind, count in censored.items() if count]
        among += [plural(len(s.times), self.scheme.noun) for s in self.steps if self.scheme.noun != "failure"]
        parts[0] += f" ({', '.join(among)})" if among else ""
        if late := units.count[units.first & units.late].sum():
            parts.append(f"{amount(late)} left-truncated")
        if units.is_truncated:
            parts.append(f"{amount(units.total(units.cutoff < np.inf))} right-truncated")
        return ", ".join(parts)

    def describe(self) -> tuple[str, list[tuple[str, str]]]:
        rows = [("source", self.label)] if self.label else []
        rows.append(("scheme", "repairs of a fleet" if self.of_repairs and self.parts[1:] else repr(self.scheme)))
        if self.ending:
            rows.append(("ended", self.ending))
        if self.unit:
            rows.append(("unit", self.unit))
        if len(self.times):
            rows.append(("values" if self.of_records else f"{self.axis.noun}s", listed(self.times)))
        if "trials" in self.data:
            rows.append(("at trials", listed(self.data["trials"])))
        if self.left_out:
            dropped = f"{plural(self.left_out, 'value')} of the series, and when the records came"
            rows.append(("left out", f"{dropped}. With trials=True they count."))
        if self.suspensions and not self.of_records:
            ended = "watched until" if self.of_repairs else "censored at" if self.axis.signed else "suspended at"
            rows.append((ended, listed(np.unique(self.units.low[self.units.running]))))
        for name in self.covariate_names:
            values = sorted(set(self.covariate(name)), key=lambda v: (0, v) if isinstance(v, float) else (1, str(v)))
            texts = [
                literal(value) if isinstance(value, float) else str(value) for value in values[:7] + values[7:][-1:]
            ]
            rows.append((name, shortened(", ".join([*texts[:7], *(["..."] if len(values) > 8 else []), *texts[7:]]))))
        if self.causes is not None:
            failed = ~self.rows.kinds["right"]
            counts = {c: self.rows.count[failed & (self.causes == c)].sum() for c in set(self.causes[failed])}
            rows.append(("causes", ", ".join(f"{amount(counts[c])} {c or 'masked'}" for c in sorted(counts, key=str))))
        return f"Sample: {self.tally}", rows + [
            ("warning", note) for note in dict.fromkeys([*self.notes, self.trend]) if note
        ]
