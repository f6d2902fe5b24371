"""Plots of what is believed about the parameters."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from lifezoo.inference.decisions.estimate import unannounced
from lifezoo.inference.decisions.losses import Entropy, Linex, SquaredError
from lifezoo.inference.fit import Fit
from lifezoo.inference.posterior.curves import Marginal, link_quantiles, marginal, prior_marginal
from lifezoo.inference.posterior.weighted import Posterior
from lifezoo.inference.predictive.targets import Question
from lifezoo.inference.quantities import Quantity, QuantityLike
from lifezoo.models.basics import validation
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.priors.joint import JointDensity
from lifezoo.plots.style import GREY, ORANGE, axis_label, bayesian, finish, named, own_color, panel, panels


class Landmarks(NamedTuple):
    """The 1%, 50%, 99% and 99.9% points of a posterior, on the link scale."""

    low: float
    median: float
    high: float
    farthest: float

    @property
    def are_far_apart(self) -> bool:
        return bool(self.high - self.low > 4 or self.farthest - self.median > 3)


def landmarks(posterior: Posterior, quantity: Quantity) -> Landmarks:
    return Landmarks(*link_quantiles(posterior, quantity, np.array([0.01, 0.5, 0.99, 0.999])))


def needs_log(fit: Fit, quantity: Quantity) -> bool:
    """Whether a positive quantity spans too many orders of magnitude for a linear axis."""
    return quantity.bounds == (0, np.inf) and landmarks(fit.core.posterior, quantity).are_far_apart


def draw_marginal(ax: Axes, curve: Marginal, color: str, label: str, **style: Any) -> None:
    if curve.discrete:
        ax.vlines(curve.x, 0, curve.height, color=color, alpha=0.6)
        ax.plot(curve.x, curve.height, "o", color=color, label=label, fillstyle="none" if style else "full")
    else:
        ax.plot(curve.x, curve.height, color=color, label=label, **style)


def density_label(curve: Marginal, log: bool) -> str:
    return "probability" if curve.discrete else "density of the log" if log else "density"


def prior_posterior(
    fit: Fit, name: str | None = None, ax: Axes | None = None, *, label: str | None = None, color: str | None = None
) -> Any:
    """A parameter's prior against its posterior.

    Parameters
    ----------
    fit : Fit
        A Bayesian fit.
    name : str, optional
        The parameter. By default each has a panel.
    ax : matplotlib Axes, optional
        Where to draw. By default a new figure is made.
    label : str, optional
        The name of this result in the legend.
    color : matplotlib color, optional
        Its colour.

    Returns
    -------
    Axes or Figure
        The axes of one parameter, or the figure of all.

    Examples
    --------
    >>> fit = lz.fit(lz.Model(lz.Weibull, lz.datasets.load("fluid-34kv")), "auto")
    >>> ax = lz.plots.prior_posterior(fit, "shape")
    """
    fit = bayesian(fit)
    if name is None:
        if not fit.model.free or (ax is not None and len(fit.model.free) > 1):
            raise LifezooError(f"One panel shows one parameter. Choose name= from: {', '.join(fit.model.priors)}.")
        if ax is None:
            columns = min(len(fit.model.free), 3)
            rows = -(-len(fit.model.free) // columns)
            figure, axes = panels(rows, columns, (4.2 * columns, 3.4 * rows))
            for spare in axes[len(fit.model.free) :]:
                spare.remove()
            for each, axis in zip(fit.model.free, axes, strict=False):
                prior_posterior(fit, each, axis, label=label, color=color)
            return figure
        name = fit.model.free[0]
    quantity, ax = fit.core.quantity(name), panel(ax)
    log = ax.get_xscale() == "log" if ax.lines else needs_log(fit, quantity)
    color, earlier = own_color(ax, color), ax.get_ylim()[1] if ax.lines else 0
    posterior = marginal(fit.core.posterior, quantity, log)
    draw_marginal(ax, posterior, color, named(label, "known" if name in fit.model.known else "posterior"))
    x = posterior.x
    if not posterior.discrete:
        ax.fill_between(x, posterior.height, color=color, alpha=0.15, linewidth=0)
        margin = 0.15 * (x[-1] - x[0])
        low = x[0] - margin if quantity.bounds[0] < 0 else max(x[0] - margin, x[0] / 20)
        x = np.geomspace(x[0], x[-1], 300) if log else np.linspace(low, x[-1] + margin, 300)
    shown = fit.own_priors and isinstance(name, str) and name not in fit.model.known
    if shown and (prior := prior_marginal(fit.model, name, x, log)):
        own = fit.model.priors.get(name)
        proper = getattr(own, "proper", True) or isinstance(own, JointDensity)  # that one was drawn from
        if not proper:
            middle = np.interp(posterior.x[np.argmax(posterior.height)], x, prior.height)
            prior = prior._replace(height=prior.height * posterior.height.max() / (4 * middle))
        text = named(label, "prior" if proper else "prior (improper: any height)")
        draw_marginal(ax, prior, ORANGE if label is None else color, text, linestyle="--")
        if prior.discrete:
            ax.set_ylim(0, 1.4 * max(prior.height.max(), posterior.height.max()))
        else:
            ax.set_ylim(
                0, 1.3 * np.clip(prior.height.max() * proper, posterior.height.max(), 2 * posterior.height.max())
            )
    else:
        ax.set_ylim(0, 1.3 * posterior.height.max())
    ax.set(xscale="log" if log else "linear", ylim=(0, max(earlier, ax.get_ylim()[1])))
    if not log:
        ax.locator_params(axis="x", nbins=5)  # lives of five digits would run into each other
    return finish(ax, axis_label(fit, quantity), density_label(posterior, log))


def contour(
    fit: Fit,
    x: QuantityLike | None = None,
    y: QuantityLike | None = None,
    ax: Axes | None = None,
    *,
    label: str | None = None,
    color: str | None = None,
) -> Axes:
    """Regions that hold 50%, 80% and 95% of the joint posterior of two parameters or quantities.

    Parameters
    ----------
    fit : Fit
        A Bayesian fit.
    x, y : str or quantity, optional
        What is on each axis. By default, the first two free parameters.
    ax : matplotlib Axes, optional
        Where to draw. By default a new figure is made.
    label : str, optional
        The name of this result in the legend.
    color : matplotlib color, optional
        Its colour.

    Returns
    -------
    Axes
        What was drawn on.

    Examples
    --------
    >>> fit = lz.fit(lz.Model(lz.Weibull, lz.datasets.load("fluid-34kv")), "auto")
    >>> ax = lz.plots.contour(fit, "shape", "scale")
    """
    from scipy.stats import gaussian_kde

    fit = bayesian(fit)
    spare = [name for name in fit.model.free if name not in (x, y)]
    if len(spare) < [x, y].count(None):
        raise LifezooError(f"A joint contour needs two free parameters, and this model has {len(fit.model.free)}.")
    quantities = [fit.core.quantity(spare.pop(0) if item is None else item) for item in (x, y)]
    p, ax = fit.core.draws.p, panel(ax)
    color, shown = own_color(ax, color), [ax.get_xlim(), ax.get_ylim()] if ax.lines else [(), ()]
    links = np.array([quantity.link(p) for quantity in quantities])
    logs = [needs_log(fit, quantity) for quantity in quantities]
    if not np.isfinite(links).all():
        raise LifezooError("A joint contour needs quantities that are finite over the whole posterior.")
    ax.plot(
        *(q.from_link(row[::4]) for q, row in zip(quantities, links, strict=True)),
        ".",
        color=GREY if label is None else color,
        ms=2,
        alpha=0.35,
        label=named(label, "draws"),
    )
    if min(len(np.unique(row)) for row in links) > 100 and abs(np.corrcoef(links)[0, 1]) < 1 - 1e-9:
        ends = np.quantile(links, [0.002, 0.998], axis=1).T
        axes = [np.linspace(low - (high - low) / 10, high + (high - low) / 10, 90) for low, high in ends]
        smooth = gaussian_kde(links[:, :4000], bw_method=0.32)
        density = smooth(np.reshape(np.meshgrid(*axes), (2, -1))).reshape(90, 90)
        # Smoothing widens a density, so the levels are set by counting the draws inside them.
        heights = np.quantile(smooth(links[:, :: max(1, links.shape[1] // 2000)]), [0.05, 0.2, 0.5])
        grid = [quantity.from_link(axis) for quantity, axis in zip(quantities, axes, strict=True)]
        ax.contour(*grid, density, heights, colors=[color], linestyles=[":", "--", "-"])
        for share, line in (("50%", "-"), ("80%", "--"), ("95%", ":")):
            ax.plot([], [], line, color=color, label=named(label, share))
        across, up = (np.sort(np.r_[own, before])[[0, -1]] for own, before in zip(grid, shown, strict=True))
        ax.set(xlim=across, ylim=up)
    else:
        ax.set_title("No contours: one of the two is discrete, or fixed by the other", fontsize="small")
    ax.set(xscale="log" if logs[0] else "linear", yscale="log" if logs[1] else "linear")
    return finish(ax, axis_label(fit, quantities[0]), axis_label(fit, quantities[1]))


def loss_asymmetry(
    fit: Fit,
    quantity: Question | None = None,
    loss: type[Linex | Entropy] = Linex,
    values: ArrayLike | None = None,
    ax: Axes | None = None,
    *,
    label: str | None = None,
    color: str | None = None,
) -> Axes:
    """The estimate of a quantity or a target against c of `lz.Linex`, or against q of `lz.Entropy`.

    Parameters
    ----------
    fit : Fit
        A Bayesian fit.
    quantity : str, quantity or target, optional
        By default the first free parameter.
    loss : {lz.Linex, lz.Entropy}
        The kind of loss.
    values : array_like, optional
        The values of its constant.
    ax : matplotlib Axes, optional
        Where to draw. By default a new figure is made.
    label : str, optional
        The name of this result in the legend.
    color : matplotlib color, optional
        Its colour.

    Returns
    -------
    Axes
        What was drawn on.

    Examples
    --------
    >>> fit = lz.fit(lz.Model(lz.Weibull, lz.datasets.load("fluid-34kv")), "auto")
    >>> ax = lz.plots.loss_asymmetry(fit, "shape")
    """
    fit = bayesian(fit)
    if loss not in (Linex, Entropy):
        raise LifezooError("loss must be the class lz.Linex or lz.Entropy, without its number.")
    item = (fit.model.free or list(fit.model.priors))[0] if quantity is None else quantity
    unknown = fit.core.unknown(item)
    low, median, high = unknown.ppf(np.array([0.16, 0.5, 0.84]))
    if values is None:
        values = np.linspace(-1, 1, 20) * (2 / ((high - low) or 1) if loss is Linex else 3)
    values = np.sort(validation.vector("values", values))
    values = values[values != 0]
    estimates = [unannounced(unknown, loss(value)) for value in values]
    good, ax = np.array([estimate.reliable for estimate in estimates]), panel(ax)
    color = own_color(ax, color)
    guide = GREY if label is None else color
    ax.plot(
        values,
        np.where(good, estimates, np.nan),
        "o-",
        color=color,
        ms=3,
        label=named(label, f"{loss.__name__} estimate"),
    )
    ax.axhline(median, color=guide, linestyle=":", label=named(label, "median"))
    if (mean := unannounced(unknown, SquaredError())).reliable:
        ax.axhline(mean, color=guide, linestyle="--", label=named(label, "mean"))
    if not good.all():
        ax.plot(
            values[~good],
            0 * values[~good] + 0.03,
            "x",
            color=ORANGE,
            transform=ax.get_xaxis_transform(),
            label="no reliable estimate",
        )
    return finish(ax, f"{'c' if loss is Linex else 'q'} (above 0, overestimates cost more)", axis_label(fit, item))
