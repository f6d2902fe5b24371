"""How many records independent trials give. It depends on their ranks alone, and so on no family (Rényi 1962)."""

import numpy as np
from scipy.special import digamma

from lifezoo.models.basics.display import plural
from lifezoo.models.numerics.arrays import Array

_LEVEL = 0.01
_ONE_BY_ONE = 2000


def expected_records(trials: float, k: int) -> float:
    """Trial i sets a k-th record with the chance k/i, and the first one is set at trial k."""
    return float(1 + k * (digamma(trials + 1) - digamma(k + 1)))


def record_counts(trials: int, k: int, most: int) -> Array:
    """Row m holds the chances of 0 to `most` records, or more, among m trials that follow k − 1 others."""
    table = np.zeros((trials + 1, most + 1))
    table[0, 0] = 1
    for m in range(1, trials + 1):
        moved = table[m - 1, :-1] * k / (k - 1 + m)
        table[m] = table[m - 1]
        table[m, :-1] -= moved
        table[m, 1:] += moved
    return table


def chance_of_as_many(records: int, trials: float, k: int) -> float:
    """Beyond the first trials each chance is so small that the further records are a Poisson number."""
    from scipy.stats import poisson

    early = int(min(trials - k + 1, _ONE_BY_ONE))
    chances = record_counts(early, k, min(records, early + 1))[-1]
    later = expected_records(trials, k) - expected_records(early + k - 1, k)
    return float(chances @ poisson.sf(records - 1 - np.arange(len(chances)), later))


def trend_note(records: int, trials: float, k: int) -> str:
    """A warning if there are far more records than independent trials would give, or else nothing."""
    expected = expected_records(trials, k)
    if records < expected + 2 or (chance := chance_of_as_many(records, trials, k)) >= _LEVEL:
        return ""
    return (
        f"There are {records:,} records in {plural(trials, 'trial')}, where independent trials would give "
        f"{expected:.1f} on average, and as many with the probability {max(chance, 1e-300):.1g}. "
        "That suggests a trend, under which new records come sooner than a fit says. "
        'Fit the whole series with a formula, such as "location ~ year".'
    )
