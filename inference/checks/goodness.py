"""Goodness of fit, valid under censoring and for records.

On the scale of the true cumulative hazard, the exposure between successive failures (the normalised
spacing) is standard exponential under every scheme. Three discrepancies are taken from the spacings:

- smooth: their squared level, trend and bend along the sample;
- omnibus: Anderson and Darling's statistic, of the complete sample that has these spacings;
- absorbed: the deviance that a change in the free parameters could remove.

For the first two that part is removed, or the posterior's own scatter would swamp them and pull every
p-value towards one half. It is small unless a parameter is held back, by its prior or by its limit.

In a regression each unit is put on its own scale, and a fourth discrepancy compares the failures under each
condition with the number expected there. So is a unit with a cutoff, whose hazard is that given failure by then.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.special import ndtri, xlogy

from lifezoo.inference.answers import Answers
from lifezoo.inference.posterior.effects import with_effects
from lifezoo.inference.predictive.targets import Future
from lifezoo.models.basics import validation
from lifezoo.models.basics.display import Described
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.model import Model
from lifezoo.models.numerics.arrays import NUMPY, Array, Tensor, distinct_columns, quiet
from lifezoo.models.samples.sample import Sample
from lifezoo.models.samples.units import Units
from lifezoo.models.schemes import Complete
from lifezoo.models.schemes.base import cumulative_hazard
from lifezoo.models.schemes.subsets import OneCause
from lifezoo.models.tree import Values

_MAX_FAILURES = 200_000
_SHARES = np.array([0.45, 0.45, 0.1, 0.5])  # of the level of the test, for each discrepancy


@dataclass(frozen=True, repr=False)
class GoodnessOfFit(Described):
    p_value: float
    """The posterior predictive p-value. A small one speaks against the family, or the values it is held to."""
    statistic: float
    """The mean smooth discrepancy: about 2 if the family is right."""
    ks_statistic: float | None = None
    """Kolmogorov-Smirnov distance to the predictive distribution; None unless the sample is complete."""
    ks_p_value: float | None = None
    """The classical p-value. It is too large, because the parameters come from the same data."""

    def describe(self) -> tuple[str, list[tuple[str, str]]]:
        ks = "not used: it needs a complete sample of one population"
        if self.ks_statistic is not None:
            ks = f"D = {self.ks_statistic:.4f}, p = {self.ks_p_value:.3g} (conservative: the parameters are fitted)"
        verdict = "the data speak against this model" if self.p_value < 0.05 else "no sign of misfit"
        spacings = f"posterior predictive p = {self.p_value:.3g}"
        return f"Goodness of fit: {verdict}", [("normalised spacings", spacings), ("Kolmogorov-Smirnov", ks)]


def goodness_of_fit(fit: Answers, seed: validation.Seed = 0) -> GoodnessOfFit:
    """Test a fit against its own data, under any censoring and for records.

    Parameters
    ----------
    fit : Fit or MLE
        What to test.
    seed : int, optional
        The same seed gives the same result.

    Returns
    -------
    GoodnessOfFit
        A small `p_value` speaks against the model. A complete sample also gets the classical `ks_statistic` and
        `ks_p_value`.

    Examples
    --------
    >>> fit = lz.fit(lz.Model(lz.Exponential, lz.datasets.load("carbon-fibre")), "auto")
    >>> lz.goodness_of_fit(fit).p_value < 0.01
    True
    """
    if not isinstance(fit, Answers):
        raise LifezooError("goodness_of_fit takes the result of lz.fit or lz.mle.")
    return GoodnessOfFit(*spacings_test(fit, validation.generator(seed)), *_kolmogorov_smirnov(fit))


@quiet
def spacings_test(fit: Answers, rng: np.random.Generator, most_draws: int = 200) -> tuple[float, float]:
    """The p-value and the mean smooth discrepancy. Each draw of the parameters has up to 50 replicates."""
    model, sample = fit.model, fit.model.sample
    if isinstance(sample.scheme, OneCause):
        raise LifezooError("The test of fit takes the whole fit. For one cause, look at lz.plots.probability_paper.")
    sample.rows.require_whole("The test of fit")
    failures, least = int(sample.failures), len(model.free) + 2
    if not least <= failures <= _MAX_FAILURES:
        raise LifezooError(
            f"The test of fit needs from {least} to {_MAX_FAILURES:,} failures for this model, but there are "
            f"{failures:,}. Judge it by the probability plot."
        )
    count = int(np.clip(400_000 // (failures + len(sample.units.low)), 10, most_draws))
    draws, typical = (
        with_effects(model, None, p) for p in (fit.core.posterior.sample(count, rng), fit.core.posterior.centre)
    )
    laws = _RowLaws(model, typical.take(0))
    # An MLE is the same at each draw. Unless times within intervals are drawn too, so are the spacings of the data.
    alike = len(fit.core.posterior.weights) == 1 and not sample.grouped
    rounds = count if alike else 1
    found = np.array(
        [each for i in range(count // rounds) for each in _discrepancies(model, laws, draws.take(i), rounds, rng)]
    )
    return _p_value(found), float(found[:, 0, 0].mean())


def _p_value(found: Array) -> float:
    """The most surprising discrepancy of the data, against that of each replicate. Axes: draw, discrepancy, sample."""
    tails = []
    for values in np.nan_to_num(found, nan=np.inf).transpose(1, 0, 2):
        replicated = np.sort(values[:, 1:], axis=None)
        tails.append(1 - np.searchsorted(replicated, values) / len(replicated))
    least = np.min(np.array(tails) / _SHARES[: len(tails), None, None], axis=0)
    observed, replicated = least[:, :1], least[:, 1:]
    return float((1 + (replicated <= observed).sum()) / (1 + replicated.size))


class _RowLaws:
    """The law of each row of a sample. Without a regression, all rows have one."""

    def __init__(self, model: Model, typical: Values) -> None:
        self.mapping, self.groups = model.mapping, None
        self.features, self._numbers = self.mapping.features(model.sample), self.mapping.group_numbers(model.sample)
        if self.mapping.formulas:
            conditions, self.groups = distinct_columns(self.features)
            if conditions.shape[1] > model.sample.failures / 3:  # then eight bins of the fitted life stand in
                each = self(typical, np.arange(len(self.groups)))
                lives = each.family.invert_cumhaz(NUMPY, np.zeros(len(self.groups)), each)
                self.groups = np.unique(
                    np.searchsorted(np.quantile(lives, np.arange(1, 8) / 8), lives), return_inverse=True
                )[1]

    def __call__(self, p: Values, rows: Array) -> Values:
        return self.mapping.at_features(self.features[:, rows], p, self.mapping.effects_in(p, self._numbers[:, rows]))


def _cumulative(p: Values, times: Array) -> Array:
    return np.where(
        (times > p.family.axis.lowest) & (times < np.inf), cumulative_hazard(p, times), np.maximum(times, 0)
    )


def _truncation(p: Values, times: Array, cutoffs: Array) -> Array | float:
    """What a cutoff adds to the log hazard, and to the cumulative hazard: −log(1 − S(cutoff)/S(t))."""
    if not (cutoffs < np.inf).any():
        return 0.0
    at_cutoff = _cumulative(p, cutoffs)
    # A rounded time may equal its cutoff, which must not count as impossible.
    least = np.maximum(1e-3 * np.minimum(at_cutoff, 1), 1e-300)
    return np.where(cutoffs < np.inf, -NUMPY.log1mexp(np.minimum(_cumulative(p, times) - at_cutoff, -least)), 0)


def _hazards(units: Units, p: Values, rng: np.random.Generator) -> tuple[Array, Array, Array, Array]:
    """The cumulative hazard at each entry and last sighting; and the row and the hazard of each failure.

    A failure within an interval is drawn from its conditional law.
    """
    times = (units.entry, units.low, units.high)
    entry, low, high = (_cumulative(p, t) + _truncation(p, t, units.cutoff) for t in times)
    rows = np.repeat(np.flatnonzero(~units.kinds["right"]), units.count[~units.kinds["right"]].astype(int))
    return entry, low, rows, low[rows] - np.log1p(rng.random(len(rows)) * np.expm1(low[rows] - high[rows]))


def _unit_spacings(units: Units, law: Callable[[Array], Values], rng: np.random.Generator) -> tuple[Array, ...]:
    """The log time, the row and the spacing of each failure."""
    right = units.kinds["right"]
    entry, low, rows, failed = _hazards(units, law(np.arange(len(right))), rng)
    log_times, drawn = units.axis.position(units.low[rows]), ~units.kinds["failure"][rows]
    p = law(rows[drawn])
    plain = -np.logaddexp(-failed[drawn], -_cumulative(p, units.cutoff[rows[drawn]]))
    log_times[drawn] = p.family.invert_cumhaz(NUMPY, np.log(plain), p)
    marks = np.concatenate([failed, low[right], entry])
    changes = np.concatenate([-np.ones(len(failed)), -units.count[right], units.count])
    order = np.argsort(marks, kind="stable")
    exposure = np.append(0, np.cumsum(np.cumsum(changes[order])[:-1] * np.diff(marks[order])))
    at_failure = order < len(failed)
    return log_times[order[at_failure]], rows[order[at_failure]], np.diff(exposure[at_failure], prepend=0)


def spacings(sample: Sample, law: Callable[[Array], Values], rng: np.random.Generator) -> tuple[Array, ...]:
    """For each failure: its log time, its row, its normalised spacing, and whether it is of a dual sequence."""
    parts: list[tuple[Tensor, ...]] = (
        [(*_unit_spacings(sample.units, law, rng), False)] if len(sample.units.low) else []
    )
    first = len(sample.units.low)
    for steps in sample.steps:
        p = law(rows := np.arange(first, first := first + len(steps.times)))
        level = (p.family.log_cumrev if steps.dual else p.family.log_cumhaz)(
            NUMPY, sample.axis.position(steps.times), p
        )
        parts.append(
            (sample.axis.position(steps.times), rows, steps.gammas * np.diff(np.exp(level), prepend=0), steps.dual)
        )
    return tuple(
        map(np.concatenate, zip(*((*part[:3], np.full(len(part[0]), part[3])) for part in parts), strict=True))
    )


def _discrepancies(model: Model, laws: _RowLaws, p: Values, rounds: int, rng: np.random.Generator) -> Iterator[Array]:
    """In each round, a row for each discrepancy: that of the data at these parameters, then those of new replicates."""
    log_times, failed, gaps, dual = spacings(model.sample, partial(laws, p), rng)
    each = laws(p, failed)
    levels = each.family.log_cumhaz(NUMPY, log_times, each) if laws.groups is not None else log_times
    if model.sample.units.is_truncated:
        times = model.sample.axis.value(log_times)
        levels = _cumulative(each, times) + _truncation(each, times, model.sample.rows.cutoff[failed])
    order = np.argsort(-levels if dual.all() else levels, kind="stable")
    size, basis = len(gaps), _absorbable(model, p, laws, failed[order], log_times[order], dual[order])
    scores = ndtri((np.arange(size) + 0.5) / size)
    shapes = np.linalg.qr(np.vander(scores, min(4, size), increasing=True))[0] * [1.1, 1, 0.9, 0.8][:size]
    directions = np.linalg.svd(shapes - basis @ (basis.T @ shapes), full_matrices=False)[0]
    for _ in range(rounds):
        rows = np.vstack([gaps[order], rng.standard_exponential((int(np.clip(200_000 // size, 10, 50)), size))])
        found = _of_spacings(np.clip(rows, 1e-300, 1e6), basis, directions[:, : min(2, size - basis.shape[1])])
        if laws.groups is not None:
            found.append(_by_condition(model, laws, p, failed, gaps, len(rows), rng))
        yield np.array(found)


def _of_spacings(rows: Array, basis: Array, directions: Array) -> list[Array]:
    """For each row of spacings: the smooth test's statistic, the omnibus one, and what the parameters could absorb."""
    size, absorbed = rows.shape[1], 2 * (rows - np.log(rows)).sum(axis=1)
    for _ in range(5):  # Fisher scoring: the spacings as they would be at the best nearby parameters
        rows = rows * np.exp(-np.clip((rows - 1) @ basis @ basis.T, -1, 1))
    absorbed = (absorbed - 2 * (rows - np.log(rows)).sum(axis=1)).round(9)
    smooth = (((rows - 1) @ directions) ** 2).sum(axis=1)
    hazards = np.cumsum(rows / np.arange(size, 0, -1), axis=1)
    odd = 2 * np.arange(size) + 1
    # Rounded times can tie with an age at entry, and the log of that zero must not decide the test.
    omnibus = (hazards @ odd[::-1] - np.log(-np.expm1(-np.maximum(hazards, 1e-3 / size))) @ odd) / size - size
    return [smooth, omnibus, absorbed]


def _by_condition(
    model: Model, laws: _RowLaws, p: Values, failed: Array, gaps: Array, count: int, rng: np.random.Generator
) -> Array:
    """Failures against their total cumulative hazard, by condition, less what the free coefficients could absorb."""
    units, groups = model.sample.units, laws.groups
    assert groups is not None
    entry, low, rows, at_failure = _hazards(units, laws(p, np.arange(len(units.low))), rng)
    exposure = np.zeros(len(groups))
    exposure[: len(low)] = units.count * (np.where(units.kinds["right"], low, 0) - entry)
    np.add.at(exposure, rows, at_failure)
    exposure[failed[len(rows) :]] = gaps[len(rows) :]
    expected = np.bincount(groups, exposure).clip(1e-9, 1e9)
    seen = np.bincount(groups[failed], minlength=len(expected))
    counts = np.vstack([seen, rng.poisson(expected, (count - 1, len(expected)))])
    # Signed roots of the Poisson deviance, which are nearly normal even for small counts.
    residuals = np.sign(counts - expected) * np.sqrt(2 * np.abs(xlogy(counts, counts / expected) - counts + expected))
    free = [i for i, name in enumerate(model.mapping.coefficients) if name in model.free]
    means = np.array([np.bincount(groups, exposure * laws.features[i]) / np.sqrt(expected) for i in free])
    basis = _orthonormal(means.reshape(len(free), len(expected)).T)
    return ((residuals - residuals @ basis @ basis.T) ** 2).sum(axis=1).round(9)


def _absorbable(model: Model, p: Values, laws: _RowLaws, rows: Array, log_times: Array, dual: Array) -> Array:
    """An orthonormal basis for the changes in the log hazard, at the failures, that the free parameters can make."""

    def log_rate(name: str, shift: float) -> Array:
        at = laws(model.mapping.derived(p.with_log(name, p.log(name) + shift * _unit(model, name))), rows)
        rates = at.family.log_hazard(NUMPY, log_times, at)
        rates = rates + _truncation(at, model.sample.axis.value(log_times), model.sample.rows.cutoff[rows])
        return np.asarray(np.where(dual, at.family.log_revhaz(NUMPY, log_times, at), rates) if dual.any() else rates)

    changes = [log_rate(name, 1e-4) - log_rate(name, -1e-4) + 0 * log_times for name in model.free]
    return _orthonormal(np.nan_to_num(np.reshape(changes, (len(changes), len(log_times))), posinf=0, neginf=0).T)


def _unit(model: Model, name: str) -> float:
    return model.sample.unit_of_spread if model.mapping.is_length(name) else 1.0


def _orthonormal(columns: Array) -> Array:
    if not columns.shape[1]:
        return columns
    basis, sizes, _ = np.linalg.svd(columns / (np.linalg.norm(columns, axis=0) + 1e-300), full_matrices=False)
    return np.asarray(basis)[:, sizes > 1e-5]


@quiet
def _kolmogorov_smirnov(fit: Answers) -> tuple[float, float] | tuple[None, None]:
    from scipy.stats import kstwo

    sample = fit.model.sample
    whole = all(np.array_equal(steps.gammas, np.arange(len(steps.times), 0, -1)) for steps in sample.steps)
    truncated = sample.units.late.any() or sample.units.is_truncated
    if fit.model.mapping.formulas or sample.suspensions or sample.grouped or truncated or not whole:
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
