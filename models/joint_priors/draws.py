"""Populations drawn from a prior."""

import numpy as np

from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.builders.stick_mixture import StickMixture, log_weights, mixed
from lifezoo.models.joint_priors.completion import Priors, improper, in_order, known_in
from lifezoo.models.joint_priors.constraints import constraints, within
from lifezoo.models.joint_priors.statements import widened
from lifezoo.models.numerics.arrays import NUMPY, Array, quiet
from lifezoo.models.priors import Discrete, StickBreaking
from lifezoo.models.priors.base import Continuous, FromData
from lifezoo.models.priors.continuous import log_gamma_draws
from lifezoo.models.priors.joint import JointDensity
from lifezoo.models.regression.parameter_map import ParameterMap
from lifezoo.models.tree import Values


@quiet
def draw_prior(mapping: ParameterMap, priors: Priors, size: int, rng: np.random.Generator) -> Values:
    """Where a family bounds its parameters, as a mixture orders its parts, draws outside are passed over."""
    mapping = widened(mapping, priors)
    if not (limits := constraints(mapping, None, priors, known_in(priors))):
        return _draw(mapping, priors, size, rng)
    for tries in (4, 400):
        p = _draw(mapping, priors, tries * size + 200, rng)
        if len(kept := np.flatnonzero(within(limits, p))) >= size:
            return p.take(kept[:size])
    names = ", ".join(dict.fromkeys(constraint.label for constraint in limits))
    raise LifezooError(f"The priors leave almost no room for the bounds that {mapping!r} sets to {names}.")


def _draw(mapping: ParameterMap, priors: Priors, size: int, rng: np.random.Generator) -> Values:
    if placed := [name for name, prior in priors.items() if isinstance(prior, FromData)]:
        raise LifezooError(f"The default prior of {placed[0]} depends on the data. Give it a prior of its own.")
    if flat := [name for name in improper(priors) if not isinstance(priors[name], JointDensity)]:
        raise LifezooError(
            f"The prior on {' and '.join(flat)} is improper, so nothing can be drawn from it. "
            f"Give {flat[0]} a proper prior, such as P.between(low, high), or a known value."
        )
    p, sticks = Values(mapping.owner, {}), {}
    for name in in_order(priors):
        prior, real = priors[name], mapping.is_real(name)
        if isinstance(prior, StickBreaking):
            p = p.with_log(name, prior.base.draw(rng, (prior.atoms, size), p, real))
            a, b = prior.sticks()
            taken, left = (log_gamma_draws(rng, s, 1.0, (len(b), size)) for s in (a, b[:, None]))
            sticks[name] = log_weights(NUMPY, -NUMPY.softplus(taken - left))
        elif isinstance(prior, JointDensity):
            p = _from_joint(mapping, prior, p, size, rng) if prior.carries else p
        elif isinstance(prior, Continuous):
            p = p.with_log(name, prior.draw(rng, size, p, real))
        else:
            points, chances = prior.points() if isinstance(prior, Discrete) else (np.array([prior]), None)
            drawn = Values.from_values(mapping.owner, {name: rng.choice(points, size, p=chances)})
            p = Values(mapping.owner, p.logs | drawn.logs, p.exact | drawn.exact)
    p = mapping.derived(p) if set(mapping.parameters) <= {*p.logs, *map(mapping.partner, p.logs)} else p
    return mixed(StickMixture(mapping.family), p, sticks) if sticks else p


def _from_joint(mapping: ParameterMap, prior: JointDensity, p: Values, size: int, rng: np.random.Generator) -> Values:
    """A Metropolis chain for each draw, given its other values. Steps of many sizes find the scale by themselves."""

    def placed(points: Array) -> Values:
        return Values(p.owner, p.logs | dict(zip(prior.members, points, strict=True)), p.exact)

    def height(points: Array) -> Array:
        jacobian = sum(row for name, row in zip(prior.members, points, strict=True) if not mapping.is_real(name))
        return np.fmax(prior.log_of(NUMPY, placed(points)) + jacobian, -1e300)

    points = np.zeros((len(prior.members), size))
    heights = height(points)
    for _ in range(300 * len(points)):
        trials = points + rng.standard_normal(points.shape) * np.exp(rng.uniform(-3, 2, size))
        new = height(trials)
        moved = np.log(rng.random(size)) < new - heights
        points, heights = np.where(moved, trials, points), np.where(moved, new, heights)
    if np.std(points, axis=1).max() > 15:
        raise LifezooError(f"The prior {prior!r} is improper, or nearly so, so nothing can be drawn from it.")
    return placed(points)
