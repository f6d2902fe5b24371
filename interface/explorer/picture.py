"""The explorer's figure. It is kept between moves, since making axes costs more than filling them."""

from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullLocator

from .. import plots
from ..inference.curves import band, marginal
from ..inference.fit import Fit
from ..inference.quantities import Reliability
from ..plots.predictions import predictive_curve
from ..plots.style import GREEN, png, time_grid

_PINNED: dict[str, Any] = {"color": GREEN, "linestyle": "-.", "linewidth": 1.2, "label": "pinned"}


class Picture:
    def __init__(self, parameters: int, targets: list[Any]) -> None:
        self.targets = targets[:2]
        count = parameters + 1 + len(self.targets)
        columns = count if count < 4 else -(-count // 2)
        rows = -(-count // columns)
        self.figure = Figure((10, 2.75 * rows))
        FigureCanvasAgg(self.figure)
        spacing = {
            "left": 0.07,
            "right": 0.985,
            "top": 0.975,
            "bottom": 0.19 / rows,
            "hspace": 0.3,
            "wspace": 0.1 * columns,
        }
        grid = self.figure.add_gridspec(rows, columns, **spacing)
        self.axes = [self.figure.add_subplot(grid[i]) for i in range(count)]

    def draw(self, fit: Fit, pinned: Fit | None) -> bytes:
        for ax in self.axes:
            for artist in (*ax.lines, *ax.collections, *ax.patches):
                artist.remove()
            ax.containers.clear()
            ax.relim()
            ax.set_autoscale_on(True)
        axes = iter(self.axes)
        for name, ax in zip(fit.model.priors, axes, strict=False):
            plots.prior_posterior(fit, name, ax)
            if pinned:
                curve = marginal(pinned._posterior, pinned._quantity(name), ax.get_xscale() == "log")
                if curve.discrete:
                    ax.vlines(
                        curve.x, 0, curve.height / curve.height.max() * ax.get_ylim()[1] / 1.3, **_PINNED
                    )
                else:
                    ax.plot(curve.x, curve.height, **_PINNED)
                    ax.set_ylim(0, max(ax.get_ylim()[1], 1.3 * curve.height.max()))
        ax = plots.survival(fit, ax=next(axes))
        if pinned:
            times = time_grid(fit.model.sample)[0]
            ax.plot(times, band(pinned._posterior, Reliability, times, 0.95)[1], **_PINNED)
        for target, ax in zip(self.targets, axes, strict=True):
            plots.predictive(fit, target, ax=ax)
            if pinned:
                x, height, _ = predictive_curve(pinned.predict(target), ax.get_xscale() == "log")
                ax.plot(x, height, **_PINNED)
                ax.set_ylim(0, max(ax.get_ylim()[1], 1.3 * np.max(height)))
        for ax in self.axes:
            ax.legend(frameon=False, fontsize="small", loc="upper right")
            ax.yaxis.set_major_locator(MaxNLocator(3))
            ax.xaxis.set_minor_locator(NullLocator())
            ax.xaxis.set_major_formatter("{x:g}")  # powers of ten set as mathematics are slow to draw
            if ax.get_xscale() == "linear" or np.ptp(np.log10(ax.get_xlim())) < 1.5:
                ax.xaxis.set_major_locator(MaxNLocator(5))
        return png(self.figure, dpi=90)
