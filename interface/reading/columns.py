"""Which column plays which role."""

from collections.abc import Callable, Container, Iterable, Mapping
from dataclasses import replace

import numpy as np

from lifezoo.models.basics import validation
from lifezoo.models.basics.display import listed
from lifezoo.models.basics.errors import LifezooError
from lifezoo.reading.clock import duration, is_date
from lifezoo.reading.headers import is_identifier, plain, role
from lifezoo.reading.numbers import consecutive, is_numeric, parse, value_of
from lifezoo.reading.sources import Cell, Row, cell as as_cell
from lifezoo.reading.states import FAILED, code_of, state_word, truth_word
from lifezoo.reading.table import Table

_TIMES = {"time", "start", "end", "since"}
_NAME_THEM = 'Name the columns, as in time=1, removed=2 or start=1, end=2; or say layout="list" if all are times.'


def _whole(cells: list[Cell]) -> bool:
    return all((value := parse(cell, ".")) is not None and value.is_integer() for cell in cells if cell != "")


def position(table: Table, name: str, wanted: str | int) -> int:
    """The column that an argument names, or numbers from 1."""
    if not isinstance(wanted, str):
        return validation.whole(f"The column number {name}= (counted from 1)", wanted, most=table.width) - 1
    header, narrow = table.header or [], str(as_cell(wanted))
    for same in (str.strip, str.casefold, plain):
        if len(found := [i for i, column in enumerate(header) if same(column) == same(narrow)]) == 1:
            return found[0]
    raise LifezooError(f"It has no single column {wanted!r}. The columns are: {_listing(table)}.")


def _listing(table: Table) -> str:
    names = [*(table.header or ()), *(f"{name} (the index)" for name in table.index)]
    return ", ".join(names[:30]) + (", …" if len(names) > 30 else "") or "not named"


def as_list(table: Table, ignored: Container[int] = ()) -> Table:
    """Every cell as a row of one column."""
    rows = [
        Row(row.number, [cell])
        for row in table.rows
        for i, cell in enumerate(row.cells)
        if cell != "" and i not in ignored
    ]
    return replace(table, header=table.header and table.header[:1], rows=rows, index={})


def assign(
    table: Table, given: Mapping[str, str | int], ignored: set[int], progressive: bool, codes: set[Cell]
) -> tuple[Table, dict[str, int]]:
    """The table (flattened, if it is a pasted list) and the column of each role. `codes` are those of `states=`."""
    roles = {name: position(table, name, wanted) for name, wanted in given.items()}
    if len({*roles.values(), *ignored}) < len(roles) + len(ignored):
        raise LifezooError(
            f"One column is named for two roles among {', '.join([*roles, *(['ignore'] if ignored else [])])}."
        )
    filled = [i for i in table.filled if i not in ignored]
    if not filled:
        raise LifezooError("Every column that holds anything is ignored.")
    if codes and "state" not in roles:
        coded = [i for i in filled if i not in roles.values() and set(map(code_of, set(table.cells(i)))) <= codes]
        roles |= {"state": coded[0]} if len(coded) == 1 else {}
    if table.header and (len(table.header) > 1 or len(filled) == 1):
        roles = _by_header(table, roles, filled, ignored)
    elif not roles or table.header:
        if (guessed := _by_content(table, filled, progressive)) is None:
            if ignored:
                raise LifezooError(
                    f"It reads as one list of times, so ignore= has no column to pass over. {_NAME_THEM}"
                )
            return as_list(table), {"time": 0}
        roles = guessed
    elif not set(roles) & _TIMES:
        roles["time"] = _unnamed_time(table, [i for i in filled if i not in roles.values()])
    if {"time", "start"} <= set(roles) and "end" not in roles:
        roles["inspected"] = roles.pop("start")
    return table, roles


def _by_header(table: Table, given: dict[str, int], filled: list[int], ignored: set[int]) -> dict[str, int]:
    named = {i: found for i, name in enumerate(table.header or ()) if i not in ignored and (found := role(name))}
    if not given and len({*filled, *named}) == 1 and named.get(filled[0]) not in ("start", "end"):
        return {"time": filled[0]}  # a lone column holds the times, whatever it is called
    roles = given | {name: _one_of(table, name, found) for name, found in _candidates(table, named, given).items()}
    if "state" in roles and "rank" not in given:
        roles.pop("rank", None)
    if "count" in roles and "count" not in given:
        _refuse_serial_numbers(table, roles["count"])
        _question_count(table, roles["count"], [i for i in filled if i not in roles.values()])
    if not _TIMES & set(roles):
        roles["time"] = _unnamed_time(table, [i for i in filled if i not in roles.values()])
    if not {"state", "end", "removed", "failures", "suspensions", "rank"} & set(roles):
        roles |= _unnamed_state(table, [i for i in filled if i not in roles.values()])
    return roles


def _candidates(table: Table, named: dict[int, str], given: dict[str, int]) -> dict[str, list[int]]:
    """The columns whose names suit each role that is still open."""
    candidates: dict[str, list[int]] = {}
    filled = set(table.filled)
    for i, name in named.items():
        unused = name in ("time", "entry", "cutoff", "rank", "inspected") and i not in filled
        if name not in given and i not in given.values() and not unused:
            candidates.setdefault(name, []).append(i)
    ends, timed = {"start", "end"}, "time" in given or "time" in candidates
    if inspected := [i for i in candidates.pop("inspected", []) if not any(map(is_date, table.cells(i)[:50]))]:
        candidates |= {} if "start" in given else {"inspected" if timed else "start": inspected}
    if "since" in given:
        return {name: found for name, found in candidates.items() if name not in (*_TIMES, "inspected")}
    if "end" in given or ("start" in given and "end" in candidates and "time" not in given):
        candidates.pop("time", None)
        if inspected := candidates.pop("inspected", []):
            candidates.setdefault("start", inspected)
    elif timed or not ends <= set(candidates):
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
    name = table.name(column)
    if plain(name) in ("n", "number", "units") and len(table.rows) > 3:
        values = np.array([value_of(cell) for cell in table.cells(column)], dtype=float)
        if consecutive(values) and (np.all(np.diff(values) == 1) or values.min() > 99):
            raise LifezooError(
                f"The column {name!r} runs {listed(values[:3])}, …, so it is ambiguous. If it counts units, "
                f'say so with count="{name}"; if it numbers them, pass ignore=["{name}"].'
            )


def _question_count(table: Table, column: int, rest: list[int]) -> None:
    """Where each row has its own identifier, a bare "number" is more likely a property of the unit."""
    name = table.name(column)
    if plain(name) not in ("n", "number") or set(map(value_of, set(table.cells(column)))) == {1}:
        return
    for other in rest:
        if is_identifier(table.name(other)) and len(set(table.cells(other))) == len(table.rows):
            table.doubts.append(
                f"The column {name!r} is read as the number of units in each row, though each row has its own "
                f'{table.name(other)}. Confirm that with count="{name}", or pass ignore=["{name}"].'
            )
            return


def _mostly(test: Callable[[Cell], bool], cells: list[Cell]) -> bool:
    return 2 * sum(map(test, cells[:50])) >= len(cells[:50])


def _unnamed_time(table: Table, rest: list[int]) -> int:
    tops = {i: table.cells(i)[:50] for i in rest if not is_identifier(table.name(i))}
    tops = {i: cells for i, cells in tops.items() if not table.header or table.header[i : i + 1] != [""]}
    numeric = [i for i, cells in tops.items() if _mostly(is_numeric, cells)]
    lasting = [i for i, cells in tops.items() if _mostly(lambda cell: duration(cell) is not None, cells)]
    timed = [i for i in numeric + lasting if "time" in plain(table.name(i)).split()] or numeric or lasting
    if len(timed) == 1:
        return timed[0]
    if dated := [repr(table.name(i)) for i, cells in tops.items() if any(map(is_date, cells))]:
        other = f"If ages follow from the dates in {' and '.join(dated[:4])}, pass since=, until= and as_of=."
    else:
        other = 'Other layouts are layout="side-by-side" (failures, then suspensions) and layout="nevada".'
    raise LifezooError(f"No column is clearly the time. Choose with time=. The columns are: {_listing(table)}. {other}")


def _unnamed_state(table: Table, rest: list[int]) -> dict[str, int]:
    """The column, if any, that holds nothing but words for states, of more than one kind."""
    distinct = {i: set(table.cells(i)) for i in rest}
    found = [i for i, values in distinct.items() if _worded(values) and len(set(map(state_word, values))) > 1]
    # "Left" and "right" alone may well be the sides of a machine.
    found = [i for i in found if FAILED in map(state_word, distinct[i])]
    return {"state": found[0]} if found else {}


def _worded(cells: Iterable[Cell]) -> bool:
    return all(state_word(cell) is not None for cell in set(cells))


def _by_content(table: Table, filled: list[int], progressive: bool) -> dict[str, int] | None:
    """The roles of unnamed columns, or None for a list of times."""
    if len(filled) == 1:
        return {"time": filled[0]}
    columns = {i: table.cells(i) for i in filled[:50]}
    stated = [i for i in columns if _mostly(lambda c: (state_word(c), truth_word(c)) != (None, None), columns[i])]
    numeric = [i for i, cells in columns.items() if any(is_numeric(c) or duration(c) for c in cells[:50])]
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
