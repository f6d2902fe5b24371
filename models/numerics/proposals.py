"""A proposal for importance sampling: a few normal laws, and one with very heavy tails."""

from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np
from scipy.special import gammaln, ndtri

from lifezoo.models.numerics.arrays import LOG_SQRT_2PI, Array

_WIDER = 2.0
"""The narrow share's density is then the fourth power of the wide one's, up to a factor."""
_ELEMENTS = 30_000


@cache
def pairs(size: int) -> tuple[Array, ...]:
    """The two factors of each of the `products`, where 0 stands for the constant and i for the i-th coordinate."""
    return np.triu_indices(size + 1)


def products(y: Array) -> Array:
    """The terms of a quadratic in the rows of y: 1, each row, and each product of two."""
    size = len(y)
    found, done = np.empty((len(pairs(size)[0]), y.shape[1])), size + 1
    found[0], found[1:done] = 1, y
    for i in range(size):
        np.multiply(y[i], y[i:], out=found[done : done + size - i])
        done += size - i
    return found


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
        heights = self._standardising[2]
        found, factors = np.empty((len(heights), x.shape[1])), np.exp(heights - heights[-1])[:, None]
        for some in self._stretches(x):
            np.multiply(factors, self._kernels(x[:, some]), out=found[:, some])
        return found, heights[-1]

    def log_density(self, x: Array) -> Array:
        heights = self._standardising[2]
        factors = np.exp(heights - heights[-1])
        return (
            np.log(np.concatenate([factors @ self._kernels(x[:, some]) for some in self._stretches(x)])) + heights[-1]
        )

    def _stretches(self, x: Array) -> list[slice]:
        """So few points at once stay in the processor's cache."""
        step = 1 + _ELEMENTS // min(self.centres.size, len(self.shares) + self.size**2 // 2)
        return [slice(start, start + step) for start in range(0, x.shape[1], step)]

    def _kernels(self, x: Array) -> Array:
        """Each law's density, over the height of a normal law with its covariance."""
        found = self._exponents(x)
        heavy, wider = found[-1], found[:-1]
        heavy[:] = np.exp(gammaln(1 + self.size / 2) - (1 + self.size / 2) * np.log1p(-(_WIDER**2) * heavy))
        np.exp(np.maximum(wider, -150, out=wider), out=wider)
        ratio = (1 - self._wide) * wider
        ratio *= wider
        ratio *= wider
        ratio += self._wide / _WIDER**self.size
        wider *= ratio
        return found

    def _exponents(self, x: Array) -> Array:
        """Those of the wider share of each law. With many laws, the products of the coordinates serve them all."""
        inverses, shifts, heights = self._standardising
        if len(heights) <= self.size:
            standard = inverses @ x
            standard -= shifts
            return np.einsum("kin,kin->kn", *[standard.reshape(len(heights), self.size, -1)] * 2) / (-2 * _WIDER**2)
        coefficients, y = self._quadratics, inverses[-self.size :] @ x
        y -= shifts[-self.size :]
        return coefficients @ products(y)

    @cached_property
    def _quadratics(self) -> Array:
        """Each law's exponent, as coefficients of the `products` of the coordinates in the t law's standard units."""
        inverses, shifts, heights = self._standardising
        slopes, offsets = inverses @ self.factor, inverses @ self.centre[:, None] - shifts
        laws = np.hstack([offsets, slopes]).reshape(len(heights), self.size, -1)
        first, second = pairs(self.size)
        return (laws.transpose(0, 2, 1) @ laws)[:, first, second] * (np.where(first == second, 1, 2) / (-2 * _WIDER**2))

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
