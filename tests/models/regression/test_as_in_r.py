"""A formula means what it does in R, or is refused. One that is too large is refused before it is built."""

import numpy as np
import pytest

import lifezoo as lz
from lifezoo.models.encoding import decode_model, encode

RNG = np.random.default_rng(0)
SAMPLE = lz.life_data(
    RNG.weibull(2, 200),
    covariates={name: RNG.normal(size=200) for name in "xyz"} | {c: RNG.choice(["A", "B"], 200) for c in "abcdefghijk"},
)


def columns(right):
    return [name.removeprefix("scale_") for name in lz.Model(lz.Exponential, SAMPLE, formula=f"scale ~ {right}").free]


@pytest.mark.parametrize(
    ("right", "as_in_r"),
    [
        ("x - 1", "x"),
        ("-1 + x", "x"),
        ("x + -1", "x"),
        ("x + 0", "x"),
        ("0 + x + 1", "Intercept x"),
        ("x*y - x", "Intercept y x:y"),
        ("(x + y)*(x + y)", "Intercept x y x:y"),
        ("x*y:z", "Intercept x y:z x:y:z"),
        ("(x + y):z - x:z", "Intercept y:z"),
        ("0 + a:x", "a[A]:x a[B]:x"),
    ],
)
def test_the_columns_are_those_of_r(right, as_in_r):
    assert columns(right) == as_in_r.split()


@pytest.mark.parametrize("right", ["(0 + a):x", "(a - 1)*x", "(1 + x):y", "x:1", "0*x", "x*-y", "x + (y - 1)"])
def test_forms_that_r_reads_otherwise_are_refused(right):
    with pytest.raises(lz.LifezooError, match=r"in R|needs a covariate"):
        columns(right)


def test_a_saved_model_with_such_a_form_keeps_its_coefficients():
    model = lz.Model(lz.Exponential, SAMPLE, formula="scale ~ a:x")
    saved = encode(model)
    saved["family"]["formula"] = ["scale ~ (0 + a):x"]
    assert decode_model(saved) == model


@pytest.mark.parametrize(
    "right", [":".join("abcdefghijk"), "*".join("abcdefghijk"), "*".join([f"({'+'.join('abcdefghijkxyz')})"] * 12)]
)
def test_a_formula_that_expands_too_far_is_refused(right):
    with pytest.raises(lz.LifezooError, match="more than"):
        columns(right)


@pytest.mark.parametrize("name", ["तापमान", "อุณหภูมิ", "دما\u200cی", "温度", "θερμοκρασία"])
def test_names_in_any_script(name):
    sample = lz.life_data([3, 5, 9, 14], covariates={name: [1, 2, 1, 2]})
    for term in (name, f"`{name}`", f"log({name})", f"C({name}, 2)"):
        assert name in lz.Model(lz.Exponential, sample, formula=f"scale ~ {term}").free[1]
    assert lz.Family.from_formula(f"1 - exp(-{name}*x)").parameters == (name,)


def test_a_power_with_a_caret_is_answered_with_the_right_sign():
    sample = lz.life_data([1, 2, 3, 5], covariates={"x": [1, 2, 3, 4]})
    with pytest.raises(lz.LifezooError, match=r"I\(x\*\*2\)"):
        lz.Model(lz.Weibull, sample, formula="scale ~ I(x^2)")
    assert len(lz.Model(lz.Weibull, sample, formula="scale ~ I(x**2)").free) == 3
