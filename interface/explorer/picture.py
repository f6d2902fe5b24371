"""The explorer's figure. It is kept between moves, since making axes costs more than filling them."""

from textwrap import fill
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, NullLocator

from lifezoo import plots
from lifezoo.explorer.table import Asked
from lifezoo.inference.fit import Fit
from lifezoo.inference.posterior.curves import Marginal, band, link_quantiles, marginal
from lifezoo.inference.predictive.targets import Target
from lifezoo.inference.quantities import Percentile
from lifezoo.inference.repair_rates import CumulativeHazard
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.numerics.arrays import Array
from lifezoo.models.samples.conditions import shown
from lifezoo.models.samples.nonparametric import first_entry
from lifezoo.plots.parameters import needs_log
from lifezoo.plots.populations import survival_from
from lifezoo.plots.predictions import predictive_curve
from lifezoo.plots.style import BLACK, BLUE, GREEN, ORANGE, png, time_grid, verbatim

MOST_TARGETS = 2
_PINNED: dict[str, Any] = {"color": GREEN, "linestyle": "-.", "linewidth": 1.2}
_WIDTH = 10.3
_CHARACTER = 0.078
"""The width of a digit, in inches."""


class Picture:
    """Text is most of the cost of drawing, so there is one legend, and densities have no numbered axis."""

    def __init__(self, count: int) -> None:
        self._columns = count if count < 7 else min(-(-count // 2), 6)
        rows = -(-count // self._columns)
        self.figure = Figure((_WIDTH, 1.6 * rows + 0.45))
        FigureCanvasAgg(self.figure)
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
        self._pinned: object = None
        self._curves: dict[object, Marginal] = {}

    def draw(self, fit: Fit, pinned: Fit | None, asked: Asked) -> bytes:
        if (pinned, asked) != self._pinned:
            self._pinned, self._curves = (pinned, asked), {}
        view, before = asked.view(fit), pinned and asked.view(pinned)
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
                    self._parameter(ax, item, fit, pinned)
                else:
                    self._prediction(ax, item, view, before)
            except LifezooError as error:
                ax.text(0.03, 0.95, verbatim(fill(str(error), 24)), transform=ax.transAxes, va="top", fontsize="small")
            where = f", at {verbatim(shown(asked.at))}" if asked.at and not isinstance(item, str) else ""
            self._tidy(ax, where, numbered=item is None)
        return png(self.figure)

    def _parameter(self, ax: Axes, name: str, fit: Fit, pinned: Fit | None) -> None:
        alike = pinned and pinned.model.mapping.family == fit.model.mapping.family
        if pinned and alike and name in pinned.model.family.names:
            quantity = fit.core.quantity(name)
            ends = [link_quantiles(each.core.posterior, quantity, np.array([0.01, 0.99])) for each in (fit, pinned)]
            apart = quantity.bounds == (0, np.inf) and bool(np.ptp(ends) > 3.5)
            log = apart or needs_log(fit, quantity) or needs_log(pinned, quantity)
            if (name, log) not in self._curves:
                self._curves[name, log] = marginal(pinned.core.posterior, quantity, log)
            ax.set_xscale("log" if log else "linear")
            _draw_pinned(ax, self._curves[name, log])
        plots.prior_posterior(fit, name, ax=ax)

    def _prediction(self, ax: Axes, target: Target, view: Fit, pinned: Fit | None) -> None:
        if pinned:
            if target not in self._curves:
                x, height, log = predictive_curve(pinned.predict(target))
                self._curves[target] = Marginal(x, height)
                self._curves[target, log] = self._curves[target]
            ax.set_xscale("log" if (target, True) in self._curves else "linear")
            _draw_pinned(ax, self._curves[target])
        plots.predictive(view, target, ax=ax)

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


def _draw_pinned(ax: Axes, curve: Marginal) -> None:
    if curve.discrete:
        ax.plot(curve.x, np.zeros(len(curve.x)), "^", color=GREEN, clip_on=False)
    else:
        ax.plot(curve.x, curve.height, **_PINNED, zorder=3)
    ax.set_ylim(0, 1e-300 if curve.discrete else 1.1 * curve.height.max())


def _fitted_curve(ax: Axes, view: Fit, pinned: Fit | None, asked: Asked) -> None:
    """Survival, as far as the percentiles in the table; or the mean count of repairs."""
    sample = view.model.sample
    if view.core.whole.model.sample.of_repairs:
        plots.repairs(view, ax=ax)
        ax.set_ylabel("mean repairs")
        if pinned:
            times = np.linspace(*ax.get_xlim(), 60)[1:]
            ax.plot(times, band(pinned.core.posterior, CumulativeHazard, times, 0.95)[1], **_PINNED)
        return
    levels = [item for item in asked.quantities if isinstance(item, Percentile)]
    lives = [np.array([_median(each, level) for level in levels]) for each in (view, pinned) if each]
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
        curve = band(pinned.core.posterior, surviving, times - origin, 0.95)[1]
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
