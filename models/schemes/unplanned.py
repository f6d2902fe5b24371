"""Samples that follow no single plan: plain censored data, and several samples joined."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lifezoo.models.basics.errors import LifezooError, warn
from lifezoo.models.numerics.arrays import Array
from lifezoo.models.samples.conditions import Condition, Conditions, of_rows
from lifezoo.models.samples.nonparametric import product_limit
from lifezoo.models.samples.position import Position
from lifezoo.models.samples.sample import Experiment, Sample
from lifezoo.models.samples.units import Steps, Units, frozen
from lifezoo.models.schemes.base import Scheme, cumulative_hazard, times_at
from lifezoo.models.tree import Values


class _Unplanned(Scheme):
    def run(self, p: Values, rng: np.random.Generator) -> Sample:
        raise LifezooError(f"{self!r} describes no experiment to run. Use a scheme such as lz.TypeI(n, stop).")

    def future(self, k: int) -> Position:
        raise LifezooError(f"{self!r} describes no future sample. Use a scheme such as lz.Complete(n).")

    def _staged(self, data: dict[str, object], units: Units, steps: tuple[Steps, ...] = ()) -> Sample:
        """A sample whose stages are its distinct suspension times."""
        right = units.running
        at, index = np.unique(units.low[right], return_inverse=True)
        stages = frozen(at), frozen(np.bincount(index, units.count[right], len(at)))
        return Sample(self, data, units, steps, stages)

    def next_value(self, sample: Sample, k: int) -> Position:
        at = sample.stages[0]
        if sample.of_repairs:
            name = next(iter(sample.covariate_names), "system")
            raise LifezooError(
                f"A fleet has no one next repair. Choose a system, as in fit.at({name}=…), or count the repairs of "
                "all of them with lz.FailuresBy(t, further=True)."
            )
        if sample.steps or len(at) > 1 or (len(at) == 1 and at[0] < sample.marks[-1]):
            raise LifezooError(
                "This sample is not one sequence with one end, so it has no next value. Use lz.FailuresBy(t) "
                "for all running units, lz.Removed(stage, k) for those of one age (stage 1 is the youngest), "
                "or lz.Future(scheme, k) for new ones."
            )
        return super().next_value(sample, k)


@dataclass(frozen=True, repr=False)
class LifeData(_Unplanned):
    """The scheme of samples made by `life_data`."""

    def observe(  # type: ignore[override]
        self,
        low: ArrayLike,
        high: ArrayLike,
        count: ArrayLike = 1.0,
        entry: ArrayLike = 0.0,
        cutoff: ArrayLike = np.inf,
        continued: ArrayLike = 0.0,
        zeros: ArrayLike = 0,
    ) -> Sample:
        """The arguments are the columns of `Units`. A lower end or an entry of 0 is open, unless `zeros` marks it."""
        open_low = np.equal(low, 0) & (np.mod(zeros, 2) == 0) & np.greater(high, 0) & np.less(high, np.inf)
        always_watched = np.equal(entry, 0) & np.less(zeros, 2)
        low, entry = np.where(open_low, -np.inf, low), np.where(always_watched, -np.inf, entry)
        units = Units.of(low, high, count, entry, cutoff, continued)
        if not len(units.count):
            raise LifezooError("There are no units. Give failures=, right=, left= or intervals=.")
        return self._staged(dict(units.arguments), units)

    def rerun(self, sample: Sample, p: Values, rng: np.random.Generator) -> Sample:
        """New lives under the same watch, with the same covariates. `p` may have a value for each unit of each row."""
        units = sample.units
        if sample.grouped or sample.size > 200_000 or (units.count[~units.last] > 1).any():
            raise LifezooError(
                "This sample cannot be simulated again: life_data does not say when censored units were inspected, "
                "start-stop rows must be of single units, and at most 200,000 units are simulated. Describe the "
                "experiment by a scheme."
            )
        rows = np.repeat(np.arange(len(units.count)), units.count.astype(int))
        each = replace(units.take(rows), count=np.ones(len(rows)))
        limit, lives = _limits(each, rng), _lives(each, p, rng)
        limit = np.where(lives == np.inf, np.minimum(limit, sample.marks[-1]), limit)
        failed = lives <= limit
        # Each row of a unit has drawn a life from its own start. The first failure ends the unit.
        before: Array = np.cumsum(failed) - failed
        kept: Array = before == before[each.first][np.cumsum(each.first) - 1]
        high, continued = np.where(failed, lives, np.inf), each.continued * ~failed
        run = self.observe(
            np.minimum(lives, limit), high, kept, each.entry, each.cutoff, continued, each.zeros // 2 * 2
        )
        return replace(run, covariates=of_rows(sample.covariates, rows[kept]))


def _limits(units: Units, rng: np.random.Generator) -> Array:
    """Until when each row is watched. A unit that failed draws that from the later suspensions, by Kaplan-Meier."""
    at, stay = product_limit(Units.of(units.low, np.where(units.running, units.low, np.inf), 1, units.ends[2]))
    level = np.append(1, stay)[np.searchsorted(at, units.low)] * rng.random(len(units.low))
    drawn = np.where(units.cutoff < np.inf, np.inf, np.append(at, np.inf)[np.searchsorted(-stay, -level)])
    return np.where(units.kinds["failure"], drawn, units.low)


def _lives(units: Units, p: Values, rng: np.random.Generator) -> Array:
    """A life for each row, given that it passes the entry and ends by any cutoff."""
    start = np.where(units.late, cumulative_hazard(p, np.where(units.late, units.entry, 1)), 0)
    further = rng.standard_exponential(len(start))
    if units.is_truncated:
        cut = units.cutoff < np.inf
        room = cumulative_hazard(p, np.where(cut, units.cutoff, 1)) - start
        further = np.where(cut, -np.log1p(np.expm1(-further) * -np.expm1(-np.abs(room))), further)
    return np.minimum(times_at(p, start + further, endless=True), units.cutoff)


@dataclass(frozen=True, repr=False)
class Combined(_Unplanned):
    """The scheme of samples made by `combine`."""

    schemes: tuple[Experiment, ...]
    noun = "ordered value"

    def observe(self, samples: Any) -> Sample:
        steps = tuple(steps for sample in samples for steps in sample.steps)
        return self._staged({"samples": tuple(samples)}, Units.join(*(s.units for s in samples)), steps)

    def run(self, p: Values, rng: np.random.Generator) -> Sample:
        return self.observe([scheme.run(p, rng) for scheme in self.schemes])

    def rerun(self, sample: Sample, p: Values, rng: np.random.Generator) -> Sample:
        return self.observe([part.scheme.rerun(part, p, rng) for part in sample.data["samples"]])

    @property
    def fewest_at_risk(self) -> float:
        return min(scheme.fewest_at_risk for scheme in self.schemes if isinstance(scheme, Scheme))

    def require_size(self) -> None:
        for scheme in self.schemes:
            if isinstance(scheme, Scheme):
                scheme.require_size()

    def planned(self) -> list[Conditions]:
        return [given for scheme in self.schemes if isinstance(scheme, Scheme) for given in scheme.planned()]

    def at(self, /, **conditions: Condition) -> Scheme:
        return Combined(tuple(scheme.at(**conditions) for scheme in self.schemes if isinstance(scheme, Scheme)))


def combine(*samples: Any) -> Any:
    """Independent samples as one sample. Schemes can be combined too, for simulations and studies.

    Parameters
    ----------
    *samples : Sample or scheme
        They come from one population, or have conditions from `at`.

    Returns
    -------
    Sample or scheme
        Whichever was given.

    Examples
    --------
    >>> lz.combine(lz.TypeII(10).observe([3.1, 4.5]), lz.life_data([7.2], right=[9])).tally
    '3 failures, 9 suspensions'
    """
    parts = tuple(samples[0]) if len(samples) == 1 and isinstance(samples[0], list | tuple) else samples
    if parts and all(isinstance(part, Scheme) for part in parts):
        return Combined(parts)
    if not parts or not all(isinstance(part, Sample) for part in parts):
        raise LifezooError("combine takes samples, such as combine(lz.Complete().observe(a), lz.life_data(b)).")
    units = list(dict.fromkeys(part.unit for part in parts if part.unit))
    notes = list(dict.fromkeys(note for part in parts for note in part.notes))
    if len(units) > 1:
        notes.append(f"The samples are in {' and '.join(units)}, and are joined as they are. Read each with one unit=.")
        warn(notes[-1])
    if len({part.of_repairs for part in parts}) > 1:
        raise LifezooError("Repairs and lives cannot be combined. Give a life as lz.Repairs().observe([age]).")
    joined = Combined(tuple(part.scheme for part in parts)).observe(parts)
    stated = {name: unit for part in parts for name, unit in part.covariate_units.items()}
    return replace(joined, covariate_units=stated, unit=units[0] if len(units) == 1 else "", notes=tuple(notes))
