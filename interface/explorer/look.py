"""The explorer's boxes and lines of text. Text keeps the theme's colour, so that it can be read in a dark one."""

from collections.abc import Iterable
from html import escape
from typing import Any

import ipywidgets as w

ERROR, WARNING = "#d32f2f", "#e69f00"


def dropdown(options: Iterable[Any], value: object, label: str, width: int) -> w.Dropdown:
    return w.Dropdown(options=list(options), value=value, tooltip=label, layout={"width": f"{width}px"})


def box(value: float, label: str) -> w.FloatText:
    return w.FloatText(value, step=None, tooltip=label, layout={"width": "78px"})


def row(label: str, *children: w.Widget) -> w.HBox:
    return w.HBox([w.Label(label, layout={"width": "90px"}), *children], layout={"flex_flow": "row wrap"})


def small(html: str) -> str:
    return f'<div class="mathjax_ignore tex2jax_ignore" style="font-size:12px;line-height:1.35">{html}</div>'


def notices(texts: Iterable[str], color: str) -> str:
    style = f"border-left:4px solid {color};background:{color}22;padding:1px 6px"
    return "".join(small(f'<div role="alert" style="{style}">{escape(text)}</div>') for text in texts)


def mark(inputs: Iterable[w.Widget], bad: bool) -> None:
    for each in inputs:
        each.layout.border = f"2px solid {ERROR}" if bad else None
