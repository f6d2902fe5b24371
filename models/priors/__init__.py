"""The prior of one parameter."""

from lifezoo.models.priors.base import Param
from lifezoo.models.priors.continuous import Flat, Gamma, LogFlat, LogNormal, Normal, Uniform
from lifezoo.models.priors.discrete import Discrete, StickBreaking

__all__ = [
    "Discrete",
    "Flat",
    "Gamma",
    "LogFlat",
    "LogNormal",
    "Normal",
    "Param",
    "StickBreaking",
    "Uniform",
]
