"""The docstrings' examples, run for the pictures that they give."""

import contextlib
import doctest
import inspect
import io
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt

import lifezoo as lz


def statements(documented: object) -> list[str]:
    return [example.source for example in doctest.DocTestParser().get_examples(inspect.getdoc(documented) or "")]


def run(code: list[str]) -> dict[str, Any]:
    """The names that the code leaves behind."""
    names: dict[str, Any] = {"lz": lz, "P": lz.priors}
    with contextlib.redirect_stdout(io.StringIO()):
        exec("".join(code), names)
    return names


def save_picture(path: Path) -> str:
    """Write the current figure and close it. The result is the file's name."""
    path.parent.mkdir(parents=True, exist_ok=True)
    plt.savefig(path, dpi=90, bbox_inches="tight")
    plt.close("all")
    return path.name
