"""The families that have a name."""

from lifezoo.models.basics import validation
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.families.birnbaum_saunders import BirnbaumSaunders
from lifezoo.models.families.burr import BurrXII, LogLogistic, Lomax
from lifezoo.models.families.chen import Chen
from lifezoo.models.families.exponentiated_inverse_weibull import ExponentiatedInverseWeibull
from lifezoo.models.families.exponentiated_weibull import BurrX, ExponentiatedWeibull, GeneralizedExponential
from lifezoo.models.families.gamma import Gamma
from lifezoo.models.families.generalized_gamma import GeneralizedGamma
from lifezoo.models.families.generalized_inverted_exponential import GeneralizedInvertedExponential
from lifezoo.models.families.generalized_pareto import GeneralizedPareto
from lifezoo.models.families.gev import GEV
from lifezoo.models.families.gompertz import Gompertz
from lifezoo.models.families.gumbel import Gumbel
from lifezoo.models.families.inverse_gaussian import InverseGaussian
from lifezoo.models.families.inverse_weibull import InverseWeibull
from lifezoo.models.families.kumaraswamy import Kumaraswamy
from lifezoo.models.families.lindley import Lindley
from lifezoo.models.families.logistic import Logistic
from lifezoo.models.families.lognormal import LogNormal
from lifezoo.models.families.nadarajah_haghighi import NadarajahHaghighi
from lifezoo.models.families.normal import Normal
from lifezoo.models.families.pareto import Pareto
from lifezoo.models.families.smallest_extreme import SmallestExtreme
from lifezoo.models.families.weibull import Exponential, Rayleigh, Weibull
from lifezoo.models.tree import Family, Parameterized
from lifezoo.models.tree.contract import check_contract
from lifezoo.models.tree.distribution import Distribution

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
    "lindley": Lindley,
    "inverse-gaussian": InverseGaussian,
    "birnbaum-saunders": BirnbaumSaunders,
    "pareto": Pareto,
    "nadarajah-haghighi": NadarajahHaghighi,
    "kumaraswamy": Kumaraswamy,
    "generalized-gamma": GeneralizedGamma,
    "normal": Normal,
    "logistic": Logistic,
    "gumbel": Gumbel,
    "smallest-extreme": SmallestExtreme,
    "gev": GEV,
    "generalized-pareto": GeneralizedPareto,
}

__all__ = [
    "FAMILIES",
    "GEV",
    "BirnbaumSaunders",
    "BurrX",
    "BurrXII",
    "Chen",
    "Exponential",
    "ExponentiatedInverseWeibull",
    "ExponentiatedWeibull",
    "Gamma",
    "GeneralizedExponential",
    "GeneralizedGamma",
    "GeneralizedInvertedExponential",
    "GeneralizedPareto",
    "Gompertz",
    "Gumbel",
    "InverseGaussian",
    "InverseWeibull",
    "Kumaraswamy",
    "Lindley",
    "LogLogistic",
    "LogNormal",
    "Logistic",
    "Lomax",
    "NadarajahHaghighi",
    "Normal",
    "Pareto",
    "Rayleigh",
    "SmallestExtreme",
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
    if isinstance(family, Parameterized) and not isinstance(family, Family):
        raise LifezooError(f"{family!r} has a formula. Pass the family alone, and give the formula to the model.")
    if isinstance(family, Distribution):
        raise LifezooError(
            f"{family!r} is one distribution, not a family. Pass the family alone, and any known values as priors: "
            'lz.Model(lz.Weibull, sample, {"shape": 2}).'
        )
    if not isinstance(family, Family):
        raise LifezooError(f"{validation.shown(family)} is not a lifetime family. Pass one such as lz.Weibull.")
    if not family.checked_when_made:
        check_contract(family)
    return family
