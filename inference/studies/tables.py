"""The figures of a study, each with its Monte Carlo standard error."""

import itertools
import re
from collections import Counter

import numpy as np
import pandas as pd

from lifezoo.inference.studies.columns import applies
from lifezoo.inference.studies.design import Design
from lifezoo.inference.studies.replication import Batch
from lifezoo.models.numerics.arrays import Array, quiet

_KEYS = ["scheme", "prior", "quantity", "estimator"]
_MEANS = ["mean", "bias", "mse", "risk", "length", "coverage"]


@quiet
def _mean_and_error(values: Array) -> tuple[float, float]:
    values = values[~np.isnan(values)]
    if len(values) < 2:
        return float(values[0]) if len(values) else np.nan, np.nan
    return float(values.mean()), float(values.std(ddof=1) / np.sqrt(len(values)))


@quiet
def figures(design: Design, batches: list[Batch]) -> pd.DataFrame:
    rows = []
    for number, scheme in enumerate(design.schemes):
        values = np.concatenate([batch.values for batch in batches if batch.scheme == number])
        labels = itertools.product(design.priors, design.items, design.estimators)
        for label, cell in zip(
            labels, values.reshape(len(values), -1, values.shape[-1]).transpose(1, 2, 0), strict=True
        ):
            item = design.items[label[1]]
            if label[-1] not in design.shown or not applies(label[-1].method, item):
                continue
            estimate, error, loss, length, covered, failed, unreliable = cell
            means, errors = zip(*map(_mean_and_error, (estimate, error, error**2, loss, length, covered)), strict=True)
            rows.append(
                [
                    scheme,
                    *label[:-1],
                    label[-1].label_for(item),
                    *means,
                    int(failed.sum()),
                    int(unreliable.sum()),
                    *errors,
                ]
            )
    return pd.DataFrame(rows, columns=[*_KEYS, *_MEANS, "failed", "unreliable", *(f"{name}_se" for name in _MEANS)])


def troubles(design: Design, batches: list[Batch]) -> pd.DataFrame:
    """What went wrong and how often. Messages that differ only in the counts of a sample are joined."""
    counts: Counter[tuple[str, str, str]] = Counter()
    for batch in batches:
        for (prior, reason), count in sorted(batch.reasons.items()):
            general = re.sub(r" \([\d,]+ failures?( \(.*?\))?, [^)]*\)", "", reason)
            counts[list(design.schemes)[batch.scheme], prior, general] += count
    return pd.DataFrame(
        [(*key, count) for key, count in counts.items()], columns=["scheme", "prior", "reason", "count"]
    )
