"""Simulators and conditional laws against experiments that are really carried out, unit by unit."""

import numpy as np
import pytest
from cases import MORE_SCHEMES, SCHEMES, known, name_of
from hypothesis import given, settings, strategies as st
from scipy import stats

import lifezoo as lz
from lifezoo.models.likelihood.folded import fold
from lifezoo.models.likelihood.terms import HAZARD, SF, pointwise
from lifezoo.models.regression.parameter_map import as_map

TRUTH = {"shape": 1.7, "scale": 2.0}
LAW = stats.weibull_min(1.7, scale=2)
RUNS = 1200
ALPHA = 1e-4  # for each of about 150 comparisons


def lives(rng, n):
    return 2 * rng.weibull(1.7, n)


def withdraw(rng, removed, group=1, stop=np.inf, threshold=np.inf, least=0):
    """Failures, and the lives of the units withdrawn at each."""
    groups = list(lives(rng, (sum(removed) + len(removed), group)))
    failures, gone = [], []
    for i, count in enumerate(removed):
        first = np.sort(groups.pop(int(np.argmin([g.min() for g in groups]))))
        if first[0] > stop and i >= least:
            break
        failures.append(first[0])
        count = len(groups) if i == len(removed) - 1 else count if first[0] <= threshold else 0
        gone.append(
            np.sort(np.concatenate([first[1:], *(groups.pop(rng.integers(len(groups))) for _ in range(count))]))
        )
    return np.array(failures), gone


def load_sharing(rng, at_risk, loads):
    """After each failure the survivors start afresh, from that age, under the new hazard."""
    hazard, times = 0.0, []
    for units, load in zip(at_risk, loads, strict=True):
        hazard += (rng.exponential(size=units) / load).min()
        times.append(2 * hazard ** (1 / 1.7))
    return np.array(times)


def inspect(rng, scheme):
    running, counts, times = lives(rng, scheme.n), [], []
    for stage, time in enumerate(scheme.inspections):
        counts.append((running <= time).sum())
        last = stage == len(scheme.inspections) - 1
        times += list(running if last else running[running <= time])
        running = running[running > time]
        running = running[scheme.removed[stage] if scheme.removed else int(scheme.fractions[stage] * len(running)) :]
    return np.array(counts), np.sort(times)


def by_hand(scheme, rng):
    """What the experimenter writes down."""
    ordered = np.sort(lives(rng, getattr(scheme, "n", None) or 1))
    match scheme:
        case lz.Complete():
            return ordered
        case lz.TypeII():
            return ordered[: scheme.r]
        case lz.TypeI():
            return ordered[ordered <= scheme.stop]
        case lz.TypeIHybrid():
            return ordered[ordered <= min(scheme.stop, ordered[scheme.r - 1])]
        case lz.TypeIIHybrid():
            return ordered[ordered <= max(scheme.stop, ordered[scheme.r - 1])]
        case lz.GeneralizedTypeIHybrid():
            return ordered[ordered <= max(ordered[scheme.k - 1], min(ordered[scheme.r - 1], scheme.stop))]
        case lz.GeneralizedTypeIIHybrid() | lz.UnifiedHybrid():
            least = ordered[scheme.k - 1] if hasattr(scheme, "k") else 0
            return ordered[ordered <= max(least, min(max(ordered[scheme.r - 1], scheme.early), scheme.late))]
        case lz.Multiply():
            return ordered[np.array(scheme.ranks) - 1]
        case lz.Mid():
            return np.delete(ordered, range(scheme.first, scheme.first + scheme.missing))
        case lz.Doubly():
            return ordered[scheme.first - 1 : scheme.last]
        case lz.Progressive():
            extras = {"group": "group_size", "stop": "stop", "threshold": "threshold", "least": "k"}
            return withdraw(
                rng, scheme.removed, **{k: getattr(scheme, v) for k, v in extras.items() if hasattr(scheme, v)}
            )[0]
        case lz.Sequential():
            return load_sharing(rng, range(len(scheme.loads), 0, -1), scheme.loads)
        case lz.Pfeifer():
            records = [0.0]
            for weight in scheme.weights:  # draw under the new hazard until the record is beaten
                value = 0.0
                while value <= records[-1]:
                    values = lives(rng, 200) / weight ** (1 / 1.7)
                    value = values[np.argmax(values > records[-1])]
                records.append(value)
            return np.array(records[1:])
        case lz.Generalized():
            return ordered_down(rng, scheme)
        case lz.ProgressiveInterval():
            return inspect(rng, scheme)[0]
    sign, series = 1 if isinstance(scheme, lz.UpperRecords) else -1, lives(rng, 30)
    while True:  # records: scan a series until it holds enough
        values = sign * series
        best, records, start = np.sort(values[: scheme.k]), [], scheme.k
        while True:
            records.append(best[0])
            if len(records) == scheme.n:
                return sign * np.array(records)
            better = np.flatnonzero(values[start:] > best[0])
            if not len(better):
                break
            best, start = np.sort([*best[1:], values[start + better[0]]]), start + better[0] + 1
        series = np.append(series, lives(rng, 2 * len(series)))


def ordered_down(rng, scheme):
    return np.sort(lives(rng, int(scheme.gammas[0])))[::-1][: len(scheme.gammas)]


BRUTE = [
    *(s for s in SCHEMES if not isinstance(s, lz.UpperRecords | lz.LowerRecords | lz.Pfeifer | lz.Generalized)),
    *MORE_SCHEMES,
    lz.UpperRecords(3),
    lz.LowerRecords(3),
    lz.UpperRecords(4, k=3),
    lz.LowerRecords(4, k=2),
    lz.Pfeifer([3, 2, 1]),
    lz.Generalized([8, 7, 6, 5], dual=True),
    lz.ProgressiveInterval([1, 2, 3], fractions=[0.25, 0.5, 1], n=20),
]


@pytest.mark.parametrize("scheme", BRUTE, ids=name_of)
def test_simulator_against_the_real_experiment(scheme):
    rng = np.random.default_rng(1)
    real = [by_hand(scheme, rng) for _ in range(RUNS)]
    ours = [next(iter(scheme.simulate(lz.Weibull, TRUTH, seed=rng).data.values())) for _ in range(RUNS)]
    for figure in (len, np.sum, lambda x: x[:1].sum(), lambda x: x[-1:].sum(), lambda x: np.diff(x)[-1:].sum()):
        assert stats.ks_2samp([figure(x) for x in real], [figure(x) for x in ours], method="asymp").pvalue > ALPHA


ANY = lz.Complete().observe([1.0, 2.0])


@pytest.mark.parametrize("scheme", BRUTE, ids=name_of)
def test_future_value_against_the_real_experiment(scheme):
    rng, k = np.random.default_rng(2), 3
    if isinstance(scheme, lz.ProgressiveInterval):
        k, real = 8, [inspect(rng, scheme)[1] for _ in range(RUNS)]
        if scheme.fractions:
            k = 6
    elif isinstance(scheme, lz.AdaptiveProgressive):
        k, real = 7, [withdraw(rng, scheme.removed, threshold=scheme.threshold)[0] for _ in range(RUNS)]
    else:
        unstopped = type(scheme)(**vars(scheme) | {end: 1e9 for end in ("stop", "late") if hasattr(scheme, end)})
        real = [by_hand(unstopped, rng) for _ in range(RUNS)]
    values, law = (np.array([x[k - 1] for x in real]), known(lz.Weibull, ANY, TRUTH).predict(lz.Future(scheme, k)))
    assert stats.kstest(values, law.cdf).pvalue > ALPHA
    assert stats.kstest(law.rvs(RUNS, seed=3), law.cdf).pvalue > ALPHA
    assert abs(law.estimate() - values.mean()) < 4 * stats.sem(values)


def unseen(kind, rng):
    """A sample, and targets with their real values."""
    x = np.sort(lives(rng, 12))
    if kind == "gaps":
        sample = lz.Multiply(12, [3, 4, 9]).observe(x[[2, 3, 8]])
        return sample, {lz.Missing(r): x[r - 1] for r in (1, 2, 6, 11)} | {lz.Next(3): x[11]}
    if kind == "type-i":
        seen = (x <= 1.5).sum()
        return lz.TypeI(12, 1.5).observe(x[:seen]), {lz.Next(1): x[seen]}
    if kind == "dual":
        return lz.Generalized(range(12, 0, -1), dual=True).observe(x[:6:-1]), {lz.Next(3): x[4]}
    if kind == "sequential":
        times = load_sharing(rng, [4, 3, 2, 1], [1, 2, 2, 5])
        return lz.Sequential([1, 2, 2, 5]).observe(times[:1]), {lz.Next(3): times[3]}
    times, gone = withdraw(rng, [3, 0, 2], group=1 + (kind == "groups"))
    scheme = lz.ProgressiveFirstFailure([3, 0, 2], 2) if kind == "groups" else lz.Progressive([3, 0, 2])
    return scheme.observe(times), {lz.Removed(1, 2): gone[0][1], lz.Removed(3, 2): gone[2][1]}


@pytest.mark.parametrize("kind", ["gaps", "type-i", "dual", "sequential", "progressive", "groups"])
def test_unseen_values_of_the_same_experiment(kind):
    rng, levels = np.random.default_rng(4), []
    for _ in range(400):
        sample, values = unseen(kind, rng)
        fit = lz.mle(lz.Model(lz.Weibull, sample, TRUTH))
        levels.append([fit.predict(target).cdf(value) for target, value in values.items()])
    for column in np.transpose(levels):
        assert stats.kstest(column, "uniform").pvalue > ALPHA


def loglik(sample, family=lz.Weibull):
    return lz.mle(lz.Model(family, sample, TRUTH)).loglik


@settings(derandomize=True, max_examples=30, deadline=None, database=None)
@given(st.lists(st.floats(0.05, 8), min_size=2, max_size=8, unique=True), st.integers(1, 5))
@pytest.mark.parametrize("family", [lz.Weibull, lz.InverseWeibull, lz.Gamma], ids=repr)
def test_equivalent_schemes_have_equal_likelihoods(family, times, extra):
    x, r = np.sort(times), len(times)
    n, last = r + extra, [0] * (r - 1) + [extra]
    groups = [
        [
            lz.TypeII(n).observe(x),
            lz.Progressive(last).observe(x),
            lz.Doubly(n, 1, r).observe(x),
            lz.Multiply(n, range(1, r + 1)).observe(x),
            lz.Sequential([1] * n).observe(x),
            lz.Generalized.from_kamps(n, 0, 1).observe(x),
            lz.TypeI(n, x[-1]).observe(x),
            lz.TypeIHybrid(n, r, 9).observe(x),
            lz.TypeIIHybrid(n, r, 0.01).observe(x),
            lz.ProgressiveHybrid(last, 9).observe(x),
            lz.AdaptiveProgressive(last[::-1], 0.01).observe(x),
            lz.life_data(x, [x[-1]], right_counts=[extra]),
            lz.combine(lz.Complete().observe(x), lz.life_data(right=[x[-1]] * extra)),
        ],
        [lz.Doubly(n, extra + 1, n).observe(x), lz.Generalized(range(n, 0, -1), dual=True).observe(x[::-1])],
        [lz.ProgressiveFirstFailure([0] * r, extra).observe(x), lz.Progressive([extra - 1] * r).observe(x)],
        [lz.Mid(n, 1, extra).observe(x), lz.life_data(x, intervals=[x[:2]], interval_counts=extra)],
        [
            lz.UpperRecords().observe(x),
            lz.Pfeifer([1] * r).observe(x),
            lz.Generalized.from_kamps(r, -1, 1).observe(x),
            lz.life_data(x, entry=np.r_[0, x[:-1]]),
        ],
    ]
    for samples in groups:
        values = [loglik(sample, family) for sample in samples]
        assert values == pytest.approx([values[0]] * len(values), rel=1e-9, abs=1e-9)


def test_likelihood_against_scipy():
    sample = lz.life_data([1, 2], [3], [0.5], [(1, 4)], right_counts=[5], entry={"failures": [0, 1.5]})
    wanted = LAW.logpdf([1, 2]).sum() + 5 * LAW.logsf(3) + LAW.logcdf(0.5) + np.log(LAW.cdf(4) - LAW.cdf(1))
    assert loglik(sample) == pytest.approx(wanted - LAW.logsf(1.5), rel=1e-12)
    records = np.array([3, 2, 0.4])
    assert loglik(lz.LowerRecords().observe(records)) == pytest.approx(
        LAW.logpdf(records).sum() - LAW.logcdf(records[:2]).sum()
    )


@pytest.mark.parametrize("scheme", [*SCHEMES, *MORE_SCHEMES], ids=name_of)
def test_pointwise_terms_add_up(scheme):
    sample = scheme.simulate(lz.Weibull, TRUTH, seed=1)
    rows = pointwise(sample, as_map(lz.Weibull), lz.Weibull.at(TRUTH).map(np.atleast_1d))[:, 0]
    assert rows @ (sample.units.count if len(sample.units.count) else np.ones(len(rows))) == pytest.approx(
        loglik(sample)
    )
    assert scheme.simulate(lz.Weibull, TRUTH, seed=1) == sample == sample.scheme.observe(**sample.data)


def test_records_far_in_the_tail_do_not_cancel():
    x = np.array([1e9, 2e9, 3e9])
    terms = fold(lz.UpperRecords().observe(x))
    assert terms[SF].tolist() == [[np.log(3e9)], [1]] and terms[HAZARD].shape == (2, 3)


def test_extract():
    flood = lz.datasets.info("flood").columns["level"]
    assert lz.LowerRecords().extract(flood).times.tolist() == [0.654, 0.613, 0.315, 0.297, 0.269, 0.265]
    assert lz.UpperRecords(k=2).extract([3, 1, 2, 2, 5, 4, 9]).times.tolist() == [1, 2, 3, 4, 5]
    assert lz.UpperRecords(2).extract([1, 1, 2, 3]).times.tolist() == [1, 2]


def test_ties_across_a_gap_are_exact_values():
    assert loglik(lz.Multiply(4, [1, 3, 4]).observe([1, 1, 2])) == pytest.approx(LAW.logpdf([1, 1, 1, 2]).sum())


def test_samples_and_models_do_not_change():
    times = np.array([1.0, 2.0])
    sample = lz.Complete().observe(times)
    times[0] = 9
    assert sample.times.tolist() == [1, 2]
    with pytest.raises(ValueError, match="read-only"):
        sample.times[0] = 5
    with pytest.raises(AttributeError, match="with_priors"):
        lz.Model(lz.Weibull, sample).priors = {}
