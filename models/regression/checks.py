"""What a sample must have for a formula, or a set of causes, to be estimated from it."""

import re
import unicodedata
from collections.abc import Container, Iterable

import numpy as np

from lifezoo.models.basics import validation
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.basics.words import letters_of
from lifezoo.models.builders.base import with_cause
from lifezoo.models.numerics.arrays import Array
from lifezoo.models.regression.formula import Formula
from lifezoo.models.regression.parameter_map import ParameterMap
from lifezoo.models.regression.predictors import Linear
from lifezoo.models.samples.conditions import StepStress
from lifezoo.models.samples.sample import Sample


def check_sample(mapping: ParameterMap, sample: Sample, known: Container[str]) -> None:
    if mapping.family.cause_names and sample.causes is not None:
        for cause in set(sample.causes) - {None}:
            with_cause(mapping.family, cause)
    if not mapping.formulas:
        return
    for effect in (effect for effect in mapping.effects if len(effect.groups) < 2 and effect.spread not in known):
        raise LifezooError(
            f"{effect.grouping} has one group, so nothing shows how groups differ. Leave its effect out."
        )
    columns, starts = mapping.by_level(mapping.features(sample))
    rows = sample.rows
    begun = starts < np.where(rows.kinds["right"], rows.low, rows.high)
    by_label = dict(zip(mapping.coefficients, columns.swapaxes(0, 1)[:, begun], strict=True))
    for predictor in mapping.linear.values():
        for term, levels in predictor.levels.items():
            if len(levels) == 1:
                raise LifezooError(
                    f"{term.text} never varies: it is {levels[0]} in every row. Leave it out of the formula."
                )
        if free := [label for label in predictor.columns if label not in known]:
            _check_rank(predictor, free, np.array([by_label[label] for label in free]).T)


def _check_rank(predictor: Linear, free: list[str], matrix: Array) -> None:
    """Refuse the first column that the earlier ones already span. It leaves a zero on the diagonal of R in QR."""
    triangle = np.asarray(np.linalg.qr(matrix / (np.linalg.norm(matrix, axis=0) + 1e-300), mode="r"))
    shown = [predictor.columns[label].label for label in free]
    for i, label in enumerate(free):
        if i < len(triangle) and abs(triangle[i, i]) > 1e-9:
            continue
        cure = f'Leave it out of the formula, or give its coefficient a known value: priors={{"{label}": value}}.'
        if not np.ptp(matrix[:, i]):
            raise LifezooError(f"{shown[i]} never varies in this sample, so its effect cannot be estimated. {cure}")
        mix = np.linalg.lstsq(triangle[:i, :i], triangle[:i, i])[0]
        others = " and ".join(name for name, weight in zip(shown, mix, strict=False) if abs(weight) > 1e-7)
        raise LifezooError(f"{shown[i]} is collinear with {others}, so their effects cannot be told apart. {cure}")


def without_failures(mapping: ParameterMap, sample: Sample, free: Iterable[str]) -> str:
    """A sentence about the groups and causes that have a parameter of their own, but no failure. Or nothing."""
    free, failed, found = set(free), ~sample.rows.kinds["right"], []
    if sample.causes is not None and all(sample.causes[failed]):
        for cause in (cause for cause in mapping.family.cause_names if cause not in set(sample.causes)):
            if any(mapping.family.cause_of(mapping.parameter_table[label].path) == cause for label in free):
                found.append(f"from the cause {cause!r}")
    for predictor in mapping.linear.values():
        for term, levels in predictor.levels.items() if free >= set(predictor.columns) else ():
            seen = set(sample.covariate(term.covariates[0])[failed])
            if any(isinstance(value, StepStress) for value in seen):
                continue  # `one_sided` knows at which step each failure came
            seen = set(map(validation.label, seen))
            found += [f"in the group {term.covariates[0]} = {level}" for level in levels if level not in seen]
    return f"There is no failure {' or '.join(dict.fromkeys(found))}." if found else ""


def one_sided(mapping: ParameterMap, sample: Sample, free: Iterable[str]) -> list[str]:
    """The coefficients of a scale that the data bound on one side only, however the conditions are coded.

    They can move so that the life of every failure stays as it is, while those of suspended units only grow, and those
    of left-censored ones only shrink. That is a linear programme (Silvapulle and Burridge 1986).
    """
    from scipy.linalg import null_space
    from scipy.optimize import linprog

    if not mapping.formulas or not sample.failures:
        return []
    rows, free, found = sample.rows, set(free), []
    columns, starts = mapping.by_level(mapping.features(sample))
    begun = starts < np.where(rows.kinds["right"], rows.low, rows.high)
    reached = np.vstack([starts[1:], np.full(len(rows.low), np.inf)]) >= rows.low
    for name, predictor in mapping.linear.items():
        labels = [label for label in predictor.columns if label in free]
        if not labels or not mapping.stretches_time(name):
            continue
        failed, cause = ~rows.kinds["right"], mapping.family.cause_of(predictor.parameter.path)
        if cause is not None and sample.causes is not None:
            failed = failed & ((sample.causes == cause) | ~sample.causes.astype(bool))
        x = columns[:, [list(mapping.coefficients).index(label) for label in labels]].swapaxes(1, 2)
        x = x / np.abs(x).max(axis=(0, 1))
        held, early = begun & reached & failed & ~rows.kinds["left"], begun & failed & rows.kinds["left"]
        directions = null_space(np.linalg.qr(x[held], mode="r"), 1e-9) if held.any() else np.eye(len(labels))
        if not directions.size:
            continue
        gains = np.unique(np.vstack([x[begun & ~held & ~early], -x[early]]), axis=0) @ directions
        best = linprog(-gains.sum(axis=0), -gains, np.full(len(gains), 1e-12), bounds=(-1, 1))
        if best.success and best.fun < -1e-6:
            moved = [label for label, step in zip(labels, directions @ best.x, strict=True) if abs(step) > 1e-7]
            found += [label for label in moved if label != predictor.intercept] or moved
    return found


def with_names_in(formulas: Iterable[Formula], sample: Sample) -> Sample:
    """The sample, in which a column such as "Temp (°C)" has the name `temp` if that is what a formula calls it."""

    def loosely(name: str) -> str:
        return letters_of(unicodedata.normalize("NFKC", re.sub(r"\(.*?\)|\[.*?\]", "", name)).casefold())

    used = {name for formula in formulas for name in formula.covariates}
    for name in sorted(used - set(sample.covariate_names)):
        similar = [other for other in sample.covariate_names if loosely(other) == loosely(name) and other not in used]
        if len(similar) == 1:
            sample = sample.renamed(similar[0], name)
    return sample
