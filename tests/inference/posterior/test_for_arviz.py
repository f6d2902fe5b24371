"""Draws that come from ArviZ or go to it tell the truth."""

import numpy as np
import pytest
import xarray as xr
from cases import RAINFALL
from scipy import stats

import lifezoo as lz
from lifezoo.inference.posterior import compat

P, az = lz.priors, compat.arviz()
FLUID = lz.datasets.load("fluid-34kv")
RATES = np.random.default_rng(0).gamma(19, 1 / 273, (4, 1000))


def labelled(**variables):
    found = xr.Dataset({name: (("chain", "draw", "step")[: v.ndim], v) for name, v in variables.items()})
    return found.assign_coords({dim: np.arange(size) for dim, size in found.sizes.items()})


def imported(posterior, statistics):
    return lz.from_draws(lz.Exponential, FLUID, compat.container({"posterior": posterior, "sample_stats": statistics}))


def lots(count):
    names = np.repeat([f"g{i:02}" for i in range(count)], 10)
    sample = lz.life_data(np.random.default_rng(0).weibull(2, len(names)), covariates={"lot": names})
    return lz.Model(lz.Weibull, sample, formula="scale ~ lot")


FLAGS = np.zeros((4, 1000, 2), bool)
FLAGS[:, 101:111:2, 1] = FLAGS[:, 7, 0] = True  # 20 at odd draws after the hundredth, and 4 before


@pytest.mark.parametrize(
    ("kept", "arranged", "count"),
    [
        (slice(None), lambda flags: flags, 24),
        (slice(None), lambda flags: flags.astype(float).transpose("draw", "step", "chain"), 24),
        (slice(100, None), lambda flags: flags, 20),
        (slice(None, None, 2), lambda flags: flags, 24),
        (slice(100, None), lambda flags: flags.drop_vars("draw"), 24),
    ],
)
def test_every_divergence_of_imported_draws_counts(kept, arranged, count):
    posterior = labelled(rate=RATES).isel(draw=kept)
    with pytest.warns(lz.ConvergenceWarning, match=f"diverged {count} times"):
        fit = imported(posterior, arranged(labelled(diverging=FLAGS, energy=RATES)))
    assert fit.idata.posterior.sizes["draw"] == posterior.sizes["draw"]


def test_statistics_follow_a_cut_posterior_and_thinned_energies_are_dropped():
    statistics = labelled(lp=RATES, energy=RATES)
    cut, thinned = (imported(labelled(rate=RATES).isel(draw=s), statistics) for s in (np.s_[100:], np.s_[::2]))
    assert np.array_equal(cut.idata.sample_stats["energy"], RATES[:, 100:])
    assert list(thinned.idata.sample_stats.data_vars) == ["lp"]
    with pytest.raises(lz.LifezooError, match="chain and draw"):
        imported(labelled(rate=RATES).isel(chain=0), statistics)


def test_arviz_sees_what_resampled_draws_are_worth():
    fit = lz.fit(lz.Model(lz.Weibull, FLUID), "importance", seed=1, draws=150_000)
    draws = fit.idata.posterior["shape"].values
    values, repeats = np.unique(draws, return_counts=True)
    worth = draws.size**2 * draws.var() / ((repeats * (values - draws.mean())) ** 2).sum()
    assert worth < draws.size / 4
    assert compat.ess(draws, "mean") == pytest.approx(worth, rel=0.1)


def test_thinning_does_not_raise_bfmi():
    def bfmi(**options):
        fit = lz.fit(lz.Model(lz.Exponential, FLUID), seed=1, progressbar=False, **options)
        energy = fit.idata.sample_stats["energy"].values
        return np.mean(np.diff(energy) ** 2) / energy.var()

    assert bfmi() == pytest.approx(bfmi(target_accept=0.85), rel=0.15)


def test_arviz_refuses_loo_for_records_and_says_why(rainfall):
    with pytest.raises(TypeError, match="not exchangeable"):
        az.loo(rainfall.idata)
    assert rainfall.idata.log_likelihood["time"].shape == (4, 1000, RAINFALL.size)


@pytest.mark.parametrize("vague", [{}, {"rate": P.Gamma(0.5, 0)}])
def test_a_power_of_the_scale_is_no_part_of_the_log_prior(vague):
    idata = lz.fit(lz.Model(lz.Weibull, FLUID, {"shape": P.Gamma(2, 1)} | vague), "auto", seed=1).idata
    assert np.allclose(idata.log_prior["joint"], stats.gamma(2).logpdf(idata.posterior["shape"]))


def test_loo_under_a_discrete_prior_is_the_exact_sum():
    rates, times = np.array([0.05, 0.07, 0.1]), FLUID.times
    each = stats.expon.pdf(times[:, None], scale=1 / rates)
    exact = np.log(each.prod(axis=0).sum() / (each.prod(axis=0) / each).sum(axis=1)).sum()
    row = lz.compare({"grid": lz.fit(lz.Model(lz.Exponential, FLUID, {"rate": P.Discrete(rates)}), "auto", seed=1)})
    assert row.elpd_loo.item() == pytest.approx(exact, abs=0.1)
    assert "doubtful" not in row.note.item()


def test_loo_with_a_constant_term_and_with_few_draws():
    sample = lz.life_data([3, 5, 9, 14, 15, 22], right=[1])
    model = lz.Model(lz.Threshold(lz.Exponential), sample, {"threshold": 2})
    without = lz.Model(model.family, lz.life_data(sample.times), model.priors)
    (full,), (short,) = (lz.compare({"": lz.fit(m, "auto", seed=1)}).elpd_loo for m in (model, without))
    assert full == pytest.approx(short, abs=0.1)
    assert "only 20 draws" in lz.compare({"few": lz.fit(model, "auto", seed=1, draws=5)}).note.item()


def test_many_parameters_are_plotted_or_can_be_chosen():
    assert len(lz.plots.pair(lz.fit(lots(6), "auto", seed=1, draws=25)).axes) >= 28
    larger = lz.fit(lots(11), "auto", seed=1, draws=25)
    with pytest.raises(lz.LifezooError, match="parameters=") as raised:
        lz.plots.pair(larger)
    assert eval(str(raised.value).partition("as in ")[2][:-1], {"lz": lz, "fit": larger}).axes


@pytest.mark.parametrize("name", ["chain", "draw"])
def test_a_parameter_may_have_the_name_of_a_dimension(name, tmp_path):
    fit = lz.fit(lz.Model(lz.Family.from_formula(f"1-exp(-{name}*x^b)"), FLUID), "auto", seed=1)
    assert float(fit.idata.posterior[f"{name}_"].mean()) == pytest.approx(fit.estimate(name), rel=0.05)
    lz.save(fit, tmp_path / "fit.nc")
    assert lz.from_draws(fit.model.family, FLUID, lz.load(tmp_path / "fit.nc").idata).model.free == fit.model.free
