"""From a formula such as "scale ~ arrhenius(celsius) + design" to the columns of a linear predictor.

formulaic expands the interactions and codes the factors. It can run Python, so it never sees the user's text:
each term is first replaced by a name of ours.
"""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from lifezoo.models.basics import validation
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.numerics.arrays import Array
from lifezoo.models.regression.terms import ALLOWED, Term

MAX_COEFFICIENTS = 60


@dataclass(frozen=True)
class Formula:
    parameter: str
    outline: str
    """The right-hand side, with term i written as ti."""
    terms: tuple[Term, ...]

    def __str__(self) -> str:
        return f"{self.parameter} ~ " + re.sub(r"t(\d+)", lambda m: self.terms[int(m[1])].text, self.outline)

    @property
    def covariates(self) -> list[str]:
        return list(dict.fromkeys(name for term in self.terms for name in term.covariates))


def formulas(given: object) -> tuple[Formula, ...]:
    texts = [given] if isinstance(given, str) else given
    if not isinstance(texts, list | tuple) or not texts or not all(isinstance(text, str) for text in texts):
        raise LifezooError(
            f'formula must be text such as "scale ~ log(volts)", or a list, not {validation.shown(given)}.'
        )
    return tuple(map(_parsed, texts))


@lru_cache(maxsize=128)
def _parsed(text: str) -> Formula:
    left, tilde, rest = (part.strip() for part in text.partition("~"))
    if not (left and tilde and rest) or len(text) > 1000:
        raise LifezooError(
            f'Cannot read the formula {validation.shown(text)}. Write it like "scale ~ log(volts) + design".'
        )
    terms: list[Term] = []
    outline = ""
    while rest:
        if sign := re.match(r"\s+|[+:()-]|\*(?!\*)|[01](?![\w.])", rest):
            outline, rest = outline + (" " if sign[0].isspace() else sign[0]), rest[sign.end() :]
        elif name := re.match(r"`[^`]+`|[^\W\d]\w*(\s*\()?", rest):
            end = _closed(rest, name.end()) if name[1] else name.end()
            term, rest = Term.read(rest[:end]), rest[end:]
            terms += [term] * (term not in terms)
            outline += f"t{terms.index(term)}"
        else:
            raise LifezooError(
                f"The formula {validation.shown(text)} is not allowed from {validation.shown(rest)} on. Terms are "
                f"{ALLOWED}, as in I(volts**2). They are joined by +, -, : and *."
            )
    if outline.count("*") + outline.count(":") > 12 or outline.count("(") > 12 or re.search(r"t\d+\s*[t(]", outline):
        raise LifezooError(
            f"The formula {validation.shown(text)} has too many interactions, or two terms with no sign between."
        )
    return Formula(left, outline, tuple(terms))


def _closed(text: str, start: int) -> int:
    """The position after the bracket that closes the one before `start`."""
    depth = 1
    for found in re.finditer(r"`[^`]*`|[()]", text[start:]):
        depth += {"(": 1, ")": -1}.get(found[0], 0)
        if not depth:
            return start + found.end()
    return len(text)


@dataclass(frozen=True)
class Column:
    """A product of terms, each with its level if it is a factor. The intercept has none."""

    factors: tuple[tuple[Term, str | None], ...]

    @property
    def label(self) -> str:
        names = (term.text.replace("`", "") + f"[{level}]" * (level is not None) for term, level in self.factors)
        return ":".join(names) or "Intercept"

    @property
    def indicator(self) -> bool:
        """Whether it is 0 or 1 in every row."""
        return all(level is not None for _, level in self.factors)


@dataclass(frozen=True)
class Predictor:
    """A formula, with the levels and the columns that it has on one sample."""

    formula: Formula
    levels: tuple[tuple[str, ...] | None, ...]
    """For each term, its levels in sorted order if it is a factor."""

    @classmethod
    def over(cls, formula: Formula, table: Mapping[str, Array]) -> "Predictor":
        return cls(
            formula,
            tuple(
                tuple(map(validation.label, np.unique(table[term.covariates[0]]))) if term.is_factor(table) else None
                for term in formula.terms
            ),
        )

    @property
    def parameter(self) -> str:
        return self.formula.parameter

    @cached_property
    def columns(self) -> tuple[Column, ...]:
        for term, levels in zip(self.formula.terms, self.levels, strict=True):
            if levels and len(levels) > MAX_COEFFICIENTS:
                raise LifezooError(
                    f"{term.text} has {len(levels):,} levels, and a model can have {MAX_COEFFICIENTS} coefficients."
                )
        coded = _coded(self.formula.outline, tuple(len(levels or ()) for levels in self.levels))
        return tuple(
            Column(tuple((self.formula.terms[t], None if i is None else (self.levels[t] or ())[i]) for t, i in column))
            for column in coded
        )

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(f"{self.parameter}_{column.label}" for column in self.columns)

    @property
    def has_intercept(self) -> bool:
        return Column(()) in self.columns

    def matrix(self, table: Mapping[str, Array], shape: tuple[int, ...]) -> Array:
        """The columns at the covariates in `table`, whose arrays have this shape: an array (columns, *shape)."""
        values = {}
        for term, levels in zip(self.formula.terms, self.levels, strict=True):
            values[term] = term.values(table) if levels is None else _labels(term, table[term.covariates[0]], levels)
        found = np.ones((len(self.columns), *shape))
        for row, column in zip(found, self.columns, strict=True):
            for term, level in column.factors:
                row *= values[term] if level is None else values[term] == level
        return found


def _labels(term: Term, values: Array, levels: tuple[str, ...]) -> Array:
    distinct, index = np.unique(values, return_inverse=True)
    labels = list(map(validation.label, distinct))
    for label in labels:
        validation.choice(f"level of {term.covariates[0]}", label, levels)
    return np.array(labels)[index].reshape(values.shape)


@lru_cache(maxsize=128)
def _coded(outline: str, sizes: tuple[int, ...]) -> list[list[tuple[int, int | None]]]:
    """For each column: the number of each of its terms, with that of the level for a factor."""
    import formulaic
    import pandas as pd

    row = {f"t{t}": pd.Categorical([0], categories=range(size)) if size else [1.0] for t, size in enumerate(sizes)}
    try:
        parsed = formulaic.Formula(outline)
        # A product of large factors is refused before it is built.
        widths = (math.prod(max(sizes[int(f.expr[1:])] - 1, 1) for f in t.factors if f.expr[0] == "t") for t in parsed)
        if sum(widths) > MAX_COEFFICIENTS:
            raise LifezooError(f"The formula has more than {MAX_COEFFICIENTS} coefficients, which is the limit.")
        names = parsed.get_model_matrix(pd.DataFrame(row, index=[0])).columns
    except formulaic.errors.FormulaicError:
        raise LifezooError(
            "The signs or brackets of the formula are out of place. Write it like a + b + a:b."
        ) from None
    if not len(names):
        raise LifezooError('The formula has no term. For a constant, write "scale ~ 1".')
    parts = (re.findall(r"t(\d+)(?:\[(?:T\.)?(\d+)\])?", name) for name in names)
    return [[(int(term), int(level) if level else None) for term, level in column] for column in parts]
