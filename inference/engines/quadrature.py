"""Deterministic integration of posteriors with up to three continuous parameters."""

from lifezoo.inference.posterior.diagnostics import Diagnostics
from lifezoo.inference.posterior.lattice import Lattice
from lifezoo.models.basics.errors import IntegrationError
from lifezoo.models.model import Model
from lifezoo.models.priors.base import Continuous

MAX_DIMENSIONS = 3


def dimensions(model: Model) -> int:
    return sum(isinstance(prior, Continuous) for prior in model.priors.values())


def integrate(model: Model) -> Lattice:
    size = dimensions(model)
    if model.is_mixture:
        raise IntegrationError('Quadrature does not handle stick-breaking mixtures. Use method="nuts".')
    if size > MAX_DIMENSIONS:
        raise IntegrationError(
            f"Quadrature handles up to {MAX_DIMENSIONS} continuous parameters; this model has {size}. "
            'Use method="auto", or method="nuts".'
        )
    return Lattice.over(model.survey.mesh)


def try_integrate(model: Model) -> Lattice | None:
    try:
        return integrate(model)
    except IntegrationError:
        return None


def diagnose(lattice: Lattice) -> Diagnostics:
    return Diagnostics(error=float(lattice.own_errors.max(initial=0)), nodes=len(lattice.weights))
