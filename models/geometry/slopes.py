"""The gradient and Hessian of a density with many coordinates, at a cost that grows only as their number does.

The likelihood is differentiated row by row, in the parameters. The priors, and the way from the coordinates to the
parameters, involve no rows, and only a few pairs of coordinates together.
"""

import itertools
from functools import cached_property

import numpy as np

from lifezoo.models.geometry.density import Density
from lifezoo.models.likelihood import by_row
from lifezoo.models.likelihood.pieces import Piece, pieces_of
from lifezoo.models.numerics.arrays import NUMPY, Array, quiet
from lifezoo.models.numerics.optimise import Batch, Smooth
from lifezoo.models.numerics.stencils import Stencil

_FEWEST = 5
_STEP = 1e-3


def objective(density: Density, likelihood_only: bool) -> Batch:
    """The log density, or the log likelihood, at the rows of an array of points."""
    values = (lambda points: density(points.T, prior=False)) if likelihood_only else density.summed
    mapping = density.mapping
    separable = mapping.formulas or any(function.part for function in density.folded)
    # At an end of the support, the exact gap to the first failure would be lost in a difference.
    regular = density.cells == 1 and mapping.levels == 1 and not any(limit.from_data for limit in density.limits)
    if density.size < _FEWEST or not separable or not regular or not mapping.is_explicit:
        return values
    return Smooth(values, _Slopes(density, not likelihood_only), _far_off(density))


def _far_off(density: Density) -> tuple[int, ...]:
    """A slope starts at no effect, and with many laws each starts at its own failures. The rest may be far off."""
    if len(density.pivots) > 3:
        return (density.size - 1,)
    slopes = {label for label, predictor in density.mapping.coefficients.items() if label != predictor.intercept}
    return tuple(axis for axis, name in enumerate(density.names) if name not in slopes)


class _Slopes:
    def __init__(self, density: Density, prior: bool) -> None:
        self.density, self.prior = density, prior

    @cached_property
    def _pieces(self) -> list[Piece]:
        density = self.density
        long = len(density.pieces) > len(density.folded)
        return pieces_of(density.mapping, density.folded, 5000) if long else density.pieces

    @cached_property
    def _stencil(self) -> Stencil:
        """Of the pairs that meet in a prior, or in the way to a parameter.

        Two slopes meet in the way to the intercept too, but that is linear in them, or nearly so.
        """
        density, pairs = self.density, set[tuple[int, int]]()
        axis = {name: i for i, name in enumerate(density.names)}
        for name, prior in density.continuous.items():
            meeting = density.prior_reads(name)
            if not (self.prior and prior.proper):
                meeting = {other for other in meeting if other == name or other not in density.mapping.coefficients}
            pairs |= set(itertools.combinations(sorted(axis[other] for other in meeting), 2))
        return Stencil(density.size, sorted(pairs))

    @quiet
    def __call__(self, point: Array) -> tuple[float, Array, Array] | None:
        density, around = self.density, self._stencil
        z = (point + _STEP * around.offsets).T.copy()
        p, log_prior = density.parts(NUMPY, z, density.numbers)[:2] if self.prior else (density.values(z), 0.0)
        here = p.map(lambda values: values[0] if np.ndim(values) else values)
        value, gradient, hessian = by_row.derivatives(self._pieces, here, density.names)
        stored = np.array([p.logs[name] for name in density.names])
        jacobian = around.gradient(stored) / _STEP
        log_prior = log_prior + np.zeros(len(around.offsets))
        # The chain rule: what is not in JᵀHJ is the curvature of this function of the coordinates.
        rest = log_prior + gradient @ (stored - stored[:, :1])
        hessian = jacobian.T @ hessian @ jacobian + around.hessian(rest) / _STEP**2
        value += log_prior[0]
        return (value, around.gradient(rest) / _STEP, hessian) if np.isfinite(value + hessian.sum()) else None
