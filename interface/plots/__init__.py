"""Plots on matplotlib. One with a single panel takes `ax=` and returns it; the others return a figure."""

from .diagnostics import energy, pair, rank, trace
from .experiment import scheme
from .lifetime import hazard, pp, prior_predictive, probability_paper, survival
from .parameters import contour, loss_asymmetry, prior_posterior
from .predictions import fan, predictive, predictive_check

__all__ = [
    "contour",
    "energy",
    "fan",
    "hazard",
    "loss_asymmetry",
    "pair",
    "pp",
    "predictive",
    "predictive_check",
    "prior_posterior",
    "prior_predictive",
    "probability_paper",
    "rank",
    "scheme",
    "survival",
    "trace",
]
