import numpy as np
import pytest

from lifezoo.models.numerics.ranking import WeightedValues

SIZE = 20_000
KINDS = {
    "normal": lambda x: x,
    "far from the origin": lambda x: 1e12 + x,
    "over hundreds of decades": lambda x: np.exp(150 * x),
    "tied": np.round,
    "constant": np.ones_like,
    "a few infinite": lambda x: np.where(np.abs(x) > 2.5, np.sign(x) * np.inf, x),
    "many infinite": lambda x: np.where(x > 0.5, np.inf, x),
    "in order": np.sort,
}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("probs", [[1e-4, 0.025, 0.5, 0.975, 0.9999], [0.3, 1.0], np.linspace(0.01, 0.99, 30)], ids=len)
def test_quantiles_are_numpys(kind, probs):
    rng = np.random.default_rng(0)
    values, weights = KINDS[kind](rng.normal(size=SIZE)), rng.dirichlet(np.full(SIZE, 2))
    wanted = np.quantile(values, probs, weights=weights, method="inverted_cdf")
    np.testing.assert_array_equal(WeightedValues(values, weights).quantiles(probs), wanted)


def test_values_that_are_not_a_number_are_left_out():
    values = np.random.default_rng(0).permutation(SIZE) + 1.0
    values[values > SIZE - 10] = np.nan
    ranked = WeightedValues(values, np.full(SIZE, 1 / SIZE))
    assert list(ranked.quantiles(np.array([0.25, 0.5]))) == [SIZE / 4, SIZE / 2]
    assert ranked.quantiles(np.array([0.9999])) == SIZE - 10
