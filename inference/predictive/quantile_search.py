"""The search for quantiles of a predictive distribution, on one version of a posterior after another.

It solves logit P(Y ≤ y) = logit(probability) by Newton's method. On weighted points, the search on a few of them leaves
only a short step to be taken on all. That step needs no new slope, which would cost as much as the probabilities.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import logit

from lifezoo.inference.posterior.scrambled import Scrambled
from lifezoo.inference.posterior.weighted import Posterior
from lifezoo.inference.predictive.conditional import Conditional, StagedConditional
from lifezoo.models.numerics.arrays import Array
from lifezoo.models.numerics.roots import solve_increasing

_SHORT_STEP = 0.05
"""In logits. Its error is about its own length times the relative error of the slope."""
_ENOUGH_FOR_A_SLOPE = 200
"""The effective number of points behind a density, which is then right to about 7%."""


class QuantileSearch:
    def __init__(
        self,
        law: Conditional | StagedConditional,
        probs: Array,
        start: Array,
        onto_support: Callable[[Array], tuple[Array, Array]],
    ) -> None:
        """It moves on the real line. `onto_support` gives the position for a place there, and the slope of that map."""
        self._law, self._probs, self._onto_support = law, probs, onto_support
        self.places = start.copy()
        self.tail = np.minimum(probs, 1 - probs)
        self.densities = np.zeros(len(probs))
        """Of the position."""
        self._slopes = np.full(len(probs), np.nan)
        """Of the logit along the line, where enough weighted points have shown it."""

    def start_on(self, preview: Posterior) -> None:
        before = self.places.copy()
        self.solve_on(preview)
        lost = ~(np.abs(self.places) < 600)  # among fewer values, more of the units may never fail
        self.places[lost], self._slopes[lost] = before[lost], np.nan

    def solve_on(self, posterior: Posterior) -> tuple[None, Array]:
        """Move to the quantiles under this posterior. It gives the terms by which `Posterior.settle` judges them."""
        terms, on_points = np.zeros((len(self._probs), len(posterior.weights))), isinstance(posterior, Scrambled)

        def missing(cdf: Array, sf: Array, rows: Array) -> tuple[Array, Array]:
            """How far the logits are too high, and the product of the two probabilities."""
            terms[rows] = np.where(self._probs[rows, None] < 0.5, cdf, sf)
            below, above = posterior.average(cdf), posterior.average(sf)
            return np.log(below) - np.log(above) - logit(self._probs[rows]), below * above

        def gap(places: Array, among: Array) -> tuple[Array, Array]:
            rows, (positions, stretch) = unsettled[among], self._onto_support(places)
            cdf, sf, densities = self._law.tails(positions[:, None], posterior.p)
            excess, product = missing(cdf, sf, rows)
            self.densities[rows] = posterior.average(densities)
            slopes = self.densities[rows] * stretch / product
            if on_points:
                counts = self.densities[rows] ** 2 / (densities**2 @ posterior.weights**2)
                self._slopes[rows] = np.where(counts > _ENOUGH_FOR_A_SLOPE, slopes, np.nan)
            return excess, slopes

        settled = np.zeros(len(self._probs), bool)
        if len(rows := np.flatnonzero((self._slopes > 0) & (self._slopes < np.inf))):
            positions = self._onto_support(self.places[rows])[0]
            excess = missing(*self._law.probabilities(positions[:, None], posterior.p), rows)[0]
            self.places[rows] -= np.where(np.abs(excess) < 1, excess / self._slopes[rows], 0.0)
            settled[rows] = np.abs(excess) < _SHORT_STEP
        if len(unsettled := np.flatnonzero(~settled)):
            self.places[unsettled] = solve_increasing(
                gap, self.places[unsettled], tolerance=0.02 if on_points else 1e-5
            )
        # Where the conditional law is nearly a step, halving the mesh gains little, so the bound is not generous.
        sharpness = 0 if posterior.sampled else (posterior.average(terms**2) / self.tail - self.tail) / (1 - self.tail)
        return None, terms * ((1 + 9 * np.clip(sharpness, 0, 1) ** 2) / self.tail)[:, None]
