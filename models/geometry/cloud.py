"""A posterior covered by weighted quasi-random points, for models with too many parameters for a mesh."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lifezoo.models.geometry.peaks import Geometry
from lifezoo.models.numerics.arrays import Array
from lifezoo.models.tree import Values


@dataclass(frozen=True, eq=False)
class Cloud:
    geometry: Geometry
    z: Array
    cell: Array
    log_weights: Array
    """The density over the proposal's, whose mean is the marginal likelihood."""
    proposed: Array
    """The coordinates that the mixture proposal gave: z itself, or the shared ones."""

    @classmethod
    def joined(cls, clouds: Sequence["Cloud"]) -> "Cloud":
        if len(clouds) == 1:
            return clouds[0]
        columns = zip(*((each.z, each.cell, each.log_weights, each.proposed) for each in clouds), strict=True)
        return cls(clouds[0].geometry, *map(np.hstack, columns))

    def take(self, index: Array) -> "Cloud":
        return Cloud(
            self.geometry, self.z[:, index], self.cell[index], self.log_weights[index], self.proposed[:, index]
        )

    def resampled(self, size: int, rng: np.random.Generator) -> "Cloud":
        """Points that count alike, by systematic resampling (Kitagawa 1996).

        They come in random order, but the repeats of each stay together, as in a chain that is stuck. So ArviZ's
        effective size and R-hat see how little a few heavy points are worth.
        """
        order = rng.permutation(len(self.log_weights))
        below = np.cumsum(np.exp(self.log_weights - self.log_weights.max())[order])
        evenly_spaced = (np.arange(size) + rng.random()) / size
        return self.take(order[np.searchsorted(below[:-1] / below[-1], evenly_spaced)])

    def summary(self) -> tuple[Values, Array]:
        """The parameter values and weights of the points that hold nearly all the mass."""
        weights = np.exp(self.log_weights - self.log_weights.max())
        kept = np.flatnonzero(weights > 1e-6)
        return self.geometry.density.parameters(self.z[:, kept], self.cell[kept]), weights[kept] / weights[kept].sum()
