"""The questions that a Bayesian fit and an MLE both answer."""

from collections.abc import Iterable
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

from lifezoo.inference.decisions.estimate import Estimate, QuantityLaw, Unknown, announced
from lifezoo.inference.decisions.losses import AbsoluteError, Loss, SquaredError, as_loss, several
from lifezoo.inference.posterior.weighted import Posterior
from lifezoo.inference.predictive.conditional import conditional
from lifezoo.inference.predictive.count_prediction import CountPrediction
from lifezoo.inference.predictive.prediction import Prediction
from lifezoo.inference.predictive.targets import FailuresBy, Target, as_target
from lifezoo.inference.quantities import Quantity, as_quantity
from lifezoo.models.basics.display import Described
from lifezoo.models.model import Model

if TYPE_CHECKING:
    import pandas as pd

    from lifezoo.inference.classical.mle import MLE


class Answers(Described):
    def __init__(self, model: Model, posterior: Posterior) -> None:
        self.model, self._posterior = model, posterior

    @cached_property
    def _mle(self) -> "MLE":
        from lifezoo.inference.classical.mle import mle

        return mle(self.model)

    def _quantity(self, quantity: Any) -> Quantity:
        return as_quantity(quantity, self.model.family)

    def _law(self, quantity: Any) -> QuantityLaw:
        quantity = self._quantity(quantity)
        return QuantityLaw(self._posterior, quantity, lambda: float(quantity.value(self._mle._posterior.p)[0]))

    def _estimate(self, quantity: Any, loss: Loss) -> Estimate:
        return self._law(quantity)._estimate(loss)

    def estimate(self, quantity: Any, loss: Loss | None = None) -> Estimate:
        """The estimate of a parameter (by name), a quantity, or a function of the parameters.

        `fit.estimate(lz.Reliability(5), lz.Linex(2))`. The default loss is squared error.
        """
        return announced(self._estimate(quantity, as_loss(loss)))

    def interval(self, quantity: Any, prob: float = 0.95, kind: str = "equal") -> tuple[float, float]:
        """A credible interval: "equal" tails, the shortest ("hdi"), or a "lower" or "upper" bound alone."""
        return self._law(quantity).interval(prob, kind)

    def predict(self, target: Any) -> Any:
        """The predictive distribution of a target: `fit.predict(lz.Next(1)).interval(0.95)`."""
        target, sample = as_target(target), self.model.sample
        plug_in = partial(self._plug_in, target)
        if isinstance(target, FailuresBy):
            return CountPrediction(self._posterior, sample, target, plug_in)
        return Prediction(self._posterior, conditional(target.position(sample)), repr(target), plug_in)

    def _plug_in(self, target: Target) -> Any:
        return self._mle.predict(target)

    def _unknown(self, item: Any) -> Unknown:
        """The distribution of a quantity or of a target."""
        unknown: Unknown = self.predict(item) if isinstance(item, Target) else self._law(item)
        return unknown

    def _row(self, item: Any, losses: list[Loss], prob: float, kind: str) -> tuple[str, dict[str, Any]]:
        unknown = self._unknown(item)
        estimates = {repr(loss): unknown.estimate(loss) for loss in losses}
        low, high = unknown.interval(prob, kind)
        return unknown._label, {label: float(estimate) for label, estimate in estimates.items()} | {
            "lower": low,
            "upper": high,
            "mcse": max((estimate.mcse for estimate in estimates.values()), default=0.0),
            "reliable": all(estimate.reliable for estimate in estimates.values()),
        }

    def summary(
        self,
        quantities: Iterable[Any] | None = None,
        losses: Iterable[Loss] | None = None,
        prob: float = 0.95,
        kind: str = "equal",
    ) -> "pd.DataFrame":
        """A row for each quantity or target, with a column for each loss, then the interval's `lower` and `upper`.

        By default the rows are the free parameters, and the losses give the mean and the median.
        `mcse` is the largest Monte Carlo error in the row, and `reliable` is false if any estimate is not.
        """
        import pandas as pd

        chosen = [SquaredError(), AbsoluteError()] if losses is None else [as_loss(x) for x in several(losses)]
        items = self.model.free if quantities is None else several(quantities)
        rows = [self._row(item, chosen, prob, kind) for item in items]
        return pd.DataFrame([row for _, row in rows], index=pd.Index([label for label, _ in rows], name="quantity"))
