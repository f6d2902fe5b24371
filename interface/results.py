"""The estimates and predictions of a fit, gathered once for the terminal, JSON, the report and the explorer."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from html import escape

import numpy as np

from lifezoo.inference.checks.goodness import GoodnessOfFit, goodness_of_fit
from lifezoo.inference.classical.mle import mle
from lifezoo.inference.decisions.estimate import Estimate, unannounced
from lifezoo.inference.decisions.losses import AbsoluteError, Loss
from lifezoo.inference.fit import Fit
from lifezoo.inference.predictive.targets import Question, Target
from lifezoo.inference.predictive.words import loss_in_words, with_unit
from lifezoo.inference.quantities import Percentile, Quantity, ReturnLevel
from lifezoo.inference.repair_rates import MTBF, CumulativeHazard
from lifezoo.models.basics.display import figure
from lifezoo.models.basics.errors import LifezooError, held_back
from lifezoo.models.geometry.conflict import Conflict
from lifezoo.models.model import Model
from lifezoo.models.samples.conditions import Condition
from lifezoo.models.schemes.records import Records


@dataclass(frozen=True)
class Line:
    label: str
    """The Python call, which is also the key in JSON."""
    name: str
    """The same in words."""
    median: Estimate
    interval: tuple[float, float]
    estimates: dict[Loss, Estimate]
    is_count: bool = False


def usual_quantities(model: Model) -> list[Question]:
    """A level that carries a prior is itself a parameter, and is listed once."""
    levels = usual_levels(model)
    stated = [level.belief for level in levels if isinstance(level, Quantity) and level.belief]
    return [*(name for name in model.free if getattr(name, "belief", None) not in stated), *levels]


def usual_levels(model: Model) -> list[Question]:
    """The B10 and median lives; or for records and extremes, the levels that are passed once in 10 and in 100."""
    sample, family = model.sample, model.mapping.family
    if sample.of_repairs:
        return [MTBF(float(sample.marks[-1])), CumulativeHazard(float(sample.marks[-1]))]
    if sample.of_lifetimes or not (isinstance(sample.scheme, Records) or family.of_extremes):
        return [Percentile(10), Percentile(50), *[Percentile(90)] * sample.axis.signed]
    lower = sample.scheme.dual if isinstance(sample.scheme, Records) else family.of_extremes == "minima"
    return [Percentile(50), ReturnLevel(10, lower), ReturnLevel(100, lower)]


def lines(
    fit: Fit, items: Iterable[Question], losses: list[Loss], prob: float, at: Mapping[str, Condition] | None = None
) -> list[Line]:
    """With `at`, all but a regression's own parameters are taken under that condition."""
    view, found = fit if at is None else fit.at(**at), []
    for item in items:
        unknown = (fit if item in fit.model.family.names else view).core.unknown(item)
        name = unknown.label if callable(item) else with_unit(item, view.model.family, view.model.sample)
        estimates = {loss: unknown.estimate(loss) for loss in losses}
        median = estimates.get(AbsoluteError()) or unannounced(unknown, AbsoluteError())
        found.append(
            Line(unknown.label, name, median, unknown.interval(prob), estimates, getattr(item, "is_count", False))
        )
    return found


def supported_digits(middle: float, ends: Iterable[float]) -> int:
    """Enough significant digits for two of the distance to the nearer end, and never fewer than two."""
    gaps = [abs(end - middle) for end in ends if 0 < abs(end - middle) < np.inf]
    if not gaps or not middle:
        return 4
    return int(np.clip(np.floor(np.log10(abs(middle))) - np.floor(np.log10(min(gaps))) + 2, 2, 12))


def rounded(middle: float, interval: tuple[float, float], digits: int | None = None) -> tuple[str, str]:
    """An estimate and its interval as text. By default they have as many digits as the interval supports."""
    numbers, fitted = (middle, *interval), digits is None
    digits = digits or supported_digits(middle, interval)
    # A reliability of 0.99997 is not shown as 1.
    nines = (int(-np.log10(1 - value)) + 2 for value in numbers if 0.99 < value < 1 - 1e-12 and interval[1] <= 1)
    digits, (small, large) = max([digits, *nines]), sorted(map(abs, interval))
    if fitted and small and 1e-4 <= large < 1e4 and (large < 10 * small or interval[0] < 0 < interval[1]):
        size = (abs(middle) or large) if interval[0] < 0 < interval[1] else small
        places = digits - 1 - int(np.floor(np.log10(size)))
        places = min(places, 3 - int(np.floor(np.log10(large)))) if interval[0] < 0 < interval[1] else places
        if places >= 0:  # ends of one size have the same decimals, and others the same significant digits
            return f"{middle:.{places}f}", " to ".join(f"{end:.{places}f}" for end in interval)
    return _significant(middle, digits), " to ".join(_significant(end, digits) for end in interval)


def _significant(value: float, digits: int) -> str:
    """With its trailing zeros, and never so few that a value below 1 is shown as 1."""
    if 0.9 < value < 1 - 1e-12 and float(f"{value:.{digits}g}") == 1:
        digits = int(-np.log10(1 - value)) + 2
    padded = f"{value:#.{digits}g}"
    return figure(value, digits) if "e" in padded or padded.endswith(".") or not 0 < abs(value) < 1e4 else padded


def cells(found: list[Line], prob: float, digits: int | None = 5, calls: bool = False) -> list[list[str]]:
    """A header and rows of text, with the median and the interval first. An unreliable estimate is starred."""
    others = [loss for loss in found[0].estimates if loss != AbsoluteError()]
    sampled = bool(digits) and any(e.mcse for line in found for e in (line.median, *line.estimates.values()))
    rows = [["", "Median", f"{100 * prob:g}% interval", *map(loss_in_words, others), *(["MCSE"] if sampled else [])]]
    for line in found:
        estimates, own = (
            [line.estimates[loss] for loss in others],
            digits or supported_digits(line.median, line.interval),
        )
        error = max((e.mcse for e in (line.median, *estimates) if e.reliable), default=np.nan)
        values = [
            (_significant(e, own) if np.isfinite(e) else "none") + ("*" if not e.reliable else "") for e in estimates
        ]
        if sampled:
            values.append(figure(error, 2))
        counts = figure(line.median, 9), " to ".join(figure(end, 9) for end in line.interval)
        rows.append([line.name, *(counts if line.is_count else rounded(line.median, line.interval, digits)), *values])
    labels = ["In Python", *("" if line.name.startswith(line.label) else line.label for line in found)]
    return [[*row, label] for row, label in zip(rows, labels, strict=True)] if calls else rows


STARRED = "* This estimate does not exist, or is ruled by the extreme tail of the posterior. Use the median."


def footnotes(found: Iterable[Line], warned: Iterable[str]) -> tuple[list[str], list[str]]:
    """The footnote of starred estimates, if there are any, and the warnings that it does not cover."""
    covered = {estimate.note for line in found for estimate in line.estimates.values()} - {""}
    return ([STARRED] if covered else []), [text for text in warned if text not in covered]


def lower_bound(fit: Fit, prob: float) -> str:
    """With at most one failure, the one thing that the data say. Otherwise nothing."""
    sample = fit.model.sample
    if sample.failures > 1 or not sample.size or not sample.of_lifetimes or sample.of_repairs:
        return ""
    bound = f"{figure(fit.interval(Percentile(10), prob, 'lower')[0], 4)} {sample.unit}".strip()
    return f"With {100 * prob:g}% probability the B10 life is at least {bound}. Upper limits rest on the prior."


def tested(fit: Fit) -> tuple[GoodnessOfFit | None, str]:
    """The test of fit of this model with its priors, if it can be made, and its verdict in a sentence."""
    try:
        test = goodness_of_fit(fit)
    except LifezooError as reason:
        return None, f"The fit was not tested. {reason}"
    if test.p_value >= 0.05:
        return test, f"The test of fit finds no sign of misfit (p = {test.p_value:.2g})."
    blame = " and its priors" if any(isinstance(note, Conflict) for note in fit.notes) else ""
    found = f"The data speak against this model{blame} (test of fit, p = {test.p_value:.2g})"
    return test, f"{found}, so do not rely on the answers."


def profile_cells(
    model: Model,
    items: Iterable[Question],
    prob: float,
    at: Mapping[str, Condition] | None = None,
    digits: int | None = 5,
) -> list[list[str]]:
    """The MLE of each quantity with its profile interval, as a header and rows of text."""
    rows = [["", "MLE", f"{100 * prob:g}% profile interval"]]
    with held_back():
        best = mle(model)
    for item in items:
        if isinstance(item, Target) or item in list(model.known):
            continue
        own = best if at is None or item in model.family.names else best.at(**at)
        with held_back():
            quantity, value = own.core.quantity(item), own.estimate(item)
        with held_back() as said:
            try:
                texts = rounded(value, own.interval(item, prob, method=own.best_method(item)), digits)
            except LifezooError:
                texts = figure(value, digits or 3), "none"
        ends = texts[1] + (" (Wald)" if own.core.latent else " (open)" if said else "")
        rows.append([with_unit(quantity, own.model.family, model.sample), texts[0], ends])
    return rows


def text_table(rows: list[list[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    aligned = ([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])] for row in rows)
    return "\n".join("  " + "  ".join(row) for row in aligned)


def html_table(rows: list[list[str]], padding: int = 10) -> str:
    """A cell that starts with a number stays on one line."""

    def cell(text: str, tag: str, side: str) -> str:
        whole = ";white-space:nowrap" if tag == "td" and side == "right" and text.lstrip("-")[:1].isdigit() else ""
        return f'<{tag} style="padding:1px {padding}px;text-align:{side}{whole}">{escape(text)}</{tag}>'

    def row(texts: list[str], tag: str) -> str:
        return f"<tr>{''.join(cell(text, tag, 'right' if i else 'left') for i, text in enumerate(texts))}</tr>"

    return f"<table>{row(rows[0], 'th')}{''.join(row(texts, 'td') for texts in rows[1:])}</table>"
