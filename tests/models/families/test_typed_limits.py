"""Typed formulas with ranges, supports, densities and abbreviations."""

import numpy as np
import pytest
from cases import P, ideal
from scipy import stats

import lifezoo as lz

formula = lz.Family.from_formula
LEVELS = np.array([1e-30, 1e-4, 0.3, 0.6])
TRANSMUTED = {"cdf": "(1+lam)*G - lam*G^2", "where": {"G": "1 - exp(-x/s)"}}
WHOLE = (-np.inf, np.inf)


@pytest.mark.parametrize(
    "stated, values, law",
    [
        (
            {"cdf": "exp(-(1+k*(x-m)/s)^(-1/k))", "real": ["m", "k"]},
            {"m": -3, "s": 0.2, "k": 0.1},
            stats.genextreme(-0.1, -3, 0.2),
        ),
        ({"cdf": "Phi((x-m)/s)", "real": "m"}, {"m": 1e4, "s": 3}, stats.norm(1e4, 3)),
        ({"sf": "(1+k*x/s)^(-1/k)", "real": "k"}, {"k": -0.1, "s": 2}, stats.genpareto(-0.1, scale=2)),
        ({"cdf": "(x/b)^a", "support": (0, "b")}, {"a": 2.5, "b": 3}, stats.powerlaw(2.5, scale=3)),
        ({"pdf": "x^(a-1) * exp(-x/s) / (gamma(a) * s^a)"}, {"a": 0.3, "s": 50}, stats.gamma(0.3, scale=50)),
        ({"pdf": "x^(a-1) * exp(-x/s) / (gamma(a) * s^a)"}, {"a": 90, "s": 2}, stats.gamma(90, scale=2)),
        (
            {"pdf": "x^(a-1)*(1-x)^(b-1)*gamma(a+b)/(gamma(a)*gamma(b))", "support": (0, 1)},
            {"a": 2, "b": 5},
            stats.beta(2, 5),
        ),
        ({"pdf": "1/(pi*s*(1+((x-m)/s)^2))", "real": "m", "support": WHOLE}, {"m": -2, "s": 3}, stats.cauchy(-2, 3)),
    ],
)
def test_both_tails_against_scipy(stated, values, law):
    ours = formula(**stated)(**values)
    low, high = law.ppf(LEVELS), law.isf(LEVELS[1:] if "b" in values else LEVELS)
    assert ours.cdf(low) == pytest.approx(law.cdf(low), rel=1e-7)
    assert ours.sf(high) == pytest.approx(law.sf(high), rel=1e-7)
    assert ours.ppf(LEVELS[1:]) == pytest.approx(low[1:], rel=1e-6)
    assert ours.pdf(low) == pytest.approx(law.pdf(low), rel=1e-7)
    assert ours.cdf([-1e12, 1e12]) == pytest.approx([0, 1], abs=1e-9)


@pytest.mark.parametrize("limits", [{"ranges": {"lam": (-1, 1)}}, {"real": "lam"}])
def test_a_range_is_kept_whether_it_is_stated_or_found(limits, tmp_path):
    model = lz.Model(formula(**TRANSMUTED, **limits), ideal(stats.gamma(3), 30), {"lam": P.Normal(0, 0.5)})
    assert lz.mle(model).parameters["lam"] == -1
    fit = lz.fit(model.with_priors({"lam": P.Uniform(-1, 1)}), "auto", seed=1)
    assert -1 < fit.interval("lam")[0] < -0.9
    lz.save(fit, tmp_path / "fit.nc")
    assert lz.load(tmp_path / "fit.nc").model == fit.model


def test_an_end_that_moves():
    x = np.array([0.7, 1.9, 2.2, 2.8, 3.1])
    model = lz.Model(formula("(x/b)^a", support=(0, "b")), lz.Complete().observe(x))
    assert lz.mle(model).parameters == pytest.approx({"b": 3.1, "a": 1 / np.log(3.1 / x).mean()}, rel=1e-5)
    fit = lz.fit(model.with_priors({"a": 2, "b": P.LogFlat()}), "auto")
    assert fit.interval("b") == pytest.approx(stats.pareto(10, scale=3.1).interval(0.95), rel=1e-4)


def test_a_density_under_censoring_is_the_built_in_law():
    sample = lz.TypeII(20, 12).simulate(lz.Lindley, {"rate": 0.5}, seed=1)
    fits = [lz.mle(lz.Model(f, sample)) for f in (formula(pdf="rate^2/(1+rate)*(1+x)*exp(-rate*x)"), lz.Lindley)]
    assert fits[0].loglik == pytest.approx(fits[1].loglik, rel=1e-9)


@pytest.mark.parametrize(
    "work, words",
    [
        (lambda: formula(pdf="2*a*exp(-a*x)"), "integrates to 2"),
        (lambda: formula("(x*(2-x))^a"), "support="),
        (lambda: lz.Model(formula("x^a", support=(0, 1)), lz.Complete().observe([0.5, 1.2])), "only values below 1"),
        (lambda: formula("G^a", where={"G": "H", "H": "G"}), "in terms of itself"),
        (lambda: formula("1-exp(-x/s)", ranges={"t": (0, 1)}), "parameter in ranges"),
        (lambda: formula(**TRANSMUTED, ranges={"lam": (-1, 1)})(lam=-2, s=1), "at least -1"),
        (
            lambda: lz.fit(
                lz.Model(
                    formula(cumhaz="a*x + b*x^2", real="a", ranges={"a": (-5, 5)}), ideal(stats.weibull_min(3), 20)
                ),
                "auto",
            ),
            "not a distribution",
        ),
    ],
)
def test_refusals(work, words):
    with pytest.raises(lz.LifezooError, match=words):
        work()


@pytest.mark.parametrize(
    "stated",
    [
        {"cdf": "(x*(2-x))^a", "support": (0, 1)},
        {"sf": "(1 - x/b)^a", "support": (0, "b")},
        {"pdf": "a * x^(a-1)", "support": (0, 1)},
    ],
    ids=["fixed", "moving", "density"],
)
def test_a_bounded_formula_has_the_same_likelihood_in_pymc(stated):
    family, sample = lz.Family.from_formula(**stated), lz.TypeII(5, 4).observe([0.2, 0.4, 0.5, 0.7])
    values = {name: 1.5 for name in family.parameters}
    graph, law = lz.Model(family, sample, values).to_pymc(), family(**values)
    expected = np.log(law.pdf(sample.times)).sum() + np.log(law.sf(0.7))
    assert sum(each.eval() for each in graph.potentials) == pytest.approx(expected)
