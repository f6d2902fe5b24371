"""A lifetime family: its few formulas, all that follows from them, and its place in a tree of families."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cached_property, partial
from typing import ClassVar, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.basics.plain import literal
from lifezoo.models.numerics.arrays import NUMPY, Array, Ops, Tensor, quiet
from lifezoo.models.numerics.duals import with_slope
from lifezoo.models.priors import Flat, LogFlat, LogNormal
from lifezoo.models.tree.ageing import log_mean_after
from lifezoo.models.tree.distribution import Distribution
from lifezoo.models.tree.inverse import numerical_inverse
from lifezoo.models.tree.line_moments import line_moment
from lifezoo.models.tree.parameter import POSITIVE, PROPORTION, REAL, Domain, Parameter, Role
from lifezoo.models.tree.values import Parameterized, Values

LEVELS = ("log_cumhaz", "log_cumrev", "log_sf", "log_cdf")
SLOPES = ("log_hazard", "log_revhaz", "log_pdf")


_SHAPE_PRIORS = {"shape": LogNormal(0.5, 1), "sigma": LogNormal(-0.5, 1)}


Ends: TypeAlias = tuple[Tensor | None, Tensor | None]


class Sightings(NamedTuple):
    """What each row of a sample proves of a support. The times are logs, and NaN where it proves nothing."""

    failed_by: Array
    """The support starts before this time."""
    alive_at: Array
    """The support ends after this time."""
    causes: Array | None


class EndLimit(NamedTuple):
    """How an end of the support, which moves with the parameters, limits one of them given the others."""

    parameter: str
    of_start: bool
    """Whether it keeps the start of the support before a value. Otherwise it keeps the end after one."""
    upper: bool
    limit: Callable[[Ops, Tensor, Values], Tensor]
    """The stored value of the parameter at which that end lies at a position."""
    reads: tuple[str, ...]
    """The other parameters on which that depends."""
    loose: bool = False
    """Whether the density vanishes at that end, so that the limit is usually far from the posterior."""


class Node(NamedTuple):
    """One family within a tree of them."""

    family: Family
    route: tuple[tuple[Family, str], ...]
    """Each family above it from the top down, with the key of the child that leads to it."""
    labels: Mapping[str, str]
    """The whole family's label for each of its own."""

    @property
    def path(self) -> tuple[str, ...]:
        return tuple(key for _, key in self.route)

    def own(self, *roles: Role) -> list[str]:
        """The parameters with these roles that it brings itself, under the whole family's labels."""
        inherited = {label for labels in self.family.child_labels.values() for label in labels.values()}
        return [
            self.labels[name] for name in self.family.with_role(*roles) if name not in inherited and name in self.labels
        ]

    def descend(self, log_x: Tensor, p: Values) -> tuple[Tensor, Values]:
        """Its own log time and values, from those of the whole family."""
        for parent, key in self.route:
            log_x, p = parent.child_time(p.xp, log_x, p), parent.child_values(key, p)
        return log_x, p


class Family(Parameterized):
    """A family of distributions on (0, ∞).

    A subclass names its `parameters` and writes formulas, each as `(self, xp, log_x, p)`:

    - one of `log_cumhaz` = log(−log S), `log_cumrev` = log(−log F), `log_sf`, `log_cdf`;
    - for speed, one of `log_hazard` = log(f/S), `log_revhaz` = log(f/F), `log_pdf`. It is derived otherwise.

    The rest follows. The first two are best, since either holds both tails to full precision.
    `invert_cumhaz` or `invert_cumrev`, and `log_mean`, are found numerically unless given.

    Calling a family with a value for each parameter gives one `Distribution`.

    Attributes
    ----------
    parameters : tuple of str
        The names of the parameters.

    Examples
    --------
    >>> class LinearHazard(lz.Family):
    ...     parameters = ("base", "growth")
    ...     def log_sf(self, xp, log_x, p):
    ...         return -p.base * xp.exp(log_x) - p.growth * xp.exp(2 * log_x) / 2
    >>> print(f"{LinearHazard()(base=1, growth=2).hazard(3):.3f}")
    7.000
    """

    # What a law may declare. `parameter_table` reads those that concern one parameter, and nothing else does.
    alias: str | None = None
    """Another name for the scale, on which a prior may be put instead. See `alias_power`."""
    real: tuple[str, ...] = ()
    """The parameters that may be negative. All others are positive."""
    scales: Mapping[str, float] = {"scale": 1.0}
    """Parameters that are a time to this power, whatever the other parameters are."""
    multiplier: str | None = None
    """The parameter, if any, to which −log S (−log F if `reversed`) is proportional."""
    reversed: bool = False
    confounded: tuple[str, ...] = ()
    """Parameters that data cannot tell apart."""
    single_peaked: bool = False
    """Whether the likelihood is known to have one peak at most, which spares the search for others."""
    defaults: Mapping[str, object] = {}
    """Default priors that differ from the usual ones."""
    former_defaults: Mapping[str, object] = {}
    """Default priors of earlier releases. A study that began with them goes on with them."""
    law_latex: str = ""
    """The law in LaTeX, with each parameter's name in angle brackets. A subclass does not inherit it."""
    alias_latex: str = ""
    """The same for the alias, in terms of the scale."""

    proportions: tuple[str, ...] = ()
    """The parameters that lie between 0 and 1."""
    earliest_time: str | None = None
    """The parameter, if any, that is a time before which no unit fails."""
    latest_time: float = np.inf
    """The time by which every unit has failed."""

    in_units: tuple[str, ...] = ()
    """On the whole line: the parameters that are measured in the unit of x. A location is among the `scales` too."""
    ranges: Mapping[str, tuple[float, float]] = {}
    """The parameters that have limits of their own."""
    end_limits: tuple[EndLimit, ...] = ()
    of_extremes: str = ""
    """The word "maxima" or "minima", if it is a law of those. Its answers are then return levels."""
    no_maximum: str = ""
    """The usual reason why a likelihood of this law has no maximum, if it has one of its own."""

    formula_reader: ClassVar[Callable[..., Family]]
    checked_when_made: ClassVar[bool] = False
    """Whether its constructor has made sure that it is a distribution."""
    # What a builder sets.
    children: Mapping[str, Family] = {}
    """The families that it is made of, by key."""
    cause_names: tuple[str, ...] = ()
    """The causes of failure that it tells apart."""
    independent_causes: ClassVar[bool] = False
    """Whether each cause is a child, and the hazards of the children add up to its own."""
    ordered_children: tuple[tuple[str, str], ...] = ()
    """Pairs of children that could change places, and so are held to rise in scale."""
    on_paper_of_child: ClassVar[bool] = False
    """Whether it is drawn as a curve on the probability paper of its first child, and not on a paper of its own."""
    child_labels: Mapping[str, Mapping[str, str]] = {}
    """For each child, the label here of each of the child's own."""

    _written: ClassVar[frozenset[str]] = frozenset()

    def __init_subclass__(cls) -> None:
        formulas = (*LEVELS, *SLOPES, "invert_cumhaz", "invert_cumrev", "spread")
        cls._written = frozenset(name for name in formulas if getattr(cls, name) is not getattr(Family, name))

    @staticmethod
    def from_formula(
        cdf: str | None = None,
        *,
        sf: str | None = None,
        cumhaz: str | None = None,
        pdf: str | None = None,
        name: str = "Formula",
        real: Iterable[str] | str = (),
        ranges: Mapping[str, tuple[float, float]] | None = None,
        support: tuple[float | str, float | str] | None = None,
        where: Mapping[str, str] | None = None,
    ) -> Family:
        """A family from one formula in `x`, typed as a paper prints it. Give exactly one of the four.

        Every other name, but for `e`, `pi` and the functions, is a parameter. The text is parsed, never run.

        Parameters
        ----------
        cdf, sf, cumhaz, pdf : str
            F(x), S(x), −log S(x) or f(x). From a density, which must integrate to 1, F is found by quadrature.
            A negative number under a power or a log counts as zero, as in a textbook's (1 + ξy)₊.
        name : str
            What to call the family in output.
        real : list of str
            Parameters that may be negative. The others are positive.
        ranges : dict of (low, high), optional
            The limits of parameters that have their own, such as `{"lam": (-1, 1)}`. Priors are cut there, and an MLE
            may lie on one. Between two finite limits the default prior is uniform.
        support : (low, high), optional
            The values of x for which the formula holds. An end may be infinite, or a formula in the parameters. By
            default x is positive, unless a real parameter is a location with values on both sides of it.
        where : dict of str, optional
            Abbreviations that the formula uses, such as `{"G": "1 - exp(-x/s)"}`.

        Returns
        -------
        Family
            It works wherever a built-in family does.

        Examples
        --------
        >>> Chen = lz.Family.from_formula(cdf="1 - exp(-rate * (exp(x^shape) - 1))")
        >>> print(f"{Chen(shape=0.5, rate=0.1).sf(1):.4f}")
        0.8421
        >>> ToppLeone = lz.Family.from_formula(cdf="(x*(2-x))^a", support=(0, 1))
        >>> ToppLeone(a=2).cdf([0.5, 1.5]).round(4).tolist()
        [0.5625, 1.0]
        """
        texts = {"cdf": cdf, "sf": sf, "cumhaz": cumhaz, "pdf": pdf}
        if len(given := {kind: text for kind, text in texts.items() if text is not None}) != 1:
            raise LifezooError("from_formula takes exactly one of cdf=, sf=, cumhaz= and pdf=.")
        return Family.formula_reader(*given.popitem(), name, real, ranges, support, where)

    def __repr__(self) -> str:
        return type(self).__name__.lstrip("_")

    def __eq__(self, other: object) -> bool:
        return self is other or (isinstance(other, Family) and self.key == other.key)

    def __hash__(self) -> int:
        return hash(type(self))

    def __call__(self, /, *unnamed: object, **parameters: ArrayLike) -> Distribution:
        """One member of the family: `Weibull(shape=2, scale=10).sf(5)`. Arrays broadcast, as in SciPy."""
        if unnamed:
            named = ", ".join(f"{name}=…" for name in self.parameters)
            raise LifezooError(
                f"Give the parameters by name: {self!r}({named}). To fit it, use lz.Model(family, sample)."
            )
        p = self.at_each(parameters)
        shown = (f"{name}={literal(np.asarray(value).tolist())}" for name, value in p.exact.items())
        label = (
            f"{self!r}({', '.join(shown)})" if not self.value_shape(p) else f"{self!r} at {self.value_shape(p)} values"
        )
        return Distribution(
            label, partial(_evaluate, p), partial(self.mean_position, p), self.value_shape(p), self.axis
        )

    @property
    def built_in(self) -> bool:
        return all(type(node.family).__module__.split(".")[0] == "lifezoo" for node in self.walk())

    @property
    def trusted(self) -> bool:
        """Whether it is known to be a distribution at all values of its parameters."""
        return self.built_in

    @property
    def is_plain(self) -> bool:
        return not self.children

    @property
    def all_fail(self) -> bool:
        """Whether it is sure that every unit fails in the end, whatever the parameters are."""
        return self.is_plain

    @property
    def own_formulas(self) -> frozenset[str]:
        """The formulas that the class writes itself."""
        return self._written

    @property
    def has_closed_inverse(self) -> bool:
        return all(node.family.own_formulas & {"invert_cumhaz", "invert_cumrev"} for node in self.walk())

    @quiet
    def identity(self) -> dict[str, object]:
        """What tells this family from another of the same name: its constants, and what its formulas compute.

        The compile cache, saved fits and checkpoints all go by this.
        """
        held = {name: np.asarray(value) for name, value in vars(self).items() if isinstance(value, _CONSTANTS)}
        constants = {name: value.tolist() for name, value in held.items() if name[0] != "_"}
        levels = [self.log_cumhaz(NUMPY, _PROBES, p) + 0 * _PROBES for p in self.trial_values()]
        values = np.nan_to_num(np.clip(levels, -1e6, 1e6), nan=-2e6).ravel().tolist()
        return {"custom": repr(self), "parameters": list(self.names), "constants": constants, "values": values}

    @property
    def key(self) -> tuple[object, ...]:
        """The identity as it is now, for a dict."""
        bare = vars(self)["_map"].family if "_map" in vars(self) else self  # without the parameters that priors add
        return type(self), None if self.built_in else repr(bare.identity())

    def trial_values(self) -> list[Values]:
        """A few sets of parameters, none of them a round number at which a slip could hide."""
        values = np.array([[0.63], [1.37], [2.71]]) * 1.09 ** np.arange(len(self.parameters))
        for column, name in zip(values.T, self.parameters, strict=True):
            if (domain := self.parameter_table[name].domain).is_narrowed or name in self.ranges:
                column[:] = Domain.between(*domain.ends).inside(np.log(column))
        return [Values.from_values(self, dict(zip(self.parameters, row, strict=True))) for row in values]

    def require_valid(self, p: Values, weights: Array) -> None:
        """Refuse these flat values, if the law is no distribution at a share of them that matters."""

    @cached_property
    def parameter_table(self) -> Mapping[str, Parameter]:  # type: ignore[override]
        """The records of a law, from the attributes that its class declares."""
        table = {}
        for name in (*self.parameters, *filter(None, [self.alias])):
            domain = REAL if name in self.real else PROPORTION if name in self.proportions else POSITIVE
            domain = Domain.between(*self.ranges[name]) if name in self.ranges else domain
            usual: object = _SHAPE_PRIORS.get(name, LogNormal(0, 1.5))
            if domain.real:
                usual = Flat()
            elif name in self.scales or name in (self.alias, "rate", *self.in_units):
                usual = LogFlat()
            table[name] = Parameter(
                name,
                domain,
                default=self.defaults.get(name, usual),
                time_power=self.scales.get(name, 0.0),
                role=Role.START if name == self.earliest_time else Role.ORDINARY,
                partner={"scale": self.alias, self.alias: "scale"}.get(name),
                is_alias=name == self.alias,
                in_units=name in self.in_units,
            )
        return table

    def walk(self) -> Iterator[Node]:
        """This family, and then each of those within it, every one before its own children."""
        yield Node(self, (), {name: name for name in self.names})
        for key, child in self.children.items():
            outer = self.child_labels[key]
            for node in child.walk():
                labels = {name: outer[label] for name, label in node.labels.items() if label in outer}
                yield Node(node.family, ((self, key), *node.route), labels)

    @property
    def confounded_sets(self) -> list[tuple[str, ...]]:
        found = (tuple(node.labels[name] for name in node.family.confounded) for node in self.walk())
        return list(filter(None, found))

    def child_values(self, key: str, p: Values) -> Values:
        """What one child sees: its own values, under its own labels."""
        return p.handed_to(self.children[key], self.child_labels[key])

    def cause_of(self, path: tuple[str, ...]) -> str | None:
        """The cause to which the family at the end of this path belongs, if it belongs to one."""
        if not path or not self.cause_names:
            return None
        return self.children[path[0]].cause_of(path[1:])

    def child_time(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        """The log time of its children that stands for this one."""
        return log_x

    def child_sightings(self, key: str, seen: Sightings) -> Sightings:
        """What the rows prove of a child's support. The times stay as they are, and `child_time` converts them."""
        return seen

    def child_anchor(self, xp: Ops, log_x: Tensor, u: Tensor, p: Values) -> tuple[Tensor, Tensor]:
        """About the log time and the level at which a child stands when this family has these. See `spread`."""
        return log_x, u

    def saved_form(self) -> Mapping[str, object]:
        """What a saved fit holds of a family that has no name in the catalogue."""
        return self.identity()

    def log_from_partner(self, name: str, p: Values) -> Tensor:
        power, other = self.alias_power(p), p.logs[str(self.partner(name))]
        return other * power if name == self.alias else other / power

    def alias_power(self, p: Values) -> Tensor:
        """log(alias)/log(scale)."""
        return self.scales[self.alias or "scale"]

    @property
    def definition(self) -> str:
        """The law in one line of text."""
        return (type(self).__doc__ or "").strip().partition("\n")[0]

    def law_lines(self, used: Iterable[str]) -> list[str]:
        """The law as lines of an `aligned` block, with the definition of the alias if that is `used`."""
        unnamed = (
            rf"X &\sim <{''.join(filter(str.isalnum, repr(self)))}>({', '.join(f'<{n}>' for n in self.parameters)})"
        )
        lines = [vars(type(self)).get("law_latex", unnamed).replace(" = ", " &= ", 1)]
        if self.alias_latex and self.alias in set(used):
            lines.append(f"<{self.alias}> &= {self.alias_latex}")
        return lines

    def log_cumhaz(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        """log(−log S(x)), the log cumulative hazard."""
        if "log_cumrev" in self._written:
            return xp.flip(self.log_cumrev(xp, log_x, p))
        if "log_cdf" not in self._written:
            return xp.log(-self.log_sf(xp, log_x, p))
        if "log_sf" not in self._written:
            return xp.flip(xp.log(-self.log_cdf(xp, log_x, p)))
        return xp.link(self.log_cdf(xp, log_x, p), self.log_sf(xp, log_x, p))

    def log_cumrev(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        """log(−log F(x)), the log cumulative reversed hazard."""
        if "log_cdf" in self._written and "log_sf" not in self._written:
            return xp.log(-self.log_cdf(xp, log_x, p))
        return xp.flip(self.log_cumhaz(xp, log_x, p))

    def log_sf(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        if "log_cumrev" in self._written and "log_cumhaz" not in self._written:
            return xp.log_complement(self.log_cumrev(xp, log_x, p))
        return -xp.exp(self.log_cumhaz(xp, log_x, p))

    def log_cdf(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        if "log_cumrev" in self._written:
            return -xp.exp(self.log_cumrev(xp, log_x, p))
        return xp.log_complement(self.log_cumhaz(xp, log_x, p))

    def log_pdf(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        if self.derives_from_level:
            level, log_rate = self._level_and_rate(xp, log_x, p, "log_cumhaz" not in self._written)
            return log_rate - xp.exp(level)
        if "log_revhaz" in self._written or self._written.isdisjoint((*SLOPES, "log_cumhaz", "log_sf")):
            return self.log_revhaz(xp, log_x, p) + self.log_cdf(xp, log_x, p)
        if "log_sf" in self._written or "log_cumhaz" not in self._written:
            return self.log_hazard(xp, log_x, p) + self.log_sf(xp, log_x, p)
        level, log_hazard = self.log_cumhaz_and_hazard(xp, log_x, p)
        return log_hazard - xp.exp(level)

    def log_hazard(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        if self._written.isdisjoint(SLOPES):
            return self._derived_rate(xp, log_x, p, False)
        if "log_revhaz" in self._written:  # f/S = (f/F)/(1/F − 1)
            return self.log_revhaz(xp, log_x, p) - xp.log_expm1(self.log_cumrev(xp, log_x, p))
        return self.log_pdf(xp, log_x, p) - self.log_sf(xp, log_x, p)

    def log_revhaz(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        if self._written.isdisjoint(SLOPES):
            return self._derived_rate(xp, log_x, p, True)
        if "log_hazard" in self._written:
            log_hazard = self.log_hazard(xp, log_x, p)  # which is −∞ outside the support, where the odds are 0 or ∞
            return xp.where(log_hazard > -np.inf, log_hazard - xp.log_expm1(self.log_cumhaz(xp, log_x, p)), log_hazard)
        return self.log_pdf(xp, log_x, p) - self.log_cdf(xp, log_x, p)

    def log_cumhaz_and_hazard(self, xp: Ops, log_x: Tensor, p: Values) -> tuple[Tensor, Tensor]:
        """Both at once, for a family whose two formulas share their work."""
        if self.derives_from_level:
            return self._level_and_rate(xp, log_x, p, False)
        return self.log_cumhaz(xp, log_x, p), self.log_hazard(xp, log_x, p)

    def log_between(self, xp: Ops, log_low: Tensor, log_high: Tensor, p: Values) -> Tensor:
        """log(F(high) − F(low)), as log S(low) + log(1 − exp(−(H(high) − H(low))))."""
        low, high = self.log_cumhaz(xp, log_low, p), self.log_cumhaz(xp, log_high, p)
        return -xp.exp(low) + xp.log_complement(high + xp.log1mexp(xp.minimum(low - high, -1e-300)))

    def _derived_rate(self, xp: Ops, log_x: Tensor, p: Values, reverse: bool) -> Tensor:
        """log(f/S), or log(f/F) if `reverse`, as the exact derivative of the formula that the class writes."""
        return self._level_and_rate(xp, log_x, p, reverse)[1]

    @property
    def derives_from_level(self) -> bool:
        """Whether its density is the derivative of `log_cumhaz` or `log_cumrev`, which gives that level too."""
        return self._written.isdisjoint(SLOPES) and not self._written.isdisjoint(("log_cumhaz", "log_cumrev"))

    def _level_and_rate(self, xp: Ops, log_x: Tensor, p: Values, reverse: bool) -> tuple[Tensor, Tensor]:
        """The value that was differentiated, and the rate. If `derives_from_level`, that value is the rate's level."""
        name = next(name for name in LEVELS if name in self._written)
        lower = name in ("log_cumrev", "log_cdf")

        def formula(ops: Ops, x: Tensor) -> Tensor:
            level = getattr(self, name)(ops, x, p)
            return level if lower == reverse or "cum" not in name else ops.flip(level)

        try:
            value, slope = with_slope(formula, xp, log_x)
        except TypeError as error:
            raise LifezooError(
                f"The density of {self!r} cannot be derived from its {name} ({error}). Use only functions of xp on the "
                f"time, or define one of: {', '.join(SLOPES)}."
            ) from None
        log_slope = xp.log(xp.abs(slope)) - self.axis.log_slope(log_x)
        if "cum" in name:
            return value, xp.where(xp.abs(value) < np.inf, value + log_slope, -np.inf)
        return value, log_slope if lower == reverse else log_slope + value - xp.log1mexp(value)

    @property
    def native_density(self) -> str:
        """The cheapest of the three density formulas."""
        derived = "log_revhaz" if self._written.isdisjoint(("log_cumhaz", "log_sf")) else "log_hazard"
        return next((name for name in ("log_pdf", "log_revhaz", "log_hazard") if name in self._written), derived)

    def invert_cumhaz(self, xp: Ops, u: Tensor, p: Values) -> Tensor:
        """The log x at which log(−log S) = u."""
        if "invert_cumrev" in self._written:
            return self.invert_cumrev(xp, xp.flip(u), p)
        return numerical_inverse(self, u, p)

    def invert_cumrev(self, xp: Ops, v: Tensor, p: Values) -> Tensor:
        """The log x at which log(−log F) = v."""
        return self.invert_cumhaz(xp, xp.flip(v), p)

    def inverse_log_sf(self, xp: Ops, log_sf: Tensor, p: Values) -> Tensor:
        """The log x at which log S takes this value."""
        return self.invert_cumhaz(xp, xp.log(-log_sf), p)

    def inverse_log_cdf(self, xp: Ops, log_cdf: Tensor, p: Values) -> Tensor:
        """The log x at which log F takes this value."""
        return self.invert_cumrev(xp, xp.log(-log_cdf), p)

    def first_guess(self, u: Array, p: Values) -> Array | float:
        """Where the numerical inverse starts."""
        if self.axis.signed:
            return self.frame(NUMPY, p)[0]
        return p.log_scale if "scale" in self.names else 0.0

    def frame(self, xp: Ops, p: Values) -> tuple[Tensor, Tensor]:
        """On the whole line: about where the law lies, and how wide it is. Searches and integrals are laid out so."""
        frames = [child.frame(xp, self.child_values(key, p)) for key, child in self.children.items()] or [(0.0, 1.0)]
        centre = sum(middle for middle, _ in frames) / len(frames)
        return centre, sum(width + xp.abs(middle - centre) for middle, width in frames) / len(frames)

    def log_mean(self, p: Values) -> Array:
        """log E X; +∞ where that does not converge."""
        return log_mean_after(0.0, p)

    def signed_mean(self, p: Values) -> Array:
        """E X on the whole line."""
        return line_moment(p)

    def mean_position(self, p: Values) -> Array:
        """The position of E X on the axis."""
        return self.signed_mean(p) if self.axis.signed else self.log_mean(p)

    def support_ends(self, xp: Ops, p: Values) -> Ends:
        """The positions between which units fail. None stands for an end of the axis."""
        start = None
        if name := self.earliest_time:
            start = xp.log_if_positive(p[name]) if self.is_real(name) else p.log(name)
        return start, float(np.log(self.latest_time)) if self.latest_time < np.inf else None

    def hazard_jumps(self, xp: Ops, p: Values) -> list[Tensor]:
        """The log times inside the support at which the hazard is not smooth. Integrals are split there."""
        return []

    def spread(self, xp: Ops, p: Values) -> tuple[Tensor, Tensor]:
        """About how far the log scale lies from a typical log time, and the log of its uncertainty.

        It shapes the coordinates that the engines work in, and changes no result.
        """
        if "shape" in self.parameters and self.multiplier != "shape":
            return 0.0, -p.log_shape
        return 0.0, 0.0

    @property
    def sets_spread(self) -> tuple[str, ...]:
        """The parameters that `spread` may read."""
        return self.names


FamilyLike: TypeAlias = Family | type[Family] | str


def _evaluate(p: Values, formula: str, x: Array) -> Array:
    return getattr(p.family, formula)(NUMPY, x, p)


_CONSTANTS = (int, float, str, np.generic, np.ndarray)
_PROBES = np.sinh(np.linspace(-3.7, 3.8, 41))  # log times from 1e-9 to 1e10
