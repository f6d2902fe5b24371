"""Estimates by least squares: rank regression on probability paper, and on the distribution function."""

from functools import partial

import numpy as np

from lifezoo.inference.classical.mle import MPS
from lifezoo.inference.posterior.maximum import STEP, Maximum
from lifezoo.models.basics import validation
from lifezoo.models.basics.errors import LifezooError, NoMLEError
from lifezoo.models.geometry.location import density_of
from lifezoo.models.geometry.slopes import objective
from lifezoo.models.model import Model, as_model
from lifezoo.models.numerics.arrays import NUMPY, Array, quiet
from lifezoo.models.numerics.optimise import climb, scan
from lifezoo.models.samples.nonparametric import Curve, adjusted_ranks
from lifezoo.models.tree import Values

KINDS = {"rank-x": "RRX", "rank-y": "RRY", "cdf": "LS", "weighted-cdf": "WLS"}


class LeastSquares(MPS):
    """Its standard errors follow from the scatter of the ranks, by the delta method. It has no profile."""

    has_profile = False

    def __init__(self, model: Model, kind: str) -> None:
        self.method, self.kind = KINDS[kind].lower(), kind
        self._estimator = partial(fitted, kind=kind)  # type: ignore[misc]
        super().__init__(model, fitted(model, kind))

    @property
    def positions(self) -> Curve:
        """The points to which the law was fitted."""
        times, ranks, _ = adjusted_ranks(self.model.sample)
        survival = 1 - _shares(self.kind, ranks, self.model.sample.size)
        name = "median ranks" if self.kind in ("rank-x", "rank-y") else "mean ranks"
        return Curve(name, times, np.append(1, survival[:-1]), survival, survival)


def _shares(kind: str, ranks: Array, size: float) -> Array:
    return (ranks - 0.3) / (size + 0.4) if kind in ("rank-x", "rank-y") else ranks / (size + 1)


@quiet
def fitted(model: Model, kind: str) -> Maximum:
    from scipy import optimize

    model = model.without_hyperpriors
    if model.mapping.formulas or (model.sample.causes is not None and model.mapping.family.cause_names):
        raise LifezooError("Least squares fits one population, with no formula or causes. Use lz.mle.")
    (times, ranks, at_risk), size = adjusted_ranks(model.sample), model.sample.size
    if len(np.unique(times)) < max(len(model.free), 1) or not model.free:
        raise NoMLEError("Least squares needs a free parameter, and a distinct failure time for each.")
    positions, shares = model.sample.axis.position(times)[:, None], _shares(kind, ranks, size)[:, None]
    density = density_of(model.mapping, model.sample, model.priors, likelihood_only=True)
    likelihood = objective(density, likelihood_only=True)
    near = climb(likelihood, start := scan(likelihood, density.start()), 0.3, steps=30)
    unit = model.sample.unit_of_spread if model.sample.axis.signed else 1.0

    def residuals(kind: str, paper: Values | None, points: Array, shares: Array = shares) -> Array:
        """An array (failures, points)."""
        p = density.values_at(points)
        if kind == "rank-x":
            return (positions - p.family.inverse_log_cdf(NUMPY, np.log(shares), p)) / unit
        if paper is not None:
            levels = p.family.log_cumhaz(NUMPY, positions, p), np.log(-np.log1p(-shares))
            return np.subtract(*(paper.family.invert_cumhaz(NUMPY, level, paper) for level in levels)) / unit
        weights = 1 / np.sqrt(ranks * (size - ranks + 1))[:, None] if kind == "weighted-cdf" else 1
        return weights * (np.exp(p.family.log_cdf(NUMPY, positions, p)) - shares)

    def solved(function: partial[Array], start: Array) -> optimize.OptimizeResult:
        tolerances = {"xtol": 1e-13, "ftol": 1e-14, "gtol": 1e-14}
        return optimize.least_squares(
            lambda z: np.nan_to_num(function(z[None])[:, 0]).clip(-1e6, 1e6), start, "3-point", **tolerances
        )

    found = solved(function := partial(residuals, "rank-x", None), near.point if near.found else start)
    if kind != "rank-x":  # the paper of a family with a shape is ruled for the line of time on rank
        found = solved(
            function := partial(residuals, kind, density.values_at(found.x[None]) if kind == "rank-y" else None),
            found.x,
        )
    sizes = np.linalg.svd(found.jac, compute_uv=False)
    if not found.success or sizes[-1] < 1e-7 * sizes[0]:
        raise NoMLEError(f"The sum of squares of {model.family!r} has no minimum for these data. Fix a parameter.")
    # F at the failures scatters as a sum of independent steps, one for each (Greenwood 1926).
    slopes = (function(found.x[None], shares + 1e-8 * (1 - shares)) - function(found.x[None]))[:, 0] / 1e-8
    by_step = np.cumsum((np.linalg.pinv(found.jac) * slopes)[:, ::-1], axis=1)[:, ::-1] / np.sqrt(
        at_risk * (at_risk + 1)
    )
    root = np.asarray(np.linalg.qr(by_step.T, mode="r"))
    return Maximum(
        density.values_at(found.x[None]), density.values_at(found.x + STEP * np.vstack([root, -root])), -found.cost
    )


def least_squares(model: Model, kind: str = "rank-x") -> LeastSquares:
    """The estimate by rank regression or by least squares. It answers as an MLE does.

    It takes exact failures and suspensions, whose ranks i are adjusted as by Johnson (1964).

    Parameters
    ----------
    model : Model
        Known parameters stay fixed, and all other priors are ignored.
    kind : {"rank-x", "rank-y", "cdf", "weighted-cdf"}
        The first two fit a line on probability paper, time on rank or rank on time, at the median ranks
        (i − 0.3)/(n + 0.4). "cdf" fits F to i/(n + 1), and "weighted-cdf" does so with the weights 1/(i·(n − i + 1)).

    Returns
    -------
    MLE
        It has Wald and bootstrap intervals, but no profile.

    Examples
    --------
    >>> line = lz.least_squares(lz.Model(lz.Weibull, lz.Complete().observe([16, 34, 53, 75, 93, 120])), "rank-y")
    >>> print(f"{line.estimate('shape'):.3f}")
    1.427
    """
    return LeastSquares(as_model(model), validation.choice("kind", kind, KINDS))
