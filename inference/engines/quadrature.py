"""Deterministic integration of posteriors with up to three continuous parameters."""

from ...models.errors import IntegrationError
from ...models.model import Model
from ..diagnostics import Diagnostics
from ..lattice import Lattice

MAX_DIMENSIONS = 3


def integrate(model: Model) -> Lattice:
    size = (
        model._chart[0].size if model.is_mixture else sum(hasattr(p, "place") for p in model.priors.values())
    )
    if model.is_mixture or size > MAX_DIMENSIONS:
        kind = "stick-breaking mixture" if model.is_mixture else "model"
        raise IntegrationError(
            f"Quadrature handles up to {MAX_DIMENSIONS} continuous parameters and no mixture; this {kind} has "
            f'{size}. Use method="nuts".'
        )
    return Lattice.over(model._survey)


def try_integrate(model: Model) -> Lattice | None:
    try:
        return integrate(model)
    except IntegrationError:
        return None


def diagnose(lattice: Lattice) -> Diagnostics:
    return Diagnostics(error=float(lattice.own_errors.max(initial=0)), nodes=len(lattice.weights))
