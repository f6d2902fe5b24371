"""The bytes of a file as text."""

import codecs
import re
from collections.abc import Iterable
from typing import NamedTuple

from lifezoo.models.basics import validation
from lifezoo.models.basics.errors import LifezooError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_PAGES = ["cp1252", "cp1250", "cp1251", "cp932", "gbk", "cp949", "cp850", "mac_roman"]
_SURE = "äöüßéçáíóúâîôëÄÖÜÉÇÁÍÓÚ°µ±×€–—"
"""Among ASCII letters, these are the same in the Western and the Central European code page."""


class Decoded(NamedTuple):
    text: str
    guessed: str | None = None
    """The code page, if it was guessed."""

    def doubts(self, labels: Iterable[str]) -> list[str]:
        """A warning if a wrong guess would have garbled one of these. Digits read alike in all code pages."""
        for label in (label for label in labels if self.guessed and not label.isascii()):
            western = label.translate(dict.fromkeys(map(ord, _SURE))).isascii() and not re.search(r"[^ -~]{3}", label)
            if not (self.guessed == "cp1252" and western and re.search("[A-Za-z]", label)):
                return [
                    f"The file is not UTF-8, and was read as {self.guessed}, which gives the label {label!r}. If that "
                    'is garbled, name the code page, as in encoding="gbk". Any encoding= ends this warning.'
                ]
        return []


def decoded(data: bytes, encoding: str | None) -> Decoded:
    encoding = encoding or next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise LifezooError("It is an old .xls workbook, or a protected one. Save it as .xlsx or CSV.")
    even, odd, guessed = data[0:400:2], data[1:400:2], None
    if encoding is None and max(even.count(0), odd.count(0)) > len(even) / 2:
        encoding = "utf-16-be" if even.count(0) > odd.count(0) else "utf-16-le"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise LifezooError(f"It is not {encoding} text ({error.reason} at byte {error.start}).") from None
        text = data.decode(guessed := _code_page(data), errors="replace")
    except (LookupError, TypeError, ValueError):
        raise LifezooError(
            f"There is no encoding {validation.shown(encoding)} for text files. Try utf-8 or cp1252."
        ) from None
    if "\0" in text:
        raise LifezooError("It is not a text file or an .xlsx workbook. Save the data as CSV.")
    return Decoded(text.replace("\ufeff", "").rstrip("\x1a"), guessed)


def _code_page(data: bytes) -> str:
    """The Western one if it is plausible, since it is the most common."""
    from charset_normalizer import from_bytes

    matches = from_bytes(data[:200_000], cp_isolation=_PAGES)
    western = any("cp1252" in match.could_be_from_charset for match in matches)
    best = matches.best()
    return "cp1252" if western or best is None else best.encoding
