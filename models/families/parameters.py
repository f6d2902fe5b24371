"""Parameter values as formulas see them."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from lifezoo.models.numerics.arrays import NUMPY, Ops, Tensor

if TYPE_CHECKING:
    from lifezoo.models.families.base import Family


class Parameters:
    """Values of a family's parameters: `p.shape`, `p.log_shape`, and any alias such as `p.rate`.

    Logs are what is stored (a real parameter stands for its own log). With two failures a posterior
    reaches shapes at which the scale is e^2000, and only its log can be held.
    """

    def __init__(
        self, family: Family, logs: Mapping[str, Tensor], exact: Mapping[str, Tensor] | None = None, xp: Ops = NUMPY
    ) -> None:
        self.family, self.xp = family, xp
        self.logs = dict(logs)
        self.exact = dict(exact or {})  # known and discrete values, which exp(log(x)) would blur
        self._derived: dict[str, Tensor] = {}

    @classmethod
    def from_values(cls, family: Family, values: Mapping[str, Tensor], xp: Ops = NUMPY) -> Parameters:
        logs = {name: value if name in family.real else xp.log(value) for name, value in values.items()}
        return cls(family, logs, values, xp)

    def log(self, name: str) -> Tensor:
        if name in self.logs:
            return self.logs[name]
        if name in self.family.fixed:
            return float(np.log(self.family.fixed[name]))
        if (key := "log " + name) not in self._derived:
            partner = self.family.partner(name)
            if partner is None or partner not in self.logs:
                raise AttributeError(f"{self.family!r} has no parameter {name!r}")
            power, other = self.family.alias_power(self), self.logs[partner]
            self._derived[key] = other * power if name == self.family.alias else other / power
        return self._derived[key]

    def __getitem__(self, name: str) -> Tensor:
        if name in self.exact:
            return self.exact[name]
        if name in self.family.fixed:
            return self.family.fixed[name]
        if name not in self._derived:
            self._derived[name] = self.log(name) if name in self.family.real else self.xp.exp(self.log(name))
        return self._derived[name]

    def __getattr__(self, name: str) -> Tensor:
        if name.startswith("_") or "logs" not in self.__dict__:
            raise AttributeError(name)
        return self.log(name[4:]) if name.startswith("log_") else self[name]

    def __reduce__(self) -> tuple[Any, ...]:
        return Parameters, (self.family, self.logs, self.exact)

    def map(self, function: Callable[[Tensor], Tensor]) -> Parameters:
        """The same parameters with every array indexed or reshaped by `function`."""
        logs, exact = ({name: function(v) for name, v in part.items()} for part in (self.logs, self.exact))
        return Parameters(self.family, logs, exact, self.xp)

    def take(self, index: Any) -> Parameters:
        return self.map(lambda values: values[index])

    def with_log(self, name: str, log: Tensor) -> Parameters:
        """A copy in which `name` has this log, in place of what it or its alias had."""
        gone = (name, self.family.partner(name))
        logs, exact = ({k: v for k, v in part.items() if k not in gone} for part in (self.logs, self.exact))
        return Parameters(self.family, logs | {name: log}, exact, self.xp)
