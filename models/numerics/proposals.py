"""A proposal for importance sampling: a few normal laws, and one with very heavy tails."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import gammaln, ndtri

from lifezoo.models.numerics.arrays import LOG_SQRT_2PI, Array

_WIDER = 2.0
"""The narrow share's density is then the fourth power of the wide one's, up to a factor."""
_ELEMENTS = 30_000


@dataclass(frozen=True, eq=False)
class Proposal:
    """A mixture of normal laws, each with a share that is `_WIDER`, and Student's t with 2 degrees of freedom.

    The wider shares cover the tails nearby. The t law has the mean and the covariance of all the others together, and
    keeps the weights bounded where they miss.
    """

    shares: Array
    """Of the normal laws, among themselves."""
    centres: Array
    covariances: Array
    heavy: float = 0.08
    """The share of the t law."""
    wide: float = 0.17
    """The wider share of each normal law, in up to four dimensions. In more, it is less."""

    @property
    def size(self) -> int:
        return self.centres.shape[1]

    @cached_property
    def _laws(self) -> tuple[Array, Array, Array]:
        """The share, the centre and a square root of the covariance of each law, with the t law last."""
        middle = self.shares @ self.centres
        gaps = self.centres - middle
        whole = np.einsum("k,kij->ij", self.shares, self.covariances) + (self.shares * gaps.T) @ gaps
        factors = np.linalg.cholesky(np.concatenate([self.covariances, whole[None]]))
        return np.append((1 - self.heavy) * self.shares, self.heavy), np.vstack([self.centres, middle]), factors

    @property
    def centre(self) -> Array:
        return self._laws[1][-1]

    @property
    def factor(self) -> Array:
        """A lower-triangular square root of the covariance of the normal laws together."""
        return self._laws[2][-1]

    @cached_property
    def _standardising(self) -> tuple[Array, Array, Array]:
        """The inverse factors and their shifts, one law below another, and the log of each law's height."""
        shares, centres, factors = self._laws
        inverses = np.linalg.inv(factors)
        heights = np.log(shares) - np.log(np.einsum("kii->ki", factors)).sum(axis=1) - self.size * LOG_SQRT_2PI
        return inverses.reshape(-1, self.size), np.einsum("kij,kj->ki", inverses, centres).reshape(-1, 1), heights

    @property
    def _wide(self) -> float:
        return self.wide * min(1, 4 / self.size)

    def points(self, uniform: Array) -> Array:
        """Points (size, count) from uniform numbers (size + 1, count). The first row chooses the law."""
        shares, centres, factors = self._laws
        edges = np.append(0, np.cumsum(shares))
        law = np.searchsorted(edges[1:-1], uniform[0])
        within = (uniform[0] - edges[law]) / shares[law]
        widths, heavy = np.where(within < self._wide, _WIDER, 1), np.flatnonzero(law == len(self.shares))
        # A chi-squared variable with 2 degrees of freedom, over 2, is exponential.
        widths[heavy] = (-np.log(np.clip(within[heavy], 1e-12, 1 - 1e-12))) ** -0.5
        x = ndtri(uniform[1:]) * widths
        for number, (centre, factor) in enumerate(zip(centres, factors, strict=True)):
            chosen = np.flatnonzero(law == number)
            x[:, chosen] = centre[:, None] + factor @ x.take(chosen, axis=1)
        return x

    def parts(self, x: Array) -> tuple[Array, float]:
        """Each law's share times its density, as an array (laws, count), in a unit whose log comes with it."""
        found = np.empty((len(self.shares) + 1, x.shape[1]))
        step = 1 + _ELEMENTS // min(self.centres.size, len(self.shares) + self.size**2 // 2)
        for start in range(0, x.shape[1], step):  # so few at once stay in the processor's cache
            found[:, start : start + step] = self._parts(x[:, start : start + step])
        return found, self._standardising[2][-1]

    @cached_property
    def _quadratics(self) -> tuple[Array, Array]:
        """Each law's squared distance as a quadratic form in (1, y), where y is in the t law's standard units.

        This is the map from (1, x) to (1, y), and each law's coefficients of the upper triangle of products.
        """
        inverses, shifts, heights = self._standardising
        laws = np.hstack([-shifts, inverses]).reshape(len(heights), self.size, -1)
        to_units = np.vstack([np.eye(1, self.size + 1), laws[-1]])
        laws = laws @ np.linalg.inv(to_units)
        first, second = np.triu_indices(self.size + 1)
        return to_units, (laws.transpose(0, 2, 1) @ laws)[:, first, second] * np.where(first == second, 1, 2)

    def _squared_distances(self, x: Array) -> Array:
        """From each law's centre, in its own units. With many laws, the products of the coordinates serve them all."""
        inverses, shifts, heights = self._standardising
        if len(heights) <= self.size:
            standard = inverses @ x
            standard -= shifts
            return np.einsum("kin,kin->kn", *[standard.reshape(len(heights), self.size, -1)] * 2)
        to_units, coefficients = self._quadratics
        y = to_units[:, 1:] @ x + to_units[:, :1]
        return coefficients @ np.concatenate([y[i] * y[i:] for i in range(len(y))])

    def _parts(self, x: Array) -> Array:
        found, heights = self._squared_distances(x), self._standardising[2]
        found[-1] = np.exp(gammaln(1 + self.size / 2) - (1 + self.size / 2) * np.log1p(found[-1] / 2))
        wider = np.exp(np.minimum(found[:-1], 1200) / (-2 * _WIDER**2))
        narrow = (1 - self._wide) * wider
        narrow *= wider
        narrow *= wider
        narrow += self._wide / _WIDER**self.size
        np.multiply(wider, narrow, out=found[:-1])
        found *= np.exp(heights - heights[-1])[:, None]
        return found

    def log_density(self, x: Array) -> Array:
        chunks = (self.parts(x[:, start : start + 4096]) for start in range(0, x.shape[1], 4096))
        return np.concatenate([np.log(parts.sum(axis=0)) + log_unit for parts, log_unit in chunks])

    def widened(self) -> "Proposal":
        """One that goes more often where this one seldom does, to find what it misses."""
        return replace(self, covariances=(1 + 2 / self.size) * self.covariances, heavy=0.25, wide=0.35)

    def with_laws_at(self, centres: Array) -> "Proposal":
        """Further normal laws at these rows, each shaped as the law that reaches there best."""
        nearest = self.parts(centres.T)[0][:-1].argmax(axis=0)
        shares = np.append(self.shares, np.full(len(centres), 0.3 / (len(self.shares) + len(centres))))
        covariances = np.concatenate([self.covariances, self.covariances[nearest]])
        return replace(
            self, shares=shares / shares.sum(), centres=np.vstack([self.centres, centres]), covariances=covariances
        )
