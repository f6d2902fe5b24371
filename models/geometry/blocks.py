"""Which coordinates of a posterior are independent of which, given a few that they share.

Causes that share nothing are separate posteriors, and lots are independent given their common shape. Neither is looked
for by name: two coordinates belong together if some factor of the likelihood, or some prior, reads them both.
"""

from typing import Any

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from lifezoo.models.geometry.density import Density
from lifezoo.models.likelihood.pieces import Piece
from lifezoo.models.numerics.arrays import NUMPY, Array, quiet

_LARGEST = 3
"""The most coordinates that one block may have."""
_FEWEST_OWN = 5


class Blocks:
    """The log density is a sum of a term in the shared coordinates, and one for each block in its own and those."""

    def __init__(self, density: Density, shared: Array, own: list[Array]) -> None:
        self.density, self.shared, self.own = density, shared, own
        block_of = np.zeros(density.size, int)
        for number, axes in enumerate(own, 1):
            block_of[axes] = number
        axis = {name: i for i, name in enumerate(density.names)}
        self._of_prior = {name: max(block_of[axis[n]] for n in density.prior_reads(name)) for name in density.names}
        self._sums = []
        for piece in density.pieces:
            numbers = (_read_by(piece, density) * block_of).max(axis=1)
            numbers = np.broadcast_to(numbers, piece.weights.shape)
            present, index = np.unique(numbers, return_inverse=True)
            self._sums.append((present, csr_array((piece.weights, (index, np.arange(len(index)))))))

    @quiet
    def log_densities(self, z: Array) -> Array:
        """The term of each block at the columns of z, as an array (blocks, points). −∞ stands for NaN."""
        parts = self.density.parts(NUMPY, z, self.density.numbers)
        found, stacks = np.zeros((1 + len(self.own), z.shape[1])), dict[str, Array]()
        for name, term in parts.prior_terms.items():
            found[self._of_prior[name]] += term
        for piece, (present, sums) in zip(self.density.pieces, self._sums, strict=True):
            for stretch, factors in piece.factors(parts.p, z.shape[1:], stacks):
                found[present, stretch] += sums @ np.broadcast_to(factors, (sums.shape[1], factors.shape[1]))
        return np.where(found[1:] < np.inf, found[1:], -np.inf)


def _read_by(piece: Piece, density: Density) -> Array:
    """Which coordinates each row of a piece reads: a mask (rows, coordinates), or one row if all read the same."""
    axis = {name: i for i, name in enumerate(density.names)}

    def mask(labels: Any) -> Array:
        found = np.zeros(density.size, np.float32)
        found[[axis[name] for label in labels for name in density.reads.get(label, ())]] = 1
        return found

    found = mask(piece.constant.values())[None]
    for name, design in piece.designs.items():
        each = np.array([mask([label]) for label in piece.coefficients(name)])
        found = found + (each.max(axis=0) if density.mapping.levels > 1 else (design != 0).astype(np.float32) @ each)
    return found > 0


def blocks_of(density: Density) -> Blocks | None:
    """None unless most of the coordinates fall into small blocks."""
    if density.size < _FEWEST_OWN or density.cells > 1 or not density.mapping.is_explicit:
        return None
    names = np.array(density.names)
    masks = [np.array([np.isin(names, list(density.prior_reads(name))) for name in density.names])]
    masks += [_read_by(piece, density) for piece in density.pieces]
    together = sum((each := mask.astype(np.float32)).T @ each for mask in masks) > 0
    assert isinstance(together, np.ndarray)
    left = np.arange(density.size)
    while len(left) >= max(_FEWEST_OWN, density.size / 2):
        among = together[np.ix_(left, left)]
        count, labels = connected_components(csr_array(among), directed=False)
        sizes = np.bincount(labels)
        if sizes.max() <= _LARGEST:
            own = [_scales_last(left[labels == number], density) for number in range(count)]
            return Blocks(density, np.setdiff1d(np.arange(density.size), left), own)
        # The coordinate that meets the most others is taken to be shared.
        left = np.delete(left, np.argmax(among.sum(axis=1) * (sizes[labels] > _LARGEST)))
    return None


def _scales_last(axes: Array, density: Density) -> Array:
    """Given the shape, a scale has a simple law. The reverse is less true."""

    def rank(axis: int) -> tuple[bool, bool]:
        name, mapping = density.names[axis], density.mapping
        parameter = mapping.coefficients[name].parameter.label if name in mapping.coefficients else name
        return name in density.pivots, mapping.stretches_time(parameter)

    return np.array(sorted(axes, key=rank))
