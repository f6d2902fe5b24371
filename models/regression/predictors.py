"""How one parameter of a family follows from a model's own parameters: it is constant, or linear in covariates."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lifezoo.models.basics import validation
from lifezoo.models.basics.display import marked
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.numerics.arrays import Array, Tensor
from lifezoo.models.priors import Beta, Flat, Normal, Uniform
from lifezoo.models.priors.base import Continuous, FromData
from lifezoo.models.priors.continuous import Centred
from lifezoo.models.priors.foreign import from_foreign, is_foreign
from lifezoo.models.regression.effects import Effect
from lifezoo.models.regression.formula import MAX_COEFFICIENTS, Column, Formula, coded_columns
from lifezoo.models.regression.terms import Term
from lifezoo.models.tree import Parameter, Role, Values
from lifezoo.models.tree.parameter import REAL


class Span(NamedTuple):
    """Of one column, over the distinct conditions of the test."""

    mean: float
    sd: float


@dataclass(frozen=True)
class Constant:
    """The parameter is one of the model's own. A scale may come with its alias."""

    own: tuple[Parameter, ...]

    def records(self, spans: Mapping[str, Span]) -> list[Parameter]:
        return list(self.own)

    def fill_in(self, law: Values, columns: Mapping[str, Tensor], p: Values) -> None:
        """Give `law` this parameter, if `p` has what it depends on."""
        for theirs, ours in ((law.logs, p.logs), (law.exact, p.exact), (law.exact_gaps, p.exact_gaps)):
            theirs.update({record.label: ours[record.label] for record in self.own if record.label in ours})


class Linear:
    """The link of the parameter is a sum of columns, each times its coefficient."""

    def __init__(self, parameter: Parameter, formula: Formula, table: Mapping[str, Array]) -> None:
        """`table` has each covariate's values in the sample, which decide the levels of a factor."""
        self.parameter, self.formula = parameter, formula
        self.levels: dict[Term, tuple[str, ...]] = {}
        """The levels of each term that is a factor, in sorted order but for a chosen reference."""
        for term in (term for term in formula.terms if term.is_factor(table)):
            levels = list(map(validation.label, np.unique(table[term.covariates[0]])))
            if term.reference is not None:
                levels.remove(validation.choice(f"reference level of {term.covariates[0]}", term.reference, levels))
                levels.insert(0, term.reference)
            self.levels[term] = tuple(levels)
            if (count := len(self.levels[term])) > MAX_COEFFICIENTS:
                raise LifezooError(
                    f"{term.text} has {count:,} levels, and a model can have {MAX_COEFFICIENTS} coefficients."
                )
        self.columns: dict[str, Column] = {}
        """By the label of the coefficient."""
        for coded in coded_columns(formula.outline, tuple(len(self.levels.get(term, ())) for term in formula.terms)):
            terms = ((formula.terms[number], level) for number, level in coded)
            column = Column(tuple((term, None if i is None else self.levels[term][i]) for term, i in terms))
            if (label := f"{parameter.label}_{column.label}") in self.columns:
                raise LifezooError(f"Two coefficients of {formula} would both be called {label}. Rename the covariate.")
            self.columns[label] = column
        self.effects = [Effect(parameter, covariates, table) for covariates in formula.groupings]
        self.intercept = next((label for label, column in self.columns.items() if not column.factors), None)

    def records(self, spans: Mapping[str, Span]) -> list[Parameter]:
        defaults = {label: self.default_prior(label, self.parameter.default, spans) for label in self.columns}
        path = self.parameter.path
        coefficients = [Parameter(n, REAL, prior, role=Role.COEFFICIENT, path=path) for n, prior in defaults.items()]
        return [*coefficients, *(effect.record for effect in self.effects)]

    def is_baseline(self, label: str) -> bool:
        """Whether a coefficient sets the size of the parameter, as opposed to a change in it."""
        return label == self.intercept or (self.intercept is None and self.columns[label].indicator)

    def default_prior(self, label: str, usual: object, spans: Mapping[str, Span]) -> object:
        """That of a coefficient, from the `usual` one of the parameter.

        It is stated for covariates that are centred and scaled, so that their units and origins do not matter.
        """
        if isinstance(usual, FromData):
            return usual
        domain = self.parameter.domain
        usual = from_foreign(usual, label, domain.real) if is_foreign(usual) else usual
        usual = usual.adapted(label, domain.real) if isinstance(usual, Continuous) else usual
        centre, spread = usual.guess(not domain.link) if isinstance(usual, Continuous) else (None, 1.0)
        if (domain.squeezed and domain.is_narrowed) or (domain.link == "logit" and isinstance(usual, Uniform | Beta)):
            centre, spread = 0.0, 2.0
        if not self.is_baseline(label):
            if self.parameter.in_units and domain.real:  # no other prior is the same in every unit
                return Flat() if centre is None else Normal(0, spread / spans[label].sd)
            # A life can change by a factor of thousands over the stresses of a test, but a shape by little.
            size = 5.0 if centre is None else spread
            return Normal(0, float(f"{size / (1 if self.columns[label].indicator else spans[label].sd):.12g}"))
        if centre is None:
            return Flat()
        slopes = tuple(other for other, column in self.columns.items() if not column.indicator)
        if label == self.intercept and slopes:
            return Centred(centre, spread, slopes, tuple(spans[other].mean for other in slopes))
        return Normal(centre, spread)

    def matrix(self, table: Mapping[str, Array], shape: tuple[int, ...]) -> Array:
        """The columns at the covariates in `table`, whose arrays have this shape: an array (columns, *shape)."""
        values = {
            term: self._level_numbers(term, table) if term in self.levels else term.values(table)
            for term in self.formula.terms
        }
        found = np.ones((len(self.columns), *shape))
        for row, column in zip(found, self.columns.values(), strict=True):
            for term, level in column.factors:
                row *= values[term] if level is None else values[term] == self.levels[term].index(level)
        return found

    def _level_numbers(self, term: Term, table: Mapping[str, Array]) -> Array:
        distinct, index = np.unique(values := table[term.covariates[0]], return_inverse=True)
        name, levels = f"level of {term.covariates[0]}", self.levels[term]
        numbers = [levels.index(validation.choice(name, validation.label(value), levels)) for value in distinct]
        return np.array(numbers, int)[index].reshape(values.shape)

    def fill_in(self, law: Values, columns: Mapping[str, Tensor], p: Values) -> None:
        """A column that is None counts as zero. `columns` may hold random effects too, which are added."""
        if all(label in p.logs for label in self.columns):
            used = [label for label in self.columns if columns[label] is not None]
            linear = p.xp.sum_of_products([columns[n] for n in used], [p.logs[n] for n in used]) if used else 0.0
            linear = sum((columns[effect.label] for effect in self.effects if effect.label in columns), linear)
            law.logs[self.parameter.label] = self.parameter.domain.from_link(p.xp, linear)

    def law_line(self) -> str:
        terms = (
            marked(n) + (rf" \cdot {marked(column.label)}" if column.factors else "")
            for n, column in self.columns.items()
        )
        link = rf"\operatorname{{{self.parameter.domain.link}}} " if self.parameter.domain.link else ""
        effects = (rf"{marked(effect.spread)} \cdot z_{{{marked(effect.grouping)}}}" for effect in self.effects)
        line = f"{link}{marked(self.parameter.label)} &= " + r" \\ &\quad + ".join([*terms, *effects])
        return line + r", \quad z \sim \mathrm{Normal}(0, 1)" * bool(self.effects)
