"""Spare the first NUTS fit the compilation of an error message that nobody sees.

For `out[...] = gradient` in nutpie's wrapper, Numba compiles the string formatting of a shape-mismatch error. That
takes about as long as all the rest, is never cached, and nutpie turns the error into a status code.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from numba.extending import overload
from numba.np import arrayobj

_HOOK = "raise_with_shape_context"


def _mismatch(source: object, target: object) -> None:
    raise ValueError("cannot assign slice from input of different size")


@overload(_mismatch)  # type: ignore[untyped-decorator]
def _compilable(source: object, target: object) -> Callable[[object, object], None]:
    return _mismatch


@contextmanager
def constant_shape_errors() -> Iterator[None]:
    """Code compiled inside raises the same error without the shapes. A Numba without the hook is left alone."""
    original = getattr(arrayobj, _HOOK, None)
    if original is None:
        yield
        return
    setattr(arrayobj, _HOOK, _mismatch)
    try:
        yield
    finally:
        setattr(arrayobj, _HOOK, original)
