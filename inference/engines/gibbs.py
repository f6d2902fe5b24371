"""The collapsed conjugate sampler.

Where −log S (or −log F) is proportional to a parameter θ with a gamma prior, the posterior is
θ^(A − 1)·e^(−Bθ) times a function of the others. θ is integrated out, the others are drawn from their
marginal by independence Metropolis-Hastings, and θ is then drawn exactly from Gamma(A, B).
"""

import numpy as np
from scipy.special import gammaln

from lifezoo.inference.engines.run import Run, Settings, pick
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.geometry.location import density_of, locate
from lifezoo.models.geometry.peaks import Geometry
from lifezoo.models.joint_priors.completion import parents
from lifezoo.models.likelihood.folded import fold
from lifezoo.models.likelihood.terms import CDF, HAZARD, PDF, REVHAZ, SF
from lifezoo.models.model import Model
from lifezoo.models.numerics.arrays import NUMPY, Array, quiet
from lifezoo.models.priors import LogFlat, Param
from lifezoo.models.priors.continuous import GammaForm, log_gamma_draws

_THIN = 3


def obstacle(model: Model) -> str | None:
    """Why the model has no conjugate parameter, if it has none."""
    family, priors = model.mapping.family, model.priors
    if family.multiplier is None or model.is_mixture or model.formula:
        return f"{model.population!r} has no parameter with a conjugate gamma prior"
    if model.mapping.stand_ins or any(getattr(key, "above", ()) for key in priors):
        return "a prior on a percentile, or one that is cut to an order, is not conjugate"
    name = _conjugate(model)
    if not isinstance(priors[name], GammaForm) or (name != family.multiplier and priors[name] != LogFlat()):
        return f"it needs a Gamma or LogFlat prior on {family.multiplier}, but {name} has {priors[name]!r}"
    for other, prior in priors.items():
        if name in parents(prior):
            shape, rate = prior.hyperparameters if isinstance(prior, GammaForm) else (None, None)
            linear = isinstance(rate, Param) and rate.power == 1 and name == family.multiplier
            if not linear or (isinstance(shape, Param) and shape.name == name):
                return f"the prior of {other} depends on {name} in a way that is not conjugate"
    allowed = {REVHAZ, CDF} if family.reversed else {HAZARD, SF}
    if not set(fold(model.sample)) <= allowed | {PDF}:
        fits = "left-censored values and lower records" if family.reversed else "suspensions and upper records"
        return f"{family.multiplier} of {family!r} is conjugate only for exact times, {fits}"
    return None


def _conjugate(model: Model) -> str:
    multiplier = str(model.mapping.family.multiplier)
    return multiplier if multiplier in model.priors else "scale"


@quiet
def _gamma_law(geometry: Geometry, outer: Array) -> tuple[Array, Array, Array, Array]:
    """For each point and discrete combination: the log marginal density, and the last coordinate's law.

    That law is given as (A, z0, s): s·(z − z0) is the log of a Gamma(A, 1) variable.
    """
    density, count = geometry.density, outer.shape[1]
    outer, cell = np.repeat(outer, density.cells, axis=1), np.tile(np.arange(density.cells), count)
    centre = geometry.conditional(outer, cell)[0]
    z = [*outer[:, :, None], centre[:, None] + np.array([-1.0, 0, 1])]
    logs = density.parameters(z, cell[:, None]).log(str(density.mapping.family.multiplier)).reshape(-1, 3)
    slope = (logs[:, 2] - logs[:, 0]) / 2
    # Three values fix C + A·d − B·e^d, where d = slope·(z − centre).
    left, middle, right = density(z, cell[:, None]).T
    b = (2 * middle - left - right) / (2 * np.cosh(slope) - 2)
    a = ((right - left) / 2 + b * np.sinh(slope)) / slope
    log_marginal = middle + b + gammaln(a) - a * np.log(b) - np.log(np.abs(slope))
    columns = np.where(log_marginal < np.inf, log_marginal, -np.inf), a, centre - np.log(b) / slope, slope
    marginal, a, origin, slope = (column.reshape(count, -1) for column in columns)
    return marginal, a, origin, slope


@quiet
def sample(model: Model, settings: Settings) -> Run:
    geometry = model.survey.mesh.geometry
    if geometry.density.pivot != _conjugate(model):
        geometry = locate(density_of(model.mapping, model.sample, model.priors, pivot=_conjugate(model)), model.sample)
    rng, size, tune = settings.rng(), geometry.density.size - 1, settings.tune or 50
    if size:
        # A Student t proposal with 3 degrees of freedom outlasts the exponential tails of a log parameter.
        x = rng.standard_normal((size, settings.chains * (tune + settings.draws) * _THIN))
        x /= np.sqrt(rng.chisquare(3, x.shape[1]) / 3)
        outer = geometry.outer(1.2 * x)
        laws = _gamma_law(geometry, outer)
        weights = NUMPY.logsumexp(laws[0], axis=1) + (3 + size) / 2 * np.log1p((x**2).sum(axis=0) / 3)
        weights[np.abs(1.2 * x.T @ geometry.peak.factor[:-1, :-1].T).max(axis=1) > 30] = -np.inf
        chains = np.array([_walk(weights, part, rng) for part in np.split(np.arange(len(weights)), settings.chains)])
        kept = chains[:, tune * _THIN :: _THIN].ravel()
        stats = {"accepted": kept != chains[:, tune * _THIN - 1 : -1 : _THIN].ravel()}
    else:
        outer, kept, stats = np.zeros((0, 1)), np.zeros(settings.size, dtype=int), {}
        laws = _gamma_law(geometry, outer)
    cell = pick(laws[0][kept], rng)
    shape, origin, slope = (column[kept, cell] for column in laws[1:])
    z = np.vstack([outer[:, kept], origin + log_gamma_draws(rng, shape, 1.0, len(kept)) / slope])
    return Run(z, stats | {"lp": geometry.density(z, cell)}, cell, geometry)


def _walk(log_weights: Array, proposals: Array, rng: np.random.Generator) -> list[int]:
    """The proposal at which an independence chain stands after each step."""
    here, height, path = int(proposals[0]), -np.inf, []
    slacks = rng.standard_exponential(len(proposals)).tolist()
    for proposal, weight, slack in zip(proposals.tolist(), log_weights[proposals].tolist(), slacks, strict=True):
        if weight + slack > height:
            here, height = proposal, weight
        path.append(here)
    return path


def refuse_unless_conjugate(model: Model) -> None:
    if reason := obstacle(model):
        raise LifezooError(f'method="gibbs" does not apply: {reason}. Use method="auto".')
