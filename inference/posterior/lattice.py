"""The posterior on a mesh: quadrature that measures its own error and refines itself on demand.

The error of an average is the difference between its values on the odd and the even nodes of an axis.
That is the error of a mesh twice as coarse, so for smooth terms it is a generous bound. It is the
cosine part of one Fourier coefficient, and can vanish by chance, so the whole modulus at a neighbouring
frequency is taken too.
"""

import itertools
from contextlib import suppress
from functools import cached_property

import numpy as np

from lifezoo.inference.posterior.contours import Contours, steepest_axis
from lifezoo.inference.posterior.effects import SALT
from lifezoo.inference.posterior.intervals import shortest
from lifezoo.inference.posterior.weighted import Draws, Posterior, View
from lifezoo.inference.quantities import Quantity
from lifezoo.models.basics.errors import IntegrationError, warn
from lifezoo.models.geometry.mesh import DEPTH, Mesh, cover, extent, first_steps, lay, place, stretch
from lifezoo.models.numerics.arrays import NUMPY, Array, quiet
from lifezoo.models.tree import Values

TOLERANCE = 1e-4
ROUGH = 10 * TOLERANCE
"""An error bound above this is announced. It is that of a coarser mesh, so the error itself is far smaller."""
_WORK = 1_200_000  # the most nodes spent on refining one answer
DEEP = 300.0


class Lattice(Posterior):
    can_refine = True

    @quiet
    def __init__(self, mesh: Mesh, depth: float = DEPTH, views: tuple[View, ...] = ()) -> None:
        self.mesh, self.depth, self._views = mesh, depth, views
        self.log_evidence = float(NUMPY.logsumexp(mesh.log_weights.ravel(), axis=0))
        log_weights = mesh.log_weights.ravel() - self.log_evidence
        self.kept = np.flatnonzero(log_weights > log_weights.max() - depth - 3)
        super().__init__(self._seen(mesh.parameters(self.kept)), log_weights[self.kept])
        size = len(mesh.axes)
        self._index = np.array(np.unravel_index(self.kept, mesh.log_weights.shape))[1:]
        self._patterns = np.array(list(itertools.product((0, 1), repeat=size))[1:], dtype=int).reshape(
            2**size - 1, size
        )
        self._alternating = (1 - 2 * ((self._patterns @ self._index) & 1)) * self.weights
        turns = np.exp(0.9j * np.pi * np.arange(max(mesh.log_weights.shape)))
        self._waves = np.concatenate([turns.real[self._index], turns.imag[self._index]]) * self.weights
        self._last: tuple[Quantity | None, Contours | None] = None, None
        self._deeper: dict[bool, Lattice | None] = {}
        self._finer: dict[tuple[bool, ...], Lattice] = {}

    def __reduce__(self) -> tuple[object, ...]:
        return Lattice, (self.mesh, self.depth, self._views)  # without what it remembers, which may hold a lambda

    def _seen(self, p: Values) -> Values:
        for view in self._views:
            p = view(p)
        return p

    def viewed(self, view: View) -> "Lattice":
        return Lattice(self.mesh, self.depth, (*self._views, view))

    @classmethod
    def over(cls, coarse: Mesh) -> "Lattice":
        """A lattice that resolves the density itself."""
        steps, ranges = first_steps(coarse.geometry), extent(coarse, DEPTH)
        if not np.array_equal(coarse.steps, steps):
            coarse = cover(coarse.geometry, ranges, steps, DEPTH)
        lattice = cls(coarse.cropped(extent(coarse, DEPTH)) if coarse.axes else coarse)
        while (errors := lattice.own_errors).max(initial=0) > TOLERANCE:
            try:
                lattice = lattice.refined(1 + (errors > TOLERANCE))
            except IntegrationError:
                if errors.max() > 10 * TOLERANCE:
                    raise
                break
        return lattice

    @cached_property
    def own_errors(self) -> Array:
        """For each axis, the error in the total weight and in the mean position."""
        rows = [np.ones(len(self.kept))]
        for index in self._index:
            offsets = index - self.average(index)
            rows.append(offsets / np.sqrt(self.average(offsets**2) + 1e-300) / 4)
        errors = self._errors(np.array(rows))
        if len(errors) > 1:
            errors[:-1] = self._errors(np.array(rows[:-1]))[
                :-1
            ]  # a position within a row need not be smooth across rows
            # The errors of the rows cancel in the total, but not in a marginal distribution.
            each = np.bincount(self.kept // len(self.mesh.axes[-1]), self._alternating[0])
            errors[-1] = max(errors[-1], np.sqrt(each @ each))
        return errors

    def _errors(self, terms: Array) -> Array:
        gaps = np.abs(np.einsum("mi,ki->km", terms, self._alternating)).max(axis=1, initial=0)
        waves = np.hypot(*np.split(np.einsum("mi,ki->km", terms, self._waves), 2)).max(axis=1, initial=0)
        return np.maximum((self._patterns * gaps[:, None]).max(axis=0, initial=0), waves)

    def _centred_errors(self, terms: Array) -> Array:
        terms = np.atleast_2d(terms)
        return self._errors(terms - self.average(terms)[:, None])

    def error(self, terms: Array) -> float:
        return float(self._centred_errors(terms).max(initial=0))

    def refined(self, factors: Array) -> "Lattice":
        """The step of each axis divided by its factor."""
        if (key := tuple(factors)) not in self._finer:
            mesh = lay(self.mesh.geometry, extent(self.mesh, self.depth), self.mesh.steps / factors, self.depth)
            self._finer[key] = Lattice(mesh, self.depth, self._views)
        return self._finer[key]

    def denser(self, count: int) -> "Lattice":
        if not self.mesh.axes or len(self.weights) >= count:
            return self
        return self.refined(np.full(len(self.mesh.axes), 2)).denser(count)

    def _improved(self, errors: Array, tolerance: float) -> "Lattice | None":
        """Refine one axis: a sharp edge that is resolved along one is smooth along the others."""
        # In a large tree of families each node of the lattice costs more, so fewer are spent.
        families = len(list(self.mesh.geometry.density.mapping.family.walk()))
        room = _WORK * min(1, 3 / families) ** 2 / self.mesh.log_weights.size
        if not (errors > tolerance).any() or room < 2:
            return None
        axis = np.flatnonzero(errors > max(tolerance, errors.max() / 30))[-1]
        factor = 4 if errors[axis] > 20 * tolerance and room > 16 else 2
        return self.refined(np.where(np.arange(len(errors)) == axis, factor, 1))

    def finer(self, terms: Array, tolerance: float) -> "Lattice | None":
        return self._improved(self._centred_errors(terms), tolerance)

    @cached_property
    def least_probability(self) -> float:
        """That of the farthest tail that it can weigh. A mesh may end at its greatest width, short of its depth."""
        edges = (self.mesh.profile(axis)[[0, -1]].max() for axis in range(len(self.mesh.axes)))
        return float(np.exp(max([6 - self.depth, *edges])))

    def deeper(self, coarse: bool) -> "Lattice | None":
        """A lattice that reaches densities of e^−300, for an expectation that lives in a tail."""
        if coarse not in self._deeper:
            geometry, self._deeper[coarse] = self.mesh.geometry, None
            with suppress(IntegrationError):
                if coarse:
                    steps = np.ones(len(self.mesh.axes))
                    self._deeper[coarse] = Lattice(
                        cover(geometry, self.mesh.ranges * 1.7, steps, DEEP), DEEP, self._views
                    )
                elif far := self.deeper(coarse=True):
                    self._deeper[coarse] = Lattice(
                        lay(geometry, extent(far.mesh, DEEP), self.mesh.steps, DEEP), DEEP, self._views
                    )
        return self._deeper[coarse]

    @cached_property
    def _weights(self) -> Array:
        return np.exp(self.mesh.log_weights - self.log_evidence)

    @quiet
    def contours(self, quantity: Quantity) -> Contours | None:
        """None for a quantity that takes only separate values."""
        if self._last[0] is not quantity:
            values = np.full(self._weights.shape, np.nan)  # where the weight is nil, no value is needed
            values.flat[self.kept] = self.defined(quantity, quantity.link(self.p))
            axis = steepest_axis(values, self._weights, self.mesh.steps)
            self._last = quantity, None if axis is None else Contours(values, self._weights, axis)
        return self._last[1]

    @quiet
    def _resolve(self, quantity: Quantity, probs: Array) -> tuple[Array, float, Contours | None]:
        lattice = self
        while (contours := lattice.contours(quantity)) is not None:
            links, errors, spread = contours.quantiles(probs)
            # Judged against the spread, and for a positive quantity against its own size too.
            slopes = (quantity.log_size(links + 1e-3) - quantity.log_size(links)) * 1e3 * (quantity.bounds[0] == 0)
            relative = errors * np.fmax(1 / spread, np.minimum(slopes, 20))
            if (finer := lattice._improved(relative.max(axis=1), TOLERANCE)) is None:
                if relative.max() > ROUGH:
                    warn(
                        f"Quadrature could not confirm four digits of the quantiles of {quantity!r}: "
                        f"they may be off by {100 * relative.max():.1g}%."
                    )
                values = quantity.from_link(links)
                return (values, float(np.nan_to_num(quantity.from_link(links + errors.max()) - values).max()), contours)
            lattice = finer
        return *Posterior.quantiles(lattice, quantity, probs), None

    def quantiles(self, quantity: Quantity, probs: Array) -> tuple[Array, float]:
        return self._resolve(quantity, probs)[:2]

    @quiet
    def shortest(self, quantity: Quantity, prob: float) -> tuple[float, float]:
        contours = self._resolve(quantity, np.array([1 - prob, 1 + prob]) / 2)[2]
        if contours is None:
            return super().shortest(quantity, prob)
        return shortest(lambda probs: quantity.from_link(contours.quantiles(probs)[0]), prob)

    @quiet
    def draw(self, size: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """Exact independent draws, as coordinates and discrete combinations, by rejection from the cells."""
        from scipy.ndimage import maximum_filter

        mesh, geometry = self.mesh, self.mesh.geometry
        if not mesh.axes:
            return np.zeros((0, size)), rng.choice(self.kept, size, p=self.weights / self.weights.sum())
        # Within half a step of a node, the density stays below the highest of the nodes around it.
        roof = 1.1 * maximum_filter(self._weights, size=(1, *[3] * len(mesh.axes)), mode="nearest").ravel()
        found: list[Array] = []
        while (missing := size - sum(part.shape[1] for part in found)) > 0:
            nodes = rng.choice(len(roof), min(int(1.1 * missing * roof.sum()) + 20, 50_000), p=roof / roof.sum())
            cell, *index = np.unravel_index(nodes, self._weights.shape)
            t = np.array([axis[i] for axis, i in zip(mesh.axes, index, strict=True)])
            t += mesh.steps[:, None] * (rng.random(t.shape) - 0.5)
            outer, centre, width, _, log_volume = place(geometry, t[:-1], cell)
            x, log_slope = stretch(t[-1])
            z = np.vstack([outer, centre + width * x])
            log_weight = geometry.density(z, cell) + log_volume + log_slope + np.log(mesh.steps).sum()
            accepted = rng.random(len(nodes)) * roof[nodes] < np.exp(log_weight - self.log_evidence)
            found.append(np.vstack([z, cell])[:, accepted])
        draws = np.hstack(found)[:, :size]
        return draws[:-1], draws[-1].astype(int)

    def scattered(self) -> Posterior:
        p = self.sample(50_000, np.random.default_rng(0))
        return Draws(p.with_log(SALT, np.arange(50_000.0)), (1, 50_000))

    def with_strata(self) -> Posterior:
        """A score is no smooth function of the nodes, so independent draws take their place."""
        return self.scattered()

    def sample(self, size: int, rng: np.random.Generator) -> Values:
        return self._seen(self.mesh.geometry.density.parameters(*self.draw(size, rng)))
