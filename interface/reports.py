"""One self-contained HTML page about a fit."""

import platform
from collections.abc import Callable, Iterable, Mapping
from html import escape
from importlib.metadata import version
from typing import Any

import numpy as np

from lifezoo import plots
from lifezoo._version import __version__
from lifezoo.inference.checks.goodness import goodness_of_fit
from lifezoo.inference.decisions.losses import AbsoluteError, Loss, SquaredError, as_loss, several
from lifezoo.inference.fit import Fit
from lifezoo.inference.predictive.targets import Future, Next, Question, Removed, Target
from lifezoo.inference.quantities import Percentile
from lifezoo.inference.views import usual_condition
from lifezoo.models.basics import validation
from lifezoo.models.basics.errors import LifezooError, held_back
from lifezoo.models.basics.files import PathLike, writable, write_text
from lifezoo.models.families.competing import Competing
from lifezoo.models.families.typed import Typed
from lifezoo.models.regression.family import Regression, base_of
from lifezoo.models.samples.conditions import Condition
from lifezoo.models.samples.sample import Sample
from lifezoo.models.schemes import Complete
from lifezoo.plots.style import embedded
from lifezoo.results import cells, html_table, lines, profile_cells

_ROWS = 2000
_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; max-width: 62rem; margin: 2rem auto; padding: 0 1rem; color: #222 }
h2 { border-bottom: 1px solid #ccc; margin-top: 2rem } table { border-collapse: collapse; margin: .5rem 0 }
th, td { padding: 2px 10px; border-bottom: 1px solid #eee; overflow-wrap: anywhere; vertical-align: top }
th { white-space: nowrap } .data { max-height: 22rem; overflow: auto; display: inline-block }
.warnings { background: #fff4e0; border-left: 4px solid #E69F00; padding: .5rem 2rem }
figure { display: inline-block; margin: .5rem .5rem 1rem 0; vertical-align: top; max-width: 48% }
figure.wide { max-width: 100% } figcaption { color: #555; font-size: 13px }
@media print { .data { max-height: none } }
"""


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
    """Write the data, model, diagnostics, estimates, predictions, plots, warnings, versions and seed.

    By default it estimates the parameters and the B10 and median lives, and predicts the sample's next
    unobserved value and a new unit. `notes` are listed with the warnings. For a regression, `at` is
    the condition of use; without it, the answers are for the tested condition with the most failures.
    """
    if not isinstance(fit, Fit):
        raise LifezooError(f"report takes the result of lz.fit, then a path, but got a {type(fit).__name__}.")
    writable(path)
    model, sample = fit.model, fit.model.sample
    chosen = [SquaredError(), AbsoluteError()] if losses is None else list(map(as_loss, several(losses)))
    items: list[Question] = [*model.free, Percentile(10), Percentile(50)] if quantities is None else several(quantities)
    condition = usual_condition(model) if at is None else at
    view = fit if condition is None else fit.at(**condition)
    wanted = usual_targets(view.model.sample) if targets is None else several(targets)
    with held_back() as warned:
        estimates, predictions = lines(fit, items, chosen, prob, condition), lines(view, wanted, chosen, prob)
        check = _or_reason(lambda: goodness_of_fit(fit)._repr_html_(), "No test of fit")
        figures = _figures(fit, view, at, wanted, prob)
    said = dict.fromkeys([*sample.notes, *notes, *fit.diagnostics.problems, *fit.notes, *warned])
    alerts = "".join(f"<li>{escape(text)}</li>" for text in said)
    priors = model.prior_rows() if fit.own_priors else [("all", "set in your own PyMC model")]
    law = (type(base_of(model.family)).__doc__ or "").strip().partition("\n")[0]
    law = f"{typed.kind} = {typed.text}" if isinstance(typed := base_of(model.family), Typed) else law
    formula = f"{model.family!r}: {law}"
    versions = [f"lifezoo {__version__}", f"Python {platform.python_version()}"]
    versions += [f"{name} {version(name)}" for name in ("pymc", "nutpie", "arviz", "numpy", "scipy")]
    where = "".join(f"<p>{escape(name.capitalize())}: {escape(text)}</p>" for name, text in view.core.rows)
    sections = {
        "Warnings": f'<ul class="warnings">{alerts}</ul>' if said else "<p>None.</p>",
        "Data": sample._repr_html_() + _data(sample),
        "Model and priors": f"<p>{escape(formula)}</p>" + html_table([["parameter", "prior"], *map(list, priors)]),
        "Diagnostics": f"<p>Method: {escape(fit.method)}.</p>{fit.diagnostics._repr_html_()}{check}",
        "Estimates": where + html_table(cells(estimates, prob, "quantity")) if estimates else "<p>None asked for.</p>",
        "Predictions": html_table(cells(predictions, prob, "target")) if predictions else "<p>None asked for.</p>",
        "Maximum likelihood": _or_reason(lambda: html_table(profile_cells(model, prob)), "Not shown"),
        "Plots": figures,
        "Versions and seed": f"<p>Seed {escape(str(fit.seed))}. {', '.join(versions)}.</p>",
    }
    heading = escape(title or f"{model.family!r} fit: {sample.tally}")
    body = "\n".join(f"<h2>{name}</h2>\n{content}" for name, content in sections.items())
    head = f'<meta charset="utf-8"><meta name="viewport" content="width=device-width"><title>{heading}</title>'
    page = f'<html lang="en"><head>{head}<style>{_STYLE}</style></head>\n<body><h1>{heading}</h1>\n{body}</body></html>'
    write_text(path, f"<!doctype html>\n{page}\n")


def usual_targets(sample: Sample) -> list[Target]:
    """The first value that the experiment left unobserved, if there is one, and a new unit."""
    stages = np.flatnonzero(sample.stages[1])
    for target in (Next(1), *([Removed(int(stages[-1]) + 1)] if len(stages) else [])):
        try:
            target.position(sample)
        except LifezooError:
            continue
        return [target, Future(Complete(1), 1)]
    return [Future(Complete(1), 1)]


def _or_reason(make: Callable[[], str], what: str) -> str:
    try:
        return make()
    except LifezooError as reason:
        return f"<p>{escape(what)}: {escape(str(reason))}</p>"


def _data(sample: Sample) -> str:
    rows, count = sample.rows, len(sample.units.low)
    extra = {name: sample.covariate(name) for name in sample.covariate_names}
    extra |= {} if sample.causes is None else {"cause": sample.causes}
    table = [["time", "state", "count", *extra]]
    numbers = [number for steps in sample.steps for number in range(1, len(steps.times) + 1)]
    for i in np.r_[np.lexsort((sample.units.high, sample.units.low)), count : len(rows.low)][:_ROWS]:
        low, high, entry = rows.low[i], rows.high[i], rows.entry[i]
        state = "failed" if low == high else "suspended" if high == np.inf else "failed in this span"
        state = state if i < count else f"{sample.scheme.noun} {numbers[i - count]}"
        time = f"{low:.12g}" if high in (low, np.inf) else f"{low:.12g} to {high:.12g}"
        facts = ("" if column[i] is None else validation.label(column[i]) for column in extra.values())
        table.append([time, state + (f", entered at {entry:.12g}" if entry else ""), f"{int(rows.count[i]):,}", *facts])
    hidden = len(rows.low) - len(table) + 1
    return f'<div class="data">{html_table(table)}</div>' + f"<p>{hidden:,} more rows are not listed.</p>" * bool(
        hidden
    )


def _figures(fit: Fit, view: Fit, at: Mapping[str, Condition] | None, targets: list[Target], prob: float) -> str:
    def figure(caption: str, draw: Callable[..., Any], *arguments: object, **options: object) -> str:
        def make() -> str:
            drawn = draw(*arguments, **options)
            wide = ' class="wide"' if drawn is drawn.figure else ""
            return f"<figure{wide}>{embedded(drawn.figure, caption)}<figcaption>{escape(caption)}</figcaption></figure>"

        return _or_reason(make, f"{caption} is not shown")

    stresses = fit.model.family.covariates[:4] if isinstance(fit.model.family, Regression) else []
    parts = [
        figure("What was observed", plots.scheme, fit),
        figure("Survival", plots.survival, fit, prob=prob, at=at),
        figure("Probability paper", plots.probability_paper, fit, prob=prob, at=at),
        *(figure(f"Life against {name}", plots.life_stress, fit, name, at, prob=prob) for name in stresses),
        figure("Cumulative incidence", plots.incidence, view, prob=prob)
        if isinstance(view.model.family, Competing)
        else "",
        figure("Hazard", plots.hazard, view, prob=prob),
        *(figure(f"Prediction of {target!r}", plots.predictive, view, target, prob=prob) for target in targets[:6]),
        figure("Prior against posterior", plots.prior_posterior, fit),
    ]
    return "\n".join(parts + ([] if fit.diagnostics.rhat is None else [figure("Chains", plots.trace, fit)]))
