"""A picture of what was and was not seen."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from lifezoo.models.basics.display import amount
from lifezoo.models.families.catalogue import Normal, Weibull
from lifezoo.models.samples.sample import Sample
from lifezoo.models.schemes import Scheme
from lifezoo.models.schemes.base import as_sample
from lifezoo.models.schemes.joint import Joint
from lifezoo.plots.extremes import records
from lifezoo.plots.style import (
    BLACK,
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PALETTE,
    RED,
    finish,
    panel,
    time_grid,
    time_label,
    verbatim,
    words_for_rows,
)

_MOST = 60


def scheme(sample: Any, ax: Axes | None = None) -> Axes:
    """A line for each unit, from entry to failure or withdrawal; for records, the staircase of values.

    Parameters
    ----------
    sample : Sample, Model, Fit or scheme
        A scheme alone is illustrated with simulated times.
    ax : matplotlib Axes, optional
        Where to draw. By default a new figure is made.

    Returns
    -------
    Axes
        What was drawn on.

    Examples
    --------
    >>> ax = lz.plots.scheme(lz.datasets.load("fluid-30kv-progressive"))
    """
    illustrated = isinstance(sample, Scheme)
    if illustrated:
        clock = getattr(sample, "inspections", None) or _clocks(sample) or [1.0]
        if clock[0] > 0:
            sample = sample.simulate(Weibull, {"shape": 2, "scale": clock[-1]}, seed=0)
        else:
            sample = sample.simulate(Normal, {"location": clock[-1], "scale": np.ptp(clock) or 1}, seed=0)
    model = getattr(sample, "model", sample)
    sample, ax = as_sample(getattr(model, "sample", model)), panel(ax)
    if "trials" in sample.data:
        return records(sample, ax=ax)
    if sample.of_repairs:
        return _systems(ax, sample)
    lines = _units(ax, sample) if len(sample.units.low) else 0
    _sequences(ax, sample, lines)
    for i, time in enumerate(_clocks(sample.scheme)):
        ax.axvline(time, color=BLUE, linestyle=":", linewidth=1, label="" if i else "planned time")
    ax.set_xscale("log" if time_grid(sample)[1] else "linear")
    ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    shown = f" ({_MOST} of {count:,} rows shown)" if (count := sample.units.last.sum()) > _MOST else ""
    ax.set_title(
        verbatim(sample.tally + shown + (f"\nended {sample.ending}" if sample.ending else "")), fontsize="small"
    )
    counted = "unit, or group of equal units" if lines else f"{sample.scheme.noun} number"
    return finish(
        ax, "time (simulated)" if illustrated else time_label(sample), counted, place="lower right" if lines else "best"
    )


def _systems(ax: Axes, sample: Sample) -> Axes:
    for number, part in enumerate(sample.parts[:_MOST], 1):
        ax.hlines(number, 0, part.marks[-1], color=GREY, linewidth=0.8)
        ax.plot(part.times, number + 0 * part.times, "x", color=BLACK, ms=5, label="repair")
        ax.plot(part.marks[-1], number, ">", color=ORANGE, ms=5, label="end of the watch")
    ax.yaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.set_title(sample.tally + f" ({_MOST} shown)" * (len(sample.parts) > _MOST), fontsize="small")
    return finish(ax, time_label(sample), "system")


def _clocks(plan: Any) -> list[float]:
    """The times at which the plan of a test changes."""
    return [
        *([getattr(plan, "threshold", 0)] if hasattr(plan, "threshold") else []),
        *(plan.rule.clocks if hasattr(plan, "rule") else ()),
    ]


def _units(ax: Axes, sample: Sample) -> int:
    units = sample.units
    last = np.where(units.high < np.inf, units.high, units.low)
    # Each line is placed by how it ends, and has all the rows of its unit.
    order = np.lexsort([column[units.last] for column in (units.low, units.kinds["right"], last)])
    chosen = order[np.unique(np.linspace(0, len(order) - 1, _MOST).round().astype(int))] if len(order) else order
    heights = np.zeros(len(order) + 1, int)
    heights[chosen] = np.arange(1, len(chosen) + 1)
    rows = np.flatnonzero(heights := heights[np.cumsum(units.first) - 1])
    rows = rows[np.argsort(heights[rows], kind="stable")]
    y = heights[rows]
    edge = time_grid(sample)[0][0] if sample.axis.signed else 0  # an open end is drawn from there
    low, high, last = np.maximum(units.low[rows], edge), units.high[rows], last[rows]
    if isinstance(sample.scheme, Joint) and "group" in sample.covariates:
        for i, line in enumerate(sample.scheme.lines):
            own = sample.covariate("group")[rows] == line
            ax.hlines(y[own], edge, low[own], color=PALETTE[2 * i % len(PALETTE)], label=verbatim(f"line {line}"))
    else:
        ax.hlines(y, np.maximum(units.entry[rows], edge), low, color=GREY, linewidth=0.8)
    exact, beyond, within = words_for_rows(sample)
    for kind, times, marker, color, label in (
        (units.kinds["failure"], low, "x", BLACK, exact),
        (units.running, low, ">", ORANGE, beyond),
        (~units.last, low, ".", GREY, "next row"),
        (units.cutoff < np.inf, units.cutoff[rows], "|", RED, "cutoff"),
    ):
        if (mask := kind[rows]).any():
            ax.plot(times[mask], y[mask], marker, color=color, ms=5, label=label)
    if (mask := (low < high) & (high < np.inf)).any():
        ax.hlines(y[mask], low[mask], high[mask], color=BLUE, linewidth=3, label=f"{within} in this span")
    if (mask := (units.first & units.late)[rows]).any():
        ax.plot(units.entry[rows][mask], y[mask], "|", color=GREEN, label="entered")
    for time, height, count in zip(last, y, units.count[rows], strict=True):
        if count != 1:
            ax.annotate(
                f"×{amount(count)}", (time, height), (6, 0), textcoords="offset points", va="center", fontsize="x-small"
            )
    ax.margins(x=0.08)
    return len(chosen)


def _sequences(ax: Axes, sample: Sample, offset: int) -> None:
    for i, steps in enumerate(sample.steps):
        y = offset + np.arange(1, len(steps.times) + 1)
        label = f"{'decreasing' if steps.dual else 'increasing'} sequence" if i < 4 else ""
        ax.step(steps.times, y, "o-", where="post", color=PALETTE[i % len(PALETTE)], ms=4, label=label)
        offset += len(y)
