"""A user's family is checked at first use, and is told apart from others by what it computes."""

import numpy as np
import pytest
from cases import FIXTURES, FLUID, P, exact

import lifezoo as lz

PRIOR = {"rate": P.Gamma(1, 1)}
SAMPLE = lz.Complete().observe(FLUID.times)


class KnownShape(lz.Family):
    parameters = ("rate",)

    def __init__(self, k):
        self.k = k

    def log_sf(self, xp, log_x, p):
        return -p.rate * xp.exp(self.k * log_x)

    def log_hazard(self, xp, log_x, p):
        return p.log_rate + np.log(self.k) + (self.k - 1) * log_x


def with_hidden_shape(k):
    """The constant stands in no attribute, so only the values of the formulas show it."""
    return written(
        log_sf=lambda xp, x, rate: -rate * x**k, log_hazard=lambda xp, x, rate: xp.log(rate * k * x ** (k - 1))
    )


def written(**formulas):
    methods = {name: lambda _, xp, log_x, p, f=f: f(xp, xp.exp(log_x), p.rate) for name, f in formulas.items()}
    return type("Mine", (lz.Family,), {"parameters": ("rate",), **methods})()


@pytest.mark.parametrize(
    ("formulas", "place"),
    [
        ({"log_sf": lambda xp, x, r: -r * x, "log_pdf": lambda xp, x, r: xp.log(r * r * x) - r * x}, "has the slope"),
        ({"log_sf": lambda xp, x, r: r * x, "log_hazard": lambda xp, x, r: xp.log(r + 0 * x)}, "outside 0 to 1"),
        ({"log_cdf": lambda xp, x, r: -r * x, "log_pdf": lambda xp, x, r: xp.log(r) - r * x}, "F falls from"),
        ({"log_sf": lambda xp, x, r: -r * x - 1, "log_hazard": lambda xp, x, r: xp.log(r + 0 * x)}, "start at 0"),
        (
            {"log_sf": lambda xp, x, r: r * xp.expm1(-x), "log_hazard": lambda xp, x, r: xp.log(r) - x},
            "should reach 1",
        ),
    ],
)
def test_what_is_not_a_distribution_is_refused(formulas, place):
    with pytest.raises(lz.LifezooError, match=f"Mine is not a distribution: with rate = .*{place}"):
        exact(written(**formulas), SAMPLE, PRIOR)


def test_each_instance_is_compiled_for_itself():
    family = KnownShape(1.0)
    for k in (1.0, 2.0):
        family.k = k
        estimate = lz.fit(lz.Model(family, SAMPLE, PRIOR), seed=1, progressbar=False).estimate("rate")
        assert abs(estimate - 9 / (1 + (SAMPLE.times**k).sum())) < 5 * estimate.mcse


@pytest.mark.parametrize("make", [KnownShape, with_hidden_shape])
def test_a_saved_fit_knows_its_instance(make, tmp_path):
    fit = exact(make(1.0), SAMPLE, PRIOR)
    lz.save(fit, tmp_path / "fit.nc")
    assert lz.load(tmp_path / "fit.nc", family=make(1.0)).estimate("rate") == fit.estimate("rate")
    with pytest.raises(lz.LifezooError, match="the formulas or the constants differ"):
        lz.load(tmp_path / "fit.nc", family=make(2.0))


@pytest.mark.parametrize("make", [KnownShape, with_hidden_shape])
def test_a_checkpoint_knows_its_instance(make, tmp_path):
    def run(k):
        options = {"reps": 20, "seed": 1, "n_jobs": 1, "checkpoint": tmp_path, "progressbar": False}
        return lz.study(make(k), {"rate": 1}, {"all": lz.Complete(8)}, quantities=["rate"], **options).table

    assert run(1.0).equals(run(1.0))
    with pytest.raises(lz.LifezooError, match="famil"):
        run(2.0)


def test_a_fit_saved_before_constants_were_recorded_opens():
    fit = lz.load(FIXTURES / "fit-v1-own-family.nc", family=KnownShape(2.0))
    assert fit.estimate("rate") == pytest.approx(9 / (1 + (SAMPLE.times**2).sum()), 1e-5)
