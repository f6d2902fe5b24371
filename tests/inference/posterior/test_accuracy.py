"""Quadrature gives four digits, or says that it does not: a seeded sweep against brute force."""

import numpy as np
import pytest
from brute_force import WeibullGrid

import lifezoo as lz
from lifezoo.models.basics.errors import held_back

PROGRESSIVE = lz.Progressive([0, 0, 3, 0, 3, 0, 0, 5])


def random_case(seed):
    rng = np.random.default_rng([12, seed])
    if seed % 3 == 0:  # nearly all fail between two inspections, so the likelihood has cliffs
        ends, counts = np.cumsum(rng.uniform(30, 150, 3)), [rng.integers(2) * (seed % 2), rng.integers(4, 40), 0]
        return lz.ProgressiveInterval(ends, n=int(sum(counts))).observe(counts), False
    scheme = [PROGRESSIVE, lz.TypeII(30, 5), lz.Complete(4), lz.Complete(15), lz.TypeII(8, 3)][rng.integers(5)]
    return scheme.simulate(lz.Weibull, {"shape": np.exp(rng.uniform(-0.5, 2)), "scale": 10}, rng), seed % 3 == 1


def errors(sample, flat):
    """For each answer: its relative error, and whether it came with a warning."""
    with held_back():
        fit = lz.fit(lz.Model(lz.Weibull, sample, lz.priors.reference() if flat else None), "quadrature")
    grid, ends = WeibullGrid(sample, flat), (0.025, 0.975)
    questions = {
        "shape": (lambda: fit.interval("shape"), [grid.shape_quantile(q) for q in ends]),
        "B10": (lambda: fit.interval(lz.Percentile(10)), [grid.percentile_quantile(10, q) for q in ends]),
        "B50": (lambda: fit.estimate(lz.Percentile(50), lz.AbsoluteError()), grid.percentile_quantile(50, 0.5)),
    }
    for n, k, q in ((1000, 900, 0.5), (1, 1, 0.05), (50, 3, 0.9)):
        asked = lambda n=n, k=k, q=q: fit.predict(lz.Future(lz.Complete(n), k)).ppf(q)  # noqa: E731
        questions[f"{k} of {n}"] = asked, grid.order_statistic_quantile(n, k, q)
    found = {}
    for name, (ask, wanted) in questions.items():
        with held_back() as said:
            found[name] = float(np.abs(np.divide(ask(), wanted) - 1).max()), bool(said) or not fit.diagnostics.ok
    return found


@pytest.mark.parametrize("seed", [*range(3), *(pytest.param(i, marks=pytest.mark.slow) for i in range(3, 30))])
def test_four_digits_or_a_warning(seed):
    found = errors(*random_case(seed))
    assert all(error < 1e-4 or warned for error, warned in found.values()), found
    assert sum(warned for _, warned in found.values()) <= 2, found


@pytest.mark.filterwarnings("ignore:The data lie in the upper tail")
def test_beside_a_cliff():
    sample = lz.ProgressiveInterval([100, 200, 300], n=10).observe([0, 10, 0])
    assert lz.fit(lz.Model(lz.Weibull, sample), "quadrature").interval("shape") == pytest.approx(
        (3.75157, 32.7728), 1e-4
    )


def test_odd_and_even_nodes_that_agree_by_chance():
    sample = PROGRESSIVE.observe([0.19, 0.78, 0.96, 1.31, 2.78, 4.85, 6.5, 7.35])
    fit = lz.fit(lz.Model(lz.Weibull, sample, lz.priors.reference()), "quadrature")
    assert fit.predict(lz.Future(lz.Complete(1000), 900)).ppf(0.5) == pytest.approx(28.57856, 1e-4)
