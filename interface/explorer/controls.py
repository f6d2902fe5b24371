"""The widgets that stand for one prior, and for the loss."""

import dataclasses
from collections.abc import Callable

import ipywidgets as w
import numpy as np

from lifezoo import priors as P
from lifezoo.explorer.numbers import Number, box
from lifezoo.inference.decisions.losses import AbsoluteError, Balanced, Entropy, Linex, Loss, SquaredError
from lifezoo.inference.fit import Fit
from lifezoo.inference.posterior.curves import link_quantiles, prior_quantiles
from lifezoo.models.basics.display import figure
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.basics.plain import literal
from lifezoo.models.geometry.conflict import Conflict
from lifezoo.models.joint_priors.completion import parents
from lifezoo.models.priors.base import Prior

KNOWN, GIVEN, BELIEF = "known", "as given", "belief"
_FIELDS = {
    "Gamma": ("shape", "rate"),
    "LogNormal": ("mu", "sigma"),
    "Normal": ("mu", "sigma"),
    "Uniform": ("low", "high"),
    "LogFlat": (),
    "Flat": (),
    KNOWN: ("value",),
    GIVEN: (),
    BELIEF: ("percent", "low", "high"),
}


def dropdown(options: list[str], value: str, label: str, width: int) -> w.Dropdown:
    return w.Dropdown(options=options, value=value, tooltip=label, layout={"width": f"{width}px"})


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
        real, positive = (
            {model.family.is_real(n) for n in (name, partner or name)} >= {side} for side in (True, False)
        )
        offered = {BELIEF: True, "Gamma": positive, "LogNormal": positive, "Uniform": True, "LogFlat": positive}
        offered |= {"Normal": real, "Flat": real, KNOWN: True, GIVEN: kind == GIVEN}
        self.name = dropdown([name, partner] if partner else [name], name, "the parameter", max(80, 35 + 7 * len(name)))
        self.kind = dropdown([each for each in offered if offered[each]], kind, f"the prior of {name}", 105)
        self.sliders: dict[str, w.FloatSlider | w.FloatLogSlider] = {}
        self.boxes: dict[str, w.FloatText] = {}
        self.summary = w.HTML()
        self.widget = w.HBox(layout={"flex_flow": "row wrap"})
        values = () if kind == GIVEN else (prior,) if isinstance(prior, float) else dataclasses.astuple(prior)
        self._show(values)
        for choice in (self.name, self.kind):
            choice.observe(self._switched, "value")

    def _show(self, values: tuple[float, ...]) -> None:
        kind, real = self.kind.value, self._current().model.family.is_real(self.name.value)
        for old in self.widget.children[2:-1]:
            old.close()
        self.sliders, self.boxes, parts = {}, {}, []
        for field, value in zip(_FIELDS[kind], values, strict=True):
            if kind == BELIEF:
                self.boxes[field] = box(value, field)
                self.boxes[field].observe(lambda _: self._changed(), "value")
                parts += [*map(w.Label, {"low": ["% between"], "high": ["and"]}.get(field, [])), self.boxes[field]]
                continue
            span = (
                max(5.0, abs(value))
                if real and field != "sigma" and kind != "Gamma"
                else 5.0
                if field == "mu"
                else None
            )
            number = Number(field, value, self._changed, values[1] if value == 0 and span is None else span)
            self.sliders[field], self.boxes[field] = number.slider, number.box
            parts += [number.slider, number.box]
        self.widget.children = [self.name, self.kind, *parts, self.summary]

    def describe(self, fit: Fit) -> None:
        """Say what the prior means, and whether the data conflict with it."""
        name, text = self.name.value, ""
        if name in fit.model.free:
            found = prior_quantiles(fit.model, name, np.array([0.5, 0.05, 0.95]))
            text = "improper" if found is None else "median {}, 90%: {} to {}".format(*(figure(x, 3) for x in found))
        if any(isinstance(note, Conflict) and note.parameter == name for note in fit.notes):
            text += ' <b style="color:#b03000">⚠ conflicts with the data</b>'
        self.summary.value = f'<span style="font-size:12px;white-space:nowrap">{text}</span>'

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
            BELIEF: (90.0, low, high),
        }
        self._show(starts.get(self.kind.value, ()))
        self._changed()

    def prior(self) -> Prior | float:
        values = [float(each.value) for each in self.boxes.values()]
        if self.kind.value == GIVEN:
            if self.name.value != self._given[0]:
                raise LifezooError(f"The given prior belongs to {self._given[0]}. Choose a kind for {self.name.value}.")
            return self._given[1]
        if self.kind.value == BELIEF:
            return P.between(*self._belief())
        return values[0] if self.kind.value == KNOWN else getattr(P, self.kind.value)(*values)

    def _belief(self) -> tuple[float, float, float, str]:
        percent, low, high = (float(each.value) for each in self.boxes.values())
        if not 0 < percent < 100:
            raise LifezooError(f"A belief needs a percentage between 0 and 100, not {percent:g}.")
        return low, high, percent / 100, "normal" if self._current().model.family.is_real(self.name.value) else "gamma"

    @property
    def belief_code(self) -> str:
        """The call that states the belief, or nothing for any other kind of prior."""
        return f"P.between({', '.join(map(literal, self._belief()))})" if self.kind.value == BELIEF else ""


class LossControl:
    def __init__(self, loss: Loss, changed: Callable[[], None]) -> None:
        inner, weight = (loss.loss, loss.weight) if isinstance(loss, Balanced) else (loss, 0.0)
        start = getattr(inner, "c", getattr(inner, "q", 1.0))
        reach = 5 * (abs(start) or 1)
        self.kind = dropdown(
            ["SquaredError", "AbsoluteError", "Linex", "Entropy"], type(inner).__name__, "the loss", 115
        )
        self._asymmetry = Number("asymmetry", start, changed, span=reach)
        self._weight = Number("MLE weight", weight, changed, share=True)
        self.asymmetry, self.weight = self._asymmetry.slider, self._weight.slider
        self.widget = w.HBox(
            [
                w.Label("loss", layout={"width": "80px"}),
                self.kind,
                self.asymmetry,
                self._asymmetry.box,
                self.weight,
                self._weight.box,
            ],
            layout={"flex_flow": "row wrap"},
        )
        self.kind.observe(lambda _: changed(), "value")

    def loss(self) -> Loss:
        kind, size = self.kind.value, self._asymmetry.value
        self.asymmetry.disabled = self._asymmetry.box.disabled = kind not in ("Linex", "Entropy")
        inner: Loss
        if kind == "Linex" and abs(size) > 1e-13 * (self.asymmetry.max - self.asymmetry.min):
            inner = Linex(size)
        elif kind == "Entropy":
            inner = Entropy(size)
        else:  # LINEX passes through squared error at zero
            inner = AbsoluteError() if kind == "AbsoluteError" else SquaredError()
        return Balanced(inner, self._weight.value) if self._weight.value else inner
