"""What may be a slip in the way that a model uses the covariates."""

import re
import unicodedata
from collections.abc import Iterator, Mapping

import numpy as np

from lifezoo.models.basics.display import joined, listed
from lifezoo.models.priors.base import Continuous, Prior
from lifezoo.models.regression.parameter_map import ParameterMap
from lifezoo.models.regression.stand_ins import group_values
from lifezoo.models.samples.conditions import StepStress, alike
from lifezoo.models.samples.sample import Sample

_SCALES = {"c": "c|celsius|centigrade", "kelvin": "k|kelvins?", "Fahrenheit": "f|fahrenheit"}


def cautions(mapping: ParameterMap, sample: Sample) -> list[str]:
    if not mapping.formulas:
        return [*_pooled(mapping, sample), *filter(None, [sample.trend])]
    terms = [term for formula in mapping.formulas for term in formula.terms]
    found = [_not_celsius(name, sample) for term in terms for name in term.temperatures]
    for term, levels in (item for predictor in mapping.linear.values() for item in predictor.levels.items()):
        for spellings in alike(levels):
            shown = joined([repr(spelling) for spelling in spellings])
            found.append(f"{term.covariates[0]} has the groups {shown}. If they are one, write them alike.")
    return list(dict.fromkeys(filter(None, found)))


def prior_cautions(mapping: ParameterMap, priors: Mapping[str, object]) -> Iterator[str]:
    for effect in mapping.effects:
        if len(effect.groups) < 5 and isinstance(prior := priors[effect.spread], Prior):
            yield (
                f"With fewer than five groups of {effect.grouping} ({len(effect.groups)}), the data say little of "
                f"their spread, so the prior of {effect.spread}, {prior!r}, matters. Try others with lz.sensitivity."
            )
    own_values = {carrier: label for label, (carrier, _) in group_values(mapping).items()}
    for label, predictor in mapping.coefficients.items():
        prior, link = priors.get(label), predictor.parameter.domain.link
        if link and predictor.is_baseline(label) and isinstance(prior, Continuous) and prior.support(True)[0] == 0:
            name = predictor.parameter.label
            other = f' For a prior on {name} itself, name it "{own_values[label]}".' if label in own_values else ""
            yield f"{label} is the {link} of {name}, so its prior {prior!r} keeps that {link} above 0.{other}"


def _stated_scale(text: str) -> str | None:
    """The scale of temperature in a name or a unit, such as "Temp (°F)", "temp_k" or "degC"."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", text.replace("º", "°")))
    words = re.findall(r"[^\W\d_]+", spaced.lower())
    for scale, names in _SCALES.items():
        if any(re.fullmatch(rf"(deg(rees?)?|grad|temp)?({names})", word) for word in words):
            return scale
    return None


def _not_celsius(name: str, sample: Sample) -> str:
    levels = (value.levels if isinstance(value, StepStress) else [value] for value in set(sample.covariate(name)))
    values = np.unique(np.array([level for each in levels for level in each], dtype=float))
    scale, sure = _stated_scale(f"{sample.covariate_units.get(name, '')} {name}"), "is in"
    if scale is None:
        sure, celsius = f"({listed(values, 5)}) looks like", (values - 32) / 1.8
        if values.min() > 250:
            scale = "kelvin"
        elif len(values) > 1 and np.allclose(celsius, 5 * np.round(celsius / 5)) and np.any(values % 5):
            scale = "Fahrenheit"
    if scale in (None, "c"):
        return ""
    shown = name if name.isidentifier() else f"`{name}`"
    converted = f"{shown} - 273.15" if scale == "kelvin" else f"({shown} - 32) / 1.8"
    text = f"arrhenius takes degrees Celsius, but {name} {sure} {scale}. For {scale}, write arrhenius({converted})."
    return text if sure == "is in" else f"{text} If it is in Celsius, say so in its name, as in {name}_celsius."


def _pooled(mapping: ParameterMap, sample: Sample) -> list[str]:
    values = {name: set(sample.covariate(name)) for name in sample.covariate_names}
    pooled = [name for name, seen in values.items() if len(seen) > 1 or isinstance(next(iter(seen)), StepStress)]
    # What only names the systems of a fleet is no stress.
    pooled = [name for name in pooled if not sample.of_repairs or len(values[name]) < len(sample.parts)]
    if not pooled:
        return []
    scale = next(iter(mapping.time_scales), mapping.parameters[-1])
    terms = " + ".join(name if name.isidentifier() else f"`{name}`" for name in pooled)
    return [
        f"The sample's {' and '.join(pooled)} {'vary' if pooled[1:] else 'varies'}, but the model has no formula, so "
        f'all units are pooled. Pass formula="{scale} ~ {terms}", or "{scale} ~ 1" if pooling is meant.'
    ]
