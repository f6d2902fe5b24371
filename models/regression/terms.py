"""The terms of a formula, such as `log(volts)`. They are checked against a list and worked out here, never run."""

import ast
import operator
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lifezoo.models.basics import validation
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.basics.words import name_pattern
from lifezoo.models.numerics.arrays import Array, quiet

INVERSE_BOLTZMANN = 11604.518  # kelvin per electronvolt
_MOST_OPERATIONS = 100
_OPERATORS = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
}
# Each function, the values that it allows, and the reason.
_FUNCTIONS: dict[str, tuple[Callable[[Array], Array], Callable[[Array], Array], str]] = {
    "log": (np.log, lambda x: x > 0, "a value at or below zero has no log"),
    "sqrt": (np.sqrt, lambda x: x >= 0, "a value below zero has no square root"),
    "arrhenius": (
        lambda celsius: INVERSE_BOLTZMANN / (celsius + 273.15),
        lambda celsius: celsius > -273.15,
        "arrhenius takes degrees Celsius, and that is at or below absolute zero",
    ),
    "I": (np.positive, np.isfinite, "it must be finite"),
}
ALLOWED = (
    "names of covariates (in backticks, unless they are one word), log, sqrt, arrhenius, C, and arithmetic inside "
    "them or inside I(…)"
)
_WITH_REFERENCE = re.compile(
    r"C\s*\(\s*(?P<name>`[^`]+`|[^\s,`()]+)\s*,\s*(?P<call>(?:contr\.)?[Tt]reatment\s*\()?\s*(?:(?:ref|reference|base)\s*=\s*)?"
    r"(?:(?P<mark>['\"])(?P<quoted>.*)(?P=mark)|(?P<number>-?\d+(?:\.\d*)?))\s*(?(call)\)\s*)\)"
)
"""C(design, 'standard'), and the spellings of patsy and formulaic."""


@dataclass(frozen=True)
class Term:
    text: str
    """As it stands in a coefficient's name. A covariate whose name is not one word is in backticks."""
    reference: str | None = None
    """The level that the others are compared with, if it was chosen."""

    def __str__(self) -> str:
        return self.text if self.reference is None else f"{self.text[:-1]}, {self.reference!r})"

    @classmethod
    def read(cls, text: str) -> "Term":
        if found := _WITH_REFERENCE.fullmatch(text):
            level = found["quoted"] if found["number"] is None else validation.label(float(found["number"]))
            return replace(cls.read(f"C({found['name']})"), reference=level)
        term = cls(text)
        node, names = term._parsed
        return cls(re.sub(r"\b_(\d+)\b", lambda m: names[int(m[1])], ast.unparse(node)))

    @cached_property
    def _parsed(self) -> tuple[ast.expr, list[str]]:
        """The expression, in which covariate i is called _i, and the covariates as they were written."""
        names: list[str] = []

        def numbered(match: re.Match[str]) -> str:
            bare = match[0].strip("`")
            names.append(bare if bare.isidentifier() else match[0])
            return f"_{len(names) - 1}"

        source = re.sub(rf"`[^`]+`|(?<![\w.]){name_pattern(self.text)}(?!\s*\()", numbered, self.text)
        if len(re.findall(r"[-+*/(]", source)) > _MOST_OPERATIONS:
            raise LifezooError(f"The term {validation.shown(self.text)} has more than {_MOST_OPERATIONS} operations.")
        try:
            node = ast.parse(source, mode="eval").body
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            raise LifezooError(f"Cannot read the term {validation.shown(self.text)}. Terms are {ALLOWED}.") from None
        match node:
            case ast.Call(func=ast.Name(id="C"), args=[ast.Name()], keywords=[]):
                pass
            case _:
                self._check(node)
        if not names:
            raise LifezooError(f"The term {self.text} names no covariate.")
        return node, names

    def _check(self, node: ast.expr) -> None:
        match node:
            case ast.Name():
                return
            case ast.Constant(value=value) if validation.is_number(value) and abs(value) < 1e300:
                return
            case ast.UnaryOp(op=ast.USub(), operand=inner):
                return self._check(inner)
            case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
                self._check(left)
                return self._check(right)
            case ast.Call(func=ast.Name(id=name), args=[inner], keywords=[]) if name in _FUNCTIONS:
                return self._check(inner)
            case ast.BinOp(op=ast.BitXor()):
                raise LifezooError(f"In the term {validation.shown(self.text)}, write a power with **, as in I(x**2).")
        raise LifezooError(f"The term {validation.shown(self.text)} is not allowed in a formula. Terms are {ALLOWED}.")

    @property
    def covariates(self) -> list[str]:
        return [name.strip("`") for name in self._parsed[1]]

    @property
    def function(self) -> str | None:
        """The function, such as "log" or "C", that the whole term stands in."""
        match self._parsed[0]:
            case ast.Call(func=ast.Name(id=name)):
                return name
        return None

    @property
    def temperatures(self) -> list[str]:
        """The covariates that `arrhenius` takes as they stand, and so as degrees Celsius."""
        calls = (node for node in ast.walk(self._parsed[0]) if isinstance(node, ast.Call))
        taken = (call.args[0] for call in calls if ast.unparse(call.func) == "arrhenius")
        return [self.covariates[int(node.id[1:])] for node in taken if isinstance(node, ast.Name)]

    def is_factor(self, table: Mapping[str, Array]) -> bool:
        """Whether it stands for groups: a covariate of labels, or any inside C(…)."""
        bare = isinstance(self._parsed[0], ast.Name)
        return self.function == "C" or (bare and table[self.covariates[0]].dtype.kind == "U")

    @quiet
    def values(self, table: Mapping[str, Array]) -> Array:
        """The numbers of a term that is not a factor."""
        numbers = {}
        for name in self.covariates:
            try:
                numbers[name] = np.asarray(table[name], dtype=float)  # groups that are numbered can serve too
            except ValueError:
                raise LifezooError(f"{self.text} needs numbers, but {name} is {str(table[name].flat[0])!r}.") from None
        found = self._value(self._parsed[0], numbers)
        return self._require(found, np.isfinite(found), "it is not finite", numbers)

    def _require(self, values: Array, good: Array, reason: str, table: Mapping[str, Array]) -> Array:
        if not np.all(good):
            where = ", ".join(f"{n} = {table[n].flat[np.argmin(good)]:g}" for n in dict.fromkeys(self.covariates))
            raise LifezooError(f"{self.text} cannot be worked out at {where}: {reason}.")
        return values

    def _value(self, node: ast.expr, table: Mapping[str, Array]) -> Array:
        match node:
            case ast.Name(id=name):
                return table[self.covariates[int(name[1:])]]
            case ast.UnaryOp(operand=inner):
                return -self._value(inner, table)
            case ast.BinOp(left=left, op=op, right=right):
                return _OPERATORS[type(op)](self._value(left, table), self._value(right, table))
            case ast.Call(func=ast.Name(id=name), args=[inner]):
                function, allowed, reason = _FUNCTIONS[name]
                return function(self._require(x := self._value(inner, table), allowed(x), reason, table))
        return np.array(ast.literal_eval(node), dtype=float)
