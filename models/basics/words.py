"""What counts as one word in a formula, in any script."""

import re
import unicodedata
from functools import cache


@cache
def letter() -> str:
    """The pattern of one character of a name.

    Python's \\w leaves out the vowel signs of Hindi or Thai, and the joiners of Persian.
    """
    marks = (chr(code) for code in range(0x300, 0x1F000) if unicodedata.category(chr(code)) in ("Mn", "Mc"))
    return rf"[\w\u200c\u200d{''.join(marks)}]"


def name_pattern(text: str) -> str:
    """The pattern of a whole name in this text."""
    return r"[^\W\d]" + (r"\w" if text.isascii() else letter()) + "*+"


def letters_of(text: str) -> str:
    """The text without its spaces, underscores and signs."""
    return "".join(re.findall(r"\w" if text.isascii() else letter(), text)).replace("_", "")
