"""A family, a sample and priors, together."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from html import escape
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, TypeAlias

from lifezoo.models.basics.display import Described, shortened
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.basics.plain import literal
from lifezoo.models.builders.stick_mixture import StickMixture
from lifezoo.models.geometry.survey import Survey
from lifezoo.models.joint_priors.completion import Priors, completed, known_in, parents
from lifezoo.models.joint_priors.statements import amended, stated, widened
from lifezoo.models.mathematics import as_latex
from lifezoo.models.priors import Flat, LogFlat, StickBreaking
from lifezoo.models.pymc_models.compiled import build
from lifezoo.models.pymc_models.named import write
from lifezoo.models.regression.checks import check_sample, with_names_in
from lifezoo.models.regression.formula import formulas
from lifezoo.models.regression.parameter_map import ParameterMap, as_map
from lifezoo.models.samples.sample import Sample
from lifezoo.models.schemes.base import as_sample, on_axis_of
from lifezoo.models.tree import Family, FamilyLike, Parameterized
from lifezoo.models.tree.parameter import Role

if TYPE_CHECKING:
    import pymc as pm

PriorsLike: TypeAlias = Mapping[Any, object] | Sequence[object]


class Model(Described):
    """A family, a sample and priors. A model never changes; `with_priors` makes a new one.

    In a notebook it shows itself as mathematics.

    Parameters
    ----------
    family : Family or str
        A family, such as `lz.Weibull`, or its name.
    sample : Sample
        The observed data.
    priors : dict, recipe or list, optional
        A prior for each parameter by name. One that is left out gets its default, and a number means that it is known.
        A key such as `lz.Percentile(10)` takes the place of the scale. A list may add `P.joint` and `P.ordered`.
    formula : str or list of str, optional
        How parameters depend on the sample's covariates, such as "scale ~ arrhenius(celsius) + (1 | lot)".

    Attributes
    ----------
    free : tuple of str
        The parameters that are not known.

    Examples
    --------
    >>> model = lz.Model(lz.Weibull, lz.datasets.load("fluid-34kv"), {"shape": 1, "rate": P.Gamma(1, 1)})
    >>> print(*model.free)
    rate
    """

    mapping: ParameterMap
    """From the parameters to the law of each row. It is for lifezoo's own use, and may change in any release."""
    sample: Sample
    priors: Priors

    def __init__(
        self,
        family: FamilyLike | ParameterMap,
        sample: Sample,
        priors: PriorsLike | None = None,
        formula: str | Sequence[str] | None = None,
    ) -> None:
        if isinstance(family, Sample):
            raise LifezooError("The family comes first, and then the sample: lz.Model(lz.Weibull, sample).")
        mapping = as_map(family)
        sample = on_axis_of(mapping.family, as_sample(sample))
        sample = with_names_in(mapping.formulas if formula is None else formulas(formula), sample)
        parts = priors if isinstance(priors, list | tuple) else [priors]
        named = {name: None for part in parts if isinstance(part, Mapping) for name in part}
        mapping = as_map(mapping, formula, sample.groups, named)
        joint = completed(mapping, sample, priors)
        mapping = widened(mapping, joint)
        self.__dict__.update(mapping=mapping, sample=sample, priors=MappingProxyType(joint))
        check_sample(mapping, sample, self.known)

    @property
    def family(self) -> Family | ParameterMap:
        """The family; under a formula, with that formula and its coefficients as the parameters."""
        return self.mapping.owner

    @property
    def formula(self) -> list[str] | None:
        return list(map(str, self.mapping.formulas)) or None

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"A model cannot be changed ({name}). Make a new one, or use with_priors.")

    def __reduce__(self) -> tuple[object, ...]:
        return Model, (self.family, self.sample, dict(self.priors))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Model) and (self.__reduce__(), self.prior_rows()) == (
            other.__reduce__(),
            other.prior_rows(),
        )

    def __hash__(self) -> int:
        return hash((self.family, self.sample))

    def with_priors(self, priors: PriorsLike) -> "Model":
        """A model with these priors, and its own for the rest.

        Parameters
        ----------
        priors : dict or recipe
            As for `Model`. A prior on rate replaces one on scale.

        Returns
        -------
        Model
            A new model of the same sample.

        Examples
        --------
        >>> model = lz.Model(lz.Weibull, lz.datasets.load("fluid-34kv"))
        >>> model.with_priors({"shape": P.Gamma(2, 1)}).priors["shape"]
        Gamma(2, 1)
        """
        new = stated(self.mapping, self.sample, priors, self.priors)
        return Model(self.mapping, self.sample, amended(self.mapping, self.priors, new))

    @property
    def free(self) -> list[str]:
        """The parameters that are not known."""
        return [str(name) for name, prior in self.priors.items() if not isinstance(prior, float)]

    @property
    def without_hyperpriors(self) -> "Model":
        """The model as maximum likelihood sees it, with a flat prior in place of any that has hyperparameters."""
        if not (extra := set(self.mapping.with_role(Role.HYPER))):
            return self
        nested = (name for name, prior in self.priors.items() if name not in extra and extra & set(parents(prior)))
        return self.with_priors({name: Flat() if self.mapping.is_real(name) else LogFlat() for name in nested})

    @property
    def known(self) -> dict[str, float]:
        return known_in(self.priors)

    @property
    def is_mixture(self) -> bool:
        return any(isinstance(prior, StickBreaking) for prior in self.priors.values())

    @cached_property
    def population(self) -> Parameterized:
        """The family, or a mixture of it under a stick-breaking prior."""
        return StickMixture(self.mapping.family) if self.is_mixture else self.family

    @cached_property
    def survey(self) -> Survey:
        """Where the posterior lies. It is for lifezoo's engines, and may change in any release."""
        return Survey(self.mapping, self.sample, self.priors)

    @cached_property
    def pymc(self) -> "pm.Model":
        """The `pm.Model` that the engines compile, with the Potentials "likelihood" and "prior".

        Its one free variable holds standardised coordinates. To read, draw or change the model, use `to_pymc`.
        """
        return build(self.survey.coordinates)

    def to_pymc(self, prior_data: bool = False) -> "pm.Model":
        """A new `pm.Model` as a person would write it.

        Pass its draws to `lz.from_draws` for estimates and predictions.

        Parameters
        ----------
        prior_data : bool
            Hold each number of a prior as `pm.Data`, such as "prior_shape_rate", so that `pm.set_data` can swap it.

        Returns
        -------
        pymc.Model
            It has a named variable for each prior, the data in named `pm.Data`, and the Potential "likelihood".

        Examples
        --------
        >>> model = lz.Model(lz.Weibull, lz.datasets.load("fluid-34kv"))
        >>> print(*model.to_pymc().named_vars)
        shape scale failure_times likelihood
        """
        return write(self.mapping, self.sample, self.priors, prior_data)

    def _repr_latex_(self) -> str:
        return f"$${as_latex(self.mapping, self.sample, self.priors)}$$"

    def _repr_html_(self) -> str:
        return f"<div>{super()._repr_html_()}{escape(self._repr_latex_())}</div>"

    def prior_rows(self) -> list[tuple[str, str]]:
        texts = {name: f"known, {literal(p)}" if isinstance(p, float) else repr(p) for name, p in self.priors.items()}
        return [
            (str(n), text + "".join(f", above {low}" for low in getattr(n, "above", ()))) for n, text in texts.items()
        ]

    def describe(self) -> tuple[str, list[tuple[str, str]]]:
        data = [("data", self.sample.tally), *self.sample.describe()[1][: 1 + bool(self.sample.label)]]
        return f"Model: {self.family!r}", [*data, *((name, shortened(prior)) for name, prior in self.prior_rows())]


def as_model(model: object) -> Model:
    if not isinstance(model, Model):
        raise LifezooError(f"Expected a model, not a {type(model).__name__}. Make one: lz.Model(lz.Weibull, sample).")
    return model
