"""lifezoo shares a process with other code: it changes nothing there, and depends on nothing there."""

import _thread
import os
import pickle
import signal
import subprocess
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import pytest
from cases import FLUID, GAMMA_PRIORS, P

import lifezoo as lz
from lifezoo.inference.posterior import compat


def test_fits_in_threads_leave_the_settings_alone(fluid_nuts):
    import pytensor

    def work(method):
        fit = lz.fit(lz.Model(lz.Weibull, FLUID, GAMMA_PRIORS), method, seed=1, progressbar=False)
        return fit.estimate("shape")

    def settings():
        return list(warnings.filters), warnings.showwarning, pytensor.config.numba__fastmath, pytensor.config.floatX

    methods = ["nuts", "metropolis", "gibbs", "quadrature"]
    alone, before = list(map(work, methods)), settings()
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(work, methods * 2)) == alone * 2
    assert settings() == before and alone[0] == fluid_nuts.estimate("shape")


@pytest.mark.slow
def test_single_precision_changes_nothing_and_the_cache_holds_nothing_of_ours(tmp_path):
    script = """
import lifezoo as lz
model = lz.Model(lz.Weibull, lz.datasets.load("fluid-34kv"))
print(*(float(lz.fit(model, m, seed=1, progressbar=False).estimate("shape")) for m in ("nuts", "metropolis")))
"""
    envs = (os.environ | {"PYTENSOR_FLAGS": f"base_compiledir={tmp_path},floatX=float{bits}"} for bits in (32, 64))
    single, double = (subprocess.check_output([sys.executable, "-c", script], env=env).split() for env in envs)
    assert len(single) == 2 and single == double
    cached = [path for path in tmp_path.rglob("*") if path.suffix in (".nbc", ".nbi", ".pkl")]
    assert cached and not [path for path in cached if b"lifezoo.inference" in path.read_bytes()]


def test_the_path_that_old_compiler_caches_import():
    from lifezoo.inference.engines.numba_errors import _mismatch

    with pytest.raises(ValueError, match="different size"):
        _mismatch(1, 2)


@pytest.mark.skipif(compat.modern(), reason="ArviZ 1 has no such setting")
def test_the_scale_of_arviz_criteria_changes_nothing(fluid):
    wanted = lz.compare({"fit": fluid})
    with compat.arviz().rc_context({"stats.ic_scale": "deviance"}):
        assert lz.compare({"fit": fluid}).equals(wanted)


@pytest.mark.parametrize("method", ["nuts", "metropolis"])
def test_ctrl_c_stops_the_whole_fit(method, fluid_model):
    lz.fit(fluid_model, method, seed=1, progressbar=False)  # so that compiling is over
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's background job ignores Ctrl-C
    timer = threading.Timer(1.5, _thread.interrupt_main)
    timer.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            lz.fit(fluid_model, method, seed=1, tune=10**6, progressbar=False)
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, inherited)


@pytest.mark.parametrize("method", ["quadrature", "nuts", "mle"])
def test_results_can_be_pickled(method, fluid_model):
    fit = lz.mle(fluid_model) if method == "mle" else lz.fit(fluid_model, method, seed=1, progressbar=False)
    fit.interval(lambda shape: 2 * shape)
    results = [
        fit,
        fit.estimate("shape"),
        fit.predict(lz.Removed(5, 1)),
        fit.predict(lz.FailuresBy(3)),
        lz.goodness_of_fit(fit),
        lz.stress_strength(fit, fit),
    ]
    for result in results:
        shown = repr(result)
        assert repr(pickle.loads(pickle.dumps(result))) == shown


def test_tables_of_results_can_be_pickled(fluid_model):
    options = {"quantities": ["shape"], "reps": 4, "seed": 1, "n_jobs": 1, "progressbar": False}
    study = lz.study(lz.Weibull, {"shape": 2, "scale": 1}, {"all": lz.Complete(8)}, **options)
    for result in (study, lz.sensitivity(fluid_model, {"reference": P.reference()}, ["shape"])):
        assert pickle.loads(pickle.dumps(result)).table.equals(result.table)


def test_draws_from_a_named_model(fluid):
    posterior = compat.group(fluid.idata, "posterior")[["shape", "rate"]]
    pump, valve = (posterior.rename({key: f"{name}::{key}" for key in posterior}) for name in ("pump", "valve"))
    wanted = float(posterior["shape"].mean())
    assert lz.from_draws(lz.Weibull, FLUID, compat.container({"posterior": pump})).estimate("shape") == pytest.approx(
        wanted
    )
    both = compat.container({"posterior": pump.merge(2 * valve)})
    with pytest.raises(lz.LifezooError, match='name="pump::likelihood"'):
        lz.from_draws(lz.Weibull, FLUID, both)
    with pytest.warns(lz.LifezooWarning, match="explain the data badly"):
        doubled = lz.from_draws(lz.Weibull, FLUID, both, name="valve::likelihood")
    assert doubled.estimate("shape") == pytest.approx(2 * wanted)
