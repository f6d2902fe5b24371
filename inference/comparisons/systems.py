"""Systems of fitted parts: in series, in parallel, k of n, and nested."""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np

from lifezoo.inference.answers import Answers
from lifezoo.inference.classical.mle import MLE
from lifezoo.inference.comparisons.known import KnownLaw, as_population
from lifezoo.inference.comparisons.populations import checked_fits, paired
from lifezoo.inference.core import Core
from lifezoo.inference.posterior.maximum import Maximum
from lifezoo.inference.posterior.weighted import Draws, Posterior
from lifezoo.inference.quantities import Percentile
from lifezoo.models.basics import validation
from lifezoo.models.basics.display import figure
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.builders.voting import Voting
from lifezoo.models.model import Model
from lifezoo.models.numerics.arrays import NUMPY, Array, quiet
from lifezoo.models.regression.parameter_map import as_map
from lifezoo.models.schemes.subsets import NoUnits, Untested
from lifezoo.models.tree import Family, Values

if TYPE_CHECKING:
    import pandas as pd

_LOG2_SIZE = 13


class _Diagram:
    """The parts of a system by name, each a fit or another diagram."""

    def __init__(self, parts: Mapping[str, "Answers | _Diagram"], copies: Mapping[str, int], k: int) -> None:
        self.parts = parts
        laws: dict[str, Family] = {
            key: part.family if isinstance(part, _Diagram) else as_map(part.core.posterior.centre.under().family).family
            for key, part in parts.items()
        }
        self.family: Voting = Voting(laws, copies, k)
        self.fits: list[Answers] = [fit for p in parts.values() for fit in (p.fits if isinstance(p, _Diagram) else [p])]

    def values(self, wholes: Sequence[Core], each: Sequence[Values]) -> Values:
        """The system's, from those of `each` of the whole fits behind it."""
        logs: dict[str, Array] = {}
        for key, part in self.parts.items():
            if isinstance(part, _Diagram):
                own = part.values(wholes, each)
            else:  # a known law goes along with any of them
                own = part.core.from_whole(
                    each[wholes.index(part.core.whole) if part.core.whole in wholes else 0]
                ).under()
            logs |= {
                self.family.child_labels[key][name]: values
                for name, values in own.logs.items()
                if name in self.family.children[key].names
            }
        return Values(self.family, logs)


def _of_one(diagram: _Diagram, whole: Core, p: Values) -> Values:
    return diagram.values([whole], [p])


class _Paired(Draws):
    """Quasi-random combinations of independent posteriors."""

    effective = np.inf

    def error(self, terms: np.ndarray) -> float:
        rows = np.atleast_2d(terms)
        parts = rows.reshape(len(rows), 8, -1).mean(axis=2)
        return float(np.sqrt(rows.var(axis=1) / self.effective + parts.var(axis=1, ddof=1) / 8).max())


class System(Answers):
    """What `lz.system` returns. It answers the life questions of a fit, and says which part matters most."""

    @quiet
    def __init__(self, diagram: _Diagram, unit: str) -> None:
        self.diagram = diagram
        leaders = {fit.core.whole: fit.core for fit in diagram.fits if not isinstance(fit, KnownLaw)}
        leaders = leaders or {diagram.fits[0].core: diagram.fits[0].core}
        wholes = list(leaders)
        posterior = self._posterior(leaders)
        span = np.exp(np.clip(diagram.family.invert_cumhaz(NUMPY, np.array([-4.0, 1.1]), posterior.centre), -600, 600))
        sample = NoUnits(Untested(), {"span": span}, unit=unit)
        core = Core(
            Model(
                diagram.family,
                sample,
                {name: diagram.family.parameter_table[name].default for name in posterior.p.logs},
            ),
            posterior,
        )
        core.find_maximum = partial(self._maximum, wholes)
        Answers.__init__(self, core)

    def _posterior(self, leaders: Mapping[Core, Core]) -> Posterior:
        wholes, cores = list(leaders), [fit.core for fit in self.diagram.fits]
        if len(wholes) > 1:
            each, effective = paired(list(leaders.values()), cores, _LOG2_SIZE)
            posterior = _Paired(self.diagram.values(wholes, each), (1, 2**_LOG2_SIZE))
            posterior.effective = effective
            return posterior
        whole = wholes[0].posterior
        whole = whole.scattered() if any(core.latent for core in cores) else whole
        return whole.viewed(partial(_of_one, self.diagram, wholes[0]))

    def _maximum(self, wholes: Sequence[Core]) -> Maximum:
        """With the directions of all the estimates, one after another."""
        maxima, halves = [whole.maximum for whole in wholes], list[list[Values]]([[], []])
        for moved in maxima:
            size = moved.p.owner.value_shape(moved.around)[0]
            around = self.diagram.values(
                wholes, [m.around if m is moved else m.p.take(np.zeros(size, int)) for m in maxima]
            )
            for half, rows in zip(halves, np.split(np.arange(size), 2), strict=True):
                half.append(around.take(rows))
        return Maximum(
            self.diagram.values(wholes, [m.p for m in maxima]), Values.joined([*halves[0], *halves[1]]), np.nan
        )

    @quiet
    def importance(self, t: float | None = None) -> "pd.DataFrame":
        """How much each part matters at the time t, by default the system's median life. The weightiest is first.

        `birnbaum` is the chance that the system hangs on one copy of the part. `share` is that of the system's failures
        at that time which a copy of the part sets off.
        """
        import pandas as pd

        t = float(self.core.law(Percentile(50)).ppf(0.5)) if t is None else validation.number("t", t, above=0)
        family, posterior, log_t, rows = self.diagram.family, self.core.posterior.preview(), np.log(min(t, 1e300)), {}
        for key, count in family.copies.items():
            own = family.child_values(key, posterior.p)
            decisive = np.exp(family.log_decisive(key, NUMPY, log_t, posterior.p)) + 0 * posterior.weights
            terms = (
                np.exp(own.family.log_sf(NUMPY, log_t, own)),
                decisive,
                count * decisive * np.exp(own.family.log_pdf(NUMPY, log_t, own)),
            )
            rows[key] = [count, *(float(posterior.average(each)) for each in terms)]
        frame = pd.DataFrame.from_dict(rows, "index", columns=["copies", "reliability", "birnbaum", "share"])
        return (
            frame.assign(share=frame["share"] / frame["share"].sum())
            .sort_values("share", ascending=False)
            .rename_axis("part")
        )

    def describe(self) -> tuple[str, list[tuple[str, str]]]:
        family, unit = self.diagram.family, self.model.sample.unit
        rows = [(key, f"{count} × {family.children[key]!r}") for key, count in family.copies.items()]
        for label, (middle, low, high) in self.life_table(percentiles=(10, 50)).iterrows():
            rows.append(
                (
                    str(label),
                    f"{figure(middle, 4)} {unit}".strip() + f", 95% interval {figure(low, 4)} to {figure(high, 4)}",
                )
            )
        if len(family.copies) > 1:
            first = self.importance().iloc[0]
            rows.append(
                (
                    "matters most",
                    f"{first.name}, which sets off {first['share']:.0%} of the failures at the median life",
                )
            )
        return f"System: works while {family.k} of {family.n} parts do", rows


class ClassicalSystem(System, MLE):
    """A system of MLEs. Its intervals are Wald's, by the delta method."""

    has_profile = False

    def _posterior(self, leaders: Mapping[Core, Core]) -> Posterior:
        return self._maximum(list(leaders)).posterior

    def replicates(self, reps: int, seed: validation.Seed, n_jobs: int) -> NoReturn:
        raise LifezooError('A system has no bootstrap. Use method="log", or a system of Bayesian fits.')


def system(parts: Iterable[Any] | Mapping[str, Any], k: int | None = None) -> System:
    """A system that works while k of its parts do.

    Parts from one fit share its parameter values, and fail independently given them.

    Parameters
    ----------
    parts : list, or dict by name
        Each is a fit, an MLE, another system, or a known law such as `stats.expon(scale=500)`. Give one several times
        for several copies.
    k : int, optional
        By default all of them, which is a series. With k = 1 they are in parallel.

    Returns
    -------
    System
        It has `estimate`, `interval`, `life_table`, `predict`, `plot`, `replacement` and `importance`. The first
        failure among n systems is `predict(lz.Future(lz.Complete(n), 1))`.

    Examples
    --------
    >>> pump = lz.mle(lz.Model(lz.Exponential, lz.Complete().observe([100, 200, 300])))
    >>> print(f"{lz.system([pump, pump], k=1).estimate(lz.MeanLife()):.0f}")
    300
    """
    if not isinstance(parts, Iterable) or isinstance(parts, str):
        raise LifezooError("system takes a list of parts, such as lz.system([pump, pump, valve], k=2).")
    named: dict[str, Any] = {}
    copies: dict[str, int] = {}
    for name, part in parts.items() if isinstance(parts, Mapping) else (("", part) for part in parts):
        key = str(name) or next((key for key in named if named[key] is part), f"part{len(named) + 1}")
        named[key], copies[key] = part, copies.get(key, 0) + 1
    size = validation.whole("The number of parts", sum(copies.values()), most=1000)
    if (k := size if k is None else validation.whole("k", k)) > size:
        raise LifezooError(f"k={k} parts cannot work in a system that has {size}.")
    named = {key: part.diagram if isinstance(part, System) else as_population(part) for key, part in named.items()}
    fits = [fit for part in named.values() for fit in (part.fits if isinstance(part, _Diagram) else [part])]
    checked_fits("system", fits)
    if any(fit.model.sample.axis.signed or fit.model.is_mixture for fit in fits):
        raise LifezooError("The parts of a system are lives, with no values below zero and no stick-breaking prior.")
    if len(units := list(dict.fromkeys(filter(None, (fit.model.sample.unit for fit in fits))))) > 1:
        raise LifezooError(
            f"The parts are in different units of time: {' and '.join(units)}. Read each with one unit=."
        )
    kind = ClassicalSystem if any(isinstance(fit, MLE) for fit in fits) else System
    return kind(_Diagram(named, copies, k), units[0] if units else "")
