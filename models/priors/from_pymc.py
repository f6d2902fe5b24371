"""PyMC's `.dist()` objects as priors. PyMC is already loaded by whoever made one."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.basics.host import double_precision
from lifezoo.models.numerics.arrays import Array, Tensor
from lifezoo.models.priors.base import Prior
from lifezoo.models.priors.continuous import Exponential, Flat, Gamma, LogNormal, Normal, Uniform
from lifezoo.models.priors.pymc_calls import call_of, origin_of, tidy
from lifezoo.models.priors.tabulated import Origin, tabulate
from lifezoo.models.priors.transformed import Beta, HalfNormal, InverseGamma

_NAMED: dict[str, Callable[..., Prior]] = {
    "Normal": Normal,
    "Uniform": Uniform,
    "Flat": Flat,
    "HalfFlat": Flat,
    "LogNormal": LogNormal,
    "Beta": Beta,
    "InverseGamma": InverseGamma,
    "Gamma": Gamma,
    "Exponential": Exponential,
    "HalfNormal": HalfNormal,
}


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
    numbers = [tidy(float(value)) for given in inputs for value in evaluated(given).ravel()]
    origin = origin_of(op, numbers) or Origin("", "")
    if origin.kind in _NAMED and (not real or origin.kind in ("Normal", "Uniform", "Flat")):
        return _NAMED[origin.kind](*origin.given).adapted(name, real)
    return tabulate(_Adapter(variable), call_of(op, numbers), origin, name, real)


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

        if x <= self.support()[0]:
            return 0.0
        integral = self._integral_below(x)
        with suppress(NotImplementedError):  # some of PyMC's laws have no logcdf, or one that is not their density's
            stated = float(np.exp(evaluated(pm.logcdf(self._variable, np.float64(x)))))
            return stated if abs(stated - integral) < 1e-4 else integral
        return integral

    def _integral_below(self, x: float) -> float:
        """By the trapezoid rule on both sides of x, at distances that grow geometrically."""
        log_gaps = np.log(np.abs(self.ppf(np.array([0.16, 0.84])) - x).max()) + np.linspace(-30, 30, 12001)
        below, above = (np.nansum(np.exp(self.logpdf(x + side * np.exp(log_gaps)) + log_gaps)) for side in (-1, 1))
        return float(below / (below + above))

    def ppf(self, q: Array) -> Array:
        """Roughly: it only tells where to lay the table."""
        import pymc as pm
        from pymc.distributions.shape_utils import change_dist_size

        return np.quantile(pm.draw(change_dist_size(self._variable, 20_000), random_seed=0, mode="FAST_COMPILE"), q)
