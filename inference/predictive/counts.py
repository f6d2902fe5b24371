"""The law of a count given the parameters, and that of the failures among running units."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from lifezoo.inference.decisions.existence import log_average
from lifezoo.inference.predictive.conditional import Conditional
from lifezoo.models.basics import validation
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.numerics.arrays import NUMPY, Array, quiet
from lifezoo.models.numerics.gauss_rules import condense
from lifezoo.models.samples.sample import Sample
from lifezoo.models.schemes.sequences import Sequence
from lifezoo.models.schemes.subsets import OneCause
from lifezoo.models.tree import Values

_EXACT_SD = 25.0  # above this, the Edgeworth series is good to about 1e-6


LISTED = 3000  # the most counts that are ever gone through one by one


class CountLaw:
    least: float = 0
    most: float
    """The largest possible count. It may be infinite."""

    def nodes(self) -> tuple[Array, Array]:
        """Counts and their log probabilities, for an expectation: arrays that broadcast to (counts, values)."""
        top = 16.0
        while top < self.most and self.cdf(np.array([top])).mean() < 1 - 1e-9:
            if (top := 2 * top) > 1.5 * LISTED:
                raise LifezooError(f"This loss is not available for a count that can pass {LISTED:,}. Use Linex.")
        counts = np.arange(min(top, self.most) + 1.0)
        return counts[:, None], np.log(np.maximum(np.diff(self.cdf(counts), axis=0, prepend=0), 0))

    def log_mean(self) -> Array:
        counts, log_chances = self.nodes()
        return NUMPY.logsumexp(np.log(counts) + log_chances, axis=0)

    def log_mgf(self, c: float) -> Array:
        """log E e^(cN)."""
        counts, log_chances = self.nodes()
        return log_average(c * counts, log_chances)

    def cdf(self, k: Array) -> Array:
        """P(N ≤ k) for whole k from −1 to `most`: an array (len(k), parameter values)."""
        raise NotImplementedError

    def draw(self, rng: np.random.Generator) -> Array:
        below = self.cdf(np.arange(self.most))
        return (below < rng.random(below.shape[1])).sum(axis=0)


class Horizon(NamedTuple):
    """Until when failures count: the age t, or for a `further` time t."""

    t: float
    further: bool

    def ends(self, ages: Array) -> Array:
        return ages + self.t if self.further else np.full(len(ages), self.t)


class Binomials(CountLaw):
    """A sum of binomials, one for each age of running unit."""

    @quiet
    def __init__(self, ages: Array, counts: Array, horizon: Horizon, p: Values) -> None:
        self.most, self._exact, self._horizon, self._p = int(counts.sum()), (ages, counts), horizon, p
        log_ages, self.counts = condense(p.family.axis.position(ages), counts)
        self.hazards = self._hazards(p.family.axis.value(log_ages))
        self.chances = -np.expm1(-self.hazards)
        self.mean = self.counts @ self.chances

    def _hazards(self, ages: Array) -> Array:
        family, ends = self._p.family, self._horizon.ends(ages)
        start, end = (family.log_cumhaz(NUMPY, family.axis.position(t)[:, None], self._p) for t in (ages, ends))
        return np.exp(end + NUMPY.log1mexp(np.fmin(start - end, -1e-300)))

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
            angles = -2j * np.pi * np.arange(width // 2 + 1)[:, None] / width
            log_wave = -angles * (first % width)
            for count, chances in zip(self.counts, self.chances[:, columns], strict=True):
                factor = special.log1p(chances * np.expm1(angles))
                log_wave += count * np.maximum(factor.real, -1e3) + 1j * count * factor.imag
            tables.append((columns, first, np.cumsum(np.fft.irfft(np.exp(log_wave), width, axis=0), axis=0)))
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
        for age, count in zip(*self._exact, strict=True):
            total += rng.binomial(int(count), -np.expm1(-self._hazards(np.array([age]))[0]))
        return total


class Chain(CountLaw):
    """The further failures of a system: at most k of them if failure k + 1 comes after the time."""

    def __init__(self, sample: Sample, most: int, time: float, p: Values) -> None:
        self.most = most
        laws = (Conditional(sample.scheme.next_value(sample, k + 1), sample.axis) for k in range(most))
        later = [law.tails(sample.axis.position(np.array(time)), p)[1] for law in laws]
        self._table = np.array([0 * later[0], *later, 0 * later[0] + 1])

    def cdf(self, k: Array) -> Array:
        return self._table[k.astype(int) + 1]


def _steps_left(sample: Sample) -> int:
    """The failures still to come in a sequence of dependent units."""
    scheme = sample.scheme
    failing = isinstance(scheme, Sequence) and scheme.noun != "record" and not scheme.dual
    return int(scheme.steps_left(sample) or 0) if isinstance(scheme, Sequence) and failing else 0


def failure_law(sample: Sample, target: Horizon, p: Values) -> CountLaw:
    if sample.of_records:
        raise LifezooError("FailuresBy counts failures among running units, and records have none. Use lz.RecordsIn.")
    validation.number("The time of FailuresBy", target.t, above=0 if target.further else sample.axis.lowest)
    sample = sample.scheme.original if isinstance(sample.scheme, OneCause) else sample
    if most := _steps_left(sample):
        ages = sample.times[-1:]
        if target.further or target.t > ages[0]:
            return Chain(sample, most, ages[0] + target.t if target.further else target.t, p)
    else:
        right = sample.units.running
        if any(map(_steps_left, sample.parts)):
            raise LifezooError(
                "FailuresBy cannot add the failures of an unfinished sequence to those of other samples. "
                "Use lz.Future, or combine only records with samples of independent units."
            )
        if not right.any():
            raise LifezooError(
                f"FailuresBy counts failures among independent units that still run, and this sample "
                f"({sample.tally}) has none that can be counted. Use lz.Next or lz.Future."
            )
        sample.units.take(right).require_whole("FailuresBy")
        ages, index = np.unique(sample.units.low[right], return_inverse=True)
        counts = np.bincount(index, sample.units.count[right])
        if (at_risk := target.further | (ages < target.t)).any():
            return Binomials(ages[at_risk], counts[at_risk], target, p)
    raise LifezooError(
        f"Every running unit is already {ages[0]:g} or older, so none can fail by the age {target.t:g}. "
        f"For a further period of service, use FailuresBy({target.t:g}, further=True)."
    )
