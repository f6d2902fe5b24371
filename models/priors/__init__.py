"""Priors. A number in place of a prior means that the parameter is known."""

from .base import Param
from .continuous import Flat, Gamma, LogFlat, LogNormal, Normal, Uniform
from .discrete import Discrete, StickBreaking
from .recipes import al_hussaini_jaheen, between, nassar_eissa, reference
from .soland import soland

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
    "al_hussaini_jaheen",
    "between",
    "nassar_eissa",
    "reference",
    "soland",
]
