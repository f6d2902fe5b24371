"""Stress-strength reliability: P(stress < strength), and P(stress < strength < upper)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy.special import expit

from lifezoo.inference.answers import Answers
from lifezoo.inference.classical.mle import MLE, wald
from lifezoo.inference.decisions.estimate import Estimate, QuantityLaw, announced, unannounced
from lifezoo.inference.decisions.losses import Loss, as_loss
from lifezoo.inference.posterior.lattice import Lattice
from lifezoo.inference.posterior.weighted import Draws, Posterior
from lifezoo.inference.quantities import Quantity
from lifezoo.models.basics.display import Described
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.families.base import Parameters
from lifezoo.models.numerics.arrays import NUMPY, Array, quiet


@quiet
def reliability(populations: Sequence[Parameters]) -> Array:
    """The probability for each set of parameters of the stress, the strength and perhaps the upper limit."""
    if (logs := _multipliers(populations)) is not None:
        # Competing exponentials: each in turn must come first among those that are left.
        logs = logs[::-1] if populations[0].family.reversed else logs
        return np.prod([np.exp(logs[i] - NUMPY.logsumexp(logs[i:], axis=0)) for i in range(len(logs) - 1)], axis=0)
    size = populations[0].family.value_shape(populations[0])[0]
    block = max(1, 4000 * size // max(values.size for p in populations for values in p.logs.values()))
    return np.concatenate(
        [_integrated([p.take(slice(i, i + block)) for p in populations]) for i in range(0, size, block)]
    )


def _multipliers(populations: Sequence[Parameters]) -> Array | None:
    """The log multipliers, if the populations differ in nothing else."""
    family = populations[0].family
    if family.multiplier is None or any(p.family != family for p in populations):
        return None
    others = set(family.parameters) - {family.multiplier, family.partner(family.multiplier)}
    if all(np.array_equal(p.log(name), populations[0].log(name)) for p in populations for name in others):
        return np.array([p.log(family.multiplier) for p in populations])
    return None


def _integrated(populations: Sequence[Parameters]) -> Array:
    """E[F_stress(Y)·S_upper(Y)] over the strength Y, halving the step wherever the sum still moves."""

    def total(t: Array, rows: Array) -> Array:
        stress, strength, *upper = (p.take(rows) for p in populations)
        logit = 2 * np.sinh(t[:, None] / 2)
        log_y = strength.family.invert_cumhaz(NUMPY, NUMPY.log_softplus(logit), strength)
        logs = stress.family.log_cdf(NUMPY, log_y, stress) + sum(p.family.log_sf(NUMPY, log_y, p) for p in upper)
        return (np.exp(logs) * expit(logit) * expit(-logit) * np.cosh(t[:, None] / 2)).sum(axis=0)

    rows, step = np.arange(populations[0].family.value_shape(populations[0])[0]), 0.5
    values = step * total(np.arange(-7, 7.1, step), rows)
    while len(rows) and step > 2e-4:
        middles = np.arange(-7 + step / 2, 7, step)
        parts = np.array_split(middles, len(middles) // 64 + 1)
        change = (step * sum(total(part, rows) for part in parts) - values[rows]) / 2
        values[rows] += change
        smaller = np.minimum(values[rows], 1 - values[rows])
        rows, step = rows[np.abs(change) > 1e-4 * smaller + 1e-11], step / 2
    return np.clip(values, 0, 1)


@dataclass(frozen=True, repr=False)
class _Probability(Quantity):
    """Values that are already worked out, on the logit scale."""

    label: str

    def __repr__(self) -> str:
        return self.label

    @property
    def bounds(self) -> tuple[float, float]:
        return 0.0, 1.0

    def link(self, p: Any) -> Array:
        return np.log(p) - np.log1p(-p)

    def log_size(self, link: Array) -> Array:
        return -NUMPY.softplus(-link)


class _Pairs(Draws):
    """Values of the probability at quasi-random combinations of independent posteriors."""

    def __init__(self, values: Array, effective: float) -> None:
        super().__init__(values, (1, len(values)))
        self._effective = effective

    def error(self, terms: Array) -> float:
        """The noise of the fits' own draws, and the spread between eight parts of the Sobol' sequence."""
        parts = np.reshape(terms, (8, -1)).mean(axis=1)
        return float(np.sqrt(np.var(terms) / self._effective + np.var(parts, ddof=1) / 8))


def _combined(posteriors: Sequence[Posterior], log2_size: int) -> _Pairs:
    """Pair the posteriors through a Sobol' sequence. Draw order plays no part, so equal seeds do no harm."""
    from scipy.stats import qmc

    points = qmc.Sobol(len(posteriors), rng=np.random.default_rng(0)).random_base2(log2_size)
    middle = np.mean([q.p.family.invert_cumhaz(NUMPY, np.array(-0.37), q.centre) for q in posteriors])
    populations, effective = [], np.inf
    for posterior, column in zip(posteriors, points.T, strict=True):
        while isinstance(posterior, Lattice) and posterior.mesh.axes and len(posterior.weights) < 2**log2_size / 32:
            posterior = posterior.refined(np.full(len(posterior.mesh.axes), 2))
        level = posterior.p.family.log_cumhaz(NUMPY, middle, posterior.p)
        order = np.argsort(level)
        chosen = np.searchsorted(np.cumsum(posterior.weights[order])[:-1], column)
        populations.append(posterior.p.take(order[chosen]))
        if isinstance(posterior, Draws) and np.ptp(level):
            effective = min(effective, posterior.effective_size(np.argsort(order).astype(float)))
    return _Pairs(reliability(populations), effective)


def _at_mles(fits: Sequence[Answers]) -> Array:
    return reliability([fit.core.maximum.p for fit in fits])


def _point(fits: Sequence[Answers]) -> float:
    return float(_at_mles(fits)[0])


class StressStrength(Described):
    """The posterior (or the MLE) of a stress-strength reliability."""

    def __init__(self, fits: Sequence[Answers], log2_size: int = 16) -> None:
        self._fits = fits
        self._log2_size = min(log2_size, 11) if any(fit.model.is_mixture for fit in fits) else log2_size
        self._quantity = _Probability("P(stress < strength" + " < upper" * (len(fits) - 2) + ")")
        self._classical = isinstance(fits[0], MLE)

    @cached_property
    def _plug_in(self) -> Array:
        return _at_mles(self._fits)

    @cached_property
    @quiet
    def _law(self) -> QuantityLaw:
        fits = self._fits  # the law must not hold self: that cycle would keep a study's past posteriors in memory
        pairs = _combined([fit.core.posterior for fit in fits], self._log2_size)
        return QuantityLaw(pairs, self._quantity, partial(_point, fits))

    def _estimate(self, loss: Loss) -> Estimate:
        return Estimate(self._plug_in[0]) if self._classical else unannounced(self._law, loss)

    def estimate(self, loss: Loss | None = None) -> Estimate:
        """The Bayes estimate under `loss` (squared error by default), or the MLE."""
        return announced(self._estimate(as_loss(loss)))

    def interval(self, prob: float = 0.95, kind: str = "equal") -> tuple[float, float]:
        """A credible interval, or for MLEs the Wald interval (kind="log": on the logit scale)."""
        if not self._classical:
            return self._law.interval(prob, kind)
        changes = [np.zeros((2, 0))]
        for moved in self._fits:
            if size := 2 * len(moved.model.free):
                still = [fit.core.posterior.p.take(np.zeros(size, dtype=int)) for fit in self._fits]
                still[len(changes) - 1] = moved.core.maximum.around
            changes.append(reliability(still).reshape(2, -1) if size else changes[0])
        return wald(self._quantity, self._plug_in, np.hstack(changes).ravel(), prob, kind)

    def describe(self) -> tuple[str, list[tuple[str, str]]]:
        low, high = self.interval(0.95, "log" if self._classical else "equal")
        rows = [("MLE" if self._classical else "mean", repr(self._estimate(as_loss(None))))]
        return repr(self._quantity), [*rows, ("95% interval", f"{low:.4g} to {high:.4g}")]


def stress_strength(stress: Answers, strength: Answers, upper: Answers | None = None) -> StressStrength:
    """P(stress < strength), or P(stress < strength < upper), from independent fits or from MLEs."""
    fits = [stress, strength] + ([] if upper is None else [upper])
    if not all(isinstance(fit, Answers) for fit in fits):
        raise LifezooError("stress_strength takes the results of lz.fit or lz.mle, one for each population.")
    if len({isinstance(fit, MLE) for fit in fits}) > 1:
        raise LifezooError("stress_strength takes all Bayesian fits or all MLEs. A mix would hide some uncertainty.")
    return StressStrength(fits)
