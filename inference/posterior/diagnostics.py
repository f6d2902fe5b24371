"""Whether a fit can be trusted, in plain words."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from lifezoo.inference.posterior import compat
from lifezoo.inference.posterior.weighted import Draws
from lifezoo.inference.quantities import as_quantity
from lifezoo.models.basics.display import Described, plural
from lifezoo.models.model import Model
from lifezoo.models.numerics.arrays import NUMPY, Array, quiet
from lifezoo.models.priors import Discrete
from lifezoo.models.tree import Values

MAX_RHAT = 1.01
MIN_ESS = 400


@dataclass(frozen=True, repr=False)
class Diagnostics(Described):
    """Whether an engine passed its checks. Figures that do not apply to the engine are None.

    Attributes
    ----------
    ok : bool
        True if there are no `problems`.
    problems : tuple of str
        Each failed check, with what to do.
    rhat, ess, ess_tail : float
        The worst R-hat, and the least effective sample sizes, over the parameters.
    divergences : int
        The number of NUTS's divergent steps.
    pareto_k : float
        The tail index of the importance weights.
    error : float
        The estimated error of quadrature.

    Examples
    --------
    >>> fit = lz.fit(lz.Model(lz.Weibull, lz.datasets.load("fluid-34kv")), "auto")
    >>> fit.diagnostics.ok, fit.diagnostics.error < 1e-4
    (True, True)
    """

    problems: tuple[str, ...] = ()
    rhat: float | None = None
    """The largest rank-normalised R-hat."""
    ess: float | None = None
    """The smallest bulk effective sample size."""
    ess_tail: float | None = None
    divergences: int | None = None
    error: float | None = None
    """A bound on the relative error of the quadrature."""
    nodes: int | None = None
    by_name: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    """R-hat and effective sizes of each thing that was checked."""
    pareto_k: float | None = None
    """The shape of the upper tail of the importance weights."""

    @property
    def ok(self) -> bool:
        return not self.problems

    @property
    def figures(self) -> str:
        if self.error is not None:
            return f"integration error below {max(self.error, 1e-12):.0e} on {self.nodes:,} nodes"
        if self.pareto_k is not None:
            return f"{self.ess:,.0f} effective draws from {self.nodes:,} weighted points, Pareto k {self.pareto_k:.2f}"
        if self.rhat is None:
            return "independent draws"
        text = f"R-hat {self.rhat:.3f}, effective draws {self.ess:,.0f} (tails {self.ess_tail:,.0f})"
        return text if self.divergences is None else f"{text}, {plural(self.divergences, 'divergence')}"

    def describe(self) -> tuple[str, list[tuple[str, str]]]:
        rows = [("figures", self.figures), *(("problem", problem) for problem in self.problems)]
        return f"Diagnostics: {'ok' if self.ok else 'not ok'}", rows


@quiet
def _watched(model: Model, draws: Draws) -> dict[str, Array]:
    """What convergence is judged on. For a mixture, only what no relabelling of its atoms changes."""
    p = draws.p
    watched = {name: as_quantity(name, model.family).link(p) for name in model.free}
    if model.is_mixture:
        for time in np.unique(np.quantile(model.sample.marks, [0.1, 0.5, 0.9])):
            watched[f"Reliability({time:.3g})"] = p.family.log_cumhaz(NUMPY, np.log(time), p)
    # A grid point that holds all the weight gives constant draws, rightly.
    return {
        name: v for name, v in watched.items() if np.ptp(v) != 0 or not isinstance(model.priors.get(name), Discrete)
    }


def check_draws(model: Model, draws: Draws, diverging: Array | None, if_diverged: str) -> Diagnostics:
    """`diverging` flags the steps of a sampler that can diverge, and `if_diverged` says what to do if one did."""
    by_name = {}
    for name, values in _watched(model, draws).items():
        chains = values.reshape(draws.shape)
        by_name[name] = {
            "rhat": compat.rhat(chains),
            "ess": compat.ess(chains, "bulk"),
            "ess_tail": compat.ess(chains, "tail"),
        }
    if not by_name:
        return Diagnostics()

    def worst(figure: str, pick: Callable[[list[float]], np.intp]) -> tuple[str, float]:
        name = list(by_name)[int(pick([row[figure] for row in by_name.values()]))]  # a NaN wins either way
        return name, by_name[name][figure]

    problems = []
    (name, rhat), (slow, ess), (slow_tail, ess_tail) = (
        worst("rhat", np.argmax),
        *(worst(f, np.argmin) for f in ("ess", "ess_tail")),
    )
    if np.isnan(rhat):
        problems.append(f"R-hat of {name} cannot be computed: there is one chain, too few draws, or no movement.")
    elif rhat > MAX_RHAT:
        problems.append(
            f"The chains disagree about {name} (R-hat {rhat:.3f}, above {MAX_RHAT}). Use more draws and tune."
        )
    if not (ess >= MIN_ESS and ess_tail >= MIN_ESS):
        which, few = (slow_tail, ess_tail) if ess_tail < ess else (slow, ess)
        problems.append(f"There are only {few:.0f} effective draws of {which}, of {MIN_ESS} needed. Use more draws.")
    divergences = None if diverging is None else int(np.sum(diverging))
    if divergences:
        problems.append(
            f"The sampler diverged {plural(divergences, 'time')}, so it may have missed part of the posterior. "
            + if_diverged
        )
    return Diagnostics(tuple(problems), rhat, ess, ess_tail, divergences, by_name=by_name)


@quiet
def against_integral(model: Model, draws: Draws, found: Diagnostics) -> Diagnostics:
    """Chains can agree with each other and all be wrong, so compare them with the map of the posterior."""
    name = _astray(model, draws, found, *model.survey.map.summary())
    if name and draws.referee is not None:  # the map may be the one that is rough
        name = _astray(model, draws, found, draws.referee.p, draws.referee.weights)
    elif not model.survey.meshed:
        name = None
    if not name:
        return found
    problem = (
        f"The draws of {name} disagree with a numerical integral of the posterior, so the chains have missed part "
        'of it. Use method="auto".'
    )
    return replace(found, problems=(*found.problems, problem))


def _astray(model: Model, draws: Draws, found: Diagnostics, p: Values, weights: Array) -> str | None:
    """A parameter whose place or spread in the draws is over six standard errors from the integral's."""
    for name in (name for name in model.free if name in found.by_name):
        exact, drawn = p.log(name), draws.p.log(name)
        centre = weights @ exact
        spread = weights @ np.abs(exact - centre) + 1e-300
        effective = min(found.by_name[name]["ess"], found.by_name[name]["ess_tail"], len(drawn))
        for power in (1, 2):
            wanted, got = (np.tanh((values - centre) / spread / 2) ** power for values in (exact, drawn))
            error = np.sqrt(weights @ (wanted - weights @ wanted) ** 2 / effective)
            if abs(got.mean() - weights @ wanted) > 6 * error + 0.003:
                return name
    return None
