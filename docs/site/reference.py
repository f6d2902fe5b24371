"""The API reference: every public name, by subject, from its docstring."""

import inspect
from pathlib import Path
from textwrap import indent
from types import ModuleType

from examples import run, save_picture, statements
from sphinx.ext.napoleon import Config, NumpyDocstring

import lifezoo as lz
from lifezoo.inference.comparisons.contrasts import Contrast
from lifezoo.inference.comparisons.systems import System
from lifezoo.inference.fleets.forecast import Forecast
from lifezoo.inference.fleets.replacement import Replacement
from lifezoo.inference.posterior.diagnostics import Diagnostics
from lifezoo.inference.predictive.count_prediction import CountPrediction
from lifezoo.inference.predictive.prediction import Prediction
from lifezoo.models.schemes.base import Scheme
from lifezoo.models.tree.distribution import Distribution

INDEX = """API reference
=============

Every public name, with its arguments, its result and an example. In a notebook, ``lz.fit?`` shows the same text.
The examples assume:

.. code-block:: python

   import lifezoo as lz

   P = lz.priors

.. toctree::
   :maxdepth: 1

"""
METHODS = {
    lz.Sample: "at with_causes to_frame",
    lz.Family: "from_formula",
    lz.Model: "with_priors to_pymc",
    lz.Fit: "estimate interval summary life_table predict plot at cause forecast replacement to_arviz",
    lz.MLE: "estimate standard_error interval predict p_values",
    lz.Loss: "from_formula",
    System: "importance",
    lz.Table: "to_csv to_latex",
    lz.UpperRecords: "observe extract",
    lz.LowerRecords: "extract",
    lz.Generalized: "from_kamps",
    lz.JointTypeII: "observe",
    lz.JointProgressive: "observe",
    Scheme: "simulate at",
    Prediction: "interval",
    Contrast: "probability",
}
# Classes that calls return. They have no name in `lz`.
RESULTS = {kind.__name__: kind for kind in (Scheme, Distribution, Diagnostics, Prediction, CountPrediction, Contrast)}
RESULTS |= {kind.__name__: kind for kind in (Forecast, Replacement, System)}


def of_kind(kind: type) -> str:
    """The public subclasses and instances of a class."""
    found = {name: getattr(lz, name) for name in lz.__all__}
    kinds = {name: value if isinstance(value, type) else type(value) for name, value in found.items()}
    return " ".join(name for name in found if kinds[name] is not kind and issubclass(kinds[name], kind))


SUBJECTS = {
    "Data": "read life_data combine StepStress NewGroup Sample",
    "Schemes": f"Scheme {of_kind(Scheme)}",
    "Families": f"Family Distribution {of_kind(lz.Family)}",
    "Models and fits": "Model fit Fit Diagnostics Estimate e_bayes likelihood from_draws",
    "Quantities": "Reliability Hazard Percentile MeanLife Incidence ReturnLevel CumulativeHazard MTBF "
    "StandardDeviation ShannonEntropy PerformanceIndex",
    "Losses": f"Loss {of_kind(lz.Loss)}",
    "Prediction": "Next Removed Missing Future Remaining FailuresBy TrialsToRecord RecordsIn "
    "Prediction CountPrediction",
    "Fleets": "Forecast Replacement system System",
    "Checks and comparisons": "rank compare goodness_of_fit sensitivity explore contrast Contrast stress_strength",
    "Classical methods": "mle mps least_squares MLE approximate table Table",
    "Studies and planning": "study plans accelerated_plans demonstration",
    "Reports and saved fits": "report save load",
    "Errors and warnings": of_kind(Exception),
}
MODULES = {"Priors": lz.priors, "Plots": lz.plots, "Data sets": lz.datasets}


def write(pages: Path) -> str:
    """Write the pages, and return the name of their index."""
    listed = {*" ".join(SUBJECTS.values()).split(), "priors", "plots", "datasets", "__version__"}
    if missing := set(lz.__all__) - listed:
        raise SystemExit(f"Add these to SUBJECTS in docs/site/reference.py: {', '.join(sorted(missing))}")
    folder, files = pages / "reference", []
    folder.mkdir(parents=True)
    contents = {title: (lz, names.split()) for title, names in SUBJECTS.items()}
    contents |= {title: (module, sorted(module.__all__)) for title, module in MODULES.items()}
    for title, (module, names) in contents.items():
        prefix = module.__name__.replace("lifezoo", "lz")
        text = [
            f"API: {title}\n{'=' * (5 + len(title))}",
            f"Call these as ``{prefix}.{next(n for n in names if n not in RESULTS)}`` and so on.",
        ]
        files.append(title.lower().replace(" ", "-"))
        text += [entry(module, name, folder) for name in names]
        (folder / f"{files[-1]}.rst").write_text("\n\n".join(text) + "\n", encoding="utf-8")
    (folder / "index.rst").write_text(INDEX + indent("\n".join(files), "   ") + "\n", encoding="utf-8")
    return "reference/index"


def entry(module: ModuleType, name: str, folder: Path) -> str:
    value = RESULTS.get(name) or getattr(module, name)
    path = f"{value.__module__ if name in RESULTS else module.__name__}.{name}"
    if isinstance(value, lz.Family):
        text = NumpyDocstring(inspect.getdoc(value) or "", Config(napoleon_use_rtype=False))
        return f".. py:data:: {name}\n   :module: lifezoo\n\n{indent(str(text), '   ')}"
    if not isinstance(value, type):
        return f".. autofunction:: {path}" + (picture(value, folder / f"{name}.png") if module is lz.plots else "")
    returned = name in RESULTS or value in (lz.Sample, lz.Fit, lz.MLE, lz.Estimate, lz.Table)
    lines = [f".. autoclass:: {path}" + "()" * returned]  # nobody calls the constructor of a result
    lines += ["   Calls return this class, or one of its subclasses. It has no name in ``lz``."] * (name in RESULTS)
    return "\n\n".join(lines + [f"   .. automethod:: {method}" for method in METHODS.get(value, "").split()])


def picture(plot: object, path: Path) -> str:
    run(statements(plot))
    return f"\n\n.. image:: {save_picture(path)}\n   :alt: What the example draws"
