"""Which family to use: several fitted by maximum likelihood, and sorted by AIC."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from html import escape
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from lifezoo.inference.checks.comparison import causes_explained
from lifezoo.inference.checks.differences import scores_at_maximum, standard_error
from lifezoo.inference.checks.goodness import spacings_test
from lifezoo.inference.classical.criteria import DISTANCES, why_no_distances
from lifezoo.inference.classical.mle import MLE, mle
from lifezoo.inference.predictive.words import in_words
from lifezoo.inference.quantities import Percentile, Quantity, ReturnLevel
from lifezoo.inference.repair_rates import MTBF
from lifezoo.inference.views import usual_condition
from lifezoo.models.basics import validation
from lifezoo.models.basics.display import figure, joined, unprocessed
from lifezoo.models.basics.errors import LifezooError, NoMLEError, held_back, warn
from lifezoo.models.basics.frames import TextFrame
from lifezoo.models.basics.progress import with_progress
from lifezoo.models.builders.threshold import Threshold
from lifezoo.models.families.catalogue import FAMILIES, Weibull
from lifezoo.models.geometry.weibayes import weibayes_advice
from lifezoo.models.model import Model
from lifezoo.models.regression.formula import formulas
from lifezoo.models.regression.parameter_map import ParameterMap, as_map
from lifezoo.models.samples.conditions import Condition, shown
from lifezoo.models.samples.sample import Sample
from lifezoo.models.schemes.base import as_sample
from lifezoo.models.tree import Family, FamilyLike

_NOT_BY_DEFAULT = ("chen", "lindley", "kumaraswamy", "pareto", "exponentiated-inverse-weibull", "generalized-pareto")
"""The first three have no scale, so their rank depends on the unit of time. AIC is not valid for the next two,
and the last is for excesses."""
_COLUMNS = ["parameters", "loglik", "aic", "delta_aic", "delta_se", "p_value", "b10", "note"]
_CRITERIA = ["aicc", "bic", "caic", "hqic", *DISTANCES]
_P_VALUES = [f"{name}_p" for name in DISTANCES]
_CLOSE = 4.0
"""A difference in AIC below this is no evidence, however small its standard error."""
_TIED = "cannot be told from the best"


class Ranking(TextFrame):
    """A DataFrame with a row for each family, best first. It is shown with its `verdict`."""

    @property
    def verdict(self) -> str:
        """What the table says, in words."""
        return str(self.attrs.get("verdict", ""))

    def cells(self) -> list[list[str]]:
        """A header, and a row of text for each family that was fitted."""
        rows = [["Family", "AIC", "Behind the best", "Test of fit, p", self.attrs.get("b10", "B10 life"), "Verdict"]]
        for row in self[self["aic"].notna()].itertuples():
            gap = f"{row.delta_aic:.1f} ± {row.delta_se:.1f}" if row.delta_aic else "0"
            test = "-" if np.isnan(row.p_value) else f"{row.p_value:.2g}"
            rows.append([row.Index, f"{row.aic:.1f}", gap, test, figure(row.b10, 3), row.note])
        return rows

    def _shown(self) -> tuple[pd.DataFrame, str]:
        """With the words last, and without columns that are empty for the reason that is given too."""
        frame = pd.DataFrame(self)
        frame = frame[[name for name in frame if name != "note" and (name in _COLUMNS or frame[name].notna().any())]]
        return frame.join(pd.DataFrame(self).filter(["note"])), f"{self.verdict} {self.attrs.get('note', '')}".strip()

    def __repr__(self) -> str:
        frame, words = self._shown()
        return f"{words}\n{frame.to_string(float_format='{:.5g}'.format)}"

    def _repr_html_(self) -> str:
        frame, words = self._shown()
        return unprocessed(f"<p>{escape(words)}</p>{frame.to_html(float_format='{:.5g}'.format, na_rep='')}")


def rank(
    sample: Sample,
    families: Iterable[FamilyLike] | None = None,
    *,
    formula: str | Sequence[str] | None = None,
    at: Mapping[str, Condition] | None = None,
    seed: validation.Seed = 0,
    reps: int = 0,
) -> Ranking:
    """Fit several families by maximum likelihood, and sort them by AIC.

    Parameters
    ----------
    sample : Sample
        The observed data.
    families : list, optional
        By default the three-parameter Weibull, and every named family that has a scale and a valid AIC.
    formula : str or list of str, optional
        How parameters depend on the sample's covariates, such as "scale ~ arrhenius(celsius)".
    at : dict, optional
        For a regression, the condition of the B10 life.
    seed : int, optional
        For the test of fit.
    reps : int
        With so many bootstrap replicates, the distances ks, ad and cvm get p-values: the columns ks_p and so on.

    Returns
    -------
    Ranking
        A DataFrame, best first, whose `verdict` says whether the data can tell the families apart. `delta_aic` is the
        distance from the best and `delta_se` its standard error, `p_value` is the test of fit, and `b10` the B10 life.
        A family that cannot be fitted has its reason in `note`.

    Examples
    --------
    >>> ranking = lz.rank(lz.datasets.load("carbon-fibre"), [lz.LogNormal, lz.Weibull, lz.Exponential])
    >>> print(ranking[["delta_aic", "delta_se", "b10"]].round(1))
                 delta_aic  delta_se  b10
    family
    Weibull            0.0       0.0  1.3
    LogNormal         13.8       9.5  1.4
    Exponential      107.7      13.2  0.3
    """
    sample, rng = as_sample(sample), validation.generator(seed)
    rows: dict[str, dict[str, Any]] = {}
    fits, errors = {}, []
    with held_back() as said:
        candidates = _candidates(_usual(sample, formula) if families is None else families)
        for name, family in with_progress(candidates.items(), "Families", len(candidates)):
            try:
                fits[name] = mle(Model(family, sample, formula=formula))
            except LifezooError as reason:
                errors.append(reason)
                rows[name] = {"note": str(reason).partition(". ")[0].rstrip(".") + "."}  # the rest is how to refit it
    if not fits and formula is not None and not any(isinstance(error, NoMLEError) for error in errors):
        raise errors[0]  # the formula is at fault, and no family is
    for first, other in pairwise(fits):
        if causes_explained(fits[first].model) != causes_explained(fits[other].model):
            raise LifezooError(
                f"{first} and {other} do not both explain the causes of failure, so their likelihoods are of different "
                "data. Rank families that all have these causes, or rank them on the sample without its causes."
            )
    for text in said:
        warn(text)
    sample = next(iter(fits.values())).model.sample if fits else sample
    order, label = sorted(fits, key=lambda name: fits[name].aic), in_words(_headline(sample), sample)
    condition = usual_condition(fits[order[0]].model) if at is None and order else at
    rows = {
        name: _row(fits[name], fits[order[0]], _headline(sample), condition, rng) | _criteria(fits[name], reps, rng)
        for name in order
    } | rows
    table = Ranking(
        list(rows.values()), pd.Index(list(rows), name="family"), [*_COLUMNS, *_CRITERIA, *_P_VALUES * bool(reps)]
    )
    table.attrs["note"] = why_no_distances(fits[order[0]].model) if order else ""
    table.attrs["b10"] = label + (f" at {shown(condition)}" if condition else "")
    table.attrs["verdict"] = _verdict(table.loc[order], table.attrs["b10"], sample)
    return table


def _headline(sample: Sample) -> Quantity:
    """What the column b10 holds. Values on the whole line are studied for their extremes."""
    if sample.axis.signed:
        return ReturnLevel(100, any(steps.dual for steps in sample.steps) or getattr(sample.scheme, "dual", False))
    return MTBF(float(sample.marks[-1])) if sample.of_repairs else Percentile(10)


def _usual(sample: Sample, formula: str | Sequence[str] | None) -> list[FamilyLike]:
    """The lifetime families; or those on the whole line, if a value or a formula for the location calls for them."""
    signed = sample.axis.signed or any(each.parameter == "location" for each in (formulas(formula) if formula else ()))
    usual = [
        family for name, family in FAMILIES.items() if name not in _NOT_BY_DEFAULT and family.axis.signed == signed
    ]
    return [*usual] if signed else [*usual, Threshold(Weibull)]


def _candidates(families: Iterable[FamilyLike]) -> dict[str, Family | ParameterMap]:
    if isinstance(families, str) or not isinstance(families, Iterable):
        families = [families]
    named: dict[str, Family | ParameterMap] = {}
    for family in dict.fromkeys(as_map(each).owner for each in families):
        named[f"{family!r} ({len(named) + 1})" if repr(family) in named else repr(family)] = family
    if not named:
        raise LifezooError("families is empty. Leave it out to rank the usual ones.")
    return named


def _row(
    fit: MLE, best: MLE, headline: Quantity, at: Mapping[str, Condition] | None, rng: np.random.Generator
) -> dict[str, Any]:
    gap = fit.aic - best.aic
    error = 2 * standard_error(scores_at_maximum(fit) - scores_at_maximum(best), fit.model.sample.endings.count)
    try:
        p_value = spacings_test(fit, rng, most_draws=30)[0]
    except LifezooError:  # too few failures, or fractional weights
        p_value = np.nan
    note = "lowest AIC" if fit is best else _standing(gap, error)
    if p_value < 0.05:
        note += "; fails the test of fit"
    with held_back():
        b10 = float((fit if at is None else fit.at(**at)).estimate(headline))
    return dict(zip(_COLUMNS, (len(fit.model.free), fit.loglik, fit.aic, gap, error, p_value, b10, note), strict=True))


def _criteria(fit: MLE, reps: int, rng: np.random.Generator) -> dict[str, float]:
    found = dict(fit.criteria)
    with suppress(LifezooError), held_back():  # the cells then stay empty
        found |= dict(zip(_P_VALUES, fit.p_values(reps, rng), strict=True)) if reps else {}
    return found


def _standing(gap: float, error: float) -> str:
    if gap < max(_CLOSE, error):
        return _TIED
    return "probably worse" if gap < 2 * error else "worse"


def _verdict(fitted: pd.DataFrame, b10: str, sample: Sample) -> str:
    if len(fitted) < 2:
        text = f"Only {fitted.index[0]} was fitted." if len(fitted) else "No family could be fitted."
        return text + weibayes_advice(Weibull, sample, ["shape"])
    standings = [_standing(row.delta_aic, row.delta_se) for row in fitted.itertuples()]
    best, tied = fitted.index[0], fitted[[standing == _TIED for standing in standings]]
    names = list(tied.index[1:]) if len(tied) < 7 else [*tied.index[1:5], f"{len(tied) - 5} more"]
    if names:
        named = b10 if sample.of_lifetimes and not sample.of_repairs else b10[0].lower() + b10[1:]
        low, high = (figure(value, 3) for value in (tied["b10"].min(), tied["b10"].max()))
        text = (
            f"{best} has the lowest AIC, but these data cannot tell it apart from {joined(names)}. Among these, "
            f"{named} runs from {low} to {f'{high} {sample.unit}'.strip()}. Choose by what you know of the mechanism."
        )
    else:
        text = f"{best} fits best, and the next, {fitted.index[1]}, is {standings[1]}."
    if (tied["p_value"] < 0.05).all():
        text += " Even the best fails the test of fit: look for several causes or populations."
    return text + weibayes_advice(Weibull, sample, ["shape"])
