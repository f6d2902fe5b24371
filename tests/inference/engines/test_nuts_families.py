"""NUTS against quadrature, for each family under a scheme drawn at random."""

import numpy as np
import pytest
from cases import FAMILIES, SCHEMES, P, assert_agrees, name_of, priors_near
from scipy import stats

import lifezoo as lz

PAIRS = [
    pytest.param(family, scheme, marks=[] if family == lz.Weibull else pytest.mark.slow)  # each compiles anew
    for family, scheme in zip(FAMILIES, np.random.default_rng(2026).permutation(SCHEMES), strict=False)
]


@pytest.mark.filterwarnings("ignore:The data determine only")
@pytest.mark.parametrize(("family", "scheme"), PAIRS, ids=name_of)
def test_nuts_agrees_with_quadrature(family, scheme):
    truth = FAMILIES[family][0]
    priors = priors_near(truth)
    if family == lz.Weibull:  # the bounded and the tabulated priors go through PyTensor too
        priors = {"shape": stats.beta(2, 3, loc=0.5, scale=4), "scale": P.Uniform(1, 4)}
    model = lz.Model(family, scheme.simulate(family, truth, seed=1), priors)
    fit = lz.fit(model, seed=1, progressbar=False)
    assert_agrees(fit, lz.fit(model, "quadrature"), [*truth, lz.Percentile(50), lz.Future(scheme, 2)])
