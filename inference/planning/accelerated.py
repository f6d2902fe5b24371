"""The stresses of an accelerated test, and the units at each (Meeker and Escobar 1998, chapter 20)."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from lifezoo.inference.planning.information import Yield, until
from lifezoo.inference.planning.plans import planning_values, plans, scorer, under_use
from lifezoo.inference.quantities import Percentile, QuantityLike
from lifezoo.models.basics import validation
from lifezoo.models.basics.errors import LifezooError, warn
from lifezoo.models.numerics.arrays import Array, quiet
from lifezoo.models.regression.parameter_map import as_map
from lifezoo.models.samples.conditions import Condition
from lifezoo.models.schemes import Scheme, TypeI, combine
from lifezoo.models.tree import FamilyLike

if TYPE_CHECKING:
    import pandas as pd

_IN_THE_MIDDLE = 0.2
"""The share of the units at the middle level of a compromise."""


@quiet
def accelerated_plans(
    family: FamilyLike,
    truth: Mapping[str, object],
    *,
    formula: str | Sequence[str],
    at: Mapping[str, Condition],
    highest: Mapping[str, float],
    n: int,
    stop: float,
    criterion: QuantityLike | None = None,
    seed: validation.Seed = 0,
) -> "pd.DataFrame":
    """The best plan with two levels of stress, and a compromise with three, which can check the law.

    The compromise has a fifth of its units halfway between its other two levels.

    Parameters
    ----------
    family : family
        Such as `lz.Weibull`.
    truth : dict
        A planning value or a proper prior for each parameter and coefficient.
    formula : str
        Such as "scale ~ arrhenius(celsius)".
    at : dict
        The condition of use.
    highest : dict
        The highest stress at which the formula holds. Several stresses rise together, from the use to there.
    n : int
        The number of units.
    stop : float
        The time at which the test ends.
    criterion : quantity, optional
        The variance of its log, under the condition of use, is made least. By default it is the B10 life.
    seed : int, optional
        For the draws from any priors.

    Returns
    -------
    pandas.DataFrame
        As from `lz.plans`, with the expected failures at each level and the precision in words.

    Examples
    --------
    >>> truth = {"shape": 2, "scale_Intercept": -13, "scale_arrhenius(celsius)": 0.63}
    >>> limits = {"at": {"celsius": 10}, "highest": {"celsius": 80}, "n": 100, "stop": 5000}
    >>> lz.accelerated_plans(lz.Weibull, truth, formula="scale ~ arrhenius(celsius)", **limits)["plan"].tolist()
    ['two levels', 'three levels']
    """
    n, stop = validation.whole("n", n, least=3, most=10**6), validation.number("stop", stop, above=0)
    if not isinstance(at, Mapping) or not isinstance(highest, Mapping) or not highest or set(highest) - set(at):
        raise LifezooError(
            'at= and highest= are dicts that name the stress, such as {"celsius": 10} and {"celsius": 80}.'
        )
    ends = {name: (validation.number(name, at[name]), validation.number(name, top)) for name, top in highest.items()}
    if all(use == top for use, top in ends.values()):
        raise LifezooError("highest= is the condition of use, so there is nothing to accelerate. Use lz.plans.")

    def level(share: float) -> dict[str, Condition]:
        """This far from the use to the highest stress, rounded to a thousandth of the way or so."""
        digits = {name: 2 - int(np.floor(np.log10(abs(top - use) or 1))) for name, (use, top) in ends.items()}
        return {
            **at,
            **{
                name: round(use + share * (top - use), digits[name]) if share < 1 else top
                for name, (use, top) in ends.items()
            },
        }

    mapping = as_map(family, formula, [(level(0), 1), (level(1), 1)], truth)
    if mapping.effects or not mapping.family.is_plain:
        raise LifezooError("accelerated_plans takes a single law with no random effect. List schemes= in lz.plans.")
    criterion, stream = (
        Percentile(10) if criterion is None else criterion,
        int(validation.generator(seed).integers(2**32)),
    )
    p = planning_values(mapping, truth, 40, np.random.default_rng(stream))
    score, sign = scorer(p, under_use(mapping, criterion, at)), -1 if criterion == "D" else 1
    top = until(p, level(1), stop)

    def allocated(share: float, middle: int) -> tuple[float, float, int]:
        """The best criterion with the lowest level there, that level, and the units at it."""
        lows = np.unique(np.linspace(1, n - middle - 1, 120).round())
        rest: Array = middle * until(p, level((1 + share) / 2), stop).information if middle else np.zeros(1)
        counts = lows[:, None, None, None]
        information = counts * until(p, level(share), stop).information + rest + (n - middle - counts) * top.information
        scores = sign * score(Yield(information, np.full(len(lows), stop), lows))
        return float(scores.min()), share, int(lows[np.argmin(scores)])

    found: list[Scheme] = []
    for middle in (0, max(round(_IN_THE_MIDDLE * n), 1)):
        near = min(allocated(share, middle) for share in np.arange(0, 0.96, 0.05).tolist())[1]
        _, share, low = min(
            allocated(share, middle) for share in np.clip(near + np.linspace(-0.04, 0.04, 11), 0, 0.99).tolist()
        )
        levels = ((low, share), (middle, (1 + share) / 2), (n - low - middle, 1.0))
        found.append(combine(*(TypeI(count, stop).at(**level(place)) for count, place in levels if count)))
    if n * top.failures[0] < 5:
        warn(f"Even at the highest stress only {n * top.failures[0]:.1f} of the {n} units would fail. Test for longer.")
    table = plans(family, truth, schemes=found, criterion=criterion, formula=formula, at=at, seed=stream)
    return table.assign(plan=["two levels" if scheme == found[0] else "three levels" for scheme in table["scheme"]])
