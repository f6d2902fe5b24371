"""Draws the explorer's figure again and again. The words that stay the same are drawn once."""

import io
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.image import imsave

from lifezoo.plots.style import with_fonts


class Canvas:
    """For a figure whose legend never changes, and whose axes and their labels never move."""

    def __init__(self, figure: Figure) -> None:
        self._figure = figure
        self._agg: Any = FigureCanvasAgg(figure)  # its methods have no types
        self._words: list[str] | None = None
        self._background: Any = None

    def png(self) -> bytes:
        figure, renderer = self._figure, self._agg.get_renderer()
        labels = [axis.label for ax in figure.axes for axis in (ax.xaxis, ax.yaxis)]
        with with_fonts(figure):
            if (words := [label.get_text() for label in labels]) != self._words:
                renderer.clear()
                for artist in (figure.patch, *figure.legends, *labels):
                    artist.set_visible(True)
                    artist.draw(renderer)
                self._words, self._background = words, self._agg.copy_from_bbox(figure.bbox)
            self._agg.restore_region(self._background)
            for label in labels:
                label.set_visible(False)
            for ax in figure.axes:
                ax.draw(renderer)
        buffer = io.BytesIO()
        imsave(buffer, np.asarray(self._agg.buffer_rgba()), format="png", pil_kwargs={"compress_level": 1})
        return buffer.getvalue()
