"""The plain families inside a model, each of which has a ridge of its own for the coordinates to straighten."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from lifezoo.models.builders.base import Built
from lifezoo.models.builders.composite import Composite
from lifezoo.models.joint_priors.bounds import Bound, bounds
from lifezoo.models.joint_priors.completion import Priors
from lifezoo.models.numerics.arrays import Array, Ops, Tensor
from lifezoo.models.priors.base import Continuous
from lifezoo.models.regression.parameter_map import ParameterMap
from lifezoo.models.samples.sample import Sample
from lifezoo.models.tree import Family, Values

MEDIAN_LEVEL = np.float64(np.log(np.log(2)))


@dataclass(frozen=True)
class Component:
    family: Family
    path: tuple[str, ...]
    """The labels that lead to it through composite families, with an empty one for each builder."""
    names: Mapping[str, str]
    """The model's name for each of its parameters: the intercept, for one that has a formula."""

    def at(self, xp: Ops, p: Values, log_time: Tensor) -> tuple[Values, Tensor, Tensor]:
        """Its parameters, from those of one population; and what this time and the median level are for it."""
        level = MEDIAN_LEVEL
        for label in self.path:
            if isinstance(family := p.family, Composite):
                p = family.child_values(label, p)
            elif isinstance(family, Built):
                log_time, level = family.child_anchor(xp, log_time, level, p)
                p = family.inner(p)
        return p, log_time, level


def components(family: Family | ParameterMap) -> list[Component]:
    if isinstance(family, ParameterMap):
        own = {n: m for n in family.family.names if (m := family.baseline(n))}
        inner = components(family.family)
        return [Component(c.family, c.path, {n: own[m] for n, m in c.names.items() if m in own}) for c in inner]
    if isinstance(family, Built):
        return [Component(c.family, ("", *c.path), c.names) for c in components(family.base)]
    if not isinstance(family, Composite):
        return [Component(family, (), {name: name for name in family.names})]
    return [
        Component(c.family, (label, *c.path), {n: own[m] for n, m in c.names.items() if m in own})
        for label, own in family.child_labels.items()
        for c in components(family.parts[label])
    ]


@dataclass(frozen=True, eq=False)
class Middle:
    """Where the failures lie, which is where a posterior is narrowest."""

    log_time: float
    by_cause: Mapping[str, float]
    columns: Array
    """The mean of each column of a regression."""
    log_first: float
    bounds: Mapping[str, Bound]

    @classmethod
    def of(cls, family: ParameterMap, sample: Sample, priors: Priors) -> "Middle":
        rows = sample.rows
        failed = ~rows.kinds["right"] if sample.failures else np.ones(len(rows.low), bool)
        log_time = float(np.log(sample.times if len(sample.times) else sample.marks).mean())
        by_cause, columns = {}, np.zeros(0)
        if family.family.cause_names and sample.causes is not None:
            by_cause = {c: float(np.log(rows.shown[sample.causes == c]).mean()) for c in set(sample.causes) - {None}}
        if family.formulas:
            features, count = family.features(sample)[:, failed], len(family.coefficients)
            level = (features[family.levels * count :] < rows.shown[failed]).sum(axis=0)
            at_failure = np.take_along_axis(features, level * count + np.arange(count)[:, None], axis=0)
            columns = np.average(at_failure, axis=1, weights=rows.count[failed])
        limits = bounds(
            family, sample, priors, [name for name, prior in priors.items() if isinstance(prior, Continuous)]
        )
        return cls(log_time, by_cause, columns, float(np.log(min(rows.high.min(), sample.marks[-1]))), limits)
