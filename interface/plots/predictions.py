"""Plots of values that have not been observed."""

from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from scipy.interpolate import PchipInterpolator

from lifezoo.inference.answers import Answers
from lifezoo.inference.predictive.count_prediction import CountPrediction
from lifezoo.inference.predictive.prediction import Prediction, Predictive
from lifezoo.inference.predictive.targets import Future, Missing, Next, Removed, Target, as_target
from lifezoo.models.basics import validation
from lifezoo.models.basics.display import figure
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.numerics.arrays import Array, quiet
from lifezoo.models.samples.nonparametric import last_cutoff, survival_curve
from lifezoo.models.schemes.subsets import replicate
from lifezoo.plots.lifetime import draw_curve
from lifezoo.plots.style import (
    BLACK,
    ORANGE,
    SKY,
    answers,
    caption,
    finish,
    named,
    own_color,
    panel,
    percent,
    time_axis,
    time_grid,
    time_label,
)


@quiet
def predictive_curve(prediction: Prediction | CountPrediction, log: bool | None = None) -> tuple[Array, Array, bool]:
    """Points and heights of a predictive density or mass function, and whether it is that of the log."""
    low, median, high = prediction.ppf(np.array([0.001, 0.5, 0.99]) * (1 - getattr(prediction, "never", 0)))
    if isinstance(prediction, CountPrediction):
        high = min(high, 1e15, 8 * median + 30 if prediction.bounds[1] == np.inf else np.inf)  # a wait has a long tail
        counts = np.unique(np.linspace(min(low, high), high, 200).round())
        return counts, prediction.pmf(counts), False
    start, end = prediction.bounds
    if prediction.axis.signed:
        low, high, log = start if start > -np.inf else low, end if end < np.inf else high, False
        low = max(low, prediction.ppf(0.01) - (high - median))
    else:
        low, high = start if start > 0 else max(low, 1e-300), end if end < np.inf else min(high, 1e300)
        high = min(high, 1e8 * median)  # where some units never fail, the last of the others can take for ever
        log = bool(high > 12 * median) if log is None else log
    times = np.geomspace(low, high, 70) if log else np.linspace(low, high, 70)
    heights = PchipInterpolator(times, prediction.rough().pdf(times) * (times if log else 1))
    times = np.interp(np.linspace(0, 69, 277), np.arange(70), times)
    return times, heights(times), log


def predictive(
    prediction: Prediction | CountPrediction | Answers,
    target: Target | None = None,
    prob: float = 0.95,
    ax: Axes | None = None,
    *,
    label: str | None = None,
    color: str | None = None,
) -> Axes:
    """A predictive density or mass function, with its median and interval.

    Parameters
    ----------
    prediction : Prediction, Fit or MLE
        A prediction, or what to make one from.
    target : target, optional
        What to predict from a fit.
    prob : float
        The probability that an interval holds.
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
    >>> fit = lz.fit(lz.Model(lz.Weibull, lz.datasets.load("rainfall-records")), "auto")
    >>> ax = lz.plots.predictive(fit, lz.Next(1))
    """
    if not isinstance(prediction, Predictive):
        prediction = answers(prediction).predict(as_target(target))
    ax = panel(ax)
    x, height, log = predictive_curve(prediction, ax.get_xscale() == "log" if ax.lines else None)
    color, earlier = own_color(ax, color), ax.get_ylim()[1] if ax.lines or ax.patches else 0
    low, high = prediction.interval(prob)
    text = named(label, f"{percent(prob)}: {figure(low, 4)} to {figure(high, 4)}")
    if counted := isinstance(prediction, CountPrediction):
        inside = (x >= low) & (x <= high)
        width = 0.85 * np.diff(x, append=x[-1] + 1).max()
        ax.bar(x[inside], height[inside], width, color=color, alpha=0.7, label=text)
        ax.bar(x[~inside], height[~inside], width, color=color, alpha=0.25)
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    else:
        ax.plot(x, height, color=color)
        shaded = np.r_[min(low, x[-1]), x[(x > low) & (x < high)], min(high, x[-1])]
        ax.fill_between(shaded, np.interp(shaded, x, height), color=color, alpha=0.25, linewidth=0, label=text)
        ax.set_xscale("log" if log else "linear")
    if (median := float(prediction.ppf(0.5))) < np.inf:
        text = named(label, f"median {figure(median, 4)}")
        ax.vlines(median, 0, np.interp(median, x, height), color=ORANGE if label is None else color, label=text)
    if (never := getattr(prediction, "never", 0)) > 1e-6:
        ax.set_title(f"It never comes with probability {never:.3g}", fontsize="small")
    ax.set_ylim(0, max(1.3 * height.max(), earlier))
    return finish(
        ax, prediction.caption, "probability" if counted else "density of the log" if log else "predictive density"
    )


def _successive(fit: Answers, target: Target, steps: int) -> list[tuple[int, Predictive]]:
    """Predictions of the first values like `target`, as far as the experiment has them."""
    targets: list[tuple[int, Target]]
    if isinstance(target, Missing):
        targets = [(rank, Missing(rank)) for rank in range(target.rank, target.rank + steps)]
    elif isinstance(target, Next | Removed | Future):
        before = int(fit.model.sample.observed) if isinstance(target, Next) else 0
        targets = [(before + k, replace(target, k=k)) for k in range(1, max(steps, target.k) + 1)]
    else:
        raise LifezooError("A fan shows successive times: pass lz.Next, lz.Removed, lz.Missing or lz.Future.")
    found: list[tuple[int, Predictive]] = []
    for position, each in targets:
        try:
            found.append((position, fit.predict(each)))
        except LifezooError:
            if not found:
                raise
            break
    return found


def fan(
    fit: Answers,
    target: Target | None = None,
    steps: int = 5,
    ax: Axes | None = None,
    *,
    label: str | None = None,
    color: str | None = None,
) -> Axes:
    """Medians and 50%, 80% and 95% intervals of successive values: by default the next `steps`.

    Parameters
    ----------
    fit : Fit or MLE
        The result to draw.
    target : target, optional
        Sets the sequence, such as `lz.Future(lz.Complete(10))` for the failures of new units.
    steps : int
        The number of values.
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
    >>> fit = lz.fit(lz.Model(lz.Weibull, lz.datasets.load("rainfall-records")), "auto")
    >>> ax = lz.plots.fan(fit)
    """
    fit, target = answers(fit), Next(1) if target is None else target
    found = _successive(fit, target, validation.whole("steps", steps, most=200))
    ax, times = panel(ax), fit.model.sample.times
    x = np.array([position for position, _ in found], dtype=float)
    ends = np.array([prediction.ppf([0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975]) for _, prediction in found]).T
    color = own_color(ax, color)
    ax.plot(x, ends[3], "o-", color=color, ms=4, label=named(label, "predictive median"), zorder=3)
    if isinstance(target, Next) and 0 < len(times) == fit.model.sample.observed:
        ordered = times if fit.model.sample.is_sequence else np.sort(times)
        ax.plot(np.arange(1, len(times) + 1), ordered, "o-", color=BLACK, ms=4, linewidth=1, label="observed")
        x, ends = np.r_[len(times), x], np.column_stack([np.full(7, ordered[-1]), ends])
    elif len(x) == 1:
        x, ends = x + np.array([-0.2, 0.2]), np.tile(ends, 2)
    for i, (name, alpha) in enumerate((("95%", 0.15), ("80%", 0.25), ("50%", 0.4))):
        ax.fill_between(x, ends[i], ends[6 - i], color=color, alpha=alpha, linewidth=0, label=f"{name} interval")
    ax.set_yscale("log" if ends.max() > 12 * ends[3].max() and not fit.model.sample.axis.signed else "linear")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    noun = (target.scheme if isinstance(target, Future) else fit.model.sample.scheme).noun
    where = {Removed: " among the withdrawn units", Future: " in a new sample"}.get(type(target), "")
    return finish(ax, "rank" if isinstance(target, Missing) else f"{noun} number{where}", time_label(fit.model.sample))


def predictive_check(
    fit: Answers,
    draws: int = 50,
    seed: validation.Seed = 0,
    ax: Axes | None = None,
    *,
    label: str | None = None,
    color: str | None = None,
) -> Axes:
    """The data among samples that the posterior gives when the same scheme is run again.

    Parameters
    ----------
    fit : Fit or MLE
        The result to draw.
    draws : int
        The number of samples.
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
    >>> fit = lz.fit(lz.Model(lz.Weibull, lz.datasets.load("fluid-34kv")), "auto")
    >>> ax = lz.plots.predictive_check(fit)
    """
    fit, rng = answers(fit), validation.generator(seed)
    sample, p = fit.model.sample, fit.core.posterior.sample(validation.whole("draws", draws, most=2000), rng)
    validation.product("draws × rows", draws, len(sample.rows.low), most=10**8, cure="Ask for fewer draws.")
    parts = [replicate(sample, p.take(i), rng) for i in range(draws)]
    sequence = len(sample.parts) == 1 and sample.is_sequence
    curves = [None if sequence else survival_curve(each) for each in (*parts, sample)]
    ax, (grid, log) = panel(ax), time_grid(sample)
    for each, curve in zip((*parts, sample), curves, strict=True):
        style = {
            "color": own_color(ax, color or SKY),
            "linewidth": 0.7,
            "alpha": 0.6,
            "label": named(label, "simulated"),
        }
        style = {"color": BLACK, "linewidth": 1.8, "label": "observed"} if each is sample else style
        if curve is None:
            ax.plot(np.arange(1, len(each.times) + 1), each.times, **style)  # type: ignore[arg-type]
        elif len(curve.times):
            draw_curve(ax, curve, grid, each, **style)
    if curves[-1] is None:
        wide = max(each.times.max() for each in parts) > 8 * sample.times.max() and not sample.axis.signed
        ax.set_yscale("log" if wide else "linear")
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
        return finish(ax, f"{sample.scheme.noun} number", time_label(sample))
    time_axis(ax, sample, np.append(grid, grid[-1] + 0.15 * (grid[-1] - grid[0])), log)
    caption(ax, curves[-1].caveat)
    if (cutoff := last_cutoff(sample)) < np.inf:
        caption(ax, f"Among the units that fail by {cutoff:g}.")
    return finish(
        ax,
        time_label(sample),
        f"{'survival probability' if sample.of_lifetimes else 'chance of a larger value'} ({curves[-1].name})",
    )
