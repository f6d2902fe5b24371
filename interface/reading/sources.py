"""The content of a file, and values as cells."""

import os
import re
import unicodedata
from collections.abc import Iterable
from datetime import timedelta
from pathlib import Path
from typing import NamedTuple, TypeAlias

from lifezoo.models.basics import validation
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.basics.files import expanded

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
    path = expanded(source)
    limit(path.stat().st_size, MAX_BYTES, "bytes")
    with path.open("rb") as file:
        return path.name, content(file)[1]


def cell(value: object) -> Cell:
    if type(value) is float:  # the usual case in a DataFrame
        return value if value == value else ""
    if isinstance(value, str):
        if value.isascii():
            return value.strip()
        return unicodedata.normalize("NFC", value).translate(NARROW).strip().strip("\u200b")
    if isinstance(value, timedelta) and value >= timedelta(0):  # always with its days, unlike a time of day
        nanoseconds = 1000 * value.microseconds + getattr(value, "nanoseconds", 0)  # pandas has these
        return f"{value.days} days {timedelta(seconds=value.seconds)}" + (
            f".{nanoseconds:09}".rstrip("0") if nanoseconds else ""
        )
    if validation.is_number(value):
        return "" if value != value else validation.as_written(value)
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
