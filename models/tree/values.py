"""Whatever has parameters, and the values of those parameters."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from lifezoo.models.basics import validation
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.numerics.arrays import NUMPY, Ops, Tensor
from lifezoo.models.tree.axis import LOG_TIME, Axis
from lifezoo.models.tree.parameter import Parameter, Role

if TYPE_CHECKING:
    from lifezoo.models.tree.family import Family


class Parameterized:
    """What a family and a model's map share: a table of parameters, and the checks of their names and values."""

    parameters: tuple[str, ...] = ()
    fixed: Mapping[str, float] = {}
    """Values that make a law a special case of its base class."""
    parameter_table: Mapping[str, Parameter]
    """The record of each parameter and then of each alias, by label."""
    covariates: Sequence[str] = ()
    """Those on which the law of a unit depends. Only a regression has any."""
    axis: Axis = LOG_TIME
    """What the formulas take, and the inverses give. On the whole line it is x itself, in place of log x."""

    @property
    def is_plain(self) -> bool:
        """Whether it is one law, with no builder, no parts and no formula."""
        return False

    def _declare(self, records: Iterable[Parameter]) -> None:
        records = sorted(records, key=lambda record: record.is_alias)
        for label, count in Counter(record.label for record in records).items():
            if count > 1:
                raise LifezooError(f"{self!r} gives two parameters the same name, {label}. Rename what brings one.")
        self.parameter_table = {record.label: record for record in records}
        self.parameters = tuple(record.label for record in records if not record.is_alias)

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The labels of the parameters and of the aliases."""
        return tuple(self.parameter_table)

    def partner(self, name: str) -> str | None:
        """The alias of a scale, or the scale of an alias."""
        record = self.parameter_table.get(name)
        return record.partner if record else None

    def is_real(self, name: str) -> bool:
        record = self.parameter_table.get(name)
        return record is not None and record.domain.real

    def with_role(self, *roles: Role) -> list[str]:
        return [label for label, record in self.parameter_table.items() if record.role in roles]

    @property
    def time_scales(self) -> list[str]:
        """The parameters that change with the unit of time alone."""
        return [name for name in self.parameters if self.parameter_table[name].time_power]

    @property
    def confounded_sets(self) -> list[tuple[str, ...]]:
        """The sets of parameters of which data can determine only a product."""
        return []

    def log_from_partner(self, name: str, p: Values) -> Tensor:
        """The log of a scale from values that hold its alias, or the reverse."""
        raise NotImplementedError

    def check_names(self, names: Iterable[str], *, complete: bool = False) -> None:
        given = list(names)
        for name in given:
            if name not in self.names:
                raise LifezooError(f"{self!r} has no parameter {name!r}. Its parameters are: {', '.join(self.names)}.")
            if self.parameter_table[name].is_alias and self.partner(name) in given:
                raise LifezooError(f"{name} and {self.partner(name)} determine each other. Give only one of them.")
        missing = [name for name in self.parameters if not {name, self.partner(name)} & set(given)]
        if complete and missing:
            wanted = (f"{n} (or {self.partner(n)})" if self.partner(n) else n for n in missing)
            raise LifezooError(f"{self!r} also needs a value for {' and '.join(wanted)}.")

    def check_value(self, name: str, value: object) -> float:
        return self.parameter_table[name].domain.checked(name, value)

    def at(self, values: Mapping[str, float]) -> Values:
        """Checked values of every parameter."""
        if not isinstance(values, Mapping):
            raise LifezooError(f"Give the parameters as a dict by name, not {validation.shown(values)}.")
        self.check_names(values, complete=True)
        return Values.from_values(self, {name: np.float64(self.check_value(name, v)) for name, v in values.items()})

    def at_each(self, values: Mapping[str, Any]) -> Values:
        """The same for arrays of values that broadcast together. Their extremes are what is checked."""
        if not any(isinstance(value, list | tuple) or np.ndim(value) for value in values.values()):
            return self.at(values)
        try:
            arrays = np.broadcast_arrays(*(np.asarray(value, dtype=float) for value in values.values()))
            columns = dict(zip(values, arrays, strict=True))
            sets = {int(find(column)) for column in arrays for find in (np.argmin, np.argmax)}
        except (TypeError, ValueError):
            raise LifezooError(
                f"The parameters of {self!r} must be numbers, or arrays that broadcast together."
            ) from None
        for i in sets:
            self.at({name: column.flat[i] for name, column in columns.items()})
        return Values.from_values(self, columns)

    def under(self, conditions: Mapping[str, Any], p: Values) -> Values:
        """The population under one condition; or that of each row, if the conditions hold arrays."""
        return p

    def value_shape(self, p: Values) -> tuple[int, ...]:
        """The shape of the set of distributions that `p` describes."""
        return np.broadcast_shapes(*(np.shape(values) for values in p.logs.values()))

    def flatten(self, p: Values) -> Values:
        shape = self.value_shape(p)
        return p.map(lambda values: np.broadcast_to(values, shape).ravel())

    def log_value(self, name: str, p: Values) -> Tensor:
        """The log of what is reported as the parameter `name` (itself, if it is real)."""
        return p.log(name)


class Values:
    """Values of the parameters of a family or a model: `p.shape`, `p.log_shape`, and any alias such as `p.rate`.

    Logs are what is stored (a real parameter stands for its own log). With two failures a posterior
    reaches shapes at which the scale is e^2000, and only its log can be held.
    """

    def __init__(
        self,
        owner: Parameterized,
        logs: Mapping[str, Tensor],
        exact: Mapping[str, Tensor] | None = None,
        xp: Ops = NUMPY,
        exact_gaps: Mapping[str, tuple[Tensor, Tensor]] | None = None,
    ) -> None:
        self.owner, self.xp, self.logs = owner, xp, dict(logs)
        self.exact = dict(exact or {})
        """Known and discrete values, which exp(log(x)) would blur."""
        self.exact_gaps = dict(exact_gaps or {})
        """For a threshold: the logs of the first failure and of the gap below it, which a difference would blur."""
        self._derived_logs: dict[str, Tensor] = {}
        self._derived_values: dict[str, Tensor] = {}

    @classmethod
    def from_values(cls, owner: Parameterized, values: Mapping[str, Tensor], xp: Ops = NUMPY) -> Values:
        logs = {name: owner.parameter_table[name].domain.stored(xp, value) for name, value in values.items()}
        return cls(owner, logs, values, xp)

    @property
    def family(self) -> Family:
        """The owner, for values that describe a population. Those of a regression do so only under a condition."""
        return self.owner  # type: ignore[return-value]

    def under(self, conditions: Mapping[str, Any] | None = None) -> Values:
        """The population under these conditions, which matter only to a regression."""
        return self.owner.under(conditions or {}, self)

    def log(self, name: str) -> Tensor:
        if name in self.logs:
            return self.logs[name]
        if name in self.owner.fixed:
            return float(np.log(self.owner.fixed[name]))
        if name not in self._derived_logs:
            if self.owner.partner(name) not in self.logs:
                raise AttributeError(f"{self.owner!r} has no parameter {name!r}")
            self._derived_logs[name] = self.owner.log_from_partner(name, self)
        return self._derived_logs[name]

    def __getitem__(self, name: str) -> Tensor:
        if name in self.exact:
            return self.exact[name]
        if name in self.owner.fixed:
            return self.owner.fixed[name]
        if name not in self._derived_values:
            log = self.log(name)
            self._derived_values[name] = log if self.owner.is_real(name) else self.xp.exp(log)
        return self._derived_values[name]

    def __getattr__(self, name: str) -> Tensor:
        if name.startswith("_") or "logs" not in self.__dict__:
            raise AttributeError(name)
        return self.log(name[4:]) if name.startswith("log_") else self[name]

    def __reduce__(self) -> tuple[object, ...]:
        return Values, (self.owner, self.logs, self.exact), {"exact_gaps": self.exact_gaps}

    def map(self, function: Callable[[Tensor], Tensor]) -> Values:
        """The same parameters with every array indexed or reshaped by `function`."""
        logs, exact = ({name: function(v) for name, v in part.items()} for part in (self.logs, self.exact))
        gaps = {name: (function(first), function(gap)) for name, (first, gap) in self.exact_gaps.items()}
        return Values(self.owner, logs, exact, self.xp, gaps)

    @staticmethod
    def joined(parts: Sequence[Values]) -> Values:
        """Flat arrays of the same parameters, one after another."""
        first = parts[0]
        if len(parts) == 1:
            return first
        logs = {name: np.concatenate([p.logs[name] for p in parts]) for name in first.logs}
        exact = {name: np.concatenate([p.exact[name] for p in parts]) for name in first.exact}
        gaps = {name: tuple(np.hstack([p.exact_gaps[name] for p in parts])) for name in first.exact_gaps}
        return Values(first.owner, logs, exact, first.xp, gaps)

    def take(self, index: Any) -> Values:
        return self.map(lambda values: values[index])

    def handed_to(self, owner: Parameterized, labels: Mapping[str, str]) -> Values:
        """The values that another owner sees, and no others. `labels` leads from its labels to those here."""

        def picked(held: Mapping[str, Any]) -> dict[str, Any]:
            return {theirs: held[ours] for theirs, ours in labels.items() if ours in held} if held else {}

        return Values(owner, picked(self.logs), picked(self.exact), self.xp, picked(self.exact_gaps))

    def with_log(self, name: str, log: Tensor) -> Values:
        """A copy in which `name` has this log, in place of what it or its alias had."""
        copy = Values(self.owner, self.logs, self.exact, self.xp, self.exact_gaps)
        for held in (copy.logs, copy.exact, copy.exact_gaps):
            held.pop(name, None)
            held.pop(self.owner.partner(name) or name, None)
        copy.logs[name] = log
        return copy
