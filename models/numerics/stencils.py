"""Central differences: the points at which to take a function, and its derivatives from the values there."""

import itertools
from collections.abc import Iterable
from functools import cached_property, lru_cache

import numpy as np

from lifezoo.models.numerics.arrays import Array

_FEW = 6
"""With up to so many coordinates, the weights of the Hessian are kept as one matrix."""


class Stencil:
    """The centre, a step up each axis, a step down each, and then the corners of some pairs of axes.

    The Hessian is taken to be zero for the other pairs. Values have the points on their last axis.
    """

    def __init__(self, size: int, pairs: Iterable[tuple[int, int]]) -> None:
        self.size, (self._first, self._second) = size, np.array(list(pairs), int).reshape(-1, 2).T
        # With more than three coordinates, half the corners must do.
        self._signs = [(1, 1), (-1, -1), (1, -1), (-1, 1)][: 4 if size <= 3 else 2]
        self._axes, eye = np.arange(size), np.eye(size)
        corners = [a * eye[self._first] + b * eye[self._second] for a, b in self._signs]
        self.offsets = np.vstack([np.zeros(size), eye, -eye, *corners])

    def _sides(self, values: Array) -> tuple[Array, Array]:
        return values[..., 1 : 1 + self.size], values[..., 1 + self.size : 1 + 2 * self.size]

    def gradient(self, values: Array) -> Array:
        """For a step of 1."""
        up, down = self._sides(values)
        return (up - down) / 2

    def hessian(self, values: Array) -> Array:
        changes, pairs = values - values[..., :1], len(self._first)
        along = np.add(*self._sides(changes))
        corners = changes[..., 1 + 2 * self.size :].reshape(*values.shape[:-1], len(self._signs), pairs)
        mixed = corners[..., 0, :] + corners[..., 1, :]
        if len(self._signs) == 4:
            mixed = (mixed - corners[..., 2, :] - corners[..., 3, :]) / 4
        else:
            mixed = (mixed - along[..., self._first] - along[..., self._second]) / 2
        found = np.zeros((*values.shape[:-1], self.size, self.size))
        found[..., self._axes, self._axes] = along
        found[..., self._first, self._second] = found[..., self._second, self._first] = mixed
        return found

    @cached_property
    def _hessian_weights(self) -> Array:
        return self.hessian(np.eye(len(self.offsets))).reshape(len(self.offsets), -1)

    def hessian_of_one(self, values: Array) -> Array:
        """For the values around one point. With few coordinates, one product is quicker than many small steps."""
        if self.size > _FEW:
            return self.hessian(values)
        return ((values - values[0]) @ self._hessian_weights).reshape(self.size, self.size)


@lru_cache(maxsize=16)
def stencil(size: int) -> Stencil:
    """That of all pairs."""
    return Stencil(size, itertools.combinations(range(size), 2))
