"""The estimates and predictions of a fit, gathered once for the terminal, JSON, the report and the explorer."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from html import escape

from lifezoo.inference.classical.mle import mle
from lifezoo.inference.decisions.estimate import Estimate
from lifezoo.inference.decisions.losses import Loss
from lifezoo.inference.fit import Fit
from lifezoo.inference.predictive.targets import Question
from lifezoo.models.basics.errors import LifezooError, held_back
from lifezoo.models.model import Model
from lifezoo.models.samples.conditions import Condition


@dataclass(frozen=True)
class Line:
    label: str
    estimates: dict[str, Estimate]
    """By loss."""
    interval: tuple[float, float]


def lines(
    fit: Fit, items: Iterable[Question], losses: list[Loss], prob: float, at: Mapping[str, Condition] | None = None
) -> list[Line]:
    """With `at`, all but a regression's own parameters are taken under that condition."""
    view = fit if at is None else fit.at(**at)
    unknowns = ((fit if item in fit.model.family.names else view).core.unknown(item) for item in items)
    return [Line(u.label, {repr(loss): u.estimate(loss) for loss in losses}, u.interval(prob)) for u in unknowns]


def cells(found: list[Line], prob: float, corner: str = "") -> list[list[str]]:
    """A header and rows of text. An unreliable estimate is starred."""
    sampled = any(estimate.mcse for line in found for estimate in line.estimates.values())
    rows = [[corner, *found[0].estimates, f"{100 * prob:g}% interval", *["MCSE"] * sampled]]
    for line in found:
        estimates = line.estimates.values()
        error = max((estimate.mcse for estimate in estimates if estimate.reliable), default=float("inf"))
        values = [f"{estimate:.5g}" + "*" * (not estimate.reliable) for estimate in estimates]
        rows.append([line.label, *values, "{:.5g} to {:.5g}".format(*line.interval), *[f"{error:.2g}"] * sampled])
    return rows


def profile_cells(model: Model, prob: float) -> list[list[str]]:
    """The MLE of each parameter with its profile interval, as a header and rows of text."""
    rows = [["", "MLE", f"{100 * prob:g}% profile interval"]]
    with held_back():
        best = mle(model)
    for name in model.free:
        with held_back() as said:
            try:
                interval = "{:.5g} to {:.5g}".format(*best.interval(name, prob, method="profile"))
            except LifezooError:
                interval = "none"
        rows.append([name, f"{best.parameters[name]:.5g}", interval + " (open)" * bool(said)])
    return rows


def text_table(rows: list[list[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    aligned = ([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])] for row in rows)
    return "\n".join("  " + "  ".join(row) for row in aligned)


def html_table(rows: list[list[str]]) -> str:
    def row(values: list[str], tag: str) -> str:
        sides = ["left", *["right"] * len(values)]
        style = "padding:1px 10px;text-align:"
        return (
            "<tr>"
            + "".join(f'<{tag} style="{style}{s}">{escape(v)}</{tag}>' for v, s in zip(values, sides, strict=False))
            + "</tr>"
        )

    return f"<table>{row(rows[0], 'th')}{''.join(row(values, 'td') for values in rows[1:])}</table>"
