"""Fitted survival and hazard, over the nonparametric estimate that is valid for the scheme."""

from collections.abc import Callable, Mapping
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from lifezoo.inference.answers import Answers
from lifezoo.inference.fit import Fit
from lifezoo.inference.posterior.curves import band
from lifezoo.inference.posterior.weighted import Draws, Posterior
from lifezoo.inference.quantities import Hazard, Quantity, Reliability
from lifezoo.models.basics import validation
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.joint_priors.draws import draw_prior
from lifezoo.models.model import Model, as_model
from lifezoo.models.numerics.arrays import NUMPY, Array, quiet
from lifezoo.models.samples.conditions import Condition
from lifezoo.models.samples.nonparametric import Curve, survival_curve
from lifezoo.models.samples.sample import Sample
from lifezoo.plots.populations import by_condition
from lifezoo.plots.style import (
    BLACK,
    BLUE,
    GREY,
    ORANGE,
    PALETTE,
    answers,
    finish,
    panel,
    percent,
    time_grid,
    time_label,
    verbatim,
)


def draw_band(
    ax: Axes, posterior: Posterior, kind: Callable[[float], Quantity], times: Array, prob: float, color: str, name: str
) -> Array:
    curves = band(posterior, kind, times, validation.probability("prob", prob))
    if len(posterior.weights) > 1:
        label = f"{percent(prob)} band" * (not ax.collections)
        ax.fill_between(times, curves[0], curves[2], color=color, alpha=0.2, linewidth=0, label=label)
    ax.plot(times, curves[1], color=color, label=name)
    return curves


def _middle_name(fit: Answers) -> str:
    return "posterior median" if isinstance(fit, Fit) else "MLE"


def _overlay(ax: Axes, sample: Sample) -> Curve | None:
    try:
        curve = survival_curve(sample)
    except LifezooError as reason:
        ax.set_title(str(reason), fontsize="small")
        return None
    return curve if len(curve.times) else None


def draw_curve(ax: Axes, curve: Curve, times: Array, sample: Sample, **style: Any) -> None:
    end = times[-1] if curve.after[-1] == 0 else sample.marks[-1]
    start = curve.times[0] if "reversed" in curve.name else min(times[0], curve.times[0])
    ax.step(np.r_[start, curve.times, end], np.r_[curve.before[0], curve.after, curve.after[-1]], where="post", **style)


def survival(
    fit: Answers,
    times: ArrayLike | None = None,
    prob: float = 0.95,
    ax: Axes | None = None,
    *,
    at: Mapping[str, Condition] | None = None,
) -> Axes:
    """S(t) with its pointwise band. `times` sets the range of the axis.

    A regression has a curve for each tested condition, and for the condition `at`.
    """
    populations, ax = by_condition(answers(fit), at), panel(ax)
    (grid, log), lowest = time_grid(fit.model.sample, times), 1.0
    for (name, each, _), color in zip(populations, cycle(PALETTE), strict=False):
        sample = each.model.sample
        drawn = draw_band(ax, each.core.posterior, Reliability, grid, prob, color, verbatim(name) or _middle_name(fit))
        lowest = min(lowest, drawn.min())
        if curve := _overlay(ax, sample):
            draw_curve(
                ax, curve, grid, sample, color=color if name else BLACK, linewidth=1, label=curve.name * (not name)
            )
            lowest = min(lowest, curve.after.min())
    span = 1 - lowest if 0.6 < lowest < 1 else 1
    ax.set(xscale="log" if log else "linear", xlim=(grid[0] if log or times is not None else 0, grid[-1]))
    ax.set_ylim(1 - 1.02 * span, 1 + 0.02 * span)
    return finish(ax, time_label(fit.model.sample), "survival probability")


@quiet
def hazard(fit: Answers, times: ArrayLike | None = None, prob: float = 0.95, ax: Axes | None = None) -> Axes:
    """The failure rate with its pointwise band, over the mean rates between a few of the failures."""
    fit, ax = answers(fit), panel(ax)
    grid, log = time_grid(fit.model.sample, times)
    curves = draw_band(ax, fit.core.posterior, Hazard, grid, prob, BLUE, _middle_name(fit))
    top = min(curves[2, 5:].max(), 3 * curves[1, 5:].max())
    if (curve := _overlay(ax, fit.model.sample)) and len(curve.times) > 1:
        cuts = np.unique(np.linspace(0, len(curve.times) - 1, int(len(curve.times) ** 0.5) + 1).round().astype(int))
        rates = np.diff(-np.log(curve.middle[cuts])) / np.diff(curve.times[cuts])
        ax.stairs(
            np.where(np.isfinite(rates), rates, np.nan),
            curve.times[cuts],
            baseline=None,
            color=BLACK,
            label=f"from {curve.name}",
        )
        top = max(top, rates[np.isfinite(rates)].max(initial=0))
    ax.set(
        xscale="log" if log else "linear",
        xlim=(grid[0] if log or times is not None else 0, grid[-1]),
        ylim=(0, 1.1 * top),
    )
    return finish(ax, time_label(fit.model.sample), "hazard (failures per unit of time)")


def _positions(sample: Sample) -> Curve:
    curve = survival_curve(sample)
    if not len(curve.times):
        raise LifezooError("There are no failures to plot.")
    return curve


@quiet
def pp(fit: Answers, ax: Axes | None = None) -> Axes:
    """The fitted probability of failure at each observed time, against the nonparametric one."""
    fit = answers(fit)
    curve, ax, posterior = _positions(fit.model.sample), panel(ax), fit.core.posterior.thinned()
    positions = curve.middle
    shown = np.unique(np.linspace(0, len(positions) - 1, 300).astype(int))
    fitted = posterior.average(np.exp(posterior.p.family.log_cdf(NUMPY, np.log(curve.times[shown, None]), posterior.p)))
    top = min(1, 1.15 * max(fitted.max(), 1 - positions.min()))
    ax.plot([0, top], [0, top], color=GREY, linestyle="--", label="perfect fit")
    ax.plot(1 - positions[shown], fitted, "o", color=BLUE, ms=4, label="observed times")
    return finish(ax, f"probability of failure: {curve.name}", "probability of failure: fitted")


@quiet
def prior_predictive(
    model: Model | Answers,
    times: ArrayLike | None = None,
    prob: float = 0.9,
    seed: validation.Seed = 0,
    ax: Axes | None = None,
) -> Axes:
    """What a proper prior implies for survival, before the data, which are shown for comparison."""
    model = as_model(getattr(model, "model", model))
    draws = Draws(draw_prior(model.family, model.priors, 2000, validation.generator(seed)), (1, 2000))
    (grid, log), ax = time_grid(model.sample, times), panel(ax)
    some = np.exp(draws.p.family.log_sf(NUMPY, np.log(grid)[:, None], draws.p.take(slice(25))))
    ax.plot(grid, some, color=GREY, linewidth=0.5, alpha=0.5)[0].set_label("prior draws")
    draw_band(ax, draws, Reliability, grid, prob, ORANGE, "prior median")
    if curve := _overlay(ax, model.sample):
        draw_curve(ax, curve, grid, model.sample, color=BLACK, linewidth=1, label=curve.name)
    ax.set(xscale="log" if log else "linear", ylim=(-0.02, 1.02))
    return finish(ax, time_label(model.sample), "survival probability")
