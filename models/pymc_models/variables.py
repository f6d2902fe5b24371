"""Each prior as a PyMC random variable, of PyMC's own distribution where there is one. This imports PyMC."""

import inspect
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import fields

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions import transforms
from pymc.distributions.continuous import FlatRV

from lifezoo.models import priors as P
from lifezoo.models.joint_priors.soland import GridGamma
from lifezoo.models.numerics.arrays import NUMPY, Tensor
from lifezoo.models.numerics.symbolic import SYMBOLIC
from lifezoo.models.priors.base import NOTHING, Continuous
from lifezoo.models.priors.continuous import Centred, GammaForm
from lifezoo.models.priors.from_pymc import evaluated
from lifezoo.models.priors.joint import JointDensity
from lifezoo.models.priors.tabulated import Origin, Tabulated

_SAME_ARGUMENTS = {
    P.Gamma: pm.Gamma,
    P.Exponential: pm.Exponential,
    P.LogNormal: pm.LogNormal,
    P.Normal: pm.Normal,
    P.Uniform: pm.Uniform,
    P.HalfNormal: pm.HalfNormal,
    P.InverseGamma: pm.InverseGamma,
    P.Beta: pm.Beta,
}
_FROM_SCIPY: dict[str, Callable[..., Tensor]] = {
    "beta": lambda a, b: pm.Beta.dist(a, b),
    "cauchy": lambda loc=0, scale=1: pm.Cauchy.dist(loc, scale),
    "chi2": lambda df: pm.ChiSquared.dist(df),
    "expon": lambda scale=1: pm.Exponential.dist(1 / scale),
    "gamma": lambda a, scale=1: pm.Gamma.dist(a, 1 / scale),
    "gumbel_r": lambda loc=0, scale=1: pm.Gumbel.dist(loc, scale),
    "halfcauchy": lambda scale=1: pm.HalfCauchy.dist(scale),
    "halfnorm": lambda scale=1: pm.HalfNormal.dist(scale),
    "invgamma": lambda a, scale=1: pm.InverseGamma.dist(a, scale),
    "laplace": lambda loc=0, scale=1: pm.Laplace.dist(loc, scale),
    "logistic": lambda loc=0, scale=1: pm.Logistic.dist(loc, scale),
    "lognorm": lambda s, scale=1: pm.LogNormal.dist(np.log(scale), s),
    "pareto": lambda b, scale=1: pm.Pareto.dist(b, scale),
    "t": lambda df, loc=0, scale=1: pm.StudentT.dist(df, mu=loc, sigma=scale),
    "triang": lambda c, loc=0, scale=1: pm.Triangular.dist(lower=loc, c=loc + c * scale, upper=loc + scale),
    "truncnorm": lambda a, b, loc=0, scale=1: pm.TruncatedNormal.dist(
        loc, scale, lower=loc + a * scale, upper=loc + b * scale
    ),
    "weibull_min": lambda c, scale=1: pm.Weibull.dist(c, scale),
}


def _no_draw(*_: object, size: tuple[int, ...] | None = None, **__: object) -> Tensor:
    """An improper prior has no draws. It gives NaN and no error, because `pm.model_to_graphviz` asks for one."""
    return np.full(size or (), np.nan)


class _FlatRV(FlatRV):  # type: ignore[misc]
    rng_fn = staticmethod(_no_draw)


def variable(
    name: str,
    prior: Continuous,
    real: bool,
    given: Mapping[str, Tensor],
    start: float,
    as_data: bool = False,
    **options: int,
) -> Tensor:
    """Add the prior to the enclosing model. `start` is a typical value, for a prior that has none."""

    def number(value: float | P.Param) -> Tensor:
        return value.times * given[value.name] ** value.power if isinstance(value, P.Param) else np.float64(value)

    def argument(field: str) -> Tensor:
        value = getattr(prior, field)
        return (
            pm.Data(f"prior_{name}_{field}", number(value)) if as_data and isinstance(value, float) else number(value)
        )

    if isinstance(prior, GridGamma):
        here = pt.ones(len(prior.points))
        for other, column in zip(prior.names, np.transpose(prior.points), strict=True):
            here = here * pt.eq(given[other], column)
        return pm.Gamma(name, (here * np.array(prior.shapes)).sum(), (here * np.exp(prior.log_rates)).sum())
    if isinstance(prior, Centred):
        return pm.Normal(name, prior.mean(prior.numbers(real, {}), given), prior.sigma)
    if isinstance(prior, JointDensity):  # a Potential gives the density
        return variable(name, P.Flat() if real else P.Gamma(1, 0), real, given, start)
    if isinstance(prior, P.Flat):
        return pm.modelcontext(None).register_rv(_FlatRV()(), name, initval=start if abs(start) > 30 else None)
    if isinstance(prior, GammaForm) and not prior.proper:
        shape, rate = map(number, prior.hyperparameters)
        return pm.CustomDist(
            name,
            shape,
            rate,
            logp=_improper_gamma,
            random=_no_draw,
            support_point=lambda *_: pt.as_tensor(np.float64(start)),
            default_transform=transforms.log,
            class_name="Improper",
        )
    if isinstance(prior, Tabulated):
        return _tabulated(name, prior, **options)
    return _SAME_ARGUMENTS[type(prior)](name, *(argument(field.name) for field in fields(prior)), **options)


def _improper_gamma(value: Tensor, shape: Tensor, rate: Tensor) -> Tensor:
    """A conditional one keeps the part of the gamma's constant that is finite, as the engines do."""
    constant = shape * pt.log(pt.where(rate > 0, rate, 1.0)) - pt.gammaln(pt.where(shape > 0, shape, 1.0))
    return pt.where(value > 0, (shape - 1) * pt.log(value) - rate * value + constant, -np.inf)


def _tabulated(name: str, prior: Tabulated, **options: int) -> Tensor:
    numbers, real = prior.numbers(prior.real, {}), prior.real
    logs = prior.place(NUMPY, prior.centre + prior.spread * np.arange(-2.0, 3), numbers, NOTHING, real)[0]
    values = logs if real else np.exp(logs)
    wanted = prior.log_pdf(NUMPY, values, numbers, NOTHING, real)
    with suppress(TypeError, ValueError, KeyError, NotImplementedError):
        law = _named(prior.origin or Origin("", ""))  # a saved fit holds only the table
        if prior.low == 0 and np.isfinite(evaluated(pm.logp(law, -prior.spread * 1e-9))):
            law = pm.Truncated.dist(law, lower=0)
        if np.allclose(evaluated(pm.logp(law, values)), wanted, atol=1e-5):
            law = pm.distributions.shape_utils.change_dist_size(law, options["shape"]) if options else law
            return pm.modelcontext(None).register_rv(law, name)

    def logp(value: Tensor) -> Tensor:
        density = prior.log_pdf(SYMBOLIC, value, pt.as_tensor(numbers), NOTHING, real)
        return pt.where((value > prior.low) & (value < prior.high), density, -np.inf)

    def random(rng: np.random.Generator, size: tuple[int, ...] | None = None) -> Tensor:
        drawn = prior.draw(rng, size or (), NOTHING, real)
        return drawn if real else np.exp(drawn)

    low, high = (end if np.isfinite(end) else None for end in (prior.low, prior.high))
    return pm.CustomDist(
        name,
        logp=logp,
        random=random,
        support_point=lambda rv, *_: pt.full_like(rv, values[2]),
        default_transform=None if low is None and high is None else transforms.Interval(low, high),
        class_name="Tabulated",
        **options,
    )


def _named(origin: Origin) -> Tensor:
    """The PyMC distribution that seems to be the same. The caller checks it."""
    named = {key: float(value) for key, value in origin.named.items()}
    if origin.library == "scipy":
        return _FROM_SCIPY[origin.kind](**{key: value for key, value in named.items() if (key, value) != ("loc", 0)})
    law = vars(pm)[origin.kind]
    return law.dist(**dict(zip(inspect.signature(law.dist).parameters, origin.given, strict=False)), **named)
