"""A function of several populations, whose fits may be independent or share one posterior."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from lifezoo.inference.answers import Answers
from lifezoo.inference.classical.mle import INTERVALS, MLE
from lifezoo.inference.comparisons.classical import Estimates
from lifezoo.inference.comparisons.known import KnownLaw
from lifezoo.inference.core import Core
from lifezoo.inference.decisions.estimate import Estimate, QuantityLaw
from lifezoo.inference.decisions.losses import Loss, as_loss
from lifezoo.inference.posterior.lattice import Lattice
from lifezoo.inference.posterior.scrambled import Scrambled
from lifezoo.inference.posterior.weighted import Draws, Posterior
from lifezoo.inference.quantities import Quantity
from lifezoo.models.basics import validation
from lifezoo.models.basics.display import Described
from lifezoo.models.basics.errors import LifezooError, held_back
from lifezoo.models.numerics.arrays import NUMPY, Array, quiet
from lifezoo.models.tree import Values
from lifezoo.models.tree.axis import LINE, LOG_TIME, carried


@dataclass(frozen=True, repr=False, eq=False)
class Compared(Quantity):
    """A ratio on the log scale, or a probability on the logit scale. Values that are worked out pass as they are."""

    label: str
    probability: bool
    links: Callable[[Sequence[Values]], Array]
    """From the parameters of each population."""
    cores: Sequence[Core]
    if_undefined = (
        "There both are infinite, or both are zero. Compare a quantity that is finite, such as a reliability."
    )

    def __repr__(self) -> str:
        return self.label

    @property
    def bounds(self) -> tuple[float, float]:
        return 0.0, 1.0 if self.probability else np.inf

    def link(self, p: Values | Array) -> Array:
        return self.links([core.from_whole(p) for core in self.cores]) if isinstance(p, Values) else p

    def log_size(self, link: Array) -> Array:
        return -NUMPY.softplus(-link) if self.probability else link


class Pairs(Draws):
    """Links at quasi-random combinations of independent posteriors."""

    def __init__(self, links: Array, effective: float) -> None:
        super().__init__(links, (1, len(links)))
        self._effective = effective

    def error(self, terms: Array) -> float:
        """The noise of the fits' own draws, and the spread between eight parts of the Sobol' sequence."""
        parts = np.reshape(terms, (8, -1)).mean(axis=1)
        return float(np.sqrt(np.var(terms) / self._effective + np.var(parts, ddof=1) / 8))


def sobol(dimensions: int, log2_size: int) -> Array:
    from scipy.stats import qmc

    return qmc.Sobol(dimensions, rng=np.random.default_rng(0)).random_base2(log2_size).T


def effective_draws(posterior: Posterior, order: Array) -> float:
    """What a posterior is worth in independent draws, for a function that puts its values in this order."""
    if isinstance(posterior, Draws):
        return posterior.effective_size(np.argsort(order).astype(float))
    if not isinstance(posterior, Scrambled):
        return np.inf
    if not posterior.growth:  # as the release that saved it reckoned
        return 1 / float(posterior.weights @ posterior.weights)
    # Only the typical worth is relied on, although the average of a smooth function is worth more.
    return min(posterior.worth(np.argsort(order).astype(float)), posterior.growth.worth * 4)


def paired(leaders: Sequence[Core], cores: Sequence[Core], log2_size: int) -> tuple[list[Values], float]:
    """Values of the whole fit of each leader, paired through a Sobol' sequence; and what the fits' draws are worth.

    Each is ordered by its law at a time that is typical of all the `cores`. So equal seeds do no harm.
    """
    typical = [core.posterior.centre.under() for core in cores]
    axis = LINE if any(each.family.axis.signed for each in typical) else LOG_TIME
    medians = (carried(c.family.invert_cumhaz(NUMPY, np.array(-0.37), c), c.family.axis, axis) for c in typical)
    middle, chosen, effective = np.mean(list(medians)), [], np.inf
    for core, column in zip(leaders, sobol(len(leaders), log2_size), strict=True):
        posterior = core.whole.posterior.denser(len(column) // 32)
        p = core.from_whole(posterior.p).under()
        order = np.argsort(level := p.family.log_cumhaz(NUMPY, carried(middle, axis, p.family.axis), p))
        chosen.append(posterior.p.take(order[np.searchsorted(np.cumsum(posterior.weights[order])[:-1], column)]))
        effective = min(effective, effective_draws(posterior, order) if np.ptp(level) else np.inf)
    return chosen, effective


class Comparison(Described):
    """What `stress_strength` and `contrast` share: the posterior, or the MLE, of one number."""

    def __init__(self, fits: Sequence[Answers], quantity: Compared, wholes: Sequence[int], log2_size: int = 16) -> None:
        """`wholes` numbers the independent posteriors, and gives each fit's."""
        self._cores, self._quantity = [fit.core for fit in fits], quantity
        # A known law goes along with the first posterior.
        first = next((i for i, fit in enumerate(fits) if not isinstance(fit, KnownLaw)), 0)
        self._wholes = [wholes[first] if isinstance(fit, KnownLaw) else n for fit, n in zip(fits, wholes, strict=True)]
        uncertain = [(n, fit) for n, fit in zip(self._wholes, fits, strict=True) if not isinstance(fit, KnownLaw)]
        self._leaders = dict(uncertain[::-1]) or {self._wholes[0]: fits[0]}
        """A fit of each independent posterior."""
        self._leaders = {n: self._leaders[n] for n in dict.fromkeys(self._wholes)}
        self._log2_size = min(log2_size, 11) if any(fit.model.is_mixture for fit in fits) else log2_size
        self._classical = isinstance(fits[first], MLE)

    @cached_property
    @quiet
    def _law(self) -> QuantityLaw:
        # The law must not hold self: that cycle would keep a study's past posteriors in memory.
        posterior = (
            self._leaders[self._wholes[0]].core.whole.posterior if len(set(self._wholes)) == 1 else self._paired()
        )
        if any(core.latent for core in self._cores) and len(set(self._wholes)) == 1:  # each group needs its own score
            posterior = posterior.with_strata() if isinstance(posterior, Lattice) else posterior
        return QuantityLaw(posterior, self._quantity, partial(_at_mles, self._quantity))

    def _paired(self) -> Pairs:
        chosen, effective = paired([fit.core for fit in self._leaders.values()], self._cores, self._log2_size)
        return Pairs(self._links(chosen), effective)

    def _links(self, wholes: Sequence[Values]) -> Array:
        """From the values of each independent posterior."""
        values = dict(zip(self._leaders, wholes, strict=True))
        return self._quantity.links(
            [core.from_whole(values[n]) for core, n in zip(self._cores, self._wholes, strict=True)]
        )

    def estimate(self, loss: Loss | None = None) -> Estimate:
        """The Bayes estimate under `loss` (squared error by default), or the MLE."""
        loss = as_loss(loss)
        return Estimate(_at_mles(self._quantity)) if self._classical else self._law.estimate(loss)

    @quiet
    def interval(
        self,
        prob: float = 0.95,
        kind: str = "equal",
        method: str | None = None,
        *,
        reps: int = 2000,
        seed: validation.Seed = None,
        n_jobs: int = 1,
    ) -> tuple[float, float]:
        """A credible interval; or for MLEs a confidence interval, by any `method` of `MLE.interval`.

        The default is Wald's. "log" is Wald's on the log scale for a ratio, and on the logit scale for a probability.
        """
        if not self._classical:
            if method is not None:
                raise LifezooError(f'method="{method}" is for MLEs. Bayesian fits give a credible interval, by kind=.')
            return self._law.interval(prob, kind)
        method = validation.choice("method", method or "wald", INTERVALS)
        estimates = Estimates(
            [fit for fit in self._leaders.values() if isinstance(fit, MLE)], self._quantity, self._links
        )
        if method in ("wald", "log"):
            return estimates.wald(prob, kind, method == "log")
        validation.choice("kind", kind, ("equal", "lower", "upper"))
        return (
            estimates.profile(prob, kind)
            if method == "profile"
            else estimates.bootstrap(prob, kind, method, reps, seed, n_jobs)
        )

    def _interval_rows(self) -> list[tuple[str, str]]:
        """Each says which interval it is. The first is the one that `interval()` returns."""
        scale = "logit" if self._quantity.probability else "log"
        kinds = {"equal": "Wald interval", "log": f'Wald interval on the {scale} scale, method="log"'}
        with held_back():
            named = kinds if self._classical else {"equal": "equal-tailed credible interval"}
            ends = {name: self.interval(0.95, kind) for kind, name in named.items()}
        return [("95% interval", f"{low:.4g} to {high:.4g} ({name})") for name, (low, high) in ends.items()]


@quiet
def _at_mles(quantity: Compared) -> float:
    value = float(quantity.from_link(quantity.links([core.maximum.p for core in quantity.cores]))[0])
    if np.isnan(value):
        raise LifezooError(f"At the MLEs, {quantity!r} is not a number. {quantity.if_undefined}")
    return value


def checked_fits(name: str, fits: Sequence[object]) -> None:
    if not all(isinstance(fit, Answers) for fit in fits):
        raise LifezooError(f"{name} takes the results of lz.fit or lz.mle, one for each population.")
    if name != "contrast" and any(fit.core.whole.model.sample.of_repairs for fit in fits if isinstance(fit, Answers)):
        raise LifezooError(
            f"{name} takes fits of lives, and not of repairs. For those, ask for lz.Reliability(t, age)."
        )
    if any(isinstance(fit, MLE) and fit.core.latent for fit in fits):
        raise LifezooError(f"{name} takes single groups of a Bayesian fit, and not of an MLE.")
    if len({isinstance(fit, MLE) for fit in fits if not isinstance(fit, KnownLaw)}) > 1:
        raise LifezooError(f"{name} takes all Bayesian fits or all MLEs. A mix would hide some uncertainty.")
