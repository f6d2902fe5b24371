"""Soland's prior: a grid for some parameters, and at each grid point a gamma law for the last."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import special

from lifezoo.models.basics import validation
from lifezoo.models.basics.errors import LifezooError, warn
from lifezoo.models.families.catalogue import as_family
from lifezoo.models.joint_priors.recipes import Recipe
from lifezoo.models.numerics.arrays import NUMPY, Array, Tensor, quiet
from lifezoo.models.numerics.roots import solve_increasing
from lifezoo.models.priors.base import Given, Size
from lifezoo.models.priors.continuous import GammaForm, gamma_cdf, log_gamma_draws
from lifezoo.models.priors.discrete import Discrete
from lifezoo.models.samples.nonparametric import product_limit
from lifezoo.models.samples.sample import Sample
from lifezoo.models.samples.units import Units
from lifezoo.models.tree import Family, FamilyLike, Parameterized, Values


@dataclass(frozen=True, repr=False)
class GridGamma(GammaForm):
    """Gamma(shapes[i], e^log_rates[i]) where the parameters `names` take the values `points[i]`."""

    names: tuple[str, ...]
    points: tuple[tuple[float, ...], ...]
    shapes: tuple[float, ...]
    log_rates: tuple[float, ...]
    beliefs: tuple[tuple[float, float], ...]
    from_data: bool = False

    def __repr__(self) -> str:
        beliefs = ", ".join(f"R({t:g}) = {r:.4g}" for t, r in self.beliefs)
        return f"Soland's gamma with {beliefs}" + (", taken from the data" if self.from_data else "")

    @property
    def hyperparameters(self) -> tuple[float, float]:
        return 1.0, 1.0

    @property
    def parents(self) -> tuple[str, ...]:
        return self.names

    def guess(self, real: bool) -> tuple[None, float]:
        return None, np.inf

    def _at(self, values: Given | Mapping[str, Tensor]) -> tuple[Array, Array]:
        index = {point: i for i, point in enumerate(self.points)}
        try:
            columns = np.broadcast_arrays(*(np.atleast_1d(values[name]) for name in self.names))
            rows = [index[point] for point in zip(*columns, strict=True)] if columns else [0]
        except KeyError:
            raise LifezooError(
                f"Soland's prior was solved on its own grid of {', '.join(self.names)}. "
                "To change that grid, call P.soland again."
            ) from None
        return np.array(self.shapes)[rows], np.array(self.log_rates)[rows]

    def numbers(self, real: bool, grid: Mapping[str, Tensor]) -> Array:
        a, log_b = self._at(grid)
        return np.array([a, 0 * a, np.exp(log_b), 0 * a, a * log_b - special.gammaln(a)])

    def draw(self, rng: np.random.Generator, size: Size, p: Given, real: bool) -> Array:
        a, log_b = self._at(p)
        return log_gamma_draws(rng, a, 1.0, size) - log_b

    def cdf(self, log_value: Array, p: Given, real: bool) -> Array:
        a, log_b = self._at(p)
        return gamma_cdf(a, log_b + log_value)


def soland(
    family: FamilyLike, grid: Mapping[str, object], reliability: Mapping[float, float] | None = None
) -> dict[str, object]:
    """Soland's prior, elicited from two beliefs {t1: R1, t2: R2} about the expected reliability.

    At each grid point the remaining parameter is Gamma(a, b), solved from the beliefs.

    Parameters
    ----------
    family : Family or str
        A family, such as `lz.Weibull`, or its name.
    grid : dict
        For every parameter but one: a list of equally likely values, a `Discrete` prior or a known number.
    reliability : dict, optional
        The two beliefs. Without them they are read off the sample by the mid-point rule, and the prior depends on the
        data.

    Returns
    -------
    dict or recipe
        Give it to a model as its `priors`.

    Examples
    --------
    >>> prior = P.soland(lz.Weibull, {"shape": [1.5, 2, 2.5]}, reliability={1: 0.8, 3: 0.4})
    >>> fit = lz.fit(lz.Model(lz.Weibull, lz.datasets.load("fluid-30kv-progressive"), prior), "auto")
    >>> round(fit.estimate("shape"), 2)
    1.81
    """
    family = as_family(family)
    if family.multiplier is None:
        raise LifezooError(f"{family!r} has no parameter with a conjugate gamma prior, which Soland's needs.")
    if not isinstance(grid, Mapping):
        raise LifezooError('grid must be a dict such as {"shape": [1, 2, 3]}.')
    if {family.multiplier, family.partner(family.multiplier)} & set(grid):
        raise LifezooError(f"{family.multiplier} gets the gamma prior: leave it, and its alias, off the grid.")
    family.check_names([*grid, family.multiplier], complete=True)
    priors = {
        name: values
        if isinstance(values, Discrete) or validation.is_number(values)
        else Discrete(tuple(validation.vector("Discrete's values", values)))
        for name, values in grid.items()
    }
    return FromSample(priors) if reliability is None else _solved(family, priors, reliability, False)


class FromSample(Recipe):
    def resolve(self, family: Parameterized, sample: Sample | None) -> dict[str, object]:
        if sample is None:
            raise LifezooError("Soland's prior without reliability= depends on a sample, and there is none.")
        family = as_family(family)
        # Seo & Kim read records as if they were a complete sample.
        times, after = product_limit(Units.of(sample.times, sample.times) if sample.steps else sample.units)
        if len(times) < 2 or sample.grouped or sample.units.is_truncated:
            raise LifezooError(
                "The mid-point rule needs two distinct failure times, and no interval or "
                "left censoring. Give reliability={t1: R1, t2: R2}."
            )
        middle = (after + np.append(1, after[:-1])) / 2
        beliefs = {float(times[i]): float(middle[i]) for i in ((1, -2) if len(times) > 3 else (0, -1))}
        priors = _solved(family, soland(family, self), beliefs, True)
        warn(f"The prior depends on the data, which are thus used twice: {priors[str(family.multiplier)]!r}.")
        return priors


@quiet
def _solved(family: Family, priors: Mapping[str, object], reliability: object, from_data: bool) -> dict[str, object]:
    if not isinstance(reliability, Mapping) or len(reliability) != 2:
        raise LifezooError("reliability needs two beliefs at different times, such as {10: 0.9, 50: 0.4}.")
    beliefs = sorted(
        (validation.number("A belief's time", t, above=0), validation.probability("A reliability", r))
        for t, r in reliability.items()
    )
    axes = [
        [family.check_value(name, value) for value in (prior.values if isinstance(prior, Discrete) else [prior])]
        for name, prior in priors.items()
    ]
    validation.whole("The number of grid points", int(np.prod([len(axis) for axis in axes])), most=10_000)
    points = tuple(itertools.product(*axes))
    values = dict(zip(priors, np.array(points).T, strict=True)) | {str(family.multiplier): np.ones(len(points))}
    p = Values.from_values(family, values)
    # With T = S (F for a reversed family) = exp(−θ·z): −log E T = a·log(1 + z/b). Order by rising z.
    (t1, r1), (t2, r2) = beliefs[::-1] if family.reversed else beliefs
    level = family.log_cumrev if family.reversed else family.log_cumhaz
    z1, z2 = level(NUMPY, np.log(t1), p), level(NUMPY, np.log(t2), p)
    l1, l2 = -np.log1p(-np.array([r1, r2])) if family.reversed else -np.log([r1, r2])
    ratio = np.log(l2 / l1)
    if (failed := ~((ratio > 0) & (ratio < z2 - z1))).any():
        worst = int(np.argmin(z2 - z1))
        far = np.exp(-l1 * np.exp(z2 - z1)[worst])
        low, high = sorted((r1, 1 - far if family.reversed else far))
        where = ", ".join(f"{name}={value:g}" for name, value in zip(priors, points[worst], strict=True))
        raise LifezooError(
            f"No gamma prior gives R({t1:g}) = {r1:g} and R({t2:g}) = {r2:g} at the grid point ({where}); "
            f"{failed.sum()} of {len(points)} points fail. With R({t1:g}) = {r1:g}, R({t2:g}) must lie "
            f"between {low:.4g} and {high:.4g}. Change the beliefs, or drop the points that fail."
        )

    def gap(log_b: Array, rows: Array) -> tuple[Array, Array]:
        u = np.array([z1[rows], z2[rows]]) - log_b
        logs = NUMPY.log_softplus(u)
        slopes = np.exp(-NUMPY.softplus(-u) - logs)
        return logs[1] - logs[0] - ratio, slopes[0] - slopes[1]

    log_b = solve_increasing(gap, z1)
    if np.abs(log_b).max() > 700:
        raise LifezooError(
            f"R({t1:g}) = {r1:g} and R({t2:g}) = {r2:g} give a gamma rate beyond floating point. "
            "Move the two reliabilities further apart, or choose a unit in which the times are near 1."
        )
    shapes = l1 / NUMPY.softplus(z1 - log_b)
    gamma = GridGamma(tuple(priors), points, tuple(shapes.tolist()), tuple(log_b.tolist()), tuple(beliefs), from_data)
    return dict(priors) | {str(family.multiplier): gamma}
