"""Files as text, and values as cells."""

import codecs
import os
import re
import unicodedata
from collections.abc import Iterable
from datetime import timedelta
from pathlib import Path
from typing import NamedTuple, TypeAlias

from lifezoo.models.basics import validation
from lifezoo.models.basics.errors import LifezooError

MAX_BYTES = 200_000_000
MAX_ROWS = validation.MAX_VALUES
MAX_COLUMNS = 16_384  # as many as a spreadsheet has

_PASTED = r"[\r\n]|^[\d\s.,;eE+\-\[\]<>=≥≤*]+$"

Cell: TypeAlias = str | float
"""Stripped text, or a number that a workbook or a DataFrame held as one."""


class Row(NamedTuple):
    number: int
    cells: list[Cell]


_DIGITS = {zero + i: str(i) for zero in (0x660, 0x6F0, 0x966) for i in range(10)}  # Arabic, Persian, Devanagari
NARROW = {code: chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)} | {0x3000: " "} | _DIGITS
"""Full-width characters, and the digits of other scripts, as ASCII. NFKC would also turn 10² into 102."""


def limit(size: int, most: int, unit: str) -> None:
    if size > most:
        shown = "200 MB" if unit == "bytes" else "5 million rows"
        raise LifezooError(f"It is too large: the limit is {shown}. Give equal times once, with a count column.")


def content(source: object) -> tuple[str, bytes | str]:
    """The name and the content of a path, an open file, or pasted text."""
    if hasattr(source, "read"):
        data = source.read(MAX_BYTES + 1)
        limit(len(data), MAX_BYTES, "bytes")
        return Path(str(getattr(source, "name", "text"))).name, data
    if not isinstance(source, str | os.PathLike):
        raise LifezooError(
            f"read takes a path, pasted text, a DataFrame or a dict of columns, not a {type(source).__name__}."
        )
    if isinstance(source, str) and re.search(_PASTED, source) and not os.path.exists(source):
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


def cell(value: object) -> Cell:
    if isinstance(value, str):
        if value.isascii():
            return value.strip()
        return unicodedata.normalize("NFC", value).translate(NARROW).strip().strip("\u200b")
    if isinstance(value, timedelta) and value >= timedelta(0):  # always with its days, unlike a time of day
        return f"{value.days} days {timedelta(seconds=value.total_seconds() - 86400 * value.days)}"
    if validation.is_number(value):
        return "" if value != value else float(value)
    return "" if value is None or str(value) in ("<NA>", "NaT") else str(value)


def numbered(rows: Iterable[Iterable[object]]) -> list[Row]:
    """The rows that are not empty, with their numbers."""
    kept = []
    for number, values in enumerate(rows, 1):
        limit(number, MAX_ROWS + 100, "rows")
        cells = list(map(cell, values))
        if cells.count("") < len(cells):
            kept.append(Row(number, cells))
    return kept
