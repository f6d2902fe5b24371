"""A family from one formula, typed as a paper prints it."""

from collections.abc import Iterable, Mapping

import numpy as np

from lifezoo.models.basics import validation
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.numerics.arrays import NUMPY, Array, Ops, Tensor, quiet
from lifezoo.models.numerics.duals import with_slope
from lifezoo.models.numerics.expressions import ONE, Node, as_latex, negative, parse
from lifezoo.models.numerics.log_arithmetic import Value
from lifezoo.models.priors import LogFlat
from lifezoo.models.tree import Family, Values
from lifezoo.models.tree.contract import check_trial_values

_LOG_TIMES = np.array([-1.3, -0.6, -0.1, 0.4])


class Typed(Family):
    """A family from a typed formula."""

    checked_when_made = True

    def __init__(self, kind: str, text: str, name: str, real: tuple[str, ...], tail: Node, tree: Node) -> None:
        """`tail` is S or F, whichever the formula has in its simpler form; or the cumulative hazard."""
        self.kind, self.text, self.name, self.real, self._tail, self._tree = kind, text, name, real, tail, tree
        self.parameters = tuple(name for name in tree.names if name != "x")
        self.scales = {}
        check_trial_values(self)
        self._find_structure()
        del self.parameter_table  # it was read before the structure was known

    def __repr__(self) -> str:
        return self.name

    @property
    def key(self) -> tuple[object, ...]:
        return Typed, self.kind, self.text, self.name, self.real

    @property
    def trusted(self) -> bool:
        return False

    @property
    def definition(self) -> str:
        return f"{self.kind} = {self.text}"

    def saved_form(self) -> Mapping[str, object]:
        return {"typed": self.text, "kind": self.kind, "name": self.name, "real": self.real}

    def _level(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        tail = Value(self._tail, xp, lambda name: log_x if name == "x" else p.log(name))
        if self.kind == "cumhaz":
            return tail.log_if_positive
        return tail.log_log if tail.below_one else xp.where(tail.log_if_positive <= 0, tail.log_log, np.nan)

    @quiet
    def _find_structure(self) -> None:
        """Which parameters are scales of time, and which multiplies the cumulative hazard. The engines use both."""
        trials = self.trial_values()

        def levels(name: str, shift: float, time_shift: float = 0.0) -> Array:
            moved = (p.with_log(name, p.log(name) + shift) for p in trials)
            return np.array([self._level(NUMPY, _LOG_TIMES + time_shift, p) for p in moved])

        def same(one: Array, other: Array) -> bool:
            known = np.isfinite(one)
            return bool(known.sum() > 3 and np.allclose(one[known], other[known], rtol=1e-9, atol=1e-9))

        scales = {}
        for name in self.parameters:
            if powers := [
                power for power in (1.0, -1.0, 2.0, -2.0) if same(levels(name, 0), levels(name, 0.3 * power, 0.3))
            ]:
                scales[name] = powers[0]
            if name not in self.real and same(levels(name, 0) + 0.3, levels(name, 0.3)):
                self.multiplier = self.multiplier or name
        self.scales = scales
        if self.multiplier and not scales:  # then it takes up the unit of time, as the Weibull's rate does
            self.defaults = {self.multiplier: LogFlat()}

    def first_guess(self, u: Array, p: Values) -> Array | float:
        return next((p.log(name) / power for name, power in self.scales.items()), 0.0)

    def law_lines(self, used: Iterable[str]) -> list[str]:
        return [f"{ {'cdf': 'F', 'sf': 'S', 'cumhaz': 'H'}[self.kind] }(x) &= {as_latex(self._tree)}"]


class _BySurvival(Typed):
    def log_cumhaz(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        return self._level(xp, log_x, p)


class _ByFailure(Typed):
    reversed = True

    def log_cumrev(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        return self._level(xp, log_x, p)


class _ByGamma(_ByFailure):
    """F is an incomplete gamma function, whose density is far cheaper than itself."""

    def log_pdf(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        def part(number: int, ops: Ops, log_time: Tensor) -> Value:
            return Value(self._tail.arguments[number], ops, lambda name: log_time if name == "x" else p.log(name))

        a = part(0, xp, log_x).value
        log_y, slope = with_slope(lambda ops, x: part(1, ops, x).log_if_positive, xp, log_x)
        return a * log_y - xp.exp(xp.minimum(log_y, 700.0)) - xp.gammaln(a) + xp.log(xp.abs(slope)) - log_x


@quiet
def read_formula(kind: str, text: str, name: str, real: tuple[str, ...]) -> Family:
    tree = parse(text, real)
    if "x" not in tree.names or len(tree.names) < 2:
        raise LifezooError(
            f"The formula needs the time x and at least one parameter, but has: {', '.join(tree.names) or 'no name'}."
        )
    for parameter in real:
        validation.choice("real parameter", parameter, (name for name in tree.names if name != "x"))
    _check_range(kind, tree, real)
    tail, lower = tree, kind == "cdf"
    if kind != "cumhaz" and tree.kind == "add" and ONE in tree.arguments:
        tail, lower = negative(tree.arguments[tree.arguments[0] == ONE]), not lower
    made = _BySurvival if not lower else _ByGamma if tail.kind == "gammainc" else _ByFailure
    return made(kind, text, str(name), real, tail, tree)


def _check_range(kind: str, tree: Node, real: tuple[str, ...]) -> None:
    """Logs would hide a value below 0 or above 1, so these are looked for first, at several sets of parameters."""
    names, times, faults = [name for name in tree.names if name != "x"], np.geomspace(1e-3, 1e3, 61), []
    for size in (2.71, 0.63, 1.37):
        values = {name: size * 1.09**i for i, name in enumerate(names)}
        logs = {name: value if name in real else np.log(value) for name, value in values.items()} | {"x": np.log(times)}
        found = Value(tree, NUMPY, logs.__getitem__).value
        if not (wrong := (found < -1e-9) | (found > (np.inf if kind == "cumhaz" else 1 + 1e-9))).any():
            return
        i = np.flatnonzero(wrong)[np.argmin(np.abs(np.log(times[wrong])))]
        faults.append(
            f"with {', '.join(f'{n} = {v:.4g}' for n, v in values.items())} it is {found[i]:.4g} at x = {times[i]:.4g}"
        )
    limits = "at least 0" if kind == "cumhaz" else "between 0 and 1"
    raise LifezooError(f"The formula is not a distribution: {faults[-1]}, and {kind} must be {limits} for all x > 0.")


Family.formula_reader = staticmethod(read_formula)
