"""A family, a sample and priors, together."""

from collections.abc import Mapping
from functools import cached_property
from types import MappingProxyType
from typing import Any

import numpy as np

from lifezoo.models.basics import validation
from lifezoo.models.basics.display import Described, shortened
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.basics.plain import literal
from lifezoo.models.families import as_family
from lifezoo.models.families.base import Family
from lifezoo.models.geometry.density import Joint
from lifezoo.models.geometry.location import locate
from lifezoo.models.geometry.mesh import Mesh, for_samplers
from lifezoo.models.geometry.mixture_density import Mixture, MixtureDensity, collapsed
from lifezoo.models.geometry.peaks import Geometry
from lifezoo.models.geometry.propriety import surveyed
from lifezoo.models.joint_priors.completion import Priors, amended, completed, stated
from lifezoo.models.numerics.arrays import Array
from lifezoo.models.priors import StickBreaking
from lifezoo.models.samples.sample import Sample
from lifezoo.models.schemes import Scheme


class Model(Described):
    """`Model(lz.Weibull, sample, priors={"shape": P.Gamma(2, 1), "rate": P.Gamma(1, 1)})`.

    A parameter left out of `priors` gets its default, and a number means that it is known.
    A model never changes; `with_priors` makes a new one.
    """

    family: Family
    sample: Sample
    priors: Priors

    def __init__(self, family: Any, sample: Sample, priors: Mapping[str, Any] | None = None) -> None:
        family, sample = as_family(family), as_sample(sample)
        self.__dict__.update(family=family, sample=sample, priors=MappingProxyType(completed(family, sample, priors)))

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"A model cannot be changed ({name}). Make a new one, or use with_priors.")

    def __reduce__(self) -> tuple[Any, ...]:
        return Model, (self.family, self.sample, dict(self.priors))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Model) and self.__reduce__() == other.__reduce__()

    def __hash__(self) -> int:
        return hash((self.family, self.sample))

    def with_priors(self, priors: Mapping[str, Any]) -> "Model":
        """A model with these priors, and its own for the rest. A prior on rate replaces one on scale."""
        new = stated(self.family, self.sample, priors)
        return Model(self.family, self.sample, amended(self.family, self.priors, new))

    @property
    def free(self) -> list[str]:
        """The parameters that are not known."""
        return [name for name, prior in self.priors.items() if not isinstance(prior, float)]

    @property
    def known(self) -> dict[str, float]:
        return {name: prior for name, prior in self.priors.items() if isinstance(prior, float)}

    @property
    def is_mixture(self) -> bool:
        return any(isinstance(prior, StickBreaking) for prior in self.priors.values())

    @cached_property
    def population(self) -> Family:
        """The family, or a mixture of it under a stick-breaking prior."""
        return Mixture(self.family) if self.is_mixture else self.family

    @cached_property
    def _survey(self) -> Mesh:
        """A coarse map of the posterior (of one component, for a mixture). Refuses an improper one."""
        return surveyed(locate(self.family, self.sample, collapsed(self.priors)), self.sample)

    @cached_property
    def _sampler_geometry(self) -> Geometry:
        return for_samplers(self._survey, self.sample)

    @cached_property
    def _chart(self) -> tuple[Joint, Array, Array]:
        """The joint density, and the origin and factor that make its coordinates standard."""
        if self.is_mixture:
            joint = MixtureDensity(self._survey.geometry, self.sample, self.priors)
            return joint, joint.origin, joint.factor
        geometry = self._sampler_geometry
        return geometry.density, geometry.peak.point, geometry.peak.factor

    @cached_property
    def pymc(self) -> Any:
        """An ordinary `pm.Model`, with the Potentials "likelihood" and "prior"."""
        from lifezoo.models.pymc_models.compiled import build

        return build(self._chart)

    def prior_rows(self) -> list[tuple[str, str]]:
        return [(n, f"known, {literal(p)}" if isinstance(p, float) else repr(p)) for n, p in self.priors.items()]

    def describe(self) -> tuple[str, list[tuple[str, str]]]:
        data = [("data", self.sample.tally), *self.sample.describe()[1][: 1 + bool(self.sample.label)]]
        return f"Model: {self.family!r}", [*data, *((name, shortened(prior)) for name, prior in self.prior_rows())]


def as_sample(sample: Any) -> Sample:
    if isinstance(sample, Sample):
        return sample
    if isinstance(sample, Scheme):
        raise LifezooError(f"{sample!r} is a scheme, not a sample. Add the times: .observe(times).")
    shown = validation.shown(sample.tolist() if isinstance(sample, np.ndarray) else sample)
    raise LifezooError(
        f"{shown} is not a sample. Say how the times were observed: lz.Complete().observe(times), "
        "lz.life_data(failures=, right=) or lz.read(file)."
    )


def as_model(model: Any) -> Model:
    if not isinstance(model, Model):
        raise LifezooError(f"Expected a model, not a {type(model).__name__}. Make one: lz.Model(lz.Weibull, sample).")
    return model
