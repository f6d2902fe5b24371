"""A Sphinx extension that gives the search page the text of every page, from which it ranks and quotes them."""

import json
from pathlib import Path

from docutils import nodes
from sphinx.application import Sphinx

TEXTS: dict[str, str] = {}


def gather(app: Sphinx, tree: nodes.document, page: str) -> None:
    prose = (node.astext() for node in tree.findall(nodes.paragraph))
    code = (node.astext() for node in tree.findall(nodes.literal_block))
    TEXTS[page] = " ".join(" ".join([*prose, *code]).split())


def attach(app: Sphinx, page: str, *_: object) -> None:
    if page == "search":
        app.add_js_file("page-texts.js")
        app.add_js_file("search.js", loading_method="defer")


def write(app: Sphinx, _: Exception | None) -> None:
    Path(app.outdir, "_static", "page-texts.js").write_text(
        f"const PAGE_TEXTS = {json.dumps(TEXTS)};", encoding="utf-8"
    )


def setup(app: Sphinx) -> None:
    app.connect("doctree-resolved", gather)
    app.connect("html-page-context", attach)
    app.connect("build-finished", write)
