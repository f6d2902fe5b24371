"""Cheap stand-ins for a costly log density, good where its mass lies. Each is checked on exact values.

Outside the region that its check covers, a shortcut confirms each value or gives the exact one, so the far tails are as
they are.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy.special import chdtri, ndtri

from lifezoo.models.geometry.density import Density
from lifezoo.models.geometry.peaks import Geometry
from lifezoo.models.likelihood.folded import condensed
from lifezoo.models.numerics import polynomials
from lifezoo.models.numerics.arrays import Array, quiet
from lifezoo.models.numerics.sobol import BLOCK, uniforms

TOLERANCE = 2e-3
"""For the root mean square error of the log density over the posterior.

That bounds the bias of any mean, in standard deviations, at under half the error of 50,000 independent draws.
"""
_AGREEMENT = 0.02
"""Between a Gauss rule and one of twice its length, at a point in the tails."""
_MOST_TERMS = 1400
_WORTH_A_POLYNOMIAL = 400
"""Evaluations of a law for each point."""
_RULES = (8, 12, 18, 27, 40, 60)
"""The lengths of the Gauss rules that are tried."""


class Shortcut:
    nearly_normal = False
    """Whether its success shows that of the posterior."""

    def __init__(self, geometry: Geometry) -> None:
        self.geometry = geometry
        self.density = geometry.density
        """The cheapest one that stands for the exact one."""

    def _rough(self, z: Array) -> tuple[Array, Array]:
        """The values at the columns of z, and a mask of those that are not to be trusted."""
        raise NotImplementedError

    @quiet
    def __call__(self, z: Array) -> Array:
        heights, outside = self._rough(z)
        if outside.any():
            heights[outside] = self.geometry.density(z[:, outside])
        return heights

    @quiet
    def error(self, z: Array, exact: Array) -> float:
        """Over draws from the posterior at which the exact values are known."""
        return float(np.nan_to_num(np.sqrt(np.mean((self(z) - exact) ** 2)), nan=np.inf))


class _Condensed(Shortcut):
    """The sum over the times, by a Gauss rule."""

    def __init__(self, geometry: Geometry, short: Density, nodes: int) -> None:
        super().__init__(geometry)
        self.density, self._nodes = short, nodes

    @cached_property
    def _longer(self) -> Density | None:
        """By a rule of twice the length, unless that costs nearly as much as the exact sum."""
        exact = self.geometry.density
        if 6 * _work(self.density) > _work(exact):
            return None
        return exact.with_terms(condensed(exact.folded, 2 * self._nodes))

    def _rough(self, z: Array) -> tuple[Array, Array]:
        heights, peak = self.density(z), self.geometry.peak
        # Far below the mode, a large error in a log is a small one in the integral.
        depth = peak.value - heights - chdtri(len(z), 1e-4) / 2
        doubted = (depth > 4) & (depth < 100)
        if doubted.any() and self._longer:
            # The error of the longer rule is about the square of the shorter one's, which their difference shows.
            before, heights[doubted] = heights[doubted], self._longer(z[:, doubted])
            doubted[doubted] = ~(np.abs(heights[doubted] - before) < _AGREEMENT)
        return heights, doubted | (heights > peak.value + 3)


class _Polynomial(Shortcut):
    """Fitted by least squares. With many rows a posterior is nearly normal, so a low degree will do."""

    nearly_normal = True

    def __init__(self, geometry: Geometry, degree: int, x: Array, heights: Array) -> None:
        """`x` is in standard deviations from the mode."""
        super().__init__(geometry)
        self._terms, self._radius = polynomials.monomials(len(x), degree), np.sqrt(chdtri(len(x), 1e-4))
        self._inverse = np.linalg.inv(geometry.peak.factor)
        matrix = polynomials.evaluated(self._terms, x / 2)
        self._coefficients = np.linalg.solve(matrix @ matrix.T, matrix @ (heights - geometry.peak.value))

    def _rough(self, z: Array) -> tuple[Array, Array]:
        x, step = self._inverse @ (z - self.geometry.peak.point[:, None]), 1024
        chunks = (polynomials.evaluated(self._terms, x[:, i : i + step] / 2) for i in range(0, x.shape[1], step))
        heights = np.concatenate([self._coefficients @ chunk for chunk in chunks]) + self.geometry.peak.value
        return heights, np.einsum("in,in->n", x, x) > self._radius**2


def _work(density: Density) -> int:
    """About how many evaluations of a law one point takes."""
    if marginal := density.marginal:
        return density.mapping.levels * marginal.groups.work(marginal.order)
    return density.mapping.levels * sum(function.work * rows.shape[1] for function, rows in density.folded.items())


@quiet
def shortcuts(geometry: Geometry) -> Iterator[Shortcut]:
    """Those that would save much work and that pass a first check around the mode, the cheapest first."""
    density, peak = geometry.density, geometry.peak
    if density.cells > 1 or any(limit.from_data for limit in density.limits) or _work(density) < 40:
        return
    z = peak.point[:, None] + peak.factor @ ndtri(uniforms(density.size, [1], range(1), 0, 128))
    exact = density(z)
    if not (usual := exact > peak.value - chdtri(density.size, 1e-3) / 2).any():
        return

    def error(shortcut: Shortcut) -> float:
        return shortcut.error(z[:, usual], exact[usual])

    # No Gauss rule condenses the rows of a random effect.
    shortest = density if density.marginal else density.with_terms(condensed(density.folded, _RULES[0]))
    if not geometry.rivals and _work(shortest) > _WORTH_A_POLYNOMIAL:
        for polynomial in _polynomials(geometry):
            if (found := error(polynomial)) < TOLERANCE:
                yield polynomial
            elif found > 0.3:  # no degree within reach will mend that
                break
    for nodes in () if density.marginal else _RULES:
        short = shortest if nodes == _RULES[0] else density.with_terms(condensed(density.folded, nodes))
        if _work(short) > _work(density) / 1.6:
            return
        if error(rule := _Condensed(geometry, short, nodes)) < TOLERANCE:
            yield rule


def _polynomials(geometry: Geometry) -> Iterator[_Polynomial]:
    """Of rising degree, for as long as they cost less than they save. Each adds exact values to those of the last."""
    density, peak = geometry.density, geometry.peak
    x, heights = np.zeros((density.size, 0)), np.zeros(0)
    for degree in range(3, 9):
        if (terms := polynomials.monomial_count(density.size, degree)) > min(_MOST_TERMS, _work(density) / 2):
            return
        more = 1.15 * ndtri(uniforms(density.size, [2], range(1), x.shape[1], min(5 * terms // 2 + 32, BLOCK)))
        x, heights = np.hstack([x, more]), np.append(heights, density(peak.point[:, None] + peak.factor @ more))
        if not np.isfinite(heights).all():
            return
        yield _Polynomial(geometry, degree, x, heights)
