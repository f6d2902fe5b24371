"""Records with the trials at which they were set: from a whole series, or from a column such as the year."""

from typing import Any, NamedTuple

from lifezoo.models.basics import validation
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.samples.sample import Sample
from lifezoo.models.schemes.records import LowerRecords, Records, UpperRecords
from lifezoo.reading import numbers
from lifezoo.reading.layouts import scheme_name
from lifezoo.reading.values import Columns


class Plan(NamedTuple):
    """The arguments of `read` that concern records."""

    scheme: Any
    n: int | None
    trials: Any
    until: Any


def named_in(scheme: object) -> bool:
    return isinstance(scheme, Records) or (isinstance(scheme, str) and "records" in scheme.lower())


def with_trials(columns: Columns, index: int | None, plan: Plan) -> Sample:
    """`index` is that of the column of trials, if there is one."""
    name, table, years = "" if isinstance(plan.scheme, Records) else scheme_name(plan.scheme), columns.table, None
    scheme = (UpperRecords if name.startswith("upper") else LowerRecords)(plan.n) if name else plan.scheme
    if index is not None:
        years = numbers.column(table.name(index), table.cells(index), columns.rows, columns.decimal)
    if name.endswith("series"):
        if plan.until is not None:
            raise LifezooError("A series ends with its last row, so leave out until=.")
        return columns.checked(scheme.extract, columns["time"], True if years is None else years)
    if years is None:
        raise LifezooError('Records alone do not show their trials. Name the column, as in trials="year".')
    offset = years[0] - scheme.k
    if 0 < offset < 1000:  # too small for a year, so these are trials whose first record is missing
        offset = 0
    last = None if plan.until is None else validation.number("until", plan.until)
    if last is not None and last < years[-1]:
        raise LifezooError(f"until is {last:g}, but the last record was set at {years[-1]:g}.")
    until = None if last is None else last - offset
    return columns.checked(scheme.observe, columns["time"], years - offset, until, offset + 1 if offset else None)
