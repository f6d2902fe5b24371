"""Text and HTML forms of an object, made from one list of facts so that they cannot disagree."""

import math
import re
from collections.abc import Sequence
from html import escape
from typing import Any
from urllib.parse import quote, unquote


class Described:
    """Gives `repr` and Jupyter's HTML to a class that has `describe`."""

    def describe(self) -> tuple[str, list[tuple[str, str]]]:
        """A title, and (name, text) rows."""
        raise NotImplementedError

    def __repr__(self) -> str:
        title, rows = self.describe()
        width = max((len(name) for name, _ in rows), default=0)
        return "\n".join([title, *(f"  {name:<{width}}  {text}" for name, text in rows)])

    def _repr_html_(self) -> str:
        title, rows = self.describe()
        left = 'style="text-align:left"'
        body = "".join(f"<tr><th {left}>{escape(name)}</th><td {left}>{escape(text)}</td></tr>" for name, text in rows)
        return unprocessed(f"<strong>{escape(title)}</strong><table>{body}</table>")


def plural(count: float, noun: str) -> str:
    return f"{amount(count)} {noun}{'' if count == 1 else 's'}"


def amount(count: float) -> str:
    """A number of units, which weights can make a fraction."""
    return f"{int(count):,}" if count == int(count) else f"{count:,.6g}"


def shortened(text: str) -> str:
    """The text with its long decimals cut to six digits."""
    return re.sub(r"\d+\.\d{7,}(e[-+]\d+)?", lambda number: f"{float(number[0]):.6g}", text)


def listed(values: Any, most: int = 12) -> str:
    """Numbers on one line, with the middle left out of a long list."""
    if len(values) > most:
        return f"{listed(values[: most - 4])}, ..., {listed(values[-2:])}"
    return ", ".join(f"{value:.6g}" for value in values)


def variable_name(name: str) -> str:
    """A parameter's name as PyMC and netCDF can hold it. Neither allows a slash, or the name of a dimension."""
    return f"{name}_" if name in ("chain", "draw") else name.replace("/", "÷")


def marked(name: str) -> str:
    """A name within a line of LaTeX, where it stands in angle brackets until it is typeset.

    It is held as URLs hold text, so that no sign in it is taken for a part of the line.
    """
    return f"<{quote(name, safe='')}>"


def unmarked(inside: str) -> str:
    return unquote(inside)


def unprocessed(html: str) -> str:
    """HTML that MathJax leaves alone, so that two dollar signs in a label start no formula."""
    return f'<div class="tex2jax_ignore mathjax_ignore">{html}</div>'


def joined(names: Sequence[str]) -> str:
    """The names with commas between them, and "and" before the last."""
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def figure(value: float, digits: int = 5) -> str:
    """A number for a reader: without an exponent where that is short, and with words for infinity."""
    if not math.isfinite(value):
        return "none" if math.isnan(value) else "no limit"
    text = f"{value:.{digits}g}"
    if not 1 <= abs(rounded := float(text)) < 1e9:
        return text
    return f"{rounded:,.15g}" if abs(rounded) >= 1e4 else f"{rounded:.15g}"
