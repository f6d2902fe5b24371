"""Random effects: a normal shift of a linear predictor, which all the units of a group share."""

from collections.abc import Mapping

import numpy as np

from lifezoo.models.basics import validation
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.numerics.arrays import Array
from lifezoo.models.priors import HalfNormal
from lifezoo.models.priors.base import FromData
from lifezoo.models.samples.conditions import Conditions, NewGroup
from lifezoo.models.tree.parameter import Parameter, Role

MOST_GROUPS = 20_000


class Effect:
    def __init__(self, parameter: Parameter, covariates: tuple[str, ...], table: Mapping[str, Array]) -> None:
        """`table` has each covariate's values in the sample, which decide the groups."""
        self.parameter, self.covariates, self.grouping = parameter, covariates, ":".join(covariates)
        if parameter.role == Role.START:
            raise LifezooError(
                f"{parameter.label} cannot have a random effect, since each group's first failure would cut it off. "
                f'Give each group its own: "{parameter.label} ~ C({covariates[0]})".'
            )
        self.spread = f"{parameter.label}_sd({self.grouping})"
        """The label of the standard deviation of the effects."""
        self.label = f"{parameter.label}_effect({self.grouping})"
        distinct = {
            values: None for values in zip(*(np.ravel(table[name]).tolist() for name in covariates), strict=True)
        }
        self.groups = tuple(":".join(map(validation.label, values)) for values in sorted(distinct))
        self._numbers = {group: number for number, group in enumerate(self.groups)}
        validation.whole(f"The number of groups of {self.grouping}", len(self.groups), most=MOST_GROUPS)

    @property
    def record(self) -> Parameter:
        """That of the spread. A shift of a log has no unit, and one of a location has that of the values."""
        in_units = self.parameter.in_units and self.parameter.domain.real
        default = FromData() if in_units else HalfNormal(1)
        return Parameter(self.spread, default=default, role=Role.SPREAD, path=self.parameter.path, in_units=in_units)

    def key(self, number: int) -> str:
        """Where values hold the effect of one group. The number −1 stands for a new group."""
        return f"{self.label}[{self.groups[number]}]" if number >= 0 else f"new {self.label}"

    def numbers(self, given: Conditions, rows: int) -> Array:
        """The number of the group of each of so many rows."""
        if any(isinstance(given[name], NewGroup) for name in self.covariates):
            return np.full(rows, -1)
        columns = (np.broadcast_to(np.asarray(given[name], dtype=object), rows) for name in self.covariates)
        seen: dict[tuple[object, ...], int] = {}
        return np.array(
            [
                seen[row] if row in seen else seen.setdefault(row, self._number(row))
                for row in zip(*columns, strict=True)
            ],
            int,
        )

    def _number(self, values: tuple[object, ...]) -> int:
        if (group := ":".join(map(validation.label, values))) not in self._numbers:
            some = ", ".join(self.groups[:12]) + ", …" * (len(self.groups) > 12)
            raise LifezooError(
                f"There is no group {self.grouping} = {group}. The groups are: {some}. For one that has not been "
                f"seen, use {self.covariates[-1]}=lz.NewGroup()."
            )
        return self._numbers[group]
