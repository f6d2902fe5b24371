"""The search for every mode that matters, from several starts.

A second mode has two usual causes. Priors that conflict with the data give one mode near each, so the
search starts from the priors' centre and from the likelihood's too. And the likelihood of some families
has several peaks of its own, so a wide grid over the shapes is scanned for more starts.
"""

import itertools

import numpy as np
from scipy.special import chdtri

from lifezoo.models.geometry.density import Density
from lifezoo.models.geometry.peaks import Geometry
from lifezoo.models.geometry.slopes import objective
from lifezoo.models.likelihood.folded import condensed
from lifezoo.models.numerics.arrays import Array, quiet
from lifezoo.models.numerics.optimise import Batch, Peak, climb, climb_each, derivatives, difference_step, scan, section
from lifezoo.models.regression.parameter_map import ParameterMap
from lifezoo.models.tree.parameter import SHIFT, Role

_NEGLIGIBLE = 20.0  # a mode with less than e^−20 of the mass is left out
FAR = 3000.0  # a maximum can lie at a power of e^1000, where the times agree to 0.1%
_PLATEAU = 1e6


def log_mass(peak: Peak) -> float:
    """Laplace's approximation, up to a constant."""
    return float(peak.value + np.log(np.diag(peak.factor)).sum())


@quiet
def maximum(density: Density, single_peaked: bool) -> Geometry:
    """The highest point of the likelihood. It is not `found` if the likelihood rises higher towards a limit.

    With a threshold or a mixture the likelihood has no bound, and the highest of its peaks is taken.
    """
    function = objective(density, likelihood_only=True)
    unbounded = may_be_unbounded(density.mapping)
    reach = 40 if unbounded else FAR
    best = climb(function, scan(function, density.start()), 0.3, reach=reach)
    if single_peaked and best.found:
        return Geometry(density, best)
    best = climb(function, best.point, 1e-3, best.factor) if best.found else best
    starts = _grid_starts(density, function, best, far=True)
    if unbounded:
        starts += _fenced_starts(density, function)
    elif not best.found:  # the scan may have leapt over a peak, onto a plateau beyond it
        starts.append(density.start())
    # A regular peak is reached in few steps. A climb that takes more is closing in on an end of the support.
    steps = 60 if _has_loose_end(density.mapping) else 200
    others = climb_each(function, starts, 1e-3, reach, steps, known=best)
    if is_unexplored(density.mapping) and density.size > 2:
        others += climb_each(function, _scattered_starts(density), 1e-3, reach=12, steps=60)
    regular: list[Peak] = []
    for other in sorted([best, *others], key=lambda peak: -peak.value):
        if other.found and not any(abs(other.value - peak.value) < 1e-2 for peak in regular):
            regular.append(other)
    for other in others:
        higher = other.value > best.value + (1e-4 if best.found or not other.found else 0)
        if (other.found and (higher or not best.found)) if unbounded else higher:
            best = other
    return Geometry(density, best, regular=tuple(Geometry(density, peak) for peak in regular))


def is_unexplored(mapping: ParameterMap) -> bool:
    """Whether the model has a user's own law. Those with many shapes often have several peaks, and ridges."""
    return not all(node.family.trusted for node in mapping.family.walk())


def _scattered_starts(density: Density) -> list[Array]:
    """All over the usual values of the shapes, each with about the best last coordinate."""
    start = density.start()
    count = min(2**density.size, 40) if density.size < 8 else 8
    outer = start[:-1] + 1.5 * np.random.default_rng(0).standard_normal((count, density.size - 1))
    geometry = Geometry(density, Peak(start, -np.inf, np.eye(density.size), False))
    return list(np.column_stack([outer, geometry.conditional(outer.T, np.zeros(count, int), rough=True)[0]]))


def _has_loose_end(mapping: ParameterMap) -> bool:
    return any(end.loose for node in mapping.family.walk() for end in node.family.end_limits)


def may_be_unbounded(mapping: ParameterMap) -> bool:
    if _has_loose_end(mapping):
        return True
    return any(each.domain == SHIFT or each.role == Role.WEIGHT for each in mapping.family.parameter_table.values())


def _fenced_starts(density: Density, function: Batch) -> list[Array]:
    """The best points with each bounded parameter held at several places across its range."""
    held = [i for i, name in enumerate(density.names) if any(limit.label == name for limit in density.limits)]
    starts = []
    for axis, level in itertools.product(held[:4], (-2.5, -0.8, 0.8, 2.5, 4.5)) if density.size > 1 else ():
        others = section(function, axis, level)
        top = climb(others, scan(others, np.delete(density.start(), axis)), 0.3)
        if top.found:
            starts.append((top.value, np.insert(top.point, axis, level)))
    return [point for _, point in sorted(starts, key=lambda start: -start[0])[:8]]


@quiet
def posterior_modes(density: Density, single_peaked: bool) -> Geometry:
    function = objective(density, likelihood_only=False)
    first = climb(function, scan(function, density.start()), 0.3)
    # The prior of a spread always pulls, since the likelihood is level where that is small.
    conflict = not first.found or (not density.marginal and _priors_pull(density, first))
    if single_peaked and not conflict:
        return Geometry(density, first)
    starts, likeliest = _grid_starts(density, function, first), None
    starts += _fenced_starts(density, function) if density.mapping.family.with_role(Role.WEIGHT) else []
    if conflict:
        likelihood = _likelihood(density)
        likeliest = climb(likelihood, scan(likelihood, density.start()), 0.3)
        starts += [likeliest.point, _prior_centre(density, first.point)]
    peaks = [first] if first.found else []
    for other in climb_each(function, starts, 0.02, floor=first.value - 50 if first.found else -np.inf):
        if other.found and not any(_same(other, peak) for peak in peaks):
            peaks.append(other)
    if not peaks or (not first.found and first.value > max(peak.value for peak in peaks)):
        return Geometry(density, first)
    best, *rivals = sorted(peaks, key=log_mass, reverse=True)
    rivals = [peak for peak in rivals if log_mass(peak) > log_mass(best) - _NEGLIGIBLE]
    values = None
    if likeliest and likeliest.found:  # a likelihood without a peak, as of one failure, conflicts with nothing
        gain = likeliest.value - _likelihood(density)(best.point[None])[0]
        if gain > chdtri(len(density.priors), 1e-3) / 2:
            values = density.parameters(likeliest.point[:, None], np.zeros(1, int))
    return Geometry(density, best, tuple(rivals), values)


def _likelihood(density: Density) -> Batch:
    """At the best combination of any discrete parameters."""
    if density.cells == 1:
        return objective(density, likelihood_only=True)
    return lambda points: density(points.T[:, :, None], np.arange(density.cells)[None], prior=False).max(axis=1)


def _same(one: Peak, other: Peak) -> bool:
    return any(np.linalg.norm(np.linalg.solve(peak.factor, one.point - other.point)) < 1.5 for peak in (one, other))


def _priors_pull(density: Density, peak: Peak) -> bool:
    """Whether the log likelihood could rise by more than 2 from the mode, to judge by its slope and curvature."""
    _, gradient, hessian = derivatives(_likelihood(density), peak.point, peak.factor, difference_step(peak.value))
    if not np.isfinite(hessian).all():
        return True
    curvature, axes = np.linalg.eigh(-hessian)
    return bool(((gradient @ axes) ** 2 / np.maximum(curvature, 1e-3)).sum() > 4)


def _prior_centre(density: Density, otherwise: Array) -> Array:
    guesses = {name: density.continuous[name].guess(density.mapping.is_real(name))[0] for name in density.names}
    return density.point_at({name: guess for name, guess in guesses.items() if guess is not None}, otherwise)


def _grid_starts(density: Density, function: Batch, peak: Peak, far: bool = False) -> list[Array]:
    """The highest few local maxima, other than `peak`, of the profile over all coordinates but the last.

    With `far`, those of little height are placed with care too. A likelihood can rise from them without end.
    """
    size = density.size - 1
    if not peak.found:
        peak = Peak(scan(function, density.start()), -np.inf, np.eye(size + 1), False)
    if not size:
        trials = peak.point + np.sinh(np.linspace(-4, 4, 81))[:, None]
        return list(trials[_summits(function(trials), peak.found)])
    # Far from the mode, each point of a marginal likelihood is a search of its own, so it gets only a few.
    side = 0 if density.marginal else {1: 33, 2: 15, 3: 7}.get(size, 0)
    if side:
        offsets = np.array(list(itertools.product(np.sinh(np.linspace(-2.8, 2.8, side)), repeat=size)))
    else:
        count, width = (24, 1) if density.marginal else (300, 2)
        offsets = width * np.random.default_rng(0).standard_normal((count, size))
    outer = peak.point[:-1] + offsets
    cell = np.argmax(density.by_cell(peak.point[None])) if density.cells > 1 else 0
    # These are only starts, so a short Gauss rule may stand for the times, unless a part can close in on a few of them.
    smooth = not density.mapping.family.with_role(Role.WEIGHT)
    nodes = 20 if any(limit.from_data for limit in density.limits) else 8 if far else 4
    rough = density.with_terms(condensed(density.folded, nodes)) if smooth else density
    centre = Geometry(rough, peak).conditional(outer.T, np.full(len(outer), cell), depth=100, rough=smooth and not far)[
        0
    ]
    # On a plateau the centre runs off, to where large terms cancel and rounding alone makes a height.
    points = np.column_stack([outer, np.clip(centre, peak.point[-1] - _PLATEAU, peak.point[-1] + _PLATEAU)])
    heights = function(points)
    return list(points[_summits(heights.reshape([side] * size), peak.found) if side else np.argsort(-heights)[:4]])


def _summits(heights: Array, skip_centre: bool) -> Array:
    """The flat positions of the four highest points of a grid that have no higher neighbour."""
    padded = np.pad(heights, 1, constant_values=-np.inf)
    windows = np.lib.stride_tricks.sliding_window_view(padded, [3] * heights.ndim).reshape(heights.size, -1)
    flat = heights.ravel()
    tops = np.flatnonzero((flat >= windows.max(axis=1)) & (flat > flat.max() - 1e3))
    tops = tops[tops != heights.size // 2] if skip_centre else tops
    return tops[np.argsort(-flat[tops])[:4]]
