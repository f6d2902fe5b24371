"""Tables that are already in memory, as rows of cells."""

from typing import Any

from ..models.errors import LifezooError
from .sources import MAX_ROWS, Row, limit, numbered


def frame_rows(frame: Any) -> list[Row]:
    """A header as row 0, then the rows by position."""
    frame = frame.to_frame() if frame.ndim == 1 else frame
    limit(len(frame), MAX_ROWS, "rows")
    rows = numbered(frame.itertuples(index=False, name=None))
    if frame.shape[1] == 1 and len(rows) < len(frame):
        first = next((i for i, row in enumerate(rows, 1) if row.number != i), len(rows) + 1)
        raise LifezooError(f"row {first} is missing (NaN). Give it a time, or remove it.")
    unnamed = list(frame.columns) == list(range(frame.shape[1]))
    return rows if unnamed else [Row(0, [str(name).strip() for name in frame.columns]), *rows]
