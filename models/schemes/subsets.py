"""The part of a sample that ran under one condition, or that concerns one cause; and the same experiment again."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.numerics.arrays import Array
from lifezoo.models.regression.parameter_map import as_map
from lifezoo.models.samples.conditions import Condition, of_rows, same
from lifezoo.models.samples.nonparametric import as_units
from lifezoo.models.samples.position import Position
from lifezoo.models.samples.sample import Sample
from lifezoo.models.samples.units import Units
from lifezoo.models.schemes.base import Scheme
from lifezoo.models.schemes.causes import with_drawn_causes
from lifezoo.models.schemes.joint import Joint, as_line
from lifezoo.models.schemes.unplanned import LifeData, combine
from lifezoo.models.tree import Values

_NONE_TESTED = "No unit was tested under this condition. For new units, use lz.Future(scheme, k)."


def tested_conditions(sample: Sample, names: Sequence[str]) -> list[dict[str, Condition]]:
    """The distinct combinations of these covariates, in order."""
    rows = set(zip(*(sample.covariate(name) for name in names), strict=True)) if names else {()}
    ordered = sorted(rows, key=lambda row: [(0, v) if isinstance(v, float) else (1, str(v)) for v in row])
    return [dict(zip(names, row, strict=True)) for row in ordered]


def _rows_of(part: Sample, kept: Array) -> Sample:
    sample = LifeData().observe(**part.units.take(kept).arguments)
    causes = part.own_causes and tuple(np.array(part.own_causes, dtype=object)[kept])
    sample = replace(sample, own_causes=causes, covariates=of_rows(part.covariates, kept))
    return as_line(sample, part) if isinstance(part.scheme, Joint) else sample


def selected(sample: Sample, conditions: Mapping[str, Condition]) -> Sample | None:
    """The units that ran under these conditions, with their own scheme and no covariates; None if there are none."""
    parts = []
    for part in sample.parts:
        kept = np.ones(len(part.rows.low), bool)
        for name, value in conditions.items():
            kept &= name in part.covariates and same(part.covariates[name], value)
        if kept.any():
            parts.append(replace(part if kept.all() else _rows_of(part, kept), covariates={}, label="", notes=()))
    return replace(parts[0] if len(parts) == 1 else combine(*parts), unit=sample.unit) if parts else None


@dataclass(frozen=True, repr=False)
class Untested(Scheme):
    """The scheme of a condition under which no unit ran."""

    def __repr__(self) -> str:
        return "no unit was tested under this condition"

    def next_value(self, sample: Sample, k: int) -> Position:
        raise LifezooError(_NONE_TESTED)

    def withdrawn_unit(self, sample: Sample, stage: int, k: int) -> Position:
        raise LifezooError(_NONE_TESTED)

    def rerun(self, sample: Sample, p: Values, rng: np.random.Generator) -> Sample:
        raise LifezooError(_NONE_TESTED)


class NoUnits(Sample):
    """A sample without units. Its `marks` are the times that a plot should span."""

    @cached_property
    def marks(self) -> Array:
        return np.array(self.data["span"])


@dataclass(frozen=True, repr=False)
class OneCause(Scheme):
    """Failures from other causes count as suspensions, but only the units that really ran on can still fail."""

    original: Sample

    def __repr__(self) -> str:
        return f"{self.original.scheme!r}, with other causes as suspensions"

    def next_value(self, sample: Sample, k: int) -> Position:
        return self.original.scheme.next_value(self.original, k)

    def withdrawn_unit(self, sample: Sample, stage: int, k: int) -> Position:
        return self.original.scheme.withdrawn_unit(self.original, stage, k)

    def rerun(self, sample: Sample, p: Values, rng: np.random.Generator) -> Sample:
        raise LifezooError("The experiment had several causes, so it cannot be run again with one. Use the whole fit.")


def of_one_cause(sample: Sample, cause: str) -> Sample:
    if not len(sample.rows.low):
        return sample
    rows, mine = sample.rows, np.zeros(len(sample.rows.low), bool) if sample.causes is None else sample.causes == cause
    count = len(sample.units.low)
    low, high, entry = rows.ends
    low, high = np.where(mine, low, np.where(rows.kinds["left"], high, low)), np.where(mine, high, np.inf)
    units = Units.of(*(column[:count] for column in (low, high, rows.count, entry, rows.cutoff, rows.continued)))
    for steps in sample.steps:
        own = mine[count : (count := count + len(steps.times))]
        if not steps.dual:  # a lower record from another cause says nothing that a suspension could
            chain = as_units(steps)
            high = np.append(np.where(own, steps.times, np.inf), chain.high[len(own) :])
            units = Units.join(units, Units.of(chain.low, high, chain.count, chain.ends[2]))
    if not len(units.low):
        return NoUnits(OneCause(sample), {"span": sample.marks[[0, -1]]}, unit=sample.unit)
    return Sample(OneCause(sample), {}, units, unit=sample.unit)


def replicate(sample: Sample, p: Values, rng: np.random.Generator) -> Sample:
    """Another run of the whole experiment: the same schemes and conditions, and the same share of masked causes."""
    sample.rows.require_whole("To be simulated again, as by the bootstrap, a sample")
    runs, p = [], as_map(p.owner).with_new_effects(p, rng)
    for part in sample.parts:
        varying = [name for name, value in part.covariates.items() if isinstance(value, np.ndarray)]
        if isinstance(part.scheme, Joint) and varying:
            shared = {name: value for name, value in part.covariates.items() if name not in varying}
            run = part.scheme.run_under(p, shared, rng)
            runs.append(replace(run, covariates={**run.covariates, **shared}))
            continue
        # Each of a few conditions had its own watch. Where there are many, all units share one.
        groups = [part]
        tested = tested_conditions(part, varying) if varying and part.rows.last.all() else []
        if 0 < len(tested) <= max(len(part.rows.low) / 3, 1):
            groups = [
                replace(group, covariates={**part.covariates, **given})
                for given in tested
                if (group := selected(part, given))
            ]
        for group in groups:
            each = group.covariates
            if any(isinstance(value, np.ndarray) for value in each.values()):
                each = of_rows(each, np.repeat(np.arange(len(group.rows.low)), group.rows.count.astype(int)))
            run = group.scheme.rerun(group, p.under(each), rng)
            runs.append(replace(run, covariates=run.covariates or each))
    new = (runs[0] if len(runs) == 1 else combine(*runs)).on(sample.axis)
    if sample.causes is None:
        return new
    failed = ~sample.rows.kinds["right"]
    return with_drawn_causes(
        new, p, rng, sample.rows.count[failed & ~sample.causes.astype(bool)].sum() / max(sample.failures, 1)
    )
