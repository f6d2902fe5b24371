"""Saved fits: netCDF files that ArviZ opens by itself.

Format 3. The groups are those of `fit.idata`. The root has the attributes `lifezoo_format`,
`lifezoo_model` (JSON) and `lifezoo_fit` (JSON: method, seed, diagnostics, notes, version, and after
importance sampling the error at which it aimed). The group `unconstrained_posterior` holds the logs of
the parameters, which survive where the values overflow. After importance sampling, `weighted_posterior`
holds the same for the weighted points. Format 2 has no `lifezoo_checksum`, and no cutoffs, weights or
start-stop rows in its sample. Format 1 also lacks that group, and covariates, causes, formulas and built
families in the model.
"""

import hashlib
import io
import json
from collections.abc import Mapping
from dataclasses import asdict
from functools import partial
from typing import TYPE_CHECKING

from lifezoo._version import __version__
from lifezoo.inference.engines import importance, quadrature
from lifezoo.inference.fit import Fit
from lifezoo.inference.posterior.diagnostics import Diagnostics
from lifezoo.inference.posterior.idata import dataset
from lifezoo.inference.posterior.scrambled import Growth, Scrambled
from lifezoo.inference.posterior.weighted import Draws, Posterior
from lifezoo.models.basics.display import variable_name
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.basics.files import PathLike, expanded, replacing
from lifezoo.models.encoding import decode, decode_model, encode
from lifezoo.models.model import Model
from lifezoo.models.numerics.arrays import Array
from lifezoo.models.tree import FamilyLike, Values

if TYPE_CHECKING:
    from xarray import Dataset

FORMAT = 3
_OWN, _WEIGHTED = "unconstrained_posterior", "weighted_posterior"


def save(fit: Fit, path: PathLike) -> None:
    """Write a fit to a netCDF file. If that fails, a file already at `path` stays whole.

    Parameters
    ----------
    fit : Fit
        A whole fit, not one condition or cause of it.
    path : path
        The file to write.

    Examples
    --------
    >>> fit = lz.fit(lz.Model(lz.Weibull, lz.datasets.load("fluid-34kv")), "auto")
    >>> lz.save(fit, "fit.nc")
    """
    import xarray as xr

    if not isinstance(fit, Fit):
        raise LifezooError(f"save takes the result of lz.fit, then a path, but got a {type(fit).__name__}.")
    if fit.core.parent:
        raise LifezooError(
            "This is one condition or cause of a larger fit. Save that fit, and use at or cause on loading."
        )
    draws = fit.core.draws
    arrays = _arrays(draws.p)
    squeezed = {name: values[:, 0] if values.shape[1:] == (1,) else values for name, values in arrays.items()}
    own = dataset(draws.shape, squeezed, dict.fromkeys(arrays, "component"))
    about = {"method": fit.method, "seed": fit.seed, "diagnostics": asdict(fit.diagnostics), "notes": fit.notes}
    points = fit.core.posterior
    if isinstance(points, Scrambled) and points.growth:
        about["growth"] = {"worth": points.growth.worth, "wary": points.growth.wary}
    attributes = {
        "lifezoo_format": FORMAT,
        "lifezoo_model": json.dumps(encode(fit.model), allow_nan=False),
        "lifezoo_fit": json.dumps(encode(about | {"version": __version__}), allow_nan=False),
    }
    groups = fit.core.groups | {_OWN: own}
    if isinstance(points, Scrambled):
        columns = _arrays(points.p) | {"weight_log": points.log_weights, "number": points.numbers}
        groups[_WEIGHTED] = xr.Dataset({name: ("point", values) for name, values in columns.items()})
    # Compression brings a checksum, so that a damaged file is noticed.
    encoding = {f"/{name}": {key: {"zlib": True, "complevel": 1} for key in group} for name, group in groups.items()}
    attributes["lifezoo_checksum"] = _checksum(attributes, groups)
    tree = xr.DataTree.from_dict({"/": xr.Dataset(attrs=attributes)} | groups)
    # HDF5 ends the whole process if a write fails, so it never sees the disk.
    tree.to_netcdf(content := io.BytesIO(), engine="h5netcdf", encoding=encoding)
    with replacing(path) as draft:
        draft.write_bytes(content.getvalue())


def _checksum(attributes: Mapping[str, object], groups: Mapping[str, "Dataset"]) -> str:
    """SHA-256 of all that the answers of a loaded fit rest on. HDF5 itself checks no attribute."""
    digest = hashlib.sha256(f"{attributes['lifezoo_model']}\n{attributes['lifezoo_fit']}".encode())
    for group in (name for name in (_OWN, _WEIGHTED) if name in groups):
        for name in sorted(map(str, groups[group])):
            digest.update(f"\n{group}/{name}\n".encode())
            digest.update(groups[group][name].values.astype("<f8").tobytes())
    return digest.hexdigest()


def _arrays(p: Values) -> dict[str, Array]:
    arrays = {variable_name(f"log_{name}"): values for name, values in p.logs.items()}
    for name, pair in p.exact_gaps.items():
        arrays |= dict(zip(_gap_keys(name), pair, strict=True))
    return arrays | {variable_name(f"exact_{name}"): values for name, values in p.exact.items()}


def _gap_keys(name: str) -> tuple[str, str]:
    return variable_name(f"log_{name}~first"), variable_name(f"log_{name}~gap")


def _parameters(model: Model, group: "Dataset", shape: tuple[int, ...]) -> Values:
    arrays = {str(key): group[key].values.reshape(shape) for key in group}
    effects = (effect.key(number) for effect in model.mapping.effects for number in range(len(effect.groups)))
    names = (*model.family.names, "weight", *effects)
    logs, exact = (
        {name: arrays[key] for name in names if (key := variable_name(f"{kind}_{name}")) in arrays}
        for kind in ("log", "exact")
    )
    gaps = {name: (arrays[keys[0]], arrays[keys[1]]) for name in names if (keys := _gap_keys(name))[0] in arrays}
    return Values(model.population, logs, exact, exact_gaps=gaps)


def load(path: PathLike, family: FamilyLike | None = None) -> Fit:
    """A saved fit, with the same estimates and predictions.

    Parameters
    ----------
    path : path
        A file from `lz.save`, of any format version.
    family : Family, optional
        A family that you defined as a class, which the file does not hold.

    Returns
    -------
    Fit
        The fit.

    Examples
    --------
    >>> fit = lz.fit(lz.Model(lz.Weibull, lz.datasets.load("fluid-34kv")), "auto")
    >>> lz.save(fit, "fit.nc")
    >>> lz.load("fit.nc").estimate("shape") == fit.estimate("shape")
    True
    """
    import xarray as xr

    path = expanded(path)
    with path.open("rb") as file:
        if file.read(4) != b"\x89HDF":
            raise LifezooError(f"{path} is not a fit saved by lifezoo: it is not a netCDF-4 file.")
    try:
        with xr.open_datatree(path, engine="h5netcdf", phony_dims="sort") as tree:
            version = tree.attrs.get("lifezoo_format")
            if version is None:
                raise LifezooError("It was not saved by lifezoo. For ArviZ's own files, use lz.from_draws.")
            if version > FORMAT:
                raise LifezooError(f"It has format version {version}, newer than this lifezoo's {FORMAT}. Upgrade.")
            groups = {name: node.to_dataset().load().drop_encoding() for name, node in tree.children.items()}
            stated = tree.attrs.get("lifezoo_checksum")
            if (stated or version > 2) and stated != _checksum(tree.attrs, groups):
                raise LifezooError("It is damaged, or was edited: its checksum does not match. Restore a copy.")
            return _rebuilt(dict(tree.attrs), groups, family)
    except LifezooError as error:
        raise LifezooError(f"Cannot load {path}. {error}") from None
    except (OSError, KeyError, ValueError, TypeError, RuntimeError, AttributeError) as error:
        raise LifezooError(
            f"Cannot load {path}: the file is truncated or damaged ({error}). Restore a copy."
        ) from error


def _rebuilt(attributes: dict[str, str], groups: dict[str, "Dataset"], family: FamilyLike | None) -> Fit:
    model = decode_model(json.loads(attributes["lifezoo_model"]), family)
    about, own = decode(json.loads(attributes["lifezoo_fit"])), groups.pop(_OWN)
    shape = own.sizes["chain"], own.sizes["draw"]
    referee = None if about["method"] == "draws" else partial(importance.referee, model)
    draws = Draws(_parameters(model, own, (shape[0] * shape[1], -1) if model.is_mixture else (-1,)), shape, referee)
    posterior: Posterior = draws
    if about["method"] == "quadrature":  # it is deterministic and quick, so it is done again, not stored
        posterior = quadrature.integrate(model)
    elif about["method"] == "importance":
        points = groups.pop(_WEIGHTED)
        weights, numbers = points["weight_log"].values, points["number"].values
        growth = None
        if aim := about.get("growth"):  # a question that needs more points gets them by running the engine again
            run = importance.Weighing(model, about["seed"], aim["worth"])
            growth = Growth(aim["worth"], partial(run.beyond, about["diagnostics"]["nodes"]), aim["wary"])
        exact = partial(quadrature.try_integrate, model)
        posterior = Scrambled(_parameters(model, points, (-1,)), weights, numbers, exact, growth)
    diagnostics = Diagnostics(**about["diagnostics"])
    stats = {str(name): column.values.ravel() for name, column in groups.get("sample_stats", {}).items()}
    fit = Fit(
        model, about["method"], about["seed"], posterior, diagnostics, (draws, {"sample_stats": stats}), about["notes"]
    )
    fit.core.groups = groups
    return fit
