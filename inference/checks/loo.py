"""Leave-one-out scores from the draws of one fit, by importance sampling (Vehtari, Gelman and Gabry 2017)."""

import numpy as np

from lifezoo.inference.posterior import compat
from lifezoo.inference.posterior.idata import dataset
from lifezoo.models.numerics.arrays import NUMPY, Array, quiet
from lifezoo.models.numerics.weights import effective_size

FEWEST_DRAWS = 100
_MAX_PARETO_K = 0.7


@quiet
def leave_one_out(log_likelihoods: Array, shape: tuple[int, int]) -> tuple[Array, Array]:
    """For each row of an array (units, draws): its log predictive density given the others, and whether it is doubtful.

    ArviZ smooths the largest weights by a Pareto law. That cannot be fitted to few draws, or to tied weights, as
    under a discrete prior or where a unit's likelihood is constant. There the weights are used as they are.
    """
    log_weights, size = -log_likelihoods, log_likelihoods.shape[1]
    scores = np.log(size) - NUMPY.logsumexp(log_weights, axis=1)
    doubtful = np.array([effective_size(row) < FEWEST_DRAWS for row in log_weights])
    largest = np.sort(log_weights, axis=1)[:, -int(min(size / 5, 3 * size**0.5)) :]
    distinct = (np.diff(largest, axis=1) > 1e-12).mean(axis=1) > 0.5 if size >= FEWEST_DRAWS else False
    if (smoothed := distinct & np.isfinite(log_weights).all(axis=1)).any():
        each = dataset(shape, {"time": log_likelihoods[smoothed].T})
        # ArviZ reads from the posterior only how well the chains mix, which the total tells as well.
        idata = compat.container({"posterior": each.sum("unit"), "log_likelihood": each})
        scores[smoothed], k = compat.pointwise_loo(idata)
        doubtful[smoothed] = ~(k <= _MAX_PARETO_K)
    return scores, doubtful
