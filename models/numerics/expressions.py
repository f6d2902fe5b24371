"""Arithmetic read from text. It is checked against a list of operators and functions, and is never run as code."""

import ast
import re
from collections.abc import Callable, Container
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.basics.words import name_pattern

MAX_LENGTH, MAX_DEPTH = 1000, 30
_SPELLINGS = {"ln": "log", "atan": "arctan", "normcdf": "Phi", "Φ": "Phi", "Gamma": "gamma", "Γ": "gamma"}
PLAIN = ("sin", "cos", "tan", "arctan", "sinh", "cosh", "tanh", "erf", "abs")
FUNCTIONS = ("exp", "log", "sqrt", "expm1", "log1p", "Phi", "gammainc", "gamma", *PLAIN)


@dataclass(frozen=True)
class Node:
    """One of "number", "name", "real", "neg", "inverse", "add", "mul", "pow", or a function, with its arguments."""

    kind: str
    arguments: tuple["Node", ...] = ()
    label: float | str = 0.0
    ends: tuple[float, float] | None = None
    """The limits of a name, if it has its own."""

    @cached_property
    def size(self) -> int:
        return 1 + sum(node.size for node in self.arguments)

    def count(self, name: str) -> int:
        """How often a name appears."""
        return (self.label == name) + sum(node.count(name) for node in self.arguments if name in node.names)

    @cached_property
    def names(self) -> tuple[str, ...]:
        own = [str(self.label)] if self.kind in ("name", "real") else []
        return tuple(dict.fromkeys([*own, *(name for node in self.arguments for name in node.names)]))

    @cached_property
    def bounds(self) -> tuple[float, float]:
        """Limits that hold for all positive values of the names. They tell which logs can be taken."""
        if self.kind == "number":
            return float(self.label), float(self.label)
        if self.ends:
            return self.ends
        with np.errstate(all="ignore"):
            low, high = _bounds(self.kind, [np.array(node.bounds) for node in self.arguments])
        return float(np.nan_to_num(low, nan=-np.inf, neginf=-np.inf)), float(
            np.nan_to_num(high, nan=np.inf, posinf=np.inf)
        )


def _bounds(kind: str, ends: list[np.ndarray]) -> np.ndarray:
    def product(a: np.ndarray, b: np.ndarray) -> np.ndarray:
        corners = np.nan_to_num(np.outer(a, b), nan=0, posinf=np.inf, neginf=-np.inf)
        return np.array([corners.min(), corners.max()])

    match kind, ends:
        case "name" | "gamma", _:
            return np.array([0, np.inf])
        case "Phi" | "gammainc", _:
            return np.array([0.0, 1])
        case "neg", [a]:
            return -a[::-1]
        case "inverse", [a] if a[0] >= 0 or a[1] <= 0:
            return (1 if a[0] >= 0 else -1) / np.abs(a[::-1])
        case "add", [a, b]:
            return a + b
        case "mul", [a, b]:
            return product(a, b)
        case "pow", [a, b] if a[0] >= 0 or b[0] != b[1] or b[0] % 1:
            return np.exp(product(np.log(np.maximum(a, 0)), b))
        case "exp" | "sinh" | "tanh" | "arctan", [a]:
            return getattr(np, kind)(a)
        case "log", [a]:
            return np.log(np.maximum(a, 0))
    return np.array([-np.inf, np.inf])


ONE = Node("number", label=1.0)


def negative(node: Node) -> Node:
    if node.kind == "number":
        return Node("number", label=-float(node.label))
    return node.arguments[0] if node.kind == "neg" else Node("neg", (node,))


def _quotient(top: Node, bottom: Node) -> Node:
    """A/(A + B) becomes 1/(1 + B/A), whose distance from 1 is not lost."""
    if bottom.kind == "add" and top in bottom.arguments and top != ONE:
        other = bottom.arguments[bottom.arguments[0] == top]
        return _quotient(ONE, Node("add", (ONE, _quotient(other, top))))
    inverse = Node("inverse", (bottom,))
    return inverse if top == ONE else Node("mul", (top, inverse))


def solved(node: Node, name: str, value: Node) -> Node | None:
    """The expression for a name that appears once, at which `node` has this value. None if it has no simple one."""
    if not node.arguments:
        return value
    own = int(name not in node.arguments[0].names)
    other = node.arguments[own - 1]
    undone = {
        "neg": negative(value),
        "inverse": Node("inverse", (value,)),
        "add": Node("add", (value, negative(other))),
        "mul": Node("mul", (value, Node("inverse", (other,)))),
        "exp": Node("log", (value,)),
        "log": Node("exp", (value,)),
    }
    if node.kind == "pow" and not own:
        undone["pow"] = Node("pow", (value, Node("inverse", (other,))))
    return solved(node.arguments[own], name, undone[node.kind]) if node.kind in undone else None


def parse(text: object, real: Container[str] = (), meaning: Callable[[str], Node | None] = lambda _: None) -> Node:
    """`meaning` gives what a name stands for, if that is not just a positive or a `real` number."""
    if not isinstance(text, str) or len(text) > MAX_LENGTH:
        raise LifezooError(f"A formula must be text of at most {MAX_LENGTH:,} characters.")
    spelled = text.translate(str.maketrans("−–·×[]{}\n\t", "--**()()  ")).strip()
    word = name_pattern(spelled)
    if stray := re.search(r"[^\w\s+*/^().,-]", re.sub(word, lambda name: "x" * len(name[0]), spelled)):
        raise LifezooError(f"The formula has {stray[0]!r} at character {stray.start() + 1}, which is not allowed.")
    names: list[str] = []

    def numbered(match: re.Match[str]) -> str:  # so that lambda, for one, is a name like any other
        names.append(match[0])
        return f"_{len(names) - 1}"

    source = re.sub(rf"(?<![\w.]){word}", numbered, spelled).replace("^", "**")

    def restored(part: str) -> str:
        return re.sub(r"\b_(\d+)\b", lambda match: names[int(match[1])], part)

    if joined := re.search(r"[^\W\d_].*", re.sub(r"(?<=[\d.])[eE][+-]?\d", "", source)):
        raise LifezooError(f"Cannot read the formula near {restored(joined[0])[:30]!r}. Write * for each product.")
    try:
        tree = ast.parse(source, mode="eval").body
    except SyntaxError as error:
        near = restored(re.sub(r"^\d+", "", source[max((error.offset or 1) - 1, 0) :]))[:30] or "its end"
        raise LifezooError(
            f"Cannot read the formula near {near!r}. Check its brackets, and write * for each product."
        ) from None
    except (RecursionError, MemoryError, ValueError):
        raise LifezooError(f"The formula is nested more than {MAX_DEPTH} deep.") from None

    def built(node: ast.expr, depth: int) -> Node:
        if depth > MAX_DEPTH:
            raise LifezooError(f"The formula is nested more than {MAX_DEPTH} deep.")
        match node:
            case ast.Constant(value=int() | float() as value) if abs(value) < 1e300:
                return Node("number", label=float(value))
            case ast.Name(id=key) if (name := restored(key)) in ("e", "pi"):
                return Node("number", label=getattr(np, name))
            case ast.Name(id=key):
                name = restored(key)
                return meaning(name) or Node("real" if name in real else "name", label=name)
            case ast.UnaryOp(op=ast.USub() | ast.UAdd() as sign, operand=inner):
                return negative(built(inner, depth + 1)) if isinstance(sign, ast.USub) else built(inner, depth + 1)
            case ast.BinOp(left=left, op=ast.Add() | ast.Sub() | ast.Mult() | ast.Div() | ast.Pow() as op, right=right):
                return _operation(op, built(left, depth + 1), built(right, depth + 1))
            case ast.Call(func=ast.Name(id=key), args=arguments, keywords=[]):
                return _call(restored(key), [built(argument, depth + 1) for argument in arguments])
        raise LifezooError(
            f"{restored(ast.unparse(node))[:60]!r} is not allowed in a formula. Use +, -, *, / and ** or ^."
        )

    return built(tree, 0)


def _operation(op: ast.operator, a: Node, b: Node) -> Node:
    if isinstance(op, ast.Div):
        return _quotient(a, b)
    if isinstance(op, ast.Pow):
        return Node("exp", (b,)) if a.label == np.e else Node("pow", (a, b))
    return (
        Node("mul", (a, b))
        if isinstance(op, ast.Mult)
        else Node("add", (a, b if isinstance(op, ast.Add) else negative(b)))
    )


def _call(written: str, arguments: list[Node]) -> Node:
    name = _SPELLINGS.get(written, written)
    if name not in FUNCTIONS:
        raise LifezooError(
            f"{written}(…) is not allowed in a formula. The functions are {', '.join(FUNCTIONS)}; write * for a "
            "product."
        )
    if len(arguments) != 1 + (name == "gammainc"):
        raise LifezooError(f"{written} takes {'a shape and a value' if name == 'gammainc' else 'one argument'}.")
    if name.startswith("gamma") and "x" in arguments[0].names:
        raise LifezooError(f"The first argument of {written} cannot depend on x.")
    rewritten = {
        "sqrt": Node("pow", (arguments[0], Node("number", label=0.5))),
        "expm1": Node("add", (Node("exp", (arguments[0],)), negative(ONE))),
        "log1p": Node("log", (Node("add", (ONE, arguments[0])),)),
    }
    return rewritten.get(name, Node(name, tuple(arguments)))


def as_latex(node: Node, tight: int = 0) -> str:
    """Names stand in angle brackets. `tight` is how strongly the surroundings bind: 1 a product, 2 a power."""
    inner = [partial(as_latex, argument) for argument in node.arguments]
    if node.kind in ("name", "real", "number"):
        text, binds = (
            ("x" if node.label == "x" else f"<{node.label}>", 2)
            if node.kind != "number"
            else (f"{node.label:g}", 2 * (float(node.label) >= 0))
        )
    elif node.kind == "add":
        text, binds = f"{inner[0]()} + {inner[1]()}".replace("+ -", "- "), 0
    elif node.kind == "neg":
        text, binds = f"-{inner[0](1)}", 0
    elif node.kind == "mul" and node.arguments[1].kind == "inverse":
        text, binds = rf"\frac{{{inner[0]()}}}{{{as_latex(node.arguments[1].arguments[0])}}}", 1
    elif node.kind == "mul":
        text, binds = rf"{inner[0](int(node.arguments[0].kind != 'neg'))} \cdot {inner[1](1)}", 1
    elif node.kind in ("inverse", "pow"):
        text, binds = rf"\frac{{1}}{{{inner[0]()}}}" if node.kind == "inverse" else f"{inner[0](2)}^{{{inner[1]()}}}", 1
    else:
        text, binds = rf"\operatorname{{{node.kind}}}\left({', '.join(each() for each in inner)}\right)", 2
    return rf"\left({text}\right)" if binds < tight else text
