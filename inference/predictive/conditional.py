"""The law of an unobserved time Y, given the parameters.

Given them, −log S(Y) + log S(low) is a waiting time T = Σ E_i/γ_i (F in place of S for a dual sequence).
Inside a gap the same holds for the population cut to that gap. Arrays have parameter values on their
last axis.
"""

from typing import NamedTuple

import numpy as np

from lifezoo.models.numerics.arrays import NUMPY, Array, quiet
from lifezoo.models.numerics.exponential_sums import Waiting, waiting
from lifezoo.models.numerics.roots import solve_increasing
from lifezoo.models.samples.position import Position, Staged
from lifezoo.models.tree import Values
from lifezoo.models.tree.ageing import log_cumhaz_after, log_time_after


class Nodes(NamedTuple):
    """A rule for expectations over Y."""

    log_y: Array
    log_weights: Array
    edges: list[int]
    """The outermost nodes. If they matter to an expectation, it does not converge."""


class Conditional:
    """The law of one position, apart from the parameter values at which it is evaluated."""

    def __init__(self, position: Position) -> None:
        self.low, self.high, self.dual = position.low, position.high, position.dual
        self.wait: Waiting = waiting(position.gammas)
        self.origin = self.high if self.dual else self.low
        self.gap = not self.dual and self.high < np.inf

    def _level(self, log_y: Array, p: Values) -> Array:
        return (p.family.log_cumrev if self.dual else p.family.log_cumhaz)(NUMPY, log_y, p)

    def _log_rate(self, log_y: Array, p: Values) -> Array:
        return (p.family.log_revhaz if self.dual else p.family.log_hazard)(NUMPY, log_y, p)

    def passed(self, log_y: Array, p: Values) -> Array:
        """The log of the cumulative hazard between the origin and y."""
        level = self._level(log_y, p)
        if not 0 < self.origin < np.inf:
            return level
        return level + np.log(-np.expm1(np.fmin(self._level(np.log(self.origin), p) - level, -1e-300)))

    def time(self, x: Array, p: Values) -> Array:
        """log y at which log T = x."""
        if self.gap:
            span = NUMPY.flip(self.passed(np.log(self.high), p))
            x = NUMPY.flip(np.logaddexp(NUMPY.flip(x), span))
        if 0 < self.origin < np.inf:
            x = np.logaddexp(self._level(np.log(self.origin), p), x)
        log_y = (p.family.invert_cumrev if self.dual else p.family.invert_cumhaz)(NUMPY, x, p)
        return np.clip(log_y, np.log(self.low), np.log(self.high))

    @quiet
    def tails(self, log_y: Array, p: Values) -> tuple[Array, Array, Array]:
        """P(Y ≤ y), P(Y > y) and the density of log Y, for y within the support."""
        x = self.passed(log_y, p)
        log_speed = log_y + self._log_rate(log_y, p)
        if self.gap:
            whole = NUMPY.log_complement(self.passed(np.log(self.high), p))
            share = np.fmin(NUMPY.log_complement(x) - whole, -1e-16)
            log_speed = log_speed - np.exp(x) - whole - NUMPY.log1mexp(share)
            x = NUMPY.flip(np.log(-share))
        level, slope = self.wait.link(x)
        hazard = np.exp(level)
        reached, ahead = -np.expm1(-hazard), np.exp(-hazard)
        density = np.fmax(slope * np.exp(level - hazard - x + log_speed), 0.0)
        return (ahead, reached, density) if self.dual else (reached, ahead, density)

    @quiet
    def nodes(self, level: int, p: Values) -> Nodes:
        x, log_steps = self.wait.nodes(level)
        log_weights = self.wait.log_pdf(x) + log_steps
        log_weights -= NUMPY.logsumexp(log_weights, axis=0)
        return Nodes(self.time(x[:, None], p), log_weights[:, None], [0, len(x) - 1])

    @quiet
    def draw(self, p: Values, rng: np.random.Generator) -> Array:
        """One log y for each parameter value."""
        return self.time(self.wait.draw(p.owner.value_shape(p)[0], rng), p)


class AgedConditional(Conditional):
    """Y is counted from an age that the unit has survived to."""

    def __init__(self, position: Position) -> None:
        super().__init__(position)
        self.age = position.age

    def _level(self, log_y: Array, p: Values) -> Array:
        return log_cumhaz_after(self.age, log_y, p)

    def _log_rate(self, log_y: Array, p: Values) -> Array:
        return p.family.log_hazard(NUMPY, np.logaddexp(np.log(self.age), log_y), p)

    def time(self, x: Array, p: Values) -> Array:
        return log_time_after(self.age, x, p)


class StagedConditional:
    """A sum over the states in which an experiment can be when its plan changes."""

    low, high = 0.0, np.inf

    def __init__(self, staged: Staged) -> None:
        self.staged = staged
        self.legs = [(Conditional(Position(leg.gammas, leg.low)), leg.high) for leg in staged.legs]

    def _chances(self, p: Values) -> list[Array]:
        def hazard(time: float) -> Array:
            return np.exp(p.family.log_cumhaz(NUMPY, np.log(time), p)) if time else np.zeros(p.owner.value_shape(p))

        return self.staged.chances(hazard)

    @quiet
    def tails(self, log_y: Array, p: Values) -> tuple[Array, Array, Array]:
        total = np.zeros((3, *np.broadcast_shapes(np.shape(log_y), p.owner.value_shape(p))))
        for (leg, stop), chance in zip(self.legs, self._chances(p), strict=True):
            start, end = np.log(leg.low), np.log(stop)
            cdf, sf, density = leg.tails(np.clip(log_y, start, end), p)
            beyond = leg.tails(end, p)[1] if stop < np.inf else 0.0
            total[0] += chance * np.where(log_y > start, cdf, 0)
            total[1] += chance * np.maximum(np.where(log_y > start, sf, 1) - beyond, 0)
            total[2] += chance * np.where((log_y > start) & (log_y <= end), density, 0)
        return total[0], total[1], total[2]

    @quiet
    def nodes(self, level: int, p: Values) -> Nodes:
        times: list[Array] = []
        weights, edges = [], []
        for (leg, stop), chance in zip(self.legs, self._chances(p), strict=True):
            free, log_steps = (column[:, None] for column in leg.wait.nodes(level, endless=stop < np.inf))
            # 1/T = 1/T' + 1/(hazard up to the stop) maps the whole line of T' into the leg.
            x = free if stop == np.inf else -np.logaddexp(-free, -leg.passed(np.log(stop), p))
            first = sum(len(part) for part in times)
            edges += [first, first + len(free) - 1] if stop == np.inf else [first]
            times.append(leg.time(x, p))
            weights.append(np.nan_to_num(leg.wait.log_pdf(x) + x - free + log_steps + np.log(chance), nan=-np.inf))
        log_weights = np.vstack(weights)
        return Nodes(np.vstack(times), log_weights - NUMPY.logsumexp(log_weights, axis=0), edges)

    @quiet
    def draw(self, p: Values, rng: np.random.Generator) -> Array:
        logits = rng.logistic(size=p.owner.value_shape(p))

        def gap(log_y: Array, rows: Array) -> tuple[Array, Array]:
            cdf, sf, density = self.tails(log_y, p.take(rows))
            return np.log(cdf) - np.log(sf) - logits[rows], density / (cdf * sf)

        return solve_increasing(gap, self.legs[0][0].draw(p, rng), tolerance=1e-6)


def conditional(position: Position | Staged) -> Conditional | StagedConditional:
    if isinstance(position, Staged):
        return StagedConditional(position)
    return AgedConditional(position) if position.age else Conditional(position)
