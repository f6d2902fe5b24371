"""A law that is known exactly, in the place of a fit."""

from typing import Any

import numpy as np

from lifezoo.inference.answers import Answers
from lifezoo.inference.core import Core
from lifezoo.inference.posterior.maximum import Maximum
from lifezoo.inference.posterior.weighted import Posterior
from lifezoo.models.model import Model
from lifezoo.models.numerics.arrays import Ops, Tensor, quiet
from lifezoo.models.schemes.subsets import NoUnits, Untested
from lifezoo.models.tree import Family, Values
from lifezoo.models.tree.axis import LINE, LOG_TIME

_METHODS = ("logcdf", "logsf", "logpdf", "ppf", "isf")


class _Given(Family):
    """A frozen SciPy distribution, or a member of a family. Its one parameter only gives arrays their shape."""

    parameters = ("known",)
    checked_when_made = True

    def __init__(self, law: Any) -> None:
        self._law, self.axis = law, LINE if law.ppf(1e-9) < 0 else LOG_TIME

    def __repr__(self) -> str:
        if (named := getattr(self._law, "dist", None)) is None:
            return repr(self._law)
        numbers = [*map("{:g}".format, self._law.args), *(f"{name}={v:g}" for name, v in self._law.kwds.items())]
        return f"{named.name}({', '.join(numbers)})"

    @property
    def key(self) -> tuple[object, ...]:
        return _Given, id(self._law)

    @quiet
    def log_cumhaz(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        x = self.axis.value(log_x)
        return xp.link(self._law.logcdf(x), self._law.logsf(x)) + p.log_known

    @quiet
    def log_pdf(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        return self._law.logpdf(self.axis.value(log_x)) + p.log_known

    @quiet
    def invert_cumhaz(self, xp: Ops, u: Tensor, p: Values) -> Tensor:
        x = np.where(u < 0, self._law.ppf(-np.expm1(-np.exp(u))), self._law.isf(np.exp(-np.exp(u))))
        return self.axis.position(x) + p.log_known

    def frame(self, xp: Ops, p: Values) -> tuple[Tensor, Tensor]:
        return self._law.ppf(0.5), self._law.ppf(0.8) - self._law.ppf(0.2)


class KnownCore(Core):
    def __init__(self, law: Any) -> None:
        family = _Given(law)
        p = family.at({"known": 1.0}).map(np.atleast_1d)
        super().__init__(
            Model(family, NoUnits(Untested(), {"span": law.ppf([0.02, 0.98])}), {"known": 1.0}),
            Posterior(p, np.zeros(1)),
        )
        self.maximum = Maximum(p, p.take(np.zeros(0, int)), 0.0)

    def from_whole(self, p: Values) -> Values:
        """Beside the values of any other fit."""
        return self.posterior.p.take(np.zeros(p.owner.value_shape(p), int))


class KnownLaw(Answers):
    pass


def as_population(given: Any) -> Any:
    """A known law as a fit with nothing uncertain. Anything else is left as it is."""
    known = all(callable(getattr(given, name, None)) for name in _METHODS) and not callable(given)
    return KnownLaw(KnownCore(given)) if known else given
