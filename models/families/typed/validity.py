"""At which values of its parameters a typed formula is a distribution."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from lifezoo.models.numerics.arrays import Array, quiet
from lifezoo.models.tree import Values

Judge: TypeAlias = Callable[[Values], Array]
"""A mask of the flat values at which the formula leaves its range, or runs backwards."""

TOLERANCE = 1e-9
_SIZES = np.geomspace(0.021, 47, 21)


@quiet
def natural_range(trials: list[Values], name: str, is_broken: Judge) -> tuple[float, float] | None:
    """The round limits beyond which one parameter breaks the formula, if they are the same whatever the others are."""
    domain = trials[0].owner.parameter_table[name].domain
    grid = np.r_[-_SIZES[::-1], _SIZES] if domain.real else _SIZES

    def holds(p: Values, values: Array) -> Array:
        return ~is_broken(p.owner.flatten(p.with_log(name, values if domain.real else np.log(values))))

    def edge(p: Values, good: float, bad: float) -> float:
        for _ in range(4):
            values = np.linspace(good, bad, 12)
            last = min(int(np.argmin(np.append(holds(p, values[1:]), False))), 10)
            good, bad = values[last : last + 2]
        return round(good, 2) + 0.0 if abs(good - round(good, 2)) < 2e-3 else np.nan

    found = []
    for p in trials:
        if len(good := np.flatnonzero(holds(p, grid))) == len(grid):
            return None
        if len(good) and np.ptp(good) < len(good):
            first, last = good[[0, -1]]
            low = edge(p, grid[first], grid[first - 1]) if first else domain.ends[0]
            found.append((low, edge(p, grid[last], grid[last + 1]) if last < len(grid) - 1 else np.inf))
    agreed = len(found) > 1 and len(set(found)) == 1 and not np.isnan(found[0]).any()
    return (float(found[0][0]), float(found[0][1])) if agreed else None


def scattered(p: Values, count: int = 60) -> Values:
    """Flat values of the same parameters, all over their usual ranges."""
    rng, values = np.random.default_rng(0), {}
    for name in p.logs:
        domain = p.owner.parameter_table[name].domain
        values[name] = domain.between(*domain.ends).inside(1.5 * rng.standard_normal(count))
    return Values.from_values(p.owner, values)
