# The public names. `lazy_loader` reads this file, and so do editors and type checkers.
from . import datasets as datasets, plots as plots, priors as priors
from ._version import __version__ as __version__
from .explorer import explore as explore
from .inference.checks.comparison import compare as compare
from .inference.checks.goodness import goodness_of_fit as goodness_of_fit
from .inference.checks.ranking import rank as rank
from .inference.classical.approximations import approximate as approximate
from .inference.classical.least_squares import least_squares as least_squares
from .inference.classical.mle import MLE as MLE, mle as mle, mps as mps
from .inference.comparisons.contrasts import contrast as contrast
from .inference.comparisons.stress_strength import stress_strength as stress_strength
from .inference.comparisons.systems import system as system
from .inference.decisions.estimate import Estimate as Estimate
from .inference.decisions.losses import (
    AbsoluteError as AbsoluteError,
    Balanced as Balanced,
    Entropy as Entropy,
    Linex as Linex,
    Loss as Loss,
    Pinball as Pinball,
    Precautionary as Precautionary,
    SquaredError as SquaredError,
    SquaredLog as SquaredLog,
    WeightedSquared as WeightedSquared,
)
from .inference.engines import fit as fit
from .inference.engines.e_bayes import e_bayes as e_bayes
from .inference.engines.imported import from_draws as from_draws
from .inference.fit import Fit as Fit
from .inference.moments import (
    PerformanceIndex as PerformanceIndex,
    ShannonEntropy as ShannonEntropy,
    StandardDeviation as StandardDeviation,
)
from .inference.planning.accelerated import accelerated_plans as accelerated_plans
from .inference.planning.demonstration import demonstration as demonstration
from .inference.planning.plans import plans as plans
from .inference.predictive.targets import (
    FailuresBy as FailuresBy,
    Future as Future,
    Missing as Missing,
    Next as Next,
    RecordsIn as RecordsIn,
    Remaining as Remaining,
    Removed as Removed,
    TrialsToRecord as TrialsToRecord,
)
from .inference.quantities import (
    Hazard as Hazard,
    Incidence as Incidence,
    MeanLife as MeanLife,
    Percentile as Percentile,
    Reliability as Reliability,
    ReturnLevel as ReturnLevel,
)
from .inference.repair_rates import MTBF as MTBF, CumulativeHazard as CumulativeHazard
from .models.basics.errors import (
    ConvergenceWarning as ConvergenceWarning,
    ImproperPosteriorError as ImproperPosteriorError,
    IntegrationError as IntegrationError,
    LifezooError as LifezooError,
    LifezooWarning as LifezooWarning,
    NoMLEError as NoMLEError,
    UnreliableEstimateWarning as UnreliableEstimateWarning,
)
from .models.builders.alpha_power import AlphaPower as AlphaPower
from .models.builders.competing import Competing as Competing
from .models.builders.exponentiated import Exponentiated as Exponentiated
from .models.builders.inverted import Inverted as Inverted
from .models.builders.limited import Limited as Limited
from .models.builders.marshall_olkin import MarshallOlkin as MarshallOlkin
from .models.builders.mixture import Mixture as Mixture
from .models.builders.threshold import Threshold as Threshold
from .models.families.catalogue import (
    GEV as GEV,
    BirnbaumSaunders as BirnbaumSaunders,
    BurrX as BurrX,
    BurrXII as BurrXII,
    Chen as Chen,
    Exponential as Exponential,
    ExponentiatedInverseWeibull as ExponentiatedInverseWeibull,
    ExponentiatedWeibull as ExponentiatedWeibull,
    Gamma as Gamma,
    GeneralizedExponential as GeneralizedExponential,
    GeneralizedGamma as GeneralizedGamma,
    GeneralizedInvertedExponential as GeneralizedInvertedExponential,
    GeneralizedPareto as GeneralizedPareto,
    Gompertz as Gompertz,
    Gumbel as Gumbel,
    InverseGaussian as InverseGaussian,
    InverseWeibull as InverseWeibull,
    Kumaraswamy as Kumaraswamy,
    Lindley as Lindley,
    Logistic as Logistic,
    LogLogistic as LogLogistic,
    LogNormal as LogNormal,
    Lomax as Lomax,
    NadarajahHaghighi as NadarajahHaghighi,
    Normal as Normal,
    Pareto as Pareto,
    Rayleigh as Rayleigh,
    SmallestExtreme as SmallestExtreme,
    Weibull as Weibull,
)
from .models.families.typed import Family as Family
from .models.model import Model as Model
from .models.pymc_models.potential import likelihood as likelihood
from .models.samples.conditions import NewGroup as NewGroup, StepStress as StepStress
from .models.samples.sample import Sample as Sample
from .models.schemes import (
    AdaptiveProgressive as AdaptiveProgressive,
    Complete as Complete,
    Doubly as Doubly,
    Generalized as Generalized,
    GeneralizedProgressiveHybrid as GeneralizedProgressiveHybrid,
    GeneralizedTypeIHybrid as GeneralizedTypeIHybrid,
    GeneralizedTypeIIHybrid as GeneralizedTypeIIHybrid,
    ImprovedAdaptiveProgressive as ImprovedAdaptiveProgressive,
    JointProgressive as JointProgressive,
    JointTypeII as JointTypeII,
    LowerRecords as LowerRecords,
    Mid as Mid,
    Multiply as Multiply,
    Pfeifer as Pfeifer,
    Progressive as Progressive,
    ProgressiveFirstFailure as ProgressiveFirstFailure,
    ProgressiveHybrid as ProgressiveHybrid,
    ProgressiveInterval as ProgressiveInterval,
    RankedSet as RankedSet,
    Repairs as Repairs,
    Sequential as Sequential,
    TypeI as TypeI,
    TypeIHybrid as TypeIHybrid,
    TypeII as TypeII,
    TypeIIHybrid as TypeIIHybrid,
    UnifiedHybrid as UnifiedHybrid,
    UpperRecords as UpperRecords,
    combine as combine,
    life_data as life_data,
)
from .reading import read as read
from .reports import report as report
from .sensitivities import sensitivity as sensitivity
from .storage import load as load, save as save
from .studies import study as study
from .tables import Table as Table, table as table
