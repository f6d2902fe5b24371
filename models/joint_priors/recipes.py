"""Joint priors from the literature, and priors from stated beliefs."""

import numpy as np
from scipy import special

from lifezoo.models.basics import validation
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.priors.base import Param, Prior
from lifezoo.models.priors.continuous import Gamma, LogFlat, LogNormal, Normal, Uniform
from lifezoo.models.samples.sample import Sample
from lifezoo.models.tree import Parameterized


class Recipe(dict[str, object]):
    """Priors that are completed once the family and the sample are known."""

    def resolve(self, family: Parameterized, sample: Sample | None) -> dict[str, object]:
        raise NotImplementedError


class _Reference(Recipe):
    def resolve(self, family: Parameterized, sample: Sample | None) -> dict[str, object]:
        if self != {"shape": LogFlat(), "scale": LogFlat()}:
            return dict(self)  # edited by its owner
        wanted = ("shape", "sigma", "scale", "inv_scale", "rate")
        return {name: LogFlat() for name in family.parameters if name in wanted}


def reference() -> dict[str, object]:
    """The improper prior 1/(shape·scale).

    For the Weibull and inverse Weibull under Type-II, progressive and record schemes, its prediction
    intervals have exactly their nominal coverage. It is not `LogFlat()` on shape and rate.

    Returns
    -------
    recipe
        Give it to a model as its `priors`.

    Examples
    --------
    >>> lz.Model(lz.Weibull, lz.datasets.load("rainfall-records"), P.reference()).priors["shape"]
    LogFlat()
    """
    return _Reference(shape=LogFlat(), scale=LogFlat())


def al_hussaini_jaheen(a: float, b: float, c: float, d: float) -> dict[str, object]:
    """rate ~ Gamma(a, b), and shape | rate ~ Gamma(c, d·rate).

    Parameters
    ----------
    a, b : float
        The shape and the rate of the prior on `rate`.
    c, d : float
        The shape of the prior on `shape`, and the factor of its rate.

    Returns
    -------
    dict
        Give it to a model as its `priors`.

    Examples
    --------
    >>> P.al_hussaini_jaheen(2, 1.5, 4, 1.07)["rate"]
    Gamma(2, 1.5)
    """
    return {"rate": Gamma(a, b), "shape": Gamma(c, Param("rate", times=validation.number("d", d, above=0)))}


def nassar_eissa(d: float, b: float, nu: float) -> dict[str, object]:
    """shape ~ Gamma(d, 1/b), power | shape ~ Gamma(nu, 1/shape), and scale = 1.

    Parameters
    ----------
    d, b : float
        The shape and the scale of the prior on `shape`.
    nu : float
        The shape of the prior on `power`.

    Returns
    -------
    dict
        Give it to a model of `lz.ExponentiatedWeibull` as its `priors`.

    Examples
    --------
    >>> P.nassar_eissa(d=2, b=0.5, nu=4)["shape"]
    Gamma(2, 2)
    """
    rate = 1 / validation.number("b", b, above=0)
    return {"shape": Gamma(d, rate), "power": Gamma(nu, Param("shape", power=-1)), "scale": 1.0}


def between(low: float, high: float, prob: float = 0.9, kind: str = "gamma") -> Prior:
    """The prior that has probability `prob` between `low` and `high`, and equal tails outside.

    Parameters
    ----------
    low, high : float
        The ends of the range that you believe in.
    prob : float
        How sure you are.
    kind : {"gamma", "lognormal", "normal", "uniform"}
        The form of the prior.

    Returns
    -------
    prior
        One of that kind.

    Examples
    --------
    >>> prior = P.between(1, 3, 0.9)  # "90% between 1 and 3"
    >>> print(f"{prior.shape:.2f} {prior.rate:.2f}")
    9.39 4.98
    """
    from scipy.optimize import brentq

    validation.choice("kind", kind, ("gamma", "lognormal", "normal", "uniform"))
    low = validation.number("low", low, above=0 if kind in ("gamma", "lognormal") else None)
    high = validation.number("high", high, above=low)
    tail = (1 - validation.probability("prob", prob)) / 2
    if kind == "uniform":
        margin = (high - low) * tail / prob
        return Uniform(low - margin, high + margin)
    z = -float(special.ndtri(tail))
    if kind == "normal":
        return Normal((low + high) / 2, (high - low) / (2 * z))
    if kind == "lognormal":
        return LogNormal(float(np.log(low) + np.log(high)) / 2, float(np.log(high / low)) / (2 * z))

    def excess(log_shape: float) -> float:
        ends = special.gammaincinv(np.exp(log_shape), [tail, 1 - tail])
        return float(np.log(ends[1] / max(ends[0], 1e-300)) - np.log(high / low))

    if excess(-4) * excess(40) > 0:
        raise LifezooError(f'No gamma prior spans {low:g} to {high:g} in this way. Use kind="lognormal".')
    shape = float(np.exp(brentq(excess, -4, 40, xtol=1e-13)))
    return Gamma(shape, float(special.gammaincinv(shape, tail)) / low)
