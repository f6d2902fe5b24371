"""The explorer's table of answers, and the widgets that add a row to it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import ipywidgets as w

from lifezoo.explorer.look import box, dropdown
from lifezoo.inference.decisions.losses import Loss
from lifezoo.inference.fit import Fit
from lifezoo.inference.predictive.targets import FailuresBy, Next, Question, RecordsIn, Target
from lifezoo.inference.quantities import Hazard, MeanLife, Percentile, Quantity, Reliability, ReturnLevel
from lifezoo.inference.repair_rates import MTBF, CumulativeHazard
from lifezoo.models.basics.errors import held_back
from lifezoo.models.model import Model
from lifezoo.models.samples.conditions import Condition, shown
from lifezoo.models.schemes.records import Records
from lifezoo.models.tree import Parameterized
from lifezoo.results import Line, cells, lines


@dataclass(frozen=True)
class Asked:
    """What the table and the picture answer, whichever fit they show."""

    quantities: tuple[Question, ...]
    targets: tuple[Target, ...]
    loss: Loss
    at: Mapping[str, Condition] | None
    family: Parameterized
    """The first one. A quantity that is written in its parameters has no meaning under another."""

    def view(self, fit: Fit) -> Fit:
        return fit if self.at is None else fit.at(**self.at)

    def lines(self, fit: Fit) -> list[Line]:
        own = _same_law(fit.model.family, self.family)
        quantities = [item for item in self.quantities if own or isinstance(item, Quantity | Target)]
        quantities = [
            item for item in quantities if item not in list(fit.model.priors) and repr(item) not in fit.model.priors
        ]
        return lines(fit, [*fit.model.priors, *quantities, *self.targets], [self.loss], 0.95, self.at)


def _same_law(one: Parameterized, other: Parameterized) -> bool:
    return getattr(one, "family", one) == getattr(other, "family", other)


class Table:
    def __init__(self) -> None:
        self._remembered: tuple[object, dict[str, list[str]]] = None, {}
        self.pinned_lines: list[Line] = []
        """Those behind the latest rows."""

    def rows(self, found: list[Line], fit: Fit, pinned: Fit | None, asked: Asked) -> list[list[str]]:
        rows = cells(found, 0.95)
        rows[0][0] = f"At {shown(asked.at)}" if asked.at else ""
        if pinned is None:
            self._remembered, self.pinned_lines = (None, {}), []
            return rows
        before = self._pinned(pinned, asked)
        hidden = () if _same_law(pinned.model.family, fit.model.family) else fit.model.mapping.bare.names
        labels = ["", *("of another family" if line.label in hidden else line.label for line in found)]
        return [row + before.get(label, [""] * len(before[""])) for row, label in zip(rows, labels, strict=True)]

    def _pinned(self, pinned: Fit, asked: Asked) -> dict[str, list[str]]:
        """The cells of each line by its label, and the header under ""."""
        if self._remembered[0] != (pinned, asked):
            with held_back():
                header, *rows = cells(found := asked.lines(pinned), 0.95)
            self.pinned_lines = found
            by_label = {line.label: row[1:] for line, row in zip(found, rows, strict=True)}
            self._remembered = (pinned, asked), by_label | {"": [f"pinned: {header[1]}", *header[2:]]}
        return self._remembered[1]


class Adder:
    """A kind of quantity, its number, and a button."""

    def __init__(self, model: Model, add: Callable[[], None]) -> None:
        self._kinds = _kinds(model)
        first = next(iter(self._kinds))
        self.kind = dropdown(self._kinds, first, "a quantity to add", 165)
        self.number = box(self._kinds[first][1], "its number")
        self.button = w.Button(description="Add", layout={"width": "55px"})
        self.kind.observe(lambda _: setattr(self.number, "value", self._kinds[self.kind.value][1]), "value")
        self.button.on_click(lambda _: add())

    def question(self) -> Question:
        return self._kinds[self.kind.value][0](self.number.value)


def _kinds(model: Model) -> dict[str, tuple[Callable[[float], Question], float]]:
    """By its words: what makes a question from a number, and the number to start from."""
    sample = model.sample
    time = float(f"{sample.marks[len(sample.marks) // 2]:.2g}") if len(sample.marks) else 1.0
    if sample.of_repairs:
        return {"MTBF at age": (MTBF, time), "mean repairs by age": (CumulativeHazard, time)}
    if sample.of_lifetimes:
        return {
            "life by which % fail": (Percentile, 1),
            "reliability at": (Reliability, time),
            "hazard at": (Hazard, time),
            "mean life left at age": (MeanLife, 0),
            "further failures within": (lambda period: FailuresBy(period, further=True), time),
        }
    kinds: dict[str, tuple[Callable[[float], Question], float]] = {
        "return level of period": (ReturnLevel, 50),
        "percentile": (Percentile, 99),
        "chance of a value above": (Reliability, time),
    }
    if isinstance(sample.scheme, Records):
        kinds["return level of period"] = lambda period: ReturnLevel(period, sample.scheme.dual), 50  # type: ignore[attr-defined]
        kinds |= {"further record number": (Next, 2), "records in more trials": (RecordsIn, 10)}  # type: ignore[dict-item]
    return kinds
