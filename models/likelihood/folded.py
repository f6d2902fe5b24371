"""The one likelihood that every scheme reduces to:

    Σ log f(x_i) + Σ a_j log S(t_j) + Σ b_j log F(u_j) + Σ c_j log(F(hi_j) − F(lo_j))

Factors that depend on the scheme alone, such as n!/(n − r)!, are left out.
"""

from collections.abc import Iterator, Mapping
from typing import TypeAlias

import numpy as np

from lifezoo.models.builders.competing import Competing
from lifezoo.models.numerics.arrays import NUMPY, Array, Ops, Tensor, distinct_columns
from lifezoo.models.numerics.gauss_rules import FEW, condense
from lifezoo.models.regression.parameter_map import ParameterMap
from lifezoo.models.samples.sample import Sample
from lifezoo.models.tree import Family, Values

Terms: TypeAlias = Mapping[str, Tensor]
"""For each formula ("log_pdf", "log_sf", …), rows of log times, then any features of a regression, then weights.

"interval" has two rows of log times. "share <cause>" and "shares <cause>" add the probability of a known cause, for
failures at a time and within an interval.
"""

PIECE = 1000
_TAIL_OF = {"log_hazard": "log_sf", "log_revhaz": "log_cdf"}


def fold(sample: Sample, mapping: ParameterMap | None = None) -> dict[str, Array]:
    """The terms of a sample, with equal rows folded into weights.

    Exact values get the cheapest density formula of the family. Where a weight is negative, as for records,
    f is split into f/S·S (or f/F·F) so that the weights cancel exactly, not the large numbers.
    """
    rows, first = sample.rows, len(sample.units.low)
    features = mapping.features(sample) if mapping else np.zeros((0, len(rows.low)))

    def part(chosen: Array, weights: Array, *times: Array) -> Array:
        return np.vstack([*(np.log(column[chosen]) for column in times), features[:, chosen], weights[chosen]])

    kinds, exact = rows.kinds, part(rows.kinds["failure"], rows.count, rows.low)
    tails = {
        "log_sf": [part(kinds["right"], rows.count, rows.low), part(rows.entry > 0, -rows.count, rows.entry)],
        "log_cdf": [part(kinds["left"], rows.count, rows.high)],
    }
    for steps in sample.steps:
        own = slice(first, first := first + len(steps.times))
        weights = steps.gammas - 1 - np.append(steps.gammas[1:], 0)
        tails["log_cdf" if steps.dual else "log_sf"].append(np.vstack([np.log(steps.times), features[:, own], weights]))
    density = "log_pdf" if mapping is None else mapping.family.native_density
    for split, tail in _TAIL_OF.items():
        if any((columns[-1] < 0).any() for columns in tails[tail]):
            density = split
    if density in _TAIL_OF:
        tails[_TAIL_OF[density]].append(exact)
    parts = {density: [exact], **tails, "interval": [part(kinds["interval"], rows.count, rows.low, rows.high)]}
    if mapping is not None and isinstance(causes := mapping.family, Competing) and sample.causes is not None:
        for cause in causes.parts:
            known, starts = sample.causes == cause, np.maximum(rows.low, 1e-300)
            parts[f"share {cause}"] = [part(known & kinds["failure"], rows.count, rows.low)]
            parts[f"shares {cause}"] = [part(known & ~kinds["failure"], rows.count, starts, rows.high)]
    terms = {name: _merged(np.hstack(columns)) for name, columns in parts.items()}
    return {name: columns for name, columns in terms.items() if columns.shape[1]}


def _merged(columns: Array) -> Array:
    if len(columns) == 2:  # plain times come out sorted, which `condense` needs
        log_times, index = np.unique(columns[0], return_inverse=True)
        distinct = log_times[None]
    else:
        distinct, index = distinct_columns(columns[:-1])
    weights = np.bincount(index, columns[-1], distinct.shape[1])
    return np.ascontiguousarray(np.vstack([distinct, weights])[:, weights != 0])


def _time_rows(name: str) -> int:
    return 2 if name.split()[0] in ("interval", "shares") else 1


def condensed(terms: Terms) -> dict[str, Array]:
    """Very many distinct times under each of a few conditions, replaced by far fewer that give the same sums."""
    return {
        name: rows if _time_rows(name) > 1 or rows.shape[1] <= FEW else _condensed(rows) for name, rows in terms.items()
    }


def _condensed(rows: Array) -> Array:
    if len(rows) == 2:
        return np.array(condense(*rows))
    if distinct_columns(rows[1:-1, :: 1 + rows.shape[1] // 2000])[0].shape[1] * FEW > rows.shape[1]:
        return rows
    conditions, index = distinct_columns(rows[1:-1])
    if conditions.shape[1] * FEW > rows.shape[1]:
        return rows
    found = []
    for number, features in enumerate(conditions.T):
        own = rows[:, index == number]
        nodes, weights = condense(*own[[0, -1]][:, np.argsort(own[0])])
        found.append(np.vstack([nodes, np.repeat(features[:, None], len(nodes), axis=1), weights]))
    return np.hstack(found)


def log_between(xp: Ops, mapping: Family, log_low: Tensor, log_high: Tensor, p: Values) -> Tensor:
    """log(F(high) − F(low)), as log S(low) + log(1 − exp(−(H(high) − H(low))))."""
    low, high = mapping.log_cumhaz(xp, log_low, p), mapping.log_cumhaz(xp, log_high, p)
    return -xp.exp(low) + xp.log_complement(high + xp.log1mexp(xp.minimum(low - high, -1e-300)))


def log_likelihood(xp: Ops, mapping: ParameterMap, terms: Terms, p: Values, ndim: int) -> Tensor:
    """The log likelihood at parameter arrays of `ndim` dimensions."""
    column = (slice(None), *[None] * ndim)
    total = 0.0
    for name, rows in _in_pieces(terms) if xp is NUMPY else terms.items():
        count = len(rows) - 1 if mapping.formulas else _time_rows(name)
        total = total + xp.weighted_sum(
            rows[-1], term_values(xp, mapping, name, [rows[i][column] for i in range(count)], p)
        )
    return total


def term_values(xp: Ops, mapping: ParameterMap, name: str, rows: list[Tensor], p: Values) -> Tensor:
    """One term before its weights, from its rows of log times and features."""
    times, (kind, _, cause) = rows[: _time_rows(name)], name.partition(" ")
    if mapping.formulas:
        p = mapping.at_features(rows[len(times) :], p)
    if kind == "interval":
        return log_between(xp, p.family, times[0], times[1], p)
    formula = getattr(p.family, {"share": "log_share", "shares": "log_share_between"}.get(kind, kind))
    return formula(*[cause] * bool(cause), xp, *times, p)


def _in_pieces(terms: Terms) -> Iterator[tuple[str, Array]]:
    """A long term in pieces that stay in the processor's cache."""
    for name, rows in terms.items():
        for start in range(0, rows.shape[1], PIECE):
            yield name, rows[:, start : start + PIECE]
