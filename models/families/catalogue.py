"""The families that have a name."""

from lifezoo.models.basics import validation
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.families.base import Family
from lifezoo.models.families.burr import BurrXII, LogLogistic, Lomax
from lifezoo.models.families.chen import Chen
from lifezoo.models.families.contract import check_contract
from lifezoo.models.families.exponentiated_inverse_weibull import ExponentiatedInverseWeibull
from lifezoo.models.families.exponentiated_weibull import BurrX, ExponentiatedWeibull, GeneralizedExponential
from lifezoo.models.families.gamma import Gamma
from lifezoo.models.families.generalized_inverted_exponential import GeneralizedInvertedExponential
from lifezoo.models.families.gompertz import Gompertz
from lifezoo.models.families.inverse_weibull import InverseWeibull
from lifezoo.models.families.lognormal import LogNormal
from lifezoo.models.families.weibull import Exponential, Rayleigh, Weibull

FAMILIES: dict[str, Family] = {
    "weibull": Weibull,
    "inverse-weibull": InverseWeibull,
    "exponentiated-weibull": ExponentiatedWeibull,
    "exponentiated-inverse-weibull": ExponentiatedInverseWeibull,
    "exponential": Exponential,
    "rayleigh": Rayleigh,
    "generalized-exponential": GeneralizedExponential,
    "burr-x": BurrX,
    "lognormal": LogNormal,
    "log-logistic": LogLogistic,
    "gamma": Gamma,
    "gompertz": Gompertz,
    "lomax": Lomax,
    "burr-xii": BurrXII,
    "chen": Chen,
    "generalized-inverted-exponential": GeneralizedInvertedExponential,
}

__all__ = [
    "FAMILIES",
    "BurrX",
    "BurrXII",
    "Chen",
    "Exponential",
    "ExponentiatedInverseWeibull",
    "ExponentiatedWeibull",
    "Gamma",
    "GeneralizedExponential",
    "GeneralizedInvertedExponential",
    "Gompertz",
    "InverseWeibull",
    "LogLogistic",
    "LogNormal",
    "Lomax",
    "Rayleigh",
    "Weibull",
    "as_family",
]


def as_family(family: object) -> Family:
    """A family from itself, its class, or its name in any spelling ("InverseWeibull", "inverse-weibull")."""
    if isinstance(family, str):
        spelled = {name.replace("-", ""): name for name in FAMILIES}
        name = spelled.get("".join(filter(str.isalnum, family.lower())), family)
        return FAMILIES[validation.choice("family", name, FAMILIES)]
    if isinstance(family, type) and issubclass(family, Family):
        family = family()
    if not isinstance(family, Family):
        raise LifezooError(f"{validation.shown(family)} is not a lifetime family. Pass one such as lz.Weibull.")
    if not family.assembled:
        check_contract(family)
    return family
