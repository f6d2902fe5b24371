"""The prior of one parameter."""

from lifezoo.models.priors.base import Param
from lifezoo.models.priors.continuous import Exponential, Flat, Gamma, LogFlat, LogNormal, Normal, Uniform
from lifezoo.models.priors.discrete import Discrete, StickBreaking
from lifezoo.models.priors.transformed import Beta, HalfNormal, InverseGamma

__all__ = [
    "Beta",
    "Discrete",
    "Exponential",
    "Flat",
    "Gamma",
    "HalfNormal",
    "InverseGamma",
    "LogFlat",
    "LogNormal",
    "Normal",
    "Param",
    "StickBreaking",
    "Uniform",
]
