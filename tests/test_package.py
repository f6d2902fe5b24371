"""What is installed, and what is promised."""

import subprocess
import sys
import tomllib
from pathlib import Path

import lifezoo as lz

ROOT = Path(__file__).parents[1]
RELEASED = {
    lz: """MLE AbsoluteError AdaptiveProgressive Balanced BurrX BurrXII Chen Complete ConvergenceWarning Doubly
        Entropy Estimate Exponential ExponentiatedInverseWeibull ExponentiatedWeibull FailuresBy Family
        Fit Future Gamma Generalized GeneralizedExponential GeneralizedInvertedExponential Gompertz
        Hazard ImproperPosteriorError IntegrationError InverseWeibull LifezooError LifezooWarning Linex
        LogLogistic LogNormal Lomax LowerRecords MeanLife Mid Missing Model Multiply Next NoMLEError
        Percentile Pfeifer Progressive ProgressiveFirstFailure ProgressiveHybrid ProgressiveInterval
        Rayleigh Reliability Removed Sample Sequential SquaredError TypeI TypeIHybrid TypeII
        TypeIIHybrid UnreliableEstimateWarning UpperRecords Weibull __version__ combine compare datasets
        explore fit from_draws goodness_of_fit life_data likelihood load mle plots priors read report
        save sensitivity stress_strength study""",
    lz.priors: "Discrete Flat Gamma LogFlat LogNormal Normal Param StickBreaking Uniform al_hussaini_jaheen between "
    "nassar_eissa reference soland",
}


def test_every_folder_is_installed():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["tool"]["setuptools"]["packages"]
    folders = (path.parent for top in ("interface", "inference", "models") for path in (ROOT / top).rglob("*.py"))
    names = {".".join(["lifezoo", *folder.relative_to(ROOT).parts]).replace(".interface", "") for folder in folders}
    assert names == set(listed)


def test_every_released_name_is_still_public():
    for module, names in RELEASED.items():
        assert set(names.split()) <= set(module.__all__)
        assert all(getattr(module, name) is not None for name in module.__all__)


def test_importing_loads_no_heavy_library():
    script = "import sys, lifezoo; print(*{'numpy', 'scipy', 'pandas', 'pymc'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script]).split() == []


def test_a_formula_can_be_the_first_thing_asked_for():
    script = "import lifezoo as lz; print(*lz.Family.from_formula(cumhaz='(x/s)^k').parameters)"
    assert sorted(subprocess.check_output([sys.executable, "-c", script], text=True).split()) == ["k", "s"]
