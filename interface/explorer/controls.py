"""The widgets that stand for one prior, and for the loss."""

import dataclasses
from collections.abc import Callable

import ipywidgets as w
import numpy as np

from lifezoo import priors as P
from lifezoo.inference.decisions.losses import AbsoluteError, Balanced, Entropy, Linex, Loss, SquaredError
from lifezoo.inference.fit import Fit
from lifezoo.inference.posterior.curves import link_quantiles
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.joint_priors.completion import parents
from lifezoo.models.priors.base import Prior

KNOWN, GIVEN = "known", "as given"
_FIELDS = {
    "Gamma": ("shape", "rate"),
    "LogNormal": ("mu", "sigma"),
    "Normal": ("mu", "sigma"),
    "Uniform": ("low", "high"),
    "LogFlat": (),
    "Flat": (),
    KNOWN: ("value",),
    GIVEN: (),
}


def _dropdown(options: list[str], value: str, label: str, width: int) -> w.Dropdown:
    return w.Dropdown(options=options, value=value, tooltip=label, layout={"width": f"{width}px"})


def _slider(label: str, value: float, span: float | None) -> w.FloatSlider | w.FloatLogSlider:
    """Linear within `span` of the value, or without a span over three decades each way."""
    common = {
        "description": label,
        "readout_format": ".4g",
        "layout": {"width": "310px"},
        "style": {"description_width": "50px"},
    }
    if span is not None:
        return w.FloatSlider(value=value, min=value - span, max=value + span, step=span / 100, **common)
    return w.FloatLogSlider(value=value, min=np.log10(value) - 3, max=np.log10(value) + 3, step=0.02, **common)


def _reading(slider: w.FloatSlider | w.FloatLogSlider, start: float) -> float:
    """A dragged value is rounded as the slider shows it. A given or a typed one is kept whole."""
    value = float(slider.value)
    if value == start or float(f"{value:.10g}") == value:
        return value
    return float(f"{value:.4g}" if isinstance(slider, w.FloatLogSlider) else f"{value:.10g}")


class PriorControl:
    """Which name carries the prior (rate or scale), the kind of prior, and its hyperparameters."""

    def __init__(self, name: str, current: Callable[[], Fit], changed: Callable[[], None]) -> None:
        self._current, self._changed = current, changed
        model = current().model
        self._given = name, model.priors[name]
        prior, partner = model.priors[name], model.family.partner(name)
        kind = KNOWN if isinstance(prior, float) else type(prior).__name__
        if kind not in _FIELDS or parents(prior) or (isinstance(prior, P.Gamma) and not prior.proper):
            kind = GIVEN
        real, positive = ({n in model.family.real for n in (name, partner or name)} >= {side} for side in (True, False))
        kinds = [
            *["Gamma", "LogNormal"] * positive,
            "Uniform",
            *["LogFlat"] * positive,
            *["Normal", "Flat"] * real,
            KNOWN,
        ]
        self.name = _dropdown(
            [name, partner] if partner else [name], name, "the parameter", max(95, 35 + 7 * len(name))
        )
        self.kind = _dropdown(kinds + [GIVEN] * (kind == GIVEN), kind, f"the prior of {name}", 115)
        self.sliders: dict[str, w.FloatSlider | w.FloatLogSlider] = {}
        self.widget = w.HBox(layout={"flex_flow": "row wrap"})
        values = () if kind == GIVEN else (prior,) if isinstance(prior, float) else dataclasses.astuple(prior)
        self._show(values)
        for dropdown in (self.name, self.kind):
            dropdown.observe(self._switched, "value")

    def _show(self, values: tuple[float, ...]) -> None:
        kind, real = self.kind.value, self.name.value in self._current().model.family.real
        for slider in self.sliders.values():
            slider.close()
        self.sliders, self._starts = {}, values
        for field, value in zip(_FIELDS[kind], values, strict=True):
            span = 5.0 if field == "mu" or (real and field != "sigma" and kind != "Gamma") else None
            slider = _slider(field, value, values[1] if value == 0 and span is None else span)
            slider.observe(lambda _: self._changed(), "value")
            self.sliders[field] = slider
        self.widget.children = [self.name, self.kind, *self.sliders.values()]

    def _switched(self, _: object) -> None:
        """Start the new prior wide, and centred where the posterior is."""
        fit = self._current()
        quantity = fit.core.quantity(self.name.value)
        low, middle, high = np.clip(
            link_quantiles(fit.core.posterior, quantity, np.array([0.005, 0.5, 0.995])), -600, 600
        )
        typical, low, high = (float(f"{x:.3g}") for x in quantity.from_link(np.array([middle, low - 0.7, high + 0.7])))
        starts = {
            "Gamma": (2.0, float(f"{2 / (abs(typical) or 1):.3g}")),
            "LogNormal": (round(float(middle), 2), 1.0),
            "Normal": (typical, (high - low) / 4),
            "Uniform": (low, high),
            KNOWN: (typical,),
        }
        self._show(starts.get(self.kind.value, ()))
        self._changed()

    def prior(self) -> Prior | float:
        values = list(map(_reading, self.sliders.values(), self._starts))
        if self.kind.value == GIVEN:
            if self.name.value != self._given[0]:
                raise LifezooError(f"The given prior belongs to {self._given[0]}. Choose a kind for {self.name.value}.")
            return self._given[1]
        return values[0] if self.kind.value == KNOWN else getattr(P, self.kind.value)(*values)


class LossControl:
    def __init__(self, loss: Loss, changed: Callable[[], None]) -> None:
        inner, weight = (loss.loss, loss.weight) if isinstance(loss, Balanced) else (loss, 0.0)
        start = getattr(inner, "c", getattr(inner, "q", 1.0))
        reach = 5 * abs(start)
        self.kind = _dropdown(
            ["SquaredError", "AbsoluteError", "Linex", "Entropy"], type(inner).__name__, "the loss", 115
        )
        sizes = {"layout": {"width": "310px"}, "style": {"description_width": "80px"}}
        self.asymmetry = w.FloatSlider(
            start, min=-reach, max=reach, step=reach / 100, description="asymmetry", readout_format=".3g", **sizes
        )
        self.weight = w.FloatSlider(weight, min=0, max=1, step=0.05, description="MLE weight", **sizes)
        self.widget = w.HBox(
            [w.Label("loss", layout={"width": "95px"}), self.kind, self.asymmetry, self.weight],
            layout={"flex_flow": "row wrap"},
        )
        for control in (self.kind, self.asymmetry, self.weight):
            control.observe(lambda _: changed(), "value")

    def loss(self) -> Loss:
        kind, size = self.kind.value, float(f"{self.asymmetry.value:.10g}")
        self.asymmetry.disabled = kind not in ("Linex", "Entropy")
        inner: Loss
        if kind == "Linex" and abs(size) > 1e-9 * self.asymmetry.max:
            inner = Linex(size)
        elif kind == "Entropy":
            inner = Entropy(size)
        else:  # LINEX passes through squared error at zero
            inner = AbsoluteError() if kind == "AbsoluteError" else SquaredError()
        return Balanced(inner, round(self.weight.value, 10)) if self.weight.value else inner
