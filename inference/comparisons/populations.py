"""A function of several populations, whose fits may be independent or share one posterior."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from lifezoo.inference.answers import Answers
from lifezoo.inference.classical.mle import MLE, wald
from lifezoo.inference.core import Core
from lifezoo.inference.decisions.estimate import Estimate, QuantityLaw
from lifezoo.inference.decisions.losses import Loss, as_loss
from lifezoo.inference.posterior.lattice import Lattice
from lifezoo.inference.posterior.scrambled import Scrambled
from lifezoo.inference.posterior.weighted import Draws, Posterior
from lifezoo.inference.quantities import Quantity
from lifezoo.models.basics.display import Described
from lifezoo.models.basics.errors import LifezooError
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


class Comparison(Described):
    """What `stress_strength` and `contrast` share: the posterior, or the MLE, of one number."""

    def __init__(self, fits: Sequence[Answers], quantity: Compared, wholes: Sequence[int], log2_size: int = 16) -> None:
        """`wholes` numbers the independent posteriors, and gives each fit's."""
        self._cores, self._quantity, self._wholes = [fit.core for fit in fits], quantity, list(wholes)
        self._log2_size = min(log2_size, 11) if any(fit.model.is_mixture for fit in fits) else log2_size
        self._classical = isinstance(fits[0], MLE)

    @cached_property
    @quiet
    def _law(self) -> QuantityLaw:
        # The law must not hold self: that cycle would keep a study's past posteriors in memory.
        posterior = self._cores[0].whole.posterior if len(set(self._wholes)) == 1 else self._paired()
        if any(core.latent for core in self._cores) and len(set(self._wholes)) == 1:  # each group needs its own score
            posterior = posterior.with_strata() if isinstance(posterior, Lattice) else posterior
        return QuantityLaw(posterior, self._quantity, partial(_at_mles, self._quantity))

    def _paired(self) -> Pairs:
        """Pair the posteriors through a Sobol' sequence. Draw order plays no part, so equal seeds do no harm."""
        typical = [core.posterior.centre.under() for core in self._cores]
        axis = LINE if any(each.family.axis.signed for each in typical) else LOG_TIME
        medians = (carried(c.family.invert_cumhaz(NUMPY, np.array(-0.37), c), c.family.axis, axis) for c in typical)
        middle = np.mean(list(medians))
        chosen, effective = {}, np.inf
        for whole, column in zip(
            dict.fromkeys(self._wholes), sobol(len(set(self._wholes)), self._log2_size), strict=True
        ):
            core = self._cores[self._wholes.index(whole)]
            posterior = core.whole.posterior.denser(len(column) // 32)
            p = core.from_whole(posterior.p).under()
            order = np.argsort(level := p.family.log_cumhaz(NUMPY, carried(middle, axis, p.family.axis), p))
            chosen[whole] = posterior.p.take(order[np.searchsorted(np.cumsum(posterior.weights[order])[:-1], column)])
            effective = min(effective, effective_draws(posterior, order) if np.ptp(level) else np.inf)
        populations = [core.from_whole(chosen[whole]) for core, whole in zip(self._cores, self._wholes, strict=True)]
        return Pairs(self._quantity.links(populations), effective)

    def estimate(self, loss: Loss | None = None) -> Estimate:
        """The Bayes estimate under `loss` (squared error by default), or the MLE."""
        loss = as_loss(loss)
        return Estimate(_at_mles(self._quantity)) if self._classical else self._law.estimate(loss)

    @quiet
    def interval(self, prob: float = 0.95, kind: str = "equal") -> tuple[float, float]:
        """A credible interval, or for MLEs the Wald interval (kind="log": on the log or logit scale)."""
        if not self._classical:
            return self._law.interval(prob, kind)
        changes = [np.zeros((2, 0))]
        for moved in dict.fromkeys(self._wholes):
            if size := 2 * len(self._cores[self._wholes.index(moved)].whole.model.free):
                populations = [
                    core.maximum.around if whole == moved else core.maximum.p.take(np.zeros(size, dtype=int))
                    for core, whole in zip(self._cores, self._wholes, strict=True)
                ]
                changes.append(self._quantity.links(populations).reshape(2, -1))
        at = self._quantity.links([core.maximum.p for core in self._cores])
        return wald(self._quantity, at, np.hstack(changes).ravel(), prob, kind)


@quiet
def _at_mles(quantity: Compared) -> float:
    value = float(quantity.from_link(quantity.links([core.maximum.p for core in quantity.cores]))[0])
    if np.isnan(value):
        raise LifezooError(f"At the MLEs, {quantity!r} is not a number. {quantity.if_undefined}")
    return value


def checked_fits(name: str, fits: Sequence[object]) -> None:
    if not all(isinstance(fit, Answers) for fit in fits):
        raise LifezooError(f"{name} takes the results of lz.fit or lz.mle, one for each population.")
    if any(isinstance(fit, MLE) and fit.core.latent for fit in fits):
        raise LifezooError(f"{name} takes single groups of a Bayesian fit, and not of an MLE.")
    if len({isinstance(fit, MLE) for fit in fits}) > 1:
        raise LifezooError(f"{name} takes all Bayesian fits or all MLEs. A mix would hide some uncertainty.")
