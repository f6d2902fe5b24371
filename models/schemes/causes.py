"""Drawing the cause of each simulated failure."""

from dataclasses import replace

import numpy as np

from lifezoo.models.builders.base import with_cause
from lifezoo.models.numerics.arrays import NUMPY, quiet
from lifezoo.models.regression.parameter_map import as_map
from lifezoo.models.samples.sample import Sample
from lifezoo.models.tree import Values


@quiet
def with_drawn_causes(sample: Sample, p: Values, rng: np.random.Generator, masked: float = 0.0) -> Sample:
    """Each failure gets a cause in proportion to the hazards at its time, or none with the probability `masked`."""
    if not as_map(p.owner).family.cause_names:
        return sample
    if "samples" in sample.data:
        parts = [with_drawn_causes(part, p, rng, masked) for part in sample.data["samples"]]
        return replace(sample.scheme.observe(parts), unit=sample.unit)  # type: ignore[arg-type]
    rows, here = sample.rows, p.under(sample.covariates)
    here = here.map(lambda values: np.broadcast_to(values, rows.low.shape))
    family, _ = with_cause(here.family, here.family.cause_names[0])
    exact, grouped = np.flatnonzero(rows.kinds["failure"]), np.flatnonzero(rows.kinds["left"] | rows.kinds["interval"])
    axis = family.axis
    ends = axis.finite(axis.position(rows.low[grouped])), axis.position(rows.high[grouped])
    shares = np.exp(
        [
            np.r_[
                family.log_share(cause, NUMPY, axis.position(rows.low[exact]), here.take(exact)),
                family.log_share_between(cause, NUMPY, *ends, here.take(grouped)),
            ]
            for cause in family.cause_names
        ]
    ).T
    failed, names = np.r_[exact, grouped], [*family.cause_names, None]
    known = np.nan_to_num((1 - masked) * shares / shares.sum(axis=1, keepdims=True))  # a life of zero has no cause
    chances = np.column_stack([known, np.maximum(1 - known.sum(axis=1), 0)])
    counts = rng.multinomial(rows.count[failed].astype(int), chances)
    return sample.split_by_cause({(int(failed[i]), names[j]): int(counts[i, j]) for i, j in np.argwhere(counts)})
