"""Ever larger clouds from one proposal. Each begins with the points of the one before."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from lifezoo.models.geometry.cloud import Cloud
from lifezoo.models.geometry.sampler import Sampler
from lifezoo.models.numerics.arrays import Array
from lifezoo.models.numerics.sobol import BLOCK
from lifezoo.models.tree import Values

FEWEST_BLOCKS = 16
_MOST_VALUES = 4 * 10**7
"""Of points times parameters."""


class Step(NamedTuple):
    """The next points: those from `start` to `stop` of some versions of the Sobol' sequence."""

    versions: range
    start: int
    stop: int

    @property
    def total(self) -> int:
        """The points that there are after it."""
        return self.versions.stop * self.stop

    @property
    def numbers(self) -> Array:
        return np.add.outer(BLOCK * np.array(self.versions), np.arange(self.start, self.stop)).ravel()


def _steps(fewest_points: float, most_blocks: float) -> Iterator[Step]:
    """The second step is a short one, since it is often enough.

    Then each version doubles in length until it is whole, which is what an even sequence gains most from. After that,
    versions are added.
    """
    lengths = [2**power for power in range(7, 13) if FEWEST_BLOCKS * 2**power > fewest_points or 2**power == BLOCK]
    made = FEWEST_BLOCKS * 3 // 2
    yield Step(range(FEWEST_BLOCKS), 0, lengths[0])
    yield Step(range(FEWEST_BLOCKS, made), 0, lengths[0])
    for start, stop in pairwise(lengths):
        yield Step(range(made), start, stop)
    while (more := made * 3 // 2) <= most_blocks:
        yield Step(range(made, more), 0, BLOCK)
        made = more


class Ladder:
    """Its rungs are numbered from 0. The points of each are made when they are first needed."""

    def __init__(self, sampler: Sampler, seed: tuple[int, ...], fewest_points: float, most_blocks: float) -> None:
        self.sampler, self.seed = sampler, seed
        room = _MOST_VALUES / BLOCK / sampler.geometry.density.size
        self.steps = list(_steps(fewest_points, min(most_blocks, room)))
        self._clouds: dict[int, Cloud] = {}
        self._weighty: dict[int, tuple[Values, Array, Array]] = {}

    def _added_at(self, rung: int) -> Cloud:
        if rung not in self._clouds:
            self._clouds[rung] = self.sampler.cloud(self.seed, *self.steps[rung])
        return self._clouds[rung]

    def _weighty_at(self, rung: int) -> tuple[Values, Array, Array]:
        if rung not in self._weighty:
            cloud = self._added_at(rung)
            kept = cloud.log_weights > self._added_at(0).log_weights.max() - 60
            p = cloud.geometry.density.parameters([row[kept] for row in cloud.z], cloud.cell[kept])
            self._weighty[rung] = p, cloud.log_weights[kept], self.steps[rung].numbers[kept]
        return self._weighty[rung]

    def cloud(self, rung: int) -> Cloud:
        return Cloud.joined([self._added_at(each) for each in range(rung + 1)])

    def log_weights(self, rung: int) -> Array:
        return np.concatenate([self._added_at(each).log_weights for each in range(rung + 1)])

    def weighty(self, rung: int) -> tuple[Values, Array, Array]:
        """The parameter values, the log weights and the numbers of the points that have any weight."""
        values, log_weights, numbers = zip(*map(self._weighty_at, range(rung + 1)), strict=True)
        return Values.joined(values), np.concatenate(log_weights), np.concatenate(numbers)

    def rung_with(self, count: float) -> int:
        """The first that has so many points, or else the last."""
        return next((rung for rung, step in enumerate(self.steps) if step.total >= count), len(self.steps) - 1)
