"""A study's table in the layout that papers use."""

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


def study_table(table: pd.DataFrame, digits: int, caption: str | None) -> str:
    """One column for each estimator, with the mean above its risk in brackets; then the intervals."""

    def number(value: float, places: int = digits) -> str:
        if not np.isfinite(value):
            return "--" if np.isnan(value) else r"$\infty$"
        if value and not 10.0 ** (1 - places) <= abs(value) < 1e6:
            mantissa, exponent = f"{value:.2e}".split("e")
            return rf"${mantissa} \times 10^{{{int(exponent)}}}$"
        return f"${value:.{places}f}$"

    def line(cells: list[str]) -> str:
        return " & ".join(cells) + r" \\"

    estimators = ["MLE", *(name for name in table["estimator"].unique() if name != "MLE")]
    counted = [name for name in ("failed", "unreliable") if table[name].any()]
    head = ["Scheme", "Prior", "Quantity", *map(escaped, estimators), "MLE interval", "Bayes interval"]
    units = ["", "", "", *["mean (risk)"] * len(estimators), *["length (coverage)"] * 2]
    lines = [rf"\begin{{tabular}}{{lll{'r' * (len(head) + len(counted) - 3)}}}", r"\hline"]
    lines += [line(head + [name.capitalize() for name in counted]), line(units + ["MLE / Bayes"] * len(counted))]
    previous: tuple[str, ...] = ()
    for key, rows in table.groupby(["scheme", "prior", "quantity"], sort=False):
        rows = rows.set_index("estimator").loc[estimators]
        labels = [escaped(label) if key[: i + 1] != previous[: i + 1] else "" for i, label in enumerate(key)]
        top = [*map(number, rows["mean"]), *map(number, rows["length"].iloc[:2])]
        below = [*map(number, rows["risk"]), *(number(value, 3) for value in rows["coverage"].iloc[:2])]
        counts = [f"{rows[name].iloc[0]} / {rows[name].iloc[1:].max()}" for name in counted]
        lines += [r"\hline"] * (key[:1] != previous[:1])
        lines += [line(labels + top + counts), line([""] * 3 + [f"({cell})" for cell in below] + [""] * len(counts))]
        previous = key
    lines += [r"\hline", r"\end{tabular}"]
    if caption is not None:
        lines = [r"\begin{table}", r"\centering", rf"\caption{{{escaped(caption)}}}", *lines, r"\end{table}"]
    return "\n".join(lines) + "\n"
