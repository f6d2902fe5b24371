"""Pictures of units in service: repairs, a forecast, and the cost of replacement."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from lifezoo.inference.answers import Answers
from lifezoo.inference.fleets.forecast import Forecast
from lifezoo.inference.fleets.replacement import Replacement
from lifezoo.inference.repair_rates import CumulativeHazard
from lifezoo.inference.views import usual_condition
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.numerics.arrays import quiet
from lifezoo.models.samples.conditions import Condition, shown
from lifezoo.models.samples.nonparametric import mean_cumulative_count
from lifezoo.models.samples.sample import Sample
from lifezoo.plots.lifetime import draw_band, middle_name
from lifezoo.plots.populations import band_name, by_condition, curves, left_out
from lifezoo.plots.style import (
    BLACK,
    BLUE,
    GREY,
    ORANGE,
    Look,
    answers,
    caption,
    checked_times,
    finish,
    looks,
    own_color,
    panel,
    percent,
    verbatim,
)


def _age_label(unit: str) -> str:
    return "age" + (f" ({unit})" if unit else "")


@quiet
def repairs(
    fit: Answers,
    times: ArrayLike | None = None,
    prob: float = 0.95,
    ax: Axes | None = None,
    *,
    at: Mapping[str, Condition] | None = None,
    label: str | None = None,
    color: str | None = None,
) -> Axes:
    """The mean number of repairs of a system against its age, with its band, over Nelson's estimate.

    Parameters
    ----------
    fit : Fit or MLE
        Of repairs. Under a random effect, the curve is that of a new system.
    times : array_like, optional
        The last is the end of the axis.
    prob : float
        The probability within the band.
    ax : matplotlib Axes, optional
        Where to draw.
    at : dict, optional
        A further condition of a regression.
    label, color : str, optional
        To tell several fits apart on one `ax`.

    Returns
    -------
    matplotlib Axes

    Examples
    --------
    >>> best = lz.mle(lz.Model(lz.Weibull, lz.Repairs(200).observe([4.3, 4.4, 10.2, 23.5, 74.0, 190.8])))
    >>> lz.plots.repairs(best).get_ylabel()
    'mean number of repairs'
    """
    whole = answers(fit).core.whole.model.sample
    if not whole.of_repairs:
        raise LifezooError("This plot takes a fit of repairs, from lz.Repairs or lz.read(…, system=).")
    ax, end = panel(ax), 1.05 * whole.marks[-1] if times is None else checked_times(whole, times)[-1]
    grid, drawn = np.linspace(end / 300, end, 150), list[tuple[str, Answers, Sample]]()
    if fit.model.mapping.effects:
        condition = at or usual_condition(fit.model) or {}
        drawn.append((shown(condition), fit.at(**condition), whole))
    else:
        populations = by_condition(fit, at)
        drawn += [(name, each, each.model.sample) for name, each, _ in populations]
        caption(ax, left_out(fit, populations))
    styles = looks() if drawn[1:] else [Look(own_color(ax, color), "-", "o")]
    for (name, each, sample), (own, dashes, _) in zip(drawn, styles, strict=False):
        text = verbatim(", ".join(filter(None, [label, name]))) or middle_name(fit)
        draw_band(ax, grid, curves(each, CumulativeHazard, grid, prob), prob, own, text, band_name(fit), dashes)
        if sample.of_repairs:
            ages, counts = mean_cumulative_count(sample)
            steps = np.r_[0, ages, sample.marks[-1]], np.r_[0, counts, counts[-1:] if len(counts) else 0]
            ax.step(*steps, where="post", color=own if drawn[1:] else BLACK, linewidth=1, label="Nelson's estimate")
    ax.set(xlim=(0, end), ylim=(0, None))
    return finish(ax, _age_label(whole.unit), "mean number of repairs", place="upper left")


def forecast(plan: Forecast, ax: Axes | None, cumulative: bool) -> Axes:
    prefix, ax = "cumulative_" * cumulative, panel(ax)
    mean, low, high = (plan.table[prefix + name].to_numpy() for name in ("mean", "lower", "upper"))
    edges = np.arange(plan.periods + 1) + 0.5
    ax.stairs(high, edges, baseline=low, fill=True, color=BLUE, alpha=0.2, label=f"{percent(plan.prob)} bounds")
    ax.plot(plan.table.index, mean, "o-", color=BLUE, ms=3.5, label="expected")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.set(xlim=edges[[0, -1]], ylim=(0, 1.25 * max(high.max(), 1)))
    noun, length = "repairs" if plan.repaired else "returns", plan.period_length
    return finish(ax, f"period{length}", f"{noun} so far" if cumulative else f"{noun} in the period")


def replacement(policy: Replacement, prob: float, ax: Axes | None) -> Axes:
    band, ax = policy.band(prob), panel(ax)
    top = 2 * max(policy.run_to_failure, policy.cost_rate, band[1].min())
    level = policy.ages[np.argmax(np.abs(band[1] - band[1][-1]) < 0.02 * top)]
    end = max(1.3 * level, 2.5 * policy.age if policy.age < np.inf else 0)
    draw_band(ax, policy.ages, band, prob, BLUE, "expected cost rate")
    ax.axhline(policy.run_to_failure, color=GREY, linestyle="--", linewidth=1, label="run to failure")
    if policy.age < np.inf:
        ax.plot(policy.age, policy.cost_rate, "o", color=ORANGE, label=f"best age, saving {policy.saving:.0%}")
    ax.set(xlim=(0, end), ylim=(0, top))
    ax.set_title(policy.describe()[0], fontsize="small")
    return finish(
        ax,
        _age_label(policy.unit).replace("age", "age of replacement", 1),
        "cost for each unit of time",
        place="upper right",
    )
