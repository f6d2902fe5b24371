"""Refuses a posterior that is not a distribution, before any engine runs on it.

The test is numerical, so that it holds for every family, scheme and prior: the density must have a
mode, and must fall away from it in every direction, also far beyond where its mass lies.
"""

from collections.abc import Iterator
from typing import NoReturn

import numpy as np

from lifezoo.models.basics.errors import ImproperPosteriorError
from lifezoo.models.geometry.blocks import blocks_of
from lifezoo.models.geometry.density import Density
from lifezoo.models.geometry.mesh import Mesh, survey
from lifezoo.models.geometry.peaks import LOOK, Geometry
from lifezoo.models.geometry.slopes import objective
from lifezoo.models.geometry.weibayes import weibayes_advice
from lifezoo.models.joint_priors.completion import improper
from lifezoo.models.numerics.arrays import Array, quiet
from lifezoo.models.numerics.optimise import Asking, Batch, climbing_across, run_together
from lifezoo.models.priors.continuous import Gaussian
from lifezoo.models.regression.checks import without_failures
from lifezoo.models.samples.sample import Sample
from lifezoo.models.tree.parameter import Role

_AXES_AT_ONCE = 4
"""Their ridges are followed side by side. With more, a refusal would wait for work that it does not need."""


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
    if improper(density.priors):
        for axis, heights in _far_heights(geometry):
            if _levels_off(geometry, axis, heights):
                _refuse(density, sample, density.names[axis])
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


def _beside_the_mode(geometry: Geometry) -> dict[int, Array]:
    """The density far out on each axis that sets a size of its own: the last, each law's pivot, each group's scale.

    The other coordinates need not follow these along a ridge, so one look serves for all of them.
    """
    density, mapping = geometry.density, geometry.density.mapping
    sizes = {*density.pivots, *density.names[-1:]}
    for label, predictor in mapping.coefficients.items():
        if (
            predictor.intercept is None
            and predictor.is_baseline(label)
            and mapping.stretches_time(predictor.parameter.label)
        ):
            sizes.add(label)
    axes = [axis for axis, name in enumerate(density.names) if name in sizes]
    if not axes:
        return {}
    points = geometry.peak.point + np.kron(np.eye(density.size)[axes], [[-30], [-40], [30], [40]])
    return dict(zip(axes, density.summed(points).reshape(-1, 4), strict=True))


def _own_pivots(density: Density) -> dict[int, int]:
    """For each axis that makes an independent posterior together with one pivot: the axis of that pivot."""
    pairs = [np.arange(2)] if density.size == 2 else []
    if (blocks := blocks_of(density) if len(density.pivots) > 1 else None) and not len(blocks.shared):
        pairs = [axes for axes in blocks.own if len(axes) == 2]
    return {int(axis): int(pivot) for axis, pivot in pairs if density.names[pivot] in density.pivots}


def _falls_steeply(geometry: Geometry, axis: int, pivot: int) -> bool:
    """Far out on an axis. The pivot keeps its width there, so the height alone decides."""
    peak, density = geometry.peak, geometry.density
    z = list(peak.point)
    z[axis] = peak.point[axis] + np.array([-15, -20, 15, 20])[:, None, None]
    z[pivot] = peak.point[pivot] + peak.factor[pivot, pivot] * LOOK[None, None]
    heights = density(z, np.arange(density.cells)[None, :, None]).max(axis=(1, 2))
    return bool(np.all(heights[1::2] <= heights[::2] - 3))


def _must_fall(density: Density, name: str) -> bool:
    """A normal prior falls faster than a likelihood can rise, and a likelihood is bounded in an effect's spread."""
    prior = density.continuous[name]
    return isinstance(prior, Gaussian) or (density.mapping.parameter_table[name].role == Role.SPREAD and prior.proper)


def _far_heights(geometry: Geometry) -> Iterator[tuple[int, Array]]:
    """Each axis that is in doubt, with the log density at a nearer and a farther point on each side, far out."""
    density = geometry.density
    heights, pivots = _beside_the_mode(geometry), _own_pivots(density)
    doubtful = [
        axis
        for axis, name in enumerate(density.names)
        if not _must_fall(density, name)
        and (axis in heights or axis not in pivots or not _falls_steeply(geometry, axis, pivots[axis]))
    ]
    for start in range(0, len(doubtful), _AXES_AT_ONCE):
        axes = doubtful[start : start + _AXES_AT_ONCE]
        if unknown := [axis for axis in axes if axis not in heights]:
            heights |= zip(unknown, _marginal_heights(geometry, unknown), strict=True)
        yield from ((axis, heights[axis]) for axis in axes)


def _marginal_heights(geometry: Geometry, axes: list[int]) -> Array:
    """Those with the other coordinates integrated out: a row of four for each axis."""
    density = geometry.density
    if density.size > 2:
        function = objective(density, likelihood_only=False)
        ridges = [_along_ridge(geometry, function, axis, side) for axis in axes for side in (-1, 1)]
        return np.reshape(run_together(function, ridges), (-1, 4))
    far, cell = (grid.ravel() for grid in np.meshgrid([-15, -20, 15, 20], range(density.cells), indexing="ij"))
    return geometry.conditional(geometry.peak.point[:1, None] + far, cell, 700)[2].reshape(1, 4, -1).max(axis=2)


def _levels_off(geometry: Geometry, axis: int, heights: Array) -> bool:
    """Whether the density stops falling, to judge by its heights far out on one axis."""
    density, peak = geometry.density, geometry.peak
    near, far = heights[::2], heights[1::2]
    # Under an improper prior, a density that falls this slowly is settling on a plateau.
    least_fall = 1e-3 if density.continuous[density.names[axis]].proper else 0.25
    return bool(np.any((far > near - least_fall) & (far > peak.value - 700)))


def _along_ridge(geometry: Geometry, function: Batch, axis: int, side: int) -> Asking[Array]:
    """The log marginal density of one coordinate at two far points 5 apart, reached by following the ridge."""
    peak = geometry.peak
    point, height, heights, basis = peak.point, 0.0, np.full(2, -np.inf), None
    covariance = peak.factor @ peak.factor[axis]
    direction = covariance / covariance[axis]
    for stride in side * np.array([0.5, 1, 1.5, 2, 3, 5, 8, 14, 25]):
        start = point + stride * direction
        top = yield from climbing_across(function, axis, start, 0.02, basis, floor=peak.value - 700)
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
    if not sample.steps and sample.units.late.all():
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
    if record.in_units:
        usual = f"Normal({density.log_anchor:.4g}, {3 * density.unit:.2g})"
        usual = usual if record.domain.real else f"LogNormal({np.log(density.unit):.1f}, 1)"
        return f'priors={{"{record.label}": lz.priors.{usual}}}'
    kind = "Normal" if record.domain.real else "LogNormal"
    return f'priors={{"{record.label}": lz.priors.{kind}({record.time_power * density.log_anchor:.1f}, 2)}}'
