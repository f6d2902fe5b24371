"""Priors that speak of several parameters at once."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.basics.plain import Plain
from lifezoo.models.numerics.arrays import Array, Ops, Tensor
from lifezoo.models.numerics.expressions import Node, parse
from lifezoo.models.numerics.log_arithmetic import Value
from lifezoo.models.priors.base import Continuous, Given


@dataclass(frozen=True, repr=False)
class JointDensity(Continuous):
    """A typed density. Each of its `members` has it as its prior, and the last of them carries it."""

    text: str
    members: tuple[str, ...] = ()
    real: tuple[str, ...] = ()
    carries: bool = True

    def __repr__(self) -> str:
        return f"joint({self.text!r})"

    @cached_property
    def tree(self) -> Node:
        return parse(self.text, self.real)

    @property
    def proper(self) -> bool:
        """Its integral is not known, so the posterior is checked as under an improper prior."""
        return False

    @property
    def parents(self) -> tuple[str, ...]:
        return tuple(name for name in self.tree.names if name != self.members[-1]) if self.carries else ()

    @property
    def structure(self) -> tuple[object, ...]:
        return "joint", self.text, self.carries

    def numbers(self, real: bool, grid: Mapping[str, Tensor]) -> Array:
        return np.zeros(1)

    def log_of(self, xp: Ops, p: Given) -> Tensor:
        return Value(self.tree, xp, p.log).log_of_positive_part

    def log_density(self, xp: Ops, w: Tensor, h: Tensor, p: Given, real: bool) -> Tensor:
        return (0 * w if real else w) + (self.log_of(xp, p) if self.carries else 0.0)


@dataclass(frozen=True, repr=False)
class Order(Plain):
    names: tuple[str, ...]

    def __repr__(self) -> str:
        return f"ordered({', '.join(map(repr, self.names))})"


def joint(density: str) -> JointDensity:
    """A typed density of the parameters that it names, up to a constant. It goes in a list of `priors`.

    A parameter that has a prior or a value of its own keeps it, and the density is conditional on it.

    Parameters
    ----------
    density : str
        A formula as for `Family.from_formula`. It is parsed, never run.

    Returns
    -------
    Prior

    Examples
    --------
    >>> sample = lz.Complete().observe([1, 2, 3])
    >>> fit = lz.fit(lz.Model(lz.Exponential, sample, [P.joint("rate * exp(-rate)")]), "auto")
    >>> print(f"{fit.estimate('rate'):.4f}")
    0.7143
    """
    if not parse(density).names:
        raise LifezooError(f"The joint prior {density!r} names no parameter.")
    return JointDensity(density)


def ordered(*names: str) -> Order:
    """Cut the prior to rising values of these parameters. It goes in a list of `priors`.

    Parameters
    ----------
    *names : str
        Two or more parameters, from the smallest to the largest.

    Returns
    -------
    Prior

    Examples
    --------
    >>> P.ordered("a_rate", "b_rate")
    ordered('a_rate', 'b_rate')
    """
    if not all(isinstance(name, str) for name in names) or not 2 <= len(set(names)) == len(names):
        raise LifezooError('ordered takes two or more different names, as in ordered("a_rate", "b_rate").')
    return Order(names)
