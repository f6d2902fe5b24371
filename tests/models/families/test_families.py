"""The harness that every family passes. A new family needs one row in cases.py."""

import cases
import mpmath as mp
import numpy as np
import pytest
from cases import FLUID, SIGNED_FAMILIES, exact
from hypothesis import given, settings, strategies as st
from scipy import integrate, stats

import lifezoo as lz
from lifezoo.models.families import catalogue
from lifezoo.models.numerics.arrays import NUMPY
from lifezoo.models.tree import Values

FAMILIES = cases.FAMILIES | cases.MORE_FAMILIES
LIMITED = lz.Limited(lz.Weibull)
FORMULAS = ("log_pdf", "log_cdf", "log_sf", "log_hazard", "log_revhaz")
every_family = pytest.mark.parametrize("family", FAMILIES, ids=repr)


def far_times(family):
    if family.earliest_time:
        return [0.2501, 0.3, 2.0, 9.0, 300.0, 1e9, 1e30]
    if family == lz.Kumaraswamy:
        return [1e-60, 1e-9, 0.3, 0.9, 1 - 1e-5]
    if family == LIMITED:
        return [1e-60, 1e-9, 0.3, 2.0, 9.0]
    if family in (lz.Gompertz, lz.Chen):
        return [1e-60, 1e-9, 0.3, 2.0, 9.0, 300.0]
    return [1e-60, 1e-9, 0.02, 0.3, 2.0, 9.0, 300.0, 1e9, 1e30]


def test_every_family_has_a_row():
    assert {*FAMILIES, *SIGNED_FAMILIES} >= set(catalogue.FAMILIES.values())


@pytest.mark.parametrize("family", [f for f in FAMILIES if FAMILIES[f][1]], ids=repr)
def test_against_scipy(family):
    parameters, theirs, _ = FAMILIES[family]
    ours, q = family(**parameters), np.array([1e-6, 0.01, 0.3, 0.5, 0.9, 0.9999])
    x = theirs.ppf(q)
    for method in ("pdf", "cdf", "sf"):
        np.testing.assert_allclose(getattr(ours, method)(x), getattr(theirs, method)(x), rtol=1e-9)
    np.testing.assert_allclose(ours.ppf(q), x, rtol=1e-9)
    np.testing.assert_allclose(ours.hazard(x), theirs.pdf(x) / theirs.sf(x), rtol=1e-9)


@every_family
def test_mean_is_the_area_under_survival(family):
    law = family(**FAMILIES[family][0])
    endless = family == LIMITED or repr(family).startswith("AlphaPower(Inverted")  # its S falls as 1/x
    area = (
        sum(integrate.quad(law.sf, *ends, epsrel=1e-11)[0] for ends in ((0, 0.25), (0.25, 1), (1, np.inf)))
        if not endless
        else np.inf
    )
    assert law.mean() == pytest.approx(area, rel=1e-7)


def test_infinite_means():
    heavy = (lz.InverseWeibull(shape=1, scale=1), lz.Lomax(shape=0.9, scale=1), lz.LogLogistic(shape=1, scale=1))
    assert [law.mean() for law in heavy] == [np.inf] * 3
    assert lz.GeneralizedInvertedExponential(power=0.9, scale=1).mean() == np.inf


@every_family
@np.errstate(all="ignore")
def test_far_tails_against_mpmath(family):
    parameters, _, tails = FAMILIES[family]
    p = family.at(parameters)
    for x in far_times(family):
        with mp.workdps(260):
            cdf, sf = tails(mp.mpf(x))
            side, step = int(sf < cdf), mp.mpf(x) * mp.mpf(10) ** -230 * 10**10
            pdf = abs(tails(x + step)[side] - tails(x - step)[side]) / (2 * step)
            log_cdf, log_sf = (mp.log(a) if a < 0.5 else mp.log1p(-b) for a, b in ((cdf, sf), (sf, cdf)))
            wanted = [mp.log(pdf), log_cdf, log_sf, mp.log(pdf / sf), mp.log(pdf / cdf)]
        for formula, value in zip(FORMULAS, wanted, strict=True):
            floor = 1e-300 if formula in ("log_cdf", "log_sf") else 1e-10
            got = getattr(family, formula)(NUMPY, np.log(x), p)
            assert got == pytest.approx(float(value), rel=1e-9, abs=floor), (formula, x)


@every_family
@settings(derandomize=True, max_examples=25, deadline=None, database=None)
@given(level=st.floats(-30, 6), shifts=st.lists(st.floats(-1.5, 1.5), min_size=3, max_size=3))
def test_inverses_in_both_tails(family, level, shifts):
    truth = FAMILIES[family][0]
    moved = {name: value * np.exp(s) for (name, value), s in zip(truth.items(), shifts, strict=False)}
    p = family.at(truth | moved | {name: 1.0 if family == LIMITED else truth[name] for name in family.proportions})
    if family.earliest_time or family == lz.Kumaraswamy:  # nearer to an edge, floating point cannot hold the time
        level = np.clip(level, -4, 0.5)
    log_tail = -np.exp(np.array(level))
    with np.errstate(all="ignore"):
        assert family.log_sf(NUMPY, family.inverse_log_sf(NUMPY, log_tail, p), p) == pytest.approx(log_tail, rel=1e-8)
        assert family.log_cdf(NUMPY, family.inverse_log_cdf(NUMPY, log_tail, p), p) == pytest.approx(log_tail, rel=1e-8)


@every_family
@np.errstate(all="ignore")
def test_pytensor_equals_numpy_and_has_the_right_gradient(family):
    import pytensor
    import pytensor.tensor as pt

    from lifezoo.models.numerics.symbolic import SYMBOLIC

    p = family.at(FAMILIES[family][0])
    logs, log_x = {name: pt.dscalar(name) for name in p.logs}, pt.dscalar("log_x")
    values = [getattr(family, f)(SYMBOLIC, log_x, Values(family, logs, xp=SYMBOLIC)) for f in FORMULAS]
    slopes = [g for value in values for g in pt.grad(value, list(logs.values()), disconnected_inputs="ignore")]
    run = pytensor.function([log_x, *logs.values()], values + slopes, mode=pytensor.Mode("py", None))

    def numpy(x, name=None, shift=0.0):
        moved = Values(family, {key: value + shift * (key == name) for key, value in p.logs.items()})
        return np.array([getattr(family, formula)(NUMPY, np.log(x), moved) for formula in FORMULAS])

    for x in far_times(family):
        got = np.array(run(np.log(x), *p.logs.values()), dtype=float)
        np.testing.assert_allclose(got[:5], numpy(x), rtol=1e-9, atol=1e-10)
        assert np.isfinite(got).all(), x
        if 0.26 < x < 10 and abs(x - 1) > 0.01:
            differences = np.array([(numpy(x, name, 1e-6) - numpy(x, name, -1e-6)) / 2e-6 for name in p.logs])
            np.testing.assert_allclose(got[5:], differences.T.ravel(), rtol=1e-5, atol=1e-7)


@pytest.mark.parametrize("shape", [0.01, 0.4, 1.0, 7.0, 300.0, 1e4])
def test_incomplete_gamma_rule_against_scipy(shape):
    from lifezoo.models.numerics.arrays import Ops

    x = np.r_[stats.gamma(shape).ppf([0.02, 0.3, 0.5, 0.9, 1 - 1e-9]), shape + 1, shape + 1.001]
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(
            Ops.gamma_tail(NUMPY, shape, np.log(x)), NUMPY.gamma_tail(shape, np.log(x)), atol=1e-8
        )


class OwnWeibull(lz.Family):
    """Only survival and density: no inverse, no mean, and no hint about coordinates."""

    parameters = ("k", "rate")

    def log_sf(self, xp, log_x, p):
        return -p.rate * xp.exp(p.k * log_x)

    def log_pdf(self, xp, log_x, p):
        return p.log_k + p.log_rate + (p.k - 1) * log_x + self.log_sf(xp, log_x, p)


@pytest.mark.parametrize("sample", [FLUID, lz.datasets.load("rainfall-records")])
def test_a_family_of_your_own_gives_the_built_in_answers(sample):
    first, second = lz.priors.Gamma(2, 1), lz.priors.Gamma(1, 1)
    own, built_in = (
        exact(OwnWeibull, sample, {"k": first, "rate": second}),
        exact(lz.Weibull, sample, {"shape": first, "rate": second}),
    )
    assert own.interval("k") == pytest.approx(built_in.interval("shape"), rel=1e-4)
    assert own.estimate(lz.Percentile(90)) == pytest.approx(built_in.estimate(lz.Percentile(90)), rel=1e-4)
    target = lz.Future(lz.TypeII(10, 5), 5)
    assert own.predict(target).interval() == pytest.approx(built_in.predict(target).interval(), rel=1e-4)
    assert lz.mle(own.model).estimate(lz.MeanLife()) == pytest.approx(
        lz.mle(built_in.model).estimate(lz.MeanLife()), rel=1e-6
    )


def test_a_missing_slope_is_derived():
    class Half(lz.Family):
        parameters = ("a",)

        def log_sf(self, xp, log_x, p):
            return -p.a * xp.exp(log_x)

    wanted = lz.mle(lz.Model(lz.Exponential, FLUID)).estimate("rate")
    assert lz.mle(lz.Model(Half, FLUID)).estimate("a") == pytest.approx(wanted, rel=1e-6)


def test_an_incomplete_family_is_told_what_it_lacks():
    class Empty(lz.Family):
        parameters = ("a",)

    with pytest.raises(ValueError, match="must define one of"):
        lz.Model(Empty, FLUID)
