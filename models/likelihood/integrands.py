"""For each group, its likelihood times the normal density of its standardised random effect z, as a function of z.

Everything here is an array (groups, nodes, parameter values), and the integrands are logs.
"""

from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple, Protocol

import numpy as np
from scipy.sparse import csr_array
from scipy.special import roots_hermitenorm

from lifezoo.models.likelihood.terms import HAZARD, PDF, SF, Function
from lifezoo.models.numerics.arrays import LOG_SQRT_2PI, NUMPY, Array
from lifezoo.models.regression.parameter_map import ParameterMap
from lifezoo.models.tree import Values
from lifezoo.models.tree.parameter import POSITIVE

_STENCIL = np.array([0.0, -1, 1])[:, None]


class Integrand(Protocol):
    def __call__(self, z: Array) -> Array: ...

    def peaks(self, tolerance: float) -> tuple[Array, Array]:
        """The mode and the width of each, with one node. The tolerance is in widths."""

    def integrals(self, centre: Array, width: Array, order: int) -> tuple[Array, Array]:
        """The sum of their logs by a Gauss-Hermite rule, and whether it is so far off that an end node matters."""


@lru_cache
def _rule(order: int) -> tuple[Array, Array]:
    nodes, weights = roots_hermitenorm(order)
    return nodes[:, None], (np.log(weights) + nodes**2 / 2 - LOG_SQRT_2PI)[:, None]


class _Factors(NamedTuple):
    """Those of one function, in the order of their groups."""

    function: Function
    data: Array
    """The log times and then the features, each as a column."""
    groups: Array
    weights: Array


class Groups:
    """A folded likelihood, sorted by the groups of the first effect. It suits any family."""

    has_closed_peaks = False

    def __init__(self, mapping: ParameterMap, folded: Mapping[Function, Array], only: int | None) -> None:
        """With `only`, it holds the one group with this number."""
        self.mapping, self.effect = mapping, mapping.effects[0]
        self.count = len(self.effect.groups) if only is None else 1
        self.factors: list[_Factors] = []
        for function, columns in folded.items():
            place = function.times + mapping.feature_count
            chosen = np.argsort(columns[place], kind="stable") if only is None else columns[place] == only
            if (columns := columns[:, chosen]).size:
                groups = columns[place].astype(int) if only is None else np.zeros(columns.shape[1], int)
                self.factors.append(_Factors(function, columns[:place, :, None, None], groups, columns[-1]))
        self.rows = max(sum(len(each.groups) * each.function.work for each in self.factors), 1)
        self._sums = [self._summing(each.groups, each.weights) for each in self.factors]

    def _summing(self, groups: Array, weights: Array) -> csr_array:
        return csr_array((weights, (groups, np.arange(len(groups)))), (self.count, len(groups)))

    def work(self, nodes: int) -> int:
        """About how many evaluations of a law one set of values takes, with so many nodes."""
        return self.rows * nodes

    def at(self, p: Values, size: int) -> Integrand:
        """For so many flat values."""
        return _ByRows(self, p, size)

    def heights(self, p: Values, z: Array) -> Array:
        total, shifts = -z * z / 2, z * p[self.effect.spread]
        for (function, data, groups, _), sums in zip(self.factors, self._sums, strict=True):
            law = self.mapping.at_features(data[function.times :], p, {self.effect.label: shifts[groups]})
            factors = np.broadcast_to(function(list(data[: function.times]), law), (len(groups), *shifts.shape[1:]))
            total = total + (sums @ factors.reshape(len(groups), -1)).reshape(shifts.shape)
        return np.where(total < np.inf, total, -np.inf)


class _ByRows(NamedTuple):
    """Each node takes every row's law anew."""

    groups: Groups
    p: Values
    size: int

    def __call__(self, z: Array) -> Array:
        return self.groups.heights(self.p, z)

    def integrals(self, centre: Array, width: Array, order: int) -> tuple[Array, Array]:
        nodes, log_weights = _rule(order)
        heights = self(centre + width * nodes) + log_weights
        top = np.maximum(heights.max(axis=1), -1e300)
        shares = np.exp(np.maximum(heights - top[:, None], -60))
        sums = shares.sum(axis=1)
        missed = (shares[:, 0] + shares[:, -1] > (0.2 if order < 7 else 0.03) * sums).any(axis=0)
        total = (top + np.log(sums * width[:, 0])).sum(axis=0)
        return np.where(total > -1e299, total, -np.inf), missed

    def peaks(self, tolerance: float) -> tuple[Array, Array]:
        """By Newton's method."""
        shape = self.groups.count, 1, self.size
        centre, width, going = np.zeros(shape), np.full(shape, 0.5), np.arange(self.size)
        for _ in range(30):
            c, w = centre[..., going], width[..., going]
            middle, left, right = np.split(self.groups.heights(self.p.take(going), c + w * _STENCIL), 3, axis=1)
            drop = 2 * middle - left - right
            sound = np.isfinite(drop)
            new_width = np.where(sound, w / np.sqrt(np.maximum(drop, w * w / 2)), w)
            move = np.clip((right - left) / 2 * (new_width / w) ** 2, -3, 3)
            # Up an exponential wall, or beside the end of a support, a parabola says little but the way to go.
            steep = ~sound | (drop > 30)
            move = np.where(
                steep, np.where(np.maximum(left, right) > middle, np.where(right > left, 1.0, -1.0), 0), move
            )
            lost = np.maximum(np.maximum(left, right), middle) == -np.inf
            new_width = np.where(steep, w * np.where(lost, 2.0, np.where(move == 0, 0.25, 1.3)), new_width)
            centre[..., going], width[..., going] = c + w * move, np.minimum(new_width, 8)
            off = steep | (np.abs(move) * w > tolerance * new_width) | (np.abs(np.log(new_width / w)) > tolerance)
            unsettled = off.any(axis=(0, 1))
            if not unsettled.any():
                break
            going = going[unsettled]
        return centre, width


class FrailtyGroups(Groups):
    """An effect that multiplies the hazard, on exact failures and suspensions. Three sums then stand for a group."""

    has_closed_peaks = True

    def __init__(self, mapping: ParameterMap, folded: Mapping[Function, Array], only: int | None) -> None:
        super().__init__(mapping, folded, only)
        self._failed = self._joined([each for each in self.factors if each.function != SF])
        self._exposed = self._joined([each for each in self.factors if each.function != HAZARD])
        self._over_failed = self._summing(self._failed.groups, self._failed.weights)
        self._over_exposed = self._summing(self._exposed.groups, self._exposed.weights)
        self._failures = np.bincount(self._failed.groups, self._failed.weights, self.count)[:, None, None]
        # For each group, the row that was exposed longest.
        by_time = np.lexsort((self._exposed.data[0].ravel(), self._exposed.groups))
        self._latest = np.zeros(self.count, int)
        self._latest[self._exposed.groups[by_time]] = by_time

    @staticmethod
    def suits(mapping: ParameterMap, folded: Mapping[Function, Array]) -> bool:
        family, parameter = mapping.family, mapping.effects[0].parameter
        if not family.is_plain or family.reversed or mapping.levels > 1 or parameter.domain != POSITIVE:
            return False
        # The multiplier is a power of the scale, and that power must be the same in every row.
        through_scale = parameter.partner and parameter.partner == family.multiplier == family.alias
        multiplies = parameter.label == family.multiplier or (through_scale and len(mapping.linear) == 1)
        return bool(multiplies) and set(folded) <= {PDF, HAZARD, SF}

    def _joined(self, parts: list[_Factors]) -> _Factors:
        nothing = _Factors(SF, np.zeros((1 + self.mapping.feature_count, 0, 1, 1)), np.zeros(0, int), np.zeros(0))
        _, data, groups, weights = zip(nothing, *parts, strict=True)
        return _Factors(SF, np.concatenate(data, axis=1), np.concatenate(groups), np.concatenate(weights))

    def work(self, nodes: int) -> int:
        return self.rows + self.count * nodes // 2

    def at(self, p: Values, size: int) -> Integrand:
        family, failed, exposed = self.mapping.family, self._failed, self._exposed
        law = self.mapping.at_features(failed.data[1:], p)
        log_hazards = np.broadcast_to(family.log_hazard(NUMPY, failed.data[0], law), (len(failed.groups), 1, size))
        law = self.mapping.at_features(exposed.data[1:], p)
        levels = np.broadcast_to(family.log_cumhaz(NUMPY, exposed.data[0], law), (len(exposed.groups), 1, size))[:, 0]
        # In units of one of its own terms, a group's sum does not overflow at a large shape.
        unit = np.nan_to_num(levels[self._latest], neginf=0.0)
        exposures = np.maximum(self._over_exposed @ np.exp(levels - unit[exposed.groups]), 0)
        power = 1.0 if self.effect.parameter.label == family.multiplier else family.alias_power(law)
        return _Frailty(
            (self._over_failed @ log_hazards[:, 0])[:, None],
            self._failures,
            (np.log(exposures) + unit)[:, None],
            power * p[self.effect.spread],
        )


class _Frailty(NamedTuple):
    """Σ log h + failures·slope·z − Σ H·exp(slope·z) − z²/2, with h and H at no effect."""

    log_hazards: Array
    failures: Array
    log_exposure: Array
    slope: Array

    def __call__(self, z: Array) -> Array:
        total = self.log_hazards + z * (self.failures * self.slope - z / 2) - np.exp(self.log_exposure + self.slope * z)
        return np.where(total < np.inf, total, -np.inf)

    def integrals(self, centre: Array, width: Array, order: int) -> tuple[Array, Array]:
        """The centre is the peak, so each node is taken relative to it, together with its mirror image."""
        nodes, log_weights = _rule(order)
        exposure, pull = np.exp(self.log_exposure + self.slope * centre), self.failures * self.slope - centre
        top = self.log_hazards + centre * (pull + centre / 2) - exposure
        steps, log_step_weights = width * nodes[(order + 1) // 2 :], log_weights[(order + 1) // 2 :]
        even, odd, factor = exposure + log_step_weights - steps * steps / 2, pull * steps, np.exp(self.slope * steps)
        above, below = even + odd - exposure * factor, even - odd - exposure / factor
        pairs = np.exp(np.fmax(above, -60)) + np.exp(np.fmax(below, -60))
        sums = pairs.sum(axis=1, keepdims=True) + order % 2 * np.exp(log_weights[order // 2])
        # The sum is near 1. Rounding spoils it only where the exposure is so vast that the top is all that counts.
        total = (top + np.log(np.minimum(sums, 1e3) * width)).sum(axis=0)[0]
        return np.where(total < np.inf, total, -np.inf), np.zeros(len(total), bool)

    def peaks(self, tolerance: float) -> tuple[Array, Array]:
        """With w = slope²·Σ H·exp(slope·z), the mode solves w + log w = target, and the curvature there is 1 + w."""
        target = self.log_exposure + 2 * np.log(np.abs(self.slope)) + self.failures * self.slope**2
        target = np.maximum(target, -600)
        # A start within a third of Wright's omega function, and then Newton's steps, each of which squares the error.
        w = np.maximum(target, 0) + np.exp(-np.abs(target)) / 1.5
        for _ in range(3):
            w = w / (1 + w) * (1 + target - np.log(w))
        return self.failures * self.slope - w / np.where(self.slope == 0, np.inf, self.slope), (1 + w) ** -0.5


def groups_of(mapping: ParameterMap, folded: Mapping[Function, Array], only: int | None = None) -> Groups:
    return (FrailtyGroups if FrailtyGroups.suits(mapping, folded) else Groups)(mapping, folded, only)
