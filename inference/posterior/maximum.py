"""The maximum of a likelihood: a posterior of one point, with the curvature around it."""

from dataclasses import dataclass

import numpy as np

from lifezoo.inference.posterior.weighted import Posterior
from lifezoo.models.basics.errors import NoMLEError
from lifezoo.models.geometry.location import locate
from lifezoo.models.geometry.peaks import Geometry, objective
from lifezoo.models.geometry.propriety import runaway
from lifezoo.models.geometry.weibayes import weibayes_advice
from lifezoo.models.joint_priors.bounds import bounds
from lifezoo.models.joint_priors.completion import flattened
from lifezoo.models.likelihood.folded import Folded, fold, log_likelihood
from lifezoo.models.likelihood.spacings import spacing_terms
from lifezoo.models.model import Model
from lifezoo.models.numerics.arrays import quiet
from lifezoo.models.numerics.optimise import derivatives, difference_step
from lifezoo.models.regression.checks import without_failures
from lifezoo.models.tree import Values

STEP = 1e-4


@dataclass(frozen=True, eq=False)
class Maximum:
    p: Values
    around: Values
    """The values `STEP` standard errors up each independent direction, and then down each."""
    loglik: float
    geometry: Geometry | None = None
    """The function that was maximised, unless the maximum is on an edge or belongs to a larger fit."""

    @classmethod
    def at(cls, geometry: Geometry) -> "Maximum":
        peak, density = geometry.peak, geometry.density
        points = peak.point + STEP * np.vstack([peak.factor.T, -peak.factor.T])
        around = density.parameters(points.T, np.zeros(len(points), int))
        return cls(density.parameters(peak.point[:, None], np.zeros(1, int)), around, float(peak.value), geometry)

    @property
    def posterior(self) -> Posterior:
        return Posterior(self.p, np.zeros(1))


@quiet
def maximise(model: Model, terms: Folded | None = None) -> Maximum:
    """With `terms`, their sum is maximised in place of the log likelihood."""
    mapping, sample = model.mapping, model.sample
    for first, second in (names for names in mapping.confounded_sets if set(names) <= set(model.free)):
        raise NoMLEError(
            f"No single MLE exists: {first} and {second} of {mapping!r} are not identifiable, since the data "
            f'determine only a product of them. Fix one: priors={{"{second}": 1}}.'
        )
    if barren := without_failures(mapping, sample, model.free):
        raise NoMLEError(f"No MLE exists. {barren} Make a Bayesian fit with a proper prior on its parameters.")
    edges = {name: b for name, b in bounds(mapping, sample, model.free, model.free).items() if b.at_data}
    if on_edge := [
        name
        for name in edges
        if terms is None
        and not mapping.is_real(name)
        and np.log(sample.times.min(initial=np.inf)) == edges[name].log_high
    ]:
        return _on_edge(model, on_edge[0])
    geometry = locate(mapping, sample, flattened(mapping, model.priors), likelihood_only=True, terms=terms)
    if geometry.peak.value == -np.inf:
        raise NoMLEError(
            "No MLE exists: the likelihood is zero at the known values. Check them against the unit of time."
        )
    if not geometry.peak.found or (polished := _polished(geometry)) is None:
        name = runaway(geometry, sample)
        for threshold in (name for name in edges if mapping.is_real(name)):
            low = geometry.density.fences[threshold].low
            raise NoMLEError(
                f"No MLE exists for {mapping!r} with these data: the likelihood has no local maximum with {threshold} "
                f"between {low:g} and the first failure, {np.exp(edges[threshold].log_high):g}. Use the posterior, "
                f'lz.fit(model, "auto"), or lz.mps.'
                + f" To allow a negative {threshold}, give it a prior that does."
                * (low == 0)
            )
        raise NoMLEError(
            f"No MLE exists for {mapping!r} with these data ({sample.tally}): the likelihood keeps rising, or stays "
            f"level, as {name} goes to a limit, so {name} is not identifiable. Fix a parameter, as in "
            f'priors={{"{name}": value}}, or make a Bayesian fit with a proper prior on it.'
            + weibayes_advice(mapping, sample, model.free)
        )
    return Maximum.at(polished)


def maximise_spacings(model: Model) -> Maximum:
    terms = spacing_terms(model.sample, model.mapping)
    try:
        return maximise(model, terms)
    except NoMLEError as error:
        text = str(error).replace("MLE", "estimate by spacings").replace("the likelihood", "their product")
        raise NoMLEError(text.replace(", or lz.mps", "")) from None


def _polished(geometry: Geometry) -> Geometry | None:
    """Look again, closer and farther. None on a plateau, or on a level but bent ridge."""
    peak = geometry.peak
    if not len(peak.point):
        return geometry
    function = objective(geometry.density, likelihood_only=True)
    _, gradient, hessian = derivatives(function, peak.point, peak.factor, difference_step(peak.value) / 3)
    beside = function(peak.point + np.vstack([peak.factor.T, -peak.factor.T]))
    if not (np.abs(hessian + np.eye(len(hessian))).max() < 0.3 and beside.max() < peak.value - 0.01):
        return None
    # The gradient was zero at the longer step, so Richardson's extrapolation removes the bias of both.
    return Geometry(geometry.density, peak._replace(point=peak.point + peak.factor @ gradient * 9 / 8))


def _on_edge(model: Model, name: str) -> Maximum:
    """The likelihood rises all the way to the first failure, as in Pareto's scale, so the maximum is there.

    Its error is then exponential, with a standard deviation of one over the slope of the log likelihood.
    """
    first = float(model.sample.times.min())
    best = maximise(model.with_priors({name: first}))
    terms, size = fold(model.sample, model.mapping), len(model.free) - 1
    lower = log_likelihood(model.mapping, terms, best.p.with_log(name, best.p.log(name) - 1e-6), 1)[0]
    shift = STEP * 1e-6 / (best.loglik - lower)
    order = np.r_[:size, 2 * size, size : 2 * size, 2 * size + 1]
    logs = {key: np.r_[values, best.p.logs[key], best.p.logs[key]][order] for key, values in best.around.logs.items()}
    logs[name] = logs[name] + shift * np.r_[np.zeros(size), 1, np.zeros(size), -1]
    return Maximum(best.p, Values(model.family, logs), best.loglik)
