"""What a sample must have for a formula, or a set of causes, to be estimated from it."""

import re
from collections.abc import Container, Iterable

import numpy as np

from lifezoo.models.basics import validation
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.builders.base import with_cause
from lifezoo.models.numerics.arrays import Array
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
            seen = set(map(validation.label, set(sample.covariate(term.covariates[0])[failed])))
            found += [f"in the group {term.covariates[0]} = {level}" for level in levels if level not in seen]
    return f"There is no failure {' or '.join(dict.fromkeys(found))}." if found else ""


def cautions(mapping: ParameterMap, sample: Sample) -> list[str]:
    """What may be a slip in the way that a model uses the covariates."""
    if mapping.formulas:
        used = (term for formula in mapping.formulas for term in formula.terms)
        return [
            f"{term.text} takes degrees Celsius. For kelvin, write arrhenius({term.covariates[0]} - 273.15)."
            for term in used
            if re.fullmatch(r"(?i)arrhenius\(`?([^-]*kelvin[^-]*|.*\(K\))`?\)", term.text)
        ]
    values = {name: set(sample.covariate(name)) for name in sample.covariate_names}
    pooled = [name for name, seen in values.items() if len(seen) > 1 or isinstance(next(iter(seen)), StepStress)]
    if not pooled:
        return []
    scale = next(iter(mapping.time_scales), mapping.parameters[-1])
    terms = " + ".join(name if name.isidentifier() else f"`{name}`" for name in pooled)
    return [
        f"The sample's {' and '.join(pooled)} {'vary' if pooled[1:] else 'varies'}, but the model has no formula, so "
        f'all units are pooled. Pass formula="{scale} ~ {terms}", or "{scale} ~ 1" if pooling is meant.'
    ]
