"""Profile, bootstrap and calibrated intervals against closed forms and plain searches."""

from contextlib import suppress

import numpy as np
import pytest
from cases import ACCELERATED, ARRHENIUS, FLUID, TWO_CAUSES, WITH_CAUSES, ideal
from scipy import optimize, stats

import lifezoo as lz
from lifezoo.inference.classical.bootstrap import replicates
from lifezoo.inference.posterior.maximum import maximise
from lifezoo.models.schemes.subsets import replicate

TWELVE = ideal(stats.expon(scale=100), 12)
MEAN = TWELVE.times.mean()
CUT = stats.chi2.ppf(0.95, 1) / 2


def test_profile_of_an_exponential_scale():
    best = lz.mle(lz.Model(lz.Exponential, TWELVE))

    def fall(scale, cut):
        return 12 * (np.log(scale / MEAN) + MEAN / scale - 1) - cut

    wanted = [optimize.brentq(fall, MEAN, far, (CUT,)) for far in (1, 1e4)]
    assert best.interval("scale", method="profile") == pytest.approx(wanted, rel=1e-5)
    lower = optimize.brentq(fall, MEAN, 1, (stats.norm.ppf(0.9) ** 2 / 2,))
    assert best.interval("scale", 0.9, "lower", "profile") == pytest.approx((lower, np.inf), rel=1e-5)


def test_profile_of_a_percentile_against_a_search_over_the_shape():
    best = lz.mle(lz.Model(lz.Weibull, FLUID))
    for end in best.interval(lz.Percentile(10), method="profile"):

        def cost(shape, end=end):
            law = stats.weibull_min(shape, scale=end / (-np.log(0.9)) ** (1 / shape))
            return -(law.logpdf(FLUID.times).sum() + FLUID.stages[1] @ law.logsf(FLUID.times))

        assert best.loglik + optimize.minimize_scalar(cost, bounds=(0.1, 5)).fun == pytest.approx(CUT, abs=1e-4)


@pytest.mark.parametrize(
    ("model", "name"),
    [
        (lz.Model(lz.Weibull, ACCELERATED, formula=ARRHENIUS), "scale_arrhenius(celsius)"),
        (lz.Model(TWO_CAUSES, WITH_CAUSES), "late_shape"),
    ],
)
def test_with_covariates_and_causes(model, name):
    best = lz.mle(model)
    for end in best.interval(name, method="profile"):
        assert best.loglik - lz.mle(model.with_priors({name: end})).loglik == pytest.approx(CUT, abs=1e-4)
    found = replicates(best.core, maximise, 20, 1, 1)
    for sample, value in zip(found.samples[:3], found.p[name][:, 0], strict=False):
        assert lz.mle(lz.Model(model.family, sample)).parameters[name] == pytest.approx(value, rel=1e-4)
    view = best.at(celsius=60) if model.formula else best.cause("late")
    for method in ("profile", "bootstrap-p", "bootstrap-t"):
        ends = view.interval(lz.Percentile(50), method=method, reps=200, seed=1)
        assert ends == pytest.approx(view.interval(lz.Percentile(50), method="log"), rel=0.15)
    plain, wider = (
        view.predict(lz.Next(2)).interval(0.9, method=m, reps=200, seed=1) for m in ("plug-in", "bootstrap")
    )
    assert wider[1] > plain[1]


def test_an_open_end_is_announced():
    best = lz.mle(lz.Model(lz.Lomax, ideal(stats.lomax(2, scale=3), 15)))
    with pytest.warns(lz.LifezooWarning, match="upper side, so that end is open"):
        assert best.interval("shape", method="profile")[1] == np.inf


def test_bootstrap_of_an_exponential_scale():
    best, ratio, reps = lz.mle(lz.Model(lz.Exponential, TWELVE)), stats.gamma(12, scale=1 / 12), 4000
    percentile, studentized = (
        np.array(best.interval("scale", method=m, reps=reps, seed=1)) for m in ("bootstrap-p", "bootstrap-t")
    )
    noise = 4 * np.sqrt(0.025 * 0.975 / reps)
    assert ratio.cdf(percentile / MEAN) == pytest.approx([0.025, 0.975], abs=noise)
    assert ratio.sf(MEAN / studentized) == pytest.approx([0.025, 0.975], abs=noise)
    # A new life over the mean of twelve has an F law.
    ends = best.predict(lz.Future(lz.Complete(1), 1)).interval(method="bootstrap", reps=reps, seed=1)
    assert stats.f(2, 24).cdf(np.array(ends) / MEAN) == pytest.approx([0.025, 0.975], abs=noise / 3)


def test_a_seed_repeats_the_bootstrap_on_any_workers():
    one, two = (
        lz.mle(lz.Model(lz.Weibull, FLUID)).interval("shape", method="bootstrap-t", reps=300, seed=4, n_jobs=n)
        for n in (1, 2)
    )
    assert one == pytest.approx(two, rel=1e-9)


def test_replicates_without_an_estimate_are_counted():
    best = lz.mle(lz.Model(lz.Exponential, lz.TypeI(10, 1).observe([0.4, 0.7])))
    with pytest.warns(lz.LifezooWarning, match="of 400 bootstrap replicates have no estimate") as caught:
        best.interval("rate", method="bootstrap-p", reps=400, seed=1)
    assert stats.binomtest(int(str(caught[0].message).split()[0]), 400, np.exp(-20 / 9.1)).pvalue > 1e-3


def test_a_count_is_calibrated_too():
    prediction = lz.mle(lz.Model(lz.Exponential, lz.TypeII(100).observe([1, 2, 3, 4, 5, 6]))).predict(lz.FailuresBy(60))
    plain, wider = prediction.interval(0.9), prediction.interval(0.9, method="bootstrap", reps=200, seed=1)
    assert wider[0] < plain[0] and plain[1] < wider[1]


def spacings(law, sample):
    """Minus the log of the product of spacings of an increasing sample."""
    x = sample.times
    weights = (
        -1.0 * (x < x[-1]) if sample.steps else np.array([sample.stages[1][sample.stages[0] == t].sum() for t in x])
    )
    gaps = np.diff(np.r_[0, law.cdf(x), 1])
    return -np.log(np.where(gaps > 0, gaps, law.pdf(np.r_[x, 1]))).sum() - weights @ law.logsf(x)


@pytest.mark.parametrize(
    "sample",
    [
        FLUID,
        lz.Complete().observe([1, 2, 2, 3.5, 6]),
        lz.TypeII(9).observe([1, 2, 4]),
        lz.UpperRecords().observe([1, 1.7, 2.1, 3]),
    ],
)
@np.errstate(all="ignore")
def test_spacings_against_their_definition(sample):
    found = optimize.minimize(
        lambda t: spacings(stats.weibull_min(np.exp(t[0]), scale=np.exp(t[1])), sample),
        [0, 1],
        method="Nelder-Mead",
        tol=1e-7,
    )
    assert list(lz.mps(lz.Model(lz.Weibull, sample)).parameters.values()) == pytest.approx(np.exp(found.x), rel=1e-4)


def test_spacings_of_lower_records_mirror_those_of_upper_ones():
    x = np.array([1, 1.7, 2.1, 3])
    upper, lower = (
        lz.mps(lz.Model(lz.Weibull, lz.UpperRecords().observe(x))),
        lz.mps(lz.Model(lz.InverseWeibull, lz.LowerRecords().observe(1 / x))),
    )
    assert lower.estimate("shape") == pytest.approx(upper.estimate("shape"), rel=1e-5)


def test_spacings_work_where_the_mle_fails():
    model = lz.Model(
        lz.Threshold(lz.Weibull), lz.Complete().observe(stats.weibull_min(0.6, 10, 5).ppf(np.arange(1, 21) / 21))
    )
    with pytest.raises(lz.NoMLEError):
        lz.mle(model).interval("shape", method="bootstrap-p")
    # At these quantiles all spacings are equal, which is the maximum.
    assert lz.mps(model).parameters == pytest.approx({"shape": 0.6, "scale": 5, "threshold": 10}, rel=1e-4)


@pytest.mark.parametrize("family", [lz.Exponential, lz.InverseWeibull, lz.LogNormal], ids=repr)
def test_s_out_of_k_against_simulation(family):
    pairs = {
        lz.Exponential: ({"rate": 2}, {"rate": 1}),
        lz.InverseWeibull: ({"shape": 2, "rate": 1}, {"shape": 2, "rate": 3}),
    }
    values = pairs.get(family, ({"mu": 0, "sigma": 1}, {"mu": 0.5, "sigma": 0.4}))
    stress, strength = (family(**v).rvs((100_000, k), seed=k) for v, k in zip(values, (1, 5), strict=True))
    for make in (lz.mle, lambda model: lz.fit(model, "quadrature")):
        found = lz.stress_strength(*(make(lz.Model(family, FLUID, v)) for v in values), system=(2, 5)).estimate()
        assert found == pytest.approx(((strength > stress).sum(axis=1) >= 2).mean(), abs=0.006)


@pytest.mark.filterwarnings("ignore::lifezoo.LifezooWarning")
def test_the_bootstrap_keeps_the_replicates_that_have_an_mle_however_flat():
    times = np.sort(np.random.default_rng(3).weibull(2, (40, 2)).max(axis=1))[:30]
    best = lz.mle(lz.Model(lz.ExponentiatedWeibull, lz.TypeII(40).observe(times)))
    found = replicates(best.core, maximise, 40, 1, 1)
    kept = dict(zip((sample.times[0] for sample in found.samples), found.p["shape"][:, 0], strict=True))
    stream = np.random.default_rng(1).spawn(1)[0]
    for _ in range(40):
        sample = replicate(best.model.sample, best.core.maximum.p.take(0), stream)
        with suppress(lz.NoMLEError):
            alone = lz.mle(lz.Model(best.model.family, sample))
            assert kept[sample.times[0]] == pytest.approx(alone.estimate("shape"), rel=1e-2)
    assert 0 < found.lost < 10


@pytest.mark.filterwarnings("ignore::lifezoo.LifezooWarning")
def test_a_profile_over_several_maxima_gives_its_ends_or_the_reason():
    for seed in range(6):
        times = np.sort(np.random.default_rng(seed).weibull(2, (40, 2)).max(axis=1))[:30]
        table = lz.table(
            lz.Model(lz.ExponentiatedWeibull, lz.TypeII(40).observe(times)),
            ["shape", "power", "scale"],
            methods=[],
            intervals=["profile", "equal"],
            seed=1,
        ).table
        assert ((table["lower"] < table["upper"]) | (table["note"] != "")).all()
