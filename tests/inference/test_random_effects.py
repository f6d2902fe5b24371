"""Random effects, against closed forms and brute force."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from cases import assert_agrees
from scipy import integrate, stats

import lifezoo as lz
from lifezoo.cli import main

FORMULA = "scale ~ (1 | lot)"
TRUTH = {"shape": 1.5, "scale_Intercept": 1.0, "scale_sd(lot)": 0.6}
PLAN = lz.combine(*(lz.TypeII(5, 4).at(lot=lot) for lot in range(8)))
LOTS = PLAN.simulate(lz.Weibull, TRUTH, 1, FORMULA)
HEIGHTS = np.random.default_rng(2).normal(np.random.default_rng(1).normal(50, 3, (9, 1)), 2, (9, 4))
PLOTS = lz.life_data(HEIGHTS.ravel(), covariates={"plot": np.repeat(np.arange(9), 4)})


@pytest.fixture(scope="module")
def fit():
    return lz.fit(lz.Model(lz.Weibull, LOTS, formula=FORMULA), "auto", seed=1)


def test_the_marginal_likelihood_against_quadrature():
    def group(rows):
        def integrand(effect):
            law, failed = stats.weibull_min(1.5, scale=np.exp(1 + effect)), rows["state"] == "failed"
            return (
                law.pdf(rows["time"][failed]).prod()
                * law.sf(rows["time"][~failed]).prod()
                * stats.norm.pdf(effect, 0, 0.6)
            )

        return np.log(integrate.quad(integrand, -5, 5, epsabs=0)[0])

    wanted = sum(group(rows) for _, rows in LOTS.to_frame().groupby("lot"))
    assert lz.mle(lz.Model(lz.Weibull, LOTS, TRUTH, FORMULA)).loglik == pytest.approx(wanted, abs=1e-4)


@pytest.mark.parametrize(
    ("family", "formula", "truth", "law"),
    [
        (lz.Weibull, "scale", {"shape": 1.5}, lambda value: stats.weibull_min(1.5, scale=value)),
        (lz.Weibull, "rate", {"shape": 1.5}, lambda value: stats.weibull_min(1.5, scale=value ** (-1 / 1.5))),
        (lz.Exponential, "scale", {}, lambda value: stats.expon(scale=value)),
        (lz.Lomax, "shape", {"scale": 2.0}, lambda value: stats.lomax(value, scale=2)),
        (lz.Lomax, "scale", {"shape": 2.0}, lambda value: stats.lomax(2, scale=value)),
    ],
)
def test_a_frailty_with_late_entry_and_a_group_without_failures(family, formula, truth, law):
    time, entry = np.array([0.5, 2, 1.2, 3, 4, 4, 0.3]), np.array([0, 1, 0.2, 0, 0, 2, 0])
    failed, lot, load = np.array([1, 1, 1, 0, 0, 0, 1]), np.array([0, 0, 1, 1, 2, 2, 3]), np.linspace(-1, 1, 7)
    table = {"time": time, "entry": entry, "failed": failed, "lot": lot, "load": load}
    sample = lz.read(table, entry="entry", covariates=["lot", "load"])
    known = truth | {f"{formula}_Intercept": 0.3, f"{formula}_load": 0.4, f"{formula}_sd(lot)": 0.7}

    def integrand(effect, rows):
        own = law(np.exp(0.3 + 0.4 * load[rows] + effect))
        logs = np.where(failed[rows], own.logpdf(time[rows]), own.logsf(time[rows])) - own.logsf(entry[rows])
        return np.exp(logs.sum()) * stats.norm.pdf(effect, 0, 0.7)

    wanted = sum(np.log(integrate.quad(integrand, -4, 4, (lot == number,), epsabs=0)[0]) for number in range(4))
    model = lz.Model(family, sample, known, f"{formula} ~ load + (1 | lot)")
    assert lz.mle(model).loglik == pytest.approx(wanted, abs=1e-4)


def test_the_mle_of_a_balanced_normal_layout():
    best = lz.mle(lz.Model(lz.Normal, PLOTS, formula="location ~ (1 | plot)"))
    within = HEIGHTS.var(axis=1, ddof=1).mean()
    assert best.estimate("scale") == pytest.approx(within**0.5, rel=1e-5)
    assert best.estimate("location_sd(plot)") == pytest.approx(
        (HEIGHTS.mean(axis=1).var() - within / 4) ** 0.5, rel=1e-5
    )


def test_a_group_is_shrunk_and_a_new_one_shares_its_effect():
    known = {"location_Intercept": 50.0, "location_sd(plot)": 3.0, "scale": 2.0}
    model, shrink = lz.Model(lz.Normal, PLOTS, known, "location ~ (1 | plot)"), 9 / (9 + 1)
    wanted = stats.norm(50 + shrink * (HEIGHTS[3].mean() - 50), shrink**0.5)
    for result in (lz.fit(model, "auto"), lz.mle(model)):
        assert result.at(plot=3).interval("location") == pytest.approx(wanted.interval(0.95), abs=0.02)
        largest = result.at(plot=lz.NewGroup()).predict(lz.Future(lz.Complete(2), 2))
        assert largest.cdf(50) == pytest.approx(1 / 4 + np.arcsin(9 / 13) / (2 * np.pi), abs=2e-3)


def test_groups_that_are_alike():
    sample = lz.life_data(np.tile([1.0, 2, 4], 6), covariates={"lot": np.repeat(np.arange(6), 3)})
    with pytest.warns(lz.LifezooWarning, match=r"MLE of scale_sd\(lot\) is 0"):
        best = lz.mle(lz.Model(lz.Weibull, sample, formula=FORMULA))
    assert best.estimate("shape") == pytest.approx(stats.weibull_min.fit([1, 2, 4], floc=0)[0], rel=1e-3)
    assert best.interval("scale_sd(lot)")[0] == 0 < best.interval("scale_sd(lot)")[1] < 1


@pytest.mark.filterwarnings("ignore::lifezoo.ConvergenceWarning")
def test_other_engines_and_saving(fit, tmp_path):
    chains = lz.fit(fit.model, "metropolis", seed=1, chains=16, draws=1200)
    assert_agrees(chains, fit, ["scale_sd(lot)", "shape"])
    assert_agrees(chains.at(lot=2), fit.at(lot=2), [lz.Percentile(10)])
    lz.save(fit, tmp_path / "fit.nc")
    assert lz.load(tmp_path / "fit.nc").at(lot=2).interval("scale") == fit.at(lot=2).interval("scale")
    assert fit.idata.posterior["scale_effect(lot)"].sizes["lot"] == 8


def test_checks_and_pictures(fit):
    pooled = lz.fit(lz.Model(lz.Weibull, LOTS, formula="scale ~ 1"), "auto", seed=1)
    assert "one unit at a time" in lz.compare({"lots": fit, "pooled": pooled}).loc["lots", "note"]
    assert lz.goodness_of_fit(fit).p_value > 0.05
    alone, together, _ = (line.get_xdata() for line in lz.plots.groups(fit).lines)
    assert np.ptp(np.log(together)) < np.ptp(np.log(alone))
    plt.close("all")


@pytest.mark.filterwarnings("ignore::lifezoo.LifezooWarning")
@pytest.mark.slow
def test_a_study_and_the_command(tmp_path, capsys):
    at = {"lot": lz.NewGroup()}
    study = lz.study(
        lz.Weibull, TRUTH, [PLAN], None, [lz.Percentile(50)], reps=3, seed=1, n_jobs=1, formula=FORMULA, at=at
    )
    assert not study.table["failed"].any()
    LOTS.to_frame()[["time", "state", "lot"]].to_csv(tmp_path / "lots.csv", index=False)
    assert (
        main(
            [
                "fit",
                str(tmp_path / "lots.csv"),
                "--formula",
                FORMULA,
                "--use",
                "lot=new",
                "--report",
                str(tmp_path / "r.html"),
            ]
        )
        == 0
    )
    assert "lot = a new one" in capsys.readouterr().out and "is not shown" not in (tmp_path / "r.html").read_text()


def test_refusals_and_cautions(fit):
    with pytest.raises(lz.LifezooError, match=r"fit.at\(lot=…\).*NewGroup"):
        fit.estimate(lz.Percentile(10))
    with pytest.raises(lz.LifezooError, match="no group lot = 9"):
        fit.at(lot=9)
    with pytest.raises(lz.LifezooError, match="not a slope"):
        lz.Model(lz.Weibull, LOTS, formula="scale ~ (time | lot)")
    with pytest.warns(lz.LifezooWarning, match="fewer than five groups"):
        lz.fit(lz.Model(lz.Weibull, lz.combine(*LOTS.parts[:3]), formula=FORMULA), "auto", seed=1)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::lifezoo.ConvergenceWarning")
def test_nuts_and_the_written_model(fit):
    import pymc as pm

    with fit.model.to_pymc():
        idata = pm.sample(1000, chains=2, cores=1, random_seed=1, progressbar=False, target_accept=0.9)
    for other in (lz.fit(fit.model, "nuts", seed=1), lz.from_draws(fit.model, idata)):
        assert_agrees(other.at(lot=2), fit.at(lot=2), [lz.Percentile(10)])


@pytest.mark.slow
def test_crossed_effects_against_the_normal_closed_form(tmp_path):
    rows, columns = np.repeat(np.arange(9), 4), np.tile(np.arange(4), 9)
    sample = lz.life_data(HEIGHTS.ravel(), covariates={"plot": rows, "day": columns})
    known = {"location_sd(plot)": 3.0, "location_sd(day)": 1.0, "scale": 2.0}
    crossed = lz.fit(lz.Model(lz.Normal, sample, known, "location ~ (1 | plot) + (1 | day)"), "auto", seed=1)
    spread = (9 / 9 + 1 / 4 + 4 / 36) ** 0.5
    assert crossed.interval("location_Intercept", 0.68) == pytest.approx(
        stats.norm(HEIGHTS.mean(), spread).interval(0.68), abs=0.25
    )
    lz.save(crossed, tmp_path / "fit.nc")
    given = {"plot": 1, "day": lz.NewGroup()}
    assert lz.load(tmp_path / "fit.nc").at(**given).interval("location") == crossed.at(**given).interval("location")
