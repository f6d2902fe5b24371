"""The total log likelihood: the factors of all terms, with equal ones folded into a weight."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import TypeAlias

import numpy as np

from lifezoo.models.likelihood.marginal import Marginal
from lifezoo.models.likelihood.terms import HAZARD, PDF, SF, SHARE, TAIL_OF, Function, terms
from lifezoo.models.numerics.arrays import NUMPY, Array, Tensor, distinct_columns, quiet
from lifezoo.models.numerics.gauss_rules import condense, too_few_to_condense
from lifezoo.models.regression.parameter_map import ParameterMap
from lifezoo.models.samples.sample import Sample
from lifezoo.models.tree import Values

Folded: TypeAlias = Mapping[Function, Tensor]
"""For each function, a column for each of its factors: the log times, the features of the row, its groups,
and the weight."""

PIECE = 1000
"""The most columns that NumPy works on at once, so that they stay in the processor's cache."""


def fold(sample: Sample, mapping: ParameterMap | None = None) -> dict[Function, Array]:
    """With no map, the result depends on the times alone.

    Exact values get the cheapest density formula of the family. Where a weight is negative, as for records,
    f is split into f/S·S (or f/F·F) so that the weights cancel exactly, not the large numbers.
    """
    features = mapping.features(sample) if mapping else np.zeros((0, len(sample.rows.low)))
    if mapping and mapping.effects:
        features = np.vstack([features, mapping.group_numbers(sample)])
    found: dict[Function, list[Array]] = defaultdict(list)
    for term in terms(sample, mapping.family if mapping else None):
        for function, log_times, power in term.factors(NUMPY, term.columns):
            found[function].append(np.vstack([*log_times, features[:, term.rows], power * term.weights]))
    rate = Function(mapping.family.native_density) if mapping else PDF
    if mapping and mapping.family.derives_from_level:
        rate = PDF  # the rate cannot be had without its level, so the tail comes free
    if mapping and mapping.formulas and not mapping.family.cause_names:
        rate = PDF  # rows that each have their own law share no factor, and one function works that law out once
    for each, tail in TAIL_OF.items():
        if any((columns[-1] < 0).any() for columns in found.get(tail, ())):
            rate = each
    if rate != PDF and (exact := found.pop(PDF, None)):
        found[rate] += exact
        found[TAIL_OF[rate]] += exact
    if mapping and mapping.family.independent_causes:
        _separate_causes(found, mapping.family.cause_names)
    merged = {function: _merged(np.hstack(found[function])) for function in sorted(found)}
    return {function: columns for function, columns in merged.items() if columns.shape[1]}


def _separate_causes(found: dict[Function, list[Array]], causes: Sequence[str]) -> None:
    """S is the product of the causes' own, and h times the share of a cause is that cause's hazard.

    So a failure of known cause, or a suspension, gives factors that each involve one cause alone.
    """
    survivals = found.pop(SF, [])
    for cause in causes:
        if survivals:
            found[SF._replace(part=cause)] = survivals
        if HAZARD in found and (shares := found.pop(SHARE._replace(cause=cause), None)):
            found[HAZARD._replace(part=cause)] = shares
            found[HAZARD] += [np.vstack([columns[:-1], -columns[-1]]) for columns in shares]


def _merged(columns: Array) -> Array:
    if len(columns) == 2:  # plain times come out sorted, which `condense` needs
        log_times, index = np.unique(columns[0], return_inverse=True)
        distinct = log_times[None]
    else:
        distinct, index = distinct_columns(columns[:-1])
    weights = np.bincount(index, columns[-1], distinct.shape[1])
    sizes = np.bincount(index, np.abs(columns[-1]), distinct.shape[1])  # fractions cancel only up to rounding
    return np.ascontiguousarray(np.vstack([distinct, weights])[:, np.abs(weights) > 1e-14 * sizes])


def condensed(folded: Folded, nodes: int | None = None) -> dict[Function, Array]:
    """Many distinct times under each of a few conditions, replaced by far fewer that give the same sums.

    By default the sums keep all their digits. With a number of `nodes` for each condition, they are only near.
    """
    few = too_few_to_condense(nodes)
    return {f: rows if f.times > 1 or rows.shape[1] <= few else _condensed(rows, nodes) for f, rows in folded.items()}


def _condensed(rows: Array, nodes: int | None) -> Array:
    if len(rows) == 2:
        return np.array(condense(rows[0], rows[1], nodes))
    few = too_few_to_condense(nodes)
    if distinct_columns(rows[1:-1, :: 1 + rows.shape[1] // 2000])[0].shape[1] * few > rows.shape[1]:
        return rows
    conditions, index = distinct_columns(rows[1:-1])
    if conditions.shape[1] * few > rows.shape[1]:
        return rows
    found = []
    for number, features in enumerate(conditions.T):
        own = rows[:, index == number]
        order = np.argsort(own[0])
        times, weights = condense(own[0, order], own[-1, order], nodes)
        found.append(np.vstack([times, np.repeat(features[:, None], len(times), axis=1), weights]))
    return np.hstack(found)


def log_likelihood(mapping: ParameterMap, folded: Folded, p: Values, ndim: int) -> Tensor:
    """The log likelihood at parameter arrays of `ndim` dimensions.

    NumPy integrates random effects out. A PyTensor graph takes them from `p`, as standard normal vectors.
    """
    if mapping.effects and p.xp is NUMPY:
        return Marginal(mapping, folded).total(p, p.owner.value_shape(p))
    column, total = (slice(None), *[None] * ndim), 0.0
    for function, rows in _in_pieces(folded) if p.xp is NUMPY else folded.items():
        data = [rows[i][column] for i in range(function.times + mapping.feature_count)]
        effects = {
            effect.label: p[effect.spread] * p.logs[effect.label][rows[len(data) + i].astype("int64")][column]
            for i, effect in enumerate(mapping.effects)
        }
        law = mapping.at_features(data[function.times :], p, effects)
        total = total + p.xp.weighted_sum(rows[-1], function(data[: function.times], law))
    return total


def _evaluated(mapping: ParameterMap, function: Function, data: Sequence[Tensor], p: Values) -> Tensor:
    return function(data[: function.times], mapping.at_features(data[function.times :], p))


def _in_pieces(folded: Folded) -> Iterator[tuple[Function, Array]]:
    for function, rows in folded.items():
        for start in range(0, rows.shape[1], PIECE):
            yield function, rows[:, start : start + PIECE]


class Stacked:
    """The likelihoods of many samples of one experiment, in one pass."""

    def __init__(self, mapping: ParameterMap, samples: Sequence[Sample]) -> None:
        each = [fold(sample, mapping) for sample in samples]
        self.mapping = mapping
        self.folded: dict[Function, Array] = {}
        """With the samples on a last axis. Short ones are filled up with weights of zero."""
        for function in dict.fromkeys(function for folded in each for function in folded):
            own = {i: folded[function] for i, folded in enumerate(each) if function in folded}
            longest = max(own.values(), key=lambda rows: rows.shape[1])
            self.folded[function] = stack = np.repeat(longest[:, :, None], len(each), axis=2)
            stack[-1] = 0
            for i, rows in own.items():
                stack[:, : rows.shape[1], i] = rows

    @quiet
    def log_likelihood(self, p: Values, chosen: Array) -> Array:
        """For the `chosen` samples. The parameters broadcast to the shape (samples, points), which the result has."""
        total = np.zeros((len(chosen), 1))
        for function, stack in self.folded.items():
            *data, weights = stack[:, :, chosen, None]
            total = total + np.where(weights == 0, 0, weights * _evaluated(self.mapping, function, data, p)).sum(axis=0)
        return total
