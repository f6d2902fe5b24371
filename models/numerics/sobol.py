"""Independent random versions of the Sobol' sequence.

Each is scrambled by a fixed matrix (Matoušek 1998), which is slow to make and so is kept, and then by a random digital
shift, which alone makes an average over it unbiased.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from lifezoo.models.numerics.arrays import Array

BLOCK = 4096
"""The most points that one version has."""
_MATRICES = 16
_BITS = 30


@lru_cache(maxsize=4 * _MATRICES)
def _digits(size: int, matrix: int) -> Array:
    from scipy.stats import qmc

    points = qmc.Sobol(size, bits=_BITS, rng=np.random.default_rng(matrix)).random(BLOCK)
    return np.ascontiguousarray((points.T * 2**_BITS).astype(np.int32))


def uniforms(size: int, seed: Sequence[int], versions: range, start: int, stop: int) -> Array:
    """The points from `start` to `stop` of each of these versions, one after another: an array (size, points).

    Each is the middle of its cell, and so never 0 or 1.
    """
    found = np.empty((size, len(versions), stop - start))
    shifts = np.random.default_rng(seed).integers(2**_BITS, size=(versions.stop, size, 1)).astype(np.int32)
    for i, version in enumerate(versions):
        found[:, i] = ((_digits(size, version % _MATRICES)[:, start:stop] ^ shifts[version]) + 0.5) / 2**_BITS
    return found.reshape(size, -1)
