"""The data sets of the source works, each with its credit and its scheme.

`lz.datasets.load("rainfall-records")` gives the sample; `info` gives the credit and the raw columns.
"""

import csv
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from importlib.resources import files

import numpy as np

from lifezoo.models.basics import validation
from lifezoo.models.basics.display import Described
from lifezoo.models.numerics.arrays import Array
from lifezoo.models.samples.sample import Sample
from lifezoo.models.schemes import Complete, Generalized, LowerRecords, Progressive, UpperRecords

__all__ = ["info", "load", "names"]

_NELSON = "Nelson (1982), Applied Life Data Analysis"
_NICHOLS = "Nichols & Padgett (2006)"
_SIMULATED = "Simulated by Mohie El-Din, Kotb & Newer (2022), with shape 3.742 and rate 1.338"


def _progressive_fluid(log_times: Array, removed: Array) -> Sample:
    return Progressive(tuple(removed)).observe(np.round(log_times - 1.75, 4))


_CATALOGUE: dict[str, tuple[str, str, Callable[..., Sample]]] = {
    "carbon-fibre": ("Breaking stress of 100 carbon fibres", _NICHOLS, Complete().observe),
    "carbon-fibre-records": ("Lower records of the carbon fibre stresses", _NICHOLS, LowerRecords().observe),
    "flood": (
        "Susquehanna River maxima, in 10^6 ft³/s; the column is in time order",
        "Dumonceaux & Antle (1973)",
        Complete().observe,
    ),
    "fluid-30kv-progressive": (
        "Breakdown of an insulating fluid at 30 kV: log times minus 1.75, as in Abu Awwad (2011)",
        _NELSON,
        _progressive_fluid,
    ),
    "fluid-34kv": ("Minutes to breakdown of an insulating fluid at 34 kV", _NELSON, Complete().observe),
    "inverse-weibull-records": ("Eight lower records", _SIMULATED, LowerRecords().observe),
    "inverse-weibull-sample": (
        "Nineteen values in decreasing order, as dual order statistics",
        _SIMULATED,
        Generalized(tuple(range(19, 0, -1)), dual=True).observe,
    ),
    "rainfall-records": (
        "Upper records of seasonal rainfall in inches, 1930–2009",
        "Los Angeles Civic Center, as given by Abu Awwad (2011)",
        UpperRecords().observe,
    ),
}


@dataclass(frozen=True, repr=False, eq=False)
class Dataset(Described):
    name: str
    description: str
    credit: str
    columns: Mapping[str, Array]
    """The file as it stands, by column name."""
    sample: Sample

    def describe(self) -> tuple[str, list[tuple[str, str]]]:
        rows = [("about", self.description), ("credit", self.credit), ("scheme", repr(self.sample.scheme))]
        return f"Data set {self.name}", [*rows, ("data", self.sample.tally)]


def names() -> list[str]:
    """The names of the data sets.

    Returns
    -------
    list of str
        What `load` and `info` take.

    Examples
    --------
    >>> lz.datasets.names()[:3]
    ['carbon-fibre', 'carbon-fibre-records', 'flood']
    """
    return list(_CATALOGUE)


def info(name: str) -> Dataset:
    """A data set with its description, credit, raw columns and sample.

    Parameters
    ----------
    name : str
        One of `names()`.

    Returns
    -------
    Dataset
        It has `description`, `credit`, `columns` and `sample`.

    Examples
    --------
    >>> lz.datasets.info("flood").credit
    'Dumonceaux & Antle (1973)'
    """
    name = validation.choice("data set", str(name).replace("_", "-").removesuffix(".csv"), _CATALOGUE)
    description, credit, observe = _CATALOGUE[name]
    header, *rows = csv.reader((files(__name__) / f"{name}.csv").read_text(encoding="utf-8").splitlines())
    columns = dict(zip(header, np.array(rows, dtype=float).T, strict=True))
    sample = replace(observe(*columns.values()), label=f"{name}: {credit}")
    return Dataset(name, description, credit, columns, sample)


def load(name: str) -> Sample:
    """The sample of a data set, under its scheme.

    Parameters
    ----------
    name : str
        One of `names()`.

    Returns
    -------
    Sample
        The data, ready for a model.

    Examples
    --------
    >>> lz.datasets.load("rainfall-records").tally
    '8 records'
    """
    return info(name).sample
