"""A population that is a mixture over the atoms of stick-breaking priors."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.special import betaln

from lifezoo.models.families.base import Family
from lifezoo.models.families.parameters import Parameters
from lifezoo.models.geometry.density import Joint, Parts
from lifezoo.models.geometry.peaks import Geometry
from lifezoo.models.joint_priors.completion import Priors, in_order
from lifezoo.models.likelihood import fold
from lifezoo.models.numerics.arrays import NUMPY, Array, Ops, Tensor, quiet
from lifezoo.models.priors import StickBreaking
from lifezoo.models.priors.base import Continuous
from lifezoo.models.samples.sample import Sample


class Mixture(Family):
    """Σ_j weight_j·F(x; parameters_j). Every parameter, and "weight", has a last axis of components."""

    def __init__(self, base: Family) -> None:
        self.base = base
        self.parameters, self.alias, self.real, self.fixed = (base.parameters, base.alias, base.real, base.fixed)

    def __repr__(self) -> str:
        return f"Mixture({self.base!r})"

    @property
    def key(self) -> tuple[Any, ...]:
        return Mixture, self.base.key

    def alias_power(self, p: Parameters) -> Tensor:
        return self.base.alias_power(p)

    def _component_tail(self, xp: Ops, log_x: Tensor, p: Parameters, upper: bool) -> Tensor:
        level = self.base.log_cumrev if self.base.reversed else self.base.log_cumhaz
        u = xp.minimum(level(xp, xp.last_axis(log_x), p), 600.0)  # one wild atom must not spoil the gradient
        return xp.log_complement(u) if upper == self.base.reversed else -xp.exp(u)

    def log_sf(self, xp: Ops, log_x: Tensor, p: Parameters) -> Tensor:
        return xp.logsumexp(p.log_weight + self._component_tail(xp, log_x, p, True), axis=-1)

    def log_cdf(self, xp: Ops, log_x: Tensor, p: Parameters) -> Tensor:
        return xp.logsumexp(p.log_weight + self._component_tail(xp, log_x, p, False), axis=-1)

    def log_pdf(self, xp: Ops, log_x: Tensor, p: Parameters) -> Tensor:
        rate = self.base.log_revhaz if self.base.reversed else self.base.log_hazard
        log_rate = xp.minimum(rate(xp, xp.last_axis(log_x), p), 1e200)
        tail = self._component_tail(xp, log_x, p, not self.base.reversed)
        return xp.logsumexp(p.log_weight + log_rate + tail, axis=-1)

    def first_guess(self, u: Array, p: Parameters) -> Array:
        heaviest = np.argmax(p.log_weight, axis=-1)[..., None]
        shape = np.shape(p.log_weight)
        one = p.map(lambda values: np.take_along_axis(np.broadcast_to(values, shape), heaviest, -1)[..., 0])
        return np.clip(self.base.invert_cumhaz(NUMPY, u, one), -700, 700)

    def value_shape(self, p: Parameters) -> tuple[int, ...]:
        return super().value_shape(p)[:-1]

    def flatten(self, p: Parameters) -> Parameters:
        shape = self.value_shape(p)
        return p.map(lambda v: np.broadcast_to(v, (*shape, np.shape(v)[-1])).reshape(-1, np.shape(v)[-1]))

    def log_value(self, name: str, p: Parameters) -> Array:
        """The mixing mean Σ weight_j·atom_j, which no relabelling of the atoms changes."""
        values = p.log(name)
        if np.shape(values)[-1] == 1:
            return values[..., 0]
        if name in self.real:
            return (np.exp(p.log_weight) * values).sum(axis=-1)
        return NUMPY.logsumexp(p.log_weight + values, axis=-1)

    @quiet
    def log_mean(self, p: Parameters) -> Array:
        if type(self.base).log_mean is Family.log_mean:  # numerical: one component at a time saves memory
            shape = np.shape(p.log_weight)
            whole = p.map(lambda values: np.broadcast_to(values, shape))
            means = np.stack([self.base.log_mean(whole.take((..., j))) for j in range(shape[-1])], axis=-1)
        else:
            means = self.base.log_mean(p)
        return NUMPY.logsumexp(p.log_weight + means, axis=-1)


def collapsed(priors: Priors) -> dict[str, Any]:
    """The priors of the same model with a single component."""
    return {name: prior.base if isinstance(prior, StickBreaking) else prior for name, prior in priors.items()}


def log_weights(xp: Ops, log_rests: Tensor) -> Tensor:
    """The log weight of each atom (first axis), from log(1 − V_j) for each stick."""
    zero = xp.zeros_like(log_rests[:1])
    taken = xp.log1mexp(xp.minimum(log_rests, -1e-300))
    return xp.concatenate([taken, zero]) + xp.concatenate([zero, xp.cumsum(log_rests, axis=0)])


def mixed(family: Mixture, p: Parameters, sticks: Mapping[str, Tensor]) -> Parameters:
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
    return Parameters(family, logs, {name: xp.last_axis(v) for name, v in p.exact.items()}, xp)


class MixtureDensity(Joint):
    """The joint density of a mixture, with the assignments of units to atoms summed out.

    A stick's coordinate is log E for E = −b·log(1 − V), V ~ Beta(a, b). E is standard exponential under
    a Dirichlet process, so the geometry is the same at any concentration.
    """

    family: Mixture

    def __init__(self, single: Geometry, sample: Sample, priors: Priors) -> None:
        super().__init__(priors)
        self.family, self.terms = Mixture(single.density.family), fold(sample)
        self.sticks = {name: prior for name, prior in priors.items() if isinstance(prior, StickBreaking)}
        self.bases: dict[str, Continuous] = single.density.continuous
        self.slots: dict[str, Any] = {}
        origin: list[float] = []
        widths: list[float] = []
        for name, centre in single_mode(single).items():
            real = name in self.family.real
            self.numbers[f"{name}_prior"] = self.bases[name].numbers(real, self.known)
            atoms = self.sticks[name].atoms if name in self.sticks else 1
            self.slots[name] = slice(len(origin), len(origin) + atoms) if name in self.sticks else len(origin)
            origin += [centre] * atoms
            widths += [min(self.bases[name].guess(real)[1], 1.0 if name in self.sticks else 0.3)] * atoms
            if name in self.sticks:
                a, b = self.sticks[name].sticks()
                self.numbers[f"{name}_sticks"] = np.array([a + 0 * b, b, -betaln(a, b) - np.log(b)])
                self.slots[f"{name} sticks"] = slice(len(origin), len(origin) + atoms - 1)
                origin, widths = origin + [0.0] * (atoms - 1), widths + [1.0] * (atoms - 1)
        self.origin, self.factor, self.size = np.array(origin), np.diag(widths), len(origin)

    @property
    def structure(self) -> tuple[Any, ...]:
        return *super().structure, tuple((s.base.structure, s.atoms) for s in self.sticks.values())

    def atoms(self, xp: Ops, z: Tensor, numbers: Mapping[str, Tensor]) -> tuple[Parts, dict[str, Tensor]]:
        """Parameters with atoms along the first axis, and the log weights of each mixed parameter."""
        p = self._given(xp, numbers)
        log_prior = log_volume = 0.0
        sticks = {}
        for name in (name for name in in_order(self.priors) if name in self.bases):
            arguments = xp, z[self.slots[name]], numbers[f"{name}_prior"], p, name in self.family.real
            value, slope = self.bases[name].place(*arguments)
            density = self.bases[name].log_density(*arguments)
            p = p.with_log(name, value)
            if name in self.sticks:
                log_e = z[self.slots[f"{name} sticks"]].T
                a, b, constant = (numbers[f"{name}_sticks"][i] for i in range(3))
                log_ratio = log_e - xp.log(b)
                sticks[name] = log_weights(xp, -xp.exp(log_ratio).T)
                stick = constant + (a - 1) * xp.log_complement(log_ratio) - xp.exp(log_e) + log_e
                density = density.sum(axis=0) + stick.sum(axis=-1)
                slope = (slope + 0 * value).sum(axis=0) + (log_ratio - xp.exp(log_ratio)).sum(axis=-1)
            log_prior, log_volume = log_prior + density, log_volume + slope
        return Parts(p, log_prior, log_volume), sticks

    def parts(self, xp: Ops, z: Tensor, numbers: Mapping[str, Tensor], cell: Any = 0) -> Parts:
        parts, sticks = self.atoms(xp, z, numbers)
        return parts._replace(p=mixed(self.family, parts.p, sticks))


@quiet
def single_mode(single: Geometry) -> dict[str, float]:
    """The coordinate of each parameter's prior at the mode of the one-component model."""
    density, point = single.density, single.peak.point.copy()
    if density.pivot:
        a, b, _ = density.pivot_line(NUMPY, density.parts(NUMPY, point, density.numbers).p, density.numbers["anchor"])
        point[-1] = a + b * point[-1]
    return dict(zip(density.names, point.tolist(), strict=True))
