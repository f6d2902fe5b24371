"""Fitted survival and hazard, over the nonparametric estimate that is valid for the scheme."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from lifezoo.inference.answers import Answers
from lifezoo.inference.checks.residuals import residuals
from lifezoo.inference.classical.mle import MLE, mle
from lifezoo.inference.posterior.curves import band
from lifezoo.inference.posterior.weighted import Draws
from lifezoo.inference.quantities import Hazard, Quantity
from lifezoo.models.basics import validation
from lifezoo.models.basics.errors import LifezooError, held_back
from lifezoo.models.joint_priors.draws import draw_prior
from lifezoo.models.model import Model, as_model
from lifezoo.models.numerics.arrays import NUMPY, Array, quiet
from lifezoo.models.samples.conditions import Condition
from lifezoo.models.samples.nonparametric import Curve, first_entry, last_cutoff, survival_curve
from lifezoo.models.samples.sample import Sample
from lifezoo.plots.populations import band_name, by_condition, curves, left_out, observed_curve, survival_from
from lifezoo.plots.style import (
    BLACK,
    GREY,
    ORANGE,
    OUTSIDE,
    Look,
    answers,
    caption,
    finish,
    looks,
    own_color,
    panel,
    percent,
    time_axis,
    time_grid,
    time_label,
    verbatim,
)

_FAILURES_PER_STEP = 10
"""A rate from fewer is mostly noise."""


def draw_band(
    ax: Axes, times: Array, found: Array, prob: float, color: str, name: str, kind: str = "band", dashes: str = "-"
) -> None:
    label = f"{percent(prob)} {kind}" if not ax.collections else ""
    ax.fill_between(times, found[0], found[2], color=color, alpha=0.2, linewidth=0, label=label)
    ax.plot(times, found[1], dashes, color=color, label=name)


def _after_entry(grid: Array, sample: Sample) -> tuple[float, Array, Callable[[float], Quantity]]:
    """An origin; the times from it that lie on the axis, after the first entry; and the survival until such a time."""
    if grid[-1] <= (entry := first_entry(sample)):
        raise LifezooError(f"No unit was watched before the age {entry:g}, so times must reach beyond it.")
    (origin, surviving), later = survival_from(entry, sample), grid[grid > entry]
    return origin, np.r_[entry + (later[: int(grid[0] <= entry)] - entry) / 100, later] - origin, surviving


def _survival_label(sample: Sample) -> str:
    given = f", given survival to {entry:g}" if (entry := first_entry(sample)) > sample.axis.lowest else ""
    return ("survival probability" if sample.of_lifetimes else "chance of a larger value") + given


def middle_name(fit: Answers) -> str:
    return getattr(fit, "method", "mle").upper() if isinstance(fit, MLE) else "posterior median"


def _overlay(ax: Axes, sample: Sample, fit: Answers | None, entry: float) -> Curve | None:
    """The nonparametric curve, given survival to `entry`. A title says why there is none, or what its fault is."""
    try:
        if fit is None and last_cutoff(sample) < np.inf:
            raise LifezooError(
                "The data are not drawn: under right truncation they do not show survival by themselves."
            )
        curve = survival_curve(sample) if fit is None else observed_curve(fit, entry)
    except LifezooError as reason:
        caption(ax, str(reason))
        return None
    caption(ax, curve.caveat)
    return curve if len(curve.times) else None


def draw_curve(ax: Axes, curve: Curve, times: Array, sample: Sample, **style: Any) -> None:
    end = times[-1] if curve.after[-1] == 0 else sample.marks[-1]
    start = curve.times[0] if "reversed" in curve.name else max(min(times[0], curve.times[0]), first_entry(sample))
    ax.step(np.r_[start, curve.times, end], np.r_[curve.before[0], curve.after, curve.after[-1]], where="post", **style)


def survival(
    fit: Answers,
    times: ArrayLike | None = None,
    prob: float = 0.95,
    ax: Axes | None = None,
    *,
    at: Mapping[str, Condition] | None = None,
    label: str | None = None,
    color: str | None = None,
) -> Axes:
    """The survival function S(t) with its pointwise band, over a nonparametric estimate.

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
    at : dict, optional
        For a regression, the condition under which to answer, such as {"celsius": 40}.
    label : str, optional
        The name of this result in the legend.
    color : matplotlib color, optional
        Its colour.

    Returns
    -------
    Axes
        What was drawn on.

    Examples
    --------
    >>> fit = lz.fit(lz.Model(lz.Weibull, lz.datasets.load("fluid-34kv")), "auto")
    >>> ax = lz.plots.survival(fit)
    """
    if answers(fit).core.whole.model.sample.of_repairs:
        raise LifezooError("Repairs are not lives, and have no survival curve. Use lz.plots.repairs.")
    populations, ax = by_condition(fit, at), panel(ax)
    (grid, log), entry = time_grid(fit.model.sample, times), first_entry(fit.model.sample)
    origin, since, surviving = _after_entry(grid, fit.model.sample)
    lowest = min([1.0, *(np.min(line.get_ydata(), initial=1) for line in ax.lines)])
    styles = looks() if len(populations) > 1 else iter([Look(own_color(ax, color), "-", "o")])
    caption(ax, left_out(fit, populations))
    for (name, each, _), (own, dashes, _) in zip(populations, styles, strict=False):
        own = color or own
        sample, drawn = each.model.sample, curves(each, surviving, since, prob)
        text = verbatim(", ".join(filter(None, [label, name]))) or middle_name(fit)
        draw_band(ax, origin + since, drawn, prob, own, text, band_name(fit), dashes)
        lowest = min(lowest, drawn.min())
        if curve := _overlay(ax, sample, each, entry):
            style = {"color": own if name or label else BLACK, "linewidth": 1, "label": "" if name else curve.name}
            draw_curve(ax, curve, grid, sample, **style)
            lowest = min(lowest, curve.after.min())
    span = 1 - lowest if 0.6 < lowest < 1 else 1
    time_axis(ax, fit.model.sample, grid, log, times is not None)
    ax.set_ylim(1 - 1.02 * span, 1 + 0.02 * span)
    place = OUTSIDE if len(populations) > 2 else "best"
    return finish(ax, time_label(fit.model.sample), _survival_label(fit.model.sample), place=place)


@quiet
def hazard(
    fit: Answers,
    times: ArrayLike | None = None,
    prob: float = 0.95,
    ax: Axes | None = None,
    *,
    label: str | None = None,
    color: str | None = None,
) -> Axes:
    """The failure rate with its pointwise band.

    From 30 failures on, the observed rate is drawn too.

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
    label : str, optional
        The name of this result in the legend.
    color : matplotlib color, optional
        Its colour.

    Returns
    -------
    Axes
        What was drawn on.

    Examples
    --------
    >>> fit = lz.fit(lz.Model(lz.Weibull, lz.datasets.load("fluid-34kv")), "auto")
    >>> ax = lz.plots.hazard(fit)
    """
    fit, ax = answers(fit), panel(ax)
    sample, earlier = fit.model.sample, ax.get_ylim()[1] if ax.lines else 0
    grid, log = time_grid(sample, times)
    drawn = curves(fit, Hazard, grid, prob)
    draw_band(ax, grid, drawn, prob, own_color(ax, color), verbatim(label or middle_name(fit)), band_name(fit))
    top = min(drawn[2, 5:].max(), 3 * drawn[1, 5:].max())
    steps = int(min(sample.failures**0.5, sample.failures / _FAILURES_PER_STEP))
    if (
        steps >= 3
        and not sample.of_repairs
        and (curve := _overlay(ax, sample, fit, first_entry(sample)))
        and len(curve.times) > 1
    ):
        cuts = np.unique(np.linspace(0, len(curve.times) - 1, steps + 1).round().astype(int))
        rates = np.diff(-np.log(curve.middle[cuts])) / np.diff(curve.times[cuts])
        rates[~np.isfinite(rates)] = np.nan
        ax.stairs(rates, curve.times[cuts], baseline=None, color=BLACK, label=f"from {curve.name}")
        top = np.nanmax([top, *rates])
    time_axis(ax, sample, grid, log, times is not None)
    ax.set_ylim(0, max(1.1 * top, earlier))
    per = (sample.unit.removesuffix("s") if len(sample.unit) > 3 else sample.unit) or "unit of time"
    return finish(ax, time_label(sample), f"hazard (failures per {per})" if sample.of_lifetimes else "hazard")


def _positions(fit: Answers) -> Curve:
    curve = observed_curve(fit, first_entry(fit.model.sample))
    if not len(curve.times):
        raise LifezooError("There are no failures to plot.")
    return curve


@quiet
def pp(fit: Answers, ax: Axes | None = None, *, label: str | None = None, color: str | None = None) -> Axes:
    """The fitted probability of failure at each observed time, against the nonparametric one.

    A regression has one plot for all its conditions, in which each unit is judged by its own law.

    Parameters
    ----------
    fit : Fit or MLE
        The result to draw.
    ax : matplotlib Axes, optional
        Where to draw. By default a new figure is made.
    label : str, optional
        The name of this result in the legend.
    color : matplotlib color, optional
        Its colour.

    Returns
    -------
    Axes
        What was drawn on.

    Examples
    --------
    >>> fit = lz.fit(lz.Model(lz.Weibull, lz.datasets.load("fluid-34kv")), "auto")
    >>> ax = lz.plots.pp(fit)
    """
    if answers(fit).model.formula:
        with held_back():
            standard = mle(Model("exponential", residuals(fit), {"rate": 1}))
        return pp(standard, ax, label=label or "residuals of all conditions", color=color)
    sample = fit.model.sample
    curve, ax, posterior = _positions(fit), panel(ax), fit.core.posterior.thinned()
    positions, p = curve.middle, posterior.p
    shown = np.unique(np.linspace(0, len(positions) - 1, 300).astype(int))
    log_sf = p.family.log_sf(NUMPY, sample.axis.position(curve.times[shown, None]), p)
    if late := (entry := first_entry(sample)) > sample.axis.lowest:
        log_sf = log_sf - p.family.log_sf(NUMPY, sample.axis.position(entry), p)
    fitted = posterior.average(-np.expm1(np.nan_to_num(log_sf, nan=-np.inf)))
    top = min(1, 1.15 * max(fitted.max(), 1 - positions.min()))
    ax.plot([0, top], [0, top], color=GREY, linestyle="--", label="perfect fit")
    ax.plot(
        1 - positions[shown], fitted, "o", color=own_color(ax, color), ms=4, label=verbatim(label or "observed times")
    )
    caption(ax, curve.caveat)
    what = ("probability of failure" if sample.of_lifetimes else "probability") + (" after the first entry" * late)
    return finish(ax, f"{what}: {curve.name}", f"{what}: fitted")


@quiet
def prior_predictive(
    model: Model | Answers,
    times: ArrayLike | None = None,
    prob: float = 0.9,
    seed: validation.Seed = 0,
    ax: Axes | None = None,
    *,
    label: str | None = None,
    color: str | None = None,
) -> Axes:
    """What a proper prior implies for survival, before the data, which are shown for comparison.

    Parameters
    ----------
    model : Model
        The family, the sample and the priors.
    times : array_like, optional
        Times that set the range of the axis.
    prob : float
        The probability that the band holds at each point.
    seed : int, optional
        The same seed gives the same result.
    ax : matplotlib Axes, optional
        Where to draw. By default a new figure is made.
    label : str, optional
        The name of this result in the legend.
    color : matplotlib color, optional
        Its colour.

    Returns
    -------
    Axes
        What was drawn on.

    Examples
    --------
    >>> priors = {"shape": P.between(0.5, 2), "scale": P.between(5, 40)}
    >>> ax = lz.plots.prior_predictive(lz.Model(lz.Weibull, lz.datasets.load("fluid-34kv"), priors))
    """
    model = as_model(getattr(model, "model", model))
    draws = Draws(draw_prior(model.mapping, model.priors, 2000, validation.generator(seed)), (1, 2000))
    (grid, log), ax = time_grid(model.sample, times), panel(ax)
    (origin, since, surviving), entry = _after_entry(grid, model.sample), first_entry(model.sample)
    some = [surviving(time).value(draws.p.take(slice(25))) for time in since]
    ax.plot(origin + since, some, color=GREY, linewidth=0.5, alpha=0.5)[0].set_label("prior draws")
    drawn = band(draws, surviving, since, validation.probability("prob", prob))
    draw_band(ax, origin + since, drawn, prob, own_color(ax, color or ORANGE), verbatim(label or "prior median"))
    if curve := _overlay(ax, model.sample, None, entry):
        draw_curve(ax, curve, grid, model.sample, color=BLACK, linewidth=1, label=curve.name)
    ax.set(xscale="log" if log else "linear", ylim=(-0.02, 1.02))
    return finish(ax, time_label(model.sample), _survival_label(model.sample))
