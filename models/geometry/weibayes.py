"""The advice for a sample with too few failures to estimate a shape."""

from collections.abc import Container

from lifezoo.models.families.catalogue import Weibull
from lifezoo.models.regression.parameter_map import as_map
from lifezoo.models.samples.sample import Sample
from lifezoo.models.tree import Parameterized

_PRIORS = 'priors={"shape": 2, "rate": lz.priors.Gamma(1, 0)}'
_BOUND = 'fit.interval(lz.Percentile(10), kind="lower")'


def weibayes_advice(family: Parameterized, sample: Sample, free: Container[str]) -> str:
    """Sentences that follow a space, or nothing. A flat prior on the rate gives the classical bound exactly."""
    too_few = sample.failures == 0 or (sample.failures == 1 and "shape" in free)
    if not (too_few and family.is_plain and sample.of_lifetimes) or sample.of_repairs:
        return ""
    seen = "one failure" if sample.failures else "no failure"
    named = "" if as_map(family).family == Weibull else "a Weibull with "
    return (
        f" With {seen}, the data can only bound life from below. Give the shape that you know from earlier tests, as "
        f"in a Weibayes analysis: {named}{_PRIORS}, with your own shape for the 2. The lower bound on B10 life is "
        f"then {_BOUND}."
    )
