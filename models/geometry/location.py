"""Finds the modes of a posterior or a likelihood, in the coordinates that suit them best."""

import numpy as np

from lifezoo.models.geometry import modes
from lifezoo.models.geometry.density import Density
from lifezoo.models.geometry.peaks import Geometry, Marks, reanchor
from lifezoo.models.geometry.slopes import objective
from lifezoo.models.joint_priors.completion import Priors, flattened, known_in
from lifezoo.models.joint_priors.constraints import constraints
from lifezoo.models.likelihood.folded import Folded, condensed, fold, log_likelihood
from lifezoo.models.numerics.arrays import NUMPY, Array, quiet
from lifezoo.models.numerics.optimise import Peak, climb
from lifezoo.models.regression.parameter_map import ParameterMap
from lifezoo.models.samples.sample import Sample
from lifezoo.models.tree import Values
from lifezoo.models.tree.contract import require_distribution


def density_of(
    mapping: ParameterMap,
    sample: Sample,
    priors: Priors,
    *,
    likelihood_only: bool = False,
    pivot: str | None = None,
    folded: Folded | None = None,
) -> Density:
    """That of the posterior, or of the likelihood. `folded` stands in place of the sample's own terms."""
    limits = constraints(mapping, sample, priors, known_in(priors))
    if likelihood_only:
        priors, signs = flattened(mapping, priors, sample.unit_of_spread)
        limits = [limit for limit in limits if not limit.from_prior] + signs
    return Density(mapping, sample, fold(sample, mapping) if folded is None else folded, priors, limits, pivot)


@quiet
def locate(density: Density, sample: Sample, likelihood_only: bool = False, one_peak: bool = False) -> Geometry:
    """The mode of the posterior (or of the likelihood), in the coordinates that suit it best.

    With `one_peak`, the likelihood is taken to have no other.
    """
    quick = density
    if (
        not any(limit.from_data for limit in density.limits) and not density.marginal
    ):  # at an end of the support, every row may count
        quick = density.with_terms(condensed(density.folded))
    geometry = _locate(quick, sample, likelihood_only, one_peak)
    shortened = any(quick.folded[function].shape != rows.shape for function, rows in density.folded.items())
    if shortened and not _faithful(geometry, density.folded):
        geometry = _locate(density, sample, likelihood_only, one_peak)
    if geometry.peak.found and (marginal := geometry.density.marginal):
        peak = geometry.peak
        points = peak.point + 2 * np.vstack([0 * peak.point, peak.factor.T, -peak.factor.T])
        marginal.tune(geometry.density.parameters(points.T, geometry.density.by_cell(points).argmax(axis=1)))
    if not all(node.family.trusted for node in density.mapping.family.walk()):
        _check_own_laws(geometry, sample)
    return geometry


def _check_own_laws(geometry: Geometry, sample: Sample) -> None:
    """A law that a user wrote must be a distribution at the mode, over the times of the sample."""
    density, point, mapping = geometry.density, geometry.peak.point, geometry.density.mapping
    mode = density.parameters(point[:, None], density.by_cell(point[None]).argmax(axis=1))
    if geometry.peak.found or all(abs(mode.log(name)[0]) < 12 for name in density.names):  # or else it ran away
        require_valid_laws(density, mode, np.ones(1))
    own_laws = (node for node in mapping.family.walk() if node.family.is_plain and not node.family.trusted)
    for node in own_laws if geometry.peak.found else ():
        law = mapping.at_features(density.numbers.get("column means", ()), mode.take(0))
        log_times, own = node.descend(sample.axis.position(sample.marks[:: 1 + len(sample.marks) // 500]), law)
        if len(log_times := np.sort(log_times[np.isfinite(log_times)])):
            require_distribution(own, log_times)


@quiet
def require_valid_laws(density: Density, p: Values, weights: Array) -> None:
    """A typed formula must be a distribution at all but a trace of these values, under the typical condition."""
    mapping = density.mapping
    for node in (node for node in mapping.family.walk() if node.family.is_plain and not node.family.trusted):
        chosen = np.searchsorted(np.cumsum(weights)[:-1], (np.arange(1000) + 0.5) / 1000 * weights.sum())
        kept, counts = np.unique(chosen, return_counts=True)
        law = mapping.at_features(density.numbers.get("column means", ()), p.take(kept))
        node.family.require_valid(node.family.flatten(node.descend(np.zeros(1), law)[1]), counts / 1000)


def _locate(density: Density, sample: Sample, likelihood_only: bool, one_peak: bool) -> Geometry:
    if not density.size:
        value = float(objective(density, likelihood_only)(np.zeros((1, 0))).max())
        return Geometry(density, Peak(np.zeros(0), value, np.zeros((0, 0)), value > -np.inf))
    found = _search(density, sample, likelihood_only, one_peak)
    peak = found.peak
    if not peak.found or found.rivals:  # no one anchor suits several modes
        return found
    if density.pivot and (density.size > 1 or density.cells > 1):
        density, peak = reanchor(found, sample, _grid_centres(found))
    peak = climb(objective(density, likelihood_only), peak.point, 1e-4 if likelihood_only else 0.3, peak.factor)
    return Geometry(density, peak, likeliest=found.likeliest, regular=found.regular)


def _search(density: Density, sample: Sample, likelihood_only: bool, one_peak: bool) -> Geometry:
    """Among very many rows that cannot be condensed, the search begins on a few thousand of them."""
    mapping = density.mapping
    masked = mapping.family.cause_names and (
        sample.causes is None or not all(sample.causes[~sample.rows.kinds["right"]])
    )
    simple = (one_peak or mapping.single_peaked) and not (
        (sample.units.late.any() and not sample.of_repairs) or sample.units.is_truncated or masked
    )
    search = modes.maximum if likelihood_only else modes.posterior_modes
    if (step := max(rows.shape[1] for rows in density.folded.values()) // 3000) > 1 and not (
        sample.steps or density.marginal
    ):
        rough = search(density.on_every(step), simple)
        if rough.peak.found and not rough.rivals and rough.likeliest is None:
            peak = climb(objective(density, likelihood_only), rough.peak.point, 3, rough.peak.factor)
            if peak.found:
                return Geometry(density, peak)
    return search(density, simple)


def _grid_centres(geometry: Geometry) -> Marks | None:
    """Where each combination of the discrete parameters lies."""
    if (cells := geometry.density.cells) == 1:
        return None
    outer = np.repeat(geometry.peak.point[:-1, None], cells, axis=1)
    centre, _, mass = geometry.conditional(outer, np.arange(cells))
    return np.column_stack([outer.T, centre]), np.arange(cells), np.exp(mass - NUMPY.logsumexp(mass, axis=0)) / 2


def _faithful(geometry: Geometry, exact: Folded) -> bool:
    """Whether the condensed data give the exact log likelihood around the mode. A kink would not."""
    density, peak = geometry.density, geometry.peak
    if not peak.found or density.cells > 1 or geometry.rivals:
        return False
    points = peak.point + np.vstack([0 * peak.point, 4 * peak.factor.T, -4 * peak.factor.T])
    p = density.values_at(points)
    full, few = (log_likelihood(density.mapping, terms, p, 1) for terms in (exact, density.folded))
    return bool(np.abs(full - few).max() < 1e-6 + 1e-12 * abs(peak.value))
