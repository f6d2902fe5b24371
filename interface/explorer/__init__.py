"""The prior explorer: move a prior, and see what it does to the answers."""

import re
from collections.abc import Callable, Iterable, Mapping
from html import escape
from typing import Any

import ipywidgets as w

from lifezoo.explorer.controls import LossControl, PriorControl
from lifezoo.explorer.picture import Picture
from lifezoo.inference.decisions.losses import Loss, as_loss, several
from lifezoo.inference.engines import fit
from lifezoo.inference.fit import Fit
from lifezoo.inference.predictive.targets import Question, Target, as_target
from lifezoo.inference.views import usual_condition
from lifezoo.models.basics.errors import IntegrationError, LifezooError, held_back
from lifezoo.models.basics.plain import literal
from lifezoo.models.joint_priors.soland import GridGamma
from lifezoo.models.model import Model, as_model
from lifezoo.models.priors import Discrete
from lifezoo.models.priors.continuous import Centred
from lifezoo.models.priors.tabulated import Tabulated
from lifezoo.models.samples.conditions import Condition
from lifezoo.results import cells, html_table, lines

__all__ = ["explore"]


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
        self._remembered: tuple[object, list[list[str]]] = None, []
        self._items = [*quantities, *targets]
        self._picture = Picture(len(model.priors), targets, self.at)
        self.priors = {name: PriorControl(name, lambda: self.fit, self._update) for name in model.priors}
        self.loss = LossControl(as_loss(loss), self._update)
        self.message, self.table, self._diagnostics = w.HTML(), w.HTML(), w.HTML()
        self.image = w.Image(format="png", layout={"max_width": "900px"})
        self._code = w.HTML()
        actions: dict[str, Callable[[], object]] = {
            "Pin this result": self.pin,
            "Unpin": self.unpin,
            "Run NUTS": self.run_nuts,
        }
        buttons = [w.Button(description=label) for label in actions]
        for button in buttons:
            button.on_click(lambda clicked: actions[clicked.description]())
        controls = [*(control.widget for control in self.priors.values()), self.loss.widget]
        self.widget = w.VBox(
            [*controls, w.HBox(buttons), self.message, self.image, self.table, self._diagnostics, self._code]
        )
        self._show(model)

    @property
    def model(self) -> Model:
        return self.fit.model

    @property
    def code(self) -> str:
        """Python for the current priors, with `P = lz.priors`."""
        priors = self.model.priors
        for prior in priors.values():
            if isinstance(prior, GridGamma):
                grid = ", ".join(f'"{other}": {_python(priors[other])}' for other in prior.names)
                return f"priors = P.soland(lz.{self.model.family!r}, {{{grid}}}, {dict(prior.beliefs)})"
        return (
            "priors = {"
            + ", ".join(
                f'"{name}": {_python(prior)}' for name, prior in priors.items() if not isinstance(prior, Centred)
            )
            + "}"
        )

    def _show(self, model: Model) -> None:
        """Compute everything first, so that a failure changes nothing."""
        with held_back() as warned:
            new = self.fit if model == self.model else _quick(model)
            items, losses = [*model.priors, *self._items], [self.loss.loss()]
            rows = cells(lines(new, items, losses, 0.95, self.at), 0.95)
            before = list(self._pinned_table(self.pinned, items, losses)) if self.pinned else []
            image = self._picture.draw(new, self.pinned)
        if before:
            before[0] = [f"pinned: {text}" for text in before[0]]
            rows = [row + old[1:] for row, old in zip(rows, before, strict=True)]
        if new is not self.fit:
            self.nuts, self._diagnostics.value = None, ""
        self.fit, self.image.value, self.table.value = new, image, html_table(rows)
        self._code.value = (
            'Python for this prior (click to select): <code style="user-select:all">' + escape(self.code) + "</code>"
        )
        self._say(dict.fromkeys([*new.notes, *warned]), "#8a5a00")

    def _pinned_table(self, pinned: Fit, items: list[Question], losses: list[Loss]) -> list[list[str]]:
        if self._remembered[0] != (pinned, items, losses):
            with held_back():
                self._remembered = (pinned, items, losses), cells(lines(pinned, items, losses, 0.95, self.at), 0.95)
        return self._remembered[1]

    def _say(self, messages: Iterable[str], color: str) -> None:
        self.message.value = "".join(
            f'<div style="color:{color};line-height:1.3">{escape(text)}</div>' for text in messages
        )

    def _update(self) -> None:
        try:
            priors = {control.name.value: control.prior() for control in self.priors.values()}
            self._show(Model(self.model.family, self.model.sample, priors))
        except LifezooError as error:
            self._say([f"{error} The last good result is still shown."], "#b03000")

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


def _quick(model: Model) -> Fit:
    """One seed for all moves, so that the numbers change only with the prior."""
    return fit(model, "auto", seed=0, progressbar=False)


def _python(prior: object) -> str:
    if isinstance(prior, Discrete):
        return f"P.Discrete({list(prior.values)}, {prior.weights and list(prior.weights)})"
    if isinstance(prior, float) or (isinstance(prior, Tabulated) and not prior.label.startswith("Normal(")):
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

    The table has the parameters, `quantities` and `targets`; the picture has the first two targets.
    For a regression they are taken under the condition `at`: by default, the tested one with the most failures.
    """
    return Explorer(as_model(model), list(map(as_target, several(targets or ()))), several(quantities), loss, at)
