"""A family whose parameters follow formulas. Its own parameters are the coefficients, and those left over."""

import operator
from collections.abc import Container, Iterable, Mapping, Sequence
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.builders.stepped import stepped
from lifezoo.models.builders.threshold import is_threshold
from lifezoo.models.numerics.arrays import Array, Ops, Tensor, distinct_columns
from lifezoo.models.regression.design import Design
from lifezoo.models.regression.formula import MAX_COEFFICIENTS, Formula, Predictor, formulas
from lifezoo.models.samples.conditions import Conditions, StepStress
from lifezoo.models.samples.sample import Sample
from lifezoo.models.tree.family import Family, Values


class Span(NamedTuple):
    """Of one column, over the distinct conditions of the test."""

    mean: float
    sd: float


class Regression(Family):
    """The log of a positive parameter, or a real one itself, is a linear function of the covariates.

    The features of a row are its columns at each level of its stress, and then the times of the changes.
    """

    assembled = True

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
        if len(self.coefficients) > MAX_COEFFICIENTS:
            raise LifezooError(
                f"The formulas have {len(self.coefficients)} coefficients, and the limit is {MAX_COEFFICIENTS}."
            )
        distinct = distinct_columns(self._columns(design).reshape(len(self.coefficients), -1))[0]
        self.spans = {
            name: Span(float(x.mean()), float(x.std() or abs(x[0]) or 1))
            for name, x in zip(self.coefficients, distinct, strict=True)
        }
        by_parameter = {each.parameter: each.names for each in self.predictors}
        steady = {name: np.ones(()) for name in base.parameters if not {name, base.partner(name)} & set(modelled)}
        self._aliases = {alias: scale for alias, scale in base.other_names.items() if scale in steady}
        for alias, scale in list(self._aliases.items()):
            try:
                Values(base, steady).log(alias)
            except AttributeError:
                by_parameter[self._aliases.pop(alias)] = (alias if alias in used else scale,)
        self.parameters = tuple(
            own
            for name in base.parameters
            for own in by_parameter.get(name) or by_parameter.get(str(base.partner(name))) or [name]
        )
        self.proportions = tuple(name for name in base.proportions if name in self.parameters)
        self.real = (*self.coefficients, *base.real)
        self.scales = {name: power for name, power in base.scales.items() if name in self.names}

    def link(self, parameter: str) -> str:
        """What a formula is linear in: "log", "logit" for a proportion, or "" for the parameter itself."""
        if parameter in self.base.proportions:
            return "logit"
        return "" if parameter in self.base.real and not is_threshold(self.base, parameter) else "log"

    def _check_steps(self, groups: Iterable[Conditions]) -> None:
        changing = {name for given in groups for name, value in given.items() if isinstance(value, StepStress)}
        for formula in self.formulas:
            timed = {formula.parameter, self.base.partner(formula.parameter)} & set(self.base.scales)
            if (names := changing & set(formula.covariates)) and not timed:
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
        timed = all({f.parameter, self.base.partner(f.parameter)} & set(self.base.scales) for f in self.formulas)
        return self.base.single_peaked and timed and self.levels == 1

    @property
    def native_density(self) -> str:
        return self.base.native_density

    @cached_property
    def other_names(self) -> Mapping[str, str]:
        return self._aliases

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
                    if self.link(each.parameter) == "logit":
                        value = -p.xp.softplus(-value)
                    elif self.link(each.parameter) and each.parameter in self.base.real:
                        value = p.xp.exp(value)
                    logs[each.parameter] = value
            laws.append(Values(self.base, logs, exact, p.xp))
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
