"""Adaptive importance sampling on scrambled Sobol' points. It compiles nothing, and has no limit on the parameters."""

import math
from functools import partial

import numpy as np

from lifezoo.inference.engines import quadrature
from lifezoo.inference.posterior.diagnostics import Diagnostics
from lifezoo.inference.posterior.scrambled import Scrambled
from lifezoo.inference.posterior.weighted import Posterior
from lifezoo.models.basics.errors import IntegrationError
from lifezoo.models.geometry.cloud import BLOCK, Cloud, scatter, scrambled
from lifezoo.models.model import Model
from lifezoo.models.numerics.arrays import quiet
from lifezoo.models.numerics.proposals import effective_size, pareto_k

EFFECTIVE = 50_000
_MOST_BLOCKS = 200
MAX_PARETO_K = 0.7


@quiet
def weigh(model: Model, rng: np.random.Generator) -> Cloud:
    """A cloud that fails its checks shows where the proposal fell short, so up to two more learn from it."""
    if model.is_mixture:
        raise IntegrationError('Importance sampling does not handle stick-breaking mixtures. Use method="nuts".')
    cloud = _enough(model.survey.cloud, rng)
    for parts in (10, 14):
        if diagnose(cloud).ok:
            break
        # Raising the weights to a power sends more of the next points to where they arose.
        seen = slice(16 * BLOCK)
        proposal = cloud.proposal.split(parts).refitted(cloud.z[:, seen], 1.5 * cloud.log_weights[seen], 6)
        cloud = _enough(scatter(cloud.geometry, proposal, [scrambled(len(cloud.z), rng) for _ in range(4)]), rng)
    return cloud


def _enough(pilot: Cloud, rng: np.random.Generator) -> Cloud:
    """Scramblings are added until there are `EFFECTIVE` effective draws, or it is plain that there will not be."""
    clouds: list[Cloud] = []
    made, wanted = 0, max(16, math.ceil(1.03 * EFFECTIVE / BLOCK / pilot.efficiency))
    while made < (wanted := wanted if wanted <= _MOST_BLOCKS else max(made, 16)):
        blocks = [scrambled(len(pilot.z), rng) for _ in range(wanted - made)]
        clouds.append(scatter(pilot.geometry, pilot.proposal, blocks))
        made, worth = wanted, effective_size(log_weights := np.concatenate([c.log_weights for c in clouds]))
        wanted = made if worth >= EFFECTIVE else math.ceil(1.03 * made * EFFECTIVE / worth)
    z, cell = np.hstack([cloud.z for cloud in clouds]), np.concatenate([cloud.cell for cloud in clouds])
    return Cloud(pilot.geometry, pilot.proposal, z, cell, log_weights)


def posterior_of(model: Model, cloud: Cloud) -> Scrambled:
    kept = np.flatnonzero(cloud.log_weights > cloud.log_weights.max() - 60)
    p = cloud.geometry.density.parameters(cloud.z[:, kept], cloud.cell[kept])
    return Scrambled(p, cloud.log_weights[kept], kept, partial(quadrature.try_integrate, model))


@quiet
def diagnose(cloud: Cloud) -> Diagnostics:
    log_weights, problems = cloud.log_weights, []
    worth, k = effective_size(log_weights), pareto_k(log_weights)
    if worth < EFFECTIVE:
        problems.append(
            f'Importance sampling gave only {worth:,.0f} effective draws, of {EFFECTIVE:,} needed. Use method="nuts".'
        )
    # Weights that are all alike can have any k, and do no harm.
    if not k <= MAX_PARETO_K and np.exp(log_weights - log_weights.max()).sum() < 1000:
        problems.append(
            f"The importance weights have a long tail (Pareto k {k:.2f}, above {MAX_PARETO_K}), so part of the "
            'posterior may be missed. Use method="nuts".'
        )
    return Diagnostics(tuple(problems), ess=worth, nodes=len(log_weights), pareto_k=k)


def referee(model: Model) -> Posterior | None:
    """The best integral that can be had without a chain: by quadrature, or else by importance sampling."""
    if model.is_mixture or quadrature.dimensions(model) <= quadrature.MAX_DIMENSIONS:
        return quadrature.try_integrate(model)
    cloud = weigh(model, np.random.default_rng(0))
    return posterior_of(model, cloud) if diagnose(cloud).ok else None
