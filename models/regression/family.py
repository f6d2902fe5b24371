"""A family whose parameters follow formulas. Its own parameters are the coefficients, and those left over."""

import operator
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import reduce
from typing import NamedTuple

import numpy as np

from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.builders.stepped import stepped
from lifezoo.models.numerics.arrays import Array, Ops, Tensor, distinct_columns
from lifezoo.models.priors import Beta, Flat, Normal, Uniform
from lifezoo.models.priors.base import Continuous, FromData, Prior
from lifezoo.models.priors.continuous import Centred
from lifezoo.models.priors.foreign import from_foreign, is_foreign
from lifezoo.models.regression.design import Design
from lifezoo.models.regression.formula import MAX_COEFFICIENTS, Formula, Predictor, formulas
from lifezoo.models.samples.conditions import Conditions, StepStress
from lifezoo.models.samples.sample import Sample
from lifezoo.models.tree import Family, Values
from lifezoo.models.tree.parameter import REAL, Parameter, Role


class Span(NamedTuple):
    """Of one column, over the distinct conditions of the test."""

    mean: float
    sd: float


class Regression(Family):
    """The log of a positive parameter, or a real one itself, is a linear function of the covariates.

    The features of a row are its columns at each level of its stress, and then the times of the changes.
    """

    checked_when_made = True

    def __init__(
        self,
        base: Family,
        formulas: Sequence[Formula],
        groups: Sequence[tuple[Conditions, int]],
        used: Container[str] = (),
    ) -> None:
        """`groups` has the conditions and the number of rows of each part of a sample, or of a plan.

        Where a scale and its alias differ by row, as the Weibull's do under a formula for its shape, only one of
        them can be a parameter: the alias, if it is `used`.
        """
        self.base, self.formulas = base, tuple(formulas)
        modelled = [formula.parameter for formula in formulas]
        base.check_names(modelled)
        if len(set(modelled)) < len(modelled):
            raise LifezooError(f"There are two formulas for {max(modelled, key=modelled.count)}. Join their terms.")
        self.covariates = list(dict.fromkeys(name for formula in formulas for name in formula.covariates))
        known = list(dict.fromkeys(name for given, _ in groups for name in given))
        if unknown := [name for name in self.covariates if name not in known]:
            has = f"Its covariates are: {', '.join(known)}." if known else "Give it by covariates= or sample.at(…)."
            raise LifezooError(f"The formula uses {unknown[0]}, but the sample has no such covariate. {has}")
        self._check_steps(given for given, _ in groups)
        design = Design.of(self.covariates, groups)
        self.levels = design.shape[0]
        self.predictors = tuple(Predictor.over(formula, design.table) for formula in formulas)
        self.coefficients = {
            n: (each, c) for each in self.predictors for n, c in zip(each.names, each.columns, strict=True)
        }
        if len(self.coefficients) < len(labels := [name for each in self.predictors for name in each.names]):
            raise LifezooError(
                f"Two coefficients would both be called {max(labels, key=labels.count)}. Rename the covariate."
            )
        if len(self.coefficients) > MAX_COEFFICIENTS:
            raise LifezooError(
                f"The formulas have {len(self.coefficients)} coefficients, and the limit is {MAX_COEFFICIENTS}."
            )
        distinct = distinct_columns(self._columns(design).reshape(len(self.coefficients), -1))[0]
        self.spans = {
            name: Span(float(x.mean()), float(x.std() or abs(x[0]) or 1))
            for name, x in zip(self.coefficients, distinct, strict=True)
        }
        self._declare(self._records(used))

    def _records(self, used: Container[str]) -> Iterator[Parameter]:
        table, predictors = self.base.parameter_table, {each.parameter: each for each in self.predictors}
        steady = {
            name: np.ones(()) for name in self.base.parameters if not {name, table[name].partner} & set(predictors)
        }
        for name in self.base.parameters:
            record, alias = table[name], table[name].partner
            if predictor := predictors.get(name) or predictors.get(alias or name):
                modelled = table[predictor.parameter]
                for label in predictor.names:
                    default = self.coefficient_prior(label, modelled.default)
                    yield Parameter(label, REAL, default, role=Role.COEFFICIENT, path=modelled.path)
            elif alias is None:
                yield record
            else:
                try:
                    Values(self.base, steady).log(alias)
                except AttributeError:
                    yield replace(table[alias if alias in used else name], partner=None, is_alias=False)
                else:
                    yield from (record, table[alias])

    @property
    def is_plain(self) -> bool:
        return False

    def saved_form(self) -> Mapping[str, object]:
        return {"base": self.base, "formula": list(map(str, self.formulas))}

    def link(self, parameter: str) -> str:
        return self.base.parameter_table[parameter].domain.link

    def coefficient_prior(self, name: str, usual: object) -> object:
        """The default for a coefficient, from the `usual` prior of the parameter that its formula models.

        It is stated for covariates that are centred and scaled, so that their units and origins do not matter.
        """
        if isinstance(usual, FromData):
            return usual
        predictor, column = self.coefficients[name]
        link = self.link(predictor.parameter)
        if isinstance(usual, Prior) or is_foreign(usual):
            real = self.base.is_real(predictor.parameter)
            usual = usual.adapted(name, real) if isinstance(usual, Prior) else from_foreign(usual, name, real)
        centre, spread = usual.guess(not link) if isinstance(usual, Continuous) else (None, 1.0)
        if link == "logit" and isinstance(usual, Uniform | Beta):
            centre, spread = 0.0, 2.0
        if column.factors and (predictor.has_intercept or not column.indicator):
            # A life can change by a factor of thousands over the stresses of a test, but a shape by little.
            size = 5.0 if centre is None else spread
            return Normal(0, float(f"{size / (1 if column.indicator else self.spans[name].sd):.12g}"))
        if centre is None:
            return Flat()
        slopes = tuple(other for other in predictor.names if not self.coefficients[other][1].indicator)
        if column.factors or not slopes:
            return Normal(centre, spread)
        return Centred(centre, spread, slopes, tuple(self.spans[other].mean for other in slopes))

    def _stretches_time(self, formula: Formula) -> bool:
        table = self.base.parameter_table
        return any(table[name].time_power for name in (formula.parameter, self.base.partner(formula.parameter)) if name)

    def _check_steps(self, groups: Iterable[Conditions]) -> None:
        changing = {name for given in groups for name, value in given.items() if isinstance(value, StepStress)}
        for formula in self.formulas:
            if (names := changing & set(formula.covariates)) and not self._stretches_time(formula):
                raise LifezooError(
                    f"{min(names)} changes in steps, and cumulative exposure lets it act only on a scale of time, "
                    f"not on {formula.parameter}."
                )

    def __repr__(self) -> str:
        return f"{self.base!r} with {'; '.join(map(str, self.formulas))}"

    @property
    def built_in(self) -> bool:
        return self.base.built_in

    @property
    def key(self) -> tuple[object, ...]:
        return Regression, self.base.key, self.levels, self.parameters

    @property
    def single_peaked(self) -> bool:  # type: ignore[override]
        return self.base.single_peaked and all(map(self._stretches_time, self.formulas)) and self.levels == 1

    @property
    def native_density(self) -> str:
        return self.base.native_density

    def log_from_partner(self, name: str, p: Values) -> Tensor:
        return Values(self.base, p.logs, p.exact, p.xp).log(name)

    def check_names(self, names: Iterable[str], *, complete: bool = False) -> None:
        for name in (names := list(names)):
            if name in self.base.names and name not in self.names:
                raise LifezooError(
                    f"{name} depends on the covariates. The parameters are: {', '.join(self.names)}. "
                    f"For {name} under one condition, use {self._example}."
                )
        super().check_names(names, complete=complete)

    @property
    def _example(self) -> str:
        return f"fit.at({', '.join(f'{name}=…' for name in self.covariates)})"

    def _columns(self, design: Design) -> Array:
        return np.concatenate([each.matrix(design.table, design.shape) for each in self.predictors])

    def _features(self, groups: Sequence[tuple[Conditions, int]]) -> Array:
        design = Design.of(self.covariates, groups)
        return np.vstack([*self._columns(design).swapaxes(0, 1), design.changes])

    def features(self, sample: Sample) -> Array:
        """An array (features, rows), in the order of `sample.rows`."""
        sizes = [len(part.rows.low) for part in sample.parts]
        joined = self._features([(part.covariates, size) for part, size in zip(sample.parts, sizes, strict=True)])
        pieces = iter(np.split(joined, np.cumsum(sizes)[:-1], axis=1))
        return sample.by_row(lambda _: next(pieces))

    def at_features(self, features: Sequence[Tensor] | Array, p: Values) -> Values:
        """The base family's parameters, as far as `p` has the coefficients. Features broadcast against `p`."""
        count = len(self.coefficients)
        levels = (len(features) + 1) // (count + 1)
        laws = []
        for level in range(levels):
            columns = {name: features[level * count + i] for i, name in enumerate(self.coefficients)}
            logs, exact = ({n: v for n, v in held.items() if n not in columns} for held in (p.logs, p.exact))
            for each in self.predictors:
                if all(name in p.logs for name in each.names):
                    value = _linear([columns[n] for n in each.names], [p.logs[n] for n in each.names])
                    logs[each.parameter] = self.base.parameter_table[each.parameter].domain.from_link(p.xp, value)
            laws.append(Values(self.base, logs, exact, p.xp, p.exact_gaps))
        return stepped(laws, [features[i] for i in range(levels * count, len(features))])

    def under(self, conditions: Conditions, p: Values) -> Values:
        """The population under one condition; or that of each row, if the conditions hold arrays."""
        if missing := [name for name in self.covariates if name not in conditions]:
            raise LifezooError(
                f"The answer depends on {' and '.join(missing)}. Say under which condition: {self._example}."
            )
        self._check_steps([conditions])
        rows = max((len(value) for value in conditions.values() if isinstance(value, np.ndarray)), default=0)
        features = self._features([(conditions, rows or 1)])
        found = self.at_features(features if rows else features[:, 0], p)
        shape = found.family.value_shape(found)
        return found.map(lambda values: np.broadcast_to(values, shape))

    # Without a condition there is no one law, so these raise an error, unless the formulas use no covariate.
    def log_cumhaz(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        return self.base.log_cumhaz(xp, log_x, self.under({}, p))

    def log_hazard(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        return self.base.log_hazard(xp, log_x, self.under({}, p))

    def invert_cumhaz(self, xp: Ops, u: Tensor, p: Values) -> Tensor:
        return self.base.invert_cumhaz(xp, u, self.under({}, p))

    def log_mean(self, p: Values) -> Array:
        return self.base.log_mean(self.under({}, p))

    def law_lines(self, used: Iterable[str]) -> list[str]:
        lines = self.base.law_lines([*used, *(each.parameter for each in self.predictors)])
        for each in self.predictors:
            terms = (
                f"<{n}>" + rf" \cdot <{c.label}>" * bool(c.factors)
                for n, c in zip(each.names, each.columns, strict=True)
            )
            link = rf"\operatorname{{{self.link(each.parameter)}}} " * bool(self.link(each.parameter))
            lines.append(f"{link}<{each.parameter}> &= " + r" \\ &\quad + ".join(terms))
        exposure = r"x/<scale> &\to \textstyle\sum_j (\text{time at level } j)/<scale>_j"
        return lines + [exposure] * (self.levels > 1)


def _linear(columns: list[Tensor], coefficients: list[Tensor]) -> Tensor:
    if all(isinstance(x, np.ndarray) and x.shape[1:] == (1,) for x in columns):
        values = np.array(np.broadcast_arrays(*coefficients))
        if values.ndim == 2:  # rows by points, which is one product of matrices
            return np.hstack(columns) @ values
    return reduce(operator.add, map(operator.mul, columns, coefficients))


def under(p: Values, conditions: Conditions) -> Values:
    """The population under these conditions, which matter only to a regression."""
    return p.family.under(conditions, p) if isinstance(p.family, Regression) else p


def base_of(family: Family) -> Family:
    return family.base if isinstance(family, Regression) else family


def with_formula(
    family: Family, formula: object, groups: Sequence[tuple[Conditions, int]], given: object = None
) -> Family:
    """The family under a formula, or under the one that it has already, with the levels that these groups have.

    `given` is the priors or the values, by name.
    """
    if formula is None and not isinstance(family, Regression):
        return family
    chosen = family.formulas if isinstance(family, Regression) and formula is None else formulas(formula)
    return Regression(
        base_of(family), chosen, groups, [*family.parameters, *(given if isinstance(given, Mapping) else ())]
    )
