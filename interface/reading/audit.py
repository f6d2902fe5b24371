"""Every column is accounted for: it has a role, or is plainly harmless, or the user is told.

Columns are judged by their values, since no list of names covers every language. What is very likely
needed is an error. What might be needed, or looks like a group or a stress, is a warning.
"""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lifezoo.models.basics.display import listed
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.numerics.arrays import Array
from lifezoo.reading import clock
from lifezoo.reading.headers import is_comment, is_identifier, listed_kind, plain, role
from lifezoo.reading.numbers import consecutive, is_missing, unmarked, value_of
from lifezoo.reading.service import is_compact_month
from lifezoo.reading.sources import Cell
from lifezoo.reading.states import FAILED, LEFT, SURVIVAL, SUSPENDED, shown, state_word, truth_word
from lifezoo.reading.values import Columns

_JUDGED_ROWS = 3000
_MOST_WARNINGS = 8
_STRESS = r"temp|celsius|kelvin|°|volt|\bkv\b|stress|load|humid|pressure|speed|rpm|current|dose|\b(lot|batch|group)\b"
_TIME = r"time|zeit|temps\b|tiempo|durat|dauer|follow|surviv|\b(days|weeks|months|years|hours|cycles)\b"
_COUNT = r"\b(number|count|qty|quantity|anzahl|freq\w*|weights?|wt|gewicht|poids|no of)\b"
_COUNTS = {"count", "failures", "removed", "suspensions"}


class Unused:
    """A column without a role. In a long file, its numbers are judged on evenly spaced rows."""

    def __init__(self, name: str, argument: str, cells: list[Cell], title: str = "The column") -> None:
        self.name, self.argument, self.cells, self.title = name, argument, cells, f"{title} {name!r}"
        self.judged = cells[:: 1 + len(cells) // _JUDGED_ROWS]
        self.tally = Counter(cells)
        self.blanks = sum(self.tally.pop(cell) for cell in self._blank_spellings())
        self.filled = len(cells) - self.blanks

    def _blank_spellings(self) -> list[Cell]:
        return [
            cell
            for cell in (self.tally if len(self.tally) < _JUDGED_ROWS else {""} & {*self.tally})
            if is_missing(cell)
        ]

    def mostly(self, test: Callable[[Cell], object]) -> bool:
        top = [cell for cell, _ in zip(self.tally, range(50), strict=False)]
        return sum(bool(test(cell)) for cell in top) > 0.8 * len(top)

    @cached_property
    def values(self) -> Array | None:
        """The numbers, with NaN for an empty cell; None for a column of text."""
        if not self.mostly(lambda cell: value_of(cell) is not None):
            return None
        return np.array([value_of(cell) for cell in self.judged], dtype=float)

    @property
    def examples(self) -> str:
        return ", ".join(shown(cell) for cell, _ in self.tally.most_common(4)) + (", …" if len(self.tally) > 4 else "")

    def says(self, finding: str, cure: str) -> str:
        return f"{self.title} is ignored, but {finding}. {cure}. If it does not matter, pass ignore=[{self.argument}]."


@dataclass
class Reading:
    """What the columns with a role gave, on the rows that are judged."""

    roles: set[str]
    times: Array
    suspended: Array
    left: Array
    """A mask of the rows that failed before their time."""
    counts: Array
    has_state: bool
    time_given: bool
    """The user chose the column of times."""
    time_named: bool
    """Its header says that it is a time."""


def audit(columns: Columns, given: set[str], ignored: set[int]) -> None:
    """Raise an error, or add to the table's doubts, for each column that may have been needed."""
    table, roles = columns.table, set(columns.roles)
    taken = {*columns.roles.values(), *ignored}
    unused = [Unused(table.name(i), _argument(columns, i), table.cells(i)) for i in table.filled if i not in taken]
    unused += [Unused(name, f'"{name}"', cells, "The index") for name, cells in table.index.items()]
    ranged = bool({"start", "end"} & roles)
    if ranged and not {"start", "end"} <= roles:
        return  # refused when the sample is built
    times = np.where(columns["end"] < np.inf, columns["end"], columns["start"]) if ranged else columns["time"]
    suspended = columns["end"] == np.inf if ranged else columns.state == SUSPENDED
    name = table.name(columns.roles["time"]) if "time" in roles else "time"
    step = 1 + len(times) // _JUDGED_ROWS
    reading = Reading(
        roles,
        times[::step],
        suspended[::step],
        (columns["start"] == 0 if ranged else columns.state == LEFT)[::step],
        columns.get("failures" if "failures" in roles else "count", 1)[::step],
        has_state=columns.marked or bool(roles & {"state", "end", "removed", "suspensions", "rank"}),
        time_given=bool(given & {"time", "since", "end"}),
        time_named=role(name) == "time" or "time" in plain(name).split() or bool(columns.unit),
    )
    dated = [column for column in unused if column.tally and column.mostly(clock.is_date)]
    # A column that may be the true time comes first, so that the others cannot crowd it out.
    rest = sorted((c for c in unused if c.tally and c not in dated), key=lambda c: not _may_be_the_time(c, reading))
    found = [_dates(dated, reading), *(_finding(column, reading) for column in rest)]
    if "count" in roles and "count" not in given and (columns["count"] % 1).any():
        argument = _argument(columns, columns.roles["count"])
        found.append(f"The counts hold fractions, and are read as weights. Confirm that with count={argument}.")
    if "time" in roles and not reading.time_given:
        found.append(_serial_times(columns, reading, bool(unused)))
    doubts = [text for text in found if text]
    table.doubts += doubts[:_MOST_WARNINGS]
    if more := len(doubts[_MOST_WARNINGS:]):
        table.doubts.append(f"{more:,} more columns may matter too. List those that do not in ignore=.")


def _argument(columns: Columns, index: int) -> str:
    """How the column is written in an argument: by name, or by number if it has none of its own."""
    name = columns.table.name(index)
    return f'"{name}"' if (columns.table.header or [])[index : index + 1] == [name] else str(index + 1)


def _may_be_the_time(column: Unused, reading: Reading) -> bool:
    """Whether its numbers could be lives: they are not negative, and few of them repeat."""
    if reading.time_given or column.values is None or is_identifier(column.name):
        return False
    named = bool(re.search(_TIME, column.name.lower()))
    return np.nanmin(column.values) >= 0 and len(column.tally) > (2 if named else max(3, len(column.judged) / 3))


def _as_marked_times(column: Unused, values: Array, reading: Reading) -> str | None:
    """The times again, with a mark such as "<5" that the state does not agree with."""
    sides = np.array([unmarked(cell)[1] for cell in column.judged])
    for side, agrees, meaning in ((-1, reading.left, "left-censored"), (1, reading.suspended, "suspended")):
        marked = (sides == side) & (values == reading.times)
        for row in np.flatnonzero(marked & ~agrees)[:1]:
            finding = f"its {shown(column.judged[row])} marks a unit as {meaning}, and that row is not read so"
            return column.says(finding, f"Pass time={column.argument}, or say what the codes mean with states=")
    return None


def _finding(column: Unused, reading: Reading) -> str | None:
    if column.values is not None and (text := _as_marked_times(column, column.values, reading)):
        return text
    if not reading.has_state and (text := _as_state(column, reading)):
        return text
    if len(column.tally) == 1 and not column.blanks:
        return None
    if column.mostly(lambda cell: clock.duration(cell) is not None):
        return _durations(column, reading)
    if _repeats_the_state(column, reading):
        return None
    return _as_group(column) if column.values is None else _as_numbers(column, column.values, reading)


def _as_state(column: Unused, reading: Reading) -> str | None:
    cure = f"Pass state={column.argument}, with failure_code= or states= to say what its values mean"
    texts = [cell for cell, _ in column.tally.most_common(200) if isinstance(cell, str)]
    # A single letter, a side of a machine or a passed check may mean other things.
    sure = [t for t in texts if state_word(t) == SUSPENDED and len(t) > 1 and t.lower()[:4] not in ("righ", "pass")]
    if sure:
        raise LifezooError(column.says(f"it holds {shown(sure[0])}, so it is very likely the state", cure))
    kinds = len(column.tally) + bool(column.blanks)
    if hints := [text for text in texts if re.search(SURVIVAL, text.lower())]:
        return column.says(f"it holds {shown(hints[0])}, and every row is read as a failure", cure)
    if kinds == 1 and texts and state_word(texts[0]) == SUSPENDED:
        return column.says(f"it holds {column.examples}, and every row is read as a failure", cure)
    one_off = max(column.tally.values()) == 1
    coded = (
        all(value_of(c) in (0, 1) or truth_word(c) is not None or state_word(c) is not None for c in column.tally)
        if kinds < 4
        else False
    )
    if kinds not in (2, 3) or (one_off and not coded and (is_comment(column.name) or not column.blanks)):
        return None
    if column.values is not None and not coded and _may_count(column, reading) and np.nanmin(column.values) == 1:
        cure += f"; or count={column.argument} if it counts units"
    finding = f"its values ({column.examples}{(' and empty cells' if column.blanks else '')}) may be states, or groups"
    return column.says(f"{finding}: every row is read as a failure of one population", cure)


def _may_count(column: Unused, reading: Reading) -> bool:
    return not _COUNTS & reading.roles and (not is_identifier(column.name) or plain(column.name) == "no")


def _repeats_the_state(column: Unused, reading: Reading) -> bool:
    """Whether it is blank or "none" for suspensions alone, as a cause of failure is, or restates the state."""
    rows = list(zip(column.judged, reading.suspended.tolist(), strict=True))
    of_suspended, of_failed = ({cell for cell, flag in rows if flag == side} for side in (True, False))
    if len(of_suspended) != 1 or of_suspended & of_failed or not of_failed:
        return False
    (cell,) = of_suspended
    if column.values is not None and not is_missing(cell):
        return {value_of(value) for value in of_suspended | of_failed} == {0, 1}
    worded = state_word(cell) == SUSPENDED and (len(str(cell)) > 1 or {FAILED} == set(map(state_word, of_failed)))
    return is_missing(cell) or worded or truth_word(cell) is not None


def _as_group(column: Unused) -> str | None:
    kinds = len(column.tally)
    if is_comment(column.name) or (kinds < 2 and 2 * column.filled < len(column.cells) and column.filled < 3):
        return None
    repeated = kinds < column.filled and kinds <= max(3, column.filled / 2)
    prose = column.mostly(lambda cell: len(str(cell).split()) > 3)
    # A label may also stand only on the first row of its block.
    blocks = kinds == column.filled <= len(column.cells) / 2 and not is_missing(column.cells[0]) and kinds > 1
    if prose or not (repeated or (blocks and column.mostly(lambda cell: len(str(cell)) < 9))):
        return None
    return _pooled(column)


def _pooled(column: Unused) -> str:
    finding = f"it looks like a group or a stress ({column.examples}), and all rows are pooled as one population"
    return column.says(finding, f"To keep them apart, pass covariates=[{column.argument}]")


def _as_numbers(column: Unused, values: Array, reading: Reading) -> str | None:
    known = np.isfinite(values)
    numbers, times, kinds = values[known], reading.times[known], len(column.tally)
    if not len(numbers) or _is_serial(column, numbers) or (kinds > 2 and _proportional(numbers, times)):
        return None
    if listed_kind(column.name) == "suspensions" or (_ends_early(known) and not reading.has_state and kinds > 1):
        cure = (
            'If these are the times of suspended units, pass layout="side-by-side", or give a time and a state column'
        )
        text = column.says(f"it holds a list of numbers ({column.examples})", cure)
        if listed_kind(column.name) == "suspensions" and not reading.has_state and not known.all():
            raise LifezooError(text)
        return text
    if _may_be_the_time(column, reading) and re.search(_TIME, column.name.lower()) and not _is_other_end(column):
        return _as_time(column)
    if _may_count(column, reading) and re.search(_COUNT, plain(column.name)) and numbers.min() >= 0:
        finding = f"its numbers ({column.examples}) may count units, or weigh them: each row is read as one unit"
        return column.says(finding, f"If so, pass count={column.argument}; if not, covariates=[{column.argument}]")
    counted = {"count", "failures"} & reading.roles and not reading.has_state
    if counted and known.all() and not np.any(numbers % 1) and np.all(numbers >= reading.counts):
        finding = "it is never below the number that failed, as a number of units inspected is: those others are lost"
        return column.says(finding, 'Give the units that had not failed a column "suspensions", or rows of their own')
    if re.search(_STRESS, column.name.lower()) and not is_comment(column.name):
        return _pooled(column)
    if (
        not {"start", "inspected"} & reading.roles
        and not is_identifier(column.name)
        and (end := _as_other_end(column, values, reading))
    ):
        return end
    whole = bool(np.all((numbers % 1 == 0) & (numbers >= 0)))
    gaps = np.diff(np.unique(reading.times))
    if whole and _may_count(column, reading) and (numbers.min() <= 10 or (len(gaps) > 1 and np.ptp(gaps) == 0)):
        finding = f"its whole numbers ({column.examples}) may count units, or mark groups: each row is read as one unit"
        cure = f"If they are counts, pass count={column.argument} (or removed=, for withdrawals)"
        return column.says(finding, cure + _or_the_time(column, reading))
    if kinds < column.filled and kinds <= max(3, column.filled / 2):
        return _pooled(column)
    if not reading.time_given:
        return _as_time(column)
    ranks = np.argsort(np.argsort([numbers, times], axis=1), axis=1)
    correlation = np.corrcoef(ranks).flat[1] if len(numbers) > 9 else 0
    return _pooled(column) if abs(correlation) * len(numbers) ** 0.5 > 3 else None


def _as_time(column: Unused) -> str:
    finding = f"it could be the time ({column.examples}), or a stress"
    return column.says(finding, f"Say which column is the time, as in time={column.argument}")


def _or_the_time(column: Unused, reading: Reading) -> str:
    return f"; if it is the time, time={column.argument}" if _may_be_the_time(column, reading) else ""


def _is_other_end(column: Unused) -> bool:
    return bool(re.search(r"start|stop|\bend|begin|entry|last|prev|trunc|cut|[12]$", column.name.lower()))


def _is_serial(column: Unused, numbers: Array) -> bool:
    if len(column.tally) < column.filled or np.any(numbers % 1):
        return False
    if is_identifier(column.name) or role(column.name) == "rank" or column.argument == "1":  # row names have no header
        return True
    rises = np.diff(numbers)
    long = numbers.min() >= 1000 and np.ptp(numbers) < 0.2 * numbers.min()
    thinned = len(column.judged) < len(column.cells) and np.ptp(rises) == 0
    return bool(
        consecutive(numbers) or thinned or (len(numbers) > 3 and long) or (len(rises) > 4 and {*rises} <= {1, 2})
    )


def _proportional(numbers: Array, times: Array) -> bool:
    """The same times, in another unit."""
    return bool(times.sum() > 0 and np.allclose(numbers, times * numbers.sum() / times.sum(), rtol=0.02, atol=0))


def _ends_early(known: Array) -> bool:
    return not known.all() and bool(known[: known.sum()].all())


def _as_other_end(column: Unused, values: Array, reading: Reading) -> str | None:
    known = np.isfinite(values) & (values != -1)
    numbers, times, grid = values[known], reading.times[known], np.unique(np.append(reading.times, 0))
    if not len(numbers) or numbers.min() < 0:
        return None
    place = np.searchsorted(grid, times)
    close = np.median(numbers / np.maximum(times, 1e-300)) < 3 and len(column.tally) > 1
    if np.all(numbers <= times) and np.any(numbers > 0.3 * times) and "entry" not in reading.roles:
        side, neighbour = "below", grid[np.maximum(place - 1, 0)]
        cure = (
            f"If it is the last inspection, pass start={column.argument}; if an age at entry, entry={column.argument}"
        )
    elif np.all(numbers >= times) and (close or re.search("trunc|cut", column.name.lower())):
        side, neighbour = "above", grid[np.minimum(place + 1, len(grid) - 1)]
        cure = f"If the failure lies between the two, pass start= and end={column.argument}"
        if not reading.suspended.any():
            cure += f"; if a unit is listed only because it failed by then (right truncation), cutoff={column.argument}"
    else:
        return None
    finding = f"it is always at or {side} the time"
    if len(grid) > 4 and np.mean(numbers == neighbour) > 0.6 and np.all(np.isin(numbers, grid) | (numbers > grid[-1])):
        raise LifezooError(column.says(f"{finding}, so it is very likely the other end of an interval", cure))
    if _may_count(column, reading) and not np.any(numbers % 1):
        cure += f"; if a count, count={column.argument}"
    return column.says(f"{finding}, as the other end of an interval would be", cure + _or_the_time(column, reading))


def _durations(column: Unused, reading: Reading) -> str | None:
    seconds = np.array([clock.duration(cell) or 0 for cell in column.judged])
    if reading.time_given or _proportional(seconds, reading.times):
        return None
    text = column.says("it holds durations", f"If they are the lifetimes, pass time={column.argument} and unit=")
    if not reading.time_named and not column.mostly(lambda cell: re.fullmatch(r"[0-2]\d:\d\d:\d\d", str(cell))):
        raise LifezooError(text)
    return text


def _dates(dated: list[Unused], reading: Reading) -> str | None:
    """A single date beside a named time says when something was logged. Two dates make an age."""
    cure = "If ages follow from dates, pass since=, until= and as_of="
    partial = [column for column in dated if column.blanks and not _repeats_the_state(column, reading)]
    if partial and (not reading.has_state or "since" in reading.roles):
        return partial[0].says("only some rows have a date in it, which may show how they ended", cure)
    if not dated or reading.time_given or (len(dated) == 1 and reading.time_named):
        return None
    names = " and ".join(repr(column.name) for column in dated[:4])
    ignore = ", ".join(column.argument for column in dated[:4])
    return f"The dates in {names} are ignored. {cure}. If they do not matter, name the time= or pass ignore=[{ignore}]."


def _serial_times(columns: Columns, reading: Reading, others: bool) -> str | None:
    """Times that run 101, 102, 103. A table of counts may well have a row for each period."""
    times, index = columns["time"], columns.roles["time"]
    name, argument = columns.table.name(index), _argument(columns, index)
    if len(times) > 2 and all(map(is_compact_month, times[:200])):
        return (
            f"The column {name!r} holds {times[0]:.0f} and more that look like months, but is taken for the time. "
            f"Name the dates with since= and until=, or confirm it with time={argument}."
        )
    guessed = others and not reading.time_named
    if len(times) > 3 and not _COUNTS & reading.roles and np.isclose(times[-1], times[:-1].sum(), rtol=1e-9, atol=0):
        return (
            f"The last time, {times[-1]:g}, is the sum of all others. If it is a total, remove it; if not, pass "
            f"time={argument}."
        )
    if (_COUNTS & reading.roles and times.min() < 100) or not consecutive(times):
        return None
    text = (
        f"The column {name!r} runs {listed(np.sort(times)[:3])}, …, like a serial number, and is taken for the time. "
        f"Name the right column with time=, or the dates with since= and until=; or confirm it with time={argument}."
    )
    if guessed:
        raise LifezooError(text)
    return text if times.min() >= 100 or len(times) >= 10 else None
