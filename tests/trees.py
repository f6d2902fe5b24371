"""Model trees drawn at random from the catalogues: law × builders × causes or mixture × formula × scheme."""

from dataclasses import dataclass, replace
from functools import cached_property
from inspect import signature

import numpy as np
from cases import FURTHER_SCHEMES, JOINT_SCHEMES, MORE_SCHEMES, SCHEMES

import lifezoo as lz
from lifezoo.models.builders.catalogue import BUILDERS
from lifezoo.models.families.catalogue import FAMILIES

LAWS = list(FAMILIES.values())
FIRST_SIGNED = 1000
"""The seeds from this one on draw trees on the whole line."""
OF_ONE = [builder for builder in BUILDERS.values() if "family" in signature(builder).parameters]
OF_PARTS = [builder for builder in BUILDERS.values() if "parts" in signature(builder).parameters]
OF_TIMES_ONLY = (lz.Threshold, lz.Inverted)
ALL_SCHEMES = [*SCHEMES, *MORE_SCHEMES, *JOINT_SCHEMES, *FURTHER_SCHEMES]


class Names:
    """What the parts, the builders' parameters, the covariates and the levels of a tree are called."""

    def __init__(self, parts, added, covariates, levels):
        self.parts, self.added, self.covariates, self.levels = parts, added, covariates, levels


PLAIN = Names(["a", "b", "c"], ["one", "two", "three", "four"], ["g", "v"], ["A", "B"])
# Each of these has a meaning of its own somewhere in lifezoo, or looks like a part of another label.
AWKWARD = Names(
    ["exchange", "a_b", "shape"], ["weight_x", "change_", "log_pdf", "anchor"], ["shape", "a_b"], ["1 x", "share"]
)


@dataclass(frozen=True)
class Law:
    law: lz.Family
    values: tuple[float, ...]

    def family(self, names):
        return self.law

    def truth(self, names, unit=1.0):
        """The parameters for times that are `unit` times as large, or None if no parameters give that law."""
        if self.law.axis.signed:
            return {
                n: v * unit ** (n in self.law.in_units) for n, v in zip(self.law.parameters, self.values, strict=True)
            }
        powers = [self.law.scales.get(name, 0) for name in self.law.parameters]
        if unit != 1 and not any(powers):
            return None
        return {n: v * unit**power for n, v, power in zip(self.law.parameters, self.values, powers, strict=True)}


@dataclass(frozen=True)
class Built:
    builder: type
    base: object
    value: float
    depth: int

    def added(self, names):
        return names.added[self.depth] if "parameter" in signature(self.builder).parameters else None

    def family(self, names):
        options = {"parameter": self.added(names)} if self.added(names) else {}
        return self.builder(self.base.family(names), **options)

    def truth(self, names, unit=1.0):
        truth = self.base.truth(names, 1 / unit if self.builder is lz.Inverted else unit)
        if truth is None or not self.added(names):
            return truth
        return truth | {self.added(names): self.value * (unit if self.builder is lz.Threshold else 1)}


@dataclass(frozen=True)
class Parts:
    builder: type
    parts: tuple

    def family(self, names):
        return self.builder({label: part.family(names) for label, part in zip(names.parts, self.parts, strict=False)})

    def truth(self, names, unit=1.0):
        truths = [part.truth(names, unit) for part in self.parts]
        if None in truths:
            return None
        found = {f"{label}_{n}": v for label, each in zip(names.parts, truths, strict=False) for n, v in each.items()}
        return {name: found.get(name, 0.3) for name in self.family(names).parameters}  # the others are weights


def _pick(rng, items):
    return items[rng.integers(len(items))]


def _built(rng, tree, depths, signed):
    for depth in depths:
        if rng.random() < 0.45:
            builders = [builder for builder in OF_ONE if not (signed and builder in OF_TIMES_ONLY)]
            tree = Built(_pick(rng, builders), tree, round(rng.uniform(0.3, 0.8), 2), depth)
    return tree


def _law(rng, law):
    values = dict(zip(law.parameters, rng.uniform(1.3, 2.4, len(law.parameters)).round(2).tolist(), strict=True))
    if law.axis.signed and "shape" in values:
        values["shape"] = round((values["shape"] - 1.8) / 2, 3)
    return Law(law, tuple(values.values()))


def draw_tree(seed):
    """Successive seeds go through the laws in turn, so that a short run of them has every law."""
    rng, signed = np.random.default_rng([seed, 0]), seed >= FIRST_SIGNED
    laws = [law for law in LAWS if law.axis.signed == signed]
    tree = _built(rng, _law(rng, laws[seed % len(laws)]), (0, 1), signed)
    if rng.random() < 0.5:
        others = [_built(rng, _law(rng, _pick(rng, laws)), (0,), signed) for _ in range(_pick(rng, [1, 1, 1, 2]))]
        tree = _built(rng, Parts(_pick(rng, OF_PARTS), (tree, *others)), (2, 3), signed)
    return tree


@dataclass(frozen=True)
class Case:
    """A tree with a formula and a scheme. All but two of its parameters are known, so that it is quick to fit."""

    seed: int
    names: Names = PLAIN

    def _rng(self, stream):
        return np.random.default_rng([self.seed, stream])

    @cached_property
    def tree(self):
        return draw_tree(self.seed)

    @cached_property
    def family(self):
        return self.tree.family(self.names)

    @cached_property
    def values(self):
        """Of the family's own parameters."""
        return self.tree.truth(self.names)

    @cached_property
    def design(self):
        """ "none", "groups", "stress" or "steps"."""
        kind = _pick(self._rng(1), ["none", "none", "groups", "stress", "steps"])
        return "stress" if kind == "steps" and self._time_scale is None else kind

    @cached_property
    def _time_scale(self):
        """A parameter on which a step stress can act, if there is one."""
        steps = lz.Complete(3).at(v=lz.StepStress([0, 1], [1]))
        for name, value in self.values.items():
            truth = {n: v for n, v in self.values.items() if n != name}
            try:
                steps.simulate(self.family, truth | {f"{name}_Intercept": value, f"{name}_v": 0}, 0, f"{name} ~ v")
            except lz.LifezooError:
                continue
            return name
        return None

    @cached_property
    def modelled(self):
        return self._time_scale if self.design == "steps" else _pick(self._rng(2), list(self.values))

    @cached_property
    def conditions(self):
        group, stress = self.names.covariates
        return {
            "none": [{}],
            "groups": [{group: level} for level in self.names.levels],
            "lots": [{group: f"L{number}"} for number in range(7)],
            "stress": [{stress: level} for level in (0.0, 0.5, 1.0)],
            "steps": [{stress: lz.StepStress([0, 1, 2], [0.7, 1.6])}, {stress: 1.0}],
        }[self.design]

    @property
    def formula(self):
        return None if self.design == "none" else f"{self.modelled} ~ {next(iter(self.conditions[0]))}"

    @cached_property
    def truth(self):
        """Of the model's parameters. The intercept is the log of the value, under any link."""
        if self.design == "none":
            return self.values
        covariate, name = next(iter(self.conditions[-1])), self.modelled
        slopes = [f"{name}_{covariate}"]
        if self.design in ("groups", "lots"):
            slopes = [f"{name}_{covariate}[{given[covariate]}]" for given in self.conditions[1:]]
        others = {other: value for other, value in self.values.items() if other != name}
        linked = self.family.parameter_table[name].domain.link
        intercept = float(np.log(self.values[name])) if linked else self.values[name]
        return others | {f"{name}_Intercept": intercept} | dict.fromkeys(slopes, -0.2)

    @cached_property
    def sample(self):
        """From the first scheme, in a random order, that can be run on this population."""
        for number in self._rng(3).permutation(len(ALL_SCHEMES)):
            parts = [ALL_SCHEMES[number].at(**given) if given else ALL_SCHEMES[number] for given in self.conditions]
            try:
                scheme = parts[0] if len(parts) == 1 else lz.combine(*parts)
                return scheme.simulate(self.family, self.truth, self.seed, self.formula)
            except lz.LifezooError:
                continue
        raise AssertionError(f"No scheme can be run on {self.family!r}")

    @cached_property
    def known(self):
        free = set(self._rng(4).permutation(len(self.truth))[:2])
        return {name: value for number, (name, value) in enumerate(self.truth.items()) if number not in free}

    def model(self, priors, sample=None):
        return lz.Model(self.family, self.sample if sample is None else sample, priors, self.formula)

    def renamed(self):
        return replace(self, names=AWKWARD)


def from_rows(frame, names, unit=1.0, origin=0.0):
    """The sample of independent units that has these rows of `to_frame`, with its values at origin + unit·x."""
    steps = [name for name in names if any(isinstance(value, lz.StepStress) for value in frame[name])]
    if steps:
        groups = frame.groupby(frame[steps[0]].map(repr))
        return lz.combine(*(from_rows(rows, [], unit).at(**{steps[0]: rows[steps[0]].iloc[0]}) for _, rows in groups))
    sample = lz.life_data(
        intervals=origin + unit * frame[["low", "high"]],
        interval_counts=frame["count"],
        covariates={name: frame[name].tolist() for name in names},
    )
    return sample.with_causes(frame["cause"][frame["high"] < np.inf]) if "cause" in frame else sample
