"""The groups of a model with random effects: how far each is drawn towards the others."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes

from lifezoo.inference.answers import Answers
from lifezoo.inference.posterior.effects import with_scores
from lifezoo.inference.quantities import Percentile, Quantity, QuantityLike
from lifezoo.inference.repair_rates import CumulativeHazard
from lifezoo.inference.views import at_conditions, usual_condition
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.numerics.arrays import Array, quiet
from lifezoo.models.samples.conditions import Condition, NewGroup, shown
from lifezoo.models.schemes.subsets import selected, tested_conditions
from lifezoo.plots.populations import limits, limits_under
from lifezoo.plots.style import (
    BLUE,
    GREY,
    ORANGE,
    OUTSIDE,
    answers,
    axis_label,
    caption,
    finish,
    panels,
    percent,
    plain_log_ticks,
    verbatim,
)

_MOST = 40
_WIDE = 30.0
"""A spread of the effects that is so large that no group learns from another."""


@quiet
def groups(
    fit: Answers,
    quantity: QuantityLike | None = None,
    prob: float = 0.95,
    ax: Axes | None = None,
    *,
    at: Mapping[str, Condition] | None = None,
) -> Axes:
    """Each group's interval, beside the one that its own units would give, and that of a new group.

    The unpooled interval gives the group a free effect, and holds the other parameters at their estimates. A group
    with no failure has none.

    Parameters
    ----------
    fit : Fit or MLE
        Of a model with a random effect. Of several, the first is drawn.
    quantity : quantity, optional
        By default the median life.
    prob : float
        The probability within each interval.
    ax : matplotlib Axes, optional
        Where to draw.
    at : dict, optional
        The values of the other covariates. By default they are those with the most failures.

    Returns
    -------
    matplotlib Axes

    Examples
    --------
    >>> lots = lz.life_data([3, 5, 4, 9, 12, 8, 6, 7, 2, 4], covariates={"lot": list("AABBCCDDEE")})
    >>> fit = lz.fit(lz.Model(lz.Exponential, lots, formula="scale ~ (1 | lot)"), "auto", seed=1)
    >>> lz.plots.groups(fit).get_ylabel()
    'lot'
    """
    model = answers(fit).model
    if not model.mapping.effects:
        raise LifezooError('This plot needs the whole fit of a model with a random effect: "scale ~ (1 | lot)".')
    effect = model.mapping.effects[0]
    others = {n: v for n, v in ((usual_condition(model) or {}) | dict(at or {})).items() if n not in effect.covariates}
    every = tested_conditions(model.sample, effect.covariates)
    chosen = [every[i] for i in np.unique(np.linspace(0, len(every) - 1, _MOST).round().astype(int))]
    new = fit.at(**others, **dict.fromkeys(effect.covariates, NewGroup()))
    usual = CumulativeHazard(float(model.sample.marks[-1])) if model.sample.of_repairs else Percentile(50)
    item = new.core.quantity(usual if quantity is None else quantity)
    pooled = np.array([limits_under(fit, others | group, item, prob) for group in chosen])
    order = np.argsort(pooled[:, 1])
    alone = np.array([_unpooled(fit, others | group, item, prob) for group in chosen])[order]
    ax = panels(1, 1, (6.4, max(3.5, 1.2 + 0.2 * len(chosen))))[1][0] if ax is None else ax
    rows, whole = np.arange(len(chosen)), limits(new, item, prob)
    for found, y, color, name in (
        (alone, rows - 0.18, GREY, "its own units alone"),
        (pooled[order], rows + 0.18, BLUE, "with the other groups"),
        (whole[None], np.array([len(rows)]), ORANGE, "a new group"),
    ):
        ax.hlines(y, found[:, 0], found[:, 2], color=color, linewidth=1.2)
        ax.plot(found[:, 1], y, "o", color=color, ms=3.5, label=name)
    names = [
        verbatim(":".join(f"{v:g}" if isinstance(v, float) else str(v) for v in chosen[i].values())) for i in order
    ]
    ax.set_yticks([*rows, len(rows)], [*names, "new"], fontsize="small")
    log = item.bounds == (0, np.inf)
    ends = np.log([pooled.min(), pooled.max(), *whole]) if log else np.r_[pooled.min(), pooled.max(), whole]
    span = np.array([ends.min(), ends.max()]) + np.array([-0.6, 0.6]) * np.ptp(ends)
    ax.set(xscale="log" if log else "linear", xlim=np.clip(np.exp(span) if log else span, *item.bounds))
    caption(ax, f"{percent(prob)} intervals" + (f" at {shown(others)}." if others else "."))
    caption(ax, f"{len(chosen)} of {len(every):,} groups are shown." if len(every) > len(chosen) else "")
    if log:
        plain_log_ticks(ax, *ax.get_xlim())
    return finish(ax, axis_label(fit, item), effect.grouping, place=OUTSIDE)


def _unpooled(fit: Answers, conditions: Mapping[str, Condition], quantity: Quantity, prob: float) -> Array:
    from scipy.special import ndtri

    model, p = fit.model, fit.core.posterior.centre
    if len(model.mapping.effects) > 1:
        return np.full(3, np.nan)
    effect = model.mapping.effects[0]
    own = selected(model.sample, {name: conditions[name] for name in effect.covariates})
    if own is None or not own.failures:  # with no failure, a group's own units set only one bound
        return np.full(3, np.nan)
    spread = effect.record
    unit = model.sample.unit_of_spread if spread.in_units else 1.0
    free = p.handed_to(p.owner, {name: name for name in model.mapping.names}).take(np.zeros(3, int))
    free = with_scores(
        free.with_log(spread.label, np.full(3, np.log(_WIDE * unit))), ndtri(np.array([1 - prob, 1, 1 + prob]) / 2)
    )
    return np.sort(quantity.value(at_conditions(model, p, conditions).view(free)))
