"""The maximum of a likelihood: a posterior of one point, with the curvature around it."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from lifezoo.inference.posterior.effects import with_scores
from lifezoo.inference.posterior.region import Region
from lifezoo.inference.posterior.weighted import Posterior
from lifezoo.models.basics.display import joined
from lifezoo.models.basics.errors import LifezooError, NoMLEError
from lifezoo.models.basics.host import one_thread
from lifezoo.models.geometry.density import Density
from lifezoo.models.geometry.location import density_of, locate
from lifezoo.models.geometry.modes import is_unexplored, may_be_unbounded
from lifezoo.models.geometry.peaks import Geometry
from lifezoo.models.geometry.propriety import runaway
from lifezoo.models.geometry.slopes import objective
from lifezoo.models.geometry.weibayes import weibayes_advice
from lifezoo.models.likelihood.folded import Folded
from lifezoo.models.likelihood.spacings import spacing_terms
from lifezoo.models.model import Model
from lifezoo.models.numerics.arrays import Array, quiet
from lifezoo.models.numerics.optimise import Peak, climb, derivatives, difference_step
from lifezoo.models.regression.checks import one_sided, without_failures
from lifezoo.models.samples.sample import Sample
from lifezoo.models.tree import Values
from lifezoo.models.tree.parameter import SHIFT, Role

STEP = 1e-4


@dataclass(frozen=True, eq=False)
class Maximum:
    p: Values
    around: Values
    """The values `STEP` standard errors up each independent direction, and then down each."""
    loglik: float
    geometry: Geometry | None = None
    """The peak in the engines' coordinates, unless the maximum is on a limit or belongs to a larger fit."""
    density: Density | None = None
    """The function that was maximised."""
    support_ends: int = 0
    """The number of directions, the last ones, in which the maximum lies at an end of the support."""
    notes: tuple[str, ...] = ()
    """What the user should know of the likelihood elsewhere."""

    @classmethod
    def at(cls, geometry: Geometry) -> "Maximum":
        peak, density = geometry.peak, geometry.density
        around = density.values_at(peak.point + STEP * np.vstack([peak.factor.T, -peak.factor.T]))
        return cls(density.values_at(peak.point[None]), around, float(peak.value), geometry, density)

    def with_effect(self) -> "Maximum":
        """With a group's effect at its median, and with its uncertainty as one more direction."""
        up, down = np.split(np.arange(self.p.owner.value_shape(self.around)[0]), 2)
        around = Values.joined([self.around.take(up), self.p, self.around.take(down), self.p])
        scores = np.r_[0 * up, STEP, 0 * down, -STEP]
        return Maximum(with_scores(self.p, np.zeros(1)), with_scores(around, scores), self.loglik)

    @property
    def posterior(self) -> Posterior:
        return Posterior(self.p, np.zeros(1))


@quiet
@one_thread()
def maximise(model: Model, folded: Folded | None = None) -> Maximum:
    """With `folded` terms, their sum is maximised in place of the log likelihood."""
    model = model.without_hyperpriors
    mapping, sample = model.mapping, model.sample
    if len(mapping.effects) > 1:
        raise LifezooError('With several random effects the likelihood is not worked out. Use lz.fit(model, "nuts").')
    for first, second in (names for names in mapping.confounded_sets if set(names) <= set(model.free)):
        raise NoMLEError(
            f"No single MLE exists: {first} and {second} of {mapping!r} are not identifiable, since the data "
            f'determine only a product of them. Fix one: priors={{"{second}": 1}}.'
        )
    density = density_of(mapping, sample, model.priors, likelihood_only=True, folded=folded)
    on_limit = _on_limit(density, sample, density.start() + 0.1)  # away from shapes of exactly 1
    if on_limit and on_limit.support_ends and (mapping.single_peaked or density.size <= 2):
        return on_limit
    geometry = locate(density, sample, likelihood_only=True)
    if geometry.peak.found and (top := polished(geometry)):
        found = [Maximum.at(top), on_limit]
    else:
        found = [on_limit, _on_limit(geometry.density, sample, geometry.peak.point)]
    best = max(filter(None, found), key=lambda maximum: round(maximum.loglik, 4), default=None)
    if best is not None and (best.loglik >= geometry.peak.value - 1e-3 or may_be_unbounded(mapping)):
        return replace(best, notes=_other_peaks(geometry, best) + _irregular(best) + _no_spread(model, best))
    for regular in geometry.regular if is_unexplored(mapping) else ():
        if (top := _sharpened(regular.density, regular.peak)) and (best is None or best.loglik < top.peak.value):
            note = (
                f"This is the highest regular peak of the likelihood, as papers print it. The likelihood rises higher, "
                f"to {geometry.peak.value:.6g} at least, as {runaway(geometry, sample)} goes to a limit. "
                "So the data hardly determine these parameters: compare with a Bayesian fit."
            )
            return replace(Maximum.at(top), notes=(note,))
    raise NoMLEError(_why_none(model, geometry, advise_spacings=folded is None))


def _sharpened(density: Density, peak: Peak) -> Geometry | None:
    peak = climb(objective(density, likelihood_only=True), peak.point, 1e-4, peak.factor)
    return polished(Geometry(density, peak)) if peak.found else None


def _other_peaks(geometry: Geometry, best: Maximum) -> tuple[str, ...]:
    """A note on a second peak of a user's law that the data cannot rule out."""
    density = geometry.density
    close = [each for each in geometry.regular if 0.01 < best.loglik - each.peak.value < 3]
    if not close or not is_unexplored(density.mapping):
        return ()
    at = close[0].density.values_at(close[0].peak.point[None])
    place = ", ".join(f"{name} = {at[name][0]:.4g}" for name in at.logs)
    return (
        f"The likelihood has several peaks. This is the highest that was found; the next, at {place}, has the log "
        f"likelihood {close[0].peak.value:.6g}. Standard errors describe only this peak.",
    )


def at_zero(model: Model, best: Maximum) -> list[str]:
    """The spreads of random effects whose estimate is zero, to a small part of their standard error."""
    spreads = (effect.spread for effect in model.mapping.effects if effect.spread in model.free)
    return [name for name in spreads if best.p[name][0] < 30 * (best.around[name].max() - best.p[name][0])]


def _no_spread(model: Model, best: Maximum) -> tuple[str, ...]:
    return tuple(
        f"The MLE of {name} is 0: the groups differ no more than chance would make them. It then treats them as "
        'one, and overstates what is known of a new group. Use the posterior, lz.fit(model, "auto").'
        for name in at_zero(model, best)
    )


def _irregular(best: Maximum) -> tuple[str, ...]:
    """Smith (1985): where the density does not vanish fast enough at a moving end, the MLE is not normal."""
    loose = (limit.label for limit in best.density.limits if limit.loose) if best.density else ()
    return tuple(
        f"{name} is {best.p[name][0]:.3g}. Below −0.5 an MLE is not about normal, so its standard errors and "
        'intervals do not hold. Use the posterior, lz.fit(model, "auto").'
        for name in dict.fromkeys(loose)
        if best.p[name][0] < -0.5
    )


def _why_none(model: Model, geometry: Geometry, advise_spacings: bool) -> str:
    mapping, sample, density = model.mapping, model.sample, geometry.density
    if geometry.peak.value == -np.inf:
        return "No MLE exists: the likelihood is zero at the known values. Check them against the unit of time."
    if barren := without_failures(mapping, sample, model.free):
        return f"No MLE exists. {barren} Make a Bayesian fit with a proper prior on its parameters."
    if loose := one_sided(mapping, sample, model.free):
        return (
            f"No MLE exists: the failures came under too few conditions, so {joined(loose)} is not identifiable. Give "
            "it a known value, or make a Bayesian fit with a proper prior on it."
        )
    for law in (node.family for node in mapping.family.walk() if node.family.no_maximum):
        if {end.parameter for end in law.end_limits} - set(model.known):
            return (
                f"No MLE exists for {mapping!r} with these data ({sample.tally}): {law.no_maximum}. "
                'Use the posterior, lz.fit(model, "auto"), or give the shape a known value.'
            )
    held = {limit.label for limit in density.limits if limit.from_data}
    for start in mapping.family.with_role(Role.START):
        if not (free := set(mapping.feeding([start])) & set(model.free)):
            continue
        if not free & held:
            return (
                f"The MLE of {mapping!r} cannot be searched for: the likelihood breaks wherever {start} passes a "
                f'failure that another part may explain. Give {start} a known value, or use lz.fit(model, "auto").'
            )
        if mapping.family.parameter_table[start].domain == SHIFT and not _finite_at_limits(
            density, geometry.peak.point
        ):
            signed = any(limit.label == start and not limit.attainable for limit in density.limits)
            span = "between 0 and" if signed or start in mapping.linear else "below"
            return (
                f"No MLE exists for {mapping!r} with these data: the likelihood has no local maximum with {start} "
                f'{span} the first failure. Use the posterior, lz.fit(model, "auto")'
                + (", or lz.mps." if advise_spacings and has_estimate(model, maximise_spacings) else ".")
                + (f" To allow a negative {start}, give it a prior that does." if signed else "")
            )
    name = runaway(geometry, sample)
    return (
        f"No MLE exists for {mapping!r} with these data ({sample.tally}): the likelihood keeps rising, or stays "
        f"level, as {name} goes to a limit, so {name} is not identifiable. Fix a parameter, as in "
        f'priors={{"{name}": value}}, or make a Bayesian fit with a proper prior on it.'
        + weibayes_advice(mapping, sample, model.free)
    )


def has_estimate(model: Model, estimator: Callable[[Model], Maximum]) -> bool:
    """A message advises an estimator only after it has been tried."""
    try:
        estimator(model)
    except LifezooError:
        return False
    return True


def maximise_spacings(model: Model) -> Maximum:
    terms = spacing_terms(model.sample, model.mapping)
    try:
        return maximise(model, terms)
    except NoMLEError as error:
        text = str(error).replace("MLE", "estimate by spacings").replace("the likelihood", "their product")
        raise NoMLEError(text) from None


def polished(geometry: Geometry) -> Geometry | None:
    """Look again, closer and farther. None on a plateau, or on a level but bent ridge."""
    peak = geometry.peak
    if not len(peak.point):
        return geometry
    function = objective(geometry.density, likelihood_only=True)
    _, gradient, hessian = derivatives(function, peak.point, peak.factor, difference_step(peak.value) / 3)
    beside = function(peak.point + np.vstack([peak.factor.T, -peak.factor.T]))
    if not (np.abs(hessian + np.eye(len(hessian))).max() < 0.3 and beside.max() < peak.value - 0.01):
        return None
    # The gradient was zero at the longer step, so Richardson's extrapolation removes the bias of both.
    return Geometry(geometry.density, peak._replace(point=peak.point + peak.factor @ gradient * 9 / 8))


def _finite_at_limits(density: Density, point: Array) -> bool:
    """Whether the likelihood levels off at a limit on which an MLE may lie, the other coordinates being held."""
    for axis in {density.names.index(limit.label) for limit in density.limits if limit.attainable}:
        points = np.where(
            np.arange(density.size) == axis, np.array([[20], [24], [-20], [-24]]), _inside(density, point)
        )
        heights = density(points.T, prior=False)
        sides = {limit.upper for limit in density.limits if limit.attainable and limit.label == density.names[axis]}
        if any(abs(heights[0] - heights[1] if upper else heights[2] - heights[3]) < 1e-3 for upper in sides):
            return True
    return False


def _inside(density: Density, point: Array) -> Array:
    """The point, drawn back from the fences."""
    return np.where([name in density.fences for name in density.names], np.clip(point, -4, 4), point)


def _on_limit(density: Density, sample: Sample, point: Array) -> Maximum | None:
    """A maximum on some of the constraints, as Pareto's scale lies at the first failure, if the search finds one.

    Across such a limit the error is exponential, with a standard deviation of one over the slope of the log likelihood.
    """
    if not _finite_at_limits(density, point):
        return None
    region = Region(density, sample)
    chart, peak = region.climb(
        region.log_likelihood, region.point_of(density.values_at(_inside(density, point)[None])), 1e-6
    )
    if not peak.found:
        return None
    first = density.size - len(chart.chosen)
    limits = {first + i: region.owners[number] for i, number in enumerate(chart.chosen)}
    active = [axis for axis in limits if abs(peak.point[axis]) < 1e-2 * np.linalg.norm(peak.factor[axis])]
    active.sort(key=lambda axis: limits[axis].from_data)
    if not active or not all(limits[axis].attainable for axis in active):
        return None
    top, across = (
        np.where(np.isin(range(density.size), active), 0.0, peak.point),
        np.eye(density.size)[active][:, first:],
    )

    def moved(steps: Array, slacks: Array | float = 0.0) -> Array:
        return chart.points(top + steps, slacks)

    steps, still = np.delete(peak.factor, active, axis=1).T, np.zeros((len(active), density.size))
    steps[:, active] = 0
    loglik = float(region.log_likelihood(moved(still[:1]))[0])
    near, far = (loglik - region.log_likelihood(moved(still, size * across)) for size in (1e-7, 2e-7))
    beside = region.log_likelihood(moved(np.vstack([steps, -steps]))) if len(steps) else np.zeros(0)
    # A likelihood with no bound does not fall in proportion to the slack, and a level one does not fall at all.
    if not (np.all(np.abs(far / near - 2) < 0.1) and np.all(beside < loglik - 0.01)):
        return None
    around = [
        (moved(sign * STEP * steps), moved(still, sign * STEP * (1e-7 / near)[:, None] * across)) for sign in (1, -1)
    ]
    p, ends = region.values(moved(still[:1])), sum(limits[axis].from_data for axis in active)
    for label in (limits[axis].label for axis in active if not density.mapping.is_real(limits[axis].label)):
        for exact in (
            time
            for time in (1.0, *density.mapping.parameter_table[label].domain.ends, *sample.times)
            if abs(np.log(time) - p.log(label)[0]) < 1e-11
        ):
            p.logs[label], p.exact[label] = np.log([exact]), np.array([exact])
    for label in (limits[axis].label for axis in active if density.mapping.is_real(limits[axis].label)):
        for end in (end for end in density.mapping.parameter_table[label].domain.ends if abs(end - p[label][0]) < 1e-9):
            p.logs[label] = p.exact[label] = np.array([end])
    return Maximum(p, region.values(np.vstack([*around[0], *around[1]])), loglik, None, density, ends)
