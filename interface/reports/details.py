"""The later sections of a report: the model, the data, the other plots and the versions."""

import platform
from collections.abc import Callable, Mapping
from functools import partial
from importlib.metadata import version

import numpy as np

from lifezoo import plots
from lifezoo._version import __version__
from lifezoo.inference.fit import Fit
from lifezoo.inference.predictive.targets import Target
from lifezoo.inference.predictive.words import in_words
from lifezoo.inference.quantities import ReturnLevel
from lifezoo.models.basics import validation
from lifezoo.models.basics.display import amount, shortened
from lifezoo.models.samples.conditions import Condition
from lifezoo.models.samples.sample import Sample
from lifezoo.models.schemes.subsets import tested_conditions
from lifezoo.plots.populations import MOST_CONDITIONS
from lifezoo.plots.style import time_label
from lifezoo.reports.page import Advise, paragraphs, picture
from lifezoo.results import html_table, usual_levels

_ROWS = 2000


def model_and_priors(fit: Fit) -> str:
    priors = fit.model.prior_rows() if fit.own_priors else [("all", "set in your own PyMC model")]
    rows = [[name, shortened(prior)] for name, prior in priors]
    return paragraphs(f"{fit.model.family!r}: {fit.model.mapping.family.definition}") + html_table(
        [["Parameter", "Prior"], *rows]
    )


def versions(fit: Fit) -> str:
    used = [f"lifezoo {__version__}", f"Python {platform.python_version()}"]
    used += [f"{name} {version(name)}" for name in ("pymc", "nutpie", "arviz", "numpy", "scipy")]
    return paragraphs(f"Seed {fit.seed}. {', '.join(used)}.")


def data_table(sample: Sample) -> str:
    rows, count = sample.rows, len(sample.units.low)
    extra = {name: sample.covariate(name) for name in sample.covariate_names}
    extra |= {} if sample.causes is None else {"cause": sample.causes}
    table = [[time_label(sample), "state", "count", *extra]]
    numbers = [number for steps in sample.steps for number in range(1, len(steps.times) + 1)]
    for i in np.r_[np.lexsort((sample.units.high, sample.units.low)), count : len(rows.low)][:_ROWS]:
        low, high, entry = rows.low[i], rows.high[i], rows.entry[i]
        states = (
            ("failed", "suspended", "failed in this span") if sample.of_lifetimes else ("observed", "above", "within")
        )
        state = states[0 if low == high else 1 if high == np.inf else 2]
        state = state if rows.last[i] else "goes on in another row"
        state = state if i < count else f"{sample.scheme.noun} {numbers[i - count]}"
        time = f"{low:.12g}" if high in (low, np.inf) else f"{low:.12g} to {high:.12g}"
        facts = ("" if column[i] is None else validation.label(column[i]) for column in extra.values())
        if sample.of_repairs:
            state = "repair" if low == high else "end"
        elif rows.late[i]:
            state += f", entered at {entry:.12g}"
        if rows.cutoff[i] < np.inf:
            state += f", cutoff {rows.cutoff[i]:.12g}"
        table.append([time, state, amount(rows.count[i]), *facts])
    hidden = len(rows.low) - len(table) + 1
    return f'<div class="data">{html_table(table)}</div>' + (
        f"<p>{hidden:,} more rows are not listed.</p>" if hidden else ""
    )


def pictures(
    fit: Fit, view: Fit, at: Mapping[str, Condition] | None, targets: list[Target], prob: float, advise: Advise
) -> str:
    stresses = fit.model.mapping.fixed_covariates[:4]
    many = len(tested_conditions(fit.model.sample, fit.model.mapping.covariates)) > MOST_CONDITIONS
    drawings: dict[str, Callable[[], object]] = {
        "What was observed": partial(plots.scheme, fit),
        "Survival": partial(plots.survival, fit, prob=prob, at=view.core.conditions if many else at),
        **{f"Life against {name}": partial(plots.life_stress, fit, name, at, prob=prob) for name in stresses},
        "Hazard": partial(plots.hazard, view, prob=prob),
    }
    if fit.model.sample.of_repairs:
        drawings = {name: drawings[name] for name in ("What was observed", "Hazard")}
    elif fit.model.mapping.fixed_covariates:
        drawings["The residuals of all conditions"] = partial(plots.pp, fit)
    if fit.model.mapping.effects:
        drawings["Each group, alone and with the others"] = partial(plots.groups, fit, at=at, prob=prob)
    if levels := [item for item in usual_levels(view.model) if isinstance(item, ReturnLevel)]:
        drawings["Return levels"] = partial(plots.return_level, view, prob=prob, lower=levels[0].lower)
    if view.model.mapping.family.cause_names:
        drawings["Cumulative incidence"] = partial(plots.incidence, view, prob=prob)
    for target in targets[:6]:
        drawings[in_words(target, view.model.sample)] = partial(plots.predictive, view, target, prob=prob)
    drawings["Prior against posterior"] = partial(plots.prior_posterior, fit)
    if fit.diagnostics.rhat is not None:
        drawings["Chains"] = partial(plots.trace, fit)
    return "\n".join(picture(caption, draw, advise) for caption, draw in drawings.items())
