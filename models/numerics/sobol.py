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


@lru_cache(maxsize=8 * _MATRICES)
def _digits(size: int, matrix: int) -> Array:
    from scipy.stats import qmc

    points = qmc.Sobol(size, bits=_BITS, rng=np.random.default_rng(matrix)).random(BLOCK)
    return np.ascontiguousarray((points.T * 2**_BITS).astype(np.int32))


def uniforms(size: int, seed: Sequence[int], versions: range, start: int, stop: int) -> Array:
    """The points from `start` to `stop` of each of these versions, one after another: an array (size, points)."""
    shifted = []
    for version in versions:
        shift = np.random.default_rng([*seed, version]).integers(2**_BITS, size=(size, 1), dtype=np.int32)
        shifted.append(_digits(size, version % _MATRICES)[:, start:stop] ^ shift)
    return (np.hstack(shifted) + 0.5) / 2**_BITS  # the middle of a point's cell is never 0 or 1
