"""Populations drawn from a prior."""

import numpy as np

from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.families.base import Family, Parameters
from lifezoo.models.families.stick_mixture import StickMixture, log_weights, mixed
from lifezoo.models.joint_priors.completion import Priors, improper, in_order
from lifezoo.models.numerics.arrays import NUMPY, quiet
from lifezoo.models.priors import Discrete, StickBreaking
from lifezoo.models.priors.base import Continuous
from lifezoo.models.priors.continuous import log_gamma_draws


@quiet
def draw_prior(family: Family, priors: Priors, size: int, rng: np.random.Generator) -> Parameters:
    if flat := improper(priors):
        raise LifezooError(
            f"The prior on {' and '.join(flat)} is improper, so nothing can be drawn from it. "
            f"Give {flat[0]} a proper prior, such as P.between(low, high), or a known value."
        )
    p, sticks = Parameters(family, {}), {}
    for name in in_order(priors):
        prior, real = priors[name], name in family.real
        if isinstance(prior, StickBreaking):
            p = p.with_log(name, prior.base.draw(rng, (prior.atoms, size), p, real))
            a, b = prior.sticks()
            taken, left = (log_gamma_draws(rng, s, 1.0, (len(b), size)) for s in (a, b[:, None]))
            sticks[name] = log_weights(NUMPY, -NUMPY.softplus(taken - left))
        elif isinstance(prior, Continuous):
            p = p.with_log(name, prior.draw(rng, size, p, real))
        else:
            points, chances = prior.points() if isinstance(prior, Discrete) else (np.array([prior]), None)
            drawn = Parameters.from_values(family, {name: rng.choice(points, size, p=chances)})
            p = Parameters(family, p.logs | drawn.logs, p.exact | drawn.exact)
    return mixed(StickMixture(family), p, sticks) if sticks else p
