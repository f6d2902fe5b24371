"""ArviZ's diagnostic plots, called in the same way on both of its generations."""

from collections.abc import Iterable

import numpy as np
from cycler import cycler
from matplotlib import rc_context
from matplotlib.figure import Figure

from lifezoo.inference.engines.quadrature import dimensions
from lifezoo.inference.fit import Fit
from lifezoo.inference.posterior import compat
from lifezoo.inference.posterior.idata import dataset
from lifezoo.models.basics import validation
from lifezoo.models.basics.display import variable_name
from lifezoo.models.basics.errors import LifezooError
from lifezoo.plots.fonts import find_fonts
from lifezoo.plots.style import PALETTE, bayesian, verbatim

_MOST_PARAMETERS = {"trace": 40, "rank": 60, "pair": 10}


def _shown(kind: str, fit: Fit, parameters: Iterable[str] | str | None) -> list[str]:
    names = fit.model.free
    if parameters is not None:
        wanted = [parameters] if isinstance(parameters, str) else parameters
        names = [validation.choice("parameter", name, fit.model.family.names) for name in wanted]
    if len(names) > _MOST_PARAMETERS.get(kind, np.inf):
        raise LifezooError(
            f"A {kind} plot has room for {_MOST_PARAMETERS[kind]} parameters, not {len(names)}. Choose some, as in "
            f"lz.plots.{kind}(fit, parameters={names[:3]})."
        )
    return names


def _arviz(kind: str, fit: Fit, parameters: Iterable[str] | str | None = None) -> Figure:
    fit = bayesian(fit)
    draws, stats = fit.core.draws, fit.core.sample_stats
    variables = {}
    for name in _shown(kind, fit, parameters):
        quantity = fit.core.quantity(name)
        link = quantity.link(draws.p)
        if np.ptp(link):
            wide = quantity.bounds[0] == 0 and np.ptp(link) > 7
            variables[verbatim(variable_name(f"log {name}" if wide else name))] = (
                link if wide else quantity.value(draws.p)
            )
    if len(variables) < 1 + (kind == "pair"):
        raise LifezooError(
            f"A {kind} plot needs {1 + (kind == 'pair')} or more parameters that vary; this fit has {len(variables)}."
        )
    if kind == "energy" and "energy" not in (stats or ()):
        cure = ' Use lz.fit(model, method="nuts").' if fit.own_priors and dimensions(fit.model) else ""
        raise LifezooError(f"Only NUTS has an energy, at successive steps, and this fit holds none.{cure}")
    groups = {"posterior": dataset(draws.shape, variables)} | ({"sample_stats": stats} if stats else {})
    with rc_context({"axes.prop_cycle": cycler(color=PALETTE)}):
        figure: Figure = compat.plot(kind, compat.container(groups), list(variables))
    if kind == "energy":
        figure.axes[-1].set_xlabel("energy, less its mean; and its change from draw to draw")
    find_fonts(figure)
    return figure


def trace(fit: Fit, parameters: Iterable[str] | str | None = None) -> Figure:
    """Each chain's density and path.

    The chains should look alike, and show no trend.

    Parameters
    ----------
    fit : Fit
        A Bayesian fit.
    parameters : list of str, optional
        Those to show; by default all that are not known.

    Returns
    -------
    Figure
        A row for each parameter.

    Examples
    --------
    >>> model = lz.Model(lz.Weibull, lz.datasets.load("fluid-34kv"))
    >>> figure = lz.plots.trace(lz.fit(model, seed=1, progressbar=False))
    """
    return _arviz("trace", fit, parameters)


def rank(fit: Fit, parameters: Iterable[str] | str | None = None) -> Figure:
    """The ranks of each chain among all draws: uniform if the chains agree.

    Parameters
    ----------
    fit : Fit
        A Bayesian fit.
    parameters : list of str, optional
        Those to show; by default all that are not known.

    Returns
    -------
    Figure
        A panel for each parameter.

    Examples
    --------
    >>> model = lz.Model(lz.Weibull, lz.datasets.load("fluid-34kv"))
    >>> figure = lz.plots.rank(lz.fit(model, seed=1, progressbar=False))
    """
    return _arviz("rank", fit, parameters)


def pair(fit: Fit, parameters: Iterable[str] | str | None = None) -> Figure:
    """The draws of each pair of parameters.

    Parameters
    ----------
    fit : Fit
        A Bayesian fit.
    parameters : list of str, optional
        Those to show; by default all that are not known.

    Returns
    -------
    Figure
        A panel for each pair.

    Examples
    --------
    >>> model = lz.Model(lz.Weibull, lz.datasets.load("fluid-34kv"))
    >>> figure = lz.plots.pair(lz.fit(model, seed=1, progressbar=False))
    """
    return _arviz("pair", fit, parameters)


def energy(fit: Fit) -> Figure:
    """NUTS's energy against its changes: they should have about the same spread.

    Parameters
    ----------
    fit : Fit
        A fit by NUTS.

    Returns
    -------
    Figure
        One panel.

    Examples
    --------
    >>> model = lz.Model(lz.Weibull, lz.datasets.load("fluid-34kv"))
    >>> figure = lz.plots.energy(lz.fit(model, seed=1, progressbar=False))
    """
    return _arviz("energy", fit)
