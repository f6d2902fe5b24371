"""A call that a message advises works on the model that drew the message."""

import re
import warnings

import numpy as np
import pytest

import lifezoo as lz

P = lz.priors
FLUID = lz.datasets.load("fluid-34kv")
TIMES = [3.54, 6.62, 7.22, 7.9, 9.7, 10.27, 10.41, 10.58, 11.87, 12.23, 15.16, 18.89, 23.64, 38.05, 41.37, 63.83]
EARLY = [10.001, 10.01, 10.2, 11, 15, 40, 130]
MODELS = {
    "conflict": lz.Model(lz.Weibull, FLUID, {"shape": P.Gamma(200, 20)}),
    "conflict, no MLE": lz.Model(lz.Weibull, lz.life_data(right=[900] * 20), {"shape": 2, "scale": P.Gamma(9, 1)}),
    "no failure": lz.Model(lz.Weibull, lz.life_data(right=[500, 800])),
    "threshold": lz.Model(lz.Threshold(lz.Weibull), lz.life_data(EARLY)),
    "threshold, late entry": lz.Model(lz.Threshold(lz.Weibull), lz.life_data(EARLY, entry=[1] * 7)),
    "confounded": lz.Model(lz.ExponentiatedInverseWeibull, FLUID),
    "four parameters": lz.Model(lz.Threshold(lz.BurrXII), lz.Complete().observe(TIMES)),
}


def said(work):
    """Every warning and error of a call, and its result."""
    result, errors = None, []
    with warnings.catch_warnings(record=True, action="always", category=lz.LifezooWarning) as caught:
        try:
            result = work()
        except lz.LifezooError as error:
            errors.append(str(error))
    return [*errors, *(str(each.message) for each in caught)], result


def advised(message, model):
    """The calls that a message names. NUTS, which takes any proper model, is left out for its cost."""
    message = re.sub(r'^method="\w+" does not apply', "", message)
    for method in re.findall(r'(?:method=|lz\.fit\(model, )"(auto|quadrature|importance)"', message):
        yield lambda method=method: lz.fit(model, method, seed=1, progressbar=False)
    for name in re.findall(r"lz\.(mle|mps)\b", message):
        yield lambda name=name: getattr(lz, name)(model)
    for priors in re.findall(r"priors=(\{[^{}]*\d\)?\})", message)[-1:]:
        amended = model.with_priors(eval(priors, {"lz": lz}))
        yield lambda amended=amended: lz.fit(amended, "auto", seed=1, progressbar=False)


def follow(messages, model):
    for message in messages:
        for call in advised(message, model):
            assert said(call)[1] is not None, message


@pytest.mark.parametrize("name", MODELS)
def test_the_advice_of_each_engine_and_estimator_can_be_followed(name):
    model = MODELS[name]
    messages = [m for call in (lz.mle, lz.mps) for m in said(lambda: call(model))[0]]  # noqa: B023
    for method in ("auto", "gibbs", *(["quadrature"] if len(model.free) != 3 else [])):
        if not (name == "no failure" and method == "gibbs"):  # an improper posterior has no engine
            messages += said(lambda: lz.fit(model, method, seed=1, progressbar=False))[0]  # noqa: B023
    assert messages
    follow(set(messages), model)


def test_spacings_and_the_mle_are_advised_where_they_exist():
    assert "lz.mps" in said(lambda: lz.mle(MODELS["threshold"]))[0][0]
    assert "lz.mps" not in said(lambda: lz.mle(MODELS["threshold, late entry"]))[0][0]
    assert "lz.mle" in said(lambda: lz.fit(MODELS["conflict"], "auto"))[0][0]


@pytest.mark.slow
@pytest.mark.parametrize("family", [lz.Weibull, lz.Mixture({"a": lz.Weibull, "b": lz.Weibull})], ids=repr)
def test_the_advice_after_a_divergence_can_be_followed(family):
    model = lz.Model(family, lz.Complete().observe(TIMES))
    _, fit = said(lambda: lz.fit(model, seed=1, target_accept=0.1, progressbar=False))
    assert fit.diagnostics.divergences
    assert ("quadrature" in " ".join(fit.diagnostics.problems)) == (len(model.free) <= 3)
    follow(fit.diagnostics.problems, model)


def test_an_estimate_ruled_by_a_few_draws_advises_quadrature_only_where_it_helps():
    model = lz.Model(lz.Exponential, FLUID)
    loss = lz.Linex(-200)
    _, estimate = said(lambda: lz.fit(model, "gibbs", seed=1).estimate("rate", loss))
    assert 'method="quadrature"' in estimate.note
    exact = -FLUID.size / 200 * np.log1p(-200 / FLUID.times.sum())
    assert lz.fit(model, "quadrature").estimate("rate", loss) == pytest.approx(exact, rel=1e-4)
