"""The widgets that stand for one prior."""

import dataclasses
from collections.abc import Callable
from typing import Any

import ipywidgets as w
import numpy as np

from lifezoo import priors as P
from lifezoo.explorer.code import Between, as_typed, belief_behind
from lifezoo.explorer.look import ERROR, box, dropdown
from lifezoo.explorer.numbers import Number
from lifezoo.inference.fit import Fit
from lifezoo.inference.posterior.curves import link_quantiles, prior_quantiles
from lifezoo.inference.predictive.words import in_words
from lifezoo.inference.quantities import OfLife, Percentile, ReturnLevel
from lifezoo.models.basics.display import figure
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.geometry.conflict import Conflict
from lifezoo.models.joint_priors.completion import parents
from lifezoo.models.model import Model
from lifezoo.models.priors.base import Prior
from lifezoo.models.regression.stand_ins import Key, Pinned
from lifezoo.models.samples.conditions import shown
from lifezoo.results import usual_levels

KNOWN, GIVEN, BELIEF = "known", "as given", "belief"
_LAWS = (
    "Gamma",
    "LogNormal",
    "Normal",
    "Uniform",
    "HalfNormal",
    "Exponential",
    "InverseGamma",
    "Beta",
    "LogFlat",
    "Flat",
)
_FIELDS = {kind: tuple(field.name for field in dataclasses.fields(getattr(P, kind))) for kind in _LAWS}
_FIELDS |= {KNOWN: ("value",), GIVEN: (), BELIEF: ("percent", "low", "high")}


class PriorControl:
    """What carries the prior (the rate, the scale or the B10 life), the kind of prior, and its numbers.

    `current` gives the fit that is shown, and that fit under the chosen condition.
    """

    def __init__(self, name: str, current: Callable[[], tuple[Fit, Fit]], changed: Callable[[], None]) -> None:
        self._current, self._changed, self._quiet = current, changed, False
        self._model, self.given_name = current()[0].model, name
        self._given_kind, values, self._belief_law = _read(self._model.priors[name])
        self._quantities: dict[str, OfLife] = {}
        self._words: dict[str, str] = {name: name}
        self.name = dropdown([(name, name)], name, "what the prior is stated on", 90)
        self.kind = dropdown(self._kinds(), self._given_kind, f"the prior of {name}", 100)
        self.sliders: dict[str, w.FloatSlider | w.FloatLogSlider] = {}
        self.boxes: dict[str, w.FloatText] = {}
        self.summary = w.HTML(layout={"flex": "1 1 110px", "align_self": "center"})
        self.widget = w.HBox(layout={"flex_flow": "row wrap"})
        self._show(values)
        self._offer_names()
        for choice in (self.name, self.kind):
            choice.observe(self._switched, "value")

    @property
    def inputs(self) -> list[w.Widget]:
        return [self.name, self.kind, *self.boxes.values()]

    def _offer_names(self) -> None:
        """The parameter's names, and the quantities that can take its place under the present condition."""
        mapping, name = self._model.mapping, self.given_name
        own = mapping.stand_ins[name].replaced if getattr(name, "belief", None) else name
        names = [name, own, *filter(None, [mapping.partner(own)])]
        conditions = self._current()[1].core.conditions
        fixed = {each: conditions[each] for each in mapping.fixed_covariates}
        for level in (each for each in usual_levels(self._model) if isinstance(each, Percentile | ReturnLevel)):
            quantity = level.at(**fixed) if fixed else level
            key = Key.of(repr(quantity), belief=quantity.belief)
            if _replaced_by(self._model, key) in names:
                names.append(key)
                self._quantities[key] = level
                self._words[key] = in_words(level, self._model.sample) + (f" at {shown(fixed)}" if fixed else "")
        chosen = self.name.value
        options = [(self._words.get(each, each), each) for each in dict.fromkeys([*names, chosen])]
        self._quietly(self.name, options, chosen)
        self.name.layout.width = f"{np.clip(35 + 7 * len(self._words.get(chosen, chosen)), 90, 230)}px"

    def _quietly(self, choice: w.Dropdown, options: list[Any], value: str) -> None:
        if list(choice.options) != options or choice.value != value:
            self._quiet = True
            choice.options, choice.value = options, value
            self._quiet = False

    def _is_real(self, name: str) -> bool:
        family = self._model.family
        return family.axis.signed if name in self._quantities else family.is_real(name)

    def _kinds(self) -> list[str]:
        name = self.name.value
        real = self._is_real(name)
        signed = real and name not in self._model.mapping.coefficients
        offered = {BELIEF: True, "Gamma": not signed, "LogNormal": not signed, "Normal": real, "Uniform": True}
        offered |= {"LogFlat": not real, "Flat": real, KNOWN: True}
        return list(dict.fromkeys([*filter(offered.get, offered), *[self._given_kind] * (name == self.given_name)]))

    def _show(self, values: tuple[float, ...]) -> None:
        kind = self.kind.value
        for old in self.widget.children[2:-1]:
            old.close()
        self.sliders, self.boxes, parts = {}, {}, []
        for field, value in zip(_FIELDS[kind], values, strict=True):
            if kind == BELIEF:
                self.boxes[field] = box(value, field)
                self.boxes[field].observe(lambda _: self._changed(), "value")
                parts += [*map(w.Label, {"low": ["% between"], "high": ["and"]}.get(field, [])), self.boxes[field]]
                continue
            number = Number(field, value, self._changed, self._span(field, value, values))
            self.sliders[field], self.boxes[field] = number.slider, number.box
            parts += [number.slider, number.box]
        self.widget.children = [self.name, self.kind, *parts, self.summary]

    def _span(self, field: str, value: float, values: tuple[float, ...]) -> float | None:
        """How far a linear slider reaches on each side, or None for a slider on a log scale."""
        if field == "mu":
            return 2.5 * values[1]
        if self.kind.value == "Uniform" and (value <= 0 or self._is_real(self.name.value)):
            return values[1] - values[0]
        return (abs(value) or 1.0) if self.kind.value == KNOWN and self._is_real(self.name.value) else None

    def describe(self, fit: Fit) -> None:
        """Say what the prior means, and whether the data conflict with it."""
        name, text = self.name.value, ""
        self.widget.layout.display = None if name in fit.model.priors else "none"  # a hyperparameter that is not used
        if name in fit.model.free:
            found = prior_quantiles(fit.model, name, np.array([0.5, 0.05, 0.95]))
            text = "improper" if found is None else "median {}, 90%: {} to {}".format(*(figure(x, 3) for x in found))
        if any(isinstance(note, Conflict) and note.parameter == name for note in fit.notes):
            style = f"background:{ERROR};color:white;padding:0 4px;white-space:nowrap"
            text += f' <b style="{style}">conflicts with the data</b>'
        self.summary.value = f'<div style="font-size:12px;line-height:1.15">{text}</div>'
        self._offer_names()

    def _switched(self, change: dict[str, Any]) -> None:
        """Start the new prior wide, and centred where the posterior is."""
        if self._quiet:
            return
        name, kinds = self.name.value, self._kinds()
        shapeless = name in self._quantities and not _FIELDS[self.kind.value] and change["owner"] is self.name
        self._quietly(self.kind, kinds, BELIEF if shapeless or self.kind.value not in kinds else self.kind.value)
        self._belief_law = "normal" if self._is_real(name) else "gamma"
        self._show(self._start(name, self.kind.value))
        self._changed()

    def _start(self, name: str, kind: str) -> tuple[float, ...]:
        fit, view = self._current()
        core = view.core if name in self._quantities and name not in fit.model.priors else fit.core
        quantity = core.quantity(name if name in fit.model.priors else self._quantities.get(name, name))
        links = np.clip(link_quantiles(core.posterior, quantity, np.array([0.005, 0.5, 0.995])), -600, 600)
        margin = 0.7 if quantity.bounds[0] == 0 else (links[2] - links[0]) / 4 or abs(links[1]) / 2 or 1
        low, typical, high = (float(f"{x:.3g}") for x in quantity.from_link(links + np.array([-margin, 0, margin])))
        size = abs(typical) or 1.0
        starts = {
            "Gamma": (2.0, 2 / size),
            "LogNormal": (round(float(np.log(size)), 2), 1.0),
            "Normal": (typical, (high - low) / 4),
            "Uniform": (low, high),
            "HalfNormal": (2 * size,),
            "Exponential": (1 / size,),
            "InverseGamma": (2.0, 2 * size),
            "Beta": (1.0, 1.0),
            KNOWN: (typical,),
            BELIEF: (90.0, low, high),
        }
        return tuple(float(f"{value:.3g}") for value in starts.get(kind, ()))

    def prior(self) -> Prior | float:
        values = [float(each.value) for each in self.boxes.values()]
        if self.kind.value == GIVEN:
            return self._model.priors[self.given_name]
        if belief := self.belief():
            return P.between(*belief)
        return values[0] if self.kind.value == KNOWN else getattr(P, self.kind.value)(*values)

    def belief(self) -> Between | None:
        if self.kind.value != BELIEF:
            return None
        percent, low, high = (float(each.value) for each in self.boxes.values())
        if not 0 < percent < 100:
            raise LifezooError(f"A belief needs a percentage between 0 and 100, not {percent:g}.")
        return Between(low, high, percent / 100, self._belief_law)


def _read(given: Prior | float) -> tuple[str, tuple[float, ...], str]:
    """The kind of control for a prior, the numbers in its boxes, and the law that a belief takes."""
    prior = as_typed(given)
    if isinstance(prior, float):
        return KNOWN, (prior,), ""
    if belief := belief_behind(prior):
        return BELIEF, (round(100 * belief.prob, 6), belief.low, belief.high), belief.kind
    kind = type(prior).__name__
    if kind not in _LAWS or parents(prior) or (_FIELDS[kind] and not prior.proper):
        return GIVEN, (), ""
    return kind, dataclasses.astuple(prior), ""


def _replaced_by(model: Model, key: Key) -> str | None:
    """The parameter whose prior gives way to one on this quantity, if there is such a one."""
    assert key.belief is not None
    try:
        return Pinned(model.mapping.bare, key, key.belief).replaced
    except LifezooError:
        return None
