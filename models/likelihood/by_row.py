"""The derivatives of a log likelihood in many coefficients, from those of each row in the few parameters of its law.

A row depends on the coefficients only through its linear predictors. So differences are taken in those, and the
Hessian is XᵀWX, as in a generalized linear model (McCullagh and Nelder 1989).
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from lifezoo.models.likelihood.pieces import Piece
from lifezoo.models.numerics.arrays import Array
from lifezoo.models.numerics.stencils import stencil
from lifezoo.models.tree import Values

_STEP = 3e-4
_LARGEST_BEND = 1e-5
"""A step that bends the log likelihood of a typical row by more than this is too long, as beside a large shape."""


def derivatives(pieces: Sequence[Piece], p: Values, labels: Sequence[str]) -> tuple[float, Array, Array]:
    """The value, gradient and Hessian at one set of values, in the stored values of these parameters."""
    place = {label: i for i, label in enumerate(labels)}
    # The coefficients that are known all go to one further place, which is then dropped.
    value, gradient, hessian = 0.0, np.zeros(len(place) + 1), np.zeros((len(place) + 1, len(place) + 1))
    for piece in pieces:
        ones = np.ones((len(piece.weights), 1))
        free = {name: label for name, label in piece.constant.items() if label in place}
        designs = {name: ones for name in free} | piece.designs
        places = [[place[label]] for label in free.values()]
        places += [[place.get(label, -1) for label in piece.coefficients(name)] for name in piece.designs]
        own, first, second = _of_rows(piece, p, list(designs))
        value += float(piece.weights @ own)
        for i, x in enumerate(designs.values()):
            gradient[places[i]] += (piece.weights * first[:, i]) @ x
            for j, y in enumerate(list(designs.values())[: i + 1]):
                block = _weighted_product(x, piece.weights * second[:, i, j], y)
                hessian[np.ix_(places[i], places[j])] += block
                if i != j:
                    hessian[np.ix_(places[j], places[i])] += block.T
    return value, gradient[:-1], hessian[:-1, :-1]


def _weighted_product(x: Any, weights: Array, y: Any) -> Array:
    """XᵀWY, for matrices that may be sparse."""
    product = x.T @ (y * weights[:, None])
    return product.toarray() if hasattr(product, "toarray") else product


def _of_rows(piece: Piece, p: Values, names: list[str]) -> tuple[Array, Array, Array]:
    """Each row's value, gradient and Hessian, in the stored values or the linear predictors of these parameters."""
    around, steps = stencil(len(names)), np.full(len(names), _STEP)
    links = {name: x @ np.array([p.logs[n] for n in piece.coefficients(name)]) for name, x in piece.designs.items()}
    sizes = np.abs(piece.weights) / np.abs(piece.weights).sum()
    for _ in range(4):
        shifts = dict(zip(names, (steps * around.offsets).T[:, :, None], strict=True))
        law = piece.law(p, {name: link + shifts[name] for name, link in links.items()})
        for name in shifts.keys() - links.keys():
            law.logs[name] = law.logs[name] + shifts[name]
        values = piece.function.of_own_law(list(piece.log_times), law)
        values = np.broadcast_to(values, (len(around.offsets), len(sizes))).T
        second = around.hessian(values)
        bends = sizes @ np.abs(np.einsum("nii->ni", second)) / (1 + sizes @ np.abs(values[:, 0]))
        if not (bends > _LARGEST_BEND).any():
            break
        steps = steps * np.clip(np.sqrt(_LARGEST_BEND / 100 / bends), 1e-3, 1)
    return values[:, 0], around.gradient(values) / steps, second / np.outer(steps, steps)
