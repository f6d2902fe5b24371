"""The errors and warnings that lifezoo raises. Every error is a ValueError."""

import inspect
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar


class LifezooError(ValueError):
    """Input that lifezoo cannot use. The message names the value and the cure."""


class ImproperPosteriorError(LifezooError):
    """The priors and the data together do not make a probability distribution."""


class NoMLEError(LifezooError):
    """The likelihood has no single highest point."""


class IntegrationError(LifezooError):
    """Quadrature does not apply to a model, or cannot reach its accuracy."""


class LifezooWarning(UserWarning):
    """A result that needs a second look."""


class ConvergenceWarning(LifezooWarning):
    """The draws may not represent the posterior."""


class UnreliableEstimateWarning(LifezooWarning):
    """An expectation is infinite, or ruled by a few extreme values."""


_HELD: ContextVar[list[str] | None] = ContextVar("held", default=None)


@contextmanager
def held_back() -> Iterator[list[str]]:
    """Gather this thread's lifezoo warnings as text, each once, in place of showing them."""
    messages: list[str] = []
    token = _HELD.set(messages)
    try:
        yield messages
    finally:
        _HELD.reset(token)


def warn(message: str, category: type[Warning] = LifezooWarning) -> None:
    """Warn at the caller's own line, however deep in lifezoo the cause was found."""
    if (held := _HELD.get()) is not None:
        held += [] if message in held else [message]
        return
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_back and frame.f_globals.get("__name__", "").split(".")[0] in _INNER_MODULES:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


_INNER_MODULES = ("lifezoo", "numpy", "functools", "contextlib")
