"""The Gompertz family."""

from collections.abc import Mapping

from lifezoo.models.numerics.arrays import Ops, Tensor
from lifezoo.models.priors import LogNormal
from lifezoo.models.tree import Family, Values


class _Gompertz(Family):
    """S(x) = exp(−shape·(e^(x/scale) − 1)), with rate = 1/scale.

    A hazard that grows exponentially with age, as adult mortality does.

    Parameters
    ----------
    shape : float
        The hazard at age 0 is shape/scale.
    scale : float
        The time in which the hazard grows by a factor of e. `rate` may be given in its place.

    Notes
    -----
    SciPy: `gompertz(shape, scale=scale)`.

    Papers with the hazard a·exp(b·x) have b = rate and a = shape·rate.

    Examples
    --------
    >>> print(f"{lz.Gompertz(shape=0.1, scale=10).hazard(10):.4f}")
    0.0272
    """

    law_latex = r"S(x) = \exp\{-<shape>\,[\exp(x/<scale>) - 1]\}"
    alias_latex = "1/<scale>"
    parameters = ("shape", "scale")
    alias = "rate"
    scales: Mapping[str, float] = {"scale": 1.0, "rate": -1.0}
    multiplier = "shape"
    # The shape is the hazard at birth in units of the scale: about 0.001 for human lives.
    defaults: Mapping[str, object] = {"shape": LogNormal(-6, 6)}
    former_defaults: Mapping[str, object] = {"shape": LogNormal(-2, 2.5)}

    def log_cumhaz(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        return p.log_shape + xp.log_expm1(log_x - p.log_scale)

    def log_hazard(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        return p.log_shape - p.log_scale + xp.exp(log_x - p.log_scale)

    def invert_cumhaz(self, xp: Ops, u: Tensor, p: Values) -> Tensor:
        return p.log_scale + xp.log_softplus(u - p.log_shape)

    def spread(self, xp: Ops, p: Values) -> tuple[Tensor, Tensor]:
        return -xp.log_softplus(-p.log_shape), -xp.log1p(xp.softplus(-p.log_shape))


Gompertz = _Gompertz()
