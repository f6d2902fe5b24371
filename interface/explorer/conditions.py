"""The widgets that say under which condition a regression answers."""

from collections.abc import Callable, Mapping

import ipywidgets as w

from lifezoo.explorer.look import WARNING, box, dropdown, notices, row, small
from lifezoo.inference.fit import Fit
from lifezoo.models.basics import validation
from lifezoo.models.model import Model
from lifezoo.models.samples.conditions import Condition, NewGroup, StepStress, condition
from lifezoo.models.schemes.subsets import tested_conditions


class ConditionControl:
    def __init__(self, model: Model, start: Mapping[str, Condition] | None, changed: Callable[[], None]) -> None:
        self._absent = start is None
        self.inputs = {name: _input(model, name, condition(name, value)) for name, value in (start or {}).items()}
        self.remark = w.HTML(layout={"flex": "1 1 420px", "align_self": "center"})
        parts = (part for name, each in self.inputs.items() for part in (w.Label(f"{name} ="), each))
        self.widget = w.VBox([row("answers at", *parts, self.remark)] if self.inputs else [])
        for each in self.inputs.values():
            each.observe(lambda _: changed(), "value")

    @property
    def value(self) -> dict[str, Condition] | None:
        return None if self._absent else {name: each.value for name, each in self.inputs.items()}

    def describe(self, view: Fit) -> None:
        """Say how far the condition lies from the tested ones."""
        beyond = [f"This is an extrapolation: {text}" for name, text in view.core.rows if name == "extrapolation"]
        sample = view.model.sample
        tested = f"Under this condition the data hold {sample.tally}." if sample.size else "No unit had this condition."
        self.remark.value = notices(beyond, WARNING) or small(tested)


def _input(model: Model, name: str, start: Condition) -> w.Widget:
    if isinstance(start, float) and not model.mapping.is_factor(name):
        return box(start, name)
    tested = [each[name] for each in tested_conditions(model.sample, [name])]
    levels = [level for each in tested if isinstance(each, StepStress) for level in each.levels]
    new = [NewGroup()] * (name not in model.mapping.fixed_covariates)
    options = [(_words(value), value) for value in dict.fromkeys([*new, *tested, *levels, start])]
    return dropdown(options, start, name, min(45 + 7 * max(len(text) for text, _ in options), 260))


def _words(value: Condition) -> str:
    return str(value) if isinstance(value, StepStress | NewGroup) else validation.label(value)
