"""Every public name is documented in NumPy's style, and every example in a docstring gives what it shows."""

import doctest
import importlib
import inspect
import pkgutil
import re

import numpy as np
import pytest
from scipy import stats

import lifezoo as lz
from lifezoo.models.families.catalogue import FAMILIES

PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in (lz, lz.priors, lz.plots, lz.datasets)
    for name in module.__all__
    if name != "__version__" and not inspect.ismodule(getattr(module, name))
}
NOT_CALLED = (lz.Estimate, lz.Fit, lz.MLE, lz.Sample, lz.Table, lz.Family)
COMPILING = ("lifezoo.inference.engines.imported", "lifezoo.plots.diagnostics")


def examples():
    names = [found.name for found in pkgutil.walk_packages(lz.__path__, "lifezoo.") if "__main__" not in found.name]
    for name in ["lifezoo", *names]:
        if tests := [
            test for test in doctest.DocTestFinder().find(importlib.import_module(name), globs={}) if test.examples
        ]:
            yield pytest.param(tests, id=name, marks=[pytest.mark.slow] * (name in COMPILING))


def section(text, title):
    found = re.search(rf"^{title}\n-+\n(.*?)(?=\n\n\w+\n-+\n|\Z)", text, re.MULTILINE | re.DOTALL)
    return found[1] if found else ""


def arguments(value):
    if isinstance(value, lz.Family):
        return set(value.parameters)
    if value in NOT_CALLED or (isinstance(value, type) and issubclass(value, Exception)):
        return set()
    return set(inspect.signature(value).parameters)


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_has_its_arguments_its_result_and_an_example(name):
    value = PUBLIC[name]
    text = inspect.getdoc(value)
    headings = re.findall(r"^(\S.*?)(?: :.*)?$", section(text, "Parameters"), re.MULTILINE)
    assert set(re.findall(r"\w+", " ".join(headings))) == arguments(value)
    assert ">>>" in section(text, "Examples")
    if inspect.isfunction(value) and inspect.signature(value).return_annotation is not None:
        assert section(text, "Returns")


@pytest.mark.parametrize("tests", list(examples()))
def test_the_examples(tests, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runner, said = doctest.DocTestRunner(verbose=False, optionflags=doctest.NORMALIZE_WHITESPACE), []
    for test in tests:
        test.globs = {"lz": lz, "P": lz.priors, "__name__": "__main__"}
        runner.run(test, out=said.append)
    assert runner.tries and not runner.failures, "".join(said)


@pytest.mark.parametrize("family", [f for f in FAMILIES.values() if "SciPy: " in f.__doc__], ids=repr)
def test_the_stated_scipy_call_is_the_same_law(family):
    values = dict(zip(family.parameters, (1.7, 0.6, 2.3), strict=False))
    theirs = eval(re.search(r"SciPy: `(.+?)`", family.__doc__)[1], {**vars(stats), "sqrt": np.sqrt}, values)
    assert family(**values).cdf([0.7, 1.5, 3]) == pytest.approx(theirs.cdf([0.7, 1.5, 3]), rel=1e-9)
