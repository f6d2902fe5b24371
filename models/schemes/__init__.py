"""Experiments: how lifetimes come to be observed."""

from .adaptive import AdaptiveProgressive
from .base import Scheme
from .inspection import ProgressiveInterval
from .order_statistics import Complete, Doubly, Mid, Multiply, TypeII
from .progressive import Progressive, ProgressiveFirstFailure
from .sequences import Generalized, LowerRecords, Pfeifer, Sequential, UpperRecords
from .timed import ProgressiveHybrid, TypeI, TypeIHybrid, TypeIIHybrid
from .unplanned import combine, life_data

__all__ = [
    "AdaptiveProgressive",
    "Complete",
    "Doubly",
    "Generalized",
    "LowerRecords",
    "Mid",
    "Multiply",
    "Pfeifer",
    "Progressive",
    "ProgressiveFirstFailure",
    "ProgressiveHybrid",
    "ProgressiveInterval",
    "Scheme",
    "Sequential",
    "TypeI",
    "TypeIHybrid",
    "TypeII",
    "TypeIIHybrid",
    "UpperRecords",
    "combine",
    "life_data",
]
