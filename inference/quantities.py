"""Functions of the parameters that can be estimated."""

import inspect
from collections.abc import Callable, Mapping
from copy import copy
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from keyword import iskeyword
from typing import Any, ClassVar, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from lifezoo.models.basics import validation
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.basics.plain import LEFT_OUT_BY_DEFAULT, Plain, literal
from lifezoo.models.builders.base import with_cause
from lifezoo.models.numerics.arrays import NUMPY, Array, Tensor, quiet
from lifezoo.models.regression.stand_ins import Belief
from lifezoo.models.samples.conditions import Condition, condition
from lifezoo.models.samples.sample import Sample
from lifezoo.models.tree import Parameterized, Values
from lifezoo.models.tree.ageing import checked_age, log_cumhaz_after, log_mean_after
from lifezoo.models.tree.axis import LOG_TIME, Axis


class Quantity(Plain):
    """Computed on a smooth, increasing `link` scale, which by default is the log of the value."""

    if_undefined: ClassVar[str] = "Define it for all parameter values."
    of_one_life: ClassVar[bool] = False

    @property
    def bounds(self) -> tuple[float, float]:
        return 0.0, np.inf

    @property
    def belief(self) -> Belief | None:
        """What a prior on it would fix, if it can have one."""
        return None

    def given(self, sample: Sample) -> Self:
        """The same quantity as it is meant for these data, or an error if it has no meaning for them."""
        if self.of_one_life and sample.of_repairs:
            raise LifezooError(
                f"{self!r} describes one life, but these data are repairs. Ask for lz.MTBF(), lz.CumulativeHazard(t), "
                "lz.Hazard(t) or lz.Reliability(t, age), or predict lz.Next(k) or lz.FailuresBy(t)."
            )
        return self

    def on(self, axis: Axis) -> Self:
        """The same quantity of a family on this axis."""
        return self

    def link(self, p: Values) -> Array:
        raise NotImplementedError

    def log_size(self, link: Array) -> Array:
        """log |value|."""
        return link

    def from_link(self, link: Array) -> Array:
        return link if self.bounds[0] < 0 else np.exp(self.log_size(link))

    @quiet
    def value(self, p: Values) -> Array:
        return self.value_given(self.link(p), p)

    def value_given(self, link: Array, p: Values) -> Array:
        """The value at `p`, whose link has been worked out."""
        return self.from_link(link)


@dataclass(frozen=True, repr=False)
class ParameterValue(Quantity):
    name: str
    real: bool = False
    high: float = field(default=np.inf, compare=False)
    low: float = field(default=-np.inf, compare=False)

    def __repr__(self) -> str:
        return self.name

    @property
    def bounds(self) -> tuple[float, float]:
        return self.low if self.real else max(self.low, 0.0), self.high

    def link(self, p: Values) -> Array:
        return p.owner.log_value(self.name, p)

    def log_size(self, link: Array) -> Array:
        return np.log(np.abs(link)) if self.real else link

    def value_given(self, link: Array, p: Values) -> Array:
        if self.name in p.exact:  # which a log would blur
            return np.reshape(p.exact[self.name], p.owner.value_shape(p))
        return self.from_link(link)


@dataclass(frozen=True, repr=False)
class Under(Quantity):
    """A quantity of the population under one condition, as a function of the regression's parameters."""

    quantity: Quantity
    conditions: tuple[tuple[str, Condition], ...]

    def __repr__(self) -> str:
        pairs = (
            f"{name}={literal(value)}"
            if name.isidentifier() and not iskeyword(name)
            else f"**{{{name!r}: {literal(value)}}}"
            for name, value in self.conditions
        )
        return f"{self.quantity!r}.at({', '.join(pairs)})"

    @property
    def belief(self) -> Belief | None:
        return self.quantity.belief and replace(self.quantity.belief, conditions=self.conditions)

    def on(self, axis: Axis) -> Self:
        return replace(self, quantity=self.quantity.on(axis))

    @property
    def bounds(self) -> tuple[float, float]:
        return self.quantity.bounds

    def link(self, p: Values) -> Array:
        return self.quantity.link(p.under(dict(self.conditions)))

    def log_size(self, link: Array) -> Array:
        return self.quantity.log_size(link)


class OfLife(Quantity):
    """A feature of the distribution of life. A regression has one only if its formulas use no covariate."""

    of_one_life: ClassVar[bool] = True

    def at(self, /, **conditions: Condition) -> "Under":
        """The same under one condition of a regression, such as a prior needs: `Percentile(10).at(celsius=10)`."""
        return Under(self, tuple((name, condition(name, value)) for name, value in conditions.items()))

    def link(self, p: Values) -> Array:
        return self._link(p.under())

    def _link(self, p: Values) -> Array:
        raise NotImplementedError


@dataclass(frozen=True, repr=False)
class AtTime(OfLife):
    t: float
    of_one_life: ClassVar[bool] = False

    def __post_init__(self) -> None:
        self._set(t=validation.number(f"The time of {type(self).__name__}", self.t))

    def on(self, axis: Axis) -> Self:
        validation.number(f"The time of {type(self).__name__}", self.t, above=axis.lowest)
        return self


class _OnAxis(OfLife):
    """A value that X might take. Its link is its position on the axis of the family."""

    axis: Axis = LOG_TIME

    def on(self, axis: Axis) -> Self:
        placed = copy(self)
        object.__setattr__(placed, "axis", axis)
        return placed

    @property
    def bounds(self) -> tuple[float, float]:
        return self.axis.lowest, np.inf

    def link(self, p: Values) -> Array:
        assert p.owner.axis is self.axis, "as_quantity places a quantity on its family's axis"
        return super().link(p)

    def log_size(self, link: Array) -> Array:
        return self.axis.log_size(link)


@dataclass(frozen=True, repr=False)
class Reliability(AtTime):
    """S(t): the share of units that survive past time t. With an `age`, it is S(age + t)/S(age).

    Parameters
    ----------
    t : float
        The time, or with an `age` the further time.
    age : float
        The age that the unit is known to have reached.

    Examples
    --------
    >>> fit = lz.fit(lz.Model(lz.Weibull, lz.TypeII(10).observe([31, 45, 72, 90, 104])), "auto")
    >>> round(fit.estimate(lz.Reliability(50)), 2), round(fit.estimate(lz.Reliability(50, age=100)), 2)
    (0.83, 0.55)
    """

    age: float = field(default=0.0, metadata=LEFT_OUT_BY_DEFAULT)

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set(age=checked_age(self.age))
        if self.age:
            validation.number("A further time", self.t, above=0)

    @property
    def bounds(self) -> tuple[float, float]:
        return 0.0, 1.0

    @property
    def belief(self) -> Belief | None:
        return None if self.age else Belief(time=self.t)

    def _link(self, p: Values) -> Array:
        return -log_cumhaz_after(self.age, np.log(self.t) if self.age else p.family.axis.position(self.t), p)

    def log_size(self, link: Array) -> Array:
        return -np.exp(-link)


class Hazard(AtTime):
    """f(t)/S(t): the failure rate at time t.

    Parameters
    ----------
    t : float
        The age.

    Examples
    --------
    >>> fit = lz.fit(lz.Model(lz.Weibull, lz.TypeII(10).observe([31, 45, 72, 90, 104])), "auto")
    >>> round(fit.estimate(lz.Hazard(50)), 4)
    0.0058
    """

    def _link(self, p: Values) -> Array:
        return p.family.log_hazard(NUMPY, p.family.axis.position(self.t), p)


@dataclass(frozen=True, repr=False)
class Percentile(_OnAxis):
    """The time by which `percent` of units have failed. Percentile(10) is the B10 life.

    Parameters
    ----------
    percent : float
        Between 0 and 100.

    Examples
    --------
    >>> fit = lz.fit(lz.Model(lz.Weibull, lz.TypeII(10).observe([31, 45, 72, 90, 104])), "auto")
    >>> round(fit.estimate(lz.Percentile(10), lz.AbsoluteError()))
    39
    """

    percent: float

    def __post_init__(self) -> None:
        self._set(percent=validation.number("A percentile", self.percent, above=0))
        if self.percent >= 100:
            raise LifezooError(f"A percentile must be below 100, not {self.percent:g}.")

    @property
    def belief(self) -> Belief:
        return Belief(float(np.log(-np.log1p(-self.percent / 100))))

    def _link(self, p: Values) -> Array:
        return p.family.inverse_log_sf(NUMPY, np.log1p(-self.percent / 100), p)


@dataclass(frozen=True, repr=False)
class ReturnLevel(_OnAxis):
    """The value that is passed once in `period` trials on average: the quantile at 1 − 1/period.

    For annual maxima, ReturnLevel(100) is the 100-year level.

    Parameters
    ----------
    period : float
        The mean number of trials from one passing to the next. It must be above 1.
    lower : bool
        For minima: the value that one trial in `period` falls below, the quantile at 1/period.

    Examples
    --------
    >>> sample = lz.Complete().observe([3.9, 4.1, 3.8, 4.4, 4.0, 3.7, 4.2, 3.9])
    >>> print(f"{lz.mle(lz.Model(lz.Gumbel, sample)).estimate(lz.ReturnLevel(100)):.2f}")
    4.70
    """

    period: float
    lower: bool = field(default=False, metadata=LEFT_OUT_BY_DEFAULT)

    def __post_init__(self) -> None:
        self._set(period=validation.number("A return period", self.period, above=1), lower=bool(self.lower))

    @property
    def belief(self) -> Belief:
        return Belief(float(np.log(-np.log1p(-1 / self.period) if self.lower else np.log(self.period))))

    def _link(self, p: Values) -> Array:
        inverse = p.family.inverse_log_cdf if self.lower else p.family.inverse_log_sf
        return inverse(NUMPY, -np.log(self.period), p)


@dataclass(frozen=True, repr=False)
class MeanLife(_OnAxis):
    """E X: the mean time to failure. With an `age`, it is the mean further life, E(X − age | X > age).

    Parameters
    ----------
    age : float
        The age that the unit is known to have reached.

    Examples
    --------
    >>> fit = lz.fit(lz.Model(lz.Weibull, lz.datasets.load("fluid-34kv")), "auto")
    >>> round(fit.estimate(lz.MeanLife(), lz.AbsoluteError()), 1)
    15.0
    """

    age: float = field(default=0.0, metadata=LEFT_OUT_BY_DEFAULT)

    def __post_init__(self) -> None:
        self._set(age=checked_age(self.age))

    def __repr__(self) -> str:
        return f"MeanLife(age={literal(self.age)})" if self.age else "MeanLife()"

    def _link(self, p: Values) -> Array:
        if not self.age:
            return p.family.mean_position(p)
        log_mean = log_mean_after(self.age, p)
        return np.exp(log_mean) if self.axis.signed else log_mean


@dataclass(frozen=True, repr=False)
class Incidence(OfLife):
    """The cumulative incidence: the share of units that fail by the time t, and from this cause.

    Parameters
    ----------
    cause : str
        One of those of `lz.Competing`.
    t : float
        The age.

    Examples
    --------
    >>> sample = lz.TypeII(8).observe([12, 45, 130, 410, 560]).with_causes(["seal", "seal", "wear", "seal", "wear"])
    >>> fit = lz.fit(lz.Model(lz.Competing({"seal": lz.Exponential, "wear": lz.Exponential}), sample), "auto")
    >>> round(fit.estimate(lz.Incidence("seal", 500)), 2)
    0.33
    """

    cause: str
    t: float

    def __post_init__(self) -> None:
        self._set(cause=validation.label(self.cause), t=validation.number("The time of Incidence", self.t))

    def on(self, axis: Axis) -> Self:
        validation.number("The time of Incidence", self.t, above=axis.lowest)
        return self

    @property
    def bounds(self) -> tuple[float, float]:
        return 0.0, 1.0

    def _link(self, p: Values) -> Array:
        family, cause = with_cause(p.family, self.cause)
        return np.minimum(family.log_incidence(cause, family.axis.position(self.t), p), 0)


class Signed(Quantity):
    """A quantity that may be negative, and is its own link."""

    @property
    def bounds(self) -> tuple[float, float]:
        return -np.inf, np.inf

    def log_size(self, link: Array) -> Array:
        return np.log(np.abs(link))


class _ByName(dict[str, Tensor]):
    """Parameter values that a function can read as p["shape"] or as p.shape."""

    def __missing__(self, name: str) -> Tensor:
        raise LifezooError(f"There is no parameter {name!r}. The parameters are: {', '.join(self)}.")

    def __getattr__(self, name: str) -> Tensor:
        if name.startswith("_"):
            raise AttributeError(name)
        return self[name]


@dataclass(frozen=True, repr=False)
class Function(Signed):
    """A callable of parameters by name (`lambda shape, scale: …`), or of one dict of them."""

    function: Callable[..., Any]
    names: tuple[str, ...] | None
    label: str

    def __repr__(self) -> str:
        return self.label

    def _call(self, values: Mapping[str, Tensor]) -> Tensor:
        if self.names is None:
            return self.function(_ByName(values))
        return self.function(**{name: values[name] for name in self.names})

    def link(self, p: Values) -> Array:
        values = {name: ParameterValue(name, p.owner.is_real(name)).value(p) for name in p.owner.names}
        shape = p.owner.value_shape(p)
        try:
            result = np.asarray(self._call({name: np.array(v) for name, v in values.items()}), dtype=float)
            if result.shape == shape:
                return result
        except LifezooError:
            # Far out in the posterior a value overflows, and a family that is called refuses it.
            usable = np.all([np.isfinite(v) & (v != 0) for v in values.values()], axis=0)
            if usable.all():
                raise
            result = np.full(shape, np.nan)
            result[usable] = self._call({name: np.array(v)[usable] for name, v in values.items()})
            return result
        except (TypeError, ValueError):
            pass
        # Written for single numbers: with `if`, with the math module, or with a sum over a list.
        rows = zip(*(np.ravel(column) for column in values.values()), strict=True)
        return np.reshape([self._scalar(dict(zip(values, row, strict=True))) for row in rows], shape)

    def _scalar(self, values: Mapping[str, Tensor]) -> float:
        try:
            result = self._call(values)
        except (ArithmeticError, ValueError):
            return np.nan  # refused later, unless it happens only where the posterior is negligible
        if np.ndim(result):
            raise LifezooError(f"The quantity {self.label} must give one number for one set of parameters.")
        return float(result)


QuantityLike: TypeAlias = str | Quantity | Callable[..., ArrayLike]


def as_quantity(quantity: object, family: Parameterized) -> Quantity:
    if isinstance(quantity, Quantity):
        return quantity.on(family.axis)
    if isinstance(quantity, str):
        family.check_names([quantity])
        domain = family.parameter_table[quantity].domain
        return ParameterValue(quantity, domain.real, domain.high, domain.low)
    if not callable(quantity) or isinstance(quantity, type | Plain):
        raise LifezooError(
            f"{validation.shown(quantity)} is not a quantity. Use a parameter ({', '.join(family.names)}), "
            "lz.Reliability(t), lz.Hazard(t), lz.Percentile(p), lz.MeanLife() or a function of the parameters. "
            "Targets go to predict."
        )
    arguments = inspect.signature(quantity).parameters.values()
    needed = [a.name for a in arguments if a.default is a.empty and a.kind is not a.VAR_KEYWORD]
    names: tuple[str, ...] | None = tuple(a.name for a in arguments if a.name in family.names)
    if len(needed) == 1 and not get_close_matches(needed[0], family.names, cutoff=0.7):
        names = None  # one argument that is no parameter, nor a misspelt one, takes them all
    else:
        for name in needed:
            family.check_names([name])
        if any(a.kind is a.VAR_KEYWORD for a in arguments):
            names = family.names
    label = getattr(quantity, "__name__", "function")
    return Function(quantity, names, f"function({', '.join(names or ())})" if label == "<lambda>" else label)
