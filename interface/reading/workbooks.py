"""An xlsx workbook as rows of cells: the sheet that holds the data, with its merged cells filled in."""

import io
import re
import zipfile
from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta
from itertools import islice
from typing import Any, NamedTuple

from lifezoo.models.basics import validation
from lifezoo.models.basics.display import listed, plural
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.basics.host import silenced
from lifezoo.reading.clock import duration, is_date
from lifezoo.reading.numbers import is_numeric
from lifezoo.reading.sources import MAX_BYTES, MAX_ROWS, Row, limit, numbered
from lifezoo.reading.table import known_header

_LONGEST_DURATION = 20_000
"""In days. A larger number under a clock's format is a date since 1954, of which only the time is shown."""


class Sheet(NamedTuple):
    name: str
    """Empty if the workbook has no other sheet."""
    rows: list[Row]
    doubts: list[str]


def read_sheet(data: bytes, wanted: str | int | None, named: set[str]) -> Sheet:
    try:
        # openpyxl warns of styles and extensions, which are not read.
        with zipfile.ZipFile(io.BytesIO(data)) as archive, silenced(module="openpyxl"):
            limit(sum(member.file_size for member in archive.infolist()), MAX_BYTES, "bytes")
            return _read(data, archive, wanted, named)
    except LifezooError:
        raise
    except Exception as error:  # openpyxl lets the errors of zipfile and of its XML parser through
        raise LifezooError(f"It is not a readable .xlsx workbook ({error}). Save it again, or as CSV.") from error


def _read(data: bytes, archive: zipfile.ZipFile, wanted: str | int | None, named: set[str]) -> Sheet:
    from openpyxl.reader.excel import ExcelReader, load_workbook

    reader = ExcelReader(io.BytesIO(data), read_only=True, data_only=True)
    reader.read()
    book, doubts = reader.wb, list[str]()
    name = _sheet_name(book, wanted, named, doubts)
    # Read row by row, openpyxl does not tell of formulas, merged cells or hidden rows.
    xml = archive.read(next(link.target for sheet, link in reader.parser.find_sheets() if sheet.name == name))
    if re.search(rb"<(\w+:)?f[ >]", xml):
        _require_results(book[name], load_workbook(io.BytesIO(data), read_only=True)[name])
    rows = numbered(_unmerged(_with_durations(book[name], xml), xml))
    tags = re.findall(rb"""<(?:\w+:)?row\b(?=[^>]*\bhidden=["'][1t])[^>]*?\br=["'](\d+)""", xml)
    if hidden := sorted({*map(int, tags)} & {row.number for row in rows}):
        doubts.append(
            f"The sheet has {plural(len(hidden), 'hidden or filtered row')} ({listed(hidden)}), read like all others. "
            "Show them if they belong to the sample, and delete them if not."
        )
    return Sheet(name if len(book.worksheets) > 1 else "", rows, doubts)


def _with_durations(sheet: Any, xml: bytes) -> Iterator[list[object]]:
    """Under a format such as h:mm:ss, openpyxl gives more than 24 hours as a date. Here they are durations again."""
    from openpyxl.utils.datetime import WINDOWS_EPOCH

    # Excel counts a 29 February 1900, so openpyxl gives the same date for the days 59 and 60.
    formula = rb"(?:<(?:\w+:)?f\b[^>]*>[^<]*(?:</[^>]*>)?)?"
    sixtieth = set(re.findall(rb"""\br=["']([A-Z]+\d+)["'][^>]*>%b<(?:\w+:)?v>60[.<]""" % formula, xml))
    epoch = sheet.parent.epoch

    def value(cell: Any) -> object:
        if not isinstance(cell.value, datetime):
            return cell.value
        length = cell.value - epoch
        if epoch == WINDOWS_EPOCH and length.days <= 60 and cell.coordinate.encode() not in sixtieth:
            length -= timedelta(days=1)
        is_clock = ":" in cell.number_format and "y" not in cell.number_format.lower()
        return length if 0 <= length.days < (_LONGEST_DURATION if is_clock else 61) else cell.value

    sheet.reset_dimensions()
    return (list(map(value, row)) for row in sheet.iter_rows())


def _unmerged(rows: Iterable[Iterable[object]], xml: bytes) -> Iterator[Iterable[object]]:
    """A merged cell holds its value in every cell that it covers. A title across the sheet stays one cell."""
    from openpyxl.utils import range_boundaries

    starting: dict[int, list[tuple[int, int, int]]] = {}
    for reference in re.findall(rb"""<(?:\w+:)?mergeCell\b[^>]*\bref=["']([A-Z]+\d+:[A-Z]+\d+)""", xml):
        left, top, right, bottom = range_boundaries(reference.decode())
        starting.setdefault(top, []).append((left - 1, right, bottom))
    active: list[tuple[int, int, int, object]] = []
    covered = 0
    for number, row in enumerate(rows, 1):
        values = list(row)
        alone = sum(value is not None for value in values) == 1
        active = [merged for merged in active if merged[2] >= number]
        for left, right, bottom in starting.get(number, ()):
            if left < len(values) and not (alone and isinstance(values[left], str) and right > left + 1):
                active.append((left, right, bottom, values[left]))
        for left, right, _, value in active:
            limit(covered := covered + right - left, MAX_ROWS, "rows")
            values += [None] * (right - len(values))
            values[left:right] = [value] * (right - left)
        yield values


def _sheet_name(book: Any, wanted: str | int | None, named: set[str], doubts: list[str]) -> str:
    names = [str(sheet.title) for sheet in book.worksheets]
    if isinstance(wanted, int):
        return names[validation.whole("sheet", wanted, most=len(names)) - 1]
    if wanted is not None:
        return validation.choice("sheet", wanted, names)
    names.sort(key=lambda name: book[name].sheet_state != "visible")
    tops = {name: numbered(islice(_values(book[name]), 500)) for name in names}
    holding = [name for name in names if _holds_data(tops[name], named)] or [name for name in names if tops[name]]
    if len(holding) > 1:
        doubts.append(
            f"The workbook has data on the sheets {', '.join(holding)}. Only {holding[0]!r} is read: choose "
            f"with sheet=."
        )
    return (holding or names)[0]


def _holds_data(rows: list[Row], named: set[str]) -> bool:
    """False for a cover sheet: text, or labels with a value beside each."""
    values = [[is_numeric(c) or is_date(c) or duration(c) is not None for c in row.cells if c != ""] for row in rows]
    first = next((i for i, row in enumerate(values) if any(row)), len(rows))
    body = values[first:]
    if body and known_header(rows, named) is not None:
        return True
    labelled = all(row in ([False, True], [False, False], [False]) for row in body)
    if labelled and (len(body) < 5 or not all(map(any, body))):
        return False
    return sum(map(sum, body)) > 1 and 2 * sum(map(any, body)) > len(body)


def _values(sheet: Any) -> Iterable[tuple[object, ...]]:
    sheet.reset_dimensions()  # some programs record too small a size, and rows would be lost
    rows: Iterable[tuple[object, ...]] = sheet.iter_rows(values_only=True)
    return rows


def _require_results(results: Any, formulas: Any) -> None:
    """A formula that was never calculated would read as an empty cell."""
    results.reset_dimensions()
    for number, (cells, sources) in enumerate(zip(results.iter_rows(), _values(formulas), strict=False), 1):
        for found, source in zip(cells, sources, strict=False):
            if found.value is None and source is not None and found.data_type == "n":
                raise LifezooError(f"row {number} has a formula with no result. Open the workbook and save it again.")
