"""All that is known of a posterior before an engine runs. Each part is worked out when it is first needed."""

from functools import cached_property
from typing import NamedTuple

from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.geometry.cloud import Cloud
from lifezoo.models.geometry.density import Joint
from lifezoo.models.geometry.location import density_of, locate
from lifezoo.models.geometry.mesh import Mesh, for_samplers
from lifezoo.models.geometry.mixture_density import MixtureDensity
from lifezoo.models.geometry.peaks import Geometry
from lifezoo.models.geometry.propriety import checked, surveyed
from lifezoo.models.geometry.sampler import Sampler, adapted
from lifezoo.models.joint_priors.completion import Priors, collapsed
from lifezoo.models.numerics.arrays import Array
from lifezoo.models.numerics.sobol import BLOCK
from lifezoo.models.regression.parameter_map import ParameterMap
from lifezoo.models.samples.sample import Sample


class Coordinates(NamedTuple):
    """A joint density, whose argument is origin + factor·x for an x that is about standard normal."""

    joint: Joint
    origin: Array
    factor: Array


class Survey:
    def __init__(self, mapping: ParameterMap, sample: Sample, priors: Priors, hasty: bool = False) -> None:
        """A `hasty` one is for a simulated sample. It learns its proposal from fewer points, and for a single law it
        looks for a second mode only if the priors are at odds with the data.
        """
        self.mapping, self.sample, self.priors, self.hasty = mapping, sample, priors, hasty

    @cached_property
    def geometry(self) -> Geometry:
        """The modes of the posterior (of one component, for a mixture). Refuses an improper one."""
        if not self.sample.size:
            raise LifezooError("The sample has no units, so there is nothing to fit.")
        density = density_of(self.mapping, self.sample, collapsed(self.priors))
        return checked(locate(density, self.sample, one_peak=self.hasty and self.mapping.is_plain), self.sample)

    @cached_property
    def mesh(self) -> Mesh:
        return surveyed(self.geometry, self.sample)

    @cached_property
    def sampler(self) -> Sampler:
        return adapted(self.geometry, self.hasty)

    @cached_property
    def cloud(self) -> Cloud:
        return self.sampler.cloud([0], range(1), 0, BLOCK)

    @property
    def meshed(self) -> bool:
        """Whether a mesh is cheap enough to serve as the map."""
        return self.geometry.density.size <= (3 if self.mapping.is_plain else 2) and not self.mapping.effects

    @property
    def map(self) -> Mesh | Cloud:
        """A rough integral of the posterior."""
        return self.mesh if self.meshed else self.cloud

    @cached_property
    def sampler_geometry(self) -> Geometry:
        return for_samplers(self.mesh, self.sample) if self.meshed else self.geometry

    @cached_property
    def coordinates(self) -> Coordinates:
        """Those in which the samplers move."""
        if collapsed(self.priors) != self.priors:
            joint = MixtureDensity(self.map.geometry, self.sample, self.priors)
            return Coordinates(joint, joint.origin, joint.factor)
        geometry = self.sampler_geometry
        return Coordinates(geometry.density, geometry.peak.point, geometry.peak.factor)
