"""A proposal for importance sampling that learns its target: a few normal laws, and one with very heavy tails."""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln, ndtri

from lifezoo.models.numerics.arrays import LOG_SQRT_2PI, NUMPY, Array

_WIDE, _WIDER = 0.15, 1.9  # this share of each normal law is this much wider, to cover the tails nearby
_HEAVY = 0.08  # the share of the heavy-tailed part, which keeps the weights bounded where the normal laws miss


@dataclass(frozen=True, eq=False)
class Proposal:
    """A mixture. Its last part is Student's t with 2 degrees of freedom, and the others are normal."""

    shares: Array
    centres: Array
    factors: Array
    """Square roots of the covariances."""

    @classmethod
    def of(cls, shares: Array, centres: Array, covariances: Array, heavy: float = _HEAVY) -> "Proposal":
        """These normal laws, and a t law with the mean and covariance of them all."""
        shares = shares / shares.sum()
        middle = shares @ centres
        whole = np.einsum("k,kij->ij", shares, covariances) + (shares * (centres - middle).T) @ (centres - middle)
        factors = np.linalg.cholesky(np.concatenate([covariances, whole[None]]))
        return cls(np.append((1 - heavy) * shares, heavy), np.vstack([centres, middle]), factors)

    def points(self, uniform: Array) -> Array:
        """Points (size, count) from uniform numbers (size + 1, count). The first row chooses the part."""
        edges = np.append(0, np.cumsum(self.shares))
        part = np.searchsorted(edges[1:-1], uniform[0])
        x = ndtri(uniform[1:])
        for k, (centre, factor) in enumerate(zip(self.centres, self.factors, strict=True)):
            chosen = np.flatnonzero(part == k)
            here = x[:, chosen]
            within = (uniform[0, chosen] - edges[k]) / self.shares[k]
            if k == len(self.shares) - 1:  # a chi-squared variable with 2 degrees, over 2, is exponential
                here /= np.sqrt(-np.log(np.clip(within, 1e-12, 1 - 1e-12)))
            else:
                here *= np.where(within < self._wide, _WIDER, 1)
            x[:, chosen] = centre[:, None] + factor @ here
        return x

    @property
    def _wide(self) -> float:
        return _WIDE * min(1, 4 / self.centres.shape[1])

    def parts(self, x: Array) -> Array:
        """Each part's share times its density, over the height of a normal law as wide as the last: (parts, count)."""
        size, found = len(x), np.empty((len(self.shares), x.shape[1]))
        logs = np.linalg.slogdet(self.factors)[1]
        for k, (centre, inverse) in enumerate(zip(self.centres, np.linalg.inv(self.factors), strict=True)):
            standard = inverse @ (x - centre[:, None])
            half = np.einsum("in,in->n", standard, standard) / 2
            if k == len(self.shares) - 1:
                found[k] = np.exp(gammaln(1 + size / 2) - (1 + size / 2) * np.log1p(half))
            else:
                half = np.minimum(half, 600)
                found[k] = (1 - self._wide) * np.exp(-half) + self._wide / _WIDER**size * np.exp(half / -(_WIDER**2))
            found[k] *= self.shares[k] * np.exp(logs[-1] - logs[k])
        return found

    def log_density(self, x: Array) -> Array:
        return np.log(self.parts(x).sum(axis=0)) - np.linalg.slogdet(self.factors[-1])[1] - len(x) * LOG_SQRT_2PI

    def split(self, most: int) -> "Proposal":
        """The same, with the largest normal laws halved along different axes until there are `most`."""
        shares, centres = list(self.shares[:-1]), list(self.centres[:-1])
        factors = list(self.factors[:-1])
        while len(shares) < most:
            k = int(np.argmax(shares))
            step = 0.5 * factors[k][:, (len(shares) - 1) % len(factors[k])]
            shares[k] /= 2
            shares.append(shares[k])
            centres.append(centres[k] + step)
            factors.append(factors[k])
            centres[k] = centres[k] - step
        return Proposal.of(np.array(shares), np.array(centres), np.array([f @ f.T for f in factors]))

    def refitted(self, x: Array, log_weights: Array, rounds: int) -> "Proposal":
        """Steps of EM towards the weighted points. Weights too uneven to learn from are flattened first."""
        power = 1.0
        while effective_size(power * log_weights) < 25 * (len(x) + 2) and power > 0.01:
            power *= 0.7
        weights = np.exp(power * (log_weights - log_weights.max()))
        x, weights = x[:, weights > 1e-6], weights[weights > 1e-6]
        weights *= weights.sum() / (weights @ weights)  # in effective points
        proposal, doubt = self, len(x) + 2.0
        for _ in range(rounds):
            owned = proposal.parts(x)[:-1]
            owned *= weights / owned.sum(axis=0)
            counts = owned.sum(axis=1) + doubt
            centres = (owned @ x.T + doubt * proposal.centres[:-1]) / counts[:, None]
            covariances = [
                ((own * (gap := x - centre[:, None])) @ gap.T + doubt * factor @ factor.T) / count
                for own, centre, factor, count in zip(owned, centres, proposal.factors, counts, strict=False)
            ]
            proposal = Proposal.of(counts, centres, np.array(covariances))
        return proposal


def effective_size(log_weights: Array) -> float:
    """Kish's (Σw)²/Σw²: the number of independent draws that these weighted ones are worth."""
    weights = np.exp(log_weights - log_weights.max())
    return float(weights.sum() ** 2 / (weights @ weights)) if log_weights.max() > -np.inf else 0.0


def pareto_k(log_weights: Array) -> float:
    """The shape of a generalized Pareto law fitted to the largest weights, by Zhang and Stephens's estimate.

    Above 0.7, the weights have so long a tail that averages converge too slowly to be trusted.
    """
    count = int(min(len(log_weights) / 5, 3 * len(log_weights) ** 0.5))
    top = np.exp(np.sort(np.partition(log_weights, -count - 1)[-count - 1 :]) - log_weights.max())
    excess = np.maximum(top[1:] - top[0], 1e-300)
    nodes = 30 + int(count**0.5)
    trials = 1 / excess[-1] + (1 - np.sqrt(nodes / (np.arange(nodes) + 0.5))) / (3 * excess[int(count / 4 + 0.5) - 1])
    shapes = np.log1p(-trials[:, None] * excess).mean(axis=1)
    profile = count * (np.log(-trials / shapes) - shapes - 1)
    best = trials @ np.exp(profile - NUMPY.logsumexp(profile, axis=0))
    return float((count * np.log1p(-best * excess).mean() + 5) / (count + 10))
