"""Competing causes, against closed forms and numerical integrals."""

import numpy as np
import pytest
from cases import CAUSES_TRUTH, MORE_SCHEMES, SCHEMES, TWO_CAUSES, WITH_CAUSES, P, name_of
from scipy import integrate, stats

import lifezoo as lz

EARLY, LATE = stats.weibull_min(0.8, scale=6), stats.weibull_min(4, scale=2.5)


def incidence(law, other, low, high):
    return integrate.quad(lambda t: law.pdf(t) * other.sf(t), low, high)[0]


def known(sample):
    return lz.mle(lz.Model(TWO_CAUSES, sample, CAUSES_TRUTH))


def test_the_law_of_the_first_failure():
    best = known(WITH_CAUSES)
    assert best.estimate(lz.Reliability(2)) == pytest.approx(EARLY.sf(2) * LATE.sf(2))
    assert best.estimate(lz.Percentile(100 - 100 * EARLY.sf(2) * LATE.sf(2))) == pytest.approx(2)
    assert best.estimate(lz.MeanLife()) == pytest.approx(
        integrate.quad(lambda t: EARLY.sf(t) * LATE.sf(t), 0, 20)[0], 1e-5
    )
    for t in (0.01, 2, 1e4):
        assert best.estimate(lz.Incidence("early", t)) == pytest.approx(incidence(EARLY, LATE, 0, min(t, 9)), 1e-5)
        assert best.estimate(lz.Incidence("late", t)) == pytest.approx(incidence(LATE, EARLY, 0, min(t, 9)), 1e-4)


def test_known_masked_and_grouped_causes():
    sample = lz.life_data([3, 1, 2], [2.5], [0.5], [(1, 4)], interval_counts=3)
    sample = sample.with_causes(["late", "early", None, "early", "late", None, "early"])
    alive = EARLY.sf([3, 1, 2, 2.5]) * LATE.sf([3, 1, 2, 2.5])
    hazards = np.array([law.pdf([3, 1, 2]) / law.sf([3, 1, 2]) for law in (EARLY, LATE)])
    between = incidence(EARLY, LATE, 1, 4), incidence(LATE, EARLY, 1, 4)
    factors = [
        *alive,
        hazards[1, 0],
        hazards[0, 1],
        hazards[:, 2].sum(),
        incidence(EARLY, LATE, 0, 0.5),
        *between,
        sum(between),
    ]
    assert known(sample).loglik == pytest.approx(np.log(factors).sum(), 1e-6)
    pointwise = lz.fit(lz.Model(TWO_CAUSES, sample, CAUSES_TRUTH), "auto", draws=2).idata.log_likelihood["time"]
    assert float(pointwise[0, 0].sum()) == pytest.approx(np.log(factors).sum(), 1e-6)


def test_causes_follow_the_times_as_they_were_given():
    frame = lz.TypeII(5).observe([7, 1, 3]).with_causes(["c", "a", "b"]).to_frame()
    assert dict(zip(frame["time"][:3], frame["cause"], strict=False)) == {7: "c", 1: "a", 3: "b"}


@pytest.mark.parametrize("scheme", [*SCHEMES, *MORE_SCHEMES], ids=name_of)
def test_a_shared_shape_under_every_scheme(scheme):
    """Then the first failure is Weibull, and the cause is independent of its time."""
    family, values = (
        lz.Competing({1: lz.Weibull, 2: lz.Weibull}, shared="shape"),
        {"shape": 1.7, "1_rate": 0.1, "2_rate": 0.3},
    )
    sample = scheme.simulate(family, values, seed=1)
    frame = sample.to_frame()
    counts = [frame["count"][frame["cause"] == cause].sum() for cause in "12"]
    plain = lz.mle(lz.Model(lz.Weibull, sample, {"shape": 1.7, "rate": 0.4})).loglik
    assert sum(counts) == sample.failures
    assert lz.mle(lz.Model(family, sample, values)).loglik == pytest.approx(plain + counts @ np.log([0.25, 0.75]))


def test_simulated_causes_have_their_incidence():
    frame = lz.Complete(5000).simulate(TWO_CAUSES, CAUSES_TRUTH, seed=1).to_frame()
    count = int(((frame["cause"] == "late") & (frame["time"] < 2)).sum())
    assert stats.binomtest(count, 5000, incidence(LATE, EARLY, 0, 2)).pvalue > 1e-3


def test_the_inverse_is_exact_where_a_cause_starts_with_an_infinite_hazard():
    family = lz.Competing({"a": lz.Exponentiated(lz.Pareto), "b": lz.Pareto})
    life = family(a_shape=2, a_scale=2, a_power=0.5, b_shape=2, b_scale=1.5)
    times = 2 + np.logspace(-9, -2, 8)
    survival = (1 - np.sqrt(1 - (2 / times) ** 2)) * (1.5 / times) ** 2
    assert life.ppf(1 - survival) == pytest.approx(times, abs=1e-8)


def test_with_every_cause_known_each_is_a_censored_sample():
    frame, fit = WITH_CAUSES.to_frame(), lz.fit(lz.Model(TWO_CAUSES, WITH_CAUSES), "auto", seed=1)
    mine = frame["cause"] == "late"
    alone = lz.Model(
        lz.Weibull, lz.life_data(frame["time"][mine], frame["time"][~mine], right_counts=frame["count"][~mine])
    )
    late, wanted = fit.cause("late"), lz.fit(alone, "quadrature")
    tail_error = np.sqrt(0.025 * 0.975 / 50_000)  # the promised standard error of the probability beyond each end
    low, high = late.interval(lz.Percentile(10))
    outer, inner = (wanted.interval(lz.Percentile(10), 1 - 2 * (0.025 + z * tail_error)) for z in (-3, 3))
    assert outer[0] < low < inner[0]
    assert inner[1] < high < outer[1]
    assert late.estimate("shape", lz.Balanced(lz.SquaredError(), 1)) == pytest.approx(
        lz.mle(alone).estimate("shape"), 1e-5
    )
    assert late.predict(lz.FailuresBy(100)).ppf(0.5) == 10  # not the units that failed from the other cause


def test_conjugate_rates_with_masked_causes():
    """Under these priors the total rate is gamma, and the share of a cause is beta."""
    family = lz.Competing({"a": lz.Exponential, "b": lz.Exponential})
    sample = lz.life_data([1, 2, 3, 4], [5]).with_causes(["a", None, "a", "b"])
    fit = lz.fit(lz.Model(family, sample, {"a_rate": P.Gamma(1, 4), "b_rate": P.Gamma(2, 4)}), "auto")
    assert fit.estimate("a_rate") == pytest.approx(7 / 19 * 3 / 6, 1e-4)
    assert fit.estimate(lz.Incidence("a", 2)) == pytest.approx(3 / 6 * (1 - (19 / 21) ** 7), 1e-4)


def test_a_cause_without_a_failure():
    model = lz.Model(TWO_CAUSES, lz.life_data([1, 2, 4], [5]).with_causes(["early"] * 3))
    with pytest.raises(lz.NoMLEError, match="no failure from the cause 'late'"):
        lz.mle(model)
    with pytest.raises(lz.ImproperPosteriorError, match=r"from the cause 'late'. Give late_scale a proper prior"):
        lz.fit(model, "auto")
    with pytest.warns(lz.LifezooWarning, match="prior decides the rest"):
        assert lz.fit(model.with_priors({"late_scale": P.LogNormal(2, 1)}), "auto", seed=1).diagnostics.ok


def test_bad_causes():
    sample = lz.life_data([1, 2, 4], [5])
    for action, message in (
        (lambda: sample.with_causes(["a", "b"]), "one for each of the 3 failures"),
        (lambda: lz.Model(TWO_CAUSES, sample.with_causes(["early", "lat", None])), "no cause 'lat'"),
        (lambda: lz.Competing({"a": lz.Weibull}), "2 to 50 causes"),
        (lambda: lz.Competing({"a": lz.Weibull, "b": lz.LogNormal}, shared=["shape"]), "no parameter 'shape'"),
        (lambda: lz.mle(lz.Model(lz.Weibull, sample)).estimate(lz.Incidence("a", 1)), "several causes"),
        (lambda: lz.compare({"a": known(WITH_CAUSES), "b": lz.mle(lz.Model(lz.Weibull, WITH_CAUSES))}), "same causes"),
    ):
        with pytest.raises(lz.LifezooError, match=message):
            action()
