"""What every family is: a node of a tree, with its parameters, its formulas and its support."""

from lifezoo.models.tree.family import Ends, Family, FamilyLike, Node, Sightings
from lifezoo.models.tree.parameter import Parameter, Role
from lifezoo.models.tree.values import Parameterized, Values

__all__ = ["Ends", "Family", "FamilyLike", "Node", "Parameter", "Parameterized", "Role", "Sightings", "Values"]
