"""The generalized inverted exponential family."""

from lifezoo.models.families.exponentiated_weibull import GeneralizedExponential
from lifezoo.models.numerics.arrays import Ops, Tensor
from lifezoo.models.tree import Family, Values


class _GeneralizedInvertedExponential(Family):
    """S(x) = (1 − exp(−scale/x))^power: scale²/X is generalized exponential, with its tails exchanged.

    Its hazard rises and then falls.

    Parameters
    ----------
    power : float
        The index of the right tail.
    scale : float
        Sets the unit of time: doubling it doubles every life.

    Notes
    -----
    Papers with S = (1 − exp(−λ/x))^α have α = power and λ = scale.

    Examples
    --------
    >>> print(f"{lz.GeneralizedInvertedExponential(power=2, scale=1).sf(1):.4f}")
    0.3996
    """

    law_latex = r"S(x) = [1 - \exp(-<scale>/x)]^{<power>}"
    parameters = ("power", "scale")
    multiplier = "power"
    defaults, former_defaults = GeneralizedExponential.defaults, GeneralizedExponential.former_defaults

    def log_cumhaz(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        return GeneralizedExponential.log_cumrev(xp, 2 * p.log_scale - log_x, _mirror(p))

    def log_hazard(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        log_y = 2 * p.log_scale - log_x
        return GeneralizedExponential.log_revhaz(xp, log_y, _mirror(p)) + log_y - log_x

    def log_revhaz(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        log_y = 2 * p.log_scale - log_x
        return GeneralizedExponential.log_hazard(xp, log_y, _mirror(p)) + log_y - log_x

    def invert_cumhaz(self, xp: Ops, u: Tensor, p: Values) -> Tensor:
        return 2 * p.log_scale - GeneralizedExponential.invert_cumrev(xp, u, _mirror(p))

    def spread(self, xp: Ops, p: Values) -> tuple[Tensor, Tensor]:
        offset, width = GeneralizedExponential.spread(xp, _mirror(p))
        return -offset, width


def _mirror(p: Values) -> Values:
    return Values(GeneralizedExponential, p.logs, p.exact, p.xp)


GeneralizedInvertedExponential = _GeneralizedInvertedExponential()
