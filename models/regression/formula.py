"""From a formula such as "scale ~ arrhenius(celsius) + design" to the columns of a linear predictor.

formulaic expands the interactions and codes the factors. It can run Python, so it never sees the user's text:
each term is first replaced by a name of ours.
"""

import math
import re
from dataclasses import dataclass
from functools import lru_cache

from lifezoo.models.basics import validation
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.regression.terms import ALLOWED, Term

MAX_COEFFICIENTS = 60


@dataclass(frozen=True)
class Formula:
    parameter: str
    outline: str
    """The right-hand side, with term i written as ti."""
    terms: tuple[Term, ...]

    def __str__(self) -> str:
        return f"{self.parameter} ~ " + re.sub(r"t(\d+)", lambda m: str(self.terms[int(m[1])]), self.outline)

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
            if term not in terms:
                terms.append(term)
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
