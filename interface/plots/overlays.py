"""Several priors or schemes in one figure."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import cycle, product
from textwrap import fill
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lifezoo.inference.fit import Fit
from lifezoo.inference.posterior.curves import Marginal, marginal
from lifezoo.inference.predictive.targets import Next, Question, Target
from lifezoo.inference.studies.columns import METHODS, Estimator
from lifezoo.models.basics import validation
from lifezoo.plots.parameters import density_label, draw_marginal, needs_log
from lifezoo.plots.predictions import predictive_curve
from lifezoo.plots.style import GREY, PALETTE, axis_label, finish, panels, verbatim

_LINES = ("-", "--", "-.", ":")


def overlay(ax: Axes, fits: Mapping[str, Fit], item: Question) -> Axes:
    """The posterior or predictive density of one quantity or target under each fit."""
    log = None
    for (name, fit), color, line in zip(fits.items(), cycle(PALETTE), cycle(_LINES), strict=False):
        if isinstance(item, Target):
            x, height, log = predictive_curve(fit.predict(item), log)
            curve = Marginal(x, height, item.is_count)
        else:
            quantity = fit.core.quantity(item)
            log = needs_log(fit, quantity) if log is None else log
            curve = marginal(fit.core.posterior, quantity, log)
        draw_marginal(ax, curve, color, verbatim(name), linestyle=line)
    ax.set(xscale="log" if log else "linear", ylim=(0, None))
    return finish(ax, axis_label(fit, item), density_label(curve, bool(log)))


def sensitivity_figure(fits: Mapping[str, Fit], items: list[Question]) -> Figure:
    columns = min(len(items), 3)
    rows = -(-len(items) // columns)
    figure, axes = panels(rows, columns, (4.2 * columns, 3.3 * rows))
    for ax, item in zip(axes, items, strict=False):
        overlay(ax, fits, item)
    for ax in axes[len(items) :]:
        ax.remove()
    return figure


def _legend(estimator: Estimator, prior: str, several_priors: bool) -> str:
    if estimator.method == "bayes":
        return verbatim(prior)
    name = METHODS.get(estimator.method, estimator.label)
    return f"{name}, {verbatim(prior)}" if several_priors and estimator.uses_prior else name


def study_figure(
    table: pd.DataFrame, estimators: Sequence[Estimator], prob: float, quantities: Iterable[str] | None
) -> Figure:
    """A row for each quantity: the risk under each loss, then the coverage. Bars are two standard errors."""
    every = list(table["quantity"].unique())
    chosen = every if quantities is None else [validation.choice("quantity", str(q), every) for q in quantities]
    schemes, priors = list(table["scheme"].unique()), list(table["prior"].unique())
    bayes = [each for each in estimators if each.method == "bayes"]
    # The risks of the MLE and the MPS are under squared error, so they stand only beside that loss.
    losses = list(dict.fromkeys(each.loss for each in estimators if each.loss and (each.method != "mle" or not bayes)))
    covering = [*bayes[:1], *(each for each in estimators if each.method == "mle" or each.loss is None)]
    figure, axes = panels(len(chosen), len(losses) + 1, (3.6 * (len(losses) + 1), 2.8 * len(chosen)))
    panel_rows = [("risk", repr(loss), [each for each in estimators if each.loss == loss]) for loss in losses]
    handles: dict[str, Any] = {}
    for ax, (quantity, (name, loss, shown)) in zip(
        axes, product(chosen, [*panel_rows, ("coverage", "", covering)]), strict=True
    ):
        series = [
            (_legend(each, prior, len(priors) > 1), prior, each)
            for each in shown
            for prior in (priors if each.uses_prior else priors[:1])
        ]
        for place, (label, prior, estimator) in enumerate(series):
            i = list(dict.fromkeys([*handles, label])).index(label)
            named = table["estimator"].isin([estimator.label, estimator.label_for(Next(1))])
            if (rows := table[(table["quantity"] == quantity) & (table["prior"] == prior) & named]).empty:
                continue  # a predictor has no row for a quantity
            x = np.arange(len(schemes)) + 0.6 * ((place + 0.5) / len(series) - 0.5)
            color = GREY if estimator.method == "mle" else PALETTE[i % len(PALETTE)]
            values, errors = (np.where(np.isfinite(rows[key]), rows[key], np.nan) for key in (name, f"{name}_se"))
            handles[label] = ax.errorbar(
                x, values, 2 * errors, fmt="os^Dv"[i % 5], color=color, label=label, ms=4, capsize=2
            )
        if name == "coverage":
            ax.axhline(prob, color=GREY, linestyle="--", linewidth=0.8)
            bottom, top = ax.get_ylim()
            ax.set_ylim(top=min(top, 1 + 0.05 * (1 - bottom)))  # room for a whole marker at 1
        ax.set_xticks(range(len(schemes)), list(map(verbatim, schemes)), rotation=30 if len(schemes) > 3 else 0)
        ax.set_xlim(-0.5, len(schemes) - 0.5)
        ax.set_title(verbatim(quantity), fontsize="medium")
        risk = fill(verbatim(f"risk under {loss}"), 26, break_long_words=False, break_on_hyphens=False)
        finish(ax, "scheme", name if name == "coverage" else risk, legend=False)
    figure.legend(handles.values(), handles, loc="outside upper center", ncols=min(len(handles), 4), frameon=False)
    return figure
