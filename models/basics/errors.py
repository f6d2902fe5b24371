"""The errors and warnings that lifezoo raises. Every error is a ValueError."""

import inspect
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar


class LifezooError(ValueError):
    """Input that lifezoo cannot use. The message names the value and the cure.

    It is a ValueError, and the base of all lifezoo's errors.

    Examples
    --------
    >>> try:
    ...     lz.Complete().observe([3, float("nan")])
    ... except lz.LifezooError as error:
    ...     print(error)
    times: row 2 is nan. Values must be finite: correct or remove it, or enter it as a censored one.
    """


class ImproperPosteriorError(LifezooError):
    """The priors and the data together do not make a probability distribution.

    Give a proper prior, or a known value, to the parameter that the message names.

    Examples
    --------
    >>> try:
    ...     lz.fit(lz.Model(lz.Weibull, lz.life_data(right=[500, 800])), "auto")
    ... except lz.ImproperPosteriorError:
    ...     print("With no failure, the scale needs a prior.")
    With no failure, the scale needs a prior.
    """


class NoMLEError(LifezooError):
    """The likelihood has no single highest point.

    A Bayesian fit, or `lz.mps`, often still exists.

    Examples
    --------
    >>> try:
    ...     lz.mle(lz.Model(lz.Weibull, lz.Complete().observe([5, 5, 5])))
    ... except lz.NoMLEError:
    ...     print("Equal times leave the shape without a maximum.")
    Equal times leave the shape without a maximum.
    """


class IntegrationError(LifezooError):
    """Quadrature does not apply to a model, or cannot reach its accuracy.

    `method="auto"` chooses an engine that does apply.

    Examples
    --------
    >>> model = lz.Model(lz.Threshold(lz.BurrXII), lz.datasets.load("carbon-fibre"))
    >>> try:
    ...     lz.fit(model, "quadrature")
    ... except lz.IntegrationError:
    ...     print("Four parameters are too many.")
    Four parameters are too many.
    """


class LifezooWarning(UserWarning):
    """A result that needs a second look.

    It is the base of all lifezoo's warnings, so one filter turns them into errors.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings(action="error", category=lz.LifezooWarning):
    ...     fit = lz.fit(lz.Model(lz.Weibull, lz.datasets.load("fluid-34kv")), "auto")
    >>> fit.notes
    ()
    """


class ConvergenceWarning(LifezooWarning):
    """The draws may not represent the posterior.

    The same words are kept in `fit.diagnostics.problems`.

    Examples
    --------
    >>> import warnings
    >>> model = lz.Model(lz.Exponential, lz.datasets.load("fluid-34kv"))
    >>> with warnings.catch_warnings(action="ignore", category=lz.ConvergenceWarning):
    ...     short = lz.fit(model, "gibbs", draws=20, seed=1)
    >>> short.diagnostics.ok
    False
    """


class UnreliableEstimateWarning(LifezooWarning):
    """An expectation is infinite, or ruled by a few extreme values.

    The median, from `lz.AbsoluteError()`, always exists.

    Examples
    --------
    >>> import warnings
    >>> fit = lz.fit(lz.Model(lz.InverseWeibull, lz.datasets.load("fluid-34kv")), "auto")
    >>> with warnings.catch_warnings(action="ignore", category=lz.UnreliableEstimateWarning):
    ...     print(fit.estimate(lz.MeanLife()))
    inf [unreliable]
    """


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
