"""Checks of what people pass in. Each returns the value in the form the rest of lifezoo uses."""

import math
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any, TypeAlias, TypeGuard

import numpy as np
from numpy.typing import NDArray

from lifezoo.models.basics.errors import LifezooError

MAX_VALUES = 5_000_000
"""The most values that are ever held one by one."""
MAX_COUNT = 10**12
"""The most units that one count may stand for."""

Seed: TypeAlias = int | np.random.Generator | np.random.SeedSequence | None


def is_number(value: object) -> TypeGuard[float]:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    return isinstance(value, Real) and not isinstance(value, bool)


def as_written(value: float) -> float:
    """A number in double precision. One in single precision becomes the decimal that it prints as, such as 0.1."""
    return float(str(value)) if isinstance(value, np.float32 | np.float16) else float(value)


def widened(array: NDArray[Any]) -> NDArray[np.float64]:
    """The same for an array."""
    return (array.astype(str) if array.dtype in (np.float32, np.float16) else array).astype(float)


def number(name: str, value: object, *, above: float | None = None, least: float | None = None) -> float:
    if not is_number(value) or not abs(value) < 1e308:
        raise LifezooError(f"{name} must be a finite number, not {shown(value)}.")
    if above is not None and value <= above:
        raise LifezooError(f"{name} must be above {above:g}, not {value:g}.")
    if least is not None and value < least:
        raise LifezooError(f"{name} must be at least {least:g}, not {value:g}.")
    return float(value)


def whole(name: str, value: object, *, least: int = 1, most: int = MAX_COUNT) -> int:
    if not is_number(value) or not abs(value) < math.inf or value != int(value) or value < least:
        raise LifezooError(f"{name} must be a whole number of at least {least}, not {shown(value)}.")
    if value > most:
        raise LifezooError(f"{name} is {shown(int(value))}, which is too large: the limit is {most:,}.")
    return int(value)


def product(name: str, *sizes: float, most: int, cure: str) -> None:
    """Refuse sizes that are each allowed, but together would fill the memory."""
    if math.prod(map(float, sizes)) > most:
        shown_sizes = " × ".join(f"{size:,.0f}" for size in sizes)
        raise LifezooError(f"{name} is {shown_sizes}, which is too large: the limit is {most:,}. {cure}")


def probability(name: str, value: object) -> float:
    if not is_number(value) or not 0 < value < 1:
        raise LifezooError(f"{name} must lie strictly between 0 and 1 (0.95 for 95%), not {shown(value)}.")
    return float(value)


def choice(name: str, value: object, valid: Iterable[str]) -> str:
    options = list(valid)
    if not isinstance(value, str) or value not in options:
        raise LifezooError(f"Unknown {name} {shown(value)}. Choose from: {', '.join(options)}.")
    return value


def _is_float(value: Any) -> bool:
    """Whether it can be made one, as the text "100" can."""
    try:
        float(value)
    except (TypeError, ValueError, OverflowError):
        return False
    return True


def vector(name: str, values: object) -> NDArray[np.float64]:
    """A one-dimensional copy of `values` as floats."""
    if isinstance(values, range) and abs(values.stop - values.start) > MAX_VALUES * abs(values.step):
        raise LifezooError(f"{name} is {values}, which is too large: the limit is {MAX_VALUES:,} values.")
    if values is None or isinstance(values, str | bytes | Mapping | set):
        raise LifezooError(f"{name} must be a list of numbers, not {shown(values)}.")
    if isinstance(values, Iterable) and not hasattr(values, "__len__"):
        values = list(values)
    if isinstance(values, np.ma.MaskedArray) and np.ma.is_masked(values):
        row = int(np.argmax(np.ma.getmaskarray(values))) + 1
        raise LifezooError(f"{name}: row {row} is masked. Remove it, or give it a value.")
    try:
        raw = np.asarray(values)
        if raw.dtype.kind in "mMcb":
            raise LifezooError(f"{name} holds {raw.dtype} values. Give plain numbers in one unit of time.")
        array = np.array(raw, dtype=float, ndmin=1)
    except LifezooError:
        raise
    except (TypeError, ValueError, OverflowError):
        items = list(values) if isinstance(values, Iterable) else [values]
        row, item = next(((i, v) for i, v in enumerate(items, 1) if not _is_float(v)), (1, items[0]))
        raise LifezooError(f"{name}: row {row} is {shown(item)}, which is not a usable number.") from None
    if array.ndim != 1:
        raise LifezooError(f"{name} must be a flat list of numbers, but has the shape {array.shape}.")
    if array.size > MAX_VALUES:
        raise LifezooError(f"{name} has {array.size:,} values, too many: the limit is {MAX_VALUES:,}.")
    return array


def require(name: str, array: NDArray[np.float64], good: NDArray[np.bool_], cure: str) -> NDArray[np.float64]:
    """Return `array`, or name its first row (counted from 1) that is not `good`."""
    if not np.all(good):
        row = int(np.argmin(good))
        raise LifezooError(f"{name}: row {row + 1} is {array[row]:g}. {cure}")
    return array


def times(name: str, values: object) -> NDArray[np.float64]:
    array = vector(name, values)
    cure = "Times must be positive and finite: correct or remove it, or enter it as a censored time."
    return require(name, array, np.isfinite(array) & (array > 0), cure)


def observed(name: str, values: object) -> NDArray[np.float64]:
    """Values of either sign. Whether a family can take them is for the model to say."""
    array = vector(name, values)
    cure = "Values must be finite: correct or remove it, or enter it as a censored one."
    return require(name, array, np.isfinite(array), cure)


def counts(name: str, values: object, *, least: int = 0) -> NDArray[np.float64]:
    array = vector(name, values)
    good = (array >= least) & (array <= MAX_COUNT) & (array == np.floor(array))
    return require(name, array, good, f"It must be a whole number from {least} to {MAX_COUNT:,}.")


def weights(name: str, values: object) -> NDArray[np.float64]:
    """Counts that may be fractions."""
    array = vector(name, values)
    return require(name, array, (array >= 0) & (array <= MAX_COUNT), f"It must be a number from 0 to {MAX_COUNT:,}.")


def positives(name: str, values: object) -> tuple[float, ...]:
    array = vector(name, values)
    if not array.size:
        raise LifezooError(f"{name} is empty. Give at least one value.")
    require(name, array, np.isfinite(array) & (array > 0), "It must be positive and finite.")
    return tuple(array.tolist())


def generator(seed: Seed) -> np.random.Generator:
    if seed is None or isinstance(seed, np.random.Generator | np.random.SeedSequence):
        return np.random.default_rng(seed)
    return np.random.default_rng(whole("seed", seed, least=0, most=2**128))


def shown(value: object) -> str:
    """A value as it appears in a message: short, and without NumPy's wrapping."""
    if isinstance(value, int) and abs(value) > 10**60:  # Python refuses to print the longest
        return f"a number of about {round(value.bit_length() * math.log10(2)):,} digits"
    text = repr(value.item() if isinstance(value, np.generic) else value)
    return text if len(text) <= 60 else text[:57] + "..."


def label(value: object) -> str:
    """A level or a cause as text. The number 2.0 and the text "2" are the same label."""
    return repr(as_written(value)).removesuffix(".0") if is_number(value) else str(value)
