"""The one likelihood that every scheme reduces to:

    Σ log f(x_i) + Σ a_j log S(t_j) + Σ b_j log F(u_j) + Σ c_j log(F(hi_j) − F(lo_j))

Factors that depend on the scheme alone, such as n!/(n − r)!, are left out.
"""

from collections.abc import Mapping
from typing import TypeAlias

import numpy as np

from lifezoo.models.families.base import Family, Parameters
from lifezoo.models.numerics.arrays import Array, Ops, Tensor
from lifezoo.models.numerics.gauss_rules import condense
from lifezoo.models.samples.sample import Sample

Terms: TypeAlias = Mapping[str, Tensor]
"""For each formula ("log_pdf", "log_sf", …), rows of log times above a last row of weights."""

_TAIL_OF = {"log_hazard": "log_sf", "log_revhaz": "log_cdf"}


def fold(sample: Sample, density: str = "log_pdf") -> dict[str, Array]:
    """The terms of a sample, with equal times folded into weights.

    `density` is the preferred formula for exact values. Where a weight is negative, as for records,
    f is split into f/S·S (or f/F·F) so that the weights cancel exactly, not the large numbers.
    """
    units, kinds = sample.units, sample.units.kinds
    late = units.entry > 0
    exact = [(units.low[kinds["failure"]], units.count[kinds["failure"]])]
    tails = {
        "log_sf": [(units.low[kinds["right"]], units.count[kinds["right"]])],
        "log_cdf": [(units.high[kinds["left"]], units.count[kinds["left"]])],
    }
    tails["log_sf"].append((units.entry[late], -units.count[late]))
    for steps in sample.steps:
        exact.append((steps.times, np.ones(len(steps.times))))
        weights = steps.gammas - 1 - np.append(steps.gammas[1:], 0)
        tails["log_cdf" if steps.dual else "log_sf"].append((steps.times, weights))
    for split, tail in _TAIL_OF.items():
        if any((weights < 0).any() for _, weights in tails[tail]):
            density = split
    if density in _TAIL_OF:
        tails[_TAIL_OF[density]] += exact
    terms = {name: _merged(parts) for name, parts in ({density: exact} | tails).items()}
    between = kinds["interval"]
    if between.any():
        pairs, index = np.unique([units.low[between], units.high[between]], axis=1, return_inverse=True)
        terms["interval"] = np.vstack([np.log(pairs), np.bincount(index.ravel(), units.count[between])])
    return {name: rows for name, rows in terms.items() if rows.shape[1]}


def _merged(parts: list[tuple[Array, Array]]) -> Array:
    log_times, index = np.unique(np.log(np.concatenate([t for t, _ in parts])), return_inverse=True)
    weights = np.bincount(index, np.concatenate([w for _, w in parts]), len(log_times))
    return np.array([log_times, weights])[:, weights != 0]


def condensed(terms: Terms) -> dict[str, Array]:
    return {name: rows if name == "interval" else np.array(condense(*rows)) for name, rows in terms.items()}


def log_between(xp: Ops, family: Family, log_low: Tensor, log_high: Tensor, p: Parameters) -> Tensor:
    """log(F(high) − F(low)), as log S(low) + log(1 − exp(−(H(high) − H(low))))."""
    low, high = family.log_cumhaz(xp, log_low, p), family.log_cumhaz(xp, log_high, p)
    return -xp.exp(low) + xp.log_complement(high + xp.log1mexp(xp.minimum(low - high, -1e-300)))


def log_likelihood(xp: Ops, family: Family, terms: Terms, p: Parameters, ndim: int) -> Tensor:
    """The log likelihood at parameter arrays of `ndim` dimensions."""
    column = (slice(None), *[None] * ndim)
    total = 0.0
    for name, rows in terms.items():
        if name == "interval":
            values = log_between(xp, family, rows[0][column], rows[1][column], p)
        else:
            values = getattr(family, name)(xp, rows[0][column], p)
        total = total + xp.weighted_sum(rows[-1], values)
    return total
