"""Priors: `P = lz.priors`. A number in place of a prior means that the parameter is known."""

from lifezoo.models.joint_priors.recipes import al_hussaini_jaheen, between, nassar_eissa, reference
from lifezoo.models.joint_priors.soland import soland
from lifezoo.models.priors import *  # noqa: F403
from lifezoo.models.priors import __all__ as _laws
from lifezoo.models.priors.joint import joint, ordered

__all__ = ["al_hussaini_jaheen", "between", "joint", "nassar_eissa", "ordered", "reference", "soland"]
__all__ += _laws
