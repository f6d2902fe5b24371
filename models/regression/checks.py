"""What a sample must have for a formula, or a set of causes, to be estimated from it."""

import re
from collections.abc import Container, Iterable

import numpy as np

from lifezoo.models.basics import validation
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.builders.competing import Competing
from lifezoo.models.regression.family import Regression, base_of
from lifezoo.models.samples.conditions import StepStress
from lifezoo.models.samples.sample import Sample
from lifezoo.models.tree import Family


def check_sample(family: Family, sample: Sample, known: Container[str]) -> None:
    if isinstance(causes := base_of(family), Competing) and sample.causes is not None:
        for cause in set(sample.causes) - {None}:
            causes.check_cause(cause)
    if not isinstance(family, Regression):
        return
    features, count, last = family.features(sample), len(family.coefficients), sample.rows.shown
    begun = np.vstack([0 * last, features[family.levels * count :]]) < np.where(
        sample.rows.high < np.inf, sample.rows.high, last
    )
    columns = features[: family.levels * count].reshape(family.levels, count, -1).swapaxes(0, 1)[:, begun]
    by_name = dict(zip(family.coefficients, columns, strict=True))
    for predictor in family.predictors:
        for term, levels in zip(predictor.formula.terms, predictor.levels, strict=True):
            if levels and len(levels) == 1:
                raise LifezooError(
                    f"{term.text} never varies: it is {levels[0]} in every row. Leave it out of the formula."
                )
        free = [name for name in predictor.names if name not in known]
        if not free:
            continue
        matrix = np.array([by_name[name] for name in free]).T
        triangle = np.asarray(np.linalg.qr(matrix / (np.linalg.norm(matrix, axis=0) + 1e-300), mode="r"))
        for i, name in enumerate(free):
            if i < len(triangle) and abs(triangle[i, i]) > 1e-9:
                continue
            label = family.coefficients[name][1].label
            cure = f'Leave it out of the formula, or give its coefficient a known value: priors={{"{name}": value}}.'
            if not np.ptp(by_name[name]):
                raise LifezooError(f"{label} never varies in this sample, so its effect cannot be estimated. {cure}")
            mix = np.linalg.lstsq(triangle[:i, :i], triangle[:i, i])[0]
            others = [
                family.coefficients[n][1].label for n, weight in zip(free, mix, strict=False) if abs(weight) > 1e-7
            ]
            raise LifezooError(
                f"{label} is collinear with {' and '.join(others)}, so their effects cannot be told apart. {cure}"
            )


def without_failures(family: Family, sample: Sample, free: Iterable[str]) -> str:
    """A sentence about the groups and causes that have a parameter of their own, but no failure. Or nothing."""
    free, failed, found = set(free), ~sample.rows.kinds["right"], []
    if isinstance(causes := base_of(family), Competing) and sample.causes is not None:
        for cause, names in causes.child_labels.items():
            own = tuple(name for inner, name in names.items() if inner not in causes.shared)
            if (
                cause not in set(sample.causes)
                and None not in set(sample.causes[failed])
                and any(n.startswith(own) for n in free)
            ):
                found.append(f"from the cause {cause!r}")
    if isinstance(family, Regression):
        for predictor in family.predictors:
            for term, levels in zip(predictor.formula.terms, predictor.levels, strict=True):
                if levels and free >= set(predictor.names):
                    seen = set(map(validation.label, set(sample.covariate(term.covariates[0])[failed])))
                    found += [f"in the group {term.covariates[0]} = {level}" for level in levels if level not in seen]
    return f"There is no failure {' or '.join(dict.fromkeys(found))}." if found else ""


def cautions(family: Family, sample: Sample) -> list[str]:
    """What may be a slip in the way that a model uses the covariates."""
    if isinstance(family, Regression):
        used = (term for formula in family.formulas for term in formula.terms)
        return [
            f"{term.text} takes degrees Celsius. For kelvin, write arrhenius({term.covariates[0]} - 273.15)."
            for term in used
            if re.fullmatch(r"(?i)arrhenius\(`?([^-]*kelvin[^-]*|.*\(K\))`?\)", term.text)
        ]
    values = {name: set(sample.covariate(name)) for name in sample.covariate_names}
    pooled = [name for name, seen in values.items() if len(seen) > 1 or isinstance(next(iter(seen)), StepStress)]
    if not pooled:
        return []
    scale = next(iter(family.time_scales), family.parameters[-1])
    terms = " + ".join(name if name.isidentifier() else f"`{name}`" for name in pooled)
    return [
        f"The sample's {' and '.join(pooled)} {'vary' if pooled[1:] else 'varies'}, but the model has no formula, so "
        f'all units are pooled. Pass formula="{scale} ~ {terms}", or "{scale} ~ 1" if pooling is meant.'
    ]
