"""Reading samples from the files that people have."""

from dataclasses import replace
from typing import Any

from ..models import validation
from ..models.errors import LifezooError
from ..models.sample import Sample
from . import columns, frames, layouts, sources, table, text, values, workbooks

__all__ = ["read"]

Column = str | int | None


def read(
    source: Any,
    scheme: Any = None,
    *,
    n: int | None = None,
    stop: float | None = None,
    time: Column = None,
    state: Column = None,
    count: Column = None,
    removed: Column = None,
    rank: Column = None,
    start: Column = None,
    end: Column = None,
    entry: Column = None,
    failure_code: Any = None,
    layout: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
) -> Sample:
    """A sample from a CSV, TSV, text or xlsx file, from pasted numbers, or from a DataFrame.

    The layouts are: times alone; time and state (and count); time and removed; time and rank, with `n`;
    start and end (and count), where an empty cell is an open end. Columns are found by their usual
    names, or given by name or by number from 1. `scheme` says what columns cannot, such as
    "upper-records"; `failure_code` says which code is a failure; `decimal` settles "1,234".
    """
    if decimal not in (None, ".", ","):
        raise LifezooError(f'decimal must be "." or ",", not {validation.shown(decimal)}.')
    wanted = {"time": time, "state": state, "count": count, "removed": removed, "rank": rank}
    wanted |= {"start": start, "end": end, "entry": entry}
    given = {role: column for role, column in wanted.items() if column is not None}
    named = {column.lower() for column in given.values() if isinstance(column, str)}
    name = "DataFrame" if hasattr(source, "iloc") else str(getattr(source, "name", source))[:200]
    try:
        if hasattr(source, "iloc"):
            grid = table.from_rows(frames.frame_rows(source), named)
        else:
            name, data = sources.content(source)
            if isinstance(data, bytes) and data.startswith(b"PK\x03\x04"):
                grid = table.from_rows(workbooks.workbook_rows(data, sheet), named)
            else:
                decoded = sources.decoded(data, encoding) if isinstance(data, bytes) else data.removeprefix("\ufeff")
                grid = text.from_text(decoded, decimal, named)
        if layout is not None and validation.choice("layout", layout, ["list"]):
            grid = columns.as_list(grid)
        grid, roles = columns.assign(grid, given, scheme == "progressive")
        sample = layouts.build(values.Columns(grid, roles, decimal), scheme, n, stop, failure_code)
    except LifezooError as error:
        raise LifezooError(f"{name}: {error}") from None
    return replace(sample, label=_account(name, grid, roles))


def _account(name: str, grid: table.Table, roles: dict[str, int]) -> str:
    """How the file was read, so that nothing is left out unseen."""
    parts = [", ".join(role if grid.name(i) == role else f"{role} from {grid.name(i)}" for role, i in roles.items())]
    if ignored := [column for i, column in enumerate(grid.header or ()) if column and i not in roles.values()]:
        parts.append(f"ignored {', '.join(ignored[:12])}")
    if grid.skipped:
        parts.append(f"title in row {', '.join(map(str, grid.skipped[:12]))}")
    return f"{name} ({'; '.join(parts)})"
