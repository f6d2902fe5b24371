"""Several fits of the same data, side by side."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from lifezoo.inference.answers import Answers
from lifezoo.inference.checks.differences import scores_at_maximum, standard_error
from lifezoo.inference.checks.loo import FEWEST_DRAWS, leave_one_out
from lifezoo.inference.classical.mle import MLE
from lifezoo.inference.engines import importance
from lifezoo.inference.engines.quadrature import MAX_DIMENSIONS, dimensions, integrate
from lifezoo.inference.fit import Fit
from lifezoo.inference.posterior.effects import with_effects
from lifezoo.inference.posterior.idata import MAX_POINTWISE
from lifezoo.inference.posterior.lattice import Lattice
from lifezoo.models.basics.display import amount
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.joint_priors.completion import around_the_data, default_prior, improper
from lifezoo.models.likelihood.folded import fold
from lifezoo.models.likelihood.terms import pointwise
from lifezoo.models.model import Model
from lifezoo.models.numerics.arrays import Array
from lifezoo.models.priors.base import FromData
from lifezoo.models.samples.sample import Sample
from lifezoo.models.tree.axis import LINE

if TYPE_CHECKING:
    import pandas as pd


def compare(fits: Mapping[str, Answers]) -> "pd.DataFrame":
    """LOO, the log marginal likelihood, AIC and BIC of several fits of the same data.

    Parameters
    ----------
    fits : dict
        Fits or MLEs, by name.

    Returns
    -------
    DataFrame
        Higher is better for `elpd_loo` and `log_marginal`, lower for `aic` and `bic`. `elpd_diff` and `delta_aic` are
        the distances from the best, with the standard errors `diff_se` and `delta_aic_se`. Where a criterion does not
        apply it is NaN, and `note` says why.

    Examples
    --------
    >>> sample = lz.datasets.load("fluid-34kv")
    >>> fits = {name: lz.mle(lz.Model(name, sample)) for name in ("weibull", "lognormal")}
    >>> print(lz.compare(fits)[["aic", "delta_aic", "delta_aic_se"]].round(1))
                 aic  delta_aic  delta_aic_se
    fit
    weibull    140.8        0.0           0.0
    lognormal  140.8        0.0           2.2
    """
    import pandas as pd

    from lifezoo.models.basics.frames import guarded

    if not isinstance(fits, Mapping) or not fits or not all(isinstance(f, Answers) for f in fits.values()):
        raise LifezooError('compare takes fits by name: lz.compare({"Weibull": fit1, "lognormal": fit2}).')
    if parts := [name for name, fit in fits.items() if fit.core.parent]:
        raise LifezooError(f"{parts[0]!r} is one condition or cause of a larger fit. Compare the whole fits.")
    (first, terms), *others = ((name, fold(fit.model.sample.on(LINE))) for name, fit in fits.items())
    for name, other in others:
        if causes_explained(fits[first].model) != causes_explained(fits[name].model):
            raise LifezooError(
                f"{first!r} and {name!r} do not both explain the same causes, so no criterion compares them."
            )
        if terms.keys() != other.keys() or not all(np.array_equal(terms[kind], other[kind]) for kind in terms):
            raise LifezooError(f"{first!r} and {name!r} are fits of different data, so no criterion compares them.")
    columns = ["elpd_loo", "loo_se", "log_marginal", "aic", "bic", "note"]
    columns += ["elpd_diff", "diff_se", "delta_aic", "delta_aic_se"]
    rows = [_criteria(fit) for fit in fits.values()]
    _add_differences(rows, "elpd_loo", 1, "elpd_diff", "diff_se")
    _add_differences(rows, "aic", -2, "delta_aic", "delta_aic_se")
    return guarded(pd.DataFrame(rows, pd.Index(list(fits), name="fit"), columns))


def _add_differences(rows: list[dict[str, Any]], criterion: str, factor: float, gap: str, error: str) -> None:
    """How far each row lies behind the best. The criterion is `factor` times a sum of log scores."""
    scored = [row for row in rows if criterion in row]
    best = max(scored, key=lambda row: factor * row[criterion], default={})
    for row in scored:
        (own, counts), (other, other_counts) = (each[f"{criterion} by row"] for each in (row, best))
        row[gap] = abs(row[criterion] - best[criterion])
        if np.array_equal(counts, other_counts):
            row[error] = abs(factor) * standard_error(own - other, counts)


def _in_order(sample: Sample, scores: Array) -> tuple[Array, Array]:
    """Scores and counts in an order that does not depend on how the same data were listed."""
    rows = sample.endings
    order = np.lexsort((rows.count, *rows.ends[::-1]))
    return scores[order], rows.count[order]


def causes_explained(model: Model) -> set[tuple[float, float, str]]:
    if not model.mapping.family.cause_names or (causes := model.sample.causes) is None:
        return set()
    return {row for row in zip(model.sample.rows.low, model.sample.rows.high, causes, strict=True) if row[2]}


def _criteria(fit: Answers) -> dict[str, Any]:
    row: dict[str, Any] = {}
    notes = []
    criteria: dict[str, Callable[[Any], dict[str, object]]] = {
        "LOO": _loo,
        "marginal likelihood": _marginal,
        "AIC or BIC": _information,
    }
    for name, criterion in criteria.items():
        try:
            if not isinstance(fit, Fit) and criterion is not _information:
                raise LifezooError("it needs a Bayesian fit.")
            row |= criterion(fit)
        except LifezooError as reason:
            notes.append(f"No {name}: {reason}")
    return row | {"note": " ".join([*row.pop("doubts", []), *notes])}


def _loo(fit: Fit) -> dict[str, object]:
    sample, draws = fit.model.sample, fit.core.draws
    if sample.is_sequence:
        raise LifezooError("records and other sequences are not exchangeable, so no value can be left out.")
    counts = sample.endings.count
    if len(counts) * len(draws.weights) > MAX_POINTWISE:
        raise LifezooError(f"{len(counts):,} distinct units are too many.")
    elpd, doubtful = leave_one_out(
        pointwise(sample, fit.model.mapping, with_effects(fit.model, None, draws.p)), draws.shape
    )
    total, doubts = float(counts @ elpd), []
    if len(draws.weights) < FEWEST_DRAWS:
        doubts = [f"LOO is doubtful: it rests on only {len(draws.weights)} draws."]
    elif units := counts[doubtful].sum():
        doubts = [
            f"LOO is doubtful: a few draws rule it (as where Pareto k is above 0.7) for {amount(units)} of the units."
        ]
    if fit.model.mapping.effects:
        doubts.append("LOO leaves out one unit at a time, and keeps the rest of its group. AIC and BIC are marginal.")
    by_row = _in_order(sample, elpd)
    return {"elpd_loo": total, "loo_se": standard_error(elpd, counts), "elpd_loo by row": by_row, "doubts": doubts}


def _marginal(fit: Fit) -> dict[str, object]:
    model = fit.model
    if not fit.own_priors:
        raise LifezooError("the priors of your own PyMC model are not known to lifezoo.")
    if flat := improper(model.priors):
        raise LifezooError(f"the prior on {' and '.join(flat)} is improper.")
    placed = (n for n in model.free if isinstance(default_prior(model.mapping, n), FromData))
    if any(getattr(prior, "from_data", False) for prior in model.priors.values()) or any(
        model.priors[name] == around_the_data(model.mapping, model.sample, name) for name in placed
    ):
        raise LifezooError("the prior was taken from the data.")
    if any(not fence.from_data for fence in model.survey.geometry.density.fences.values()):
        raise LifezooError("the family's own bounds cut off a part of the prior.")
    if model.is_mixture or len(model.mapping.effects) > 1:
        raise LifezooError("it is found by quadrature, which handles neither mixtures nor several random effects.")
    if isinstance(fit.core.posterior, Lattice):
        return {"log_marginal": fit.core.posterior.log_evidence}
    if fit.method != "importance" and dimensions(model) <= MAX_DIMENSIONS:
        return {"log_marginal": integrate(model).log_evidence}
    run = importance.Weighing(model, 0)
    if not run.diagnostics.ok:
        raise LifezooError("importance sampling, by which it is found, failed its checks.")
    return {"log_marginal": run.log_evidence}


def _information(fit: Answers) -> dict[str, object]:
    if fit.model.is_mixture:
        raise LifezooError("a stick-breaking mixture has no fixed number of parameters.")
    best = MLE(fit.model, fit.core.maximum)
    # The units of a group are not independent, so their terms give no standard error of a marginal AIC.
    by_row = _in_order(fit.model.sample, scores_at_maximum(best) + (np.nan if fit.model.mapping.effects else 0))
    return {"aic": best.aic, "bic": best.bic, "aic by row": by_row}
