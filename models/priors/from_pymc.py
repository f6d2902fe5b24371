"""PyMC's `.dist()` objects as priors. PyMC is already loaded by whoever made one."""

from collections.abc import Callable

import numpy as np

from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.basics.host import double_precision
from lifezoo.models.basics.plain import literal
from lifezoo.models.numerics.arrays import Array, Tensor
from lifezoo.models.priors.base import Prior
from lifezoo.models.priors.continuous import Exponential, Flat, Gamma, LogNormal, Normal, Uniform
from lifezoo.models.priors.tabulated import Origin, tabulate
from lifezoo.models.priors.transformed import Beta, HalfNormal, InverseGamma

# From the arguments of PyTensor's random variables, which are not always those of `.dist()`.
_NAMED: dict[str, Callable[..., Prior]] = {
    "Normal": Normal,
    "Uniform": Uniform,
    "Flat": Flat,
    "HalfFlat": Flat,
    "LogNormal": LogNormal,
    "Beta": Beta,
    "InvGamma": InverseGamma,
    "Gamma": lambda shape, scale: Gamma(shape, _tidy(1 / scale)),
    "Exponential": lambda scale: Exponential(_tidy(1 / scale)),
    "HalfNormal": lambda *numbers: HalfNormal(numbers[-1]),
}


def _tidy(value: float) -> float:
    """PyTensor may hold 1/3 in single precision. A number within its rounding of a short one is that one."""
    short = float(f"{value:.5g}")
    return short if abs(short - value) <= 2e-7 * abs(value) else float(value)


def evaluated(graph: Tensor) -> Array:
    """The value of a small graph, with no wait for a compiler."""
    from pytensor.compile.mode import Mode

    return np.asarray(graph.eval(mode=Mode("py", "fast_compile")))


@double_precision()
def from_pymc(variable: Tensor, name: str, real: bool) -> Prior:
    from pymc.logprob.abstract import MeasurableOp
    from pytensor.graph.traversal import ancestors

    op = variable.owner.op if variable.owner else None
    if not isinstance(op, MeasurableOp) or not hasattr(op, "dist_params"):
        raise LifezooError(f"The prior of {name} is a PyMC expression. Give a distribution: pm.Gamma.dist(2, 1).")
    if variable.ndim:
        raise LifezooError(f"The prior of {name} must be one distribution, not an array of them.")
    if not variable.dtype.startswith("float"):
        raise LifezooError(f"The prior of {name} is discrete. Use P.Discrete(values, weights).")
    described = getattr(op, "extended_signature", True)  # pm.Truncated does not say which inputs are its parameters
    inputs = op.dist_params(variable.owner) if described else [x for x in variable.owner.inputs if hasattr(x, "dtype")]
    if any(node.owner and isinstance(node.owner.op, MeasurableOp) for node in ancestors(inputs)):
        raise LifezooError(
            f"The prior of {name} is made of other PyMC distributions. For a conditional prior use P.Param, and "
            "for anything more write your own model with lz.likelihood."
        )
    kind = type(op).__name__.removesuffix("RV").removeprefix("PyMC").replace("WeibullBeta", "Weibull")
    numbers = [_tidy(float(value)) for given in inputs for value in evaluated(given).ravel()]
    if kind in _NAMED and (not real or kind in ("Normal", "Uniform", "Flat")):
        return _NAMED[kind](*numbers).adapted(name, real)
    label = f"pm.{kind}.dist({', '.join(map(literal, numbers))})"
    return tabulate(_Adapter(variable), label, Origin("pymc", kind, tuple(numbers)), name, real)


class _Adapter:
    """The few methods of a SciPy distribution that `tabulate` needs."""

    def __init__(self, variable: Tensor) -> None:
        self._variable = variable

    def support(self) -> Array:
        import pymc as pm
        import pytensor.tensor as pt

        model, copy = pm.Model(model=None), self._variable.owner.clone().default_output()
        transform = model.rvs_to_transforms[model.register_rv(copy, "prior")]
        ends = np.array([-np.inf, np.inf])
        if transform is None:
            return ends
        return np.sort([evaluated(transform.backward(pt.as_tensor(end), *copy.owner.inputs)) for end in ends])

    def logpdf(self, x: Array) -> Array:
        import pymc as pm

        return evaluated(pm.logp(self._variable, x))

    def cdf(self, x: float) -> float:
        import pymc as pm

        return float(np.exp(evaluated(pm.logcdf(self._variable, np.float64(x))))) if self.support()[0] < x else 0.0

    def ppf(self, q: Array) -> Array:
        """Roughly: it only tells where to lay the table."""
        import pymc as pm
        from pymc.distributions.shape_utils import change_dist_size

        return np.quantile(pm.draw(change_dist_size(self._variable, 20_000), random_seed=0, mode="FAST_COMPILE"), q)
