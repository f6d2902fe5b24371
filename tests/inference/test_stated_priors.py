"""Priors on a percentile, on a group's own value, on hyperparameters and on several parameters at once."""

import pickle

import matplotlib.pyplot as plt
import numpy as np
import pytest
from cases import ACCELERATED, ARRHENIUS, FLUID, P, assert_agrees, mostly_slow
from scipy import integrate, stats

import lifezoo as lz
from lifezoo.cli import main
from lifezoo.models.families.catalogue import FAMILIES

THREE = lz.Complete().observe([1, 2, 3])
TWO_GROUPS = lz.combine(lz.Complete().observe([10, 20, 30]).at(g="A"), lz.Complete().observe([5, 9, 16]).at(g="B"))
CAUSES = lz.Competing({"a": lz.Exponential, "b": lz.Exponential})
WITH_CAUSES = lz.Complete().observe([0.2, 0.5, 0.6, 1.1, 1.6]).with_causes(list("ababa"))
NESTED = lz.Model(lz.Exponential, THREE, {"rate": P.Gamma(2, P.Uniform(0, 4))})
MODELS = [
    lz.Model(lz.Weibull, FLUID, {lz.Percentile(10): P.between(0.3, 1.5)}),
    lz.Model(lz.Gamma, FLUID, {lz.Reliability(2): P.Beta(3, 3)}),
    lz.Model(lz.Gumbel, FLUID, {lz.ReturnLevel(20): P.Normal(4, 1.5)}),
    lz.Model(lz.Weibull, ACCELERATED, {lz.Percentile(10).at(celsius=40): P.LogNormal(8, 1)}, ARRHENIUS),
    lz.Model(lz.Exponential, TWO_GROUPS, {"rate[A]": P.Gamma(2, 20), "rate[B]": P.Gamma(2, 20)}, "rate ~ g"),
    lz.Model(lz.LogNormal, FLUID, {"mu": P.Normal(P.Normal(0, 1), P.Gamma(5, 5))}),
    NESTED,
    lz.Model(CAUSES, WITH_CAUSES, [P.joint("a_rate * exp(-a_rate - b_rate)"), P.ordered("a_rate", "b_rate")]),
]


def test_a_belief_has_the_right_jacobian():
    fit = lz.fit(lz.Model(lz.Exponential, THREE, {lz.Reliability(2): P.Beta(3, 1)}), "auto")  # the rate is exponential
    assert fit.interval("rate") == pytest.approx(stats.gamma(4, scale=1 / 12).interval(0.95), rel=1e-4)


@pytest.mark.parametrize("family", [*FAMILIES.values(), lz.Threshold(lz.Weibull), lz.Inverted(lz.Gamma)], ids=repr)
@pytest.mark.parametrize("quantity, value", [(lz.Percentile(10), 0.15), (lz.Reliability(0.6), 0.4)], ids=repr)
def test_a_known_quantity_has_its_value_in_every_family(family, quantity, value):
    sample = lz.Complete().observe([0.3, 0.5, 0.6, 0.8])
    try:
        names = lz.Model(family, sample, {quantity: value}).free
    except lz.LifezooError as error:
        assert family in (lz.Lindley, lz.Pareto) and ("has none" in str(error) or "first failure" in str(error))
        return
    others = {name: 0.1 if family.axis.signed or name == "threshold" else 1.4 for name in names}
    assert lz.mle(lz.Model(family, sample, others | {quantity: value})).estimate(quantity) == pytest.approx(value)


def test_a_groups_own_value_is_conjugate_and_its_log_is_pointed_out():
    model = lz.Model(lz.Exponential, TWO_GROUPS, {"rate[A]": P.Gamma(2, 1)}, "rate ~ 0 + g")
    with pytest.warns(lz.LifezooWarning, match="tail of the prior"):
        assert lz.fit(model.with_priors({"rate[A]": P.Gamma(9, 1)}), "auto").estimate("rate[A]") == pytest.approx(
            12 / 61, rel=1e-4
        )
    with pytest.warns(lz.LifezooWarning) as said:
        lz.fit(model.with_priors({"rate_g[A]": P.Gamma(2, 1)}), "auto")
    assert any('name it "rate[A]"' in str(each.message) for each in said)


def test_a_hyperprior_and_e_bayes():
    def moment(power):
        return integrate.quad(lambda b: (5 / (6 + b)) ** power * b**2 / (6 + b) ** 5, 0, 4)[0]

    assert lz.fit(NESTED, "auto").estimate("rate") == pytest.approx(moment(1) / moment(0), rel=1e-4)
    table = lz.table(NESTED, ["rate"], methods=["mle", "e-bayes"], intervals=[]).table
    assert table["estimate"].tolist() == pytest.approx([0.5, 5 / 4 * np.log(10 / 6)], rel=1e-4)
    assert NESTED.with_priors({"rate": P.Gamma(1, 1)}).free == ["rate"]


def test_a_joint_and_ordered_prior():
    a, b = stats.gamma(5, scale=0.2), stats.gamma(3, scale=0.2)
    above = [integrate.quad(lambda x, k=k: x**k * a.pdf(x) * b.sf(x), 0, 20)[0] for k in (0, 1)]
    assert lz.fit(MODELS[-1], "auto").estimate("a_rate") == pytest.approx(above[1] / above[0], rel=1e-4)
    with pytest.raises(lz.ImproperPosteriorError):
        lz.fit(lz.Model(lz.Exponential, THREE, [P.joint("rate^-5")]), "auto")


@pytest.mark.filterwarnings("ignore::lifezoo.LifezooWarning")
@pytest.mark.parametrize("model", mostly_slow(MODELS), ids=lambda model: ", ".join(model.free))
def test_each_works_everywhere(model, tmp_path):
    fit = lz.fit(model, "auto", seed=1)
    assert_agrees(lz.fit(model, "metropolis", seed=1, draws=2000), fit, model.free)
    lz.save(fit, tmp_path / "fit.nc")
    for copy in (lz.load(tmp_path / "fit.nc").model, pickle.loads(pickle.dumps(model)), model.with_priors({})):
        assert copy == model
    assert lz.mle(model).loglik == pytest.approx(
        lz.mle(lz.Model(model.mapping.family, model.sample, None, model.formula)).loglik
    )
    assert len(lz.plots.prior_posterior(fit, model.free[-1]).lines) == 2
    assert model._repr_latex_() and lz.sensitivity(model, {"same": dict(model.priors)}, model.free[:1], seed=1)
    plt.close("all")


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::lifezoo.LifezooWarning")
@pytest.mark.parametrize(
    "model", [*MODELS, lz.Model(lz.Gamma, FLUID, {lz.Percentile(10): P.between(0.3, 1.5)})], ids=lambda m: m.free[-1]
)
def test_each_by_nuts_and_as_written(model):
    fit = lz.fit(model, "auto", seed=1)
    assert_agrees(lz.fit(model, "nuts", seed=1), fit, model.free)
    written = model.to_pymc()
    assert set(model.free) <= set(written.named_vars)


@pytest.mark.slow
def test_swapped_numbers_fixed_values_and_extra_variables():
    import pymc as pm

    model = lz.Model(lz.Weibull, THREE, {"shape": P.Gamma(2, 1), "rate": P.Gamma(1, 1)})
    assert "prior_rate_shape" not in model.to_pymc().named_vars
    with pm.do(model.to_pymc(prior_data=True), {"shape": 1.0}) as written:
        pm.set_data({"prior_rate_shape": 7.0})
        pm.Deterministic("twice", 2 * written["rate"])
        idata = pm.sample(2000, chains=2, cores=1, random_seed=1, progressbar=False)
    fit = lz.from_draws(model, idata)
    assert fit.model.known == {"shape": 1.0} and "twice" in fit.idata.posterior
    assert fit.estimate("rate") == pytest.approx(10 / 7, abs=5 * fit.estimate("rate").mcse)


def test_the_command(capsys):
    assert (
        main(
            [
                "fit",
                "--dataset",
                "fluid-30kv-progressive",
                "--prior",
                "B10=between(0.3,1.5)",
                "--prior",
                "shape=gamma(2,gamma(4,4))",
            ]
        )
        == 0
    )
    assert "Percentile(10)" in (said := capsys.readouterr().out) and "shape_rate" in said


@pytest.mark.parametrize(
    "family, priors, words",
    [
        (lz.Weibull, {"scale": P.Gamma(1, 1), lz.Percentile(10): P.Gamma(1, 1)}, "only one of them"),
        (lz.Weibull, {lz.MeanLife(): P.Gamma(1, 1)}, "cannot be stated on"),
        (CAUSES, {lz.Percentile(10): P.Gamma(1, 1)}, "several parts"),
        (lz.Weibull, [P.joint("shape * size")], "no parameter 'size'"),
    ],
)
def test_refusals(family, priors, words):
    with pytest.raises(lz.LifezooError, match=words):
        lz.Model(family, THREE, priors)


def test_the_command_takes_a_belief_under_the_condition_of_use(tmp_path, capsys):
    (tmp_path / "test.csv").write_text("time,volts\n90,2\n140,2\n210,2\n12,4\n25,4\n31,4\n")
    options = [
        "--formula",
        "scale ~ log(volts)",
        "--use",
        "volts=1",
        "--prior",
        "B10=between(300,600)",
        "--family",
        "exponential",
    ]
    assert main(["fit", str(tmp_path / "test.csv"), *options]) == 0
    assert "Percentile(10).at(volts=1)" in capsys.readouterr().out


def test_the_approximations_take_a_belief_and_lindleys_refuses_a_hyperparameter():
    belief = lz.Model(lz.Exponential, FLUID, {lz.Percentile(50): P.LogNormal(0.5, 1)})
    exact = lz.fit(belief, "auto").estimate("rate")
    for method in ("lindley", "tierney-kadane"):
        assert lz.approximate(belief, method).estimate("rate") == pytest.approx(exact, rel=0.02)
    with pytest.raises(lz.LifezooError, match="hyperparameters"):
        lz.approximate(NESTED, "lindley")


@pytest.mark.parametrize("model", [NESTED, MODELS[0]], ids=["nested", "belief"])
def test_a_fit_under_them_can_be_the_part_of_a_system(model):
    fit = lz.fit(model, "auto")
    assert lz.system([fit]).estimate(lz.Reliability(1)) == pytest.approx(fit.estimate(lz.Reliability(1)), rel=1e-3)


def test_the_picture_of_a_nested_prior_with_a_long_lower_tail():
    fit = lz.fit(lz.Model(lz.Exponential, FLUID, {"rate": P.Gamma(P.Uniform(0, 1), 2)}), "auto")
    x, height = next(
        line for line in lz.plots.prior_posterior(fit, "rate").lines if line.get_label() == "prior"
    ).get_data()
    plt.close("all")
    wanted = stats.gamma((np.arange(500)[:, None] + 0.5) / 500, scale=0.5).pdf(x).mean(axis=0)
    assert height == pytest.approx(wanted, rel=0.2)  # a kernel estimate from 4,000 draws
