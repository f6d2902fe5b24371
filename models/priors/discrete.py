"""Priors that put their mass on points: a fixed grid, or the random atoms of a stick-breaking process."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lifezoo.models.basics import validation
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.numerics.arrays import Array
from lifezoo.models.priors.base import Continuous, Prior
from lifezoo.models.priors.foreign import from_foreign, is_foreign


@dataclass(frozen=True, repr=False)
class Discrete(Prior):
    """The parameter takes one of `values`, with probabilities in proportion to `weights` (equal if none).

    Parameters
    ----------
    values : list of float
        The possible values.
    weights : list of float, optional
        They need not add up to 1.

    Examples
    --------
    >>> fit = lz.fit(lz.Model(lz.Weibull, lz.datasets.load("fluid-34kv"), {"shape": P.Discrete([0.5, 1])}), "auto")
    >>> round(fit.estimate(lambda shape: shape == 1), 2)  # the posterior probability of an exponential
    0.62
    """

    values: tuple[float, ...]
    weights: tuple[float, ...] | None = None

    def __post_init__(self) -> None:
        values = validation.vector("Discrete's values", self.values)
        validation.whole("The number of Discrete's values", len(values), most=10_000)
        validation.require("Discrete's values", values, np.isfinite(values), "It must be finite.")
        first = np.isin(np.arange(len(values)), np.unique(values, return_index=True)[1])
        validation.require("Discrete's values", values, first, "It is listed twice: list each value once.")
        self._set(values=tuple(values.tolist()))
        if self.weights is not None:
            weights = validation.vector("Discrete's weights", self.weights)
            good = np.isfinite(weights) & (weights >= 0)
            validation.require("Discrete's weights", weights, good, "It must be finite and not negative.")
            if len(weights) != len(values) or not weights.any():
                raise LifezooError(
                    f"Discrete has {len(values)} values and {len(weights)} weights. "
                    "Give one weight for each value, not all zero."
                )
            self._set(weights=tuple(weights.tolist()))

    def adapted(self, name: str, real: bool) -> Prior:
        if not real and min(self.values) <= 0:
            raise LifezooError(f"{name} must be positive, but its Discrete prior holds {min(self.values):g}.")
        return self

    def points(self) -> tuple[Array, Array]:
        """The possible values and their probabilities."""
        weights = np.array(self.weights or [1.0] * len(self.values))
        return np.array(self.values)[weights > 0], weights[weights > 0] / weights.sum()


@dataclass(frozen=True, repr=False)
class StickBreaking(Prior):
    """The population is a mixture over `atoms` values of the parameter, each drawn from `base`.

    Atom j has the weight V_j·Π_{i<j}(1 − V_i), with V_j ~ Beta(1 − discount, concentration + j·discount),
    and the last takes what is left. A discount of zero is the Dirichlet process; above zero, Pitman-Yor.

    Parameters
    ----------
    base : prior
        The law of each atom.
    concentration : float
        A larger one spreads the weight over more atoms.
    discount : float
        From 0 up to 1.
    atoms : int
        The number at which the process is cut off.

    Examples
    --------
    >>> scale = P.StickBreaking(P.LogNormal(2, 1), concentration=0.5, atoms=5)
    >>> lz.Model(lz.Weibull, lz.datasets.load("fluid-34kv"), {"scale": scale}).is_mixture
    True
    """

    base: Any
    concentration: float
    discount: float = 0.0
    atoms: int = 10

    def __post_init__(self) -> None:
        discount = validation.number("discount", self.discount, least=0)
        if discount >= 1:
            raise LifezooError(f"discount must be below 1, not {discount:g}.")
        self._set(
            concentration=validation.number("concentration", self.concentration, above=0 - discount),
            discount=discount,
            atoms=validation.whole("atoms", self.atoms, least=2, most=200),
        )
        usable = isinstance(self.base, Continuous) and self.base.proper and not self.base.parents
        if not usable and not is_foreign(self.base):
            raise LifezooError(
                f"The base of StickBreaking must be a proper, unconditional, continuous prior such as "
                f"Gamma(2, 1), not {validation.shown(self.base)}."
            )

    def adapted(self, name: str, real: bool) -> Prior:
        base = from_foreign(self.base, name, real) if is_foreign(self.base) else self.base.adapted(name, real)
        return replace(self, base=base)

    def sticks(self) -> tuple[float, Array]:
        """The two parameters of the beta law of each V_j."""
        return 1 - self.discount, self.concentration + self.discount * np.arange(1, self.atoms)
