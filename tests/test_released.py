"""What release 4984745 saved opens with the labels, the priors and the answers that it had."""

import json
import shutil

import pytest
from cases import FIXTURES
from released import MODELS, answers, study

import lifezoo as lz

STORED = json.loads((FIXTURES / "answers-v2.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("name", MODELS)
def test_saved_fits(name):
    model, _, condition = MODELS[name]
    fit = lz.load(FIXTURES / f"fit-v2-{name}.nc")
    found, stored = answers(fit, condition), STORED[name]
    assert fit.model == model
    assert (found["family"], found["priors"]) == (stored["family"], stored["priors"])
    assert found["medians"] == pytest.approx(stored["medians"], rel=1e-4)


def test_a_checkpoint_is_resumed_and_not_run_again(tmp_path, monkeypatch):
    monkeypatch.setattr("lifezoo.inference.studies.runner.run_batch", None)
    folder = shutil.copytree(FIXTURES / "checkpoint-v1-formula", tmp_path / "old")
    assert study(folder).table["mean"].tolist() == pytest.approx(STORED["study"], rel=1e-12)


def test_the_family_of_a_regression_carries_its_formula():
    model = MODELS["regression"][0]
    assert lz.Model(model.family, model.sample) == model
    assert model.family.parameters == tuple(model.free)
    scheme = lz.combine(lz.Complete(5).at(lot="A"), lz.Complete(5).at(lot="B"))
    truth = lz.mle(model).parameters
    assert scheme.simulate(model.family, truth, seed=1) == scheme.simulate(lz.Weibull, truth, 1, model.formula)
