"""Formulas: their columns, their likelihood against SciPy, and what is refused."""

import numpy as np
import pytest
from cases import ACCELERATED, ARRHENIUS, FAMILIES, SCHEMES, P, name_of
from hypothesis import given, settings, strategies as st
from scipy import optimize, stats

import lifezoo as lz

TIMES = [3.0, 5, 8, 4, 9, 12, 20, 7, 15, 6, 11, 30]
COVARIATES = {"volts": [1.0, 2, 3] * 4, "lot": list("bbbbaaaacccc"), "Temp (C)": [20, 50] * 6}
SAMPLE = lz.life_data(TIMES, covariates=COVARIATES)


def loglik(family, sample, values, formula=None):
    return lz.mle(lz.Model(family, sample, values, formula)).loglik


@pytest.mark.parametrize(
    ("formula", "names"),
    [
        ("scale ~ log(volts) + lot", "Intercept log(volts) lot[b] lot[c]"),
        ("scale~0+lot", "lot[a] lot[b] lot[c]"),
        ("scale ~ C(volts)", "Intercept C(volts)[2] C(volts)[3]"),
        ("scale ~ volts*lot", "Intercept volts lot[b] lot[c] volts:lot[b] volts:lot[c]"),
        ("scale ~ sqrt( volts ) + I(1/volts)", "Intercept sqrt(volts) I(1/volts)"),
        ("scale ~ arrhenius(`Temp (C)`)", "Intercept arrhenius(Temp(C))"),
        ("scale ~ 1", "Intercept"),
    ],
)
def test_names_of_coefficients(formula, names):
    model = lz.Model(lz.Weibull, SAMPLE, formula=formula)
    assert [name.replace(" ", "") for name in model.free] == ["shape", *(f"scale_{name}" for name in names.split())]
    assert model.with_priors({"shape": 2}).formula == model.formula


def test_the_mle_against_scipy():
    volts, second = np.array(COVARIATES["volts"]), np.array(COVARIATES["Temp (C)"]) == 50

    def cost(b):
        shape, scale = np.exp(b[0] + b[1] * second), np.exp(b[2] + b[3] * np.log(volts))
        return -stats.weibull_min.logpdf(TIMES, shape, scale=scale).sum()

    wanted = optimize.minimize(cost, [0, 0, 2, 0], tol=1e-9)
    found = lz.mle(lz.Model(lz.Weibull, SAMPLE, formula=["scale ~ log(volts)", "shape ~ C(`Temp (C)`)"]))
    assert list(found.parameters.values()) == pytest.approx(wanted.x, abs=1e-4)
    assert found.loglik == pytest.approx(-wanted.fun) and found.at(volts=2, **{"Temp (C)": 20}).aic == found.aic


@pytest.mark.parametrize(("scheme", "family"), list(zip(SCHEMES, [*FAMILIES, *FAMILIES], strict=False)), ids=name_of)
def test_any_parameter_of_any_family_under_any_scheme(scheme, family):
    """The likelihood is the sum of those of the groups, each at its own value."""
    truth = FAMILIES[family][0]
    parts = [scheme.simulate(family, truth, seed=seed) for seed in (1, 2)]
    both = lz.combine(parts[0].at(line="A"), parts[1].at(line="B"))
    for name, value in truth.items():
        real = name in family.real
        values = {key: other for key, other in truth.items() if key != name}
        coefficients = {f"{name}_Intercept": value if real else np.log(value), f"{name}_line[B]": 0.2}
        moved = truth | {name: value + 0.2 if real else value * np.exp(0.2)}
        wanted = loglik(family, parts[0], truth) + loglik(family, parts[1], moved)
        assert loglik(family, both, values | coefficients, f"{name} ~ line") == pytest.approx(wanted)


@pytest.mark.parametrize("formula", ["scale ~ x", "shape ~ x"])
def test_default_priors_do_not_depend_on_the_units_of_a_covariate(formula):
    """By quadrature: a shift changes what the intercept means, and so how many points a sampled fit takes."""
    answers = []
    for factor, shift in ((1, 0), (1000, 273)):
        sample = lz.life_data(TIMES, covariates={"x": factor * np.array(COVARIATES["volts"]) + shift})
        fit = lz.fit(lz.Model(lz.Weibull, sample, formula=formula), "quadrature")
        answers.append(fit.at(x=factor * 4 + shift).interval(lz.Percentile(10)))
    assert answers[0] == pytest.approx(answers[1], 1e-8)


def test_a_prior_applies_to_the_coefficient_as_named():
    """With sigma known, the lognormal regression is a conjugate normal one."""
    x = np.column_stack([np.ones(12), np.array(COVARIATES["volts"]) + 100])
    sample = lz.life_data(TIMES, covariates={"x": x[:, 1]})
    priors = {"sigma": 0.5, "scale_Intercept": P.Normal(-10, 20), "scale_x": P.Normal(0.2, 0.3)}
    precision = x.T @ x / 0.25 + np.diag([1 / 400, 1 / 0.09])
    mean = np.linalg.solve(precision, x.T @ np.log(TIMES) / 0.25 + [-10 / 400, 0.2 / 0.09])
    fit = lz.fit(lz.Model(lz.LogNormal, sample, priors, "scale ~ x"), "quadrature")
    assert [fit.estimate("scale_Intercept"), fit.estimate("scale_x")] == pytest.approx(mean, 1e-4)
    use = np.array([1, 105])
    spread = np.sqrt(use @ np.linalg.solve(precision, use) + 0.25)
    wanted = stats.lognorm(spread, scale=np.exp(use @ mean)).interval(0.9)
    assert fit.at(x=105).predict(lz.Future(lz.Complete(1), 1)).interval(0.9) == pytest.approx(wanted, 1e-4)


def test_a_coefficient_can_be_held_above_zero():
    model = lz.Model(lz.Weibull, ACCELERATED, {"scale_arrhenius(celsius)": P.LogNormal(-0.5, 0.01)}, ARRHENIUS)
    assert lz.fit(model, "auto", seed=1).estimate("scale_arrhenius(celsius)") == pytest.approx(np.exp(-0.5), 0.01)


@pytest.mark.parametrize("conditions", [3, 20_000])
def test_many_rows_against_least_squares(conditions):
    rng = np.random.default_rng(1)
    x = rng.normal(size=conditions)[rng.integers(conditions, size=20_000)]
    times = np.exp(1 + 0.5 * x + rng.normal(size=len(x)))
    found = lz.mle(lz.Model(lz.LogNormal, lz.life_data(times, covariates={"x": x}), formula="scale ~ x")).parameters
    assert [found["scale_x"], found["scale_Intercept"]] == pytest.approx(np.polyfit(x, np.log(times), 1), 1e-6)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("scale ~ amps", "no such covariate. Its covariates are: volts, lot"),
        ("size ~ volts", "no parameter 'size'"),
        ("scale ~ log(volts - 1)", "at volts = 1: a value at or below zero has no log"),
        ("scale ~ arrhenius(volts - 300)", "below absolute zero"),
        ("scale ~ volts + I(2 * volts + 1)", r"is collinear with Intercept and volts"),
        ("scale ~ I(volts - volts)", "never varies"),
        ("scale ~ log(lot)", "needs numbers"),
        ("scale ~ volts**2", r"I\(volts\*\*2\)"),
        ("scale ~ volts lot", "no sign between"),
        ("scale ~ volts +", "out of place"),
        ("scale ~ __import__('os').system('echo')", "not allowed|Cannot read"),
        ("scale ~ I(volts.__class__)", "not allowed"),
        ("scale ~ I([volts for volts in volts])", "not allowed|Cannot read"),
        ("scale ~ {print(1)}", "not allowed"),
        ("scale ~ np.log(volts)", "not allowed"),
        ("volts", "Cannot read the formula"),
        (["scale ~ volts", "rate ~ lot"], "determine each other"),
        (["scale ~ volts", "scale ~ lot"], "two formulas"),
    ],
)
def test_bad_formulas(formula, message):
    with pytest.raises(lz.LifezooError, match=message):
        lz.Model(lz.Weibull, SAMPLE, formula=formula)


@settings(derandomize=True, max_examples=300, deadline=None, database=None)
@given(st.lists(st.sampled_from([*"+-*:()/^.,' 019`", "volts", "lot", "log(", "I(", "C(", "**", "eval("]), max_size=9))
def test_any_text_gives_a_model_or_a_clear_error(pieces):
    try:
        model = lz.Model(lz.Weibull, SAMPLE, formula="scale ~ " + "".join(pieces))
    except lz.LifezooError as error:
        assert len(str(error).split()) > 4
    else:
        assert lz.Model(lz.Weibull, SAMPLE, formula=model.formula) == model


@pytest.mark.parametrize("space", ["", "  "])
@pytest.mark.parametrize("number", ["volts", "log(volts)", "I(volts**2)", "`volts`", "(volts)", "arrhenius(volts)"])
@pytest.mark.parametrize(
    ("outline", "count"), [("#", 2), ("0 + #", 1), ("# - 1", 1), ("1 + # + #", 2), ("#:lot - 1", 3)]
)
def test_sound_text_gives_a_model_with_the_right_number_of_coefficients(outline, count, number, space):
    text = "scale ~ " + outline.replace("#", number)
    assert len(lz.Model(lz.Weibull, SAMPLE, {"shape": 1}, text.replace(" ", space)).free) == count


def test_bad_covariates():
    for values, message in (
        ([1, None, 3], "row 2 has no value"),
        ([1, np.nan, 3], "row 2"),
        ([1, 2], "each of 3 rows"),
    ):
        with pytest.raises(lz.LifezooError, match=message):
            lz.life_data([1, 2, 3], covariates={"x": values})
    plain = lz.life_data([1, 2, 3])
    for sample, message in (
        (plain.at(x=5), "x never varies"),
        (plain.at(x="A"), "never varies: it is A"),
        (lz.combine(plain.at(x=5), plain), "Sample 2 .* has no value of x"),
    ):
        with pytest.raises(lz.LifezooError, match=message):
            lz.Model(lz.Weibull, sample, formula="scale ~ x")
    known = lz.mle(lz.Model(lz.Exponential, plain.at(x=5), {"scale_x": -1}, "scale ~ x"))
    assert known.at(x=4).estimate("scale") == pytest.approx(2 * np.e)


def test_covariates_are_not_pooled_in_silence():
    for run in (lz.mle, lambda model: lz.fit(model, "auto")):
        with pytest.warns(lz.LifezooWarning, match='pooled. Pass formula="scale ~ celsius"'):
            pooled = run(lz.Model(lz.Weibull, ACCELERATED))
        meant = run(lz.Model(lz.Weibull, ACCELERATED, formula="scale ~ 1"))
        assert meant.estimate(lz.Reliability(900)) == pytest.approx(pooled.estimate(lz.Reliability(900)), 1e-4)


def test_a_group_without_a_failure():
    sample = lz.life_data([3, 5, 8, 9], [10], right_counts=6, covariates={"lot": {"failures": "A", "right": "B"}})
    model = lz.Model(lz.Weibull, sample, formula="scale ~ lot")
    with pytest.raises(lz.NoMLEError, match="no failure in the group lot = B"):
        lz.mle(model)
    with pytest.raises(lz.ImproperPosteriorError, match="no failure in the group lot = B"):
        lz.fit(model.with_priors({"scale_lot[B]": P.Flat()}), "auto")
    with pytest.warns(lz.LifezooWarning, match="prior decides the rest"):
        fit = lz.fit(model, "auto", seed=1)
    assert fit.diagnostics.ok and fit.at(lot="B").interval(lz.Percentile(50), kind="lower")[0] > 10
