"""Probability paper: ruled so that a family is a straight line."""

from collections.abc import Mapping
from contextlib import suppress
from textwrap import fill
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from lifezoo.inference.answers import Answers
from lifezoo.inference.classical.least_squares import least_squares
from lifezoo.inference.quantities import Percentile, Reliability
from lifezoo.models.basics import validation
from lifezoo.models.basics.display import figure, listed
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.numerics.arrays import NUMPY, Array, quiet
from lifezoo.models.samples.conditions import Condition
from lifezoo.models.samples.nonparametric import survival_curve
from lifezoo.models.samples.sample import Sample
from lifezoo.models.schemes.subsets import selected
from lifezoo.models.tree import Role, Values
from lifezoo.plots.lifetime import middle_name
from lifezoo.plots.populations import Population, band_name, by_condition, curves, left_out, limits, observed_curve
from lifezoo.plots.style import (
    BLACK,
    GREY,
    OUTSIDE,
    Look,
    answers,
    caption,
    checked_times,
    finish,
    looks,
    own_color,
    panel,
    percent,
    plain_log_ticks,
    time_grid,
    time_label,
    verbatim,
)

_SHARES = np.array([50, 10, 90, 1, 99, 0.1, 99.9, 0.01, 99.99, 1e-3, 99.999, 1e-4, 30, 70, 5, 2, 0.5, 0.2, 20, 95])


class _Sheet:
    """The ruling of one pair of axes, which the first fit on it sets, and the range that it shows so far."""

    def __init__(self, p: Values) -> None:
        while p.family.on_paper_of_child:
            p = p.family.child_values(next(iter(p.family.children)), p)
        self.p, self.heights, self.times, self.lines = p, np.zeros(0), np.zeros(0), 0

    def ruled(self, survivals: Array) -> Array:
        return self.p.family.inverse_log_sf(NUMPY, np.log(np.clip(survivals, 1e-300, 1 - 1e-15)), self.p)


_SHEETS: WeakKeyDictionary[Axes, _Sheet] = WeakKeyDictionary()


@quiet
def probability_paper(
    fit: Answers,
    prob: float = 0.95,
    ax: Axes | None = None,
    *,
    times: ArrayLike | None = None,
    at: Mapping[str, Condition] | None = None,
    label: str | None = None,
    color: str | None = None,
    rank_regression: str | None = None,
) -> Axes:
    """The data on paper ruled so that the fitted family is a straight line, down to 1% failed or over `times`.

    A regression has a line for each tested condition and for the condition `at`, and competing causes one for each
    cause. Further fits on the same `ax` keep its ruling; tell them apart by `label`.

    Parameters
    ----------
    fit : Fit or MLE
        The result to draw.
    prob : float
        The probability that the band holds at each point.
    ax : matplotlib Axes, optional
        Where to draw. By default a new figure is made.
    times : array_like, optional
        Times that set the range of the axis.
    at : dict, optional
        For a regression, the condition under which to answer, such as {"celsius": 40}.
    label : str, optional
        The name of this result in the legend.
    color : matplotlib color, optional
        Its colour.
    rank_regression : {"rank-x", "rank-y"}, optional
        Add that line through the median ranks, as `lz.least_squares` fits it.

    Returns
    -------
    Axes
        What was drawn on.

    Examples
    --------
    >>> fit = lz.fit(lz.Model(lz.Weibull, lz.datasets.load("fluid-34kv")), "auto")
    >>> ax = lz.plots.probability_paper(fit)
    """
    populations = by_condition(answers(fit), at)
    whole = populations[0].fit
    causes = () if whole.model.sample.units.is_truncated else whole.model.mapping.family.cause_names
    if len(populations) == 1 and causes:
        with suppress(LifezooError):  # causes that are not independent have no lines of their own
            populations = [*(Population(cause, whole.cause(cause)) for cause in causes), Population("any cause", whole)]
    ax = panel(ax)
    if ax not in _SHEETS or not ax.lines:
        _SHEETS[ax] = _Sheet(populations[0].fit.core.posterior.centre)
    sheet, alone = _SHEETS[ax], len(populations) == 1
    if fit.model.sample.axis.signed and not sheet.p.family.axis.signed:
        raise LifezooError(f"{sheet.p.family!r} paper has no room for values below zero. Draw this fit first.")
    caption(ax, left_out(fit, populations))
    for population, look in zip(populations, looks(sheet.lines), strict=False):
        if population.name == "any cause" or (population.in_use and not alone):
            look = Look(BLACK, "--" if population.in_use else "-", look.marker)
        name = ", ".join(filter(None, [label, population.name]))
        _draw(ax, sheet, population, name, look._replace(color=own_color(ax, color or look.color)), prob, times, alone)
        sheet.lines += 1
    if alone and (pooled := _all_groups(fit, whole)) is not None:
        curve = survival_curve(pooled)
        ax.plot(
            curve.times, sheet.ruled(curve.middle), "o", color=BLACK, ms=3, label=f"{curve.name}, all groups together"
        )
        sheet.heights, sheet.times = np.r_[sheet.heights, sheet.ruled(curve.middle)], np.r_[sheet.times, curve.times]
    if rank_regression is not None:
        line = least_squares(fit.model, validation.choice("rank_regression", rank_regression, ("rank-x", "rank-y")))
        grid = fit.model.sample.axis.evenly(sheet.times.min(), sheet.times.max(), 60)
        text = fill(f"rank regression ({line.method.upper()}): {_values(line)}", 44)
        ax.plot(grid, sheet.ruled(curves(line, Reliability, grid, prob)[1]), "--", color=GREY, label=text)
    _rule(ax, sheet)
    return finish(
        ax,
        time_label(fit.model.sample),
        f"percent {'failed' if fit.model.sample.of_lifetimes else 'below'} ({sheet.p.family!r} paper)",
        place="upper left" if alone else OUTSIDE,
    )


def _all_groups(fit: Answers, population: Answers) -> Sample | None:
    """The units to set beside a new group: those of all groups together, under the same fixed covariates."""
    mapping, conditions = fit.model.mapping, population.core.conditions
    if not mapping.effects or population.model.sample.size:
        return None
    fixed = {name: conditions[name] for name in mapping.fixed_covariates}
    return selected(fit.model.sample, fixed) if fixed else fit.model.sample


def _draw(
    ax: Axes,
    sheet: _Sheet,
    population: Population,
    name: str,
    look: Look,
    prob: float,
    times: ArrayLike | None,
    alone: bool,
) -> None:
    fit, sample = population.fit, population.fit.model.sample
    color, dashes, marker = look
    curve, first = observed_curve(fit), sheet.lines == 0
    positions = curve.middle
    inside = (positions > 1e-9) & (positions < 1) & (population.name != "any cause")
    if population.name != "any cause":
        caption(ax, curve.caveat)
        if not inside.all():
            caption(ax, f"Not drawn, since the estimate there is 0% or 100%: {listed(curve.times[~inside], 6)}.")
    if times is not None:
        ends = checked_times(sample, times)[[0, -1]]
    elif sample.axis.signed:
        ends = time_grid(sample)[0][[0, -1]]
    else:
        seen = curve.times if len(curve.times) else sample.marks
        b1, b50 = (limits(fit, Percentile(percent), prob)[1] for percent in (1, 50))
        top = max(seen[-1], sample.marks[-1]) * 1.3
        if population.in_use:
            top = max(top, min(b50, 1e3 * top))
        ends = np.array([min(seen[0] / 1.3, max(b1, seen[0] / 1e4)), top])
    grid = sample.axis.evenly(ends[0], ends[1], 60)
    low, middle, high = map(sheet.ruled, curves(fit, Reliability, grid, prob))
    kind = middle_name(fit)
    if alone or population.in_use:
        band = f"{percent(prob)} {band_name(fit)}" if first or not alone else ""
        ax.fill_between(grid, low, high, color=color, alpha=0.17, linewidth=0, label=band)
    text = fill(f"{name or kind}: {_values(fit)}", 44) if alone else name
    keyed = not alone and inside.any()  # then the legend shows the line with the marker of its points
    own: dict[str, Any] = {"marker": marker, "ms": 4, "markevery": []} if keyed else {}
    ax.plot(grid, middle, dashes, color=color, label=verbatim(text.rstrip(": ")), **own)
    points, dots = sheet.ruled(positions[inside]), BLACK if alone and not name else color
    ax.plot(
        curve.times[inside],
        points,
        marker,
        color=dots,
        ms=4,
        label=curve.name if alone and first and inside.any() else "",
    )
    running = np.unique(sample.units.low[sample.units.running])
    if alone and len(running) and not sample.of_records:
        shown = running[:: 1 + len(running) // 300]
        ax.plot(
            shown,
            0.02 + 0 * shown,
            "|",
            color=dots,
            transform=ax.get_xaxis_transform(),
            label=("suspensions" if sample.of_lifetimes else "censored") if first else "",
        )
    shown_range = middle[
        (middle >= sheet.ruled(np.array(1 - 1e-4 if times is None else 1))) & (middle <= sheet.ruled(np.array(1e-4)))
    ]
    sheet.heights = np.r_[
        sheet.heights,
        shown_range if alone or population.in_use else [],
        points,
        sheet.ruled(np.array(0.99)) if times is None else [],
    ]
    sheet.times = np.r_[sheet.times, ends]


def _values(fit: Answers) -> str:
    hidden = fit.model.family.with_role(Role.CHANGE, Role.SPEED)
    names = [name for name in fit.model.priors if name not in hidden]
    return ", ".join(f"{name} {figure(limits(fit, fit.core.quantity(name), 0.5)[1], 4)}" for name in names[:4])


def _rule(ax: Axes, sheet: _Sheet) -> None:
    heights = sheet.heights[np.isfinite(sheet.heights)]
    bottom, top = (heights.min(), heights.max()) if len(np.unique(heights)) > 1 else sheet.ruled(np.array([0.99, 0.1]))
    ticks: dict[float, str] = {}
    for share, height in zip(_SHARES, sheet.ruled(1 - _SHARES / 100), strict=True):
        if np.isfinite(height) and all(abs(height - other) > (top - bottom) / 16 for other in ticks):
            ticks[height] = f"{share:g}"
    ax.set_yticks(list(ticks), list(ticks.values()))
    ax.set(
        xscale="linear" if sheet.p.family.axis.signed else "log",
        xlim=(sheet.times.min(), sheet.times.max()),
        ylim=(bottom - (top - bottom) / 14, top + (top - bottom) / 14),
    )
    ax.grid(alpha=0.25)
    if not sheet.p.family.axis.signed:
        plain_log_ticks(ax, sheet.times.min(), sheet.times.max())
