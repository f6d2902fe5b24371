import os
import sys
import warnings
from contextlib import suppress
from importlib import import_module
from pathlib import Path

import pytest

os.environ.setdefault("MPLBACKEND", "Agg")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # each worker has one core; more threads would only spin
os.environ.setdefault("OMP_NUM_THREADS", "1")

from cases import FLUID, GAMMA_PRIORS, RAINFALL

import lifezoo as lz


@pytest.fixture(autouse=True)
def no_figure_is_left_open():
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


@pytest.fixture(scope="session")
def pz():
    with warnings.catch_warnings(), suppress(ImportError):
        warnings.simplefilter("ignore")
        import_module("matplotlib.style.core")  # PreliZ 0.24 expects matplotlib to have loaded this
    return import_module("preliz")


@pytest.fixture(scope="session")
def fluid_model():
    return lz.Model(lz.Weibull, FLUID, GAMMA_PRIORS)


@pytest.fixture(scope="session")
def fluid(fluid_model):
    return lz.fit(fluid_model, "quadrature", seed=1)


@pytest.fixture(scope="session")
def fluid_nuts(fluid_model):
    return lz.fit(fluid_model, seed=1, progressbar=False)


@pytest.fixture(scope="session")
def rainfall():
    return lz.fit(lz.Model(lz.Weibull, RAINFALL, lz.priors.reference()), "quadrature", seed=1)


@pytest.fixture
def own_jupyter(tmp_path, monkeypatch):
    """This interpreter as the kernel, and none of the user's Jupyter settings."""
    monkeypatch.delenv("MPLBACKEND", raising=False)
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    for name in ("CONFIG", "DATA", "RUNTIME"):
        monkeypatch.setenv(f"JUPYTER_{name}_DIR", str(tmp_path / name.lower()))
