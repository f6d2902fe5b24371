"""Bytes, workbooks and DataFrames as text or as rows of cells."""

import codecs
import io
import os
import re
import warnings
import zipfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from ..models import validation
from ..models.errors import LifezooError, warn

MAX_BYTES = 200_000_000
MAX_ROWS = validation.MAX_VALUES

Cell: TypeAlias = str | float
"""Stripped text, or a number that a workbook or a DataFrame held as one."""


class Row(NamedTuple):
    number: int
    cells: list[Cell]


def limit(size: int, most: int, unit: str) -> None:
    if size > most:
        shown = "200 MB" if unit == "bytes" else "5 million rows"
        raise LifezooError(f"It is too large: the limit is {shown}. Give equal times once, with a count column.")


def content(source: Any) -> tuple[str, bytes | str]:
    """The name and the content of a path, an open file, or pasted text."""
    if hasattr(source, "read"):
        data = source.read(MAX_BYTES + 1)
        limit(len(data), MAX_BYTES, "bytes")
        return Path(str(getattr(source, "name", "text"))).name, data
    if not isinstance(source, str | os.PathLike):
        raise LifezooError(f"read takes a path, pasted text or a DataFrame, not a {type(source).__name__}.")
    if isinstance(source, str) and re.search(r"[\r\n]|^[\d\s.,;eE+\-\[\]]+$", source) and not os.path.exists(source):
        return "pasted text", source
    path = Path(source).expanduser()
    limit(path.stat().st_size, MAX_BYTES, "bytes")
    with path.open("rb") as file:
        return path.name, content(file)[1]


def decoded(data: bytes, encoding: str | None) -> str:
    marks = {
        codecs.BOM_UTF32_LE: "utf-32",
        codecs.BOM_UTF32_BE: "utf-32",
        codecs.BOM_UTF16_LE: "utf-16",
        codecs.BOM_UTF16_BE: "utf-16",
    }
    encoding = encoding or next((name for mark, name in marks.items() if data.startswith(mark)), None)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise LifezooError("It is an old .xls workbook, or a protected one. Save it as .xlsx or CSV.")
    even, odd = data[0:400:2], data[1:400:2]
    if encoding is None and max(even.count(0), odd.count(0)) > len(even) / 2:
        encoding = "utf-16-be" if even.count(0) > odd.count(0) else "utf-16-le"
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise LifezooError(f"There is no encoding {encoding!r}. Try utf-8 or cp1252.") from None
    except UnicodeDecodeError as error:
        if encoding:
            raise LifezooError(f"It is not {encoding} text ({error.reason} at byte {error.start}).") from None
        text = data.decode(_code_page(data), errors="replace")
    if "\0" in text:
        raise LifezooError("It is not a text file or an .xlsx workbook. Save the data as CSV.")
    return text.replace("\ufeff", "").rstrip("\x1a")


def _code_page(data: bytes) -> str:
    """Digits read alike in all of these, so a wrong guess can garble a label but not a number."""
    from charset_normalizer import from_bytes

    pages = ["cp1252", "cp1250", "cp1251", "cp932", "gbk", "cp949", "cp850", "mac_roman"]
    matches = from_bytes(data[:200_000], cp_isolation=pages)
    western = any("cp1252" in match.could_be_from_charset for match in matches)
    best = matches.best()
    return "cp1252" if western or best is None else best.encoding


def cell(value: Any) -> Cell:
    if isinstance(value, str):
        return value.strip().strip("\u200b")
    if validation.is_number(value):
        return "" if value != value else float(value)
    return "" if value is None or str(value) in ("<NA>", "NaT") else str(value)


def numbered(rows: Iterable[Iterable[Any]]) -> list[Row]:
    """The rows that are not empty, with their numbers."""
    kept = []
    for number, values in enumerate(rows, 1):
        limit(number, MAX_ROWS + 100, "rows")
        cells = list(map(cell, values))
        if cells.count("") < len(cells):
            kept.append(Row(number, cells))
    return kept


def workbook_rows(data: bytes, sheet: str | int | None) -> list[Row]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            limit(sum(member.file_size for member in archive.infolist()), MAX_BYTES, "bytes")
            sheets = (name for name in archive.namelist() if "worksheets/" in name)
            formulas = any(re.search(rb"<(\w+:)?f[ >]", archive.read(name)) for name in sheets)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        name = _sheet_name(book, sheet)
        if formulas:
            _require_results(book[name], openpyxl.load_workbook(io.BytesIO(data), read_only=True)[name])
        return numbered(_values(book[name]))
    except LifezooError:
        raise
    except Exception as error:  # openpyxl lets the errors of zipfile and of its XML parser through
        raise LifezooError(f"It is not a readable .xlsx workbook ({error}). Save it again, or as CSV.") from error


def _values(sheet: Any) -> Iterable[tuple[Any, ...]]:
    sheet.reset_dimensions()  # some programs record too small a size, and rows would be lost
    rows: Iterable[tuple[Any, ...]] = sheet.iter_rows(values_only=True)
    return rows


def _sheet_name(book: Any, wanted: str | int | None) -> str:
    names = [str(sheet.title) for sheet in book.worksheets]
    if isinstance(wanted, int):
        return names[validation.whole("sheet", wanted, most=len(names)) - 1]
    if wanted is not None:
        return validation.choice("sheet", wanted, names)
    filled = [name for name in names if any(value is not None for row in _values(book[name]) for value in row)]
    if len(filled) > 1:
        warn(f"The workbook has data on the sheets {', '.join(filled)}. Only the first is read: choose with sheet=.")
    return (filled or names)[0]


def _require_results(results: Any, formulas: Any) -> None:
    """A formula that was never calculated would read as an empty cell."""
    results.reset_dimensions()
    for number, (cells, sources) in enumerate(zip(results.iter_rows(), _values(formulas), strict=False), 1):
        for found, source in zip(cells, sources, strict=False):
            if found.value is None and source is not None and found.data_type == "n":
                raise LifezooError(f"row {number} has a formula with no result. Open the workbook and save it again.")


def frame_rows(frame: Any) -> list[Row]:
    """A header as row 0, then the rows by position."""
    frame = frame.to_frame() if frame.ndim == 1 else frame
    limit(len(frame), MAX_ROWS, "rows")
    rows = numbered(frame.itertuples(index=False, name=None))
    if frame.shape[1] == 1 and len(rows) < len(frame):
        first = next((i for i, row in enumerate(rows, 1) if row.number != i), len(rows) + 1)
        raise LifezooError(f"row {first} is missing (NaN). Give it a time, or remove it.")
    unnamed = list(frame.columns) == list(range(frame.shape[1]))
    return rows if unnamed else [Row(0, [str(name).strip() for name in frame.columns]), *rows]
