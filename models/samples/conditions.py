"""The conditions under which units ran: a stress, a group, or a stress that changes in steps."""

import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from lifezoo.models.basics import validation
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.basics.plain import Plain, literal
from lifezoo.models.numerics.arrays import Array


@dataclass(frozen=True, repr=False)
class StepStress(Plain):
    """A stress that starts at `levels[0]`, and moves to the next level at each of the times `changes`.

    Parameters
    ----------
    levels : list of float
        The stress in each period.
    changes : list of float
        The times at which it moves; one fewer than the levels.

    Examples
    --------
    >>> steps = lz.StepStress([2, 3, 4], changes=[250, 350])  # 2 until the time 250, 3 until 350, then 4
    >>> lz.TypeI(6, 400).observe([190, 305, 362]).at(volts=steps).tally
    '3 failures, 3 suspensions'
    """

    levels: tuple[float, ...]
    changes: tuple[float, ...]

    def __post_init__(self) -> None:
        levels, changes = validation.vector("levels", self.levels), validation.times("changes", self.changes)
        validation.require("levels", levels, np.isfinite(levels), "It must be finite.")
        validation.require("changes", changes, np.diff(changes, prepend=0) > 0, "They must increase strictly.")
        if len(changes) != len(levels) - 1 or len(levels) > 50:
            raise LifezooError(
                f"StepStress has {len(levels)} levels and {len(changes)} changes. Give up to 50 levels, and the "
                "time at which each level but the first begins."
            )
        self._set(levels=tuple(levels.tolist()), changes=tuple(changes.tolist()))


@dataclass(frozen=True, repr=False)
class NewGroup(Plain):
    """One group that has not been seen, for a model with random effects. All its units share one new effect.

    Examples
    --------
    >>> lots = lz.life_data([3, 5, 4, 9, 12, 8, 6, 7, 2, 4], covariates={"lot": list("AABBCCDDEE")})
    >>> fit = lz.fit(lz.Model(lz.Exponential, lots, formula="scale ~ (1 | lot)"), "auto", seed=1)
    >>> fit.at(lot=lz.NewGroup()).core.rows
    [('condition', 'lot = a new one')]
    """

    def __str__(self) -> str:
        return "a new one"


Condition: TypeAlias = float | str | StepStress | NewGroup
Conditions: TypeAlias = Mapping[str, Condition | Array]
"""By covariate: one condition for all units, or an array of numbers or of labels with one for each row."""


def is_missing(value: object) -> bool:
    return value is None or type(value).__name__ in ("NAType", "NaTType") or value != value or str(value).strip() == ""


def condition(name: str, value: object) -> Condition:
    if isinstance(value, StepStress | NewGroup):
        return value
    if np.ndim(np.asarray(value, object)) == 0 and is_missing(value):
        raise LifezooError(f"The covariate {name} has no value. Give a number or a label.")
    if isinstance(value, str | bool | np.bool_):
        return str(value)
    if not validation.is_number(value):
        raise LifezooError(
            f"{name} must be one number, one label or an lz.StepStress, not {validation.shown(value)}. For a value "
            "in each row, use covariates= in lz.life_data or lz.read."
        )
    return validation.number(name, validation.as_written(value) if isinstance(value, np.floating) else value)


def column(name: str, values: object, rows: int) -> Array:
    """A covariate with one value for each row: all numbers, or all labels."""
    array = np.asarray(values, dtype=None if hasattr(values, "dtype") else object)
    if array.shape != (rows,):
        raise LifezooError(f"The covariate {name} has {array.size} values, but needs one for each of {rows} rows.")
    if str(getattr(values, "dtype", "")) == "category":  # these are groups, even if they are numbered
        array = np.array([None if is_missing(item) else validation.label(item) for item in array], dtype=object)
    if array.dtype.kind in "iuf":
        cure = "A covariate needs a finite value in every row: give one, or remove the row."
        return validation.require(name, validation.widened(array), np.isfinite(array), cure)
    items = array.tolist()
    for row, item in enumerate(items, 1):
        if is_missing(item):
            raise LifezooError(f"{name}: row {row} has no value. Give one, or remove the row.")
        if validation.is_number(item) != validation.is_number(items[0]):
            raise LifezooError(
                f"{name}: row {row} is {item!r:.40}, but row 1 is {items[0]!r:.40}. Give only numbers, or only labels."
            )
    if validation.is_number(items[0]):
        return column(name, np.array(list(map(validation.as_written, items))), rows)
    return np.array(list(map(str, items)))


def bare_label(label: str) -> str:
    """What is left of a label without its letter case, its Unicode form, its spaces and a final full stop."""
    return "".join(unicodedata.normalize("NFKC", label).casefold().split()).rstrip(".。")


def alike(labels: Iterable[str]) -> list[list[str]]:
    """The sets of labels that are probably one, spelled in several ways."""
    found: dict[str, list[str]] = {}
    for label in dict.fromkeys(labels):
        found.setdefault(bare_label(label), []).append(label)
    return [spellings for spellings in found.values() if len(spellings) > 1]


def of_rows(conditions: Conditions, rows: Array) -> dict[str, Condition | Array]:
    return {name: value[rows] if isinstance(value, np.ndarray) else value for name, value in conditions.items()}


def shown(conditions: Mapping[str, Condition]) -> str:
    """For example `celsius = 40, design = A`."""
    return ", ".join(
        f"{name} = {value if isinstance(value, str | NewGroup) else literal(value)}"
        for name, value in conditions.items()
    )


def same(one: Condition | Array, other: Condition | Array) -> Array:
    """Whether two conditions agree, row by row if one is an array."""
    if isinstance(other, NewGroup):
        return np.array(False)
    if isinstance(one, StepStress) or isinstance(other, StepStress):
        return np.array(isinstance(one, StepStress) and isinstance(other, StepStress) and one == other)
    if (np.asarray(one).dtype.kind == "U") != (np.asarray(other).dtype.kind == "U"):
        return np.vectorize(validation.label)(one) == np.vectorize(validation.label)(other)
    return np.asarray(np.asarray(one) == other)
