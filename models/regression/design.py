"""The covariates of a sample as arrays, with a level for each step of a step stress."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.numerics.arrays import Array
from lifezoo.models.samples.conditions import Conditions, StepStress

NEVER = 1e300
"""The time of a change that does not come."""


class Design(NamedTuple):
    table: dict[str, Array]
    """Each covariate as an array (levels, rows)."""
    changes: Array
    """The times at which the levels after the first begin: (levels − 1, rows)."""

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.changes) + 1, self.changes.shape[1]

    @classmethod
    def of(cls, names: Sequence[str], groups: Sequence[tuple[Conditions, int]]) -> "Design":
        """From the conditions and the number of rows of each of several groups, one after another."""
        moves = [
            sorted({time for name in names if isinstance(v := given.get(name), StepStress) for time in v.changes})
            for given, _ in groups
        ]
        most = max(map(len, moves))
        starts = [np.array([0, *times, *[NEVER] * (most - len(times))]) for times in moves]
        table = {}
        for name in names:
            parts = [
                np.broadcast_to(_values(name, given, begins, number), (most + 1, rows))
                for number, ((given, rows), begins) in enumerate(zip(groups, starts, strict=True), 1)
            ]
            if len({part.dtype.kind == "U" for part in parts}) > 1:
                raise LifezooError(f"{name} is a number in one sample and a label in another. Use one kind.")
            table[name] = np.concatenate(parts, axis=1)
        changes = [np.repeat(begins[1:, None], rows, axis=1) for begins, (_, rows) in zip(starts, groups, strict=True)]
        return cls(table, np.concatenate(changes, axis=1))


def _values(name: str, given: Conditions, starts: Array, number: int) -> Array:
    if name not in given:
        raise LifezooError(f"Sample {number} of those combined has no value of {name}. Give it one: .at({name}=…).")
    if isinstance(value := given[name], StepStress):
        return np.array(value.levels)[np.searchsorted(value.changes, starts, side="right")][:, None]
    return np.asarray(value)
