"""What the plots share: the palette, axes, and the range of time to show."""

import base64
import io
from html import escape
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from lifezoo.inference.answers import Answers
from lifezoo.inference.fit import Fit
from lifezoo.models.basics import validation
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.numerics.arrays import Array
from lifezoo.models.samples.sample import Sample

# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
BLUE, ORANGE, GREEN, RED, PURPLE, SKY, BLACK = PALETTE = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#D55E00",
    "#CC79A7",
    "#56B4E9",
    "#000000",
)
GREY = "#777777"


def panel(ax: Axes | None) -> Axes:
    return ax if ax is not None else panels(1, 1, (6.4, 4))[1][0]


def panels(rows: int, columns: int, size: tuple[float, float]) -> tuple[Figure, list[Axes]]:
    import matplotlib.pyplot as plt

    figure, axes = plt.subplots(rows, columns, figsize=size, squeeze=False, layout="constrained")
    return figure, list(axes.ravel())


def finish(ax: Axes, x: str, y: str, legend: bool = True, place: Any = "best") -> Axes:
    ax.set(xlabel=verbatim(x), ylabel=verbatim(y))
    ax.spines[["top", "right"]].set_visible(False)
    if legend and not ax.figure.legends and ax.get_legend_handles_labels()[0]:
        ax.legend(loc=place, fontsize="small", framealpha=0.75, edgecolor="none")
    return ax


def time_label(sample: Sample) -> str:
    return f"time ({sample.unit})" if sample.unit else "time"


def verbatim(label: str) -> str:
    """A label that matplotlib neither reads as mathematics nor leaves out of a legend."""
    return " " * label.startswith("_") + label.replace("$", r"\$")


def percent(prob: float) -> str:
    return f"{100 * prob:g}%"


def time_grid(sample: Sample, times: ArrayLike | None = None) -> tuple[Array, bool]:
    """Times at which to draw curves, and whether they need a log axis."""
    if times is not None:
        grid = np.unique(validation.times("times", times))
        if len(grid) < 2:
            raise LifezooError("times needs at least two values: the ends of the axis, or every point on it.")
        low, high = grid[0], grid[-1]
    else:
        low, high = sample.marks[0] / 1.5, sample.marks[-1] * 1.25
    if log := bool((high / low > 300 and times is None) or high / low > 1e4):
        return np.geomspace(low, high, 150), log
    return np.linspace(low if times is not None else min(low, high / 100), high, 150), log


def answers(fit: object) -> Answers:
    if not isinstance(fit, Answers):
        raise LifezooError(f"This plot takes the result of lz.fit or lz.mle, not a {type(fit).__name__}.")
    return fit


def bayesian(fit: object) -> Fit:
    if not isinstance(fit, Fit):
        raise LifezooError(
            f"This plot shows a posterior, so it takes the result of lz.fit, not a {type(fit).__name__}."
        )
    return fit


def png(figure: Figure, dpi: int = 90) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=dpi, pil_kwargs={"compress_level": 2})
    return buffer.getvalue()


def embedded(figure: Figure, description: str) -> str:
    """An HTML image of the figure, which is then closed."""
    import matplotlib.pyplot as plt

    data = base64.b64encode(png(figure)).decode()
    plt.close(figure)
    return f'<img alt="{escape(description)}" style="max-width:100%" src="data:image/png;base64,{data}">'
