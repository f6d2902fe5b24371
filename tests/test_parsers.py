"""Whatever is typed, each parser gives a result or a LifezooError, and the command gives one line and the status 2."""

from contextlib import suppress

import joblib
import numpy as np
import pytest
from hypothesis import example, given, settings, strategies as st

import lifezoo as lz
from lifezoo.cli import main, values
from lifezoo.models.tree import Family

pytestmark = pytest.mark.filterwarnings("ignore::lifezoo.LifezooWarning")
SEEDED = settings(derandomize=True, max_examples=400, deadline=None, database=None)
ODD = [
    "\0",
    "\n",
    "'",
    '"',
    "`",
    "\\",
    "²",
    "٣",
    "ि",
    "\udc80",
    "9" * 400,
    "1e999",
    "nan",
    "True",
    "None",
    "_0",
    "**",
    "...",
]
SAMPLE = lz.life_data(np.arange(1.0, 13), covariates={"a": np.arange(1.0, 13), "g": list("ABC") * 4})


def texts(*pieces):
    return st.lists(st.sampled_from([*pieces, *pieces, *pieces, *ODD]), max_size=9).map("".join)


def calls(names, leaves):
    """Text that is well formed, as random pieces seldom are."""

    def call(inner):
        arguments = st.lists(
            st.tuples(st.sampled_from(["", "", "", "a=", "b=", "shared=", "parameter="]), inner), max_size=3
        )
        return st.builds(
            lambda name, given: f"{name}({','.join(map(''.join, given))})", st.sampled_from(names), arguments
        )

    return st.recursive(st.sampled_from([*leaves, *leaves, *ODD]), call, max_leaves=5)


@SEEDED
@given(texts("a", "g", "a", "g", " + ", "+", "-", ":", "*", "(", ")", "0", "1", "log(", "C(", "I(", ",", "/", "~", " "))
@example("log(a)1")
@example("I(" + "a+" * 480 + "a)")
@example("-" * 900 + "a")
@example("I(" + "9" * 400 + "**a)")
def test_formula(right):
    with suppress(lz.LifezooError):
        model = lz.Model(lz.Weibull, SAMPLE, formula=f"scale ~ {right}")
        assert lz.Model(lz.Weibull, SAMPLE, formula=model.formula).free == model.free


@SEEDED
@given(
    texts("weibull", "gamma", "threshold(", "mixture(", "a=", "b=", ",", ")", "(", "1", "-")
    | calls(["threshold", "mixture", "competing", "limited", "weibull"], ["weibull", "gamma", "2", "'shape'", "[a]"])
)
def test_family(text):
    with suppress(lz.LifezooError):
        assert isinstance(values.family(text), Family)


@SEEDED
@given(
    st.sampled_from(["shape=", "shape=", "scale=", "=", ""]),
    texts("gamma(", "reference", "1", "0", "-", ",", ")", "[", "]", "=")
    | calls([*values._PRIORS, *values._RECIPES], ["1", "2", "0", "-1", "1e300", "1e-300", "shape", "[1,2]", "[]"]),
)
def test_prior(name, text):
    with suppress(lz.LifezooError):
        assert lz.Model(lz.Weibull, SAMPLE, values.prior(name + text)).priors


DATES = st.builds(
    "{}{}{}".format,
    st.sampled_from(["2024-01-31", "31/01/2024", "1 Jan 2024", "0001-01-01", "2024-02-30", "2024-13", "Jan 99", ""]),
    st.sampled_from(["", " 00:00", "T23:59:59.5", " 24:00", " 1:00 PM", " 13:00 pm", " 9:99"]),
    texts(" ", "UTC", "+", "-", "2", "02:00", "99", "EST", "CST", "Europe/Berlin", "Z", "(", ")", "/"),
)


@SEEDED
@given(DATES, DATES, st.none() | DATES)
def test_dates(since, until, as_of):
    with suppress(lz.LifezooError):
        sample = lz.read({"since": [since], "until": [until]}, since="since", until="until", as_of=as_of)
        assert np.isfinite(sample.marks).all()


FLAGS = "time state count covariates cause ignore sheet encoding as-of unit n stop scheme seed prob at use loss predict"
FLAGS += " method shared formula cdf family prior states failure-code"


@pytest.mark.parametrize("flag", FLAGS.split())
def test_any_value_of_a_flag_gives_a_result_or_one_line(flag, tmp_path, capsys):
    (path := tmp_path / "times.csv").write_text("time\n3\n5\n9\n14\n")
    for value in ("9" * 5000, "9" * 30, "-1", "nan", "\udc80", "a\0", "a\nb", "~$", "(" * 300, "next:1e999", "x=inf"):
        try:
            status = main(["fit", str(path), f"--{flag}={value}"])
        except SystemExit as stop:
            status = stop.code
        assert status == 0 or (status, len(capsys.readouterr().err.splitlines())) == (2, 1), value
        capsys.readouterr()


@pytest.mark.parametrize("name", ["~$data.xlsx", "a\0b", "x" * 5000])
def test_odd_names_of_files(name, capsys):
    assert main(["fit", name]) == main(["fit", "--dataset", "fluid-34kv", "--save", f"{name}/fit.nc"]) == 2
    assert len(capsys.readouterr().err.splitlines()) == 2


MANY = lz.life_data(np.arange(1.0, 10_001))


@pytest.mark.parametrize(
    "work",
    [
        lambda: lz.fit(lz.Model(lz.Weibull, SAMPLE), "metropolis", draws=10**7, chains=1000),
        lambda: lz.fit(lz.Model(lz.Weibull, SAMPLE), tune=10**7, chains=1000),
        lambda: lz.mle(lz.Model(lz.Weibull, MANY)).interval("shape", method="bootstrap-p", reps=10**6),
        lambda: lz.study(lz.Weibull, {"shape": 1, "scale": 1}, [lz.Complete(n) for n in range(5, 50)], reps=10**7),
    ],
)
def test_a_product_of_sizes_has_a_limit(work):
    with pytest.raises(lz.LifezooError, match=r"×.*too large"):
        work()


def test_a_backend_that_returns_only_lists():
    def table():
        return lz.study(lz.Exponential, {"rate": 1}, lz.Complete(5), reps=40, seed=1, n_jobs=2, progressbar=False).table

    with joblib.parallel_config(backend="threading"):
        wanted = table()
    with joblib.parallel_config(backend="multiprocessing"):
        assert table().equals(wanted)
