"""Checks that a user's family is a distribution, and that its formulas agree with each other."""

from collections.abc import Iterator

import numpy as np

from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.numerics.arrays import NUMPY, Array, quiet
from lifezoo.models.tree.family import LEVELS, SLOPES, Family
from lifezoo.models.tree.values import Values

_LOG_TIMES = np.sinh(np.linspace(-7.2, 7.21, 500))  # from e^−670 to e^676
_STEP = 1e-5


def check_contract(family: Family) -> None:
    """Refuse a family that fails at all trial values. One that is meant for a part of them is checked at its fit."""
    if not family.own_formulas & set(LEVELS):
        raise LifezooError(f"The family {family!r} must define one of: {', '.join(LEVELS)}.")
    if not family.parameters or isinstance(family.parameters, str):
        raise LifezooError(f'The family {family!r} must name its parameters: parameters = ("shape", "scale").')
    for name in family.names:
        if name.startswith(("log_", "_")) or name in dir(Values(family, {})) or not name.isidentifier():
            raise LifezooError(f"The family {family!r} cannot call a parameter {name!r}. Rename it.")
    if not family.built_in:
        check_trial_values(family)


def check_trial_values(family: Family) -> None:
    if all(_fault(p, positions_across(p), ends=True) for p in family.trial_values()):
        require_distribution(p := family.trial_values()[1], positions_across(p), ends=True)


def positions_across(p: Values) -> Array:
    """Increasing positions that span the whole axis, and lie closest where a law at usual values does."""
    if not p.family.axis.signed:
        return _LOG_TIMES
    centre, width = p.family.frame(NUMPY, p)
    return centre + width * np.sinh(_LOG_TIMES / 2)


def require_distribution(p: Values, log_times: Array, ends: bool = False) -> None:
    """Refuse a user's family that fails at one set of values and these increasing log times."""
    if fault := _fault(p, log_times, ends):
        values = ", ".join(f"{name} = {float(p[name]):.4g}" for name in p.logs)
        raise LifezooError(
            f"The family {p.family!r} is not a distribution: with {values}, {fault}. Check its formulas."
        )


@quiet
def _fault(p: Values, log_times: Array, ends: bool) -> str | None:
    return next(_faults(p, log_times, ends), None)


def _cdf(name: str, log_times: Array, p: Values) -> Array:
    """F from one of the formulas for the level."""
    value = getattr(p.family, name)(NUMPY, log_times, p) + 0 * log_times
    log_tail = -np.exp(value) if "cum" in name else value
    return -np.expm1(log_tail) if name in ("log_cumhaz", "log_sf") else np.exp(log_tail)


def _faults(p: Values, log_times: Array, ends: bool) -> Iterator[str]:
    family, x = p.family, p.family.axis.value(log_times)
    stretch = np.exp(family.axis.log_slope(log_times))
    step = _STEP * family.frame(NUMPY, p)[1] if family.axis.signed else _STEP
    level, *others = (name for name in LEVELS if name in family.own_formulas)
    cdf = _cdf(level, log_times, p)

    def worst(wrong: Array) -> Array:
        """The place nearest to the middle of the distribution, or else to x = 1."""
        distance = np.abs(np.nan_to_num(cdf) - 0.5).clip(0, 0.5) + 1e-3 * np.abs(log_times)
        return np.flatnonzero(wrong)[np.argsort(distance[wrong])[:1]]

    for i in worst((cdf < -1e-9) | (cdf > 1 + 1e-9)):
        yield f"{level} makes F({x[i]:.4g}) = {cdf[i]:.4g}, outside 0 to 1"
    for i in worst(np.append(np.diff(cdf) < -1e-7, False)):
        yield f"F falls from {cdf[i]:.4g} at x = {x[i]:.4g} to {cdf[i + 1]:.4g} at x = {x[i + 1]:.4g}"
    if np.isnan(cdf).all() or np.nanmax(cdf) - np.nanmin(cdf) < 1e-9:
        yield "F is not a number" if np.isnan(cdf).all() else f"F is {np.nanmax(cdf):.4g} at every x"
    # Far out, a formula may overflow to NaN: then the last value that it gives must have levelled off.
    known = np.flatnonzero(~np.isnan(cdf))
    for side, limit in ((known[:8], 0), (known[:-9:-1], 1)) if ends and len(known) > 16 else ():
        if abs(cdf[side[0]] - limit) > 1e-3 and np.ptp(cdf[side]) < 1e-6:
            yield f"F({x[side[0]]:.4g}) is {cdf[side[0]]:.4g}, where it should {('start at 0', 'reach 1')[limit]}"
    for name in others:
        for i in worst(np.abs((other := _cdf(name, log_times, p)) - cdf) > 1e-6):
            yield f"F({x[i]:.4g}) is {cdf[i]:.4g} by {level}, but {other[i]:.4g} by {name}"
    below, above = (_cdf(level, log_times + shift, p) for shift in (-step, step))
    slope = (above - below) / (2 * step) / stretch
    # A kink, as in a piecewise hazard, has no one slope.
    usable = (cdf > 1e-4) & (cdf < 1 - 1e-4) & (np.abs(above + below - 2 * cdf) < 1e-3 * (above - below) + 1e-14)
    for name in [name for name in SLOPES if name in family.own_formulas] or [family.native_density]:
        tail = {"log_hazard": 1 - cdf, "log_revhaz": cdf}.get(name, 1)
        density = np.exp(getattr(family, name)(NUMPY, log_times, p)) * tail + 0 * x
        for i in worst(usable & ~(np.abs(density - slope) <= 1e-3 * slope + 1e-12 / (step * stretch))):
            yield (
                f"{name} gives the density {density[i]:.4g} at x = {x[i]:.4g}, but {level} has the slope {slope[i]:.4g}"
            )
    for name in (name for name in ("cumhaz", "cumrev") if f"invert_{name}" in family.own_formulas):
        back = getattr(family, f"invert_{name}")(NUMPY, getattr(family, f"log_{name}")(NUMPY, log_times, p), p)
        for i in worst(usable & (np.abs(_cdf(level, back, p) - cdf) > 1e-5)):
            yield f"invert_{name} gives x = {family.axis.value(back[i]):.4g} for the level at x = {x[i]:.4g}"
