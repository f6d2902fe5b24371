"""The plain families inside a model, each of which has a ridge of its own for the coordinates to straighten."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from lifezoo.models.families.base import Family, Parameters
from lifezoo.models.families.composite import Composite
from lifezoo.models.numerics.arrays import Array
from lifezoo.models.regression.family import Regression, base_of
from lifezoo.models.samples.sample import Sample


@dataclass(frozen=True)
class Component:
    family: Family
    path: tuple[str, ...]
    """The labels that lead to it through composite families."""
    names: Mapping[str, str]
    """The model's name for each of its parameters: the intercept, for one that has a formula."""

    def of(self, p: Parameters) -> Parameters:
        """Its parameters, from those of one population."""
        for label in self.path:
            assert isinstance(p.family, Composite)
            p = p.family.part(label, p)
        return p


def components(family: Family) -> list[Component]:
    if isinstance(family, Regression):
        own = {n: n for n in family.names} | {e.parameter: e.names[0] for e in family.predictors if e.has_intercept}
        inner = components(family.base)
        return [Component(c.family, c.path, {n: own[m] for n, m in c.names.items() if m in own}) for c in inner]
    if not isinstance(family, Composite):
        return [Component(family, (), {name: name for name in family.names})]
    return [
        Component(c.family, (label, *c.path), {n: own[m] for n, m in c.names.items() if m in own})
        for label, own in family.renamed.items()
        for c in components(family.parts[label])
    ]


@dataclass(frozen=True, eq=False)
class Middle:
    """Where the failures lie, which is where a posterior is narrowest."""

    log_time: float
    by_cause: Mapping[str, float]
    columns: Array
    """The mean of each column of a regression."""

    @classmethod
    def of(cls, family: Family, sample: Sample) -> "Middle":
        rows = sample.rows
        failed = ~rows.kinds["right"] if sample.failures else np.ones(len(rows.low), bool)
        log_time = float(np.log(sample.times if len(sample.times) else sample.marks).mean())
        by_cause, columns = {}, np.zeros(0)
        if isinstance(base_of(family), Composite) and sample.causes is not None:
            by_cause = {c: float(np.log(rows.shown[sample.causes == c]).mean()) for c in set(sample.causes) - {None}}
        if isinstance(family, Regression):
            features, count = family.features(sample)[:, failed], len(family.coefficients)
            level = (features[family.levels * count :] < rows.shown[failed]).sum(axis=0)
            at_failure = np.take_along_axis(features, level * count + np.arange(count)[:, None], axis=0)
            columns = np.average(at_failure, axis=1, weights=rows.count[failed])
        return cls(log_time, by_cause, columns)
