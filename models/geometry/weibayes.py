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
    if (
        sample.failures > 1
        or not family.is_plain
        or not sample.of_lifetimes
        or (sample.failures and "shape" not in free)
    ):
        return ""
    seen, named = (
        "one failure" if sample.failures else "no failure",
        "" if as_map(family).family == Weibull else "a Weibull with ",
    )
    return (
        f" With {seen}, the data can only bound life from below. Give the shape that you know from earlier tests, as "
        f"in a Weibayes analysis: {named}{_PRIORS}, with your own shape for the 2. The lower bound on B10 life is "
        f"then {_BOUND}."
    )
