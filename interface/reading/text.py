"""Text as rows of cells: the delimiter, and the quotation marks."""

import csv
import io
import re

from lifezoo.models.basics.errors import LifezooError
from lifezoo.reading.clock import duration
from lifezoo.reading.headers import is_unit, role
from lifezoo.reading.numbers import is_numeric
from lifezoo.reading.sources import MAX_ROWS, NARROW, Row, limit, numbered
from lifezoo.reading.states import state_word


def _mostly_numbers(line: str) -> bool:
    words = [word for word in re.split(r"[\s,;|\"]+", line) if word]
    numeric = sum(map(is_numeric, words))
    return numeric > 0 and (2 * numeric >= len(words) or is_numeric(words[0]) or len(re.findall("[,;\t|]", line)) > 0)


def text_rows(text: str, decimal: str | None) -> tuple[list[Row], str | None]:
    """The rows of a text, and the mark between its cells."""
    text = re.sub(r"\r+\n|\r|\u2028|\x85", "\n", text)
    limit(text.count("\n"), MAX_ROWS + 100, "rows")
    if not text.isascii():  # beside another delimiter, a full-width comma is part of a number
        text = text.translate(NARROW | ({ord("，"): "，"} if re.search("[,;\t]", text) else {}))
    if "```" in text:
        text = re.sub(r"(?m)^ *```\w* *$", "", text)
    if "|" in text and any(map(_is_rule, text[:100_000].split("\n"))):
        return numbered(map(_markdown_cells, text.split("\n"))), "|"
    if hint := re.match(r'"?sep=(.)"?\n', text):
        text = text[hint.end() - 1 :]
    elif listed := re.fullmatch(r"\s*(?:c\(|\[)([-+\d\s.,eE]*)[)\]]\s*", text):
        return numbered(line.replace(",", " ").split() for line in listed[1].split("\n")), None
    lines = [line for line in text[:100_000].split("\n") if line.strip()]
    delimiter = hint[1] if hint else _delimiter(lines, decimal)
    if delimiter == " ":
        return numbered(_split_on_spaces(text.split("\n"))), None
    reader = csv.reader(io.StringIO(text), delimiter=delimiter or "\0", skipinitialspace=True)
    rows, line = [], 1
    try:
        for cells in reader:
            # A quotation mark that is never closed would swallow the rows after it.
            if reader.line_num > line and any(_swallowed(cell, delimiter, len(cells)) for cell in cells):
                raise csv.Error("a quotation mark is not closed")
            rows += [cells] + [[]] * (reader.line_num - line)
            line = reader.line_num + 1
    except csv.Error as error:
        raise LifezooError(f"row {line} cannot be split into cells: {error}.") from None
    return numbered(rows), delimiter


def _is_rule(line: str) -> bool:
    """The line under the header of a Markdown table."""
    return (
        "|" in line and "-" in line and all(re.fullmatch(r" *:?-+:? *", c) for c in line.strip().strip("|").split("|"))
    )


def _markdown_cells(line: str) -> list[str]:
    prose = "|" not in line and not line.lstrip()[:1].isdigit()
    if prose or _is_rule(line):
        return []
    cells = re.split(r"(?<!\\)\|", line.strip().removeprefix("|").removesuffix("|"))
    return [re.sub(r"^(\*\*|`)(.*)\1$", r"\2", cell.strip()).replace("\\", "") for cell in cells]


def _swallowed(cell: str, delimiter: str | None, width: int) -> bool:
    later = (line.split(delimiter or "\0") for line in cell.split("\n")[1:])
    return any(len(parts) >= width and any(is_numeric(part.strip()) for part in parts) for parts in later)


def _split_on_spaces(lines: list[str]) -> list[list[str]]:
    rows = []
    for line in lines:
        # "Time (h)" is one name, and a comma that ends a word separates, as in "1.5, 2.5".
        words = re.findall(r'"[^"]*"|(?:[<>≥≤]=? )?[^ \t]+(?: [(\[][^)\]]*[)\]])?', line)
        rows.append([word.strip('"').rstrip(",;") for word in words])
    return rows


def _delimiter(lines: list[str], decimal: str | None) -> str | None:
    """None means a single column."""
    bare = [re.sub(r"(?<=[<>=≥≤]) (?=\d)", "", re.sub(r'"[^"]*"', "0", line.strip(" "))) for line in lines]
    data = [line for line in bare if _mostly_numbers(line)] or bare
    if not data:
        return None
    start = bare.index(data[0])
    heading = bare[start - 1] if start else ""
    for mark in "\t;|":
        if 2 * sum(mark in line.rstrip("\t") for line in data) >= len(data):
            return mark
    data = [re.sub(r"(?<=\d) (?=[^\W\d]+$)", "", line) if duration(line.strip()) else line for line in data]
    data = [line.strip() for line in data if not re.search(r"[^\W\d_]{2}", line)] or data
    single = all(is_numeric(line) for line in data)
    words = [word for line in data for word in line.split()]
    if any("," in line for line in data):
        names = heading.split(",")
        if single and len(names) == 2 and names[1].startswith(" ") and is_unit(names[1]) and decimal != ".":
            if decimal is None:
                raise LifezooError(
                    f'The header {heading!r} is ambiguous: one column with decimal=",", or two with decimal=".".'
                )
        elif len(names) > 1 and all(names[:2]):
            return ","
        if single and (heading or decimal or all(re.fullmatch(r"[^,]*(,\d{3})*(\.\d+)?", line) for line in data)):
            return None
        if single and not all("." in line for line in data if "," in line) and not all("," in line for line in data):
            return None
        spaced = all(is_numeric(word.rstrip(",")) or state_word(word) is not None for word in words)
        return " " if spaced and any(re.search(r"\w +\d|\d +\w", line) for line in data) else ","
    if single and (len(words) == len(data) or (heading and len([w for w in heading.split() if role(w)]) < 2)):
        return None
    return " " if len(words) > len(data) else None
