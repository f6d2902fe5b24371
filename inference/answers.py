"""The questions that a Bayesian fit and an MLE both answer."""

from collections.abc import Iterable
from importlib import import_module
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from lifezoo.inference.core import Core
from lifezoo.inference.decisions.estimate import Estimate
from lifezoo.inference.decisions.losses import AbsoluteError, Loss, SquaredError, as_loss, several
from lifezoo.inference.fleets.forecast import Forecast
from lifezoo.inference.fleets.replacement import Replacement
from lifezoo.inference.predictive.count_prediction import CountPrediction
from lifezoo.inference.predictive.prediction import Prediction
from lifezoo.inference.predictive.targets import Question, Target, as_target
from lifezoo.inference.predictive.words import in_words, survival_in_words
from lifezoo.inference.quantities import Percentile, Quantity, QuantityLike, Reliability
from lifezoo.inference.views import Narrowing, at_conditions, one_cause
from lifezoo.models.basics import validation
from lifezoo.models.basics.display import Described
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.samples.conditions import Condition
from lifezoo.models.schemes.subsets import tested_conditions

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


_MOST_GROUPS = 60
_INHERITED = ("method", "seed", "diagnostics", "notes", "loglik")


class Answers(Described):
    """`core` is for lifezoo's own use, and may change in any release."""

    def __init__(self, core: Core) -> None:
        self.model, self.core = core.model, core

    def estimate(self, quantity: QuantityLike, loss: Loss | None = None) -> Estimate:
        """The Bayes estimate of a quantity.

        Parameters
        ----------
        quantity : str, quantity or function
            A parameter's name, a quantity such as `lz.Reliability(5)`, or a function that takes parameters by name.
        loss : loss, optional
            Such as `lz.Linex(2)`. The default is squared error.

        Returns
        -------
        Estimate
            A float. If the estimate does not exist, it is marked unreliable and there is a warning.

        Examples
        --------
        >>> fit = lz.fit(lz.Model(lz.Weibull, lz.datasets.load("fluid-34kv")), "auto")
        >>> round(fit.estimate(lz.Reliability(5), lz.Linex(2)), 2)
        0.6
        """
        return self.core.law(quantity).estimate(loss)

    def interval(self, quantity: QuantityLike, prob: float = 0.95, kind: str = "equal") -> tuple[float, float]:
        """A credible interval.

        Parameters
        ----------
        quantity : str, quantity or function
            A parameter's name, a quantity such as `lz.Reliability(5)`, or a function that takes parameters by name.
        prob : float
            The probability that an interval holds.
        kind : {"equal", "hdi", "hpd", "lower", "upper"}
            Equal tails, the shortest interval (under either name), or one bound alone.

        Returns
        -------
        tuple of float
            Its two ends. A single bound comes with the end of the quantity's range.

        Examples
        --------
        >>> fit = lz.fit(lz.Model(lz.Weibull, lz.datasets.load("fluid-34kv")), "auto")
        >>> print("{:.2f} to {:.2f}".format(*fit.interval("shape", 0.9)))
        0.55 to 0.99
        """
        return self.core.law(quantity).interval(prob, kind)

    def predict(self, target: Target) -> Prediction | CountPrediction:
        """The predictive distribution of something that has not been observed.

        Parameters
        ----------
        target : target
            Such as `lz.Next(1)`, `lz.Remaining(2000)` or `lz.FailuresBy(500)`.

        Returns
        -------
        Prediction or CountPrediction
            It has `interval`, `estimate`, `cdf` and more.

        Examples
        --------
        >>> fit = lz.fit(lz.Model(lz.Weibull, lz.datasets.load("rainfall-records")), "auto")
        >>> print("{:.1f} to {:.1f}".format(*fit.predict(lz.Next(1)).interval()))
        38.0 to 52.1
        """
        return self.core.predict(as_target(target))

    def at(self, /, **conditions: Condition) -> Self:
        """The population of a regression under one condition.

        Under a tested condition it keeps those units, for `Next`, `Removed` and `FailuresBy`.

        Parameters
        ----------
        **conditions
            The value of each covariate in the formula: a number, a word or a `StepStress`.

        Returns
        -------
        Fit or MLE
            An ordinary one, with every estimate, target and plot.

        Examples
        --------
        >>> cool, hot = lz.TypeII(6).observe([410, 650, 880, 990]), lz.TypeII(6).observe([52, 70, 115, 140])
        >>> sample = lz.combine(cool.at(celsius=60), hot.at(celsius=100))
        >>> fit = lz.fit(lz.Model(lz.Weibull, sample, {"shape": 2}, "scale ~ arrhenius(celsius)"), "auto")
        >>> print(f"{fit.at(celsius=40).estimate(lz.Percentile(10), lz.AbsoluteError()):.2g}")
        1.1e+03
        """
        return self._narrowed(at_conditions(self.model, self.core.posterior.centre, conditions))

    def cause(self, name: str | int) -> Self:
        """Life if only one of the competing causes acted.

        Parameters
        ----------
        name : str
            The cause.

        Returns
        -------
        Fit or MLE
            An ordinary one, with every estimate, target and plot.

        Examples
        --------
        >>> sample = lz.TypeII(8).observe([12, 45, 130, 410, 560]).with_causes(["seal", "seal", "wear", "seal", "wear"])
        >>> fit = lz.fit(lz.Model(lz.Competing({"seal": lz.Exponential, "wear": lz.Exponential}), sample), "auto")
        >>> round(fit.cause("seal").estimate(lz.Reliability(500)), 2)
        0.61
        """
        return self._narrowed(one_cause(self.model, self.core.posterior.centre, name))

    def forecast(
        self,
        periods: int,
        *,
        step: float = 1.0,
        limit: float | None = None,
        shipments: ArrayLike = (),
        cost: float | None = None,
        cause: str | None = None,
        prob: float = 0.95,
    ) -> Forecast:
        """The failures of the units in service, period by period. The bounds hold both chance and doubt.

        Parameters
        ----------
        periods : int
            How many to forecast.
        step : float
            The length of one, in the sample's unit of time.
        limit : float, optional
            An age, such as the end of a warranty, past which a failure does not count.
        shipments : array_like
            Lot j enters service at the start of period j.
        cost : float, optional
            That of one failure.
        cause : str, optional
            Count only the failures from this cause, while the others act too.
        prob : float
            The probability between the bounds.

        Returns
        -------
        Forecast
            It has a `table`, a `plot`, and the `total` as a prediction of a count. For a regression it is of all
            the units, each under its own condition; for one group, use `at` first.

        Examples
        --------
        >>> field = lz.life_data([2.5, 4, 7, 9, 11], [6, 12, 18], right_counts=[150, 140, 120])
        >>> plan = lz.fit(lz.Model(lz.Exponential, field), "auto").forecast(12, limit=24, shipments=[100])
        >>> print(f"{plan.total.estimate():.1f}")
        5.6
        """
        own = self if self.model.mapping.covariates else self._one_population()
        return Forecast(own.core, own.predict, periods, step, limit, shipments, cost, cause, prob)

    def replacement(self, planned: float, unplanned: float) -> Replacement:
        """The age of replacement with the least cost for each unit of time, (planned·S + unplanned·F)/∫S.

        A fit minimises the posterior mean of that. With no wear-out the age is infinite: run to failure.

        Parameters
        ----------
        planned, unplanned : float
            The whole cost of a replacement before a failure, and at one.

        Returns
        -------
        Replacement
            It has `age`, `cost_rate`, `saving`, `run_to_failure` and a `plot`.

        Examples
        --------
        >>> known = lz.mle(lz.Model(lz.Weibull, lz.Complete().observe([900]), {"shape": 2.5, "scale": 1000}))
        >>> print(f"{known.replacement(planned=1, unplanned=5).age:.0f}")
        493
        """
        return Replacement(self._one_population().core, planned, unplanned)

    def _one_population(self) -> Self:
        """A regression is one only if its formulas use no covariate. Otherwise this asks for the condition."""
        return self.at() if self.model.mapping.formulas else self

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
        """A table of estimates and intervals.

        Parameters
        ----------
        quantities : list, optional
            Quantities or targets. By default, the free parameters.
        losses : list, optional
            By default, those that give the mean and the median.
        prob : float
            The probability that an interval holds.
        kind : {"equal", "hdi", "hpd", "lower", "upper"}
            Equal tails, the shortest interval (under either name), or one bound alone.

        Returns
        -------
        DataFrame
            A row for each quantity, with a column for each loss, then the interval's `lower` and `upper`. `mcse` is the
            largest Monte Carlo error in the row, and `reliable` is false if any estimate is not.

        Examples
        --------
        >>> fit = lz.fit(lz.Model(lz.Weibull, lz.datasets.load("fluid-34kv")), "auto")
        >>> print(fit.summary(["shape", lz.Reliability(5)], [lz.Linex(2)]).round(2))
                        Linex(2)  lower  upper  mcse  reliable
        quantity
        shape               0.74   0.52   1.04   0.0      True
        Reliability(5)      0.60   0.42   0.77   0.0      True
        """
        import pandas as pd

        from lifezoo.models.basics.frames import guarded

        chosen = [SquaredError(), AbsoluteError()] if losses is None else [as_loss(x) for x in several(losses)]
        items = self.model.free if quantities is None else several(quantities)
        rows = [self._row(item, chosen, prob, kind) for item in items]
        return guarded(pd.DataFrame([row for _, row in rows], pd.Index([label for label, _ in rows], name="quantity")))

    def life_table(
        self, times: ArrayLike = (), percentiles: ArrayLike = (1, 10, 50), prob: float = 0.95, kind: str = "equal"
    ) -> "pd.DataFrame":
        """The life at each percentile and the reliability at each time, as medians with their intervals.

        An MLE gives its estimates, with profile intervals. A regression gives rows for each tested condition.

        Parameters
        ----------
        times : array_like
            The ages at which to give the reliability.
        percentiles : array_like
            The percentages failed, so that 10 gives the B10 life.
        prob : float
            The probability that an interval holds.
        kind : {"equal", "hdi", "hpd", "lower", "upper"}
            Equal tails, the shortest interval (under either name), or one bound alone.

        Returns
        -------
        DataFrame
            A row for each, with the columns `median`, `lower` and `upper`.

        Examples
        --------
        >>> fit = lz.fit(lz.Model(lz.Weibull, lz.TypeII(10).observe([31, 45, 72, 90, 104])), "auto")
        >>> print(fit.life_table(times=[50], percentiles=[10, 50]).round(1))
                           median  lower  upper
        quantity
        B10 life             38.8    7.2   74.4
        Median life         112.0   67.9  286.6
        Reliability at 50     0.8    0.6    1.0
        """
        import pandas as pd

        from lifezoo.models.basics.frames import guarded

        sample = self.model.sample
        if names := self.model.mapping.covariates:
            if len(tested := tested_conditions(sample, names)) > _MOST_GROUPS:
                raise LifezooError(
                    f"There are {len(tested):,} tested conditions, too many for one table. Choose one first: "
                    f"{self.model.mapping.example_of_at}."
                )
            tables = [self.at(**given).life_table(times, percentiles, prob, kind) for given in tested]
            keys = [tuple(given.values()) for given in tested]
            return guarded(pd.concat(tables, keys=keys, names=[*names, "quantity"]))
        items = list(map(Percentile, _each(percentiles)))
        rows = [(in_words(item, sample), self._middle_and_ends(item, prob, kind)) for item in items]
        for time in _each(times):
            if validation.is_number(time) and time == 0 and not sample.axis.signed:
                rows.append((survival_in_words(0.0, sample), (1.0, 1.0, 1.0)))
            else:
                rows.append((in_words(Reliability(time), sample), self._middle_and_ends(Reliability(time), prob, kind)))
        labels = pd.Index([label for label, _ in rows], name="quantity")
        return guarded(pd.DataFrame([row for _, row in rows], labels, [self._middle_name, "lower", "upper"]))

    @property
    def _middle_name(self) -> str:
        return "median"

    def _middle_and_ends(self, quantity: Quantity, prob: float, kind: str) -> tuple[float, float, float]:
        law = self.core.law(quantity)
        return float(law.ppf(0.5)), *law.interval(prob, kind)

    def plot(self, **options: Any) -> "Axes":
        """The picture to look at first: the data and the fit on probability paper.

        Where the data give no points for the paper, and for a stick-breaking mixture, it is the survival curve.
        Under a covariate with many values, it is the data and the fit against that covariate.

        Parameters
        ----------
        **options
            Those of `lz.plots.probability_paper`, such as `ax`, `prob`, `times`, `at` and `label`.

        Returns
        -------
        Axes
            What was drawn on.

        Examples
        --------
        >>> fit = lz.fit(lz.Model(lz.Weibull, lz.datasets.load("fluid-34kv")), "auto")
        >>> ax = fit.plot()
        """
        # The one call upwards: the plots are built on fits, and load matplotlib.
        return import_module("lifezoo.plots.first_look").first_look(self, **options)


def _each(values: ArrayLike) -> list[float]:
    return np.ravel(np.asarray(values, dtype=object)).tolist()
