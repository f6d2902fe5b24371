"""The numerical inverse on long arrays, whose first guesses are corrected by a few solved ones."""

import numpy as np
import pytest
from scipy import special

import lifezoo as lz
from lifezoo.models.numerics.arrays import NUMPY
from lifezoo.models.tree.inverse import numerical_inverse

SIZE = 25_000


@pytest.mark.parametrize("spread", [0.0, 0.05, 1.5])
def test_many_causes_with_one_shape(spread):
    """Their least is a Weibull whose rate is the sum of theirs."""
    rng, names = np.random.default_rng(0), list("abcdefgh")
    shape, scales = rng.lognormal(0.5, spread / 2, SIZE), rng.lognormal(0, spread, (8, SIZE))
    family = lz.Competing(dict.fromkeys(names, lz.Weibull), shared="shape")
    p = family.at_each({"shape": shape} | {f"{name}_scale": row for name, row in zip(names, scales, strict=True)})
    wanted = (-2 - special.logsumexp(-shape * np.log(scales), axis=0)) / shape
    np.testing.assert_allclose(numerical_inverse(family, np.array(-2.0), p), wanted, rtol=1e-10, atol=1e-10)


def test_levels_that_some_populations_never_reach():
    rng, family = np.random.default_rng(0), lz.Mixture({"a": lz.Limited(lz.Exponential), "b": lz.Limited(lz.Weibull)})
    p = family.at_each({name: rng.uniform(0.2, 0.8, SIZE) for name in family.parameters})
    levels = rng.normal(-1, 0.5, SIZE)
    found, reached = numerical_inverse(family, levels, p), family.log_cumhaz(NUMPY, np.array(50.0), p) > levels
    assert 0.1 < reached.mean() < 0.9 and np.all(found[~reached] == np.inf)
    np.testing.assert_allclose(family.log_cumhaz(NUMPY, found[reached], p.take(reached)), levels[reached], atol=1e-9)
