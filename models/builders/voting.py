"""A system of independent parts, which works while at least k of them do."""

from collections.abc import Mapping
from functools import partial
from itertools import pairwise

import numpy as np

from lifezoo.models.builders.base import Assembled, density_jumps
from lifezoo.models.numerics.arrays import Ops, Tensor
from lifezoo.models.tree import Family, Values

_NEVER = -1e300


class Voting(Assembled):
    """`copies` gives the number of each part. The copies of one share its parameters."""

    on_paper_of_child = True

    def __init__(self, parts: Mapping[str, Family], copies: Mapping[str, int], k: int) -> None:
        self.copies, self.k, self.n = dict(copies), k, sum(copies.values())
        self._adopt(parts, {key: {name: f"{key}_{name}" for name in part.names} for key, part in parts.items()})

    def __repr__(self) -> str:
        parts = (f"{count} × " * (count > 1) + repr(self.children[key]) for key, count in self.copies.items())
        kind = "Series" if self.k == self.n else "Parallel" if self.k == 1 else f"{self.k}-of-{self.n}"
        return f"{kind}({', '.join(parts)})"

    @property
    def key(self) -> tuple[object, ...]:
        return Voting, self.k, *((key, self.copies[key], part.key) for key, part in self.children.items())

    def _tallied(self, xp: Ops, log_x: Tensor, p: Values, copies: Mapping[str, int], density: bool) -> list[Tensor]:
        """The log chances that the system works, has failed, and hangs on one part; and its log density.

        The parts are taken one by one. Either the failed ones are counted or the working ones, whichever need fewer.
        """
        of_failed = self.n - self.k < self.k
        states = self.n - self.k + 1 if of_failed else self.k
        chances, rates, beyond = [0.0, *[_NEVER] * (states - 1)], [_NEVER] * states, _NEVER
        for key, count in copies.items():
            part, own = self.children[key], self.child_values(key, p)
            tails = part.log_cdf(xp, log_x, own), part.log_sf(xp, log_x, own)
            counted, other = (xp.maximum(tail, _NEVER) for tail in (tails if of_failed else tails[::-1]))
            log_pdf = np.fmax(part.log_pdf(xp, log_x, own), _NEVER) if density else _NEVER

            moved = partial(_with_one_more, xp, counted, other)
            for _ in range(count):
                if density:
                    rates = [
                        xp.log_sum(rate, chance + log_pdf) for rate, chance in zip(moved(rates), chances, strict=True)
                    ]
                beyond, chances = xp.log_sum(beyond, chances[-1] + counted), moved(chances)
        within = xp.log_total(chances)
        return [*((within, beyond) if of_failed else (beyond, within)), chances[-1], rates[-1]]

    def log_cumhaz(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        works, failed, *_ = self._tallied(xp, log_x, p, self.copies, False)
        return xp.link(failed, works)

    def log_pdf(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        return self._tallied(xp, log_x, p, self.copies, True)[3]

    def log_decisive(self, key: str, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        """The log chance that the system works just if one copy of this part does (Birnbaum 1969)."""
        return self._tallied(xp, log_x, p, self.copies | {key: self.copies[key] - 1}, False)[2]

    def hazard_jumps(self, xp: Ops, p: Values) -> list[Tensor]:
        return [jump for key in self.children for jump in density_jumps(xp, self.child_values(key, p))]

    def first_guess(self, u: np.ndarray, p: Values) -> np.ndarray:
        parts = (self.child_values(key, p) for key in self.children)
        return np.mean(
            [self.axis.finite(own.family.first_guess(u, own)) + np.zeros(self.value_shape(p)) for own in parts], axis=0
        )


def _with_one_more(xp: Ops, counted: Tensor, other: Tensor, logs: list[Tensor]) -> list[Tensor]:
    """The log chances of each count, after one more part that is counted or not with these log chances."""
    return [logs[0] + other, *(xp.log_sum(here + other, less + counted) for less, here in pairwise(logs))]
