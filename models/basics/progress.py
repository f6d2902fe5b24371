"""A progress bar that appears only if the work turns out to take seconds."""

import time
from collections.abc import Iterable, Iterator
from typing import TypeVar

_T = TypeVar("_T")
_PATIENCE = 2.0
"""Seconds."""


def with_progress(items: Iterable[_T], label: str, total: int | None = None, shown: bool = True) -> Iterator[_T]:
    """tqdm's own delay would still make a widget in a notebook for each quick call."""
    start, rest = time.monotonic(), iter(items)
    for done, item in enumerate(rest, 1):
        yield item
        if shown and done != total and time.monotonic() - start > _PATIENCE:
            from tqdm.auto import tqdm

            yield from tqdm(rest, label, total, leave=False, initial=done)
