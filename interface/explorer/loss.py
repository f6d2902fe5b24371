"""The widgets that stand for the loss."""

from collections.abc import Callable

from lifezoo.explorer.look import dropdown, row
from lifezoo.explorer.numbers import Number
from lifezoo.inference.decisions.losses import AbsoluteError, Balanced, Entropy, Linex, Loss, SquaredError


class LossControl:
    def __init__(self, loss: Loss, changed: Callable[[], None]) -> None:
        self._given, weight = (loss.loss, loss.weight) if isinstance(loss, Balanced) else (loss, 0.0)
        start, own = getattr(self._given, "c", getattr(self._given, "q", 1.0)), type(self._given).__name__
        kinds = ["SquaredError", "AbsoluteError", "Linex", "Entropy"]
        self.kind = dropdown(dict.fromkeys([*kinds, own]), own, "the loss", 115)
        self._asymmetry = Number("asymmetry", start, changed, span=5 * (abs(start) or 1))
        self._weight = Number("MLE weight", weight, changed, share=True)
        self.asymmetry, self.weight = self._asymmetry.slider, self._weight.slider
        self.inputs = [self.kind, self._asymmetry.box, self._weight.box]
        self.widget = row("loss", self.kind, self.asymmetry, self._asymmetry.box, self.weight, self._weight.box)
        self.kind.observe(lambda _: changed(), "value")

    def loss(self) -> Loss:
        kind, size = self.kind.value, self._asymmetry.value
        self.asymmetry.disabled = self._asymmetry.box.disabled = kind not in ("Linex", "Entropy")
        inner: Loss
        if kind == "Linex":  # it passes through squared error at zero
            inner = Linex(size) if abs(size) > 1e-13 * (self.asymmetry.max - self.asymmetry.min) else SquaredError()
        elif kind == "Entropy":
            inner = Entropy(size)
        else:
            inner = {"SquaredError": SquaredError(), "AbsoluteError": AbsoluteError()}.get(kind, self._given)
        return Balanced(inner, self._weight.value) if self._weight.value else inner
