"""The code in the README and the manual runs, and any output shown beside it is real."""

import re
import shlex
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import lifezoo as lz
from lifezoo.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(python|sh)\n(.*?)^```\n(?:\n```text\n(.*?)^```)?", re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(page, tmp_path, monkeypatch, capsys):
    text, names = page.read_text(encoding="utf-8"), {"__name__": "__main__"}
    monkeypatch.chdir(tmp_path)
    for language, code, shown in BLOCK.findall(text):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", lz.LifezooWarning)  # some pages show what draws a warning
            if language == "python":
                exec(code, names)
            for line in code.replace("\\\n", " ").splitlines() if language == "sh" else ():
                if line.startswith("lifezoo "):
                    assert main(shlex.split(line, comments=True)[1:]) == 0
        printed = capsys.readouterr().out
        assert not shown or printed.split() == shown.split(), printed
        plt.close("all")
    for link in re.findall(r"\]\(([^)#:]+)[)#]", text):
        assert (page.parent / link).exists(), link
