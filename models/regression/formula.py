"""From a formula such as "scale ~ arrhenius(celsius) + design" to the columns of a linear predictor.

formulaic expands the interactions and codes the factors. It can run Python, so it never sees the user's text:
each term is first replaced by a name of ours.
"""

import itertools
import math
import re
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache

from lifezoo.models.basics import validation
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.basics.words import name_pattern
from lifezoo.models.regression.expansion import Product, expanded, misplaced
from lifezoo.models.regression.terms import ALLOWED, Term

MAX_COEFFICIENTS = 400


@dataclass(frozen=True)
class Formula:
    parameter: str
    outline: str
    """The right-hand side, with term i written as ti."""
    terms: tuple[Term, ...]
    groupings: tuple[tuple[str, ...], ...] = ()
    """For each random effect, the covariates whose combinations are its groups."""

    def __str__(self) -> str:
        fixed = re.sub(r"t(\d+)", lambda m: str(self.terms[int(m[1])]), self.outline)
        quoted = ((name if name.isidentifier() else f"`{name}`" for name in names) for names in self.groupings)
        effects = [f"(1 | {':'.join(names)})" for names in quoted]
        return f"{self.parameter} ~ " + " + ".join([*[fixed] * (fixed != "1" or not effects), *effects])

    @property
    def fixed_covariates(self) -> list[str]:
        return list(dict.fromkeys(name for term in self.terms for name in term.covariates))

    @property
    def covariates(self) -> list[str]:
        return list(dict.fromkeys([*self.fixed_covariates, *(name for names in self.groupings for name in names)]))


def formulas(given: object) -> tuple[Formula, ...]:
    texts = [given] if isinstance(given, str) else given
    if not isinstance(texts, list | tuple) or not texts or not all(isinstance(text, str) for text in texts):
        raise LifezooError(
            f'formula must be text such as "scale ~ log(volts)", or a list, not {validation.shown(given)}.'
        )
    return tuple(map(_checked, texts))


@lru_cache(maxsize=128)
def _checked(text: str) -> Formula:
    formula = _parsed(text)
    if expanded(formula.outline) != set(map(frozenset, _as_formulaic_reads(formula.outline))):
        raise LifezooError(
            f"The formula {validation.shown(text)} means one thing in R and another in Python. Put 0 or 1 first, "
            "outside any bracket, and one sign between two terms, as in 0 + lot:x."
        )
    return formula


def as_saved(text: str) -> str:
    """A saved fit's formula. If it is a form that R reads otherwise, it is written out as that fit read it."""
    formula = _parsed(text)
    with suppress(LifezooError):
        _checked(text)
        return text
    if (formula.outline.count("t") + 1) ** len(re.findall("[:*]", formula.outline)) > 10**4:
        return text  # too large to be that of a fit, so it is refused as it stands
    products = _as_formulaic_reads(formula.outline)
    outline = " + ".join(["0", *(":".join(f"t{term}" for term in product) or "1" for product in products)])
    return str(replace(formula, outline=outline))


def _as_formulaic_reads(outline: str) -> list[list[int]]:
    """The numbers of the terms in each product."""
    import formulaic

    try:
        parsed = formulaic.Formula(outline)
    except formulaic.errors.FormulaicError:
        misplaced()
    return [[int(factor.expr[1:]) for factor in product.factors if factor.expr[0] == "t"] for product in parsed]


def _parsed(text: str) -> Formula:
    left, tilde, rest = (part.strip() for part in text.partition("~"))
    if not (left and tilde and rest) or len(text) > 1000:
        raise LifezooError(
            f'Cannot read the formula {validation.shown(text)}. Write it like "scale ~ log(volts) + design".'
        )
    rest, groupings = _without_effects(rest)
    terms: list[Term] = []
    outline = ""
    while rest:
        if sign := re.match(r"\s+|[+:()-]|\*(?!\*)|[01](?![\w.])", rest):
            outline, rest = outline + (" " if sign[0].isspace() else sign[0]), rest[sign.end() :]
        elif name := re.match(rf"`[^`]+`|{name_pattern(rest)}(\s*\()?", rest):
            end = _closed(rest, name.end()) if name[1] else name.end()
            term, rest = Term.read(rest[:end]), rest[end:]
            if term not in terms:
                terms.append(term)
            if re.match(r"\s*[\w`(]", rest):
                raise LifezooError(f"The formula {validation.shown(text)} has two terms with no sign between.")
            outline += f"t{terms.index(term)}"
        else:
            raise LifezooError(
                f"The formula {validation.shown(text)} is not allowed from {validation.shown(rest)} on. Terms are "
                f"{ALLOWED}, as in I(volts**2). They are joined by +, -, : and *."
            )
    if outline.count("*") + outline.count(":") > 12 or outline.count("(") > 12:
        raise LifezooError(f"The formula {validation.shown(text)} has too many interactions: the limit is 12.")
    return Formula(left, outline, tuple(terms), groupings)


def _without_effects(text: str) -> tuple[str, tuple[tuple[str, ...], ...]]:
    """The fixed part of a right-hand side, and its groupings. (1 | a/b) stands for (1 | a) + (1 | a:b)."""
    name, groupings = rf"(?:`[^`]+`|{name_pattern(text)})", list[tuple[str, ...]]()
    effect = re.compile(rf"(?:^|\+)\s*\(\s*1\s*\|\s*({name}(?:\s*[:/]\s*{name})*)\s*\)\s*(?=$|[+-])")
    for found in effect.finditer(text):
        names: tuple[str, ...] = ()
        for covariate, sign in re.findall(rf"({name})\s*([:/]?)", found[1]):
            names += (covariate.strip("`"),)
            groupings += [names] * (sign != ":")
    if "|" in re.sub(r"""`[^`]*`|'[^']*'|"[^"]*\"""", "", rest := effect.sub("", text)):
        raise LifezooError(
            f"Cannot read the random effect in {validation.shown(text)}. Add it as a term of its own, such as "
            "(1 | lot) or (1 | plant/lot). Only the level can vary by group, and not a slope."
        )
    return (rest.strip().lstrip("+ ") or "1" if groupings else text), tuple(dict.fromkeys(groupings))


def _closed(text: str, start: int) -> int:
    """The position after the bracket that closes the one before `start`."""
    depth = 1
    for found in re.finditer(r"""`[^`]*`|'[^']*'|"[^"]*"|[()]""", text[start:]):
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
        names = (term.text.replace("`", "") + ("" if level is None else f"[{level}]") for term, level in self.factors)
        return ":".join(names) or "Intercept"

    @property
    def indicator(self) -> bool:
        """Whether it is 0 or 1 in every row."""
        return all(level is not None for _, level in self.factors)


@lru_cache(maxsize=128)
def coded_columns(outline: str, sizes: tuple[int, ...]) -> list[list[tuple[int, int | None]]]:
    """For each column: the number of each of its terms, with that of the level for a factor."""
    import formulaic
    import pandas as pd

    if _column_count(expanded(outline), sizes) > MAX_COEFFICIENTS:
        raise LifezooError(f"The formula has more than {MAX_COEFFICIENTS} coefficients, which is the limit.")
    row = {f"t{t}": pd.Categorical([0], categories=range(size)) if size else [1.0] for t, size in enumerate(sizes)}
    names = formulaic.Formula(outline).get_model_matrix(pd.DataFrame(row, index=[0])).columns
    if not len(names):
        raise LifezooError('The formula has no term. For a constant, write "scale ~ 1".')
    parts = (re.findall(r"t(\d+)(?:\[(?:T\.)?(\d+)\])?", name) for name in names)
    return [[(int(term), int(level) if level else None) for term, level in column] for column in parts]


def _column_count(products: set[Product], sizes: tuple[int, ...]) -> int:
    """A product spans the contrasts of every subset of its factors. Those that products share count once."""
    spanned = set()
    for product in products:
        factors = [term for term in product if sizes[term]]
        if (cells := math.prod(max(sizes[term], 2) for term in factors)) > MAX_COEFFICIENTS:
            return cells
        for count in range(len(factors) + 1):
            spanned |= {product.difference(left_out) for left_out in itertools.combinations(factors, count)}
    return sum(math.prod(sizes[term] - 1 for term in each if sizes[term]) for each in spanned)
