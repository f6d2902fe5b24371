"""Priors: `P = lz.priors`. A number in place of a prior means that the parameter is known."""

from .models.priors import *  # noqa: F403
from .models.priors import __all__ as __all__
