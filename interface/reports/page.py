"""The HTML of a report. Whatever comes from a user's file is escaped here."""

from collections.abc import Callable, Iterable, Mapping
from html import escape
from typing import Any, TypeAlias

from lifezoo.models.basics.errors import LifezooError
from lifezoo.plots.style import embedded

Advise: TypeAlias = Callable[[str], str]
"""Puts the calls that a message advises in the reader's terms: Python's, or the command's flags."""

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; max-width: 56rem; margin: 2rem auto; padding: 0 1rem; color: #222 }
h1 { font-size: 1.6em; overflow-wrap: anywhere }
h2 { font-size: 1.25em; border-bottom: 1px solid #ccc; margin-top: 1.6em }
h3 { font-size: 1em; margin-bottom: .2em } p, li { overflow-wrap: anywhere } p { margin: .5em 0 }
table { display: block; overflow-x: auto; border-collapse: collapse; margin: .5rem 0 }
td { font-variant-numeric: tabular-nums }
th, td { padding: 2px 10px; border-bottom: 1px solid #eee; overflow-wrap: break-word; vertical-align: top }
td:first-child { min-width: 7em } img { height: auto }
.data table { display: table } .data { max-height: 22rem; overflow: auto } .answer { font-size: 1.1em }
.warnings { background: #fff4e0; border-left: 4px solid #E69F00; padding: .5rem 1rem .5rem 2rem }
figure { display: inline-block; margin: .5rem 1% 1rem 0; vertical-align: top; width: 48% }
figure.wide { display: block; width: auto } figure.lead { display: block; width: 36rem; max-width: 100% }
figcaption, .small { color: #555; font-size: .85em }
@media screen and (max-width: 40rem) {
  body { margin: 1rem auto } h1 { font-size: 1.3em } figure { display: block; width: auto; margin-right: 0 }
  figure.wide { overflow-x: auto } figure.wide img { min-width: 40rem }
}
@page { size: A4; margin: 16mm }
@media print {
  body { font-size: 10pt; margin: 0; padding: 0; max-width: none } figure.lead { width: 135mm }
  .data { max-height: none; overflow: visible; columns: 85mm; font-size: 8pt }
  h2, h3 { break-after: avoid } figure, tr, body > table, .warnings { break-inside: avoid }
  table { display: table; font-size: 8.5pt }
}
"""


def page(title: str, sections: Mapping[str, str]) -> str:
    body = "\n".join(f"<h2>{escape(name)}</h2>\n{content}" for name, content in sections.items() if content)
    head = '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
    head += f"<title>{escape(title)}</title>"
    return (
        f'<!doctype html>\n<html lang="en"><head>{head}<style>{_STYLE}</style></head>\n'
        f"<body><h1>{escape(title)}</h1>\n{body}</body></html>\n"
    )


def paragraphs(*texts: str, kind: str = "") -> str:
    return "".join(f'<p class="{kind}">{escape(text)}</p>' for text in texts if text)


def bullets(texts: Iterable[str], kind: str = "") -> str:
    items = "".join(f"<li>{escape(text)}</li>" for text in dict.fromkeys(texts) if text)
    return f'<ul class="{kind}">{items}</ul>' if items else ""


def or_reason(make: Callable[[], str], what: str, advise: Advise) -> str:
    try:
        return make()
    except LifezooError as reason:
        return paragraphs(f"{what}: {advise(str(reason))}")


def picture(caption: str, draw: Callable[[], Any], advise: Advise, kind: str = "") -> str:
    def make() -> str:
        drawn = draw()
        image, style = embedded(drawn.figure, caption, dpi=130), "wide" if drawn is drawn.figure else kind
        return f'<figure class="{style}">{image}<figcaption>{escape(caption)}</figcaption></figure>'

    return or_reason(make, f"{caption} is not shown", advise)
