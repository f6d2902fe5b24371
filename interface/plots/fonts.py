"""Labels in any script, in whichever installed font has their letters."""

from contextlib import suppress
from functools import cache

from matplotlib import font_manager
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text


def find_fonts(drawn: Axes | Figure) -> str:
    """Give each label further fonts for the characters that its own lacks. Returns those that no font has."""
    missing: dict[str, None] = {}
    for text in _texts(drawn):
        foreign = [c for c in text.get_text() if not c.isascii() and c.isprintable()]
        if not foreign:
            continue
        own = _characters(font_manager.findfont(text.get_fontproperties()))
        fonts = {character: _font_with(character) for character in foreign if ord(character) not in own}
        missing |= dict.fromkeys(character for character, font in fonts.items() if font is None)
        text.set_fontfamily(list(dict.fromkeys([*text.get_fontfamily(), *filter(None, fonts.values())])))
    return "".join(missing)


def _texts(drawn: Artist) -> list[Text]:
    return [text for text in drawn.findobj(Text) if text.get_text()]


@cache
def _characters(path: str) -> frozenset[int]:
    with suppress(OSError, RuntimeError):  # a font file that is gone, or that FreeType cannot read
        return frozenset(font_manager.get_font(path).get_charmap())
    return frozenset()


@cache
def _font_with(character: str) -> str | None:
    # matplotlib's "Last Resort" font claims every character, and draws a box for each.
    usable = (f for f in font_manager.fontManager.ttflist if f.style == "normal" and "Last Resort" not in f.name)
    return next((font.name for font in usable if ord(character) in _characters(font.fname)), None)
