"""A number that can be dragged or typed."""

from collections.abc import Callable

import ipywidgets as w
import numpy as np
from traitlets import validate

from lifezoo.explorer.look import box

_DECADES = 1
"""On each side of a typed value. A drag of 20 pixels then about doubles it."""


class _LogSlider(w.FloatLogSlider):  # type: ignore[misc]
    min: float
    max: float

    @validate("value")
    def _validate_value(self, proposal: dict[str, float]) -> float:
        """A program may set a value beyond the ends, which then move."""
        value = max(proposal["value"], 1e-300)
        if not self.min - 1e-3 <= (power := np.log10(value)) <= self.max + 1e-3:
            self.min, self.max = min(self.min, power), max(self.max, power)
        return value


class Number:
    """The box holds the value. A typed one is kept exactly, whatever it is, and the slider moves to surround it."""

    def __init__(
        self, label: str, value: float, changed: Callable[[], None], span: float | None = None, share: bool = False
    ) -> None:
        """The slider is linear within `span` of the value, from 0 to 1 for a `share`, and otherwise on a log scale."""
        self._changed, self._span, self._share, self._following = changed, span, share, False
        self.box = box(value, label)
        look = {"readout": False, "description": label, "style": {"description_width": "initial"}}
        look["layout"] = {"width": f"{150 + 6 * len(label)}px"}
        if share:
            self.slider = w.FloatSlider(min=0, max=1, step=0.01, **look)
        else:
            self.slider = _LogSlider(step=0.01, **look) if span is None else w.FloatSlider(step=span / 100, **look)
        self._surround(value)
        self.slider.observe(self._dragged, "value")
        self.box.observe(self._typed, "value")

    @property
    def value(self) -> float:
        return float(self.box.value)

    def _surround(self, value: float) -> None:
        slider, self._following = self.slider, True
        # A browser takes the value and the ends in any order, and would report a value cut to the old ends as a drag.
        slider.continuous_update = False
        with slider.hold_sync():
            if self._share:
                slider.value = value
            elif np.isfinite(value) and (self._span is not None or value > 0):
                centre, reach = (np.log10(value), _DECADES) if self._span is None else (value, self._span)
                slider.min, slider.max = min(slider.min, centre - reach), max(slider.max, centre + reach)
                slider.value = value
                slider.min, slider.max = centre - reach, centre + reach
        slider.continuous_update, self._following = True, False

    def _typed(self, _: object) -> None:
        if not self._following:
            self._surround(self.value)
            self._changed()

    def _dragged(self, _: object) -> None:
        value = float(self.slider.value)
        # A browser sends back a value that was typed, snapped to the slider's steps.
        echo = 0.00501 if self._share else 1e-5 * (self._span or value)
        if self._following or abs(value - (np.clip(self.value, 0, 1) if self._share else self.value)) <= echo:
            return
        if float(f"{value:.10g}") != value:
            value = float(f"{value:.4g}" if self._span is None and not self._share else f"{value:.10g}")
        self._following, self.box.value, self._following = True, value, False
        self._changed()
