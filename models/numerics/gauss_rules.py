"""Replaces very many weighted points by a few hundred that give the same sums of smooth functions."""

from itertools import pairwise

import numpy as np

from lifezoo.models.numerics.arrays import Array

FEW = 400
_NODES = 6


def too_few_to_condense(nodes: int | None) -> int:
    return FEW if nodes is None else 3 * nodes // 2


def condense(points: Array, weights: Array, nodes: int | None = None) -> tuple[Array, Array]:
    """A piecewise Gauss rule for the measure Σ weights·δ(points), with `points` sorted and distinct.

    Each of up to 48 pieces keeps its first twelve moments. Gauss weights have the sign of the
    measure and nodes lie among the data, so a sum of negative terms stays negative.

    With a number of `nodes`, it is one rule of that length for each sign, which suits only the smoothest functions.
    """
    if len(points) <= too_few_to_condense(nodes):
        return points, weights
    rules = []
    for sign in (1.0, -1.0):
        x, w = points[sign * weights > 0], sign * weights[sign * weights > 0]
        if len(x) <= too_few_to_condense(nodes):
            rules.append((x, sign * w))
        else:
            cuts = np.r_[np.linspace(0, len(x), 25), np.searchsorted(x, np.linspace(x[0], x[-1], 25))]
            for start, stop in pairwise([0, len(x)] if nodes else np.unique(cuts.astype(int))):
                places, masses = _gauss(x[start:stop], w[start:stop], nodes or _NODES)
                rules.append((places, sign * masses))
    return np.concatenate([r[0] for r in rules]), np.concatenate([r[1] for r in rules])


def _gauss(x: Array, w: Array, count: int) -> tuple[Array, Array]:
    """Golub and Welsch's rule, from a Lanczos basis."""
    if len(x) <= count:
        return x, w
    middle, half = (x[0] + x[-1]) / 2, (x[-1] - x[0]) / 2
    t, basis = (x - middle) / half, np.empty((count, len(x)))
    basis[0] = np.sqrt(w / w.sum())
    for known in range(1, count):
        vector = t * basis[known - 1]
        for _ in range(2):  # once leaves rounding errors that grow
            vector -= np.einsum("k,kn->n", np.einsum("kn,n->k", basis[:known], vector), basis[:known])
        basis[known] = vector / np.sqrt((vector**2).sum())
    nodes, vectors = np.linalg.eigh(np.einsum("in,jn->ij", basis * t, basis))
    return middle + half * nodes, w.sum() * vectors[0] ** 2
