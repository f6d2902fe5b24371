"""Small inputs on which lifetime software is known to go wrong."""

import numpy as np
import pytest
from cases import P, exact

import lifezoo as lz


def estimates(sample):
    return tuple(lz.mle(lz.Model(lz.Weibull, sample)).parameters.values())


@pytest.mark.parametrize("unit", [1, 1e-9, 1e9])
def test_heavy_censoring_in_any_unit(unit):
    sample = lz.life_data(unit * np.arange(1, 6), [6 * unit], right_counts=[100])
    assert estimates(sample) == pytest.approx((1.215545, 71.83222 * unit), rel=1e-6)


def test_one_failure_after_all_suspensions():
    sample = lz.life_data([13760], [13467, 12011, 7798, 7928])
    with pytest.raises(lz.NoMLEError, match="No MLE exists"):
        estimates(sample)
    low, high = exact(lz.Weibull, sample, {"shape": P.Gamma(4, 2)}).interval("shape")
    assert 0 < low < 2 < high < 10


def test_one_failure_among_suspensions():
    assert estimates(lz.life_data([12011], [13467, 13760, 7798, 7928])) == pytest.approx((9.368719, 14899.90), rel=1e-6)


def test_equal_failures():
    with pytest.raises(lz.NoMLEError, match=r"No MLE exists.*shape"):
        estimates(lz.Complete().observe([10, 10, 10]))


def test_only_left_censored_values():
    sample = lz.life_data(left=[20, 20, 50, 50, 70])
    with pytest.raises(lz.NoMLEError, match="scale is not identifiable"):
        estimates(sample)
    with pytest.raises(lz.ImproperPosteriorError, match="Give scale a proper prior"):
        exact(lz.Weibull, sample)
    assert exact(lz.Weibull, sample, {"scale": P.LogNormal(3, 1)}).estimate("scale") < np.exp(3.5)


def test_wide_intervals():
    assert estimates(lz.life_data(intervals=[(1, 10), (10, 100), (100, 1000)])) == pytest.approx(
        (0.653056, 73.39314), rel=1e-6
    )


def test_a_suspension_far_in_the_tail():
    import pymc as pm
    import pytensor

    with pm.Model() as model:
        shape = pm.Flat("shape")
        lz.likelihood(lz.Weibull, lz.life_data(right=[11]), shape=shape, scale=1)
    value, slope = pytensor.function(model.value_vars, [model.logp(), model.dlogp()], mode="FAST_COMPILE")(4.118)
    assert value == pytest.approx(-19429.2, abs=0.05)
    assert slope[0] == pytest.approx(value * np.log(11))


@pytest.mark.parametrize("time", [0, -2])
def test_a_time_that_is_not_positive(time):
    with pytest.raises(ValueError, match=f"row 2 is {time}"):
        lz.Model(lz.Weibull, lz.life_data([4, time, 5]))


def test_the_pointwise_likelihood_covers_suspensions():
    fit = exact(lz.Weibull, lz.life_data([1, 2, 4], [5, 5]))
    each, draws = fit.idata.log_likelihood["time"].values, fit.idata.posterior
    assert each.shape == (4, 1000, 5)
    np.testing.assert_allclose(each[..., 4], -((5 / draws["scale"].values) ** draws["shape"].values), rtol=1e-9)


def test_a_bent_level_ridge_has_no_mle():
    with pytest.raises(lz.NoMLEError):
        lz.mle(lz.Model(lz.Gamma, lz.life_data(left=[5], right=[5], left_counts=10, right_counts=20)))
