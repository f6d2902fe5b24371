"""Censoring plans, ranked by the precision or the duration that they promise."""

import itertools
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from lifezoo.inference.decisions.losses import several
from lifezoo.inference.planning.information import STEP, Ranks, Yield, moved, simulated, unit_of, until
from lifezoo.inference.quantities import OfLife, QuantityLike, as_quantity
from lifezoo.models.basics import validation
from lifezoo.models.basics.errors import LifezooError, warn
from lifezoo.models.joint_priors.completion import completed, improper
from lifezoo.models.joint_priors.draws import draw_prior
from lifezoo.models.numerics.arrays import NUMPY, Array, quiet
from lifezoo.models.regression.parameter_map import ParameterMap, as_map
from lifezoo.models.samples.conditions import Condition, shown
from lifezoo.models.schemes import Progressive, Scheme, TypeI
from lifezoo.models.schemes.base import AtConditions
from lifezoo.models.schemes.unplanned import Combined
from lifezoo.models.tree import FamilyLike, Role, Values

if TYPE_CHECKING:
    import pandas as pd

ALL_UP_TO = 20_000
_NAMED = ("D", "A", "duration")


@quiet
def plans(
    family: FamilyLike,
    values: Mapping[str, object],
    n: int | Iterable[Scheme] | None = None,
    m: int | None = None,
    criterion: QuantityLike = "D",
    *,
    schemes: Iterable[Scheme] | None = None,
    seed: validation.Seed = 0,
    formula: str | Sequence[str] | None = None,
    at: Mapping[str, Condition] | None = None,
) -> "pd.DataFrame":
    """Progressive plans with m failures among n units, or any listed `schemes`, best first.

    Parameters
    ----------
    family : Family or str
        A family, such as `lz.Weibull`, or its name.
    values : dict
        The planning values of the parameters, or priors to average over.
    n, m : int, optional
        The numbers of units and of failures.
    criterion : {"D", "A", "duration"} or quantity
        The determinant of the expected information; the trace of its inverse; the expected length of the test; or the
        large-sample variance of the log of a quantity.
    schemes : list, optional
        Schemes to compare, in place of `n` and `m`.
    seed : int, optional
        For whatever must be simulated.
    formula : str, optional
        For `schemes` that run under several conditions. The values are then those of its coefficients.
    at : dict, optional
        The condition of use, under which the criterion is taken.

    Returns
    -------
    DataFrame
        Each row has the `scheme`, the `criterion`, the expected `duration` and `failures`, and whether these were
        `simulated`. Beyond 20,000 plans, the rows are those that a local search met.

    Examples
    --------
    >>> lz.plans(lz.Weibull, {"shape": 1, "scale": 1}, n=10, m=5)["scheme"].iloc[0]
    Progressive([0, 5, 0, 0, 0])
    """
    import pandas as pd

    mapping, rng = as_map(family), validation.generator(seed)
    if schemes is None and isinstance(n, Iterable | Scheme):
        schemes, n = several(n), None
    if (schemes is None) == (n is None) or (n is None) != (m is None):
        raise LifezooError("Give n= units and m= failures, or a list of schemes=.")
    if schemes is not None:
        schemes = [_checked(scheme) for scheme in several(schemes)]
    mapping = _with_formula(mapping, formula, schemes, at, values)
    criterion = under_use(mapping, criterion, at)
    p = planning_values(mapping, values, 200 if schemes is None else 40, rng)
    score, sign = scorer(p, criterion), -1 if criterion == "D" else 1
    if schemes is not None:
        listed = several(schemes)
        yields, exact = zip(*(_of_scheme(scheme, p, rng) for scheme in listed), strict=True) if listed else ((), ())
        if not yields:
            raise LifezooError("schemes is empty.")
    else:
        n, m = validation.whole("n", n, most=1000), validation.whole("m", m)
        if m > n:
            raise LifezooError(f"m={m} failures cannot be seen among n={n} units.")
        _require_all_fail(p)
        ranks = Ranks(p, n)
        removals = (
            _all(n, m) if math.comb(n - 1, m - 1) <= ALL_UP_TO else _searched(n, m, lambda r: sign * score(ranks.of(r)))
        )
        listed, exact = [Progressive(tuple(row)) for row in removals], (True,) * len(removals)
        yields = tuple(map(ranks.of, np.array_split(removals, len(removals) // 2000 + 1)))
    columns = {
        "criterion": map(score, yields),
        "duration": (y.duration for y in yields),
        "failures": (y.failures for y in yields),
    }
    frame = pd.DataFrame({"scheme": listed} | {name: np.concatenate(list(parts)) for name, parts in columns.items()})
    frame["simulated"] = ~np.array(exact)
    if mapping.formulas:
        frame["failures by level"] = [_by_level(scheme, p, rng) for scheme in listed]
        if criterion not in _NAMED:
            frame["precision"] = [_in_words(p, criterion, variance) for variance in frame["criterion"]]
    return frame.sort_values("criterion", ascending=sign > 0, kind="stable", ignore_index=True)


def planning_values(family: ParameterMap, values: Mapping[str, object], draws: int, rng: np.random.Generator) -> Values:
    if not isinstance(values, Mapping):
        raise LifezooError('The planning values are a dict, such as {"shape": 1, "scale": 1}.')
    ends = [end.parameter for node in family.family.walk() for end in node.family.end_limits if not end.loose]
    if starts := [*family.with_role(Role.START), *ends]:
        raise LifezooError(
            f"The support of {family!r} moves with {starts[0]}, so it has no expected information. Use lz.study."
        )
    numbers = {name: float(value) for name, value in values.items() if validation.is_number(value)}
    if len(numbers) == len(values):
        return family.at(numbers).map(np.atleast_1d)
    priors = completed(family, None, values)
    if lacking := [*improper(priors), *(name for name in priors if name not in values)]:
        raise LifezooError(f"To average over priors, {lacking[0]} needs a value or a proper prior.")
    return draw_prior(family, priors, draws, rng)


def _require_all_fail(p: Values) -> None:
    if (p.family.log_sf(NUMPY, np.array(p.family.axis.far), p) > -40).any():
        raise LifezooError(
            "Some units cannot fail, so a progressive test may never end. List schemes= that a clock ends."
        )


def _checked(scheme: object) -> Scheme:
    if not isinstance(scheme, Scheme):
        raise LifezooError(f"schemes must hold schemes such as lz.TypeI(20, 3), not {validation.shown(scheme)}.")
    scheme.require_size()
    return scheme


def _with_formula(
    mapping: ParameterMap, formula: object, schemes: Iterable[Scheme] | None, at: object, values: object
) -> ParameterMap:
    groups = [(given, 1) for scheme in schemes or () for given in scheme.planned()]
    if formula is None and not mapping.formulas:
        if at is not None:
            raise LifezooError("at= is the condition of use, and needs a formula=.")
        if names := list(dict.fromkeys(name for given, _ in groups for name in given)):
            warn(f'The stresses are ignored, since there is no formula. Pass one such as formula="scale ~ {names[0]}".')
        return mapping
    if not groups:
        raise LifezooError("With a formula, list the schemes= with their conditions, or use lz.accelerated_plans.")
    mapping = as_map(mapping, formula, groups, values)
    if mapping.effects:
        raise LifezooError("The information of a plan is not worked out under random effects. Use lz.study.")
    return mapping


def under_use(mapping: ParameterMap, criterion: Any, at: Mapping[str, Condition] | None) -> Any:
    """A criterion that is a feature of life is taken under the condition of use."""
    if not (mapping.formulas and isinstance(criterion, OfLife)):
        return criterion
    if missing := [name for name in mapping.covariates if name not in (at or ())]:
        raise LifezooError(
            f'{criterion!r} depends on {missing[0]}. Give the condition of use: at={{"{missing[0]}": …}}.'
        )
    return criterion.at(**(at or {}))


def _levels(scheme: Any) -> list[Scheme]:
    """The independent parts of a plan."""
    return [part for each in scheme.schemes for part in _levels(each)] if isinstance(scheme, Combined) else [scheme]


def _of_scheme(scheme: Scheme, p: Values, rng: np.random.Generator) -> tuple[Yield, bool]:
    """Also whether it is exact."""
    each = [_exactly(part, p) for part in _levels(scheme)]
    found = [one for one in each if one is not None]
    if len(found) < len(each):
        return simulated(scheme, p, 4000 // p.owner.value_shape(p)[0], rng), False
    information, durations, failures = zip(*found, strict=True)
    return Yield(np.sum(information, axis=0), np.max(durations, axis=0), np.sum(failures, axis=0)), True


def _exactly(scheme: Scheme, p: Values) -> Yield | None:
    mapping, conditions = as_map(p.owner), scheme.planned()[0]
    inner = scheme.scheme if isinstance(scheme, AtConditions) else scheme
    if not mapping.family.is_plain or mapping.levels > 1:
        return None
    if mapping.formulas and isinstance(inner, TypeI):  # its duration is taken to be the whole of the time allowed
        one = until(p, conditions, inner.stop)
        return one._replace(information=inner.n * one.information, failures=inner.n * one.failures)
    removed = inner.fixed_removals
    return (
        Ranks(p, n, conditions).of(np.array([removed]))
        if removed and (n := len(removed) + sum(removed)) <= 1000
        else None
    )


def _by_level(scheme: Scheme, p: Values, rng: np.random.Generator) -> str:
    """The expected failures of each part."""

    def failures(part: Scheme) -> float:
        return float(
            (_exactly(part, p) or simulated(part, p, max(200 // p.owner.value_shape(p)[0], 5), rng)).failures[0]
        )

    def level(part: Scheme) -> str:
        return shown({name: value for name, value in part.planned()[0].items() if not isinstance(value, np.ndarray)})

    return "; ".join(f"{failures(part):.1f} at {level(part)}" for part in _levels(scheme))


def _in_words(p: Values, criterion: Any, variance: float) -> str:
    quantity, margin = as_quantity(criterion, p.owner), 1.96 * np.sqrt(variance)
    if not np.isfinite(variance):
        return f"It cannot estimate {quantity!r}."
    signed = p.owner.axis.signed and quantity.bounds[0] < 0
    width = f"± {margin:.3g}" if signed else f"a factor of {np.exp(margin):.3g} either way"
    return f"The 95% interval of {quantity!r} will span about {width}."


def scorer(p: Values, criterion: QuantityLike) -> Callable[[Yield], Array]:
    """Over priors, variances are averaged, and so is the log of the determinant."""
    size = len(p.logs)
    slopes = np.column_stack(
        [
            np.ones_like(logs) * unit_of(p, name) if p.owner.is_real(name) else np.exp(logs)
            for name, logs in p.logs.items()
        ]
    )
    if criterion == "duration":
        return lambda found: found.duration
    if criterion == "D":
        return lambda found: np.exp(
            (np.log(np.maximum(np.linalg.det(found.information), 0)) - 2 * np.log(slopes).sum(axis=1)).mean(axis=1)
        )
    directions = slopes[:, None] * np.eye(size)
    if criterion != "A":
        if isinstance(criterion, str):
            validation.choice("criterion", criterion, (*_NAMED, *p.owner.names))
        quantity, around = as_quantity(criterion, p.owner), moved(p, STEP * np.vstack([np.eye(size), -np.eye(size)]))
        links = quantity.link(around.map(np.ravel))
        signed = p.owner.axis.signed and quantity.bounds[0] < 0  # then it has no log, and its own variance counts
        up, down = np.split((links if signed else quantity.log_size(links)).reshape(-1, 2 * size), 2, axis=1)
        directions = ((up - down) / (2 * STEP))[:, :, None]
        if not np.isfinite(directions).all():
            raise LifezooError(f"The log of {quantity!r} is not finite at the planning values. Use a percentile.")

    def variance(found: Yield) -> Array:
        sizes, axes = np.linalg.eigh(found.information)
        along = ((axes.swapaxes(-1, -2) @ directions) ** 2).sum(axis=-1)
        return np.where(sizes > 1e-10 * sizes[..., -1:], along / sizes, np.inf).sum(axis=-1).mean(axis=1)

    return variance


def _all(n: int, m: int) -> Array:
    cuts = np.array([(0, *inner, n) for inner in itertools.combinations(range(1, n), m - 1)])
    return np.diff(cuts, axis=1) - 1


def _searched(n: int, m: int, cost: Callable[[Array], Array]) -> Array:
    """From the best plan that withdraws at one failure only, move blocks of units between stages while that gains."""
    seen: dict[tuple[int, ...], float] = {}
    trials, best = (n - m) * np.eye(m, dtype=int), None
    while True:
        if new := [row for row in dict.fromkeys(map(tuple, trials.tolist())) if row not in seen]:
            for part in np.array_split(np.array(new), len(new) // 2000 + 1):
                seen.update(zip(map(tuple, part.tolist()), cost(part), strict=True))
        previous, best = best, min(seen, key=seen.__getitem__)
        if best == previous:
            return np.array(list(seen))
        eye = np.eye(m, dtype=int)
        blocks = (
            (i, size) for i in np.flatnonzero(best) for size in {1, (best[i] + 3) // 4, (best[i] + 1) // 2, best[i]}
        )
        trials = np.vstack([np.array(best) + size * (eye - eye[i]) for i, size in blocks])
