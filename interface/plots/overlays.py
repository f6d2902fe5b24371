"""Several priors or schemes in one figure."""

from collections.abc import Iterable, Mapping
from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lifezoo.inference.fit import Fit
from lifezoo.inference.posterior.curves import Marginal, marginal
from lifezoo.inference.predictive.targets import FailuresBy, Question, Target
from lifezoo.models.basics import validation
from lifezoo.plots.parameters import density_label, draw_marginal, needs_log
from lifezoo.plots.predictions import predictive_curve
from lifezoo.plots.style import GREY, PALETTE, finish, panels, verbatim

_LINES = ("-", "--", "-.", ":")


def overlay(ax: Axes, fits: Mapping[str, Fit], item: Question) -> Axes:
    """The posterior or predictive density of one quantity or target under each fit."""
    log = None
    for (name, fit), color, line in zip(fits.items(), cycle(PALETTE), cycle(_LINES), strict=False):
        if isinstance(item, Target):
            x, height, log = predictive_curve(fit.predict(item), log)
            curve, label = Marginal(x, height, isinstance(item, FailuresBy)), repr(item)
        else:
            quantity = fit.core.quantity(item)
            log = needs_log(fit, quantity) if log is None else log
            curve, label = marginal(fit.core.posterior, quantity, log), repr(quantity)
        draw_marginal(ax, curve, color, verbatim(name), linestyle=line)
    ax.set(xscale="log" if log else "linear", ylim=(0, None))
    return finish(ax, label, density_label(curve, bool(log)))


def sensitivity_figure(fits: Mapping[str, Fit], items: list[Question]) -> Figure:
    columns = min(len(items), 3)
    rows = -(-len(items) // columns)
    figure, axes = panels(rows, columns, (4.2 * columns, 3.3 * rows))
    for ax, item in zip(axes, items, strict=False):
        overlay(ax, fits, item)
    for ax in axes[len(items) :]:
        ax.remove()
    return figure


def study_figure(table: pd.DataFrame, prob: float, quantities: Iterable[str] | None) -> Figure:
    """A row for each quantity: the risk under each loss, then the coverage. Bars are two standard errors."""
    every = list(table["quantity"].unique())
    chosen = every if quantities is None else [validation.choice("quantity", str(q), every) for q in quantities]
    schemes, priors = list(table["scheme"].unique()), list(table["prior"].unique())
    losses = [name for name in table["estimator"].unique() if name != "MLE"]
    figure, axes = panels(len(chosen), len(losses) + 1, (3.6 * (len(losses) + 1), 2.8 * len(chosen)))
    cells = [
        (quantity, figure_name, loss)
        for quantity in chosen
        for figure_name, loss in [*(("risk", x) for x in losses), ("coverage", losses[0])]
    ]
    for ax, (quantity, name, loss) in zip(axes, cells, strict=True):
        series = [(verbatim(prior), prior, loss) for prior in priors]
        # The MLE's risk is under squared error, so it stands only beside that loss.
        series += [("MLE", priors[0], "MLE")] * (name == "coverage" or loss == "SquaredError()")
        for i, (label, prior, estimator) in enumerate(series):
            rows = table[
                (table["quantity"] == quantity) & (table["prior"] == prior) & (table["estimator"] == estimator)
            ]
            x = np.arange(len(schemes)) + 0.5 * (i - len(priors) / 2) / (len(priors) + 1)
            color = GREY if estimator == "MLE" else PALETTE[i % len(PALETTE)]
            values, errors = (np.where(np.isfinite(rows[key]), rows[key], np.nan) for key in (name, f"{name}_se"))
            ax.errorbar(x, values, 2 * errors, fmt="os^Dv"[i % 5], color=color, label=label, ms=4, capsize=2)
        if name == "coverage":
            ax.axhline(prob, color=GREY, linestyle="--", linewidth=0.8)
        ax.set_xticks(range(len(schemes)), list(map(verbatim, schemes)), rotation=30 * (len(schemes) > 3))
        ax.set_xlim(-0.5, len(schemes) - 0.5)
        ax.set_title(verbatim(quantity), fontsize="medium")
        finish(ax, "scheme", name if name == "coverage" else f"risk under {loss}", legend=False)
    handles, labels = axes[len(losses)].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside upper center", ncols=min(len(labels), 5), frameon=False)
    return figure
