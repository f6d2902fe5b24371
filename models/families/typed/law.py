"""A family from a typed distribution function, survival function or cumulative hazard."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np

from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.families.typed.statement import Statement
from lifezoo.models.families.typed.support import Support
from lifezoo.models.families.typed.validity import TOLERANCE, natural_range, scattered
from lifezoo.models.numerics.arrays import NUMPY, Array, Ops, Tensor, quiet
from lifezoo.models.numerics.duals import with_slope
from lifezoo.models.numerics.expressions import Node, as_latex, negative, solved
from lifezoo.models.numerics.log_arithmetic import Value
from lifezoo.models.priors import LogFlat, Uniform
from lifezoo.models.tree import Family, Values
from lifezoo.models.tree.contract import check_trial_values
from lifezoo.models.tree.family import Ends

_POSITIONS = np.array([-1.3, -0.6, -0.1, 0.4])
_ACROSS = np.sinh(np.linspace(-7.1, 7.11, 240))[:, None]
_HAZARD = "cumulative hazard"
"""As a name in an expression. No parameter can have it."""
_SYMBOLS = {"cdf": "F", "sf": "S", "cumhaz": "H", "pdf": "f"}
_CURE = "Say where it holds: by ranges= for its parameters, and by support= for x, which is otherwise positive."


class Typed(Family):
    """A family from a typed formula."""

    checked_when_made = True
    _location: str | None = None
    _scale: str | None = None

    @quiet
    def __init__(self, statement: Statement, support: Support, tail: Node, tree: Node) -> None:
        """`tail` is S or F, whichever the formula has in its simpler form; or else the formula itself."""
        self.statement, self.support, self.axis, self._tail, self._tree = statement, support, support.axis, tail, tree
        self.kind, self.text, self.name = statement.kind, statement.text, statement.name
        self.parameters = tuple(name for name in dict.fromkeys([*tree.names, *support.names]) if name != "x")
        self.ranges = {name: ends for name, ends in statement.ranges if ends not in ((0, np.inf), (-np.inf, np.inf))}
        stated = dict(statement.ranges)
        self.real = tuple(n for n in self.parameters if (stated[n][0] < 0 if n in stated else n in statement.real))
        self.defaults = {name: Uniform(*ends) for name, ends in self.ranges.items() if np.isfinite(ends).all()}
        self.scales, self._found = {}, dict[str, tuple[float, float]]()
        for name in (name for name in self.parameters if name not in self.ranges and name not in support.names):
            if ends := natural_range(self.trial_values(), name, self._is_broken):
                self._found[name] = ends
                self._declare_again()
        if all(self._fault(p) for p in self.trial_values()):
            raise LifezooError(f"The formula is not a distribution: {self._fault(self.trial_values()[1])}. {_CURE}")
        self._find_structure()
        self._declare_again()
        check_trial_values(self)
        self.end_limits = tuple(support.limits(self.trial_values()))
        self._doubtful = self._is_invalid(scattered(self.trial_values()[0])).any()

    def _declare_again(self) -> None:
        """The table is read before all is known. A range that was found by looking leaves the link as it was."""
        vars(self).pop("parameter_table", None)
        table = dict(self.parameter_table)
        for name, (low, high) in self._found.items():
            domain = replace(table[name].domain, low=low if low or table[name].domain.real else -np.inf, high=high)
            table[name] = replace(table[name], domain=domain)
        self.parameter_table = table

    def __repr__(self) -> str:
        return self.name

    @property
    def key(self) -> tuple[object, ...]:
        return Typed, self.statement

    @property
    def trusted(self) -> bool:
        return False

    @property
    def definition(self) -> str:
        return ", where ".join(f"{name} = {text}" for name, text in ((self.kind, self.text), *self.statement.where))

    def saved_form(self) -> Mapping[str, object]:
        return self.statement.saved_form()

    def law_lines(self, used: Iterable[str]) -> list[str]:
        start, end = (node and as_latex(node) for node in self.support.nodes)
        where = rf", \quad {f'{start} < ' if start else ''}x{f' < {end}' if end else ''}" if start or end else ""
        return [f"{_SYMBOLS[self.kind]}(x) &= {as_latex(self._tree)}{where}"]

    def support_ends(self, xp: Ops, p: Values) -> Ends:
        return self.support.ends(xp, p)

    def frame(self, xp: Ops, p: Values) -> tuple[Tensor, Tensor]:
        return p[self._location] if self._location else 0.0, p[self._scale] if self._scale else 1.0

    def spread(self, xp: Ops, p: Values) -> tuple[Tensor, Tensor]:
        return (0.0, p.log(self._scale)) if self._scale else super().spread(xp, p)

    @property
    def own_formulas(self) -> frozenset[str]:
        return super().own_formulas - (set() if self._scale else {"spread"})

    @cached_property
    def _inverse(self) -> Node | None:
        """x as an expression in the cumulative hazard (or the reversed one), if x appears only once."""
        if self.kind == "pdf" or self._tail.count("x") != 1:
            return None
        hazard = Node("name", label=_HAZARD)
        return solved(self._tail, "x", hazard if self.kind == "cumhaz" else Node("exp", (negative(hazard),)))

    @quiet
    def first_guess(self, u: Array, p: Values) -> Array | float:
        """The formula solved for x, if it can be. That may take the wrong root of a power, so it is only a guess."""
        if self._inverse is None:
            return self._typical_position(p)
        level = NUMPY.flip(u) if self.reversed else u
        x = Value(self._inverse, NUMPY, lambda name: level if name == _HAZARD else p.log(name))
        position = x.value if self.axis.signed else x.log_of_positive_part
        return np.where(np.isfinite(position), position, self._typical_position(p))

    def _typical_position(self, p: Values) -> Array | float:
        if self.support.is_bounded or self.axis.signed:
            return self.support.spread_over(NUMPY, np.zeros(()), p)[0]
        return next((p.log(name) / power for name, power in self.scales.items()), 0.0)

    def _value(self, node: Node, xp: Ops, position: Tensor, p: Values) -> Value:
        return Value(node, xp, lambda name: position if name == "x" else p.log(name))

    def _level(self, xp: Ops, position: Tensor, p: Values) -> Tensor:
        """log(−log tail) inside the support. A tail that rounding has taken past 0 or 1 is held there."""
        tail = self._value(self._tail, xp, position, p)
        if self.kind == "cumhaz":
            return tail.log_of_positive_part
        if tail.below_one:
            return tail.log_log
        return xp.where(tail.sign > 0, xp.where(tail.log <= 0, tail.log_log, -np.inf), np.inf)

    def _level_anywhere(self, xp: Ops, position: Tensor, p: Values) -> Tensor:
        if not self.support.is_bounded:
            return self._level(xp, position, p)
        inside, below, stand_in = self.support.sides(xp, position, p)
        before = np.inf if self.reversed else -np.inf
        return xp.where(inside, self._level(xp, stand_in, p), xp.where(below, before, -before))

    def _across(self, p: Values) -> Array:
        """Rising positions from end to end of the support, as a column for each of the flat values."""
        if self.support.is_bounded or self.axis.signed:
            return self.support.spread_over(NUMPY, _ACROSS / (2 if self.axis.signed else 1), p)[0]
        return _ACROSS + np.clip(self._typical_position(p), -60, 60)

    def _faults(self, p: Values) -> Iterator[tuple[Array, str]]:
        """For flat values: masks (positions, values) of each kind of fault, with words that take x and the value."""
        value, top = self._plain(p), np.inf if self.kind == "cumhaz" else 1
        limits = "at least 0" if top > 1 else "between 0 and 1"
        yield (
            (value < -TOLERANCE) | (value > top + TOLERANCE),
            f"it is {{1}} at x = {{0}}, and {self.kind} must be {limits}",
        )
        cdf = {"cdf": value, "sf": 1 - value, "cumhaz": -np.expm1(-value)}[self.kind]
        yield cdf < np.fmax.accumulate(cdf) - 10 * TOLERANCE, "F falls as x rises to {0}"
        # Far out, a formula may overflow to NaN: then the last values that it gives must have levelled off.
        known = np.isfinite(cdf)
        for rank, limit in ((np.cumsum(known, axis=0), 0), (np.cumsum(known[::-1], axis=0)[::-1], 1)):
            end = np.where(known & (rank <= 5), cdf, np.nan)
            level = np.fmax.reduce(end) - np.fmin.reduce(end) < 1e-6
            words = f"it is {{1}} at x = {{0}}, where F should {('start at 0', 'reach 1')[limit]}"
            yield level & known & (rank == 1) & (np.abs(cdf - limit) > 1e-3), words

    def _plain(self, p: Values) -> Array:
        """The formula as it stands, across the support. Logs would hide a value below 0 or above 1."""
        positions = self._across(p)
        return self._value(self._tree, NUMPY, positions, p).value + np.zeros((len(positions), *self.value_shape(p)))

    def _is_broken(self, p: Values) -> Array:
        """Where the formula leaves its range or runs backwards, as opposed to falling short of an end."""
        faults = self._faults(p)
        return (next(faults)[0] | next(faults)[0]).max(axis=0)

    @quiet
    def _is_invalid(self, p: Values) -> Array:
        return np.array([wrong.any(axis=0) for wrong, _ in self._faults(p)]).max(axis=0)

    @quiet
    def _fault(self, p: Values) -> str:
        """What is wrong at one set of values, or nothing."""
        flat = self.flatten(p)
        positions, value = self._across(flat)[:, 0], self._plain(flat)[:, 0]
        for wrong, words in self._faults(flat):
            if len(places := np.flatnonzero(wrong)):
                i = places[np.argmin(np.abs(places - len(positions) / 2))]
                values = ", ".join(f"{name} = {float(flat[name][0]):.4g}" for name in self.parameters)
                return f"with {values}, " + words.format(f"{self.axis.value(positions[i]):.4g}", f"{value[i]:.6g}")
        return ""

    def require_valid(self, p: Values, weights: Array) -> None:
        if self._doubtful and (share := weights @ (invalid := self._is_invalid(p))) > 2e-3:
            fault = self._fault(p.take(int(np.argmax(invalid * weights))))
            where = f"on {share:.1%} of the posterior" if len(weights) > 1 else "where the data lead"
            raise LifezooError(f"The formula of {self!r} is not a distribution {where}: {fault}. {_CURE}")

    def _find_structure(self) -> None:
        """Which parameters move or stretch the law, and which multiplies the cumulative hazard. Engines use both."""
        trials, free = self.trial_values(), [n for n in self.parameters if n not in (*self.ranges, *self._found)]

        def levels(name: str, shift: float = 0.0, moved: tuple[float, float] = (0, 1)) -> Array:
            """With this shift of the parameter as it is stored, at positions that are shifted and stretched."""
            found = []
            for p in trials:
                usual = self.support.spread_over(NUMPY, _POSITIONS, p)[0]
                centre = self.frame(NUMPY, p)[0]
                positions = centre + moved[0] + (usual - centre) * moved[1]
                found.append(self._level_anywhere(NUMPY, positions, p.with_log(name, p.log(name) + shift)))
            return np.array(found)

        def same(one: Array, other: Array) -> bool:
            known = np.isfinite(one)
            return bool(known.sum() > 3 and np.allclose(one[known], other[known], rtol=1e-9, atol=1e-9))

        scales, plain = dict[str, float](), levels(self.parameters[0])
        for name in free:
            powers = (1.0, -1.0, 2.0, -2.0) if not self.axis.signed else (1.0,) * (name in self.real and not scales)
            if found := [power for power in powers if same(plain, levels(name, 0.3 * power, (0.3, 1)))]:
                scales[name] = found[0]
            if name not in self.real and self.kind != "pdf" and same(plain + 0.3, levels(name, 0.3)):
                self.multiplier = self.multiplier or name
        self.scales = scales
        if self.axis.signed:
            self._location = next(iter(scales), None)
            stretching = (n for n in free if n not in self.real and same(levels(n), levels(n, 0.3, (0, np.exp(0.3)))))
            self._scale = next(stretching, None)
            self.in_units = tuple(filter(None, (self._location, self._scale)))
        elif self.multiplier and not scales and not self.support.is_bounded:
            self.defaults = {**self.defaults, self.multiplier: LogFlat()}  # it takes up the unit of time, as a rate


class BySurvival(Typed):
    def log_cumhaz(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        return self._level_anywhere(xp, log_x, p)


class ByFailure(Typed):
    reversed = True

    def log_cumrev(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        return self._level_anywhere(xp, log_x, p)


class _Closed(Typed):
    """The density at an end of the support is its limit there, since an estimate may put the end on a value."""

    def log_hazard(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        return self._derived_rate(xp, self.support.nudged(xp, log_x, p), p, False)

    def log_revhaz(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        return self._derived_rate(xp, self.support.nudged(xp, log_x, p), p, True)

    def log_pdf(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        level, log_rate = self._level_and_rate(xp, self.support.nudged(xp, log_x, p), p, self.reversed)
        return log_rate - xp.exp(level)


class ClosedBySurvival(_Closed, BySurvival):
    pass


class ClosedByFailure(_Closed, ByFailure):
    pass


class ByGamma(ByFailure):
    """F is an incomplete gamma function, whose density is far cheaper than itself."""

    def log_pdf(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        shape, argument = self._tail.arguments
        a = self._value(shape, xp, log_x, p).value
        log_y, slope = with_slope(lambda ops, x: self._value(argument, ops, x, p).log_of_positive_part, xp, log_x)
        log_slope = xp.log(xp.abs(slope)) - self.axis.log_slope(log_x)
        return a * log_y - xp.exp(xp.minimum(log_y, 700.0)) - xp.gammaln(a) + log_slope
