"""What an engine is asked for, and what it gives back."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from lifezoo.models.geometry.peaks import Geometry
from lifezoo.models.numerics.arrays import NUMPY, Array, quiet


@dataclass(frozen=True)
class Settings:
    seed: int
    chains: int
    draws: int
    tune: int | None = None
    target_accept: float | None = None
    progressbar: bool = False
    caution: int = 0
    """How many runs have diverged. Each is followed by one with shorter steps."""
    thin: int = 1
    """The steps made for each draw that is kept."""
    worth: int | None = None
    """The independent draws that importance sampling must be worth, if fewer will do than usual."""
    with_notes: bool = True
    """Whether to look for what the user should know, such as a prior in conflict with the data."""

    @property
    def size(self) -> int:
        return self.chains * self.draws

    def rng(self, stream: int = 0) -> np.random.Generator:
        return np.random.default_rng([self.seed, stream])


@dataclass(frozen=True)
class Run:
    """Draws of the coordinates, (size, chains·draws), chain after chain."""

    z: Array
    stats: Mapping[str, Array] = field(default_factory=dict)
    cell: Array | None = None
    """The discrete combination of each draw, unless it was summed out."""
    geometry: Geometry | None = None
    """The coordinates, if they are not the model's own."""
    scores: Array | None = None
    """The standardised random effects of all groups, (groups, chains·draws), if they were sampled."""


@quiet
def pick(log_weights: Array, rng: np.random.Generator) -> Array:
    """One column for each row, with probability in proportion to the weights."""
    below = np.cumsum(np.exp(log_weights - NUMPY.logsumexp(log_weights, axis=1)[:, None]), axis=1)
    return (below[:, :-1] < rng.random((len(below), 1))).sum(axis=1)
