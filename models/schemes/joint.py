"""Joint censoring: units of several lines share one test, and its failures are counted together."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lifezoo.models.basics import validation
from lifezoo.models.basics.display import plural
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.basics.plain import literal
from lifezoo.models.numerics.arrays import Array
from lifezoo.models.samples.conditions import Conditions
from lifezoo.models.samples.position import Position
from lifezoo.models.samples.sample import Sample
from lifezoo.models.samples.units import Units, frozen
from lifezoo.models.schemes.base import Scheme, ordered, simulated, times_at
from lifezoo.models.schemes.order_statistics import failure_number
from lifezoo.models.schemes.progressive import Progressive
from lifezoo.models.schemes.unplanned import LifeData
from lifezoo.models.tree import Values


@dataclass(frozen=True, repr=False)
class Joint(Scheme):
    """Its samples have the covariate `group`, so `formula="scale ~ group"` gives each line its own scale."""

    sizes: Any

    def __post_init__(self) -> None:
        try:
            pairs = list(dict(self.sizes).items())
        except (TypeError, ValueError):
            pairs = []
        sizes = {validation.label(line): validation.whole(f"The size of line {line}", size) for line, size in pairs}
        if len(sizes) < max(len(pairs), 2):
            raise LifezooError('sizes must name two or more lines with their units, such as {"A": 10, "B": 12}.')
        self._set(sizes=tuple(sizes.items()))

    def __repr__(self) -> str:
        name, value = list(vars(self).items())[1]
        return f"{type(self).__name__}(sizes={dict(self.sizes)}, {name}={literal(value)})"

    @property
    def lines(self) -> list[str]:
        return [line for line, _ in self.sizes]

    @property
    def n(self) -> int:
        """The number of units of all lines."""
        return int(sum(size for _, size in self.sizes))

    def removals(self) -> tuple[int, ...]:
        """The number of units of all lines that leave at each failure."""
        raise NotImplementedError

    @property
    def fewest_at_risk(self) -> float:
        return self.removals()[-1] + 1

    def planned(self) -> list[Conditions]:
        return [{"group": line} for line in self.lines]

    def observe(self, times: ArrayLike, groups: Any = None, withdrawn: Any = None) -> Sample:
        """The sample of a joint test.

        Parameters
        ----------
        times : array_like
            The failures, in order.
        groups : list of str
            The line of each.
        withdrawn : list of dict or dict of lists, optional
            The units of each line that left at each failure: [{"A": 1, "B": 1}, {}, …], or {"A": [1, 0, …], "B": [1, 0,
            …]}. It can be left out if units leave only at the end.

        Returns
        -------
        Sample
            It has the covariate `group`.

        Examples
        --------
        >>> lz.JointTypeII({"A": 4, "B": 5}, 3).observe([1, 2, 3], ["A", "B", "A"]).tally
        '3 failures, 6 suspensions'
        """
        plan = np.array(self.removals())
        given = ordered(times) if plan[:-1].any() else validation.observed("times", times)
        self._counted(given, len(plan), len(plan), "Give the failures of all lines together.")
        if isinstance(groups, str | Mapping) or np.shape(groups) != given.shape:
            raise LifezooError(
                f"groups must give the line of each of the {len(given)} failures: {' or '.join(self.lines)}."
            )
        order = np.argsort(given, kind="stable")
        labels = np.array([validation.choice("group", validation.label(line), self.lines) for line in groups])[order]
        at, failed = given[order], labels[:, None] == np.array(self.lines)
        table = self._table(withdrawn, plan, failed)
        stage, line = np.nonzero(table)
        return Sample(
            self,
            {"times": frozen(at), "groups": labels, "withdrawn": frozen(table)},
            Units.join(Units.of(at, at), Units.of(at[stage], np.inf, table[stage, line])),
            stages=(frozen(at), frozen(plan)),
            given=given,
            covariates={"group": np.r_[labels, np.array(self.lines)[line]]},
            ending=f"at failure {len(at)} ({at[-1]:g})",
        )

    def _table(self, withdrawn: Any, plan: Array, failed: Array) -> Array:
        """The withdrawals by stage and line, checked against the plan and the sizes."""
        if withdrawn is None and plan[:-1].any():
            raise LifezooError(
                "Say which lines the withdrawn units were of, with one dict for each failure: "
                f'withdrawn=[{{"{self.lines[0]}": 1, "{self.lines[1]}": 1}}, {{}}, …].'
            )
        table = np.zeros(failed.shape) if withdrawn is None else self._by_stage(withdrawn, len(plan))
        left = np.array([size for _, size in self.sizes]) - failed.sum(axis=0) - table[:-1].sum(axis=0)
        for (line, size), rest in zip(self.sizes, left, strict=True):
            if rest < 0:
                raise LifezooError(
                    f"Line {line} has {plural(size, 'unit')}, but {size - rest:g} failed or were withdrawn."
                )
        stated = table[-1].copy()
        table[-1] = left
        for stage in np.flatnonzero(table.sum(axis=1) != plan):
            raise LifezooError(
                f"At failure {stage + 1} the plan withdraws {plural(plan[stage], 'unit')}, but withdrawn has "
                f"{table[stage].sum():g}."
            )
        if stated.any() and (stated != left).any():
            still = ", ".join(f"{rest:g} of {line}" for line, rest in zip(self.lines, left, strict=True))
            raise LifezooError(f"The last stage of withdrawn does not match the units that still ran: {still}.")
        return table

    def _by_stage(self, withdrawn: Any, stages: int) -> Array:
        def by_line(counts: Any, absent: object) -> list[Any]:
            named = {validation.choice("group", validation.label(k), self.lines): v for k, v in counts.items()}
            return [named.get(line, absent) for line in self.lines]

        try:
            if hasattr(withdrawn, "items"):
                table = np.array(by_line(withdrawn, [0] * stages), dtype=float).T
            else:
                table = np.array(
                    [by_line(row, 0) if isinstance(row, Mapping) else row for row in withdrawn], dtype=float
                )
        except LifezooError:
            raise
        except (TypeError, ValueError):
            table = np.zeros(0)
        if table.shape != (stages, len(self.lines)):
            raise LifezooError(f"withdrawn needs the counts by line at each of the {stages} failures; {{}} is none.")
        return np.array(validation.counts("withdrawn", table.ravel())).reshape(table.shape)

    def run(self, p: Values, rng: np.random.Generator) -> Sample:
        return self.run_under(p, {}, rng)

    def run_under(self, p: Values, conditions: Conditions, rng: np.random.Generator) -> Sample:
        lives = np.concatenate(
            [
                times_at(
                    p.under({**conditions, "group": line}), rng.standard_exponential(simulated(size)), endless=True
                )
                for line, size in self.sizes
            ]
        )
        line_of = np.repeat(np.arange(len(self.sizes)), [size for _, size in self.sizes])
        running, failed = np.ones(len(lives), bool), []
        by_life, by_lot = (
            (unit for unit in order if running[unit]) for order in (np.argsort(lives), rng.permutation(len(lives)))
        )
        table = np.zeros((len(self.removals()), len(self.sizes)))
        for stage, count in enumerate(self.removals()):
            failed.append(next(by_life))
            running[failed[-1]] = False
            for _ in range(count):
                running[unit := next(by_lot)] = False
                table[stage, line_of[unit]] += 1
        if lives[failed[-1]] == np.inf:
            raise LifezooError("This experiment waits for a failure that never comes, since some units cannot fail.")
        return self.observe(lives[failed], np.array(self.lines)[line_of[failed]], table)

    def future(self, k: int) -> Position:
        raise LifezooError(
            "A fit predicts for one line at a time: "
            f'fit.at(group="{self.lines[0]}").predict(lz.Future(lz.Complete(n), k)).'
        )


@dataclass(frozen=True, repr=False)
class JointTypeII(Joint):
    """Lines such as `sizes={"A": 10, "B": 12}` run together until failure r of them all.

    Parameters
    ----------
    sizes : dict
        The number of units of each line, by name.
    r : int
        The failure at which the test is planned to end.

    Examples
    --------
    >>> lz.JointTypeII({"A": 4, "B": 5}, r=3).observe([3.1, 4.5, 7.2], ["A", "B", "A"]).tally
    '3 failures, 6 suspensions'
    """

    r: int

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set(r=failure_number(self.r, self.n))

    def removals(self) -> tuple[int, ...]:
        return (0,) * (simulated(self.r) - 1) + (self.n - self.r,)


@dataclass(frozen=True, repr=False)
class JointProgressive(Joint):
    """Lines run together. At failure i of them all, `removed[i]` survivors are withdrawn, of any line, at random.

    Parameters
    ----------
    sizes : dict
        The number of units of each line, by name.
    removed : list of int
        The number of survivors to withdraw at each failure, in order.

    Examples
    --------
    >>> plan = lz.JointProgressive({"A": 4, "B": 5}, removed=[2, 1, 3])
    >>> plan.observe([3.1, 4.5, 7.2], ["A", "B", "A"], withdrawn=[{"A": 1, "B": 1}, {"B": 1}, {}]).tally
    '3 failures, 6 suspensions'
    """

    removed: Sequence[int]

    def __post_init__(self) -> None:
        super().__post_init__()
        plan = Progressive(tuple(validation.counts("removed", self.removed)))
        if plan.n != self.n:
            raise LifezooError(f"removed accounts for {plan.n} units, failures included, but the lines have {self.n}.")
        self._set(removed=plan.removed)

    def removals(self) -> tuple[int, ...]:
        return tuple(self.removed)


@dataclass(frozen=True, repr=False)
class OneLine(LifeData):
    """One line of a joint test. Its stages keep the numbers that they have in the whole test."""

    def __repr__(self) -> str:
        return "one line of a joint test"

    def next_value(self, sample: Sample, k: int) -> Position:
        return Scheme.next_value(self, sample, k)


def as_line(rows: Sample, whole: Sample) -> Sample:
    """The `rows` of one line, with the stages of the `whole` joint sample."""
    assert isinstance(whole.scheme, Joint)
    line = whole.scheme.lines.index(np.asarray(rows.covariates["group"])[0])
    scheme: Scheme = OneLine()
    return replace(rows, scheme=scheme, stages=(whole.stages[0], whole.data["withdrawn"][:, line]))
