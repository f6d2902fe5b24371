"""Adaptive importance sampling on scrambled Sobol' points. It compiles nothing, and has no limit on the parameters.

Points are added until they are worth `EFFECTIVE` independent draws for a typical parameter, which takes far fewer than
that. A question that needs more gets more, from the same sequence, so its answer does not depend on what came before.
"""

from collections import deque
from collections.abc import Iterator
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from lifezoo.inference.engines import quadrature
from lifezoo.inference.engines.ladder import FEWEST_BLOCKS, Ladder
from lifezoo.inference.posterior.diagnostics import Diagnostics
from lifezoo.inference.posterior.scrambled import Growth, Scrambled
from lifezoo.inference.posterior.weighted import Posterior
from lifezoo.models.basics.errors import IntegrationError
from lifezoo.models.basics.host import one_thread
from lifezoo.models.basics.progress import with_progress
from lifezoo.models.geometry.cloud import Cloud
from lifezoo.models.geometry.sampler import Sampler
from lifezoo.models.geometry.survey import Survey
from lifezoo.models.model import Model
from lifezoo.models.numerics.arrays import NUMPY, quiet
from lifezoo.models.numerics.sobol import BLOCK
from lifezoo.models.numerics.weights import effective_size, pareto_k

EFFECTIVE = 50_000
MAX_PARETO_K = 0.7
_MOST_BLOCKS = 200
_HEAVIEST = 30.0
"""No point should have more weight than so many of the independent draws that the points are to be worth."""
_MORE_ON_DEMAND = 8
"""A question may have this many times the points of the fit, or whole blocks."""


class _Stage(NamedTuple):
    """A cloud that was tried."""

    ladder: Ladder
    rung: int
    worth: float
    """In independent draws, for a typical parameter."""
    wary: bool
    """Whether rare heavy points must be feared."""

    @property
    def points(self) -> int:
        return self.ladder.steps[self.rung].total


class Weighing:
    """One run of the engine. It is made on first use, so a saved fit can have it again if a question needs more."""

    def __init__(self, model: Model, seed: int, worth: int | None = None, progressbar: bool = False) -> None:
        if model.is_mixture:
            raise IntegrationError('Importance sampling does not handle stick-breaking mixtures. Use method="nuts".')
        self.model, self.seed, self.worth = model, seed, worth or EFFECTIVE
        self._progressbar = progressbar

    def __reduce__(self) -> tuple[object, ...]:
        return Weighing, (self.model, self.seed, self.worth)

    @cached_property
    @quiet
    @one_thread()
    def _last(self) -> _Stage:
        return deque(with_progress(self._stages(), "Importance sampling", shown=self._progressbar), maxlen=1).pop()

    def _stages(self) -> Iterator[_Stage]:
        """A point that far outweighs the rest shows where the proposal fell short, so up to two more learn from it."""
        survey = self.model.survey
        if self.worth < EFFECTIVE:
            survey = Survey(survey.mapping, survey.sample, survey.priors, hasty=True)
        sampler = survey.sampler
        for attempt in range(3):
            ladder, may_learn = self._ladder(sampler, attempt), attempt < 2 and sampler.can_learn
            first = ladder.log_weights(0)
            wary = bool(attempt or sampler.was_hard or effective_size(first) < 0.3 * len(first))
            # With up to two parameters points cost next to nothing, so the run does not stop early.
            rung = ladder.rung_with(self.worth) if sampler.geometry.density.size <= 2 else 0
            while True:
                posterior = self._posterior(ladder, rung, wary)
                stage = _Stage(ladder, rung, _typical_worth(posterior, sampler.geometry.density.names), wary)
                yield stage
                # The points that would be needed, for the error and for the heaviest of them to be light enough.
                for_error = stage.points * self.worth / stage.worth
                for_heaviest = stage.points * posterior.weights.max() * self.worth / _HEAVIEST
                wanted = max(for_error, for_heaviest)
                missed = may_learn and for_heaviest > 2.5 * max(self.worth, stage.points)
                out_of_reach = rung == len(ladder.steps) - 1 or wanted > 4 * ladder.steps[-1].total
                if wanted <= stage.points or missed or out_of_reach:
                    break
                rung = max(rung + 1, ladder.rung_with(min(wanted / 1.5, 4 * stage.points)))
            if not (missed or (may_learn and stage.worth < self.worth)):
                return
            sampler = ladder.sampler.taught(ladder.cloud(rung))

    def _ladder(self, sampler: Sampler, attempt: int) -> Ladder:
        """With the sampler's shortcut only if that holds on the first cloud."""
        sizes = self.worth / 4, _MOST_BLOCKS * self.worth / EFFECTIVE
        ladder = Ladder(sampler, (self.seed, attempt), *sizes)
        checked = sampler.checked(ladder.cloud(0))
        return ladder if checked is sampler else Ladder(checked, ladder.seed, *sizes)

    def _posterior(self, ladder: Ladder, rung: int, wary: bool) -> Scrambled:
        growth = Growth(self.worth, partial(self.beyond, ladder.steps[rung].total), wary)
        referee = None if self.model.mapping.effects else partial(quadrature.try_integrate, self.model)
        return Scrambled(*ladder.weighty(rung), referee, growth)

    @property
    @quiet
    def posterior(self) -> Scrambled:
        """It is not kept here: that cycle would keep a study's past posteriors in memory."""
        return self._posterior(self._last.ladder, self._last.rung, self._last.wary)

    @quiet
    @one_thread()
    def beyond(self, count: int) -> Scrambled | None:
        """The posterior on the next cloud after that of so many points, unless that is too large."""
        ladder, rung = self._last.ladder, self._last.ladder.rung_with(count + 1)
        most = max(_MORE_ON_DEMAND * self._last.points, 2 * FEWEST_BLOCKS * BLOCK)
        return self._posterior(ladder, rung, self._last.wary) if count < ladder.steps[rung].total <= most else None

    @cached_property
    @quiet
    def diagnostics(self) -> Diagnostics:
        ladder, rung, worth, _ = self._last
        log_weights = ladder.log_weights(rung)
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
    def rough(self) -> Cloud:
        """A few thousand points that stand for the posterior."""
        ladder = self._last.ladder
        return ladder.cloud(0).take(ladder.steps[0].numbers % BLOCK < BLOCK // FEWEST_BLOCKS)

    @property
    def log_evidence(self) -> float:
        log_weights = self._last.ladder.log_weights(self._last.rung)
        return float(NUMPY.logsumexp(log_weights, axis=0) - np.log(len(log_weights)))

    @quiet
    def resampled(self, size: int, rng: np.random.Generator) -> Cloud:
        """Equally weighted draws, from several times as many points."""
        ladder, rung = self._last[:2]
        return ladder.cloud(max(rung, ladder.rung_with(min(6 * size, EFFECTIVE)))).resampled(size, rng)


def _typical_worth(posterior: Scrambled, names: list[str]) -> float:
    """For the probability that a parameter lies below its mean, which is about as hard to get as its median."""
    if (size := float(1 / (posterior.weights @ posterior.weights))) < 100:  # too few count to measure their error
        return size
    logs = np.array([posterior.p.log(name) for name in names[:: 1 + len(names) // 12]])
    return posterior.worth((logs <= posterior.average(logs)[:, None]).astype(float))


def referee(model: Model) -> Posterior | None:
    """The best integral that can be had without a chain: by quadrature, or else by importance sampling."""
    if len(model.mapping.effects) > 1:
        return None
    if model.is_mixture or (quadrature.dimensions(model) <= quadrature.MAX_DIMENSIONS and not model.mapping.effects):
        return quadrature.try_integrate(model)
    run = Weighing(model, 0)
    return run.posterior if run.diagnostics.ok else None
