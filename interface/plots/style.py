"""What the plots share: the palette, axes, and the range of time to show."""

import base64
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from html import escape
from itertools import count
from textwrap import fill
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import is_color_like, to_hex
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter
from numpy.typing import ArrayLike

from lifezoo.inference.answers import Answers
from lifezoo.inference.fit import Fit
from lifezoo.inference.predictive.words import with_unit
from lifezoo.models.basics import validation
from lifezoo.models.basics.errors import LifezooError, warn
from lifezoo.models.basics.host import silenced
from lifezoo.models.numerics.arrays import Array
from lifezoo.models.samples.sample import Sample
from lifezoo.plots.fonts import find_fonts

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
OUTSIDE = "outside"
"""The place of a legend that has no room among many lines: on the right of the axes."""


class Look(NamedTuple):
    color: str
    dashes: str
    marker: str


def looks(first: int = 0) -> Iterator[Look]:
    """A different one for each of many groups. Black and long dashes are kept for the condition of use."""
    for number in count(first):
        yield Look(PALETTE[number % 6], ("-", ":", "-.")[number // 6 % 3], "osD^vPX"[number % 7])


def panel(ax: Axes | None) -> Axes:
    return ax if ax is not None else panels(1, 1, (6.4, 4))[1][0]


def panels(rows: int, columns: int, size: tuple[float, float]) -> tuple[Figure, list[Axes]]:
    import matplotlib.pyplot as plt

    figure, axes = plt.subplots(rows, columns, figsize=size, squeeze=False, layout="constrained")
    return figure, list(axes.ravel())


def finish(ax: Axes, x: str, y: str, legend: bool = True, place: Any = "best") -> Axes:
    ax.set(xlabel=verbatim(x), ylabel=verbatim(y))
    ax.spines[["top", "right"]].set_visible(False)
    entries: dict[str, Any] = {}
    for handle, label in zip(*ax.get_legend_handles_labels(), strict=True):
        entries.setdefault(label, handle)  # two results on one axes share their data
    if legend and not ax.figure.legends and entries:
        where: Any = {"loc": "upper left", "bbox_to_anchor": (1, 1)} if place == OUTSIDE else {"loc": place}
        ax.legend(entries.values(), entries, **where, fontsize="small", framealpha=0.75, edgecolor="none")
    find_fonts(ax)
    return ax


def caption(ax: Axes, text: str) -> None:
    """Add a remark to those above the axes, unless it is there already."""
    if text and text not in (title := ax.get_title().replace("\n", " ")):
        ax.set_title(fill(verbatim(f"{title} {text}".strip()), 95, max_lines=4, placeholder=" …"), fontsize="x-small")


def own_color(ax: Axes, color: str | None) -> str:
    """The colour of the next result on these axes: the one asked for, or else one that no earlier result has."""
    if color is not None and not is_color_like(color):
        raise LifezooError(f'color must be one that matplotlib knows, such as "red", not {validation.shown(color)}.')
    used = {to_hex(line.get_color()) for line in ax.lines}
    return color or next((free for free in (BLUE, RED, GREEN, PURPLE) if free.lower() not in used), GREY)


def named(label: str | None, what: str) -> str:
    """A legend's entry for one part of a labelled result."""
    return what if label is None else verbatim(f"{label}: {what}")


def time_label(sample: Sample) -> str:
    return ("time" if sample.of_lifetimes else "value") + (f" ({sample.unit})" if sample.unit else "")


def words_for_rows(sample: Sample) -> tuple[str, str, str]:
    """For an exact row, for one that is censored on the right, and the verb for one within an interval."""
    return ("failed", "still running", "failed") if sample.of_lifetimes else ("observed", "at least this", "lies")


def axis_label(fit: Answers, item: object) -> str:
    return with_unit(fit.core.quantity(item) if callable(item) else item, fit.model.family, fit.model.sample)


def verbatim(label: str) -> str:
    """A label that matplotlib neither reads as mathematics nor leaves out of a legend."""
    return (" " if label.startswith("_") else "") + re.sub(r"(?<!\\)\$", r"\\$", label)


def percent(prob: float) -> str:
    return f"{100 * prob:g}%"


def checked_times(sample: Sample, times: ArrayLike) -> Array:
    return np.unique((validation.observed if sample.axis.signed else validation.times)("times", times))


def time_axis(ax: Axes, sample: Sample, grid: Array, log: bool, stated: bool = False) -> None:
    """An axis of time starts at 0, unless it is a log axis or its ends were `stated`."""
    ax.set(xscale="log" if log else "linear", xlim=(grid[0] if log or stated or sample.axis.signed else 0, grid[-1]))


def plain_log_ticks(ax: Axes, low: float, high: float) -> None:
    """Numbers as they are typed on a log axis, and some between the powers of ten if it is short."""
    ax.xaxis.set_major_formatter("{x:g}")
    ax.xaxis.set_minor_formatter(NullFormatter())
    if (span := high / low) < 100:
        fine = np.arange(1, 10, 0.5 if span > 1.5 else 0.1).tolist()
        ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if span > 12 else (1, 2, 3, 5, 7) if span > 3 else fine))


def time_grid(sample: Sample, times: ArrayLike | None = None) -> tuple[Array, bool]:
    """Times at which to draw curves, and whether they need a log axis."""
    if times is not None:
        grid = checked_times(sample, times)
        if len(grid) < 2:
            raise LifezooError("times needs at least two values: the ends of the axis, or every point on it.")
        low, high = grid[0], grid[-1]
    elif sample.axis.signed:
        low, high = sample.marks[[0, -1]] + np.array([-0.7, 0.7]) * sample.unit_of_spread
    else:
        low, high = sample.marks[0] / 1.5, sample.marks[-1] * 1.25
    if sample.axis.signed:
        return np.linspace(low, high, 150), False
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


@contextmanager
def with_fonts(figure: Figure) -> Iterator[None]:
    """For drawing a figure: its labels get the fonts that they need, or else there is one warning."""
    if missing := find_fonts(figure):
        warn(
            f"No installed font has the characters {missing[:20]!r}, so pictures show boxes in their place. Install a "
            "font for their script, such as one of Noto's, and delete matplotlib's cache of fonts."
        )
    with silenced("Glyph .* missing|Matplotlib currently does not support") if missing else nullcontext():
        yield


def png(figure: Figure, dpi: int = 90) -> bytes:
    buffer = io.BytesIO()
    with with_fonts(figure):
        figure.savefig(buffer, format="png", dpi=dpi, pil_kwargs={"compress_level": 2})
    return buffer.getvalue()


def embedded(figure: Figure, description: str, dpi: int = 90) -> str:
    """An HTML image of the figure, which is then closed."""
    import matplotlib.pyplot as plt

    data = base64.b64encode(png(figure, dpi)).decode()
    plt.close(figure)
    return f'<img alt="{escape(description)}" style="max-width:100%" src="data:image/png;base64,{data}">'
