"""What a set of importance weights is worth."""

import numpy as np

from lifezoo.models.numerics.arrays import NUMPY, Array


def effective_size(log_weights: Array) -> float:
    """Kish's (Σw)²/Σw²: the number of independent draws that these weighted ones are worth."""
    weights = np.exp(log_weights - log_weights.max())
    return float(weights.sum() ** 2 / (weights @ weights)) if log_weights.max() > -np.inf else 0.0


def pareto_k(log_weights: Array) -> float:
    """The shape of a generalized Pareto law fitted to the largest weights, by Zhang and Stephens's estimate.

    Above 0.7, the weights have so long a tail that averages converge too slowly to be trusted.
    """
    count = int(min(len(log_weights) / 5, 3 * len(log_weights) ** 0.5))
    top = np.exp(np.sort(np.partition(log_weights, -count - 1)[-count - 1 :]) - log_weights.max())
    excess = np.maximum(top[1:] - top[0], 1e-300)
    nodes = 30 + int(count**0.5)
    trials = 1 / excess[-1] + (1 - np.sqrt(nodes / (np.arange(nodes) + 0.5))) / (3 * excess[int(count / 4 + 0.5) - 1])
    shapes = np.log1p(-trials[:, None] * excess).mean(axis=1)
    profile = count * (np.log(-trials / shapes) - shapes - 1)
    best = trials @ np.exp(profile - NUMPY.logsumexp(profile, axis=0))
    return float((count * np.log1p(-best * excess).mean() + 5) / (count + 10))
