"""Which column plays which role."""

from collections.abc import Callable, Mapping

from ..models import validation
from ..models.errors import LifezooError, warn
from .headers import plain, role
from .numbers import is_numeric, parse
from .sources import Cell, Row
from .states import FAILED, SUSPENDED, state_word, truth_word
from .table import Table

_NAME_THEM = 'Name the columns, as in time=1, removed=2 or start=1, end=2; or say layout="list" if all are times.'


def _filled(table: Table) -> list[int]:
    return [i for i in range(table.width) if any(i < len(row.cells) and row.cells[i] != "" for row in table.rows)]


def _whole(cells: list[Cell]) -> bool:
    return all((value := parse(cell, ".")) is not None and value.is_integer() for cell in cells if cell != "")


def _position(table: Table, name: str, wanted: str | int) -> int:
    if not isinstance(wanted, str):
        return validation.whole(f"The column number {name}= (counted from 1)", wanted, most=table.width) - 1
    header = table.header or []
    for same in (str.strip, str.casefold, plain):
        if len(found := [i for i, column in enumerate(header) if same(column) == same(wanted)]) == 1:
            return found[0]
    raise LifezooError(f"It has no single column {wanted!r}. The columns are: {', '.join(header) or 'not named'}.")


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


def _by_header(table: Table, given: dict[str, int], filled: list[int]) -> dict[str, int]:
    named = {i: found for i, name in enumerate(table.header or ()) if (found := role(name))}
    if not given and len({*filled, *named}) == 1 and named.get(filled[0]) not in ("start", "end"):
        return {"time": filled[0]}  # a lone column holds the times, whatever it is called
    roles = given | {name: _one_of(table, name, found) for name, found in _candidates(table, named, given).items()}
    if "state" in roles and "rank" not in given:
        roles.pop("rank", None)
    if "count" in roles and "count" not in given:
        _refuse_serial_numbers(table, roles["count"])
    if not {"time", "start", "end"} & set(roles):
        roles["time"] = _unnamed_time(table, [i for i in filled if i not in roles.values()])
    if not {"state", "start", "removed", "failures", "suspensions", "rank"} & set(roles):
        roles |= _unnamed_state(table, [i for i in filled if i not in roles.values()])
    return roles


def _candidates(table: Table, named: dict[int, str], given: dict[str, int]) -> dict[str, list[int]]:
    """The columns whose names suit each role that is still open."""
    candidates: dict[str, list[int]] = {}
    for i, name in named.items():
        unused = name in ("time", "entry", "rank") and not any(cell != "" for cell in table.cells(i))
        if name not in given and i not in given.values() and not unused:
            candidates.setdefault(name, []).append(i)
    ends = {"start", "end"}
    if ends & set(given):
        candidates.pop("time", None)
    elif "time" in given or "time" in candidates or not ends <= set(candidates):
        if (
            ends <= set(candidates)
            and "time" not in given
            and any(map(is_numeric, table.cells(candidates["start"][0])))
        ):
            raise LifezooError("It has a time column, and start and end columns. Choose: time=, or start= and end=.")
        candidates = {name: found for name, found in candidates.items() if name not in ends}
    return candidates


def _one_of(table: Table, name: str, found: list[int]) -> int:
    """Among several states, the one in words; otherwise the one that has the role's own name."""
    best = [i for i in found if (_worded(table.cells(i)) if name == "state" else plain(table.name(i)) == name)]
    if len(best := best or found) > 1:
        names = " and ".join(repr(table.name(i)) for i in found)
        raise LifezooError(f"The columns {names} could each be the {name}. Choose with {name}=.")
    return best[0]


def _refuse_serial_numbers(table: Table, column: int) -> None:
    vague = plain(table.name(column)) in ("n", "number", "units") and len(table.rows) > 3
    if vague and all(parse(cell, ".") == i for i, cell in enumerate(table.cells(column), 1)):
        raise LifezooError(
            f"The column {table.name(column)!r} runs 1, 2, 3, …, so it is ambiguous. If it counts units, "
            "say so with count=; if it numbers them, rename it to id."
        )


def _mostly(test: Callable[[Cell], bool], cells: list[Cell]) -> bool:
    return 2 * sum(map(test, cells[:50])) >= len(cells[:50])


def _unnamed_time(table: Table, rest: list[int]) -> int:
    header = table.header or []
    numeric = [i for i in rest if table.name(i) in header and _mostly(is_numeric, table.cells(i))]
    timed = [i for i in numeric if "time" in plain(header[i]).split()] or numeric
    if len(timed) != 1 or plain(header[timed[0]]) in ("id", "unit", "serial", "index", "no"):
        raise LifezooError(f"No column is clearly the time. Choose with time=. The columns are: {', '.join(header)}.")
    return timed[0]


def _unnamed_state(table: Table, rest: list[int]) -> dict[str, int]:
    for i in rest:
        values = set(table.cells(i))
        if _worded(list(values)) and {state_word(value) for value in values} >= {FAILED, SUSPENDED}:
            return {"state": i}
        if len(values) == 2 and all(parse(v, ".") in (0, 1) or truth_word(v) is not None for v in values):
            warn(
                f"The column {table.name(i)!r} is ignored, so every row is a failure. "
                "If it marks suspensions, pass state=."
            )
    return {}


def _worded(cells: list[Cell]) -> bool:
    return all(state_word(cell) is not None for cell in set(cells))


def _by_content(table: Table, filled: list[int], progressive: bool) -> dict[str, int] | None:
    """The roles of unnamed columns, or None for a list of times."""
    if len(filled) == 1:
        return {"time": filled[0]}
    columns = {i: table.cells(i) for i in filled[:50]}
    stated = [i for i in columns if _mostly(lambda c: (state_word(c), truth_word(c)) != (None, None), columns[i])]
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
    gaps = any("" in row.cells[filled[0] : filled[0] + length] for row, length in zip(table.rows, lengths, strict=True))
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
            comma = ' With decimal commas, say decimal=",".' if table.delimiter == "," and len(filled) == 2 else ""
            raise LifezooError(
                f"row {first}: {len(filled)} columns of numbers with no header are ambiguous. {_NAME_THEM}{comma}"
            )
    if gaps and table.delimiter:
        row = next(r for r, n in zip(table.rows, lengths, strict=True) if "" in r.cells[filled[0] : filled[0] + n])
        raise LifezooError(f"row {row.number} has an empty cell among its numbers. {_NAME_THEM}")
    return None
