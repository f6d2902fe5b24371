"""Which column plays which role."""

from collections.abc import Mapping

from ..models import validation
from ..models.errors import LifezooError, warn
from .headers import plain, role, state_word, truth_word
from .numbers import is_numeric, parse
from .sources import Cell, Row
from .table import Table

_NAME_THEM = (
    'Name the columns, as in time=1, removed=2 or start=1, end=2; or say layout="list" if all are times.'
)


def _filled(table: Table) -> list[int]:
    return [
        i for i in range(table.width) if any(i < len(row.cells) and row.cells[i] != "" for row in table.rows)
    ]


def _whole(cells: list[Cell]) -> bool:
    return all((value := parse(cell, ".")) is not None and value.is_integer() for cell in cells if cell != "")


def _position(table: Table, name: str, wanted: str | int) -> int:
    if not isinstance(wanted, str):
        return validation.whole(f"The column number {name}= (counted from 1)", wanted, most=table.width) - 1
    header = table.header or []
    for same in (str.strip, str.casefold, plain):
        if len(found := [i for i, column in enumerate(header) if same(column) == same(wanted)]) == 1:
            return found[0]
    raise LifezooError(
        f"It has no single column {wanted!r}. The columns are: {', '.join(header) or 'not named'}."
    )


def as_list(table: Table) -> Table:
    """Every cell as a row of one column."""
    rows = [Row(row.number, [cell]) for row in table.rows for cell in row.cells if cell != ""]
    return Table(table.header and table.header[:1], rows, table.delimiter, table.skipped)


def assign(table: Table, given: Mapping[str, str | int], progressive: bool) -> tuple[Table, dict[str, int]]:
    """The table (flattened, if it is a pasted list) and the column of each role."""
    roles = {name: _position(table, name, wanted) for name, wanted in given.items()}
    if len(set(roles.values())) < len(roles):
        raise LifezooError(f"One column is named for two roles among {', '.join(roles)}.")
    filled = _filled(table)
    if table.header and (len(table.header) > 1 or len(filled) == 1):
        return table, _by_header(table, roles, filled)
    if roles and not table.header:
        return table, roles
    guessed = _by_content(table, filled, progressive)
    return (as_list(table), {"time": 0}) if guessed is None else (table, guessed)


def _by_header(table: Table, roles: dict[str, int], filled: list[int]) -> dict[str, int]:
    header, explicit = table.header or [], set(roles)
    if (
        len(filled) == 1 == sum(role(name) is not None or i in filled for i, name in enumerate(header))
        and not roles
        and role(table.name(filled[0])) not in ("start", "end")
    ):
        return {"time": filled[0]}
    candidates: dict[str, list[int]] = {}
    for i, name in enumerate(header):
        if (
            (found := role(name))
            and found not in roles
            and i not in roles.values()
            and (i in filled or found not in ("time", "entry", "rank"))
        ):
            candidates.setdefault(found, []).append(i)
    if {"start", "end"} & explicit:
        candidates.pop("time", None)
    elif "time" in roles or "time" in candidates or not {"start", "end"} <= set(candidates):
        if (
            {"start", "end"} <= set(candidates)
            and "time" not in roles
            and any(map(is_numeric, table.cells(candidates["start"][0])))
        ):
            raise LifezooError(
                "It has both a time column and start and end columns. Name one layout: time=, or start= and end=."
            )
        candidates = {name: found for name, found in candidates.items() if name not in ("start", "end")}
    for name, found in candidates.items():
        best = [i for i in found if plain(header[i]) == name] or found
        if len(best) > 1 or (name == "state" and len(found) > 1 and not _worded(table.cells(best[0]))):
            worded = [i for i in found if name == "state" and _worded(table.cells(i))]
            if len(best := worded) != 1:
                names = " and ".join(repr(header[i]) for i in found)
                raise LifezooError(f"The columns {names} could each be the {name}. Choose with {name}=.")
        roles[name] = best[0]
    if "state" in roles and "rank" not in explicit:
        roles.pop("rank", None)
    if (
        "count" in roles
        and "count" not in explicit
        and plain(header[roles["count"]]) in ("n", "number", "units")
    ):
        counts = [parse(cell, ".") for cell in table.cells(roles["count"])]
        if len(counts) > 3 and counts == list(range(1, len(counts) + 1)):
            raise LifezooError(
                f"The column {header[roles['count']]!r} runs 1, 2, 3, …, so it is ambiguous. If it counts units, "
                "say so with count=; if it numbers them, rename it to id."
            )
    rest = [i for i in filled if i not in roles.values()]
    if "time" not in roles and "start" not in roles and "end" not in roles:
        numeric = [
            i
            for i in rest
            if table.name(i) in header
            and 2 * sum(map(is_numeric, table.cells(i)[:50])) >= min(len(table.rows), 50)
        ]
        timed = [i for i in numeric if "time" in plain(header[i]).split()] or numeric
        if len(timed) != 1 or plain(header[timed[0]]) in ("id", "unit", "serial", "index", "no"):
            raise LifezooError(
                f"No column is clearly the time. Choose with time=. The columns are: {', '.join(header)}."
            )
        roles["time"] = timed[0]
        rest.remove(timed[0])
    if not {"state", "start", "removed", "failures", "suspensions", "rank"} & set(roles):
        for i in rest:
            values = set(table.cells(i))
            if _worded(list(values)) and {state_word(value) for value in values} >= {0, 1}:
                return roles | {"state": i}
            if len(values) == 2 and all(parse(v, ".") in (0, 1) or truth_word(v) is not None for v in values):
                warn(
                    f"The column {table.name(i)!r} is ignored, so every row is a failure. If it marks suspensions, pass state=."
                )
    return roles


def _worded(cells: list[Cell]) -> bool:
    return all(state_word(cell) is not None for cell in set(cells))


def _by_content(table: Table, filled: list[int], progressive: bool) -> dict[str, int] | None:
    """The roles of unnamed columns, or None for a list of times."""
    if len(filled) == 1:
        return {"time": filled[0]}
    columns = {i: table.cells(i) for i in filled[:50]}
    stated = [
        i
        for i, cells in columns.items()
        if 2 * sum(state_word(c) is not None or truth_word(c) is not None for c in cells[:50])
        >= min(len(cells), 50)
    ]
    numeric = [i for i, cells in columns.items() if any(map(is_numeric, cells[:50]))]
    first = table.rows[0].number
    if stated:
        state = stated[0]
        if len(numeric) == 1 or (len(numeric) == 2 and numeric[0] < state < numeric[1]):
            return {"state": state} | dict(zip(("time", "count"), numeric, strict=False))
        raise LifezooError(
            f"row {first}: there is no header, and the time column is not clear. Name it: time=2, state=3."
        )
    if progressive and len(filled) == 2:
        return {"time": filled[0], "removed": filled[1]}
    lengths = [sum(cell != "" for cell in row.cells) for row in table.rows]
    gaps = any(
        "" in row.cells[filled[0] : filled[0] + length]
        for row, length in zip(table.rows, lengths, strict=True)
    )
    square = len(table.rows) > 1 and len({len(row.cells) for row in table.rows}) == 1
    if square and gaps and len(filled) <= 3:
        return dict(zip(("start", "end", "count"), filled, strict=False))
    if (
        len(table.rows) == 1
        and len(filled) == 2
        and table.delimiter == ","
        and is_numeric(",".join(map(str, table.rows[0].cells)))
    ):
        raise LifezooError(
            f'row {first} is ambiguous: one number with decimal=",", or two with layout="list". Say which.'
        )
    if len(table.rows) > 1 and (len(set(lengths)) == 1 or len(filled) == 2):
        values = [[parse(cell, ".") for cell in cells] for cells in columns.values()]
        counting = values[0] == list(range(1, len(table.rows) + 1))
        coded = any(set(column) <= {0, 1} for column in values)
        if len(filled) == 2 or counting or coded or (len(filled) == 3 and _whole(columns[filled[2]])):
            comma = (
                ' With decimal commas, say decimal=",".'
                if table.delimiter == "," and len(filled) == 2
                else ""
            )
            raise LifezooError(
                f"row {first}: {len(filled)} columns of numbers with no header are ambiguous. {_NAME_THEM}{comma}"
            )
    if gaps and table.delimiter:
        row = next(
            r for r, n in zip(table.rows, lengths, strict=True) if "" in r.cells[filled[0] : filled[0] + n]
        )
        raise LifezooError(f"row {row.number} has an empty cell among its numbers. {_NAME_THEM}")
    return None
