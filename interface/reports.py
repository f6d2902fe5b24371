"""One self-contained HTML page about a fit."""

import platform
from collections.abc import Callable, Iterable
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
from lifezoo.models.basics.errors import LifezooError, held_back
from lifezoo.models.basics.files import PathLike, writable, write_text
from lifezoo.models.samples.sample import Sample
from lifezoo.models.schemes import Complete
from lifezoo.plots.style import embedded
from lifezoo.results import cells, html_table, lines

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
) -> None:
    """Write the data, model, diagnostics, estimates, predictions, plots, warnings, versions and seed.

    By default it estimates the parameters and the B10 and median lives, and predicts the sample's next
    unobserved value and a new unit. `notes` are listed with the warnings.
    """
    if not isinstance(fit, Fit):
        raise LifezooError(f"report takes the result of lz.fit, then a path, but got a {type(fit).__name__}.")
    writable(path)
    model, sample = fit.model, fit.model.sample
    chosen = [SquaredError(), AbsoluteError()] if losses is None else list(map(as_loss, several(losses)))
    items: list[Question] = [*model.free, Percentile(10), Percentile(50)] if quantities is None else several(quantities)
    wanted = usual_targets(sample) if targets is None else several(targets)
    with held_back() as warned:
        estimates, predictions = lines(fit, items, chosen, prob), lines(fit, wanted, chosen, prob)
        check = _or_reason(lambda: goodness_of_fit(fit)._repr_html_(), "No test of fit")
        figures = _figures(fit, wanted, prob)
    said = dict.fromkeys([*sample.notes, *notes, *fit.diagnostics.problems, *fit.notes, *warned])
    alerts = "".join(f"<li>{escape(text)}</li>" for text in said)
    priors = model.prior_rows() if fit.own_priors else [("all", "set in your own PyMC model")]
    formula = f"{model.family!r}: {(type(model.family).__doc__ or '').strip()}"
    versions = [f"lifezoo {__version__}", f"Python {platform.python_version()}"]
    versions += [f"{name} {version(name)}" for name in ("pymc", "nutpie", "arviz", "numpy", "scipy")]
    sections = {
        "Warnings": f'<ul class="warnings">{alerts}</ul>' if said else "<p>None.</p>",
        "Data": sample._repr_html_() + _data(sample),
        "Model and priors": f"<p>{escape(formula)}</p>" + html_table([["parameter", "prior"], *map(list, priors)]),
        "Diagnostics": f"<p>Method: {escape(fit.method)}.</p>{fit.diagnostics._repr_html_()}{check}",
        "Estimates": html_table(cells(estimates, prob, "quantity")) if estimates else "<p>None asked for.</p>",
        "Predictions": html_table(cells(predictions, prob, "target")) if predictions else "<p>None asked for.</p>",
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
    units, rows = sample.units, [["time", "state", "count"]]
    for i in np.lexsort((units.high, units.low))[:_ROWS]:
        low, high, entry = units.low[i], units.high[i], units.entry[i]
        state = "failed" if low == high else "suspended" if high == np.inf else "failed in this span"
        time = f"{low:.12g}" if high in (low, np.inf) else f"{low:.12g} to {high:.12g}"
        rows.append([time, state + (f", entered at {entry:.12g}" if entry else ""), f"{int(units.count[i]):,}"])
    for steps in sample.steps:
        rows += [[f"{time:.12g}", f"{sample.scheme.noun} {i}", "1"] for i, time in enumerate(steps.times[:_ROWS], 1)]
    hidden = len(units.low) + sum(len(steps.times) for steps in sample.steps) - len(rows) + 1
    return f'<div class="data">{html_table(rows)}</div>' + (
        f"<p>{hidden:,} more rows are not listed.</p>" if hidden else ""
    )


def _figures(fit: Fit, targets: list[Target], prob: float) -> str:
    def figure(caption: str, draw: Callable[..., Any], *arguments: Any, **options: Any) -> str:
        def make() -> str:
            drawn = draw(fit, *arguments, **options)
            wide = ' class="wide"' if drawn is drawn.figure else ""
            return f"<figure{wide}>{embedded(drawn.figure, caption)}<figcaption>{escape(caption)}</figcaption></figure>"

        return _or_reason(make, f"{caption} is not shown")

    parts = [
        figure("What was observed", plots.scheme),
        figure("Survival", plots.survival, prob=prob),
        figure("Probability paper", plots.probability_paper, prob=prob),
        figure("Hazard", plots.hazard, prob=prob),
        *(figure(f"Prediction of {target!r}", plots.predictive, target, prob=prob) for target in targets[:6]),
        figure("Prior against posterior", plots.prior_posterior),
    ]
    return "\n".join(parts + ([] if fit.method == "quadrature" else [figure("Chains", plots.trace)]))
