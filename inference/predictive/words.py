"""Quantities, targets and losses under the names that a report gives them."""

from lifezoo.inference.decisions.losses import AbsoluteError, Balanced, Entropy, Linex, Loss, Pinball, SquaredError
from lifezoo.inference.moments import PerformanceIndex, ShannonEntropy, StandardDeviation
from lifezoo.inference.predictive.targets import (
    FailuresBy,
    Future,
    Missing,
    Next,
    RecordsIn,
    Remaining,
    Removed,
    TrialsToRecord,
)
from lifezoo.inference.quantities import (
    Hazard,
    Incidence,
    MeanLife,
    ParameterValue,
    Percentile,
    Reliability,
    ReturnLevel,
)
from lifezoo.inference.repair_rates import MTBF, CumulativeHazard
from lifezoo.models.basics.display import plural
from lifezoo.models.basics.plain import literal
from lifezoo.models.samples.sample import Sample
from lifezoo.models.schemes import Complete
from lifezoo.models.tree import Parameterized
from lifezoo.models.tree.parameter import REAL


def in_words(item: object, sample: Sample) -> str:
    """A quantity or a target: "B10 life" for Percentile(10). Records are values, and have no life or reliability."""
    noun, lives = sample.noun, sample.of_lifetimes

    def time(value: float) -> str:
        return f"{literal(value)} {sample.unit}".strip()

    match item:
        case Percentile(50):
            return "Median life" if lives else "Median value"
        case Percentile(percent):
            return f"B{percent:g} life" if lives else f"Percentile {percent:g}"
        case Reliability(t, 0):
            return survival_in_words(t, sample)
        case Reliability(t, age):
            return f"Reliability for a further {time(t)}, at age {time(age)}"
        case Hazard(t):
            return f"Hazard at {time(t)}"
        case MeanLife(age):
            if not lives:
                return f"Mean excess over {time(age)}" if age else "Mean value"
            return f"Mean further life at age {time(age)}" if age else "Mean life"
        case Incidence(cause, t):
            return f"Share failed from {cause} by {time(t)}"
        case Next(k):
            return f"Next {noun}" if k == 1 else f"{noun.capitalize()} {sample.observed + k:,}"
        case Removed(stage, k):
            return f"Failure {k} of the units withdrawn at stage {stage}"
        case Missing(rank):
            return f"Unobserved {noun} {rank}"
        case Future(scheme, k):
            if scheme == Complete(1):
                return "Life of a new unit" if lives else "A new value"
            counted = "value" if sample.axis.signed and scheme.noun == "failure" else scheme.noun
            return f"{counted.capitalize()} {k} of a new {type(scheme).__name__} sample"
        case Remaining(age):
            return f"Remaining life at age {time(age)}" if lives else f"Excess over {time(age)}"
        case FailuresBy(t, further, limit):
            covered = f", up to the age {time(limit)}" if limit else ""
            counted = "repairs" if sample.of_repairs else "failures"
            return f"Further {counted} {'within' if further else 'by age'} {time(t)}{covered}"
        case ReturnLevel(period, of_minima):
            return f"Level {'undercut' if of_minima else 'exceeded'} once in {literal(period)}"
        case CumulativeHazard(t):
            return f"Mean repairs of a system by {time(t)}" if sample.of_repairs else f"Cumulative hazard at {time(t)}"
        case MTBF(age):
            return "Mean time between failures" + (f" at {time(age)}" if age else ", at present")
        case StandardDeviation():
            return "Standard deviation"
        case ShannonEntropy():
            return "Entropy"
        case PerformanceIndex(lower):
            return f"Performance index above {time(lower)}"
        case TrialsToRecord():
            return "Trials until the next record"
        case RecordsIn(trials):
            return f"Records in {plural(trials, 'more trial')}"
    return item if isinstance(item, str) else repr(item)


def survival_in_words(time: float, sample: Sample) -> str:
    what = "Reliability at" if sample.of_lifetimes else "Chance of a value above"
    return f"{what} {literal(time)} {sample.unit}".strip()


def loss_in_words(loss: Loss) -> str:
    """The name of the estimate under a loss."""
    match loss:
        case SquaredError():
            return "Posterior mean"
        case AbsoluteError():
            return "Median"
        case Linex():
            return f"LINEX, c = {loss.c:g}"
        case Entropy():
            return f"Entropy loss, q = {loss.q:g}"
        case Pinball():
            return f"Quantile {loss.p:g}"
        case Balanced():
            return f"{loss_in_words(loss.loss)}, {100 * loss.weight:g}% MLE"
    return repr(loss)


def with_unit(item: object, family: Parameterized, sample: Sample) -> str:
    """The name in words, and the unit if the item is a time."""
    name = item.name if isinstance(item, ParameterValue) else item if isinstance(item, str) else ""
    record = family.parameter_table.get(name)
    scale = record is not None and (record.in_units or (record.time_power == 1 and record.domain != REAL))
    timed = scale or isinstance(
        item, Percentile | ReturnLevel | MTBF | MeanLife | Next | Removed | Missing | Future | Remaining
    )
    return in_words(item, sample) + (f" ({sample.unit})" if timed and sample.unit else "")
