import json
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray as xr
from cases import FIXTURES, FLUID, GAMMA_PRIORS, JOINT_SCHEMES, MORE_SCHEMES, SCHEMES, P, exact, name_of
from scipy import stats

import lifezoo as lz
from lifezoo.inference.posterior import compat
from lifezoo.models.encoding import decode_model, encode

ITEMS = ["shape", "rate", lz.Reliability(2), lz.Removed(5, 2)]
LOSSES = [lz.AbsoluteError(), lz.Balanced(lz.Linex(1), 0.3)]


def assert_survives(fit, path):
    lz.save(fit, path)
    loaded = lz.load(path)
    assert loaded.summary(ITEMS, LOSSES).equals(fit.summary(ITEMS, LOSSES))
    assert (loaded.model, loaded.method, loaded.seed, loaded.diagnostics) == (
        fit.model,
        fit.method,
        fit.seed,
        fit.diagnostics,
    )
    assert loaded.core.groups.keys() == fit.core.groups.keys()
    for name, group in fit.core.groups.items():
        xr.testing.assert_equal(compat.group(loaded.idata, name), group)
    lz.save(loaded, path)
    assert repr(lz.load(path)) == repr(fit)


@pytest.mark.parametrize("method", ["nuts", "quadrature", "gibbs", "metropolis", "importance"])
def test_every_engine(fluid_model, method, tmp_path):
    assert_survives(lz.fit(fluid_model, method, seed=1, progressbar=False), tmp_path / "fit.nc")
    assert "shape" in compat.arviz().summary(compat.arviz().from_netcdf(tmp_path / "fit.nc")).index


@pytest.mark.parametrize(
    "priors",
    [
        None,
        {"shape": 2, "rate": P.Uniform(0, 1)},
        P.al_hussaini_jaheen(2, 1.5, 4, 1.07),
        P.soland(lz.Weibull, {"shape": P.Discrete([2, 3], [1, 2])}, {1: 0.8, 3: 0.3}),
        {"shape": stats.halfcauchy(scale=2), "scale": P.Normal(3, 0.5)},
    ],
    ids=range(5),
)
@pytest.mark.filterwarnings("ignore:The data lie in the lower tail")
def test_every_prior(priors, tmp_path):
    assert_survives(exact(lz.Weibull, FLUID, priors), tmp_path / "fit.nc")


def test_draws_of_your_own(fluid, tmp_path):
    assert_survives(lz.from_draws(lz.Weibull, FLUID, fluid.idata), tmp_path / "fit.nc")


@pytest.mark.parametrize("scheme", [*SCHEMES, *MORE_SCHEMES, *JOINT_SCHEMES], ids=name_of)
def test_every_scheme_as_json(scheme):
    sample = scheme.simulate(lz.Weibull, {"shape": 2, "scale": 2}, seed=1)
    for each in (sample, lz.combine(sample, lz.life_data([1], [2], [3], [(1, 4)], entry=0.5))):
        model = lz.Model(lz.Weibull, each, {"shape": P.StickBreaking(P.Gamma(2, 1), 1)})
        assert decode_model(json.loads(json.dumps(encode(model), allow_nan=False))) == model


def test_a_family_of_your_own(tmp_path):
    class Mine(type(lz.Weibull)):
        pass

    assert exact(Mine, FLUID, GAMMA_PRIORS).estimate("shape") == pytest.approx(1.7163925)
    lz.save(exact(Mine, FLUID, GAMMA_PRIORS), tmp_path / "fit.nc")
    with pytest.raises(ValueError, match=r"Mine, is not part of lifezoo. Pass it as family="):
        lz.load(tmp_path / "fit.nc")
    assert lz.load(tmp_path / "fit.nc", family=Mine).estimate("shape") == pytest.approx(1.7163925)


@pytest.mark.parametrize("name", ["pymc5", "pymc6"])
def test_version_1_files_open_for_good(name):
    path = FIXTURES / f"fit-v1-{name}.nc"
    fit, draws = lz.load(path), xr.load_dataset(path, group="posterior")
    assert fit.model == lz.Model(lz.Weibull, FLUID, GAMMA_PRIORS) and (fit.method, fit.seed) == ("nuts", 1)
    assert fit.estimate("shape") == pytest.approx(float(draws["shape"].mean()), rel=1e-12)
    wanted = 1 - np.exp(-3 * draws["rate"] * (2 ** draws["shape"] - 1.3706 ** draws["shape"])).mean()
    assert fit.predict(lz.Removed(5, 1)).cdf(2) == pytest.approx(float(wanted), rel=1e-12)


def test_bad_files(tmp_path):
    path, data = tmp_path / "fit.nc", (FIXTURES / "fit-v1-pymc5.nc").read_bytes()
    for content, message in (
        (data[: len(data) // 2], "truncated"),
        (data[:-50], "truncated"),
        (b"time\n1\n", "not a fit"),
        (b"", "not a fit"),
    ):
        path.write_bytes(content)
        with pytest.raises(lz.LifezooError, match=message):
            lz.load(path)
    xr.Dataset({"x": 1}).to_netcdf(path, engine="h5netcdf")
    with pytest.raises(lz.LifezooError, match="not saved by lifezoo"):
        lz.load(path)
    shutil.copy(FIXTURES / "fit-v1-pymc5.nc", path)
    with h5py.File(path, "r+") as file:
        file.attrs["lifezoo_format"] = 99
    with pytest.raises(lz.LifezooError, match="version 99, newer"):
        lz.load(path)


def test_a_failed_save_leaves_the_old_file(fluid, tmp_path, monkeypatch):
    def disk_full(self, content):
        self.write_text("half")
        raise OSError("No space left on device")

    path = tmp_path / "fit.nc"
    lz.save(fluid, path)
    before = path.read_bytes()
    monkeypatch.setattr(Path, "write_bytes", disk_full)
    with pytest.raises(OSError, match="No space"):
        lz.save(fluid, path)
    assert path.read_bytes() == before and list(tmp_path.iterdir()) == [path]
