"""Maximum likelihood: observed information, intervals and prediction. The product of spacings answers alike."""

from dataclasses import dataclass
from functools import cached_property, partial
from itertools import pairwise
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from scipy.special import ndtri

from lifezoo.inference.answers import Answers
from lifezoo.inference.classical.bootstrap import Replicates, bootstrap_interval, replicates
from lifezoo.inference.classical.calibration import calibrated_levels
from lifezoo.inference.classical.criteria import DISTANCES, distances, information_criteria, why_no_distances
from lifezoo.inference.classical.predictors import most_likely
from lifezoo.inference.classical.profile import profile_interval
from lifezoo.inference.core import Core
from lifezoo.inference.decisions.estimate import Estimate, announced
from lifezoo.inference.decisions.losses import Loss, as_loss
from lifezoo.inference.posterior import intervals
from lifezoo.inference.posterior.maximum import STEP, Maximum, at_zero, maximise, maximise_spacings
from lifezoo.inference.predictive.count_prediction import CountPrediction
from lifezoo.inference.predictive.prediction import Prediction
from lifezoo.inference.predictive.targets import Question, Target
from lifezoo.inference.quantities import Function, Percentile, Quantity, QuantityLike, Reliability
from lifezoo.models.basics import validation
from lifezoo.models.basics.errors import LifezooError, held_back, warn
from lifezoo.models.joint_priors.constraints import constraints
from lifezoo.models.likelihood.folded import fold, log_likelihood
from lifezoo.models.model import Model, as_model
from lifezoo.models.numerics.arrays import Array, quiet
from lifezoo.models.regression.cautions import cautions
from lifezoo.models.tree import Values

if TYPE_CHECKING:
    import pandas as pd


INTERVALS = ("wald", "log", "profile", "bootstrap-p", "bootstrap-t", "bootstrap-normal")


class MLE(Answers):
    """The maximum of the likelihood, as `lz.mle` returns it.

    Like a `Fit`, it also has `summary`, `life_table`, `plot`, `at` and `cause`.

    Attributes
    ----------
    parameters : dict
        The estimates, by name.
    loglik, aic, bic : float
        The log likelihood, without factors that depend on the scheme alone, and the two criteria.
    information, covariance : DataFrame
        The observed information of the free parameters, and its inverse.

    Examples
    --------
    >>> round(lz.mle(lz.Model(lz.Weibull, lz.datasets.load("fluid-34kv"))).loglik, 2)
    -68.39
    """

    method = "mle"
    has_profile = True
    _estimator: ClassVar[Any] = staticmethod(maximise)

    def __init__(self, model: Model, maximum: Maximum) -> None:
        super().__init__(Core.at_maximum(model.without_hyperpriors, maximum))
        self.loglik = maximum.loglik
        """The log likelihood, without the factors that depend on the scheme alone."""

    @property
    def parameters(self) -> dict[str, float]:
        return {name: float(self.core.quantity(name).value(self.core.maximum.p)[0]) for name in self.model.priors}

    @property
    def aic(self) -> float:
        return 2 * len(self.core.whole.model.free) - 2 * self.loglik

    @property
    def bic(self) -> float:
        """With the number of units, censored ones included, as the sample size."""
        whole = self.core.whole.model
        return float(len(whole.free) * np.log(whole.sample.size) - 2 * self.loglik)

    @property
    def criteria(self) -> "pd.Series":
        """aic, aicc, bic, caic (Bozdogan's) and hqic; and the distances ks, ad and cvm.

        Under right censoring the distances are to the Kaplan-Meier estimate. Where they are not defined they are NaN,
        and `criteria.attrs["note"]` says why.
        """
        import pandas as pd

        whole = self.core.whole
        found = information_criteria(self.loglik, len(whole.model.free), whole.model.sample.size)
        if not (note := why_no_distances(whole.model)):
            found |= distances(whole.model.mapping, whole.model.sample, whole.maximum.p.take(0))
        series = pd.Series(found | {name: found.get(name, np.nan) for name in DISTANCES}, name=note or None)
        series.attrs["note"] = note
        return series

    def p_values(self, reps: int = 1000, seed: validation.Seed = None, n_jobs: int = 1) -> "pd.Series":
        """Of the distances ks, ad and cvm. They allow for the estimated parameters, by the bootstrap.

        Parameters
        ----------
        reps, seed, n_jobs : int, optional
            The number of replicates, their seed, and the processes that work on them.

        Returns
        -------
        pandas.Series

        Examples
        --------
        >>> best = lz.mle(lz.Model(lz.Exponential, lz.Complete().observe([9, 10, 10.5, 11, 12])))
        >>> bool(best.p_values(200, seed=1)["ad"] < 0.05)
        True
        """
        import pandas as pd

        whole = self.core.whole.model
        if reason := why_no_distances(whole):
            raise LifezooError(reason)
        found = self.replicates(reps, seed, n_jobs)
        others = pd.DataFrame(
            distances(whole.mapping, s, found.p.take((i, 0))) for i, s in enumerate(found.samples) if s.failures
        )
        found.report()
        return (1 + (others >= self.criteria[list(DISTANCES)]).sum()) / (1 + len(others))

    def estimate(self, quantity: QuantityLike, loss: Loss | None = None) -> Estimate:
        """The value of a quantity at the maximum.

        Parameters
        ----------
        quantity : str, quantity or function
            A parameter's name, a quantity such as `lz.Reliability(5)`, or a function that takes parameters by name.
        loss : loss, optional
            It has no effect. It is there so that the same call serves a fit and an MLE.

        Returns
        -------
        Estimate
            A float.

        Examples
        --------
        >>> model = lz.Model(lz.Weibull, lz.datasets.load("fluid-34kv"))
        >>> round(lz.mle(model).estimate(lz.Reliability(5)), 3)
        0.605
        """
        as_loss(loss)
        quantity = self.core.quantity(quantity)
        value = self.core.maximum.posterior.defined(quantity, quantity.value(self.core.maximum.p))[0]
        note = f"{quantity!r} is infinite at the MLE, or too large for floating point. Use a percentile in its place."
        return announced(Estimate(value, note="" if np.isfinite(value) else note))

    def standard_error(self, quantity: QuantityLike) -> float:
        """The standard error of an estimate, from the observed information by the delta method.

        Parameters
        ----------
        quantity : str, quantity or function
            A parameter's name, a quantity such as `lz.Reliability(5)`, or a function that takes parameters by name.

        Returns
        -------
        float
            On the quantity's own scale.

        Examples
        --------
        >>> model = lz.Model(lz.Weibull, lz.datasets.load("fluid-34kv"))
        >>> round(lz.mle(model).standard_error("shape"), 3)
        0.136
        """
        return spread_of(slopes(self.core.quantity(quantity).value(self.core.maximum.around)))

    def interval(
        self,
        quantity: QuantityLike,
        prob: float = 0.95,
        kind: str = "equal",
        method: str = "wald",
        *,
        reps: int = 2000,
        seed: validation.Seed = None,
        n_jobs: int = 1,
    ) -> tuple[float, float]:
        """A confidence interval.

        Parameters
        ----------
        quantity : str, quantity or function
            A parameter's name, a quantity such as `lz.Reliability(5)`, or a function that takes parameters by name.
        prob : float
            The confidence level.
        kind : {"equal", "lower", "upper"}
            Equal tails, or one bound alone. "log" is short for method="log".
        method : {"wald", "log", "profile", "bootstrap-p", "bootstrap-t", "bootstrap-normal"}
            Estimate ± z·(standard error); the same on the log scale (log-log for a reliability); from the likelihood
            ratio; or from new runs of the experiment, by percentiles or studentized.
        reps : int
            The number of bootstrap replicates.
        seed : int, optional
            The same seed gives the same result.
        n_jobs : int
            The number of processes; -1 uses all cores.

        Returns
        -------
        tuple of float
            Its two ends.

        Examples
        --------
        >>> model = lz.Model(lz.Weibull, lz.datasets.load("fluid-34kv"))
        >>> print("{:.2f} to {:.2f}".format(*lz.mle(model).interval("shape", method="profile")))
        0.53 to 1.06
        """
        quantity, method = self.core.quantity(quantity), validation.choice("method", method, INTERVALS)
        if kind == "log" and method in ("wald", "log"):
            kind, method = "equal", "log"
        if not self.core.parent and quantity in map(self.core.quantity, at_zero(self.model, self.core.maximum)):
            return 0.0, _largest_spread(self, repr(quantity), intervals.levels(prob, kind.replace("log", "equal"))[1])
        if self.core.latent and method not in ("wald", "log"):
            raise LifezooError(f'For one group, an MLE has no interval by method="{method}". Use "log", or lz.fit.')
        if method == "profile" and not self.has_profile:
            raise LifezooError(
                'This estimate is not the maximum of one likelihood, so it has no profile. Use method="log".'
            )
        if method == "log" and quantity.bounds[0] < 0:
            quantity = _on_the_log_scale(quantity, self.core.maximum.p)
        if method in ("wald", "log"):
            ends = wald(quantity, self.core.maximum.p, self.core.maximum.around, prob, kind, method == "log")
            self._check_against_support(quantity, ends[1] if kind != "lower" else -np.inf)
            return ends
        intervals.levels(prob, validation.choice("kind", kind, ("equal", "lower", "upper")))
        if method == "profile":
            return profile_interval(self.core, quantity, prob, kind)
        found = self.replicates(reps, seed, n_jobs)
        return bootstrap_interval(self.core, found, quantity, prob, kind, method)

    def replicates(self, reps: int, seed: validation.Seed, n_jobs: int) -> Replicates:
        """The bootstrap's, for lifezoo's own use."""
        return replicates(self.core, self._estimator, reps, seed, n_jobs)

    def _check_against_support(self, quantity: Quantity, high: float) -> None:
        """A threshold, or Pareto's scale, cannot pass the first failure."""
        model = self.model
        for limit in constraints(model.mapping, model.sample, model.priors, model.known):
            if not limit.from_data or not limit.upper or limit.needs or quantity != self.core.quantity(limit.label):
                continue
            if high > (most := float(quantity.from_link(limit.limit(self.core.maximum.p.take(0))))):
                warn(
                    f"The Wald interval of {quantity!r} reaches {high:.4g}, but the first failure allows at most "
                    f'{most:.4g}. Use method="profile".'
                )

    def predict(self, target: Target) -> Prediction | CountPrediction:
        """The law of a target at the estimate. Its interval is too short without method="bootstrap".

        Parameters
        ----------
        target : target
            Such as `lz.Next(1)`.

        Returns
        -------
        Prediction or CountPrediction
            The plug-in prediction.

        Examples
        --------
        >>> model = lz.Model(lz.Weibull, lz.datasets.load("rainfall-records"))
        >>> print("{:.1f} to {:.1f}".format(*lz.mle(model).predict(lz.Next(1)).interval()))
        38.0 to 45.4
        """
        prediction = super().predict(target)
        prediction.calibrate = partial(self._calibrated_levels, target)
        prediction.likeliest = partial(most_likely, self.core, target) if self.method == "mle" else None
        return prediction

    def _calibrated_levels(self, target: Target, levels: Array, reps: int, seed: validation.Seed, n_jobs: int) -> Array:
        if self.core.latent:
            raise LifezooError("The bootstrap does not calibrate a prediction for one group. Use lz.fit.")
        found = self.replicates(reps, seed, n_jobs)
        return calibrated_levels(self.core, found, target, levels, validation.generator(seed))

    @cached_property
    def covariance_root(self) -> Array:
        """A square root of the covariance."""
        rows = [slopes(self.core.quantity(name).value(self.core.maximum.around)) for name in self.model.free]
        return np.reshape(rows, (len(rows), -1 if rows else 0))

    def _frame(self, matrix: Array) -> "pd.DataFrame":
        import pandas as pd

        from lifezoo.models.basics.frames import guarded

        return guarded(pd.DataFrame(matrix, index=self.model.free, columns=self.model.free))

    @property
    def covariance(self) -> "pd.DataFrame":
        """The inverse of the observed information, for the free parameters as the priors name them."""
        return self._frame(self.covariance_root @ self.covariance_root.T)

    @property
    def information(self) -> "pd.DataFrame":
        """Minus the Hessian of the log likelihood."""
        inverse = (
            np.linalg.pinv(self.covariance_root, rtol=0) if self.core.parent else np.linalg.inv(self.covariance_root)
        )
        return self._frame(inverse.T @ inverse)

    def _row(self, item: Question, losses: list[Loss], prob: float, kind: str) -> tuple[str, dict[str, object]]:
        item = self.core.quantity(item)
        estimate, (low, high) = self.estimate(item), self.interval(item, prob, kind)
        row = {self.method.upper(): float(estimate), "se": self.standard_error(item), "lower": low, "upper": high}
        return repr(self.core.quantity(item)), row | {"reliable": estimate.reliable}

    @property
    def _middle_name(self) -> str:
        return self.method.upper()

    def _middle_and_ends(self, quantity: Quantity, prob: float, kind: str) -> tuple[float, float, float]:
        with held_back():  # an infinite life speaks for itself in a table
            estimate = float(self.estimate(quantity))
        if estimate == np.inf and isinstance(quantity, Percentile):
            return estimate, self._earliest(quantity, prob, kind), np.inf
        return estimate, *self.interval(quantity, prob, kind, self.best_method(quantity))

    def best_method(self, quantity: QuantityLike) -> str:
        """The profile, where there is one; or else Wald's interval, on the log scale if that applies."""
        if self.has_profile and not self.core.latent:
            return "profile"
        return "wald" if self.core.quantity(quantity).bounds[0] < 0 else "log"

    def _earliest(self, percentile: Percentile, prob: float, kind: str) -> float:
        """The lower limit of an infinite percentile: the first age by which so many may have failed."""
        from scipy.optimize import brentq

        level = intervals.levels(prob, validation.choice("kind", kind, ("equal", "lower", "upper")))[0]

        axis, unit = self.model.sample.axis, self.model.sample.unit_of_spread if self.model.sample.axis.signed else 1

        def room(log_age: float) -> float:
            with held_back():
                least = self.interval(Reliability(axis.value(log_age)), 1 - level, "lower", "profile")[0]
            return least - (1 - percentile.percent / 100)

        first, last = axis.position(self.model.sample.marks[[0, -1]])
        for start, end in (
            pairwise([first - 10 * unit, first, last, last + 3 * unit, last + 20 * unit]) if level else ()
        ):
            if room(end) < 0:
                return float(axis.value(brentq(room, start, end, xtol=1e-5 * unit)))
        return np.inf if level else axis.lowest

    def describe(self) -> tuple[str, list[tuple[str, str]]]:
        rows = [*self.core.rows, ("data", self.model.sample.tally)]
        for name, value in self.parameters.items():
            if name in self.model.free:
                rows.append((name, f"{value:.6g} (standard error {self.standard_error(name):.3g})"))
            else:
                rows.append((name, f"known, {value:g}"))
        rows.append(("log likelihood", f"{self.loglik:.6g}"))
        rows += [("warning", note) for note in self.core.whole.maximum.notes]
        return f"{self.method.upper()}: {self.model.family!r}", rows


@dataclass(frozen=True, repr=False)
class _Positive(Quantity):
    """A function whose estimate is positive, with its log as the link."""

    function: Quantity

    def __repr__(self) -> str:
        return repr(self.function)

    def link(self, p: Values) -> Array:
        return np.log(self.function.value(p))


def _on_the_log_scale(quantity: Quantity, p: Values) -> Quantity:
    if isinstance(quantity, Function) and quantity.value(p)[0] > 0:
        return _Positive(quantity)
    warn(f"{quantity!r} can be negative, so it has no interval on the log scale. This is the plain Wald interval.")
    return quantity


def _largest_spread(best: MLE, name: str, level: float) -> float:
    """The upper end of the profile interval of a spread whose estimate is zero."""
    from scipy.optimize import brentq

    def room(spread: float) -> float:
        return maximise(best.model.with_priors({name: spread})).loglik - best.loglik + ndtri(level) ** 2 / 2

    low = high = 1e-3 * (best.model.sample.unit_of_spread if best.model.mapping.parameter_table[name].in_units else 1)
    while level < 1 and high < 1e6 * low and room(high) > 0:
        high *= 4
    return brentq(room, high / 4, high, rtol=1e-5) if level < 1 and high < 1e6 * low else np.inf


class MPS(MLE):
    """The maximum of the product of spacings. Standard errors and profiles are those of that product."""

    method = "mps"
    _estimator = staticmethod(maximise_spacings)

    def __init__(self, model: Model, maximum: Maximum) -> None:
        super().__init__(model, maximum)
        with np.errstate(all="ignore"):
            self.loglik = float(log_likelihood(model.mapping, fold(model.sample, model.mapping), maximum.p, 1)[0])


@quiet
def slopes(values: Array) -> Array:
    """The change in a quantity per standard error along each direction, from its values around the MLE."""
    up, down = np.split(np.asarray(values, dtype=float), 2)
    return (up - down) / (2 * STEP)


def spread_of(changes: Array) -> float:
    return float(np.hypot.reduce(np.append(changes, 0)))


@quiet
def wald(quantity: Quantity, at: Any, around: Any, prob: float, kind: str, linked: bool = False) -> tuple[float, float]:
    """The Wald interval, from the parameters `at` the MLE and one small step `around` it each way."""
    levels, linked = intervals.levels(prob, "equal" if kind == "log" else kind), linked or kind == "log"
    scale = quantity.link if linked else quantity.value
    centre, error = scale(at)[0], spread_of(slopes(scale(around)))
    if not np.isfinite(centre + error):
        raise LifezooError(f"{quantity!r} is not finite at or beside the MLE, so it has no Wald interval.")
    ends = centre + ndtri(levels) * error
    ends = np.where((levels > 0) & (levels < 1), quantity.from_link(ends) if linked else ends, quantity.bounds)
    if ends[0] < quantity.bounds[0] or ends[1] > quantity.bounds[1]:
        warn(
            f"The Wald interval of {quantity!r}, {ends[0]:.4g} to {ends[1]:.4g}, goes beyond its possible values: "
            'the sample is too small for this approximation. Use method="profile", or kind="log".'
        )
    return float(ends[0]), float(ends[1])


def mle(model: Model) -> MLE:
    """The maximum likelihood estimate. Known parameters stay fixed; all other priors are ignored.

    Parameters
    ----------
    model : Model
        The family, the sample and the priors.

    Returns
    -------
    MLE
        It answers as a fit does.

    Raises
    ------
    NoMLEError
        If the likelihood has no single highest point.

    Examples
    --------
    >>> best = lz.mle(lz.Model(lz.Weibull, lz.datasets.load("fluid-34kv")))
    >>> print("{shape:.3f} {scale:.2f}".format(**best.parameters))
    0.771 12.22
    """
    for caution in cautions(as_model(model).mapping, model.sample):
        warn(caution)
    maximum = maximise(model)
    for note in maximum.notes:
        warn(note)
    return MLE(model, maximum)


def mps(model: Model) -> MPS:
    """The estimate by the maximum product of spacings. It answers as an MLE does, and exists more often.

    Left truncation and competing causes are refused.

    Parameters
    ----------
    model : Model
        The family, the sample and the priors.

    Returns
    -------
    MLE
        With the same methods.

    Examples
    --------
    >>> round(lz.mps(lz.Model(lz.Weibull, lz.datasets.load("fluid-34kv"))).estimate("shape"), 3)
    0.671
    """
    return MPS(as_model(model), maximise_spacings(model))
