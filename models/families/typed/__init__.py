"""Families from one formula, typed as a paper prints it."""

from lifezoo.models.families.typed.reader import read_formula
from lifezoo.models.tree import Family

__all__ = ["Family", "read_formula"]

Family.formula_reader = staticmethod(read_formula)
