"""From what a user typed to a family."""

from collections.abc import Iterable
from contextlib import suppress

import numpy as np

from lifezoo.models.basics import validation
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.families.typed import law
from lifezoo.models.families.typed.density import ByDensity
from lifezoo.models.families.typed.statement import Statement
from lifezoo.models.families.typed.support import Support
from lifezoo.models.numerics.arrays import NUMPY, quiet
from lifezoo.models.numerics.expressions import ONE, negative
from lifezoo.models.numerics.log_arithmetic import Value
from lifezoo.models.tree import Family


@quiet
def read_formula(
    kind: str,
    text: str,
    name: str,
    real: Iterable[str] | str,
    ranges: object = None,
    support: object = None,
    where: object = None,
) -> Family:
    statement = Statement.of(kind, text, name, real, ranges, support, where)
    if statement.support is None and _has_location(statement):
        with suppress(LifezooError):
            return _family(statement, (-np.inf, np.inf))
    return _family(statement, statement.support or (0.0, np.inf))


def _has_location(statement: Statement) -> bool:
    """Whether a real parameter shifts a law that has values on both sides of it. Then x may be negative too."""
    tree = statement.expression(statement.text, Support(statement, (-np.inf, np.inf)).x)
    ranges, others = dict(statement.ranges), [name for name in tree.names if name != "x"]
    real = {name for name in others if (ranges[name][0] < 0 if name in ranges else name in statement.real)}

    def near(name: str, location: float) -> np.ndarray:
        logs = dict.fromkeys(others, 0.17) | {name: location, "x": location + np.array([-0.3, -0.1, 0.4])}
        return Value(tree, NUMPY, logs.__getitem__).value + np.zeros(3)

    return any(np.allclose(v := near(name, 0.4), near(name, 1.9)) and v[0] > 0 and v[0] != v[1] for name in real)


def _family(statement: Statement, ends: tuple[float | str, float | str]) -> Family:
    support = Support(statement, ends)
    tree = statement.expression(statement.text, support.x)
    if not (parameters := [name for name in (*tree.names, *support.names) if name != "x"]) or (
        "x" not in tree.names and statement.kind != "pdf"
    ):
        raise LifezooError(
            f"The formula needs the time x and at least one parameter, but has: {', '.join(tree.names) or 'no name'}."
        )
    for parameter in statement.real:
        validation.choice("real parameter", parameter, parameters)
    for parameter, _ in statement.ranges:
        validation.choice("parameter in ranges", parameter, parameters)
    if statement.kind == "pdf":
        return ByDensity(statement, support, tree, tree)
    tail, lower = tree, statement.kind == "cdf"
    if statement.kind != "cumhaz" and tree.kind == "add" and ONE in tree.arguments:
        tail, lower = negative(tree.arguments[tree.arguments[0] == ONE]), not lower
    made: type[law.Typed] = law.ClosedByFailure if lower else law.ClosedBySurvival
    if not support.is_bounded:
        made = law.BySurvival if not lower else law.ByGamma if tail.kind == "gammainc" else law.ByFailure
    return made(statement, support, tail, tree)
