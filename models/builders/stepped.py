"""Life under a stress that changes in steps, by Nelson's cumulative exposure."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property

import numpy as np

from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.builders.composite import Composite
from lifezoo.models.numerics.arrays import NUMPY, Array, Ops, Tensor, quiet
from lifezoo.models.numerics.uniform_averages import uniform_average
from lifezoo.models.tree.family import Family, Values


def time_scale(family: Family) -> str:
    """The parameter by which a stress stretches the whole of life."""
    found = [name for name in family.parameters if name in family.scales]
    if len(found) != 1:
        raise LifezooError(
            f"A step stress needs a family with one scale of time and no other, which {family!r} is not."
        )
    return found[0]


class Stepped(Family):
    """S(x) = S₁(Σ_j speed_j·(time spent at level j)), where S₁ is the law at the first level, of speed 1."""

    assembled = True

    def __init__(self, base: Family, levels: int) -> None:
        self.base, self.levels = base, levels
        self.parameters = (*base.parameters, *(f"{n}_{j}" for j in range(2, levels + 1) for n in ("change", "speed")))
        self.alias, self.real, self.scales = base.alias, base.real, base.scales

    def __repr__(self) -> str:
        return f"{self.base!r} under step stress"

    @property
    def key(self) -> tuple[object, ...]:
        return Stepped, self.levels, self.base.key

    @cached_property
    def other_names(self) -> Mapping[str, str]:
        return self.base.other_names

    def log_from_partner(self, name: str, p: Values) -> Tensor:
        return self.first(p).log(name)

    def first(self, p: Values) -> Values:
        """The law if the stress stayed at its first level."""
        return Values(self.base, p.logs, p.exact, p.xp)

    def _legs(self, p: Values) -> list[tuple[Tensor, Tensor, Tensor]]:
        """When each level begins and ends, and its speed."""
        later = range(2, self.levels + 1)
        changes = [p[f"change_{j}"] for j in later]
        return list(zip([0.0, *changes], [*changes, 1e305], [1.0, *(p[f"speed_{j}"] for j in later)], strict=True))

    def _log_exposure(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        x = xp.exp(xp.clip(log_x, -700.0, 700.0))
        exposure = sum(speed * xp.maximum(xp.minimum(x, end) - start, 0.0) for start, end, speed in self._legs(p))
        return xp.log(exposure) + log_x - xp.clip(log_x, -700.0, 700.0)

    def _log_speed(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        """A failure at the very time of a change belongs to the level before it."""
        log_speed = 0.0
        for j in range(2, self.levels + 1):
            log_speed = xp.where(log_x > p.log(f"change_{j}") + 1e-13, p.log(f"speed_{j}"), log_speed)
        return log_speed

    def log_cumhaz(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        return self.base.log_cumhaz(xp, self._log_exposure(xp, log_x, p), self.first(p))

    def log_cumrev(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        return self.base.log_cumrev(xp, self._log_exposure(xp, log_x, p), self.first(p))

    def log_cdf(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        return self.base.log_cdf(xp, self._log_exposure(xp, log_x, p), self.first(p))

    def log_pdf(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        return self.base.log_pdf(xp, self._log_exposure(xp, log_x, p), self.first(p)) + self._log_speed(xp, log_x, p)

    def log_hazard(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        return self.base.log_hazard(xp, self._log_exposure(xp, log_x, p), self.first(p)) + self._log_speed(xp, log_x, p)

    def log_revhaz(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        return self.base.log_revhaz(xp, self._log_exposure(xp, log_x, p), self.first(p)) + self._log_speed(xp, log_x, p)

    def _log_time(self, log_exposure: Array, p: Values) -> Array:
        inside = np.clip(log_exposure, -700, 700)
        left, time = np.exp(inside), np.zeros(())
        for start, end, speed in self._legs(p):
            time = time + np.clip(left / speed, 0, end - start)
            left = left - speed * (end - start)
        return np.log(time) + np.where(log_exposure == inside, 0, log_exposure - inside)

    def invert_cumhaz(self, xp: Ops, u: Tensor, p: Values) -> Tensor:
        return self._log_time(self.base.invert_cumhaz(xp, u, self.first(p)), p)

    def invert_cumrev(self, xp: Ops, v: Tensor, p: Values) -> Tensor:
        return self._log_time(self.base.invert_cumrev(xp, v, self.first(p)), p)

    @quiet
    def log_mean(self, p: Values) -> Array:
        """Each level adds the exposure that is expected to be spent in it, over its speed."""
        flat = self.flatten(p)
        first, mean, exposure, before = self.first(flat), np.zeros(()), np.zeros(()), np.zeros(())
        *legs, (_, _, last_speed) = self._legs(flat)
        for start, end, speed in legs:
            exposure = exposure + speed * (end - start)
            spent = _restricted_mean(first, exposure)
            mean, before = mean + (spent - before) / speed, spent
        rest = np.exp(self.base.log_mean(first)) - before
        return np.log(mean + np.where(rest > 1e-9 * before, rest, 0) / last_speed).reshape(self.value_shape(p))

    def law_lines(self, used: Iterable[str]) -> list[str]:
        return self.base.law_lines(used)


def _restricted_mean(p: Values, limit: Array) -> Array:
    """E min(X, limit)."""
    reached = p.family.log_cdf(NUMPY, np.log(limit), p)

    def share(logit: Array, rows: Array) -> Array:
        log_cdf = np.minimum(reached[rows] - NUMPY.softplus(-logit), -1e-300)
        return np.exp(p.family.inverse_log_cdf(NUMPY, log_cdf, p.take(rows))) / limit[rows]

    return limit * (np.exp(reached) * uniform_average(share, len(limit)) - np.expm1(reached))


def stepped(levels: Sequence[Values], changes: Sequence[Tensor]) -> Values:
    """The law under a stress that moves from one of these laws to the next at each of `changes`."""
    first, family, xp = levels[0], levels[0].family, levels[0].xp
    if not len(changes):
        return first
    if isinstance(family, Composite):
        parts = {label: stepped([family.part(label, p) for p in levels], changes) for label in family.parts}
        whole = family.with_parts({label: p.family for label, p in parts.items()})
        logs = {whole.renamed[label][name]: log for label, p in parts.items() for name, log in p.logs.items()}
        return Values(whole, first.logs | logs, first.exact, xp)
    scale, logs = time_scale(family), dict(first.logs)
    for j, (p, change) in enumerate(zip(levels[1:], changes, strict=True), 2):
        logs[f"speed_{j}"] = (first.log(scale) - p.log(scale)) / family.scales[scale]
        logs[f"change_{j}"] = xp.log(change)
    return Values(Stepped(family, len(levels)), logs, first.exact, xp)
