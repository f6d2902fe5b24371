"""Intervals from a quantile function."""

from collections.abc import Callable

import numpy as np

from lifezoo.models.basics import validation
from lifezoo.models.numerics.arrays import Array, quiet

SHORTEST = ("hdi", "hpd")
"""Two names for the interval of highest density."""
KINDS = ("equal", *SHORTEST, "lower", "upper")


def levels(prob: float, kind: str) -> Array:
    """The probabilities below the two ends. "lower" is a lower bound alone, and "upper" an upper bound."""
    tail = 1 - validation.probability("prob", prob)
    below = {"lower": tail, "upper": 0.0}.get(validation.choice("kind", kind, KINDS), tail / 2)
    return np.array([below, 1.0 if kind == "lower" else below + prob])


@quiet
def narrowest(low: Array, high: Array) -> int:
    """The position of the narrowest interval. If all run to infinity, it is the one that starts last."""
    widths = np.nan_to_num(high - low, nan=np.inf, posinf=np.inf)
    return int(np.argmax(low) if np.all(high == np.inf) else np.argmin(widths))


@quiet
def shortest(ppf: Callable[[Array], Array], prob: float) -> tuple[float, float]:
    """The shortest interval of this probability, by closing in on the probability below it."""
    tail = 1 - prob
    # On a logit scale, the search is as sharp beside an end of the support as in the middle.
    logits = np.array([-np.inf, -14, -10, -7, -4.5, -3, -2, -1, 0, 1, 2, 3, 4.5, 7, 10, 14, np.inf])

    def ends(logits: Array) -> Array:
        return ppf(np.r_[tail / (1 + np.exp(-logits)), 1 - tail / (1 + np.exp(logits))]).reshape(2, -1)

    for final in (False, False, True):
        low, high = ends(logits)
        best = narrowest(low, high)
        if best in (0, len(logits) - 1) or np.isinf(logits[best - 1 : best + 2]).any():
            return float(low[best]), float(high[best])
        if not final:
            logits = np.linspace(logits[best - 1], logits[best + 1], 7)
    left, middle, right = (high - low)[best - 1 : best + 2]
    shift = np.nan_to_num((left - right) / (2 * (left + right - 2 * middle)), posinf=0, neginf=0)
    low, high = ends(np.array([logits[best] + shift * (logits[1] - logits[0])]))
    return float(low[0]), float(high[0])
