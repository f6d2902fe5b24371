"""Writing a file so that a failure leaves the old one whole."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeAlias
from uuid import uuid4

from lifezoo.models.basics import validation
from lifezoo.models.basics.errors import LifezooError

PathLike: TypeAlias = str | os.PathLike[str]


def expanded(path: PathLike) -> Path:
    """With ~ as the home folder. A name such as ~$data.xlsx, which is nobody's home, stays as it is."""
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise LifezooError(f"{validation.shown(path)} is not the name of a file.")
    return Path(os.path.expanduser(path))


def writable(path: PathLike) -> Path:
    target = Path(os.path.realpath(expanded(path)))
    if not target.parent.is_dir():
        raise FileNotFoundError(f"Cannot write {path}: the folder {Path(path).parent} does not exist.")
    if target.exists() and not target.is_file():
        raise LifezooError(f"Cannot write {path}: it is a folder or a device. Give a file name.")
    return target


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """A new file beside `path`, which takes its place only if the block succeeds."""
    target = writable(path)
    draft = target.with_name(f".{uuid4().hex}.tmp")
    try:
        yield draft
        with draft.open("rb+") as written:
            os.fsync(written.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)


def write_if_absent(path: Path, text: str) -> None:
    """Of several processes that try at once, one writes the file and the others leave it."""
    draft = path.with_name(f".{uuid4().hex}.tmp")
    try:
        write_text(draft, text)
        os.link(draft, path)
    except FileExistsError:
        pass
    except OSError:  # some file systems have no hard links
        if not draft.exists():
            raise
        with suppress(FileExistsError), path.open("x", encoding="utf-8") as file:
            file.write(text)
    finally:
        draft.unlink(missing_ok=True)


def write_text(path: PathLike, text: str) -> None:
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8", newline="")


def delivered(text: str, path: PathLike | None) -> str:
    if path is not None:
        write_text(path, text)
    return text
