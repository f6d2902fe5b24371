"""The random effects of single groups, put back beside the parameters from which they were integrated out.

Each set of values gets a normal score for each group, and the effect is that quantile of its law given the values and
the data. Unless a score is stated, it is a hash of the values. So it is as good as random, and yet always the same.
"""

import zlib

import numpy as np
from scipy.special import ndtri

from lifezoo.models.likelihood.folded import fold
from lifezoo.models.likelihood.marginal import Marginal
from lifezoo.models.model import Model
from lifezoo.models.numerics.arrays import Array
from lifezoo.models.regression.effects import Effect
from lifezoo.models.samples.conditions import Conditions
from lifezoo.models.tree import Values

SCORE = "the score of the effect"
"""Where values hold a stated one."""
SALT = "the salt of the hash"
"""Where they hold a number that tells equal values apart."""


def uniforms_of(p: Values, names: list[str], salts: list[str]) -> Array:
    """An array (salts, values) of numbers between 0 and 1 that these parameters determine."""
    size = p.owner.value_shape(p)[0]
    state = np.zeros(size, np.uint64)
    for name in sorted(names):  # a loaded fit may hold them in another order
        state = _mixed(state ^ np.broadcast_to(np.asarray(p.logs[name], np.float64), size).copy().view(np.uint64))
    salted = _mixed(state ^ _mixed(np.array([zlib.crc32(salt.encode()) for salt in salts], np.uint64))[:, None])
    return ((salted >> np.uint64(12)) + 0.5) / 2.0**52


def _mixed(state: Array) -> Array:
    """The last step of the SplitMix64 generator, in which each bit changes all the others."""
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        state = (state ^ (state >> np.uint64(shift))) * np.uint64(factor)
    return state ^ (state >> np.uint64(31))


def with_scores(p: Values, scores: Array) -> Values:
    return Values(p.owner, p.logs | {SCORE: scores}, p.exact, p.xp, p.exact_gaps)


def stratified(count: int, p: Values) -> Values:
    """Each of the flat values so many times over, with a score from each of as many equally likely ranges."""
    within = uniforms_of(p, list(p.logs), ["strata"])[0]
    repeated = p.take(np.repeat(np.arange(len(within)), count))
    return with_scores(repeated, ndtri((np.arange(count) + within[:, None]).ravel() / count))


def with_effects(model: Model, conditions: Conditions | None, p: Values) -> Values:
    """Flat values with the effects of the groups in one condition, or else of all the groups."""
    mapping, logs = model.mapping, dict(p.logs)
    for effect in mapping.effects:
        if conditions is not None and not set(effect.covariates) <= set(conditions):
            continue
        numbers = list(range(len(effect.groups)) if conditions is None else effect.numbers(conditions, 1))
        if (keys := [effect.key(number) for number in numbers])[0] not in logs:
            logs |= zip(keys, _effects(model, effect, numbers, p), strict=True)
    return Values(p.owner, logs, p.exact, p.xp, p.exact_gaps)


def _effects(model: Model, effect: Effect, numbers: list[int], p: Values) -> Array:
    names, size = [name for name in p.logs if name != SCORE], p.owner.value_shape(p)[0]
    if SCORE in p.logs:
        scores = np.broadcast_to(p.logs[SCORE], (len(numbers), size))
    else:
        scores = ndtri(uniforms_of(p, names, [effect.key(number) for number in numbers]))
    if numbers == [-1]:
        return scores * p[effect.spread]
    new = np.append(True, np.diff([np.broadcast_to(p.logs[name], size) for name in names if name != SALT]).any(axis=0))
    marginal = Marginal(model.mapping, fold(model.sample, model.mapping), numbers[0] if len(numbers) == 1 else None)
    return marginal.quantiles(p.owner.flatten(p).take(new), scores, np.cumsum(new) - 1)
