"""The folded likelihood laid out for NumPy: in pieces that each read only the parameters that they need."""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from lifezoo.models.likelihood.folded import Folded
from lifezoo.models.likelihood.terms import Function
from lifezoo.models.numerics.arrays import NUMPY, Array, Tensor, distinct_columns
from lifezoo.models.regression.parameter_map import ParameterMap
from lifezoo.models.tree import Values

_ELEMENTS = 40_000
"""In one step: few enough to stay in the processor's cache."""


class Piece:
    """Some factors of one function: a run of the columns of a folded likelihood."""

    def __init__(self, mapping: ParameterMap, function: Function, columns: Array) -> None:
        self.mapping, self.function, self.weights = mapping, function, columns[-1]
        self.log_times, self._features = columns[: function.times], columns[function.times : -1]
        whole = mapping.family
        self.family = whole.children[function.part] if function.part else whole
        labels = whole.child_labels[function.part] if function.part else {name: name for name in whole.names}
        self.constant = {own: label for own, label in labels.items() if label in mapping.names}
        """From the law's own name of each parameter without a formula to its label in the model."""
        self.linear = {own: label for own, label in labels.items() if label in mapping.linear}
        """From that of each parameter with a formula to its label in the family."""

    def coefficients(self, name: str) -> list[str]:
        return list(self.mapping.linear[self.linear[name]].columns)

    @cached_property
    def designs(self) -> dict[str, Any]:
        """For each parameter with a formula, its columns at the first level of stress, as (rows, coefficients)."""
        from scipy.sparse import csr_array

        numbers, found = {label: i for i, label in enumerate(self.mapping.coefficients)}, {}
        for name in self.linear:
            matrix = np.ascontiguousarray(self._features[[numbers[label] for label in self.coefficients(name)]].T)
            found[name] = csr_array(matrix) if 8 * np.count_nonzero(matrix) < matrix.size else matrix
        return found

    def law(self, p: Values, links: Mapping[str, Array]) -> Values:
        """From the model's values and those of the linear predictors, under a stress that does not change."""
        law = p.handed_to(self.family, self.constant)
        for name, link in links.items():
            law.logs[name] = self.mapping.linear[self.linear[name]].parameter.domain.from_link(NUMPY, link)
        return law

    def factors(self, p: Values, shape: tuple[int, ...], stacks: dict[str, Array]) -> Iterator[tuple[slice, Array]]:
        """Their logs, as arrays (rows, *shape), for one stretch after another of the first axis of the parameters.

        `stacks` keeps the coefficients of each formula as one array, for the other pieces at the same values.
        """
        column = (slice(None), *[None] * len(shape))
        log_times = [times[column] for times in self.log_times]
        if not self.mapping.formulas:
            own = p.handed_to(self.family, self.constant) if self.function.part else p
            for stretch in self._stretches(shape):
                yield stretch, self.function.of_own_law(log_times, _within(own, stretch, shape))
            return
        if self.mapping.levels > 1:  # a feature that all the rows share makes one law serve them all
            features = [(x if np.ptp(x) else x[:1])[column] for x in self._features]
            # A law is set up level by level, which long stretches do less often. One for each row leaves no room.
            longer = min(1 + self.mapping.levels // 3, 10) if all(len(x) == 1 for x in features) else 1
            for stretch in self._stretches(shape, longer * _ELEMENTS):
                yield stretch, self.function(log_times, self.mapping.at_features(features, _within(p, stretch, shape)))
            return
        for name, label in self.linear.items():
            if label not in stacks:
                stacks[label] = _stacked([p.logs[each] for each in self.coefficients(name)], shape)
        own = p.handed_to(p.owner, {label: label for label in self.constant.values()})
        for stretch in self._stretches(shape):
            links = {}
            for name, label in self.linear.items():
                values = stacks[label]
                part = values[:, stretch] if shape and values.shape[1] > 1 else values
                links[name] = (self.designs[name] @ part.reshape(len(part), -1)).reshape(-1, *part.shape[1:])
            yield stretch, self.function.of_own_law(log_times, self.law(_within(own, stretch, shape), links))

    def _stretches(self, shape: tuple[int, ...], elements: int = _ELEMENTS) -> list[slice]:
        length = max(1, elements // (len(self.weights) * self.function.work * max(math.prod(shape[1:]), 1)))
        return [slice(start, start + length) for start in range(0, shape[0], length)] if shape else [slice(None)]


def _stacked(values: Sequence[Tensor], shape: tuple[int, ...]) -> Array:
    """Arrays that broadcast to the shape, along a new first axis."""
    found = np.array(values if len(set(map(np.shape, values))) == 1 else np.broadcast_arrays(*values))
    return found.reshape(len(found), *[1] * (len(shape) + 1 - found.ndim), *found.shape[1:])


def _within(p: Values, stretch: slice, shape: tuple[int, ...]) -> Values:
    if not shape or (stretch.start == 0 and stretch.stop >= shape[0]):
        return p
    return p.map(lambda values: values[stretch] if np.ndim(values) == len(shape) and len(values) > 1 else values)


def pieces_of(mapping: ParameterMap, folded: Folded, most: int = 400) -> list[Piece]:
    """Each has at most so many rows."""
    return [
        Piece(mapping, function, group[:, start : start + most])
        for function, columns in folded.items()
        for group in _by_stress(mapping, function, columns)
        for start in range(0, group.shape[1], most)
    ]


def _by_stress(mapping: ParameterMap, function: Function, columns: Array) -> list[Array]:
    """Under a stress that changes, the rows of each of a few courses of it apart."""
    if mapping.levels == 1:
        return [columns]
    courses, index = distinct_columns(columns[function.times : -1])
    if 4 * courses.shape[1] > columns.shape[1]:
        return [columns]
    return [columns[:, index == number] for number in range(courses.shape[1])]


def total(pieces: Sequence[Piece], p: Values, shape: tuple[int, ...]) -> Array:
    """The log likelihood at parameter arrays that broadcast to this shape."""
    found, stacks = np.zeros(shape), dict[str, Array]()
    for piece in pieces:
        for stretch, factors in piece.factors(p, shape, stacks):
            found[stretch if shape else ()] += NUMPY.weighted_sum(piece.weights, factors)
    return found
