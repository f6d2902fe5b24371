"""A log of repairs: a row for each repair of each system, and one for the end of its watch."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from lifezoo.models.basics import validation
from lifezoo.models.basics.display import joined
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.numerics.arrays import Array
from lifezoo.models.samples.sample import Sample
from lifezoo.models.schemes import Repairs, combine
from lifezoo.reading.columns import position
from lifezoo.reading.headers import is_identifier, plain
from lifezoo.reading.numbers import parse
from lifezoo.reading.states import FAILED, SUSPENDED
from lifezoo.reading.table import Table
from lifezoo.reading.values import Columns, Spelling

_OF_REPAIRS = r"repair|recurr|reparatur|réparation"
_OF_SYSTEMS = r"\b(system|engine|machine|vehicle|car|aircraft|asset|equipment)s?\b"


def _rows_by_name(names: Array) -> dict[str, Array]:
    found: dict[str, list[int]] = {}
    for row, name in enumerate(names.tolist()):
        found.setdefault(validation.label(name), []).append(row)
    return {name: np.array(rows) for name, rows in found.items()}


def _repair_flags(table: Table, ignored: set[int]) -> list[int]:
    named = (i for i in table.filled if table.header and plain(table.name(i)) in ("repair", "repaired"))
    return [i for i in named if i not in ignored and {parse(cell, ".") for cell in table.cells(i)} <= {0, 1}]


def with_its_state(
    table: Table, given: Mapping[str, str | int], ignored: set[int], spelling: Spelling
) -> tuple[dict[str, str | int], Spelling]:
    """A column that is called "repair" and holds 1 and 0 says whether a row is a repair or an end."""
    flags = _repair_flags(table, ignored)
    if len(flags) != 1 or flags[0] in (position(table, role, each) for role, each in given.items() if role != "state"):
        return dict(given), spelling
    if position(table, "state", given.get("state", flags[0] + 1)) != flags[0]:
        return dict(given), spelling
    stated = spelling.failure_code is not None or spelling.states is not None
    return {**given, "state": flags[0] + 1}, spelling if stated else replace(spelling, failure_code=1)


def fleet(columns: Columns, system: str | None, conditions: Mapping[str, Array], causes: Array | None) -> Sample:
    """`system` is the one of the `conditions` that names the systems, if there are several."""
    if not {"time"} <= set(columns.roles) <= {"time", "state", "count"}:
        raise LifezooError("A log of repairs has the columns of the system, its age, a state and perhaps a count.")
    ages, state = columns["time"], columns.state
    label, names = ("the", np.full(len(ages), "system")) if system is None else (system, conditions[system])
    columns.require("time", ages, np.isin(state, (FAILED, SUSPENDED)), "A row is a repair or an end, not an interval.")
    counts = columns.checked(validation.counts, "count", columns.get("count", 1)).astype(int)
    parts, endless = [], []
    for name, rows in _rows_by_name(names).items():
        ends, repairs = rows[state[rows] == SUSPENDED], rows[state[rows] == FAILED]
        repairs = np.repeat(ordered := repairs[np.argsort(ages[repairs], kind="stable")], counts[ordered])
        if len(ends) > 1 or (counts[ends] > 1).any():
            raise LifezooError(f"row {columns.rows[ends[-1]]}: {label} {name} has more than one end. Keep the last.")
        if len(ends) and len(repairs) and ages[repairs[-1]] > ages[ends[0]]:
            raise LifezooError(
                f"row {columns.rows[repairs[-1]]}: {label} {name} is repaired at {ages[repairs[-1]]:g}, after its end "
                f"at {ages[ends[0]]:g}. Ages are counted from new, and not from the last repair."
            )
        for other in (other for other, values in conditions.items() if len(set(values[rows].tolist())) > 1):
            raise LifezooError(f"{other} changes within {label} {name}, but a system has one value of each covariate.")
        if len(ends) and not ages[ends[0]]:
            continue  # it has not run yet
        endless += [name] * (not len(ends))
        part = Repairs(ages[ends[0]] if len(ends) else None).observe(ages[repairs])
        part = part if causes is None else part.with_causes(causes[repairs])
        parts.append(part.at(**{other: values[rows[0]].item() for other, values in conditions.items()}))
    if endless:
        columns.table.doubts.append(
            f"{label} {joined([*endless[:5], *['others'] * (len(endless) > 5)])}: there is no row for the end, so the "
            "watch is taken to have ended at the last repair. If it went on, the rate of repairs is overstated."
        )
    return parts[0] if len(parts) == 1 else combine(*parts)


def notice(columns: Columns, spelling: Spelling, accounted: set[int], has_id: bool) -> None:
    """Lives whose rows come in sets, each with several failures and one suspension last, may be repairs."""
    table = columns.table
    flags = [] if "state" in columns.roles else _repair_flags(table, {*accounted, *columns.roles.values()})
    if len(flags) == 1:
        columns = Columns(table, {**columns.roles, "state": flags[0]}, replace(spelling, failure_code=1))
    if has_id or not table.header or not {"time", "state"} <= set(columns.roles) <= {"time", "state", "count"}:
        return
    said = f"{table.name(columns.roles['state'])} {' '.join(set(map(str, table.cells(columns.roles['state']))))}"
    for index in (i for i in table.filled if i not in columns.roles.values()):
        name, sure = table.name(index), bool(re.search(_OF_REPAIRS, said.lower()))
        if not (sure or re.search(_OF_SYSTEMS, plain(name)) or is_identifier(name)):
            continue
        ages, running = columns["time"], columns.state == SUSPENDED
        groups = _rows_by_name(np.array(table.cells(index), dtype=object)).values()
        ended = all(running[rows].sum() == 1 and ages[rows][running[rows]][0] == ages[rows].max() for rows in groups)
        if ended and max(map(len, groups)) > 2 and (columns.get("count", 1)[running] == 1).all():
            text = (
                f"The same {name} fails more than once, and then has one last row. That looks like a log of repairs, "
                f'which is wrong to fit as lives. For repairable systems, pass system="{name}".'
            )
            if sure and index not in accounted:
                raise LifezooError(f'{text} If the rows are lives, pass ignore="{name}".')
            table.doubts.append(text)
            return
    if (
        re.search(_OF_REPAIRS, said.lower())
        and (columns.state[:-1] == FAILED).all()
        and (np.diff(columns["time"]) >= 0).all()
    ):
        table.doubts.append(
            'These look like the repairs of one system, which are wrong to fit as lives. If so, pass scheme="repairs".'
        )
