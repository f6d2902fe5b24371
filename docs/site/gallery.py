"""The gallery of the zoo: every family and scheme, drawn and described from its own code."""

import inspect
import re
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from examples import run, save_picture, statements

import lifezoo as lz
from lifezoo.models.families.catalogue import FAMILIES
from lifezoo.models.mathematics import law_latex, likelihood_latex
from lifezoo.models.schemes.base import Scheme

SCALES = ("scale", "inv_scale")
# The values at which a family is drawn, by the number of its other parameters. They bring out each form of hazard.
SHAPES = {0: [()], 1: [(0.4,), (1,), (3,)], 2: [(0.5, 0.5), (0.5, 4), (3, 0.2), (2, 2)]}
BUILT = {
    lz.Threshold: ("threshold", (0, 0.5, 1)),
    lz.Limited: ("fraction", (0.2, 0.6, 0.95)),
    lz.Exponentiated: ("power", (0.2, 1, 5)),
    lz.MarshallOlkin: ("tilt", (0.1, 1, 10)),
    lz.AlphaPower: ("alpha", (0.02, 1, 50)),
}
IN_EVERY_SUPPORT = lz.Complete().observe([0.2, 0.5, 0.7])

FAMILY_PAGE = """# Gallery of families

A family's *hazard* is the rate at which the survivors of each age fail. Its form is the best guide to a choice: it
falls under early failures, rises under wear, and is a bathtub under both. Below, S is the survival function,
F = 1 − S the distribution function, and f the density. Every picture has the scale 1.
See [families](../docs/families.md) for how to use them, and for a family of your own.
"""
SCHEME_PAGE = """# Gallery of schemes

A *scheme* is the plan of an experiment, which decides what is seen of each unit. Each is shown with a small made-up
sample, and with that sample's likelihood L. There f is the density, F the distribution function, S = 1 − F, h = f/S,
and n the number of units in a row. To find your own experiment, see [choosing](../docs/choosing.md).
"""


def write(pages: Path) -> list[str]:
    """Write the two pages, and return their names."""
    folder = pages / "gallery"
    families = [family_entry(family, folder) for family in sorted(FAMILIES.values(), key=repr)]
    (folder / "families.md").write_text("\n".join([FAMILY_PAGE, *families, *builders(folder)]), encoding="utf-8")
    public = (getattr(lz, name) for name in lz.__all__)
    schemes = [scheme_entry(kind, folder) for kind in public if isinstance(kind, type) and issubclass(kind, Scheme)]
    (folder / "schemes.md").write_text("\n".join([SCHEME_PAGE, *schemes]), encoding="utf-8")
    return ["gallery/families", "gallery/schemes"]


def description(documented: object) -> list[str]:
    """The paragraphs of a docstring before its first section."""
    return re.split(r"\n\n\w+\n-+\n", inspect.getdoc(documented) or "")[0].split("\n\n")


def display(lines: list[str]) -> str:
    return "$$\n\\begin{aligned}\n" + " \\\\\n".join(lines) + "\n\\end{aligned}\n$$"


def curves(family: lz.Family, cases: list[dict[str, float]], common: dict[str, float], path: Path) -> str:
    first = -3 if "location" in family.parameters else 0.005
    x = np.linspace(first, min(3, 0.995 * family.latest_time), 400)
    _, axes = plt.subplots(1, 2, figsize=(8.4, 2.6), layout="constrained")
    for values in cases:
        law, label = family(**common, **values), ", ".join(f"{name} {value:g}" for name, value in values.items())
        axes[0].plot(x, law.pdf(x), label=label)
        axes[1].plot(x, np.where(law.logsf(x) > -np.inf, law.hazard(x), np.nan))
    for ax, name in zip(axes, ("density", "hazard"), strict=True):
        top = max(np.nanquantile(line.get_ydata(), 0.9 if name == "density" else 0.6) for line in ax.lines)
        ax.set(xlabel=family.axis.noun, ylabel=name, xlim=(min(first, 0), x[-1]), ylim=(0, min(2 * top, 8)))
        ax.spines[["top", "right"]].set_visible(False)
    if any(cases):
        axes[0].legend(frameon=False, fontsize="small")
    return f"![The density and the hazard of {family!r}]({save_picture(path)})".replace("\n", " ")


def family_entry(family: lz.Family, folder: Path) -> str:
    shapes = [name for name in family.parameters if name not in (*SCALES, "location")]
    drawn = [(-0.4,), (0,), (0.4,)] if shapes and family.axis.signed else SHAPES[len(shapes)]
    cases = [dict(zip(shapes, values, strict=True)) for values in drawn]
    scales = {name: float(name in SCALES) for name in family.parameters if name not in shapes}
    defaults = ", ".join(f"{name} `{prior}`" for name, prior in lz.Model(family, IN_EVERY_SUPPORT).prior_rows())
    notes = re.split(r"\n\n\w+\n-+\n", (inspect.getdoc(family) or "").partition("Notes\n-----\n")[2])[0]
    parts = [
        f"## {family!r}",
        *description(family)[1:],
        display(law_latex(family, family.names)),
        curves(family, cases, scales, folder / f"{family!r}.png"),
        f"Default priors: {defaults}.",
        notes,
        f"Reference: {{py:data}}`lifezoo.{family!r}`.",
    ]
    return "\n\n".join(parts) + "\n"


def builders(folder: Path) -> list[str]:
    weibull = {"shape": 2.0, "scale": 1.0}
    mixture = lz.Mixture({"weak": lz.Weibull, "strong": lz.Weibull}, shared=["shape"])
    shown = [
        (builder(lz.Weibull), [{name: value} for value in values], weibull) for builder, (name, values) in BUILT.items()
    ]
    shown.append((lz.Inverted(lz.Weibull), [{"shape": 1}, {"shape": 3}], {"scale": 1}))
    shown.append(
        (mixture, [{"weak_weight": w} for w in (0.1, 0.4)], {"shape": 3, "weak_scale": 0.4, "strong_scale": 2})
    )
    entries = [
        "## Builders\n\nA builder makes a new family from any other. Here each acts on a Weibull. Their default priors "
        "are under [building on a family](../docs/families.md#building-on-a-family).\n"
    ]
    for family, cases, common in shown:
        name = type(family).__name__
        picture = curves(family, cases, common, folder / f"{name}.png")
        entries.append("\n\n".join([f"### {name}", *description(family), picture]) + "\n")
    return entries


def scheme_entry(kind: type[Scheme], folder: Path) -> str:
    """A scheme's example ends by printing the tally of a sample. That sample is drawn."""
    *setup, last = statements(kind)
    call = last.strip().removesuffix(".tally")
    sample = run([*setup, f"sample = {call}"])["sample"]
    lz.plots.scheme(sample, ax=plt.subplots(figsize=(7, 2.8), layout="constrained")[1])
    picture = save_picture(folder / f"{kind.__name__}.png")
    parts = [
        f"## {kind.__name__}",
        *description(kind),
        f"```python\n{''.join(setup)}{call}\n```",
        f"![What {kind.__name__} shows of each unit]({picture})",
        display([likelihood_latex(lz.Weibull, sample), in_numbers(sample)]),
        f"Reference: {{py:class}}`lifezoo.{kind.__name__}`.",
    ]
    return "\n\n".join(parts) + "\n"


def in_numbers(sample: lz.Sample) -> str:
    """The likelihood of this very sample, or the γs of a sequence."""
    if sample.of_repairs:
        return "&= " + r"\,".join([*(f"h({age:g})" for age in sample.times), f"S({sample.marks[-1]:g})"])
    if sample.steps:
        return r"\gamma &= " + ", ".join(f"{gamma:g}" for gamma in sample.steps[0].gammas)
    factors = []
    for row in sample.to_frame().itertuples():
        low, high = f"{row.low:g}", f"{row.high:g}"
        if row.low == row.high:
            factor = f"f({low})"
        elif np.isinf(row.high):
            factor = f"S({low})"
        else:
            factor = f"[F({high}) - F({low})]" if row.low else f"F({high})"
        factors.append(factor + f"^{{{row.count:g}}}" * bool(row.count != 1))
    return "&= " + r"\,".join(factors)
