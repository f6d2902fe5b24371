"""The methods and intervals that a paper sets side by side, for one model. Tables and studies share them."""

from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from typing import Any, NamedTuple

from lifezoo.inference.answers import Answers
from lifezoo.inference.classical import approximations
from lifezoo.inference.classical.least_squares import KINDS as LEAST_SQUARES, least_squares
from lifezoo.inference.classical.mle import INTERVALS as CLASSICAL, MLE, mle, mps
from lifezoo.inference.comparisons.stress_strength import Approximated, StressStrength
from lifezoo.inference.decisions.estimate import Estimate
from lifezoo.inference.decisions.losses import Loss, several
from lifezoo.inference.engines.e_bayes import EBayes, e_bayes
from lifezoo.inference.fit import Fit
from lifezoo.inference.posterior.intervals import SHORTEST
from lifezoo.inference.predictive.targets import Question, Target
from lifezoo.inference.quantities import Function, ParameterValue, Quantity, Under, as_quantity
from lifezoo.models.basics import validation
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.model import Model
from lifezoo.models.samples.conditions import Condition

PREDICTORS = {"mlp": "MLP", "bup": "BUP", "cmp": "CMP"}
"""The maximum likelihood, the best unbiased and the conditional median predictor."""
WITHOUT_LOSS = {"mle": "MLE", "mps": "MPS"} | LEAST_SQUARES | PREDICTORS
METHODS = WITHOUT_LOSS | {
    "lindley": "Lindley",
    "tierney-kadane": "Tierney-Kadane",
    "bayes": "Bayes",
    "e-bayes": "E-Bayes",
}
_SPELLINGS = {
    "hpd": "hdi",
    "e_bayes": "e-bayes",
    "most-likely": "mlp",
    "best-unbiased": "bup",
    "conditional-median": "cmp",
}
INTERVALS = {name: name for name in CLASSICAL} | {
    "wald": "Wald",
    "log": "log-Wald",
    "equal": "equal-tailed",
    "hdi": "HDI",
}


class Estimator(NamedTuple):
    """A row of a study: a method under a loss, or an interval, which has no loss."""

    method: str
    loss: Loss | None

    @property
    def label(self) -> str:
        if self.loss is None:
            return f"{INTERVALS[self.method]} interval"
        if self.method == "bayes":
            return repr(self.loss)
        return METHODS[self.method] if self.method in WITHOUT_LOSS else f"{METHODS[self.method]}, {self.loss!r}"

    def label_for(self, item: object) -> str:
        return self.label if self.loss else f"{interval_name(self.method, item)} interval"

    @property
    def uses_prior(self) -> bool:
        return self.method not in (*WITHOUT_LOSS, *CLASSICAL)


def interval_name(name: str, item: object) -> str:
    """What an interval is. That of a target by "wald" is the plug-in one, and by a bootstrap the calibrated one."""
    if isinstance(item, Target) and name in CLASSICAL and name not in ("log", "profile"):
        return "plug-in" if name == "wald" else f"plug-in, calibrated ({name})"
    return INTERVALS[name]


def applies(method: str, item: object) -> bool:
    return isinstance(item, Target) or method not in PREDICTORS


def chosen(kind: str, names: Iterable[str] | str, allowed: Mapping[str, str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(validation.choice(kind, _SPELLINGS.get(n, n), allowed) for n in several(names)))


def of_parameters(item: object) -> bool:
    """Whether it is asked of a regression's own parameters, as opposed to the population under one condition."""
    return isinstance(item, ParameterValue | Function | Under)


class Columns:
    """Each estimator is worked out when it is first asked for."""

    def __init__(
        self,
        model: Model,
        bayes: Callable[[], Fit],
        at: Mapping[str, Condition] | None,
        silent: bool = False,
        **resampling: Any,
    ) -> None:
        self.model, self._fit, self._at, self._silent, self._resampling = (
            model,
            bayes,
            dict(at or {}),
            silent,
            resampling,
        )
        self._lines: dict[str, MLE] = {}
        self._approximations: dict[str, approximations.Approximation] = {}

    @cached_property
    def bayes(self) -> Fit:
        return self._fit()

    @cached_property
    def mle(self) -> MLE:
        best = mle(self.model)
        best.core.silent = self._silent
        return best

    @cached_property
    def mps(self) -> MLE:
        return mps(self.model)

    @cached_property
    def e_bayes(self) -> EBayes:
        return e_bayes(self.model)

    def item(self, item: Question) -> Quantity | Target:
        return item if isinstance(item, Target) else as_quantity(item, self.model.family).given(self.model.sample)

    def _conditional(self, item: Question) -> bool:
        return bool(self.model.formula) and not of_parameters(self.item(item))

    def _answers(self, method: str, item: Question) -> Any:
        if method in LEAST_SQUARES and method not in self._lines:
            self._lines[method] = least_squares(self.model, method)
        whole: Answers = self._lines.get(method) or getattr(self, method.replace("-", "_"))
        return whole.at(**self._at) if self._conditional(item) else whole

    def estimate(self, method: str, item: Question, loss: Loss | None) -> Estimate:
        if method in PREDICTORS:
            plug_in = self._answers("mle", item).predict(item)
            return {"mlp": plug_in.most_likely, "bup": plug_in.mean, "cmp": plug_in.median}[method]()
        if method == "e-bayes":
            return self._answers(method, item).estimate(item, loss)
        if method not in approximations.METHODS:
            answers = self._answers(method, item)
            return answers.predict(item).estimate(loss) if isinstance(item, Target) else answers.estimate(item, loss)
        if isinstance(quantity := self.item(item), Target):
            raise LifezooError("The approximations estimate quantities, and do not predict.")
        if method not in self._approximations:
            self._approximations[method] = approximations.approximate(self.model, method)
        return self._approximations[method].estimate(
            Under(quantity, tuple(self._at.items())) if self._conditional(item) else quantity, loss
        )

    def standard_error(self, method: str, item: Question) -> float:
        """That of a classical estimate of a quantity. Nothing else has one."""
        known = method in WITHOUT_LOSS and not isinstance(item, Target)
        return self._answers(method, item).standard_error(item) if known else float("nan")

    def interval(self, name: str, item: Question, prob: float, kind: str = "equal") -> tuple[float, float]:
        """For a target, "wald" stands for the plug-in interval, and either bootstrap for the calibrated one."""
        kind = "equal" if kind in SHORTEST else kind
        if name not in CLASSICAL:
            return self._answers("bayes", item).core.unknown(item).interval(prob, "hdi" if name == "hdi" else kind)
        best = self._answers("mle", item)
        if not isinstance(item, Target):
            return best.interval(item, prob, kind, method=name, **self._resampling)
        if name in ("log", "profile"):
            raise LifezooError(f"A prediction has no {INTERVALS[name]} interval.")
        return best.predict(item).interval(
            prob, kind, method="plug-in" if name == "wald" else "bootstrap", **self._resampling
        )


class PairColumns:
    """The same for a stress-strength reliability, from the columns of each population."""

    def __init__(self, each: list[Columns], system: tuple[int, int] | None, resampling: Mapping[str, Any]) -> None:
        self._each, self._system, self._resampling = each, system, resampling

    def estimate(self, method: str, item: None, loss: Loss | None) -> Estimate:
        parts = [approximations.approximate(columns.model, method) for columns in self._each]
        return Approximated(parts, self._system).estimate(loss)

    def interval(self, name: str, item: None, prob: float, kind: str = "equal") -> tuple[float, float]:
        kind = "hdi" if name == "hdi" else "equal" if kind in SHORTEST else kind
        if name not in CLASSICAL:
            return StressStrength([columns.bayes for columns in self._each], 12, self._system).interval(prob, kind)
        both = StressStrength([columns.mle for columns in self._each], system=self._system)
        return both.interval(prob, kind, name, **self._resampling)
