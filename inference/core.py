"""What stands behind a fit or an MLE: a model and its posterior. The rest of lifezoo reaches them as `fit.core`."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import TYPE_CHECKING

from lifezoo.inference.decisions.estimate import QuantityLaw, Unknown
from lifezoo.inference.posterior.idata import Extras, dataset, groups
from lifezoo.inference.posterior.maximum import Maximum, maximise
from lifezoo.inference.posterior.weighted import Draws, Posterior
from lifezoo.inference.predictive.conditional import conditional
from lifezoo.inference.predictive.count_prediction import CountPrediction
from lifezoo.inference.predictive.prediction import Prediction
from lifezoo.inference.predictive.targets import FailuresBy, Target
from lifezoo.inference.quantities import Quantity, as_quantity
from lifezoo.models.model import Model

if TYPE_CHECKING:
    from xarray import Dataset


class Core:
    def __init__(self, model: Model, posterior: Posterior) -> None:
        self.model, self.posterior = model, posterior

    @staticmethod
    def at_maximum(model: Model, maximum: Maximum) -> "Core":
        core = Core(model, maximum.posterior)
        core.maximum = maximum
        return core

    @cached_property
    def maximum(self) -> Maximum:
        """The MLE of the same model, on which a balanced loss leans."""
        return maximise(self.model)

    def quantity(self, quantity: object) -> Quantity:
        return as_quantity(quantity, self.model.family)

    def law(self, item: object) -> QuantityLaw:
        """The posterior distribution of a quantity."""
        quantity = self.quantity(item)
        return QuantityLaw(self.posterior, quantity, lambda: float(quantity.value(self.maximum.p)[0]))

    def predict(self, target: Target) -> Prediction | CountPrediction:
        sample, plug_in = self.model.sample, partial(self._plug_in, target)
        if isinstance(target, FailuresBy):
            return CountPrediction(self.posterior, sample, target, plug_in)
        return Prediction(self.posterior, conditional(target.position(sample)), repr(target), plug_in)

    def _plug_in(self, target: Target) -> Prediction | CountPrediction:
        return Core.at_maximum(self.model, self.maximum).predict(target)

    def unknown(self, item: object) -> Unknown:
        """The distribution of a quantity or of a target."""
        return self.predict(item) if isinstance(item, Target) else self.law(item)


class BayesianCore(Core):
    """Also has equally weighted draws. An engine that needs none gives a function that makes them."""

    def __init__(
        self, model: Model, posterior: Posterior, drawn: tuple[Draws, Extras] | Callable[[], tuple[Draws, Extras]]
    ) -> None:
        super().__init__(model, posterior)
        self._source = drawn

    @cached_property
    def _drawn(self) -> tuple[Draws, Extras]:
        return self._source() if callable(self._source) else self._source

    @property
    def draws(self) -> Draws:
        return self._drawn[0]

    @cached_property
    def groups(self) -> dict[str, "Dataset"]:
        """The xarray Dataset of each ArviZ group."""
        return groups(self.model, *self._drawn)

    @property
    def sample_stats(self) -> "Dataset | None":
        draws, extras = self._drawn
        return dataset(draws.shape, extras["sample_stats"]) if extras.get("sample_stats") else None
