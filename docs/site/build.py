"""Build the site in build/site from the README, docs/, the notebooks and the docstrings. `make docs` runs this."""

import re
import shutil
import sys
from pathlib import Path

import gallery
import matplotlib
import reference
from sphinx.cmd.build import build_main

SETTINGS = Path(__file__).resolve().parent
ROOT = SETTINGS.parents[1]
PAGES, SITE = ROOT / "build" / "site-pages", ROOT / "build" / "site"


def contents(caption: str, pages: list[str]) -> str:
    """One group of the side bar."""
    return "\n".join(["", "```{toctree}", ":hidden:", f":caption: {caption}", "", *pages, "```", ""])


def front_page() -> str:
    """The README. Each heading of its manual, with the pages that it links to, is a group of the side bar."""
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    groups = re.findall(r"^### (.+)\n((?:(?!#).*\n)+)", readme.partition("\n## Manual\n")[2], re.MULTILINE)
    side_bar = [
        contents(title, re.findall(r"^\| \[.+?\]\((docs/.+?)\.md\)", rows, re.MULTILINE)) for title, rows in groups
    ]
    notebooks = sorted((PAGES / "notebooks").glob("*.ipynb"))
    side_bar[1:1] = [
        contents("Notebooks", [f"notebooks/{path.stem}" for path in notebooks]),
        contents("Look it up", [*gallery.write(PAGES), reference.write(PAGES)]),
    ]
    return readme + "".join(side_bar)


def main() -> int:
    matplotlib.use("Agg")
    for folder in (PAGES, SITE):
        shutil.rmtree(folder, ignore_errors=True)
    # The pages keep their places, so that a link holds both here and in the repository.
    for name in ("docs", "notebooks"):
        shutil.copytree(ROOT / name, PAGES / name, ignore=shutil.ignore_patterns("site", ".*"))
    (PAGES / "index.md").write_text(front_page(), encoding="utf-8")
    # A broken link, or a page that the README does not list, is a warning, and any warning fails the build.
    options = ["--fail-on-warning", "--quiet", "--conf-dir", str(SETTINGS), "--doctree-dir", str(PAGES / ".doctrees")]
    status = build_main([*options, str(PAGES), str(SITE)])
    if status == 0:
        print(f"Open {SITE.relative_to(ROOT) / 'index.html'} in a browser.")
    return status


if __name__ == "__main__":
    sys.exit(main())
