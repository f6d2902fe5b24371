"""Posterior expectations, with a verdict on whether they exist.

An average of draws is always finite; the expectation often is not. The rule: order the posterior by the
size of the term, and drop its most extreme part, of probability at most 1e-4. If there is a cut at which
moving the cut by a factor e in probability changes the estimate by under 0.1%, the value at the steadiest
cut is reported. If there is none, the estimate is unreliable.

Far out, the rows of a lattice lie many factors of e apart, and between two of them any average looks steady. So there
a cut counts only if the estimate has also moved by under 5% since the cut at its probability to the power 2/3.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from lifezoo.inference.decisions.losses import MeanLoss
from lifezoo.inference.posterior.lattice import DEEP, ROUGH, TOLERANCE, Lattice
from lifezoo.inference.posterior.scrambled import Scrambled
from lifezoo.inference.posterior.weighted import Draws, Posterior, step_quantiles
from lifezoo.models.numerics.arrays import NUMPY, Array, quiet

NEGLIGIBLE = 1e-4
STEADY = 1e-3
_STILL_GROWING = 0.05
_ENOUGH_FOR_A_TAIL = 45_000  # weighted points
_SWAMPING = 1e9  # beside a log term this large, rounding swallows the log weights

TermsOf: TypeAlias = Callable[[Posterior], tuple[Array, Array | None]]
"""log |φ| at each value of a posterior, and the sign of φ if it can be negative."""


class Average(NamedTuple):
    log_size: float
    sign: float
    error: float
    """Of `log_size`."""
    trouble: str = ""
    """"infinite", "tail", "draws", "draws only" (quadrature has no such trouble), "rough", or nothing."""


class _Verdict(NamedTuple):
    posterior: Posterior
    cut: float = np.inf
    """Log terms above this are left out."""
    drift: float = 0.0
    trouble: str = ""


@quiet
def log_average(logs: Array, log_weights: Array) -> Array:
    """log Σ weights·e^logs over the first axis, for weights that sum to one; exact also near zero."""
    mean = NUMPY.logsumexp(logs + log_weights, axis=0)
    if np.any(small := np.abs(mean) < 1e-4):
        rest = (np.exp(log_weights) * np.expm1(np.minimum(logs - mean, 700))).sum(axis=0)
        return np.where(small, mean + np.log1p(rest), mean)
    return mean


@quiet
def expect(posterior: Posterior, terms_of: TermsOf, loss: MeanLoss, can_diverge: bool) -> Average:
    seen: dict[int, tuple[Array, Array | None]] = {}

    def terms(source: Posterior) -> tuple[Array, Array | None]:
        if id(source) not in seen:
            logs, signs = terms_of(source)
            seen[id(source)] = np.where(np.isnan(logs), np.inf, logs), signs
        return seen[id(source)]

    gain = loss.gain(terms(posterior)[0], posterior.weights)
    verdict = _judge(posterior, lambda source: terms(source)[0], gain, can_diverge)
    if verdict.trouble == "infinite":
        logs, signs = terms(verdict.posterior)
        return Average(np.inf, 1.0 if signs is None else float(signs[np.argmax(logs)]), np.inf, "infinite")
    if verdict.cut == -np.inf:  # only zeros would be left: the term is a rare event, and all of it counts
        verdict = verdict._replace(cut=np.inf)

    def compute(source: Posterior) -> tuple[Average, Array]:
        logs, signs = terms(source)
        kept = (logs <= verdict.cut) & (logs < np.inf)
        kept_weight = source.weights[kept].sum()
        size = float(log_average(logs[kept], source.log_weights[kept] - np.log(kept_weight)))
        if size == -np.inf:
            return Average(size, 1.0, 0.0), np.zeros(len(logs))
        influence = np.where(kept, np.expm1(np.minimum(logs - size, 700)), 0.0)
        if signs is None:
            return Average(size, 1.0, 1.0), gain * influence
        shares = np.where(kept, signs * (influence + 1), 0.0)
        net = float(source.average(shares) / kept_weight) or 1e-300
        return Average(size + np.log(abs(net)), float(np.sign(net)), 1 / abs(net)), shares

    # A lattice that stands in for sampled points need not give more digits than those would.
    wanted = ROUGH / 2 if posterior.sampled else TOLERANCE
    tolerance = np.inf if verdict.trouble else max(wanted, verdict.drift)
    average, influence, source = verdict.posterior.settle(compute, tolerance)
    error = source.error(influence)
    trouble = verdict.trouble or ("rough" if not source.sampled and error > ROUGH else "")
    return average._replace(error=average.error * (error + verdict.drift) / gain, trouble=trouble)


def _judge(posterior: Posterior, logs_of: Callable[[Posterior], Array], gain: float, can_diverge: bool) -> _Verdict:
    logs = logs_of(posterior)
    if isinstance(posterior, Lattice):
        return _on_lattice(posterior, logs_of, gain, can_diverge)
    if isinstance(posterior, Scrambled):
        return _on_points(posterior, logs_of, gain, can_diverge)
    if not isinstance(posterior, Draws):
        return _Verdict(posterior, trouble="infinite" if (logs == np.inf).any() else "")
    if logs.max() == -np.inf or gain * np.expm1(-log_average(logs - logs.max(), posterior.log_weights)) < 2:
        return _Verdict(posterior)
    cut, trouble = np.inf, "draws"
    if posterior.referee is None:
        if (logs == np.inf).any():
            return _Verdict(posterior, trouble="infinite")
        top = np.sort(logs)[-int(min(3 * len(logs) ** 0.5, len(logs) / 5)) - 2 :]
        unseen = np.mean(top[1:] - top[0]) > 0.8  # Hill's estimate of the tail index; the mean ends at 1
    else:
        verdict = _judge(posterior.referee, logs_of, gain, can_diverge)
        if verdict.trouble == "infinite":
            return verdict
        cut, lattice = verdict.cut, verdict.posterior
        trouble = "draws" if verdict.trouble or lattice.sampled else "draws only"
        unseen = verdict.trouble or _top_share(logs_of(lattice), lattice.log_weights, cut, 1 / len(logs)) > 0.25
    ruled = unseen or _top_share(logs, posterior.log_weights, cut, min(5.5 / len(logs), 0.02)) > 0.5
    return _Verdict(posterior, cut if (logs <= cut).any() else np.inf, trouble=trouble if ruled else "")


def _top_share(logs: Array, log_weights: Array, cut: float, probability: float) -> float:
    """The share of an average that comes from the largest terms, of this total probability."""
    order = np.argsort(-logs)[np.count_nonzero((logs > cut) | (logs == np.inf)) :]
    parts = logs[order] - logs[order].max(initial=-np.inf) + log_weights[order]
    parts = np.exp(parts - parts.max(initial=-np.inf))
    return float(parts[np.cumsum(np.exp(log_weights[order])) <= probability].sum() / parts.sum())


class _Tail(NamedTuple):
    """The largest log terms, from the top down, as far as a cut is allowed."""

    logs: Array
    weights: Array
    drifts: Array
    """How steady the average is at a cut there."""
    means: Array
    """The log of that average, up to a constant."""
    median: float
    """Of all the log terms."""


def _tail_of(posterior: Posterior, all_logs: Array, gain: float) -> _Tail:
    median, least = step_quantiles(all_logs, posterior.weights, np.array([0.5, 1 - 2 * NEGLIGIBLE]))
    top = np.flatnonzero(all_logs >= least)
    top = top[np.lexsort((posterior.weights[top], -all_logs[top]))]  # of equal terms, the lightest is the farthest out
    dropped = np.cumsum(posterior.weights[top]) - posterior.weights[top]
    top, dropped = top[dropped <= NEGLIGIBLE], dropped[dropped <= NEGLIGIBLE]
    relative = all_logs - (median if np.isfinite(median) else 0)
    parts, weights = relative + posterior.log_weights, posterior.weights[top]
    rest = NUMPY.logsumexp(np.delete(parts, top), axis=0) if len(top) < len(parts) else -np.inf
    means = np.logaddexp.accumulate(np.append(rest, parts[top][::-1]))[:0:-1] - np.log1p(-dropped)
    drifts = np.cumsum(weights) * gain * np.abs(np.expm1(relative[top] - means))
    drifts[relative[top] > _SWAMPING] = 1e300  # one such term is the whole average, so nothing has converged
    drifts[np.isnan(drifts)] = TOLERANCE / 10  # only zeros are left
    return _Tail(all_logs[top], weights, drifts, means, float(median))


def _on_points(points: Scrambled, logs_of: Callable[[Posterior], Array], gain: float, can_diverge: bool) -> _Verdict:
    """The same rule as on a lattice, at the cuts beyond which there are enough points to tell the probability."""
    logs = logs_of(points)
    if logs.max() == -np.inf or gain * np.expm1(-log_average(logs - logs.max(), points.log_weights)) < 100:
        return _Verdict(points)
    if points.weights[logs == np.inf].sum() > NEGLIGIBLE:
        return _Verdict(points, trouble="infinite")
    logs, beyond, drifts, _, median = _tail_of(points, logs, gain)
    known = (np.cumsum(beyond) ** 2 > 4 * np.cumsum(beyond**2)) & (np.cumsum(beyond) > 1e-9)
    settled = (known & (logs < np.inf) & (drifts < STEADY)).any()
    farthest, more = logs[np.argmax(known)], points
    if not settled and len(points.weights) < _ENOUGH_FOR_A_TAIL:
        more = points.denser(len(points.weights) + 1)
    elif points.growth and gain * np.expm1(farthest - median) > 100:
        # Few points may happen to miss a heavy tail. They then look steady, and understate their own error.
        more = points.denser(points.growth.worth * 9 // 10)
    if more is not points:
        return _on_points(more, logs_of, gain, can_diverge)
    known[-1] = True
    cuts = np.flatnonzero(known & (logs < np.inf))
    best = cuts[np.argmin(drifts[cuts])]
    # An average that is plainly settling may run out of points before it is steady. Its drift joins its error.
    if drifts[best] < STEADY or drifts[best] < min(10 * STEADY, drifts[cuts[-1]] / 2):
        return _Verdict(points, float(logs[best]), float(drifts[best]))
    rising = drifts[cuts[0]] > 3 * drifts[cuts[-1]] or drifts[best] > 1e100
    # A lattice sees much farther. With three parameters it is slow, so it is asked only in doubt.
    if (len(points.p.logs) - len(points.p.exact) < 3 or not rising) and points.referee is not None:
        return _judge(points.referee, logs_of, gain, can_diverge)
    return _Verdict(points, drift=float(drifts[best]), trouble="infinite" if rising and can_diverge else "tail")


def _on_lattice(lattice: Lattice, logs_of: Callable[[Posterior], Array], gain: float, can_diverge: bool) -> _Verdict:
    logs, floor = logs_of(lattice), lattice.least_probability
    if logs.max() == -np.inf or floor * gain * np.expm1(logs.max() - logs[np.argmax(lattice.weights)]) < 1e-7:
        return _Verdict(lattice)  # even the largest term is too small to matter out there
    if lattice.weights[logs == np.inf].sum() > NEGLIGIBLE:
        return _Verdict(lattice, trouble="infinite")
    logs, weights, drifts, means, _ = _tail_of(lattice, logs, gain)
    reach = np.cumsum(weights)
    nearer = np.minimum(np.searchsorted(reach, reach ** (2 / 3)), len(means) - 1)
    growth = gain * (means - means[nearer])
    drifts = np.where(growth > _STILL_GROWING, np.maximum(drifts, STEADY * growth / _STILL_GROWING), drifts)
    cuts = np.flatnonzero((reach >= floor) & (logs < np.inf))
    drifts = drifts[cuts]
    best = int(np.argmin(drifts))
    drift, falling = float(drifts[best]), reach[cuts[best]] < 1e3 * max(floor, reach[cuts[0]])
    steady = _Verdict(lattice, float(logs[cuts[best]]), drift)
    if drift < (TOLERANCE / 5 if falling else STEADY):
        return steady
    if logs[0] < np.inf and lattice.depth < DEEP:
        # The mass may lie beyond this lattice. A coarse look tells whether a fine one is worth making.
        far = lattice.deeper(coarse=True)
        if far and (drift < STEADY or _on_lattice(far, logs_of, gain, True).trouble != "infinite"):
            if deep := lattice.deeper(coarse=False):
                return _on_lattice(deep, logs_of, gain, can_diverge)
            if drift >= STEADY:
                return _Verdict(lattice, drift=drift, trouble="tail")
    if drift < STEADY:
        return steady
    return _Verdict(lattice, drift=drift, trouble="infinite" if can_diverge else "tail")
