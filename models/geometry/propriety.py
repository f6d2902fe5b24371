"""Refuses a posterior that is not a distribution, before any engine runs on it.

The test is numerical, so that it holds for every family, scheme and prior: the density must have a
mode, and must fall away from it in every direction, also far beyond where its mass lies.
"""

from typing import NoReturn

import numpy as np

from lifezoo.models.basics.errors import ImproperPosteriorError
from lifezoo.models.geometry.density import Density
from lifezoo.models.geometry.mesh import Mesh, survey
from lifezoo.models.geometry.peaks import LOOK, Geometry
from lifezoo.models.geometry.weibayes import weibayes_advice
from lifezoo.models.joint_priors.completion import improper
from lifezoo.models.numerics.arrays import Array, quiet
from lifezoo.models.numerics.optimise import climb
from lifezoo.models.priors.continuous import Gaussian
from lifezoo.models.regression.checks import without_failures
from lifezoo.models.samples.sample import Sample


@quiet
def checked(geometry: Geometry, sample: Sample) -> Geometry:
    """The geometry, if the posterior has a mode and falls away from it."""
    density, peak = geometry.density, geometry.peak
    if peak.value == -np.inf:
        raise ImproperPosteriorError(
            "The data have probability zero, to floating-point precision, wherever the priors allow. "
            "Check the known values and the bounds against the unit of the times."
        )
    if not peak.found:
        _refuse(density, sample, runaway(geometry, sample))
    for axis, name in enumerate(density.names):
        if improper(density.priors) and _levels_off(geometry, axis):
            _refuse(density, sample, name)
    return geometry


@quiet
def surveyed(geometry: Geometry, sample: Sample) -> Mesh:
    """A coarse mesh over the posterior, if one can cover it."""
    mesh = survey(geometry)
    for axis, name in enumerate(geometry.density.names):
        if not mesh.profile(axis)[[0, -1]].max() < -14:
            _refuse(geometry.density, sample, name)
    return mesh


def runaway(geometry: Geometry, sample: Sample) -> str:
    """The parameter along which a failed search for the peak got lost."""
    density, peak = geometry.density, geometry.peak
    if sample.size in (sample.suspensions, sample.units.total(sample.units.kinds["left"])):
        return density.names[-1]  # the data bound the lifetimes on one side only, which is a matter of scale
    drift = np.abs(peak.point - density.start()) + np.minimum(np.abs(peak.factor).max(axis=1), 40)
    return density.names[int(np.argmax(drift[:-1])) if drift[:-1].max(initial=0) > 12 else -1]


@quiet
def _levels_off(geometry: Geometry, axis: int) -> bool:
    """Whether the density stops falling, far out on one axis."""
    density, peak = geometry.density, geometry.peak
    if isinstance(density.continuous[density.names[axis]], Gaussian):
        return False  # it falls faster than a likelihood can rise
    if axis == density.size - 1:
        points = peak.point + np.outer([-30, -40, 30, 40], np.eye(density.size)[axis])
        heights = density.summed(points)
    elif density.size > 2:
        heights = np.concatenate([_along_ridge(geometry, axis, side) for side in (-1, 1)])
    else:
        far, cell = (grid.ravel() for grid in np.meshgrid([-15, -20, 15, 20], range(density.cells), indexing="ij"))
        outer, last = peak.point[:1, None] + far, peak.point[-1] + peak.factor[-1, -1] * LOOK[None]
        glance = density([outer.T, last], cell[:, None]).reshape(4, -1).max(axis=1)
        if density.pivot and np.all(glance[1::2] <= glance[::2] - 3):
            return False  # the pivot keeps its width, so the height alone decides
        heights = geometry.conditional(outer, cell, 700)[2].reshape(4, -1).max(axis=1)
    near, far = heights[::2], heights[1::2]
    # Under an improper prior, a density that falls this slowly is settling on a plateau.
    least_fall = 1e-3 if density.continuous[density.names[axis]].proper else 0.25
    return bool(np.any((far > near - least_fall) & (far > peak.value - 700)))


def _along_ridge(geometry: Geometry, axis: int, side: int) -> Array:
    """The log marginal density of one coordinate at two far points 5 apart, reached by following the ridge."""
    peak = geometry.peak
    point, height, heights, basis = peak.point, 0.0, np.full(2, -np.inf), None
    covariance = peak.factor @ peak.factor[axis]
    direction = covariance / covariance[axis]
    for stride in side * np.array([0.5, 1, 1.5, 2, 3, 5, 8, 14, 25]):
        start = point + stride * direction

        def section(others: Array, level: float = start[axis]) -> Array:
            return geometry.density.summed(np.insert(others, axis, level, axis=1))

        top = climb(section, np.delete(start, axis), 0.02, basis)
        if not top.found or top.value < peak.value - 700:
            break
        reached, basis = np.insert(top.point, axis, start[axis]), top.factor
        point, direction = reached, (reached - point) / stride
        height, before = top.value + np.log(np.diag(basis)).sum(), height
        if abs(stride) >= 5:
            heights = np.array([height + 5 * (before - height) / abs(stride), height])
    return heights


def _refuse(density: Density, sample: Sample, name: str) -> NoReturn:
    flat = improper(density.priors)
    if not flat:
        raise ImproperPosteriorError(
            f"The posterior is improper, or too diffuse to compute: the data ({sample.tally}) and the prior "
            f"{density.priors[name]!r} leave {name} spread over dozens of orders of magnitude. "
            f"Give {name} a prior that says more, such as P.LogNormal(mu, sigma), or a known value."
            + weibayes_advice(density.mapping, sample, density.names)
        )
    table = density.mapping.parameter_table
    related = [other for other in flat if table[other].path == table[name].path]
    culprit = name if name in flat else (related or flat)[0]
    late = ""
    if not sample.steps and sample.units.entry.all():
        late = " No unit was watched from new, so a very short life cannot be ruled out."
    if sample.units.cutoff.max(initial=0) < np.inf and not sample.steps:
        late += " Only units that failed by a cutoff are listed, so a very long life cannot be ruled out."
    if barren := without_failures(density.mapping, sample, density.names):
        late += f" {barren}"
    raise ImproperPosteriorError(
        f"The posterior is improper: {name} is not identifiable from these data ({sample.tally}) under the "
        f"improper prior on {' and '.join(flat)}.{late} Give {culprit} a proper prior, such as "
        f"{_example(density, culprit)}, or a known value.{weibayes_advice(density.mapping, sample, density.names)}"
    )


def _example(density: Density, name: str) -> str:
    """A wide proper prior around the observed times."""
    record = density.mapping.parameter_table[name]
    if record.is_alias and not record.time_power:  # as the Weibull's rate, whose size depends on the shape
        record = density.mapping.parameter_table[str(record.partner)]
    kind = "Normal" if record.domain.real else "LogNormal"
    return f'priors={{"{record.label}": lz.priors.{kind}({record.time_power * density.log_anchor:.1f}, 2)}}'
