"""The law of an unobserved time Y, given the parameters.

Given them, −log S(Y) + log S(low) is a waiting time T = Σ E_i/γ_i (F in place of S for a dual sequence).
Inside a gap the same holds for the population cut to that gap. Arrays have parameter values on their
last axis. Y is held as its position on the axis of the family, which is called log y.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from lifezoo.models.numerics.arrays import NUMPY, Array, quiet
from lifezoo.models.numerics.exponential_sums import Waiting, waiting
from lifezoo.models.numerics.integrals import cut_points, onto_interval
from lifezoo.models.numerics.roots import solve_increasing
from lifezoo.models.samples.position import Position, Staged
from lifezoo.models.schemes.base import cumulative_hazard
from lifezoo.models.tree import Values
from lifezoo.models.tree.ageing import log_cumhaz_after, log_time_after, log_time_until, position_after
from lifezoo.models.tree.axis import LOG_TIME, Axis, Ruler


class Nodes(NamedTuple):
    """A rule for expectations over Y."""

    log_y: Array
    log_weights: Array
    edges: Array
    """A mask of the outermost nodes. If they matter to an expectation, it does not converge."""


class Conditional:
    """The law of one position, apart from the parameter values at which it is evaluated."""

    def __init__(self, position: Position, axis: Axis) -> None:
        self.axis, self.dual = axis, position.dual
        self.low, self.high = max(position.low, axis.lowest), position.high
        self._ends = axis.position(self.low), axis.position(self.high)
        self.wait: Waiting = waiting(position.gammas)
        self._origin = self._ends[self.dual]
        self.gap = not self.dual and self.high < np.inf

    def _level(self, log_y: Array, p: Values) -> Array:
        return (p.family.log_cumrev if self.dual else p.family.log_cumhaz)(NUMPY, log_y, p)

    def _level_and_rate(self, log_y: Array, p: Values) -> tuple[Array, Array]:
        if self.dual:
            return self._level(log_y, p), p.family.log_revhaz(NUMPY, log_y, p)
        return p.family.log_cumhaz_and_hazard(NUMPY, log_y, p)

    def passed(self, log_y: Array, p: Values) -> Array:
        """The log of the cumulative hazard between the origin and y."""
        return self._since_origin(self._level(log_y, p), p)

    def _since_origin(self, level: Array, p: Values) -> Array:
        if not np.isfinite(self._origin):
            return level
        return level + np.log(-np.expm1(np.fmin(self._level(self._origin, p) - level, -1e-300)))

    def time(self, x: Array, p: Values) -> Array:
        """log y at which log T = x."""
        if self.gap:
            span = NUMPY.flip(self.passed(self._ends[1], p))
            x = NUMPY.flip(np.logaddexp(NUMPY.flip(x), span))
        if np.isfinite(self._origin):
            x = np.logaddexp(self._level(self._origin, p), x)
        log_y = (p.family.invert_cumrev if self.dual else p.family.invert_cumhaz)(NUMPY, x, p)
        return np.clip(log_y, *self._ends)

    @quiet
    def tails(self, log_y: Array, p: Values) -> tuple[Array, Array, Array]:
        """P(Y ≤ y), P(Y > y) and the density of log Y, for y within the support."""
        level, log_rate = self._level_and_rate(log_y, p)
        x, log_stretch = self._as_wait(self._since_origin(level, p), p)
        log_speed = self.axis.log_slope(log_y) + log_rate + log_stretch
        level, slope = self.wait.link(x)
        hazard = np.exp(level)
        return *self._either_side(hazard), np.fmax(slope * np.exp(level - hazard - x + log_speed), 0.0)

    @quiet
    def probabilities(self, log_y: Array, p: Values) -> tuple[Array, Array]:
        """The first two of `tails`, which cost half as much."""
        return self._either_side(np.exp(self.wait.link(self._as_wait(self.passed(log_y, p), p)[0])[0]))

    def _as_wait(self, x: Array, p: Values) -> tuple[Array, Array | float]:
        """log T from the log of the hazard that has passed, and the log of T's slope in that hazard."""
        if not self.gap:
            return x, 0.0
        whole = NUMPY.log_complement(self.passed(self._ends[1], p))
        share = np.fmin(NUMPY.log_complement(x) - whole, -1e-16)
        return NUMPY.flip(np.log(-share)), -np.exp(x) - whole - NUMPY.log1mexp(share)

    def _either_side(self, hazard: Array) -> tuple[Array, Array]:
        """From the cumulative hazard of T."""
        reached, ahead = -np.expm1(-hazard), np.exp(-hazard)
        return (ahead, reached) if self.dual else (reached, ahead)

    def _jumps(self, p: Values) -> list[Array]:
        return p.family.hazard_jumps(NUMPY, p)

    def _log_wait(self, log_y: Array, p: Values) -> Array:
        """The inverse of `time`."""
        return np.fmax(self._as_wait(self.passed(np.clip(log_y, *self._ends), p), p)[0], -np.inf)

    @quiet
    def nodes(self, level: int, p: Values, stop: float = np.inf) -> Nodes:
        """A rule for the values of Y up to `stop`, split where the hazard jumps. Each level halves the step."""
        wait, jumps = self.wait, self._jumps(p)
        if not jumps and stop == np.inf:
            x, log_steps = (column[:, None] for column in wait.nodes(level))
            edges = (x == x[0]) | (x == x[-1])
        else:
            last = np.log(wait.mean + 12 * wait.sd + 640 / wait.gammas[0])  # the density has fallen by e^−640
            end = np.minimum(self._log_wait(self.axis.position(stop), p), last) if stop < np.inf else last
            end = np.broadcast_to(end, p.family.value_shape(p))
            cuts = cut_points(NUMPY, -np.inf, end, [self._log_wait(jump, p) for jump in jumps]).T
            step = min(0.5, wait.spread) / 2**level
            t = np.arange(-12.8, 7.1, step)[:, None]
            pieces = [onto_interval(2 * np.sinh(t / 2), *ends, np.log(wait.mean)) for ends in pairwise(cuts)]
            x = np.vstack([inside for inside, _ in pieces])
            log_steps = np.vstack([log_slope - inside + np.log(step * np.cosh(t / 2)) for inside, log_slope in pieces])
            edges = (x < -500) | (x > last - 0.3)
        return Nodes(self.time(x, p), np.fmax(wait.log_pdf(x) + log_steps, -np.inf), edges)

    @quiet
    def draw(self, p: Values, rng: np.random.Generator) -> Array:
        """One log y for each parameter value."""
        return self.time(self.wait.draw(p.owner.value_shape(p)[0], rng), p)


class AgedConditional(Conditional):
    """Y is counted from an age that the unit has survived to."""

    def __init__(self, position: Position) -> None:
        super().__init__(position, LOG_TIME)
        self.age = position.age

    def _level(self, log_y: Array, p: Values) -> Array:
        return log_cumhaz_after(self.age, log_y, p)

    def _level_and_rate(self, log_y: Array, p: Values) -> tuple[Array, Array]:
        return self._level(log_y, p), p.family.log_hazard(NUMPY, position_after(self.age, log_y, p), p)

    def _jumps(self, p: Values) -> list[Array]:
        return [log_time_until(self.age, jump, p) for jump in super()._jumps(p)]

    def time(self, x: Array, p: Values) -> Array:
        return log_time_after(self.age, x, p)


class StagedConditional:
    """A sum over the states in which an experiment can be when its plan changes."""

    def __init__(self, staged: Staged, axis: Axis) -> None:
        self.staged, self.axis, self.low, self.high = staged, axis, axis.lowest, np.inf
        self.legs = [(Conditional(Position(leg.gammas, leg.low), axis), leg.high) for leg in staged.legs]

    def _chances(self, p: Values) -> list[Array]:
        def hazard(time: float) -> Array:
            return cumulative_hazard(p, time) if time > self.low else np.zeros(p.owner.value_shape(p))

        return self.staged.chances(hazard)

    @quiet
    def tails(self, log_y: Array, p: Values) -> tuple[Array, Array, Array]:
        total = np.zeros((3, *np.broadcast_shapes(np.shape(log_y), p.owner.value_shape(p))))
        for (leg, stop), chance in zip(self.legs, self._chances(p), strict=True):
            start, end = self.axis.position(leg.low), self.axis.position(stop)
            cdf, sf, density = leg.tails(np.clip(log_y, start, end), p)
            beyond = leg.probabilities(end, p)[1] if stop < np.inf else 0.0
            total[0] += chance * np.where(log_y > start, cdf, 0)
            total[1] += chance * np.maximum(np.where(log_y > start, sf, 1) - beyond, 0)
            total[2] += chance * np.where((log_y > start) & (log_y <= end), density, 0)
        return total[0], total[1], total[2]

    def probabilities(self, log_y: Array, p: Values) -> tuple[Array, Array]:
        return self.tails(log_y, p)[:2]

    @quiet
    def nodes(self, level: int, p: Values) -> Nodes:
        parts = []
        for (leg, stop), chance in zip(self.legs, self._chances(p), strict=True):
            log_y, log_weights, edges = leg.nodes(level, p, stop)
            parts.append(np.broadcast_arrays(log_y, np.fmax(log_weights + np.log(chance), -np.inf), edges))
        return Nodes(*map(np.vstack, zip(*parts, strict=True)))

    @quiet
    def draw(self, p: Values, rng: np.random.Generator) -> Array:
        logits = rng.logistic(size=p.owner.value_shape(p))

        ruler = Ruler.for_search(self.axis, self.legs[0][0].draw(p, rng), lambda: p.family.frame(NUMPY, p)[1])

        def gap(steps: Array, rows: Array) -> tuple[Array, Array]:
            position, log_stretch = ruler.position(steps, rows)
            cdf, sf, density = self.tails(position, p.take(rows))
            return np.log(cdf) - np.log(sf) - logits[rows], density * np.exp(log_stretch) / (cdf * sf)

        return ruler.position(solve_increasing(gap, ruler.starts, tolerance=1e-6), np.arange(len(logits)))[0]


def conditional(position: Position | Staged, axis: Axis) -> Conditional | StagedConditional:
    if isinstance(position, Staged):
        return StagedConditional(position, axis)
    return AgedConditional(position) if position.age else Conditional(position, axis)
