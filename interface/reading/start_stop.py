"""Start-stop rows: several rows of one unit, of which each goes on from the age at which the one before ended."""

from collections import Counter
from collections.abc import Iterable, Mapping

import numpy as np

from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.numerics.arrays import Array
from lifezoo.reading.headers import is_identifier
from lifezoo.reading.states import SUSPENDED
from lifezoo.reading.table import Table
from lifezoo.reading.values import Columns


def unit_numbers(table: Table, index: int) -> Array | None:
    """The number of each row's unit, in the order in which they first appear; None if no unit has two rows."""
    cells = table.cells(index)
    numbers = {cell: number for number, cell in enumerate(dict.fromkeys(cells))}
    if len(numbers) == len(cells):
        return None
    if "" in numbers:
        raise LifezooError(
            f"row {table.numbers[cells.index('')]}: {table.name(index)} is empty. Give each row its unit."
        )
    return np.array([numbers[cell] for cell in cells])


def _pairs(units: Array, starts: Array) -> tuple[Array, Array, Array]:
    """The rows by unit and age; and each row that another of its unit follows, with that other."""
    order = np.lexsort((starts, units))
    same = units[order[1:]] == units[order[:-1]]
    return order, order[:-1][same], order[1:][same]


def _spans(columns: Columns) -> tuple[Array, Array] | None:
    """The start and the stop of each row, if the columns can be those."""
    roles = set(columns.roles)
    if {"entry", "time"} <= roles:
        return columns["entry"], columns["time"]
    if {"start", "end", "state"} <= roles and "entry" not in roles and np.all(columns["end"] < np.inf):
        return columns["start"], columns["end"]
    return None


def identifying_column(columns: Columns, unused: Iterable[int]) -> int | None:
    """The column whose repeated values join rows end to start. If such rows have none, the table gets a doubt."""
    table = columns.table
    if (spans := _spans(columns)) is None or not spans[0].any():
        return None
    (starts, stops), suspended = spans, columns.state == SUSPENDED
    # Each late start may take up the end of one other row.
    joins = (Counter(starts[starts > 0].tolist()) & Counter(stops[suspended].tolist())).total()
    for index in list(unused)[:30]:
        name = table.name(index)
        if not (joins or is_identifier(name)) or "" in table.cells(index):
            continue
        if (units := unit_numbers(table, index)) is None:
            if is_identifier(name) and joins < (starts > 0).sum():
                return None  # each row is a unit of its own
            continue
        _, earlier, later = _pairs(units, starts)
        meet = np.isclose(starts[later], stops[earlier], 1e-9, 0)
        if not (meet.mean() > 0.5 and np.all(meet | (starts[later] > stops[earlier]))):
            continue
        if suspended[earlier].all() and (is_identifier(name) or joins == (starts > 0).sum() or len(meet) > 2):
            return index
        if is_identifier(name):
            table.doubts.append(
                f"Rows with one {name} go on after a failure, as in a log of repairs, but each row is read as the life "
                f'of a unit of its own. If that is meant, pass ignore=["{name}"].'
            )
            return None
    adjacent = (suspended[:-1] & (starts[1:] == stops[:-1])).sum()
    late = (starts > 0).sum()
    if "entry" in columns.roles and (adjacent > max(1, late / 2) or (2 < joins == late and len(np.unique(starts)) > 2)):
        table.doubts.append(
            "Rows begin at the age at which others were suspended, as start-stop rows of the same unit do, but each "
            "is counted as a unit. If they are, name the column that tells the units apart with id=."
        )
    return None


def joined(
    columns: Columns, units: Array, rows: Mapping[str, Array], covariates: Mapping[str, Array]
) -> tuple[Array, Array, Array]:
    """The rows that are left, in order, with the entry of each and whether its unit goes on in the next.

    `rows` has the columns of `Units.of`. Rows that meet become one, unless a covariate changes between them.
    """
    table, entry, stop = columns.table, rows["entry"], rows["low"]
    order, earlier, later = _pairs(units, entry)
    meet = np.isclose(entry[later], stop[earlier], 1e-9, 0)
    for wrong, problem in (
        (rows["high"][earlier] < np.inf, "goes on after its failure in row {}. Repairs are not lives: keep the first"),
        (~meet & (entry[later] < stop[earlier]), "overlaps row {}. Name the age at which each row starts with entry="),
        (rows["count"][later] != rows["count"][earlier], "has another count than in row {}. Give a unit one count"),
        (rows["cutoff"][later] < np.inf, "has a cutoff and another row, {}. A unit with a cutoff takes one row"),
    ):
        for at in np.flatnonzero(wrong)[:1]:
            raise LifezooError(
                f"row {table.numbers[later[at]]}: the unit {problem.format(table.numbers[earlier[at]])}."
            )
    merged, continued = np.zeros((2, len(order)), bool)
    merged[earlier] = np.all([meet, *(values[earlier] == values[later] for values in covariates.values())], axis=0)
    continued[earlier] = True
    kept, begins = ~merged[order], np.append(True, ~merged[order][:-1])
    table.remarks.append(f"{len(order):,} start-stop rows of {units.max() + 1:,} units")
    return order[kept], entry[order[begins]], continued[order[kept]]
