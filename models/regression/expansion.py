"""The terms that the signs of a formula stand for, by the rules of R's `terms`.

formulaic does the expansion that is used. This one comes first, since it can stop before a product is built, and
since formulaic reads a few rare forms otherwise than R does.
"""

import re
from typing import NoReturn, TypeAlias

from lifezoo.models.basics.errors import LifezooError

Product: TypeAlias = frozenset[int]
"""The numbers of the terms in one interaction. The intercept has none."""
_MOST = 2000


def expanded(outline: str) -> set[Product]:
    """`outline` is a right-hand side in which term i is written as ti."""
    reader = _Reader(re.findall(r"t\d+|\S", outline))
    products = reader.sum(removing=False)
    if reader.tokens:
        misplaced()
    return products | ({frozenset()} if reader.intercept else set())


def misplaced() -> NoReturn:
    raise LifezooError("The signs or brackets of the formula are out of place. Write it like a + b + a:b.")


class _Reader:
    """By recursive descent. `removing` tells whether what is read stands after an odd number of minus signs."""

    def __init__(self, tokens: list[str]) -> None:
        self.tokens, self.intercept = tokens, True

    def _take(self, *wanted: str) -> str | None:
        return self.tokens.pop(0) if self.tokens and self.tokens[0] in wanted else None

    def sum(self, removing: bool) -> set[Product]:
        found = self._crossing(removing)
        while sign := self._take("+", "-"):
            other = self._crossing(removing != (sign == "-"))
            found = found | other if sign == "+" else found - other
        return found

    def _crossing(self, removing: bool) -> set[Product]:
        found = self._signed(removing)
        while self._take("*"):
            other = self._signed(removing)
            found = found | other | _products(found, other)
        return found

    def _signed(self, removing: bool) -> set[Product]:
        """A leading minus removes its term from nothing, which leaves nothing."""
        minuses = 0
        while sign := self._take("+", "-"):
            minuses += sign == "-"
        removing = removing != bool(minuses % 2)
        found = self._single(removing)
        while self._take(":"):
            found = _products(found, self._single(removing))
        return set() if minuses else found

    def _single(self, removing: bool) -> set[Product]:
        if constant := self._take("0", "1"):  # wherever it stands, it speaks of the whole formula's intercept
            self.intercept = (constant == "1") != removing
            return set()
        if self._take("("):
            found = self.sum(removing)
            return found if self._take(")") else misplaced()
        if not self.tokens or self.tokens[0][0] != "t":
            misplaced()
        return {frozenset([int(self.tokens.pop(0)[1:])])}


def _products(left: set[Product], right: set[Product]) -> set[Product]:
    if not left or not right:
        raise LifezooError("Each side of : or * in a formula needs a covariate, with no minus sign before it.")
    if len(left) * len(right) > _MOST:
        raise LifezooError(f"The formula multiplies out to more than {_MOST:,} terms, far more than a model can have.")
    return {one | other for one in left for other in right}
