"""What each command does."""

import json
import math
import os
import re
import sys
from argparse import Namespace
from collections.abc import Iterable, Mapping
from contextlib import redirect_stdout
from dataclasses import asdict, replace
from pathlib import Path
from textwrap import fill

import numpy as np

from lifezoo import datasets, priors as P
from lifezoo._version import __version__
from lifezoo.cli import values
from lifezoo.cli.messages import READING, in_flags, name_or_number, printable
from lifezoo.inference.decisions.losses import AbsoluteError, Balanced, Entropy, Linex, SquaredError
from lifezoo.inference.engines import fit
from lifezoo.inference.fit import Fit
from lifezoo.inference.predictive.targets import Question, Removed
from lifezoo.inference.quantities import Hazard, Incidence, Reliability, ReturnLevel
from lifezoo.inference.views import at_conditions
from lifezoo.models.basics import validation
from lifezoo.models.basics.display import shortened
from lifezoo.models.basics.errors import LifezooError, held_back
from lifezoo.models.basics.files import expanded, writable, write_text
from lifezoo.models.builders.catalogue import BUILDERS
from lifezoo.models.builders.competing import Competing
from lifezoo.models.families.catalogue import FAMILIES
from lifezoo.models.joint_priors.statements import amended, stated
from lifezoo.models.model import Model
from lifezoo.models.numerics.arrays import quiet
from lifezoo.models.regression.checks import with_names_in
from lifezoo.models.regression.formula import formulas
from lifezoo.models.regression.parameter_map import as_map
from lifezoo.models.samples.conditions import Condition, NewGroup
from lifezoo.models.samples.sample import Sample
from lifezoo.models.tree import Family, Values
from lifezoo.reading import read
from lifezoo.reading.layouts import SCHEMES
from lifezoo.results import (
    Line,
    cells,
    footnotes,
    lines,
    lower_bound,
    profile_cells,
    tested,
    text_table,
    usual_levels,
    usual_quantities,
)

__all__ = ["LifezooError", "run_demo", "run_fit", "run_forecast", "run_list", "run_rank", "run_table"]


def run_list(_: Namespace) -> None:
    sections = {
        "Families (--family), with their parameters": {name: ", ".join(f.names) for name, f in FAMILIES.items()},
        'Builders, as in --family "threshold(weibull)"': {
            re.sub(r"(?<=.)([A-Z])", r"-\1", name).lower(): (builder.__doc__ or "")
            .partition("\n")[0]
            .partition(". ")[0]
            for name, builder in BUILDERS.items()
            if name != "Competing"
        },
        "Schemes (--scheme); states, removals, ranks and intervals are read from the columns": SCHEMES,
        "Data sets (--dataset)": {d.name: f"{d.description}. {d.credit}" for d in map(datasets.info, datasets.names())},
    }
    blocks = (
        "\n".join([title, *(f"  {name:<34}{text}" for name, text in rows.items())]) for title, rows in sections.items()
    )
    print("\n\n".join(blocks))


def run_demo(_: Namespace) -> None:
    model = Model("weibull", datasets.load("fluid-30kv-progressive"), {"shape": P.Gamma(2, 1), "rate": P.Gamma(1, 1)})
    print("Breakdown of an insulating fluid at 30 kV (log time minus 1.75), with 3 of 11 units withdrawn.")
    print("Sampling by NUTS.\n", flush=True)
    with held_back() as warned:
        result = fit(model, "nuts", seed=1)
        losses = [SquaredError(), AbsoluteError(), Linex(1), Entropy(1)]
        quantities: list[Question] = ["shape", "rate", Reliability(2), Hazard(2)]
        estimates = lines(result, quantities, [*losses, Balanced(SquaredError(), 0.5)], 0.95)
        predictions = lines(result, [Removed(5, k) for k in (1, 2, 3)], losses, 0.95)
    _print(result, estimates, predictions, 0.95, warned)


def _sample(options: Namespace, signed: bool) -> Sample:
    given = {name: value for name in READING if (value := getattr(options, name)) is not None}
    if "states" in given:
        given["states"] = values.states(given["states"])
    if "scheme" in given:
        given["scheme"] = values.scheme(given["scheme"])
    if "covariates" in given:
        names = (name.strip() for text in given["covariates"] for name in text.split(","))
        given["covariates"] = list(map(name_or_number, names))
    elif options.formula and (used := [name for each in formulas(options.formula) for name in each.covariates]):
        given["covariates"] = list(dict.fromkeys(used))
    if options.dataset is None:
        given |= {"signed": True} if signed else {}
        return read(sys.stdin.buffer if options.file == "-" else Path(options.file), **given)
    dataset = datasets.info(options.dataset)
    if not given or (len(dataset.columns) > 1 and given == {"scheme": "progressive"}):
        return dataset.sample
    if len(dataset.columns) > 1:
        raise LifezooError(f"The data set {dataset.name} has its own scheme. Leave out the reading options.")
    text = "\n".join(map(repr, next(iter(dataset.columns.values())).tolist()))
    return replace(read(text, **given), label=dataset.sample.label)


def _model(options: Namespace) -> Model:
    family, stated_limits = values.family(options.family or "weibull"), (options.range, options.support, options.where)
    if options.cdf is not None or options.pdf is not None:
        family = values.typed_family(options.cdf, options.pdf, *stated_limits)
    elif any(stated_limits):
        raise LifezooError("--range, --support and --where describe a family of your own, from --cdf or --pdf.")
    parts, use = list(map(values.prior, options.prior)), values.conditions(options.use)
    priors = [part for part in parts if isinstance(part, dict)]
    named = [name for prior in priors if len(prior) == 1 for name in prior]
    for name in named:
        if named.count(name) > 1 or family.partner(name) in named:
            raise LifezooError(f"--prior sets {name} twice, or also its other name. Give each parameter one prior.")
    sample = _sample(options, family.axis.signed)
    for note in sample.notes:
        print(f"lifezoo: warning: {in_flags(note)}", file=sys.stderr)
    if options.cause is not None:
        causes = sorted(set(sample.to_frame()["cause"].dropna()))
        if len(causes) < 2:
            raise LifezooError(f"--cause needs at least two causes, but the column holds {len(causes)}. Leave it out.")
        family = Competing(dict.fromkeys(causes, family), options.shared)
    elif options.shared:
        raise LifezooError("--shared names a parameter that several causes share, so it needs --cause.")
    sample = with_names_in(formulas(options.formula) if options.formula else (), sample)
    mapping = as_map(family, options.formula, sample.groups)
    joint: dict[str, object] = {}
    for prior in sorted(priors, key=len, reverse=True):  # recipes first, so that single priors amend them
        if use and not all(isinstance(name, str) for name in prior):  # a belief holds under the condition of use
            prior = {
                name.at(**{n: use[n] for n in use if n in mapping.fixed_covariates}): p for name, p in prior.items()
            }
        joint = amended(mapping, joint, stated(mapping, sample, prior))
    return Model(mapping, sample, [joint, *(part for part in parts if not isinstance(part, dict))])


def _condition_of_use(options: Namespace, model: Model) -> dict[str, Condition] | None:
    """The word "new" stands for a new group of a random effect, unless a group is called so."""
    grouping = {name for effect in model.mapping.effects for name in effect.covariates}
    new = {name for name in grouping if "new" not in set(model.sample.covariate(name))}
    given = values.conditions(options.use)
    return {name: NewGroup() if name in new and value == "new" else value for name, value in given.items()} or None


@quiet
def _any_values(model: Model) -> Values:
    """Enough to find which units ran under a condition, before there is a fit."""
    return model.mapping.derived(Values(model.family, dict.fromkeys(map(str, model.priors), np.full(1, -0.1))))


def _asked(options: Namespace) -> list[Question]:
    timed = [kind(time) for time in options.at for kind in (Reliability, Hazard)]
    return [*timed, *map(ReturnLevel, options.return_level)]


def run_fit(options: Namespace) -> None:
    outputs = [writable(path) for path in (options.report, options.save) if path is not None]
    if len(set(outputs) | {Path(os.path.realpath(expanded(options.file or "")))}) <= len(outputs):
        raise LifezooError("The data file, --report and --save must be three different files.")
    prob = validation.probability("--prob", options.prob)
    losses = list(map(values.loss, options.loss)) or [SquaredError(), AbsoluteError()]
    timed = _asked(options)
    with held_back() as warned, redirect_stdout(sys.stderr):
        model = _model(options)
        use = _condition_of_use(options, model)
        if use is None and model.mapping.formulas and (timed or options.predict):
            use = {}  # refused below, unless the formulas use no covariate
        own = model.sample if use is None else at_conditions(model, _any_values(model), use).model.sample
        targets = [values.target(text, own) for text in options.predict]
        for target in targets:  # before the wait for a sampler
            if not target.is_count:
                target.position(own)
        result = fit(
            model, options.method or "auto", seed=options.seed, progressbar=sys.stderr.isatty() and not options.json
        )
        quantities: list[Question] = [*model.free, *(usual_levels(model) if use else []), *timed]
        quantities += [Incidence(cause, time) for time in options.at for cause in model.mapping.family.cause_names]
        one_population = use is not None or not model.mapping.formulas
        if one_population and not options.json:
            quantities = list(dict.fromkeys([*usual_quantities(model), *quantities]))
        estimates, predictions = lines(result, quantities, losses, prob, use), lines(result, targets, losses, prob, use)
        where = [] if use is None else result.at(**use).core.rows
        classical = "" if options.json else _classical(model, quantities, prob, use)
        test, verdict = tested(result)
        if options.save is not None:
            from lifezoo.storage import save

            save(result, options.save)
        if options.report is not None:
            import matplotlib

            matplotlib.use("Agg")
            from lifezoo.reports import report_page

            listed = dict.fromkeys([*usual_quantities(model), *quantities])
            notes = footnotes([*estimates, *predictions], warned)[1]
            page = report_page(result, listed, losses, targets or None, prob, None, notes, use, in_flags)
            write_text(options.report, page)
    if options.json:
        document = _document(result, estimates, predictions, prob, warned) | _condition_keys(use, where)
        document["test_of_fit"] = {"p_value": test and test.p_value, "verdict": in_flags(verdict)}
        print(json.dumps(_finite(document), indent=2, allow_nan=False))
    else:
        _print(result, estimates, predictions, prob, warned, where, classical, verdict)


def run_table(options: Namespace) -> None:
    from lifezoo.tables import table

    with held_back() as warned, redirect_stdout(sys.stderr):
        use = _condition_of_use(options, model := _model(options))
        methods, intervals = (
            [name.strip() for name in text.split(",") if name.strip()] for text in (options.methods, options.intervals)
        )
        items: list[Question] = [*model.free, *_asked(options)]
        items += [values.target(text, model.sample) for text in options.predict]
        given = model if options.method is None else fit(model, options.method, seed=options.seed, progressbar=False)
        losses = list(map(values.loss, options.loss)) or None
        found = table(
            given,
            items,
            losses,
            methods,
            intervals,
            prob=options.prob,
            at=use,
            reps=options.reps,
            seed=options.seed,
            errors=options.errors,
        )
    for text in (text for text in warned if text not in model.sample.notes):
        print(f"lifezoo: warning: {in_flags(text)}", file=sys.stderr)
    text = {"text": found.__repr__, "csv": found.to_csv, "latex": found.to_latex}[options.format]()
    print("\n".join(map(printable, text.splitlines())))


def run_forecast(options: Namespace) -> None:
    picture = None if options.plot is None else writable(options.plot)
    if picture and (
        picture.suffix not in (".png", ".pdf", ".svg") or picture == Path(os.path.realpath(options.file or ""))
    ):
        raise LifezooError("--plot names a new file that ends in .png, .pdf or .svg.")
    lots = validation.vector("--shipments", [lot for lot in options.shipments.split(",") if lot.strip()])
    with held_back() as warned, redirect_stdout(sys.stderr):
        use = _condition_of_use(options, model := _model(options))
        result = fit(model, options.method or "auto", seed=options.seed, progressbar=False)
        terms = {"step": options.step, "limit": options.limit, "cost": options.cost, "cause": options.from_cause}
        plan = (result if use is None else result.at(**use)).forecast(
            options.periods, shipments=lots, prob=options.prob, **terms
        )
        table = plan.table.reset_index()
        if picture:
            import matplotlib

            matplotlib.use("Agg")
            plan.plot().figure.savefig(picture, dpi=130)  # type: ignore[union-attr]
    if options.json:
        document = {
            "family": repr(model.family),
            "prob": plan.prob,
            "periods": table.to_dict("records"),
            "warnings": warned,
        }
        print(json.dumps(_finite(document), indent=2, allow_nan=False))
        return
    columns = [name for name in table if name in ("cost_mean", "cost_cumulative_mean") or not name.startswith("cost")]
    cells = (
        [f"{row[name]:,.{int('mean' in name and 'cost' not in name)}f}" for name in columns]
        for _, row in table.iterrows()
    )
    blocks = [
        f"Sample: {model.sample.tally}\nModel: {model.family!r}",
        repr(plan),
        text_table([[n.replace("_", " ") for n in columns], *cells]),
    ]
    if warned:
        blocks.append("\n".join(["Warnings", *(f"  - {in_flags(text)}" for text in warned)]))
    print("\n".join(map(printable, "\n\n".join(blocks).split("\n"))))


def run_rank(options: Namespace) -> None:
    from lifezoo.inference.checks.ranking import rank

    families = [*map(values.family, options.family), *map(Family.from_formula, options.cdf)]
    if options.cause is not None:
        raise LifezooError("rank compares families for life from any cause. Use --ignore in place of --cause.")
    with held_back() as warned:
        sample, use = (
            _sample(options, any(each.axis.signed for each in families)),
            values.conditions(options.use) or None,
        )
        table = rank(sample, families or None, formula=options.formula, at=use, seed=options.seed)
    for text in warned:
        print(f"lifezoo: warning: {in_flags(text)}", file=sys.stderr)
    if options.json:
        document = {"verdict": table.verdict, "families": table.reset_index().to_dict("records"), "warnings": warned}
        print(json.dumps(_finite(document), indent=2, allow_nan=False))
        return
    failed = (f"{name}: {in_flags(reason)}" for name, reason in table["note"][table["aic"].isna()].items())
    blocks = [f"Sample: {sample.tally}", fill(table.verdict, 100), text_table(table.cells()), "\n".join(failed)]
    print("\n".join(map(printable, "\n\n".join(filter(None, blocks)).split("\n"))))


def _classical(model: Model, quantities: list[Question], prob: float, use: Mapping[str, Condition] | None) -> str:
    try:
        return f"Maximum likelihood\n{text_table(profile_cells(model, quantities, prob, use))}" if model.free else ""
    except LifezooError as reason:
        return "Maximum likelihood\n  " + (in_flags(str(reason)) if model.sample.failures > 1 else "Too few failures.")


def _print(
    result: Fit,
    estimates: list[Line],
    predictions: list[Line],
    prob: float,
    warned: list[str],
    where: Iterable[tuple[str, str]] = (),
    classical: str = "",
    verdict: str = "",
) -> None:
    sample = result.model.sample
    seed = "" if result.method == "quadrature" else f", seed {result.seed}"
    blocks = [
        repr(replace(sample, notes=())),  # they are among the warnings
        "\n".join(
            [
                f"Model: {result.model.family!r}, by {result.method}{seed}",
                *(
                    f"  {n:<{max(8, *map(len, result.model.priors))}}  {shortened(p)}"
                    for n, p in result.model.prior_rows()
                ),
            ]
        ),
        f"Diagnostics: {'ok' if result.diagnostics.ok else 'NOT OK'}\n  {result.diagnostics.figures}",
    ]
    blocks += ["\n".join(f"{name.capitalize()}: {text}" for name, text in where)] if where else []
    footnote, warned = footnotes([*estimates, *predictions], warned)
    for title, found in (("Estimates", estimates), ("Predictions", predictions)):
        blocks += [f"{title}\n{text_table(cells(found, prob, calls=found is predictions))}"] if found else []
    bound = "" if result.model.mapping.formulas else lower_bound(result, prob)
    doubts = "\n".join(["Warnings", *(f"  - {in_flags(text)}" for text in warned)]) if warned else ""
    blocks += filter(None, [*footnote, bound, in_flags(verdict), doubts, in_flags(result.advice), classical])
    print("\n".join(map(printable, "\n\n".join(blocks).split("\n"))))


def _document(
    result: Fit, estimates: list[Line], predictions: list[Line], prob: float, warned: list[str]
) -> dict[str, object]:
    def entries(found: list[Line]) -> dict[str, object]:
        return {
            line.label: {
                "estimates": {
                    repr(loss): {"value": float(e), "mcse": e.mcse, "reliable": e.reliable}
                    for loss, e in line.estimates.items()
                },
                "interval": list(line.interval),
            }
            for line in found
        }

    sample = result.model.sample
    return {
        "version": __version__,
        "sample": {
            "source": sample.label,
            "scheme": repr(sample.scheme),
            "size": sample.size,
            "failures": sample.failures,
            "suspensions": sample.suspensions,
            "unit": sample.unit or None,
        },
        "family": repr(result.model.family),
        "priors": dict(result.model.prior_rows()),
        "method": result.method,
        "seed": None if result.method == "quadrature" else result.seed,
        "diagnostics": {"ok": result.diagnostics.ok} | asdict(result.diagnostics),
        "prob": prob,
        "estimates": entries(estimates),
        "predictions": entries(predictions),
        "warnings": warned,
    }


def _condition_keys(use: Mapping[str, Condition] | None, where: list[tuple[str, str]]) -> dict[str, object]:
    return (
        {
            "use": {n: "new" if v == NewGroup() else v for n, v in use.items()},
            "extrapolation": [text for name, text in where if name == "extrapolation"],
        }
        if use
        else {}
    )


def _finite(value: object) -> object:
    """JSON has no infinity or NaN: they become null."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_finite, value))
    return None if isinstance(value, float) and not math.isfinite(value) else value
