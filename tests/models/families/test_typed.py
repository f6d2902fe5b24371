"""Families from a typed formula."""

import numpy as np
import pytest
from cases import FAMILIES, priors_near
from hypothesis import given, settings, strategies as st

import lifezoo as lz
from lifezoo.models.numerics.arrays import NUMPY
from lifezoo.models.numerics.expressions import parse
from lifezoo.models.numerics.log_arithmetic import Value

TEXTBOOK = {
    lz.Weibull: "1 - exp(-(x/scale)^shape)",
    lz.InverseWeibull: "exp(-rate * x**(-shape))",
    lz.Exponential: "1 - e^(-rate*x)",
    lz.Rayleigh: "1 - exp(-x^2/scale^2)",
    lz.GeneralizedExponential: "(1 - exp(-rate*x))^power",
    lz.BurrX: "[1 − exp(−(x/scale)^2)]^power",
    lz.LogNormal: "Phi((ln(x) - mu)/sigma)",
    lz.LogLogistic: "x^shape / (scale^shape + x^shape)",
    lz.Gamma: "gammainc(shape, rate*x)",
    lz.Gompertz: "1 - exp(-shape*(exp(x/scale) - 1))",
    lz.Lomax: "1 - (1 + x/scale)^(-shape)",
    lz.Chen: "1 - exp(rate*(1 - exp(x^shape)))",
    lz.GeneralizedInvertedExponential: "1 - (1 - exp(-scale/x))^power",
}


@pytest.mark.parametrize("family", TEXTBOOK, ids=repr)
@pytest.mark.parametrize("scheme", [lz.TypeII(20, 12), lz.UpperRecords(40), lz.LowerRecords(40)], ids=repr)
def test_a_textbook_formula_gives_the_built_in_fit(family, scheme):
    truth = FAMILIES[family][0]
    typed = lz.Family.from_formula(cdf=TEXTBOOK[family], real=["mu"] * ("mu" in truth))
    sample = scheme.simulate(family, truth, seed=1)
    ours, wanted = (lz.fit(lz.Model(f, sample, priors_near(truth, 0.8)), "quadrature") for f in (typed, family))
    for quantity in (*truth, lz.Reliability(1.5)):
        assert ours.estimate(quantity) == pytest.approx(wanted.estimate(quantity), rel=2e-4)


def test_the_three_ways_to_state_a_law():
    forms = {"cdf": "1 - exp(-lambda*x^k)", "sf": "exp(-lambda*x^k)", "cumhaz": "lambda*x^k"}
    for kind, text in forms.items():
        law = lz.Family.from_formula(**{kind: text})(**{"lambda": 0.5, "k": 2})
        assert law.pdf(3.0) == pytest.approx(3 * np.exp(-4.5), rel=1e-12)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("__import__('os')", "at character 12"),
        ("1 - exp(-a*x).real", "near 'real'"),
        ("1 - open(a*x)", r"open\(…\) is not allowed"),
        ("1 - exp(-2a x)", "Cannot read the formula near"),
        ("1 - exp(-a*t)", "needs the time x"),
        ("2 - exp(-a*x)", "must be between 0 and 1"),
        ("exp(-a*x)", "rise|increas|fall|decreas"),
        ("1 - exp(-a*" + "sqrt(" * 40 + "x" + ")" * 41, "nested more than"),
        ("a*x + " * 300 + "1", "at most 1,000 characters"),
    ],
)
def test_text_that_is_no_distribution_function(text, words):
    with pytest.raises(lz.LifezooError, match=words):
        lz.Family.from_formula(cdf=text)


SEEDED = settings(derandomize=True, max_examples=200, deadline=None, database=None)


@SEEDED
@given(
    st.lists(
        st.sampled_from(
            [
                *[
                    "x",
                    "a",
                    "1",
                    "2.5",
                    "(",
                    ")",
                    "+",
                    "-",
                    "*",
                    "/",
                    "^",
                    ",",
                    ".",
                    "exp(",
                    "log(",
                    "Phi(",
                    "lambda",
                    "if",
                    "1e999",
                    "_0",
                    "é",
                    "0",
                ],
                " ",
            ]
        ),
        max_size=14,
    )
)
def test_any_text_gives_a_family_or_a_clear_error(pieces):
    try:
        family = lz.Family.from_formula(cdf="".join(pieces))
    except lz.LifezooError as error:
        assert len(str(error)) > 20
    else:
        assert family.parameters


def _joined(children):
    operations = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": lambda a, b: a / b}
    binary = st.tuples(children, st.sampled_from(list(operations)), children).map(
        lambda t: (f"({t[0][0]} {t[1]} {t[2][0]})", operations[t[1]](t[0][1], t[2][1] or np.nan))
    )
    return (
        binary
        | children.map(lambda c: (f"exp(-{c[0]}^2)", np.exp(-(c[1] ** 2))))
        | children.map(lambda c: (f"log(1 + {c[0]}^2)", np.log1p(c[1] ** 2)))
    )


@SEEDED
@given(st.recursive(st.sampled_from([("x", 0.7), ("a", 1.9), ("1", 1.0), ("3", 3.0)]), _joined, max_leaves=8))
def test_arithmetic_on_logs_equals_plain_arithmetic(case):
    text, wanted = case
    with np.errstate(all="ignore"):
        found = Value(parse(text, ()), NUMPY, {"x": np.log(0.7), "a": np.log(1.9)}.__getitem__).value
    assert not abs(wanted) < 1e6 or found == pytest.approx(wanted, rel=1e-6, abs=1e-9)


@pytest.mark.parametrize("family", TEXTBOOK, ids=repr)
def test_the_inverse_of_a_formula_far_into_both_tails(family):
    truth, levels = FAMILIES[family][0], np.array([-40.0, -5, 0, 1.5, 5])
    typed = lz.Family.from_formula(cdf=TEXTBOOK[family], real=["mu"] * ("mu" in truth))
    wanted = family.invert_cumhaz(NUMPY, levels, family.at(truth))
    assert typed.invert_cumhaz(NUMPY, levels, typed.at(truth)) == pytest.approx(wanted, rel=1e-9, abs=1e-9)
    if TEXTBOOK[family].replace("exp", "").count("x") == 1 and family not in (lz.LogNormal, lz.Gamma):
        assert typed.first_guess(levels, typed.at(truth)) == pytest.approx(wanted, rel=1e-9, abs=1e-9)


def test_a_formula_whose_solution_for_x_takes_the_wrong_root():
    """The reversed Rayleigh law lies below its end, and the positive root of the square lies above."""
    law = lz.Family.from_formula(cdf="exp(-((x - end)/s)^2)", support=(-np.inf, "end"), real=["end"])(end=3, s=2)
    probs = np.array([1e-6, 0.3, 0.999])
    assert law.ppf(probs) == pytest.approx(3 - 2 * np.sqrt(-np.log(probs)))
