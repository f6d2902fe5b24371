"""The likelihood row by row, as a textbook writes it: for leave-one-out checks, and for readable PyMC models."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from lifezoo.models.builders.competing import Competing
from lifezoo.models.likelihood.folded import log_between
from lifezoo.models.numerics.arrays import Array, Tensor, quiet
from lifezoo.models.regression.parameter_map import ParameterMap
from lifezoo.models.samples.sample import Sample
from lifezoo.models.tree import Values


class Block(NamedTuple):
    """Rows of one kind: "failure", "suspension", "left_censored", "interval", "entry", "step" or "dual_step".

    A row whose cause is known is also in a block of the kind "cause", or "interval_cause".
    """

    kind: str
    rows: Array
    """Positions in `sample.rows`."""
    columns: Mapping[str, Array]
    cause: str = ""


def blocks(sample: Sample, family: ParameterMap) -> Iterator[Block]:
    units, kinds = sample.units, sample.units.kinds
    for kind, mask, columns in (
        ("failure", kinds["failure"], {"times": units.low}),
        ("suspension", kinds["right"], {"times": units.low}),
        ("left_censored", kinds["left"], {"times": units.high}),
        ("interval", kinds["interval"], {"starts": units.low, "ends": units.high}),
        ("entry", units.entry > 0, {"times": units.entry}),
    ):
        if mask.any():
            yield Block(kind, np.flatnonzero(mask), {name: values[mask] for name, values in columns.items()})
    first = len(units.low)
    for steps in sample.steps:
        rows = first + np.arange(len(steps.times))
        yield Block("dual_step" if steps.dual else "step", rows, {"times": steps.times, "gammas": steps.gammas})
        first += len(rows)
    if isinstance(causes := family.family, Competing) and sample.causes is not None:
        low, high = sample.rows.low, sample.rows.high
        for cause in causes.parts:
            if len(rows := np.flatnonzero((sample.causes == cause) & (low == high))):
                yield Block("cause", rows, {"times": low[rows]}, cause)
            if len(rows := np.flatnonzero((sample.causes == cause) & (low < high))):
                yield Block(
                    "interval_cause", rows, {"starts": np.maximum(low[rows], 1e-300), "ends": high[rows]}, cause
                )


def log_terms(block: Block, columns: Mapping[str, Tensor], p: Values) -> Tensor:
    """What one unit of each row of a block adds to the log likelihood. Rows lie along the first axis."""
    xp, family, kind = p.xp, p.family, block.kind
    if block.cause and isinstance(family, Competing):
        share = family.log_share if kind == "cause" else family.log_share_between
        return share(block.cause, xp, *map(xp.log, columns.values()), p)  # type: ignore[call-arg]
    if kind == "interval":
        return log_between(xp, family, xp.log(columns["starts"]), xp.log(columns["ends"]), p)
    log_x = xp.log(columns["times"])
    if kind == "entry":
        return -family.log_sf(xp, log_x, p)
    if kind not in ("step", "dual_step"):
        formulas = {"failure": family.log_pdf, "suspension": family.log_sf, "left_censored": family.log_cdf}
        return formulas[kind](xp, log_x, p)
    rate, tail = (family.log_hazard, family.log_sf) if kind == "step" else (family.log_revhaz, family.log_cdf)
    gammas, previous = columns["gammas"], xp.concatenate([log_x[:1], log_x[:-1]])
    carried = xp.concatenate([0 * gammas[:1], gammas[1:]])  # the first step has no step before it
    return rate(xp, log_x, p) + gammas * tail(xp, log_x, p) - carried * tail(xp, previous, p)


@quiet
def pointwise(sample: Sample, mapping: ParameterMap, p: Values) -> Array:
    """The log likelihood of one unit of each of `sample.rows`: an array (rows, parameter values)."""
    total = np.zeros((len(sample.rows.low), *p.owner.value_shape(p)))
    features = mapping.features(sample)
    for block in blocks(sample, mapping):
        here = mapping.at_features(features[:, block.rows, None], p)
        total[block.rows] += log_terms(block, {name: values[:, None] for name, values in block.columns.items()}, here)
    return total
