"""E-Bayes estimates (Han 2009): the Bayes estimate at fixed hyperparameters, averaged over their prior."""

import itertools
from copy import copy
from typing import Self

import numpy as np

from lifezoo.inference.decisions.estimate import Estimate, announced, unannounced
from lifezoo.inference.decisions.losses import Loss, as_loss
from lifezoo.inference.engines import fit_worth
from lifezoo.inference.posterior.curves import prior_quantiles
from lifezoo.inference.predictive.targets import Question
from lifezoo.models.basics.display import Described
from lifezoo.models.basics.errors import LifezooError, held_back, warn
from lifezoo.models.model import Model, as_model
from lifezoo.models.numerics.arrays import Array
from lifezoo.models.priors import Discrete
from lifezoo.models.priors.base import Prior
from lifezoo.models.samples.conditions import Condition
from lifezoo.models.tree.parameter import Role

_NODES = {1: 9, 2: 6, 3: 4, 4: 3}
"""For each hyperparameter, by their number."""


class EBayes(Described):
    """What `lz.e_bayes` returns."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.hyperparameters = [name for name in model.mapping.with_role(Role.HYPER) if name in model.free]
        if len(self.hyperparameters) not in _NODES:
            raise LifezooError(
                f"E-Bayes averages over one to four hyperparameters, and this model has {len(self.hyperparameters)}. "
                'Nest priors, as in {"rate": P.Gamma(P.Beta(1, 1), P.Uniform(0, 5))}.'
            )
        rules = [_rule(model, name, _NODES[len(self.hyperparameters)]) for name in self.hyperparameters]
        points, weights = (list(itertools.product(*parts)) for parts in zip(*rules, strict=True))
        self._weights = np.prod(weights, axis=1)
        models = [model.with_priors(dict(zip(self.hyperparameters, point, strict=True))) for point in points]
        with held_back():  # at the edges of the hyperprior, a prior may well conflict with the data
            self._fits = [fit_worth(5000, each, "auto", seed=seed) for seed, each in enumerate(models)]
        if not all(fit.diagnostics.ok for fit in self._fits):
            warn("Some of the fits behind the E-Bayes estimates failed their checks. Use lz.fit on the same model.")

    def at(self, /, **conditions: Condition) -> Self:
        """The population of a regression under one condition."""
        view = copy(self)
        vars(view)["_fits"] = [fit.at(**conditions) for fit in self._fits]
        return view

    def estimate(self, quantity: Question, loss: Loss | None = None) -> Estimate:
        """The average of the Bayes estimates of a quantity or a target. Its `risk` is the average of theirs."""
        each = [unannounced(fit.core.unknown(quantity), as_loss(loss)) for fit in self._fits]
        mcse, error = np.linalg.norm(self._weights * [e.mcse for e in each]), self._weights @ [e.error for e in each]
        note = next((estimate.note for estimate in each if estimate.note), "")
        found = Estimate(self._weights @ np.array(each), float(mcse), error, note)
        found.exists = all(estimate.exists for estimate in each)
        return announced(found.with_risk(lambda: float(self._weights @ [estimate.risk for estimate in each])))

    def interval(self, quantity: Question, prob: float = 0.95, kind: str = "equal") -> tuple[float, float]:
        """The average of the ends of the credible intervals."""
        low, high = self._weights @ [fit.core.unknown(quantity).interval(prob, kind) for fit in self._fits]
        return float(low), float(high)

    def describe(self) -> tuple[str, list[tuple[str, str]]]:
        rows = [("data", self.model.sample.tally), ("averaged over", ", ".join(self.hyperparameters))]
        return f"E-Bayes: {self.model.family!r}", rows + [(n, repr(self.estimate(n))) for n in self._fits[0].model.free]


def _rule(model: Model, name: str, count: int) -> tuple[Array, Array]:
    """A Gauss rule for a hyperprior, in a variable that tames its tails (Golub and Welsch 1969)."""
    if isinstance(prior := model.priors[name], Discrete):
        return prior.points()
    levels, weights = np.polynomial.legendre.leggauss(80)
    if (isinstance(prior, Prior) and prior.parents) or (
        values := prior_quantiles(model, name, (levels + 1) / 2)
    ) is None:
        raise LifezooError(f"E-Bayes needs a proper prior on {name} that depends on no other, not {prior!r}.")
    middle, spread = values[40], values[53] - values[26]
    t = np.arcsinh((values - middle) / spread)
    basis = np.linalg.qr(np.vander(t, count, increasing=True) * np.sqrt(weights)[:, None])[0]
    nodes, vectors = np.linalg.eigh(basis.T @ (t[:, None] * basis))
    return middle + spread * np.sinh(nodes), vectors[0] ** 2


def e_bayes(model: Model) -> EBayes:
    """The Bayes estimate at fixed hyperparameters, averaged over their prior.

    Unlike `lz.fit` on the same model, it does not let the data weigh the hyperparameters.

    Parameters
    ----------
    model : Model
        With a nested prior, such as `P.Gamma(P.Beta(1, 1), P.Uniform(0, 5))`.

    Returns
    -------
    EBayes
        It has `estimate(quantity, loss)`, `interval` and `at`.

    Examples
    --------
    >>> model = lz.Model(lz.Exponential, lz.Complete().observe([1, 2, 3]), {"rate": P.Gamma(2, P.Uniform(0, 4))})
    >>> print(f"{lz.e_bayes(model).estimate('rate'):.4f}")
    0.6385
    """
    return EBayes(as_model(model))
