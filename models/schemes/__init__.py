"""Experiments: how lifetimes come to be observed."""

from lifezoo.models.schemes.adaptive import AdaptiveProgressive
from lifezoo.models.schemes.base import Scheme
from lifezoo.models.schemes.field import life_data
from lifezoo.models.schemes.inspection import ProgressiveInterval
from lifezoo.models.schemes.joint import JointProgressive, JointTypeII
from lifezoo.models.schemes.order_statistics import Complete, Doubly, Mid, Multiply, TypeII
from lifezoo.models.schemes.progressive import Progressive, ProgressiveFirstFailure
from lifezoo.models.schemes.progressive_hybrid import (
    GeneralizedProgressiveHybrid,
    ImprovedAdaptiveProgressive,
    ProgressiveHybrid,
)
from lifezoo.models.schemes.ranked_set import RankedSet
from lifezoo.models.schemes.records import LowerRecords, UpperRecords
from lifezoo.models.schemes.repairs import Repairs
from lifezoo.models.schemes.sequences import Generalized, Pfeifer, Sequential
from lifezoo.models.schemes.timed import (
    GeneralizedTypeIHybrid,
    GeneralizedTypeIIHybrid,
    TypeI,
    TypeIHybrid,
    TypeIIHybrid,
    UnifiedHybrid,
)
from lifezoo.models.schemes.unplanned import combine

__all__ = [
    "AdaptiveProgressive",
    "Complete",
    "Doubly",
    "Generalized",
    "GeneralizedProgressiveHybrid",
    "GeneralizedTypeIHybrid",
    "GeneralizedTypeIIHybrid",
    "ImprovedAdaptiveProgressive",
    "JointProgressive",
    "JointTypeII",
    "LowerRecords",
    "Mid",
    "Multiply",
    "Pfeifer",
    "Progressive",
    "ProgressiveFirstFailure",
    "ProgressiveHybrid",
    "ProgressiveInterval",
    "RankedSet",
    "Repairs",
    "Scheme",
    "Sequential",
    "TypeI",
    "TypeIHybrid",
    "TypeII",
    "TypeIIHybrid",
    "UnifiedHybrid",
    "UpperRecords",
    "combine",
    "life_data",
]
