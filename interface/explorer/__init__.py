"""The prior explorer: move a prior, and see what it does to the answers."""

import re
from collections.abc import Callable, Iterable, Mapping
from html import escape
from typing import Any

import ipywidgets as w

from lifezoo.explorer.controls import LossControl, PriorControl, dropdown
from lifezoo.explorer.picture import Picture
from lifezoo.inference.decisions.losses import Loss, as_loss, several
from lifezoo.inference.engines import fit
from lifezoo.inference.fit import Fit
from lifezoo.inference.predictive.targets import Question, Target, as_target
from lifezoo.inference.quantities import Quantity
from lifezoo.inference.views import usual_condition
from lifezoo.models.basics.errors import IntegrationError, LifezooError, held_back
from lifezoo.models.basics.plain import literal
from lifezoo.models.builders.competing import Competing
from lifezoo.models.families.catalogue import FAMILIES
from lifezoo.models.joint_priors.soland import GridGamma
from lifezoo.models.model import Model, as_model
from lifezoo.models.priors import Discrete
from lifezoo.models.priors.continuous import Centred
from lifezoo.models.priors.tabulated import Tabulated
from lifezoo.models.samples.conditions import Condition
from lifezoo.models.tree import Family
from lifezoo.results import Line, cells, footnotes, html_table, lines

__all__ = ["explore"]

_ERROR, _WARNING = "#b03000", "#8a5a00"
_FAMILIES = {repr(family): family for family in FAMILIES.values()}


class Explorer:
    """What `explore` returns. `model`, `fit` and `code` always belong to the picture that is shown."""

    def __init__(
        self,
        model: Model,
        targets: list[Target],
        quantities: list[Question],
        loss: Loss | None,
        at: Mapping[str, Condition] | None = None,
    ) -> None:
        if model.is_mixture:
            raise IntegrationError('The explorer does not handle stick-breaking mixtures. Use lz.fit(model, "nuts").')
        self.at = usual_condition(model) if at is None else at
        with held_back():
            self.fit = _quick(model)
        self.pinned: Fit | None = None
        self.nuts: Fit | None = None
        """The NUTS fit of the current prior, once it has been run."""
        self._remembered: tuple[object, dict[str, list[str]]] = None, {}
        self._quantities, self._targets = quantities, targets
        self._pictures: dict[int, Picture] = {}
        self._beliefs: dict[str, str] = {}
        self._first = self._chosen = repr(model.mapping.family)
        self._models = {self._first: model}
        """The latest model of each family that has been shown, so that switching back restores its priors."""
        self.family = dropdown(list(dict.fromkeys([self._first, *_FAMILIES])), self._first, "the family", 230)
        self.family.observe(self._switch_family, "value")
        self.loss = LossControl(as_loss(loss), self._update)
        self.message, self.table, self._diagnostics, self._code = (w.HTML() for _ in range(4))
        self.image = w.Image(format="png", layout={"max_width": "930px", "width": "100%"})
        actions: dict[str, Callable[[], object]] = {
            "Pin this result": self.pin,
            "Unpin": self.unpin,
            "Run NUTS": self.run_nuts,
        }
        buttons = [w.Button(description=label, layout={"width": "120px"}) for label in actions]
        for button in buttons:
            button.on_click(lambda clicked: actions[clicked.description]())
        top, self._prior_rows = w.HBox([w.Label("family", layout={"width": "80px"}), self.family, *buttons]), w.VBox()
        results = [self.image, self.table, self.message, self._code, self._diagnostics]
        self.widget = w.VBox([top, self._prior_rows, self.loss.widget, *results])
        self._show(model)
        self._make_controls()

    def _make_controls(self) -> None:
        self.priors = {name: PriorControl(name, lambda: self.fit, self._update) for name in self.model.priors}
        self._prior_rows.children = [control.widget for control in self.priors.values()]
        self._beliefs = {}
        self._describe()

    def _describe(self) -> None:
        for control in self.priors.values():
            control.describe(self.fit)
        code = f'<code style="user-select:all;line-height:1.3">{escape(self.code)}</code>'
        self._code.value = f'<div style="font-size:12px;line-height:1.3">In Python (click to select): {code}</div>'

    def _switch_family(self, _: object) -> None:
        if (name := self.family.value) == self._chosen:
            return
        try:
            self._show(self._models.get(name) or _under(_FAMILIES[name], self._models[self._first]))
        except LifezooError as error:
            self.family.value = self._chosen
            self._say([f"{error} {self._chosen} is still shown."], _ERROR)
        else:
            self._chosen = name
            self._make_controls()

    @property
    def model(self) -> Model:
        return self.fit.model

    @property
    def code(self) -> str:
        """Python for the current priors, with `P = lz.priors`."""
        priors = self.model.priors
        family = f"family = lz.{self._chosen}; " if self._chosen != self._first else ""
        for prior in priors.values():
            if isinstance(prior, GridGamma):
                grid = ", ".join(f'"{other}": {_python(priors[other])}' for other in prior.names)
                return f"priors = P.soland(lz.{self.model.family!r}, {{{grid}}}, {dict(prior.beliefs)})"
        return (
            family
            + "priors = {"
            + ", ".join(
                f'"{name}": {self._beliefs.get(name) or _python(prior)}'
                for name, prior in priors.items()
                if not isinstance(prior, Centred)
            )
            + "}"
        )

    def _show(self, model: Model) -> None:
        """Compute everything first, so that a failure changes nothing."""
        with held_back() as warned:
            new, losses = self.fit if model == self.model else _quick(model), [self.loss.loss()]
            found = self._lines(new, losses)
            rows = cells(found, 0.95)
            if self.pinned:
                before = self._pinned_rows(self.pinned, losses)
                hidden = () if self.pinned.model.family == model.family else model.family.names
                labels = ["", *("of another family" if line.label in hidden else line.label for line in found)]
                rows = [
                    row + before.get(label, [""] * len(before[""])) for row, label in zip(rows, labels, strict=True)
                ]
            if (count := len(model.priors)) not in self._pictures:
                self._pictures[count] = Picture(count, self._targets, self.at)
            image = self._pictures[count].draw(new, self.pinned)
        if new is not self.fit:
            self.nuts, self._diagnostics.value = None, ""
        footnote, warned = footnotes(found, warned)
        self.fit, self.image.value = new, image
        self.table.value = f'<div style="font-size:12px;line-height:1.35">{html_table(rows)}{"".join(footnote)}</div>'
        self._say(dict.fromkeys([*new.notes, *warned]), _WARNING)

    def _lines(self, shown: Fit, losses: list[Loss]) -> list[Line]:
        """A quantity that is written in the parameters of the first family has no meaning under another."""
        own = shown.model.family == self._models[self._first].family
        quantities = [item for item in self._quantities if own or isinstance(item, Quantity | Target)]
        return lines(shown, [*shown.model.priors, *quantities, *self._targets], losses, 0.95, self.at)

    def _pinned_rows(self, pinned: Fit, losses: list[Loss]) -> dict[str, list[str]]:
        """The cells of each line by its label, and the header under ""."""
        if self._remembered[0] != (pinned, losses):
            with held_back():
                header, *rows = cells(found := self._lines(pinned, losses), 0.95)
            by_label = {line.label: row[1:] for line, row in zip(found, rows, strict=True)}
            self._remembered = (pinned, losses), by_label | {"": [f"pinned: {header[1]}", *header[2:]]}
        return self._remembered[1]

    def _say(self, messages: Iterable[str], color: str) -> None:
        self.message.value = "".join(
            f'<div style="color:{color};font-size:12px;line-height:1.3">{escape(text)}</div>' for text in messages
        )

    def _update(self) -> None:
        try:
            priors = {control.name.value: control.prior() for control in self.priors.values()}
            self._show(Model(self.model.family, self.model.sample, priors))
        except LifezooError as error:
            self._say([f"{error} The last good result is still shown."], _ERROR)
        else:
            self._models[self._chosen] = self.model
            self._beliefs = {control.name.value: control.belief_code for control in self.priors.values()}
            self._describe()

    def pin(self) -> None:
        """Keep the current result in the picture and the table, to compare with."""
        self.pinned = self.fit
        self._update()

    def unpin(self) -> None:
        self.pinned = None
        self._update()

    def run_nuts(self, seed: int | None = None) -> Fit:
        """Sample the current model, and show the diagnostics."""
        from lifezoo import plots
        from lifezoo.plots.style import embedded

        self._diagnostics.value = "Sampling. The first run compiles the model, which takes some seconds."
        with held_back():  # the fit's own display repeats them
            self.nuts = fit(self.model, "nuts", seed=seed, progressbar=False)
        chains = embedded(plots.trace(self.nuts), "The chains") if self.model.free else ""
        self._diagnostics.value = self.nuts._repr_html_() + chains
        return self.nuts

    def _repr_mimebundle_(self, **options: Any) -> Any:
        return self.widget._repr_mimebundle_(**options) | {"text/plain": repr(self)}

    def __repr__(self) -> str:
        return f"Prior explorer (needs a running notebook), at {self.code}"


def _under(family: Family, model: Model) -> Model:
    """The same data, formula and causes under another family, with its default priors."""
    if causes := (whole := model.mapping.family).cause_names:
        shared = [name for name in family.names if name in whole.names and not whole.parameter_table[name].path]
        family = Competing(dict.fromkeys(causes, family), shared)
    return Model(family, model.sample, formula=model.formula)


def _quick(model: Model) -> Fit:
    """One seed for all moves, so that the numbers change only with the prior."""
    return fit(model, "auto", seed=0, progressbar=False)


def _python(prior: object) -> str:
    if isinstance(prior, Discrete):
        return f"P.Discrete({list(prior.values)}, {prior.weights and list(prior.weights)})"
    if isinstance(prior, float) or (isinstance(prior, Tabulated) and (prior.origin or ("",))[0] != "lifezoo"):
        return literal(prior)
    return re.sub(r"\b([A-Z]\w+\()", r"P.\1", repr(prior))


def explore(
    model: Model,
    targets: Iterable[Target] = (),
    quantities: Iterable[Question] = (),
    loss: Loss | None = None,
    at: Mapping[str, Condition] | None = None,
) -> Explorer:
    """Widgets that refit `model` at each move of a prior or the loss. Show it in Jupyter.

    Parameters
    ----------
    model : Model
        The family, the sample and the priors.
    targets : list, optional
        What to predict. The table has them all, and the picture the first two.
    quantities : list, optional
        Parameters by name, or quantities such as `lz.Reliability(5)`.
    loss : loss, optional
        The loss to start from.
    at : dict, optional
        For a regression, the condition under which to answer: by default, the tested one with the most failures.

    Returns
    -------
    Explorer
        Its `model`, `fit` and `code` always belong to the picture that is shown.

    Examples
    --------
    >>> model = lz.Model(lz.Weibull, lz.datasets.load("fluid-34kv"))
    >>> print(lz.explore(model, quantities=[lz.Percentile(10)]).code)
    priors = {"shape": P.LogNormal(0.5, 1), "scale": P.LogFlat()}
    """
    return Explorer(as_model(model), list(map(as_target, several(targets or ()))), several(quantities), loss, at)
