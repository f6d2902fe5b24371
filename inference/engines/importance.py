"""Adaptive importance sampling on scrambled Sobol' points. It compiles nothing, and has no limit on the parameters.

Points are added until they are worth `EFFECTIVE` independent draws for a typical parameter, which takes far fewer than
that. A question that needs more gets more, from the same sequence, so its answer does not depend on what came before.
"""

from collections.abc import Iterator
from functools import cached_property, partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from lifezoo.inference.engines import quadrature
from lifezoo.inference.posterior.diagnostics import Diagnostics
from lifezoo.inference.posterior.scrambled import Growth, Scrambled
from lifezoo.inference.posterior.weighted import Posterior
from lifezoo.models.basics.errors import IntegrationError
from lifezoo.models.geometry.cloud import Cloud, Sampler
from lifezoo.models.model import Model
from lifezoo.models.numerics.arrays import NUMPY, Array, quiet
from lifezoo.models.numerics.sobol import BLOCK
from lifezoo.models.numerics.weights import effective_size, pareto_k

EFFECTIVE = 50_000
MAX_PARETO_K = 0.7
_FEWEST_BLOCKS, _MOST_BLOCKS = 16, 200
_MOST_VALUES = 4 * 10**7
"""Of points times parameters."""
_HEAVIEST = 30.0
"""No point should have more weight than so many of the independent draws that the points are to be worth."""
_MORE_ON_DEMAND = 8
"""A question may have this many times the points of the fit."""


class _Step(NamedTuple):
    """The next points: those from `start` to `stop` of some versions of the sequence."""

    versions: range
    start: int
    stop: int

    @property
    def total(self) -> int:
        """The points that there are after it."""
        return self.versions.stop * self.stop

    @property
    def numbers(self) -> Array:
        return np.add.outer(BLOCK * np.array(self.versions), np.arange(self.start, self.stop)).ravel()


def _steps(worth: int, size: int) -> Iterator[_Step]:
    """Each version doubles in length until it is whole, since it gains most from that. Then versions are added."""
    lengths = [length for length in 2 ** np.arange(7, 13) if _FEWEST_BLOCKS * length > worth / 4 or length == BLOCK]
    for start, stop in pairwise([0, *map(int, lengths)]):
        yield _Step(range(_FEWEST_BLOCKS), start, stop)
    made = _FEWEST_BLOCKS
    while (more := made * 3 // 2) <= min(_MOST_BLOCKS * worth / EFFECTIVE, _MOST_VALUES / BLOCK / size):
        yield _Step(range(made, more), 0, BLOCK)
        made = more


class _Ladder:
    """Ever larger clouds from one proposal. Each begins with the points of the one before."""

    def __init__(self, sampler: Sampler, seed: tuple[int, ...], worth: int) -> None:
        self.sampler, self.seed = sampler, seed
        self.steps = list(_steps(worth, sampler.geometry.density.size))
        self._added: list[Cloud] = []

    def cloud(self, rung: int) -> Cloud:
        self._added += [self.sampler.cloud(self.seed, *step) for step in self.steps[len(self._added) : rung + 1]]
        return Cloud.joined(self._added[: rung + 1])

    def rung_with(self, count: float) -> int:
        """The first that has so many points, or else the last."""
        return next((rung for rung, step in enumerate(self.steps) if step.total >= count), len(self.steps) - 1)

    def numbers(self, rung: int) -> Array:
        return np.concatenate([step.numbers for step in self.steps[: rung + 1]])


class _Start(NamedTuple):
    ladder: _Ladder
    rung: int
    posterior: Scrambled
    diagnostics: Diagnostics


class Weighing:
    """One run of the engine. It is made on first use, so a saved fit can have it again if a question needs more."""

    def __init__(self, model: Model, seed: int, worth: int | None = None) -> None:
        if model.is_mixture:
            raise IntegrationError('Importance sampling does not handle stick-breaking mixtures. Use method="nuts".')
        self.model, self.seed, self.worth = model, seed, worth or EFFECTIVE

    def __reduce__(self) -> tuple[object, ...]:
        return Weighing, (self.model, self.seed, self.worth)

    @cached_property
    @quiet
    def _start(self) -> _Start:
        """A point that far outweighs the rest shows where the proposal fell short, so up to two more learn from it."""
        sampler = self.model.survey.sampler
        for attempt in range(3):
            ladder = _Ladder(sampler, (self.seed, attempt), self.worth)
            # With up to two parameters points cost next to nothing, so the run does not stop early.
            rung = ladder.rung_with(self.worth) if sampler.geometry.density.size <= 2 else 0
            while True:
                cloud = ladder.cloud(rung)
                posterior = self._posterior(ladder, rung, cloud)
                worth, count = self._typical_worth(posterior), len(cloud.log_weights)
                for_heaviest = count * posterior.weights.max() * self.worth / _HEAVIEST
                wanted = max(count * self.worth / worth, for_heaviest)
                missed = attempt < 2 and for_heaviest > 1.5 * max(self.worth, count)
                if wanted <= count or missed or rung == len(ladder.steps) - 1 or wanted > 4 * ladder.steps[-1].total:
                    break
                rung = max(rung + 1, ladder.rung_with(min(wanted / 1.5, 4 * count)))
            if attempt == 2 or not (missed or worth < self.worth):
                break
            sampler = sampler.taught(cloud)
        return _Start(ladder, rung, posterior, self._diagnosed(cloud.log_weights, worth))

    def _typical_worth(self, posterior: Scrambled) -> float:
        """For the probability that a parameter lies below its mean, which is about as hard to get as its median."""
        names = self.model.survey.geometry.density.names
        logs = np.array([posterior.p.log(name) for name in names[:: 1 + len(names) // 12]])
        below = (logs <= posterior.average(logs)[:, None]).astype(float)
        if effective_size(posterior.log_weights) < 100:  # too few points count to measure their error
            return effective_size(posterior.log_weights)
        return float(1 / np.mean(1 / posterior.worths(below)))

    def _posterior(self, ladder: _Ladder, rung: int, cloud: Cloud) -> Scrambled:
        first = cloud.log_weights[: ladder.steps[0].total]
        kept = np.flatnonzero(cloud.log_weights > first.max() - 60)
        p = cloud.geometry.density.parameters(cloud.z[:, kept], cloud.cell[kept])
        referee = partial(quadrature.try_integrate, self.model)
        growth = Growth(self.worth, partial(self.beyond, ladder.steps[rung].total), ladder.sampler.was_hard)
        return Scrambled(p, cloud.log_weights[kept], ladder.numbers(rung)[kept], referee, growth)

    @quiet
    def beyond(self, count: int) -> Scrambled | None:
        """The posterior on the next cloud after that of so many points, unless that is too large."""
        ladder, rung = self._start.ladder, self._start.ladder.rung_with(count + 1)
        if not count < ladder.steps[rung].total <= _MORE_ON_DEMAND * ladder.steps[self._start.rung].total:
            return None
        return self._posterior(ladder, rung, ladder.cloud(rung))

    def _diagnosed(self, log_weights: Array, worth: float) -> Diagnostics:
        problems, k = [], pareto_k(log_weights)
        if worth < self.worth:
            problems.append(
                f"Importance sampling gave only {worth:,.0f} effective draws, of {self.worth:,} needed. "
                'Use method="nuts".'
            )
        # Weights that are all alike can have any k, and do no harm.
        if not k <= MAX_PARETO_K and np.exp(log_weights - log_weights.max()).sum() < self.worth / 50:
            problems.append(
                f"The importance weights have a long tail (Pareto k {k:.2f}, above {MAX_PARETO_K}), so part of the "
                'posterior may be missed. Use method="nuts".'
            )
        return Diagnostics(tuple(problems), ess=worth, nodes=len(log_weights), pareto_k=k)

    @property
    def posterior(self) -> Scrambled:
        return self._start.posterior

    @property
    def diagnostics(self) -> Diagnostics:
        return self._start.diagnostics

    @property
    def rough(self) -> Cloud:
        """A few thousand points that stand for the posterior."""
        cloud = self._start.ladder.cloud(0)
        return cloud.take(self._start.ladder.numbers(0) % BLOCK < BLOCK // _FEWEST_BLOCKS)

    @property
    def log_evidence(self) -> float:
        log_weights = self._start.ladder.cloud(self._start.rung).log_weights
        return float(NUMPY.logsumexp(log_weights, axis=0) - np.log(len(log_weights)))

    @quiet
    def resampled(self, size: int, rng: np.random.Generator) -> Cloud:
        """Equally weighted draws, by systematic resampling (Kitagawa 1996) from several times as many points.

        The points come in random order, but the repeats of each stay together, as in a chain that is stuck. So
        ArviZ's effective size and R-hat see how little a few heavy points are worth.
        """
        ladder, rung = self._start[:2]
        cloud = ladder.cloud(max(rung, ladder.rung_with(min(8 * size, _FEWEST_BLOCKS * BLOCK))))
        order = rng.permutation(len(cloud.log_weights))
        below = np.cumsum(np.exp(cloud.log_weights - cloud.log_weights.max())[order])
        evenly_spaced = (np.arange(size) + rng.random()) / size
        return cloud.take(order[np.searchsorted(below[:-1] / below[-1], evenly_spaced)])


def referee(model: Model) -> Posterior | None:
    """The best integral that can be had without a chain: by quadrature, or else by importance sampling."""
    if model.is_mixture or quadrature.dimensions(model) <= quadrature.MAX_DIMENSIONS:
        return quadrature.try_integrate(model)
    run = Weighing(model, 0)
    return run.posterior if run.diagnostics.ok else None
