"""The wait for the next record, and the number of records to come, given the parameters.

Each trial beats the standing record with the same chance c, until one does.
"""

from functools import cached_property, lru_cache

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.special import expit, gammaln

from lifezoo.inference.predictive.counts import CountLaw
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.numerics.arrays import NUMPY, Array, quiet
from lifezoo.models.samples.sample import Sample
from lifezoo.models.schemes.record_ranks import expected_records, record_counts
from lifezoo.models.schemes.records import Records
from lifezoo.models.tree import Values

MOST_TRIALS = 100_000
_SUMMED = 60
_STEPS = np.arange(-3.5, 4.0, 0.1)[:, None]
_LOGITS = np.arange(-36, 20, 0.04)


def standing_record(sample: Sample, p: Values) -> tuple[Records, Array, Array]:
    """The scheme, and the log chances that one trial beats the last record, and that it does not."""
    if not isinstance(scheme := sample.scheme, Records):
        raise LifezooError(
            f"There is no standing record in a sample of the scheme {scheme!r}. The wait for a record, and their "
            "number, need lz.UpperRecords or lz.LowerRecords. For a whole series, use .extract(series, trials=True)."
        )
    level = (p.family.log_cumrev if scheme.dual else p.family.log_cumhaz)(
        NUMPY, sample.axis.position(sample.times[-1]), p
    )
    return scheme, -np.exp(level), NUMPY.log_complement(level)


class Geometric(CountLaw):
    """The number of trials up to the first that beats the record."""

    least, most = 1, np.inf

    def __init__(self, log_beats: Array, log_misses: Array) -> None:
        self._log_beats, self._rate = log_beats, np.minimum(-log_misses, 1e3)

    @quiet
    def cdf(self, k: Array) -> Array:
        return -np.expm1(-np.clip(k, 0, 1e300)[:, None] * self._rate)

    @quiet
    def draw(self, rng: np.random.Generator) -> Array:
        return np.floor(rng.standard_exponential(len(self._rate)) / self._rate) + 1

    def log_mean(self) -> Array:
        return -self._log_beats

    def log_mgf(self, c: float) -> Array:
        return np.where(c < self._rate, self._log_beats + c - NUMPY.log1mexp(c - self._rate), np.inf)

    def nodes(self) -> tuple[Array, Array]:
        """The first waits one by one, and the rest as an integral."""
        first, rate = np.arange(1.0, _SUMMED + 1)[:, None], np.maximum(self._rate, 1e-280)
        further = np.exp(_STEPS - np.exp(-_STEPS))
        log_rest = np.log(0.1 * further * (1 + np.exp(-_STEPS))) - further - _SUMMED * rate
        counts = np.vstack([first + 0 * rate, _SUMMED + 0.5 + further / rate])
        return counts, np.vstack([self._log_beats - (first - 1) * rate, log_rest])


class RecordCount(CountLaw):
    """A binomial number of the trials beat the standing record, and the j-th of those sets a record by its rank."""

    def __init__(self, trials: int, k: int, log_beats: Array, log_misses: Array) -> None:
        self.most, self._k, self._logits = trials, k, log_beats - log_misses

    @cached_property
    def _above(self) -> Array:
        """The chance of more than 0, 1, … records: an array (counts, values). The last row is as good as zero."""
        shift = np.minimum(self._logits - _LOGITS[0], 0)  # out there every chance is in proportion to c, or less
        return np.exp(_log_tails(int(self.most), self._k)(np.clip(self._logits, *_LOGITS[[0, -1]])).T + shift)

    def cdf(self, k: Array) -> Array:
        rows = np.clip(k, 0, len(self._above) - 1).astype(int)
        return np.where(k[:, None] < 0, 0.0, np.clip(1 - self._above[rows], 0, 1))

    def nodes(self) -> tuple[Array, Array]:
        counts = np.arange(len(self._above), dtype=float)
        return counts[:, None], np.log(np.maximum(-np.diff(self._above, prepend=1, axis=0), 0))

    def draw(self, rng: np.random.Generator) -> Array:
        return (self._above > rng.random(self._above.shape[1])).sum(axis=0)


@lru_cache(maxsize=8)
@quiet
def _log_tails(trials: int, k: int) -> CubicSpline:
    """log P(N > n) for each n, as a function of the logit of c."""
    usual = expected_records(trials + k - 1, k)
    table = record_counts(trials, k, min(trials, int(usual + 9 * usual**0.5 + 8)))
    above = np.cumsum(table[:, ::-1], axis=1)[:, ::-1] - table
    beating = np.arange(trials + 1)
    log_ways = gammaln(trials + 1) - gammaln(beating + 1) - gammaln(trials - beating + 1)

    def tails(logit: float) -> Array:
        log_chances = log_ways + beating * logit + trials * np.log(expit(-logit))
        likely = np.flatnonzero(log_chances > -300)
        return np.exp(log_chances[likely]) @ above[likely]

    return CubicSpline(_LOGITS, np.log(np.maximum([tails(logit) for logit in _LOGITS], 0) + 1e-60))
