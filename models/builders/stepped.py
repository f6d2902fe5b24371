"""Life under a stress that changes in steps, by Nelson's cumulative exposure."""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import pairwise

from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.builders.base import Wrapper
from lifezoo.models.builders.composite import Composite
from lifezoo.models.numerics.arrays import Ops, Tensor
from lifezoo.models.priors import LogNormal
from lifezoo.models.tree import Family, Values
from lifezoo.models.tree.parameter import SHIFT, Parameter, Role


def time_scale(family: Family) -> Parameter:
    """The parameter by which a stress stretches the whole of life."""
    found = [family.parameter_table[name] for name in family.time_scales]
    if len(found) != 1 or found[0].domain == SHIFT:
        raise LifezooError(
            f"A step stress needs a family with one scale of time and no other, which {family!r} is not."
        )
    return found[0]


class Stepped(Wrapper):
    """S(x) = S₁(Σ_j speed_j·(time spent at level j)), where S₁ is the law at the first level, of speed 1."""

    on_paper_of_child = True

    def __init__(self, base: Family, levels: int) -> None:
        self.changes = [f"change_{j}" for j in range(2, levels + 1)]
        self.speeds = [f"speed_{j}" for j in range(2, levels + 1)]
        own = []
        for change, speed in zip(self.changes, self.speeds, strict=True):
            own += [Parameter(change, role=Role.CHANGE), Parameter(speed, default=LogNormal(0, 1.5), role=Role.SPEED)]
        super().__init__(base, own)

    def __repr__(self) -> str:
        return f"{self.base!r} under step stress"

    @property
    def key(self) -> tuple[object, ...]:
        return Stepped, len(self.changes), self.base.key

    def _legs(self, p: Values) -> list[tuple[Tensor, Tensor, Tensor]]:
        """When each level begins and ends, and its speed."""
        changes, speeds = [p[name] for name in self.changes], [p[name] for name in self.speeds]
        return list(zip([0.0, *changes], [*changes, 1e305], [1.0, *speeds], strict=True))

    def child_time(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        """The exposure by the time x."""
        x = xp.exp(xp.clip(log_x, -700.0, 700.0))
        legs = self._legs(p)
        spent = [xp.maximum(xp.minimum(x, end) - start, 0.0) for start, end, _ in legs]
        exposure = xp.sum_of_products(spent, [speed for _, _, speed in legs])
        return xp.log(exposure) + log_x - xp.clip(log_x, -700.0, 700.0)

    def _log_speed(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        """A failure at the very time of a change belongs to the level before it."""
        passed = [xp.where(log_x > p.log(change) + 1e-13, 1.0, 0.0) for change in self.changes]
        is_current = [*(this - following for this, following in pairwise(passed)), passed[-1]]
        return xp.sum_of_products(is_current, [p.log(speed) for speed in self.speeds])

    def log_cumhaz(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        return self.base.log_cumhaz(xp, self.child_time(xp, log_x, p), self.inner(p))

    def log_cumrev(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        return self.base.log_cumrev(xp, self.child_time(xp, log_x, p), self.inner(p))

    def log_cdf(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        return self.base.log_cdf(xp, self.child_time(xp, log_x, p), self.inner(p))

    def log_pdf(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        return self.base.log_pdf(xp, self.child_time(xp, log_x, p), self.inner(p)) + self._log_speed(xp, log_x, p)

    def log_hazard(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        return self.base.log_hazard(xp, self.child_time(xp, log_x, p), self.inner(p)) + self._log_speed(xp, log_x, p)

    def log_revhaz(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        return self.base.log_revhaz(xp, self.child_time(xp, log_x, p), self.inner(p)) + self._log_speed(xp, log_x, p)

    def own_time(self, xp: Ops, log_t: Tensor, p: Values) -> Tensor:
        inside = xp.clip(log_t, -700.0, 700.0)
        left, time = xp.exp(inside), 0.0
        for start, end, speed in self._legs(p):
            time = time + xp.clip(left / speed, 0.0, end - start)
            left = left - speed * (end - start)
        return xp.log(time) + log_t - inside

    def invert_cumrev(self, xp: Ops, v: Tensor, p: Values) -> Tensor:
        return self.own_time(xp, self.base.invert_cumrev(xp, v, self.inner(p)), p)

    def hazard_jumps(self, xp: Ops, p: Values) -> list[Tensor]:
        return super().hazard_jumps(xp, p) + [p.log(change) for change in self.changes]

    def law_lines(self, used: Iterable[str]) -> list[str]:
        return self.base.law_lines(used)


@lru_cache(maxsize=64)
def _under_steps(family: Family, levels: int) -> Family:
    """Each cause, or part of a mixture, has its own exposure."""
    if isinstance(family, Composite):
        return type(family)({key: _under_steps(part, levels) for key, part in family.parts.items()}, family.shared)
    return Stepped(family, levels)


def stepped(levels: Sequence[Values], changes: Sequence[Tensor]) -> Values:
    """The law under a stress that moves from one of these laws to the next at each of `changes`."""
    first, xp = levels[0], levels[0].xp
    if not len(changes):
        return first
    whole, logs, log_changes = _under_steps(first.family, len(levels)), dict(first.logs), list(map(xp.log, changes))
    for node in whole.walk():
        if isinstance(part := node.family, Stepped):
            scale = time_scale(part.base)
            log_scales = [p.handed_to(part.base, node.labels).log(scale.label) for p in levels]
            for change, speed, log_change, log_scale in zip(
                part.changes, part.speeds, log_changes, log_scales[1:], strict=True
            ):
                logs[node.labels[speed]] = (log_scales[0] - log_scale) / scale.time_power
                logs[node.labels[change]] = log_change
    return Values(whole, logs, first.exact, xp, first.exact_gaps)
