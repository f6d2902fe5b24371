"""Notices when the data lie in the tail of a prior, or when the posterior has several modes.

On the scale of its normal score u = Φ⁻¹(F(θ)), every prior is standard normal. If the data agree with
it, the posterior mean of u is normal too, with the variance 1 − Var(u | data). Their ratio is the test.
"""

from typing import cast

import numpy as np
from scipy.special import chdtri, ndtr, ndtri

from lifezoo.models.basics.display import shortened
from lifezoo.models.geometry.cloud import Cloud
from lifezoo.models.geometry.location import density_of, locate
from lifezoo.models.geometry.mesh import Mesh
from lifezoo.models.geometry.modes import log_mass
from lifezoo.models.geometry.peaks import Geometry
from lifezoo.models.joint_priors.completion import Priors, default_prior
from lifezoo.models.likelihood.folded import log_likelihood
from lifezoo.models.numerics.arrays import Array, quiet
from lifezoo.models.priors.base import Continuous, Prior
from lifezoo.models.priors.discrete import Discrete
from lifezoo.models.priors.joint import JointDensity
from lifezoo.models.regression.parameter_map import ParameterMap
from lifezoo.models.samples.sample import Sample
from lifezoo.models.tree import Values
from lifezoo.models.tree.parameter import PROPORTION, SHIFT, Role

_CONFLICT = 2.576  # the outer 1% of what the prior expects
_OUTSKIRTS, _PULL = 1.75, 0.6  # a default prior is nobody's belief, so it is questioned sooner


class Conflict(str):
    """A note that the priors conflict with the data, or that the posterior has several modes."""

    parameter = ""
    """The one whose prior is in question, if any."""

    @classmethod
    def over(cls, parameter: str, text: str) -> "Conflict":
        note = cls(shortened(text))
        note.parameter = parameter
        return note

    def with_advice(self, advice: str) -> "Conflict":
        return Conflict.over(self.parameter, f"{self} {advice}")


@quiet
def conflicts(mapping: ParameterMap, sample: Sample, priors: Priors, rough: Mesh | Cloud) -> list[Conflict]:
    """What the user should be told about the priors of this posterior."""
    geometry = rough.geometry
    notes: list[Conflict] = []
    proper = {
        name: prior
        for name, prior in priors.items()
        if isinstance(prior, Continuous) and prior.proper and not _held(rough, name)
    }
    (p, weights), firm = rough.summary(), {}
    for name, prior in proper.items():
        scores = _scores(prior, name, p)
        mean = weights @ scores
        variance = weights @ (scores - mean) ** 2
        surprise, default = abs(mean) / np.sqrt(max(1 - variance, 0.3)), prior == default_prior(mapping, name)
        # The slope of the prior moves the estimate by about this many posterior standard deviations.
        pull = abs(mean) * np.sqrt(variance)
        # The data hardly narrow a firm prior, and then that ratio is too rough to do more than raise a doubt.
        if variance > 0.7 and mean**2 > 1 - variance and name not in mapping.with_role(Role.HYPER):
            firm[name] = np.abs(scores) < 1.96
        if mapping.parameter_table[name].role == Role.SPREAD and mean < 0:
            continue  # groups that are alike are no surprise
        if surprise > _CONFLICT or (default and surprise > _OUTSKIRTS and pull > _PULL):
            share = f"only {100 * ndtr(-surprise):.2g}%" if surprise < 4 else "almost none"
            whose = "default prior" if default else "prior"
            text = (
                f"The data lie in the {'upper' if mean > 0 else 'lower'} tail of the {whose} of "
                f"{name}, {prior!r}: {share} of it is farther out, so it pulls {name} {'down' if mean > 0 else 'up'}. "
                "Check its units, or give a prior that covers these values."
            )
            notes.append(Conflict.over(name, text))
    if geometry.likeliest is not None and proper and not notes:
        best = geometry.likeliest
        name = max(proper, key=lambda name: abs(_scores(proper[name], name, best)[0]))
        text = (
            f"The priors conflict with the data, which are explained far better near {name} = {best[name][0]:.4g}, "
            f"in the tail of its prior {proper[name]!r}. Check the priors."
        )
        notes.append(Conflict.over(name, text))
    typed = next((name for name, prior in priors.items() if isinstance(prior, JointDensity)), None)
    if geometry.likeliest is not None and typed and not notes:
        near = f"{typed} = {geometry.likeliest[typed][0]:.4g}"
        notes.append(Conflict.over(typed, f"The data are explained far better near {near}. Check {priors[typed]!r}."))
    if not notes and any(limit.from_prior for limit in geometry.density.limits):
        notes = _out_of_order(mapping, sample, priors, geometry, p)
    fenced = [
        name
        for name, prior in priors.items()
        if (isinstance(prior, Discrete) or getattr(prior, "bounded", False))
        and not _held(rough, name)
        and name not in mapping.with_role(Role.HYPER)
    ]
    if not notes and (fenced or firm):
        top = locate(density_of(mapping, sample, priors, likelihood_only=True), sample, likelihood_only=True)
        if top.peak.found:
            notes = _shut_out(top, priors, p, fenced) or _far_off(top, priors, p, firm)
    if rivals := [peak for peak in geometry.rivals if log_mass(peak) > log_mass(geometry.peak) - np.log(100)]:
        points = np.array([peak.point for peak in (geometry.peak, *rivals)])
        at = geometry.density.parameters(points.T, geometry.density.by_cell(points).argmax(axis=1))
        places = "; ".join(", ".join(f"{n} {at[n][i]:.3g}" for n in geometry.density.names) for i in range(len(points)))
        text = f"The posterior has {len(points)} modes ({places}). A mean may fall between them: plot it."
        notes.append(Conflict(text))
    return notes


def _out_of_order(
    mapping: ParameterMap, sample: Sample, priors: Priors, geometry: Geometry, p: Values
) -> list[Conflict]:
    """A likelihood-ratio test of the order that the prior imposes."""
    top = locate(density_of(mapping, sample, priors, likelihood_only=True), sample, likelihood_only=True)
    at, inside = (
        top.density.parameters(top.peak.point[:, None]),
        log_likelihood(mapping, top.density.folded, p, 1).max(),
    )
    broken = [limit for limit in geometry.density.limits if limit.from_prior and limit.slacks(at)[0] < 0]
    if not broken or top.peak.value - inside < chdtri(1, 0.01) / 2:
        return []
    name = broken[0].label
    return [
        Conflict.over(name, f"The data are explained far better near {name} = {at[name][0]:.4g}, out of its order.")
    ]


def _scores(prior: Continuous, name: str, p: Values) -> Array:
    below = prior.cdf(p.log(name), p, p.owner.is_real(name))
    return ndtri(np.clip(below, 1e-300, 1 - 1e-16))


def _shut_out(best: Geometry, priors: Priors, p: Values, fenced: list[str]) -> list[Conflict]:
    """A bounded or discrete prior has no tail to lie in. There, ask how much better its outside explains the data."""
    if not fenced:
        return []
    inside = log_likelihood(best.density.mapping, best.density.folded, p, 1).max()
    if best.peak.value - inside < chdtri(best.density.size, 0.01) / 2:
        return []
    at = best.density.parameters(best.peak.point[:, None])
    for name in (name for name in fenced if not _allows(priors[name], name, at)):
        text = f"The data are explained far better near {name} = {at[name][0]:.4g}, which its prior {priors[name]!r} "
        return [Conflict.over(name, text + "rules out. Widen that prior.")]
    return []


def _far_off(best: Geometry, priors: Priors, p: Values, firm: dict[str, Array]) -> list[Conflict]:
    """A likelihood-ratio test of the central 95% of the firm priors, which `firm` marks among the values `p`."""
    if not firm or not (inside := np.all(list(firm.values()), axis=0)).any():
        return []
    chosen = np.flatnonzero(inside)
    within = log_likelihood(
        best.density.mapping, best.density.folded, p.take(chosen[:: 1 + len(chosen) // 3000]), 1
    ).max()
    if best.peak.value - within < chdtri(max(len(firm), best.density.size - 1), 0.005) / 2:
        return []
    at = best.density.parameters(best.peak.point[:, None])
    name = max(firm, key=lambda name: abs(_scores(cast(Continuous, priors[name]), name, at)[0]))
    text = (
        f"The data are explained far better near {name} = {at[name][0]:.4g}, far from its prior {priors[name]!r}, "
        "which is so firm that it decides the answer. Check that prior."
    )
    return [Conflict.over(name, text)]


def _allows(prior: Prior | float, name: str, at: Values) -> bool:
    if isinstance(prior, Discrete):
        return bool(min(prior.values) <= at[name][0] <= max(prior.values))
    return isinstance(prior, Continuous) and 1e-12 < prior.cdf(at.log(name), at, at.owner.is_real(name))[0] < 1 - 1e-12


def _held(rough: Mesh | Cloud, name: str) -> bool:
    """Whether the family bounds the parameter, so that the end of its prior's range may be a natural place for it."""
    mapping, fence = rough.geometry.density.mapping, rough.geometry.density.fences.get(name)
    if name in mapping.stand_ins:
        return False
    domain = mapping.parameter_table[name].domain
    return (
        domain in (PROPORTION, SHIFT)
        or domain.is_narrowed
        or (fence is not None and fence.from_data and not fence.loose)
    )
