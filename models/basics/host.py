"""The settings that lifezoo shares with the program around it, and puts back as it found them.

Python's warning filters and PyTensor's flags belong to the whole process. Two threads that save and
restore them out of turn leave them changed, so every such change is made under one lock.
"""

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

LOCK = threading.RLock()


@contextmanager
def silenced(message: str = "", category: type[Warning] = Warning, module: str = "") -> Iterator[None]:
    """Hide another library's warnings that a user could do nothing about."""
    with LOCK, warnings.catch_warnings():
        warnings.filterwarnings("ignore", message, category, module)
        yield


@contextmanager
def double_precision() -> Iterator[None]:
    """Build PyTensor graphs in float64, whatever the user's `floatX`."""
    with LOCK:
        import pytensor

        with pytensor.config.change_flags(floatX="float64"):
            yield


@contextmanager
def compiling() -> Iterator[None]:
    """Compile without fast math: with it, fresh and cached code round differently, and a seed gives two results.

    PyTensor 2 complains of a missing BLAS, and Numba of its cache. Neither matters to these graphs.
    """
    with double_precision():
        import pytensor

        quiet = silenced("PyTensor could not link to a BLAS|Cannot cache compiled function")
        with quiet, pytensor.config.change_flags(numba__fastmath=False):
            yield
