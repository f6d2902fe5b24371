"""A full disk, a changed byte, and two studies in one folder."""

import json
import shutil
import subprocess
import sys

import pytest

import lifezoo as lz
from lifezoo.inference.studies.checkpoint import Checkpoint

FULL_DISK = """
import resource, sys, lifezoo as lz
fit = lz.fit(lz.Model(lz.Weibull, lz.life_data([3, 5, 9, 14])), "auto", seed=1)
lz.report(fit, sys.argv[1] + "/old")
resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))
study = lambda _, path: lz.study(lz.Exponential, {"rate": 1}, lz.Complete(3), reps=20, n_jobs=1, checkpoint=sys.argv[1])
for write in (lz.save, lz.report, study):
    try:
        write(fit, sys.argv[1] + "/old")
    except OSError:
        print("refused")
"""


def study(rate, folder):
    options = {"reps": 20, "seed": 1, "n_jobs": 1, "progressbar": False}
    return lz.study(lz.Exponential, {"rate": rate}, lz.Complete(5), checkpoint=folder, **options).table


@pytest.mark.skipif(sys.platform == "win32", reason="it limits the size of files")
def test_a_full_disk_is_an_error_that_leaves_the_old_file_and_no_draft(tmp_path):
    done = subprocess.run([sys.executable, "-B", "-c", FULL_DISK, tmp_path], capture_output=True, text=True)
    assert (done.returncode, done.stdout.split()) == (0, ["refused"] * 3), done.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["old"]
    assert (tmp_path / "old").read_text(encoding="utf-8").endswith("</html>\n")


@pytest.mark.parametrize(("old", "new"), [(b"14.25", b"74.25"), (b'"seed": 1', b'"seed": 2')])
def test_a_changed_byte_is_noticed(old, new, tmp_path):
    path = tmp_path / "fit.nc"
    lz.save(lz.fit(lz.Model(lz.Weibull, lz.life_data([3, 5, 9, 14.25])), "auto", seed=1, draws=10), path)
    path.write_bytes(path.read_bytes().replace(old, new))
    with pytest.raises(lz.LifezooError, match="damaged"):
        lz.load(path)


def test_of_two_studies_that_find_a_folder_empty_the_second_is_refused(tmp_path, monkeypatch):
    opened_early = Checkpoint(tmp_path)
    study(1, tmp_path)
    monkeypatch.setattr("lifezoo.studies.Checkpoint", lambda _: opened_early)
    with pytest.raises(lz.LifezooError, match="different study"):
        study(2, tmp_path)


@pytest.mark.parametrize("fault", ["foreign", "edited"])
def test_a_batch_that_is_not_the_studys_own_is_run_again(fault, tmp_path):
    wanted, path = study(1, tmp_path / "a"), tmp_path / "a" / "batch-0-0.json"
    if fault == "foreign":
        study(2, tmp_path / "b")
        shutil.copy(tmp_path / "b" / path.name, path)
    else:
        batch = json.loads(path.read_text())
        path.write_text(json.dumps(batch | {"values": [9.0, *batch["values"][1:]]}))
    with pytest.warns(lz.LifezooWarning, match="run again"):
        assert study(1, tmp_path / "a").equals(wanted)
