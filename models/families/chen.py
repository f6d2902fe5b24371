"""Chen's family, whose hazard is bathtub-shaped for shapes below one."""

from collections.abc import Mapping

from lifezoo.models.numerics.arrays import Ops, Tensor
from lifezoo.models.priors import LogFlat, LogNormal
from lifezoo.models.tree import Family, Values


class _Chen(Family):
    """S(x) = exp(−rate·(exp(x^shape) − 1)). It has no scale, so the fit depends on the unit of time.

    A bathtub hazard from two parameters.

    Parameters
    ----------
    shape : float
        The hazard is a bathtub if it is below 1, and rises otherwise.
    rate : float
        The hazard is proportional to it.

    Notes
    -----
    Papers with S = exp(λ·(1 − exp(x^β))) have β = shape and λ = rate.

    Examples
    --------
    >>> print(f"{lz.Chen(shape=0.5, rate=0.1).sf(1):.4f}")
    0.8421
    """

    law_latex = r"S(x) = \exp\{-<rate>\,[\exp(x^{<shape>}) - 1]\}"
    parameters = ("shape", "rate")
    multiplier = "rate"
    defaults: Mapping[str, object] = {"shape": LogNormal(-1, 1.5), "rate": LogFlat()}
    former_defaults: Mapping[str, object] = {"shape": LogNormal(-0.5, 1)}

    def log_cumhaz(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        return p.log_rate + xp.log_expm1(p.shape * log_x)

    def log_hazard(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        return p.log_rate + p.log_shape + (p.shape - 1) * log_x + xp.exp(p.shape * log_x)

    def invert_cumhaz(self, xp: Ops, u: Tensor, p: Values) -> Tensor:
        return xp.log_softplus(u - p.log_rate) / p.shape


Chen = _Chen()
