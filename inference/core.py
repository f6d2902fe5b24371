"""What stands behind a fit or an MLE: a model and its posterior. The rest of lifezoo reaches them as `fit.core`."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, Self

from lifezoo.inference.decisions.estimate import QuantityLaw, Unknown
from lifezoo.inference.posterior.effects import with_effects
from lifezoo.inference.posterior.idata import Extras, dataset, groups
from lifezoo.inference.posterior.maximum import Maximum, maximise
from lifezoo.inference.posterior.weighted import Draws, Posterior
from lifezoo.inference.predictive.conditional import conditional
from lifezoo.inference.predictive.count_prediction import CountPrediction
from lifezoo.inference.predictive.prediction import Prediction
from lifezoo.inference.predictive.targets import Future, Target
from lifezoo.inference.predictive.words import with_unit
from lifezoo.inference.quantities import Quantity, as_quantity
from lifezoo.inference.views import Narrowing, at_conditions
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.model import Model
from lifezoo.models.samples.conditions import Condition
from lifezoo.models.tree import Values

if TYPE_CHECKING:
    from xarray import Dataset


class Core:
    def __init__(self, model: Model, posterior: Posterior) -> None:
        self.model, self.posterior = model, posterior
        self.parent: tuple[Core, Narrowing] | None = None
        """For one condition or cause of a larger fit: that fit, and the way from it."""
        self.resampled: dict[object, Any] = {}
        """The latest bootstrap replicates, by their number and seed."""
        self.silent = False
        """Whether long work shows no progress bar."""
        self.find_maximum: Callable[[], Maximum] = partial(maximise, model)

    def narrowed(self, narrowing: Narrowing) -> Self:
        core = object.__new__(type(self))
        posterior = self.posterior.with_strata() if narrowing.latent else self.posterior
        Core.__init__(core, narrowing.model, posterior.viewed(narrowing.view))
        core.parent = self, narrowing
        return core

    @property
    def whole(self) -> "Core":
        """The fit whose posterior this one shares."""
        return self.parent[0].whole if self.parent else self

    def from_whole(self, p: Values) -> Values:
        return self.parent[1].view(self.parent[0].from_whole(p)) if self.parent else p

    @property
    def latent(self) -> bool:
        """Whether this is one group of a model with random effects."""
        return bool(self.parent and self.whole.model.mapping.effects)

    @property
    def rows(self) -> list[tuple[str, str]]:
        """Which condition and cause this is."""
        return [*self.parent[0].rows, *self.parent[1].rows] if self.parent else []

    @property
    def conditions(self) -> dict[str, Condition]:
        return self.parent[0].conditions | dict(self.parent[1].conditions) if self.parent else {}

    @staticmethod
    def at_maximum(model: Model, maximum: Maximum) -> "Core":
        core = Core(model, maximum.posterior)
        core.maximum = maximum
        return core

    @cached_property
    def maximum(self) -> Maximum:
        """The MLE of the same model, on which a balanced loss leans."""
        if self.parent is None:
            return self.find_maximum()
        whole, view = self.parent[0].maximum, self.parent[1].view
        whole = whole.with_effect() if self.parent[1].latent else whole
        return Maximum(view(whole.p), view(whole.around), whole.loglik)

    def quantity(self, quantity: object) -> Quantity:
        own = self.model.sample
        return as_quantity(quantity, self.model.family).given(own if own.of_repairs else self.whole.model.sample)

    def law(self, item: object) -> QuantityLaw:
        """The posterior distribution of a quantity."""
        quantity = self.quantity(item)
        return QuantityLaw(self.posterior, quantity, lambda: float(quantity.value(self.maximum.p)[0]))

    def asked_for(self, target: Target) -> "Core":
        """What predicts a target. A regression needs its condition, unless the target is a sum over all the units."""
        if self.model.mapping.formulas and not (target.adds_up and self.model.mapping.covariates):
            return self.narrowed(at_conditions(self.model, self.posterior.centre, {}))
        return self

    @cached_property
    def _with_all_effects(self) -> Posterior:
        if not self.model.mapping.effects:
            return self.posterior
        if len(self.posterior.weights) == 1:
            raise LifezooError(
                "An MLE does not add up the groups of a random effect, since it would leave out the doubt about each. "
                f'Use lz.fit(model, "auto"), or {self.model.mapping.example_of_at}.'
            )
        return self.posterior.scattered().viewed(partial(with_effects, self.model, None))

    def predict(self, target: Target) -> Prediction | CountPrediction:
        if (asked := self.asked_for(target)) is not self:
            return asked.predict(target)
        if self.whole.model.sample.of_repairs and isinstance(target, Future) and target.scheme.noun != "repair":
            raise LifezooError("These data are repairs. For those of a new system, use lz.Future(lz.Repairs(), k).")
        sample, plug_in = self.model.sample, partial(self._plug_in, target)
        prediction = (
            CountPrediction(self._with_all_effects, sample, target, plug_in)
            if target.is_count
            else Prediction(self.posterior, conditional(target.position(sample), sample.axis), repr(target), plug_in)
        )
        prediction.caption = with_unit(target, self.model.family, sample)
        return prediction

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
        if self.parent and isinstance(whole := self.parent[0], BayesianCore):
            return whole.draws.viewed(self.parent[1].view), {"sample_stats": whole.extras.get("sample_stats", {})}
        return self._source() if callable(self._source) else self._source

    @property
    def draws(self) -> Draws:
        return self._drawn[0]

    @property
    def extras(self) -> Extras:
        return self._drawn[1]

    @cached_property
    def groups(self) -> dict[str, "Dataset"]:
        """The xarray Dataset of each ArviZ group."""
        return groups(self.model, *self._drawn)

    @property
    def sample_stats(self) -> "Dataset | None":
        draws, extras = self._drawn
        return dataset(draws.shape, extras["sample_stats"]) if extras.get("sample_stats") else None
