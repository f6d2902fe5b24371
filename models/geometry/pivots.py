"""Straightening the ridge of each law in a model.

In (log shape, log rate) a lifetime posterior is a narrow curved ridge. So one parameter of each law, its pivot, is
replaced by the level of that law at an anchor time inside the data: for the Weibull, the log cumulative hazard there.
The data fix that level nearly whatever the shape is. This is the idea of orthogonal parameters (Cox and Reid 1987).
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lifezoo.models.numerics.arrays import NUMPY, Tensor
from lifezoo.models.priors.base import NO_FLOOR
from lifezoo.models.regression.parameter_map import ParameterMap
from lifezoo.models.tree import Node, Role, Values

_MEDIAN_LEVEL = np.float64(np.log(np.log(2)))


class Line(NamedTuple):
    """The argument of a parameter's prior is intercept + slope·z, for its coordinate z."""

    intercept: Tensor = 0.0
    slope: Tensor = 1.0
    log_slope: Tensor = 0.0
    """Of the size of the slope."""


class Pivot(NamedTuple):
    label: str
    """In the model. Under a formula it is the intercept."""
    name: str
    """In its law: a scale, or the multiplier."""
    node: Node

    @property
    def time_power(self) -> float | None:
        """None if it multiplies the cumulative hazard."""
        law = self.node.family
        return None if self.name == law.multiplier else law.parameter_table[self.name].time_power

    @property
    def is_crude(self) -> bool:
        """Whether it is a scale whose law has many shapes and does not tell how they move it. Then a ridge stays."""
        law = self.node.family
        return self.time_power is not None and len(law.parameters) > 3 and "spread" not in law.own_formulas

    def needs(self, mapping: ParameterMap) -> list[str]:
        """The model's labels on which its line may depend: those of its own law, and of the builders above it."""
        path = self.node.path
        nodes = (node for node in mapping.family.walk() if node.path == path[: len(node.path)])
        law = self.node.family
        read = law.names if self.time_power is None else law.sets_spread
        names = [label for name, label in self.node.labels.items() if name in read]
        names += [label for node in nodes if node.path != path for label in node.own(*Role)]
        return [label for label in mapping.feeding(names) if label != self.label]

    def line(self, p: Values, log_anchor: Tensor, log_stiffness: Tensor) -> Line:
        """`p` has the whole family's other values. The stiffness is the prior's precision over that of the data."""
        xp, level = p.xp, _MEDIAN_LEVEL  # it becomes this law's level where the whole population has its median
        for parent, key in self.node.route:
            (log_anchor, level), p = parent.child_anchor(xp, log_anchor, level, p), parent.child_values(key, p)
        law, power = p.family, self.time_power
        if power is None:
            at_anchor = (law.log_cumrev if law.reversed else law.log_cumhaz)(xp, log_anchor, p.with_log(self.name, 0.0))
            wanted = 0.0 if level is _MEDIAN_LEVEL else xp.flip(level) if law.reversed else level
            return Line(wanted - at_anchor)
        offset, log_width = law.spread(xp, p)
        if level is not _MEDIAN_LEVEL:
            offset = offset - xp.exp(log_width) * (level - _MEDIAN_LEVEL)
        if xp is not NUMPY or log_stiffness.max() > NO_FLOOR:
            # Where the data say little, as at small shapes, a proper prior sets the width instead, to avoid a funnel.
            log_damping = -xp.softplus(log_stiffness + 2 * log_width)
            offset, log_width = xp.exp(log_damping) * offset, log_width + log_damping / 2
        return Line(power * (log_anchor + offset), -power * xp.exp(log_width), log_width + float(np.log(abs(power))))


def candidates(mapping: ParameterMap) -> Iterator[list[Pivot]]:
    """For each law, the parameters that could be its pivot. Not one that laws share, nor one that moves a support."""
    laws = [node for node in mapping.family.walk() if node.family.is_plain]
    for node in laws:
        found = []
        for name, record in node.family.parameter_table.items():
            able = (
                (record.time_power or name == node.family.multiplier)
                and not record.domain.is_narrowed
                and record.role != Role.START
            )
            own = name in node.labels and sum(node.labels[name] in other.labels.values() for other in laws) == 1
            if able and own and (label := mapping.baseline(node.labels[name])):
                found.append(Pivot(label, name, node))
        yield sorted(found, key=lambda pivot: pivot.time_power is None)
