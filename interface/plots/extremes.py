"""Pictures of records and of extreme values."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter
from numpy.typing import ArrayLike
from scipy.interpolate import PchipInterpolator

from lifezoo.inference.answers import Answers
from lifezoo.inference.predictive.record_counts import standing_record
from lifezoo.inference.quantities import ReturnLevel
from lifezoo.models.basics import validation
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.numerics.arrays import NUMPY, Array, quiet
from lifezoo.models.numerics.roots import solve_increasing
from lifezoo.models.samples.conditions import shown as shown_conditions
from lifezoo.models.samples.sample import Sample
from lifezoo.models.schemes.base import as_sample
from lifezoo.models.schemes.records import Records
from lifezoo.plots.lifetime import draw_band, middle_name
from lifezoo.plots.populations import band_name, limits, observed_curve
from lifezoo.plots.style import BLACK, GREY, answers, caption, finish, named, own_color, panel, verbatim

_LEVELS = np.array([0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975])


def _value_label(sample: Sample, what: str) -> str:
    return what + (f" ({sample.unit})" if sample.unit else "")


@quiet
def return_level(
    fit: Answers,
    periods: ArrayLike = (1.1, 1000),
    prob: float = 0.95,
    ax: Axes | None = None,
    *,
    lower: bool | None = None,
    label: str | None = None,
    color: str | None = None,
) -> Axes:
    """The level that is passed once in each return period, with its pointwise band, over the data.

    Parameters
    ----------
    fit : Fit or MLE
        For a regression, one condition of it: `fit.at(year=2030)`.
    periods : array_like
        The ends of the axis, in trials.
    prob : float
        The probability within the band.
    ax : matplotlib Axes, optional
        Where to draw.
    lower : bool, optional
        Whether the levels are those of minima. By default they are for lower records only.
    label, color : str, optional
        To tell several fits apart on one `ax`.

    Returns
    -------
    matplotlib Axes

    Examples
    --------
    >>> sample = lz.Complete().observe([3.9, 4.1, 3.8, 4.4, 4.0, 3.7, 4.2, 3.9])
    >>> lz.plots.return_level(lz.mle(lz.Model(lz.Gumbel, sample))).get_xlabel()
    'return period (trials)'
    """
    sample, ends = answers(fit).model.sample, validation.vector("periods", periods)
    validation.require("periods", ends, (ends > 1) & (ends < np.inf), "A return period must be above 1.")
    if len(np.unique(ends)) < 2:
        raise LifezooError("periods needs two values: the ends of the axis.")
    lower = isinstance(sample.scheme, Records) and sample.scheme.dual if lower is None else lower
    knots, grid = (np.linspace(np.log(ends.min() - 1), np.log(ends.max() - 1), count) for count in (14, 150))
    found = np.array([limits(fit, ReturnLevel(1 + np.exp(knot), lower), prob) for knot in knots])
    ax, smooth = panel(ax), PchipInterpolator(knots, np.clip(found, -1e300, 1e300))(grid).T
    draw_band(
        ax, 1 + np.exp(grid), smooth, prob, own_color(ax, color), verbatim(label or middle_name(fit)), band_name(fit)
    )
    if sample.size:
        curve = observed_curve(fit)
        chances = 1 - curve.middle if lower else curve.middle
        shown = (chances * ends.min() < 1) & (chances > 0) & np.isin(curve.times, sample.times)
        ax.plot(1 / chances[shown], curve.times[shown], "o", color=BLACK, ms=3.5, label="observed")
    ax.set(xscale="log", xlim=(ends.min(), ends.max()))
    ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if ends.max() < 2000 * ends.min() else (1,)))
    ax.xaxis.set_major_formatter("{x:g}")
    ax.xaxis.set_minor_formatter(NullFormatter())
    ax.grid(alpha=0.25)
    caption(ax, f"At {shown_conditions(fit.core.conditions)}." if fit.core.conditions and not label else "")
    return finish(ax, "return period (trials)", _value_label(sample, "return level"))


@quiet
def records(
    fit: Any,
    series: ArrayLike | None = None,
    ahead: int | None = None,
    ax: Axes | None = None,
    *,
    label: str | None = None,
    color: str | None = None,
) -> Axes:
    """The records against their trials, and the fan of where the record will stand after further ones.

    Parameters
    ----------
    fit : Fit, MLE or Sample
        Of upper or lower records. A sample alone has no fan.
    series : array_like, optional
        All the values, to be drawn behind their records. Records without trials need it.
    ahead : int, optional
        The further trials. By default they are as many as have been seen.
    ax : matplotlib Axes, optional
        Where to draw.
    label, color : str, optional
        To tell several fits apart on one `ax`.

    Returns
    -------
    matplotlib Axes

    Examples
    --------
    >>> sample = lz.UpperRecords().observe([40.2, 41.0, 42.6], trials=[1, 15, 28], until=70)
    >>> lz.plots.records(lz.mle(lz.Model(lz.Gumbel, sample))).get_xlabel()
    'trial'
    """
    sample = fit.model.sample if isinstance(fit, Answers) else as_sample(fit)
    if not isinstance(scheme := sample.scheme, Records):
        raise LifezooError(f"This plot takes upper or lower records, not a sample of the scheme {scheme!r}.")
    timed = sample if series is None else type(scheme)(k=scheme.k).extract(series, trials=True)
    if "trials" not in timed.data:
        raise LifezooError("These records have no trials. Pass the series=, or draw them by number with lz.plots.fan.")
    if not np.array_equal(timed.times, sample.times):
        raise LifezooError("The records of this series are not those of the sample.")
    ax, offset = panel(ax), sample.data.get("first", 1) - 1
    trials, end = offset + timed.data["trials"], offset + timed.size
    if series is not None:
        ax.plot(offset + np.arange(1, timed.size + 1), series, ".", color=GREY, ms=4, label="series")
    ax.step(np.r_[trials, end], np.r_[sample.times, sample.times[-1]], where="post", color=BLACK, linewidth=1)
    ax.plot(trials, sample.times, "o", color=BLACK, ms=4, label="records")
    if isinstance(fit, Answers):
        further = np.unique(np.linspace(0, validation.whole("ahead", ahead or min(timed.size, 10**12)), 41).round())
        ends, color = _standing(fit, scheme, further), own_color(ax, color)
        for i, (name, alpha) in enumerate((("95%", 0.15), ("80%", 0.25), ("50%", 0.4))):
            ax.fill_between(
                end + further, ends[i], ends[6 - i], color=color, alpha=alpha, linewidth=0, label=f"{name} interval"
            )
        ax.plot(end + further, ends[3], color=color, label=named(label, "median of the record by then"))
    caption(ax, "There are far more records than independent trials would give." if sample.trend else "")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    return finish(ax, "year" if 1000 < offset < 2200 else "trial", _value_label(sample, "value"))


def _standing(fit: Answers, scheme: Records, further: Array) -> Array:
    """Quantiles of the record after each number of further trials: an array (levels, numbers).

    It has passed x if k values have: of the new ones, and of the k − 1 that lie beyond the last record already.
    """
    from scipy.stats import binom

    sample, posterior = fit.model.sample, fit.core.posterior.preview()
    p, axis, sign = posterior.p, sample.axis, -1 if scheme.dual else 1
    last, unit = axis.position(sample.times[-1]), sample.unit_of_spread if axis.signed else 1.0
    log_beats, older = standing_record(sample, p)[1], np.arange(scheme.k)[:, None, None]
    counts, levels = (grid.ravel() for grid in np.meshgrid(further, _LEVELS))

    def unpassed(steps: Array, rows: Array) -> Array:
        tail = p.family.log_cdf if scheme.dual else p.family.log_sf
        log_tail = tail(NUMPY, (last + sign * unit * np.exp(steps))[:, None], p)
        if scheme.k == 1:
            return posterior.average(np.exp(counts[rows, None] * np.log1p(-np.exp(log_tail))))
        old = binom.pmf(older, scheme.k - 1, np.exp(np.fmin(log_tail - log_beats, 0)))
        return posterior.average(
            (old * binom.cdf(scheme.k - 1 - older, counts[rows, None], np.exp(log_tail))).sum(axis=0)
        )

    moved = np.flatnonzero(unpassed(np.full(len(counts), -12.0), np.arange(len(counts))) < levels)

    def gap(steps: Array, rows: Array) -> tuple[Array, Array]:
        here, beside = (unpassed(steps + shift, moved[rows]) for shift in (0, 1e-4))
        return here - levels[moved[rows]], (beside - here) / 1e-4

    distances = np.zeros(len(counts))
    distances[moved] = np.exp(solve_increasing(gap, np.full(len(moved), -1.0), tolerance=1e-2))
    return axis.value(last + sign * unit * distances).reshape(len(_LEVELS), -1)
