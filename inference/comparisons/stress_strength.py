"""Stress-strength reliability: P(stress < strength), and P(stress < strength < upper)."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from scipy.special import betainc, logit

from lifezoo.inference.answers import Answers
from lifezoo.inference.classical.approximations import Approximation, Together
from lifezoo.inference.comparisons.known import KnownLaw, as_population
from lifezoo.inference.comparisons.populations import Compared, Comparison, checked_fits
from lifezoo.inference.decisions.estimate import Estimate
from lifezoo.inference.decisions.losses import Loss
from lifezoo.models.basics import validation
from lifezoo.models.basics.display import Described
from lifezoo.models.basics.errors import LifezooError, held_back
from lifezoo.models.numerics.arrays import NUMPY, Array, quiet
from lifezoo.models.numerics.integrals import log_integral
from lifezoo.models.tree import Values
from lifezoo.models.tree.axis import carried

LABELS = {2: "P(stress < strength)", 3: "P(stress < strength < upper)"}


@quiet
def reliability(populations: Sequence[Values]) -> Array:
    """The probability for each set of parameters of the stress, the strength and perhaps the upper limit."""
    if (logs := _multipliers(populations)) is not None:
        # Competing exponentials: each in turn must come first among those that are left.
        logs = logs[::-1] if populations[0].family.reversed else logs
        return np.prod([np.exp(logs[i] - NUMPY.logsumexp(logs[i:], axis=0)) for i in range(len(logs) - 1)], axis=0)
    return _in_blocks(_integrated, populations)


def _in_blocks(function: Callable[[Sequence[Values]], Array], populations: Sequence[Values]) -> Array:
    size = populations[0].family.value_shape(populations[0])[0]
    block = max(1, 4000 * size // max(values.size for p in populations for values in p.logs.values()))
    return np.concatenate([function([p.take(slice(i, i + block)) for p in populations]) for i in range(0, size, block)])


def _multipliers(populations: Sequence[Values]) -> Array | None:
    """The log multipliers, if the populations differ in nothing else."""
    family = populations[0].family
    if family.multiplier is None or any(p.family != family for p in populations):
        return None
    others = set(family.parameters) - {family.multiplier, family.partner(family.multiplier)}
    if all(np.array_equal(p.log(name), populations[0].log(name)) for p in populations for name in others):
        return np.array([p.log(family.multiplier) for p in populations])
    return None


def _average(log_chance: Callable[[Array, Array], Array], p: Values) -> Array:
    """The mean of a probability, which is given as a function of the logit of a uniform variable."""

    def integrand(logits: Array, rows: Array) -> Array:
        return log_chance(logits, rows) - NUMPY.softplus(logits) - NUMPY.softplus(-logits)

    return np.exp(log_integral(integrand, p.family.value_shape(p)[0], most=1))


def _tail(p: Values, position: Array, source: Values, upper: bool) -> Array:
    """log S, or log F, of one population at positions on the axis of another."""
    formula = p.family.log_sf if upper else p.family.log_cdf
    return formula(NUMPY, carried(position, source.family.axis, p.family.axis), p)


def _integrated(populations: Sequence[Values]) -> Array:
    """E[F_stress(Y)·S_upper(Y)] over the strength Y."""

    def between(logits: Array, rows: Array) -> Array:
        stress, strength, *upper = (p.take(rows) for p in populations)
        log_y = strength.family.invert_cumhaz(NUMPY, NUMPY.log_softplus(logits), strength)
        return _tail(stress, log_y, strength, False) + sum(_tail(p, log_y, strength, True) for p in upper)

    return _average(between, populations[0])


@quiet
def _system(least: int, parts: int, populations: Sequence[Values]) -> Array:
    """The probability that at least `least` of `parts` strengths exceed one stress."""
    if (logs := _multipliers(populations)) is not None:
        # The stress competes with each step of the order statistic that it must stay below.
        ratio = np.exp(logs[0] - logs[1])
        if populations[0].family.reversed:
            return np.prod([i / (i + ratio) for i in range(parts - least + 1, parts + 1)], axis=0)
        return -np.expm1(-sum(np.log1p(ratio / i) for i in range(least, parts + 1)))

    def holding(logits: Array, rows: Array) -> Array:
        stress, strength = (p.take(rows) for p in populations)
        log_x = stress.family.invert_cumhaz(NUMPY, NUMPY.log_softplus(logits), stress)
        return np.log(betainc(least, parts - least + 1, np.exp(_tail(strength, log_x, stress, True))))

    return _average(holding, populations[0])


def logit_reliability(system: tuple[int, int] | None, populations: Sequence[Values]) -> Array:
    populations = [p.under() for p in populations]
    return logit(reliability(populations) if system is None else _in_blocks(partial(_system, *system), populations))


def label_of(count: int, system: tuple[int, int] | None) -> str:
    return LABELS[count] if system is None else "P(at least {} of {} strengths > stress)".format(*system)


def checked_system(system: Any, count: int) -> tuple[int, int] | None:
    if system is None:
        return None
    if np.shape(system) != (2,) or count != 2:
        raise LifezooError("system is a pair (s, k), for at least s of k strengths, and takes no upper limit.")
    parts = validation.whole("k of system", system[1], most=1000)
    return validation.whole("s of system", system[0], most=parts), parts


class Approximated(Described):
    """A stress-strength reliability by Lindley's or by Tierney and Kadane's approximation. It has no interval."""

    def __init__(self, populations: Sequence[Any], system: tuple[int, int] | None) -> None:
        parts = [each for each in populations if not isinstance(each, KnownLaw)]
        if len(set(map(type, parts))) > 1:
            raise LifezooError("stress_strength takes approximations of one kind, with no fit among them.")

        def links(values: Sequence[Values]) -> Array:
            given = iter(values)
            known = (
                each.core.from_whole(values[0]) if isinstance(each, KnownLaw) else next(given) for each in populations
            )
            return logit_reliability(system, list(known))

        self._together = Together(parts, links)
        self._quantity = Compared(label_of(len(populations), system), True, links, ())

    def estimate(self, loss: Loss | None = None) -> Estimate:
        return self._together.estimate(self._quantity, loss)

    def describe(self) -> tuple[str, list[tuple[str, str]]]:
        return repr(self._quantity), [(f"mean, by {self._together.name}", repr(self.estimate()))]


class StressStrength(Comparison):
    """The posterior (or the MLE) of a stress-strength reliability."""

    def __init__(self, fits: Sequence[Answers], log2_size: int = 16, system: tuple[int, int] | None = None) -> None:
        label, cores = label_of(len(fits), system), [fit.core for fit in fits]
        # Conditions and causes of one fit share its posterior. A plain fit given twice is two populations.
        shared = [core.whole for core in cores if core.parent]
        wholes = [id(core.whole) if core.whole in shared else number for number, core in enumerate(cores)]
        super().__init__(fits, Compared(label, True, partial(logit_reliability, system), cores), wholes, log2_size)

    def describe(self) -> tuple[str, list[tuple[str, str]]]:
        with held_back():
            rows = [("MLE" if self._classical else "mean", repr(self.estimate()))]
        return repr(self._quantity), [*rows, *self._interval_rows()]


def stress_strength(
    stress: Any, strength: Any, upper: Any = None, *, system: tuple[int, int] | None = None
) -> StressStrength | Approximated:
    """P(stress < strength), or P(stress < strength < upper), from independent fits or from MLEs.

    Any of them may be a known law, such as `stats.norm(1.5, 0.3)`. The results of `lz.approximate` serve too.

    Parameters
    ----------
    stress, strength : Fit or MLE
        The two populations, of any families and schemes.
    upper : Fit or MLE, optional
        A second stress, below which the strength must stay.
    system : (int, int), optional
        With (s, k), the probability that at least s of k independent strengths exceed the one stress.

    Returns
    -------
    StressStrength
        It has `estimate(loss)` and `interval(prob, kind)`.

    Examples
    --------
    >>> load = lz.fit(lz.Model(lz.Exponential, lz.Complete().observe([1, 2, 2, 3])), "auto")
    >>> strength = lz.fit(lz.Model(lz.Exponential, lz.Complete().observe([5, 8, 9, 14])), "auto")
    >>> round(lz.stress_strength(load, strength).estimate(), 2)
    0.79
    """
    fits = list(map(as_population, [stress, strength] + ([] if upper is None else [upper])))
    if any(isinstance(fit, Approximation) for fit in fits):
        return Approximated(fits, checked_system(system, len(fits)))
    checked_fits("stress_strength", fits)
    return StressStrength(fits, system=checked_system(system, len(fits)))
