"""Competing causes of failure."""

from collections.abc import Iterable, Mapping
from functools import reduce

import numpy as np

from lifezoo.models.builders.composite import Composite
from lifezoo.models.numerics.arrays import NUMPY, Array, Ops, Tensor, quiet
from lifezoo.models.numerics.uniform_averages import uniform_average
from lifezoo.models.tree import FamilyLike, Values


class Competing(Composite):
    """A unit fails at the first of several independent causes, so S is the product of theirs.

    Parameters
    ----------
    parts : dict
        The family of each cause, by name. A cause's parameters carry its name.
    shared : list of str
        Parameters that have one value for all causes.

    Examples
    --------
    >>> lz.Competing({"surge": lz.Weibull, "wearout": lz.Weibull}, shared=["shape"]).parameters
    ('shape', 'surge_scale', 'wearout_scale')
    """

    noun = "cause"

    def __init__(self, parts: Mapping[str, FamilyLike], shared: Iterable[str] | str = ()) -> None:
        super().__init__(parts, shared)
        self.cause_names = tuple(self.parts)
        self.single_peaked = all(part.single_peaked for part in self.parts.values())

    def log_cumhaz(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        return reduce(xp.log_sum, (q.family.log_cumhaz(xp, log_x, q) for q in self.split(p)))

    def log_sf(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        return sum(q.family.log_sf(xp, log_x, q) for q in self.split(p))

    def log_hazard(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        return reduce(xp.log_sum, (q.family.log_hazard(xp, log_x, q) for q in self.split(p)))

    def first_guess(self, u: Array, p: Values) -> Array:
        return np.clip(reduce(np.fmin, (q.family.invert_cumhaz(NUMPY, u, q) for q in self.split(p))), -700, 700)

    def log_cause_hazard(self, cause: str, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        return self.parts[cause].log_hazard(xp, log_x, self.child_values(cause, p))

    def cause_of(self, path: tuple[str, ...]) -> str | None:
        return path[0] if path else None

    def one_cause(self, cause: str, p: Values) -> Values:
        return self.child_values(cause, p)

    @quiet
    def log_incidence(self, cause: str, log_t: float, p: Values, moment: int = 0) -> Array:
        """log P(fails by t, from this cause): the others' survival, averaged over this cause's own time.

        With `moment=1`, each failure counts with its time.
        """
        flat = self.flatten(p)
        own = self.child_values(cause, flat)
        # Beyond the time at which the others leave e^−40 alive, nothing is added.
        ends = (q.family.invert_cumhaz(NUMPY, np.log(40.0), q) for q in self.split(flat))
        log_end = np.minimum(reduce(np.fmin, ends), min(log_t, 700))
        reached = own.family.log_cdf(NUMPY, log_end, own)

        def others_alive(logit: Array, rows: Array) -> Array:
            here, one = flat.take(rows), own.take(rows)
            log_x = one.family.inverse_log_cdf(NUMPY, np.minimum(reached[rows] - NUMPY.softplus(-logit), -1e-300), one)
            others = (self.child_values(label, here) for label in self.parts if label != cause)
            alive = sum(q.family.log_sf(NUMPY, log_x, q) for q in others)
            return np.nan_to_num(np.exp(alive + log_x - typical[rows] if moment else alive))

        typical = self.first_guess(np.zeros(()), flat) if moment else 0 * reached
        return (reached + typical + np.log(uniform_average(others_alive, len(reached)))).reshape(self.value_shape(p))

    @quiet
    def log_mean(self, p: Values) -> Array:
        mean = reduce(np.logaddexp, (self.log_incidence(cause, np.inf, p, 1) for cause in self.parts))
        # The mean is finite if x·S(x) falls to nothing.
        far = self.first_guess(np.array(np.log(30.0)), p)
        return np.where(far + self.log_sf(NUMPY, far, p) > mean - 9, np.inf, mean)

    def law_lines(self, used: Iterable[str]) -> list[str]:
        product = r"\,".join(f"S_{{<{label}>}}(x)" for label in self.parts)
        return [f"S(x) &= {product}", *self.part_laws(used)]
