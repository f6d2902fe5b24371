"""The opening of a report: the answer in words, and how far to trust it."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from lifezoo.inference.checks.goodness import GoodnessOfFit
from lifezoo.inference.checks.ranking import Ranking
from lifezoo.inference.fit import Fit
from lifezoo.inference.predictive.targets import Next, Target, TrialsToRecord
from lifezoo.inference.predictive.words import in_words
from lifezoo.inference.quantities import Incidence, Percentile, Quantity, Reliability
from lifezoo.inference.repair_rates import CumulativeHazard
from lifezoo.models.basics.display import amount, figure, joined, plural
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.samples.conditions import shown
from lifezoo.models.schemes.records import Records
from lifezoo.results import lower_bound, rounded, usual_levels


def heading(fit: Fit) -> str:
    family = fit.model.mapping.family
    if not (causes := list(family.cause_names)):
        covariates = fit.model.mapping.covariates
        return f"{family!r} fit{f' by {joined(covariates)}' if covariates else ''}: {fit.model.sample.tally}"
    return f"Fit of the {len(causes)} causes {joined(causes)}: {fit.model.sample.tally}"


def what_was_read(fit: Fit) -> str:
    sample, family = fit.model.sample, fit.model.mapping.family
    source = f", read from {sample.label}" if sample.label else ""
    model = repr(fit.model.family)
    if family.cause_names and set(family.cause_names) == set(family.children):
        laws = joined([f"{part!r} for {cause}" for cause, part in family.children.items()])
        model = laws + (f", with {joined(formula)}" if (formula := fit.model.formula) else "")
    return f"The data are {sample.tally}{source}. The model is {model}."


def answer(view: Fit, reliabilities: list[Reliability], targets: list[Target], prob: float) -> Iterator[str]:
    """A sentence each for the B10 life, the median life, and the reliabilities and targets that were asked for."""
    whole = view.core.whole.model.sample
    sample = whole if whole.of_repairs else view.model.sample  # a new system has no repairs yet
    unit, lives = (f" {sample.unit}" if sample.unit else ""), sample.of_lifetimes
    where = f"At {shown(view.core.conditions)}: " if view.core.conditions else ""
    if not view.core.parent:
        yield lower_bound(view, prob)
    yield from _next_record(view, prob)
    for item in [*usual_levels(view.core.whole.model), *reliabilities]:
        law, name = view.core.law(item), in_words(item, sample)
        median, ends = float(law.ppf(0.5)), law.interval(prob)
        if isinstance(item, Reliability):
            middle, span = rounded(median, ends)
            yield f"{where}{name} is {middle} ({100 * prob:g}% interval {span})."
        elif median == float("inf") and isinstance(item, Percentile):
            yield f"{where}{name} is probably never reached: fewer than {item.percent:g}% of units can fail."
        else:
            middle, span = rounded(median, ends)
            meaning = ", by which 10% of units fail," if lives and item == Percentile(10) else ""
            measured = "" if isinstance(item, CumulativeHazard) else unit
            yield f"{where}{name}{meaning} is {middle}{measured} ({100 * prob:g}% interval {span})."
    for target in (each for each in targets if not (each == Next(1) and isinstance(sample.scheme, Records))):
        prediction = view.predict(target)
        median, ends = float(prediction.ppf(0.5)), prediction.interval(prob)
        if median == float("inf") and not target.is_count:
            yield f"{where}{in_words(target, sample)} probably never comes."
            continue
        if target.is_count:
            middle, span = _count(median), " to ".join(map(_count, ends))
        else:
            middle, span = rounded(median, ends)
            middle += unit
        yield f"{where}{in_words(target, sample)}: about {middle} ({100 * prob:g}% prediction interval {span})."


def each_cause(view: Fit, prob: float) -> Iterator[str]:
    """For each cause: its failures, its share by the last age seen, and the B10 life if it acted alone."""
    sample, whole = view.model.sample, view.core.whole.model.sample
    unit, last = f" {sample.unit}" if sample.unit else "", float(f"{whole.marks[-1]:.3g}")

    def estimate(fit: Fit, quantity: Quantity, times: float, measured: str) -> str:
        law = fit.core.law(quantity)
        low, median, high = times * law.ppf(np.array([1 - prob, 1, 1 + prob]) / 2)
        middle, span = rounded(median, (low, high))
        return f"{middle}{measured} ({100 * prob:g}% interval {span})"

    for cause in view.model.mapping.family.cause_names:
        seen = 0 if whole.causes is None else whole.rows.count[whole.causes == cause].sum()
        share = estimate(view, Incidence(cause, last), 100, "%")
        text = (
            f"The cause {cause} has {plural(seen, 'failure')}. By {figure(last)}{unit} it fails {share} of the units."
        )
        with suppress(LifezooError):  # causes that are not independent have no life of their own
            text += f" If it acted alone, the B10 life would be {estimate(view.cause(cause), Percentile(10), 1, unit)}."
        yield text


def _count(count: float) -> str:
    return amount(float(count)) if count < 1e9 else "over a billion"


def _next_record(fit: Fit, prob: float) -> Iterator[str]:
    sample = fit.model.sample
    if not isinstance(sample.scheme, Records):
        return
    size, wait = fit.predict(Next(1)), fit.predict(TrialsToRecord())
    middle, span = rounded(float(size.ppf(0.5)), size.interval(prob))
    yield f"The next record will be about {f'{middle} {sample.unit}'.strip()} ({100 * prob:g}% interval {span})."
    median, low, high = map(_count, (float(wait.ppf(0.5)), *wait.interval(prob)))
    yield (
        f"It is as likely as not to come within {median} more trials ({100 * prob:g}% interval {low} to {high}), and "
        f"comes within 10 with the probability {wait.cdf(10):.2g}."
    )
    if "trials" not in sample.data:
        yield "These records came without their trials, which say most about the wait. Keep them with trials=."


def doubts(fit: Fit, view: Fit, test: GoodnessOfFit | None, verdict: str) -> Iterator[str]:
    """Whatever undermines the answer."""
    if test is not None and test.p_value < 0.05:
        yield verdict
    if not fit.diagnostics.ok:
        yield "The computation FAILED its checks."
    yield from (*fit.diagnostics.problems, *fit.notes, *fit.model.sample.notes, fit.advice)
    yield from (f"This is an extrapolation: {text}" for name, text in view.core.rows if name == "extrapolation")


def trust(fit: Fit, view: Fit, verdict: str, ranking: Ranking | None) -> Iterator[str]:
    sample = fit.model.sample
    if sample.observed < 10:
        noun = "failures" if sample.of_lifetimes else "records" if sample.of_records else "values"
        yield f"With fewer than ten {noun}, the answers depend on the priors, which are listed below."
    yield verdict
    if ranking is not None and ranking["aic"].count() > 1:
        yield f"By maximum likelihood, without the priors behind the answer: {ranking.verdict}"
    if not view.core.parent and len(sample.marks) and not sample.of_repairs:
        (first, last), unit = sample.marks[[0, -1]], (f" {sample.unit}" if sample.unit else "")
        lives = {in_words(item, sample): fit.core.law(item).ppf(0.5) for item in usual_levels(fit.model)}
        sides = (
            ("before the first", "beyond the last")
            if sample.of_lifetimes
            else ("below the least", "above the greatest")
        )
        for side, edge, sign in zip(sides, (first, last), (-1, 1), strict=True):
            if names := [name for name, life in lives.items() if 0 < sign * (life - edge) < np.inf]:
                lies = f"{joined(names)} {'lie' if names[1:] else 'lies'} {side} observation"
                yield f"{lies}, {figure(edge, 4)}{unit}, where only the family supports an answer."
    yield f"The computation {'passed its checks' if fit.diagnostics.ok else 'FAILED its checks'}."
