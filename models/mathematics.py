"""A model as mathematics, in LaTeX: the law, the scheme's likelihood and the priors."""

import re
from collections.abc import Iterable
from dataclasses import fields

from lifezoo.models.basics.display import shortened, unmarked
from lifezoo.models.joint_priors.completion import Priors
from lifezoo.models.joint_priors.soland import GridGamma
from lifezoo.models.likelihood.terms import terms
from lifezoo.models.numerics import expressions
from lifezoo.models.priors import Discrete, Flat, LogFlat, Param, StickBreaking
from lifezoo.models.priors.base import Prior
from lifezoo.models.priors.continuous import Centred
from lifezoo.models.priors.joint import JointDensity
from lifezoo.models.priors.tabulated import Tabulated
from lifezoo.models.regression.parameter_map import ParameterMap
from lifezoo.models.samples.sample import Sample
from lifezoo.models.tree import Family

_ESCAPES = {sign: "\\" + sign for sign in "_%$#&{} "} | {"<": "{<}", ">": "{>}", "'": "{'}", "°": r"{}^{\circ}"}
_ESCAPES |= {"\\": r"{\backslash}", "^": r"{\wedge}", "~": r"{\sim}", "`": ""}


def word(text: str) -> str:
    """Any text in upright letters, with nothing in it that LaTeX could act on."""
    return r"\mathrm{" + "".join(_ESCAPES.get(c, c) if c.isprintable() else "" for c in text) + "}"


def number(value: float | Param) -> str:
    if isinstance(value, Param):
        factor, power = f"{number(value.times)}\\,", f"^{{{number(value.power)}}}"
        return (factor if value.times != 1 else "") + word(value.name) + (power if value.power != 1 else "")
    return re.sub(r"e\+?(-?)0*(\d+)", r" \\cdot 10^{\1\2}", f"{value:.6g}")


def _distribution(prior: Prior) -> str:
    if isinstance(prior, Tabulated | Centred):
        return word(shortened(repr(prior)))
    if isinstance(prior, GridGamma):
        return r"\mathrm{Gamma}(a_j, b_j) \text{ at grid point } j"
    if isinstance(prior, Discrete):
        values = [number(value) for value in prior.values]
        shown = values if len(values) < 9 else [*values[:3], r"\dots", values[-1]]
        return rf"\mathrm{{Discrete}}\{{{', '.join(shown)}\}}"
    return f"{word(type(prior).__name__)}({', '.join(number(getattr(prior, f.name)) for f in fields(prior))})"


def _prior_line(name: str, prior: Prior | float) -> str:
    if not isinstance(prior, Prior):
        return f"{word(name)} &= {number(prior)}"
    if isinstance(prior, JointDensity):
        density = re.sub(r"<([^<>]+)>", lambda found: word(found[1]), expressions.as_latex(prior.tree))
        return rf"p({', '.join(map(word, prior.members))}) &\propto {density}"
    if isinstance(prior, LogFlat | Flat):
        return rf"p({word(name)}) &\propto 1" + (f"/{word(name)}" if isinstance(prior, LogFlat) else "")
    if isinstance(prior, StickBreaking):
        rest = number(prior.concentration) + (rf" + {number(prior.discount)}\,j" if prior.discount else "")
        return (
            rf"{word(name)}_j &\sim {_distribution(prior.base)}, \quad w_j = V_j \prod_{{i<j}} (1 - V_i), \quad "
            rf"V_j \sim \mathrm{{Beta}}({number(1 - prior.discount)}, {rest}), \quad j \le {prior.atoms}"
        )
    return rf"{word(name)} &\sim {_distribution(prior)}"


def law_latex(mapping: Family | ParameterMap, used: Iterable[str]) -> list[str]:
    """The lines that define the law, and those of the `used` names that stand for other parameters."""
    return [re.sub(r"<([^<>]+)>", lambda name: word(unmarked(name[1])), line) for line in mapping.law_lines(used)]


def likelihood_latex(family: Family, sample: Sample) -> str:
    factors = (
        term.kind.latex.replace("#", "^{n_i}" if (term.weights != 1).any() else "") for term in terms(sample, family)
    )
    return r"L &\propto " + r" \; ".join(dict.fromkeys(factors))


def as_latex(mapping: ParameterMap, sample: Sample, priors: Priors) -> str:
    lines = law_latex(mapping, priors.keys())
    if any(isinstance(prior, StickBreaking) for prior in priors.values()):
        lines.append(r"\text{population} &= \textstyle\sum_j w_j \cdot \text{this law at atom } j")
    lines.append(likelihood_latex(mapping.family, sample))
    lines += dict.fromkeys(_prior_line(name, prior) for name, prior in priors.items())
    lines += [f"{word(low)} &< {word(name)}" for name in priors for low in getattr(name, "above", ())]
    return "\\begin{aligned}\n" + " \\\\\n".join(lines) + "\n\\end{aligned}"
