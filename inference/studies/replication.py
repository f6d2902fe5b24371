"""Running replications. Each has its own random streams, so no result depends on who runs it or when."""

import re
import zlib
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from scipy.special import expit

from lifezoo.inference.answers import Answers
from lifezoo.inference.classical.mle import MLE, mle
from lifezoo.inference.comparisons.stress_strength import StressStrength, logit_reliability, reliability
from lifezoo.inference.decisions.estimate import Estimate
from lifezoo.inference.decisions.losses import Balanced, Loss, SquaredError
from lifezoo.inference.engines import fit_worth
from lifezoo.inference.fit import Fit
from lifezoo.inference.predictive.targets import Target
from lifezoo.inference.studies.columns import Columns, PairColumns, applies, of_parameters
from lifezoo.inference.studies.design import BATCH, Design
from lifezoo.inference.views import at_conditions
from lifezoo.models.basics.errors import LifezooError, held_back
from lifezoo.models.basics.host import one_thread
from lifezoo.models.joint_priors.completion import Priors
from lifezoo.models.joint_priors.draws import draw_prior
from lifezoo.models.model import Model
from lifezoo.models.numerics.arrays import Array, quiet
from lifezoo.models.regression.parameter_map import as_map
from lifezoo.models.samples.sample import Sample
from lifezoo.models.tree import Values

_WORTH = 1000
"""The independent draws that a replication by importance sampling is worth. Its error adds 0.1% to a risk."""
FIGURES = ("estimate", "error", "loss", "length", "covered", "failed", "unreliable")
_ESTIMATE, _ERROR, _LOSS, _LENGTH, _COVERED, _FAILED, _UNRELIABLE = range(len(FIGURES))


@dataclass
class Batch:
    scheme: int
    start: int
    values: Array
    """(replications, priors, items, estimators, FIGURES); NaN where there is no figure."""
    reasons: Counter[tuple[str, str]] = field(default_factory=Counter)
    """How many replications met each trouble, by (prior, message)."""


@quiet
def run_batch(design: Design, scheme: int, start: int) -> Batch:
    size = min(BATCH, design.reps - start)
    shape = size, len(design.priors), len(design.items), len(design.estimators), len(FIGURES)
    batch = Batch(scheme, start, np.full(shape, np.nan))
    batch.values[..., _UNRELIABLE] = 0
    # One thread: sums then come out the same, to the last digit, in any worker.
    with held_back(), one_thread():  # what warnings say is counted instead
        for offset in range(size):
            replication = _Replication(design, list(design.schemes)[scheme], start + offset)
            for label, values in zip(design.priors, batch.values[offset], strict=True):
                batch.reasons.update((label, reason) for reason in replication.score(label, values))
    return batch


class _Replication:
    def __init__(self, design: Design, scheme: str, number: int) -> None:
        self.design, self.scheme, self.number = design, scheme, number
        self._samples: list[Sample] = []
        self._mles: dict[object, MLE] = {}

    def _rng(self, *stream: int) -> np.random.Generator:
        key = (zlib.crc32(self.scheme.encode()), self.number, *stream)
        return np.random.default_rng(np.random.SeedSequence(self.design.seed, spawn_key=key))

    def _world(self, priors: tuple[Priors, ...]) -> tuple[list[Values], list[Model]]:
        """The true populations and the models of their samples. With a fixed truth, priors share samples."""
        design = self.design
        truths = [
            family.at(design.truths[i]).map(np.atleast_1d)
            if design.truths
            else draw_prior(family, priors[i], 1, self._rng(0, i))
            for i, family in enumerate(design.families)
        ]
        truths = [as_map(truth.owner).with_new_effects(truth, self._rng(5)) for truth in truths]
        if not self._samples or not design.truths:
            plans = enumerate(zip(design.schemes[self.scheme], truths, strict=True))
            self._samples = [scheme.trial(truth.take(0), self._rng(1, i)) for i, (scheme, truth) in plans]
        return truths, [Model(*parts) for parts in zip(design.families, self._samples, priors, strict=True)]

    def _truth(self, index: int, item: Any, truths: list[Values], model: Model) -> float:
        """A target is drawn from its law given the sample and the truth, which makes the two a joint draw."""
        sample = model.sample
        if model.mapping.formulas and not of_parameters(item):
            narrowing = at_conditions(model, truths[0], self.design.at or {})
            sample, truths = narrowing.model.sample, [narrowing.view(truths[0])]
        if item is None:
            value = expit(logit_reliability(self.design.system, truths)) if self.design.system else reliability(truths)
        elif isinstance(item, Target):
            value = item.draw(sample, truths[0], self._rng(2, index))
        else:
            value = item.given(sample).value(truths[0])
        if not np.isfinite(value[0]):
            raise LifezooError(f"The true value of {item!r} is not finite.")
        return float(value[0])

    def _mle(self, model: Model) -> MLE:
        key = model.sample, model.family, tuple(model.known.items())
        if key not in self._mles:
            self._mles[key] = mle(model)
        return self._mles[key]

    def score(self, label: str, values: Array) -> set[str]:
        """Fill in `values` (items, estimators, FIGURES) for one prior, and return what went wrong."""
        design, reasons = self.design, set()

        def attempt(action: Callable[..., Any], *arguments: Any) -> Any:
            try:
                return action(*arguments)
            except Exception as error:  # counted and shown; one bad sample must not end a long study
                reasons.add(str(error) if isinstance(error, LifezooError) else f"{type(error).__name__}: {error}")
                return None

        values[..., _FAILED] = 1
        if (world := attempt(self._world, design.priors[label])) is None:
            return reasons
        truths, models = world
        run: Callable[..., Fit] = partial(fit_worth, _WORTH, method=design.method, with_notes=False, **design.options)
        fits = attempt(
            lambda: [run(model, seed=self._rng(3, i)) for i, model in enumerate(models) if "bayes" in design.methods]
        )
        leaning = "mle" in design.methods or any(isinstance(loss, Balanced) for loss in design.losses)
        mles = attempt(lambda: [self._mle(model) for model in models if leaning])
        values, further = np.split(values, [len(design.losses) + 1], axis=1)
        bayes = (lambda: fits[0]) if fits else partial(run, models[0], seed=self._rng(3, 0))
        resampling = {"reps": design.bootstrap_reps, "seed": int(self._rng(4).integers(2**32))}
        columns: Columns | PairColumns = Columns(models[0], bayes, design.at, True, **resampling)
        if len(models) > 1:
            each = [Columns(m, partial(run, m, seed=self._rng(3, i)), None, True) for i, m in enumerate(models)]
            columns = PairColumns(each, design.system, resampling)
        if fits and not all(one.diagnostics.ok for one in fits):
            values[:, :-1, _UNRELIABLE] = 1
            reasons.add("The sampler's diagnostics failed. These replications are kept.")
        for one, classical in zip(fits or (), mles or (), strict=False):
            one.core.maximum = classical.core.maximum
        for index, (item, rows) in enumerate(zip(design.items.values(), values, strict=True)):
            if (truth := attempt(self._truth, index, item, truths, models[0])) is None:
                continue
            for results, losses, block in ((mles, (SquaredError(),), rows[-1:]), (fits, design.losses, rows[:-1])):
                if not results or (asked := attempt(_ask, results, item, design)) is None:
                    continue
                estimate_under, interval_of = asked
                if interval := attempt(interval_of, design.prob, design.kind):
                    block[:, _LENGTH], block[:, _COVERED] = (
                        interval[1] - interval[0],
                        interval[0] <= truth <= interval[1],
                    )
                for loss, row in zip(losses, block, strict=True):
                    if (estimate := attempt(estimate_under, loss)) is not None:
                        row[_FAILED] = interval is None
                        _record(row, estimate, truth, loss, rows[-1, _ESTIMATE])
                        reasons.update([estimate.note] if estimate.note else [])
            for (name, cost), row in zip(design.further, further[index], strict=True):
                if not applies(name, item):
                    continue
                if cost is None and (ends := attempt(columns.interval, name, item, design.prob, design.kind)):
                    row[_FAILED], row[_LENGTH], row[_COVERED] = 0, ends[1] - ends[0], ends[0] <= truth <= ends[1]
                elif cost is not None and (estimate := attempt(columns.estimate, name, item, cost)) is not None:
                    row[_FAILED] = 0
                    _record(row, estimate, truth, cost, rows[-1, _ESTIMATE])
                    reasons.update(
                        [re.sub(r": \S+ lies outside", ": it lies outside", estimate.note)] if estimate.note else []
                    )
        return reasons


def _ask(
    results: list[Answers], item: Any, design: Design
) -> tuple[Callable[[Loss], Estimate], Callable[[float, str], Any]]:
    if item is None:
        both = StressStrength(results, log2_size=12, system=design.system)
        return both.estimate, both.interval
    if results[0].model.mapping.formulas and not of_parameters(item):
        results = [results[0].at(**(design.at or {}))]
    if isinstance(results[0], Fit) or isinstance(item, Target):
        unknown = results[0].core.unknown(item)
        return unknown.estimate, unknown.interval
    return partial(results[0].estimate, item), partial(results[0].interval, item)


def _record(row: Array, estimate: Estimate, truth: float, loss: Loss, classical: float) -> None:
    row[_UNRELIABLE] = row[_UNRELIABLE] or not estimate.reliable
    if np.isfinite(estimate) and estimate.exists:
        value = float(estimate)
        row[_ESTIMATE], row[_ERROR] = value, value - truth
        row[_LOSS] = (
            loss(value, truth, classical if loss.weight else value)
            if isinstance(loss, Balanced)
            else loss(value, truth)
        )
