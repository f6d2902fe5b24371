"""A warranty forecast, period by period.

Given the parameters, a count is a sum of binomials. The total has that exact law. For the other rows of the table it is
the binomial with the same mean and variance, and the posterior is gathered into narrow bins of that mean.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, reduce
from importlib import import_module
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from lifezoo.inference.core import Core
from lifezoo.inference.posterior.maximum import STEP
from lifezoo.inference.predictive.count_prediction import CountPrediction
from lifezoo.inference.predictive.counts import CountLaw
from lifezoo.inference.predictive.failure_counts import Horizon, Running, failure_law, in_service, shares_between
from lifezoo.inference.predictive.targets import Target
from lifezoo.models.basics import validation
from lifezoo.models.basics.display import Described, amount, figure, plural
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.numerics.arrays import NUMPY, Array, quiet
from lifezoo.models.samples.sample import Sample
from lifezoo.models.tree import Values

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_BINS = 80
_MOST_AGES = 200
_ELEMENTS = 300_000
_SCORES = np.linspace(-5, 5, 201)


@dataclass(frozen=True, repr=False)
class _Returns(Target):
    horizon: Horizon
    repaired: bool
    is_count: ClassVar[bool] = True
    adds_up: ClassVar[bool] = True

    def __repr__(self) -> str:
        return f"the {'repairs' if self.repaired else 'returns'} within {self.horizon.t:g}"

    def count_law(self, sample: Sample, p: Values) -> CountLaw:
        return failure_law(sample, self.horizon, p, self.repaired)


class Forecast(Described):
    """What `fit.forecast` returns: a `table` by period, the `total` as a prediction of a count, and a `plot`."""

    def __init__(
        self,
        core: Core,
        predict: Callable[[Target], Any],
        periods: int,
        step: float,
        limit: float | None,
        shipments: ArrayLike,
        cost: float | None,
        cause: object,
        prob: float,
    ) -> None:
        sample = core.model.sample
        if sample.axis.signed or sample.steps or (sample.size and sample.of_records):
            raise LifezooError("A forecast counts the failures of independent units in service. Use fit.predict.")
        self.periods, self.step = (
            validation.whole("periods", periods, most=1000),
            validation.number("step", step, above=0),
        )
        self.cost = None if cost is None else validation.number("cost", cost, least=0)
        self.prob, self.unit, self._core = validation.probability("prob", prob), sample.unit, core
        if len(lots := validation.counts("shipments", shipments)) > self.periods:
            raise LifezooError(f"shipments has {len(lots)} lots, one for each period, but there are {self.periods}.")
        self._horizon = Horizon(
            self.periods * self.step,
            True,
            np.inf if limit is None else validation.number("limit", limit, above=0),
            tuple(zip((self.step * np.arange(len(lots))).tolist(), lots.tolist(), strict=True)),
            None if cause is None else validation.label(cause),
        )
        self.repaired = core.whole.model.sample.of_repairs
        self.total: CountPrediction = predict(_Returns(self._horizon, self.repaired))
        """The number within all the periods."""
        self._fleet = in_service(sample, self._horizon, core.model.mapping.covariates)

    @cached_property
    def table(self) -> "pd.DataFrame":
        """For each period: the mean, lower and upper count; their running totals; and the same costs, given a cost."""
        import pandas as pd

        from lifezoo.models.basics.frames import guarded

        mean, low, high = (np.split(each, 2) for each in self._rows())
        if not self._is_classical:
            low[1][-1], high[1][-1] = self.total.interval(self.prob)
        columns = {
            prefix + name: values[part]
            for part, prefix in enumerate(("", "cumulative_"))
            for name, values in (("mean", mean), ("lower", low), ("upper", high))
        }
        if self.cost is not None:
            columns |= {f"cost_{name}": self.cost * values for name, values in columns.items()}
        return guarded(pd.DataFrame(columns, pd.RangeIndex(1, self.periods + 1, name="period")))

    @property
    def _is_classical(self) -> bool:
        return self.total.calibrate is not None

    @quiet
    def _rows(self) -> tuple[Array, Array, Array]:
        """The mean and the bounds of each period's count, and then of each running total."""
        if self._is_classical:  # the log of each mean is taken to be normal, by the delta method
            maximum = self._core.maximum
            (means, variances), around = self._moments(maximum.p), np.log(self._moments(maximum.around)[0])
            errors = np.nan_to_num(np.linalg.norm(np.subtract(*np.split(around, 2, axis=1)), axis=1) / (2 * STEP))
            factors, weights = np.exp(errors[:, None] * _SCORES), np.exp(-(_SCORES**2) / 2)
            mean, means, variances = means[:, 0], means * factors, variances * factors
        else:
            posterior = self.total.resolved()
            if self._horizon.cause is not None:  # then each span of ages takes an integral at each value
                posterior = posterior.preview()
            kept = np.flatnonzero(posterior.weights > 1e-9 / len(posterior.weights))
            (means, variances), weights = self._moments(posterior.p.take(kept)), posterior.weights[kept]
            mean = means @ weights / weights.sum()
        most = np.inf if self.repaired else sum(each.counts.sum() for each in self._fleet)
        binned = _binned(means, variances, weights / weights.sum())
        low, high = (np.minimum(_quantiles(*binned, (1 + sign * self.prob) / 2), most) for sign in (-1, 1))
        return mean, low, high

    def _moments(self, p: Values) -> tuple[Array, Array]:
        """Given the parameters: arrays (periods and then running totals, values)."""
        means, variances = reduce(np.add, (self._moments_of(each, p.under(each.conditions)) for each in self._fleet))
        return np.maximum(means, 0), np.maximum(variances, 0)

    def _moments_of(self, running: Running, p: Values) -> Array:
        """The same two for the units of one law, as one array."""
        (ages, counts), horizon = _gathered(running.ages, running.counts), self._horizon
        size = p.owner.value_shape(p)[0]
        starts = np.maximum(ages, 0)[:, None]
        edges = np.clip(
            ages[:, None] + self.step * np.arange(self.periods + 1), starts, np.maximum(horizon.limit, starts)
        )
        times, index = np.unique(edges, return_inverse=True)
        index, found = index.reshape(edges.shape), np.zeros((2, 2 * self.periods, size))
        length = max(1, _ELEMENTS // edges.size)
        for share in (slice(start, start + length) for start in range(0, size, length)):
            own = p.take(share)
            hazards = np.exp(np.minimum(own.family.log_cumhaz(NUMPY, np.log(times)[:, None], own), 600))
            if self.repaired:
                by_then = hazards[index[:, 1:]] - hazards[index[:, :1]]
            else:  # the chance of having failed, since the start of each lot's own span
                survivals = np.exp(-np.minimum(hazards, 700))
                lost = -np.diff(survivals, axis=0)
                if horizon.cause is not None:
                    lost = lost * np.nan_to_num(shares_between(horizon.cause, times[:-1], times[1:], own))
                failed = np.vstack([0 * survivals[:1], np.cumsum(lost, axis=0)]) if horizon.cause else -survivals
                by_then = (failed[index[:, 1:]] - failed[index[:, :1]]) / survivals[index[:, :1]]
            for rows, chances in (
                (slice(self.periods), np.diff(by_then, axis=1, prepend=0)),
                (slice(self.periods, None), by_then),
            ):
                found[0, rows, share] = mean = np.tensordot(counts, chances, 1)
                found[1, rows, share] = mean if self.repaired else mean - np.tensordot(counts, chances * chances, 1)
        return found

    def plot(self, ax: "Axes | None" = None, cumulative: bool = False) -> "Axes":
        """The mean count of each period, or its running total, with the bounds."""
        return import_module("lifezoo.plots.fleets").forecast(self, ax, cumulative)

    @property
    def period_length(self) -> str:
        """In words that follow "period". There are none if the sample is itself counted in periods."""
        unit = self.unit.removesuffix("s") if self.step == 1 and len(self.unit) > 3 else self.unit
        return "" if unit == "period" else f" of {self.step:g} {unit}".rstrip()

    def describe(self) -> tuple[str, list[tuple[str, str]]]:
        last, horizon = self.table.iloc[-1], self._horizon
        ages, counts = np.hstack([(each.ages, each.counts) for each in self._fleet])
        noun, level = "repairs" if self.repaired else "returns", f"{100 * self.prob:g}%"
        fleet = plural(counts[ages > 0].sum(), "system" if self.repaired else "unit")
        rows = [*self._core.rows, ("in service", f"{fleet}, and {amount(counts[ages <= 0].sum())} to be shipped")]
        rows += [("cause", horizon.cause)] if horizon.cause else []
        rows += [("counted until", f"the age {horizon.limit:g} {self.unit}".strip())] if horizon.limit < np.inf else []
        for name, prefix in ((noun, ""), *[("cost", "cost_")] * (self.cost is not None)):
            mean, low, high = (last[f"{prefix}cumulative_{end}"] for end in ("mean", "lower", "upper"))
            rows.append((name, f"{figure(mean, 4)} expected, {level} bounds {low:,.0f} to {high:,.0f}"))
        if self._is_classical:
            rows.append(
                ("bounds", "with the doubt of the MLE by the delta method; total.interval() is the plug-in one")
            )
        return f"Forecast: {plural(self.periods, 'period')}{self.period_length}", rows


def _gathered(ages: Array, counts: Array) -> tuple[Array, Array]:
    """Very many ages in service as fewer, each the mean of its neighbours."""
    if (old := ages > 0).sum() <= _MOST_AGES:
        return ages, counts
    bins = np.arange(old.sum()) * _MOST_AGES // old.sum()
    units = np.bincount(bins, counts[old])
    return np.r_[ages[~old], np.bincount(bins, (ages * counts)[old]) / units], np.r_[counts[~old], units]


def _binned(means: Array, variances: Array, weights: Array) -> tuple[Array, Array, Array]:
    """The weight, the mean and the variance of the count in each bin of each row: arrays (rows, bins)."""
    logs = np.log(np.clip(means, 1e-12, 1e15))
    logs = logs - (logs @ weights)[:, None]
    scores = logs / (np.sqrt(logs**2 @ weights)[:, None] + 1e-12)
    bins = np.clip((scores / 9 + 0.5) * _BINS, 0, _BINS - 1).astype(int) + _BINS * np.arange(len(means))[:, None]
    means = np.minimum(means, 1e15)
    mass, first, second = (
        np.bincount(bins.ravel(), (weights * each).ravel(), _BINS * len(means)).reshape(-1, _BINS)
        for each in (np.ones_like(means), means, variances + means**2)
    )
    mean = first / np.maximum(mass, 1e-300)
    return mass, mean, np.maximum(second / np.maximum(mass, 1e-300) - mean**2, 1e-12 * mean)


def _quantiles(mass: Array, mean: Array, variance: Array, level: float) -> Array:
    """Each bin is a binomial, or a negative binomial if its variance exceeds its mean. A large one is about normal."""
    mean = np.maximum(mean, 1e-12)
    ratio, sd = np.maximum(variance / mean, 1e-9), np.sqrt(np.maximum(variance, 1e-24))
    ratio = np.where(np.abs(ratio - 1) < 1e-7, 1 + 1e-7, ratio)
    small = (variance < 100) & (mass > 1e-9)
    narrow, wide = small & (ratio < 1), small & (ratio > 1)

    def below(counts: Array) -> Array:
        k = counts[:, None] + 0 * mean
        z = (k + 0.5 - mean) / sd
        found = special.ndtr(z) - np.exp(-(z**2) / 2) / 2.5066282746 * (2 * ratio - 1) / sd / 6 * (z**2 - 1)
        size = np.maximum(mean[narrow] / (1 - ratio[narrow]) - k[narrow], 1e-12)
        found[narrow] = special.betainc(size, k[narrow] + 1, ratio[narrow])
        found[wide] = special.betainc(mean[wide] / (ratio[wide] - 1), k[wide] + 1, 1 / ratio[wide])
        return (mass * np.clip(found, 0, 1)).sum(axis=1)

    low, high = np.full(len(mass), -1.0), np.ceil(np.where(mass > 1e-7, mean + 8 * sd + 8, 0).max(axis=1))
    while (high - low > 1).any():
        middle = np.ceil((low + high) / 2)
        enough = (below(middle) >= level) | (middle == high)
        low, high = np.where(enough, low, middle), np.where(enough, middle, high)
    return high + 0.0  # rounding up from below zero gives −0
