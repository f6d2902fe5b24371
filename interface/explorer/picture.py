"""The explorer's figure. It is kept between moves, since making axes costs more than filling them."""

from collections.abc import Mapping
from textwrap import fill
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, NullLocator

from lifezoo import plots
from lifezoo.inference.fit import Fit
from lifezoo.inference.posterior.curves import Marginal, band, marginal
from lifezoo.inference.predictive.targets import Target
from lifezoo.inference.quantities import Reliability
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.samples.conditions import Condition
from lifezoo.plots.predictions import predictive_curve
from lifezoo.plots.style import BLACK, BLUE, GREEN, ORANGE, png, time_grid, verbatim

_PINNED: dict[str, Any] = {"color": GREEN, "linestyle": "-.", "linewidth": 1.2}


class Picture:
    """Text is most of the cost of drawing, so there is one legend, and densities have no numbered axis."""

    def __init__(self, parameters: int, targets: list[Target], at: Mapping[str, Condition] | None) -> None:
        self._at = at
        self.targets = targets[:2]
        count = parameters + 1 + len(self.targets)
        columns = count if count < 7 else min(-(-count // 2), 6)
        rows = -(-count // columns)
        self.figure = Figure((10.3, 1.75 * rows + 0.65))
        FigureCanvasAgg(self.figure)
        margins = {"left": 0.03, "right": 0.98, "top": 1 - 0.14 / rows, "bottom": 0.21 / rows}
        grid = self.figure.add_gridspec(rows, columns, hspace=0.45, wspace=0.08 * columns, **margins)
        self.axes = [self.figure.add_subplot(grid[i]) for i in range(count)]
        keys = [
            Line2D([], [], color=BLUE, label="posterior"),
            Line2D([], [], color=ORANGE, linestyle="--", label="prior"),
            Line2D([], [], color=BLACK, linewidth=1, label="data"),
            Line2D([], [], label="pinned", **_PINNED),
        ]
        self.figure.legend(handles=keys, loc="upper center", ncols=4, frameon=False)
        self._pinned: Fit | None = None
        self._curves: dict[object, Marginal] = {}

    def _view(self, fit: Fit) -> Fit:
        return fit if self._at is None else fit.at(**self._at)

    def _pinned_curve(self, pinned: Fit, item: str | Target | None, log: bool) -> Marginal:
        if pinned is not self._pinned:
            self._pinned, self._curves = pinned, {}
        if (item, log) not in self._curves:
            pinned = pinned if isinstance(item, str) else self._view(pinned)
            if item is None:
                times = time_grid(pinned.model.sample)[0]
                curve = Marginal(times, band(pinned.core.posterior, Reliability, times, 0.95)[1])
            elif isinstance(item, str):
                curve = marginal(pinned.core.posterior, pinned.core.quantity(item), log)
            else:
                curve = Marginal(*predictive_curve(pinned.predict(item), log)[:2])
            self._curves[item, log] = curve
        return self._curves[item, log]

    def _add_pinned(self, ax: Axes, item: str | Target | None, fit: Fit, pinned: Fit | None) -> None:
        if pinned is None or (isinstance(item, str) and pinned.model.family != fit.model.family):
            return
        curve = self._pinned_curve(pinned, item, ax.get_xscale() == "log")
        if curve.discrete:
            ax.vlines(curve.x, 0, curve.height / curve.height.max() * ax.get_ylim()[1] / 1.3, **_PINNED)
        else:
            ax.plot(curve.x, curve.height, **_PINNED)
            ax.set_ylim(top=max(ax.get_ylim()[1], 1.1 * curve.height.max() * (item is not None)))

    def draw(self, fit: Fit, pinned: Fit | None) -> bytes:
        view = self._view(fit)
        # None stands for the survival curve.
        for item, ax in zip([*fit.model.priors, None, *self.targets], self.axes, strict=True):
            for artist in (*ax.lines, *ax.collections, *ax.patches, *ax.texts):
                artist.remove()
            ax.containers.clear()
            ax.relim()
            ax.set_autoscale_on(True)
            try:
                if item is None:
                    plots.survival(view, ax=ax)
                elif isinstance(item, str):
                    plots.prior_posterior(fit, item, ax=ax)
                else:
                    plots.predictive(view, item, ax=ax)
                self._add_pinned(ax, item, fit, pinned)
            except LifezooError as error:
                ax.text(0.03, 0.95, verbatim(fill(str(error), 24)), transform=ax.transAxes, va="top", fontsize="small")
            log = ax.get_xscale() == "log"
            ax.yaxis.set_major_locator(MaxNLocator(3) if item is None else NullLocator())
            ax.xaxis.set_minor_locator(NullLocator())
            ax.xaxis.set_major_formatter("{x:g}")  # powers of ten set as mathematics are slow too
            if not log or np.ptp(np.log10(ax.get_xlim())) < 1.5:
                ax.xaxis.set_major_locator(MaxNLocator(4 if len(self.axes) < 5 else 3))
            # Fixed places spare matplotlib from measuring every label three times.
            ax.xaxis.set_label_coords(0.5, -0.17)
            ax.set_xlabel(fill(ax.get_xlabel(), 130 // min(len(self.axes), 6)), fontsize="small")
            ax.set_ylabel("survival" if item is None else ax.get_ylabel(), fontsize="small")
            ax.yaxis.set_label_coords(-0.033 * min(len(self.axes), 6) - 0.02 if item is None else -0.015, 0.5)
            ax.tick_params(labelsize="small")
            ax.set_title("", y=1)
        return png(self.figure)
