"""The PyMC model that the engines compile: standardised coordinates, and all numbers in one data vector."""

from collections.abc import Callable, Hashable
from typing import TYPE_CHECKING

import numpy as np

from lifezoo.models.basics.display import variable_name
from lifezoo.models.basics.host import double_precision
from lifezoo.models.geometry.density import Joint, PriorOf
from lifezoo.models.geometry.mixture_density import MixtureDensity
from lifezoo.models.geometry.survey import Coordinates
from lifezoo.models.likelihood.folded import log_likelihood
from lifezoo.models.likelihood.terms import SF
from lifezoo.models.numerics.arrays import Array, Tensor
from lifezoo.models.tree import Values

if TYPE_CHECKING:
    import pymc as pm

COORDINATES, NUMBERS, EFFECTS = "coordinates", "numbers", "effects"


def inputs(coordinates: Coordinates) -> dict[Hashable, Array]:
    """Every number in a model, by name."""
    joint, origin, factor = coordinates
    # S is always present, so that a sample with suspensions and one without share a compiled model.
    folded = dict(joint.folded) if joint.mapping.formulas else {SF: np.zeros((2, 0)), **joint.folded}
    standard = np.array([origin, np.diag(factor)]) if isinstance(joint, MixtureDensity) else np.append(origin, factor)
    return {"standard": standard} | joint.numbers | dict(sorted(folded.items()))


def _elastic(key: Hashable, values: Array) -> bool:
    """Whether the last axis can have another length in a model of the same structure."""
    return values.ndim == 2 or (isinstance(key, PriorOf) and len(values) > 20)


def packed(arrays: dict[Hashable, Array]) -> Array:
    """All inputs as one vector: the fixed ones, the lengths of the elastic ones, then those.

    nutpie spends about a second of compilation on each `pm.Data`, so there is only one.
    """
    elastic = [values for name, values in arrays.items() if _elastic(name, values)]
    fixed = [values for name, values in arrays.items() if not _elastic(name, values)]
    return np.concatenate([*fixed, [values.shape[-1] for values in elastic], *(v.ravel() for v in elastic)])


class _View:
    """Entries or rows of the packed vector. Plain indexing compiles faster than slices of slices."""

    def __init__(self, item: Callable[[Tensor], Tensor], ndim: int, rows: int = 0) -> None:
        self._item, self.ndim, self._rows = item, ndim, rows

    def __len__(self) -> int:
        return self._rows

    def __getitem__(self, index: Tensor) -> Tensor:
        if isinstance(index, tuple):  # every discrete combination at once
            return self
        return self._item(index % self._rows if self._rows else index)


def _unpacked(vector: Tensor, arrays: dict[Hashable, Array]) -> dict[Hashable, Tensor]:
    views: dict[Hashable, Tensor] = {}
    start = 0
    for name, values in arrays.items():
        if not _elastic(name, values):
            views[name] = _entries(vector, start)
            start += len(values)
    elastic = [name for name in arrays if name not in views]
    offset = start + len(elastic)
    for i, name in enumerate(elastic):
        length, rows = vector[start + i].astype("int64"), len(np.atleast_2d(arrays[name]))
        views[name] = _rows(vector, offset, length, rows)
        views[name] = views[name] if arrays[name].ndim == 2 else views[name][0]
        offset = offset + rows * length
    return views


def _entries(vector: Tensor, start: int) -> _View:
    return _View(lambda i: vector[start + i], 1)


def _rows(vector: Tensor, offset: Tensor, length: Tensor, rows: int) -> _View:
    return _View(lambda i: vector[offset + i * length : offset + (i + 1) * length], 2, rows)


def build(coordinates: Coordinates, *, bare: bool = False) -> "pm.Model":
    """The `pm.Model`. A `bare` one leaves out the Deterministics, and compiles faster."""
    import pymc as pm

    from lifezoo.models.numerics.symbolic import SYMBOLIC

    joint = coordinates.joint
    summed = "grid" in joint.numbers
    with double_precision(), pm.Model(model=None) as model:
        arrays, size, z = inputs(coordinates), joint.size, None
        data = _unpacked(pm.Data(NUMBERS, packed(arrays)), arrays)
        if size:
            x, standard = pm.Flat(COORDINATES, shape=size), data["standard"]
            if isinstance(joint, MixtureDensity):
                z = standard[0] + standard[1] * x
            else:
                z = [standard[i] + sum(standard[size * (i + 1) + j] * x[j] for j in range(i + 1)) for i in range(size)]
        parts = joint.parts(SYMBOLIC, z, data, slice(None) if summed else 0)
        if sizes := [len(effect.groups) for effect in joint.mapping.effects]:
            scores, ends = pm.Normal(EFFECTS, shape=sum(sizes)), np.cumsum([0, *sizes])
            parts.p.logs |= {e.label: scores[ends[i] : ends[i + 1]] for i, e in enumerate(joint.mapping.effects)}
        folded = {function: data[function] for function in sorted({SF, *joint.folded}) if function in data}
        fit = log_likelihood(joint.mapping, folded, parts.p, int(summed))
        prior, both = SYMBOLIC.as_tensor(parts.log_prior), fit + parts.log_prior
        if summed:
            prior = SYMBOLIC.logsumexp(prior, axis=0)
            fit = SYMBOLIC.logsumexp(both, axis=0) - prior
        pm.Potential("likelihood", fit.sum())
        pm.Potential("prior", prior.sum())
        if not bare:
            _report(joint, parts.p, z, data, both if summed else None)
    return model


def _report(joint: Joint, p: Values, z: Tensor, data: dict[Hashable, Tensor], by_cell: Tensor) -> None:
    """Add the natural parameters as Deterministics."""
    import pymc as pm

    xp = p.xp
    if by_cell is not None:
        # The likelihood sums the grid out. This uniform variable then picks a grid point for each draw.
        below = xp.cumsum(xp.exp(by_cell - xp.logsumexp(by_cell, axis=0)))
        cell = (below[:-1] < pm.Uniform("grid_pick")).sum()
        p = p.map(lambda values: values[cell] if values.ndim else values)
    for name in joint.mapping.names:
        value = xp.as_tensor(p[name])
        pm.Deterministic(variable_name(name), (xp.exp(p.log_weight) * value).sum() if value.ndim else value.copy())
    if isinstance(joint, MixtureDensity):
        parts, sticks = joint.atoms(xp, z, data)
        for name, log_weights in sticks.items():
            pm.Deterministic(f"{name}_atoms", parts.p[name])
            pm.Deterministic(f"{name}_weights", xp.exp(log_weights))
