"""Tables in the layout that papers use."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

_ESCAPES = {character: "\\" + character for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "\n": " ",
}


def escaped(label: str) -> str:
    text = "".join(_ESCAPES.get(character, character) for character in label)
    return "{}" + text if text.startswith(("[", "*")) else text  # after \\, these would be read as options


def number(value: float, places: int) -> str:
    if not np.isfinite(value):
        return "--" if np.isnan(value) else r"$\infty$" if value > 0 else r"$-\infty$"
    if value and not 10.0 ** (1 - places) <= abs(value) < 1e6:
        mantissa, exponent = f"{value:.2e}".split("e")
        return rf"${mantissa} \times 10^{{{int(exponent)}}}$"
    return f"${value:.{places}f}$"


def _line(cells: list[str]) -> str:
    return " & ".join(cells) + r" \\"


def study_table(table: pd.DataFrame, digits: int, caption: str | None) -> str:
    """One column for each estimator, with the mean above its risk in brackets; then the intervals."""

    shown = partial(number, places=digits)
    names = list(table["estimator"].unique())
    if "MLE" not in names or names[-1] != "MLE" or len(names) == 1:
        return _long_table(table, shown, caption)
    estimators = ["MLE", *(name for name in table["estimator"].unique() if name != "MLE")]
    counted = [name for name in ("failed", "unreliable") if table[name].any()]
    head = ["Scheme", "Prior", "Quantity", *map(escaped, estimators), "MLE interval", "Bayes interval"]
    units = ["", "", "", *["mean (risk)"] * len(estimators), *["length (coverage)"] * 2]
    lines = [rf"\begin{{tabular}}{{lll{'r' * (len(head) + len(counted) - 3)}}}", r"\hline"]
    lines += [_line(head + [name.capitalize() for name in counted]), _line(units + ["MLE / Bayes"] * len(counted))]
    previous: tuple[str, ...] = ()
    for key, rows in table.groupby(["scheme", "prior", "quantity"], sort=False):
        rows = rows.set_index("estimator").loc[estimators]
        labels = [escaped(label) if key[: i + 1] != previous[: i + 1] else "" for i, label in enumerate(key)]
        top = [*map(shown, rows["mean"]), *map(shown, rows["length"].iloc[:2])]
        below = [*map(shown, rows["risk"]), *(number(value, 3) for value in rows["coverage"].iloc[:2])]
        counts = [f"{rows[name].iloc[0]} / {rows[name].iloc[1:].max()}" for name in counted]
        if key[:1] != previous[:1]:
            lines.append(r"\hline")
        lines += [_line(labels + top + counts), _line([""] * 3 + [f"({cell})" for cell in below] + [""] * len(counts))]
        previous = key
    lines += [r"\hline", r"\end{tabular}"]
    return _captioned(lines, caption)


def _long_table(table: pd.DataFrame, shown: Callable[[float], str], caption: str | None) -> str:
    """With many methods, each has a row."""
    keys, figures = ["scheme", "prior", "quantity", "estimator"], ["mean", "risk", "length", "coverage"]
    rows = [[name.capitalize() for name in (*keys, *figures, "failed")]]
    rows += [[*map(escaped, row[keys]), *map(shown, row[figures]), str(row["failed"])] for _, row in table.iterrows()]
    head, *body = map(_line, rows)
    return _captioned(
        [r"\begin{tabular}{llllrrrrr}", r"\hline", head, r"\hline", *body, r"\hline", r"\end{tabular}"], caption
    )


def booktabs(rows: list[list[str]], rules: set[int], caption: str | None) -> str:
    """Cells that are LaTeX already, with a rule above each of the rows numbered in `rules`."""
    body = [f"\\midrule\n{_line(row)}" if i in rules else _line(row) for i, row in enumerate(rows)]
    head = rf"\begin{{tabular}}{{l{'r' * (len(rows[0]) - 1)}}}"
    return _captioned([head, r"\toprule", *body, r"\bottomrule", r"\end{tabular}"], caption)


def _captioned(lines: list[str], caption: str | None) -> str:
    if caption is not None:
        lines = [r"\begin{table}", r"\centering", rf"\caption{{{escaped(caption)}}}", *lines, r"\end{table}"]
    return "\n".join(lines) + "\n"
