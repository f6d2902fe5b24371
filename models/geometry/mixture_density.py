"""The joint density of a model with stick-breaking priors."""

from collections.abc import Hashable

import numpy as np
from scipy.special import betaln

from lifezoo.models.builders.stick_mixture import StickMixture, log_weights, mixed
from lifezoo.models.geometry.density import Joint, Numbers, Parts, PriorOf
from lifezoo.models.geometry.peaks import Geometry
from lifezoo.models.joint_priors.completion import Priors, in_order
from lifezoo.models.likelihood.folded import fold
from lifezoo.models.numerics.arrays import NUMPY, Index, Ops, Tensor, quiet
from lifezoo.models.priors import StickBreaking
from lifezoo.models.priors.base import Continuous
from lifezoo.models.samples.sample import Sample


class MixtureDensity(Joint):
    """The joint density of a mixture, with the assignments of units to atoms summed out.

    A stick's coordinate is log E for E = −b·log(1 − V), V ~ Beta(a, b). E is standard exponential under
    a Dirichlet process, so the geometry is the same at any concentration.
    """

    def __init__(self, single: Geometry, sample: Sample, priors: Priors) -> None:
        super().__init__(single.density.mapping, fold(sample), priors)
        self.population = StickMixture(self.mapping.family)
        self.sticks = {name: prior for name, prior in priors.items() if isinstance(prior, StickBreaking)}
        self.bases: dict[str, Continuous] = single.density.continuous
        self.slots: dict[Hashable, int | slice] = {}
        origin: list[float] = []
        widths: list[float] = []
        for name, centre in single_mode(single).items():
            real = self.mapping.is_real(name)
            self.numbers[PriorOf(name)] = self.bases[name].numbers(real, self.known)
            atoms = self.sticks[name].atoms if name in self.sticks else 1
            self.slots[name] = slice(len(origin), len(origin) + atoms) if name in self.sticks else len(origin)
            origin += [centre] * atoms
            widths += [min(self.bases[name].guess(real)[1], 1.0 if name in self.sticks else 0.3)] * atoms
            if name in self.sticks:
                a, b = self.sticks[name].sticks()
                self.numbers["sticks", name] = np.array([a + 0 * b, b, -betaln(a, b) - np.log(b)])
                self.slots["sticks", name] = slice(len(origin), len(origin) + atoms - 1)
                origin, widths = origin + [0.0] * (atoms - 1), widths + [1.0] * (atoms - 1)
        self.origin, self.factor, self.size = np.array(origin), np.diag(widths), len(origin)

    @property
    def structure(self) -> tuple[object, ...]:
        return *super().structure, tuple((s.base.structure, s.atoms) for s in self.sticks.values())

    def atoms(self, xp: Ops, z: Tensor, numbers: Numbers) -> tuple[Parts, dict[str, Tensor]]:
        """Parameters with atoms along the first axis, and the log weights of each mixed parameter."""
        p = self._known_values(xp, numbers)
        log_prior = log_volume = 0.0
        sticks = {}
        for name in (name for name in in_order(self.priors) if name in self.bases):
            arguments = xp, z[self.slots[name]], numbers[PriorOf(name)], p, self.mapping.is_real(name)
            value, slope = self.bases[name].place(*arguments)
            density = self.bases[name].log_density(*arguments)
            p = p.with_log(name, value)
            if name in self.sticks:
                log_e = z[self.slots["sticks", name]].T
                a, b, constant = (numbers["sticks", name][i] for i in range(3))
                log_ratio = log_e - xp.log(b)
                sticks[name] = log_weights(xp, -xp.exp(log_ratio).T)
                stick = constant + (a - 1) * xp.log_complement(log_ratio) - xp.exp(log_e) + log_e
                density = density.sum(axis=0) + stick.sum(axis=-1)
                slope = (slope + 0 * value).sum(axis=0) + (log_ratio - xp.exp(log_ratio)).sum(axis=-1)
            log_prior, log_volume = log_prior + density, log_volume + slope
        return Parts(p, log_prior, [log_volume]), sticks

    def parts(self, xp: Ops, z: Tensor, numbers: Numbers, cell: Index = 0) -> Parts:
        parts, sticks = self.atoms(xp, z, numbers)
        return parts._replace(p=mixed(self.population, parts.p, sticks))


@quiet
def single_mode(single: Geometry) -> dict[str, float]:
    """The coordinate of each parameter's prior at the mode of the one-component model."""
    density, point = single.density, single.peak.point.copy()
    if density.pivot:
        a, b, _ = density.line(density.pivot, density.parts(NUMPY, point, density.numbers).p)
        point[-1] = a + b * point[-1]
    return dict(zip(density.names, point.tolist(), strict=True))
