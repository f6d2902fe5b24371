"""The explorer's line of Python runs, and rebuilds the model that is shown."""

import pytest
from cases import ACCELERATED, ARRHENIUS, FLUID, P, mostly_slow
from scipy import stats

import lifezoo as lz

SLOPE = "scale_arrhenius(celsius)"
CAUSES = lz.Competing({'a "b"': lz.Exponential, "c": lz.Exponential})
WITH_CAUSES = lz.Complete().observe([0.2, 0.5, 0.6, 1.1, 1.6, 1.9]).with_causes(['a "b"', "c"] * 3)
LOTS = lz.life_data([3, 5, 4, 9, 12, 8, 6, 7, 2, 4], covariates={"lot no": list("AABBCCDDEE")})
TWO_RATES = lz.Competing({"a": lz.Exponential, "b": lz.Exponential})
LABELLED = lz.Complete().observe([0.2, 0.5, 0.6, 1.1, 1.6]).with_causes(list("ababa"))
MODELS = {
    "causes": lambda: lz.Model(CAUSES, WITH_CAUSES),
    "lognormal slope": lambda: lz.Model(
        lz.Weibull, ACCELERATED, {"shape": 2, SLOPE: P.LogNormal(-0.5, 0.3)}, ARRHENIUS
    ),
    "gamma slope": lambda: lz.Model(lz.Exponential, ACCELERATED, {SLOPE: P.between(0.4, 0.9)}, ARRHENIUS),
    "belief at a stress": lambda: lz.Model(
        lz.Exponential, ACCELERATED, {lz.Percentile(10).at(celsius=40): P.LogNormal(8, 1)}, ARRHENIUS
    ),
    "belief in a group": lambda: lz.Model(
        lz.Exponential, LOTS, {lz.Percentile(50).at(**{"lot no": "B"}): P.Gamma(5, 1)}, "scale ~ `lot no`"
    ),
    "reliability": lambda: lz.Model(lz.Weibull, FLUID, {lz.Reliability(2): P.Beta(3, 3)}),
    "own values": lambda: lz.Model(lz.Exponential, LOTS, {"rate[A]": P.Gamma(2, 9)}, "rate ~ `lot no`"),
    "effects": lambda: lz.Model(lz.Exponential, LOTS, formula="scale ~ (1 | `lot no`)"),
    "nested": lambda: lz.Model(lz.Exponential, FLUID, {"rate": P.Gamma(2, P.Uniform(0, 9))}),
    "real nested": lambda: lz.Model(lz.LogNormal, FLUID, {"mu": P.Normal(P.Normal(0, 1), 1), "sigma": 1}),
    "joint and ordered": lambda: lz.Model(
        TWO_RATES, LABELLED, [P.joint("a_rate * exp(-a_rate - b_rate)"), P.ordered("a_rate", "b_rate")]
    ),
    "ordered": lambda: lz.Model(TWO_RATES, LABELLED, [{"a_rate": P.Gamma(2, 2)}, P.ordered("a_rate", "b_rate")]),
    "discrete": lambda: lz.Model(lz.Weibull, FLUID, {"shape": P.Discrete([1 + i / 50 for i in range(70)])}),
    "weights": lambda: lz.Model(lz.Weibull, FLUID, {"shape": P.Discrete([1, 2], [1, 3]), "scale": P.Normal(3, 0.3)}),
    "scipy": lambda: lz.Model(
        lz.Weibull, FLUID, {"shape": stats.weibull_min(2, scale=2), "scale": P.InverseGamma(3, 5)}
    ),
    "preliz": lambda: lz.Model(lz.Weibull, FLUID, {"shape": pytest.importorskip("preliz").Weibull(2, 2)}),
    "pymc": lambda: lz.Model(lz.Weibull, FLUID, {"shape": pytest.importorskip("pymc").HalfCauchy.dist(2)}),
    "typed": lambda: lz.Model(lz.Family.from_formula(cumhaz="(x/s)^k"), FLUID),
    "built": lambda: lz.Model(lz.Threshold(lz.Exponential), FLUID),
    "whole line": lambda: lz.Model(lz.Gumbel, lz.Complete().observe([-1.2, 0.3, -0.4, 2.2, 0, 0.9])),
    "records": lambda: lz.Model(
        lz.Gumbel, lz.UpperRecords().observe([-1, 0.5, 1.2, 2], trials=[1, 3, 8, 30], until=40)
    ),
    "repairs": lambda: lz.Model(lz.Weibull, lz.Repairs(stop=100).observe([5, 21, 40, 44, 71, 93])),
    "steps": lambda: lz.Model(
        lz.Exponential,
        lz.TypeI(8, 400).observe([90, 190, 305, 330, 362]).at(v=lz.StepStress([2, 3], [250])),
        None,
        "scale ~ v",
    ),
}


def rebuilt(explorer, first):
    names = {"lz": lz, "P": P}
    exec(explorer.code, names)
    family, formula = names.get("family", first.mapping.family), names.get("formula", first.formula)
    return lz.Model(family, first.sample, names["priors"], formula)


@pytest.mark.parametrize("kind", mostly_slow(MODELS, 4))
def test_the_code_rebuilds_the_model(kind):
    model = MODELS[kind]()
    explorer = lz.explore(model)
    explorer.pin()
    explorer._update()
    assert rebuilt(explorer, model) == explorer.model == model and "last good" not in explorer.message.value
    control = list(explorer.priors.values())[-1]
    control.kind.value = "Uniform" if control.kind.value == "belief" else "belief"
    assert rebuilt(explorer, model) == explorer.model != model
    assert not any(
        ax.texts for picture in explorer._pictures.values() for ax in picture.axes
    )  # no panel holds an error


@pytest.mark.parametrize("kind", ["causes", "gamma slope", "effects", "reliability", "repairs"])
def test_the_code_rebuilds_another_family(kind):
    model = MODELS[kind]()
    explorer = lz.explore(model)
    explorer.pin()
    explorer.family.value = "Rayleigh"
    assert rebuilt(explorer, model) == explorer.model != model


def test_a_prior_on_a_coefficient_has_controls():
    explorer = lz.explore(model := MODELS["lognormal slope"]())
    explorer.priors[SLOPE].boxes["sigma"].value = 0.5
    assert explorer.model == model.with_priors({SLOPE: P.LogNormal(-0.5, 0.5)})


def test_a_hyperparameter_goes_with_its_prior():
    explorer = lz.explore(MODELS["nested"]())
    explorer.priors["rate"].kind.value = "LogFlat"
    assert list(explorer.model.priors) == ["rate"] and explorer.priors["rate_rate"].widget.layout.display == "none"
    explorer.priors["rate"].kind.value = "as given"
    assert explorer.model == MODELS["nested"]()
