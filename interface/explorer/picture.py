"""The explorer's figure. It is kept between moves, since making axes costs more than filling them."""

from collections.abc import Callable, Hashable
from textwrap import fill
from typing import Any, TypeVar

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, NullLocator

from lifezoo import plots
from lifezoo.explorer.canvas import Canvas
from lifezoo.explorer.table import Asked
from lifezoo.inference.fit import Fit
from lifezoo.inference.posterior.curves import Marginal, band, link_quantiles, marginal
from lifezoo.inference.predictive.targets import Target
from lifezoo.inference.quantities import Percentile, Quantity
from lifezoo.inference.repair_rates import CumulativeHazard
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.numerics.arrays import Array
from lifezoo.models.samples.conditions import shown
from lifezoo.models.samples.nonparametric import first_entry
from lifezoo.plots.parameters import landmarks
from lifezoo.plots.populations import survival_from
from lifezoo.plots.predictions import predictive_curve
from lifezoo.plots.style import BLACK, BLUE, GREEN, ORANGE, time_grid, verbatim

_T = TypeVar("_T")
MOST_TARGETS = 2
_PINNED: dict[str, Any] = {"color": GREEN, "linestyle": "-.", "linewidth": 1.2}
_WIDTH = 10.3
_CHARACTER = 0.078
"""The width of a digit, in inches."""


class _Pinned:
    """The curves of a pinned result, each worked out once."""

    def __init__(self, fit: Fit, asked: Asked) -> None:
        self.fit, self.asked, self.view = fit, asked, asked.view(fit)
        self._kept: dict[Hashable, Any] = {}

    def kept(self, key: Hashable, work: Callable[[], _T]) -> _T:
        if key not in self._kept:
            self._kept[key] = work()
        return self._kept[key]

    def median_curve(self, quantity_at: Callable[[float], Quantity], times: Array) -> Array:
        """Only the latest is kept, since the axis of time may change with each move."""
        if not np.array_equal(self._kept.get("times", ()), times):
            self._kept |= {"times": times, "curve": band(self.view.core.posterior, quantity_at, times, 0.95)[1]}
        return self._kept["curve"]


class Picture:
    """Text is most of the cost of drawing, so there is one legend, and densities have no numbered axis."""

    def __init__(self, count: int) -> None:
        self._columns = count if count < 7 else min(-(-count // 2), 6)
        rows = -(-count // self._columns)
        self.figure = Figure((_WIDTH, 1.6 * rows + 0.45), dpi=90)
        self._canvas = Canvas(self.figure)
        margins = {"left": 0.03, "right": 0.975, "top": 1 - 0.14 / rows, "bottom": 0.245 / rows}
        grid = self.figure.add_gridspec(rows, self._columns, hspace=0.55, wspace=0.08 * self._columns, **margins)
        self.axes = [self.figure.add_subplot(grid[i]) for i in range(count)]
        keys = [
            Line2D([], [], color=BLUE, label="posterior"),
            Line2D([], [], color=ORANGE, linestyle="--", label="prior"),
            Line2D([], [], color=BLACK, linewidth=1, label="data"),
            Line2D([], [], label="pinned", **_PINNED),
        ]
        self.figure.legend(handles=keys, loc="upper center", ncols=4, frameon=False, borderaxespad=0)
        self._pinned: _Pinned | None = None

    def draw(self, fit: Fit, pinned: Fit | None, asked: Asked) -> bytes:
        if pinned is None or self._pinned is None or (self._pinned.fit, self._pinned.asked) != (pinned, asked):
            self._pinned = None if pinned is None else _Pinned(pinned, asked)
        view, before = asked.view(fit), self._pinned
        # None stands for the fitted curve.
        for item, ax in zip([*fit.model.priors, None, *asked.targets[:MOST_TARGETS]], self.axes, strict=True):
            for artist in (*ax.lines, *ax.collections, *ax.patches, *ax.texts):
                artist.remove()
            ax.containers.clear()
            ax.relim()
            ax.set_autoscale_on(True)
            try:
                if item is None:
                    _fitted_curve(ax, view, before, asked)
                elif isinstance(item, str):
                    _parameter(ax, item, fit, before)
                else:
                    _prediction(ax, item, view, before)
            except LifezooError as error:
                ax.text(0.03, 0.95, verbatim(fill(str(error), 24)), transform=ax.transAxes, va="top", fontsize="small")
            where = f", at {verbatim(shown(asked.at))}" if asked.at and not isinstance(item, str) else ""
            self._tidy(ax, where, numbered=item is None)
        return self._canvas.png()

    def _tidy(self, ax: Axes, where: str, numbered: bool) -> None:
        room = ax.get_position().width * _WIDTH / _CHARACTER
        ax.yaxis.set_major_locator(MaxNLocator(3) if numbered else NullLocator())
        ax.xaxis.set_minor_locator(NullLocator())
        limits = ax.get_xlim()
        ticks = _ticks(*limits, ax.get_xscale() == "log", room)
        ax.set_xticks(ticks, _labels(ticks))
        ax.set_xlim(limits)
        # Fixed places spare matplotlib from measuring every label three times.
        ax.xaxis.set_label_coords(0.5, -0.19)
        label = fill(ax.get_xlabel() + where, int(1.4 * room), max_lines=2, placeholder=" …")
        ax.set_xlabel(label, fontsize="small")
        ax.set_ylabel(ax.get_ylabel(), fontsize="small")
        ax.yaxis.set_label_coords(-5.8 / room if numbered else -0.015, 0.5)
        ax.tick_params(labelsize="small")
        ax.set_title("", y=1)


def _parameter(ax: Axes, name: str, fit: Fit, pinned: _Pinned | None) -> None:
    if pinned and pinned.fit.model.mapping.family == fit.model.mapping.family and name in pinned.fit.model.family.names:
        quantity, before = fit.core.quantity(name), pinned.fit.core.posterior
        marks = (
            landmarks(fit.core.posterior, quantity),
            pinned.kept(("marks", name), lambda: landmarks(before, quantity)),
        )
        apart = np.ptp([(each.low, each.high) for each in marks]) > 3.5
        log = quantity.bounds == (0, np.inf) and bool(apart or any(each.are_far_apart for each in marks))
        ax.set_xscale("log" if log else "linear")
        _draw_pinned(ax, pinned.kept(("density", name, log), lambda: marginal(before, quantity, log)))
    plots.prior_posterior(fit, name, ax=ax)


def _prediction(ax: Axes, target: Target, view: Fit, pinned: _Pinned | None) -> None:
    if pinned:
        x, height, log = pinned.kept(target, lambda: predictive_curve(pinned.view.predict(target)))
        ax.set_xscale("log" if log else "linear")
        _draw_pinned(ax, Marginal(x, height))
    plots.predictive(view, target, ax=ax)


def _draw_pinned(ax: Axes, curve: Marginal) -> None:
    if curve.discrete:
        ax.plot(curve.x, np.zeros(len(curve.x)), "^", color=GREEN, clip_on=False)
    else:
        ax.plot(curve.x, curve.height, **_PINNED, zorder=3)
    ax.set_ylim(0, 1e-300 if curve.discrete else 1.1 * curve.height.max())


def _fitted_curve(ax: Axes, view: Fit, pinned: _Pinned | None, asked: Asked) -> None:
    """Survival, as far as the percentiles in the table; or the mean count of repairs."""
    sample = view.model.sample
    if view.core.whole.model.sample.of_repairs:
        plots.repairs(view, ax=ax)
        ax.set_ylabel("mean repairs")
        if pinned:
            times = np.linspace(*ax.get_xlim(), 60)[1:]
            ax.plot(times, pinned.median_curve(CumulativeHazard, times), **_PINNED)
        return
    levels = [item for item in asked.quantities if isinstance(item, Percentile)]
    lives = [np.array([_median(view, level) for level in levels])]
    if pinned:
        lives.append(pinned.kept("lives", lambda: np.array([_median(pinned.view, level) for level in levels])))
    grid, reached = time_grid(sample)[0], np.concatenate(lives)
    reached = reached[np.abs(reached) < np.inf]
    if sample.axis.signed:
        ends = [np.min(reached, initial=grid[0]), np.max(reached, initial=grid[-1])]
    else:
        top = min(np.max(1.15 * reached, initial=grid[-1]), 1e9 * grid[-1])
        wide = top > 30 * grid[-1] or grid[0] < grid[-1] / 300  # on a linear axis, the data would not be seen
        ends = [min(grid[0], top / 2e4) if wide else top / 1e3, top]
    plots.survival(view, ends, ax=ax)
    ax.set_ylabel("survival" if sample.of_lifetimes else "chance of more")
    if (entry := first_entry(sample)) <= sample.axis.lowest:
        ax.plot(lives[0], [1 - level.percent / 100 for level in levels], "o", color=BLUE, ms=4, scalex=False)
    if pinned:
        (origin, surviving), times = survival_from(entry, sample), time_grid(sample, ends)[0]
        times = times[times > entry]
        curve = pinned.median_curve(surviving, times - origin)
        ax.plot(times, curve, **_PINNED)
        ax.set_ylim(min(ax.get_ylim()[0], curve.min()), None)


def _median(fit: Fit, level: Percentile) -> float:
    quantity = fit.core.quantity(level)
    return float(quantity.from_link(link_quantiles(fit.core.posterior, quantity, np.array([0.5])))[0])


def _ticks(low: float, high: float, log: bool, room: float) -> Array:
    """As many round numbers as have room, in a panel that is so many characters wide."""
    place = np.log if log else np.asarray
    for count in (4, 3, 2, 1):
        if log and high > 100 * low:
            first, last = np.ceil(np.log10(low)), np.floor(np.log10(high))
            ticks = 10.0 ** np.arange(first, last + 1, np.ceil((last - first + 1) / (count + 1)))
        elif log and high > 8 * low:
            steps = ([1], [1, 3])[count > 2]
            ticks = np.outer(10.0 ** np.arange(np.floor(np.log10(low)), np.log10(high)), steps).ravel()
        else:
            ticks = np.asarray(MaxNLocator(count).tick_values(low, high))
        ticks = ticks[(ticks >= low) & (ticks <= high)]
        gap = np.min(np.diff(place(ticks)), initial=np.inf) / np.ptp(place([low, high])) * room
        if gap > 1 + max(map(len, _labels(ticks)), default=0):
            break
    return ticks


def _labels(ticks: Array) -> list[str]:
    """All with an exponent if that makes the longest shorter. Powers of ten set as mathematics would be slow."""
    plain = [f"{tick:.7g}" for tick in ticks]
    pairs = (f"{tick:.6e}".split("e") for tick in ticks)
    short = [f"{float(digits):g}e{int(power)}" if float(digits) else "0" for digits, power in pairs]
    longest = max(map(len, plain), default=0)
    return short if "e" in "".join(plain) or longest > max([5, *map(len, short)]) else plain
