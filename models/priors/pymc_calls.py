"""The `.dist()` call that makes a PyMC distribution, so that a prior prints its own law."""

import inspect
from typing import Any

import numpy as np

from lifezoo.models.basics.plain import literal
from lifezoo.models.priors.tabulated import Origin


def tidy(value: float) -> float:
    """PyTensor may hold 1/3 in single precision. A number within its rounding of a short one is that one."""
    short = float(f"{value:.5g}")
    return short if abs(short - value) <= 2e-7 * abs(value) else float(value)


def origin_of(op: Any, numbers: list[float]) -> Origin | None:
    """From a random variable's inputs, which are not always the arguments of `.dist()`. None for an unknown law."""
    from pymc.distributions import continuous

    laws = {name: getattr(continuous, name) for name in continuous.__all__}
    kind = next((name for name, law in laws.items() if type(op) is getattr(law, "rv_type", None)), None)
    if kind is None:
        return None
    inputs = list(inspect.signature(laws[kind].logp).parameters)[1:]
    if len(inputs) != len(numbers):
        return None
    named = dict(zip(inputs, numbers, strict=True))
    match kind:
        case "Gamma":
            named = {"alpha": named["alpha"], "beta": tidy(1 / named["scale"])}
        case "Exponential":
            named = {"lam": tidy(1 / named["mu"])}
        case "HalfNormal":
            del named["loc"]
    arguments = inspect.signature(laws[kind].dist).parameters.values()
    if list(named) == [each.name for each in arguments if each.kind == each.POSITIONAL_OR_KEYWORD][: len(named)]:
        return Origin("pymc", kind, tuple(named.values()))
    return Origin("pymc", kind, named={name: value for name, value in named.items() if np.isfinite(value)})


def call_of(op: Any, numbers: list[float]) -> str:
    if base := getattr(op, "base_rv_op", None):  # pm.Truncated's inputs end with its bounds
        bounds = zip(("lower", "upper"), numbers[-2:], strict=True)
        shown = [call_of(base, numbers[:-2]), *(f"{name}={literal(end)}" for name, end in bounds if np.isfinite(end))]
        return f"pm.Truncated.dist({', '.join(shown)})"
    if origin := origin_of(op, numbers):
        shown = [*map(literal, origin.given), *(f"{name}={literal(value)}" for name, value in origin.named.items())]
        return f"pm.{origin.kind}.dist({', '.join(shown)})"
    shown = [*map(literal, numbers[:8]), *(["…"] if numbers[8:] else [])]
    return f"PyMC's {type(op).__name__.removesuffix('RV')} with the inputs ({', '.join(shown)})"
