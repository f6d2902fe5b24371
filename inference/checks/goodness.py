"""Goodness of fit, valid under censoring and for records.

On the scale of the true cumulative hazard, the exposure between successive failures (the normalised
spacing) is standard exponential under every scheme. The discrepancy is a smooth test: the squared trend
and bend of the spacings along the sample. What the parameters themselves could absorb is projected out
first; otherwise the posterior's own scatter would swamp it, and pull every p-value towards one half.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtri

from ...models import validation
from ...models.display import Described
from ...models.errors import LifezooError
from ...models.model import Model
from ...models.ops import NUMPY, Array, quiet
from ...models.parameters import Parameters
from ...models.sample import Sample, Units
from ..answers import Answers

_MAX_FAILURES = 200_000


@dataclass(frozen=True, repr=False)
class GoodnessOfFit(Described):
    p_value: float
    """The posterior predictive p-value. A small one speaks against the family."""
    statistic: float
    """The mean discrepancy: about 2 if the family is right."""
    ks_statistic: float | None = None
    """Kolmogorov-Smirnov distance to the predictive distribution; None unless the sample is complete."""
    ks_p_value: float | None = None
    """The classical p-value. It is too large, because the parameters come from the same data."""

    def describe(self) -> tuple[str, list[tuple[str, str]]]:
        ks = "not used: it needs a complete sample"
        if self.ks_statistic is not None:
            ks = f"D = {self.ks_statistic:.4f}, p = {self.ks_p_value:.3g} (conservative: the parameters are fitted)"
        verdict = "the data speak against this family" if self.p_value < 0.05 else "no sign of misfit"
        spacings = f"posterior predictive p = {self.p_value:.3g}"
        return f"Goodness of fit: {verdict}", [("normalised spacings", spacings), ("Kolmogorov-Smirnov", ks)]


@quiet
def goodness_of_fit(fit: Any, seed: validation.Seed = 0) -> GoodnessOfFit:
    """Test a fit (or an MLE) against its own data."""
    if not isinstance(fit, Answers):
        raise LifezooError("goodness_of_fit takes the result of lz.fit or lz.mle.")
    model, rng = fit.model, validation.generator(seed)
    sample = model.sample
    failures, least = sample.failures, len(model.free) + 2
    if not least <= failures <= _MAX_FAILURES:
        raise LifezooError(
            f"The test of fit needs from {least} to {_MAX_FAILURES:,} failures for this model, but there are "
            f"{failures:,}. Look at lz.plots.probability_paper(fit) instead."
        )
    count = int(np.clip(400_000 // (failures + len(sample.units.low)), 10, 200))
    draws = fit._posterior.sample(count, rng)
    pairs = np.array([_discrepancies(model, draws.take(i), rng) for i in range(count)])
    observed, replicated = pairs[:, :1], pairs[:, 1:]
    p_value = (1 + (replicated >= observed).sum()) / (1 + replicated.size)
    return GoodnessOfFit(float(p_value), float(observed.mean()), *_kolmogorov_smirnov(fit))


def _unit_spacings(units: Units, p: Parameters, rng: np.random.Generator) -> tuple[Array, Array]:
    """Log failure times and spacings. A failure within an interval is drawn from its conditional law."""
    entry, low, high = (
        np.where((t > 0) & (t < np.inf), np.exp(p.family.log_cumhaz(NUMPY, np.log(t), p)), t)
        for t in (units.entry, units.low, units.high)
    )
    right = units.kinds["right"]
    rows = np.repeat(np.flatnonzero(~right), units.count[~right].astype(int))
    failed = low[rows] - np.log1p(rng.random(len(rows)) * np.expm1(low[rows] - high[rows]))
    log_times, drawn = np.log(units.low[rows]), ~units.kinds["failure"][rows]
    log_times[drawn] = p.family.invert_cumhaz(NUMPY, np.log(failed[drawn]), p)
    marks = np.concatenate([failed, low[right], entry])
    changes = np.concatenate([-np.ones(len(failed)), -units.count[right], units.count])
    order = np.argsort(marks, kind="stable")
    exposure = np.append(0, np.cumsum(np.cumsum(changes[order])[:-1] * np.diff(marks[order])))
    at_failure = order < len(failed)
    return log_times[order[at_failure]], np.diff(exposure[at_failure], prepend=0)


def spacings(sample: Sample, p: Parameters, rng: np.random.Generator) -> tuple[Array, Array, Array]:
    """Log times, normalised spacings, and whether each belongs to a dual sequence."""
    parts = [(*_unit_spacings(sample.units, p, rng), False)] if len(sample.units.low) else []
    for steps in sample.steps:
        level = (p.family.log_cumrev if steps.dual else p.family.log_cumhaz)(NUMPY, np.log(steps.times), p)
        parts.append((np.log(steps.times), steps.gammas * np.diff(np.exp(level), prepend=0), steps.dual))
    times, gaps, dual = zip(*((t, g, np.full(len(t), d)) for t, g, d in parts), strict=True)
    return np.concatenate(times), np.concatenate(gaps), np.concatenate(dual)


def _discrepancies(model: Model, p: Parameters, rng: np.random.Generator) -> Array:
    """The discrepancy of the data at these parameters, followed by that of replicated data."""
    log_times, gaps, dual = spacings(model.sample, p, rng)
    size = len(gaps)

    def log_rate(at: Parameters) -> Array:
        rates = at.family.log_hazard(NUMPY, log_times, at)
        return np.where(dual, at.family.log_revhaz(NUMPY, log_times, at), rates) if dual.any() else rates

    absorbed = [np.ones(size)]
    for name in model.free:
        absorbed.append(log_rate(p.with_log(name, p.log(name) + 1e-4)) - log_rate(p.with_log(name, p.log(name) - 1e-4)))
    columns = np.nan_to_num(absorbed, posinf=0, neginf=0).T
    basis, sizes, _ = np.linalg.svd(columns / (np.linalg.norm(columns, axis=0) + 1e-300), full_matrices=False)
    basis = basis[:, sizes > 1e-5]
    scores = ndtri((np.argsort(np.argsort(log_times, kind="stable")) + 0.5) / size)
    shapes = (
        np.linalg.qr(np.vander(scores, min(4, size), increasing=True))[0][:, 1:] * [1, 0.9, 0.8][: min(3, size - 1)]
    )
    directions = np.linalg.svd(shapes - basis @ (basis.T @ shapes), full_matrices=False)[0]
    rows = np.vstack([gaps, rng.standard_exponential((int(np.clip(200_000 // size, 10, 50)), size))])
    return (((rows / rows.mean(axis=1, keepdims=True)) @ directions[:, : min(2, size - basis.shape[1])]) ** 2).sum(
        axis=1
    )


def _kolmogorov_smirnov(fit: Answers) -> tuple[float, float] | tuple[None, None]:
    from scipy.stats import kstwo

    from ...models.schemes import Complete
    from ..predictive.targets import Future

    sample = fit.model.sample
    whole = all(np.array_equal(steps.gammas, np.arange(len(steps.times), 0, -1)) for steps in sample.steps)
    if sample.suspensions or sample.grouped or sample.units.entry.any() or not whole:
        return None, None
    times = np.concatenate(
        [np.repeat(sample.units.low, sample.units.count.astype(int)), *(s.times for s in sample.steps)]
    )
    distinct, counts = np.unique(times, return_counts=True)
    knots = np.unique(np.quantile(distinct, np.linspace(0, 1, 2000))) if len(distinct) > 2000 else distinct
    fitted = np.interp(distinct, knots, fit.predict(Future(Complete(1), 1)).cdf(knots))
    above = np.cumsum(counts) / len(times)
    distance = float(max((above - fitted).max(), (fitted - above + counts / len(times)).max()))
    return distance, float(kstwo.sf(distance, len(times)))
