"""Many levels, causes and rows: the structure that is found, and the answers against closed forms."""

import numpy as np
import pytest
from honesty import assert_honest
from scipy import special, stats

import lifezoo as lz
from lifezoo.inference.engines.importance import Weighing
from lifezoo.models.geometry import shortcuts
from lifezoo.models.geometry.blocks import blocks_of

P = lz.priors


def lots(count, each, seed=1):
    rng = np.random.default_rng(seed)
    lot = np.repeat(np.arange(count), each)
    times = np.exp(rng.normal(0, 0.3, count))[lot] * rng.weibull(2, len(lot))
    return lz.life_data(times, covariates={"lot": lot, "load": rng.normal(size=len(lot))}), times.reshape(count, each)


def causes(count, size=80):
    lives, names = np.random.default_rng(3).weibull(2, (size, count)), [f"c{i}" for i in range(count)]
    sample = lz.Complete().observe(lives.min(axis=1)).with_causes([names[i] for i in lives.argmin(axis=1)])
    return lz.Competing(dict.fromkeys(names, lz.Weibull)), sample


def rows(size, count=3):
    rng = np.random.default_rng(2)
    x = rng.normal(size=(count, size))
    sample = lz.life_data(
        np.exp(0.2 * x.sum(axis=0)) * rng.weibull(1.5, size), covariates=dict(zip("abcde", x, strict=False))
    )
    return lz.Model(lz.Weibull, sample, formula="scale ~ " + " + ".join("abcde"[:count]))


def close(estimate, wanted):
    return abs(estimate - wanted) < 4.5 * estimate.mcse


@pytest.mark.parametrize(
    ("formula", "shared", "sizes"),
    [
        ("scale ~ C(lot)", {"shape", "scale_Intercept"}, [1] * 7),
        ("scale ~ 0 + C(lot) + load", {"shape", "scale_load"}, [1] * 8),
        ("scale ~ C(lot) * load", {"shape", "scale_Intercept", "scale_load"}, [2] * 7),
        (["scale ~ 0 + C(lot)", "shape ~ 0 + C(lot)"], set(), [2] * 8),
    ],
)
def test_the_blocks_of_a_formula(formula, shared, sizes):
    density = lz.Model(lz.Weibull, lots(8, 10)[0], formula=formula).survey.geometry.density
    blocks = blocks_of(density)
    assert {density.names[axis] for axis in blocks.shared} == shared and list(map(len, blocks.own)) == sizes


def test_masked_causes_and_conditional_priors_tie_blocks_together():
    family, sample = causes(4)

    def sizes(sample, priors=None):
        blocks = blocks_of(lz.Model(family, sample, priors).survey.geometry.density)
        return blocks and (len(blocks.shared), sorted(map(len, blocks.own)))

    assert sizes(sample) == (0, [2, 2, 2, 2])
    assert sizes(sample, {"c0_shape": P.Gamma(4, P.Param("c1_shape"))})[0] == 1
    assert sizes(lz.Complete().observe(sample.times).with_causes([None, *sample.causes[1:]])) is None


@pytest.mark.parametrize(("count", "each"), [(40, 10), (30, 2), pytest.param(250, 4, marks=pytest.mark.slow)])
def test_lots_with_one_shape_against_a_single_integral(count, each):
    """Under flat priors on the log scales, each rate is gamma given the shape, and integrates out."""
    sample, times = lots(count, each)
    fit = lz.fit(lz.Model(lz.Weibull, sample, {"shape": P.Gamma(2, 1)}, "scale ~ 0 + C(lot)"), "auto", seed=1)
    shapes = np.linspace(0.7, 6, 3000)
    totals = (times[:, :, None] ** shapes).sum(axis=1)
    logs = (
        (times.size - count + 1) * np.log(shapes)
        + shapes * (np.log(times).sum() - 1)
        - each * np.log(totals).sum(axis=0)
    )
    weights = special.softmax(logs)
    assert fit.method == "importance" and fit.diagnostics.nodes < 100_000
    assert close(fit.estimate("shape"), weights @ shapes)
    assert close(fit.at(lot=3).estimate(lz.Reliability(1)), weights @ (1 + 1 / totals[3]) ** -each)


def test_the_evidence_of_blocks_of_unequal_size_is_the_product_of_theirs():
    _, sample = causes(4, 40)
    parts = {"c0": lz.Weibull, "c1": lz.Exponential, "c2": lz.LogNormal, "c3": lz.Exponential}
    own = {name: dict.fromkeys(family.parameters, P.LogNormal(0, 1)) for name, family in parts.items()}
    priors = {f"{name}_{key}": prior for name, each in own.items() for key, prior in each.items()}
    run, wanted = Weighing(lz.Model(lz.Competing(parts), sample, priors), 1), 0
    for name, family in parts.items():
        alone = lz.life_data(sample.times[sample.causes == name], sample.times[sample.causes != name])
        wanted += lz.compare({name: lz.fit(lz.Model(family, alone, own[name]), "quadrature")})["log_marginal"].item()
    assert run.model.survey.sampler.conditionals and run.log_evidence == pytest.approx(wanted, abs=5e-3)


def test_each_of_many_causes_has_the_posterior_that_it_has_alone():
    family, sample = causes(8)
    fit = lz.fit(lz.Model(family, sample), "auto", seed=1)
    for name in family.cause_names:
        alone = lz.life_data(sample.times[sample.causes == name], sample.times[sample.causes != name])
        exact = lz.fit(lz.Model(lz.Weibull, alone), "quadrature")
        for quantity, loss in (("shape", None), (lz.Percentile(10), lz.AbsoluteError())):
            assert close(fit.cause(name).estimate(quantity, loss), exact.estimate(quantity, loss))


@pytest.mark.filterwarnings("ignore::lifezoo.UnreliableEstimateWarning")
def test_a_mean_that_does_not_exist_in_one_block_is_not_given():
    """Given the shape 1, a lot's scale is inverse gamma, whose mean needs two failures."""
    sample = lz.life_data(np.arange(1.0, 42), covariates={"lot": [0, *np.repeat(np.arange(1, 11), 4)]})
    fit = lz.fit(lz.Model(lz.Exponential, sample, formula="scale ~ 0 + C(lot)"), "auto", seed=1)
    assert not fit.at(lot=0).estimate("scale").reliable
    assert not fit.at(lot=1).estimate("scale", lz.Linex(-0.5)).reliable
    assert close(fit.at(lot=1).estimate("scale"), stats.invgamma(4, scale=14).mean())


def test_a_lot_without_a_failure_is_still_refused_under_a_flat_prior():
    sample = lz.life_data(np.arange(1.0, 25), [5], covariates={"lot": [*np.repeat(np.arange(8), 3), 8]})
    with pytest.raises(lz.ImproperPosteriorError, match="lot = 8"):
        lz.fit(lz.Model(lz.Weibull, sample, formula="scale ~ 0 + C(lot)"), "auto")


@pytest.mark.parametrize(
    "model",
    [rows(3000), lz.Model(lz.ExponentiatedWeibull, lz.life_data(lots(1, 100)[1][0]))],
    ids=["polynomial", "rule"],
)
def test_a_shortcut_changes_no_answer(model, monkeypatch):
    quick = lz.fit(model, "auto", seed=1)
    monkeypatch.setattr("lifezoo.models.geometry.sampler.shortcuts", lambda _: iter(()))
    exact = lz.fit(again := model.with_priors({}), "auto", seed=2)
    assert model.survey.sampler.shortcut and not again.survey.sampler.shortcut
    for name in model.free:
        one, other = (fit.estimate(name, lz.AbsoluteError()) for fit in (quick, exact))
        assert abs(one - other) < 4 * np.hypot(one.mcse, other.mcse)


def test_a_gauss_rule_is_right_in_the_tails_that_its_check_does_not_cover():
    sample = lz.Complete().observe(np.random.default_rng(1).lognormal(1.8, 1.05, 300))
    geometry = lz.Model(lz.ExponentiatedWeibull, sample).survey.geometry
    z = geometry.peak.point[:, None] + geometry.peak.factor @ np.random.default_rng(1).normal(0, 5, (3, 5000))
    exact = geometry.density(z)
    far = (exact < geometry.peak.value - 16) & (exact > geometry.peak.value - 90)
    assert far.sum() > 1000
    np.testing.assert_allclose(next(shortcuts.shortcuts(geometry))(z[:, far]), exact[far], atol=shortcuts.TOLERANCE)


def test_a_shortcut_gives_way_at_a_kink_and_where_only_the_cloud_shows_its_fault(monkeypatch):
    model = rows(3000)
    best = lz.mle(model).estimate("scale_a")
    kinked = model.with_priors({"scale_a": stats.laplace(best, 0.01)})
    assert kinked.survey.sampler.shortcut is None

    sampler = model.survey.sampler
    rough = shortcuts._Polynomial._rough
    monkeypatch.setattr(
        shortcuts._Polynomial, "_rough", lambda self, z: ((found := rough(self, z))[0] + z[0] ** 2, found[1])
    )
    assert sampler.checked(sampler.cloud([1], range(1), 0, 4096)).shortcut is None


def test_the_mle_of_many_coefficients_against_its_closed_form():
    sample, times = lots(220, 3)
    best = lz.mle(lz.Model(lz.Exponential, sample, formula="scale ~ C(lot)"))
    logs = np.log(times.mean(axis=1))
    assert list(best.parameters.values()) == pytest.approx([logs[0], *(logs[1:] - logs[0])], abs=1e-6)
    assert best.standard_error("scale_C(lot)[7]") == pytest.approx((2 / 3) ** 0.5, rel=1e-5)


def test_a_profile_among_many_coefficients_is_that_of_the_one_lot():
    sample, times = lots(30, 4)
    best, alone = (
        lz.mle(lz.Model(lz.Exponential, sample, formula="scale ~ C(lot)")),
        lz.mle(lz.Model(lz.Exponential, lz.life_data(times[7]))),
    )
    for quantity in (lz.Percentile(10), lz.Reliability(1)):
        assert best.at(lot=7).interval(quantity, method="profile") == pytest.approx(
            alone.interval(quantity, method="profile"), rel=1e-4
        )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "at"),
    [
        (lz.Model(lz.Weibull, lots(40, 5)[0], formula="scale ~ C(lot)"), {"lot": 3}),
        (lz.Model(*causes(8)), None),
        (rows(3000), dict.fromkeys("abc", 1)),
    ],
    ids=["levels", "causes", "rows"],
)
def test_the_stated_error_is_honest(model, at):
    assert_honest(model, [model.free[0], lz.Reliability(0.3)], at)
