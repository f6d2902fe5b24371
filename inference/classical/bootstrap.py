"""The parametric bootstrap: the sample's own experiment is run again at the estimate, and estimated again."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy.special import ndtri

from lifezoo.inference.core import Core
from lifezoo.inference.posterior import intervals
from lifezoo.inference.posterior.maximum import STEP, Maximum, maximise, polished
from lifezoo.inference.quantities import Quantity
from lifezoo.models.basics import validation
from lifezoo.models.basics.errors import LifezooError, NoMLEError, held_back, warn
from lifezoo.models.basics.parallel import in_parallel, job_count
from lifezoo.models.basics.progress import with_progress
from lifezoo.models.geometry.density import Density
from lifezoo.models.geometry.modes import FAR
from lifezoo.models.geometry.peaks import Geometry
from lifezoo.models.geometry.slopes import objective
from lifezoo.models.likelihood.folded import Stacked, fold
from lifezoo.models.model import Model
from lifezoo.models.numerics.arrays import Array, quiet
from lifezoo.models.numerics.optimise import Peak, climb, climb_own
from lifezoo.models.numerics.stencils import stencil
from lifezoo.models.samples.sample import Sample
from lifezoo.models.schemes.subsets import replicate
from lifezoo.models.tree import Values

Estimator: TypeAlias = Callable[[Model], Maximum]
_BATCH = 250
_DIFFERENCE = 1e-3


@dataclass(frozen=True)
class Replicates:
    """Those that have an estimate."""

    samples: list[Sample]
    p: Values
    """Arrays of the shape (replicates, 1 + 2·free): the estimate, and then the values around it, as in `Maximum`."""
    lost: int

    def report(self) -> None:
        if self.lost:
            warn(
                f"{self.lost:,} of {self.lost + len(self.samples):,} bootstrap replicates have no estimate, and are "
                "left out. The interval holds for samples that have one."
            )

    def part(self, index: object) -> Values:
        return self.p.map(lambda values: values[index].ravel())


def replicates(core: Core, estimator: Estimator, reps: int, seed: validation.Seed, n_jobs: int) -> Replicates:
    """They are kept, so that all intervals of one estimate share them. Each batch has its own random stream."""
    whole, reps = core.whole, validation.whole("reps", reps, least=20, most=10**6)
    key = reps, seed if seed is None or isinstance(seed, int | np.integer) else object()
    if key not in whole.resampled:
        rows = len(whole.model.sample.rows.low)
        validation.product("reps × rows", reps, rows, most=2 * 10**8, cure='Use fewer reps, or method="profile".')
        size = int(np.clip(200_000 // max(rows, 1) // (1 + len(whole.model.free)) ** 2, 1, _BATCH))
        sizes = np.diff([*range(0, reps, size), reps])
        streams = validation.generator(seed).spawn(len(sizes))
        tasks = [(whole.model, whole.maximum, estimator, *task) for task in zip(sizes, streams, strict=True)]
        work = in_parallel(_batch, tasks, job_count(n_jobs))
        batches = list(with_progress(work, "Bootstrap", len(sizes), not whole.silent))
        samples = [sample for found, _ in batches for sample in found]
        if len(samples) < reps / 2:
            raise NoMLEError(
                f"Only {len(samples):,} of {reps:,} bootstrap replicates have an estimate, so the bootstrap would "
                'mislead. Use method="profile", or the posterior.'
            )
        logs = {name: np.concatenate([found[name] for _, found in batches]) for name in batches[0][1]}
        whole.resampled = {key: Replicates(samples, Values(whole.model.family, logs), reps - len(samples))}
    return whole.resampled[key]


@quiet
def _batch(
    model: Model, maximum: Maximum, estimator: Estimator, size: int, rng: np.random.Generator
) -> tuple[list[Sample], dict[str, Array]]:
    truth, geometry = maximum.p.take(0), _for_any_sample(model, maximum) if estimator is maximise else None
    samples = [replicate(model.sample, truth, rng) for _ in range(size)]
    logs = {name: np.zeros((size, 1 + 2 * len(model.free))) for name in maximum.p.logs}
    done, undecided = np.zeros(size, bool), np.ones(size, bool)
    if geometry and maximum.geometry:
        done, points = _together(geometry, stacked := Stacked(model.mapping, samples), size)
        undecided = ~done
        if not maximum.geometry.density.limits:  # or else a maximum may lie on one
            for i, top in _followed(geometry, stacked, samples, points[:, 0], np.flatnonzero(undecided)):
                done[i], points[i] = True, top.point + STEP * np.vstack([0 * top.point, top.factor.T, -top.factor.T])
            undecided[:] = False
        found = geometry.density.values_at(points)
        logs = {name: found.logs[name].reshape(size, -1).copy() for name in logs}
    with held_back():
        for i in np.flatnonzero(undecided).tolist():  # the full search decides whether an estimate exists
            try:
                best = estimator(Model(model.family, samples[i], model.priors))
            except LifezooError:
                continue
            done[i] = True
            for name, values in logs.items():
                values[i] = np.r_[best.p.logs[name], best.around.logs[name]]
    return [sample for sample, kept in zip(samples, done, strict=True) if kept], {n: v[done] for n, v in logs.items()}


def _for_any_sample(model: Model, maximum: Maximum) -> Geometry | None:
    """The maximum in coordinates that do not depend on where this sample's values end, if there are such."""
    if not (geometry := maximum.geometry) or model.mapping.effects or not model.free:
        return None
    fenced, of_data = geometry.density, [limit for limit in geometry.density.limits if limit.from_data]
    if not of_data:
        return geometry
    if len(of_data) < len(fenced.limits) or not all(limit.loose for limit in of_data):
        return None
    # The likelihood vanishes at a loose limit, and so keeps a search inside by itself.
    density = Density(model.mapping, model.sample, fenced.folded, fenced.priors, ())
    start = density.point_at({name: float(maximum.p.log(name)[0]) for name in density.names}, np.zeros(density.size))
    peak = climb(objective(density, likelihood_only=True), start, 1e-4)
    return Geometry(density, peak) if peak.found and abs(peak.value - maximum.loglik) < 1e-4 else None


def _followed(
    geometry: Geometry, stacked: Stacked, samples: list[Sample], starts: Array, chosen: Array
) -> Iterator[tuple[int, Peak]]:
    """The peaks of those chosen samples that have one, however flat or far off. The others rise towards a limit."""
    density = geometry.density

    def log_likelihood(points: Array, owners: Array) -> Array:
        found = stacked.log_likelihood(density.values_at(points).map(lambda v: v[:, None]), chosen[owners])[:, 0]
        return np.where(found < np.inf, found, -np.inf)

    for i, peak in zip(chosen, climb_own(log_likelihood, starts[chosen], geometry.peak.factor, FAR), strict=True):
        if peak.found and (top := polished(Geometry(density.with_terms(fold(samples[i], density.mapping)), peak))):
            yield i, top.peak


def _together(geometry: Geometry, stacked: Stacked, size: int) -> tuple[Array, Array]:
    """Newton's method on all samples at once: which ones converged, and their points with those around them."""
    peak, density = geometry.peak, geometry.density
    differences = stencil(density.size)
    x, roots = np.zeros((size, density.size)), np.zeros((size, density.size, density.size))
    done, going = np.zeros(size, bool), np.arange(size)

    def values_at(shifts: Array) -> Array:
        points = peak.point + (x[going, None] + shifts) @ peak.factor.T
        p = density.values_at(points)
        found = stacked.log_likelihood(p.map(lambda v: v.reshape(points.shape[:2])), going)
        return np.where(found < np.inf, found, -np.inf)

    for _ in range(25):
        values = values_at(_DIFFERENCE * differences.offsets)
        values = values - values[:, :1]
        going, values = going[(sound := np.isfinite(values).all(axis=1))], values[sound]
        curvature, axes = np.linalg.eigh(-differences.hessian(values) / _DIFFERENCE**2)
        root = axes / np.sqrt(np.maximum(np.abs(curvature), 1e-3))[:, None]
        move = np.einsum("bij,bkj,bk->bi", root, root, differences.gradient(values) / _DIFFERENCE)
        length = np.linalg.norm(move, axis=1)
        settled = (length < 1e-4) & (curvature.min(axis=1, initial=np.inf) > 1e-2)
        x[going[settled]] += move[settled]
        done[going[settled]], roots[going[settled]] = True, root[settled]
        going, move = going[~settled], (move / np.maximum(1, length / 3)[:, None])[~settled]
        if not len(going):
            break
        trials = move[:, None] * np.array([1, 0.4, 0.05])[:, None]
        x[going] += trials[np.arange(len(going)), values_at(trials).argmax(axis=1)]
    steps = STEP * roots.transpose(0, 2, 1)
    around = x[:, None] + np.concatenate([np.zeros((size, 1, density.size)), steps, -steps], axis=1)
    return done, peak.point + around @ peak.factor.T


@quiet
def bootstrap_interval(
    core: Core, found: Replicates, quantity: Quantity, prob: float, kind: str, method: str
) -> tuple[float, float]:
    links = quantity.link(core.from_whole(found.part(slice(None)))).reshape(len(found.samples), -1)
    own = np.r_[quantity.link(core.maximum.p), quantity.link(core.maximum.around)]
    ends = interval_from(quantity, with_errors(own[None]), with_errors(links), prob, kind, method)
    found.report()
    return ends


def with_errors(links: Array) -> tuple[Array, Array]:
    """Estimates and their standard errors, from rows that hold an estimate and then the values around it."""
    up, down = np.split(links[:, 1:], 2, axis=1)
    return links[:, 0], np.linalg.norm(up - down, axis=1) / (2 * STEP)


def interval_from(
    quantity: Quantity, own: tuple[Array, Array], replicated: tuple[Array, Array], prob: float, kind: str, method: str
) -> tuple[float, float]:
    """Percentiles of the replicates, or of their studentized errors on the link scale; or the estimate ± z·their sd."""
    (centre, error), (links, errors), levels = own, replicated, intervals.levels(prob, kind)
    if (studentized := method == "bootstrap-t") and error[0]:
        links = centre - error * (links - centre) / errors
    if np.isnan(links).any():
        cure = 'Use method="bootstrap-p", or a percentile.' if studentized else "Use a percentile."
        raise LifezooError(f"{quantity!r} is not finite in {np.isnan(links).sum():,} bootstrap replicates. {cure}")
    ends = quantity.from_link(quantiles(links, levels))
    if method == "bootstrap-normal":
        ends = quantity.from_link(centre) + ndtri(levels) * np.std(quantity.from_link(links), ddof=1)
        if ((ends < quantity.bounds[0]) & (levels > 0) | (ends > quantity.bounds[1]) & (levels < 1)).any():
            warn(f'The normal bootstrap interval of {quantity!r} goes beyond its possible values. Use "bootstrap-p".')
    low, high = np.where((levels > 0) & (levels < 1), ends, quantity.bounds)
    return float(low), float(high)


def quantiles(values: Array, levels: Array) -> Array:
    """The order statistic of rank (B + 1)·level, as is usual for B replicates. Infinite values stay what they are."""
    return np.sort(values)[np.clip(np.round((len(values) + 1) * levels).astype(int), 1, len(values)) - 1]
