"""Tables in which a user's text stays text: in a notebook, and in a spreadsheet that opens their CSV."""

import re
from typing import Any

import pandas as pd

from lifezoo.models.basics.display import unprocessed

_FORMULA = re.compile(r"\s*[=+@-](?![\d.]+$)|[\t\r]")
"""How a cell begins if a spreadsheet would run it."""
_MATHEMATICS = re.compile(r"[$\\]")


class TextFrame(pd.DataFrame):  # type: ignore[misc]
    """A DataFrame that shows and writes its labels safely. What is computed from it is a plain one."""

    def _repr_html_(self) -> str | None:
        html = pd.DataFrame(self)._repr_html_()
        return html and unprocessed(html)

    def to_csv(self, *arguments: Any, **options: Any) -> Any:
        """Text that begins as a formula does gets an apostrophe before it."""
        frame = pd.DataFrame(self).rename(index=_inert, columns=_inert).rename_axis(index=_inert)
        for name in frame.select_dtypes(exclude=["number", "bool"]):
            frame[name] = frame[name].map(_inert)
        return frame.to_csv(*arguments, **options)


def _inert(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def guarded(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame itself, unless it holds text that MathJax or a spreadsheet would act on."""
    columns = [frame.index.get_level_values(level) for level in range(frame.index.nlevels)]
    columns += [column for _, column in frame.items()]
    cells = [*frame.columns, *frame.index.names]
    cells += [cell for column in columns if column.dtype.kind == "O" for cell in column.tolist()]
    texts = {cell for cell in cells if isinstance(cell, str)}
    return TextFrame(frame) if any(_FORMULA.match(text) or _MATHEMATICS.search(text) for text in texts) else frame
