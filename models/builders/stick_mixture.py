"""The population under a stick-breaking prior: a mixture of one family over many atoms."""

from collections.abc import Mapping

import numpy as np

from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.builders.base import BASE, Assembled
from lifezoo.models.numerics.arrays import NUMPY, Array, Ops, Tensor, quiet
from lifezoo.models.tree import Family, Values


class StickMixture(Assembled):
    """Σ_j weight_j·F(x; parameters_j). Every parameter, and "weight", has a last axis of components."""

    def __init__(self, base: Family) -> None:
        self.base = base
        if "weight" in base.names:
            raise LifezooError(f"A StickBreaking prior gives weights to its atoms, so rename the weight of {base!r}.")
        self._adopt({BASE: base}, {BASE: {name: name for name in base.names}})

    def __repr__(self) -> str:
        return f"Mixture({self.base!r})"

    @property
    def key(self) -> tuple[object, ...]:
        return StickMixture, self.base.key

    def _component_tail(self, xp: Ops, log_x: Tensor, p: Values, upper: bool) -> Tensor:
        level = self.base.log_cumrev if self.base.reversed else self.base.log_cumhaz
        u = xp.minimum(
            level(xp, xp.last_axis(log_x), self.child_values(BASE, p)), 600.0
        )  # one wild atom must not spoil the gradient
        return xp.log_complement(u) if upper == self.base.reversed else -xp.exp(u)

    def log_sf(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        return xp.logsumexp(p.log_weight + self._component_tail(xp, log_x, p, True), axis=-1)

    def log_cdf(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        return xp.logsumexp(p.log_weight + self._component_tail(xp, log_x, p, False), axis=-1)

    def log_pdf(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        rate = self.base.log_revhaz if self.base.reversed else self.base.log_hazard
        log_rate = xp.minimum(rate(xp, xp.last_axis(log_x), self.child_values(BASE, p)), 1e200)
        tail = self._component_tail(xp, log_x, p, not self.base.reversed)
        return xp.logsumexp(p.log_weight + log_rate + tail, axis=-1)

    def first_guess(self, u: Array, p: Values) -> Array:
        heaviest = np.argmax(p.log_weight, axis=-1)[..., None]
        shape = np.shape(p.log_weight)
        one = self.child_values(BASE, p).map(
            lambda values: np.take_along_axis(np.broadcast_to(values, shape), heaviest, -1)[..., 0]
        )
        return self.axis.finite(self.base.invert_cumhaz(NUMPY, u, one))

    def value_shape(self, p: Values) -> tuple[int, ...]:
        return super().value_shape(p)[:-1]

    def flatten(self, p: Values) -> Values:
        shape = self.value_shape(p)
        return p.map(lambda v: np.broadcast_to(v, (*shape, np.shape(v)[-1])).reshape(-1, np.shape(v)[-1]))

    def log_value(self, name: str, p: Values) -> Array:
        """The mixing mean Σ weight_j·atom_j, which no relabelling of the atoms changes."""
        values = p.log(name)
        if np.shape(values)[-1] == 1:
            return values[..., 0]
        if self.is_real(name):
            return (np.exp(p.log_weight) * values).sum(axis=-1)
        return NUMPY.logsumexp(p.log_weight + values, axis=-1)

    @quiet
    def log_mean(self, p: Values) -> Array:
        means = self.base.log_mean(self.child_values(BASE, p))
        return NUMPY.logsumexp(p.log_weight + means, axis=-1)


def log_weights(xp: Ops, log_rests: Tensor) -> Tensor:
    """The log weight of each atom (first axis), from log(1 − V_j) for each stick."""
    zero = xp.zeros_like(log_rests[:1])
    taken = xp.log1mexp(xp.minimum(log_rests, -1e-300))
    return xp.concatenate([taken, zero]) + xp.concatenate([zero, xp.cumsum(log_rests, axis=0)])


def mixed(family: StickMixture, p: Values, sticks: Mapping[str, Tensor]) -> Values:
    """Cross the atoms of one or two parameters, whose sticks are broken independently.

    In `p` and `sticks` (the log weights), atoms lie along the first axis.
    """
    xp = p.xp
    names, sizes = list(sticks), [stick.shape[0] for stick in sticks.values()]

    def crossed(name: str, values: Tensor) -> Tensor:
        if len(names) == 1:
            return values.T
        index = xp.arange(sizes[0] * sizes[1])
        return values[index // sizes[1] if name == names[0] else index % sizes[1]].T

    logs = {name: crossed(name, v) if name in sticks else xp.last_axis(v) for name, v in p.logs.items()}
    logs["weight"] = sum(crossed(name, stick) for name, stick in sticks.items())
    return Values(family, logs, {name: xp.last_axis(v) for name, v in p.exact.items()}, xp)
