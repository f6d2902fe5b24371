"""The opening of a report: the answer in words, and how far to trust it."""

from collections.abc import Iterator

from lifezoo.inference.checks.goodness import GoodnessOfFit
from lifezoo.inference.checks.ranking import Ranking
from lifezoo.inference.fit import Fit
from lifezoo.inference.predictive.targets import Next, TrialsToRecord
from lifezoo.inference.predictive.words import in_words
from lifezoo.inference.quantities import Percentile, Reliability
from lifezoo.inference.repair_rates import CumulativeHazard
from lifezoo.models.basics.display import amount, figure, joined
from lifezoo.models.samples.conditions import shown
from lifezoo.models.schemes.records import Records
from lifezoo.results import lower_bound, rounded, usual_levels


def what_was_read(fit: Fit) -> str:
    sample = fit.model.sample
    source = f", read from {sample.label}" if sample.label else ""
    return f"The data are {sample.tally}{source}. The model is {fit.model.family!r}."


def answer(view: Fit, reliabilities: list[Reliability], prob: float) -> Iterator[str]:
    """A sentence each for the B10 life, the median life, and the reliabilities that were asked for."""
    sample = view.model.sample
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


def _next_record(fit: Fit, prob: float) -> Iterator[str]:
    sample = fit.model.sample
    if not isinstance(sample.scheme, Records):
        return
    size, wait = fit.predict(Next(1)), fit.predict(TrialsToRecord())
    middle, span = rounded(float(size.ppf(0.5)), size.interval(prob))
    yield f"The next record will be about {f'{middle} {sample.unit}'.strip()} ({100 * prob:g}% interval {span})."
    median, low, high = (
        amount(float(count)) if count < 1e9 else "over a billion" for count in (wait.ppf(0.5), *wait.interval(prob))
    )
    yield (
        f"It is as likely as not to come within {median} more trials ({100 * prob:g}% interval {low} to {high}), and "
        f"comes within 10 with the probability {wait.cdf(10):.2g}."
    )
    if "trials" not in sample.data:
        yield "These records came without their trials, which say most about the wait. Keep them with trials=."


def trust(fit: Fit, view: Fit, test: GoodnessOfFit | None, ranking: Ranking | None) -> Iterator[str]:
    sample = fit.model.sample
    if sample.observed < 10:
        noun = "failures" if sample.of_lifetimes else "records" if sample.of_records else "values"
        yield f"With fewer than ten {noun}, the answers depend on the priors, which are listed below."
    if test is None:
        yield "The family could not be tested against these data."
    elif test.p_value < 0.05:
        yield f"The data speak against this model (test of fit, p = {test.p_value:.2g}), so do not rely on the answers."
    else:
        yield f"The test of fit finds no sign of misfit (p = {test.p_value:.2g})."
    if ranking is not None and ranking["aic"].count() > 1:
        yield ranking.verdict
    yield from (f"This is an extrapolation: {text}" for name, text in view.core.rows if name == "extrapolation")
    if not view.core.parent and len(sample.marks) and not sample.of_repairs:
        (first, last), unit = sample.marks[[0, -1]], (f" {sample.unit}" if sample.unit else "")
        lives = {in_words(item, sample): fit.core.law(item).ppf(0.5) for item in usual_levels(fit.model)}
        for side, edge, sign in (("before the first", first, -1), ("beyond the last", last, 1)):
            if names := [name for name, life in lives.items() if sign * (life - edge) > 0]:
                lies = f"{joined(names)} {'lie' if names[1:] else 'lies'} {side} observation"
                yield f"{lies}, {figure(edge, 4)}{unit}, where only the family supports an answer."
    yield f"The computation {'passed its checks' if fit.diagnostics.ok else 'FAILED its checks'}."
