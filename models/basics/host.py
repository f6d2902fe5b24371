"""The settings that lifezoo shares with the program around it, and puts back as it found them.

Python's warning filters and PyTensor's flags belong to the whole process. Two threads that save and
restore them out of turn leave them changed, so every such change is made under one lock.
"""

import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cached_property
from typing import Any

LOCK = threading.RLock()


class _OneThread:
    """Keeps BLAS to one thread for as long as any of the program's own threads is inside."""

    def __init__(self) -> None:
        self._lock, self._inside, self._limits = threading.Lock(), 0, ExitStack()

    @cached_property
    def _pools(self) -> Any:
        import scipy.linalg  # noqa: F401  # its BLAS is not NumPy's, and must be loaded to be found
        from threadpoolctl import ThreadpoolController

        return ThreadpoolController()

    @contextmanager
    def __call__(self) -> Iterator[None]:
        with self._lock:
            if not self._inside:
                self._limits.enter_context(self._pools.limit(limits=1, user_api="blas"))
            self._inside += 1
        try:
            yield
        finally:
            with self._lock:
                self._inside -= 1
                if not self._inside:
                    self._limits.close()


one_thread = _OneThread()
"""Our matrices are small, so more threads only wait for each other. With one, sums also come out the same anywhere."""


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
