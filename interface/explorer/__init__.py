"""The prior explorer: move a prior, and see what it does to the answers."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from html import escape
from typing import Any

import ipywidgets as w

from lifezoo.explorer.code import Between, model_code, priors_code
from lifezoo.explorer.conditions import ConditionControl
from lifezoo.explorer.controls import GIVEN, PriorControl
from lifezoo.explorer.look import ERROR, WARNING, dropdown, mark, notices, row, small
from lifezoo.explorer.loss import LossControl
from lifezoo.explorer.picture import MOST_TARGETS, Picture
from lifezoo.explorer.table import Adder, Asked, Table
from lifezoo.inference.decisions.losses import Loss, as_loss, several
from lifezoo.inference.engines import fit
from lifezoo.inference.fit import Fit
from lifezoo.inference.predictive.targets import Next, Question, Target, as_target
from lifezoo.inference.views import usual_condition
from lifezoo.models.basics.errors import IntegrationError, LifezooError, held_back
from lifezoo.models.builders.competing import Competing
from lifezoo.models.families.catalogue import FAMILIES
from lifezoo.models.model import Model, as_model
from lifezoo.models.priors.joint import JointDensity
from lifezoo.models.samples.conditions import Condition
from lifezoo.models.schemes.records import Records
from lifezoo.models.tree import Family
from lifezoo.results import footnotes, html_table, usual_levels

__all__ = ["explore"]

_FAMILIES = {repr(family): family for family in FAMILIES.values()}


class Explorer:
    """What `explore` returns. `model`, `fit`, `at` and `code` always belong to the picture that is shown."""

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
        with held_back():
            self.fit = _quick(model)
        self.pinned: Fit | None = None
        self.nuts: Fit | None = None
        """The NUTS fit of the current prior, once it has been run."""
        if isinstance(model.sample.scheme, Records):
            targets = targets or [Next(1)]
        else:
            quantities = quantities or usual_levels(model)
        at = usual_condition(model) if at is None else at
        self._asked = Asked(tuple(quantities), tuple(targets), as_loss(loss), at, model.family)
        self._first = self._chosen = repr(model.mapping.family)
        self._models = {self._first: model}
        """The latest model of each family that has been shown, so that switching back restores its priors."""
        self._beliefs: dict[str, dict[str, Between]] = {}
        """For each family, the priors that were typed as beliefs."""
        self._pictures: dict[int, Picture] = {}
        self._table = Table()
        self.message, self.table, self._pinned_priors, self._code, self._diagnostics = (w.HTML() for _ in range(5))
        self.image = w.Image(format="png", layout={"max_width": "930px", "width": "100%"})
        self._show(model, self._asked)
        self._lay_out(model)
        self._make_controls()

    def _lay_out(self, model: Model) -> None:
        self.family = dropdown(dict.fromkeys([self._first, *_FAMILIES]), self._first, "the family", 190)
        self.family.observe(self._switch_family, "value")
        self.condition = ConditionControl(model, self.at, self._update)
        self.loss = LossControl(self._asked.loss, self._update)
        self.adder = Adder(model, self._add_chosen)
        actions: dict[str, Callable[[], object]] = {
            "Pin this result": self.pin,
            "Unpin": self.unpin,
            "Run NUTS": self.run_nuts,
        }
        buttons = [w.Button(description=label, layout={"width": "auto"}) for label in actions]
        for button in buttons:
            button.on_click(lambda clicked: actions[clicked.description]())
        top = row("family", self.family, *buttons, self.adder.kind, self.adder.number, self.adder.button)
        self._prior_rows = w.VBox()
        controls = [top, self._prior_rows, self.loss.widget, self.condition.widget, self.message]
        self.widget = w.VBox([*controls, self.image, self.table, self._pinned_priors, self._code, self._diagnostics])

    def _make_controls(self) -> None:
        self._base = self.model
        self.priors = {name: PriorControl(name, self._fits, self._update) for name in self.model.priors}
        self._prior_rows.children = [control.widget for control in self.priors.values()]
        self._accept()

    def _fits(self) -> tuple[Fit, Fit]:
        return self.fit, self._asked.view(self.fit)

    @property
    def _inputs(self) -> list[w.Widget]:
        of_priors = (each for control in self.priors.values() for each in control.inputs)
        return [*of_priors, *self.loss.inputs, *self.condition.inputs.values()]

    def _accept(self) -> None:
        """Describe what is shown, and remember the values that gave it."""
        for control in self.priors.values():
            control.describe(self.fit)
        self.condition.describe(self._asked.view(self.fit))
        code = f'<code style="user-select:all;line-height:1.3">{escape(self.code)}</code>'
        self._code.value = small(f"In Python (click to select): {code}")
        self._accepted = {each: each.value for each in self._inputs}
        mark([*self._inputs, self.adder.number], False)

    def _refuse(self, reason: str, suspects: Iterable[w.Widget]) -> None:
        """Mark the boxes that have changed since the last good result."""
        mark(self._inputs, False)
        mark((each for each in suspects if self._accepted.get(each) != each.value), True)
        self.message.value = notices([reason], ERROR)

    def _switch_family(self, _: object) -> None:
        if (name := self.family.value) == self._chosen:
            return
        try:
            self._show(self._models.get(name) or _under(_FAMILIES[name], self._models[self._first]), self._asked)
        except LifezooError as error:
            self.family.value = self._chosen
            self._refuse(f"{error} {self._chosen} is still shown.", [])
        else:
            self._chosen = name
            self._make_controls()

    @property
    def model(self) -> Model:
        return self.fit.model

    @property
    def at(self) -> Mapping[str, Condition] | None:
        """The condition under which a regression answers."""
        return self._asked.at

    @property
    def code(self) -> str:
        """Python for the current `priors`, and after a change of family for that `family`, with `P = lz.priors`."""
        return model_code(self.model, self._beliefs.get(self._chosen, {}), self._chosen != self._first)

    def _show(self, model: Model, asked: Asked) -> None:
        """Compute everything first, so that a failure changes nothing."""
        with held_back() as warned:
            new = self.fit if model == self.model else _quick(model)
            found = asked.lines(new)
            rows = self._table.rows(found, new, self.pinned, asked)
            if (count := len(model.priors) + 1 + len(asked.targets[:MOST_TARGETS])) not in self._pictures:
                self._pictures[count] = Picture(count)
            image = self._pictures[count].draw(new, self.pinned, asked)
        if new is not self.fit:
            self.nuts, self._diagnostics.value = None, ""
        footnote, warned = footnotes([*found, *self._table.pinned_lines], warned)
        self.fit, self._asked, self.image.value = new, asked, image
        self.table.value = small(html_table(rows, padding=6) + "".join(footnote))
        self.message.value = notices(dict.fromkeys([*new.diagnostics.problems, *new.notes, *warned]), WARNING)

    def _stated_model(self) -> Model:
        """A prior that is left as given stays with the model that the controls were made from."""
        changed = {each.name.value: each.prior() for each in self.priors.values() if each.kind.value != GIVEN}
        kept = (each.prior() for each in self.priors.values() if each.kind.value == GIVEN)
        densities = {prior.text for prior in kept if isinstance(prior, JointDensity)}
        return self._base.with_priors([changed, *map(JointDensity, sorted(densities))])

    def _update(self) -> None:
        suspects = self._inputs
        try:
            for control in self.priors.values():
                suspects = control.inputs
                control.prior()
            suspects = self._inputs
            with held_back() as warned:
                model = self._stated_model()
            self._show(model, replace(self._asked, loss=self.loss.loss(), at=self.condition.value))
            self.message.value += notices(warned, WARNING)
        except LifezooError as error:
            self._refuse(f"{error} The last good result is still shown.", suspects)
        else:
            self._models[self._chosen] = self.model
            beliefs = {control.name.value: control.belief() for control in self.priors.values()}
            self._beliefs[self._chosen] = {name: belief for name, belief in beliefs.items() if belief}
            self._accept()

    def add(self, question: Question) -> None:
        """Put a quantity or a target in the table."""
        asked = self._asked
        if isinstance(question, Target):
            asked = replace(asked, targets=tuple(dict.fromkeys([*asked.targets, question])))
        elif question not in asked.quantities:
            asked = replace(asked, quantities=(*asked.quantities, question))
        self._show(self.model, asked)

    def _add_chosen(self) -> None:
        try:
            self.add(self.adder.question())
        except LifezooError as error:
            self._refuse(str(error), [self.adder.number])
        else:
            mark([self.adder.number], False)

    def pin(self) -> None:
        """Keep the current result in the picture and the table, to compare with."""
        self.pinned = self.fit
        code = escape(priors_code(self.model, self._beliefs.get(self._chosen, {})))
        self._pinned_priors.value = small(f"Pinned: {escape(self._chosen)}, with the priors {code}")
        self._show(self.model, self._asked)

    def unpin(self) -> None:
        self.pinned, self._pinned_priors.value = None, ""
        self._show(self.model, self._asked)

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
        What to predict; for records, by default the next one. The table has them all, and the picture the first two.
    quantities : list, optional
        Parameters by name, or quantities such as `lz.Reliability(5)`. By default the B10 and median lives.
    loss : loss, optional
        The loss to start from.
    at : dict, optional
        For a regression, the condition to start from: by default, the tested one with the most failures.

    Returns
    -------
    Explorer
        Its `model`, `fit`, `at` and `code` always belong to the picture that is shown.

    Examples
    --------
    >>> model = lz.Model(lz.Weibull, lz.datasets.load("fluid-34kv"))
    >>> print(lz.explore(model, quantities=[lz.Percentile(10)]).code)
    priors = {"shape": P.LogNormal(0.5, 1), "scale": P.LogFlat()}
    """
    return Explorer(as_model(model), list(map(as_target, several(targets or ()))), several(quantities), loss, at)
