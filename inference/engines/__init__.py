"""The engines, and `fit`, which runs one."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np

from lifezoo.inference.engines import gibbs, importance, metropolis, nuts, quadrature
from lifezoo.inference.engines.jumps import jump
from lifezoo.inference.engines.run import Run, Settings, pick
from lifezoo.inference.fit import Fit
from lifezoo.inference.posterior.diagnostics import against_integral, check_draws
from lifezoo.inference.posterior.idata import Extras
from lifezoo.inference.posterior.lattice import Lattice
from lifezoo.inference.posterior.maximum import has_estimate, maximise
from lifezoo.inference.posterior.weighted import Draws
from lifezoo.models.basics import validation
from lifezoo.models.basics.display import joined
from lifezoo.models.basics.errors import ConvergenceWarning, IntegrationError, LifezooError, warn
from lifezoo.models.basics.host import LOCK
from lifezoo.models.geometry.cloud import Cloud
from lifezoo.models.geometry.conflict import conflicts
from lifezoo.models.geometry.density import Density
from lifezoo.models.geometry.location import require_valid_laws
from lifezoo.models.geometry.mesh import Mesh
from lifezoo.models.geometry.mixture_density import MixtureDensity
from lifezoo.models.model import Model, as_model
from lifezoo.models.numerics.arrays import NUMPY, Array, quiet
from lifezoo.models.priors import StickBreaking
from lifezoo.models.regression.cautions import cautions, prior_cautions
from lifezoo.models.regression.checks import one_sided, without_failures

METHODS = ("nuts", "quadrature", "gibbs", "metropolis", "importance", "auto")
_MOST_DRAWN = 10**8
_SAMPLERS: dict[str, Callable[[Model, Settings], Run]] = {
    "nuts": nuts.sample,
    "gibbs": gibbs.sample,
    "metropolis": metropolis.sample,
}


def fit(
    model: Model,
    method: str = "nuts",
    *,
    seed: validation.Seed = None,
    draws: int | None = None,
    tune: int | None = None,
    chains: int = 4,
    target_accept: float | None = None,
    progressbar: bool = True,
) -> Fit:
    """Find the posterior of a model.

    Parameters
    ----------
    model : Model
        The family, the sample and the priors.
    method : {"nuts", "auto", "quadrature", "importance", "gibbs", "metropolis"}
        The engine. "auto" takes the fastest that passes its own checks: quadrature, importance sampling, then NUTS.
    seed : int, optional
        The same seed gives the same result.
    draws : int, optional
        For each chain: 1,000 by default, and 3,000 for Metropolis.
    tune : int, optional
        The steps of each chain that adapt the sampler, and are not kept.
    chains : int
        The number of chains.
    target_accept : float, optional
        NUTS's target rate of acceptance. By default it is raised if the run diverges.
    progressbar : bool
        Whether a sampler shows its progress.

    Returns
    -------
    Fit
        If its diagnostics fail, it comes with a warning that says what to do.

    Raises
    ------
    ImproperPosteriorError
        If the priors and the data do not make a probability distribution.

    Examples
    --------
    >>> fit = lz.fit(lz.Model(lz.Weibull, lz.datasets.load("fluid-34kv")), "auto")
    >>> fit.method, round(fit.estimate("shape"), 2)
    ('quadrature', 0.76)
    """
    return fit_worth(
        None,
        model,
        method,
        seed=seed,
        draws=draws,
        tune=tune,
        chains=chains,
        target_accept=target_accept,
        progressbar=progressbar,
    )


def fit_worth(
    worth: int | None,
    model: Model,
    method: str,
    *,
    seed: validation.Seed,
    draws: int | None = None,
    tune: int | None = None,
    chains: int = 4,
    target_accept: float | None = None,
    progressbar: bool = False,
    with_notes: bool = True,
) -> Fit:
    """`fit`, for a caller to whom importance sampling need be worth only so many independent draws."""
    model, method = as_model(model), validation.choice("method", method, METHODS)
    if target_accept is not None and method != "nuts":
        raise LifezooError(f'target_accept is a setting of method="nuts", not of "{method}". Leave it out.')
    drawn = int(validation.generator(seed).integers(2**32))
    settings = Settings(
        int(seed) if isinstance(seed, int | np.integer) else drawn,
        validation.whole("chains", chains, most=1000),
        validation.whole("draws", (3000 if method == "metropolis" else 1000) if draws is None else draws, most=10**7),
        None if tune is None else validation.whole("tune", tune, most=10**7),
        None if target_accept is None else validation.probability("target_accept", target_accept),
        progressbar,
        worth=worth,
        with_notes=with_notes,
    )
    steps = settings.draws + (settings.tune or 0)
    values = sum(2 * prior.atoms if isinstance(prior, StickBreaking) else 1 for prior in model.priors.values())
    cure = "Ask for fewer draws or chains."
    validation.product("chains × draws × parameters", settings.chains, steps, values, most=_MOST_DRAWN, cure=cure)
    result = _automatic(model, settings) if method == "auto" else _by(method, model, settings)
    for note in result.notes:
        warn(note)
    if not result.diagnostics.ok:
        warn(" ".join(result.diagnostics.problems), ConvergenceWarning)
    return result


def _by(method: str, model: Model, settings: Settings) -> Fit:
    if len(model.mapping.effects) > 1 and method != "nuts":
        raise LifezooError(f'Several random effects cannot be integrated out for method="{method}". Use "nuts".')
    if method == "importance" and quadrature.dimensions(model) + model.is_mixture:
        return _weighted(model, settings)
    if method in ("quadrature", "importance"):  # with nothing continuous, the sum is exact
        return integrated(model, settings)
    with LOCK:  # the libraries behind a sampler save and restore the warning filters too
        return _sampled(model, method, settings)


def _automatic(model: Model, settings: Settings) -> Fit:
    if model.is_mixture or len(model.mapping.effects) > 1:
        return _by("nuts", model, settings)
    if quadrature.dimensions(model) < (1 if model.mapping.effects else 3):
        with suppress(IntegrationError):
            return integrated(model, settings)
    weighted = _weighted(model, settings)
    if weighted.diagnostics.ok:
        return weighted
    result = _by("nuts", model, settings)
    result.notes += (f"Importance sampling failed its checks ({weighted.diagnostics.figures}), so NUTS was used.",)
    return result


def _weighted(model: Model, settings: Settings) -> Fit:
    run = importance.Weighing(model, settings.seed, settings.worth, settings.progressbar)
    drawn, notes = partial(_resampled, run, settings), _notes(model, {}, run.rough, settings)
    return Fit(model, "importance", settings.seed, run.posterior, run.diagnostics, drawn, notes)


def _resampled(run: importance.Weighing, settings: Settings) -> tuple[Draws, Extras]:
    cloud = run.resampled(settings.size, settings.rng(1))
    stats = {"lp": cloud.geometry.density(cloud.z, cloud.cell)}
    return _finished(run.model, Run(cloud.z, stats, cloud.cell, cloud.geometry), settings)


def integrated(model: Model, settings: Settings) -> Fit:
    lattice = quadrature.integrate(model)
    drawn = partial(_independent, model, lattice, settings)
    return Fit(
        model,
        "quadrature",
        settings.seed,
        lattice,
        quadrature.diagnose(lattice),
        drawn,
        _notes(model, {}, model.survey.mesh, settings),
    )


def _independent(model: Model, lattice: Lattice, settings: Settings) -> tuple[Draws, Extras]:
    z, cell = lattice.draw(settings.size, settings.rng())
    geometry = lattice.mesh.geometry
    return _finished(model, Run(z, {"lp": geometry.density(z, cell)}, cell, geometry), settings)


def _sampled(model: Model, method: str, settings: Settings) -> Fit:
    if method == "gibbs":
        gibbs.refuse_unless_conjugate(model)
    # With nothing continuous to move, the discrete parameters are drawn directly.
    run = (
        _SAMPLERS[method](model, settings) if model.survey.coordinates.joint.size else Run(np.zeros((0, settings.size)))
    )
    if (
        not model.is_mixture
        and run.scores is None
        and (geometry := run.geometry or model.survey.sampler_geometry).rivals
    ):
        z = jump(geometry, run.z, settings.rng(2))
        run = Run(z, {**run.stats, "lp": geometry.density.summed(z.T)}, None, geometry)
    draws, extras = _finished(model, run, settings)
    diverging = run.stats.get("diverging")
    diagnostics = check_draws(model, draws, diverging, _if_diverged(model) if np.any(diverging) else "")
    if method == "nuts" and (better := nuts.remedy(model, settings, diagnostics)):
        return _sampled(model, method, better)
    if diagnostics.ok and not model.is_mixture and run.scores is None:
        diagnostics = against_integral(model, draws, diagnostics)
    return Fit(
        model,
        method,
        settings.seed,
        draws,
        diagnostics,
        (draws, extras),
        _notes(model, extras, model.survey.map, settings),
    )


def _if_diverged(model: Model) -> str:
    if quadrature.try_integrate(model):
        return 'Use method="quadrature", which needs no sampler.'
    return 'Use method="nuts" with a higher target_accept, or priors that say more.'


@quiet
def _finished(model: Model, run: Run, settings: Settings) -> tuple[Draws, Extras]:
    """Turn coordinates into parameters, and recover the discrete ones that were summed out."""
    joint = run.geometry.density if run.geometry else model.survey.coordinates.joint
    atoms: dict[str, Array] = {}
    if isinstance(joint, MixtureDensity):
        parts, sticks = joint.atoms(NUMPY, run.z, joint.numbers)
        for name, log_weights in sticks.items():
            atoms |= {f"{name}_atoms": parts.p[name].T, f"{name}_weights": np.exp(log_weights).T}
        p = joint.population.flatten(joint.parts(NUMPY, run.z, joint.numbers).p)
    else:
        assert isinstance(joint, Density)
        cell = np.zeros(settings.size, dtype=int) if run.cell is None else run.cell
        if run.cell is None and joint.cells > 1:
            cell = pick(joint.by_cell(run.z.T), settings.rng(1))
        parts, p = joint.parts(NUMPY, run.z, joint.numbers, cell), joint.parameters(run.z, cell)
    if run.scores is not None:
        groups = ((effect, number) for effect in model.mapping.effects for number in range(len(effect.groups)))
        p.logs |= {e.key(number): p[e.spread] * z for (e, number), z in zip(groups, run.scores, strict=True)}
    log_prior = parts.log_prior - parts.log_volume + np.zeros(settings.size)
    for name, prior in joint.continuous.items():
        # ArviZ would take a power of 1/scale for a stronger belief, and report a conflict where there is no belief.
        if prior.bare_power:
            log_prior = log_prior - prior.bare_power * parts.p.log(name)
    draws = Draws(p, (settings.chains, settings.draws), partial(importance.referee, model))
    return draws, {"posterior": atoms, "sample_stats": run.stats, "log_prior": {"joint": log_prior}}


def _notes(model: Model, extras: Extras, rough: Mesh | Cloud, settings: Settings) -> tuple[str, ...]:
    if not all(node.family.trusted for node in model.mapping.family.walk()):
        require_valid_laws(rough.geometry.density, *rough.summary())
    if not settings.with_notes:
        return ()
    found = (
        []
        if model.is_mixture or len(model.mapping.effects) > 1
        else conflicts(model.mapping, model.sample, model.priors, rough)
    )
    comparable = any(note.parameter for note in found) and has_estimate(model, maximise)
    notes: list[str] = [n.with_advice("Compare with lz.mle.") if n.parameter and comparable else n for n in found]
    notes += [*cautions(model.mapping, model.sample), *prior_cautions(model.mapping, model.priors)]
    if barren := without_failures(model.mapping, model.sample, model.free):
        notes.append(f"{barren} The data bound its life only from below, and the prior decides the rest.")
    elif loose := one_sided(model.mapping, model.sample, model.free):
        notes.append(
            f"The failures came under too few conditions to determine {joined(loose)}. The data give a bound on one "
            "side only, and the prior decides the rest."
        )
    for confounded in (names for names in model.family.confounded_sets if set(names) <= set(model.free)):
        notes.append(
            f"The data determine only a product of {' and '.join(confounded)}: the prior alone separates them. "
            "Reliabilities and predictions are still informed by the data."
        )
    for name in model.priors:
        weights = extras.get("posterior", {}).get(f"{name}_weights")
        if weights is not None and (last := weights[:, -1].mean()) > 0.02:
            notes.append(
                f"The last atom of {name} carries {last:.1%} of the weight, so the "
                f"truncation at {weights.shape[1]} atoms matters. Raise atoms= in StickBreaking."
            )
    return tuple(notes)
