"""Reading samples from the files that people have."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from lifezoo.models.basics import validation
from lifezoo.models.basics.errors import LifezooError, warn
from lifezoo.models.samples.sample import Sample
from lifezoo.models.schemes.joint import Joint
from lifezoo.reading import (
    audit,
    columns,
    frames,
    layouts,
    margins,
    nevada,
    records,
    repairs,
    side_by_side,
    sources,
    start_stop,
    text,
    workbooks,
)
from lifezoo.reading.conditions import RowFacts, causes, covariate, states_from_causes
from lifezoo.reading.encodings import Decoded, decoded
from lifezoo.reading.headers import plain, role
from lifezoo.reading.states import stated_meanings
from lifezoo.reading.table import Table, from_rows
from lifezoo.reading.time_units import known_unit
from lifezoo.reading.values import Columns, Spelling

__all__ = ["read"]

Column = str | int | None
_SINGLE = ("cause", "id")
LAYOUTS = ("list", "side-by-side", "nevada")


def read(
    source: object,
    scheme: object = None,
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
    cutoff: Column = None,
    id: Column = None,
    since: Column = None,
    until: Column = None,
    trials: Column | bool = None,
    signed: bool | None = None,
    as_of: object = None,
    covariates: Iterable[str | int] | Column = None,
    cause: Column = None,
    system: Column = None,
    ignore: Iterable[str | int] | Column = None,
    failure_code: object = None,
    states: Mapping[str, str] | Mapping[int | str, str] | None = None,
    unit: str | None = None,
    day_first: bool | None = None,
    layout: str | None = None,
    ages: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
) -> Sample:
    """A sample from a CSV, text, Markdown or xlsx file, from pasted numbers, or from a table in memory.

    Columns are found by their usual names. Otherwise give each by its name, or by its number from 1. A column that
    is left over, and may matter, draws an error or a warning.

    Parameters
    ----------
    source : path, open file, str or table
        The file, the pasted text, or a DataFrame or other table in memory.
    scheme : str or scheme, optional
        What columns cannot say: "upper-records", "type-ii", "type-i" and so on, or any scheme object.
    n : int, optional
        The number of units, for "type-ii", "type-i" or a column of ranks.
    stop : float, optional
        The end of a "type-i" test.
    time, state, count : column, optional
        The age, whether the unit failed then, and the number of units in the row, or its weight.
    removed, rank : column, optional
        The units withdrawn at each failure; the rank of each order statistic.
    start, end : column, optional
        The interval in which a unit failed. An empty cell is an open end.
    entry : column, optional
        The age from which a unit was watched.
    cutoff : column, optional
        Right truncation: the unit is listed only because it failed by this age.
    id : column, optional
        What tells the units apart, where one has several start-stop rows.
    since, until : column, optional
        The dates, or meter readings, between which a unit ran. For records with `trials`, `until` is the number of
        the last trial, or the last year.
    trials : column or True, optional
        For records: the year, or other number, of each row. True keeps the trials of a series that has no such column.
    signed : bool, optional
        Whether values may be zero or negative, for a family on the whole line. By default they may, unless the column
        has the name or the unit of a time, or no name at all while the scheme is not one of records.
    as_of : date, optional
        When the units with no `until` date were last known to run.
    covariates : list of columns, optional
        Stresses or groups, for a model's formula.
    cause : column, optional
        The cause of each failure.
    system : column, optional
        For a log of repairs: whose each row is. A failure is a repair, and a suspension is the end of the watch.
    ignore : list of columns, optional
        Columns that are passed over on purpose.
    failure_code : code or list, optional
        The code in the state column that means a failure.
    states : dict, optional
        The meaning of every code: "failed", "suspended", "left" or "interval".
    unit : str, optional
        The unit of time that the sample is to have, such as "hours".
    day_first : bool, optional
        Whether 01/02/2024 is the first of February.
    layout : {"list", "side-by-side", "nevada"}, optional
        The layout, where the columns do not show it.
    ages : {"intervals", "whole"}, optional
        In a Nevada chart, a return in the k-th period lies between the ages k − 1 and k. "whole" puts it at k.
    decimal : {".", ","}, optional
        The decimal mark, where "1,234" leaves it open.
    encoding : str, optional
        The encoding of a text file. It is detected by default.
    sheet : str, optional
        The sheet of a workbook. The default is the first that holds data.

    Returns
    -------
    Sample
        Print it to see what was read from which column.

    Raises
    ------
    LifezooError
        If the input is ambiguous. The message names the argument that settles it.

    Examples
    --------
    >>> sample = lz.read({"Time (h)": [112, 150], "Status": ["F", "S"], "Qty": [1, 3]})
    >>> sample.tally, sample.unit
    ('1 failure, 3 suspensions', 'hours')
    """
    wanted = {"time": time, "state": state, "count": count, "removed": removed, "rank": rank}
    wanted |= {"start": start, "end": end, "entry": entry, "cutoff": cutoff, "since": since, "until": until}
    last_trial = wanted.pop("until") if trials not in (None, False) else None
    given = {name: column for name, column in wanted.items() if column is not None}
    passed, varying, why = _listed(ignore), _listed(covariates), _listed(cause)
    varying = varying or (["group"] if isinstance(scheme, Joint) else [])
    if (varying or why or id is not None) and layout is not None:
        raise LifezooError(f'layout="{layout}" has no row for each unit, so it takes no covariates=, cause= or id=.')
    if ages is not None and validation.choice("ages", ages, nevada.AGES) and layout != "nevada":
        raise LifezooError('ages= belongs to layout="nevada".')
    if unit is not None and (not isinstance(unit, str) or not unit.strip()):
        raise LifezooError(f'unit must be a word such as "hours", not {validation.shown(unit)}.')
    spelling = Spelling(
        decimal, unit and (known_unit(unit) or unit), failure_code, states, as_of, day_first, ages == "whole", signed
    )
    spelling = replace(spelling, of_records=records.named_in(scheme))
    _check(given, spelling, layout, planned=not all(value is None for value in (scheme, n, stop)))
    named = {
        column.lower()
        for column in (*given.values(), *passed, *varying, *why, id, trials, system)
        if isinstance(column, str)
    }
    name, file = _name(source), Decoded("")
    try:
        if (frame := frames.as_frame(source)) is not None:
            table = _with_needed_index(frames.frame_table(frame, named), named, given, layout)
            table = margins.trimmed(table)
        else:
            name, data = sources.content(source)
            if isinstance(data, bytes) and data.startswith(b"PK\x03\x04"):
                (title, rows, doubts), delimiter = workbooks.read_sheet(data, sheet, named), None
                name += f", sheet {title}" if title else ""
            else:
                file = decoded(data, encoding) if isinstance(data, bytes) else Decoded(data.removeprefix("\ufeff"))
                (rows, delimiter), doubts = text.text_rows(file.text, decimal), []
            table = (
                nevada.chart(rows, delimiter)
                if layout == "nevada"
                else margins.trimmed(from_rows(rows, named, delimiter))
            )
            table.doubts += doubts
        ignored = {columns.position(table, "ignore", column) for column in passed}
        extra = {f"covariate {i}": columns.position(table, "covariates", column) for i, column in enumerate(varying)}
        extra |= {} if cause is None else {"cause": columns.position(table, "cause", cause)}
        extra |= {} if id is None else {"id": columns.position(table, "id", id)}
        if system is not None or scheme == "repairs":
            given, spelling = repairs.with_its_state(table, given, ignored, spelling)
        if scheme == "repairs" and system is None and "state" in given and stop is None and n is None:
            sample, shown = _repairs(table, given, ignored, spelling, extra, None)
        elif system is not None:
            if scheme not in (None, "repairs") or any(each is not None for each in (n, stop, layout, id, trials)):
                raise LifezooError("A log of repairs has its own ends. Leave out scheme=, n=, stop=, layout= and id=.")
            own = columns.position(table, "system", system)
            sample, shown = _repairs(table, given, ignored, spelling, {n: i for n, i in extra.items() if i != own}, own)
        elif records.named_in(scheme) and trials not in (None, False):
            plan = records.Plan(scheme, n, trials, last_trial)
            sample, shown = _records(table, given, ignored, spelling, plan, bool(extra or layout or stop))
        elif trials not in (None, False):
            raise LifezooError('trials= belongs to records. Name them, as in scheme="upper-records-of-series".')
        else:
            sample, shown = _sample(table, given, ignored, spelling, layout, (scheme, n, stop), extra)
    except LifezooError as error:
        raise LifezooError(" ".join([f"{name}: {error}", *file.doubts(_quoted(str(error), file))])) from None
    notes = tuple(dict.fromkeys([*table.doubts, *file.doubts(_labels(sample))]))
    for doubt in notes:
        warn(doubt)
    return replace(sample, label=f"{name} ({shown})", notes=notes)


def _labels(sample: Sample) -> Iterator[str]:
    """All that a sample keeps of its file's words."""
    yield from (sample.unit, *sample.covariates, *sample.covariate_units.values())
    yield from filter(None, dict.fromkeys(() if sample.causes is None else sample.causes))
    for values in map(np.asarray, sample.covariates.values()):
        yield from np.unique(values).tolist() if values.dtype.kind == "U" else ()


def _quoted(message: str, file: Decoded) -> list[str]:
    """The file's words in an error."""
    return [word for word in re.findall(r"[^\s'\",.:;]+", message) if not word.isascii() and word in file.text]


def _listed(given: Iterable[str | int] | Column) -> list[str | int]:
    return [] if given is None else [given] if isinstance(given, str | int) else list(given)


def _check(given: Mapping[str, str | int], spelling: Spelling, layout: str | None, planned: bool) -> None:
    """Refuse arguments that contradict each other, or that would have no effect."""
    if spelling.decimal not in (None, ".", ","):
        raise LifezooError(f'decimal must be "." or ",", not {validation.shown(spelling.decimal)}.')
    if spelling.day_first not in (None, True, False):
        raise LifezooError(f"day_first must be True or False, not {validation.shown(spelling.day_first)}.")
    if spelling.failure_code is not None and spelling.states is not None:
        raise LifezooError("failure_code= and states= both say what the codes mean. Give one of them.")
    if "since" not in given and ("until" in given or spelling.as_of is not None):
        raise LifezooError("until= and as_of= need since=, the column of dates on which service began.")
    if "since" in given and (clash := {"time", "start", "end"} & set(given)):
        raise LifezooError(f"since= gives the times, so leave out {min(clash)}=.")
    if layout is not None and validation.choice("layout", layout, LAYOUTS) != "list":
        coded = spelling.failure_code is not None or spelling.states is not None
        if set(given) - ({"count"} if layout == "nevada" else set()) or coded or (planned and layout == "nevada"):
            raise LifezooError(f'layout="{layout}" fixes what the columns are. Leave out the other roles and codes.')


def _name(source: object) -> str:
    if hasattr(source, "iloc"):
        return "DataFrame"
    is_file = isinstance(source, str) or hasattr(source, "__fspath__") or hasattr(source, "read")
    return str(getattr(source, "name", source))[:200] if is_file else type(source).__name__


def _with_needed_index(table: Table, named: set[str], given: Mapping[str, str | int], layout: str | None) -> Table:
    """The index joins the columns if an argument names it, or if they hold no time. Else it is only audited."""
    if not table.index:
        return table
    if layout == "nevada":
        joined = table.with_index()
        order = [*range(table.width, joined.width), *range(table.width)]
        rows = [sources.Row(row.number, [row.cells[i] for i in order]) for row in joined.rows]
        return replace(joined, header=[joined.name(i) for i in order], rows=rows)
    if named & {spelled for name in table.index for spelled in (name.lower(), plain(name))}:
        return table.with_index()
    roles = {role(table.name(i)) for i in range(table.width)}
    timeless = roles <= {"count", "state", "failures", "suspensions", "removed"} and "time" not in given
    return table.with_index() if timeless and layout is None else table


def _sample(
    table: Table,
    given: Mapping[str, str | int],
    ignored: set[int],
    spelling: Spelling,
    layout: str | None,
    plan: tuple[object, int | None, float | None],
    extra: Mapping[str, int],
) -> tuple[Sample, str]:
    """The sample, and how the table was read. `extra` has the columns of the covariates, the cause and the id."""
    if len({*extra.values(), *ignored}) < len(extra) + len(ignored):
        raise LifezooError("One column is named twice among covariates, cause, id and ignore.")
    if layout == "nevada":
        sample, shipped = nevada.nevada(table, given.get("count"), ignored, spelling)
        return sample, f"Nevada chart; {_account(table, shipped, ignored)}"
    coded = spelling.failure_code is not None or spelling.states is not None
    lists = side_by_side.chosen(table, ignored) if layout == "side-by-side" else None
    if layout is None and not given and not coded and not extra:
        lists = side_by_side.recognised(table, ignored)
    if lists:
        values = Columns(side_by_side.stacked(table, lists), {"time": 0, "state": 1}, spelling)
    else:
        if layout == "list":
            table, ignored = columns.as_list(table, ignored), set()
        values, extra = _with_roles(table, given, ignored, spelling, plan[0] == "progressive", extra)
        table = values.table
        repairs.notice(values, spelling, {*ignored, *extra.values()}, has_id="id" in extra)
        audit.audit(values, {*given, *(["time"] if layout == "list" else [])}, {*ignored, *extra.values()})
    roles = dict(lists or values.roles)
    unused = set(range(len(table.header or ()))) - {*roles.values(), *extra.values()}
    if "cause" in extra and not values.marked and not set(roles) & {"state", "end", "removed", "suspensions", "rank"}:
        values = values.with_states(states_from_causes(table, extra["cause"]))
    read = {table.name(i): covariate(table, i, spelling.decimal) for name, i in extra.items() if name not in _SINGLE}
    facts = RowFacts(
        {name: column for name, (column, _) in read.items()},
        causes(table, extra["cause"]) if "cause" in extra else None,
        start_stop.unit_numbers(table, extra["id"]) if "id" in extra else None,
    )
    sample = layouts.build_with(facts, values, *plan) if facts else layouts.build(values, *plan)
    roles |= {name if name in _SINGLE else table.name(i): i for name, i in extra.items()}
    units = {name: unit for name, (_, unit) in read.items() if unit}
    return replace(sample, unit=values.unit, covariate_units=units), _account(table, roles, unused)


def _repairs(
    table: Table,
    given: Mapping[str, str | int],
    ignored: set[int],
    spelling: Spelling,
    extra: Mapping[str, int],
    own: int | None,
) -> tuple[Sample, str]:
    """The same for a log of repairs, whose systems are named in the column `own`. Without it, there is one."""
    named = ({} if own is None else {"system": own}) | dict(extra)
    values, _ = _with_roles(table, given, ignored, spelling, False, named)
    table, stresses = values.table, [i for name, i in named.items() if name != "cause"]
    audit.audit(values, set(given), {*ignored, *named.values()})
    conditions = {table.name(i): covariate(table, i, spelling.decimal)[0] for i in stresses}
    why = causes(table, extra["cause"]) if "cause" in extra else None
    sample = repairs.fleet(values, None if own is None else table.name(own), conditions, why)
    roles = values.roles | {name if name in ("cause", "system") else table.name(i): i for name, i in named.items()}
    return replace(sample, unit=values.unit), _account(
        table, roles, set(range(len(table.header or ()))) - set(roles.values())
    )


def _records(
    table: Table, given: Mapping[str, str | int], ignored: set[int], spelling: Spelling, plan: records.Plan, more: bool
) -> tuple[Sample, str]:
    """The same for records with their trials. `more` says that an argument was given for which they have no use."""
    own = {} if isinstance(plan.trials, bool) else {"trials": columns.position(table, "trials", plan.trials)}
    values, _ = _with_roles(table, given, ignored, spelling, False, own)
    if more or set(values.roles) != {"time"} or values.marked:
        raise LifezooError("Records with trials= are one column of values, with no states, covariates or causes.")
    audit.audit(values, set(given), {*ignored, *own.values()})
    sample, roles = records.with_trials(values, own.get("trials"), plan), values.roles | own
    unused = set(range(len(table.header or ()))) - set(roles.values())
    return replace(sample, unit=values.unit), _account(values.table, roles, unused)


def _with_roles(
    table: Table,
    given: Mapping[str, str | int],
    ignored: set[int],
    spelling: Spelling,
    progressive: bool,
    extra: Mapping[str, int],
) -> tuple[Columns, Mapping[str, int]]:
    """The columns that have a role, and the `extra` ones, among which may now be an id."""
    cause, taken = extra.get("cause"), {*ignored, *extra.values()}
    if "state" in given and columns.position(table, "state", given["state"]) == cause:  # one column gives both
        taken.remove(cause)
    codes = set() if spelling.states is None else set(stated_meanings(spelling.states))
    table, roles = columns.assign(table, given, taken, progressive, codes)
    if (spelling.failure_code is not None or spelling.states is not None) and "state" not in roles:
        if cause is None:
            argument = "failure_code" if spelling.states is None else "states"
            raise LifezooError(f"{argument}= is given, but no column holds the state. Name it with state=.")
        roles["state"] = cause
    values = Columns(table, roles, spelling)
    unused = [i for i in table.filled if i not in taken and i not in roles.values()]
    if "id" not in extra and (found := start_stop.identifying_column(values, unused)) is not None:
        extra = {**extra, "id": found}
    spans = {"start", "end", "state"} <= set(roles) and "entry" not in roles
    if spans and "id" in extra and start_stop.unit_numbers(table, extra["id"]) is not None:
        values = values.with_roles({{"start": "entry", "end": "time"}.get(n, n): i for n, i in roles.items()})
    return values, extra


def _account(table: Table, roles: dict[str, int], unused: set[int]) -> str:
    """How the file was read, so that nothing is left out unseen."""
    parts = [", ".join(name if table.name(i) == name else f"{name} from {table.name(i)}" for name, i in roles.items())]
    if names := [name for i, name in enumerate(table.header or ()) if name and i in unused]:
        parts.append(f"ignored {', '.join(names[:12])}")
    if table.skipped:
        parts.append(f"title in row {', '.join(map(str, table.skipped[:12]))}")
    return "; ".join(parts + table.remarks)
