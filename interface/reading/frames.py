"""Tables that are already in memory: DataFrames, dicts of columns, Arrow, polars and SciPy's CensoredData."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from lifezoo.models.basics.errors import LifezooError
from lifezoo.reading.sources import MAX_ROWS, Row, cell, limit, numbered
from lifezoo.reading.table import Table, from_rows, limit_columns


def as_frame(source: Any) -> Any:
    """The source as a pandas DataFrame or Series, or None if it is not a table in memory."""
    if hasattr(source, "iloc"):
        return source
    library, groups = type(source).__module__.split(".")[0], []
    if library == "polars":
        source = source.collect() if hasattr(source, "collect") else source
        source = source.to_frame() if hasattr(source, "to_frame") else source
        groups = [name for name, kind in source.schema.items() if str(kind).startswith(("Categorical", "Enum"))]
        source = {name: _values(source[name], kind, source[name].to_list) for name, kind in source.schema.items()}
    elif hasattr(source, "column_names") and library == "pyarrow":
        if repeated := [name for name in source.column_names if source.column_names.count(name) > 1]:
            raise LifezooError(f"Two columns are called {repeated[0]!r}. Rename or remove one.")
        groups = [field.name for field in source.schema if hasattr(field.type, "index_type")]
        source = {f.name: _values(source[f.name], f.type, source[f.name].to_pylist) for f in source.schema}
    elif hasattr(source, "to_pydict"):
        source = source.to_pydict()
    elif hasattr(source, "to_pylist"):
        source = {"time": source.to_pylist()}
    elif library == "scipy" and type(source).__name__ == "CensoredData":
        source = _censored_columns(vars(source))
    return _from_columns(source).astype(dict.fromkeys(groups, "category")) if isinstance(source, Mapping) else None


def _values(column: Any, kind: object, as_list: Callable[[], list[object]]) -> Any:
    """Those of an Arrow or polars column. Python's own types would lose nanoseconds, and single precision."""
    special = str(kind).lower().startswith(("duration", "float32")) or str(kind) == "float"
    return np.asarray(column) if special else as_list()


def _censored_columns(held: Mapping[str, Any]) -> dict[str, Any]:
    """CensoredData has no public way to give its values back."""
    exact, left, right, interval = (held[f"_{kind}"] for kind in ("uncensored", "left", "right", "interval"))
    return {
        "start": np.concatenate([exact, np.zeros(len(left)), right, interval[:, 0]]),
        "end": np.concatenate([exact, left, np.full(len(right), np.inf), interval[:, 1]]),
    }


def _from_columns(columns: Mapping[Any, Any]) -> Any:
    """Columns are matched by position. A short one ends in empty cells, as in a spreadsheet."""
    import pandas as pd

    limit_columns(len(columns))
    for name, values in columns.items():
        if isinstance(values, str | Mapping | set) or not hasattr(values, "__len__") or getattr(values, "ndim", 1) != 1:
            raise LifezooError(f"The column {name!r} must be a list of values, not a {type(values).__name__}.")
    try:
        return pd.DataFrame({name: pd.Series(values).reset_index(drop=True) for name, values in columns.items()})
    except UnicodeEncodeError as error:
        raise LifezooError(
            f"The text {error.object!r:.60} holds a broken character. Read its file again in the right encoding."
        ) from error


def _items(column: Any) -> Iterable[object]:
    """Iterating over a Series widens single precision, and 0.1 would become 0.10000000149."""
    kind = getattr(column.dtype, "categories", column).dtype
    if getattr(kind, "numpy_dtype", kind) in (np.float32, np.float16):
        return list(column.to_numpy(getattr(kind, "numpy_dtype", kind), na_value=np.nan))
    return column.astype(float).tolist() if column.dtype in (np.int64, np.float64) else column


def frame_table(frame: Any, named: set[str]) -> Table:
    """The rows are numbered by position, from 1."""
    frame = frame.to_frame() if frame.ndim == 1 else frame
    limit(len(frame), MAX_ROWS, "rows")
    rows = numbered(zip(*(_items(frame.iloc[:, i]) for i in range(frame.shape[1])), strict=True))
    if frame.shape[1] == 1 and len(rows) < len(frame):
        first = next((i for i, row in enumerate(rows, 1) if row.number != i), len(rows) + 1)
        raise LifezooError(f"row {first} is missing (NaN). Give it a time, or remove it.")
    unnamed = list(frame.columns) == list(range(frame.shape[1]))
    table = from_rows(rows if unnamed else [Row(0, [cell(str(name)) for name in frame.columns]), *rows], named)
    table.categorical = frozenset(
        str(cell(str(name))) for name, kind in frame.dtypes.items() if kind.name == "category"
    )
    for level, name in enumerate(frame.index.names):
        values = frame.index.get_level_values(level)
        # Filtering, sorting and joining all leave row numbers. But what value_counts gives is not those.
        counted = list(frame.columns) == ["count"] and not np.array_equal(values, range(len(frame)))
        if name is not None or values.dtype.kind not in "iu" or counted:
            cells = list(map(cell, values))
            label = str(name) if name is not None else "index" if frame.index.nlevels == 1 else f"index {level + 1}"
            label = f"{label} (index)" if label in (table.header or ()) else label
            table.index[label] = [cells[number - 1] for number in table.numbers]
    return table
