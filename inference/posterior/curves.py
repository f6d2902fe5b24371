"""The numbers behind the plots: marginal densities, and bands over time."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.interpolate import PchipInterpolator

from lifezoo.inference.posterior.lattice import Lattice
from lifezoo.inference.posterior.weighted import Draws, Posterior, step_quantiles
from lifezoo.inference.quantities import Quantity, as_quantity
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.joint_priors.completion import parents
from lifezoo.models.joint_priors.draws import draw_prior
from lifezoo.models.model import Model
from lifezoo.models.numerics.arrays import NUMPY, Array, quiet
from lifezoo.models.priors import Discrete
from lifezoo.models.priors.base import NOTHING, Continuous
from lifezoo.models.priors.joint import JointDensity
from lifezoo.models.tree import Values


class Marginal(NamedTuple):
    x: Array
    height: Array
    """A density of the value, or of its log if that was asked for; probabilities if `discrete`."""
    discrete: bool = False


@quiet
def link_quantiles(posterior: Posterior, quantity: Quantity, probs: Array) -> Array:
    """Quantiles on the link scale, as good as a picture needs."""
    if isinstance(posterior, Lattice) and (contours := posterior.contours(quantity)):
        return contours.quantiles(probs)[0]
    posterior = posterior.preview()
    return step_quantiles(quantity.link(posterior.p), posterior.weights, probs)


@quiet
def marginal(posterior: Posterior, quantity: Quantity, log: bool = False) -> Marginal:
    contours = posterior.contours(quantity) if isinstance(posterior, Lattice) else None
    values = quantity.value(posterior.preview().p)
    if contours is None and (not posterior.sampled or _are_few(values)):
        points, index = np.unique(values, return_inverse=True)
        return Marginal(points, np.bincount(index, posterior.preview().weights), True)
    low, high = link_quantiles(posterior, quantity, np.array([2e-4, 0.9995] if contours else [0.001, 0.999]))
    if quantity.bounds[0] == 0:
        low, high = np.clip([low, high], -690, 690)
        if low == high and abs(low) == 690:
            side = "above 1e299" if low > 0 else "below 1e-299"
            raise LifezooError(f"The posterior of {quantity!r} lies {side}, where it cannot be drawn.")
    links = np.linspace(low, high, 64 if contours else 160)
    density = contours.at(links)[1] if contours else _kernel_density(posterior.preview(), quantity, links)
    if contours:  # exact at a few points, and smooth between them
        coarse, links = links, np.linspace(links[0], links[-1], 250)
        density = PchipInterpolator(coarse, density)(links)
    x = quantity.from_link(links)
    return Marginal(x, density / np.gradient(np.log(x) if log else x, links))


def _are_few(draws: Array) -> bool:
    """Whether they take so few distinct values that their law is discrete."""
    return len(np.unique(draws)) <= len(draws) / 20


def _kernel_density(posterior: Posterior, quantity: Quantity, at: Array) -> Array:
    """Gaussian kernels, with Silverman's width from the quartiles so that heavy tails do not blur it."""
    values = quantity.link(posterior.p)
    low, high = step_quantiles(values, posterior.weights, np.array([0.25, 0.75]))
    width = (high - low) / 1.34 * len(values) ** -0.2
    # Values within a tenth of a width of each other share one kernel.
    tenths, index = np.unique(np.round((values - low) / width * 10), return_inverse=True)
    distances = (at[:, None] - low) / width - tenths / 10
    kernels = np.exp(-np.fmin(distances**2, 200) / 2)  # an exp that underflows is slow
    return kernels @ np.bincount(index, posterior.weights) / (width * np.sqrt(2 * np.pi))


@quiet
def prior_marginal(model: Model, name: str, x: Array, log: bool = False) -> Marginal | None:
    """The prior of a parameter at `x`; None if it follows from an improper prior on another parameter."""
    family, prior = model.family, model.priors.get(name)
    quantity, real = as_quantity(name, family), family.is_real(name)
    if isinstance(prior, Continuous) and not _is_tied(model, name):
        w = x if real else np.log(x)
        if prior.bounded:
            centre, spread = prior.guess(real)
            w = np.sort(np.r_[w, (centre or 0) + spread * np.sinh(np.linspace(-4, 4, 400))])
        arguments = NUMPY, w, prior.numbers(real, {}), NOTHING, real
        value, slope = prior.place(*arguments)
        height = np.exp(prior.log_density(*arguments) - slope + (value if log else 0))
        return Marginal(x, np.interp(x if real else np.log(x), value, height + 0 * value, left=0, right=0))
    if (p := _prior_draws(model, name)) is None:
        return None
    if isinstance(prior, Discrete):
        return Marginal(*prior.points(), True)
    draws = Draws(p, (1, 4000))
    if _are_few(quantity.link(p)):
        return marginal(draws, quantity, log)
    # A prior may span hundreds of powers of ten, so a grid of its own would be far too coarse for this picture.
    density = _kernel_density(draws, quantity, x) if real else _kernel_density(draws, quantity, np.log(x)) / x
    return Marginal(x, density * x if log else density)


def _tied_to(model: Model, name: str) -> set[str]:
    """The other parameters without which the prior of this one cannot be told."""
    found = {*parents(model.priors[name]), *getattr(model.priors[name], "members", ())}
    for key in model.priors:
        if name in (pair := {key, *getattr(key, "above", ())}):
            found |= pair
    return found - {name}


def _is_tied(model: Model, name: str) -> bool:
    return bool(_tied_to(model, name)) or isinstance(model.priors[name], JointDensity)


def _prior_draws(model: Model, name: str) -> Values | None:
    needed = {name} if name in model.priors else set(model.priors)
    for _ in model.priors:
        needed |= {other for member in needed for other in _tied_to(model, member)}
    priors = {key: prior for key, prior in model.priors.items() if key in needed}
    try:
        return draw_prior(model.mapping, priors, 4000, np.random.default_rng(0))
    except LifezooError:
        return None


@quiet
def prior_quantiles(model: Model, name: str, probs: Array) -> Array | None:
    """Of a parameter's own prior, or None if that is improper. A conditional prior's are found from draws."""
    prior, real = model.priors[name], model.family.is_real(name)
    if isinstance(prior, Discrete):
        return step_quantiles(*prior.points(), probs)
    if not isinstance(prior, Continuous) or _is_tied(model, name):
        p = _prior_draws(model, name)
        return None if p is None else np.quantile(p[name], probs)
    return own_quantiles(prior, probs, real) if prior.proper else None


@quiet
def own_quantiles(prior: Continuous, probs: Array, real: bool) -> Array:
    """Of a proper prior that depends on no other parameter."""
    low, high = np.full((2, len(probs)), [[-40.0], [40.0]]) * (1 if real else 0.18)
    for _ in range(50):  # bisection, on the inverse hyperbolic sine of the log (of the value, if it is real)
        middle = (low + high) / 2
        below = prior.cdf(np.sinh(middle), NOTHING, real) < probs
        low, high = np.where(below, middle, low), np.where(below, high, middle)
    return np.sinh(high).round(10) + 0.0 if real else np.exp(np.sinh(high))


@quiet
def band(posterior: Posterior, quantity_at: Callable[[float], Quantity], times: Array, prob: float) -> Array:
    """The lower, median and upper curve of a quantity over time: an array (3, len(times))."""
    probs = np.array([1 - prob, 1, 1 + prob]) / 2
    axis = posterior.p.owner.axis
    even = np.r_[times[0], axis.evenly(times[0], times[-1], 15 if axis.signed else 6)[1:-1], times[-1]]
    knots = np.unique(np.r_[even, [] if axis.signed else np.linspace(times[0], times[-1], 9)[1:-1]])
    may_have_corners = not posterior.p.family.is_plain or posterior.p.family.end_limits
    if may_have_corners or len(posterior.weights) == 1:
        knots = np.unique(np.r_[knots, times[:: 3 if len(posterior.weights) > 1 else 1]])
    links = np.array([link_quantiles(posterior, quantity_at(t), probs) for t in knots])
    curves = PchipInterpolator(axis.position(knots), np.clip(np.nan_to_num(links), -690, 690))(axis.position(times))
    return quantity_at(1.0).from_link(curves.T)
