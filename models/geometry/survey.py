"""All that is known of a posterior before an engine runs. Each part is worked out when it is first needed."""

from functools import cached_property
from typing import NamedTuple

from lifezoo.models.families.base import Family
from lifezoo.models.geometry.density import Joint
from lifezoo.models.geometry.location import locate
from lifezoo.models.geometry.mesh import Mesh, for_samplers
from lifezoo.models.geometry.mixture_density import MixtureDensity
from lifezoo.models.geometry.peaks import Geometry
from lifezoo.models.geometry.propriety import surveyed
from lifezoo.models.joint_priors.completion import Priors, collapsed
from lifezoo.models.numerics.arrays import Array
from lifezoo.models.samples.sample import Sample


class Coordinates(NamedTuple):
    """A joint density, whose argument is origin + factor·x for an x that is about standard normal."""

    joint: Joint
    origin: Array
    factor: Array


class Survey:
    def __init__(self, family: Family, sample: Sample, priors: Priors) -> None:
        self.family, self.sample, self.priors = family, sample, priors

    @cached_property
    def mesh(self) -> Mesh:
        """A coarse map of the posterior (of one component, for a mixture). Refuses an improper one."""
        return surveyed(locate(self.family, self.sample, collapsed(self.priors)), self.sample)

    @cached_property
    def sampler_geometry(self) -> Geometry:
        return for_samplers(self.mesh, self.sample)

    @cached_property
    def coordinates(self) -> Coordinates:
        """Those in which the samplers move."""
        if collapsed(self.priors) != self.priors:
            joint = MixtureDensity(self.mesh.geometry, self.sample, self.priors)
            return Coordinates(joint, joint.origin, joint.factor)
        geometry = self.sampler_geometry
        return Coordinates(geometry.density, geometry.peak.point, geometry.peak.factor)
