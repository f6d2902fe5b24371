"""Replaces very many weighted points by a few hundred that give the same sums of smooth functions."""

from itertools import pairwise

import numpy as np

from lifezoo.models.numerics.arrays import Array

FEW = 400
_NODES = 6


def condense(points: Array, weights: Array) -> tuple[Array, Array]:
    """A piecewise Gauss rule for the measure Σ weights·δ(points), with `points` sorted and distinct.

    Each of up to 48 pieces keeps its first twelve moments. Gauss weights have the sign of the
    measure and nodes lie among the data, so a sum of negative terms stays negative.
    """
    if len(points) <= FEW:
        return points, weights
    rules = []
    for sign in (1.0, -1.0):
        x, w = points[sign * weights > 0], sign * weights[sign * weights > 0]
        if len(x):
            cuts = np.r_[np.linspace(0, len(x), 25), np.searchsorted(x, np.linspace(x[0], x[-1], 25))]
            edges = np.unique(cuts.astype(int))
            for start, stop in pairwise(edges):
                nodes, masses = _gauss(x[start:stop], w[start:stop])
                rules.append((nodes, sign * masses))
    return np.concatenate([r[0] for r in rules]), np.concatenate([r[1] for r in rules])


def _gauss(x: Array, w: Array) -> tuple[Array, Array]:
    """Golub and Welsch's rule, from a Lanczos basis."""
    if len(x) <= _NODES:
        return x, w
    middle, half = (x[0] + x[-1]) / 2, (x[-1] - x[0]) / 2
    t = (x - middle) / half
    basis = [np.sqrt(w / w.sum())]
    for _ in range(_NODES - 1):
        vector = t * basis[-1]
        for previous in basis[::-1] * 2:
            vector -= (previous * vector).sum() * previous
        basis.append(vector / np.sqrt((vector**2).sum()))
    q = np.array(basis)
    nodes, vectors = np.linalg.eigh(np.einsum("in,jn->ij", q * t, q))
    return middle + half * nodes, w.sum() * vectors[0] ** 2
