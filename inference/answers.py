"""The questions that a Bayesian fit and an MLE both answer."""

from collections.abc import Iterable
from importlib import import_module
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from lifezoo.inference.core import Core
from lifezoo.inference.decisions.estimate import Estimate
from lifezoo.inference.decisions.losses import AbsoluteError, Loss, SquaredError, as_loss, several
from lifezoo.inference.predictive.count_prediction import CountPrediction
from lifezoo.inference.predictive.prediction import Prediction
from lifezoo.inference.predictive.targets import Question, Target, as_target
from lifezoo.inference.predictive.words import in_words
from lifezoo.inference.quantities import Percentile, Quantity, QuantityLike, Reliability
from lifezoo.inference.views import Narrowing, at_conditions, one_cause
from lifezoo.models.basics.display import Described
from lifezoo.models.samples.conditions import StepStress

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


_INHERITED = ("method", "seed", "diagnostics", "notes", "loglik")


class Answers(Described):
    """`core` is for lifezoo's own use, and may change in any release."""

    def __init__(self, core: Core) -> None:
        self.model, self.core = core.model, core

    def estimate(self, quantity: QuantityLike, loss: Loss | None = None) -> Estimate:
        """The estimate of a parameter (by name), a quantity, or a function of the parameters.

        `fit.estimate(lz.Reliability(5), lz.Linex(2))`. The default loss is squared error.
        """
        return self.core.law(quantity).estimate(loss)

    def interval(self, quantity: QuantityLike, prob: float = 0.95, kind: str = "equal") -> tuple[float, float]:
        """A credible interval: "equal" tails, the shortest ("hdi"), or a "lower" or "upper" bound alone."""
        return self.core.law(quantity).interval(prob, kind)

    def predict(self, target: Target) -> Prediction | CountPrediction:
        """The predictive distribution of a target: `fit.predict(lz.Next(1)).interval(0.95)`."""
        return self.core.predict(as_target(target))

    def at(self, /, **conditions: float | str | StepStress) -> Self:
        """The population under one condition, as an ordinary fit: `fit.at(celsius=10).estimate(lz.Percentile(1))`.

        Under a tested condition it keeps those units, for `Next`, `Removed` and `FailuresBy`.
        """
        return self._narrowed(at_conditions(self.model, self.core.posterior.centre, conditions))

    def cause(self, name: str | int) -> Self:
        """Life if only this cause acted, as an ordinary fit: `fit.cause("wearout").interval("shape")`."""
        return self._narrowed(one_cause(self.model, self.core.posterior.centre, name))

    def _narrowed(self, narrowing: Narrowing) -> Self:
        view = object.__new__(type(self))
        vars(view).update({name: value for name, value in vars(self).items() if name in _INHERITED})
        view.model, view.core = narrowing.model, self.core.narrowed(narrowing)
        return view

    def _row(self, item: Question, losses: list[Loss], prob: float, kind: str) -> tuple[str, dict[str, object]]:
        unknown = self.core.unknown(item)
        estimates = {repr(loss): unknown.estimate(loss) for loss in losses}
        low, high = unknown.interval(prob, kind)
        return unknown.label, {label: float(estimate) for label, estimate in estimates.items()} | {
            "lower": low,
            "upper": high,
            "mcse": max((estimate.mcse for estimate in estimates.values()), default=0.0),
            "reliable": all(estimate.reliable for estimate in estimates.values()),
        }

    def summary(
        self,
        quantities: Iterable[Question] | None = None,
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

    def life_table(
        self, times: ArrayLike = (), percentiles: ArrayLike = (1, 10, 50), prob: float = 0.95, kind: str = "equal"
    ) -> "pd.DataFrame":
        """The life at each percentile and the reliability at each time, as medians with their intervals."""
        import pandas as pd

        items: list[Quantity] = [*map(Percentile, _each(percentiles)), *map(Reliability, _each(times))]
        rows = [self._middle_and_ends(item, prob, kind) for item in items]
        labels = pd.Index([in_words(item, self.model.sample) for item in items], name="quantity")
        return pd.DataFrame(rows, labels, [self._middle_name, "lower", "upper"])

    @property
    def _middle_name(self) -> str:
        return "median"

    def _middle_and_ends(self, quantity: Quantity, prob: float, kind: str) -> tuple[float, float, float]:
        law = self.core.law(quantity)
        return float(law.ppf(0.5)), *law.interval(prob, kind)

    def plot(self, **options: Any) -> "Axes":
        """The picture to look at first: the data and the fit on probability paper."""
        # The one call upwards: the plots are built on fits, and load matplotlib.
        return import_module("lifezoo.plots.first_look").first_look(self, **options)


def _each(values: ArrayLike) -> list[float]:
    return np.ravel(np.asarray(values, dtype=object)).tolist()
