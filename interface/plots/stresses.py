"""Life against a stress or a group, and the share that fails from each cause."""

from collections.abc import Iterable, Mapping
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter
from numpy.typing import ArrayLike
from scipy.interpolate import PchipInterpolator

from lifezoo.inference.answers import Answers
from lifezoo.inference.checks.residuals import own_hazards
from lifezoo.inference.posterior.effects import with_scores
from lifezoo.inference.predictive.words import in_words
from lifezoo.inference.quantities import Incidence, Percentile, Reliability
from lifezoo.inference.views import at_conditions, usual_condition
from lifezoo.models.basics import validation
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.numerics.arrays import NUMPY, Array, quiet
from lifezoo.models.samples.conditions import Condition, NewGroup, StepStress, shown
from lifezoo.models.samples.nonparametric import first_entry, incidence_curve
from lifezoo.plots.populations import limits, limits_under
from lifezoo.plots.style import (
    BLACK,
    GREY,
    PALETTE,
    answers,
    caption,
    finish,
    panel,
    percent,
    time_axis,
    time_grid,
    time_label,
    verbatim,
    words_for_rows,
)


@quiet
def life_stress(
    fit: Answers,
    covariate: str | None = None,
    at: Mapping[str, Condition] | None = None,
    percentiles: Iterable[float] = (10, 50),
    prob: float = 0.95,
    ax: Axes | None = None,
) -> Axes:
    """Percentiles of life against one covariate, with their bands, from the tested values out to the use.

    Parameters
    ----------
    fit : Fit or MLE
        The result to draw.
    covariate : str, optional
        The one on the axis, if the formula has several.
    at : dict, optional
        The condition of use. Other covariates are held there, or else at the tested condition with the most failures.
    percentiles : list of float
        The percentages failed, a line for each.
    prob : float
        The probability that the band holds at each point.
    ax : matplotlib Axes, optional
        Where to draw. By default a new figure is made.

    Returns
    -------
    Axes
        What was drawn on.

    Examples
    --------
    >>> cool, hot = lz.TypeII(6).observe([410, 650, 880, 990]), lz.TypeII(6).observe([52, 70, 115, 140])
    >>> sample = lz.combine(cool.at(celsius=60), hot.at(celsius=100))
    >>> fit = lz.fit(lz.Model(lz.Weibull, sample, {"shape": 2}, "scale ~ arrhenius(celsius)"), "auto")
    >>> ax = lz.plots.life_stress(fit, at={"celsius": 40})
    """
    mapping, sample, at = answers(fit).model.mapping, fit.model.sample, dict(at or {})
    if not mapping.covariates:
        raise LifezooError("A plot of life against stress needs a model with a formula, and its whole fit.")
    name = validation.choice("covariate", mapping.covariates[0] if covariate is None else covariate, mapping.covariates)
    usual = usual_condition(fit.model) or {}
    others = {other: at.get(other, usual[other]) for other in mapping.covariates if other != name}
    values = [
        v for value in {*sample.covariate(name), at.get(name, usual[name])} for v in _levels(value) if v != NewGroup()
    ]
    terms = [term for each in mapping.linear.values() for term in each.formula.terms if name in term.covariates]
    grouped, log = mapping.is_factor(name), any(term.function == "log" for term in terms)
    grid = (
        sorted(set(values))
        if grouped
        else (np.geomspace if log else np.linspace)(min(values), max(values), 12).tolist()
    )
    conditions, ax = [others | {name: value} for value in grid], panel(ax)
    for number, (share, color) in enumerate(zip(percentiles, cycle(PALETTE), strict=False)):
        low, middle, high = np.array([limits_under(fit, each, Percentile(share), prob) for each in conditions]).T
        text = in_words(Percentile(share), sample).replace("Median", "median") + f", with {percent(prob)} limits"
        if grouped:
            ax.errorbar(
                np.arange(len(grid)) + 0.12 * (number + 1),
                middle,
                [middle - low, high - middle],
                fmt="o",
                color=color,
                label=text,
                capsize=3,
            )
        else:
            ax.fill_between(grid, low, high, color=color, alpha=0.17, linewidth=0)
            ax.plot(grid, middle, color=color, label=text)
    _units(ax, fit, name, others, grid if grouped else None)
    if grouped:
        ax.set_xticks(range(len(grid)), [verbatim(validation.label(value)) for value in grid])
    elif isinstance(use := at.get(name), int | float):
        ax.axvline(use, color=GREY, linestyle="--", linewidth=1, label="condition of use")
    ax.set_yscale("linear" if sample.axis.signed else "log")
    if log and not grouped:
        ax.set_xscale("log")
        ax.xaxis.set_major_locator(
            LogLocator(subs=(1, 1.5, 2, 2.5, 3, 4, 5, 6, 8) if grid[-1] < 10 * grid[0] else (1, 2, 5))
        )
        ax.xaxis.set_major_formatter("{x:g}")
        ax.xaxis.set_minor_formatter(NullFormatter())
    moved = any((sample.covariate(other) != value).any() for other, value in others.items())
    caption(ax, f"At {shown(others)}." if others else "")
    caption(ax, "Units of other conditions are moved there, at the same fitted probability." if moved else "")
    return finish(ax, name, time_label(sample))


def _levels(value: Condition) -> list[Any]:
    return list(value.levels) if isinstance(value, StepStress) else [value]


def _units(ax: Axes, fit: Answers, name: str, others: Mapping[str, Condition], groups: list[Condition] | None) -> None:
    """Those that ran at one constant value of the covariate, as they would have fared under the other conditions."""
    sample = fit.model.sample
    rows, stress = sample.rows, sample.covariate(name)
    kept = np.array([not isinstance(value, StepStress) for value in stress])
    kept[np.flatnonzero(kept)[2000:]] = False
    x = np.array(
        [(v if groups is None else groups.index(v)) if keep else 0 for v, keep in zip(stress, kept, strict=True)], float
    )
    times = np.where(rows.kinds["right"], rows.low, rows.high)
    elsewhere = kept & np.any([sample.covariate(other) != value for other, value in others.items()], axis=0)
    if elsewhere.any():
        levels, centre = np.log(own_hazards(fit, times)), fit.core.posterior.centre
        centre = with_scores(centre, np.zeros(1)) if fit.model.mapping.effects else centre  # a group's median effect
        for value in set(stress[elsewhere]):
            here = elsewhere & (stress == value)
            p = at_conditions(fit.model, centre, {**others, name: value}).view(centre)
            times[here] = sample.axis.value(p.family.invert_cumhaz(NUMPY, levels[here], p))
    exact, beyond, _ = words_for_rows(sample)
    for kinds, marker, text in (
        (["failure"], "x", exact),
        (["left", "interval"], "v", "failed by then" if sample.of_lifetimes else "at most this"),
        (["right"], "^", beyond),
    ):
        if (mask := kept & np.any([rows.kinds[kind] for kind in kinds], axis=0)).any():
            ax.plot(x[mask], times[mask], marker, color=BLACK, ms=5, fillstyle="none", label=text)


@quiet
def incidence(fit: Answers, times: ArrayLike | None = None, prob: float = 0.95, ax: Axes | None = None) -> Axes:
    """The share of units that has failed from each cause, with its band, over Aalen and Johansen's estimate.

    Parameters
    ----------
    fit : Fit or MLE
        The result to draw.
    times : array_like, optional
        Times that set the range of the axis.
    prob : float
        The probability that the band holds at each point.
    ax : matplotlib Axes, optional
        Where to draw. By default a new figure is made.

    Returns
    -------
    Axes
        What was drawn on.

    Examples
    --------
    >>> sample = lz.TypeII(8).observe([12, 45, 130, 410, 560]).with_causes(["seal", "seal", "wear", "seal", "wear"])
    >>> fit = lz.fit(lz.Model(lz.Competing({"seal": lz.Exponential, "wear": lz.Exponential}), sample), "auto")
    >>> ax = lz.plots.incidence(fit)
    """
    if answers(fit).model.mapping.formulas:
        fit = fit.at()  # refuses, unless the formulas use no covariate
    family, sample = fit.model.mapping.family, fit.model.sample
    if not family.cause_names:
        raise LifezooError(
            f"A plot of incidence needs a family with several causes, from lz.Competing, not {family!r}."
        )
    (grid, log), ax = time_grid(sample, times), panel(ax)
    axis = sample.axis
    knots = np.unique(np.r_[grid[::10], grid[-1], axis.evenly(grid[0], grid[10], 4)[1:-1]])
    for cause, color in zip(family.cause_names, cycle(PALETTE), strict=False):
        found: Array = np.array([limits(fit, Incidence(cause, time), prob) for time in knots])
        low, middle, high = PchipInterpolator(axis.position(knots), found)(axis.position(grid)).T
        ax.fill_between(grid, low, high, color=color, alpha=0.17, linewidth=0)
        ax.plot(grid, middle, color=color, label=verbatim(f"{cause}, with {percent(prob)} band"))
        if (steps := incidence_curve(sample, cause)) is not None:
            before, reached = 0.0, 1.0
            if (
                entry := first_entry(sample)
            ) > axis.lowest:  # the estimate starts there, and the fit supplies what came before
                before, reached = (limits(fit, q, prob)[1] for q in (Incidence(cause, entry), Reliability(entry)))
            ax.step(
                np.r_[max(grid[0], entry), steps[0], sample.marks[-1]],
                before + reached * np.r_[0, steps[1], steps[1][-1]],
                where="post",
                color=color,
                linewidth=0.9,
            )
    if steps is not None:
        ax.plot([], [], color=GREY, linewidth=0.9, label="steps: Aalen-Johansen")
    time_axis(ax, sample, grid, log, times is not None)
    ax.set_ylim(0, None)
    return finish(ax, time_label(sample), "share failed from this cause", place="upper left")
