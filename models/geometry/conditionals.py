"""A proposal for the blocks of a posterior, given the coordinates that they share.

The errors of the blocks add up in an importance weight, so with hundreds of them each proposal must be nearly exact.
Each coordinate of a block is drawn in turn, as location + scale × a variable with a tabulated law. The location and the
log scale are polynomials in the coordinates before it. They are fitted to small integrals, which are worked out for all
the blocks at once. This is a triangular transport map (Rosenblatt 1952), and the weights correct what it misses.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.special import expit, ndtri

from lifezoo.models.geometry.blocks import Blocks
from lifezoo.models.numerics import polynomials
from lifezoo.models.numerics.arrays import LOG_SQRT_2PI, Array, quiet
from lifezoo.models.numerics.optimise import Peak, derivatives
from lifezoo.models.numerics.polynomials import Monomial
from lifezoo.models.numerics.sobol import uniforms

_TRUSTED = 4.5
"""Beyond so many standard deviations, only the linear part of a polynomial goes on."""
_NODES = np.linspace(-2.2, 2.2, 17)
_FINE = 1.5 * np.sinh(np.linspace(-6, 6, 301))
_LOGITS = np.linspace(-14, 14, 225)
_ELEMENTS = 16_000
_DEFENCE = 0.08
"""The share of the points that have some coordinate from a Cauchy law, so that the far tails are seen."""


class _Trend:
    """A polynomial for each block, in the shared coordinates and then the block's own earlier ones."""

    def __init__(self, shared: int, own: int) -> None:
        size = shared + own
        self._shared = shared
        self.terms = polynomials.monomials(size, {1: 5, 2: 3, 3: 3}.get(size, 2), mixed=size <= 8)

    def design(self) -> Array:
        """Points (variables, count) at which to fit it, a little more spread out than the posterior."""
        size = max((variable + 1 for term in self.terms for variable in term), default=0)
        count = 2 ** int(np.ceil(np.log2(2.5 * len(self.terms))))
        spread = 1.9 if size == 1 else 1.4
        return spread * ndtri(uniforms(size, [0], range(1), 0, count)) if size else np.zeros((0, 1))

    def fitted(self, design: Array, values: Array) -> Array:
        """Coefficients (…, blocks, terms) from values (…, blocks, points)."""
        return values @ np.linalg.pinv(polynomials.evaluated(self.terms, design))

    def at(self, coefficients: Array, shared: Array, own: list[Array]) -> Array:
        """`shared` has a row for each coordinate, and each of `own` a row for each block."""
        by_own: dict[Monomial, list[int]] = {}
        for number, term in enumerate(self.terms):
            by_own.setdefault(tuple(i - self._shared for i in term if i >= self._shared), []).append(number)
        near, own_near = np.clip(shared, -_TRUSTED, _TRUSTED), [np.clip(x, -_TRUSTED, _TRUSTED) for x in own]

        def shared_factor(term: Monomial) -> Array:
            return (shared if len(term) == 1 else near)[[i for i in term if i < self._shared]].prod(axis=0)

        total, powers = np.zeros(1), dict[Monomial, Array]({(): np.ones(1)})
        for own_term, numbers in by_own.items():
            if shared.size:
                part = coefficients[..., numbers] @ np.array([shared_factor(self.terms[i]) for i in numbers])
            else:
                part = coefficients[..., numbers]
            if own_term:
                powers[own_term] = powers[own_term[:-1]] * own_near[own_term[-1]]
                total = total + part * powers[own_term]
            else:
                total = part
        return total


@dataclass(frozen=True, eq=False)
class _Layer:
    """One coordinate of every block."""

    trend: _Trend
    coefficients: Array
    """Of the location and of the log scale: an array (2, blocks, terms)."""
    quantiles: Array
    """Of each block's standardised law, at `_LOGITS`. It is linear between and beyond them."""

    def placed(self, uniform: Array, shared: Array, own: list[Array]) -> tuple[Array, Array]:
        """The coordinates (blocks, points) at these uniform numbers, and the log density of each."""
        location, log_scale = self.trend.at(self.coefficients, shared, own)
        log_scale, step = np.clip(log_scale, -8, 8), _LOGITS[1] - _LOGITS[0]
        position = (np.log(uniform / (above := 1 - uniform)) - _LOGITS[0]) / step
        cell = np.clip(position, 0, len(_LOGITS) - 2).astype(np.intp)
        position -= cell
        cell += len(_LOGITS) * np.arange(len(self.quantiles))[:, None]
        start = self.quantiles.take(cell)
        scale = np.exp(log_scale)
        width = (self.quantiles.take(cell + 1) - start) * scale
        return location + scale * start + width * position, np.log(step * uniform * above / width)


class Conditionals:
    """It works in coordinates that the curvature at the mode standardises, block by block."""

    @quiet
    def __init__(self, blocks: Blocks, peak: Peak) -> None:
        self.blocks, self._mode = blocks, peak.point
        self._depth = max(map(len, blocks.own))
        # A short block begins with coordinates that are only standard normal, so that all have the same number.
        self._idle = np.array(
            [[depth < self._depth - len(axes) for axes in blocks.own] for depth in range(self._depth)]
        )
        self._frame = self._standardising(peak)
        size = len(blocks.shared)
        self.centre, self.factor = np.zeros(size), np.eye(size)
        """Of the marginal posterior of the shared coordinates. With many blocks, that lies far from the mode."""
        for _ in range(6):
            self._origin, self._unit, self._layers = self.centre, self.factor, list[_Layer]()
            for depth in reversed(range(self._depth)):
                self._layers.insert(0, self._fitted_layer(depth))
            if not size or self._recentre() < 1.5:
                break

    @property
    def uniforms_needed(self) -> int:
        return self._idle.size

    def _standardising(self, peak: Peak) -> csr_array:
        """The matrix that takes the shared coordinates, and then those of each layer, to z − the mode."""
        shared, covariance = self.blocks.shared, peak.factor @ peak.factor.T
        precision, root = np.linalg.inv(covariance), np.linalg.cholesky(covariance[np.ix_(shared, shared)])
        frame = np.zeros((len(covariance), len(shared) + self._idle.size))
        frame[shared, : len(shared)] = root
        self.log_volume = float(np.log(np.diag(root)).sum())
        """The log Jacobian from these coordinates to z."""
        for number, axes in enumerate(self.blocks.own):
            own = np.linalg.inv(precision[np.ix_(axes, axes)])
            columns = len(shared) + number + len(self.blocks.own) * np.arange(self._depth - len(axes), self._depth)
            frame[axes, : len(shared)] = -own @ precision[np.ix_(axes, shared)] @ root
            frame[np.ix_(axes, columns)] = own_root = np.linalg.cholesky(own)
            self.log_volume += np.log(np.diag(own_root)).sum()
        return csr_array(frame)

    def _z(self, shared: Array, own: list[Array]) -> Array:
        return self._mode[:, None] + self._frame @ np.vstack([shared, *own])

    def _completed(self, shared: Array, own: list[Array], uniform: Array | None) -> tuple[list[Array], Array]:
        """The coordinates of the remaining layers too, by default at their medians, and their log density by block."""
        own, local = list(own), np.linalg.solve(self._unit, shared - self._origin[:, None])
        shape = len(self.blocks.own), shared.shape[1]
        log_density = np.zeros(shape)
        for layer in self._layers[len(self._layers) - (self._depth - len(own)) :]:
            x, more = layer.placed(np.full(shape, 0.5) if uniform is None else uniform[len(own)], local, own)
            own.append(x)
            log_density += more
        return own, log_density

    def _idle_terms(self, own: list[Array]) -> Array | float:
        return sum(
            idle[:, None] * (-(x**2) / 2 - LOG_SQRT_2PI) for idle, x in zip(self._idle, own, strict=True) if idle.any()
        )

    def points(self, shared: Array, uniform: Array) -> tuple[Array, Array]:
        """The whole of z for these shared coordinates, and the log of the density that stands in the weight."""
        z, log_density = np.empty((len(self._mode), shared.shape[1])), np.empty(shared.shape[1])
        step = max(_ELEMENTS // len(self.blocks.own), 256)
        for some in (slice(start, start + step) for start in range(0, shared.shape[1], step)):
            own, each = self._completed(shared[:, some], [], uniform[:, some].reshape(*self._idle.shape, -1))
            z[:, some], log_density[some] = self._z(shared[:, some], own), (each - self._idle_terms(own)).sum(axis=0)
        return z, log_density - self.log_volume

    def _marginal(self, shared: Array, own: list[Array]) -> Array:
        """Each block's log density with the later layers integrated out: its ratio to their proposal, at one point."""
        own, log_density = self._completed(shared, own, None)
        return self.blocks.log_densities(self._z(shared, own)) + self._idle_terms(own) - log_density

    def _fitted_layer(self, depth: int) -> _Layer:
        size, count = len(self.blocks.shared), len(self.blocks.own)
        trend = _Trend(size, depth)

        def along(design: Array) -> Callable[[Array], Array]:
            """The log density at an array (blocks, points of the design, nodes) of this coordinate."""

            def heights(x: Array) -> Array:
                before = np.repeat(design, x.shape[2], axis=1)
                own = [np.broadcast_to(row, (count, len(row))) for row in before[size:]]
                shared = self._origin[:, None] + self._unit @ before[:size]
                return self._marginal(shared, [*own, x.reshape(count, -1)]).reshape(x.shape)

            return heights

        design = trend.design()
        coefficients = trend.fitted(design, _moments(along(design), (count, design.shape[1])))
        location, log_scale = coefficients[:, :, :1, None]  # at the middle, only the constant terms are left
        heights = along(np.zeros((size + depth, 1)))(location + np.exp(log_scale) * _FINE)[:, 0]
        return _Layer(trend, coefficients, _quantiles(heights, min(0.03, _DEFENCE / self._idle.size)))

    def _recentre(self) -> float:
        """A Newton step on the marginal density of the shared coordinates. Returns its length."""

        def marginal(points: Array) -> Array:
            z, log_density = self.points(points.T, np.full((self._idle.size, len(points)), 0.5))
            return self.blocks.density(z) - log_density

        _, gradient, hessian = derivatives(marginal, self.centre, self.factor, 1.0)
        if not np.isfinite(hessian).all():
            return 0.0
        curvature, axes = np.linalg.eigh(-hessian)
        root = axes / np.sqrt(np.clip(curvature, 0.25, 4))
        move = root @ root.T @ gradient
        length = float(np.linalg.norm(move))
        self.centre = self.centre + self.factor @ move * min(1, _TRUSTED / max(length, 1e-300))
        self.factor = np.linalg.cholesky((wide := self.factor @ root) @ wide.T)
        return length


def _moments(heights: Callable[[Array], Array], shape: tuple[int, int]) -> Array:
    """The mean and the log standard deviation of each of many densities, by a trapezoid rule that follows them."""
    mean, sd, t = np.zeros(shape), np.ones(shape), 2 * np.sinh(_NODES)
    for _ in range(8):
        logs = heights(mean[..., None] + sd[..., None] * t)
        weights = np.exp(logs - logs.max(axis=-1, keepdims=True)) * np.cosh(_NODES)
        weights /= weights.sum(axis=-1, keepdims=True)
        shift = np.nan_to_num(weights @ t)
        stretch = np.maximum(np.sqrt(np.nan_to_num(weights @ t**2 - shift**2, nan=1.0).clip(0)), 0.3)
        mean, sd = mean + sd * shift, sd * stretch
        if np.abs(shift).max() < 1.2 and np.abs(np.log(stretch)).max() < 0.4:
            break
    return np.array([mean, np.log(sd)])


def _quantiles(heights: Array, defence: float) -> Array:
    """At `_LOGITS`, of the densities with these logs at `_FINE`, each mixed with this share of a wide Cauchy law."""
    density = np.nan_to_num(np.exp(heights - heights.max(axis=1, keepdims=True)))
    cells = (density[:, 1:] + density[:, :-1]) * np.diff(_FINE)
    below = np.cumsum(np.pad(cells, ((0, 0), (1, 0))), axis=1) / (cells.sum(axis=1, keepdims=True) + 1e-300)
    below = (1 - defence) * below + defence * (0.5 + np.arctan(_FINE / 4) / np.pi)
    logits = np.log(below / (1 - below))
    # Beyond the table there is only the Cauchy law.
    far = 4 * defence / np.pi / expit(-np.abs(_LOGITS)) * np.sign(_LOGITS)
    inside = (logits[:, :1] < _LOGITS) & (logits[:, -1:] > _LOGITS)
    found = np.where(inside, [np.interp(_LOGITS, row, _FINE) for row in logits], far)
    return np.maximum.accumulate(found, axis=1) + 1e-9 * _LOGITS
