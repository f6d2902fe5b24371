"""Nadarajah and Haghighi's extension of the exponential family."""

from collections.abc import Mapping

from lifezoo.models.numerics.arrays import Ops, Tensor
from lifezoo.models.priors import LogNormal
from lifezoo.models.tree import Family, Values


class _NadarajahHaghighi(Family):
    """S(x) = exp(1 − (1 + x/scale)^shape), with rate = 1/scale.

    A monotone hazard that is finite and above zero at age 0.

    Parameters
    ----------
    shape : float
        The hazard falls if it is below 1, and rises if it is above.
    scale : float
        Sets the unit of time. `rate` may be given in its place.

    Notes
    -----
    Papers with S = exp(1 − (1 + λ·x)^α) have α = shape and λ = rate.

    Examples
    --------
    >>> print(f"{lz.NadarajahHaghighi(shape=2, rate=1).hazard(0.5):.1f}")
    3.0
    """

    law_latex = r"S(x) = \exp[1 - (1 + x/<scale>)^{<shape>}]"
    alias_latex = "1/<scale>"

    parameters = ("shape", "scale")
    alias = "rate"
    scales: Mapping[str, float] = {"scale": 1.0, "rate": -1.0}
    defaults: Mapping[str, object] = {"shape": LogNormal(0, 1.5)}

    def log_cumhaz(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        return xp.log_expm1(p.log_shape + xp.log_softplus(log_x - p.log_scale))

    def log_hazard(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        return p.log_shape - p.log_scale + (p.shape - 1) * xp.softplus(log_x - p.log_scale)

    def invert_cumhaz(self, xp: Ops, u: Tensor, p: Values) -> Tensor:
        return p.log_scale + xp.log_expm1(xp.log_softplus(u) - p.log_shape)

    def spread(self, xp: Ops, p: Values) -> tuple[Tensor, Tensor]:
        return -xp.log_expm1(-0.64 - p.log_shape), xp.softplus(-0.9 - p.log_shape)


NadarajahHaghighi = _NadarajahHaghighi()
