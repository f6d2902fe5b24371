"""Samples that follow no single plan: plain censored data, and several samples joined."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lifezoo.models.basics.errors import LifezooError, warn
from lifezoo.models.samples.conditions import Conditions, StepStress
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
        right = units.kinds["right"]
        at, index = np.unique(units.low[right], return_inverse=True)
        stages = frozen(at), frozen(np.bincount(index, units.count[right], len(at)))
        return Sample(self, data, units, steps, stages)

    def next_value(self, sample: Sample, k: int) -> Position:
        at = sample.stages[0]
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

    def observe(self, low: ArrayLike, high: ArrayLike, count: ArrayLike, entry: ArrayLike) -> Sample:  # type: ignore[override]
        units = Units.of(*(np.asarray(column, dtype=float) for column in (low, high, count, entry)))
        if not len(units.count):
            raise LifezooError("There are no units. Give failures=, right=, left= or intervals=.")
        return self._staged({name: getattr(units, name) for name in ("low", "high", "count", "entry")}, units)

    def rerun(self, sample: Sample, p: Values, rng: np.random.Generator) -> Sample:
        """New lives under the same watch. A unit that failed takes its limit from the later suspensions."""
        units = sample.units
        if sample.grouped or sample.size > 200_000:
            raise LifezooError(
                "This sample cannot be simulated again: life_data does not say when censored units were "
                "inspected, and at most 200,000 units are simulated. Describe the experiment by a scheme."
            )
        failed = units.kinds["failure"]
        reverse = Units.of(units.low, np.where(failed, np.inf, units.low), units.count, units.entry)
        at, stay = product_limit(reverse)
        low, entry, failed = (np.repeat(c, units.count.astype(int)) for c in (units.low, units.entry, failed))
        level = np.append(1, stay)[np.searchsorted(at, low)] * rng.random(len(low))
        limit = np.where(failed, np.append(at, np.inf)[np.searchsorted(-stay, -level)], low)
        start = np.where(entry > 0, cumulative_hazard(p, np.where(entry > 0, entry, 1)), 0)
        lives = times_at(p, start + rng.standard_exponential(len(low)), endless=True)
        limit = np.where(lives == np.inf, np.minimum(limit, sample.marks[-1]), limit)
        return self.observe(np.minimum(lives, limit), np.where(lives <= limit, lives, np.inf), 1, entry)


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

    def at(self, /, **conditions: float | str | StepStress) -> Scheme:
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
    joined = Combined(tuple(part.scheme for part in parts)).observe(parts)
    return replace(joined, unit=units[0] if len(units) == 1 else "", notes=tuple(notes))
