"""What an experiment is expected to yield: its information on the log parameters, its duration and its failures."""

from typing import NamedTuple

import numpy as np
from scipy.special import betaln

from lifezoo.models.builders.base import with_cause
from lifezoo.models.likelihood.folded import Stacked
from lifezoo.models.numerics.arrays import NUMPY, Array, quiet
from lifezoo.models.numerics.stencils import stencil
from lifezoo.models.regression.parameter_map import as_map
from lifezoo.models.samples.conditions import Conditions
from lifezoo.models.schemes import Scheme
from lifezoo.models.tree import Values
from lifezoo.models.tree.ageing import has_no_mean

STEP = 1e-4


class Yield(NamedTuple):
    information: Array
    """(plans, values of the parameters, parameters, parameters)"""
    duration: Array
    failures: Array


def unit_of(p: Values, name: str) -> Array:
    """Of a parameter as it is stored. A location on the whole line is moved in widths of its law."""
    mapping = as_map(p.owner)
    if not mapping.is_length(name):
        return np.ones(())
    law = mapping.at_features([None] * mapping.feature_count, p)
    return np.asarray(law.family.frame(NUMPY, law)[1])


def moved(p: Values, shifts: Array) -> Values:
    """Each row of `shifts` is added to the logs, along a new last axis."""
    return Values(
        p.owner,
        {
            name: logs[..., None] + shifts[:, i] * unit_of(p, name)[..., None]
            for i, (name, logs) in enumerate(p.logs.items())
        },
    )


def _score_products(p: Values, conditions: Conditions | None, log_x: Array) -> Array:
    """s·sᵀ for a failure at each of the positions (nodes, values), where s is the gradient of the log hazard."""
    size = len(p.logs)
    around = moved(p, STEP * np.vstack([np.eye(size), -np.eye(size)])).under(conditions)
    log_hazard = around.family.log_hazard(NUMPY, log_x[..., None], around)
    log_shares = [
        with_cause(around.family, cause)[0].log_share(cause, NUMPY, log_x[..., None], around)
        for cause in around.family.cause_names
    ]
    products = np.zeros((*log_x.shape, size, size))
    for log_share in log_shares or [np.zeros(1)]:
        up, down = np.split(log_hazard + log_share, 2, axis=-1)
        share = np.exp(log_share).mean(axis=-1, keepdims=True)
        score = np.nan_to_num(np.sqrt(share) * (up - down) / (2 * STEP), posinf=0, neginf=0)
        products += score[..., None] * score[..., None, :]
    return products


@quiet
def until(p: Values, conditions: Conditions | None, stop: float) -> Yield:
    """One unit that runs until it fails or until `stop`, exactly: ∫ s·sᵀ dF up to there."""
    law, t = p.under(conditions), np.arange(-3.2, 3.21, 0.08)[:, None]
    log_failing = law.family.log_cdf(NUMPY, law.family.axis.position(stop), law)
    log_shares = -NUMPY.softplus(-np.pi * np.sinh(t))
    weights = 0.08 * np.pi * np.cosh(t) * np.exp(log_shares + log_shares[::-1] + log_failing)
    log_x = law.family.inverse_log_cdf(NUMPY, np.minimum(log_shares + log_failing, -1e-17), law)
    information = np.einsum("nv,nvij->vij", weights, _score_products(p, conditions, log_x))
    return Yield(information[None], np.array([stop]), np.exp(log_failing).mean(keepdims=True))


class Ranks:
    """Progressive plans for n units, exactly.

    Each failure of such a plan is one of the n ordinary order statistics, with chances that the plan alone sets. The
    information is the sum over failures of E[s·sᵀ], where s is the gradient of the log hazard (Zheng and Park 2004).
    Where a failure shows its cause, s is that of the cause's own hazard.
    """

    @quiet
    def __init__(self, p: Values, n: int, conditions: Conditions | None = None) -> None:
        t = np.arange(-3.5, 4.6, min(0.05, 0.25 / np.sqrt(n)))
        logits, rank, law = 4 * np.sinh(t), np.arange(1, n + 1)[:, None], p.under(conditions)
        logs = -rank * NUMPY.softplus(-logits) - (n + 1 - rank) * NUMPY.softplus(logits) - betaln(rank, n + 1 - rank)
        weights = np.exp(logs) * np.cosh(t)
        weights /= weights.sum(axis=1, keepdims=True)
        log_x = law.family.invert_cumhaz(NUMPY, NUMPY.log_softplus(logits)[:, None], law)
        self._information = np.tensordot(weights, _score_products(p, conditions, log_x), 1)
        self._means = weights @ np.minimum(law.family.axis.value(log_x).mean(axis=1), 1e300)
        self._endless = has_no_mean(law, n + 1.0 - rank).any(axis=1)
        self.n = n

    def of(self, removed: Array) -> Yield:
        """For each row of removals."""
        at_risk = np.cumsum(removed[:, ::-1] + 1, axis=1)[:, ::-1]
        waiting = np.zeros(removed.shape)  # the chance that the plan waits for each of its failures
        waiting[:, 0] = 1
        seen, last = np.zeros((2, len(removed), self.n))
        for rank in range(self.n):
            failing = waiting * np.minimum(at_risk / (self.n - rank), 1)
            seen[:, rank], last[:, rank] = failing.sum(axis=1), failing[:, -1]
            waiting -= failing
            waiting[:, 1:] += failing[:, :-1]
        duration = np.where(last @ self._endless > 0, np.inf, last @ self._means)
        return Yield(np.tensordot(seen, self._information, 1), duration, np.full(len(removed), float(removed.shape[1])))


def simulated(scheme: Scheme, p: Values, runs: int, rng: np.random.Generator) -> Yield:
    """Any scheme: the mean of the observed information at the truth, over `runs` runs at each value of `p`."""
    around = stencil(len(p.logs))
    information, ends, failures = [], [], []
    for truth in map(p.take, range(p.owner.value_shape(p)[0])):
        samples = [scheme.trial(truth, rng) for _ in range(runs)]
        values = (
            Stacked(as_map(p.owner), samples)
            .log_likelihood(moved(truth, 10 * STEP * around.offsets), np.arange(runs))
            .mean(axis=0)
        )
        information.append(-around.hessian(values) / (10 * STEP) ** 2)
        ends += [sample.marks[-1] for sample in samples]
        failures += [sample.failures for sample in samples]
    if any(has_no_mean(p.under(given), scheme.fewest_at_risk).any() for given in scheme.planned()):
        ends = [np.inf]  # which no average of runs would show
    return Yield(np.array([information]), np.mean(ends, keepdims=True), np.mean(failures, keepdims=True))
