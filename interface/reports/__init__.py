"""One self-contained HTML page about a fit."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from lifezoo.inference.checks.ranking import Ranking, rank
from lifezoo.inference.decisions.losses import AbsoluteError, Loss, SquaredError, as_loss, several
from lifezoo.inference.fit import Fit
from lifezoo.inference.predictive.targets import FailuresBy, Future, Next, Question, RecordsIn, Removed, Target
from lifezoo.inference.quantities import Reliability
from lifezoo.inference.views import usual_condition
from lifezoo.models.basics.errors import LifezooError, held_back
from lifezoo.models.basics.files import PathLike, writable, write_text
from lifezoo.models.samples.conditions import Condition
from lifezoo.models.samples.sample import Sample
from lifezoo.models.schemes import Complete
from lifezoo.models.schemes.records import Records
from lifezoo.reports.answer import answer, doubts, each_cause, heading, trust, what_was_read
from lifezoo.reports.details import data_table, model_and_priors, pictures, versions
from lifezoo.reports.page import Advise, bullets, or_reason, page, paragraphs, picture
from lifezoo.results import cells, footnotes, html_table, lines, profile_cells, tested, usual_quantities

__all__ = ["report", "report_page"]

_RIVALS = ("weibull", "lognormal", "log-logistic", "gamma", "inverse-weibull", "exponential")
_SIGNED_RIVALS = ("normal", "logistic", "gumbel", "smallest-extreme", "gev")


def report(
    fit: Fit,
    path: PathLike,
    quantities: Iterable[Question] | None = None,
    losses: Iterable[Loss] | None = None,
    targets: Iterable[Target] | None = None,
    *,
    prob: float = 0.95,
    title: str | None = None,
    notes: Iterable[str] = (),
    at: Mapping[str, Condition] | None = None,
) -> None:
    """Write one self-contained HTML page: the answer in words, how far to trust it, and then the details.

    Parameters
    ----------
    fit : Fit
        A Bayesian fit.
    path : path
        The file to write.
    quantities : list, optional
        By default the parameters, and the B10 and median lives. Any `lz.Reliability` also enters the answer in words.
    losses : list, optional
        By default those that give the mean and the median.
    targets : list, optional
        They enter the answer in words. By default a table has the sample's next unobserved value, and a new unit.
    prob : float
        The probability that an interval holds.
    title : str, optional
        The page's heading.
    notes : list of str
        Sentences to list with the warnings.
    at : dict, optional
        For a regression, the condition of use: by default, the tested one with the most failures.

    Examples
    --------
    >>> fit = lz.fit(lz.Model(lz.Weibull, lz.TypeII(10).observe([31, 45, 72, 90, 104])), "auto")
    >>> lz.report(fit, "report.html", [lz.Percentile(10), lz.Reliability(50)], title="Pump test")
    """
    if not isinstance(fit, Fit):
        raise LifezooError(f"report takes the result of lz.fit, then a path, but got a {type(fit).__name__}.")
    writable(path)
    write_text(path, report_page(fit, quantities, losses, targets, prob, title, notes, at))


def report_page(
    fit: Fit,
    quantities: Iterable[Question] | None,
    losses: Iterable[Loss] | None,
    targets: Iterable[Target] | None,
    prob: float,
    title: str | None,
    notes: Iterable[str],
    at: Mapping[str, Condition] | None,
    advise: Advise = str,
) -> str:
    model, sample = fit.model, fit.model.sample
    chosen = [SquaredError(), AbsoluteError()] if losses is None else list(map(as_loss, several(losses)))
    items = usual_quantities(model) if quantities is None else several(quantities)
    condition = usual_condition(model) if at is None else at
    view = fit if condition is None else fit.at(**condition)
    wanted = usual_targets(view.model.sample) if targets is None else several(targets)
    wanted = [] if targets is None and sample.of_repairs and not view.model.sample.size else wanted
    with held_back() as warned:
        estimates, predictions = lines(fit, items, chosen, prob, condition), lines(view, wanted, chosen, prob)
        (test, verdict), ranking = tested(fit), _ranking(fit, condition)
        asked = [item for item in items if isinstance(item, Reliability)]
        sentences = list(answer(view, asked, [] if targets is None else wanted, prob))
        draw = fit.plot if "trials" in sample.data else partial(fit.plot, prob=prob, at=at)
        lead = picture("The data, and the Bayesian fit that gives the answer", draw, advise, "lead")
        causes, judgement = list(each_cause(view, prob)), list(trust(fit, view, verdict, ranking))
        figures = pictures(fit, view, at, wanted, prob, advise)
    footnote, warned = footnotes([*estimates, *predictions], warned)
    against = list(doubts(fit, view, test, verdict))
    where = paragraphs(*(f"{name.capitalize()}: {text}" for name, text in view.core.rows if name != "extrapolation"))
    tables = (html_table(cells(found, prob, None, calls=True)) for found in (estimates, predictions) if found)
    classical = partial(profile_cells, model, items, prob, condition, None)
    sections = {
        "The answer": paragraphs(
            what_was_read(fit), "These are the Bayesian fit's medians, under the priors listed below."
        )
        + paragraphs(*map(advise, sentences), kind="answer")
        + bullets(map(advise, [*against, *notes, *warned]), "warnings")
        + lead,
        "Each cause": where + paragraphs(*causes) if causes else "",
        "How far to trust it": bullets(advise(text) for text in judgement if text not in against),
        "Maximum likelihood": paragraphs("The same model without the priors, for comparison with the answer.")
        + where
        + or_reason(lambda: html_table(classical()), "Not shown", advise),
        "Other families": "" if ranking is None else _ranking_table(ranking, advise),
        "Bayes estimates and predictions": where + "".join(tables) + paragraphs(*footnote, kind="small"),
        "Model and priors": model_and_priors(fit),
        "Checks": paragraphs(f"Method: {fit.method}.")
        + fit.diagnostics._repr_html_()
        + (test._repr_html_() if test else ""),
        "More pictures of the Bayesian fit": figures,
        "Data": replace(sample, notes=())._repr_html_() + data_table(sample),
        "Versions and seed": versions(fit),
    }
    return page(title or heading(fit), sections)


def _ranking(fit: Fit, at: Mapping[str, Condition] | None) -> Ranking | None:
    """The fit's family among the common ones. Causes, mixtures and known values have no such rivals."""
    model, family = fit.model, fit.model.mapping.family
    if fit.core.parent or model.is_mixture or model.known or family.cause_names or model.sample.failures < 2:
        return None
    rivals = _SIGNED_RIVALS if family.axis.signed else _RIVALS
    try:
        with held_back():  # what is said of another family's MLE does not touch the answer
            return rank(model.sample, [family, *rivals], formula=model.formula, at=at)
    except LifezooError:
        return None


def _ranking_table(ranking: Ranking, advise: Advise) -> str:
    about = "Each family by maximum likelihood. A lower AIC is better; ± is the standard error of the difference."
    failed = (f"{name}: {advise(reason)}" for name, reason in ranking["note"][ranking["aic"].isna()].items())
    return html_table(ranking.cells()) + paragraphs(about, *failed, kind="small")


def usual_targets(sample: Sample) -> list[Target]:
    """The first value that the experiment left unobserved, if there is one, and a new unit."""
    if sample.of_repairs:
        return [*[Next(1)] * (len(sample.parts) == 1), FailuresBy(float(f"{sample.marks[-1] / 4:.1g}"), further=True)]
    if isinstance(sample.scheme, Records):
        return [Next(1), RecordsIn(10), Future(Complete(1), 1)]
    stages = np.flatnonzero(sample.stages[1])
    for target in (Next(1), *([Removed(int(stages[-1]) + 1)] if len(stages) else [])):
        try:
            target.position(sample)
        except LifezooError:
            continue
        return [target, Future(Complete(1), 1)]
    return [Future(Complete(1), 1)]
