"""An xlsx workbook as rows of cells."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterable
from typing import Any

from ..models import validation
from ..models.errors import LifezooError, warn
from .sources import MAX_BYTES, Row, limit, numbered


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
