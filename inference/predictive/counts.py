"""The law of a count, given the parameters."""

import numpy as np

from lifezoo.inference.decisions.existence import log_average
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.numerics.arrays import NUMPY, Array

LISTED = 3000  # the most counts that are ever gone through one by one


class CountLaw:
    least: float = 0
    most: float
    """The largest possible count. It may be infinite."""

    def nodes(self) -> tuple[Array, Array]:
        """Counts and their log probabilities, for an expectation: arrays that broadcast to (counts, values)."""
        top = 16.0
        while top < self.most and self.cdf(np.array([top])).mean() < 1 - 1e-9:
            if (top := 2 * top) > 1.5 * LISTED:
                raise LifezooError(f"This loss is not available for a count that can pass {LISTED:,}. Use Linex.")
        counts = np.arange(min(top, self.most) + 1.0)
        return counts[:, None], np.log(np.maximum(np.diff(self.cdf(counts), axis=0, prepend=0), 0))

    def log_mean(self) -> Array:
        counts, log_chances = self.nodes()
        return NUMPY.logsumexp(np.log(counts) + log_chances, axis=0)

    def log_mgf(self, c: float) -> Array:
        """log E e^(cN)."""
        counts, log_chances = self.nodes()
        return log_average(c * counts, log_chances)

    def cdf(self, k: Array) -> Array:
        """P(N ≤ k) for whole k from −1 to `most`: an array (len(k), parameter values)."""
        raise NotImplementedError

    def draw(self, rng: np.random.Generator) -> Array:
        below = self.cdf(np.arange(self.most))
        return (below < rng.random(below.shape[1])).sum(axis=0)
