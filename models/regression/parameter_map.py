"""The map from a model's own parameters to the law of each row of its sample."""

from collections.abc import Container, Iterable, Mapping, Sequence
from copy import copy
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from lifezoo.models.basics import validation
from lifezoo.models.basics.display import joined
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.builders.base import require_lifetimes
from lifezoo.models.builders.stepped import stepped
from lifezoo.models.families.catalogue import as_family
from lifezoo.models.numerics.arrays import Array, Tensor, distinct_columns
from lifezoo.models.regression.design import Design
from lifezoo.models.regression.formula import MAX_COEFFICIENTS, Formula, formulas
from lifezoo.models.regression.predictors import Constant, Linear, Span
from lifezoo.models.regression.stand_ins import StandIn
from lifezoo.models.samples.conditions import Conditions, NewGroup, StepStress
from lifezoo.models.samples.sample import Sample
from lifezoo.models.tree import Family, Parameterized, Values
from lifezoo.models.tree.parameter import Parameter

Groups: TypeAlias = Sequence[tuple[Conditions, int]]
"""The conditions and the number of rows of each part of a sample, or of a plan."""


class ParameterMap(Parameterized):
    """A family with a predictor for each of its parameters. With no formula, all of them are constant.

    The features of a row are its columns at each level of its stress, and then the times of the changes.
    """

    def __init__(
        self, family: Family, formulas: Sequence[Formula] = (), groups: Groups = (), used: Container[str] = ()
    ) -> None:
        """Where a scale and its alias differ by row, as the Weibull's do under a formula for its shape, only one of
        them can be a parameter: the alias, if it is `used`.
        """
        self.family, self.formulas, self.axis = family, tuple(formulas), family.axis
        self.covariates = list(dict.fromkeys(name for formula in formulas for name in formula.covariates))
        self.fixed_covariates = list(dict.fromkeys(name for each in formulas for name in each.fixed_covariates))
        self.linear: dict[str, Linear] = {}
        """The predictor of each parameter that has a formula."""
        self.coefficients: dict[str, Linear] = {}
        """The predictor of each coefficient, in the order of the features."""
        self.spans: dict[str, Span] = {}
        self.levels = 1
        """The most levels that the stress of any row goes through."""
        if formulas:
            self._read_formulas(groups)
        self.effects = [effect for each in self.linear.values() for effect in each.effects]
        self.predictors = [self._predictor(name, used) for name in family.parameters]
        self._declare(record for predictor in self.predictors for record in predictor.records(self.spans))
        self.stand_ins: dict[str, StandIn] = {}
        self._added: tuple[str, ...] = ()
        """The parameters that only the priors bring."""
        self._bare: ParameterMap | None = None
        self._widened = family

    @property
    def bare(self) -> "ParameterMap":
        """Without what the priors bring."""
        return self._bare or self

    def widened(self, stand_ins: Sequence[StandIn], hyperparameters: Sequence[Parameter]) -> "ParameterMap":
        """The bare map with stand-ins in place of some parameters, and with hyperparameters."""
        if not stand_ins and not hyperparameters:
            return self.bare
        new, added = copy(self.bare), [*hyperparameters, *(each.record for each in stand_ins)]
        if len(replaced := {each.replaced for each in stand_ins}) < len(stand_ins):
            raise LifezooError(f"{joined([s.record.label for s in stand_ins])} set the same parameter. Keep one prior.")
        # An intercept is worked out before the coefficients that are counted from it.
        order = sorted(stand_ins, key=lambda each: self.bare.names.index(each.replaced))
        owner = copy(self.family)  # with no formula the values are the family's, so a copy of it lists the additions
        vars(owner)["_map"] = new
        vars(new).update(_bare=self.bare, _added=tuple(record.label for record in added), _widened=owner)
        new.stand_ins = {each.record.label: each for each in order}
        for each in (new,) if self.formulas else (new, owner):
            vars(each).pop("names", None)
            Parameterized._declare(each, [*self.bare.parameter_table.values(), *added])  # noqa: SLF001
            each.parameters = tuple(name for name in each.parameters if name not in replaced)
        return new

    def derived(self, p: Values) -> Values:
        """With the parameters that follow from stand-ins."""
        for each in self.stand_ins.values():
            p = p.with_log(each.replaced, each.stored(self, p.with_log(each.replaced, 0.0)))
        return p

    @property
    def is_explicit(self) -> bool:
        """Whether each row's law follows from the parameters as they stand, with no random effect or stand-in."""
        return not self.effects and not self.stand_ins

    @property
    def replaced(self) -> set[str]:
        """The parameters that follow from stand-ins, with their aliases."""
        names = {each.replaced for each in self.stand_ins.values()}
        return names | set(filter(None, map(self.partner, names)))

    def _read_formulas(self, groups: Groups) -> None:
        modelled = [formula.parameter for formula in self.formulas]
        self.family.check_names(modelled)
        if len(set(modelled)) < len(modelled):
            raise LifezooError(f"There are two formulas for {max(modelled, key=modelled.count)}. Join their terms.")
        known = list(dict.fromkeys(name for given, _ in groups for name in given))
        if unknown := [name for name in self.covariates if name not in known]:
            has = f"Its covariates are: {', '.join(known)}." if known else "Give it by covariates= or sample.at(…)."
            raise LifezooError(f"The formula uses {unknown[0]}, but the sample has no such covariate. {has}")
        self._check_steps(given for given, _ in groups)
        design = Design.of(self.covariates, groups)
        self.levels = design.shape[0]
        for name, formula in zip(modelled, self.formulas, strict=True):
            self.linear[name] = Linear(self.family.parameter_table[name], formula, design.table)
        self.coefficients = {label: each for each in self.linear.values() for label in each.columns}
        if (count := sum(len(each.columns) for each in self.linear.values())) > MAX_COEFFICIENTS:
            raise LifezooError(f"The formulas have {count} coefficients, and the limit is {MAX_COEFFICIENTS}.")
        cure = "Give equal rows once, with a count, or use fewer terms."
        validation.product("coefficients × steps × rows", count, *design.shape, most=2 * 10**8, cure=cure)
        distinct = distinct_columns(self._columns(design).reshape(count, -1))[0]
        for label, x in zip(self.coefficients, distinct, strict=False):  # labels that collide are refused next
            self.spans[label] = Span(float(x.mean()), float(x.std() or abs(x[0]) or 1))

    def _predictor(self, name: str, used: Container[str]) -> Constant | Linear:
        table, alias = self.family.parameter_table, self.family.partner(name)
        if linear := self.linear.get(name) or self.linear.get(alias or name):
            return linear
        if alias is None:
            return Constant((table[name],))
        if self.linear:
            steady = [n for n in self.family.parameters if not {n, self.family.partner(n)} & set(self.linear)]
            try:
                Values(self.family, dict.fromkeys(steady, 1.0)).log(alias)
            except AttributeError:  # the alias depends on a parameter that has a formula
                return Constant((replace(table[alias if alias in used else name], partner=None, is_alias=False),))
        return Constant((table[name], table[alias]))

    def stretches_time(self, name: str) -> bool:
        """Whether a parameter of the family is a scale of time, or the alias of one."""
        return any(self.family.parameter_table[n].time_power for n in (name, self.family.partner(name) or name))

    def is_length(self, name: str) -> bool:
        """Whether a parameter of the model is a location on the whole line, or a coefficient of one."""
        record = self.coefficients[name].parameter if name in self.coefficients else self.parameter_table[name]
        return record.in_units and record.domain.real

    def _check_steps(self, groups: Iterable[Conditions]) -> None:
        changing = {name for given in groups for name, value in given.items() if isinstance(value, StepStress)}
        for formula in self.formulas:
            if names := changing.intersection(name for names in formula.groupings for name in names):
                raise LifezooError(f"{min(names)} changes in steps, so it cannot name the groups of a random effect.")
            if changing & set(formula.covariates):
                require_lifetimes(self.family, "A step stress", "Choose a lifetime family, such as lz.Weibull.")
            if (names := changing & set(formula.covariates)) and not self.stretches_time(formula.parameter):
                raise LifezooError(
                    f"{min(names)} changes in steps, and cumulative exposure lets it act only on a scale of time, "
                    f"not on {formula.parameter}."
                )

    def __repr__(self) -> str:
        return f"{self.family!r} with {'; '.join(map(str, self.formulas))}" if self.formulas else repr(self.family)

    @property
    def key(self) -> tuple[object, ...]:
        sizes = (len(effect.groups) for effect in self.effects)
        return self.family.key, self.levels, self.parameters, *sizes, *self.stand_ins, *map(self.is_real, self._added)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ParameterMap) and self.key == other.key

    def __hash__(self) -> int:
        return hash(self.family)

    @property
    def owner(self) -> "Family | ParameterMap":
        """Whose the model's values are. With no formula they are the family's, and so describe a population."""
        return self if self.formulas else self._widened

    @property
    def is_plain(self) -> bool:
        return self.family.is_plain and not self.formulas and not self._added

    @property
    def single_peaked(self) -> bool:
        """A formula on a scale of time adds no peak to the likelihood, unless the stress changes in steps."""
        return self.family.single_peaked and all(map(self.stretches_time, self.linear)) and self.levels == 1

    def feeding(self, names: Iterable[str]) -> list[str]:
        """The model's labels on which these parameters of the family depend."""
        return [label for name in names for label in (self.linear[name].columns if name in self.linear else [name])]

    def is_factor(self, covariate: str) -> bool:
        """Whether its values are labels of groups, with nothing between them."""
        factors = (term for each in self.linear.values() for term in each.levels)
        return covariate not in self.fixed_covariates or any(covariate in term.covariates for term in factors)

    def baseline(self, name: str) -> str | None:
        """The model's parameter that sets the size of one of the family's: itself, or its intercept."""
        if name in self.linear:
            return self.linear[name].intercept
        return name if name in self.names and name not in self.coefficients else None

    @property
    def confounded_sets(self) -> list[tuple[str, ...]]:
        return [tuple(self.baseline(name) or "" for name in names) for names in self.family.confounded_sets]

    def log_from_partner(self, name: str, p: Values) -> Tensor:
        return Values(self.family, p.logs, p.exact, p.xp).log(name)

    def check_names(self, names: Iterable[str], *, complete: bool = False) -> None:
        for name in (names := list(names)):
            if name in self.family.names and name not in self.names:
                raise LifezooError(
                    f"{name} depends on the covariates. The parameters are: {', '.join(self.names)}. "
                    f"For {name} under one condition, use {self.example_of_at}."
                )
        super().check_names(names, complete=complete)

    def at(self, values: Mapping[str, float]) -> Values:
        return self.derived(super().at(values) if self.formulas else self.owner.at(values))

    @property
    def example_of_at(self) -> str:
        """The call that chooses a condition, for a message."""
        known = ", ".join(f"{name}=…" for name in self.covariates)
        new = ", ".join(
            f"{name}={'…' if name in self.fixed_covariates else 'lz.NewGroup()'}" for name in self.covariates
        )
        if self.effects:
            return f"fit.at({known}) for a group that was seen, or fit.at({new}) for a new one"
        return f"fit.at({known})"

    def _columns(self, design: Design) -> Array:
        return np.concatenate([each.matrix(design.table, design.shape) for each in self.linear.values()])

    def _features(self, groups: Groups) -> Array:
        design = Design.of(self.fixed_covariates, groups)
        return np.vstack([*self._columns(design).swapaxes(0, 1), design.changes])

    @property
    def feature_count(self) -> int:
        return self.levels * (len(self.coefficients) + 1) - 1

    def features(self, sample: Sample) -> Array:
        """An array (features, rows), in the order of `sample.rows`."""
        if not self.formulas:
            return np.zeros((0, len(sample.rows.low)))
        ends = np.cumsum([size for _, size in sample.groups])
        pieces = iter(np.split(self._features(sample.groups), ends[:-1], axis=1))
        return sample.by_row(lambda _: next(pieces))

    def group_numbers(self, sample: Sample) -> Array:
        """For each random effect, the group of each row: an array (effects, rows)."""
        if not self.effects:
            return np.zeros((0, len(sample.rows.low)), int)
        return sample.by_row(
            lambda part: np.array([e.numbers(part.covariates, len(part.rows.low)) for e in self.effects])
        )

    def effects_in(self, p: Values, numbers: Sequence[Array] | Array) -> dict[str, Array]:
        """From values that hold the effects, those of the rows with these group numbers."""
        found = {}
        for effect, rows in zip(self.effects, numbers, strict=True):
            present, index = np.unique(rows, return_inverse=True)
            if any(effect.key(number) not in p.logs for number in present):
                raise LifezooError(
                    f"This cannot be worked out for one group of {effect.grouping}. Use {self.example_of_at}."
                )
            found[effect.label] = np.array([p.logs[effect.key(number)] for number in present])[index]
        return found

    def with_new_effects(self, p: Values, rng: np.random.Generator) -> Values:
        """The same values with a fresh effect for every group, and for a new one."""
        logs = dict(p.logs)
        for effect in self.effects:
            spread = p[effect.spread]
            drawn = spread * rng.standard_normal((len(effect.groups) + 1, *np.shape(spread)))
            logs |= {effect.key(number): each for number, each in enumerate(drawn, -1)}
        return Values(p.owner, logs, p.exact, p.xp, p.exact_gaps) if self.effects else p

    def by_level(self, features: Array) -> tuple[Array, Array]:
        """The columns (levels, coefficients, rows) in `features`, and when each level begins in each row."""
        count, rows = self.levels * len(self.coefficients), features.shape[1]
        return features[:count].reshape(self.levels, len(self.coefficients), rows), np.vstack(
            [np.full(rows, self.family.axis.lowest), features[count:]]
        )

    def at_features(self, features: Sequence[Tensor] | Array, p: Values, effects: Mapping[str, Tensor] = {}) -> Values:
        """The family's values, as far as `p` has what they depend on. Features broadcast against `p`.

        A random effect that is not among the `effects` is zero, as for a typical group.
        """
        if not self.formulas:
            return p
        count = len(self.coefficients)
        levels = (len(features) + 1) // (count + 1)
        laws = [Values(self.family, {}, xp=p.xp) for _ in range(levels)]
        for level, law in enumerate(laws):
            columns = {label: features[level * count + i] for i, label in enumerate(self.coefficients)} | dict(effects)
            for predictor in self.predictors:
                predictor.fill_in(law, columns, p)
        return stepped(laws, [features[i] for i in range(levels * count, len(features))])

    def features_under(self, conditions: Conditions, rows: int = 1) -> Array:
        self._check_steps([conditions])
        for name in self.fixed_covariates:
            if name not in conditions:
                raise LifezooError(f"The condition needs a value of {name}.")
            if isinstance(conditions[name], NewGroup):
                raise LifezooError(f"lz.NewGroup() is for a random effect, as in (1 | {name}). Here {name} is fixed.")
        return self._features([(conditions, rows)])

    def under(self, conditions: Conditions, p: Values) -> Values:
        if not self.formulas:
            return p
        if missing := [name for name in self.covariates if name not in conditions]:
            raise LifezooError(
                f"The answer depends on {' and '.join(missing)}. Say under which condition: {self.example_of_at}."
            )
        rows = max((len(value) for value in conditions.values() if isinstance(value, np.ndarray)), default=0)
        features = self.features_under(conditions, rows or 1)
        effects = self.effects_in(p, [effect.numbers(conditions, rows or 1) for effect in self.effects])
        if not rows:
            features, effects = features[:, 0], {label: each[0] for label, each in effects.items()}
        found = self.at_features(features, p, effects)
        shape = found.family.value_shape(found)
        return found.map(lambda values: np.broadcast_to(values, shape))

    def law_lines(self, used: Iterable[str]) -> list[str]:
        lines = self.family.law_lines([*used, *self.linear]) + [each.law_line() for each in self.linear.values()]
        if self.levels > 1:
            lines.append(r"x/<scale> &\to \textstyle\sum_j (\text{time at level } j)/<scale>_j")
        return lines


def as_map(family: object, formula: object = None, groups: Groups | None = None, given: object = None) -> ParameterMap:
    """The map of a family under a formula, with the levels that these groups have. `given` is priors or values.

    The `family` of a model that has a formula is its map, which keeps that formula unless another is given.
    """
    held = family if isinstance(family, ParameterMap) else getattr(family, "__dict__", {}).get("_map")
    mapping = held or ParameterMap(as_family(family))
    chosen = mapping.formulas if formula is None else formulas(formula)
    if groups is None or not chosen:
        return mapping
    used = [*mapping.parameters, *(given if isinstance(given, Mapping) else ())]
    return ParameterMap(mapping.family, chosen, groups, used)
