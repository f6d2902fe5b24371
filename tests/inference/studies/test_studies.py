import gc
import io
import os
import shutil
import signal
import subprocess
import sys
import time

import numpy as np
import pandas as pd
import pytest
from cases import FAMILIES, FIXTURES, GAMMA_PRIORS, SCHEMES, P, mostly_slow, own_targets, priors_near
from scipy import stats

import lifezoo as lz
from lifezoo.inference.posterior.weighted import Posterior
from lifezoo.inference.studies import runner

pytestmark = pytest.mark.filterwarnings("ignore:In some rows")
SMALL = """lz.study(
    lz.Weibull, {"shape": 2, "rate": 1}, {"a_1 & 50%": lz.TypeII(12, 8), "records": lz.UpperRecords(6)},
    {"gamma": {"shape": lz.priors.Gamma(2, 1), "rate": lz.priors.Gamma(1, 1)}}, ["shape", lambda shape: 1 / shape],
    [lz.SquaredError(), lz.Linex(2)], [lz.Next(1)], reps=70, progressbar=False, **{"seed": 1, "n_jobs": 1} | options)"""


def small(**options):
    return eval(SMALL, {"lz": lz, "options": options})


def study(*arguments, **options):
    return lz.study(*arguments, **{"seed": 1, "n_jobs": 1, "progressbar": False} | options)


@pytest.fixture(scope="module")
def result():
    return small()


@pytest.mark.slow
def test_record_results_that_theory_gives():
    table = study(
        lz.Weibull,
        {"shape": 2, "rate": 1},
        {"six": lz.UpperRecords(6)},
        {"reference": P.reference()},
        ["shape"],
        lz.AbsoluteError(),
        [lz.Next(1)],
        reps=1000,
    ).table.set_index(["quantity", "estimator"])
    for row, figure, wanted in [
        (("Next(1)", "AbsoluteError()"), "coverage", 0.95),
        (("Next(1)", "MLE"), "coverage", 0.837),
        (("shape", "MLE"), "mean", 2 * 6 / 4),
        (("shape", "AbsoluteError()"), "coverage", 0.95),
    ]:
        assert abs(table.loc[row, figure] - wanted) < 3.5 * table.loc[row, f"{figure}_se"]
    assert not table["failed"].any()


def test_risk_and_its_error_in_a_conjugate_model():
    losses = [lz.SquaredError(), lz.Linex(1), lz.Balanced(lz.SquaredError(), 0.5)]
    table = study(
        lz.Exponential, {"rate": 1}, {"n": lz.Complete(10)}, {"g": {"rate": P.Gamma(2, 1)}}, losses=losses, reps=400
    ).table
    total = stats.gamma(10)
    rules = [
        lambda t: 12 / (1 + t),
        lambda t: 12 * np.log1p(1 / (1 + t)),
        lambda t: 6 / (1 + t) + 5 / t,
        lambda t: 10 / t,
    ]
    for row, rule, loss in zip(table.itertuples(), rules, [*losses, losses[0]], strict=True):
        risk = total.expect(lambda t, r=rule, f=loss: f(r(t), 1, *[10 / t] * isinstance(f, lz.Balanced)), lb=0.5)
        assert abs(row.risk - risk) < 4 * row.risk_se and abs(row.mean - total.expect(rule)) < 4 * row.mean_se
        assert row.bias == pytest.approx(row.mean - 1) and row.mean_se == pytest.approx(
            np.sqrt((row.mse - row.bias**2) / 399)
        )


@pytest.mark.parametrize(
    "case", mostly_slow(zip(FAMILIES, SCHEMES[::-1], strict=False), 4), ids=lambda case: repr(case[0])
)
def test_calibration_with_the_truth_drawn_from_the_prior(case):
    """A quick subset of `make calibrate`, at 50% intervals, where a miss is easiest to see."""
    family, scheme = case
    truth = FAMILIES[family][0]
    priors = priors_near(truth) | (dict(list(truth.items())[1:2]) if len(truth) == 3 else {})
    targets = [lz.Future(lz.TypeII(5, 3), 2), *own_targets(scheme)]
    table = study(
        family,
        "prior",
        {"s": scheme},
        {"p": priors},
        [lz.Percentile(30)],
        lz.AbsoluteError(),
        targets,
        reps=60,
        prob=0.5,
    ).table
    for row in table[table["estimator"] != "MLE"].itertuples():
        scored = 60 - row.failed
        assert row.failed == 0 or not row.quantity.startswith(("Percentile", "Future"))
        assert stats.binomtest(round(row.coverage * scored), scored).pvalue > 1e-3, row


def test_failures_are_counted_and_shown():
    with pytest.warns(lz.LifezooWarning, match="replications failed"):
        found = study(
            lz.Exponential,
            {"rate": 1},
            {"short": lz.TypeI(3, 0.3)},
            {"flat": None, "gamma": {"rate": P.Gamma(1, 1)}},
            losses=lz.AbsoluteError(),
            reps=100,
        )
    flat, flat_mle, proper, mle = found.table["failed"]
    assert flat == flat_mle == mle and proper == 0 and stats.binomtest(flat, 100, np.exp(-0.9)).pvalue > 1e-3
    assert found.failures["count"].tolist() == [flat] * 3 and "No MLE exists" in repr(found)


def test_stress_strength_and_counts():
    priors = {"shape": 2, "rate": P.Gamma(3, 3)}
    plans = {"two": (lz.Complete(5), lz.UpperRecords(4))}
    for schemes in (plans, {"three": {"stress": lz.Complete(5), "strength": lz.TypeII(6, 4), "upper": lz.Complete(3)}}):
        row = study(lz.Weibull, "prior", schemes, {"g": priors}, reps=100, prob=0.6).table.iloc[0]
        assert abs(row["coverage"] - 0.6) < 3.5 * row["coverage_se"] and abs(row["bias"]) < 3.5 * row["bias_se"]
    fixed = study(lz.Exponential, {"stress": {"rate": 3}, "strength": {"rate": 1}}, plans, reps=20).table
    assert (fixed["mean"] - fixed["bias"]).tolist() == pytest.approx([0.75, 0.75])
    counts = study(
        lz.Weibull, "prior", [lz.TypeII(30, 5)], priors, [], targets=lz.FailuresBy(0.5, further=True), reps=100
    ).table.iloc[0]
    assert counts["coverage"] > 0.95 - 3.5 * 0.022 and abs(counts["bias"]) < 3.5 * counts["bias_se"]


def test_another_method():
    tables = [
        study(lz.Weibull, {"shape": 2, "rate": 1}, [lz.Complete(9)], GAMMA_PRIORS, reps=5, method=m).table
        for m in ("gibbs", "quadrature")
    ]
    assert tables[0]["mean"].tolist() == pytest.approx(tables[1]["mean"].tolist(), rel=0.02)


@pytest.mark.slow
def test_the_same_table_on_any_workers(result):
    from distributed import Client, LocalCluster

    assert small(n_jobs=2).table.equals(result.table) and not small(seed=2, n_jobs=2).table.equals(result.table)
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster,
        Client(cluster) as client,
    ):
        assert small(client=client).table.equals(result.table)


def test_three_parameters_are_sampled_roughly_and_an_older_checkpoint_keeps_its_engine(tmp_path):
    def table(**options):
        truth, options = {"shape": 2, "scale": 1, "power": 2}, options | {"n_jobs": 1, "progressbar": False}
        asked = {"quantities": [lz.Reliability(1)], "methods": ["bayes"], "reps": 3, "seed": 1}
        return lz.study(lz.BurrXII, truth, lz.Complete(20), **asked, **options).table

    exact, rough = table(method="quadrature", checkpoint=tmp_path), table()
    assert table(checkpoint=tmp_path).equals(exact) and not rough.equals(exact)
    assert abs(rough["mean"] - exact["mean"]).item() < 0.01 * exact["length"].item()


def test_a_killed_study_resumes(result, tmp_path, monkeypatch):
    script = f"import lifezoo as lz; options = dict(checkpoint={str(tmp_path)!r}); {SMALL}"
    with subprocess.Popen([sys.executable, "-c", script]) as process:
        while len(list(tmp_path.glob("batch-*"))) < 2 and process.poll() is None:
            time.sleep(0.01)
        os.kill(process.pid, signal.SIGKILL)
    kept, ran, run_batch = len(list(tmp_path.glob("batch-*"))), [], runner.run_batch
    monkeypatch.setattr(runner, "run_batch", lambda *arguments: ran.append(1) or run_batch(*arguments))
    assert small(checkpoint=tmp_path, seed=None).table.equals(result.table)
    assert 2 <= kept < 8 and len(ran) == 8 - kept
    for change in ({"seed": 2}, {"prob": 0.9}):
        with pytest.raises(ValueError, match=f"different study .other {next(iter(change))}"):
            small(checkpoint=tmp_path, **change)
    with pytest.raises(ValueError, match="other quantities"):
        eval(SMALL.replace("1 / shape", "2 / shape"), {"lz": lz, "options": {"checkpoint": tmp_path}})
    (tmp_path / "batch-0-0.json").write_text("{")
    with pytest.warns(lz.LifezooWarning, match="damaged"):
        assert small(checkpoint=tmp_path).table.equals(result.table)


def first_checkpoint(folder):
    return study(
        lz.Weibull,
        {"shape": 2, "rate": 1},
        {"n": lz.TypeII(9, 6)},
        {"g": GAMMA_PRIORS},
        ["shape"],
        lz.Linex(1),
        lz.Next(1),
        reps=25,
        checkpoint=folder,
    )


def test_a_version_1_checkpoint_opens_for_good(tmp_path, monkeypatch):
    fresh = first_checkpoint(None).table
    shutil.copytree(FIXTURES / "checkpoint-v1", tmp_path / "old")
    monkeypatch.setattr(runner, "run_batch", lambda *_: pytest.fail("ran again"))
    pd.testing.assert_frame_equal(first_checkpoint(tmp_path / "old").table, fresh, rtol=2e-4)


@pytest.mark.parametrize("method", ["quadrature", "gibbs"])
@pytest.mark.parametrize("samples", [1, 2])
def test_past_posteriors_are_freed_without_the_garbage_collector(method, samples):
    def alive():
        return sum(issubclass(type(thing), Posterior) for thing in gc.get_objects())

    truth, scheme = {"shape": 2, "rate": 1}, lz.TypeII(8, 5)
    if samples == 1:
        design = {"truth": truth, "schemes": {"n": scheme}, "targets": [lz.Next(1), lz.FailuresBy(3)]}
    else:
        design = {"truth": [truth, truth], "schemes": {"n": [scheme, scheme]}}
    losses = [lz.SquaredError(), lz.Balanced(lz.SquaredError(), 0.3)]
    design |= {"losses": losses, "method": method, "reps": 3}
    study(lz.Weibull, **design)  # imports on first use leave cycles of their own
    gc.collect()
    gc.disable()
    try:
        before = alive()
        table = study(lz.Weibull, **design).table
        assert alive() == before and not table["failed"].any()
    finally:
        gc.enable()


def test_exports(result, tmp_path):
    result.to_csv(tmp_path / "table.csv")
    pd.testing.assert_frame_equal(
        pd.read_csv(io.StringIO((tmp_path / "table.csv").read_text())), result.table, check_dtype=False
    )
    latex = result.to_latex(caption="100% of $x_1$")
    assert r"a\_1 \& 50\%" in latex and r"100\% of \$x\_1\$" in latex and f"{result.table['mean'][0]:.4f}" in latex
    assert len({line.replace(r"\&", "").count("&") for line in latex.splitlines() if line.endswith(r"\\")}) == 1
    assert len(result.plot().axes) == 9 and "a_1 &amp; 50%" in result._repr_html_()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"truth": {"shape": 2}}, "also needs a value"),
        ({"truth": "prior"}, "needs proper priors"),
        ({"schemes": {"x": lz.Complete()}}, "needs n="),
        ({"quantities": ["beta"]}, "no parameter 'beta'"),
        ({"reps": 0}, "reps"),
        ({"workers": 2}, "Unknown argument 'workers'"),
    ],
)
def test_a_mistake_stops_the_study_before_it_starts(change, message):
    with pytest.raises(ValueError, match=message):
        study(lz.Weibull, **{"truth": {"shape": 2, "rate": 1}, "schemes": {"n": lz.Complete(5)}} | change)


def test_a_checkpoint_goes_on_with_the_default_priors_that_it_began_with(tmp_path):
    def run(**options):
        truth, schemes = {"shape": 3, "scale": 1}, {"all": lz.Complete(6)}
        return lz.study(
            lz.Gamma, truth, schemes, quantities=["shape"], reps=40, seed=1, n_jobs=1, progressbar=False, **options
        ).table

    shutil.copytree(FIXTURES / "checkpoint-v1-default-priors", tmp_path / "old")
    resumed = run(checkpoint=tmp_path / "old")
    pd.testing.assert_frame_equal(resumed, run(priors={"default": {"shape": P.LogNormal(0.5, 1.5)}}), rtol=1e-3)
    assert not np.allclose(resumed["bias"], run()["bias"], rtol=0.01)
