"""Plots on matplotlib. One with a single panel takes `ax=` and returns it; the others return a figure."""

from lifezoo.plots.diagnostics import energy, pair, rank, trace
from lifezoo.plots.experiment import scheme
from lifezoo.plots.extremes import records, return_level
from lifezoo.plots.fleets import repairs
from lifezoo.plots.hierarchy import groups
from lifezoo.plots.lifetime import hazard, pp, prior_predictive, survival
from lifezoo.plots.paper import probability_paper
from lifezoo.plots.parameters import contour, loss_asymmetry, prior_posterior
from lifezoo.plots.predictions import fan, predictive, predictive_check
from lifezoo.plots.stresses import incidence, life_stress

__all__ = [
    "contour",
    "energy",
    "fan",
    "groups",
    "hazard",
    "incidence",
    "life_stress",
    "loss_asymmetry",
    "pair",
    "pp",
    "predictive",
    "predictive_check",
    "prior_posterior",
    "prior_predictive",
    "probability_paper",
    "rank",
    "records",
    "repairs",
    "return_level",
    "scheme",
    "survival",
    "trace",
]
