"""The law of the number of failures or repairs among running units, given the parameters."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from lifezoo.inference.predictive.conditional import Conditional
from lifezoo.inference.predictive.counts import CountLaw
from lifezoo.models.basics import validation
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.builders.base import with_cause
from lifezoo.models.numerics.arrays import NUMPY, Array, quiet
from lifezoo.models.numerics.gauss_rules import condense
from lifezoo.models.samples.conditions import Condition
from lifezoo.models.samples.sample import Sample
from lifezoo.models.schemes import sequences
from lifezoo.models.schemes.subsets import OneCause, selected, tested_conditions
from lifezoo.models.tree import Values
from lifezoo.models.tree.axis import Axis

_EXACT_SD = 25.0  # above this, the Edgeworth series is good to about 1e-6
_MOST_CONDITIONS = 500


class Horizon(NamedTuple):
    """Which failures count: those until the age t, or within a `further` time t, and up to the age `limit`."""

    t: float
    further: bool
    limit: float = np.inf
    shipped: tuple[tuple[float, float], ...] = ()
    """Lots that are still to enter service: after what time, and with how many units."""
    cause: str | None = None

    def spans(self, ages: Array, lowest: float) -> tuple[Array, Array]:
        """Between which ages. The age of a lot that is still to enter is negative."""
        ends = np.minimum(ages + self.t if self.further else np.full(len(ages), self.t), self.limit)
        return (starts := np.maximum(ages, lowest)), np.maximum(ends, starts)


class Running(NamedTuple):
    """The units in service that have one law: their distinct ages, in order, and the number of each."""

    conditions: Mapping[str, Condition]
    ages: Array
    counts: Array

    def only(self, kept: Array) -> "Running":
        return Running(self.conditions, self.ages[kept], self.counts[kept])


@quiet
def log_hazards_between(starts: Array, ends: Array, p: Values) -> Array:
    """log(H(end) − H(start)): an array (spans, values)."""
    axis = p.family.axis
    start, end = (p.family.log_cumhaz(NUMPY, axis.position(t)[:, None], p) for t in (starts, ends))
    found = end + NUMPY.log1mexp(np.fmin(start - end, -1e-300))
    return np.where((ends > starts)[:, None], np.where(start == np.inf, np.inf, found), -np.inf)


@quiet
def shares_between(cause: str | None, starts: Array, ends: Array, p: Values) -> Array | float:
    """The chance that a failure within each span has this cause."""
    if cause is None:
        return 1.0
    family, name = with_cause(p.family, cause)
    logs = [family.log_share_within(name, start, end, p) for start, end in zip(starts, ends, strict=True)]
    return np.exp(logs).clip(0, 1)


class Poisson(CountLaw):
    """The repairs of systems of these ages."""

    most = np.inf

    def __init__(self, fleet: Sequence[Running], horizon: Horizon, p: Values) -> None:
        if horizon.cause is not None:
            raise LifezooError(f'Repairs from one cause do not depend on the others. Use fit.cause("{horizon.cause}").')
        self.mean = np.zeros(p.owner.value_shape(p))
        for conditions, ages, counts in fleet:
            logs = log_hazards_between(*horizon.spans(ages, 0.0), p.under(conditions))
            self.mean += counts @ np.exp(np.minimum(logs, 600))

    def cdf(self, k: Array) -> Array:
        return np.where(k[:, None] < 0, 0.0, special.gammaincc(np.clip(k, 0, 1e300)[:, None] + 1, self.mean))

    def log_mean(self) -> Array:
        return np.log(self.mean)

    def log_mgf(self, c: float) -> Array:
        return self.mean * np.expm1(c)

    def draw(self, rng: np.random.Generator) -> Array:
        return rng.poisson(np.minimum(self.mean, 1e17))


class Binomials(CountLaw):
    """A sum of binomials, one for each condition and age of running unit."""

    @quiet
    def __init__(self, fleet: Sequence[Running], horizon: Horizon, p: Values) -> None:
        self._laws, self._horizon = [(each, p.under(each.conditions)) for each in fleet], horizon
        self.most = int(sum(each.counts.sum() for each in fleet))
        few = [(self._condensed(each, law.family.axis), law) for each, law in self._laws]
        self.counts = np.concatenate([each.counts for each, _ in few])
        self.hazards = np.concatenate([self._hazards(each.ages, law) for each, law in few])
        self.chances = -np.expm1(-self.hazards)
        self.mean = self.counts @ self.chances

    def _condensed(self, running: Running, axis: Axis) -> Running:
        """Many ages as fewer, where the chance is smooth in them: in service, and to one side of the limit."""
        (conditions, ages, counts), horizon = running, self._horizon
        new, cut = ages <= axis.lowest, ages + horizon.t * horizon.further > horizon.limit
        few = [condense(axis.position(ages[own]), counts[own]) for own in (~new & cut, ~new & ~cut) if own.any()]
        return Running(
            conditions,
            np.concatenate([ages[new], *(axis.value(positions) for positions, _ in few)]),
            np.concatenate([counts[new], *(weights for _, weights in few)]),
        )

    def _hazards(self, ages: Array, law: Values) -> Array:
        """Minus the log chance that a unit of each age is not counted."""
        spans, cause = self._horizon.spans(ages, law.family.axis.lowest), self._horizon.cause
        hazards = np.exp(log_hazards_between(*spans, law))
        if cause is None:
            return hazards
        return -np.log1p(np.expm1(-hazards) * np.nan_to_num(shares_between(cause, *spans, law)))

    def log_mean(self) -> Array:
        return np.log(self.mean)

    def log_mgf(self, c: float) -> Array:
        if abs(c) < 0.5:
            return self.counts @ np.log1p(self.chances * np.expm1(c))
        return self.counts @ np.logaddexp(-self.hazards, c + np.log(self.chances))

    @cached_property
    def _cumulants(self) -> tuple[Array, Array, Array]:
        each = self.chances * np.exp(-self.hazards)
        return (
            self.counts @ each,
            self.counts @ (each * (1 - 2 * self.chances)),
            self.counts @ (each * (1 - 6 * each)),
        )

    @cached_property
    def _tables(self) -> list[tuple[Array, Array, Array]]:
        """Exact distributions, from the characteristic function, over a window around each mean."""
        sd = np.sqrt(self._cumulants[0])
        widths = np.where(sd <= _EXACT_SD, 2 ** np.ceil(np.log2(16 * sd + 30)), 0).astype(int)
        tables = []
        for width in np.unique(widths[widths > 0]):
            columns = np.flatnonzero(widths == width)
            first = np.maximum(np.floor(self.mean[columns] - width / 2), 0)
            # The characteristic function is below exp(−variance·(1 − cos angle)), so most angles add nothing.
            angles = 2 * np.pi * np.arange(width // 2 + 1) / width
            angles = angles[sd[columns].min() ** 2 * (1 - np.cos(angles)) < 35]
            wave = _characteristic(-angles, self.counts, self.chances[:, columns], first % width)
            tables.append((columns, first, np.cumsum(np.fft.irfft(wave, width, axis=0), axis=0)))
        return tables

    @quiet
    def cdf(self, k: Array) -> Array:
        k = k[:, None]
        if len(self.counts) == 1:
            below = special.betaincc(k + 1, self.most - k, self.chances[0])
        else:
            variance, third, fourth = self._cumulants
            z, skew = (k + 0.5 - self.mean) / np.sqrt(variance), third / variance**1.5
            series = skew / 6 * (z**2 - 1) + fourth / variance**2 / 24 * (z**3 - 3 * z) - z / (24 * variance)
            series += skew**2 / 72 * (z**5 - 10 * z**3 + 15 * z)
            below = special.ndtr(z) - np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi) * series
            for columns, first, table in self._tables:
                row = (k - first).astype(np.int64)
                below[:, columns] = np.where(row < 0, 0, np.take_along_axis(table, np.clip(row, 0, len(table) - 1), 0))
        return np.where(k < 0, 0.0, np.where(k >= self.most, 1.0, np.clip(below, 0, 1)))

    @quiet
    def draw(self, rng: np.random.Generator) -> Array:
        total = np.zeros(len(self.mean), dtype=np.int64)
        for (_, ages, counts), law in self._laws:
            for age, count in zip(ages, counts, strict=True):
                total += rng.binomial(int(count), -np.expm1(-self._hazards(np.array([age]), law)[0]))
        return total


def _characteristic(angles: Array, counts: Array, chances: Array, origin: Array) -> Array:
    """That of the count less `origin`, from Π (1 + chance·(e^(i·angle) − 1))^count: an array (angles, values).

    Where the chances are small, the log of a factor is a power series. Its coefficients are then summed over the
    binomials once, and not for each angle.
    """
    steps = np.expm1(1j * angles)[:, None]
    is_small = chances * np.abs(steps).max() < 0.3
    small = np.where(is_small, chances, 0.0)
    ratio = max(small.max(initial=0) * np.abs(steps).max(), 1e-15)
    orders = np.arange(1, 2 + int(np.log(1e-15) / np.log(ratio)))
    power_sums, powers = np.empty((len(orders), chances.shape[1])), np.ones_like(small)
    for row in power_sums:
        powers *= small
        row[:] = counts @ powers
    logs = (-((-steps) ** orders) / orders) @ power_sums - 1j * angles[:, None] * origin
    product = np.ones_like(logs)
    for count, own, large in zip(counts, chances, ~is_small, strict=True):
        if count == 1 and large.any():  # a single unit needs no log
            product *= 1 + (own * large) * steps
        elif large.any():
            factor = special.log1p(own[large] * steps)
            logs[:, large] += count * np.maximum(factor.real, -1e3) + 1j * count * factor.imag
    return product * np.exp(logs)


class Chain(CountLaw):
    """The further failures of a system: at most k of them if failure k + 1 comes after the time."""

    def __init__(self, sample: Sample, most: int, time: float, p: Values) -> None:
        self.most = most
        laws = (Conditional(sample.scheme.next_value(sample, k + 1), sample.axis) for k in range(most))
        later = [law.probabilities(sample.axis.position(np.array(time)), p)[1] for law in laws]
        self._table = np.array([0 * later[0], *later, 0 * later[0] + 1])

    def cdf(self, k: Array) -> Array:
        return self._table[k.astype(int) + 1]


def _steps_left(sample: Sample) -> int:
    """The failures still to come in a sequence of dependent units."""
    scheme = sample.scheme
    failing = isinstance(scheme, sequences.Sequence) and scheme.noun != "record" and not scheme.dual
    return int(scheme.steps_left(sample) or 0) if isinstance(scheme, sequences.Sequence) and failing else 0


def _ages_and_counts(sample: Sample, shipped: Sequence[tuple[float, float]]) -> tuple[Array, Array]:
    running = sample.units.take(sample.units.running)
    running.require_whole("FailuresBy")
    delays, lots = np.reshape([lot for lot in shipped if lot[1]], (-1, 2)).T
    ages, index = np.unique(np.append(running.low, 0 - delays), return_inverse=True)
    return ages, np.bincount(index, np.append(running.count, lots))


def in_service(sample: Sample, horizon: Horizon, covariates: Sequence[str] = ()) -> list[Running]:
    """The running units and the lots to come, for each combination of these covariates that has any."""
    sample = sample.scheme.original if isinstance(sample.scheme, OneCause) else sample
    choose = f"fit.at({', '.join(f'{name}=…' for name in covariates)})"
    if covariates and horizon.shipped:
        raise LifezooError(f"The law of a lot that is still to be shipped depends on its condition. Use {choose}.")
    if len(tested := tested_conditions(sample, covariates)) > _MOST_CONDITIONS:
        raise LifezooError(
            f"There are {len(tested):,} conditions, and the failures of at most {_MOST_CONDITIONS} can be added up. "
            f"Round the covariates, or choose one condition: {choose}."
        )
    parts = ((conditions, selected(sample, conditions) if conditions else sample) for conditions in tested)
    fleet = [
        Running(conditions, *_ages_and_counts(part, horizon.shipped)) for conditions, part in parts if part is not None
    ]
    if not (fleet := [each for each in fleet if len(each.ages)]):
        raise LifezooError(
            f"FailuresBy counts failures among independent units that still run, and this sample ({sample.tally}) has "
            "none that can be counted. Use lz.Next or lz.Future, or fit.forecast with shipments=."
        )
    return fleet


def failure_law(sample: Sample, target: Horizon, p: Values, repaired: bool = False) -> CountLaw:
    """`repaired` says that the units are repairable systems, where the sample has none to show it."""
    if sample.of_records and sample.size:
        raise LifezooError("FailuresBy counts failures among running units, and records have none. Use lz.RecordsIn.")
    validation.number("The time of FailuresBy", target.t, above=0 if target.further else sample.axis.lowest)
    sample = sample.scheme.original if isinstance(sample.scheme, OneCause) else sample
    if most := _steps_left(sample):
        youngest = sample.times[-1]
        if target.further or target.t > youngest:
            law = p.under(tested_conditions(sample, p.owner.covariates)[0])
            return Chain(sample, most, target.spans(sample.times[-1:], sample.axis.lowest)[1][0], law)
    else:
        if any(map(_steps_left, sample.parts)):
            raise LifezooError(
                "FailuresBy cannot add the failures of an unfinished sequence to those of other samples. "
                "Use lz.Future, or combine only records with samples of independent units."
            )
        fleet = in_service(sample, target, p.owner.covariates)
        first = min(fleet, key=lambda each: each.ages[0])
        youngest = first.ages[0]
        at_risk = [each.only(np.less(*target.spans(each.ages, sample.axis.lowest))) for each in fleet]
        at_risk = [each for each in at_risk if len(each.ages)]
        if at_risk or youngest >= target.limit:  # past the limit, a unit counts with the chance zero
            kind = Poisson if repaired or sample.of_repairs else Binomials
            return kind(at_risk or [first.only(first.ages == youngest)], target, p)
    raise LifezooError(
        f"Every running unit is already {youngest:g} or older, so none can fail by the age {target.t:g}. "
        f"For a further period of service, use FailuresBy({target.t:g}, further=True)."
    )
